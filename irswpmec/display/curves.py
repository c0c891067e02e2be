"""Plots of sweeps: means over draws with their 95 % bands."""

import itertools
import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..model.validation import require_known
from ..study.statistics import as_summary
from .fonts import use_fonts_for_all_scripts
from .style import (
    JOINT,
    OTHER_COLOURS,
    SCHEME_NAMES,
    Picture,
    axis_name,
    ink,
    legend_on_top,
    line_style,
    plain_log_ticks,
    styled,
)

PANELS = {
    "energy": ("Total energy (mJ)", 1e3),
    "wet_energy": ("WET energy (mJ)", 1e3),
    "hap_power": ("HAP power (W)", 1),
}

COLUMN_WIDTH = 3.5  # inches, of one IEEE column
METHOD_NAMES = {"paper": "paper's method", "joint": "joint method", "bound": "lower bound"}
INCOMPLETE: dict = {"s": 130, "facecolors": "none", "linewidths": 0.8, "label": "Mean over fewer draws"}  # a ring
LETTERS_PER_INCH = 15  # of the legend's title


def _series_styles(summary: pd.DataFrame) -> dict[tuple[str, str], dict]:
    """The paper's method has its scheme's look, and so has the joint method when it is alone. Bounds are dotted."""
    styles: dict[tuple[str, str], dict] = {}
    series = list(summary[["scheme", "method"]].drop_duplicates().itertuples(index=False))
    spare_colours, spare_shapes = itertools.cycle(OTHER_COLOURS), itertools.count(JOINT + 1)
    for scheme, method in series:
        require_known("scheme", scheme, SCHEME_NAMES)
        own = list(SCHEME_NAMES).index(scheme)
        if method == "bound":
            style = line_style(own, marker="", linestyle=":")
        elif method == "joint" and (scheme, "paper") in series:
            style = line_style(JOINT if scheme == "with_irs" else own, markerfacecolor="none", linewidth=0.9)
        elif method in METHOD_NAMES:
            style = line_style(own)
        else:
            style = line_style(next(spare_shapes), color=next(spare_colours))
        name = METHOD_NAMES.get(method, str(method)).replace("$", r"\$")  # a user's label is text, not mathematics
        styles[scheme, method] = style | {"label": f"{SCHEME_NAMES[scheme]}, {name}"}
    return styles


def _draw_panel(axes: Axes, summary: pd.DataFrame, column: str) -> None:
    name = summary.columns[0]
    label, scale = PANELS[column]
    numeric = pd.api.types.is_numeric_dtype(summary[name])
    for (scheme, method), style in _series_styles(summary).items():
        series = summary[(summary.scheme == scheme) & (summary.method == method)]
        series = series.sort_values(name) if numeric else series
        low, mean, high = (scale * series[column + suffix] for suffix in ("_low", "", "_high"))
        axes.plot(series[name], mean, **style)
        is_incomplete = (series.draws - series.failed < summary.draws.max()) & mean.notna()
        if is_incomplete.any():
            axes.scatter(series[name][is_incomplete], mean[is_incomplete], edgecolors=ink(), **INCOMPLETE)
        if method != "bound":
            axes.fill_between(series[name], low, high, color=style["color"], alpha=0.13, linewidth=0)
    # Total energy is linear, as in the paper, unless that would flatten most of the curves.
    if column == "energy" and not summary[column].max() > 30 * summary[column].min():
        axes.set_ylim(bottom=0)
    elif summary[column].max() > 0:
        axes.set_yscale("log")
        plain_log_ticks(axes.yaxis)
    if numeric and 0 < 100 * summary[name].min() <= summary[name].max():
        axes.set_xscale("log")
    axes.set_ylabel(label)


@styled
def plot_sweep(table: pd.DataFrame, panels: tuple[str, ...] = ("energy", "wet_energy")) -> Picture:
    """Plot the means of a sweep, with their 95 % bands.

    A ring marks each mean that leaves out some draws, and the legend names the series in which draws failed.

    Parameters
    ----------
    table : pandas.DataFrame
        From `sweep`, `summarise` or `sweep_means`.
    panels : tuple of str
        One panel each for any of "energy", "wet_energy" and "hap_power".

    Returns
    -------
    matplotlib.figure.Figure
    """
    for column in panels:
        require_known("panel", column, PANELS)
    summary = as_summary(table)
    values = summary.iloc[:, 0]
    if values.isna().any() or not pd.api.types.is_numeric_dtype(values):  # choices, ranges, or None among numbers
        names = [f"{value:g}" if isinstance(value, float) else str(value) for value in values]
        summary = summary.assign(**{summary.columns[0]: [name.replace("nan", "None") for name in names]})
    figure = Picture(height=3.3)
    for letter, column, axes in zip("abc", panels, np.ravel(figure.subplots(1, len(panels))), strict=False):
        _draw_panel(axes, summary, column)
        axes.set_title(f"({letter})")
    figure.supxlabel(axis_name(summary.columns[0]), fontsize=9)
    _add_legend(figure, summary)
    use_fonts_for_all_scripts(figure)
    return figure


def failed_runs(summary: pd.DataFrame) -> str:
    """How many of a summary's runs failed, in words."""
    return f"{summary.failed.sum()} of {summary.draws.sum()} runs failed"


def _add_legend(figure: Picture, summary: pd.DataFrame) -> None:
    names = [style["label"] for style in _series_styles(summary[summary.failed > 0]).values()]
    words = f"{failed_runs(summary)}, in: {'; '.join(names)}" if names else ""
    columns = 2 if names and figure.get_figwidth() <= COLUMN_WIDTH else 3  # the ring's label needs room
    legend_on_top(figure, columns, failed=textwrap.fill(words, int(LETTERS_PER_INCH * figure.get_figwidth())))


@styled
def plot_as_printed(summary: pd.DataFrame) -> Picture:
    """A sweep as the paper would print it: its method's three curves of total energy, one column wide."""
    summary = as_summary(summary[summary.method == "paper"])
    figure = Picture(COLUMN_WIDTH, 2.7)
    axes = figure.subplots()
    _draw_panel(axes, summary, "energy")
    axes.set_xlabel(axis_name(summary.columns[0]))
    for line in axes.lines:
        line.set_label(str(line.get_label()).partition(",")[0])
    _add_legend(figure, summary)
    return figure

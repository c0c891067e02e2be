"""Plots of sweeps: means over draws with their bootstrap bands."""

import itertools

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..model.validation import require_known
from ..study.statistics import COVERAGE, as_summary
from .fonts import use_fonts_for_all_scripts
from .style import SCHEME_NAMES, Picture, axis_name, line_style, plain_log_ticks, styled

PANELS = {
    "energy": ("Total energy (mJ)", 1e3),
    "wet_energy": ("WET energy (mJ)", 1e3),
    "hap_power": ("HAP power (W)", 1),
}


METHOD_NAMES = {"paper": "paper's method", "joint": "joint method", "bound": "lower bound"}


def _series_styles(summary: pd.DataFrame) -> dict[tuple[str, str], dict]:
    """A scheme's first method takes the scheme's look; further methods take new ones; bounds are dotted."""
    styles: dict[tuple[str, str], dict] = {}
    spare = itertools.count(len(SCHEME_NAMES))
    for scheme, method in summary[["scheme", "method"]].drop_duplicates().itertuples(index=False):
        require_known("scheme", scheme, SCHEME_NAMES)
        own = list(SCHEME_NAMES).index(scheme)
        if method == "bound":
            style = line_style(own, marker="", linestyle=":")
        else:
            taken = any(earlier == scheme and other != "bound" for earlier, other in styles)
            style = line_style(next(spare), markerfacecolor="white") if taken else line_style(own)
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
    """Plot the means of a sweep, with their bootstrap bands.

    Parameters
    ----------
    table : pandas.DataFrame
        From `sweep` or from `summarise`.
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
    figure = Picture(height=3.65)
    for letter, column, axes in zip("abc", panels, np.ravel(figure.subplots(1, len(panels))), strict=False):
        _draw_panel(axes, summary, column)
        axes.set_title(f"({letter})")
    figure.supxlabel(axis_name(summary.columns[0]), fontsize=9)
    note = (
        f"Mean of {summary.draws.max()} draws with a bootstrap band; "
        f"{summary.failed.sum()} of {summary.draws.sum()} runs failed.\n{COVERAGE}"
    )
    handles, labels = figure.axes[0].get_legend_handles_labels()
    legend = figure.legend(handles, labels, loc="outside upper center", ncols=3, title=note, title_fontsize=7)
    legend.get_title().set_multialignment("center")
    use_fonts_for_all_scripts(figure)
    return figure

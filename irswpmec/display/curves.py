"""Plots of sweeps: means over draws with their 95 % bands."""

import math
import string
import textwrap
import warnings
from collections.abc import Mapping
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import AutoLocator

from ..model.params import FIELDS
from ..model.validation import number, require_known
from ..study.statistics import as_summary
from ..study.tables import RANGES, methods_as_given, tidy
from .fonts import use_fonts_for_all_scripts
from .series import choose_curves
from .style import (
    SCHEME_NAMES,
    Picture,
    axis_name,
    fill_band,
    legend_on_top,
    plain_log_ticks,
    styled,
)

PANELS = {
    "energy": ("Total energy (mJ)", 1e3),
    "wet_energy": ("WET energy (mJ)", 1e3),
    "hap_power": ("HAP power (W)", 1),
}
_SAVING_PANELS = {"saving": ("Saving in total energy (%)", 1), "wet_saving": ("Saving in WET energy (%)", 1)}
_USUAL_PANELS = ("energy", "wet_energy")

COLUMN_WIDTH = 3.5  # inches, of one IEEE column
METHOD_NAMES = {"paper": "paper's method", "joint": "joint method", "bound": "lower bound"}
LETTERS_PER_INCH = 15  # of the legend's title
_NARROWEST_PANEL = 2.0  # inches; where the panels would be narrower, they stand one above the other
_LEGEND_LINE = 0.16  # inches


Labels = Mapping[tuple[str, str], str]


def _legend_texts(summary: pd.DataFrame, labels: Labels) -> dict[tuple[str, str], str]:
    """For each series, the user's label, or else its scheme and method in words."""
    texts = {}
    for scheme, method in summary[["scheme", "method"]].drop_duplicates().itertuples(index=False):
        require_known("scheme", scheme, SCHEME_NAMES)
        name = "paper's method, aligned" if method == "paper_aligned" else METHOD_NAMES.get(method, str(method))
        name = name.replace("$", r"\$")  # a method's name is text, not mathematics
        texts[scheme, method] = labels.get((scheme, method), f"{SCHEME_NAMES[scheme]}, {name}")
    return texts


def _draw_panel(axes: Axes, summary: pd.DataFrame, column: str, labels: Labels, in_users_style: bool = False) -> None:
    texts = _legend_texts(summary, labels)
    name = summary.columns[0]
    label, scale = (PANELS | _SAVING_PANELS)[column]
    was_empty = not axes.has_data()
    curves = choose_curves(axes, list(texts), labels, in_users_style)
    for (scheme, method), curve in zip(texts, curves, strict=True):
        style = curve["look"] | {"color": curve["colour"]} | ({"linewidth": None} if in_users_style else {})
        series = summary[(summary.scheme == scheme) & (summary.method == method)]
        series = series.sort_values(name) if pd.api.types.is_numeric_dtype(summary[name]) else series
        low, mean, high = (scale * series[column + suffix] for suffix in ("_low", "", "_high"))
        (line,) = axes.plot(series[name], mean, label=texts[scheme, method], **style)
        line.irswpmec_curve = curve  # type: ignore[attr-defined]
        if method != "bound":
            fill_band(axes, series[name], low, high, line.get_color())
    # What the user has already drawn or set in these axes stays as it is.
    if was_empty and axes.get_autoscalex_on() and isinstance(axes.xaxis.get_major_locator(), AutoLocator):
        _choose_x_scale(axes, summary[name])
    if was_empty and axes.get_autoscaley_on() and isinstance(axes.yaxis.get_major_locator(), AutoLocator):
        _choose_y_scale(axes, summary[column])
    if not axes.get_ylabel():
        axes.set_ylabel(label.replace("%", r"\%") if matplotlib.rcParams["text.usetex"] else label)


def _choose_x_scale(axes: Axes, values: pd.Series) -> None:
    if not pd.api.types.is_numeric_dtype(values):
        return
    if 0 < 100 * values.min() <= values.max():
        axes.set_xscale("log")
        return
    is_count = FIELDS[values.name].metadata["whole"] if values.name in FIELDS else values.dtype.kind == "i"
    if is_count:
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    # matplotlib leaves room for labels of four digits. Longer ones need fewer ticks.
    longest = max(map(len, axes.xaxis.get_major_formatter().format_ticks(list(axes.get_xticks()))))
    if longest > 4:
        axes.locator_params(axis="x", nbins=max(4 * axes.xaxis.get_tick_space() // (longest + 1), 2))


def _choose_y_scale(axes: Axes, means: pd.Series) -> None:
    """Total energy is linear, as in the paper, unless that would flatten most of the curves."""
    if means.name in _SAVING_PANELS:
        return  # a saving can be negative
    if means.name == "energy" and not means.max() > 30 * means.min():
        axes.set_ylim(bottom=0, auto=None)  # so that the axis can still grow for a curve that the user adds
    elif means.max() > 0:
        axes.set_yscale("log")
        plain_log_ticks(axes.yaxis)


def _places_on_axis(values: pd.Series) -> list:
    """Numbers where the values allow that, and otherwise texts, which are plotted at equal distances."""
    if pd.api.types.is_numeric_dtype(values) and values.notna().all():
        return values.tolist()
    if values.name in RANGES and all(isinstance(value, tuple) for value in values):
        middles = [sum(ends) / 2 for ends in values]
        have_own_middles = len(set(middles)) == len(set(values))
        return middles if have_own_middles else [f"{low:g} to\n{high:g}" for low, high in values]
    names = [f"{value:g}" if isinstance(value, float) else str(value) for value in values]
    return [name.replace("nan", "None") for name in names]


def _check_labels(labels: Labels, summary: pd.DataFrame) -> None:
    series = list(dict.fromkeys(zip(summary.scheme, summary.method, strict=True)))
    if not isinstance(labels, Mapping) or not all(isinstance(key, tuple) and len(key) == 2 for key in labels):
        raise ValueError(f"labels is {labels!r}; give a dictionary such as {{{series[0]!r}: 'Proposed'}}")
    if unused := [key for key in labels if key not in series]:
        warnings.warn(f"labels names {unused}, but the table has only the series {series}", stacklevel=3)


def _require_panels(panels: tuple[str, ...], summary: pd.DataFrame) -> None:
    for column in panels:
        require_known("panel", column, PANELS | _SAVING_PANELS)
        if column in _SAVING_PANELS and f"{column}_low" not in summary:
            raise ValueError(
                f"the table has no {column!r} with an interval; give baseline= to sweep_means or summarise"
            )
        tidy(summary, [column, f"{column}_low", f"{column}_high"])


def plot_sweep(
    table: pd.DataFrame,
    panels: tuple[str, ...] = _USUAL_PANELS,
    width: float = 7.16,
    labels: Labels | None = None,
    ax: Axes | None = None,
) -> Any:
    """Plot the means of a sweep, with their 95 % bands.

    A point with a failed draw or an infinite mean is left out, and the legend names its series.
    A range, such as `task_bits_range`, is plotted at its middle.

    Parameters
    ----------
    table : pandas.DataFrame
        From `sweep`, `summarise` or `sweep_means`.
    panels : tuple of str
        One panel each for any of "energy", "wet_energy" and "hap_power". A table that was made with a `baseline` also
        has "saving" and "wet_saving".
    width : float
        In inches. The default fills two IEEE columns, and 3.5 fills one. Narrow panels stand one above the other.
    labels : dict, optional
        The legend's text for any ``(scheme, method)``. It may hold formulas between dollar signs.
    ax : matplotlib.axes.Axes, optional
        Draw one panel into these axes, in your own style: "energy", unless you name another. The curves get their
        labels, but you place the legend. A series has one look in all axes of a figure, and two curves in one axes look
        alike only if you give them the same label. `width` is not used.

    Returns
    -------
    matplotlib.figure.Figure
        Its `savefig` embeds TrueType fonts, as IEEE asks. If you gave `ax`, you get those axes back instead.

    Examples
    --------
    >>> table = iw.sweep(iw.Params(), "d1", [9, 11], draws=2)
    >>> figure = iw.plot_sweep(table, ["energy"], width=3.5, labels={("with_irs", "joint"): "Proposed"})
    >>> figure.savefig("d1.pdf")
    """
    panels = (panels,) if isinstance(panels, str) else panels
    width, labels = number("width in inches", width, "[2, 50]"), {} if labels is None else labels
    summary = as_summary(table)
    _require_panels(panels, summary)
    _check_labels(labels, summary)
    name = summary.columns[0]
    summary = summary.assign(**{name: _places_on_axis(summary[name])})
    summary = pd.concat([summary[summary.method == method] for method in methods_as_given(table)])
    if ax is None:
        return _own_figure(summary, panels, width, labels)
    if not isinstance(ax, Axes):
        raise ValueError(f"ax is a {type(ax).__name__}; give one matplotlib Axes, such as axes[0] from plt.subplots")
    if len(panels) != 1 and panels is not _USUAL_PANELS:
        raise ValueError(f"panels is {panels!r}, but ax holds one panel; call plot_sweep once for each panel")
    _draw_panel(ax, summary, next(iter(panels)), labels, in_users_style=True)
    if not ax.get_xlabel():
        ax.set_xlabel(axis_name(name))
    if left_out := _left_out(summary, labels):
        warnings.warn(f"{left_out}. Say so in your caption", stacklevel=2)
    return ax


@styled
def _own_figure(summary: pd.DataFrame, panels: tuple[str, ...], width: float, labels: Labels) -> Picture:
    name = summary.columns[0]
    figure = Picture(width)
    rows, columns = (len(panels), 1) if width < _NARROWEST_PANEL * len(panels) else (1, len(panels))
    all_axes = np.ravel(figure.subplots(rows, columns, sharex=rows > 1))
    for letter, column, axes in zip(string.ascii_lowercase, panels, all_axes, strict=False):
        _draw_panel(axes, summary, column, labels)
        axes.set_title(f"({letter})" if len(panels) > 1 else "")
    if columns > 1:
        figure.supxlabel(axis_name(name), fontsize=9)
    else:
        all_axes[-1].set_xlabel(axis_name(name))
    legend_lines = _add_legend(figure, summary, labels)
    # The legend gets room of its own, so that a long one does not squeeze the panels.
    panels_height = min(0.68 * width, 2.98) + 0.45 * width * (rows - 1)
    figure.set_figheight(round(panels_height + _LEGEND_LINE * max(legend_lines, 2), 2))
    return figure


def failed_runs(summary: pd.DataFrame) -> str:
    """How many of a summary's runs failed, in words."""
    return f"{summary.failed.sum()} of {summary.draws.sum()} runs failed"


def _left_out(summary: pd.DataFrame, labels: Labels) -> str:
    """Which series lack points and why, or "" if none does."""
    is_infinite = summary.energy.isna() & (summary.failed == 0)
    causes = {failed_runs(summary): summary.failed > 0, "Some means are infinite": is_infinite}
    return ". ".join(
        f"{cause}, so points are left out of: {'; '.join(_legend_texts(summary[rows], labels).values())}"
        for cause, rows in causes.items()
        if rows.any()
    )


def _add_legend(figure: Picture, summary: pd.DataFrame, labels: Labels) -> int:
    """Add a legend with as many columns as fit, up to three. Returns the number of its lines."""
    title = textwrap.wrap(_left_out(summary, labels), int(LETTERS_PER_INCH * figure.get_figwidth()))
    for columns in (3, 2, 1):
        figure.legends.clear()
        legend_on_top(figure, columns, failed="\n".join(title))
        use_fonts_for_all_scripts(figure)
        (legend,) = figure.legends
        if legend.get_window_extent().width <= figure.bbox.width:
            break
    else:
        warnings.warn("the legend is wider than the figure; give shorter labels, or a larger width", stacklevel=5)
    return len(title) + math.ceil(len(legend.get_texts()) / columns)


def plot_as_printed(summary: pd.DataFrame) -> Picture:
    """A sweep as the paper would print it: its method's three curves of total energy, one column wide."""
    summary = summary[summary.method == "paper"]
    labels = {(scheme, "paper"): name for scheme, name in SCHEME_NAMES.items() if scheme in set(summary.scheme)}
    return plot_sweep(summary, ("energy",), COLUMN_WIDTH, labels)

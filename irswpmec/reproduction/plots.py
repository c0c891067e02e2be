"""The two figures of our studies that are too long for their notebooks."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..display.curves import METHOD_NAMES
from ..display.style import (
    JOINT,
    Picture,
    fill_band,
    legend_on_top,
    line_style,
    named_style,
    plain_log_ticks,
    styled,
)

METHOD_STYLES = {"paper": line_style(0), "joint": line_style(JOINT, markerfacecolor="none")}
X_NAMES = {
    "circuit": "Circuit power on each sub-band (µW)",
    "bits": "Bits of each phase shift",
    "sensitivity": "Harvester sensitivity (dBm)",
    "estimation": "Estimation error (dB)",
}
QUANTITIES = {
    "extra_energy": "Extra total energy (%)",
    "wet_factor": "WET energy (ideal = 1)",
    "energy_mj": "Total energy (mJ)",
    "hap_power": "HAP power (W)",
    "failing": "Devices that fail (%)",
    "margin_db": "Margin needed (dB)",
}


@styled
def plot_comparison(
    gaps: dict[str, pd.DataFrame], ratios: pd.DataFrame, failed: int, tight: pd.DataFrame | None = None
) -> Picture:
    """Each method's gap to the bound in per cent (draws, iterations), and its WET energy over the WET bound.

    `tight` holds each method's final gap to the tight bound, on some of the draws.
    """
    figure = Picture()
    progress, total, wet = figure.subplots(1, 3)
    for method, gap in gaps.items():
        style = METHOD_STYLES[method]
        low, median, high = gap.quantile([0.25, 0.5, 0.75]).to_numpy()
        progress.plot(gap.columns, median, label=METHOD_NAMES[method].capitalize(), **style)
        fill_band(progress, gap.columns, low, high, style["color"])
        total.ecdf(gap.iloc[:, -1], **style | {"marker": ""})
        wet.ecdf(ratios[method], **style | {"marker": ""})
    if tight is not None and len(tight):
        for method in gaps:
            label = f"{METHOD_NAMES[method].capitalize()}, tight bound"
            total.ecdf(tight[method], color=METHOD_STYLES[method]["color"], linestyle=":", linewidth=1, label=label)
    gap_name = "Total energy above the bound (%)"
    progress.set(title="(a)", xlabel="Iteration", ylabel=gap_name, yscale="log")
    progress.locator_params(axis="x", integer=True, nbins=5)
    total.set(title="(b)", xlabel=gap_name, ylabel="Share of draws", xscale="log")
    wet.set(title="(c)", xlabel="WET energy over its bound", ylabel="Share of draws")
    wet.set_xlim(left=1)
    plain_log_ticks(progress.yaxis)
    plain_log_ticks(total.xaxis)
    legend_on_top(figure, 4, f"{failed} of {len(ratios) + failed} draws failed" if failed else "")
    return figure


def _draw_panel(axes: Axes, rows: pd.DataFrame) -> None:
    for index, (name, series) in enumerate(rows.groupby("series", sort=False)):
        errors = np.abs([series.value - series.low, series.high - series.value])
        style = named_style(str(name), index)
        if "τ" in str(name):  # the same scheme at another charging time
            style |= {"linestyle": ":", "markerfacecolor": "none"}
        axes.errorbar(list(series.x), series.value, errors, label=name, capsize=2, elinewidth=0.8, **style)


@styled
def plot_hardware(results: pd.DataFrame) -> Picture:
    """A row of two panels per `study`, from rows of `quantity`, `series`, `x`, `value`, `low` and `high`.

    The rows of a study that is not in X_NAMES are left out.
    """
    figure = Picture(height=8.4)
    rows_of_figure = figure.subfigures(4, squeeze=False)[:, 0]
    all_axes = [axes for row in rows_of_figure for axes in row.subplots(1, 2)]
    groups = results[results.study.isin(X_NAMES)].groupby(["study", "quantity"], sort=False)
    for letter, axes, ((study, quantity), rows) in zip("abcdefgh", all_axes, groups, strict=True):
        _draw_panel(axes, rows)
        axes.set(title=f"({letter})", xlabel=X_NAMES[study], ylabel=QUANTITIES[quantity])
        if quantity in ("hap_power", "energy_mj"):
            axes.set_yscale("log")
            plain_log_ticks(axes.yaxis)
        elif quantity == "failing":
            axes.set_ylim(0, 102)
        else:
            axes.set_ylim(bottom=0)
        if study == "bits":
            axes.locator_params(axis="x", integer=True)
        elif study == "circuit":
            axes.set_xscale("log")
            plain_log_ticks(axes.xaxis)
    for row in rows_of_figure:
        legend_on_top(row, columns=4)
    return figure

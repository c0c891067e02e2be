"""The hardware figure: what each of four limits costs, and beside each what lies behind it."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..display.style import Picture, legend_on_top, named_style, plain_log_ticks, styled

X_NAMES = {
    "circuit": "Circuit power on each sub-band (µW)",
    "bits": "Bits of each phase shift",
    "sensitivity": "Harvester sensitivity (dBm)",
    "estimation": "Estimation error (dB)",
    "reflections": "Reflections",
}
QUANTITIES = {
    "saving": "Saving (%)",
    "extra_energy": "Extra total energy (%)",
    "wet_factor": "WET energy (ideal = 1)",
    "energy_mj": "Total energy (mJ)",
    "wet_penalty_db": "Extra WET energy (dB)",
    "hap_power": "HAP power (W)",
    "failing": "Devices that fail (%)",
    "margin_db": "Margin needed (dB)",
    "wet_energy_mj": "WET energy (mJ)",
}


def _draw_panel(axes: Axes, rows: pd.DataFrame) -> None:
    for index, (name, series) in enumerate(rows.groupby("series", sort=False)):
        errors = np.abs([series.value - series.low, series.high - series.value])
        style = named_style(str(name), index)
        if "τ" in str(name):  # the same scheme at another charging time
            style |= {"linestyle": ":", "markerfacecolor": "none"}
        axes.errorbar(list(series.x), series.value, errors, label=name, capsize=2, elinewidth=0.8, **style)


@styled
def plot_hardware(results: pd.DataFrame, note: str = "") -> Picture:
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
        elif quantity in ("saving", "failing"):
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
    if note:
        figure.suptitle(note, fontsize=9)
    return figure

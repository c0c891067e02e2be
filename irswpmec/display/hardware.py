"""The hardware figure: what each of four limits costs, and beside each what lies behind it."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .style import Picture, line_style, plain_log_ticks, styled

X_NAMES = {
    "bits": "Phase bits",
    "sensitivity": "Harvester sensitivity (dBm)",
    "estimation": "Estimation error (dB, relative to the channel)",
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
    "wet_energy_mj": "WET energy (mJ)",
}


def _draw_panel(axes: Axes, rows: pd.DataFrame) -> None:
    for index, (name, series) in enumerate(rows.groupby("series", sort=False)):
        errors = np.abs([series.value - series.low, series.high - series.value])
        style = line_style(index, linestyle="") if rows.study.iloc[0] == "reflections" else line_style(index)
        axes.errorbar(
            list(series.x), series.value, errors, label=name, capsize=2, elinewidth=0.8, clip_on=False, **style
        )
    if rows.series.nunique() > 1:
        axes.legend()


@styled
def plot_hardware(results: pd.DataFrame, note: str) -> Picture:
    """A row of two panels per `study`, from rows of `quantity`, `series`, `x`, `value`, `low` and `high`."""
    figure = Picture(height=8.4)
    panels = zip(
        "abcdefgh", figure.subplots(4, 2).flat, results.groupby(["study", "quantity"], sort=False), strict=True
    )
    for letter, axes, ((study, quantity), rows) in panels:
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
        elif study == "reflections":
            axes.set_xlim(-0.6, 1.6)
    figure.suptitle(note, fontsize=9)
    return figure

"""One look for every figure. Series differ in marker and dash as well as colour, so greyscale works."""

import io
from typing import Any

import matplotlib
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from ..model.params import FIELDS

SCHEME_NAMES = {"with_irs": "With IRS", "random_phase": "RandPhase", "without_irs": "Without IRS"}
COLOURS = ("#0072B2", "#E69F00", "#000000", "#009E73", "#CC79A7", "#D55E00", "#56B4E9")  # Okabe and Ito's
MARKERS = "os^DvPX"
DASHES = ("-", "--", "-.")
HATCHES = ("", "////", "", "xxxx", "....", "\\\\\\\\", "++")
AXIS_NAMES = {
    "tau": "Share of the block spent on WET, τ",
    "n_elements": "Surface elements, N",
    "d1": "Position of the devices, $d_1$ (m)",
    "beta": "Path-loss exponent of both surface links, β",
    "vartheta": "Edge energy per bit, ϑ (J/bit)",
    "rician_factor": "Rician factor of both surface links",
}

styled = matplotlib.rc_context(
    {
        "font.size": 9,
        "axes.titlesize": 9,
        "axes.titlelocation": "left",
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "grid.color": "0.9",
        "legend.fontsize": 8,
        "legend.frameon": False,
        "lines.linewidth": 1.3,
        "lines.markersize": 4.5,
        "pdf.fonttype": 42,  # IEEE refuses Type 3 fonts
    }
)


class Picture(Figure):
    """A matplotlib figure that shows itself in a notebook and stays out of pyplot's global state."""

    def __init__(self, width: float = 7.16, height: float = 3.1) -> None:
        super().__init__(figsize=(width, height), layout="constrained")  # 7.16 in is two IEEE columns

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=110)
        return buffer.getvalue()


def line_style(index: int, **changes: Any) -> dict[str, Any]:
    """Colour, marker and dash of the index-th series."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": MARKERS[index % len(MARKERS)],
        "linestyle": DASHES[index % len(DASHES)],
    } | changes


def plain_log_ticks(axis: Axis) -> None:
    """Label a log axis 0.1, 1, 10, with 2 and 5 between when it spans little."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 60 * low else (1,)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def axis_name(parameter: str) -> str:
    """The label, with its unit, of an axis that shows a parameter."""
    unit = FIELDS[parameter].metadata["unit"] if parameter in FIELDS else ""
    return AXIS_NAMES.get(parameter, f"{parameter} ({unit})" if unit else parameter)

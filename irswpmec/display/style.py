"""One look for every figure. Series differ in marker and dash as well as colour, so greyscale works.

A colour has one meaning. Blue, orange and black are the three schemes, and green is the joint method where it stands
beside the paper's. The devices have colours of their own, and so has everything else.
"""

import io
import re
from typing import Any

import matplotlib
from matplotlib.axis import Axis
from matplotlib.colors import hsv_to_rgb, to_hex
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import LogLocator, NullFormatter

from ..model.params import FIELDS

SCHEME_NAMES = {"with_irs": "With IRS", "random_phase": "RandPhase", "without_irs": "Without IRS"}
COLOURS = ("#0072B2", "#E69F00", "#000000", "#009E73", "#CC79A7", "#D55E00", "#56B4E9")  # Okabe and Ito's
JOINT = 3  # the place of the joint method's colour; the schemes have the three before it
OTHER_COLOURS = (COLOURS[5], COLOURS[6], COLOURS[4], "#808080")
_DEVICE_COLOURS = ("#7B3FBF", "#999933", "#C51B4A", "#17BECF", "#8C510A", "#F781BF", "#332288", "#B3DE2C")
_GOLDEN_TURN = 0.618  # of the colour wheel; such steps never return to a hue
MARKERS = "os^DvPX"
DASHES = ("-", "--", "-.")
HATCHES = ("", "////", "", "xxxx", "....", "\\\\\\\\", "++")
AXIS_NAMES = {
    "tau": "Share of the block spent on charging, τ",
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
        "axes.prop_cycle": cycler(color=OTHER_COLOURS),
        "grid.color": "0.5",
        "grid.alpha": 0.2,
        "legend.fontsize": 8,
        "legend.frameon": False,
        "lines.linewidth": 1.3,
        "lines.markersize": 4.5,
        "pdf.fonttype": 42,  # IEEE refuses Type 3 fonts
        "text.usetex": False,  # our labels hold Greek letters, which LaTeX refuses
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


def ink() -> Any:
    """Black, or whatever colour the user's style gives to text, so that it shows on a dark ground too."""
    return matplotlib.rcParams["text.color"]


def device_colour(device: int) -> Any:
    """A colour that belongs to this device alone."""
    if device < len(_DEVICE_COLOURS):
        return _DEVICE_COLOURS[device]
    return to_hex(tuple(hsv_to_rgb((device * _GOLDEN_TURN % 1, 0.45, 0.7))))


def line_style(index: int, **changes: Any) -> dict[str, Any]:
    """Colour, marker and dash of the index-th series."""
    colour = COLOURS[index % len(COLOURS)]
    return {
        "color": ink() if colour == "#000000" else colour,
        "marker": MARKERS[index % len(MARKERS)],
        "linestyle": DASHES[index % len(DASHES)],
    } | changes


def named_style(name: str, index: int = 0, **changes: Any) -> dict[str, Any]:
    """The style of the scheme, method or device that a label starts with. Any other label gets the index-th spare."""
    beginnings = [*SCHEME_NAMES.values(), "joint method"]
    for place, beginning in enumerate(beginnings):
        if name.lower().startswith(beginning.lower()):
            return line_style(place, **changes)
    if name.lower().startswith("paper's method"):
        return line_style(0, **changes)  # it is the paper's curve With IRS
    if device := re.match(r"device (\d+)", name.lower()):
        return line_style(int(device[1]), color=device_colour(int(device[1]))) | changes
    return line_style(index, color=OTHER_COLOURS[index % len(OTHER_COLOURS)]) | changes


def legend_on_top(figure: Any, columns: int = 3, failed: str = "") -> None:
    """One legend for all panels, above them, where it can hide nothing. `failed` says that draws failed, if any did."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
        if axes.get_legend():
            axes.get_legend().remove()
    place: dict[str, Any] = {"loc": "outside upper center", "ncols": columns, "columnspacing": 1.2}
    figure.legend(entries.values(), entries, **place, title=failed, fontsize=8, title_fontsize=8, frameon=False)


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

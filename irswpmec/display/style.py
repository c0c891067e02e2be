"""One look for every figure. Series differ in marker and dash as well as colour, so greyscale works.

A colour has one meaning. Blue, orange and black are the three schemes, and green is the joint method where it stands
beside the paper's. The devices have colours of their own, and so has everything else.
"""

import io
import re
import warnings
from typing import Any

import matplotlib
from matplotlib.axis import Axis
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.colors import hsv_to_rgb, to_hex
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import LogLocator, NullFormatter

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
    "n_devices": "Devices, K",
    "n_subbands": "Sub-bands, M",
    "n_elements": "Surface elements, N",
    "block_duration": "Length of a block, T (s)",
    "tau": "Share of the block spent on charging, τ",
    "cell_radius": "Distance from the HAP to the surface, R (m)",
    "d1": "Position of the devices, $d_1$ (m)",
    "d2": "Sideways offset of the devices, $d_2$ (m)",
    "device_radius": "Radius of the devices' disc, r (m)",
    "reference_loss_db": "Path loss at 1 m (dB)",
    "beta": "Path-loss exponent of both surface links, β",
    "beta_ua": "Path-loss exponent of the direct link",
    "beta_ui": "Path-loss exponent from device to surface",
    "beta_ia": "Path-loss exponent from surface to HAP",
    "direct_taps": "Taps of the direct link",
    "hap_irs_taps": "Taps from HAP to surface",
    "device_irs_taps": "Taps from device to surface",
    "tap_power": "How the taps get the path gain",
    "dft": "Scale of the Fourier transform",
    "eta": "Efficiency of the harvester, η",
    "subband_width": "Width of a sub-band, B (Hz)",
    "noise_power": "Noise power in a sub-band, σ² (W)",
    "snr_gap": "Gap to an ideal code, Γ",
    "circuit_power": "Circuit power per sub-band, $p_c$ (W)",
    "task_bits_range": "Mean task size, L (bit)",
    "cycles_per_bit_range": "Mean work per bit, c (cycle/bit)",
    "f_max": "Highest processor frequency (Hz)",
    "kappa": "Power coefficient of the processor, κ",
    "cpu_exponent": "Exponent of the processor's power law",
    "vartheta": "Edge energy per bit, ϑ (J/bit)",
    "max_hap_power": "Limit on the HAP's power (W)",
    "phase_bits": "Bits of each phase shift, b",
    "harvester_sensitivity": "Sensitivity of the harvester, S (W)",
    "reflections": "Reflections for charging and offloading",
    "rician_factor": "Rician factor of both surface links",
}
_TRUETYPE: dict = {"pdf.fonttype": 42, "ps.fonttype": 42}  # IEEE refuses matplotlib's default, Type 3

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
        **_TRUETYPE,
        "text.usetex": False,  # our labels hold Greek letters, which LaTeX refuses
    }
)


class Picture(Figure):
    """A matplotlib figure that shows itself in a notebook and stays out of pyplot's global state."""

    def __init__(self, width: float = 7.16, height: float = 3.1) -> None:
        super().__init__(figsize=(width, height), layout="constrained")  # 7.16 in is two IEEE columns

    def savefig(self, fname: Any, **options: Any) -> None:
        """Save with TrueType fonts. matplotlib chooses the kind of font now, and not when the figure is made."""
        # A PdfPages writes its fonts only when it is closed. Text that we encoded for other fonts would be garbled.
        is_one_of_many_pages = isinstance(fname, PdfPages)
        if is_one_of_many_pages and matplotlib.rcParams["pdf.fonttype"] == 3:
            warnings.warn('for TrueType fonts in a PdfPages, set rcParams["pdf.fonttype"] = 42 first', stacklevel=3)
        with matplotlib.rc_context({} if is_one_of_many_pages else _TRUETYPE):
            super().savefig(fname, **options)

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
    return AXIS_NAMES.get(parameter, parameter)

"""One look for every figure. Series differ in marker and dash as well as colour, so greyscale works.

A colour has one meaning. Blue, orange and black are the three schemes, and green is the joint method where it stands
beside the paper's. The devices have colours of their own, and so has everything else.
"""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.colors import hsv_to_rgb, to_hex, to_rgb, to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.rcsetup import cycler
from matplotlib.ticker import LogLocator, NullFormatter

from .fonts import fonts_without_truetype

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
    "tau": r"Share of the block spent on charging, $\tau$",
    "cell_radius": "Distance from the HAP to the surface, R (m)",
    "d1": "Position of the devices, $d_1$ (m)",
    "d2": "Sideways offset of the devices, $d_2$ (m)",
    "device_radius": "Radius of the devices' disc, r (m)",
    "reference_loss_db": "Path loss at 1 m (dB)",
    "beta": r"Path-loss exponent of both surface links, $\beta$",
    "beta_ua": "Path-loss exponent of the direct link",
    "beta_ui": "Path-loss exponent from device to surface",
    "beta_ia": "Path-loss exponent from surface to HAP",
    "direct_taps": "Taps of the direct link",
    "hap_irs_taps": "Taps from HAP to surface",
    "device_irs_taps": "Taps from device to surface",
    "tap_power": "How the taps get the path gain",
    "dft": "Scale of the Fourier transform",
    "eta": r"Efficiency of the harvester, $\eta$",
    "subband_width": "Width of a sub-band, B (Hz)",
    "noise_power": r"Noise power in a sub-band, $\sigma^2$ (W)",
    "noise_density": "Noise density (W/Hz)",
    "snr_gap": r"Gap to an ideal code, $\Gamma$",
    "circuit_power": "Circuit power per sub-band, $p_c$ (W)",
    "task_bits_range": "Mean task size, L (bit)",
    "cycles_per_bit_range": "Mean work per bit, c (cycle/bit)",
    "f_max": "Highest processor frequency (Hz)",
    "kappa": r"Power coefficient of the processor, $\kappa$",
    "cpu_exponent": "Exponent of the processor's power law",
    "vartheta": r"Edge energy per bit, $\vartheta$ (J/bit)",
    "max_hap_power": "Limit on the HAP's power (W)",
    "phase_bits": "Bits of each phase shift, b",
    "harvester_sensitivity": "Sensitivity of the harvester, S (W)",
    "reflections": "Reflections for charging and offloading",
    "rician_factor": "Rician factor of both surface links",
}
_TRUETYPE: dict = {"pdf.fonttype": 42, "ps.fonttype": 42}  # IEEE refuses matplotlib's default, Type 3
_STYLE: dict = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=OTHER_COLOURS),
    "grid.alpha": 1,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4.5,
    **_TRUETYPE,
    "text.usetex": False,  # it needs LaTeX, and would misread the per cent signs in our labels
}


def pale(colour: Any, strength: float, ground: Any = None) -> str:
    """A solid colour that looks like `colour` with this opacity on the axes' ground. EPS files have no opacity."""
    *behind, opacity = to_rgba(matplotlib.rcParams["axes.facecolor"] if ground is None else ground)
    mixed = strength * np.array(to_rgb(colour)) + (1 - strength) * np.array(behind if opacity else to_rgb("white"))
    return to_hex(tuple(mixed))


@contextmanager
def _our_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE | {"grid.color": pale("0.5", 0.2)}):
        yield


styled = _our_style()  # a decorator


def _embeds_fonts(file: Any, options: dict) -> bool:
    """Whether `savefig` writes PDF or PostScript, and does so without LaTeX."""
    suffix = Path(file).suffix[1:] if isinstance(file, str | PathLike) else ""
    file_format = options.get("format") or suffix or matplotlib.rcParams["savefig.format"]
    return file_format.lower() in ("pdf", "eps", "ps") and options.get("backend") != "pgf"


class Picture(Figure):
    """A matplotlib figure that shows itself in a notebook and stays out of pyplot's global state."""

    def __init__(self, width: float = 7.16, height: float = 3.1) -> None:
        super().__init__(figsize=(width, height), layout="constrained")  # 7.16 in is two IEEE columns

    def add_subplot(self, *args: Any, **options: Any) -> Any:
        """Fix the size of the tick labels. matplotlib would count the ticks for the size in force when it draws."""
        axes = super().add_subplot(*args, **options)
        axes.tick_params("x", labelsize=FontProperties(size=matplotlib.rcParams["xtick.labelsize"]).get_size())
        axes.tick_params("y", labelsize=FontProperties(size=matplotlib.rcParams["ytick.labelsize"]).get_size())
        return axes

    def savefig(self, fname: Any, **options: Any) -> None:
        """Save with TrueType fonts. matplotlib chooses the kind of font now, and not when the figure is made."""
        # A PdfPages writes its fonts only when it is closed. Text that we encoded for other fonts would be garbled.
        is_one_of_many_pages = isinstance(fname, PdfPages)
        if is_one_of_many_pages and matplotlib.rcParams["pdf.fonttype"] == 3:
            warnings.warn('for TrueType fonts in a PdfPages, set rcParams["pdf.fonttype"] = 42 first', stacklevel=3)
        font_types = {} if is_one_of_many_pages else _TRUETYPE
        if font_types and _embeds_fonts(fname, options) and (names := fonts_without_truetype(self)):
            font_types = dict.fromkeys(_TRUETYPE, 3)  # as Type 42, they would make a faulty file
            warnings.warn(
                f"the fonts {names} have no TrueType outlines, so this file holds Type 3 fonts; "
                'if your journal refuses those, choose a TrueType font such as "STIXGeneral"',
                stacklevel=2,
            )
        with matplotlib.rc_context(font_types):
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


def fill_band(axes: Axes, x: Any, low: Any, high: Any, colour: Any) -> None:
    """A pale band behind the curves and the grid. It is solid, so its outline shows it where another covers it.

    Axes with no ground of their own, such as twin axes, get the outline alone. A solid band would hide what is below.
    A transparent ground counts as none only where other axes show through it.
    """
    ground, width = axes.get_facecolor(), np.nan_to_num(np.asarray(high) - np.asarray(low)).mean()
    shows_other_axes = (not axes.get_frame_on() or to_rgba(ground)[3] == 0) and any(
        other is not axes and other.bbox.fully_overlaps(axes.bbox) for other in axes.figure.axes
    )
    if axes.patch.get_visible() and not shows_other_axes:
        depth = 0.3 / (1 + abs(width))  # a narrower band lies on top of a wider one
        axes.fill_between(x, low, high, color=pale(colour, 0.13, ground), linewidth=0, zorder=depth)
    axes.fill_between(x, low, high, facecolor="none", edgecolor=pale(colour, 0.4, ground), lw=0.4, zorder=0.4)


def legend_on_top(figure: Any, columns: int = 3, failed: str = "") -> None:
    """One legend for all panels, above them, where it can hide nothing. `failed` says that draws failed, if any did."""
    entries: dict[tuple[str, int], Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        for index, (label, handle) in enumerate(zip(labels, handles, strict=True)):
            entries[label, labels[:index].count(label)] = handle  # two series in one panel may have the same text
        if axes.get_legend():
            axes.get_legend().remove()
    place: dict[str, Any] = {"loc": "outside upper center", "ncols": columns, "columnspacing": 1.2}
    texts = [label for label, _ in entries]
    figure.legend(entries.values(), texts, **place, title=failed, fontsize=8, title_fontsize=8, frameon=False)


def plain_log_ticks(axis: Axis) -> None:
    """Label a log axis 0.1, 1, 10, with 2 and 5 between when it spans little."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 60 * low else (1,)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def axis_name(parameter: str) -> str:
    """The label, with its unit, of an axis that shows a parameter."""
    return AXIS_NAMES.get(parameter, parameter)

"""The explorer's picture: seven panels in one figure, which is built once and then updated in place."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..display.style import SCHEME_NAMES, ink, line_style, styled
from .live import Painter
from .outcome import Outcome
from .panels import (
    DEVICE_COLOURS,
    EDGE,
    PINNED,
    PINNED_BAND,
    PINNED_CURVE,
    PINNED_RING,
    WET,
    EnergyBars,
    Gains,
    Powers,
    SliderCurve,
    TopView,
)

# The layout is fixed, in parts of the figure, because finding one would take longer than all the drawing.
COLUMNS, WIDTH = (0.105, 0.44, 0.755), 0.24
ROWS, HEIGHT = (0.745, 0.405, 0.085), 0.235


class Dashboard:
    """One figure, refilled for each outcome."""

    @styled
    def __init__(self) -> None:
        self.figure = figure = Figure(figsize=(8.2, 4.9), dpi=115)
        (left, middle, right), (top, centre, bottom) = COLUMNS, ROWS

        def axes(x: float, y: float, height: float = HEIGHT) -> Any:
            return figure.add_axes((x, y, WIDTH, height))

        self.curve = SliderCurve(axes(left, bottom, centre + HEIGHT - bottom - 0.115))
        self.panels: list[TopView | EnergyBars | Gains | Powers] = [
            EnergyBars(axes(left, top - 0.06, 0.2)),
            TopView(axes(middle, top, 0.2)),
            Gains(axes(middle, centre), "Charging (WET): gain (dB)", "wet"),
            Powers(axes(right, centre), "Charging: HAP power (W)", "wet"),
            Gains(axes(middle, bottom), "Offloading: gain (dB)", "offload"),
            Powers(axes(right, bottom), "Offloading: power (nW)", "offload"),
        ]
        for panel in self.panels[-2:]:
            panel.axes.set_xlabel("Sub-band")
            panel.axes.xaxis.set_label_coords(0.5, -0.19)
        self._add_legends()
        self._painter = Painter(figure)

    def _add_legends(self) -> None:
        compact: dict[str, Any] = {"handletextpad": 0.4, "columnspacing": 0.9, "borderpad": 0, "labelspacing": 0.3}
        parts = {
            "edge": Patch(color=EDGE),
            "WET": Patch(color=WET),
            "lower bound": Line2D([], [], color=ink(), marker="|", linestyle="", markersize=9),
        }
        self.figure.legend(parts.values(), parts, loc=(0.1, 0.945), ncols=3, handlelength=1, **compact)
        # Below each scheme's key stands that of its pinned curve.
        keys, names = [], []
        for index, name in enumerate(SCHEME_NAMES.values()):
            keys += [Line2D([], [], **line_style(index)), Line2D([], [], **line_style(index, **PINNED_CURVE))]
            names += [name, "pinned"]
        self._scheme_legend = self.curve.axes.legend(
            keys, names, loc=(-0.38, 1.02), ncols=3, handlelength=1.6, fontsize=7.5, **compact
        )
        lines = {
            "with surface": Line2D([], [], color="0.3"),
            "no surface": Line2D([], [], color="0.3", linestyle=":"),
            "lit sub-band": Line2D([], [], color="0.25", marker="^", linestyle=""),
        }
        self._line_legend = self.figure.legend(lines.values(), lines, loc=(0.85, 0.82), handlelength=1.4, **compact)
        with_a_pin = {name: line for name, line in lines.items() if name != "no surface"} | {
            "pinned energy": Line2D([], [], color=PINNED, linewidth=3, solid_capstyle="butt"),
            "pinned point": Line2D([], [], **PINNED_RING, markersize=7),
            "pinned gains": Patch(**PINNED_BAND),
            "pinned power": Patch(facecolor="none", edgecolor=PINNED, linewidth=1.2),
        }
        self._pin_legend = self.figure.legend(
            with_a_pin.values(), with_a_pin, loc=(0.85, 0.745), handlelength=1.4, **compact
        )
        devices = [Patch(color=colour) for colour in DEVICE_COLOURS]
        names = [str(index) for index in range(len(devices))]
        self._device_legend = self.figure.legend(
            devices,
            names,
            loc=(0.73, 0.77),
            ncols=2,
            handlelength=1,
            title="Device",
            title_fontsize=8,
            alignment="left",
            **compact,
        )

    def forget_limits(self) -> None:
        """Fit every axis anew in the next picture."""
        for panel in (self.curve, *self.panels):
            panel.forget_limits()

    @styled
    def render(
        self,
        outcome: Outcome,
        pinned: Outcome | None,
        slider: str = "n_elements",
        curve: np.ndarray | None = None,
        pinned_curve: np.ndarray | None = None,
    ) -> bytes:
        """The picture, as PNG. The curves hold joules (stops, schemes) along the slider."""
        for panel in self.panels:
            panel.update(outcome, pinned)
        self.curve.update(outcome, pinned, slider, curve, pinned_curve)
        devices = outcome.params.n_devices
        for index, artists in enumerate(zip(self._device_legend.get_patches(), self._device_legend.texts, strict=True)):
            for artist in artists:
                artist.set_visible(index < devices)
        self._device_legend.set_title("Device" if devices <= len(DEVICE_COLOURS) else "First devices")
        self._line_legend.set_visible(not pinned)
        self._pin_legend.set_visible(bool(pinned))
        for key in (*self._scheme_legend.get_lines()[1::2], *self._scheme_legend.texts[1::2]):
            key.set_visible(bool(pinned))
        return self._painter.png(labels=(slider, devices, bool(pinned)))

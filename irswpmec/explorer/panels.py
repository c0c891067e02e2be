"""The panels of the explorer's picture. Each makes its artists once, and then only changes their data.

Whatever belongs to the pinned outcome is a ghost, in one colour of its own. Only its three curves must be told
apart, so each is a pale, wide copy of its scheme's curve.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import Circle
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from ..display.style import COLOURS, SCHEME_NAMES, device_colour, ink, line_style
from ..model.channel import device_positions
from ..solvers.problem import SCHEMES
from .controls import SLIDERS
from .live import steady_limits
from .outcome import Outcome

EDGE, WET, PINNED = "0.8", COLOURS[6], COLOURS[5]
DEVICE_COLOURS = [device_colour(device) for device in range(8)]  # as many as the legend has room for
# Limits are fitted anew when the data shrink below these parts of an axis, where they could no longer be read.
LEAST_BAR, LEAST_CURVE = 0.06, 0.25
_LEAST_DECADES, _LEAST_DECIBELS = 0.35, 2  # that an axis of energies, or of gains, spans
# The ticks within a decade, for a logarithmic axis that spans more than so many decades.
_TICKS = {2.2: (1,), 1.1: (1, 2, 5), 0.6: (1, 1.5, 2, 3, 5, 7), 0: (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)}
# The looks of the ghosts. The key shows the same.
PINNED_RING: dict = {"color": PINNED, "marker": "o", "markerfacecolor": "none", "linestyle": ""}
PINNED_CURVE: dict = {"alpha": 0.4, "linewidth": 3.5, "linestyle": "-", "markerfacecolor": "white", "markersize": 6}
PINNED_BAND: dict = {"color": PINNED, "alpha": 0.2}
LEAST_GAIN = 1e-30  # keeps the logarithm of a zero gain finite


def _boxes(left: Any, right: Any, bottom: Any, top: Any) -> np.ndarray:
    """The corners (boxes, 4, 2) of rectangles with these sides."""
    left, right, bottom, top = np.broadcast_arrays(left, right, bottom, top)
    return np.array([[left, bottom], [right, bottom], [right, top], [left, top]]).transpose(2, 0, 1)


def _short(value: float, position: int | None = None) -> str:
    """At most six characters, so that a tick label never reaches the next panel."""
    text = format(float(f"{value:.4g}"), "g")
    if len(text) > 6 or "e" in text:
        mantissa, exponent = f"{value:.1e}".split("e")
        text = f"{mantissa.removesuffix('.0')}e{int(exponent)}"
    return text.replace("-", "−")


class Panel:
    """Axes with a title, and limits that are remembered from one picture to the next."""

    def __init__(self, axes: Axes, title: str) -> None:
        self.axes = axes
        self.limits: tuple[float, float] | None = None
        axes.set_title(title, y=1, pad=4)  # a given y spares matplotlib a slow search for room
        axes.set_autoscale_on(False)
        axes.tick_params(pad=2, length=2.5)

    def forget_limits(self) -> None:
        """Fit the limits anew in the next picture."""
        self.limits = None

    def add(self, collection: Any) -> Any:
        """Add a collection that is drawn anew in every picture."""
        collection.set_animated(True)
        return self.axes.add_collection(collection, autolim=False)

    def line(self, **style: Any) -> Any:
        """Add an empty line that is drawn anew in every picture."""
        return self.axes.plot([], [], animated=True, **style)[0]


class TopView(Panel):
    """Where the HAP, the surface and the devices are."""

    def __init__(self, axes: Axes) -> None:
        super().__init__(axes, "Top view (m)")
        self.y_limits: tuple[float, float] | None = None
        self.disc = axes.add_patch(Circle((0, 0), 1, color="0.88", animated=True))
        axes.plot(0, 0, "*", color="0.25", markersize=10)
        self.surface = self.line(color="0.25", marker="|", markersize=12, markeredgewidth=4)
        below: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "top"}
        axes.annotate("HAP", (0, 0), (0, -7), **below)
        self.surface_name = axes.annotate("IRS", (0, 0), (0, -7), animated=True, **below)
        self.ghost = self.line(**PINNED_RING, markersize=7)
        self.devices = axes.scatter([], [], 14, animated=True)
        axes.yaxis.set_major_locator(MaxNLocator(3))

    def forget_limits(self) -> None:
        self.limits = self.y_limits = None

    def update(self, outcome: Outcome, pinned: Outcome | None) -> None:
        params = outcome.params
        positions = device_positions(params, outcome.seed)
        ghosts = device_positions(pinned.params, pinned.seed) if pinned else np.empty((0, 2))
        self.disc.set(center=(params.d1, params.d2), radius=params.device_radius)
        self.surface.set_data([params.cell_radius], [0])
        self.surface_name.xy = (params.cell_radius, 0)
        self.devices.set(offsets=positions, color=list(map(device_colour, range(len(positions)))))
        self.ghost.set_data(*ghosts.T)

        reach = params.device_radius
        _, furthest, _ = SLIDERS["d1"].limits
        x = [0, params.cell_radius, params.d1 - reach, furthest + reach, *ghosts[:, 0]]
        y = [-1.5, params.d2 - reach, params.d2 + reach, *ghosts[:, 1]]
        self.limits = steady_limits(self.limits, x, LEAST_CURVE)
        self.y_limits = steady_limits(self.y_limits, y, LEAST_CURVE)
        self.axes.set(xlim=self.limits, ylim=self.y_limits)


class EnergyBars(Panel):
    """The edge and WET energy of each scheme, with its bound."""

    def __init__(self, axes: Axes) -> None:
        super().__init__(axes, "Energy (mJ)")
        self.bars = self.add(PolyCollection([], facecolors=[EDGE, WET]))
        self.ghost = self.add(PolyCollection([], facecolors=PINNED))
        self.bounds = self.line(color=ink(), marker="|", markersize=12, linestyle="")
        self.totals = [axes.annotate("", (0, 0), (3, 0), textcoords="offset points", va="center") for _ in SCHEMES]
        for text in self.totals:
            text.set_animated(True)
        axes.set_yticks(range(len(SCHEMES)), list(SCHEME_NAMES.values()))
        axes.set_ylim(len(SCHEMES) - 0.4, -0.5)
        axes.grid(False, axis="y")
        axes.xaxis.set(major_locator=MaxNLocator(4), major_formatter=_short)

    def update(self, outcome: Outcome, pinned: Outcome | None) -> None:
        bars: list[np.ndarray] = []
        ghosts: list[np.ndarray] = []
        shown = []
        for row, (scheme, text) in enumerate(zip(SCHEMES, self.totals, strict=True)):
            text.xy = (0, row)
            text.set_text("not feasible" if scheme in outcome.causes else "…")
            if solution := outcome.solutions.get(scheme):
                edge, total = 1e3 * solution.edge_energy, 1e3 * solution.energy
                bars.extend(_boxes([0, edge], [edge, total], row - 0.28, row + 0.28))
                text.xy = (total, row)
                text.set_text(_short(float(f"{total:.3g}")))
                shown.append(total)
            if pinned and (solution := pinned.solutions.get(scheme)):
                ghosts.extend(_boxes([0], 1e3 * solution.energy, row + 0.32, row + 0.46))
                shown.append(1e3 * solution.energy)
        self.bars.set_verts(bars)
        self.ghost.set_verts(ghosts)
        self.bounds.set_data([1e3 * bound for bound in outcome.bounds.values()], [*map(SCHEMES.index, outcome.bounds)])
        self.limits = steady_limits(self.limits, shown, LEAST_BAR, from_zero=True)
        room_for_text = 1.3
        self.axes.set_xlim(0, room_for_text * self.limits[1])


class SliderCurve(Panel):
    """The total energy along the slider last moved: the paper's figure, for this one draw."""

    def __init__(self, axes: Axes) -> None:
        super().__init__(axes, "")
        self.slider, self.has_had_curve = "", False
        self.ghosts = [self.line(**line_style(index, **PINNED_CURVE)) for index in range(len(SCHEMES))]
        self.ghost_marker = self.line(**PINNED_RING, markersize=11, markeredgewidth=1.6)
        self.lines = [self.line(**line_style(index, marker="")) for index in range(len(SCHEMES))]
        self.markers = [self.line(**line_style(index, markersize=6)) for index in range(len(SCHEMES))]
        axes.set_yscale("log")
        axes.yaxis.set(major_formatter=_short, minor_locator=NullLocator())
        axes.xaxis.set_label_coords(0.5, -0.09)

    def forget_limits(self) -> None:
        self.limits, self.has_had_curve = None, False

    def _switch_to(self, name: str) -> None:
        self.slider, slider = name, SLIDERS[name]
        self.forget_limits()
        self.axes.set_title(f"Fig. {slider.figure} on this draw: total energy (mJ)", x=-0.38, y=1, pad=30)
        self.axes.set(xscale="log" if name == "vartheta" else "linear", xlabel=slider.label)
        least, most = slider.stops[0], slider.stops[-1]
        margin = (most - least) / 25
        self.axes.set_xlim((least / 1.6, most * 1.6) if name == "vartheta" else (least - margin, most + margin))
        self.axes.xaxis.set(major_formatter=_short, minor_locator=NullLocator())

    def update(self, outcome: Outcome, pinned: Outcome | None, slider: str, curve: Any, pinned_curve: Any) -> None:
        """A curve holds joules (stops, schemes), or is None while it is still being computed."""
        if slider != self.slider:
            self._switch_to(slider)
        if curve is not None and not self.has_had_curve:
            # So far the limits fitted only the markers, or a part of the curve.
            self.limits, self.has_had_curve = None, bool(np.isfinite(curve).all())
        for lines, energies in ((self.lines, curve), (self.ghosts, pinned_curve)):
            for column, line in enumerate(lines):
                line.set_data(([], []) if energies is None else (SLIDERS[slider].stops, 1e3 * energies[:, column]))
        for scheme, marker in zip(SCHEMES, self.markers, strict=True):
            marker.set_data(self._point(outcome, scheme))
        self.ghost_marker.set_data(self._point(pinned, "with_irs"))

        shown = np.log10(np.concatenate([line.get_ydata() for line in self.axes.lines]))
        least_fill = 0 if curve is None else LEAST_CURVE
        self.limits = low, high = steady_limits(self.limits, shown, least_fill, least_span=_LEAST_DECADES)
        self.axes.set_ylim(10**low, 10**high)
        between_decades = next(ticks for decades, ticks in _TICKS.items() if high - low > decades)
        self.axes.yaxis.set_major_locator(LogLocator(subs=between_decades, numticks=8))

    def _point(self, outcome: Outcome | None, scheme: str) -> tuple[list, list]:
        if not outcome or scheme not in outcome.solutions:
            return [], []
        solution = outcome.solutions[scheme]
        return [solution.tau if self.slider == "tau" else outcome.value_of(self.slider)], [1e3 * solution.energy]


class SubbandPanel(Panel):
    """A panel with the sub-bands along its x axis."""

    def __init__(self, axes: Axes, title: str, phase: str) -> None:
        super().__init__(axes, title)
        self.phase = phase  # "wet" or "offload"
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 4, 5, 10]))
        axes.yaxis.set(major_locator=MaxNLocator(4), major_formatter=_short)

    def _set_limits(self, outcome: Outcome, pinned: Outcome | None) -> None:
        subbands = max(each.params.n_subbands for each in (outcome, pinned) if each)
        self.axes.set(xlim=(-0.7, subbands - 0.3), ylim=self.limits)


class Gains(SubbandPanel):
    """Each device's gain while charging or offloading, over the gain without the surface or a pinned one."""

    def __init__(self, axes: Axes, title: str, phase: str) -> None:
        super().__init__(axes, title, phase)
        self.ghost = self.add(PolyCollection([], **PINNED_BAND))
        self.without = self.add(LineCollection([], linestyles=":", linewidths=1))
        self.with_surface = self.add(LineCollection([], linewidths=1.5))

    def _gain(self, outcome: Outcome) -> np.ndarray:
        return outcome.instance.gain(getattr(outcome.solutions["with_irs"], f"{self.phase}_reflection"))

    def update(self, outcome: Outcome, pinned: Outcome | None) -> None:
        gains = {
            self.with_surface: self._gain(outcome),
            self.without: np.empty((0, 0)) if pinned else np.abs(outcome.instance.direct) ** 2,
        }
        shown = []
        self.ghost.set_verts([])
        if pinned:  # one band that spans all its devices, since more curves would tangle
            decibels = 10 * np.log10(self._gain(pinned) + LEAST_GAIN)
            subbands = np.arange(decibels.shape[1])
            outline = np.r_[subbands, subbands[::-1]], np.r_[decibels.max(axis=0), decibels.min(axis=0)[::-1]]
            self.ghost.set_verts([np.column_stack(outline)])
            shown.append(decibels.ravel())
        for lines, gain in gains.items():
            decibels = 10 * np.log10(gain + LEAST_GAIN)
            lines.set_segments([np.column_stack([np.arange(len(row)), row]) for row in decibels])
            shown.append(decibels.ravel())
        for lines in (self.with_surface, self.without):
            lines.set_color(list(map(device_colour, range(outcome.params.n_devices))))
        self.limits = steady_limits(self.limits, np.concatenate(shown), LEAST_CURVE, least_span=_LEAST_DECIBELS)
        self._set_limits(outcome, pinned)


class Powers(SubbandPanel):
    """The power on each sub-band: the HAP's in watts, or the devices' in nanowatts."""

    def __init__(self, axes: Axes, title: str, phase: str) -> None:
        super().__init__(axes, title, phase)
        self.bars = self.add(PolyCollection([], facecolors="0.45"))
        self.ghost = self.add(PolyCollection([], facecolors="none", edgecolors=PINNED, linewidths=1.2))
        self.ghost_lit = self.line(color=PINNED, marker="^", markersize=10, linestyle="", clip_on=False, alpha=0.6)
        self.lit = self.line(color="0.25", marker="^", markersize=5, linestyle="", clip_on=False)

    def _power(self, outcome: Outcome | None) -> np.ndarray:
        if not outcome:
            return np.empty(0)
        solution = outcome.solutions["with_irs"]
        return solution.wet_power if self.phase == "wet" else 1e9 * solution.offload_power.sum(axis=0)

    def update(self, outcome: Outcome, pinned: Outcome | None) -> None:
        power, pinned_power = self._power(outcome), self._power(pinned)
        for bars, heights, half_width in ((self.bars, power, 0.32), (self.ghost, pinned_power, 0.44)):
            used = np.flatnonzero(heights)
            bars.set_verts(_boxes(used - half_width, used + half_width, 0, heights[used]))
        used = np.flatnonzero(power)
        if self.phase == "wet":
            self.lit.set_data(used, 0 * used)  # marks a lit sub-band even when its bar is too low to see
            self.ghost_lit.set_data(np.flatnonzero(pinned_power), 0 * np.flatnonzero(pinned_power))
        else:
            self.bars.set_facecolor(list(map(device_colour, outcome.solutions["with_irs"].assignment[used])))
        self.limits = steady_limits(self.limits, np.concatenate([power, pinned_power]), LEAST_BAR, from_zero=True)
        self._set_limits(outcome, pinned)

"""The slider explorer: widgets around a `Dashboard`."""

import html
import itertools
import time
from collections.abc import Callable, Iterator
from typing import Any

import ipywidgets as widgets
import numpy as np
from IPython import get_ipython

from .. import Params
from ..model.units import parse_params
from ..solvers.problem import SCHEMES
from .controls import LABELS, SEARCH_LABEL, SLIDERS, entry, in_page_words, label_of, readout, slider, tooltip
from .dashboard import Dashboard
from .live import PAUSE, LatestWork
from .outcome import Curve, Outcome
from .panels import PINNED

STYLE = """<style>
.iw-explorer .widget-html-content {line-height: 1.35}
.iw-explorer .iw-slider {flex-wrap: wrap; height: 45px; margin: 0; min-width: 0; overflow: visible}
.iw-explorer .iw-slider .widget-label {
    width: 100%; height: 19px; line-height: 19px; overflow: visible; text-align: left
}
.iw-explorer .iw-readout {flex: 0 0 58px; height: 22px; line-height: 22px; margin: 23px 0 0 4px}
.iw-explorer .widget-tab-contents {padding: 8px !important}
.iw-explorer .iw-code pre {font-size: 11px; line-height: 1.35; white-space: pre-wrap; word-break: normal; margin: 0}
.iw-explorer .iw-code {max-height: 257px; overflow-y: auto}
/* In a low window, the picture shrinks to what the text above it leaves. */
.iw-explorer img {max-height: max(100vh - 165px, 380px); object-fit: contain; object-position: left top}
.iw-stale {opacity: 0.45}
</style>"""
_ALARM = "color: var(--jp-error-color1, red)"
SLOW = 0.15  # seconds; after a solve that takes longer, With IRS is shown before the other schemes
REDRAW = 0.7  # seconds; during longer work, the picture shows what is ready this often
REST = 0.3  # seconds without a move, after which a slider is at rest
KEPT_CURVES = 50
FIRST_CURVE = "n_elements"


def _changed_in_browser(widget: widgets.Widget) -> bool:
    """Whether the kernel is now handling a message from this widget in the browser, and not running a program."""
    kernel = getattr(get_ipython(), "kernel", None)
    message = kernel.get_parent() if kernel else {}
    return message.get("content", {}).get("comm_id") == widget.model_id


class Explorer(widgets.HBox):
    """Sliders beside a picture. `controls` holds the widgets by parameter name, and `outcome` what is shown.

    A change made in Python is complete when the assignment returns. A change made in the browser is worked off in
    pieces, and a newer change replaces what is left of it.
    """

    def __init__(self) -> None:
        self.seed, self._slider = 0, FIRST_CURVE
        self.outcome: Outcome | None = None
        self.pinned: Outcome | None = None
        self._curves: dict[Curve, np.ndarray] = {}
        self._unfinished: dict[Curve, np.ndarray] = {}  # the curve in work, with NaN for what is still missing
        self._shown_at = 0.0
        self._dashboard, self._work = Dashboard(), LatestWork()
        self._resetting = self._slow = False
        self._chosen_tau = Params.tau  # by the user; during a search, the slider shows the one found

        self._make_widgets()
        super().__init__(self._lay_out(), layout={"flex_flow": "row wrap"})
        self.add_class("iw-explorer")
        inputs = self.controls | {"method": self.method, "search_tau": self.search_tau}
        self._defaults = {control: control.value for control in inputs.values()}
        for name, control in inputs.items():
            control.observe(lambda change, name=name: self._changed(name, change), "value")
        self.update()

    def _make_widgets(self) -> None:
        self.controls = {name: slider(name) for name in SLIDERS} | {name: entry(name) for name in LABELS}
        self.readouts = {name: readout(name, self.controls[name]) for name in SLIDERS}
        self.search_tau = widgets.Checkbox(
            description=SEARCH_LABEL,
            indent=False,
            layout={"width": "auto"},
            **tooltip("Choose the charging time of least energy within the HAP power limit"),
        )
        self.method = widgets.ToggleButtons(
            options=[("Joint method", "joint"), ("Paper's method", "paper")],
            tooltips=["Solve all three schemes by our method", "Solve all three schemes by the paper's Algorithm 5"],
            style={"button_width": "136px"},
        )
        self.buttons = {
            "New draw": self._button("New draw", "Other positions, fading and tasks", self.new_draw),
            "Pin": self._button("Pin", "Keep this result in every panel, to compare the next with", self.toggle_pin),
            "Reset": self._button("Reset", "Return to the opening picture: Table I, with no pin", self.reset),
        }
        self.words = widgets.HTML(layout={"min_height": "54px"}).add_class("iw-words")
        self.status = widgets.HTML().add_class("iw-status")
        self.code = widgets.HTML().add_class("iw-code")
        self.picture = widgets.Image(format="png", layout={"width": "100%", "max_width": "943px", "margin": "0"})
        self._frame = widgets.Box([self.picture])  # restyling the image itself would reload it

    def _lay_out(self) -> list:
        sliders = [
            widgets.HBox([self.controls[name], self.readouts[name]], layout={"flex": "none"}) for name in SLIDERS
        ]
        pages = {
            "Sliders": widgets.VBox([*sliders, self.search_tau]),
            "More": widgets.VBox([self.controls[name] for name in LABELS], layout={"max_height": "257px"}),
            "Python": self.code,
        }
        tabs = widgets.Tab(list(pages.values()), layout={"min_height": "300px"})
        for index, title in enumerate(pages):
            tabs.set_title(index, title)
        buttons = widgets.HBox(list(self.buttons.values()))
        left = widgets.VBox(
            [tabs, self.method, buttons, self.status, widgets.HTML(STYLE)], layout={"flex": "0 1 310px"}
        )
        # With less than this width beside the controls, the picture moves below them.
        right = widgets.VBox([self.words, self._frame], layout={"flex": "1 1 560px", "padding": "0 0 0 8px"})
        return [left, right]

    @staticmethod
    def _button(label: str, tip: str, action: Callable[[bool], None]) -> widgets.Button:
        button = widgets.Button(description=label, tooltip=tip, layout={"width": "auto", "flex": "1"})
        button.on_click(lambda button: action(not _changed_in_browser(button)))
        return button

    def _changed(self, name: str, change: Any) -> None:
        if self._resetting:
            return
        if name == "tau" and self.search_tau.value and _changed_in_browser(change.owner):
            return  # the browser only echoes the tau that was found
        if name in SLIDERS:
            if format(change.new, SLIDERS[name].digits) == format(change.old, SLIDERS[name].digits):
                return  # the browser sends a value back with other rounding, as when the page opens
            self._slider = name
        if name == "tau":
            self._chosen_tau = change.new
        self.update(wait=not _changed_in_browser(change.owner))

    def _read_params(self) -> Params:
        values = {name: control.value for name, control in self.controls.items()} | {"tau": self._chosen_tau}
        # Sliders send 0.30000000000000004; use the digits that they display.
        return parse_params(values | {name: format(values[name], SLIDERS[name].digits) for name in SLIDERS})

    def _show_tau(self, outcome: Outcome | None = None) -> None:
        """Put the tau that a search found on its slider. It may lie beyond the slider's ends, so the label gives it."""
        control, searching = self.controls["tau"], self.search_tau.value
        control.disabled = searching
        self.readouts["tau"].layout.visibility = "hidden" if searching else "visible"
        self._resetting = True
        if not searching:
            control.value, control.description = self._chosen_tau, SLIDERS["tau"].label
        elif outcome:
            found = outcome.value_of("tau")
            result = f"{found:.3g}, end of range" if outcome.search_hit_its_end else f"found {found:.3g}"
            control.value, control.description = found, f"{label_of('tau')}: {result}"
        else:
            control.description = f"{label_of('tau')}: none found yet"
        self._resetting = False

    def update(self, wait: bool = True) -> None:
        """Solve the present setting and show it, or show why it cannot be solved."""
        self._show_tau()
        self.status.value = "<b>Solving…</b>"
        if self._slow:
            self._frame.add_class("iw-stale")
        (self._work.run_now if wait else self._work.run_soon)(self._pieces())

    def _pieces(self) -> Iterator[None]:
        """All the work for the present setting. At each `yield`, a newer setting may take over."""
        try:
            for _ in itertools.chain(self._solve(), self._fill_in()):
                if time.perf_counter() - self._shown_at > REDRAW:
                    self._show()
                yield
            self.status.value = f"Draw {self.seed}"
        except (ValueError, ArithmeticError, MemoryError) as error:
            self.outcome, self.code.value = None, ""
            self._frame.add_class("iw-stale")
            message = html.escape(in_page_words(str(error)))
            self.words.value = f'<b style="{_ALARM}">{message}</b>'
            self.status.value = "No solution. Change a setting, or reset."

    def _solve(self) -> Iterator[None]:
        start = time.perf_counter()
        params, search_tau = self._read_params(), self.search_tau.value
        self.outcome = outcome = Outcome(params, self.method.value, self.seed, search_tau=search_tau, in_stages=True)
        self._slow = time.perf_counter() - start > SLOW
        if search_tau:
            self._show_tau(outcome)
        if self._slow:
            self._show()
            yield from outcome.other_schemes()
        else:
            list(outcome.other_schemes())
        self._show()

    def _fill_in(self) -> Iterator[None]:
        """The bounds and the curves, which follow just after the rest."""
        assert self.outcome
        yield from self.outcome.find_bounds()
        self._show_words()
        if self.pinned:  # it may have been pinned before all its schemes were solved
            yield from self.pinned.other_schemes()
        for outcome in filter(None, (self.outcome, self.pinned)):
            curve = Curve.through(outcome, self._slider)
            if curve not in self._curves:
                self.status.value = "Computing the curve…"
                energies = np.full((len(SLIDERS[curve.slider].stops), len(SCHEMES)), np.nan)
                self._unfinished = {curve: energies}
                for place, energy in enumerate(curve.energies()):
                    energies.flat[place] = energy
                    yield
                if len(self._curves) > KEPT_CURVES:
                    self._curves = {key: self._curves[key] for key in list(self._curves)[-KEPT_CURVES // 2 :]}
                self._curves[curve] = energies
        # The axes hold still while a slider moves. At rest, each is fitted to its data.
        yield from itertools.repeat(None, round(REST / PAUSE))
        self._dashboard.forget_limits()
        self._show()

    def _curve_of(self, outcome: Outcome | None) -> np.ndarray | None:
        return (self._unfinished | self._curves).get(Curve.through(outcome, self._slider)) if outcome else None

    def _show(self) -> None:
        assert self.outcome
        curve, pinned_curve = self._curve_of(self.outcome), self._curve_of(self.pinned)
        self.picture.value = self._dashboard.render(self.outcome, self.pinned, self._slider, curve, pinned_curve)
        self._show_words()
        self.code.value = f"<pre>{html.escape(self.outcome.code())}</pre>"
        self._frame.remove_class("iw-stale")
        self._shown_at = time.perf_counter()

    def _show_words(self) -> None:
        assert self.outcome
        lines = [html.escape(line) for line in self.outcome.words().split("\n")]
        if cause := self.outcome.causes.get("without_irs"):
            lines[-1] += html.escape(f" Without the surface, {in_page_words(cause).partition(';')[0]}.")
        if caution := self.outcome.caution():
            lines.append(f'<b style="{_ALARM}">{html.escape(caution)}</b>')
        if self.pinned:
            lines.append(f'<span style="color: {PINNED}">{html.escape(self.outcome.versus(self.pinned))}</span>')
        self.words.value = "<br>".join(lines)

    def new_draw(self, wait: bool = True) -> None:
        """Move on to the next seed."""
        self.seed += 1
        self.update(wait)

    def toggle_pin(self, wait: bool = True) -> None:
        """Pin the result on screen, or release the pin."""
        self.pinned = None if self.pinned else self.outcome
        self.buttons["Pin"].description = "Unpin" if self.pinned else "Pin"
        self.update(wait)

    def reset(self, wait: bool = True) -> None:
        """Return to Table I, the joint method and the first draw, with no pin."""
        self.pinned, self.buttons["Pin"].description = None, "Pin"
        self._resetting, self.seed, self._slider = True, 0, FIRST_CURVE
        for control, value in self._defaults.items():
            control.value = value
        self._resetting, self._chosen_tau = False, Params.tau
        self.update(wait)

    def __repr__(self) -> str:
        return "Explorer (run this cell in JupyterLab to see the sliders)"


def explore() -> Explorer:
    """Open the slider explorer. Make it the last line of a notebook cell.

    Returns
    -------
    Explorer
        A widget. Its `outcome` holds the solutions on screen.

    Examples
    --------
    >>> explorer = iw.explore()
    >>> explorer.controls["n_elements"].value = 60
    >>> explorer.outcome.params
    Params(n_elements=60)
    """
    return Explorer()

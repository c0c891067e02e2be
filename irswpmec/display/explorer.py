"""The slider explorer: widgets around a `Dashboard`."""

import html
from collections.abc import Callable
from typing import Any

import ipywidgets as widgets

from ..model.params import FIELDS, Params
from ..model.units import parse_value
from .dashboard import PINNED, Dashboard, Outcome

STYLE = """<style>
.iw-explorer .widget-html-content {line-height: 1.35}
.iw-explorer .widget-readout {min-width: 52px}
.iw-explorer .iw-code pre {font-size: 11px; line-height: 1.35; white-space: pre-wrap; padding-left: 1.5em;
    text-indent: -1.5em each-line; margin: 8px 0 0}
.iw-stale {opacity: 0.45}
</style>"""
HINTS = {"phase_bits": "e.g. 2", "harvester_sensitivity": "e.g. -18 dBm", "max_hap_power": "e.g. 1 W"}


def _sliders() -> dict[str, Any]:
    table = Params()
    common = {"continuous_update": False, "style": {"description_width": "68px"}, "layout": {"width": "auto"}}
    rows = {
        "tau": (widgets.FloatSlider, "τ (share)", "Share of the block spent on charging", 0.01, 0.95, 0.01, ".2f"),
        "n_elements": (widgets.IntSlider, "N (elem.)", "Elements of the surface", 0, 120, 2, "d"),
        "d1": (widgets.FloatSlider, "d₁ (m)", "From the HAP to the devices", 2, 14, 0.5, ".1f"),
        "beta": (widgets.FloatSlider, "β (expon.)", "Path-loss exponent of the surface links", 1.6, 4, 0.1, ".1f"),
        "vartheta": (widgets.FloatLogSlider, "ϑ (J/bit)", "Edge energy per offloaded bit", -10, -5, 0.1, ".1e"),
    }
    return {
        name: kind(
            value=getattr(table, "beta_ui" if name == "beta" else name),
            description=label, tooltip=tip, min=low, max=high, step=step, readout_format=digits, **common,
        )
        for name, (kind, label, tip, low, high, step, digits) in rows.items()
    }  # fmt: skip


def _entry(name: str) -> Any:
    """A box for one of the other parameters. It takes units, as a scenario file does."""
    default, (allowed, unit) = FIELDS[name].default, (FIELDS[name].metadata[key] for key in ("allowed", "unit"))
    common = {"description": name, "style": {"description_width": "138px"}, "layout": {"width": "auto", "flex": "none"}}
    if isinstance(allowed, tuple):
        return widgets.Dropdown(options=allowed, **common)
    ends = default if isinstance(default, tuple) else [default]
    text = "" if default is None else f"{' to '.join(f'{end:g}' for end in ends)} {unit}".strip()
    return widgets.Text(text, placeholder=HINTS.get(name, ""), continuous_update=False, **common)


class Explorer(widgets.HBox):
    """Sliders beside a picture. `controls` holds the widgets by parameter name, and `outcome` what is shown.

    Updates run in the kernel's own message loop, one after another, so the last move always wins.
    """

    def __init__(self) -> None:
        sliders = _sliders()
        hardware_first = dict.fromkeys(["phase_bits", "harvester_sensitivity", "max_hap_power", "reflections", *FIELDS])
        others = {name: _entry(name) for name in hardware_first if name not in (*sliders, "beta_ui", "beta_ia")}
        self.controls = sliders | others
        self.method = widgets.ToggleButtons(
            options=[("Joint method", "joint"), ("Paper's method", "paper")], style={"button_width": "126px"}
        )
        self.buttons = {
            "New draw": self._button("New draw", "Other positions, fading and tasks", self.new_draw),
            "Pin": self._button("Pin", "Keep this result to compare the next with", self.toggle_pin),
            "Reset": self._button("Reset", "Return to Table I", self.reset),
        }
        self.words = widgets.HTML(layout={"min_height": "38px"}).add_class("iw-words")
        self.status = widgets.HTML().add_class("iw-status")
        self.code = widgets.HTML().add_class("iw-code")
        self.picture = widgets.Image(format="png", layout={"width": "100%", "max_width": "760px", "margin": "0"})
        self._frame = widgets.Box([self.picture])  # restyling the image itself would reload it
        self.seed = 0
        self.outcome: Outcome | None = None
        self.pinned: Outcome | None = None
        self._dashboard, self._resetting = Dashboard(), False
        self._defaults = {control: control.value for control in [*self.controls.values(), self.method]}

        main = [*sliders.values(), self.method, widgets.HBox(list(self.buttons.values())), self.code]
        pages = [widgets.VBox(main), widgets.VBox(list(others.values()), layout={"max_height": "380px"})]
        tabs = widgets.Tab(pages, titles=["Sliders", "More parameters"])
        left = widgets.VBox([tabs, self.status, widgets.HTML(STYLE)], layout={"flex": "0 0 315px"})
        right = widgets.VBox([self.words, self._frame], layout={"flex": "1 1 auto", "padding": "0 0 0 8px"})
        super().__init__([left, right])
        self.add_class("iw-explorer")
        for control in self._defaults:
            control.observe(lambda change: self.update(), "value")
        self.update()

    @staticmethod
    def _button(label: str, tooltip: str, action: Callable[[], None]) -> widgets.Button:
        button = widgets.Button(description=label, tooltip=tooltip, layout={"width": "auto", "flex": "1"})
        button.on_click(lambda button: action())
        return button

    def _read_params(self) -> Params:
        values = {name: parse_value(name, control.value) for name, control in self.controls.items()}
        # Sliders send 0.30000000000000004; use the digits that they display.
        values |= {name: round(values[name], 2) for name in ("tau", "d1", "beta")}
        return Params().replace(**values | {"vartheta": float(f"{values['vartheta']:.1e}")})

    def update(self) -> None:
        """Solve the present setting and show it, or show why it cannot be solved."""
        if self._resetting:
            return
        self.status.value = "<b>Solving…</b>"
        self._frame.add_class("iw-stale")
        try:
            self.outcome = Outcome(self._read_params(), self.method.value, self.seed)
            self._show(self.outcome)
        except (ValueError, ArithmeticError, MemoryError) as error:
            self.outcome, self.code.value = None, ""
            self.words.value = f'<b style="color: var(--jp-error-color1, red)">{html.escape(str(error))}</b>'
        finally:
            self.status.value = f"Draw {self.seed}" if self.outcome else "No solution. Change a setting, or reset."

    def _show(self, outcome: Outcome) -> None:
        self.picture.value = self._dashboard.render(outcome, self.pinned)
        lines = [html.escape(outcome.words())]
        if "without_irs" in outcome.causes:
            lines.append(html.escape(f"Without it, {outcome.causes['without_irs']}."))
        if self.pinned:
            lines.append(f'<span style="color: {PINNED}">▬ {html.escape(outcome.versus(self.pinned))}</span>')
        self.words.value = "<br>".join(lines)
        self.code.value = f"<pre>{html.escape(outcome.code())}</pre>"
        self._frame.remove_class("iw-stale")

    def new_draw(self) -> None:
        """Move on to the next seed."""
        self.seed += 1
        self.update()

    def toggle_pin(self) -> None:
        """Pin the result on screen, or release the pin."""
        self.pinned = None if self.pinned else self.outcome
        self.buttons["Pin"].description = "Unpin" if self.pinned else "Pin"
        if self.outcome:
            self._show(self.outcome)

    def reset(self) -> None:
        """Return to Table I, the joint method and the first draw. A pin stays."""
        self._resetting, self.seed = True, 0
        for control, value in self._defaults.items():
            control.value = value
        self._resetting = False
        self.update()

    def __repr__(self) -> str:
        return "Explorer (run this cell in JupyterLab to see the sliders)"


def explore() -> Explorer:
    """The slider explorer. Make it the last line of a notebook cell."""
    return Explorer()

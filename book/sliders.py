"""Sliders that need no kernel: a picture for each position, and HTML that static/sliders.js brings to life."""

import html
import json
from pathlib import Path
from typing import NamedTuple

import nbformat
import numpy as np

from irswpmec.display.style import Picture
from irswpmec.explorer.controls import SLIDERS
from irswpmec.explorer.dashboard import Dashboard
from irswpmec.explorer.outcome import Outcome
from irswpmec.model.params import Params
from irswpmec.solvers.problem import SCHEMES

from .solutions import output_of

FOLDER = "_sliders"  # of the pictures, in the site
DASHBOARD = (
    "Plots of each scheme's energy, of that energy along the slider, of where the devices are, "
    "and of the gains and powers on each sub-band."
)


class Stop(NamedTuple):
    """One position of a slider."""

    value: str
    picture: bytes  # PNG
    description: str  # of the picture, for a reader who cannot see it
    words: str = ""


class Slider(NamedTuple):
    label: str
    stops: list[Stop]
    start: int = 0


def _lesson_stop(label: str, value: float, figure: Picture) -> Stop:
    plots = [f"{axes.get_ylabel()} against {axes.get_xlabel()}" for axes in figure.axes if axes.get_xlabel()]
    return Stop(f"{value:g}", figure._repr_png_(), f"Plot of {', and of '.join(plots)}. {label}: {value:g}.")


def lesson_slider(path: Path) -> Slider:
    """Run a lesson up to its slider, and draw each position."""
    names: dict = {}
    for cell in nbformat.read(path, 4).cells:
        if cell.source.startswith("slider("):
            label, values, draw = eval(cell.source, names | {"slider": lambda *arguments: arguments})
            return Slider(label, [_lesson_stop(label, value, draw(value)) for value in values])
        if cell.cell_type == "code":
            output_of(cell.source, names)
    raise ValueError(f"{path} has no cell that starts with slider(")


def explorer_sliders() -> list[Slider]:
    """The explorer's five sliders. Each moves alone, from Table I."""
    table_one, sliders = Outcome(Params(), "joint", seed=0), []
    for name, control in SLIDERS.items():
        dashboard, stops = Dashboard(), []
        outcomes = [Outcome(Params().replace(**{name: value}), "joint", seed=0) for value in control.stops]
        curve = np.array([[outcome.solutions[scheme].energy for scheme in SCHEMES] for outcome in outcomes])
        for value, outcome in zip(control.stops, outcomes, strict=True):
            picture = dashboard.render(outcome, None, name, curve)
            stops.append(Stop(f"{value:g}", picture, f"{DASHBOARD} {control.label}: {value:g}.", outcome.words()))
        sliders.append(Slider(control.label, stops, control.stops.index(table_one.value_of(name))))
    return sliders


def as_html(sliders: list[Slider], page: Path, pictures: Path) -> str:
    """Write the pictures into the folder `pictures`, and return the HTML for the page at this path in the site."""
    to_pictures = "../" * len(page.parent.parts) + FOLDER
    controls, first = [], {}
    for number, slider in enumerate(sliders):
        stops = []
        for place, stop in enumerate(slider.stops):
            name = f"{page.stem}-{number}-{place}.png"
            (pictures / name).write_bytes(stop.picture)
            stops.append(stop._asdict() | {"picture": f"{to_pictures}/{name}"})
        start = stops[slider.start]
        first = first or start
        controls.append(
            f"<label><span>{html.escape(slider.label)}: <b>{start['value']}</b></span>"
            f'<input type="range" min="0" max="{len(stops) - 1}" value="{slider.start}" autocomplete="off" '
            f'aria-valuetext="{start["value"]}" data-stops="{html.escape(json.dumps(stops))}"></label>'
        )
    words = html.escape(" ".join(first["words"].split()))
    return (
        f'<div class="sliders"><div class="controls">{"".join(controls)}</div>'
        f'<img src="{first["picture"]}" alt="{html.escape(first["description"])}">'
        f'<p aria-live="polite">{words}</p></div>'
    )

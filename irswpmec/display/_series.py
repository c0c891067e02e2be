"""The look of each series. A series keeps its look in all axes of a figure, and no other series there has it."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import matplotlib
import pandas as pd
from matplotlib.axes import Axes

from ..model.validation import require_known
from .style import JOINT, OTHER_COLOURS, SCHEME_NAMES, line_style

METHOD_NAMES = {"paper": "paper's method", "joint": "joint method", "bound": "lower bound"}
_SPARE_COLOURS = (*OTHER_COLOURS, "#882255", "#4B2E83", "#7A5C00", "#00585E")

Series = tuple[str, str]  # a scheme, and the label of a method
Labels = Mapping[Series, str]


@dataclass
class _Drawn:
    series: Series
    label: str | None  # the user's own text for the legend
    look: dict[str, Any]  # our choice
    colour: Any  # the one in use, which may come from the user's style


_DRAWN_IN: WeakKeyDictionary[Any, list[_Drawn]] = WeakKeyDictionary()  # for each figure


def legend_text(scheme: str, method: str, labels: Labels) -> str:
    """The user's label of a series, or else its scheme and method in words."""
    name = "paper's method, aligned" if method == "paper_aligned" else METHOD_NAMES.get(method, str(method))
    name = name.replace("$", r"\$")  # a method's name is text, not mathematics
    return labels.get((scheme, method), f"{SCHEME_NAMES[scheme]}, {name}")


def _usual_look(scheme: str, method: str, all_series: list[Series]) -> dict[str, Any] | None:
    """The paper's method has its scheme's look, and so has the joint method when it is alone. Bounds are dotted.

    The aligned start counts as the paper's method, unless the random start is plotted too.
    """
    own = list(SCHEME_NAMES).index(scheme)
    papers_method = "paper" if any(other == "paper" for _, other in all_series) else "paper_aligned"
    if method == "bound":
        return line_style(own, marker="", linestyle=":")
    if method == "joint" and (scheme, papers_method) in all_series:
        return line_style(JOINT if scheme == "with_irs" else own, markerfacecolor="none", linewidth=0.9)
    return line_style(own) if method in (papers_method, "joint") else None


def _free_look(usual: dict[str, Any] | None, drawn: list[_Drawn]) -> dict[str, Any]:
    taken = [each.look for each in drawn]
    if usual and usual not in taken:
        return usual
    spares = [
        line_style(JOINT + 1 + place, color=colour)
        for place, colour in zip(range(len(taken) + 1), itertools.cycle(_SPARE_COLOURS), strict=False)
    ]
    return next((look for look in spares if look not in taken), spares[-1])


def _free_colour(axes: Axes, drawn: list[_Drawn]) -> Any:
    """The axes' next colour that no other series has. Only drawing a line makes matplotlib tell its next colour."""
    for _ in range(len(matplotlib.rcParams["axes.prop_cycle"]) + 1):
        (line,) = axes.plot([], [])
        line.remove()
        if line.get_color() not in [each.colour for each in drawn]:
            break
    return line.get_color()


def series_styles(axes: Axes, summary: pd.DataFrame, labels: Labels, own_colours: bool = False) -> dict[Series, dict]:
    """The arguments of `plot` for each series. With `own_colours`, the colours come from the user's style."""
    drawn = _DRAWN_IN.setdefault(axes.figure.figure, [])  # the whole figure, also from within a subfigure
    all_series = list(dict.fromkeys(zip(summary.scheme, summary.method, strict=True)))
    styles = {}
    for scheme, method in all_series:
        require_known("scheme", scheme, SCHEME_NAMES)
        # One method under two labels, as from two settings, is two series. matplotlib hides a label that starts with _.
        label = labels.get((scheme, method))
        label = None if not label or str(label).startswith("_") else label
        same = [each for each in drawn if each.series == (scheme, str(method))]
        entry = next((each for each in same if None in (label, each.label) or label == each.label), None)
        if entry is None:
            look = _free_look(_usual_look(scheme, method, all_series + [each.series for each in drawn]), drawn)
            colour = _free_colour(axes, drawn) if own_colours else look["color"]
            entry = _Drawn((scheme, str(method)), label, look, colour)
            drawn.append(entry)
        entry.label = entry.label or label
        styles[scheme, method] = entry.look | {"color": entry.colour, "label": legend_text(scheme, method, labels)}
    return styles

"""The look of each series. It follows from the curves that the figure holds now, and from nothing else."""

from collections.abc import Mapping
from itertools import takewhile
from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import TABLEAU_COLORS, to_rgba

from .style import JOINT, OTHER_COLOURS, SCHEME_NAMES, line_style

_SPARE_COLOURS = (*OTHER_COLOURS, "#882255", "#4B2E83", "#7A5C00", "#00585E")


def _usual_look(scheme: str, method: str, all_series: list[tuple]) -> dict | None:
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


def _earlier_curve(series: tuple, label: str | None, in_figure: list[dict], in_axes: list[dict]) -> dict | None:
    """A curve of this series whose look the new one can share without misleading. One with the same label is best."""
    taken = [curve["look"] for curve in in_axes if label is None or curve["label"] != label]
    taken += [curve["look"] for curve in in_figure if label and curve["label"] not in (None, label)]
    free = [curve for curve in in_figure if curve["series"] == series and curve["look"] not in taken]
    return min(free, key=lambda curve: label is not None and curve["label"] != label, default=None)


def _new_curve(usual: dict | None, in_figure: list[dict], palette: list) -> dict:
    """The usual look if it is free, or else the first spare one that is. A `palette` gives its first free colour."""
    taken = [curve["look"] for curve in in_figure]
    spares = [line_style(JOINT + 1 + i, color=_SPARE_COLOURS[i % len(_SPARE_COLOURS)]) for i in range(len(taken) + 1)]
    look = next((each for each in [usual, *spares] if each and each not in taken), spares[-1])
    return {"look": look, "colour": min(palette, key=lambda each: _uses(each, in_figure), default=look["color"])}


def _uses(colour: Any, curves: list[dict]) -> int:
    return sum(to_rgba(curve["colour"]) == to_rgba(colour) for curve in curves)


def _next_style(axes: Axes) -> tuple:
    (line,) = axes.plot([], [])  # only drawing a line makes matplotlib tell the axes' next style
    line.remove()
    return line.get_color(), line.get_linestyle(), line.get_marker(), line.get_linewidth()


def _own_colours(axes: Axes) -> list:
    """One whole turn of the axes' cycle of colours, from the next one on. Empty if it is matplotlib's usual cycle."""
    turn = [_next_style(axes)]
    while str(style := _next_style(axes)) != str(turn[0]):  # as text, because a colour may be an array
        turn.append(style)
    # We are now one step past the start, so the rest of a second turn leads back to it.
    colours = [turn[0][0], *(_next_style(axes)[0] for _ in turn[1:])]
    return [] if set(map(to_rgba, colours)) == set(map(to_rgba, TABLEAU_COLORS)) else colours


def choose_curves(axes: Axes, all_series: list[tuple], labels: Mapping, in_users_style: bool) -> list[dict]:
    """A curve for each (scheme, method): a dictionary of its `series`, the user's `label`, its `look` and its `colour`.

    The line that is drawn for a curve must hold it, as its attribute `irswpmec_curve`.
    In the user's style, the series keep our colours only if the axes have none of their own.
    """
    # These are the axes of the whole figure, also from a subfigure, and their insets.
    all_axes = dict.fromkeys([*(each for top in axes.figure.figure.axes for each in (top, *top.child_axes)), axes])
    in_figure = [line.irswpmec_curve for each in all_axes for line in each.lines if hasattr(line, "irswpmec_curve")]
    in_axes = [line.irswpmec_curve for line in axes.lines if hasattr(line, "irswpmec_curve")]
    palette = _own_colours(axes) if in_users_style else []
    for scheme, method in all_series:
        series, text = (scheme, str(method)), str(labels.get((scheme, method)) or "_")
        label = None if text.startswith("_") else text  # matplotlib leaves such a text out of the legend
        usual = _usual_look(scheme, method, all_series + [other["series"] for other in in_figure])
        curve = _earlier_curve(series, label, in_figure, in_axes) or _new_curve(usual, in_figure, palette)
        in_figure.append(curve | {"series": series, "label": label})
    # We move the axes' cycle past the colours in use, so that a line that the user adds gets a free one.
    for _ in takewhile(lambda colour: _uses(colour, in_figure), palette):
        _next_style(axes)
    return in_figure[-len(all_series) :]

"""The look of each series. A series keeps its look in all axes of a figure, and no other series there has it."""

from collections.abc import Mapping
from weakref import WeakKeyDictionary

import matplotlib
from matplotlib.axes import Axes

from .style import JOINT, OTHER_COLOURS, SCHEME_NAMES, line_style

_SPARE_COLOURS = (*OTHER_COLOURS, "#882255", "#4B2E83", "#7A5C00", "#00585E")
# For each figure, the style of each (scheme, method, the user's label or None) that it shows.
_STYLES_IN: WeakKeyDictionary = WeakKeyDictionary()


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


def _new_style(axes: Axes, usual: dict | None, taken: list[dict], own_colours: bool) -> dict:
    """The usual look if it is free, and otherwise the first spare one that is."""
    spares = [line_style(JOINT + 1 + i, color=_SPARE_COLOURS[i % len(_SPARE_COLOURS)]) for i in range(len(taken) + 1)]
    looks = [each["look"] for each in taken]
    look = next((each for each in [usual, *spares] if each and each not in looks), spares[-1])
    if not own_colours:
        return {"look": look, "color": look["color"]}
    for _ in matplotlib.rcParams["axes.prop_cycle"]:
        (line,) = axes.plot([], [])  # only drawing a line makes matplotlib tell the axes' next colour
        line.remove()
        if line.get_color() not in [each["color"] for each in taken]:
            break
    return {"look": look, "color": line.get_color()}


def series_styles(axes: Axes, all_series: list[tuple], labels: Mapping, own_colours: bool) -> dict[tuple, dict]:
    """The arguments of `plot` for each (scheme, method). With `own_colours`, the user's style gives the colours."""
    known, styles = _STYLES_IN.setdefault(axes.figure.figure, {}), {}  # the whole figure, also from a subfigure
    for scheme, method in all_series:
        # One method under two labels, as from two settings, is two series. Without a label, it matches either.
        series, text = (scheme, str(method)), str(labels.get((scheme, method)) or "_")
        label = None if text.startswith("_") else text  # matplotlib leaves such a text out of the legend
        matches = [key for key in known if key[:2] == series and (None in (label, key[2]) or label == key[2])]
        if matches:
            style, label = known.pop(matches[0]), matches[0][2] or label  # a series keeps the first label that it got
        else:
            usual = _usual_look(scheme, method, all_series + [other[:2] for other in known])
            style = _new_style(axes, usual, list(known.values()), own_colours)
        known[*series, label] = style
        styles[scheme, method] = style["look"] | {"color": style["color"]}
    return styles

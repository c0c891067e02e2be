"""Plotting helpers that keep the cells of a lesson or a study about the subject."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import ipywidgets as widgets
import numpy as np
from matplotlib.axes import Axes

from .style import Picture, fill_band, legend_on_top, named_style, styled


@styled
def panels(*labels: tuple[str, str]) -> tuple[Picture, list[Axes]]:
    """A figure with one panel for each (x label, y label)."""
    figure = Picture(min(7.16, 2 + 2.8 * len(labels)), 2.7)
    axes = list(np.ravel(figure.subplots(1, len(labels))))
    for panel, (xlabel, ylabel) in zip(axes, labels, strict=True):
        panel.set(xlabel=xlabel, ylabel=ylabel)
        if xlabel in ("Sub-band", "Tap", "Step", "Iteration"):
            panel.locator_params(axis="x", integer=True)
    return figure, axes


@styled
def curves(axes: Axes, x: Any, series: Mapping[str, Any], **style: Any) -> None:
    """Add named curves over a common x."""
    for name, y in series.items():
        axes.plot(x, y, label=name, **named_style(name, len(axes.lines), **style))
    axes.legend(frameon=True, framealpha=0.85, edgecolor="none")


@styled
def band(axes: Axes, x: Any, estimates: Any, label: str) -> None:
    """Add a curve with its interval, from a (value, low, high) for each x. The label sets its style."""
    value, low, high = np.transpose(estimates)
    style = named_style(label, len(axes.lines))
    axes.plot(x, value, label=label, **style)
    fill_band(axes, x, low, high, style["color"])
    axes.legend()


def letter_panels(figure: Picture, columns: int = 3) -> None:
    """Name the panels (a), (b) and so on, and move their legends above them."""
    for letter, axes in zip("abc", figure.axes, strict=False):
        axes.set_title(f"({letter})", loc="left", fontsize=9)
    legend_on_top(figure, columns)


class _Interactive(widgets.VBox):
    def __repr__(self) -> str:
        return "A slider (run this cell in JupyterLab to use it)"


def slider(label: str, values: Sequence, picture: Callable[[Any], Picture]) -> widgets.VBox:
    """Show `picture(value)` under a slider that fires on release."""
    control = widgets.SelectionSlider(
        options=list(values), description=label, continuous_update=False, style={"description_width": "initial"}
    )
    control.layout.width = "450px"
    image = widgets.Image(value=picture(control.value)._repr_png_(), format="png", layout={"align_self": "flex-start"})
    control.observe(lambda change: setattr(image, "value", picture(change["new"])._repr_png_()), "value")
    return _Interactive([control, image])

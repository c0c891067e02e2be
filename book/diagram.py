"""Draw docs/system.png: the scene, and one time block. Run it with `python -m book.diagram`."""

from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import FancyBboxPatch, Rectangle

from irswpmec.display.style import OTHER_COLOURS, Picture, styled

OFFLOADING, CHARGING = "#A8497F", OTHER_COLOURS[0]


def label(axes: Axes, x: float, y: float, text: str, **style: Any) -> None:
    axes.text(x, y, text, **{"ha": "center", "va": "center"} | style)


def box(axes: Axes, x: float, y: float, width: float, height: float, text: str) -> None:
    corner = x - width / 2, y - height / 2
    axes.add_patch(FancyBboxPatch(corner, width, height, "round,pad=0.03", facecolor="0.95", edgecolor="0.3"))
    label(axes, x, y, text)


def arrow(axes: Axes, start: tuple, end: tuple, colour: str, style: str = "-|>", **line: Any) -> None:
    axes.annotate("", end, start, arrowprops={"arrowstyle": style, "color": colour, "linewidth": 1.5} | line)


def draw_scene(axes: Axes) -> None:
    box(axes, 1.05, 3.75, 1.9, 1.1, "Hybrid access point\n(HAP), with\nan edge server")
    for row in range(3):
        box(axes, 9.3, 3.3 + 0.45 * row, 1.1, 0.28, f"device {2 - row}")
    for element in range(8):
        axes.add_patch(Rectangle((6.2 + 0.22 * element, 5.3), 0.18, 0.3, color="0.35"))
    label(axes, 7.05, 5.85, "Intelligent reflecting surface (IRS), N elements")

    arrow(axes, (2.1, 3.75), (8.65, 3.75), CHARGING, linewidth=0.9)
    arrow(axes, (8.65, 3.5), (2.1, 3.5), OFFLOADING, linewidth=0.9, linestyle="--")
    axes.add_patch(Rectangle((4.9, 3.25), 0.25, 0.8, facecolor="0.85", edgecolor="0.5", hatch="////", zorder=4))
    label(axes, 5.0, 3.0, "obstructed direct link")

    arrow(axes, (2.1, 4.3), (6.4, 5.25), CHARGING)
    arrow(axes, (7.7, 5.25), (8.85, 4.45), CHARGING)
    arrow(axes, (8.65, 4.28), (7.3, 5.22), OFFLOADING, linestyle="--")
    arrow(axes, (6.85, 5.15), (2.1, 4.08), OFFLOADING, linestyle="--")
    label(axes, 3.9, 4.98, "energy", color=CHARGING)
    label(axes, 5.7, 4.58, "data", color=OFFLOADING)


def draw_block(axes: Axes) -> None:
    start, switch, end = 0.1, 3.3, 9.9
    for left, right, bottom, height, colour, text in (
        (start, switch, 0.75, 1.1, CHARGING, "Charging, by wireless\nenergy transfer (WET)"),
        (switch, end, 1.3, 0.55, "0.5", "Computing: each device computes a part of its task,"),
        (switch, end, 0.75, 0.55, OFFLOADING, "and offloads the rest on sub-bands of its own"),
    ):
        axes.add_patch(Rectangle((left, bottom), right - left, height, facecolor=(colour, 0.18), edgecolor="0.3"))
        label(axes, (left + right) / 2, bottom + height / 2, text)
    for left, right, text in ((start, switch, "τT"), (switch, end, "(1 − τ)T")):
        arrow(axes, (left, 0.52), (right, 0.52), "0.3", "<->", linewidth=1)
        label(axes, (left + right) / 2, 0.25, text)
    label(axes, start, 2.12, "One time block, of length T", ha="left", weight="bold")
    label(axes, start, 5.85, "The scene", ha="left", weight="bold")


@styled
def main() -> None:
    figure = Picture(height=4.0)
    axes = figure.subplots()
    axes.set(xlim=(0, 10), ylim=(0, 6.1))
    axes.set_axis_off()
    draw_scene(axes)
    draw_block(axes)
    figure.savefig(Path(__file__).parents[1] / "docs/system.png", dpi=130)


if __name__ == "__main__":
    main()

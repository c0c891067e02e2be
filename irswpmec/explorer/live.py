"""What makes the explorer feel live: axes that hold still, quick repainting, and work that can be interrupted."""

import asyncio
import io
import sys
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

HEADROOM = 0.25  # of the data's span, added when limits are fitted, so that small moves need no new ones
PAUSE = 0.003  # seconds between pieces of work, in which the kernel reads what the browser sent


def steady_limits(
    limits: tuple[float, float] | None,
    values: Any,
    least_fill: float,
    *,
    from_zero: bool = False,
    least_span: float = 0,
) -> tuple[float, float]:
    """The same limits, unless the values leave them or shrink below the part `least_fill` of them.

    Nearly equal values get `least_span` around them, so that the ticks differ in the few digits that they show.
    """
    values = np.asarray(values, float)
    values = values[np.isfinite(values)]
    if not values.size or (from_zero and not values.any()):
        return limits or (0, 1)
    low, high = 0 if from_zero else values.min(), values.max()
    missing = max(least_span - (high - low), 0)
    low, high = low - missing / 2, high + missing / 2
    span = high - low or 1
    if limits and limits[0] <= low and high <= limits[1] and span >= least_fill * (limits[1] - limits[0]):
        return limits
    return (0, high + HEADROOM * span) if from_zero else (low - HEADROOM * span / 2, high + HEADROOM * span / 2)


class Painter:
    """Turns a figure into PNG. Its axes, ticks and titles are drawn again only when one of them has changed."""

    def __init__(self, figure: Figure) -> None:
        self.figure, self.canvas = figure, FigureCanvasAgg(figure)
        self.frame: tuple = ()
        self.background: Any = None

    def png(self, labels: Any) -> bytes:
        """`labels` stands for whatever else the background shows. Artists marked as animated are drawn on top."""
        frame = (labels, *((axes.get_xlim(), axes.get_ylim()) for axes in self.figure.axes))
        if frame != self.frame:
            self.canvas.draw()
            self.frame, self.background = frame, self.canvas.copy_from_bbox(self.figure.bbox)
        self.canvas.restore_region(self.background)
        for axes in self.figure.axes:
            for artist in axes.get_children():
                if artist.get_animated():
                    axes.draw_artist(artist)
        buffer = io.BytesIO()
        Image.fromarray(np.asarray(self.canvas.buffer_rgba())).convert("RGB").save(buffer, "png", compress_level=1)
        return buffer.getvalue()


class LatestWork:
    """Runs one job at a time, piece by piece. A new job replaces the old one, so jobs never queue up."""

    def __init__(self) -> None:
        self._pieces: Iterator | None = None
        self._scheduled = False
        self._lock = threading.RLock()  # a kernel may handle the browser's messages in a thread of their own

    def run_now(self, pieces: Iterator) -> None:
        """Finish the job before returning."""
        with self._lock:
            self._pieces = None
            for _ in pieces:
                pass

    def run_soon(self, pieces: Iterator) -> None:
        """Run the job between the kernel's messages. Colab may not show such updates, so there it runs now."""
        try:
            loop = None if "google.colab" in sys.modules else asyncio.get_running_loop()
        except RuntimeError:
            loop = None
        if loop is None:
            return self.run_now(pieces)
        with self._lock:
            self._pieces = pieces
            if not self._scheduled:
                self._scheduled = True
                loop.call_later(PAUSE, self._run_a_piece, loop)

    def _run_a_piece(self, loop: asyncio.AbstractEventLoop) -> None:
        with self._lock:
            self._scheduled = False
            for _ in self._pieces or ():
                self._scheduled = True
                loop.call_later(PAUSE, self._run_a_piece, loop)
                break

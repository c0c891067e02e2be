"""The time of `irswpmec figures`, against the release.

A shared machine's speed drifts by more than the difference that we want to see. So the two runs take turns, a few
seconds at a time, and each is paused while the other works.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import psutil

from .measuring import release_folder

TURN_SECONDS = 3


class Run:
    """One paused `irswpmec figures`, and the seconds that it has run."""

    def __init__(self, source: Path, folder: Path) -> None:
        folder.mkdir(exist_ok=True)
        self.log, self.seconds = folder / "log", 0.0
        environment = os.environ | {"PYTHONPATH": str(source), "IRSWPMEC_CACHE": str(folder / "cache")}
        with open(self.log, "w", encoding="utf-8") as log:
            command = [sys.executable, "-m", "irswpmec", "figures"]
            # The system hangs up on paused processes that share a session with a shell that exits.
            self.process = psutil.Popen(command, cwd=folder, env=environment, stdout=log, start_new_session=True)
        self._tell_all(psutil.Process.suspend)

    def _tell_all(self, action: Callable) -> None:
        for process in [self.process, *self.process.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                action(process)

    def close(self) -> None:
        """Leave no paused process behind after an error or Ctrl-C."""
        if self.process.is_running():
            self._tell_all(psutil.Process.kill)

    def take_turn(self, seconds: float) -> None:
        start = time.perf_counter()
        self._tell_all(psutil.Process.resume)
        try:
            if self.process.wait(seconds):
                raise subprocess.CalledProcessError(self.process.returncode, "irswpmec figures")
        except psutil.TimeoutExpired:
            self._tell_all(psutil.Process.suspend)
        self.seconds += time.perf_counter() - start


def race(sources: dict[str, Path], folder: Path) -> list[float]:
    """The seconds that each source takes."""
    with ExitStack() as stack:
        runs = {name: stack.enter_context(closing(Run(source, folder / name))) for name, source in sources.items()}
        while unfinished := [name for name, run in runs.items() if run.process.returncode is None]:
            for name in unfinished:
                runs[name].take_turn(TURN_SECONDS)
    return [run.seconds for run in runs.values()]


def figures() -> Iterable[tuple]:
    sources = {"release": release_folder(), "today": Path(__file__).parents[1]}
    with tempfile.TemporaryDirectory() as folder:
        for cache in ("empty", "full"):
            release, today = race(sources, Path(folder))
            yield cache, f"{release:.0f}", f"{today:.0f}", f"{today / release:.2f}"

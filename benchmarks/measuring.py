"""What the benchmarks share: timing, memory, tables, and a copy of the release to compare with."""

import atexit
import functools
import importlib.util
import io
import shutil
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path
from types import ModuleType

import numpy as np

RELEASE = "96874d3"
PASSES = 4


def roughly(value: float, digits: int = 1) -> str:
    """Times move by 15 % between runs, so a ratio of two keeps only one digit."""
    return f"{float(f'{value:.{digits}g}'):g}"


def show(title: str, header: str, rows: Iterable[Iterable]) -> None:
    print(f"\n## {title}\n\n| {header} |\n|{'---|' * (header.count('|') + 1)}")
    try:
        for row in rows:
            print(f"| {' | '.join(map(str, row))} |", flush=True)
    except FileNotFoundError as error:
        print(f"\nThe rest was not measured: {error}")


@functools.cache
def release_folder() -> Path:
    """The files of the release, taken from this clone's history."""
    command = ["git", "archive", "--format=zip", RELEASE]
    archive = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True)
    if archive.returncode:
        raise FileNotFoundError(f"this clone lacks commit {RELEASE}; fetch the whole history")
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
    return folder


@functools.cache
def release() -> ModuleType:
    """The released package, imported beside today's under another name."""
    spec = importlib.util.spec_from_file_location("released", release_folder() / "irswpmec/__init__.py")
    sys.modules["released"] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def timed(jobs: list[tuple[Callable, list]]) -> list[tuple[float, list]]:
    """Each function's mean seconds per instance, and its results. All get equally many instances.

    They take turns on each one, so that drift hits all alike, and the fastest of the passes counts.
    """
    seconds = np.empty((PASSES, len(jobs[0][1]), len(jobs)))
    results: list[dict] = [{} for _ in jobs]
    for turn, case, job in np.ndindex(seconds.shape):
        function, instances = jobs[job]
        start = time.perf_counter()
        results[job][case] = function(instances[case])
        seconds[turn, case, job] = time.perf_counter() - start
    return list(zip(seconds.min(axis=0).mean(axis=0), (list(found.values()) for found in results), strict=True))


def peak_megabytes(statement: str) -> float:
    """Peak resident memory of a new process that runs `statement`."""
    # Linux lets ru_maxrss survive exec, so a small go-between starts the process that is measured.
    launcher = (
        "import resource, subprocess, sys; subprocess.run([sys.executable, '-c', sys.argv[1]], check=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = subprocess.check_output([sys.executable, "-c", launcher, f"import irswpmec as iw; {statement}"])
    return int(peak) / (1e6 if sys.platform == "darwin" else 1e3)

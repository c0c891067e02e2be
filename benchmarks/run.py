"""Print the tables of docs/benchmarks.md. Times are compared only within this one run."""

import os
import platform
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from functools import partial
from unittest.mock import patch

import numpy as np

import irswpmec as iw
from tests.browser import SLIDERS, jupyterlab, nudge
from tests.reference import CASES, case_instance, geometric_mean

from .baselines import rebuilt, transcribed

PASSES = 4
DEFAULTS = [case_instance(case) for case in CASES if case["group"] == "default"]


def show(title: str, header: str, rows: Iterable[Iterable]) -> None:
    print(f"\n## {title}\n\n| {header} |\n|{'---|' * (header.count('|') + 1)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def timed(jobs: list[tuple[Callable, list[iw.Instance]]]) -> list[tuple[float, list]]:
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


def quality() -> Iterable[tuple]:
    for group in ("default", "varied", "no_surface", "small"):
        column = "energy" if group == "small" else "wet_energy"
        rows = []
        for case in (case for case in CASES if case["group"] == group):
            instance, best, best_wet = case_instance(case), case["best_energy"], case["best_wet_energy"]
            solutions = [iw.solve(instance, method=method) for method in ("paper", "joint")]
            assert all(iw.check(instance, solution).feasible for solution in solutions)
            bound = iw.lower_bound(instance)
            ratios = [getattr(solution, column) / case[f"best_{column}"] for solution in solutions]
            rows.append((*ratios, 100 * (best / bound - 1), best_wet / (bound - best + best_wet)))
        paper, joint, gap, wet_gap = np.transpose(rows)
        yield (
            f"`{group}` ({len(rows)})",
            "total" if group == "small" else "WET",
            f"{geometric_mean(paper):.3f}",
            f"{geometric_mean(joint):.3f}",
            f"{joint.max():.3f}",
            f"{gap.mean():.2f} %",
            f"{wet_gap.mean():.2f}",
        )


def speed() -> Iterable[tuple]:
    best = geometric_mean([case["best_wet_energy"] for case in CASES if case["group"] == "default"])
    contenders = [
        ("Algorithm 5, transcribed", transcribed, {"method": "paper"}),
        ("Algorithm 5, compact but rebuilt", rebuilt, {"method": "paper"}),
        ('`method="paper"`', nullcontext, {"method": "paper"}),
        *((f'`method="joint"`, effort {effort}', nullcontext, {"effort": effort}) for effort in (0.25, 1, 4)),
    ]

    def solver(context: Callable, options: dict, instance: iw.Instance) -> iw.Solution:
        with context():
            return iw.solve(instance, **options)

    jobs = [(partial(solver, context, options), DEFAULTS) for _, context, options in contenders]
    *runs, (bound_seconds, _) = timed([*jobs, (iw.lower_bound, DEFAULTS)])
    for (name, _, _), (seconds, found) in zip(contenders, runs, strict=True):
        wet = geometric_mean([solution.wet_energy for solution in found]) / best
        yield name, f"{1e3 * seconds:.0f}", *(f"{runs[index][0] / seconds:.1f}" for index in (0, 1)), f"{wet:.3f}"
    yield "`lower_bound`", f"{1e3 * bound_seconds:.0f}", "", "", ""


def scaling() -> Iterable[tuple]:
    sizes = [(3, 16, 30), (3, 16, 300), (3, 160, 30), (16, 256, 256)]
    settings = [iw.Params(n_devices=K, n_subbands=M, n_elements=N) for K, M, N in sizes]
    runs = timed([(iw.solve, [iw.draw(params, seed) for seed in range(4)]) for params in settings])
    for size, params, (seconds, _) in zip(sizes, settings, runs, strict=True):
        memory = peak_megabytes(f"instance = iw.draw(iw.{params!r}); iw.solve(instance); iw.lower_bound(instance)")
        yield *size, f"{seconds / runs[0][0]:.1f}", f"{memory:.0f}"


def sweep_memory() -> Iterable[tuple]:
    base = None
    for draws in (100, 1000):
        with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, IRSWPMEC_CACHE=folder):
            peak = peak_megabytes(f"iw.sweep(iw.Params(), 'n_elements', [50], {draws}, jobs=1, progress=False)")
            table = iw.sweep(iw.Params(), "n_elements", [50], draws)
        base = base or peak
        yield draws, f"{table.memory_usage(deep=True).sum() / 1e6:.2f}", f"{peak:.1f}", f"{peak / base:.3f}"


def explorer() -> Iterable[tuple]:
    try:
        with jupyterlab() as run:
            page = run("explorer")
            seconds = [nudge(page, name, key) for name in SLIDERS * 3 for key in ("ArrowRight", "ArrowLeft")]
        yield len(seconds), f"{np.median(seconds):.2f}", f"{max(seconds):.2f}"
    except FileNotFoundError as error:
        yield f"not measured: {error}", "", ""


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Solution may be inaccurate")  # from the transcribed baseline
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    show("Quality", "Cases | Energy | Paper | Joint | Joint, worst | Gap to the bound | WET over its bound", quality())
    show("Speed", "Solver | ms | Speed-up over transcribed | over compact | WET over best known", speed())
    show("Scaling", "K | M | N | Time over the first row | Peak memory (MB)", scaling())
    show("Memory of a sweep", "Draws | Table (MB) | Peak (MB) | Peak over the first row", sweep_memory())
    show("Explorer", "Slider moves | Median (s) | Slowest (s)", explorer())

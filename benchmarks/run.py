"""Print the tables of docs/benchmarks.md. Times are compared only within this one run."""

import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import nullcontext

import numpy as np

import irswpmec as iw
from tests.reference import CASES, case_instance, geometric_mean

from .baselines import rebuilt, transcribed

DEFAULTS = [case_instance(case) for case in CASES if case["group"] == "default"]


def show(title: str, header: str, rows: Iterable[Iterable]) -> None:
    print(f"\n## {title}\n\n| {header} |\n|{'---|' * (header.count('|') + 1)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def timed(function: Callable, instances: list[iw.Instance], repeats: int = 3) -> tuple[float, list]:
    """Seconds per instance, the least of several passes, and the results."""
    function(instances[0])
    passes = []
    for _ in range(repeats):
        start = time.perf_counter()
        results = [function(instance) for instance in instances]
        passes.append((time.perf_counter() - start) / len(instances))
    return min(passes), results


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
    baselines: list[float] = []
    for name, context, options in contenders:
        with context():
            seconds, found = timed(lambda instance, options=options: iw.solve(instance, **options), DEFAULTS)
        baselines.append(seconds)
        ratios = [f"{baseline / seconds:.1f}" for baseline in (baselines * 2)[:2]]
        wet = geometric_mean([solution.wet_energy for solution in found]) / best
        yield name, f"{1e3 * seconds:.0f}", ratios[0], ratios[1] if len(baselines) > 1 else "", f"{wet:.3f}"
    yield "`lower_bound`", f"{1e3 * timed(iw.lower_bound, DEFAULTS)[0]:.0f}", "", "", ""


def scaling() -> Iterable[tuple]:
    base = None
    for K, M, N in ((3, 16, 30), (3, 16, 300), (3, 160, 30), (16, 256, 256)):
        params = iw.Params(n_devices=K, n_subbands=M, n_elements=N)
        seconds, _ = timed(iw.solve, [iw.draw(params, seed) for seed in range(4)])
        base = base or seconds
        memory = peak_megabytes(f"instance = iw.draw(iw.{params!r}); iw.solve(instance); iw.lower_bound(instance)")
        yield K, M, N, f"{seconds / base:.1f}", f"{memory:.0f}"


if __name__ == "__main__":
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    show("Quality", "Cases | Energy | Paper | Joint | Joint, worst | Gap to the bound | WET over its bound", quality())
    show("Speed", "Solver | ms | Speed-up over transcribed | over compact | WET over best known", speed())
    show("Scaling", "K | M | N | Time over the first row | Peak memory (MB)", scaling())

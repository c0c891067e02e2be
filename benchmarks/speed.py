"""Time and memory. Times are compared only within one run."""

import os
import tempfile
import time
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from functools import partial
from unittest.mock import patch

import numpy as np
from playwright.sync_api import TimeoutError as BrowserTimeout

import irswpmec as iw
from irswpmec.solvers.solve import one_thread
from notebooks import paper_in_one_file as one_file
from tests.browser import SLIDERS, chromium, explorer_page, jupyterlab, nudge
from tests.reference import geometric_mean, one_file_arguments

from .measuring import peak_megabytes, release, roughly, timed

LOADS = 40
SEEDS = range(1000, 1012)  # draws on which no solver was developed


def solvers() -> Iterable[tuple]:
    instances = [iw.draw(iw.Params(), seed) for seed in SEEDS]
    joint = geometric_mean([iw.solve(instance).wet_energy for instance in instances])
    jobs = {
        "`paper_in_one_file.py`": (lambda given: one_file.solve(*given), list(map(one_file_arguments, instances))),
        '`method="paper"`': (partial(iw.solve, method="paper"), instances),
    }
    for effort in (0.25, 1, 4):
        jobs[f'`method="joint"`, effort {effort}'] = partial(iw.solve, effort=effort), instances
    with one_thread():
        *runs, (bound_seconds, _) = timed([*jobs.values(), (iw.lower_bound, instances)])
    (one_file_seconds, _), (paper_seconds, _), *_ = runs
    for name, (seconds, found) in zip(jobs, runs, strict=True):
        wet = geometric_mean([solution.wet_energy for solution in found]) / joint
        speed_ups = roughly(one_file_seconds / seconds), roughly(paper_seconds / seconds)
        yield name, roughly(1e3 * seconds, 2), *speed_ups, f"{wet:.3f}"
    yield "`lower_bound`", roughly(1e3 * bound_seconds, 2), "", "", ""


def against_the_release() -> Iterable[tuple]:
    """For developers: whether a change has slowed anything down. The manual does not print this table."""
    calls = {
        "joint": (lambda package: package.solve, SEEDS),
        "paper": (lambda package: partial(package.solve, method="paper"), SEEDS),
        "quick bound": (lambda package: package.lower_bound, SEEDS),
        "tight bound": (lambda package: partial(package.lower_bound, tight=True), SEEDS[:2]),
    }
    for name, (function_of, seeds) in calls.items():
        jobs = [(function_of(each), [each.draw(each.Params(), seed) for seed in seeds]) for each in (release(), iw)]
        (before, _), (now, _) = timed(jobs)
        yield name, f"{1e3 * before:.1f}", f"{1e3 * now:.1f}", f"{now / before:.2f}"


def complete() -> Iterable[tuple]:
    for changes in ({}, {"circuit_power": 1e-6}, {"cpu_exponent": 3}):
        instances = [iw.draw(iw.Params(**changes), seed) for seed in SEEDS]
        solved = [(instance, iw.solve(instance)) for instance in instances]
        given = [(instance, own.wet_reflection, own.offload_reflection, own.assignment) for instance, own in solved]
        free, assigned = (lambda each: iw.complete(*each[:3])), (lambda each: iw.complete(*each))
        (one_solve, _), *runs = timed([(iw.solve, instances), (free, given), (assigned, given)])
        yield f"`{iw.Params(**changes)}`", *(roughly(seconds / one_solve) for seconds, _ in runs)


def throughput() -> Iterable[tuple]:
    instances = [iw.draw(iw.Params(), seed) for seed in SEEDS]
    limited = [instance.with_params(max_hap_power=1.0) for instance in instances]
    (one_solve, _), (seconds, _) = timed([(iw.solve, instances), (iw.max_throughput, limited)])
    yield roughly(1e3 * one_solve, 2), roughly(1e3 * seconds, 2), roughly(seconds / one_solve)


def scaling() -> Iterable[tuple]:
    sizes = [(3, 16, 30), (3, 16, 300), (3, 160, 30), (3, 256, 1024), (16, 256, 256)]
    settings = [iw.Params(n_devices=K, n_subbands=M, n_elements=N) for K, M, N in sizes]
    runs = timed([(iw.solve, [iw.draw(params, seed) for seed in range(3)]) for params in settings])
    for size, params, (seconds, _) in zip(sizes, settings, runs, strict=True):
        start = f"instance = iw.draw(iw.{params!r}); "
        joint = peak_megabytes(start + "iw.solve(instance); iw.lower_bound(instance)")
        paper = peak_megabytes(start + "iw.solve(instance, method='paper')")
        yield *size, roughly(seconds / runs[0][0]), f"{joint:.0f}", f"{paper:.0f}"


def sweep_memory() -> Iterable[tuple]:
    base = None
    for draws in (100, 1000):
        with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, IRSWPMEC_CACHE=folder):
            peak = peak_megabytes(f"iw.sweep(iw.Params(), 'n_elements', [50], {draws}, jobs=1, progress=False)")
            table = iw.sweep(iw.Params(), "n_elements", [50], draws)
        base = base or peak
        yield draws, f"{table.memory_usage(deep=True).sum() / 1e6:.2f}", f"{peak:.1f}", f"{peak / base:.3f}"


def explorer() -> Iterable[tuple]:
    """The two pages take turns on each key press, so that drift hits both alike."""
    with ExitStack() as stack:
        new_page = stack.enter_context(chromium())
        pages = {
            "In JupyterLab": stack.enter_context(jupyterlab(new_page))("explorer"),
            "`make explore`": stack.enter_context(explorer_page(new_page))(),
        }
        moves = [(slider, key) for slider in SLIDERS for key in ("ArrowRight", "ArrowLeft") * 3]
        seconds = np.array([[nudge(page, *move) for page in pages.values()] for move in moves])
    medians = np.median(seconds, axis=0)
    for name, median, slowest in zip(pages, medians, seconds.max(axis=0), strict=True):
        yield name, len(moves), roughly(median), roughly(slowest)


def page_loads() -> Iterable[tuple]:
    seconds = []
    with chromium() as new_page, explorer_page(new_page) as load:
        for _ in range(LOADS):
            start = time.perf_counter()
            with suppress(BrowserTimeout):
                load().close(run_before_unload=True)
                seconds.append(time.perf_counter() - start)
    yield LOADS, len(seconds), f"{np.median(seconds):.1f}", f"{max(seconds):.1f}"

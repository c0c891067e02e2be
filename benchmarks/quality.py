"""How good the solutions, the bounds and the intervals are."""

import time
from collections.abc import Iterable

import numpy as np

import irswpmec as iw
from irswpmec.study.statistics import bootstrap_mean, by_draw
from tests.reference import CASES, WIDE, case_instance, geometric_mean

MISS_SEEDS = range(40_000, 40_300)  # draws on which the joint method was not developed
STUDIES = 2000  # simulated studies behind each measured coverage


def _gap(energy: float, bound: float) -> float:
    return 100 * (energy / bound - 1)


def reference_cases() -> Iterable[tuple]:
    for group in ("default", "varied", "no_surface", "small"):
        column = "energy" if group == "small" else "wet_energy"
        rows = []
        for case in (case for case in CASES if case["group"] == group):
            instance, best = case_instance(case), case["best_energy"]
            solutions = [iw.solve(instance, method=method) for method in ("paper", "joint")]
            assert all(iw.check(instance, solution).feasible for solution in solutions)
            ratios = [getattr(solution, column) / case[f"best_{column}"] for solution in solutions]
            start = time.perf_counter()
            tight = iw.lower_bound(instance, tight=True)
            seconds = time.perf_counter() - start
            rows.append((*ratios, _gap(best, iw.lower_bound(instance)), _gap(best, tight), seconds))
        paper, joint, quick_gap, tight_gap, seconds = np.transpose(rows)
        yield (
            f"`{group}` ({len(rows)})",
            "total" if group == "small" else "WET",
            f"{geometric_mean(paper):.3f}",
            f"{geometric_mean(joint):.3f}",
            f"{joint.max():.3f}",
            f"{quick_gap.mean():.2f} %",
            f"{tight_gap.mean():.2f} %",
            f"{seconds.max():.1f}",
        )


def wide_cases() -> Iterable[tuple]:
    for group in ("light", "circuit", "crowded"):
        rows = []
        for case in (case for case in WIDE if case["group"] == group):
            instance, best = iw.draw(iw.Params(**case["params"]), case["seed"]), case["best_energy"]
            gap_without = _gap(iw.solve(instance, "without_irs").energy, iw.lower_bound(instance, "without_irs"))
            rows.append((iw.solve(instance).energy / best, _gap(best, iw.lower_bound(instance)), gap_without))
        ratios, gaps, gaps_without = np.transpose(rows)
        yield (
            f"`{group}` ({len(rows)})",
            f"{geometric_mean(ratios):.3f}",
            f"{ratios.max():.3f}",
            f"{gaps.mean():.1f} %",
            f"{gaps_without.mean():.1f} %",
        )


def rare_misses() -> Iterable[tuple]:
    ratios = []
    for seed in MISS_SEEDS:
        instance = iw.draw(iw.Params(), seed)
        long_search = min(iw.solve(instance, seed=start, effort=10).wet_energy for start in (1, 2))
        ratios.append(iw.solve(instance).wet_energy / long_search)
    yield len(ratios), f"{geometric_mean(ratios):.3f}", f"{max(ratios):.3f}", sum(ratio > 1.02 for ratio in ratios)


def interval_coverage() -> Iterable[tuple]:
    """Treat many draws as the whole population, and count how often a small study's band holds its mean."""
    rng = np.random.default_rng(0)
    for scheme, size in (("without_irs", 20_000), ("random_phase", 5_000), ("with_irs", 2_000)):
        table = iw.sweep(iw.Params(), "tau", [0.1], size, schemes=scheme, methods="paper", progress=False)
        population = by_draw(table, scheme).ravel()
        cells = []
        for draws in (100, 1000):
            bands = (bootstrap_mean(rng.choice(population, draws)) for _ in range(STUDIES))
            cells.append(f"{100 * np.mean([band.low <= population.mean() <= band.high for band in bands]):.0f} %")
        yield f"`{scheme}`", f"{size:,}", *cells

"""How good the solutions, the bounds and the intervals are."""

import itertools
import time
from collections.abc import Iterable
from functools import partial

import numpy as np

import irswpmec as iw
from irswpmec.solvers.problem import SCHEMES
from irswpmec.study import means
from irswpmec.study.statistics import bootstrap_mean
from irswpmec.study.sweeps import sweep_trials
from irswpmec.study.trials import run_trials
from tests.reference import CASES, WIDE, case_instance, geometric_mean

MISS_SEEDS = range(40_000, 40_300)  # draws on which the joint method was not developed
POPULATION = 3000
RARE_OFFLOADING = iw.Params(task_bits_range=(1000, 1900))  # nearly every task can be finished locally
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
    """Treat many draws as the whole population, and count how often a study of 100 of them holds its mean."""
    rng = np.random.default_rng(0)
    settings = {"Table I": iw.Params(), "τ = 0.8": iw.Params(tau=0.8), "Rare offloading": RARE_OFFLOADING}
    for (name, params), scheme in itertools.product(settings.items(), SCHEMES):
        (trial,) = sweep_trials(params, "tau", [params.tau], scheme, "paper")
        faded = trial._replace(measure=partial(means._on_a_faded_draw, scheme, trial.measure))
        table = run_trials([faded], POPULATION, seed=1, progress=False)
        energy, luck = table[["energy"]].to_numpy(), table[means.LUCK].to_numpy()
        usual = means._usual_luck(params, scheme, 1, POPULATION)

        true_mean = means._scores_by_luck(energy, luck, usual).mean()
        studies = rng.integers(POPULATION, size=(STUDIES, 100))
        precise = [means.mean_of_scores(means._scores_by_luck(energy[i], luck[i], usual[i])[:, 0]) for i in studies]
        natural = rng.choice(energy[:, 0], (STUDIES, 100), p=table.weight / table.weight.sum())
        natural_mean = np.average(energy[:, 0], weights=table.weight)
        plain = [bootstrap_mean(sample) for sample in natural]
        yield name, f"`{scheme}`", *_width_and_coverage(precise, true_mean), *_width_and_coverage(plain, natural_mean)


def _width_and_coverage(estimates: list, true_mean: float) -> tuple[str, str]:
    value, low, high = np.transpose(estimates)
    half_width = np.median((high - low) / value) / 2
    return f"{100 * half_width:.1f} %", f"{100 * np.mean((low <= true_mean) & (true_mean <= high)):.0f} %"

"""How good the solutions, the bounds and the intervals are."""

import itertools
import time
from collections.abc import Iterable
from functools import partial

import numpy as np

import irswpmec as iw
from irswpmec.reproduction.measures import design_on_estimate, sufficient_margin
from irswpmec.solvers.problem import SCHEMES
from irswpmec.study import means
from irswpmec.study.statistics import bootstrap, bootstrap_mean, bootstrap_saving, saving
from irswpmec.study.sweeps import sweep_trials
from irswpmec.study.trials import Trial, run_trials
from tests.reference import CASES, WIDE, case_instance, geometric_mean

MISS_SEEDS = range(40_000, 40_300)  # draws on which the joint method was not developed
POPULATION = 3000
RARE_OFFLOADING = iw.Params(task_bits_range=(1000, 2005))  # 15 % must offload, so 100 draws just get an interval
STUDIES = 2000  # simulated studies behind each measured coverage
SETTINGS = {"Table I": iw.Params(), "τ = 0.8": iw.Params(tau=0.8), "Rare offloading": RARE_OFFLOADING}
ESTIMATION_SETTINGS = {
    "Table I": {},
    "N = 50": {"n_elements": 50},
    "τ = 0.5": {"tau": 0.5},
    "Circuit power of 1 µW": {"circuit_power": 1e-6},
    "Unitary DFT": {"dft": "unitary"},
    "Each tap has the path gain": {"tap_power": "each"},
    "One device": {"n_devices": 1},
}
COMPARED_SCHEMES = [*zip(SCHEMES, SCHEMES, strict=True), ("with_irs", "without_irs"), ("random_phase", "without_irs")]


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


def _population(params: iw.Params, scheme: str, method: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Many faded draws: their total and WET energies (draws, 2), their luck, and the usual luck."""
    (trial,) = sweep_trials(params, "tau", [params.tau], scheme, method)
    faded = trial._replace(measure=partial(means._on_a_faded_draw, scheme, trial.measure))
    table = run_trials([faded], POPULATION, seed=1, progress=False)
    usual = means._usual_luck(params, scheme, 1, POPULATION)
    return table[["energy", "wet_energy"]].to_numpy(), table[means.LUCK].to_numpy(), usual


def _scores(population: tuple, picks: np.ndarray) -> np.ndarray:
    """The scores (draws, 2) that `sweep_means` gives to these draws of the population."""
    solved, luck, usual = (array[picks] for array in population)
    return means._scores_alike([solved], [luck], usual)[0]


def _studies(weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The draws (STUDIES, 100) of studies by `sweep_means`, and of plain ones, which meet fades as nature does."""
    rng = np.random.default_rng(0)
    return rng.integers(POPULATION, size=(STUDIES, 100)), rng.choice(
        POPULATION, (STUDIES, 100), p=weight / weight.sum()
    )


def interval_coverage() -> Iterable[tuple]:
    """Treat many draws as the whole population, and count how often a study of 100 of them holds its mean."""
    for (name, params), scheme in itertools.product(SETTINGS.items(), SCHEMES):
        population = _population(params, scheme, "paper")
        energy, weight = population[0][:, 0], population[1][:, 0]
        faded_studies, plain_studies = _studies(weight)
        precise = [means.mean_of_scores(_scores(population, picks)[:, 0]) for picks in faded_studies]
        plain = [bootstrap_mean(energy[picks]) for picks in plain_studies]
        yield (
            name,
            f"`{scheme}`",
            *_width_and_coverage(precise, _scores(population, np.arange(POPULATION))[:, 0].mean()),
            *_width_and_coverage(plain, np.average(energy, weights=weight)),
        )


def saving_coverage() -> Iterable[tuple]:
    """The same for the joint method's saving over "paper_aligned", in total energy and in WET energy."""
    for (name, params), (scheme, baseline_scheme) in itertools.product(SETTINGS.items(), COMPARED_SCHEMES):
        pair = _population(params, scheme, "joint"), _population(params, baseline_scheme, "paper_aligned")
        weight = pair[0][1][:, 0]
        faded_studies, plain_studies = _studies(weight)
        scores = np.array([[_scores(each, picks) for each in pair] for picks in faded_studies])
        true = saving(*(_scores(each, np.arange(POPULATION)) for each in pair))
        natural = saving(*(weight[:, None] * solved for solved, _, _ in pair))
        precise_cells, plain_cells = [], []
        for column in (0, 1):
            energy, baseline = (solved[:, column] for solved, _, _ in pair)
            precise = [means.saving_of_scores(*study[..., column]) for study in scores]
            plain = [bootstrap_saving(energy[picks], baseline[picks]) for picks in plain_studies]
            precise_cells.append(_coverage(precise, true[column], decimals=1))
            plain_cells.append(_coverage(plain, natural[column], decimals=1))
        yield name, f"`{scheme}`", f"`{baseline_scheme}`", *precise_cells, *plain_cells


def unseen_failures() -> Iterable[tuple]:
    """Let the joint method fail on the hardest draws. A study that meets none of them is still corrected for luck."""
    for scheme, share in itertools.product(("with_irs", "without_irs"), (0.01, 0.03)):
        population = _population(iw.Params(), scheme, "joint")
        wet_energy, weight = population[0][:, 1], population[1][:, 0]
        solved = np.flatnonzero(wet_energy < np.quantile(wet_energy, 1 - share))
        excess = _gap(_scores(population, solved)[:, 1].mean(), np.average(wet_energy[solved], weights=weight[solved]))
        yield f"`{scheme}`", f"{100 * share:.0f} %", f"{100 * (1 - share) ** 100:.0f} %", f"{excess:.0f} %"


def estimation() -> Iterable[tuple]:
    """The margins at an estimation error of -10 dB, and what they leave of the joint method's lead."""

    def designs(params: iw.Params, draws: int, method: str, error_db: float) -> np.ndarray:
        """A row for each draw: the WET energy, and then each device's margin."""
        trial = Trial({}, params, partial(design_on_estimate, "with_irs", method, error_db), built_in=True)
        table = run_trials([trial], draws, progress=False)
        return np.column_stack([table.wet_energy, np.stack(table.margins)])

    def lead(papers: np.ndarray, ours: np.ndarray) -> float:
        papers_energy, our_energy = (
            10 ** (sufficient_margin(rows[:, 1:]) / 5) * rows[:, 0].mean() for rows in (papers, ours)
        )
        return papers_energy / our_energy

    for name, changes in ESTIMATION_SETTINGS.items():
        params, draws = iw.Params(**changes), 300 if changes else 1000
        rows = [designs(params, draws, method, db) for db in (-np.inf, -10) for method in ("paper_aligned", "joint")]
        fall = bootstrap(lambda *rows: lead(*rows[:2]) - lead(*rows[2:]), *rows)
        margins = " and ".join(f"{sufficient_margin(each[:, 1:]):.2f}" for each in rows[2:])
        leads = f"{lead(*rows[:2]):.2f}", f"{lead(*rows[2:]):.2f}"
        yield f"{name} ({draws})", margins, *leads, "{:.2f} ({:.2f} to {:.2f})".format(*fall)


def _coverage(estimates: list, true_value: float, decimals: int = 0) -> str:
    _, low, high = np.transpose(estimates)
    return f"{100 * np.mean((low <= true_value) & (true_value <= high)):.{decimals}f} %"


def _width_and_coverage(estimates: list, true_mean: float) -> tuple[str, str]:
    value, low, high = np.transpose(estimates)
    half_width = np.median((high - low) / value) / 2
    return f"{100 * half_width:.1f} %", _coverage(estimates, true_mean)

"""Mean energies with narrow intervals, by importance sampling and control variates. docs/reference.md explains both.

Each draw gets a *score*. The scores have the same mean as the energy, but scatter far less. A single score means
nothing, and can even be negative.
"""

import dataclasses
import functools
import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
from joblib import effective_n_jobs
from scipy.special import stdtrit

from ..files.channels import Channels
from ..model import InfeasibleError, Instance, Params, Seed
from ..model.channel import FADED_DRAWS, Stream, draw_many, generator, unit_taps
from ..solvers.problem import NO_GAIN, SCHEMES, random_reflections
from ..solvers.solve import one_thread
from ..solvers.waterfilling import waterfill
from .guard import edited_code
from .savings import Baseline, require_baseline
from .statistics import UNKNOWN, Estimate, summary_of, warn_of_failures
from .sweeps import MEASURED, Method, may_fail, sweep_trials
from .tails import LEAST_TAPS, draws_needed, has_heavy_tail, infinite_mean, named_taps
from .trials import Row, Trial, run_trials, validate_run

FADED_SHARE = 0.5  # of the draws; so no weight exceeds 2
COMPANIONS = 20  # unsolved draws for each solved one; more would hardly narrow the intervals
BATCH, BATCH_PATHS = 200, 2**22  # companions drawn at one time, unless their cascades would hold more numbers than this
LEAST_DRAWS = 10  # with fewer, the fitted slopes do more harm than good
MAX_THREADS = 4  # that draw companions; each holds one batch in memory
FOLDS = 10
_ROUNDING = 1e-12  # relative; a smaller difference is only a rounding error
LUCK = ["weight", "rough_wet", "rough_edge"]


def _fades(params: Params, seed: Seed, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Factors (count, K, 1) on the direct links of `draw_many`, and each faded draw's weight (count,).

    The power of L unit taps has the distribution Gamma(L), and the energy grows as 1 / power^2. A factor from
    Beta(L - 2, 2) makes the power Gamma(L - 2). That density is (L - 1)(L - 2) / power^2 times the natural one,
    so the weight cancels the growth.
    """
    taps, devices = params.direct_taps, params.n_devices
    if taps < LEAST_TAPS:
        return np.ones((count, devices, 1)), np.ones(count)
    rng = generator(seed, Stream.FADE)
    is_faded = rng.random((count, 1)) < FADED_SHARE
    is_chosen = rng.integers(devices, size=(count, 1)) == np.arange(devices)
    fade = np.where(is_faded & is_chosen, rng.beta(taps - 2, 2, (count, 1)), 1)
    power = fade * np.sum(np.abs(unit_taps(seed, taps, devices, count, Stream.DIRECT)) ** 2, axis=1)
    density_ratio = np.mean((taps - 1) * (taps - 2) / power**2, axis=1)
    return np.sqrt(fade)[..., None], 1 / (1 - FADED_SHARE + FADED_SHARE * density_ratio)


def _luck(params: Params, scheme: str, seed: Seed, arrays: tuple, fades: tuple) -> np.ndarray:
    """The columns LUCK (count, 3) for `draw_many` and `_fades`: the weight, and two weighted guesses in joules.

    The guesses let each device compute at top speed, and send on its best M / K sub-bands.
    """
    direct, cascade, task_bits, cycles_per_bit = arrays
    fade, weight = fades
    if scheme == "random_phase":
        reflections = random_reflections(params, seed, len(direct)).swapaxes(1, 2)[:, None]
        amplitudes = np.moveaxis(np.abs((fade * direct)[..., None] + cascade @ reflections), -1, 0)
    else:
        aligned = np.abs(cascade).sum(axis=-1) if scheme == "with_irs" else 0
        amplitudes = np.array([fade * np.abs(direct) + aligned] * 2)
    wet_gain, offload_gain = amplitudes**2 + NO_GAIN

    computing_time = (1 - params.tau) * params.block_duration
    bits = np.maximum(task_bits - computing_time * params.f_max / cycles_per_bit, 0)
    rate = np.log(2) * bits / (computing_time * params.subband_width)
    best_gains = np.sort(offload_gain)[..., -max(params.n_subbands // params.n_devices, 1) :]
    power = waterfill(params.snr_gap * params.noise_power / best_gains, rate, params.circuit_power)
    frequency = (task_bits - bits) * cycles_per_bit / computing_time
    demand = params.kappa * frequency**params.cpu_exponent + np.sum(power + params.circuit_power * (power > 0), -1)
    wake_up = params.tau * params.block_duration * (params.harvester_sensitivity or 0)
    alone = np.maximum(computing_time * demand / params.eta, wake_up) / wet_gain.max(axis=-1)
    # Charging all devices costs between the largest and the sum of charging each alone, and so does the norm.
    wet_energy = np.nan_to_num(np.hypot.reduce(alone, axis=-1), posinf=0)
    return weight[:, None] * np.column_stack([np.ones(len(weight)), wet_energy, params.vartheta * bits.sum(axis=-1)])


def _on_a_faded_draw(scheme: str, measure: Callable, instance: Instance, seed: Seed) -> Row:
    arrays = instance.direct, instance.cascade, instance.task_bits, instance.cycles_per_bit
    fades = _fades(instance.params, seed, 1)
    (luck,) = _luck(instance.params, scheme, seed, tuple(array[None] for array in arrays), fades)
    (fade,), _ = fades
    faded = dataclasses.replace(instance, direct=fade * instance.direct)
    return measure(faded, seed) | dict(zip(LUCK, luck.tolist(), strict=True))


def _usual_luck(params: Params, scheme: str, seed: int, draws: int, jobs: int = 1) -> np.ndarray:
    """For each solved draw, the mean luck (draws, 3) of its own unsolved companions."""
    paths = params.n_devices * params.n_subbands * (params.n_elements + 1)
    count = int(np.clip(BATCH_PATHS // paths, 1, BATCH))
    seeds = [(seed, first, 1) for first in range(0, draws * COMPANIONS, count)]  # a solved draw's seed is a pair

    def batch(seed: Seed) -> np.ndarray:
        return _luck(params, scheme, seed, draw_many(params, seed, count), _fades(params, seed, count))

    threads = min(effective_n_jobs(jobs), MAX_THREADS)
    with one_thread(), ThreadPoolExecutor(threads) as pool:
        luck = np.concatenate(list(pool.map(batch, seeds)))
    return luck[: draws * COMPANIONS].reshape(draws, COMPANIONS, -1).mean(axis=1)


_remembered_luck = functools.lru_cache(maxsize=256)(_usual_luck)  # methods and sweeps meet the same settings again


def _scores_by_weight(solved: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Scores (draws, measures) whose mean is the weighted mean of the draws that did not fail."""
    done = ~np.isnan(weight)
    if not done.any():
        return solved
    mean = np.average(solved[done], axis=0, weights=weight[done])
    return mean + (solved - mean) * weight[:, None] / weight[done].mean()


def _scores_by_luck(solved: np.ndarray, luck: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Scores (draws, measures): the weighted values, less the part that each draw's luck predicts."""
    weight = luck[:, :1]
    controls = np.hstack([weight - 1, usual[:, :1] - 1, (luck - usual)[:, 1:]])  # each has a mean of exactly zero
    # If a guess is the same for all draws, its control is a constant rounding error, and would take a part of the mean.
    controls[:, 2:] *= ~np.isclose(luck, usual, rtol=_ROUNDING, atol=0).all(axis=0)[1:]
    controls /= np.where(controls.any(axis=0), np.abs(controls).max(axis=0), 1)  # least squares needs similar sizes
    design = np.column_stack([np.ones(len(controls)), controls])
    weighted = weight * solved
    scores = weighted.copy()
    for fold in range(FOLDS):
        # Slopes from the other draws cannot flatter these, so the mean stays unbiased and the scatter honest.
        held_out = np.arange(len(scores)) % FOLDS == fold
        slopes = np.linalg.lstsq(design[~held_out], weighted[~held_out], rcond=_ROUNDING)[0][1:]
        scores[held_out] -= controls[held_out] @ slopes
    return scores


def _scores_alike(solved: list[np.ndarray], luck: list[np.ndarray], usual: np.ndarray | None) -> list[np.ndarray]:
    """Scores of one kind for all methods of one setting and scheme. Without `usual` luck, they are by weight."""
    if usual is not None:
        scores = [_scores_by_luck(*method, usual) for method in zip(solved, luck, strict=True)]
        if (np.mean(scores, axis=1) >= 0).all():  # one wild guess among few draws can make a mean negative
            return scores
    return [_scores_by_weight(values, its_luck[:, 0]) for values, its_luck in zip(solved, luck, strict=True)]


def _without_unused_surface(trial: Trial) -> Trial:
    """A scheme that ignores the surface need not draw it. The cache then finds the same series in every sweep."""
    if trial.labels["scheme"] != "without_irs":
        return trial
    return trial._replace(params=trial.params.replace(n_elements=0, beta=Params.beta_ui, rician_factor=0))


def _with_an_unknown_number(measure: Callable, instance: Instance, seed: tuple[int, int]) -> Row:
    """A faded draw is no draw of `iw.draw`. So a user's function sees a number under which it has stored nothing."""
    try:
        return measure(instance, (seed[0], seed[1] + FADED_DRAWS))
    except InfeasibleError:
        raise
    except Exception as error:  # a lookup can fail in many ways
        raise RuntimeError(
            f"{type(error).__name__}: {error}. (Note that sweep_means adds 2**31 to seed[1], because its channels are "
            "not those of iw.draw. For stored designs, use iw.sweep and iw.summarise.)"
        ) from error


def _faded(trial: Trial) -> Trial:
    measure = trial.measure if trial.built_in else functools.partial(_with_an_unknown_number, trial.measure)
    measure = functools.partial(_on_a_faded_draw, trial.labels["scheme"], measure)
    return _without_unused_surface(trial)._replace(measure=measure)


def _same_but_for_the_method(trials: list[Trial]) -> list[list[int]]:
    """The places of the trials in their list, grouped by setting and by all labels but the method."""
    groups: dict[str, list[int]] = {}
    for place, trial in enumerate(trials):
        groups.setdefault(repr((trial.params, trial.labels | {"method": ""})), []).append(place)
    return list(groups.values())


def score_trials(
    trials: list[Trial], draws: int, seed: int = 0, jobs: int | None = None, **options: Any
) -> pd.DataFrame:
    """Like `run_trials`, but the columns MEASURED hold scores. Use them for means and ratios of means only.

    Each trial's labels must name its `scheme`. `solved_energy` and `solved_wet_energy` are what the solver found for
    the faded draw, and `weight` is how much likelier that draw is in nature than here.
    """
    draws, seed, jobs = validate_run(draws, seed, jobs)
    for labels, params, *_ in trials:
        if reason := infinite_mean(params, labels["scheme"]):
            raise ValueError(reason)
        if has_heavy_tail(params, labels["scheme"]):
            warnings.warn(
                f"{named_taps(params)}. With so few direct taps, rare deep fades decide the mean of "
                f"{labels['scheme']!r}, so it is unreliable; raise direct_taps to {LEAST_TAPS}, or compare the medians "
                "of the draws that sweep returns",
                stacklevel=3,
            )
    table = run_trials([_faded(trial) for trial in trials], draws, seed, jobs, **options)
    table = table.reindex(columns=[*trials[0].labels, "draw", *MEASURED, *LUCK, "error"])
    usual_luck = _usual_luck if edited_code() else _remembered_luck

    scores: dict[int, np.ndarray] = {}
    all_solved, all_luck = (np.split(table[columns].to_numpy(), len(trials)) for columns in (MEASURED, LUCK))
    for places in _same_but_for_the_method(trials):
        trial = _without_unused_surface(trials[places[0]])
        solved, luck = [all_solved[place] for place in places], [all_luck[place] for place in places]
        # If draws can fail, only the lucky ones count, so their luck is not zero on average. That is so even in a
        # run in which none happened to fail.
        by_weight = draws < LEAST_DRAWS or may_fail(trial) or np.isnan(solved).any()
        usual = None if by_weight else usual_luck(trial.params, trial.labels["scheme"], seed, draws, jobs or -1)
        scores.update(zip(places, _scores_alike(solved, luck, usual), strict=True))
    table["solved_energy"], table["solved_wet_energy"] = table.energy, table.wet_energy
    table[MEASURED] = np.concatenate([scores[place] for place in range(len(trials))])
    return table.drop(columns=LUCK[1:])


def _margin(sample: np.ndarray) -> float:
    """Half the width of the 95 % Student interval for the mean. One draw gives none."""
    return stdtrit(len(sample) - 1, 0.975) * sample.std(ddof=1) / np.sqrt(len(sample)) if len(sample) > 1 else np.nan


def mean_of_scores(scores: np.ndarray) -> Estimate:
    """The mean and its 95 % Student interval. One draw gives no interval."""
    mean, margin = scores.mean(), _margin(scores)
    return Estimate(mean, np.maximum(mean - margin, 0), mean + margin)


def _shift_for_skew(terms: np.ndarray) -> float:
    """How far a long tail moves the ends of a 95 % interval for the mean, to first order. `terms` have a mean of 0."""
    count, variance = len(terms), np.mean(terms**2)
    if not variance > 0:
        return 0
    quantile = stdtrit(count - 1, 0.975)
    return (2 * quantile**2 + 1) / (6 * count) * np.mean(terms**3) / variance


def saving_of_scores(scores: np.ndarray, baseline: np.ndarray) -> Estimate:
    """Per cent by which the mean score (draws,) is below the baseline's, with a paired 95 % interval.

    It is Student's interval, made longer on the side of the draws' long tail.
    """
    if not baseline.sum() > 0:
        return UNKNOWN
    ratio = scores.sum() / baseline.sum()
    # To first order, the error of the ratio is the mean of these terms. The luck that both series share cancels.
    terms = (scores - ratio * baseline) / baseline.mean()
    margin, shift = _margin(terms), _shift_for_skew(terms)
    lowest_ratio = np.maximum(ratio - margin + min(shift, 0), 0)
    highest_ratio = ratio + margin + max(shift, 0)
    return Estimate(100 * (1 - ratio), 100 * (1 - highest_ratio), 100 * (1 - lowest_ratio))


def sweep_means(
    params: Params,
    name: str,
    values: Iterable[Any],
    draws: int | None = None,
    *,
    schemes: Iterable[str] = SCHEMES,
    methods: Iterable[Method] | Mapping[str, Method] = ("joint",),
    effort: float = 1.0,
    channels: Channels | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: bool = True,
    baseline: Baseline | None = None,
) -> pd.DataFrame:
    """The mean energies at each value of one parameter, far more precisely than ``summarise(sweep(...))``.

    It causes deep fades on purpose, and corrects for that. So its channels are not those of `iw.draw`, and it returns
    no single draw. For designs that you have stored for the channels of `iw.draw`, use `sweep`. Do so also for medians,
    for shares of draws, and for your own `channels`.
    `baseline` adds the savings, as in `summarise`. The other arguments are those of `sweep`.

    A point with a failed draw has no mean. Where rare draws decide a mean, it has no interval. A warning says why.
    All methods of one value and scheme get the same kind of mean, your own too.

    Returns
    -------
    pandas.DataFrame
        The columns of `summarise`, with 95 % Student intervals. Those of the savings are widened for skew.

    Raises
    ------
    ValueError
        If a mean is infinite, as it is without a surface when the direct link has only one or two taps.

    Examples
    --------
    >>> means = iw.sweep_means(iw.Params(), "n_elements", [10, 50], draws=10, schemes=["with_irs"])
    >>> means.energy.is_monotonic_decreasing
    True
    >>> means = iw.sweep_means(iw.Params(), "n_elements", [50], draws=10, baseline=("without_irs", "joint"))
    >>> (means.saving_low > 0).tolist()  # With IRS, RandPhase, and the baseline itself
    [True, True, False]
    """
    if channels is not None:
        raise ValueError("sweep_means needs the random model; for your own channels, use summarise(sweep(...))")
    trials = sweep_trials(params, name, values, schemes, methods, effort)
    if baseline is not None:
        require_baseline(baseline, [(trial.labels["scheme"], trial.labels["method"]) for trial in trials])
    options = {"scheduler": scheduler, "cache": cache, "progress": progress}
    scores = score_trials(trials, 100 if draws is None else draws, seed, jobs, **options)
    needed = [draws_needed(trial.params, trial.labels["scheme"]) for trial in trials]
    scores["draws_needed"] = np.repeat(needed, len(scores) // len(trials))
    warn_of_failures(
        scores, "For the means of the draws that all series solve, use summarise(sweep(...), skip_failed=True)"
    )
    return summary_of(scores, name, mean_of_scores, baseline, saving_of_scores)

"""Assignments for crowded systems: first decide how many sub-bands each device gets, then which ones.

A device that carries r nats on n sub-bands spends about n e^(r/n) times their floor. When n is small and r is
large, one sub-band more or less changes that several times over. No first-order price can judge such a change, so
here we evaluate the formula itself. For given counts, the best sub-bands then follow from a matching problem.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..problem import TINY, Problem, counts_matter, gain
from .assignment import assign
from .batch import SHARPNESS, Batch, cautious_weight

MAX_SUBBANDS = 1024  # the matching problem has M^2 entries
MAX_NATS = 200  # on one sub-band; it only keeps the exponential finite
SHUFFLE = 0.3  # noise on the values of the matching, relative to their scale, which yields other good assignments


def is_crowded(problem: Problem) -> bool:
    """Whether a single sub-band matters so much that the functions here are worth their time."""
    return problem.params.n_subbands <= MAX_SUBBANDS and counts_matter(problem)


class _Forecast(NamedTuple):
    """What each device of one point would cost with 0, 1, ..., M + 1 sub-bands like those it holds now."""

    log_floor: np.ndarray  # (K, M), on every sub-band
    log_level: np.ndarray  # (K, M + 2): ln of the water level, by count
    log_energy: np.ndarray  # (K, M + 2): ln E_k up to a constant, by count; infinite if the device cannot do with it
    log_weight: np.ndarray  # (K,)


def _forecast(problem: Problem, batch: Batch, index: int) -> _Forecast:
    share, frequency = batch.share[index] + TINY, batch.frequency[index]
    log_floor = np.log(problem.noise / gain(problem.offload_rows, batch.offload_phases[index]))
    useful_log_floor = np.minimum(log_floor, batch.log_level[index, :, None])
    typical_log_floor = (np.vecdot(share, useful_log_floor) / share.sum(axis=1))[:, None]

    counts = np.arange(problem.params.n_subbands + 2)
    nats_each = np.minimum(problem.rate(frequency)[:, None] / np.maximum(counts, 1), MAX_NATS)
    power_each = np.exp(np.minimum(typical_log_floor, MAX_NATS)) * np.expm1(nats_each)
    demand = problem.cpu_power(frequency)[:, None] + counts * (power_each + problem.params.circuit_power)
    demand[:, 0] = np.where(problem.must_offload, np.inf, problem.cpu_power(problem.top_frequency))
    log_energy = np.log(problem.need(demand) + TINY) - np.log(batch.reception[index, :, None])
    return _Forecast(log_floor, typical_log_floor + nats_each, log_energy, np.log(cautious_weight(batch.weight[index])))


def _best_counts(forecast: _Forecast) -> np.ndarray:
    """The counts (K,) that result from giving each sub-band in turn to the device whose cost falls most."""
    K, M = forecast.log_floor.shape
    log_cost = forecast.log_weight[:, None] + SHARPNESS * forecast.log_energy
    before, after = log_cost[:, :M], log_cost[:, 1 : M + 1]
    helps = after < before
    log_saving = np.where(helps, before + np.log(-np.expm1(np.where(helps, after - before, -1))), -np.inf)
    chosen = np.argsort(-log_saving, axis=None, kind="stable")[: min(M, helps.sum())]
    return np.bincount(chosen // M, minlength=K)


def _match(forecast: _Forecast, counts: np.ndarray, rng: np.random.Generator | None = None) -> np.ndarray:
    """The best assignment (M,) with these counts (K,). With a generator, a random one near the best."""
    K, M = forecast.log_floor.shape
    at_count = np.arange(K), counts
    # A device's demand follows the geometric mean of its floors, so each sub-band adds its own term.
    log_cost = forecast.log_weight + SHARPNESS * forecast.log_energy[at_count]
    scale = np.exp(log_cost - log_cost.max()) / np.maximum(counts, 1)
    log_depth = forecast.log_level[at_count][:, None] - forecast.log_floor
    value = scale[:, None] * np.where(counts[:, None] > 1, np.maximum(log_depth, 0), log_depth)
    if rng:
        value += SHUFFLE * scale.mean() * rng.standard_normal((K, M))

    places = np.repeat(np.arange(K), counts)  # a device appears once for each sub-band that it gets
    filled, subbands = linear_sum_assignment(value[places], maximize=True)
    assignment = np.full(M, -1)
    assignment[subbands] = places[filled]
    return assignment


def round_by_counts(problem: Problem, batch: Batch) -> Batch:
    """Whole sub-bands for every point of the batch: the best counts, then the best matching."""
    forecasts = [_forecast(problem, batch, index) for index in range(len(batch.merit))]
    return assign(problem, batch, np.array([_match(forecast, _best_counts(forecast)) for forecast in forecasts]))


def rematched(problem: Problem, point: Batch, count: int, rng: np.random.Generator) -> Batch:
    """`count` new matchings for one point. In up to half of them, one device passes a sub-band to another."""
    forecast = _forecast(problem, point, 0)
    counts = point.share[0].sum(axis=1).astype(int)
    devices = np.arange(len(counts))
    largest = forecast.log_energy[devices, counts].max()

    def cost_with(counts: np.ndarray) -> np.ndarray:
        return np.exp(forecast.log_weight + np.minimum(forecast.log_energy[devices, counts] - largest, MAX_NATS))

    may_give = counts > problem.must_offload
    loss = np.where(may_give, cost_with(np.maximum(counts - 1, 0)) - cost_with(counts), np.inf)
    change = loss[:, None] + cost_with(counts + 1) - cost_with(counts)  # (giver, taker)
    np.fill_diagonal(change, np.inf)
    best_transfers = np.argsort(change, axis=None, kind="stable")[: min(count // 2, np.isfinite(change).sum())]

    assignments = [_match(forecast, counts)]
    for giver, taker in zip(*np.unravel_index(best_transfers, change.shape), strict=True):
        assignments.append(_match(forecast, counts - (devices == giver) + (devices == taker)))
    while len(assignments) < count:
        assignments.append(_match(forecast, counts, rng))
    return assign(problem, point.take([0] * len(assignments)), np.array(assignments))

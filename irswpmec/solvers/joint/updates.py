"""The update of each variable in one step of the descent. docs/joint-method.md has the same list as a table.

Every update is a ratio, so the step sizes hold at any scale of channel, task or power.
"""

import numpy as np

from ..problem import TINY, Problem, best_frequency
from ..waterfilling import LOG_LEVEL_LIMIT
from . import hardware
from .batch import Batch, Measurement

# Step sizes, found by trial. Smaller ones converge more slowly, and much larger ones oscillate.
PHASE_STEP = 1.0  # the mean distance that an element moves
SPLIT_STEP = 2.0
SHARE_STEP = 2.0
WEIGHT_STEP = 0.6
LARGEST_RATIO = 3.0  # no ratio that drives an update counts for more than this, or less than its inverse

# A multiplicative update cannot leave zero. These small additions keep it away; only their order of size matters.
LEAST_SPLIT = 1e-4
LEAST_SHARE = 1e-3
LEAST_WEIGHT = 1e-6
NEGLIGIBLE_VALUE = 1e-4  # sub-band values below this part of the mean energy count as equal

WATER_EDGE = 1e-9  # a floor this close to the water level, in logarithms, counts as under water
EMPTY_SET_PENALTY = 1e10 * TINY  # over the denominator TINY, it makes the level of an empty set far too high to win


def _limited(ratio: np.ndarray) -> np.ndarray:
    return np.minimum(np.maximum(ratio, 1 / LARGEST_RATIO), LARGEST_RATIO)


def _watt_price(batch: Batch, now: Measurement) -> np.ndarray:
    """w_k (S, K): by what fraction the mean energy rises when device k spends one more watt."""
    return batch.demand_multiplier * now.cost_share / now.demand


def reflections(problem: Problem, batch: Batch, now: Measurement, pace: float) -> np.ndarray:
    """Both reflections (S, 2, n): a gradient step of fixed mean length, then back into the unit disc."""
    # By what fraction the mean energy falls when one gain rises by 1.
    wet_gain_value = (now.cost_share / now.reception)[..., None] * batch.split[:, None]
    offload_gain_value = _watt_price(batch, now)[..., None] * batch.share * now.power / now.offload_gain

    pull = np.concatenate([wet_gain_value * now.wet_channel, offload_gain_value * now.offload_channel], axis=1)
    gradient = (pull.reshape(2 * len(pull), -1) @ problem.cascade_adjoint).reshape(batch.phases.shape)
    gradient = hardware.tie_gradients(problem, gradient)
    mean_length = np.abs(gradient).sum(axis=-1, keepdims=True) / problem.n_phases + TINY
    moved = batch.phases + gradient * (pace * PHASE_STEP / mean_length)
    return moved * (1 / np.maximum(np.abs(moved), 1))  # much faster than a complex division


def split(batch: Batch, now: Measurement, pace: float) -> np.ndarray:
    """The HAP's split (S, M): more power for the sub-bands that serve the expensive devices well."""
    relative_gain = now.wet_gain / now.reception[..., None]
    cost_share = now.cost_share[:, None]
    subband_value = (cost_share @ relative_gain)[:, 0]  # 1 on every lit sub-band, at the optimum

    # Where devices depend on different sub-bands, the value changes quickly and a full step would overshoot.
    curvature = batch.split * (cost_share @ relative_gain**2)[:, 0] / (subband_value + TINY) - batch.split
    step = pace * SPLIT_STEP
    exponent = step / (1 + 2 * step * np.maximum(curvature, 0))
    new_split = batch.split * subband_value**exponent + LEAST_SPLIT / batch.split.shape[1]
    return new_split / new_split.sum(axis=-1, keepdims=True)


def shares(problem: Problem, batch: Batch, now: Measurement, pace: float) -> np.ndarray:
    """The shares (S, K, M): a share grows if the sub-band is worth more to its device than to the present holders."""
    M = problem.params.n_subbands
    watt_price = _watt_price(batch, now)[..., None]
    nats = np.maximum(now.log_level[..., None] - now.log_floor, 0)
    value = watt_price * (now.level[..., None] * nats - now.power)
    circuit_cost = watt_price * problem.params.circuit_power
    subband_price = np.maximum(np.sum(batch.share * (value - circuit_cost), axis=1, keepdims=True), 0)
    ratio = (value + NEGLIGIBLE_VALUE / M) / (circuit_cost + subband_price + NEGLIGIBLE_VALUE / M)

    # At high rates a little more share moves the water level a lot, so the step shrinks.
    nats_per_subband = now.rate.sum(axis=-1) / M
    step = pace * SHARE_STEP / (2 + nats_per_subband)
    share = batch.share * _limited(ratio) ** step[:, None, None] + LEAST_SHARE
    return share / np.maximum(share.sum(axis=1, keepdims=True), 1)


def water_levels(batch: Batch, log_floor: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """ln of the water levels (S, K): one Newton step towards exact water-filling over the shared sub-bands."""

    def level_over(share: np.ndarray) -> np.ndarray:
        return (rate + np.vecdot(share, log_floor) + EMPTY_SET_PENALTY) / (share.sum(axis=-1) + TINY)

    # Filling any set of sub-bands overestimates the level, so the lower of two guesses is the better.
    level = level_over(batch.share * (log_floor < batch.log_level[..., None] + WATER_EDGE))
    if level.max() > LOG_LEVEL_LIMIT:
        # The set is empty. With few bits to send, the water is so shallow that one step can lift every floor out of it.
        lowest_floor = np.where(batch.share > 0, log_floor, np.inf).min(axis=-1, keepdims=True)
        level = np.where(level > LOG_LEVEL_LIMIT, level_over(batch.share * (log_floor == lowest_floor)), level)
        level = np.minimum(level, LOG_LEVEL_LIMIT)
    return np.minimum(level, level_over(batch.share))


def frequencies(problem: Problem, batch: Batch, now: Measurement) -> np.ndarray:
    """The frequencies (S, K): half-way, in logarithms, to where a bit costs the same computed as offloaded."""
    joules_per_watt = now.mean_energy * now.cost_share / now.demand + TINY
    target = hardware.spend_surplus(problem, batch, now, best_frequency(problem, joules_per_watt, now.level))
    frequency = np.minimum(np.sqrt(batch.frequency * target), problem.top_frequency)
    holds_a_subband = batch.share.any(axis=-1)
    return np.where(holds_a_subband, frequency, problem.top_frequency)


def weights(batch: Batch, now: Measurement, pace: float) -> np.ndarray:
    """The weights (S, K): more for the devices whose E_k lies above the mean."""
    weight = batch.weight * _limited(now.relative_energy) ** (pace * WEIGHT_STEP) + LEAST_WEIGHT
    return weight / weight.sum(axis=-1, keepdims=True)

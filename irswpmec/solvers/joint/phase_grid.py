"""The joint method on a surface with few phase shifts: turn one element at a time along the grid."""

import numpy as np

from ..problem import NO_GAIN, TINY, Problem, buildable, response
from ..waterfilling import LOG_LEVEL_LIMIT
from .batch import OFFLOAD, WET, Batch
from .descent import descend

SWEEPS = 2  # passes over all elements
REBALANCING_STEPS = 3  # steps of the descent in the other variables, before each pass
# Turns are judged by a power mean of the E_k. A plain mean would let them starve a device of small weight.
SHARPNESS = 3


def _sweep(problem: Problem, batch: Batch) -> Batch:
    """Give each element in turn the best of its own phase shift, its two neighbours and its opposite."""
    levels = 2 ** (problem.params.phase_bits or 0)
    turns = np.exp(2j * np.pi * np.unique([0, 1, levels // 2, levels - 1]) / levels)
    phases, points = batch.phases.copy(), np.arange(len(batch.merit))
    channel = response(problem.wet_rows, phases)  # (S, 2, K, M)
    rate, cpu_power = problem.rate(batch.frequency), problem.cpu_power(batch.frequency)

    def floor_of(offload_channel: np.ndarray) -> np.ndarray:
        return problem.noise / (np.abs(offload_channel) ** 2 + NO_GAIN)

    # Hold the sub-bands in use fixed, so that the water level has a closed form.
    used = batch.share * (np.log(floor_of(channel[:, OFFLOAD])) <= batch.log_level[..., None]) * (rate > 0)[..., None]

    def need_of(offload_channel: np.ndarray) -> np.ndarray:
        floor = floor_of(offload_channel)
        log_level = (rate + np.vecdot(used, np.log(floor))) / (used.sum(axis=-1) + TINY)
        power = np.maximum(np.exp(np.minimum(log_level, LOG_LEVEL_LIMIT))[..., None] - floor, 0)
        return problem.need(cpu_power + np.vecdot(used, power + problem.params.circuit_power))

    def reception_of(wet_channel: np.ndarray) -> np.ndarray:
        return np.vecdot(np.abs(wet_channel) ** 2 + NO_GAIN, batch.split[:, None])

    # Each E_k is a need over a reception. Turning one reflection changes only its own factor.
    factor_of = {WET: reception_of, OFFLOAD: need_of}
    factors = {phase: factor_of[phase](channel[:, phase]) for phase in (WET, OFFLOAD)}
    groups = [(WET, OFFLOAD)] if problem.params.reflections == "shared" else [(WET,), (OFFLOAD,)]
    for turned_together in groups:
        for element in range(problem.n_phases):
            options = turns[:, None] * phases[:, turned_together[0], element]  # (turns, S); the first is no turn
            change = (options - options[0])[..., None, None] * problem.wet_rows[..., element]
            tried = factors | {phase: factor_of[phase](channel[:, phase] + change) for phase in turned_together}
            energies = tried[OFFLOAD] / tried[WET]
            relative_energies = energies / energies.max(axis=(0, 2), keepdims=True)
            best = np.vecdot(batch.weight, relative_energies**SHARPNESS).argmin(axis=0)
            for phase in turned_together:
                phases[:, phase, element] = options[best, points]
                factors[phase] = tried[phase][best, points]
                channel[:, phase] += change[best, points]
    return batch._replace(phases=buildable(problem.params, phases))


def search_grid(problem: Problem, batch: Batch, trade: bool = True) -> Batch:
    """Round every point's phase shifts, then alternate sweeps over the elements with steps in the other variables."""
    batch = batch._replace(phases=buildable(problem.params, batch.phases))
    for _ in range(SWEEPS):
        batch = _sweep(problem, descend(problem, batch, REBALANCING_STEPS, trade=trade, turn=False))
    return descend(problem, batch, 2 * REBALANCING_STEPS, trade=trade, turn=False)

"""A second search for the charging, with the need of each device fixed.

A device that offloads much can make up for a poor charge by taking more sub-bands, and the main search relies on that.
A device that mostly computes cannot. The charging must then serve the worst-supplied device on its own.
"""

import numpy as np

from ...model.solution import Solution
from ..linear_program import least_wet_power
from ..problem import NO_GAIN, TINY, Problem, gain, response
from .batch import Batch
from .updates import LARGEST_RATIO, LEAST_WEIGHT, WEIGHT_STEP

# For each round: how far an element moves in one step, and how many starts remain after the round.
# Half the distance, or keeping every start, changes the mean result by under 0.1 %.
_ROUNDS = ((1, 8), (0.3, 8), (0.1, 3))


def recharged(problem: Problem, solution: Solution, starts: Batch, steps: int) -> Solution:
    """The solution with the best charging that a search from `starts` finds. Its computing variables stay."""
    need = problem.need(problem.demand(solution.cpu_frequency, solution.offload_power))
    phases = np.vstack([solution.wet_reflection, starts.wet_phases])
    split = _normalised(np.vstack([solution.wet_power / solution.hap_power, starts.split]))
    weight = np.full((len(split), len(need)), 1 / len(need))

    for distance, survivors in _ROUNDS:
        for _ in range(steps):
            channel = response(problem.wet_rows, phases)
            gains = np.abs(channel) ** 2 + NO_GAIN
            reception = np.vecdot(gains, split[:, None])
            hap_power = need / reception  # (S, K): what would supply each device alone
            relative_power = hap_power / np.vecdot(weight, hap_power)[:, None]
            reception_value = weight * relative_power / reception

            # The updates of `updates.py`, for the reflection, the split and the weights alone.
            pull = reception_value[..., None] * split[:, None] * channel
            gradient = pull.reshape(len(pull), -1) @ problem.cascade_adjoint
            phases = phases + distance * gradient / (np.abs(gradient).mean(axis=1, keepdims=True) + TINY)
            phases /= np.maximum(np.abs(phases), 1)
            split = _normalised(split * (reception_value[:, None] @ gains)[:, 0])
            weight = _normalised(weight * np.clip(relative_power, 1 / LARGEST_RATIO, LARGEST_RATIO) ** WEIGHT_STEP)
        best = np.argsort(hap_power.max(axis=1), kind="stable")[:survivors]
        phases, split, weight = phases[best], split[best], weight[best]

    powers = [least_wet_power(gain(problem.wet_rows, each), need)[0] for each in phases]
    cheapest = np.argmin(np.sum(powers, axis=1))
    computing = solution.cpu_frequency, solution.offload_power, solution.offload_reflection
    return problem.solution(powers[cheapest], phases[cheapest], *computing)


def _normalised(parts: np.ndarray) -> np.ndarray:
    """Rows that sum to 1, and are kept away from zero, which a multiplicative update could never leave."""
    parts = parts + LEAST_WEIGHT
    return parts / parts.sum(axis=1, keepdims=True)

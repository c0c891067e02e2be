"""What a shared reflection and a harvester's sensitivity change in the descent.

With ideal hardware, each function here returns its input unchanged.
"""

import numpy as np

from ..problem import Problem
from .batch import WET, Batch, Measurement

# The demand multiplier moves like a weight. It stays inside its range, so that it can always move back.
MULTIPLIER_STEP = 0.6
MULTIPLIER_RANGE = (1e-9, 0.95)
RATIO_RANGE = (1 / 3, 3)


def tie_reflections(problem: Problem, phases: np.ndarray) -> np.ndarray:
    """With a shared reflection, charging and offloading (S, 2, n) both use the one for charging."""
    return phases[:, [WET, WET]] if problem.params.reflections == "shared" else phases


def tie_gradients(problem: Problem, gradient: np.ndarray) -> np.ndarray:
    """A shared reflection follows the sum of the two gradients (S, 2, n)."""
    return gradient.sum(axis=1, keepdims=True) if problem.params.reflections == "shared" else gradient


def first_demand_multiplier(problem: Problem) -> float:
    """With a sensitivity, the demand starts with half of each device's weight. Otherwise it has all of it."""
    return 0.5 if problem.sensitivity else 1.0


def demand_multipliers(problem: Problem, batch: Batch, now: Measurement, pace: float) -> np.ndarray:
    """The part (S, K) of each device's weight that lies on its demand, and not on the sensitivity.

    A device needs the larger of the two, so the weight moves towards whichever is larger.
    """
    if not problem.sensitivity:
        return batch.demand_multiplier
    ratio = np.clip(now.demand / (problem.conversion * problem.sensitivity), *RATIO_RANGE)
    on_demand = batch.demand_multiplier * ratio ** (pace * MULTIPLIER_STEP)
    on_sensitivity = 1 - batch.demand_multiplier
    return np.clip(on_demand / (on_demand + on_sensitivity), *MULTIPLIER_RANGE)


def spend_surplus(problem: Problem, batch: Batch, now: Measurement, frequency: np.ndarray) -> np.ndarray:
    """Raise the frequencies (S, K) to use the power that a harvester must receive anyway."""
    if not problem.sensitivity:
        return frequency
    radio_power = now.demand - problem.cpu_power(batch.frequency)
    left_for_cpu = problem.conversion * problem.sensitivity - radio_power
    return np.maximum(frequency, problem.affordable_frequency(left_for_cpu))

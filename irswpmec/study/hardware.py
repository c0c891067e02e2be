"""Imperfect channel knowledge: an estimate, and the margins that a design for it needs. See docs/hardware.md."""

import dataclasses

import numpy as np

from ..model import Instance, Seed, Solution
from ..model.channel import Stream, complex_normal, generator
from ..model.check import TOLERANCE
from ..solvers.problem import Problem

MARGINS_DB = np.arange(3001) / 100


def estimated(instance: Instance, error_db: float, seed: Seed) -> Instance:
    """The instance as an estimator sees it: each coefficient plus noise at `error_db` over its link's gain."""
    noisy = {}
    for index, (name, axes) in enumerate([("direct", (1,)), ("cascade", (1, 2))]):
        true = getattr(instance, name)
        mean_gain = np.sum(np.abs(true) ** 2, axis=axes, keepdims=True) / max(true[0].size, 1)
        noise = complex_normal(generator(seed, Stream.ESTIMATION, index), *true.shape)
        noisy[name] = true + np.sqrt(10 ** (error_db / 10) * mean_gain) * noise
    return dataclasses.replace(instance, **noisy)


def margins_needed(instance: Instance, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
    """The least margin in dB at which each device (K,) has enough energy, and at which it meets its deadline.

    A margin of m dB raises the devices' transmit powers by m and the HAP's by 2m: once to pay for theirs, and
    once for its own link. It is infinite where 30 dB is not enough.
    """
    problem, boost = Problem(instance), 10 ** (MARGINS_DB[:, None] / 10)
    power = boost[..., None] * solution.offload_power
    received = boost**2 * (instance.gain(solution.wet_reflection) @ solution.wet_power)
    carried = np.log1p(power * instance.gain(solution.offload_reflection) / problem.noise).sum(axis=-1)
    charged = received >= problem.need(problem.demand(solution.cpu_frequency, power)) * (1 - TOLERANCE)
    in_time = carried >= problem.rate(solution.cpu_frequency) * (1 - TOLERANCE)
    energy, deadline = (np.where(met, MARGINS_DB[:, None], np.inf).min(axis=0) for met in (charged, in_time))
    return energy, deadline

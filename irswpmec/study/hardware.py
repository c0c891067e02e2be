"""Per-draw measurements of what real hardware costs. docs/hardware.md states the models."""

import dataclasses

import numpy as np

from ..model.channel import Seed, Stream, complex_normal, generator
from ..model.check import TOLERANCE
from ..model.instance import Instance
from ..model.solution import Solution
from ..solvers.joint import solve_rounded
from ..solvers.problem import Problem
from ..solvers.solve import solve
from .sweeps import checked
from .trials import Row

MARGINS_DB = np.arange(3001) / 100


def quantisation_loss_db(bits: np.ndarray | int) -> np.ndarray:
    """The gain that a large aligned surface loses on each pass: (2^b / pi * sin(pi / 2^b))^2."""
    return -20 * np.log10(np.sinc(0.5**bits))


def rounding_alone(instance: Instance, seed: Seed) -> Row:
    """The baseline for `phase_bits`: design with continuous phase shifts, round, and optimise the rest again."""
    continuous = solve(instance.with_params(phase_bits=None), seed=seed)
    return checked(instance, solve_rounded(Problem(instance), continuous, seed))


def delivered_power(instance: Instance, seed: Seed) -> Row:
    """The radio power in dBm that the paper's method delivers to each device, and the watts that each sends."""
    solution = solve(instance, method="paper", seed=seed)
    received = instance.gain(solution.wet_reflection) @ solution.wet_power
    received_dbm, sent = 10 * np.log10(received) + 30, solution.offload_power.sum(axis=1)
    return checked(instance, solution) | {"received_dbm": received_dbm.tolist(), "sent_power": sent.tolist()}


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


def design_on_estimate(scheme: str, error_db: float, instance: Instance, seed: Seed) -> Row:
    """Solve for a noisy estimate, and find the margins that each device needs on the true channel."""
    estimate = estimated(instance, error_db, seed)
    solution = solve(estimate, scheme, seed=seed)
    energy, deadline = margins_needed(instance, solution)
    return checked(estimate, solution) | {"energy_margin": energy.tolist(), "deadline_margin": deadline.tolist()}


def sufficient_margin(needed: np.ndarray, failures: float = 0.05) -> float:
    """The least margin that fewer than this share of the `needed` margins exceed."""
    return float(np.sort(needed, axis=None)[-int(np.ceil(failures * needed.size))])

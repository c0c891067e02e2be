"""Imperfect channel knowledge: an estimate, and the margins that a design for it needs. See docs/hardware.md."""

import dataclasses

import numpy as np

from ..model import Instance, Seed, Solution
from ..model.channel import Stream, complex_normal, generator
from ..model.check import TOLERANCE
from ..model.validation import number, require_type
from ..solvers.problem import Problem

MARGINS_DB = np.arange(3001) / 100


def estimated(instance: Instance, error_db: float, seed: Seed) -> Instance:
    """The instance with the minimum mean square error estimate of its channels.

    The true channel is the estimate plus an error that is uncorrelated with the estimate.

    Parameters
    ----------
    instance : Instance
        The true channels.
    error_db : float
        The error's share of each link's mean gain in this draw, in decibels. So it is negative: -10 stands for 10 %.
    seed : int or pair of int
        Fixes the error.

    Returns
    -------
    Instance

    Examples
    --------
    >>> true = iw.draw(iw.Params(), seed=0)
    >>> design = iw.solve(iw.estimated(true, error_db=-10, seed=0))
    >>> iw.check(true, design).feasible
    False
    """
    require_type("instance", instance, Instance)
    if number("error_db", error_db, "[-inf, inf)") >= 0:
        raise ValueError(
            f"error_db is {error_db}, but the error is a share of the gain, so its decibels are negative; "
            "for a share such as 5 %, give: 10 * np.log10(0.05)"
        )
    share, estimates = 10 ** (error_db / 10), {}
    for index, (name, axes) in enumerate([("direct", (1,)), ("cascade", (1, 2))]):
        true = getattr(instance, name)
        mean_gain = np.sum(np.abs(true) ** 2, axis=axes, keepdims=True) / max(true[0].size, 1)
        noise = complex_normal(generator(seed, Stream.ESTIMATION, index), *true.shape)
        observed = true + np.sqrt(share / (1 - share) * mean_gain) * noise
        estimates[name] = (1 - share) * observed
    return dataclasses.replace(instance, **estimates)


def margins_needed(instance: Instance, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
    """The least margins at which each device has enough energy, and at which it meets its deadline.

    A margin of m dB raises the devices' transmit powers by m and the HAP's by 2m: once to pay for theirs, and
    once for its own link. So it multiplies the WET energy by ``10 ** (m / 5)``. It ignores `max_hap_power`.

    Parameters
    ----------
    instance : Instance
        The true channels.
    solution : Solution
        A design for an estimate of them.

    Returns
    -------
    energy, deadline : (K,)
        In decibels, in steps of 0.01, and infinite where 30 dB is not enough. A device needs the larger of its two.

    Examples
    --------
    >>> true = iw.draw(iw.Params(), seed=0)
    >>> iw.margins_needed(true, iw.solve(true))
    (array([0., 0., 0.]), array([0., 0., 0.]))
    """
    problem, boost = Problem(instance.with_params(tau=solution.tau)), 10 ** (MARGINS_DB[:, None] / 10)
    is_assigned = np.equal(solution.assignment, np.arange(instance.params.n_devices)[:, None])
    power = boost[..., None] * is_assigned * solution.offload_power  # `check` lets traces pass elsewhere
    received = boost**2 * (instance.gain(solution.wet_reflection) @ solution.wet_power)
    carried = np.log1p(power * instance.gain(solution.offload_reflection) / problem.noise).sum(axis=-1)
    charged = received >= problem.need(problem.demand(solution.cpu_frequency, power)) * (1 - TOLERANCE)
    in_time = carried >= problem.rate(solution.cpu_frequency) * (1 - TOLERANCE)
    energy, deadline = (np.where(met, MARGINS_DB[:, None], np.inf).min(axis=0) for met in (charged, in_time))
    return energy, deadline

"""Algorithm 1: successive convex approximation (SCA) of either reflection.

The gain |C|^2 is convex in the reflection, so its tangent lies below it. Each step maximises the sum of the
devices' slacks with the tangent in place of the gain. The true constraints therefore stay satisfied.
"""

from collections.abc import Callable

import numpy as np

from ..problem import gain
from . import convex_steps, dual_steps

EPSILON = 1e-3  # the convergence criterion of Table I
MAX_ITERATIONS = 1000  # t_max, which the paper leaves open; far more than the tolerance needs


def converged(previous: float, current: float, tolerance: float | None = None) -> bool:
    """The stopping rule of Algorithms 1, 2, 4 and 5: the objective changed by at most the fraction `tolerance`.

    Here and in all those algorithms, None stands for EPSILON as it is now.
    """
    return abs(current - previous) <= (EPSILON if tolerance is None else tolerance) * abs(current)


def successive_approximation(
    phases: np.ndarray, solve_at_tangent: Callable, total_slack: Callable, tolerance: float | None = None
) -> list[np.ndarray]:
    """Algorithm 1. Returns every iterate (n,), from the starting `phases` to the result."""
    # 1. Initialisation.
    iterates = [phases]
    if phases.size == 0:
        return iterates
    slack = total_slack(phases)

    # 2. Draw the tangent at the latest iterate, and solve the convex problem.
    for _ in range(MAX_ITERATIONS):
        new_phases = solve_at_tangent(iterates[-1])
        if new_phases is None:  # the constraints leave no room to move
            break
        previous_slack, slack = slack, total_slack(new_phases)
        if slack <= previous_slack:
            break
        iterates.append(new_phases)
        if converged(previous_slack, slack, tolerance):
            break

    # 3. Output.
    return iterates


def tangent(rows: np.ndarray, phases: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The tangent at `phases` of the weighted gains, sum_j weights_ij |C_ij|^2, for rows (I, J, n + 1).

    Returns a slope (I, n) and an offset (I,). The sum is at least Re(slope @ theta) + offset for every theta.
    """
    channel = rows[..., :-1] @ phases + rows[..., -1]
    linear = ((2 * weights * channel.conj())[:, None] @ rows)[:, 0]
    return linear[:, :-1], linear[:, -1].real - np.sum(weights * np.abs(channel) ** 2, axis=1)


def raise_harvest(
    rows: np.ndarray, phases: np.ndarray, power: np.ndarray, need: np.ndarray, tolerance: float | None = None
) -> list[np.ndarray]:
    """Algorithm 1 for problem P2-2': raise what the devices receive, at fixed powers of the HAP.

    Parameters
    ----------
    rows : (K, M, n + 1) complex
        The channel, as `Problem.wet_rows` holds it.
    phases : (n,) complex
        The WET reflection to start from.
    power : (M,)
        The HAP's powers, in watts.
    need : (K,)
        The power in watts that each device must receive.
    tolerance : float, optional
        As in `converged`.

    Returns
    -------
    list of (n,) complex
        The iterates. The last is the result.
    """
    lit = power > 0
    rows, power = rows[:, lit], power[lit]

    def solve_at_tangent(phases: np.ndarray) -> np.ndarray | None:
        # The raw powers are tiny, so each device's constraint is divided by what it receives now.
        received = gain(rows, phases) @ power
        slope, offset = tangent(rows, phases, power / received[:, None])
        step = slope, offset - need / received, received / received.sum()
        solution = dual_steps.harvest_step(*step)
        return convex_steps.harvest_step(*step) if solution is None else solution

    def total_slack(phases: np.ndarray) -> float:
        return np.sum(gain(rows, phases) @ power - need)

    return successive_approximation(phases, solve_at_tangent, total_slack, tolerance)


def raise_rates(
    rows: np.ndarray, phases: np.ndarray, snr_scale: np.ndarray, rate: np.ndarray, tolerance: float | None = None
) -> list[np.ndarray]:
    """Algorithm 1 for problem P3-1b: raise the devices' rates, at fixed offloading powers.

    Parameters
    ----------
    rows : (K, M, n + 1) complex
        The channel, as `Problem.offload_rows` holds it.
    phases : (n,) complex
        The offloading reflection to start from.
    snr_scale : (K, M)
        Each offloading power over Gamma sigma^2. Times the gain, it is the signal-to-noise ratio (SNR).
    rate : (K,)
        The rate that each device needs, in nats per channel use.
    tolerance : float, optional
        As in `converged`.

    Returns
    -------
    list of (n,) complex
        The iterates. The last is the result.
    """
    # A link is a sub-band together with the device that sends on it.
    devices, subbands = np.nonzero(snr_scale)
    if devices.size == 0:
        return [phases]
    links = rows[devices, subbands][:, None]
    link_scale = snr_scale[devices, subbands][:, None]
    senders = np.unique(devices)
    rate = rate[senders]
    owner = (devices == senders[:, None]).astype(float)

    def one_plus_snr(phases: np.ndarray) -> np.ndarray:
        return 1 + (link_scale * gain(links, phases))[:, 0]

    def solve_at_tangent(phases: np.ndarray) -> np.ndarray | None:
        # Each logarithm's argument is divided by its present value, so that it starts at 1.
        present = one_plus_snr(phases)
        slope, offset = tangent(links, phases, link_scale / present[:, None])
        step = slope, offset + 1 / present, owner, rate - owner @ np.log(present)
        solution = dual_steps.rate_step(*step)
        return convex_steps.rate_step(*step) if solution is None else solution

    def total_slack(phases: np.ndarray) -> float:
        return np.log(one_plus_snr(phases)).sum() - rate.sum()

    return successive_approximation(phases, solve_at_tangent, total_slack, tolerance)

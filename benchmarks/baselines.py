"""Two slow forms of Algorithm 5 that rebuild each CVXPY problem at every call. Both take the same steps as ours."""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import cvxpy as cp
import numpy as np

from irswpmec.solvers.paper import computing, convex_steps, sca, wet
from irswpmec.solvers.problem import gain, response


def compact():
    """Our own compact SCA problems in CVXPY, in place of their duals. The linear program stays with HiGHS."""
    return patch.object(sca, "dual_steps", convex_steps)


@contextmanager
def transcribed():
    """Every convex problem as the paper prints it, with its auxiliary variables, all through CVXPY."""
    with ExitStack() as stack:
        stack.enter_context(patch.object(wet, "least_wet_power", _linear_program))
        stack.enter_context(patch.object(wet, "raise_harvest", _raise_harvest))
        stack.enter_context(patch.object(computing, "raise_rates", _raise_rates))
        yield


def _linear_program(gains: np.ndarray, need: np.ndarray) -> tuple[np.ndarray, None]:
    rows = gains / need[:, None]
    unit = rows.max(axis=1).min()
    power = cp.Variable(gains.shape[1], nonneg=True)
    cp.Problem(cp.Minimize(cp.sum(power)), [rows / unit @ power >= 1]).solve(solver="HIGHS")
    return power.value / (rows @ power.value).min(), None


def _sca_step(rows: np.ndarray, phases: np.ndarray, margins) -> np.ndarray | None:
    """Maximise the sum of the slacks, each at most its entry of `margins(y, unit)`, with gains y in that unit."""
    K, M, _ = rows.shape
    unit = gain(rows, phases).mean()
    rows = rows / np.sqrt(unit)
    now = response(rows, phases)
    theta, slack = cp.Variable(len(phases), complex=True), cp.Variable(K, nonneg=True)
    a, b, y = (cp.Variable((K, M)) for _ in range(3))
    channel = cp.reshape(rows[..., :-1].reshape(K * M, -1) @ theta, (K, M), order="C") + rows[..., -1]
    tangent = cp.multiply(now.real, 2 * a - now.real) + cp.multiply(now.imag, 2 * b - now.imag)
    constraints = [cp.abs(theta) <= 1, a == cp.real(channel), b == cp.imag(channel), y == tangent]
    try:
        cp.Problem(cp.Maximize(cp.sum(slack)), [*constraints, slack <= margins(y, unit)]).solve(solver="CLARABEL")
    except cp.SolverError:
        return None
    return None if theta.value is None else theta.value / np.maximum(abs(theta.value), 1)


def _raise_harvest(rows: np.ndarray, phases: np.ndarray, power: np.ndarray, need: np.ndarray) -> list[np.ndarray]:
    def margins(y, unit):
        return (y @ (unit * power) - need) / need.max()

    return sca.successive_approximation(
        phases, lambda now: _sca_step(rows, now, margins), lambda now: sum(gain(rows, now) @ power - need)
    )


def _raise_rates(rows: np.ndarray, phases: np.ndarray, snr_scale: np.ndarray, rate: np.ndarray) -> list[np.ndarray]:
    def margins(y, unit):
        return cp.sum(cp.log1p(cp.multiply(unit * snr_scale, y)), axis=1) - rate

    def total_slack(now):
        return np.log1p(snr_scale * gain(rows, now)).sum() - rate.sum()

    return sca.successive_approximation(phases, lambda now: _sca_step(rows, now, margins), total_slack)

"""Algorithm 1: successive convex approximation (SCA) of either reflection, through CVXPY.

|C|^2 is convex in the reflection, so its tangent lies below it. Each step maximises the sum of the devices'
slacks with the tangent in place of the gain, which keeps the true constraints satisfied.
"""

import functools
import threading
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .problem import gain, response

EPSILON = 1e-3  # the convergence criterion of Table I
MAX_ITERATIONS = 50  # t_max, which the paper leaves open


def converged(previous: float, current: float) -> bool:
    """The stopping rule of Algorithms 1, 2, 4 and 5."""
    return abs(current - previous) <= EPSILON * abs(current)


def _harvest_model(cp: Any, x: Any, slope: Any, offset: Any, weight: Any) -> tuple[Any, list]:
    """P2-2'E2, with the auxiliary a, b and y substituted out."""
    slack = cp.Variable(offset.shape, nonneg=True)
    return weight @ slack, [slack <= slope @ x + offset]


def _rate_model(cp: Any, x: Any, slope: Any, offset: Any, owner: Any, target: Any) -> tuple[Any, list]:
    """P3-1bE2, likewise. The `nats` variable keeps parameters from multiplying each other."""
    slack, nats = cp.Variable(target.shape, nonneg=True), cp.Variable(offset.shape)
    return cp.sum(slack), [nats <= cp.log(slope @ x + offset), owner @ nats >= target + slack]


def _build(model: Callable, data: list) -> tuple[Any, Any]:
    import cvxpy as cp  # a second to import, and only the paper's method needs it

    n = data[0].shape[1] // 2
    x = cp.Variable(2 * n)  # real parts, then imaginary parts
    objective, constraints = model(cp, x, *data)
    within_disc = cp.SOC(np.ones(n), cp.reshape(x, (2, n), order="C"))
    return cp.Problem(cp.Maximize(objective), [*constraints, within_disc]), x


@functools.lru_cache(maxsize=32)
def _build_once(model: Callable, shapes: tuple, thread: int) -> tuple[Any, Any, list]:
    """One parametrised problem per shape. Solving mutates it, so each thread has its own."""
    import cvxpy as cp

    parameters = [cp.Parameter(shape) for shape in shapes]
    return *_build(model, parameters), parameters


def _prepare(model: Callable, data: list[np.ndarray]) -> tuple[Any, Any]:
    problem, x, parameters = _build_once(model, tuple(array.shape for array in data), threading.get_ident())
    for parameter, array in zip(parameters, data, strict=True):
        parameter.value = array
    return problem, x


def _step(model: Callable, slope: np.ndarray, *data: np.ndarray) -> np.ndarray | None:
    """The phases (n,) that solve one convex problem, or None if it has no interior left to move in."""
    from cvxpy import SolverError

    problem, x = _prepare(model, [np.hstack([slope.real, -slope.imag]), *data])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        try:
            # No warm start: a result must not depend on what the cached problem solved before. The problems
            # are well scaled, so refining each linear solve would only cost time.
            problem.solve(solver="CLARABEL", warm_start=False, iterative_refinement_enable=False)
        except SolverError:
            return None
    if problem.status not in ("optimal", "optimal_inaccurate"):
        return None
    phases = np.array([1, 1j]) @ x.value.reshape(2, -1)
    return phases / np.maximum(np.abs(phases), 1)


def _tangent(rows: np.ndarray, phases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Slope (K, M, n) and offset (K, M) with |C(theta)|^2 >= Re(slope @ theta) + offset, tight at `phases`."""
    current = response(rows, phases)
    linear = 2 * current.conj()[..., None] * rows
    return linear[..., :-1], linear[..., -1].real - np.abs(current) ** 2


def _ascend(phases: np.ndarray, step: Callable, total_slack: Callable) -> list[np.ndarray]:
    path, slack = [phases], total_slack(phases)
    for _ in range(MAX_ITERATIONS if phases.size else 0):
        phases = step(phases)
        if phases is None:
            break
        previous, slack = slack, total_slack(phases)
        if slack <= previous:
            break
        path.append(phases)
        if converged(previous, slack):
            break
    return path


def raise_harvest(rows: np.ndarray, phases: np.ndarray, power: np.ndarray, need: np.ndarray) -> list[np.ndarray]:
    """P2-2': the SCA iterates (n,) of the WET reflection, at fixed HAP powers (M,) and needs (K,) in watts."""

    def step(phases: np.ndarray) -> np.ndarray | None:
        slope, offset = _tangent(rows, phases)
        received = gain(rows, phases) @ power  # each row is scaled by it, since the raw values are tiny
        return _step(
            _harvest_model,
            power @ slope / received[:, None],
            (offset @ power - need) / received,
            received / received.sum(),
        )

    return _ascend(phases, step, lambda phases: np.sum(gain(rows, phases) @ power - need))


def raise_rates(rows: np.ndarray, phases: np.ndarray, snr_scale: np.ndarray, rate: np.ndarray) -> list[np.ndarray]:
    """P3-1b: the SCA iterates of the offloading reflection, at fixed p / (Gamma sigma^2) (K, M) and rates (K,)."""
    owner = (snr_scale > 0).astype(float)

    def step(phases: np.ndarray) -> np.ndarray | None:
        slope, offset = _tangent(rows, phases)
        now = 1 + np.sum(snr_scale * gain(rows, phases), axis=0)  # scales each logarithm's argument to 1
        return _step(
            _rate_model,
            np.einsum("km,kmn->mn", snr_scale / now, slope),
            (1 + np.sum(snr_scale * offset, axis=0)) / now,
            owner,
            rate - owner @ np.log(now),
        )

    if not owner.any():
        return [phases]
    return _ascend(phases, step, lambda phases: np.log1p(snr_scale * gain(rows, phases)).sum() - rate.sum())

"""The convex problem inside one step of Algorithm 1, for either phase, in CVXPY."""

import functools
import threading
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np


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


def harvest_step(slope: np.ndarray, offset: np.ndarray, weight: np.ndarray) -> np.ndarray | None:
    """The WET reflection that solves P2-2'E2."""
    return _step(_harvest_model, slope, offset, weight)


def rate_step(slope: np.ndarray, offset: np.ndarray, owner: np.ndarray, target: np.ndarray) -> np.ndarray | None:
    """The offloading reflection that solves P3-1bE2."""
    return _step(_rate_model, slope, offset, owner, target)

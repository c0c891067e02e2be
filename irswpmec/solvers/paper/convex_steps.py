"""The convex problem inside one step of Algorithm 1, for either reflection, stated in CVXPY.

In both, each tangent is a linear form Re(slope @ theta) + offset of the reflection theta. The paper's auxiliary
variables a, b and y are substituted out. `dual_steps` reaches the same optima faster; these are its fall-back.
"""

import warnings
from typing import Any

import numpy as np

from ..problem import TINY


def harvest_step(slope: np.ndarray, offset: np.ndarray, weight: np.ndarray) -> np.ndarray | None:
    """Problem P2-2'E2. Form k is what device k receives beyond its need, and `weight` (K,) undoes its scaling.

    Returns the WET reflection (n,), or None if the constraints leave no room to move.
    """
    import cvxpy as cp  # it takes a second to import, and most runs never need it

    theta = cp.Variable(slope.shape[1], complex=True)
    slack = cp.Variable(len(weight), nonneg=True)
    forms, unit = _scaled_forms(slope, offset, theta)
    objective = cp.Maximize(weight * unit / (weight @ unit) @ slack)
    return _solve(cp.Problem(objective, [cp.abs(theta) <= 1, slack <= forms]), theta)


def rate_step(slope: np.ndarray, offset: np.ndarray, owner: np.ndarray, target: np.ndarray) -> np.ndarray | None:
    """Problem P3-1bE2. Form j is 1 + SNR on link j, and `owner` (K, links) is 1 where a link serves a device.

    Each device must carry its `target` (K,) of nats. Returns the offloading reflection (n,), or None as above.
    """
    import cvxpy as cp

    theta = cp.Variable(slope.shape[1], complex=True)
    slack = cp.Variable(len(target), nonneg=True)
    forms, unit = _scaled_forms(slope, offset, theta)
    nats = cp.log(forms) + np.log(unit)
    constraints = [cp.abs(theta) <= 1, owner @ nats >= target + slack]
    return _solve(cp.Problem(cp.Maximize(cp.sum(slack)), constraints), theta)


def _scaled_forms(slope: np.ndarray, offset: np.ndarray, theta: Any) -> tuple[Any, np.ndarray]:
    """The linear forms, each counted in a unit that makes it about 1, and those units."""
    import cvxpy as cp

    unit = np.abs(slope).sum(axis=1) + np.abs(offset) + TINY
    slope = slope / unit[:, None]
    # We use real arrays, because CVXPY drops the real parts of a complex array if all are below 1e-5.
    return slope.real @ cp.real(theta) - slope.imag @ cp.imag(theta) + offset / unit, unit


def _solve(problem: Any, theta: Any) -> np.ndarray | None:
    from cvxpy import SolverError

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # Algorithm 1 tests the result itself
        try:
            problem.solve(solver="CLARABEL")
        except SolverError:
            return None
    if problem.status not in ("optimal", "optimal_inaccurate"):
        return None
    return theta.value / np.maximum(np.abs(theta.value), 1)

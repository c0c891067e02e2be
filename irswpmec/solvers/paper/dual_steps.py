"""The convex problem inside one step of Algorithm 1, solved through its dual. This is only a faster way to the
optimum of the problems in `convex_steps`; read those first.

The dual has one multiplier for each linear form, however many elements the surface has. For multipliers mu, the
Lagrangian holds Re(z @ theta) with z = mu @ slope. Its maximum over the unit discs is sum_n |z_n|, at
theta_n = conj(z_n) / |z_n|. What remains is a small convex problem in the multipliers, for Newton's method.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

NEWTON_STEPS = 30
TOLERANCE = 1e-8  # on the optimality conditions; the callers scale each constraint to about 1
STEP_LENGTHS = tuple(0.4**power for power in range(14))  # tried in turn, until the dual function falls
ROUNDING = 1e-13  # a rise of the dual function that rounding can explain
RIDGE = 1e-10  # keeps the Newton system solvable when two constraints say the same
# |z| has a corner at 0, where Newton's method stalls. We round it to sqrt(|z|^2 + s^2), which lowers the optimum
# by less than s for each element. If the last s is too sharp to start with, the others lead up to it.
SMOOTHINGS = (1e-3, 1e-5, 1e-7, 1e-8)


class Dual(NamedTuple):
    """The dual function at some multipliers, with the reflection that maximises the Lagrangian there."""

    value: float
    gradient: np.ndarray
    hessian: np.ndarray
    phases: np.ndarray


def harvest_step(slope: np.ndarray, offset: np.ndarray, weight: np.ndarray) -> np.ndarray | None:
    """The solution of `convex_steps.harvest_step`, or None if Newton's method does not converge."""

    def dual(multipliers: np.ndarray, smoothing: float) -> Dual:
        return _linear_forms(slope, offset, multipliers, smoothing)

    # A watt received counts once in the objective, and again if the device's constraint is tight.
    return _minimise(dual, start=weight, least=weight)


def rate_step(slope: np.ndarray, offset: np.ndarray, owner: np.ndarray, target: np.ndarray) -> np.ndarray | None:
    """The solution of `convex_steps.rate_step`, or None if Newton's method does not converge."""
    devices, links = owner.shape
    on_links, on_devices = slice(links), slice(links, None)

    def dual(multipliers: np.ndarray, smoothing: float) -> Dual:
        # mu prices each logarithm's argument y, and nu each device's rate.
        mu, nu = multipliers[on_links], multipliers[on_devices]
        forms = _linear_forms(slope, offset, mu, smoothing)
        link_nu = nu @ owner
        best_argument = link_nu / mu  # the y that maximises nu ln(y) - mu y
        nats = np.log(best_argument)

        hessian = np.zeros((links + devices, links + devices))
        hessian[on_links, on_links] = forms.hessian
        hessian[on_devices, on_links] = -owner / mu
        hessian[on_links, on_devices] = hessian[on_devices, on_links].T
        _diagonal(hessian)[:] += np.concatenate([best_argument / mu, owner.sum(axis=1) / nu])
        return Dual(
            value=forms.value + link_nu @ (nats - 1) - nu @ target,
            gradient=np.concatenate([forms.gradient - best_argument, owner @ nats - target]),
            hessian=hessian,
            phases=forms.phases,
        )

    least = np.concatenate([np.full(links, TOLERANCE), np.ones(devices)])
    return _minimise(dual, start=np.ones(links + devices), least=least)


def _linear_forms(slope: np.ndarray, offset: np.ndarray, multipliers: np.ndarray, smoothing: float) -> Dual:
    """The maximum of multipliers @ (Re(slope @ theta) + offset) over the unit discs, with its derivatives."""
    z = multipliers @ slope
    length = np.hypot(np.abs(z), smoothing)
    phases = z.conj() / length
    turned = slope * phases
    # Turning an element bends the function, and so does shrinking it where the smoothing matters.
    across, along = turned.imag / np.sqrt(length), slope * (smoothing / length**1.5)
    hessian = across @ across.T + (along @ along.conj().T).real
    return Dual(length.sum() + multipliers @ offset, turned.real.sum(axis=1) + offset, hessian, phases)


def _diagonal(matrix: np.ndarray) -> np.ndarray:
    """A view through which the diagonal can be changed."""
    return np.einsum("ii->i", matrix)


def _minimise(dual: Callable[[np.ndarray, float], Dual], start: np.ndarray, least: np.ndarray) -> np.ndarray | None:
    """The reflection at the minimum of the dual function over multipliers >= `least`."""
    for smoothings in (SMOOTHINGS[-1:], SMOOTHINGS):
        multipliers = start
        for smoothing in smoothings:
            multipliers, phases = _projected_newton(dual, smoothing, multipliers, least)
        if phases is not None:
            return phases
    return None


def _projected_newton(
    dual: Callable[[np.ndarray, float], Dual], smoothing: float, multipliers: np.ndarray, least: np.ndarray
) -> tuple[np.ndarray, np.ndarray | None]:
    """The last multipliers, and their reflection if they are optimal."""
    here = dual(multipliers, smoothing)
    for _ in range(NEWTON_STEPS):
        # A multiplier at its limit stays there, unless its constraint is violated.
        free = (multipliers > least) | (here.gradient < 0)
        if np.abs(here.gradient[free]).max(initial=0) < TOLERANCE:
            return multipliers, here.phases
        # Scaling all multipliers together scales the dual function. So one of them must rest at its limit.
        if free.all():
            free[np.argmin(multipliers / least)] = False
        if not free.any():
            break

        hessian = here.hessian[free][:, free]
        _diagonal(hessian)[:] += RIDGE
        _, solution, failed = dposv(hessian, here.gradient[free])
        if failed:
            break
        direction = np.zeros_like(multipliers)
        direction[free] = -solution

        for length in STEP_LENGTHS:
            trial = np.maximum(multipliers + length * direction, least)
            trial = np.maximum(trial / np.min(trial / least), least)
            there = dual(trial, smoothing)
            if there.value <= here.value + ROUNDING * multipliers.sum():
                break
        else:
            break
        multipliers, here = trial, there
    return multipliers, None

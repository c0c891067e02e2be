"""Everything else, for a researcher's own reflections and sub-bands."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..model.channel import Seed
from ..model.check import TOLERANCE
from ..model.instance import Instance
from ..model.solution import Solution
from ..model.validation import InfeasibleError, finite_array, require_type
from .joint import solve_assigned, solve_joint
from .power_limit import require_within_limit, trade_for_power
from .problem import NO_GAIN, Problem, gain
from .solve import one_thread


def complete(
    instance: Instance,
    wet_reflection: ArrayLike,
    offload_reflection: ArrayLike,
    assignment: ArrayLike | None = None,
    seed: Seed = 0,
) -> Solution:
    """Keep your reflections, and let the joint method choose the frequencies and all powers, at `params.tau`.

    Parameters
    ----------
    instance : Instance
        The channels and tasks.
    wet_reflection, offload_reflection : (N,) complex
        The reflections for charging and for offloading. The solution holds them exactly as given.
    assignment : (M,) int, optional
        The only device that may offload on each sub-band, or -1 for none. Without it, the sub-bands are chosen too.
    seed : int or pair of int
        Fixes the starting points.

    Returns
    -------
    Solution
        It passes `check`. Bad input raises a `ValueError`, and a device that cannot be served an `InfeasibleError`.

    Examples
    --------
    >>> iw.complete(iw.draw(iw.Params(n_elements=2)), [1, 1j], [1, -1]).offload_reflection.real.tolist()
    [1.0, -1.0]
    """
    require_type("instance", instance, Instance)
    reflections = _checked_reflections(instance, wet_reflection=wet_reflection, offload_reflection=offload_reflection)
    with one_thread():
        problem = Problem(instance).with_reflections(reflections)
        if assignment is None:
            solver = partial(solve_joint, seed=seed, effort=1.0)
        else:
            solver = partial(solve_assigned, assignment=_checked_assignment(problem, assignment), seed=seed)
        solution = trade_for_power(problem, solver)
    require_within_limit(solution, instance.params.max_hap_power, searched=True)  # there is no search to advise
    return solution


def _checked_reflections(instance: Instance, **given: ArrayLike) -> np.ndarray:
    """Both reflections (2, N), provided that `check` would accept them."""
    params = instance.params
    both = np.array([finite_array(name, value, complex, (params.n_elements,), "N") for name, value in given.items()])
    if params.reflections == "shared" and np.any(np.abs(both[0] - both[1]) > TOLERANCE):
        raise ValueError('offload_reflection differs from wet_reflection, but reflections is "shared"; make them equal')
    for name, reflection in zip(given, both, strict=True):
        if (modulus := np.abs(reflection).max(initial=0)) > 1 + TOLERANCE:
            raise ValueError(f"{name} has the modulus {modulus:.7g}; keep each at most 1, as np.exp(1j * angles) does")
        if params.phase_bits and both.any():  # all zeros stand for no surface at all
            step = 2 * np.pi / 2**params.phase_bits
            is_off_grid = np.abs(reflection - np.exp(1j * step * np.round(np.angle(reflection) / step))) > TOLERANCE
            if is_off_grid.any():
                raise ValueError(
                    f"element {is_off_grid.argmax()} of {name} is off the grid of phase_bits={params.phase_bits}; use "
                    f"np.exp(1j * step * np.round(angles / step)), with step = 2 * np.pi / {2**params.phase_bits}"
                )
    return both


def _checked_assignment(problem: Problem, given: ArrayLike) -> np.ndarray:
    """The assignment (M,) as integers, provided that it serves every device that must offload."""
    K, M = problem.params.n_devices, problem.params.n_subbands
    assignment = finite_array("assignment", given, float, (M,), "M")
    if unknown := sorted(set(assignment) - set(range(-1, K))):
        raise ValueError(f"assignment holds {unknown[0]:g}; give each sub-band a device from 0 to {K - 1}, or -1")
    is_usable = (assignment == np.arange(K)[:, None]) & (gain(problem.offload_rows, np.empty(0)) > NO_GAIN)
    if (is_left_out := problem.must_offload & ~is_usable.any(axis=1)).any():
        raise InfeasibleError(
            f"device {is_left_out.argmax()} must offload, but assignment gives it no sub-band with a signal; "
            "give it one, or leave assignment out"
        )
    return assignment.astype(int)

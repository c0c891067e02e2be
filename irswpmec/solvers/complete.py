"""Everything else, for a researcher's own reflections and sub-bands."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..model import InfeasibleError, Instance, Params, Seed, Solution
from ..model.check import TOLERANCE
from ..model.validation import as_array, finite_array, require_type
from .joint.search import solve_assigned, solve_joint
from .power_limit import require_within_limit, trade_for_power
from .problem import NO_GAIN, Problem, buildable, gain
from .solve import one_thread


def complete(
    instance: Instance,
    wet_reflection: ArrayLike,
    offload_reflection: ArrayLike,
    assignment: ArrayLike | None = None,
    seed: Seed = 0,
) -> Solution:
    """Keep your reflections, and let the joint method choose the frequencies and all powers, at `params.tau`.

    The channel is ``instance.direct + instance.cascade @ reflection``, with no conjugate. For K devices, M sub-bands
    and N elements, `direct` has the shape (K, M), and `cascade` has the shape (K, M, N).

    Parameters
    ----------
    instance : Instance
        The channels and tasks.
    wet_reflection, offload_reflection : (N,) complex
        The reflections for charging and for offloading. Each entry has a modulus of at most 1, as in
        ``np.exp(1j * angles)``. A row or a column will do too. The solution holds the numbers exactly as given.
        A real array may hold only 1 and -1, or only zeros. To give other real amplitudes v, write ``v + 0j``.
    assignment : (M,) int, optional
        The only device that may offload on each sub-band, counted from 0, or -1 for none.
        Without it, the sub-bands are chosen too.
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
    wet = _checked_reflection("wet_reflection", wet_reflection, instance.params)
    offload = _checked_reflection("offload_reflection", offload_reflection, instance.params)
    reflections = np.array([wet, offload])
    _require_buildable(reflections, instance.params)
    with one_thread():
        problem = Problem(instance).with_reflections(reflections)
        if assignment is None:
            solver = partial(solve_joint, seed=seed, effort=1.0)
        else:
            solver = partial(solve_assigned, assignment=_checked_assignment(problem, assignment), seed=seed)
        solution = trade_for_power(problem, solver)
    require_within_limit(solution, instance.params.max_hap_power, searched=True)  # there is no search to advise
    return solution


def _flat(array: np.ndarray, length: int) -> np.ndarray:
    """A row or a column of this length as a vector, since MATLAB has no vectors. Any other array stays as it is."""
    return array.ravel() if array.shape in ((1, length), (length, 1)) else array


def _checked_reflection(name: str, given: ArrayLike, params: Params) -> np.ndarray:
    """One reflection (N,), provided that no element amplifies the signal."""
    N = params.n_elements
    array = _flat(as_array(name, given), N)
    if array.shape == (N, N) and np.array_equal(array, np.diag(np.diag(array))):
        raise ValueError(f"{name} is a diagonal matrix v; give its diagonal: np.diag(v)")
    if _flat(array, N + 1).shape == (N + 1,):
        raise ValueError(
            f"{name} has {N + 1} entries, but the surface has {N} elements. If it is a vector v from a relaxation, "
            "whose last entry stands for the direct link, give: np.ravel(v)[:-1] / np.ravel(v)[-1]"
        )
    reflection = finite_array(name, array, complex, (N,), "N")

    moduli = np.abs(reflection)
    is_unambiguous = np.allclose(moduli, 1, rtol=0, atol=TOLERANCE) or not moduli.any()
    if array.dtype.kind != "c" and not is_unambiguous:
        raise ValueError(
            f"{name} is a real array v that holds {array[np.abs(moduli - 1).argmax()]:g}, so its meaning is open. "
            "For radians, give: np.exp(1j * v). For degrees, give: np.exp(1j * np.pi / 180 * v). "
            "For turns, give: np.exp(2j * np.pi * v). For the indices of b bits, give: np.exp(2j * np.pi / 2**b * v). "
            "For amplitudes, give: v + 0j"
        )
    if moduli.max(initial=0) > 1 + TOLERANCE:
        raise ValueError(
            f"{name} has the modulus {moduli.max():.7g}; keep each at most 1. "
            "For a solver's result v, give: v / np.maximum(1, abs(v))"
        )
    return reflection


def _require_buildable(reflections: np.ndarray, params: Params) -> None:
    """Refuse reflections (2, N) that the hardware cannot set."""
    if params.reflections == "shared" and np.any(np.abs(reflections[0] - reflections[1]) > TOLERANCE):
        raise ValueError('offload_reflection differs from wet_reflection, but reflections is "shared"; make them equal')
    if not (params.phase_bits and reflections.any()):  # all zeros stand for no surface at all
        return
    is_off_grid = np.abs(reflections - buildable(params, reflections)) > TOLERANCE
    if is_off_grid.any():
        which, element = np.argwhere(is_off_grid)[0]
        steps_in_pi = 2 ** (params.phase_bits - 1)
        # Without the 0.01, the two states 1j and -1j, which lie halfway, would both be rounded to 1.
        rounded = f"np.exp(1j * np.pi / {steps_in_pi} * np.round({steps_in_pi} * np.angle(v) / np.pi + 0.01))"
        raise ValueError(
            f"element {element} of {('wet_reflection', 'offload_reflection')[which]} is off the grid of "
            f"phase_bits={params.phase_bits}. To score your design as it is, use instance.with_params(phase_bits=None)."
            f" Moving a reflection v onto the grid makes it another design. For that, give: {rounded}"
        )


def _checked_assignment(problem: Problem, given: ArrayLike) -> np.ndarray:
    """The assignment (M,) as integers, provided that it serves every device that must offload."""
    K, M = problem.params.n_devices, problem.params.n_subbands
    array = as_array("assignment", given)
    if array.shape == (K, M) and (K > 1 or array.dtype == bool):  # with one device, a row of numbers is an assignment
        raise ValueError(
            "assignment is a matrix a, with a row for each device; give the device of each sub-band: "
            "np.where(np.max(a, axis=0) > 0.5, np.argmax(a, axis=0), -1)"
        )
    assignment = finite_array("assignment", _flat(array, M), float, (M,), "M")
    if fractions := assignment[assignment % 1 != 0].tolist():
        raise ValueError(f"assignment holds {fractions[0]}, which is no whole number; round your array a: np.round(a)")
    if array.dtype.kind == "u" and np.iinfo(array.dtype).max in array and np.iinfo(array.dtype).max >= K:
        raise ValueError(
            f"assignment holds {array.max()}, which is 0 - 1 in unsigned integers. "
            "Convert your array a before you subtract 1: np.array(a, int) - 1"
        )
    if unknown := sorted(set(assignment) - set(range(-1, K))):
        from_one = ". If your array a counts the devices from 1, give: np.maximum(np.array(a, int) - 1, -1)"
        raise ValueError(
            f"assignment holds {unknown[0]:g}; give each sub-band a device from 0 to {K - 1}, or -1"
            + (from_one if unknown == [K] else "")
        )
    is_usable = (assignment == np.arange(K)[:, None]) & (gain(problem.offload_rows, np.empty(0)) > NO_GAIN)
    if (is_left_out := problem.must_offload & ~is_usable.any(axis=1)).any():
        raise InfeasibleError(
            f"device {is_left_out.argmax()} must offload, but assignment gives it no sub-band with a signal; "
            "count the devices from 0 and give it one, or leave assignment out"
        )
    return assignment.astype(int)

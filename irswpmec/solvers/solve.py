"""The entry points to the solvers."""

from contextlib import suppress
from functools import partial

import numpy as np
from threadpoolctl import ThreadpoolController

from ..model import InfeasibleError, Instance, Seed, Solution
from ..model.validation import number, require_known, require_type
from .bound.price_search import energy_bounds
from .bound.tight_search import tight_energy_bounds
from .joint.search import solve_joint
from .paper.alternating import solve_alternating
from .power_limit import TAU_RANGE, best_tau, rank, require_within_limit, trade_for_power
from .problem import Problem, best_case_gain
from .waterfilling import waterfill

METHODS = ("paper", "joint", "paper_aligned")
EFFORTS = "(0, 100]"
# BLAS threads change the last bits of a result, and only slow down matrices this small.
one_thread = partial(ThreadpoolController().limit, limits=1)


def solve(
    instance: Instance,
    scheme: str = "with_irs",
    method: str = "joint",
    seed: Seed = 0,
    *,
    effort: float = 1.0,
    search_tau: bool = False,
) -> Solution:
    """Minimise the energy of one block. The result is feasible, and the same for the same seed.

    Parameters
    ----------
    instance : Instance
        The channels and tasks.
    scheme : {"with_irs", "random_phase", "without_irs"}
        Whether the surface is designed, random or absent.
    method : {"joint", "paper", "paper_aligned"}
        Our method, or the paper's Algorithm 5 from a random start or from the aligned one.
        The aligned start is the stronger baseline. It changes only the scheme "with_irs".
    seed : int or pair of int
        Fixes the starting points, and the phase shifts of "random_phase".
    effort : float
        Scales the joint method's search. More is slower and usually better.
    search_tau : bool
        If true, choose tau as well (problem P0). Otherwise keep `params.tau` (problem P1).

    Returns
    -------
    Solution

    Raises
    ------
    InfeasibleError
        If a device cannot be served, or the method finds no solution within `max_hap_power`. The message says which.

    Examples
    --------
    >>> solution = iw.solve(iw.draw(iw.Params(), seed=0), method="paper_aligned")
    >>> print(f"{1e3 * solution.energy:.1f} mJ")
    2.7 mJ
    """
    require_type("instance", instance, Instance)
    require_known("method", method, METHODS)
    joint = partial(solve_joint, seed=seed, effort=number("effort", effort, EFFORTS))

    limit = instance.params.max_hap_power

    def solve_at(scheme: str, tau: float) -> Solution:
        problem = Problem(instance if tau == instance.params.tau else instance.with_params(tau=tau), scheme, seed)
        if method == "joint":
            return trade_for_power(problem, joint)
        return solve_alternating(problem, seed, aligned=method == "paper_aligned")

    def solve_under(scheme: str) -> Solution:
        return best_tau(partial(solve_at, scheme), limit) if search_tau else solve_at(scheme, instance.params.tau)

    with one_thread():
        solution = solve_under(scheme)
        # Continuous elements can be switched off, so a solution without the surface is a solution with it too.
        can_switch_off = instance.params.n_elements > 0 and instance.params.phase_bits is None
        if method == "joint" and scheme == "with_irs" and can_switch_off:
            with suppress(InfeasibleError):
                if _no_surface_may_win(instance, solution, search_tau):
                    solution = min(solution, solve_under("without_irs"), key=partial(rank, limit=limit))
    require_within_limit(solution, limit, search_tau, method)
    return solution


def _no_surface_may_win(instance: Instance, solution: Solution, search_tau: bool) -> bool:
    """False if no surface costs more than `solution`, even when each device has every sub-band to itself."""
    if solution.hap_power > (instance.params.max_hap_power or np.inf):
        return True
    problem = Problem(instance.with_params(tau=TAU_RANGE[0]) if search_tau else instance, "without_irs")
    gains = best_case_gain(problem.offload_rows)
    demand = waterfill(problem.noise / gains, problem.rate(problem.top_frequency)).sum(axis=1)
    wet_energy = problem.wet_time * np.max(problem.need(demand) / gains.max(axis=1))
    return wet_energy + problem.edge_energy(problem.top_frequency) <= solution.energy


def lower_bound(instance: Instance, scheme: str = "with_irs", seed: Seed = 0, *, tight: bool = False) -> float:
    """An energy that no feasible allocation at `params.tau` can undercut.

    Parameters
    ----------
    instance : Instance
        The channels and tasks.
    scheme : {"with_irs", "random_phase", "without_irs"}
        Under "random_phase" it bounds the phase shifts that `solve` draws from the same seed.
    seed : int or pair of int
        As in `solve`.
    tight : bool
        If true, take far longer, for a bound that is usually much closer and never lower.

    Returns
    -------
    float
        The bound, in joules.

    Raises
    ------
    ValueError
        If `tight` is true and the system is too large for it. This is raised before any work.

    Examples
    --------
    >>> instance = iw.draw(iw.Params(), seed=0)
    >>> print(f"{iw.solve(instance).energy / iw.lower_bound(instance):.2f} times the bound")
    1.04 times the bound
    """
    require_type("instance", instance, Instance)
    bounds = tight_energy_bounds if tight else energy_bounds
    with one_thread():
        total, _ = bounds(Problem(instance, scheme, seed), seed)
    return total

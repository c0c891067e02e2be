"""The entry points to the solvers."""

from functools import partial

from threadpoolctl import ThreadpoolController

from ..model.channel import Seed
from ..model.instance import Instance
from ..model.solution import Solution
from ..model.validation import number, require_known, require_type
from .bound import energy_bounds
from .joint import solve_joint
from .paper import solve_alternating
from .power_limit import best_tau, require_within_limit, trade_for_power
from .problem import Problem

METHODS = ("paper", "joint")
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
    method : {"joint", "paper"}
        Our method, or the paper's Algorithm 5.
    seed : int or pair of int
        Fixes the starting points, and the phases of "random_phase".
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
        If a device cannot be served, or `max_hap_power` cannot be met. The message names the cause.
    """
    require_type("instance", instance, Instance)
    require_known("method", method, METHODS)
    joint = partial(solve_joint, seed=seed, effort=number("effort", effort, EFFORTS))

    def solve_at(tau: float) -> Solution:
        problem = Problem(instance.with_params(tau=tau), scheme, seed)
        return trade_for_power(problem, joint) if method == "joint" else solve_alternating(problem, seed)

    limit = instance.params.max_hap_power
    with one_thread():
        solution = best_tau(solve_at, limit) if search_tau else solve_at(instance.params.tau)
    require_within_limit(solution, limit, search_tau)
    return solution


def lower_bound(instance: Instance, scheme: str = "with_irs", seed: Seed = 0) -> float:
    """Joules that no feasible allocation at `params.tau` can undercut. docs/lower-bound.md has the proof.

    Under "random_phase" it bounds the phases that `solve` draws from the same seed.
    """
    require_type("instance", instance, Instance)
    with one_thread():
        return energy_bounds(Problem(instance, scheme, seed), seed)[0]

"""The duality gap of problem P3-1a, and how near Algorithm 3 comes to its optimum. notebooks/claims.ipynb reports them.

The dual of P3-1a has the same optimum as an easier problem, in which devices may share a sub-band in time.
"""

import warnings

import cvxpy as cp
import numpy as np

from .. import Instance, Params, Solution, initial_solution, solve, solve_wet
from ..model.channel import Seed
from ..solvers.paper.computing import BUDGET_TOLERANCE, Computing, allocate_subbands
from ..solvers.problem import Problem, gain
from ..solvers.waterfilling import waterfill
from ..study.trials import Row

_MOST_ASSIGNMENTS = 3**9  # that we try one by one


def is_enumerated(params: Params) -> bool:
    """Whether we find the true optimum. Otherwise Algorithm 3's result stands for it, which overstates the gap."""
    return max(params.n_devices, 2) ** params.n_subbands <= _MOST_ASSIGNMENTS


def powers_of_every_assignment(problem: Problem, floor: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """The watts (assignments, K) that each radio draws. We water-fill each set of sub-bands only once."""
    K, M = floor.shape
    bit = 2 ** np.arange(M)  # a set of sub-bands is a number, with one bit for each sub-band
    is_in_set = (np.arange(2**M)[:, None, None] & bit) > 0
    watts = problem.radio_power(waterfill(np.where(is_in_set, floor, np.inf), rate, problem.params.circuit_power))
    assignments = np.indices([K] * M).reshape(M, -1).T
    return np.column_stack([watts[(assignments == k) @ bit, k] for k in range(K)])


def _with_time_sharing(floor: np.ndarray, rate: np.ndarray, budget: np.ndarray, circuit_power: float) -> float:
    """The least total power if devices may share a sub-band in time. Count powers in a unit that makes it about 1."""
    time_share, power = cp.Variable(floor.shape, nonneg=True), cp.Variable(floor.shape, nonneg=True)
    nats = cp.sum(-cp.rel_entr(time_share, time_share + cp.multiply(power, 1 / floor)), axis=1)
    drawn = cp.sum(power + time_share * circuit_power, axis=1)
    constraints = [nats >= rate, drawn <= budget, cp.sum(time_share, axis=0) <= 1]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # Clarabel then still has four digits
        least = cp.Problem(cp.Minimize(cp.sum(drawn)), constraints).solve(solver="CLARABEL")
    if not np.isfinite(least):
        raise ArithmeticError("the dual problem was not solved")
    return least


def gap_and_excess(instance: Instance, solution: Solution) -> tuple[float, float]:
    """At these variables: the duality gap, and how much more power Algorithm 3 takes than the optimum.

    Both are in per cent of the power that the radios draw. Unless `is_enumerated`, both are upper bounds.
    """
    problem = Problem(instance)
    computing = Computing(solution.cpu_frequency, solution.offload_power, solution.offload_reflection)
    budget = problem.budget(solution.wet_reflection, solution.wet_power)
    radio_budget = (1 + BUDGET_TOLERANCE) * budget - problem.cpu_power(computing.frequency)
    floor, rate = problem.noise / gain(problem.offload_rows, computing.phases), problem.rate(computing.frequency)
    power = allocate_subbands(problem, computing, budget)
    if power is None:
        raise ArithmeticError("Algorithm 3 found no allocation within the budgets")
    by_algorithm_3 = least = problem.radio_power(power).sum()
    if is_enumerated(instance.params):
        watts = powers_of_every_assignment(problem, floor, rate)
        least = watts[(watts <= radio_budget).all(axis=1)].sum(axis=1).min()

    limit = np.minimum(radio_budget / least, 1)  # no optimum gives one device more than `least`
    dual = least * _with_time_sharing(floor / least, rate, limit, instance.params.circuit_power / least)
    reference = least if is_enumerated(instance.params) else dual
    return 100 * max(1 - dual / least, 0), 100 * max(by_algorithm_3 / reference - 1, 0)


def first_and_last_gap(instance: Instance, seed: Seed) -> Row:
    """The gap and the `excess` when Algorithm 3 is `first` called, and the gap where Algorithm 5 ends (`last`)."""
    first, excess = gap_and_excess(instance, solve_wet(instance, initial_solution(instance, seed=seed)))
    last, _ = gap_and_excess(instance, solve(instance, method="paper", seed=seed))
    return {"first": first, "excess": excess, "last": last}

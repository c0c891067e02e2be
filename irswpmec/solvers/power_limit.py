"""The whole of P0: a limit on the HAP's power, and the one-dimensional search over tau."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np
from scipy.special import expit, logit

from ..model import InfeasibleError, Solution
from .problem import Problem

TAU_RANGE = (1e-4, 0.99)
END_OF_RANGE = "tau reached the end of its range"  # a `stop_reason`
GRID_POINTS = 12
HALVINGS = 9  # of the grid's spacing, which leaves tau known to about 0.3 %
NOTICEABLE_CPU_SHARE = 0.01  # of its device's power; a CPU that takes less decides nothing
ROUND_UP = 1.001  # so that a power quoted to four digits is still enough


def rank(solution: Solution, limit: float | None) -> tuple[float, float]:
    """Solutions within the limit come first, by energy; the rest follow by their power."""
    return max(solution.hap_power - (limit or math.inf), 0), solution.energy


def require_within_limit(solution: Solution, limit: float | None, searched: bool, method: str = "joint") -> None:
    """Refuse a solution above the limit. A local search that finds nothing does not prove that nothing exists."""
    if limit is None or solution.hap_power <= limit:
        return
    searcher = "the joint method" if method == "joint" else "the paper's method"
    cures = ["raise the limit"]
    if not searched:
        cures.append("search over tau")
    if method != "joint":
        cures.insert(0, 'try method="joint", which often needs far less')
    raise InfeasibleError(
        f"{searcher} found no solution within the max_hap_power of {limit:g} W: the least power found to "
        f"work is {ROUND_UP * solution.hap_power:.4g} W, at tau = {solution.tau:.3g}; {', or '.join(cures)}"
    )


def processors_matter(problem: Problem, solution: Solution) -> bool:
    """Whether some processor takes a noticeable share of its device's power."""
    demand = problem.demand(solution.cpu_frequency, solution.offload_power)
    return bool(np.any(problem.cpu_power(solution.cpu_frequency) > NOTICEABLE_CPU_SHARE * demand))


def trade_for_power(problem: Problem, solver: Callable[[Problem], Solution]) -> Solution:
    """Solve, and if the HAP is over its limit, slow the CPUs by discounting the edge energy until it is not."""
    best, limit = solver(problem), problem.params.max_hap_power
    if limit is None or best.hap_power <= limit or not processors_matter(problem, best):
        return best
    low, high, trial = 0.0, problem.params.vartheta, 0.0
    for _ in range(HALVINGS + 1):
        found = solver(problem.with_params(vartheta=trial))
        edge_energy = float(problem.edge_energy(found.cpu_frequency))
        energy = found.wet_energy + edge_energy
        found = dataclasses.replace(found, energy=energy, edge_energy=edge_energy, history=(energy,))
        best = min(best, found, key=lambda solution: rank(solution, limit))
        low, high = (trial, high) if found.hap_power <= limit else (low, trial)
        if high == 0:
            break
        trial = (low + high) / 2
    return best


def best_tau(solve_at: Callable[[float], Solution], limit: float | None) -> Solution:
    """Search TAU_RANGE on a grid even in log-odds, then halve the spacing around the best point so far."""
    found: dict[float, Solution] = {}
    errors = []
    ends = logit(TAU_RANGE)
    points, spacing = np.linspace(ends[0], ends[1], GRID_POINTS, retstep=True)
    for _ in range(HALVINGS + 1):
        for point in points[(ends[0] <= points) & (points <= ends[1])]:
            try:
                found[point] = solve_at(float(expit(point)))
            except InfeasibleError as error:  # a long WET phase may leave too little time to compute
                errors.append(error)
        if not found:
            raise errors[0]
        best = min(found, key=lambda point: rank(found[point], limit))
        spacing /= 2
        points = np.array([best - spacing, best + spacing])
    reason = END_OF_RANGE if best in ends else "tau search finished"
    return dataclasses.replace(found[best], stop_reason=reason)

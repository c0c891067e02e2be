"""What the comparison of the methods measures on one draw."""

from ..model.channel import Seed
from ..model.instance import Instance
from ..solvers.bound import energy_bounds
from ..solvers.problem import Problem
from ..solvers.solve import METHODS, lower_bound, solve
from ..study.sweeps import checked
from ..study.trials import Row


def compare_methods(instance: Instance, seed: Seed) -> Row:
    """Each method's total energy after every iteration, and its final WET energy, over the lower bounds."""
    bound, wet_bound = energy_bounds(Problem(instance), seed)
    row: Row = {}
    for method in METHODS:
        solution = solve(instance, method=method, seed=seed)
        row[f"{method}_wet"] = checked(instance, solution)["wet_energy"] / wet_bound
        row[f"{method}_history"] = [energy / bound for energy in solution.history]
    return row


def gaps_to_the_tight_bound(instance: Instance, seed: Seed) -> Row:
    """The per cent by which each method's total energy lies above the tight bound."""
    bound = lower_bound(instance, seed=seed, tight=True)
    return {method: 100 * (solve(instance, method=method, seed=seed).energy / bound - 1) for method in METHODS}

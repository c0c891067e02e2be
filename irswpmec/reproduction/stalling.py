"""Where the paper's method stops, and what is still to be saved there. notebooks/claims.ipynb reports these measures.

Each better solution that we find passes `check`. So a saving proves that the method stopped short, while no saving
proves nothing.
"""

import dataclasses
import warnings

import cvxpy as cp
import numpy as np
from scipy.optimize import linprog

from .. import Instance, Solution, solve, solve_wet
from ..model.channel import Seed
from ..solvers.linear_program import least_wet_power
from ..solvers.paper import sca
from ..solvers.paper.alternating import alternate_from, initialise, solve_alternating, starting_point
from ..solvers.paper.wet import design_wet_phase
from ..solvers.power_limit import require_within_limit
from ..solvers.problem import Problem, gain
from ..solvers.waterfilling import assigned_floor, waterfill
from ..study.sweeps import checked
from ..study.trials import Row

TURN = 0.01  # radians: the most by which an element may turn
MOST_ROUNDS = 20  # of the alternation, for a run to count as converged
STARTS = 4  # that `spread_over_starts` compares
_NUDGE = 1e-6  # radians, for the slopes
_LARGEST_SURPLUS = 1e6  # times a device's need


def _need(problem: Problem, solution: Solution) -> np.ndarray:
    return problem.need(problem.demand(solution.cpu_frequency, solution.offload_power))


def with_small_turns(instance: Instance, solution: Solution, turn: float = TURN) -> Solution:
    """The best that we find if no element turns by more than `turn` radians. Sub-bands and frequencies stay."""
    problem, N = Problem(instance), instance.params.n_elements
    frequency = solution.cpu_frequency

    def turned(turns: np.ndarray) -> tuple[np.ndarray, ...]:
        """The reflections, the offloading powers, and what a watt on each sub-band covers of each device's need."""
        wet = solution.wet_reflection * np.exp(1j * turns[..., :N])
        offload = solution.offload_reflection * np.exp(1j * turns[..., N:])
        floor = assigned_floor(problem.noise / gain(problem.offload_rows, offload), solution.assignment)
        rate = np.broadcast_to(problem.rate(frequency), floor.shape[:-1])
        power = waterfill(floor, rate, instance.params.circuit_power)
        need = problem.need(problem.demand(frequency, power))
        return wet, offload, power, gain(problem.wet_rows, wet) / need[..., None]

    # A linear program finds the turns that let the HAP send least, if every effect were linear.
    *_, covered = turned(np.zeros(2 * N))
    *_, covered_after_nudge = turned(_NUDGE * np.eye(2 * N))
    slopes = (covered_after_nudge - covered) @ solution.wet_power / _NUDGE  # (2N, K)
    M = covered.shape[1]
    rows = np.hstack([slopes.T, covered * solution.hap_power])
    limits = [(-turn, turn)] * 2 * N + [(0, None)] * M
    best_turns = linprog([0] * 2 * N + [1] * M, -rows, -np.ones(len(rows)), bounds=limits).x[: 2 * N]

    # The effects are not linear. So we also try shorter turns, and compute the true energy of each.
    candidates = [solution]
    for share in 0.5 ** np.arange(6):
        wet, offload, power, covered = turned(share * best_turns)
        wet_power, _ = least_wet_power(covered, np.ones(len(covered)))
        candidates.append(problem.solution(wet_power, wet, frequency, power, offload))
    return min(candidates, key=lambda candidate: candidate.energy)


def with_fair_steps(instance: Instance, solution: Solution) -> Solution:
    """Algorithm 2, but each step raises the least of the devices' relative slacks, where P2-2' raises their sum.

    All computing variables stay as they are.
    """
    K, _, N = instance.cascade.shape
    if N == 0:
        return solution
    problem = Problem(instance)
    need = _need(problem, solution)

    # We state the convex problem once, and only change its numbers. That is ten times as fast.
    slope, offset = cp.Parameter((K, 2 * N)), cp.Parameter(K)
    real, imag = cp.Variable(N), cp.Variable(N)
    share_of_need = slope @ cp.hstack([real, imag]) + offset
    step = cp.Problem(cp.Maximize(cp.min(share_of_need)), [cp.norm(cp.vstack([real, imag]), axis=0) <= 1])

    for _ in range(sca.MAX_ITERATIONS):
        # A device with a vast surplus would spoil the scale. Understating its surplus changes no optimum.
        received = instance.gain(solution.wet_reflection) @ solution.wet_power
        weights = solution.wet_power / np.maximum(need, received / _LARGEST_SURPLUS)[:, None]
        complex_slope, offset.value = sca.tangent(problem.wet_rows, solution.wet_reflection, weights)
        slope.value = np.hstack([complex_slope.real, -complex_slope.imag])
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")  # the powers are computed anew below
            step.solve(solver="CLARABEL")
        reflection = (real + 1j * imag).value
        turned = dataclasses.replace(solution, wet_reflection=reflection / np.maximum(np.abs(reflection), 1))
        wet_power, _ = least_wet_power(gain(problem.wet_rows, turned.wet_reflection), need)
        saved = 1 - wet_power.sum() / solution.hap_power
        if saved > 0:
            solution = dataclasses.replace(turned, wet_power=wet_power)
        if saved <= sca.EPSILON:  # as the paper's loops stop
            break
    return solve_wet(instance, solution, tune_surface=False)


def per_cent_saved(instance: Instance, solution: Solution, better: Solution) -> float:
    """Of the WET energy. It is an error if `better` breaks a constraint."""
    return 100 * max(1 - checked(instance, better)["wet_energy"] / solution.wet_energy, 0)


def examine(method: str, tolerance: float, instance: Instance, seed: Seed, turns: tuple[float, ...] = ()) -> Row:
    """Run a method, with this tolerance in the paper's loops, and look at where it ends. Shares are 0 or 100.

    For each of the `turns`, in radians, one more column gives the per cent of the WET energy that it saves.
    """
    problem = Problem(instance)
    if method == "joint":
        solution = solve(instance, seed=seed)
    else:
        solution = solve_alternating(problem, seed, method == "paper_aligned", tolerance)
        require_within_limit(solution, instance.params.max_hap_power, False, method)
    power, reflection = design_wet_phase(problem.wet_rows, solution.wet_reflection, _need(problem, solution), tolerance)
    again = dataclasses.replace(solution, wet_power=power, wet_reflection=reflection)
    fair = with_fair_steps(instance, solution)
    rounds = len(solution.history) - 1
    has_converged = solution.stop_reason == "converged" and rounds <= MOST_ROUNDS
    received = instance.gain(solution.wet_reflection) @ solution.wet_power
    turned = {turn: with_small_turns(instance, solution, turn) for turn in turns}
    return {
        **{f"saved at {turn}": per_cent_saved(instance, solution, better) for turn, better in turned.items()},
        "energy": solution.energy,
        "rounds": rounds,
        "converged": np.nan if method == "joint" else 100 * has_converged,
        "top_speed": 100 * np.allclose(solution.cpu_frequency, problem.top_frequency, rtol=1e-6),
        "best_supplied": np.max(received / _need(problem, solution)),
        "saved_by_turns": per_cent_saved(instance, solution, with_small_turns(instance, solution)),
        "saved_again": per_cent_saved(instance, solution, again),
        "saved_by_fair": per_cent_saved(instance, solution, fair),
        "fair_of_total": 100 * (1 - fair.energy / solution.energy),
        "wet_energy": solution.wet_energy,
        "fair_wet_energy": fair.wet_energy,
    }


def rounds_of_algorithm_2(instance: Instance, seed: Seed) -> Row:
    """Does the power fall after P2-2'? We follow the first call of Algorithm 2, from the aligned start.

    We look at the rounds in which P2-2' raised the total harvest by more than the paper's tolerance. `falls` is 100 if
    the power fell in each of them, however little, and `least_fall` is the smallest of those relative falls.
    """
    problem = Problem(instance)
    computing, phases = starting_point(problem, seed, aligned=True)
    need = problem.need(problem.demand(computing.frequency, computing.power))
    power, _ = least_wet_power(gain(problem.wet_rows, phases), need)
    least_fall = np.inf
    for _ in range(sca.MAX_ITERATIONS):
        harvest, total_power = np.sum(gain(problem.wet_rows, phases) @ power), power.sum()
        phases = sca.raise_harvest(problem.wet_rows, phases, power, need)[-1]
        harvest_rose = np.sum(gain(problem.wet_rows, phases) @ power) > (1 + sca.EPSILON) * harvest
        power, _ = least_wet_power(gain(problem.wet_rows, phases), need)
        if harvest_rose:
            least_fall = min(least_fall, 1 - power.sum() / total_power)
        if sca.converged(total_power, power.sum()):
            break
    return {"falls": 100 * bool(least_fall > 0), "least_fall": least_fall}


def from_idle_processors(instance: Instance, seed: Seed) -> Row:
    """The energies of the paper's method from the aligned start, but with every first frequency at zero."""
    idle_start = starting_point(Problem(instance.with_params(f_max=0)), seed, aligned=True)
    return checked(instance, alternate_from(Problem(instance), *idle_start))


def spread_over_starts(instance: Instance, seed: tuple[int, int]) -> Row:
    """Per cent by which the worst of STARTS starts of the computing variables takes more WET energy than the best.

    All runs have the same start for the WET reflection, which the paper leaves open.
    """
    problem = Problem(instance)
    _, wet_phases = starting_point(problem, seed, aligned=True)
    starts = [initialise(problem, (*seed, index))[0] for index in range(STARTS)]
    energies = [checked(instance, alternate_from(problem, start, wet_phases))["wet_energy"] for start in starts]
    return {"spread": 100 * (max(energies) / min(energies) - 1)}

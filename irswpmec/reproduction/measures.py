"""What our studies measure on one draw: the comparison of the methods, the throughput, and real hardware."""

import numpy as np

from .. import Instance, estimated, lower_bound, margins_needed, max_throughput, solve
from ..model.channel import Seed
from ..solvers.bound.price_search import energy_bounds
from ..solvers.joint.search import solve_rounded
from ..solvers.problem import Problem
from ..study.sweeps import checked
from ..study.trials import Row


def compare_methods(instance: Instance, seed: Seed) -> Row:
    """Each method's total energy after every iteration, and its final WET energy, over the lower bounds."""
    bound, wet_bound = energy_bounds(Problem(instance), seed)
    row: Row = {}
    for method in ("paper", "joint"):
        solution = solve(instance, method=method, seed=seed)
        row[f"{method}_wet"] = checked(instance, solution)["wet_energy"] / wet_bound
        row[f"{method}_history"] = [energy / bound for energy in solution.history]
    return row


def gaps_to_the_tight_bound(instance: Instance, seed: Seed) -> Row:
    """The per cent by which each method's total energy lies above the tight bound."""
    bound = lower_bound(instance, seed=seed, tight=True)
    return {
        method: 100 * (solve(instance, method=method, seed=seed).energy / bound - 1) for method in ("paper", "joint")
    }


def throughput(scheme: str, instance: Instance, seed: Seed) -> Row:
    """The most bits per second that fit under the power limit, and the tau that gives them."""
    largest, solution = max_throughput(instance, scheme, seed)
    checked(largest, solution)  # raises an error if any constraint is violated
    return {"bits_per_second": largest.task_bits.sum() / largest.params.block_duration, "tau": solution.tau}


def quantisation_loss_db(bits: np.ndarray | int) -> np.ndarray:
    """The gain that a large aligned surface loses on each pass: (2^b / pi * sin(pi / 2^b))^2."""
    return -20 * np.log10(np.sinc(0.5**bits))


def rounding_alone(instance: Instance, seed: Seed) -> Row:
    """The baseline for `phase_bits`: design with continuous phase shifts, round, and optimise the rest again."""
    continuous = solve(instance.with_params(phase_bits=None), seed=seed)
    return checked(instance, solve_rounded(Problem(instance), continuous, seed))


def delivered_power(instance: Instance, seed: Seed) -> Row:
    """The radio power in dBm that the paper's method delivers to each device, and the watts that each sends."""
    solution = solve(instance, method="paper", seed=seed)
    received = instance.gain(solution.wet_reflection) @ solution.wet_power
    received_dbm, sent = 10 * np.log10(received) + 30, solution.offload_power.sum(axis=1)
    return checked(instance, solution) | {"received_dbm": received_dbm.tolist(), "sent_power": sent.tolist()}


def design_on_estimate(scheme: str, method: str, error_db: float, instance: Instance, seed: Seed) -> Row:
    """Solve for an estimate, and find the margin in dB that each device needs on the true channel."""
    estimate = estimated(instance, error_db, seed)
    solution = solve(estimate, scheme, method, seed)
    return checked(estimate, solution) | {"margins": np.maximum(*margins_needed(instance, solution)).tolist()}


def sufficient_margin(needed: np.ndarray, failures: float = 0.05) -> float:
    """The least margin that fewer than this share of the `needed` margins exceed."""
    return float(np.sort(needed, axis=None)[-int(np.ceil(failures * needed.size))])

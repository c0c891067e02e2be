"""The computing phase: dual decomposition (Algorithm 3) and its alternation with SCA (Algorithm 4)."""

from typing import NamedTuple

import numpy as np

from .problem import Problem, gain
from .sca import MAX_ITERATIONS, converged, raise_rates
from .waterfilling import LOG_LEVEL_LIMIT, assigned_floor, log_water_level, subband_worth, waterfill

DUAL_STEPS = 40
# Room for the conic solver's rounding. The next WET phase covers the demand exactly.
BUDGET_TOLERANCE = 1e-6


class Computing(NamedTuple):
    """The variables of P3: frequencies (K,) in Hz, offloading powers (K, M) in W and phases (n,)."""

    frequency: np.ndarray
    power: np.ndarray
    phases: np.ndarray


def dual_assignments(floor: np.ndarray, rate: np.ndarray, budget: np.ndarray, circuit_power: float) -> np.ndarray:
    """The assignments (DUAL_STEPS, M) that Algorithm 3 visits, for floors (K, M), rates and budgets (K,).

    The multipliers follow the paper's 1/t subgradient rule, applied to their logarithms with relative
    subgradients, so that one step size suits every scale. The water level is mu / lambda.
    """
    K, M = floor.shape
    devices = np.arange(K)[:, None]
    log_floor = np.log(floor)
    log_lambda = np.zeros(K)
    log_mu = log_water_level(floor, rate * np.count_nonzero(rate))  # as if all shared each sub-band equally
    rate_scale = np.maximum(rate, 1)
    visited = np.empty((DUAL_STEPS, M), dtype=int)
    for t in range(DUAL_STEPS):
        log_level = np.minimum(log_mu - log_lambda, LOG_LEVEL_LIMIT)
        level = np.exp(log_level)
        worth = (np.exp(log_lambda) * (rate > 0))[:, None] * subband_worth(floor, level, circuit_power)
        visited[t] = np.where(worth.max(axis=0) > 0, worth.argmax(axis=0), -1)
        held = visited[t] == devices
        carried = (held * (log_level[:, None] - log_floor)).sum(axis=1)
        spent = (held * (level[:, None] - floor + circuit_power)).sum(axis=1)
        step = 2 / (t + 1)
        log_mu += step * np.maximum((rate - carried) / rate_scale, -1)
        overspent = (spent - budget) / (spent + budget + np.finfo(float).tiny)
        log_lambda = np.maximum(log_lambda + step * overspent, 0)  # the dual is unbounded for lambda < 1
    return visited


def allocate_subbands(problem: Problem, state: Computing, budget: np.ndarray) -> np.ndarray | None:
    """P3-1a: the powers (K, M) of least total that keep each device within its budget (K,) in watts.

    Dual iterates need not be feasible, so each visited assignment, and the present one, is water-filled and
    the best is kept. Returns None if none fits the budgets.
    """
    floor = problem.noise / gain(problem.offload_rows, state.phases)
    rate, circuit_power = problem.rate(state.frequency), problem.params.circuit_power
    radio_budget = np.maximum(budget - problem.cpu_power(state.frequency), 0)
    present = np.where(state.power.any(axis=0), state.power.argmax(axis=0), -1)
    assignments = np.vstack([present, dual_assignments(floor, rate, radio_budget, circuit_power)])
    powers = waterfill(assigned_floor(floor, assignments), rate, circuit_power)
    demand = problem.demand(state.frequency, powers)
    total = np.where((demand <= budget * (1 + BUDGET_TOLERANCE)).all(axis=1), demand.sum(axis=1), np.inf)
    return powers[total.argmin()] if np.isfinite(total.min()) else None


def _reallocate(problem: Problem, state: Computing, phases: np.ndarray, budget: np.ndarray) -> Computing:
    """Algorithm 3 at new phases, then P3-2: each device spends what is left on its CPU."""
    power = allocate_subbands(problem, state._replace(phases=phases), budget)
    if power is None:
        return state
    affordable = problem.affordable_frequency(budget - problem.demand(np.zeros_like(budget), power))
    frequency = np.clip(affordable, state.frequency, problem.top_frequency)
    return Computing(frequency, power * (problem.rate(frequency) > 0)[:, None], phases)


def design_computing_phase(problem: Problem, state: Computing, budget: np.ndarray) -> Computing:
    """Algorithm 4, given the watts (K,) that each device can spend from what it harvested."""
    state = _reallocate(problem, state, state.phases, budget)
    for _ in range(MAX_ITERATIONS):
        previous = float(problem.edge_energy(state.frequency))
        rate = problem.rate(state.frequency)
        phases = raise_rates(problem.offload_rows, state.phases, state.power / problem.noise, rate)[-1]
        state = _reallocate(problem, state, phases, budget)
        if converged(previous, float(problem.edge_energy(state.frequency))):
            break
    return state

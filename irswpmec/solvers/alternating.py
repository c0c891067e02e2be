"""The paper's method: its initialisation (Section III-A) and the outer loop, Algorithm 5."""

import dataclasses

import numpy as np

from ..model.channel import Seed, Stream, generator
from ..model.solution import Solution
from .computing import Computing, design_computing_phase
from .problem import NO_GAIN, Problem, best_case_gain, gain, one_subband_each, overload_error
from .sca import MAX_ITERATIONS, converged
from .waterfilling import assigned_floor, waterfill
from .wet import design_wet_phase


def initialise(problem: Problem, seed: Seed) -> tuple[Computing, np.ndarray]:
    """Random frequencies and reflections, and one sub-band for each device. Also returns the WET phases."""
    params = problem.params
    uniform = generator(seed, Stream.SOLVER, 0).random((problem.n_phases, 4)).T
    phases, wet_phases = uniform[:2] * np.exp(2j * np.pi * uniform[2:])
    frequency = params.f_max * generator(seed, Stream.SOLVER, 1).random(params.n_devices)
    frequency = np.minimum(frequency, problem.top_frequency)

    gains = gain(problem.offload_rows, phases)
    assignment = np.full(params.n_subbands, -1)
    # Devices that could finish alone pick last, and do finish alone if nothing is left.
    for device in np.argsort(~problem.must_offload, kind="stable"):
        free = np.where(assignment < 0, gains[device], 0)
        if free.max() > NO_GAIN and frequency[device] < problem.finishing_frequency[device]:
            assignment[free.argmax()] = device
        elif problem.must_offload[device]:
            # Only channels with exact zeros get here: an earlier device took this one's last sub-band.
            assignment = one_subband_each(problem, best_case_gain(problem.offload_rows))
            break
    frequency = np.where(np.isin(range(params.n_devices), assignment), frequency, problem.top_frequency)
    power = waterfill(assigned_floor(problem.noise / gains, assignment), problem.rate(frequency))
    if not np.isfinite(power).all():
        raise overload_error()
    return Computing(frequency, power, phases), wet_phases


def solve_alternating(problem: Problem, seed: Seed) -> Solution:
    """Algorithm 5: alternate the computing and WET phases until the total energy settles."""

    def charge(state: Computing, wet_phases: np.ndarray) -> tuple[Solution, np.ndarray]:
        need = problem.need(problem.demand(state.frequency, state.power))
        wet_power, wet_phases = design_wet_phase(problem.wet_rows, wet_phases, need)
        return problem.solution(wet_power, wet_phases, *state), wet_phases

    state, wet_phases = initialise(problem, seed)
    solution, wet_phases = charge(state, wet_phases)
    history, reason = [solution.energy], "iteration limit"
    for _ in range(MAX_ITERATIONS):
        budget = problem.conversion * gain(problem.wet_rows, wet_phases) @ solution.wet_power
        state = design_computing_phase(problem, state, budget)
        candidate, wet_phases = charge(state, wet_phases)
        if candidate.energy <= solution.energy:
            solution = candidate
        history.append(solution.energy)
        if converged(*history[-2:]):
            reason = "converged"
            break
    if problem.n_phases and (problem.params.phase_bits or problem.params.reflections == "shared"):
        # The paper knows neither constraint. Round its reflections, and run it again on everything else.
        reflections = problem.buildable(np.array([solution.wet_reflection, solution.offload_reflection]))
        return solve_alternating(problem.with_reflections(reflections), seed)
    return dataclasses.replace(solution, history=tuple(history), stop_reason=reason)

"""Algorithm 5, the outer loop of the paper's method, and its initialisation."""

import dataclasses

import numpy as np

from ...model import InfeasibleError, Params, Seed, Solution
from ...model.channel import Stream, generator
from ..linear_program import least_wet_power
from ..problem import NO_GAIN, Problem, best_case_gain, buildable, gain, one_subband_each
from ..waterfilling import assigned_floor, waterfill
from . import sca
from .computing import Computing, design_computing_phase
from .wet import design_wet_phase


def solve_alternating(problem: Problem, seed: Seed, aligned: bool = False, tolerance: float | None = None) -> Solution:
    """Solve problem P1 by the paper's method, from the start that `starting_point` gives."""
    solution = alternate_from(problem, *starting_point(problem, seed, aligned), tolerance)
    if not (problem.n_phases and limit_on_the_surface(problem.params)):
        return solution
    # The paper knows neither limit. We round its reflections, fix them, and run it again on everything else.
    reflections = buildable(problem.params, np.array([solution.wet_reflection, solution.offload_reflection]))
    fixed = problem.with_reflections(reflections)
    return alternate_from(fixed, *initialise(fixed, seed), tolerance)


def limit_on_the_surface(params: Params) -> str:
    """The hardware limit that the paper's tuning of the surface would break, or "" if there is none."""
    if params.phase_bits is not None:
        return f"phase_bits={params.phase_bits}"
    return 'reflections="shared"' if params.reflections == "shared" else ""


def alternate_from(
    problem: Problem, computing: Computing, wet_phases: np.ndarray, tolerance: float | None = None
) -> Solution:
    """Algorithm 5: design the computing and the charging in turn, until the total energy settles."""

    def need_of(computing: Computing) -> np.ndarray:
        return problem.need(problem.demand(computing.frequency, computing.power))

    # 1. Initialisation: the charging that supplies the first computing variables.
    wet_power, wet_phases = design_wet_phase(problem.wet_rows, wet_phases, need_of(computing), tolerance)
    best = problem.solution(wet_power, wet_phases, *computing)
    history, reason = [best.energy], "iteration limit"

    # 2. Alternation of Algorithm 4 and Algorithm 2.
    for _ in range(sca.MAX_ITERATIONS):
        budget = problem.budget(wet_phases, best.wet_power)
        computing = design_computing_phase(problem, computing, budget, tolerance)
        wet_power, wet_phases = design_wet_phase(problem.wet_rows, wet_phases, need_of(computing), tolerance)
        latest = problem.solution(wet_power, wet_phases, *computing)
        if latest.energy <= best.energy:  # only rounding can cause a rise
            best = latest
        history.append(best.energy)
        if sca.converged(history[-2], history[-1], tolerance):
            reason = "converged"
            break

    # 3. Output.
    return dataclasses.replace(best, history=tuple(history), stop_reason=reason)


def starting_point(problem: Problem, seed: Seed, aligned: bool = False) -> tuple[Computing, np.ndarray]:
    """As `initialise`, but if `aligned`, with the best start that we know for the WET reflection.

    The paper gives that reflection no start. We align the surface with each sub-band in turn, and keep the
    reflection whose problem P2-1 is cheapest.
    """
    computing, wet_phases = initialise(problem, seed)
    if not (aligned and problem.n_phases):
        return computing, wet_phases
    direct, cascade = problem.instance.direct, problem.instance.cascade
    need = problem.need(problem.demand(computing.frequency, computing.power))
    # For each device and sub-band, the reflection (K, M, N) that turns every element's path along the direct link.
    for_each_device = cascade.conj() * np.exp(1j * np.angle(direct[..., None]))
    weakness = 1 / best_case_gain(cascade)[..., None]  # a weak device counts more
    starts = np.exp(1j * np.angle(np.sum(weakness * for_each_device, axis=0)))  # (M, N)
    hap_powers = [least_wet_power(gain(problem.wet_rows, start), need)[0].sum() for start in starts]
    return computing, starts[np.argmin(hap_powers)]


def initialise(problem: Problem, seed: Seed) -> tuple[Computing, np.ndarray]:
    """Section III-A: random frequencies and reflections, and one sub-band for each device.

    Returns the variables for computing, and the WET reflection (n,).
    """
    params = problem.params
    uniform = generator(seed, Stream.SOLVER, 0).random((problem.n_phases, 4)).T
    amplitudes, turns = np.split(uniform, 2)
    phases, wet_phases = amplitudes * np.exp(2j * np.pi * turns)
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
        raise InfeasibleError(
            "the paper's method found no solution: it starts each device on one sub-band, where offloading in time "
            'takes an astronomical power; try method="joint", or lower tau or task_bits_range'
        )
    return Computing(frequency, power, phases), wet_phases

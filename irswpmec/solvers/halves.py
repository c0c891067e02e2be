"""The start and the two halves of the paper's Algorithm 5, as building blocks that take and return a `Solution`."""

import dataclasses

import numpy as np

from ..model import InfeasibleError, Instance, Seed, Solution
from ..model.check import check
from ..model.validation import number, require_type
from .linear_program import least_wet_power
from .paper.alternating import limit_on_the_surface, starting_point
from .paper.computing import Computing, design_computing_phase
from .paper.wet import design_wet_phase
from .problem import Problem, buildable, gain
from .solve import one_thread

# What to do about each constraint of `check` that a given solution can break.
_CURES = {
    "wet_power": "make no wet_power negative",
    "wet_reflection": "keep each modulus of wet_reflection at most 1",
    "cpu_frequency": "keep each cpu_frequency between 0 and f_max",
    "assignment": "give each sub-band a device or -1, and let only that device have offload_power on it",
    "offload_power": "make no offload_power negative",
    "offload_reflection": "keep each modulus of offload_reflection at most 1",
    "energy_harvested": "raise wet_power, or call solve_wet first",
    "deadline": "raise offload_power or cpu_frequency until every task is done in time",
    "offloaded_bits": "lower each cpu_frequency to the value that just finishes its task",
    "max_hap_power": "the halves cannot aim for a limit, so run them on instance.with_params(max_hap_power=None), "
    "and check their last result against the limit",
    "harvester_sensitivity": "raise wet_power until every harvester wakes, or call solve_wet first",
    "phase_bits": "put both reflections on the grid of phase shifts",
    "reflections": "make wet_reflection and offload_reflection equal",
}


def initial_solution(instance: Instance, scheme: str = "with_irs", seed: Seed = 0, aligned: bool = False) -> Solution:
    """The feasible point from which Algorithm 5 starts: Section III-A, and then problem P2-1.

    Parameters
    ----------
    instance : Instance
        The channels and tasks. Under `phase_bits` or a shared reflection, the reflections are made to fit.
    scheme : {"with_irs", "random_phase", "without_irs"}
        Sets the two reflections. To stay within one of the last two schemes, go on with ``tune_surface=False``.
    seed : int or pair of int
        As in `solve`.
    aligned : bool
        If true, start as ``method="paper_aligned"`` does. This changes only the scheme "with_irs".

    Returns
    -------
    Solution
        It passes `check`.

    Raises
    ------
    InfeasibleError
        If a device cannot be served, or the start needs more than `max_hap_power`.

    Examples
    --------
    >>> start = iw.initial_solution(iw.draw(iw.Params()), aligned=True)
    >>> int((start.assignment >= 0).sum())  # one sub-band for each device
    3
    """
    require_type("instance", instance, Instance)
    _require_true_or_false("aligned", aligned)
    with one_thread():
        problem = Problem(instance, scheme, seed)
        computing, wet_phases = starting_point(problem, seed, aligned)
        if problem.n_phases and limit_on_the_surface(instance.params):
            problem = problem.with_reflections(buildable(problem.params, np.array([wet_phases, computing.phases])))
            computing, wet_phases = starting_point(problem, seed)
        need = problem.need(problem.demand(computing.frequency, computing.power))
        wet_power, _ = least_wet_power(gain(problem.wet_rows, wet_phases), need)
    return _finished(instance, problem.solution(wet_power, wet_phases, *computing), "the initialisation")


def solve_wet(instance: Instance, solution: Solution, tune_surface: bool = True) -> Solution:
    """Algorithm 2: lower the power of wireless energy transfer (WET), and keep the computing variables.

    Parameters
    ----------
    instance : Instance
        The channels and tasks.
    solution : Solution
        It may be your own. Its `tau` stays. So do its computing variables, which must finish every task in time.
        Its `wet_reflection` is the start, and its `wet_power` is ignored.
    tune_surface : bool
        If false, `wet_reflection` stays too. Only the linear program P2-1 is then solved.

    Returns
    -------
    Solution
        It passes `check`.

    Raises
    ------
    InfeasibleError
        If the variables that stay break a constraint, or the result needs more than `max_hap_power`.
    ValueError
        If the surface is to be tuned under `phase_bits` or a shared reflection.

    Examples
    --------
    >>> instance = iw.draw(iw.Params())
    >>> start = iw.initial_solution(instance)
    >>> iw.solve_wet(instance, start).wet_energy < start.wet_energy
    True
    """
    require_type("instance", instance, Instance)
    require_type("solution", solution, Solution)
    solution = dataclasses.replace(solution, wet_power=np.zeros(instance.params.n_subbands))
    solution = _accepted(instance, solution, to_mend={"energy_harvested", "harvester_sensitivity"})
    with one_thread():
        problem, wet_phases, computing = _unpacked(instance, solution, tune_surface)
        # A user's solution may assign a sub-band and send nothing on it. That still costs circuit power.
        is_idle = (solution.assignment == np.arange(len(computing.power))[:, None]) & (computing.power <= 0)
        idle_power = instance.params.circuit_power * is_idle.sum(axis=1)
        need = problem.need(problem.demand(computing.frequency, computing.power) + idle_power)
        wet_power, wet_phases = design_wet_phase(problem.wet_rows, wet_phases, need)
    found = problem.solution(wet_power, wet_phases, *computing)
    return _finished(instance, dataclasses.replace(found, assignment=solution.assignment), "Algorithm 2")


def solve_computing(instance: Instance, solution: Solution, tune_surface: bool = True) -> Solution:
    """Algorithm 4: make the best of the energy that the devices harvest, and keep the charging variables.

    It speeds up the processors and lowers the offloading powers. The lower powers save energy only in the
    next `solve_wet`. As in the paper, no frequency ever falls.

    Parameters
    ----------
    instance : Instance
        The channels and tasks.
    solution : Solution
        It may be your own. Its `tau`, `wet_power` and `wet_reflection` stay. Its computing variables are the start.
    tune_surface : bool
        If false, `offload_reflection` stays too.

    Returns
    -------
    Solution
        It passes `check`.

    Raises
    ------
    InfeasibleError
        If the variables that stay break a constraint, or no allocation is found within the harvested energy.
    ValueError
        If the surface is to be tuned under `phase_bits` or a shared reflection.

    Examples
    --------
    >>> instance = iw.draw(iw.Params())
    >>> start = iw.initial_solution(instance)
    >>> iw.solve_computing(instance, start).edge_energy < start.edge_energy
    True
    """
    require_type("instance", instance, Instance)
    require_type("solution", solution, Solution)
    solution = _accepted(instance, solution, to_mend={"energy_harvested", "deadline"})
    with one_thread():
        problem, wet_phases, computing = _unpacked(instance, solution, tune_surface)
        computing = design_computing_phase(problem, computing, problem.budget(wet_phases, solution.wet_power))
    found = problem.solution(solution.wet_power, wet_phases, *computing)
    if violated := check(instance, found).violated:
        raise InfeasibleError(
            f"Algorithm 4 found no allocation that finishes the tasks on the energy harvested from a wet_power of "
            f"{solution.hap_power:.3g} W, so {' and '.join(violated)} stays violated; raise wet_power, or start "
            "from other computing variables"
        )
    return _labelled(found, "Algorithm 4")


def _require_true_or_false(name: str, value: bool) -> None:
    """A scheme's name in this place would silently count as true."""
    if value not in (True, False):
        raise ValueError(f"{name} is {value!r}; use True or False")


def _refuse(subject: str, violated: list[str]) -> None:
    if violated:
        cures = "; ".join(_CURES[name] for name in violated)
        raise InfeasibleError(f"{subject} violates {', '.join(violated)}; {cures}")


def _accepted(instance: Instance, solution: Solution, to_mend: set[str]) -> Solution:
    """A copy of the user's solution in arrays of our own. It may break only the constraints `to_mend`."""
    number("tau", solution.tau, "(0, 1)")
    _refuse("the given solution", [name for name in check(instance, solution).violated if name not in to_mend])
    is_assigned = np.equal(solution.assignment, np.arange(instance.params.n_devices)[:, None])
    return Solution(
        tau=solution.tau,
        wet_power=np.array(solution.wet_power, float),
        wet_reflection=np.array(solution.wet_reflection, complex),
        cpu_frequency=np.array(solution.cpu_frequency, float),
        assignment=np.array(solution.assignment, int),
        offload_power=np.where(is_assigned, solution.offload_power, 0.0),  # `check` lets traces pass elsewhere
        offload_reflection=np.array(solution.offload_reflection, complex),
    )


def _unpacked(instance: Instance, solution: Solution, tune_surface: bool) -> tuple[Problem, np.ndarray, Computing]:
    """The problem at the solution's tau, the WET reflection (n,) that is left to tune, and the computing variables."""
    _require_true_or_false("tune_surface", tune_surface)
    if tune_surface and instance.params.n_elements and (limit := limit_on_the_surface(instance.params)):
        raise ValueError(
            f"the paper's algorithms cannot tune the surface under {limit}; pass tune_surface=False, or use solve"
        )
    is_reached = instance.gain(solution.wet_reflection).any(axis=1)
    if not is_reached.all():
        raise InfeasibleError(f"no signal reaches device {is_reached.argmin()} under this wet_reflection; use another")

    problem = Problem(instance.with_params(tau=solution.tau))
    reflections = np.array([solution.wet_reflection, solution.offload_reflection])
    if not tune_surface:
        problem, reflections = problem.with_reflections(reflections), reflections[:, :0]
    wet_phases, offload_phases = reflections
    return problem, wet_phases, Computing(solution.cpu_frequency, solution.offload_power, offload_phases)


def _finished(instance: Instance, solution: Solution, step: str) -> Solution:
    """The result of a step, provided that it passes `check`."""
    _refuse(f"the result of {step}, which sends {solution.hap_power:.3g} W,", check(instance, solution).violated)
    return _labelled(solution, step)


def _labelled(solution: Solution, step: str) -> Solution:
    return dataclasses.replace(solution, history=(solution.energy,), stop_reason=f"{step} finished")

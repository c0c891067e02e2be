"""The paper's proposed future work: compute as much as possible under a limit on the HAP's power.

Two steps take turns. The joint method makes a design for the present tasks: the reflections, and who gets which
sub-band. With that design fixed, the least HAP power is cheap to find, so we grow the tasks until it meets the limit.
"""

import dataclasses
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit

from ..model import InfeasibleError, Instance, Seed, Solution
from ..model.validation import require_type
from .linear_program import least_wet_power
from .power_limit import GRID_POINTS, HALVINGS, ROUND_UP, TAU_RANGE
from .problem import NO_GAIN, Problem
from .solve import one_thread, solve
from .waterfilling import assigned_floor, waterfill

MAX_ROUNDS = 20
# Each round makes its design at the best tau so far, moved by the next of these steps in log-odds. Whole sub-bands
# make the problem bumpy, and a design for another tau often finds a better bump.
TAU_STEPS = (0, 0.3, -0.3, 0.15, -0.15)
LEAST_GAIN = 2e-3  # we stop when all those steps together have gained less than this
AIM = 1.02  # a design is made for slightly larger tasks, so that a device whose CPU is full gets a sub-band
PRECISION = 3e-4  # of the task size
CPU_SPEEDS = np.linspace(0, 1, 49)[:, None] ** 2  # tried for each device, as parts of its top frequency


class Fit(NamedTuple):
    """Tasks whose largest has this many bits, and a solution that serves them."""

    bits: float
    solution: Solution


def _resized(instance: Instance, bits: float, tau: float) -> Instance:
    tasks = instance.task_bits * (bits / instance.task_bits.max())
    return dataclasses.replace(instance, task_bits=tasks, params=instance.params.replace(tau=tau))


def _design(instance: Instance, bits: float, tau: float, scheme: str, seed: Seed) -> Solution:
    """The allocation of least HAP power. Its unused sub-bands are dealt out, so that the tasks can grow."""
    design = solve(_resized(instance, bits, tau).with_params(vartheta=0, max_hap_power=None), scheme, seed=seed)
    assignment, cycles = design.assignment.copy(), instance.task_bits * instance.cycles_per_bit
    held = np.count_nonzero(design.offload_power, axis=1)
    unused = assignment < 0
    assignment[unused] = np.resize(np.lexsort((-cycles, held)), unused.sum())  # first to those who hold fewest
    return dataclasses.replace(design, assignment=assignment)


class _FixedDesign:
    """The least HAP power as a function of the task size and tau, for given reflections and sub-bands."""

    def __init__(self, instance: Instance, design: Solution, limit: float) -> None:
        self.instance, self.design, self.limit = instance, design, limit
        self.wet_gain = instance.gain(design.wet_reflection) + NO_GAIN
        noise = instance.params.snr_gap * instance.params.noise_power
        floor = assigned_floor(noise / (instance.gain(design.offload_reflection) + NO_GAIN), design.assignment)
        self.floors = np.broadcast_to(floor, (len(CPU_SPEEDS), *floor.shape))
        self.tried: list[Fit] = []

    def excess(self, log_bits: float, tau: float) -> float:
        """ln(least power / limit), cut off at 100, which also stands for tasks that no power can serve."""
        params, bits = self.instance.params, float(np.exp(log_bits))
        try:
            problem = Problem(_resized(self.instance, bits, tau))
        except InfeasibleError:
            return 100
        frequencies = CPU_SPEEDS * problem.top_frequency
        powers = waterfill(self.floors, problem.rate(frequencies), params.circuit_power)
        cheapest = problem.demand(frequencies, powers).argmin(axis=0), np.arange(params.n_devices)
        frequency, power = frequencies[cheapest], powers[cheapest]
        if not np.isfinite(power).all():
            return 100
        wet_power, _ = least_wet_power(self.wet_gain, problem.need(problem.demand(frequency, power)))
        design = self.design
        solution = problem.solution(wet_power, design.wet_reflection, frequency, power, design.offload_reflection)
        self.tried.append(Fit(bits, solution))
        return min(np.log(solution.hap_power / self.limit), 100)

    def grow(self, bits: float, tau: float) -> None:
        """If tasks of this size fit at this tau, find the largest that do."""
        low, step = np.log(bits), 0.1
        if self.excess(low, tau) <= 0:
            while self.excess(low + step, tau) <= 0:
                low, step = low + step, 2 * step
            brentq(self.excess, low, low + step, args=(tau,), xtol=PRECISION)

    def largest(self) -> Fit | None:
        """The largest tasks tried so far that stay within the limit."""
        fits = [fit for fit in self.tried if fit.solution.hap_power <= self.limit]
        return max(fits, key=lambda fit: fit.bits, default=None)

    def search(self, bits: float) -> Fit | None:
        """The largest tasks over tau, or None if they are smaller than `bits`. Only a better tau costs a search."""
        ends = logit(TAU_RANGE)
        grid, spacing = np.linspace(ends[1], ends[0], GRID_POINTS, retstep=True)
        points = np.append(logit(self.design.tau), grid)
        for _ in range(HALVINGS):
            for point in np.clip(points, *ends):
                best = self.largest()
                self.grow(best.bits * (1 + PRECISION) if best else bits, float(expit(point)))
            best, spacing = self.largest(), spacing / 2
            if not best:
                break
            points = logit(best.solution.tau) + np.array([-spacing, spacing])
        return best


def max_throughput(instance: Instance, scheme: str = "with_irs", seed: Seed = 0) -> tuple[Instance, Solution]:
    """Scale all tasks by the largest factor at which they finish in one block under `max_hap_power`.

    Tau is chosen too. Like `solve`, this is a local search: what it returns fits, but a little more might.

    Parameters
    ----------
    instance : Instance
        The channels and tasks. Only the proportions of the tasks matter.
    scheme : {"with_irs", "random_phase", "without_irs"}
        As in `solve`.
    seed : int or pair of int
        As in `solve`.

    Returns
    -------
    largest : Instance
        The instance with the scaled tasks and the chosen tau. Its throughput in bits per second is
        ``largest.task_bits.sum() / largest.params.block_duration``.
    solution : Solution
        An allocation that serves `largest` within the limit.

    Raises
    ------
    ValueError
        If `max_hap_power` is not set.
    InfeasibleError
        If not even tasks of one bit fit. The message names the cause.

    Examples
    --------
    >>> largest, solution = iw.max_throughput(iw.draw(iw.Params(max_hap_power=1.0)))
    >>> print(f"{largest.task_bits.sum() / largest.params.block_duration / 1e6:.0f} Mbit/s")
    16 Mbit/s
    """
    require_type("instance", instance, Instance)
    limit = instance.params.max_hap_power
    if limit is None:
        raise ValueError(
            "max_hap_power is None, and without a limit on the HAP's power the tasks could grow without end; "
            "set one, as in instance.with_params(max_hap_power=1.0)"
        )
    with one_thread():
        first = _FixedDesign(instance, _design(instance, 1, 0.5, scheme, seed), limit)
        best = first.search(1)
        if not best:
            least = min(fit.solution.hap_power for fit in first.tried)
            causes = [name for name in ("harvester_sensitivity", "circuit_power") if getattr(instance.params, name)]
            raise InfeasibleError(
                f"no task size was found to fit under a max_hap_power of {limit:g} W: even tasks of one bit took "
                f"{ROUND_UP * least:.4g} W; raise the limit{''.join(f', or lower {name}' for name in causes)}"
            )
        sizes = [best.bits]
        while len(sizes) <= MAX_ROUNDS and not _has_settled(sizes):
            step = TAU_STEPS[(len(sizes) - 1) % len(TAU_STEPS)]
            design = _next_design(instance, best, step, scheme, seed)
            best = _FixedDesign(instance, design, limit).search(best.bits) or best
            sizes.append(best.bits)
    reason = "the tasks stopped growing" if _has_settled(sizes) else "round limit"
    solution = dataclasses.replace(best.solution, history=(best.solution.energy,), stop_reason=reason)
    return _resized(instance, best.bits, solution.tau), solution


def _has_settled(sizes: list[float]) -> bool:
    return len(sizes) > len(TAU_STEPS) and sizes[-1] < (1 + LEAST_GAIN) * sizes[-1 - len(TAU_STEPS)]


def _next_design(instance: Instance, best: Fit, step: float, scheme: str, seed: Seed) -> Solution:
    tau = float(np.clip(expit(logit(best.solution.tau) + step), *TAU_RANGE))
    try:
        return _design(instance, AIM * best.bits, tau, scheme, seed)
    except InfeasibleError:  # one more device would have to offload, and no sub-band is left for it
        return _design(instance, best.bits, best.solution.tau, scheme, seed)

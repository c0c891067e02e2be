"""Problem P1 as the solvers see it: an instance at a fixed tau, under one scheme."""

import copy
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..model import InfeasibleError, Instance, Params, Seed, Solution
from ..model.channel import Stream, generator
from ..model.validation import require_known
from .waterfilling import LOG_LEVEL_LIMIT, log_water_level

SCHEMES = ("with_irs", "random_phase", "without_irs")
# Stands in for a gain of zero, so that logarithms and ratios stay finite.
NO_GAIN = 1e-100
# Added to a denominator that may be zero. It is far below any real quantity, so its value does not matter.
TINY = 1e-200
# See `counts_matter`. These two only save time: the methods for crowded systems work on the others too.
CROWDED_SUBBANDS = 4
CROWDED_EFFECT = 0.25


def require_scheme(scheme: str) -> None:
    """Refuse an unknown scheme. The usual slip is to give a method in its place."""
    if isinstance(scheme, str) and scheme in ("paper", "paper_aligned", "joint"):
        raise ValueError(f'{scheme!r} is a method, not a scheme; write method="{scheme}", or in a sweep methods=[...]')
    require_known("scheme", scheme, SCHEMES)


def overload_error() -> InfeasibleError:
    """For rates whose power, which grows exponentially, leaves the range of floating point."""
    return InfeasibleError(
        "offloading in time takes an astronomical power; lower tau or task_bits_range, or raise subband_width"
    )


def buildable(params: Params, reflections: np.ndarray) -> np.ndarray:
    """Reflections (..., 2, N) as the hardware allows: rounded to its grid, or one of them used twice."""
    if params.reflections == "shared":
        reflections = reflections[..., [0, 0], :]
    if params.phase_bits is None:
        return reflections
    levels = 2**params.phase_bits
    return np.exp(2j * np.pi * (np.round(np.angle(reflections) * levels / (2 * np.pi)) % levels) / levels)


def random_reflections(params: Params, seed: Seed, count: int) -> np.ndarray:
    """Both reflections (count, 2, N) of the scheme "random_phase", for `count` independent draws."""
    turns = generator(seed, Stream.RANDOM_PHASE).random((params.n_elements, 2, count)).T
    return buildable(params, np.exp(2j * np.pi * turns))


class Problem:
    """The formulas that every solver needs.

    A channel is held as rows (K, M, n + 1) with C = rows @ [phases, 1], where n counts the elements left
    to optimise. A scheme that fixes the reflections folds them into the last column and has n = 0, so no
    solver needs to know the scheme. Rates are in nats per channel use, summed over sub-bands.
    """

    def __init__(self, instance: Instance, scheme: str = "with_irs", seed: Seed = 0) -> None:
        require_scheme(scheme)
        self.instance = instance
        self.params = params = instance.params
        self.wet_time = params.tau * params.block_duration
        self.computing_time = (1 - params.tau) * params.block_duration
        self.noise = params.snr_gap * params.noise_power
        # Watts that a device may spend while computing, per watt that it received during WET.
        self.conversion = params.eta * self.wet_time / self.computing_time
        self.nats_per_bit = np.log(2) / (self.computing_time * params.subband_width)
        self.finishing_frequency = instance.task_bits * instance.cycles_per_bit / self.computing_time
        self.top_frequency = np.minimum(self.finishing_frequency, params.f_max)
        self.must_offload = self.finishing_frequency > params.f_max

        self.sensitivity = params.harvester_sensitivity or 0.0
        self.fixed_reflections: np.ndarray | None = None
        self.wet_rows = self.offload_rows = np.concatenate([instance.cascade, instance.direct[..., None]], axis=2)
        if scheme == "random_phase":
            self._fix(random_reflections(params, seed, 1)[0])
        elif scheme == "without_irs":
            self._fix(np.zeros((2, params.n_elements), dtype=complex))
        self._require_service(scheme)

    @property
    def n_phases(self) -> int:
        """n, the number of elements left to optimise."""
        return self.wet_rows.shape[2] - 1

    @cached_property
    def cascade_adjoint(self) -> np.ndarray:
        """The conjugated cascade (K * M, N), which turns a gradient in the channel into one in the reflection."""
        return self.instance.cascade.reshape(-1, self.params.n_elements).conj()

    def _fix(self, reflections: np.ndarray) -> None:
        self.fixed_reflections = reflections
        self.wet_rows, self.offload_rows = (
            (self.instance.direct + self.instance.cascade @ fixed)[..., None] for fixed in reflections
        )

    def with_reflections(self, reflections: np.ndarray) -> "Problem":
        """The same problem with both reflections (2, N) fixed."""
        other = copy.copy(self)
        other._fix(reflections)
        other._require_service("with_irs")
        return other

    def _require_service(self, scheme: str) -> None:
        offloading, subbands = self.must_offload.sum(), self.params.n_subbands
        if offloading > subbands:
            raise InfeasibleError(
                f"{offloading} devices need to offload but there are only {subbands} sub-bands; "
                "raise n_subbands or f_max, or lower n_devices"
            )
        gains = best_case_gain(self.offload_rows)
        dark = np.minimum(gains.max(axis=1), best_case_gain(self.wet_rows).max(axis=1)) <= NO_GAIN
        for device in np.flatnonzero(dark):
            raise InfeasibleError(
                f"no signal reaches device {device} under scheme {scheme!r}: its channel is zero on every "
                "sub-band; give it a link or leave it out"
            )
        least_level = log_water_level(self.noise / gains, self.rate(self.top_frequency))
        if least_level.max() > LOG_LEVEL_LIMIT:
            raise overload_error()
        for subband, device in enumerate(one_subband_each(self, gains)):
            if device >= 0 and gains[device, subband] <= NO_GAIN:
                raise InfeasibleError(
                    f"device {device} must offload, but other devices need every sub-band on which its "
                    "channel is not zero; give it another link or leave it out"
                )

    def with_params(self, **changes: Any) -> "Problem":
        """The same problem with other values of parameters from which `__init__` derives nothing."""
        other = copy.copy(self)
        other.params = self.params.replace(**changes)
        return other

    def offloaded_bits(self, frequency: np.ndarray) -> np.ndarray:
        """l_k = L_k - (1 - tau) T f_k / c_k, exactly zero at the frequency that finishes the task."""
        return self.instance.task_bits * np.maximum(1 - frequency / self.finishing_frequency, 0)

    def rate(self, frequency: np.ndarray) -> np.ndarray:
        """The rate that offloads the rest of each task in time."""
        return self.nats_per_bit * self.offloaded_bits(frequency)

    def cpu_power(self, frequency: np.ndarray) -> np.ndarray:
        """kappa f^2, or kappa f^3 under the cubic law, in watts."""
        return self.params.kappa * frequency**self.params.cpu_exponent

    def affordable_frequency(self, watts: np.ndarray) -> np.ndarray:
        """The frequency at which a CPU draws this power, or 0 if the power is negative."""
        return (np.maximum(watts, 0) / self.params.kappa) ** (1 / self.params.cpu_exponent)

    def radio_power(self, power: np.ndarray) -> np.ndarray:
        """The watts (..., K) that each device spends on sending with powers (..., K, M), circuits included."""
        return (power + self.params.circuit_power * (power > 0)).sum(axis=-1)

    def demand(self, frequency: np.ndarray, power: np.ndarray) -> np.ndarray:
        """D_k (..., K): the watts each device spends while computing, given its powers (..., K, M)."""
        return self.cpu_power(frequency) + self.radio_power(power)

    def need(self, demand: np.ndarray) -> np.ndarray:
        """The watts each device must receive during WET to cover its demand and wake its harvester."""
        return np.maximum(demand / self.conversion, self.sensitivity)

    def budget(self, wet_phases: np.ndarray, wet_power: np.ndarray) -> np.ndarray:
        """The watts (K,) that each device can spend while it computes, after this charging."""
        return self.conversion * gain(self.wet_rows, wet_phases) @ wet_power

    def edge_energy(self, frequency: np.ndarray) -> np.ndarray:
        """Joules that the edge spends on the offloaded bits, summed over the last axis."""
        return self.params.vartheta * self.offloaded_bits(frequency).sum(axis=-1)

    def avoidable_edge_energy(self, frequency: np.ndarray) -> np.ndarray:
        """The part that faster CPUs would save. Ranking by the whole would round a tiny WET energy away."""
        extra_bits = self.offloaded_bits(frequency) - self.offloaded_bits(self.top_frequency)
        return self.params.vartheta * extra_bits.sum(axis=-1)

    def solution(
        self,
        wet_power: np.ndarray,
        wet_phases: np.ndarray,
        frequency: np.ndarray,
        power: np.ndarray,
        offload_phases: np.ndarray,
    ) -> Solution:
        """Price a set of variables and pack it. A sub-band counts as assigned when it carries power."""
        fixed = self.fixed_reflections
        wet_reflection, offload_reflection = (wet_phases, offload_phases) if fixed is None else fixed
        wet_energy, edge_energy = float(self.wet_time * wet_power.sum()), float(self.edge_energy(frequency))
        return Solution(
            tau=self.params.tau,
            wet_power=wet_power,
            wet_reflection=wet_reflection,
            cpu_frequency=frequency,
            assignment=np.where(power.any(axis=0), power.argmax(axis=0), -1),
            offload_power=power,
            offload_reflection=offload_reflection,
            energy=wet_energy + edge_energy,
            wet_energy=wet_energy,
            edge_energy=edge_energy,
        )


def counts_matter(problem: Problem) -> bool:
    """Whether the system is crowded: each device uses few sub-bands, or one more would lower its demand a lot."""
    subbands_each = problem.params.n_subbands / problem.params.n_devices
    effect = problem.rate(problem.top_frequency).mean() / subbands_each**2
    uses_few = subbands_each <= CROWDED_SUBBANDS or problem.params.circuit_power > 0  # then each one in use costs
    return uses_few or effect > CROWDED_EFFECT


def best_frequency(problem: Problem, price: np.ndarray, level: np.ndarray) -> np.ndarray:
    """The CPU frequency (..., K) in Hz at which one more bit costs the same computed as offloaded.

    `price` (..., K) is the WET energy in joules that one more watt at the device costs, and `level` (..., K) is
    its water level in watts. The result is not yet capped at `problem.top_frequency`.
    """
    params = problem.params
    bits_per_hertz = problem.computing_time / problem.instance.cycles_per_bit
    watts_per_bit = params.vartheta / price + level * problem.nats_per_bit
    return (bits_per_hertz * watts_per_bit / (params.cpu_exponent * params.kappa)) ** (1 / (params.cpu_exponent - 1))


def response(rows: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """C (..., K, M) for rows (K, M, n + 1) and phases (..., n)."""
    K, M, columns = rows.shape
    flat = rows.reshape(K * M, columns)
    return (phases @ flat[:, :-1].T + flat[:, -1]).reshape(*phases.shape[:-1], K, M)


def gain(rows: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """|C|^2, shape (..., K, M)."""
    return np.abs(response(rows, phases)) ** 2 + NO_GAIN


def best_case_gain(rows: np.ndarray) -> np.ndarray:
    """(K, M): the gain with every element aligned for that one device and sub-band."""
    return np.abs(rows).sum(axis=2) ** 2 + NO_GAIN


def one_subband_each(problem: Problem, gains: np.ndarray) -> np.ndarray:
    """The assignment (M,) of largest product of gains (K, M) with a sub-band per device that must offload."""
    devices = np.flatnonzero(problem.must_offload)
    matched, subbands = linear_sum_assignment(np.log(gains[devices]), maximize=True)
    assignment = np.full(gains.shape[1], -1)
    assignment[subbands] = devices[matched]
    return assignment

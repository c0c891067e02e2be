"""The constraints and objective of P0, written out from the paper. The solvers share none of this code."""

from dataclasses import dataclass

import numpy as np

from .instance import Instance
from .solution import Solution
from .validation import finite_array, number, require_type

TOLERANCE = 1e-6


@dataclass(frozen=True, repr=False)
class Report:
    """Each constraint's least relative slack (negative when violated), and the recomputed energies in J."""

    slack: dict[str, float]
    wet_energy: float
    edge_energy: float

    @property
    def energy(self) -> float:
        return self.wet_energy + self.edge_energy

    @property
    def violated(self) -> list[str]:
        """The constraints missed by more than one part in a million."""
        return [name for name, slack in self.slack.items() if not slack >= -TOLERANCE]

    @property
    def feasible(self) -> bool:
        return not self.violated

    def __bool__(self) -> bool:
        return self.feasible

    def __repr__(self) -> str:
        lines = [f"{name:<23}{round(slack, 3) + 0.0:+.3f}" for name, slack in self.slack.items()]
        return "\n".join(["feasible" if self.feasible else f"violates {', '.join(self.violated)}", *lines])


def _slack(have: np.ndarray | float, need: np.ndarray | float) -> float:
    """The least of (have - need) over the larger of the two."""
    scale = np.maximum(np.maximum(np.abs(have), np.abs(need)), np.finfo(float).tiny)
    return float(np.min((have - need) / scale, initial=1.0))


def check(instance: Instance, solution: Solution) -> Report:
    """Evaluate every constraint of problem P0, and recompute the energy from the variables.

    Parameters
    ----------
    instance : Instance
        The problem.
    solution : Solution
        An allocation, from any method. Its own energy fields are ignored.

    Returns
    -------
    Report
        Has `feasible`, the names of the `violated` constraints, each constraint's relative `slack`, and `energy`,
        `wet_energy` and `edge_energy` in joules.

    Examples
    --------
    >>> instance = iw.draw(iw.Params())
    >>> solution = iw.solve(instance)
    >>> iw.check(instance, solution).feasible
    True
    >>> iw.check(instance.with_params(eta=0.4), solution).violated
    ['energy_harvested']
    """
    require_type("instance", instance, Instance)
    require_type("solution", solution, Solution)
    params = instance.params
    K, M, N = instance.cascade.shape
    tau = number("tau", solution.tau, "(-inf, inf)")
    wet_power = finite_array("wet_power", solution.wet_power, float, (M,), "M")
    wet_reflection = finite_array("wet_reflection", solution.wet_reflection, complex, (N,), "N")
    frequency = finite_array("cpu_frequency", solution.cpu_frequency, float, (K,), "K")
    assignment = finite_array("assignment", solution.assignment, float, (M,), "M")
    power = finite_array("offload_power", solution.offload_power, float, (K, M), "K, M")
    reflection = finite_array("offload_reflection", solution.offload_reflection, complex, (N,), "N")

    wet_time, computing_time = tau * params.block_duration, (1 - tau) * params.block_duration
    wet_gain = np.abs(instance.direct + instance.cascade @ wet_reflection) ** 2
    offload_gain = np.abs(instance.direct + instance.cascade @ reflection) ** 2
    assigned = assignment == np.arange(K)[:, None]

    received, sensitivity = wet_gain @ wet_power, params.harvester_sensitivity or 0.0
    harvested = params.eta * wet_time * received * (received >= sensitivity * (1 - TOLERANCE))
    radio_power = np.sum(assigned * (power + params.circuit_power), axis=1)
    cpu_power = params.kappa * frequency**params.cpu_exponent
    spent = computing_time * (cpu_power + radio_power)
    snr = np.maximum(power, 0) * offload_gain / (params.snr_gap * params.noise_power)
    sent_bits = computing_time * params.subband_width * np.sum(assigned * np.log1p(snr), axis=1) / np.log(2)
    local_bits = computing_time * frequency / instance.cycles_per_bit
    # A convex solver leaves traces of power where there should be none. We compare them with the device's largest use.
    largest_use = np.maximum(np.abs(power).max(axis=1), np.maximum(cpu_power, np.finfo(float).tiny))
    relative_power = power / largest_use[:, None]
    stray_power = float(np.abs(relative_power[~assigned]).max(initial=0))

    slack = {
        "tau": min(tau, 1 - tau) if 0 < tau < 1 else -1.0,
        "wet_power": float(wet_power.min() / (np.abs(wet_power).max() or 1)),
        "wet_reflection": _slack(1.0, np.abs(wet_reflection)),
        "cpu_frequency": min(_slack(params.f_max, frequency), _slack(frequency, 0.0)),
        # We subtract from 0, because -stray_power would show as -0.0 in JSON.
        "assignment": 0 - stray_power if np.isin(assignment, range(-1, K)).all() else -1.0,
        "offload_power": float(relative_power.min()),
        "offload_reflection": _slack(1.0, np.abs(reflection)),
        "energy_harvested": _slack(harvested, spent),
        "deadline": _slack(local_bits + sent_bits, instance.task_bits),
        "offloaded_bits": _slack(instance.task_bits, local_bits),
    }
    if params.max_hap_power is not None:
        slack["max_hap_power"] = _slack(params.max_hap_power, wet_power.sum())
    if sensitivity:
        slack["harvester_sensitivity"] = _slack(received, sensitivity)
    both = np.concatenate([wet_reflection, reflection])
    if params.phase_bits is not None and both.any():  # all zeros stand for no surface at all
        spacing = 2 * np.pi / 2**params.phase_bits
        slack["phase_bits"] = -float(np.abs(both - np.exp(1j * spacing * np.round(np.angle(both) / spacing))).max())
    if params.reflections == "shared":
        slack["reflections"] = -float(np.abs(wet_reflection - reflection).max(initial=0))
    edge_bits = np.maximum(instance.task_bits - local_bits, 0).sum()
    return Report(slack, float(wet_time * wet_power.sum()), float(params.vartheta * edge_bits))

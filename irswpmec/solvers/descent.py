"""The joint method's engine: one primal-dual iteration on every variable of P1, for a batch of starts.

If the HAP splits its power by x, device k alone would need the WET energy E_k = tau T need_k / H_k, with
H_k = sum_m x_m |C_km|^2. The system needs the largest E_k. Each step lowers the weighted mean of the E_k
plus the edge energy, and moves weight to the devices above that mean. docs/joint-method.md has the details.
"""

from typing import NamedTuple

import numpy as np

from .problem import NO_GAIN, Problem, response
from .waterfilling import LOG_LEVEL_LIMIT

# Step sizes. All updates are relative, so these hold at any scale of channel, task or power.
PHASE_STEP = 1.0
SPLIT_STEP = 2.0
SHARE_STEP = 2.0
WEIGHT_STEP = 0.6
CAUTION = 0.03
TINY = 1e-200


class Batch(NamedTuple):
    """S points of the search, with what the last step measured at each."""

    phases: np.ndarray  # (S, 2, n): for WET, then for offloading
    split: np.ndarray  # (S, M): x, the HAP's power split, summing to 1
    share: np.ndarray  # (S, K, M): alpha, relaxed to the interval [0, 1]
    frequency: np.ndarray  # (S, K) Hz
    weight: np.ndarray  # (S, K): the multipliers of max_k E_k, summing to 1
    hunger: np.ndarray  # (S, K): the part of each weight that is on the demand, not on the sensitivity
    log_level: np.ndarray  # (S, K): ln of the water level in W
    demand: np.ndarray  # (S, K): D_k in W
    reception: np.ndarray  # (S, K): H_k
    merit: np.ndarray  # (S,) J: the energy to expect once the devices are in balance, less a constant

    def take(self, index: np.ndarray | list[int]) -> "Batch":
        """A copy holding these points."""
        return Batch(*(array[index] for array in self))

    def best(self, count: int) -> "Batch":
        """The points of least merit, best first."""
        return self.take(np.argsort(self.merit, kind="stable")[:count])


def expected_energy(problem: Problem, weight: np.ndarray, energies: np.ndarray, frequency: np.ndarray) -> np.ndarray:
    """The merit (S,) from the E_k (S, K). A little of their largest counts, lest a weightless device be starved."""
    wet_energy = (1 - CAUTION) * np.vecdot(weight, energies) + CAUTION * energies.max(axis=-1)
    return wet_energy + problem.avoidable_edge_energy(frequency)


def _fill_level(log_floor: np.ndarray, share: np.ndarray, rate: np.ndarray, log_level: np.ndarray) -> np.ndarray:
    """One Newton step towards the water level that carries `rate` over shared sub-bands.

    Filling any subset of the sub-bands overestimates the level, so the lower of two guesses is the better.
    """
    guesses = [
        (rate + np.vecdot(subset, log_floor) + 1e10 * TINY) / (subset.sum(axis=-1) + TINY)
        for subset in (share * (log_floor < log_level[..., None] + 1e-9), share)
    ]
    return np.minimum(np.minimum(*guesses), LOG_LEVEL_LIMIT)


def _turn(phases: np.ndarray, gradient: np.ndarray, step: float) -> np.ndarray:
    """A gradient step of mean length `step` per element, projected back into the unit disc."""
    moved = phases + gradient * (step * phases.shape[-1] / (np.abs(gradient).sum(axis=-1, keepdims=True) + TINY))
    return moved / np.maximum(np.abs(moved), 1)


def _resplit(split: np.ndarray, relative_gain: np.ndarray, blame: np.ndarray, step: float) -> np.ndarray:
    """Move the HAP's power (S, M) to sub-bands whose gains over H_k (S, K, M) suit the devices of most blame (S, K)."""
    appeal = (blame[:, None] @ relative_gain)[:, 0]
    # Where devices lean on different sub-bands, a full step would overshoot.
    reliance = split * (blame[:, None] @ relative_gain**2)[:, 0] / (appeal + TINY)
    split = split * appeal ** (step / (1 + 2 * step * np.maximum(reliance - split, 0))) + 1e-4 / split.shape[1]
    return split / split.sum(axis=-1, keepdims=True)


def _trade(share: np.ndarray, worth: np.ndarray, cost: np.ndarray, step: np.ndarray) -> np.ndarray:
    """Grow the shares (S, K, M) that are worth more than their circuit `cost` plus the sub-band's going price."""
    price = np.maximum(np.sum(share * (worth - cost), axis=1, keepdims=True), 0)
    negligible = 1e-4 / share.shape[2]
    ratio = np.clip((worth + negligible) / (cost + price + negligible), 1 / 3, 3)
    share = share * ratio**step + 1e-3  # never zero, so that a lost sub-band can be won back
    return share / np.maximum(share.sum(axis=1, keepdims=True), 1)


def best_frequency(problem: Problem, price: np.ndarray, level: np.ndarray) -> np.ndarray:
    """The frequency at which a further bit costs the same locally as offloaded, for a price in J/W."""
    params = problem.params
    bits_per_hertz = problem.computing_time / problem.instance.cycles_per_bit
    watts_per_bit = params.vartheta / price + level * problem.nats_per_bit
    return (bits_per_hertz * watts_per_bit / (params.cpu_exponent * params.kappa)) ** (1 / (params.cpu_exponent - 1))


def descend(
    problem: Problem, batch: Batch, steps: int, *, trade: bool = False, turn: bool = True, pace: float = 1.0
) -> Batch:
    """Take `steps` steps, each `pace` times the usual size. Sub-bands move if `trade`, and phases if `turn`."""
    phases, split, share, frequency, weight, hunger, log_level = batch[:7]
    S, K, M = share.shape
    circuit_power = problem.params.circuit_power
    adjoint = problem.wet_rows.reshape(K * M, -1)[:, :-1].conj()  # with any free phase, both phases share rows
    channel = np.empty((S, 2, K, M), dtype=complex)
    holds = share.any(axis=-1)
    for step in range(steps + 1):
        channel[:, 0] = response(problem.wet_rows, phases[:, 0])
        channel[:, 1] = response(problem.offload_rows, phases[:, 1])
        wet_gain, offload_gain = (np.abs(channel) ** 2 + NO_GAIN).swapaxes(0, 1)
        floor, rate = problem.noise / offload_gain, problem.rate(frequency)
        log_floor = np.log(floor)
        log_level = _fill_level(log_floor, share, rate, log_level)
        level = np.exp(log_level)
        power = np.maximum(level[..., None] - floor, 0)
        demand = problem.cpu_power(frequency) + (rate > 0) * np.vecdot(share, power + circuit_power)
        reception = np.vecdot(wet_gain, split[:, None])
        energies = problem.wet_time * problem.need(demand) / reception
        mean_energy = np.vecdot(weight, energies)[:, None]
        if step == steps:
            break

        # How ln(mean energy) responds to each device's reception and demand.
        excess = energies / mean_energy
        per_reception, per_watt = weight * excess / reception, weight * excess / demand
        wanted = best_frequency(problem, mean_energy * per_watt + TINY, level)
        if problem.sensitivity:
            # What a harvester must receive anyway is free to spend.
            spare = problem.conversion * problem.sensitivity - demand + problem.cpu_power(frequency)
            wanted = np.maximum(wanted, problem.affordable_frequency(spare))
            # need_k is itself a maximum of two terms, so it gets a multiplier of its own.
            per_watt *= hunger
            surplus = np.clip(demand / (problem.conversion * problem.sensitivity), 1 / 3, 3) ** (pace * WEIGHT_STEP)
            hunger = np.clip(hunger * surplus / (hunger * surplus + 1 - hunger), 1e-9, 0.95)
        if turn and problem.n_phases:
            channel[:, 0] *= per_reception[..., None] * split[:, None]
            channel[:, 1] *= per_watt[..., None] * share * power / offload_gain
            gradient = (channel.reshape(2 * S, K * M) @ adjoint).reshape(phases.shape)
            if problem.params.reflections == "shared":
                gradient = gradient.sum(axis=1, keepdims=True)
            phases = _turn(phases, gradient, pace * PHASE_STEP)
        split = _resplit(split, wet_gain / reception[..., None], weight * excess, pace * SPLIT_STEP)
        if trade:
            worth = per_watt[..., None] * (level[..., None] * np.maximum(log_level[..., None] - log_floor, 0) - power)
            # At high rates a little more share moves the water level a lot, so the step shrinks.
            size = pace * SHARE_STEP / (2 + rate.sum(axis=-1) / M)
            share = _trade(share, worth, per_watt[..., None] * circuit_power, size[:, None, None])
        frequency = np.where(
            holds, np.minimum(np.sqrt(frequency * wanted), problem.top_frequency), problem.top_frequency
        )
        weight = weight * np.clip(excess, 1 / 3, 3) ** (pace * WEIGHT_STEP) + 1e-6
        weight /= weight.sum(axis=-1, keepdims=True)
    merit = expected_energy(problem, weight, energies, frequency)
    return Batch(phases, split, share, frequency, weight, hunger, log_level, demand, reception, merit)

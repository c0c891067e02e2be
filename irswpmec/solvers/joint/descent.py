"""The descent: one primal-dual step on every variable of P1, for a whole batch of points.

If the HAP splits its power by x, device k receives the fraction H_k = sum_m x_m |C_km|^2 of it. Supplying that
device alone takes the WET energy E_k = tau T need_k / H_k, and the system needs the largest E_k. Each step lowers
the weighted mean of the E_k plus the edge energy, and moves weight to the devices above that mean.
"""

import numpy as np

from ..problem import NO_GAIN, Problem, response
from . import hardware, updates
from .batch import Batch, Measurement, expected_energy


def descend(
    problem: Problem, batch: Batch, steps: int, *, trade: bool = False, turn: bool = True, pace: float = 1.0
) -> Batch:
    """Take `steps` steps, each `pace` times the usual size. Sub-bands move if `trade`, and reflections if `turn`."""
    turn = turn and problem.n_phases > 0
    now = measure(problem, batch)
    for _ in range(steps):
        # Each line is a row of the table in docs/joint-method.md.
        batch = batch._replace(
            phases=updates.reflections(problem, batch, now, pace) if turn else batch.phases,
            split=updates.split(batch, now, pace),
            share=updates.shares(problem, batch, now, pace) if trade else batch.share,
            log_level=now.log_level,
            frequency=updates.frequencies(problem, batch, now),
            weight=updates.weights(batch, now, pace),
            demand_multiplier=hardware.demand_multipliers(problem, batch, now, pace),
        )
        now = measure(problem, batch)
    merit = expected_energy(problem, batch.weight, now.energies, batch.frequency)
    return batch._replace(log_level=now.log_level, demand=now.demand, reception=now.reception, merit=merit)


def measure(problem: Problem, batch: Batch) -> Measurement:
    """Follow each point's variables to the gains, the powers and the energies E_k."""
    wet_channel = response(problem.wet_rows, batch.wet_phases)
    wet_gain = np.abs(wet_channel) ** 2 + NO_GAIN
    reception = np.vecdot(wet_gain, batch.split[:, None])

    offload_channel = response(problem.offload_rows, batch.offload_phases)
    offload_gain = np.abs(offload_channel) ** 2 + NO_GAIN
    floor = problem.noise / offload_gain
    log_floor = np.log(floor)
    rate = problem.rate(batch.frequency)
    log_level = updates.water_levels(batch, log_floor, rate)
    level = np.exp(log_level)
    power = np.maximum(level[..., None] - floor, 0)
    radio_power = (rate > 0) * np.vecdot(batch.share, power + problem.params.circuit_power)
    demand = problem.cpu_power(batch.frequency) + radio_power

    energies = problem.wet_time * problem.need(demand) / reception
    mean_energy = np.vecdot(batch.weight, energies)[:, None]
    relative_energy = energies / mean_energy
    return Measurement(
        wet_channel=wet_channel,
        wet_gain=wet_gain,
        offload_channel=offload_channel,
        offload_gain=offload_gain,
        log_floor=log_floor,
        rate=rate,
        log_level=log_level,
        level=level,
        power=power,
        demand=demand,
        reception=reception,
        energies=energies,
        mean_energy=mean_energy,
        relative_energy=relative_energy,
        cost_share=batch.weight * relative_energy,
    )

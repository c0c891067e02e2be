"""Reference instances, and slow but plain solvers that share no code with the package."""

import dataclasses
import itertools
import json
from pathlib import Path

import numpy as np
from scipy.optimize import brentq, linprog

import irswpmec as iw
from irswpmec.solvers.paper.alternating import initialise
from irswpmec.solvers.problem import Problem
from notebooks import paper_in_one_file as one_file

FOLDER = Path(__file__).parent / "data/cases"
CASES = json.loads((FOLDER / "cases.json").read_text(encoding="utf-8"))
WIDE = json.loads((FOLDER / "wide.json").read_text(encoding="utf-8"))
UNSETTLED = json.loads((FOLDER / "unsettled.json").read_text(encoding="utf-8"))


def case_instance(case, package=iw):
    with np.load(FOLDER / f"{case['name']}.npz") as arrays:
        return package.Instance(params=package.Params(**case["params"]), **arrays)


def geometric_mean(values):
    return float(np.exp(np.mean(np.log(values))))


def altered(instance, **changes):
    """The instance with some arrays or parameters changed."""
    arrays = {name: changes.pop(name) for name in list(changes) if name in vars(instance)}
    return dataclasses.replace(instance, params=instance.params.replace(**changes), **arrays)


def least_power(floor, nats):
    """Water-filling by bisection on the level."""
    level = brentq(lambda log_level: np.maximum(log_level - np.log(floor), 0).sum() - nats, -200, 200, xtol=1e-14)
    return np.maximum(np.exp(level) - floor, 0)


def enumerated_energy(instance, wet_reflections, offload_reflections):
    """The least energy over every assignment and the given reflections, with each CPU at its top speed.

    That is the optimum when local computing is almost free, as under the square law. Otherwise it is still
    the energy of a feasible point.
    """
    p = instance.params
    time = (1 - p.tau) * p.block_duration
    frequency = np.minimum(p.f_max, instance.task_bits * instance.cycles_per_bit / time)
    bits = np.maximum(instance.task_bits - time * p.f_max / instance.cycles_per_bit, 0)
    demands = []
    for reflection in offload_reflections:
        floor = p.snr_gap * p.noise_power / instance.gain(np.array(reflection))
        for owners in itertools.product(range(p.n_devices), repeat=p.n_subbands):
            held = [np.equal(owners, k) for k in range(p.n_devices)]
            if all(mask.any() for mask, load in zip(held, bits, strict=True) if load):
                demand = p.kappa * frequency**p.cpu_exponent
                for k in np.flatnonzero(bits):
                    lowest, nats = np.sort(floor[k, held[k]]), np.log(2) * bits[k] / time / p.subband_width
                    counts = range(1, len(lowest) + 1)
                    demand[k] += min(least_power(lowest[:j], nats).sum() + j * p.circuit_power for j in counts)
                demands.append(demand)
    demands = np.unique(demands, axis=0)
    undominated = [d for d in demands if (demands <= d).all(axis=1).sum() == 1]
    best = np.inf
    for reflection, demand in itertools.product(wet_reflections, undominated):
        need = demand * time / (p.eta * p.tau * p.block_duration)
        rows = instance.gain(np.array(reflection)) / need[:, None]
        unit = rows.max(axis=1).min()
        best = min(best, linprog(np.ones(p.n_subbands), -rows / unit, -np.ones(p.n_devices)).fun / unit)
    return p.tau * p.block_duration * best + p.vartheta * bits.sum()


def one_file_arguments(instance, scheme="with_irs", seed=0):
    """What `paper_in_one_file.solve` needs to work on the library's channels, from the library's start."""
    setting = one_file.Setting(**instance.params.changes())
    system = one_file.System(setting, instance.direct, instance.cascade, instance.task_bits, instance.cycles_per_bit)
    problem = Problem(instance, scheme, seed)
    computing, wet_phases = initialise(problem, seed)
    reflections = (wet_phases, computing.phases) if problem.fixed_reflections is None else problem.fixed_reflections
    frequency = np.minimum(computing.frequency, system.top_frequency)
    return system, scheme, one_file.Start(frequency, *reflections)


def flat_fading_energy(instance):
    """The optimum without a surface when all sub-bands are alike, with each CPU at f_max.

    Only the counts of sub-bands matter. Giving each in turn to the most expensive device passes through the optimum.
    """
    p = instance.params
    time, gain = (1 - p.tau) * p.block_duration, np.abs(instance.direct[:, 0]) ** 2
    bits = instance.task_bits - time * p.f_max / instance.cycles_per_bit

    def wet_energies(counts):
        power = p.snr_gap * p.noise_power / gain * (2 ** (bits / (time * p.subband_width * counts)) - 1)
        return time * (p.kappa * p.f_max**2 + counts * (power + p.circuit_power)) / (p.eta * gain)

    counts = np.ones(p.n_devices)
    best = wet_energies(counts).max()
    while counts.sum() < p.n_subbands:
        counts[wet_energies(counts).argmax()] += 1
        best = min(best, wet_energies(counts).max())
    return best + p.vartheta * bits.sum()

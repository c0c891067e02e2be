"""The joint method against the paper's, in random settings from all of `Params`."""

from collections.abc import Iterable

import numpy as np
from joblib import Parallel, delayed

import irswpmec as iw
from irswpmec.solvers.problem import Problem

SETTINGS = 1000
CHANCE = 0.2  # that a model past the paper, or another reading of it, is switched on
GROUPS = {
    "All": lambda instance: True,
    "Some device can finish alone": lambda instance: not Problem(instance).must_offload.all(),
    "Circuit power": lambda instance: instance.params.circuit_power > 0,
    "The cubic law": lambda instance: instance.params.cpu_exponent == 3,
    "A harvester's threshold": lambda instance: instance.params.harvester_sensitivity is not None,
    "Phase bits": lambda instance: instance.params.phase_bits is not None,
    "A shared reflection": lambda instance: instance.params.reflections == "shared",
    "A power limit": lambda instance: instance.params.max_hap_power is not None,
}


def random_params(seed: int) -> iw.Params:
    """A setting in which every field of `Params` is drawn at random, around Table I."""
    rng = np.random.default_rng(seed)

    def spread(low: float, high: float) -> float:
        """Each power of ten between the ends is equally likely."""
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    def sometimes(value: object, otherwise: object) -> object:
        return value if rng.random() < CHANCE else otherwise

    radius, bits, cycles = rng.uniform(8, 16), spread(1e3, 3e4), spread(200, 1000)
    duration, tau = spread(5e-3, 2e-2), spread(0.02, 0.7)
    finishing_frequency = bits * cycles / ((1 - tau) * duration)  # of the largest task
    return iw.Params(
        n_devices=rng.integers(1, 7),
        n_subbands=rng.choice([8, 12, 16, 32]),
        n_elements=round(spread(2, 80)),
        block_duration=duration,
        tau=tau,
        cell_radius=radius,
        d1=radius - spread(0.3, 6),
        d2=spread(0.5, 3),
        device_radius=rng.uniform(0, 2),
        reference_loss_db=rng.uniform(25, 35),
        beta_ua=rng.uniform(3, 4),
        beta_ui=rng.uniform(2, 2.6),
        beta_ia=rng.uniform(2, 2.6),
        direct_taps=rng.integers(1, 7),
        hap_irs_taps=rng.integers(1, 4),
        device_irs_taps=rng.integers(1, 5),
        tap_power=sometimes("each", "shared"),
        dft=sometimes("unitary", "unnormalised"),
        eta=rng.uniform(0.2, 0.9),
        subband_width=spread(1.5e5, 6e5),
        noise_power=spread(1e-16, 1e-14),
        snr_gap=rng.uniform(1, 4),
        circuit_power=sometimes(spread(1e-10, 1e-5), 0),
        task_bits_range=(bits / spread(1, 3), bits),
        cycles_per_bit_range=(cycles / spread(1, 1.5), cycles),
        f_max=finishing_frequency * rng.uniform(0.02, 1.1),
        kappa=spread(1e-29, 1e-26),
        cpu_exponent=sometimes(3, 2),
        vartheta=spread(1e-9, 1e-6),
        max_hap_power=sometimes(spread(1, 1000), None),
        phase_bits=sometimes(rng.integers(1, 4), None),
        harvester_sensitivity=sometimes(spread(1e-9, 1e-5), None),
        reflections=sometimes("shared", "separate"),
        rician_factor=sometimes(spread(0.3, 10), 0),
    )


def _losses(seed: int) -> list[float]:
    """By how many per cent the joint method's total energy, and its avoidable energy, exceed those of the paper's."""
    instance = iw.draw(random_params(seed), seed)
    try:
        paper = iw.solve(instance, method="paper_aligned", seed=seed)
    except iw.InfeasibleError:
        return [np.nan, np.nan]
    try:
        joint = iw.solve(instance, seed=seed)
    except iw.InfeasibleError:
        return [np.inf, np.inf]
    problem = Problem(instance)
    avoidable = [each.wet_energy + problem.avoidable_edge_energy(each.cpu_frequency) for each in (joint, paper)]
    return [100 * (joint.energy / paper.energy - 1), 100 * (avoidable[0] / avoidable[1] - 1)]


def losses() -> Iterable[tuple]:
    seeds = range(10_000, 10_000 + SETTINGS)  # settings on which the joint method was not developed
    all_losses = np.array(Parallel(-1)(delayed(_losses)(seed) for seed in seeds))
    instances = [iw.draw(random_params(seed), seed) for seed in seeds]
    for name, belongs in GROUPS.items():
        total, avoidable = all_losses[~np.isnan(all_losses[:, 0]) & [belongs(each) for each in instances]].T
        worst_total, worst_avoidable = (f"{loss.max(initial=0):.1f} %" for loss in (total, avoidable))
        yield name, len(total), np.sum(total > 1), worst_total, np.sum(avoidable > 1), worst_avoidable

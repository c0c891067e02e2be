"""The right answer to each exercise, and the answers that the usual mistakes give.

Each function takes the number of a case, from 0 to CASES - 1. The cases differ in their sizes and have no symmetry,
so that no mistake gives the right answer in all of them.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linprog

from .. import Instance, Params, draw, initial_solution, solve, solve_computing, solve_wet
from ..model.channel import complex_normal
from ..solvers.linear_program import least_wet_power
from ..solvers.waterfilling import log_water_level, subband_worth, waterfill

CASES = 3
SEED = 11  # not the lessons' draw, so a function that reads their variables by mistake is noticed
SETTINGS = Params(), Params(eta=0.4, tau=0.2), Params(eta=0.7, tau=0.35, block_duration=0.02, f_max=3e7)


class Answer(NamedTuple):
    """What one case of an exercise expects."""

    right: Any
    mistakes: dict[str, Any]  # advice, and the wrong answer that calls for it
    otherwise: str = ""  # said after any other wrong answer; it states a fact, and never guesses at the mistake
    arguments: tuple = ()  # the student's function is called with these
    praise: str = ""
    tolerance: float = 1e-3  # relative
    if_endless: str = "Can each of your loops reach its end?"  # asked when the function had to be stopped


def _charging_case(case: int) -> tuple[np.ndarray, np.ndarray]:
    """Gains (K, M) and needs (K,). In the first case, one device is best given more than it needs."""
    gains = [
        [[9, 2, 5, 4], [6, 3, 7, 1]],
        [[8, 1, 3, 6, 2], [2, 9, 4, 1, 5], [5, 6, 2, 7, 3]],
        [[7, 1, 3], [2, 6, 5]],
    ]
    needs = [[9, 5], [8, 7, 6], [6, 9]]
    return 1e-7 * np.array(gains[case]), 1e-7 * np.array(needs[case])


def offloaded_bits(case: int) -> Answer:
    params, task_bits, cycles_per_bit = SETTINGS[case], (17_000, 500, 4_000)[case], (450, 300, 520)[case]
    in_a_whole_block = params.block_duration * params.f_max / cycles_per_bit
    local = (1 - params.tau) * in_a_whole_block
    wrong_times = {
        "The processor runs only after the charging, not for the whole block.": task_bits - in_a_whole_block,
        "The computing time is (1 − τ)T, not τT.": task_bits - params.tau * in_a_whole_block,
    }
    never_negative = "A small task is finished locally, and then 0 bits are offloaded, not a negative number."
    mistakes = {
        **{advice: max(bits, 0) for advice, bits in wrong_times.items()},
        **{f"{advice} {never_negative}": bits for advice, bits in wrong_times.items()},
        never_negative: task_bits - local,
        "Those are the bits that the device computes itself. The rest is offloaded.": local,
    }
    return Answer(max(task_bits - local, 0), mistakes, "The answer is in bits.", (params, task_bits, cycles_per_bit))


def harvested_energy(case: int) -> Answer:
    params, (gains, _) = SETTINGS[case], _charging_case(case)
    power = np.linspace(0.2, 1, gains.shape[1])
    right = params.eta * params.tau * params.block_duration * gains @ power
    mistakes = {
        "A device keeps only the share η of what it receives.": right / params.eta,
        "That is a power. Multiply it by the charging time.": right / (params.tau * params.block_duration),
        "Charging lasts τT, not the whole block.": right / params.tau,
        "Charging lasts τT. The time (1 − τ)T is for computing.": right * (1 - params.tau) / params.tau,
    }
    return Answer(right, mistakes, "The answer is in joules.", (params, gains, power))


def subband_gains(case: int) -> Answer:
    taps, count = np.array([1, 0.5j, -0.3, 0.2 + 0.1j])[case:], (8, 5, 3)[case]
    right = np.abs(np.fft.fft(taps, count)) ** 2
    mistakes = {
        "That is the amplitude. A gain is its square.": np.sqrt(right),
        "Take the modulus before you square.": np.fft.fft(taps, count) ** 2,
        "The sign in the exponent should be a minus.": np.abs(np.fft.fft(taps.conj(), count)) ** 2,
        "Our transform is not scaled by 1/√M.": right / count,
        "Give the gains as ratios, not in decibels.": 10 * np.log10(right),
    }
    return Answer(right, mistakes, arguments=(taps, count))


def best_gain(case: int) -> Answer:
    rng, (M, N) = np.random.default_rng(SEED), [(2, 3), (4, 2), (3, 5)][case]
    direct, cascade = complex_normal(rng, M).round(1), complex_normal(rng, M, N).round(1)
    length = np.abs(direct) + np.abs(cascade).sum(axis=1)
    mistakes = {
        "That is the length of the chain. A gain is its square.": length,
        "Aligned arrows add their lengths, not their powers.": np.abs(direct) ** 2 + np.sum(np.abs(cascade) ** 2, 1),
        "Take each arrow's length before you add them.": np.abs(direct + cascade.sum(axis=1)) ** 2,
        "The direct link is an arrow of the chain too.": np.abs(cascade).sum(axis=1) ** 2,
    }
    return Answer(length**2, mistakes, arguments=(direct, cascade))


def elements_to_match(case: int) -> Answer:
    weaker_db = (21, 13, 25)[case]
    sizes, gain = np.arange(1, 200), 10 ** (weaker_db / 10)
    aligned = sizes + sizes * (sizes - 1) * np.pi**2 / 16
    right, nearest = sizes[aligned >= gain][0], sizes[np.abs(aligned - gain).argmin()]
    mistakes = {
        "That many random elements are needed. Aligned ones do better.": np.ceil(gain),
        "N² holds only if all arrows are equally long. Use the formula with π²/16.": np.ceil(np.sqrt(gain)),
        "A gain is a ratio of powers, so x dB is 10^(x/10).": sizes[aligned >= np.sqrt(gain)][0],
        "Round up, not to the nearest number. And check for N(N − 1) in your formula.": nearest,
        "That is one element too few to reach the gain.": right - 1,
        "That reaches the gain, but so does one element fewer.": right + 1,
    }
    fact = "The answer is the number of elements N for which the formula reaches the gain, while N − 1 does not."
    return Answer(right, mistakes, fact, (weaker_db,))


def capped_power(case: int) -> Answer:
    gains, need = _charging_case(case)
    power, _ = least_wet_power(gains, need)
    cap = 0.8 * power.max()
    cost, rows, ones = np.ones(len(power)), gains / need[:, None], np.ones(len(need))
    with_equality = linprog(cost, A_eq=rows, b_eq=ones, bounds=(0, cap)).fun
    with_negative_powers = linprog(cost, -rows, -ones, bounds=(None, cap)).fun
    mistakes = {
        "That is the answer without the cap. Add it as a constraint.": power.sum(),
        "Cutting the powers afterwards starves the devices. Make the cap a constraint.": np.minimum(power, cap).sum(),
        "A device may receive more than it needs, so do not ask for equality.": with_equality or np.inf,
        "A power cannot be negative.": with_negative_powers or -np.inf,
        "Your constraints let the HAP send nothing. Each device must receive at least its need.": 0,
    }
    right = linprog(cost, -rows, -ones, bounds=(0, cap)).fun
    return Answer(right, mistakes, "", (gains, need, cap), "It agrees with a second solver, SciPy's.")


def prices(case: int) -> Answer:
    gains, need = _charging_case(case)
    _, right = least_wet_power(gains, need)
    of_any_sign = linprog(-np.ones(len(need)), gains.T / need, np.ones(gains.shape[1]), bounds=(None, None)).x
    mistakes = {
        "These are the scaled prices. Divide them by the needs.": right * need,
        "A price cannot be negative. Add the constraint w ≥ 0.": of_any_sign / need,
        "Prices of zero give the least value. The dual program asks for the largest.": 0 * need,
    }
    fact = "If your program is right, check its scale: a solver can hardly tell needs of 1e-7 from zero. See the hint."
    return Answer(right, mistakes, fact, (gains, need), "Your prices agree with the library's.")


def fair_step(case: int) -> Answer:
    import cvxpy as cp  # it takes a second to import, and most lessons never need it

    rng, (K, N) = np.random.default_rng(SEED), [(2, 3), (3, 2), (3, 5)][case]
    slope, offset = complex_normal(rng, K, N).round(1), rng.uniform(3, 4, K).round(1)

    def received(objective: Any, offset: Any = offset, is_complex: bool = True) -> np.ndarray:
        """What each device receives on the tangent, after a step that maximises this objective."""
        theta = cp.Variable(N, complex=is_complex)
        on_the_tangent = cp.real(slope @ theta) + offset
        cp.Problem(cp.Maximize(objective(on_the_tangent)), [cp.abs(theta) <= 1]).solve(solver="CLARABEL")
        return on_the_tangent.value

    fair, papers = received(cp.min), received(cp.sum)
    mistakes = {
        "That is the largest sum over the devices. Maximise the smallest entry.": papers.sum(),
        "That is the paper's step, which maximises the sum. Maximise the smallest entry.": papers.min(),
        "The reflection must be a complex variable.": received(cp.min, is_complex=False).min(),
        "The tangent needs its offset too.": received(cp.min, offset=0).min(),
    }
    return Answer(fair.min(), mistakes, arguments=(slope, offset))


def water_filling(case: int) -> Answer:
    floor = 1e-8 * np.array([[2, 9, 4, 60], [5, 3, 8], [7, 1, 30, 2, 5]][case], float)
    rate = np.array((3.0, 1.0, 19.0)[case])
    level_on_all = np.exp((rate + np.log(floor).sum()) / len(floor))
    heights = np.maximum(np.exp(log_water_level(floor, rate)), floor)
    right = waterfill(floor, rate)
    mistakes = {
        "A power cannot be negative. Sub-bands above the water stay dry.": level_on_all - floor,
        "A power cannot be negative. Give zero to a sub-band above the water.": heights.min() - floor,
        "The rate is in nats, so use the natural logarithm.": waterfill(floor, rate * np.log(2)),
        "Those are the heights of the water. Subtract the floors.": heights,
        "Keep the powers in the order of the sub-bands.": np.sort(right)[::-1],
    }
    fact = "The powers are about 1e-8 W, so a search needs a relative tolerance, or one far below 1e-9."
    return Answer(right, mistakes, fact, (floor, float(rate)), "Your powers agree with the library's.")


def certificate(case: int) -> Answer:
    gains, need = _charging_case(case)
    floors, levels, rates = gains / 100, need / 70, np.array([3.0, 2.0, 1.5])[: len(need)]
    floors[0, 1] *= 20  # this sub-band is dry for one device,
    floors[:, -1] *= 60  # and this one for all
    bids = subband_worth(floors, levels)
    unclipped = levels[:, None] * (np.log(levels[:, None] / floors) - 1) + floors
    mistakes = {
        "A sub-band above the water gets no power, so its bid is zero.": levels @ rates - unclipped.max(axis=0).sum(),
        "Only the highest bid for each sub-band counts, not all of them.": levels @ rates - bids.sum(),
        "Take the highest bid over the devices, which is axis 0.": levels @ rates - bids.max(axis=1).sum(),
        "The winning bids are subtracted, not added.": levels @ rates + bids.max(axis=0).sum(),
    }
    return Answer(levels @ rates - bids.max(axis=0).sum(), mistakes, arguments=(floors, levels, rates))


def crossing_frequency(case: int) -> Answer:
    joules, cycles, kappa = [(1e-13, 450, 1e-28), (4e-12, 300, 1e-27), (7e-14, 520, 3e-29)][case]
    ratio = joules / (kappa * cycles)
    mistakes = {
        "That compares the mean cost of a bit. One more bit costs 3 times as much.": np.sqrt(ratio),
        "That is the crossing under the square law.": ratio / 2,
        "The cost of one more bit grows as f², so take the square root.": np.cbrt(ratio / 3),
    }
    return Answer(np.sqrt(ratio / 3), mistakes, "The answer is in hertz.", (joules, cycles, kappa), tolerance=0.01)


def _stopped_by(joules: float, instance: Instance, seed: int) -> float:
    """The energy at which Algorithm 5 ends if it waits for a change of at most this size."""
    solution, previous = solve_wet(instance, initial_solution(instance, seed=seed)), np.inf
    while abs(previous - solution.energy) > joules:
        solution, previous = solve_wet(instance, solve_computing(instance, solution)), solution.energy
    return solution.energy


def algorithm_5(case: int) -> Answer:
    # The last case takes far less than 1 mJ, so that 0.001 mJ is not about 0.001 of its energy.
    settings = Params(), Params(n_elements=8, n_devices=4), Params(n_elements=50, n_devices=2, vartheta=1e-10)
    instance, seed = draw(settings[case], SEED), 1 + case
    solution = solve(instance, method="paper", seed=seed)
    relative = "Make the change relative: compare it with 0.001 times the new energy."
    mistakes = {
        "That is the energy of the random start, so the loop stopped at once. If `previous` starts at infinity, "
        "then `0.001 * previous` is infinite too: compare with 0.001 times the new energy. "
        "Check the sign of the change as well.": solution.history[0],
        f"The loop stops at a change of 0.001 joules. {relative}": _stopped_by(1e-3, instance, seed),
        f"The loop stops at a change of 0.001 mJ. {relative}": _stopped_by(1e-6, instance, seed),
        "The loop stops after one round. It must go on while the relative change is over 0.001.": solution.history[1],
        "That is the energy before the last round. Return the new one.": solution.history[-2],
        "That is the WET energy alone. Return the total.": solution.wet_energy,
    }
    return Answer(
        solution.energy,
        mistakes,
        arguments=(instance, seed),
        praise='Your loop agrees with the library\'s method="paper".',
        tolerance=1e-6,
        if_endless="Does each round end with `previous = energy`, so that the change can become small?",
    )


def most_to_gain(case: int) -> Answer:
    energy, bound = [(2.5, 2.0), (7.0, 3.0), (0.004, 0.0037)][case]
    mistakes = {
        "That is the gap as a share of the bound. A saving is a share of the energy.": 100 * (energy / bound - 1),
        "That is what is left, not what is saved.": 100 * bound / energy,
        "Give it in per cent.": 1 - bound / energy,
    }
    return Answer(100 * (1 - bound / energy), mistakes, arguments=(energy, bound))


def saving_in_the_means(case: int) -> Answer:
    surface, bare = np.array([2.0, 3.0, 2.6, 2.2, 4.0])[case:], np.array([4.0, 30.0, 6.0, 9.0, 55.0])[case:]
    mistakes = {
        "That is the mean of each draw's saving. Take the two means first.": np.mean(100 * (1 - surface / bare)),
        "That compares the medians. Compare the means.": 100 * (1 - np.median(surface) / np.median(bare)),
        "That is what is left, not what is saved.": 100 * surface.mean() / bare.mean(),
        "Give it in per cent.": 1 - surface.mean() / bare.mean(),
    }
    return Answer(100 * (1 - surface.mean() / bare.mean()), mistakes, arguments=(surface, bare))


def unpaired_draws(case: int) -> Answer:
    rng = np.random.default_rng([SEED, case])
    paired, unpaired = rng.normal(1.5, 0.6, 20 + case).round(1), rng.normal(1.5, 8, 27 + case).round(1)
    draws, factor = len(paired), unpaired.var() / paired.var()
    mistakes = {
        "An interval shrinks with the root of the draws, so compare the variances.": draws * np.sqrt(factor),
        "That is the factor. Multiply it by the number of paired draws.": factor,
        "The ratio is upside down. The unpaired differences scatter more, so they need more draws.": draws / factor,
        "Multiply by the number of paired draws, whose precision we want to reach.": len(unpaired) * factor,
    }
    # The tolerance allows both definitions of the variance, with n and with n - 1.
    return Answer(draws * factor, mistakes, arguments=(paired, unpaired), tolerance=0.02)


def saving_with_a_cheap_edge(case: int) -> Answer:
    wet_with, wet_without, edge = [(0.06, 7, 0.023), (0.06, 7, 2.3), (1.5, 4, 9)][case]

    def saving(edge_with: float, edge_without: float) -> float:
        return 100 * (1 - (wet_with + edge_with) / (wet_without + edge_without))

    mistakes = {
        "The edge energy is missing from the total without the surface.": saving(edge, 0),
        "The edge energy is missing from the total with the surface.": saving(0, edge),
        "That compares the WET energies alone. The edge energy is not zero.": saving(0, 0),
        "Give it in per cent.": saving(edge, edge) / 100,
    }
    return Answer(saving(edge, edge), mistakes, arguments=(wet_with, wet_without, edge), tolerance=1e-5)


EXERCISES = {
    "0.1": offloaded_bits,
    "0.2": harvested_energy,
    "1.1": subband_gains,
    "1.2": best_gain,
    "1.3": elements_to_match,
    "2.1": capped_power,
    "2.2": prices,
    "2.3": fair_step,
    "3.1": water_filling,
    "3.2": certificate,
    "3.3": crossing_frequency,
    "4.1": algorithm_5,
    "4.2": most_to_gain,
    "5.1": saving_in_the_means,
    "5.2": unpaired_draws,
    "5.3": saving_with_a_cheap_edge,
}

"""The right answer to each exercise, and the answers that the usual mistakes give."""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linprog

from ..model.channel import draw
from ..model.params import Params
from ..solvers.linear_program import least_wet_power
from ..solvers.solve import solve
from ..solvers.waterfilling import log_water_level, subband_worth, waterfill

SEED = 11  # not the lessons' draw, so a function that reads their variables by mistake is noticed
NEED = np.array([1e-7, 2e-7, 3e-7])  # watts
FLOORS = np.array([[2e-9, 9e-9, 4e-9, 60e-9], [5e-9, 3e-9, 8e-9, 7e-9]])  # watts
USE_ARGUMENTS = "Does your function use only its own arguments?"
SCALING = "Solvers fail silently on numbers as small as 1e-7, so scale them as the lesson does."


class Answer(NamedTuple):
    """What one exercise expects."""

    right: Any
    mistakes: dict[str, Any]  # advice, and the wrong answer that calls for it
    otherwise: str  # advice on any other wrong answer
    arguments: tuple = ()  # if the answer is a function, it is called with these
    praise: str = ""
    tolerance: float = 1e-3  # relative


def _gains() -> np.ndarray:
    return np.abs(draw(Params(), SEED).direct) ** 2


def offloaded_bits() -> Answer:
    params, task_bits, cycles_per_bit = Params(), 17_000, 450
    in_a_whole_block = params.block_duration * params.f_max / cycles_per_bit
    local = (1 - params.tau) * in_a_whole_block
    mistakes = {
        "The processor runs only in the computing phase, not for the whole block.": task_bits - in_a_whole_block,
        "Those are the bits that the device computes itself. The rest is offloaded.": local,
    }
    return Answer(task_bits - local, mistakes, "Use the formula for ℓ, and give the answer in bits.")


def harvested_energy() -> Answer:
    params, gains, power = Params(eta=0.4, tau=0.2), _gains(), np.linspace(0, 1, 16)
    right = params.eta * params.tau * params.block_duration * gains @ power
    mistakes = {
        "A device keeps only the share η of what it receives.": right / params.eta,
        "That is a power. Multiply it by the charging time.": right / (params.tau * params.block_duration),
        "Charging lasts τT, not the whole block.": right / params.tau,
    }
    return Answer(right, mistakes, f"See the right side of constraint (6). {USE_ARGUMENTS}", (params, gains, power))


def subband_gains() -> Answer:
    taps, count = np.array([1, 0.5j, -0.3, 0.2 + 0.1j]), 8
    right = np.abs(np.fft.fft(taps, count)) ** 2
    mistakes = {
        "That is the amplitude. A gain is its square.": np.sqrt(right),
        "The sign in the exponent should be a minus.": np.abs(np.fft.fft(taps.conj(), count)) ** 2,
        "Our transform is not scaled by 1/√M.": right / count,
    }
    return Answer(right, mistakes, "A gain is |H|², as a ratio and not in decibels.", (taps, count))


def best_gain() -> Answer:
    instance = draw(Params(), SEED)
    direct, cascade = instance.direct[0], instance.cascade[0]
    length = np.abs(direct) + np.abs(cascade).sum(axis=1)
    mistakes = {
        "That is the length of the chain. A gain is its square.": length,
        "Aligned arrows add their lengths, not their powers.": np.abs(direct) ** 2 + np.sum(np.abs(cascade) ** 2, 1),
        "Take each arrow's length before you add them.": np.abs(direct + cascade.sum(axis=1)) ** 2,
    }
    return Answer(length**2, mistakes, f"Is the direct link in your sum? {USE_ARGUMENTS}", (direct, cascade))


def elements_to_match() -> Answer:
    sizes, gain = np.arange(1, 200), 10 ** (21 / 10)
    aligned = sizes + sizes * (sizes - 1) * np.pi**2 / 16
    mistakes = {
        "That many random elements are needed. Aligned ones do better.": np.ceil(gain),
        "N² holds only if all arrows are equally long. Use the formula with π²/16.": np.ceil(np.sqrt(gain)),
        "A gain is a ratio of powers, so 21 dB is 10^(21/10).": sizes[aligned >= np.sqrt(gain)][0],
    }
    return Answer(sizes[aligned >= gain][0], mistakes, "Give the smallest whole N that reaches the gain.")


def prices() -> Answer:
    _, right = least_wet_power(_gains(), NEED)
    mistakes = {"These are the scaled prices. Divide them by the needs.": right * NEED}
    return Answer(right, mistakes, SCALING, (_gains(), NEED), "Your prices agree with the library's.")


def capped_power() -> Answer:
    power, _ = least_wet_power(_gains(), NEED)
    cap = power.max() / 4
    right = linprog(np.ones(len(power)), -_gains() / NEED[:, None], -np.ones(len(NEED)), bounds=(0, cap)).fun
    mistakes = {
        "That is the answer without the cap. Add it as a constraint.": power.sum(),
        "Cutting the powers afterwards starves the devices. Make the cap a constraint.": np.minimum(power, cap).sum(),
    }
    return Answer(right, mistakes, SCALING, (_gains(), NEED, cap), "It agrees with a second solver, SciPy's.")


def fair_step() -> Answer:
    # Two devices that pull two elements in different directions. By symmetry, the fair step meets them half-way.
    slope, offset = np.array([[1, 2], [1j, 2j]]), np.array([1.0, 1.0])
    right = 1 + 3 * np.cos(np.pi / 4)
    mistakes = {
        "That is the sum over the devices. Maximise the smallest entry.": 2 * right,
        "The reflection must be a complex variable.": 1.0,
        "The tangent needs its offset too.": right - 1,
    }
    otherwise = "Is every element's modulus limited to 1?"
    return Answer(right, mistakes, otherwise, (slope, offset), "It agrees with the exact optimum of a small case.")


def water_filling() -> Answer:
    floor, rate = FLOORS[0], np.array(3.0)
    level_on_all = np.exp((rate + np.log(floor).sum()) / len(floor))
    mistakes = {
        "A power cannot be negative. Sub-bands above the water stay dry.": level_on_all - floor,
        "The rate is in nats, so use the natural logarithm.": waterfill(floor, rate * np.log(2)),
        "Those are the heights of the water. Subtract the floors.": np.maximum(
            np.exp(log_water_level(floor, rate)), floor
        ),
    }
    otherwise = "The powers are about 1e-9 W. Is your search for the level precise enough for that?"
    return Answer(waterfill(floor, rate), mistakes, otherwise, (floor, rate), "Your powers agree with the library's.")


def certificate() -> Answer:
    levels, rates = np.array([12e-9, 10e-9]), np.array([3.0, 2.0])
    bids = subband_worth(FLOORS, levels)
    mistakes = {
        "Only the highest bid for each sub-band counts, not all of them.": levels @ rates - bids.sum(),
        "Take the highest bid over the devices, which is axis 0.": levels @ rates - bids.max(axis=1).sum(),
    }
    return Answer(levels @ rates - bids.max(axis=0).sum(), mistakes, USE_ARGUMENTS, (FLOORS, levels, rates))


def crossing_frequency() -> Answer:
    ratio = 1e-13 / (Params().kappa * 450)
    mistakes = {
        "That compares the mean cost of a bit. One more bit costs e = 3 times as much.": np.sqrt(ratio),
        "That is the crossing under the square law, e = 2.": ratio / 2,
    }
    return Answer(np.sqrt(ratio / 3), mistakes, "Solve e κ c f^(e − 1) = 1e-13 for f, in hertz.", tolerance=0.01)


def algorithm_5() -> Answer:
    instance, seed = draw(Params(), SEED), 1
    solution = solve(instance, method="paper", seed=seed)
    mistakes = {
        "That is the energy of the random start. The loop has not run.": solution.history[0],
        "The loop stopped after one round. Compare each energy with the one before it.": solution.history[1],
        "That is the WET energy alone. Return the total.": solution.wet_energy,
    }
    otherwise = f"Stop when a round changes the energy by at most 0.001 of it. {USE_ARGUMENTS}"
    praise = 'Your loop agrees with the library\'s method="paper".'
    return Answer(solution.energy, mistakes, otherwise, (instance, seed), praise, tolerance=1e-6)


def most_to_gain() -> Answer:
    energy, bound = 2.5, 2.0
    mistakes = {
        "That is the gap as a share of the bound. A saving is a share of the energy.": 100 * (energy / bound - 1),
        "Give it in per cent.": 1 - bound / energy,
    }
    return Answer(100 * (1 - bound / energy), mistakes, "At best, a new method reaches the bound.", (energy, bound))


def saving_in_the_means() -> Answer:
    surface, bare = np.array([2.0, 3.0, 2.5]), np.array([4.0, 30.0, 6.0])
    mistakes = {
        "That is the mean of each draw's saving. Take the two means first.": np.mean(100 * (1 - surface / bare)),
        "That is what is left, not what is saved.": 100 * surface.mean() / bare.mean(),
        "Give it in per cent.": 1 - surface.mean() / bare.mean(),
    }
    return Answer(100 * (1 - surface.mean() / bare.mean()), mistakes, USE_ARGUMENTS, (surface, bare))


def unpaired_draws() -> Answer:
    paired, unpaired = np.array([1.0, 2.0, 1.5, 2.5]), np.array([-9.0, 12.0, 3.0, 1.0])
    mistakes = {
        "An interval shrinks with the root of the draws, so compare the variances.": 4 * unpaired.std() / paired.std(),
        "That is the factor. Multiply it by the number of paired draws.": unpaired.var() / paired.var(),
    }
    return Answer(4 * unpaired.var() / paired.var(), mistakes, USE_ARGUMENTS, (paired, unpaired))


def saving_with_a_cheap_edge() -> Answer:
    def saving(edge: float) -> float:
        return 100 * (1 - (0.06 + edge) / (7 + edge))

    mistakes = {
        "That is the saving at the old edge energy.": saving(2.3),
        "The edge energy is smaller, but it is not zero.": saving(0),
    }
    return Answer(saving(2.3 / 100), mistakes, "Add the edge energy to both systems, and give per cent.")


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

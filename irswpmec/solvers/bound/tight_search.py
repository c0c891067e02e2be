"""Prices that make the tight lower bound large. A poor search costs tightness, never validity.

L-BFGS climbs the dual function, with every maximum replaced by a smooth log-sum-exp. Its weights describe a relaxed
system, in which holders share each sub-band. The slope along a price is that system's violation of the constraint.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logsumexp

from ...model import Seed
from ..problem import TINY, Problem, best_frequency
from .certificate import Prices, certify, hermitian
from .price_search import search_prices
from .tight_certificate import TightPrices, certify_tight, depth_forms, holder_matrices, wet_blocks

STAGES = ((0.05, 45), (0.015, 60), (0.004, 85))  # the temperature of the log-sum-exp, and the evaluations at it
MEMORY = 20  # steps that L-BFGS remembers
MAX_WORK = 3e6  # see `require_affordable`; about two minutes on one core
LARGE_MATRIX = 200  # from this size on, an eigenvalue problem costs the cube of its size, and below it the square

LEAST_DEPTH = 3.17  # a tangent to phi at this depth or more lies above the whole curve
FIRST_DEPTH_ROOT = 0.5  # the tangents start at the depth LEAST_DEPTH + 0.5^2
WET_SHARPNESS = 3  # the WET ceiling is smoothed by a p-norm, with p this many times 1 / temperature
LOG_LIMIT = 30  # keeps a wild trial step of the line search finite
LEAST_WET_DIAGONAL = 1e-6  # at the start, relative to the largest


class Variables(NamedTuple):
    """The variables of the search, all zero at the start; or the slopes along them, or their step scales."""

    log_power: Any  # (K,): this and the next two are relative to the quick bound's prices
    log_waking: Any  # (K,)
    log_level: Any  # (K,)
    rebate_odds: Any  # (K,): the log-odds of gamma as a part of the circuit power
    depth_root: Any  # (M, K): sets the depth at which a line touches the profit curve
    log_wet_diagonal: Any  # (M, n + 1)
    diagonal: Any  # (M, K + 1, n + 1)
    tie: Any  # (M, n + 1, n + 1), real: its symmetric part is Re R_m, and the rest is Im R_m


# L-BFGS works best when a unit step matters equally in every variable. These were found by trial, and do matter.
SCALES = Variables(
    log_power=0.5,
    log_waking=1,
    log_level=0.3,
    rebate_odds=3,
    depth_root=5,
    log_wet_diagonal=1.5,
    diagonal=0.6,
    tie=0.15,
)


def require_affordable(problem: Problem) -> None:
    """Refuse a size at which the eigenvalue problems would take more than a few minutes."""
    K, M, columns = problem.offload_rows.shape
    work = M * ((K + 1) * columns**2 * (1 + columns / LARGE_MATRIX) + K**2 * (1 + K / LARGE_MATRIX))
    if work > MAX_WORK:
        raise ValueError(
            f"the tight bound cannot afford K = {K}, M = {M}, N = {columns - 1}: that is {work / MAX_WORK:.2f} times "
            "its limit of work; use the quick bound, or fewer elements, sub-bands or devices"
        )


def tight_energy_bounds(problem: Problem, seed: Seed) -> tuple[float, float]:
    """Lower bounds in joules on the total energy, and on the WET energy alone. Neither is below the quick bound."""
    require_affordable(problem)
    quick = search_prices(problem, seed)
    found = list(search_tight_prices(problem, quick))

    def best_bound(problem: Problem) -> float:
        return max(certify(problem, quick), *(certify_tight(problem, prices) for prices in found))

    return best_bound(problem), best_bound(problem.with_params(vartheta=0))


def search_tight_prices(problem: Problem, start: Prices) -> Iterator[TightPrices]:
    """The prices after each stage, starting from those of the quick bound."""
    dual = _SmoothedDual(problem, start)
    point = np.zeros(dual.size)
    for temperature, evaluations in STAGES:
        options = {"maxiter": evaluations, "maxfun": evaluations, "maxcor": MEMORY, "ftol": 0, "gtol": 0}
        point = minimize(dual.negative, point, (temperature,), "L-BFGS-B", jac=True, options=options).x
        yield dual.evaluate(dual.unpack(point), temperature).prices


class _Evaluation(NamedTuple):
    value: float
    slopes: Variables
    prices: TightPrices


class _WetCeiling(NamedTuple):
    joules: float  # WET energy per priced watt
    by_weight: np.ndarray  # (K,): the slope of ln Phi along each device's weight
    by_log_diagonal: np.ndarray  # (M, n + 1): and along each ln d


class _Holders(NamedTuple):
    profit: float  # the smoothed sum of V over the sub-bands
    share: np.ndarray  # (M, K + 1): how much of each sub-band a holder gets
    reflection: np.ndarray  # (M, K + 1, n + 1, n + 1): its relaxed z z^H, times its share
    excess: np.ndarray  # (M, K + 1, n + 1): by how much that violates the limit on each |z_i|^2


def _wet_ceiling(problem: Problem, weights: np.ndarray, diagonal: np.ndarray, temperature: float) -> _WetCeiling:
    """The smoothed ceiling Phi, and its slopes."""
    blocks = wet_blocks(problem, weights, diagonal)
    eigenvalues, vectors = np.linalg.eigh(blocks @ hermitian(blocks))
    eigenvalues = np.maximum(eigenvalues, TINY)
    trace = diagonal.sum(axis=1, keepdims=True)
    exponent = WET_SHARPNESS / temperature
    logits = exponent * np.log(eigenvalues * trace)
    log_total = logsumexp(logits)
    parts = np.exp(logits - log_total)
    element_use = np.einsum("mij,mi->mj", np.abs(hermitian(vectors) @ blocks) ** 2, parts / eigenvalues)
    return _WetCeiling(
        joules=problem.wet_time / (problem.conversion * np.exp(log_total / exponent)),
        by_weight=np.einsum("mki,mi->k", np.abs(vectors) ** 2, parts) / weights,
        by_log_diagonal=parts.sum(axis=1, keepdims=True) * diagonal / trace - element_use,
    )


def _holders(matrices: np.ndarray, diagonal: np.ndarray, intercept: np.ndarray, temperature: float) -> _Holders:
    """The smoothed maximum over each sub-band's holders and their eigenvalues."""
    columns = diagonal.shape[-1]
    eigenvalues, vectors = np.linalg.eigh(matrices)
    base = diagonal.sum(axis=-1)
    base[:, :-1] += intercept
    # Each -d_i competes with the eigenvalues, because an element may also reflect with less than full amplitude.
    values = base[..., None] + columns * np.concatenate([eigenvalues, -diagonal[..., :-1]], axis=-1)
    log_totals = logsumexp(values / temperature, axis=(1, 2), keepdims=True)
    parts = np.exp(values / temperature - log_totals)
    on_eigenvalues, on_amplitudes = parts[..., :columns], parts[..., columns:]

    share = parts.sum(axis=-1)
    reflection = (vectors * (columns * on_eigenvalues[..., None, :])) @ hermitian(vectors)
    excess = np.einsum("...ii->...i", reflection).real - share[..., None]
    excess[..., :-1] += columns * on_amplitudes
    return _Holders(temperature * log_totals.sum(), share, reflection, excess)


class _SmoothedDual:
    """The dual function in the units and variables of the search."""

    def __init__(self, problem: Problem, start: Prices) -> None:
        K, M, columns = problem.offload_rows.shape
        self.problem, self.start = problem, start
        self.shapes = [(K,), (K,), (K,), (K,), (M, K), (M, columns), (M, K + 1, columns), (M, columns, columns)]
        self.ends = np.cumsum([np.prod(shape) for shape in self.shapes])
        self.size = self.ends[-1]
        self.forms = depth_forms(problem, start.level)

        weights = start.power + start.waking
        blocks = wet_blocks(problem, weights, np.ones((M, columns)))
        diagonal = np.linalg.norm(hermitian(blocks) @ (blocks @ start.wet_beams), axis=-1)
        self.wet_diagonal = diagonal / (diagonal.max(axis=1, keepdims=True) + TINY) + LEAST_WET_DIAGONAL
        # Energies are counted in units of a typical sub-band's profit, so that one temperature suits every problem.
        joules = _wet_ceiling(problem, weights, self.wet_diagonal, STAGES[0][0]).joules
        self.unit = joules * np.mean(start.power * (start.level + problem.params.circuit_power))

    def unpack(self, point: np.ndarray) -> Variables:
        """Name and scale the parts of the vector that L-BFGS works on."""
        parts = zip(np.split(point, self.ends[:-1]), self.shapes, SCALES, strict=True)
        return Variables(*(scale * part.reshape(shape) for part, shape, scale in parts))

    def negative(self, point: np.ndarray, temperature: float) -> tuple[float, np.ndarray]:
        """The value and gradient to minimise."""
        value, slopes, _ = self.evaluate(self.unpack(point), temperature)
        return -value, -np.concatenate([scale * slope.ravel() for slope, scale in zip(slopes, SCALES, strict=True)])

    def evaluate(self, variables: Variables, temperature: float) -> _Evaluation:
        """The smoothed dual function, its slopes, and the prices that the variables stand for."""
        problem, circuit_power = self.problem, self.problem.params.circuit_power

        def factor(logarithm: np.ndarray) -> np.ndarray:
            return np.exp(np.clip(logarithm, -LOG_LIMIT, LOG_LIMIT))

        # The prices. Only the ratios of w and u matter, so we rescale them to price watts in our unit of energy.
        raw_power = self.start.power * factor(variables.log_power)
        raw_waking = self.start.waking * factor(variables.log_waking)
        wet_diagonal = self.wet_diagonal * factor(variables.log_wet_diagonal)
        wet = _wet_ceiling(problem, raw_power + raw_waking, wet_diagonal, temperature)
        power, waking = raw_power * wet.joules / self.unit, raw_waking * wet.joules / self.unit
        level_factor = factor(variables.log_level)
        level = self.start.level * level_factor
        rebate_part = expit(variables.rebate_odds)
        rebate = circuit_power * problem.must_offload * rebate_part
        real_tie = variables.tie - variables.tie.mean(axis=0)
        tie = (real_tie + real_tie.swapaxes(1, 2)) / 2 + 0.5j * (real_tie - real_tie.swapaxes(1, 2))

        # Each holder's profit lies under the tangent to the profit curve at some depth.
        nat_price = power * level
        root = variables.depth_root + FIRST_DEPTH_ROOT
        depth = LEAST_DEPTH + root**2
        slope = nat_price * (1 / depth - 1 / depth**2)
        intercept = nat_price * (np.log(depth) - 2 + 2 / depth)
        circuit_cost = power * (circuit_power - rebate)
        matrices = holder_matrices(self.forms, slope * level_factor, tie, variables.diagonal)
        holders = _holders(matrices, variables.diagonal, intercept - circuit_cost, temperature)

        # The value.
        frequency = np.minimum(best_frequency(problem, self.unit * power, level), problem.top_frequency)
        owed = power * (problem.cpu_power(frequency) + level * problem.rate(frequency) + rebate)
        waking_cost = waking * problem.sensitivity * problem.conversion
        value = owed.sum() + waking_cost.sum() + problem.avoidable_edge_energy(frequency) / self.unit - holders.profit

        # The slopes. Raising w or u also raises Phi, which lowers every price.
        held = holders.share[:, :-1]
        held_depth = np.einsum("mkij,mkji->mk", self.forms, holders.reflection[:, :-1]).real * level_factor
        earned = (slope * held_depth + intercept * held).sum(axis=0)
        priced_demand = owed - earned + circuit_cost * held.sum(axis=0)
        wet_energy = priced_demand.sum() + waking_cost.sum()
        copies = holders.reflection.sum(axis=1)
        disagreement = copies - copies.mean(axis=0)
        slopes = Variables(
            log_power=priced_demand - wet_energy * wet.by_weight * raw_power,
            log_waking=waking_cost - wet_energy * wet.by_weight * raw_waking,
            log_level=nat_price * problem.rate(frequency) - earned - (slope * held_depth).sum(axis=0),
            rebate_odds=power * rebate * (1 - rebate_part) * (1 - held.sum(axis=0)),
            depth_root=nat_price * (depth - 2) / depth**3 * (held_depth - depth * held) * 2 * root,
            log_wet_diagonal=-wet_energy * wet.by_log_diagonal,
            diagonal=holders.excess,
            tie=disagreement.real + disagreement.imag,
        )
        prices = TightPrices(power, waking, level, rebate, wet_diagonal, slope, tie, variables.diagonal)
        return _Evaluation(value, slopes, prices)

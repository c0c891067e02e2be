"""The tight lower bound: each sub-band gets its own copy of the offloading reflection, tied by matrix prices.

`certify_tight` turns any prices into a valid bound, so this file carries the proof. docs/lower-bound.md derives it.
Here z = (Theta, 1) has n + 1 entries, and a sub-band's holder is one of the K devices or, last, nobody.
"""

from typing import NamedTuple

import numpy as np

from ..problem import Problem, best_case_gain, best_frequency
from .certificate import ROUNDING_MARGIN, hermitian


class TightPrices(NamedTuple):
    """The multipliers of the tight bound. The first four are named as in the quick bound."""

    power: np.ndarray  # (K,) > 0: w
    waking: np.ndarray  # (K,) >= 0: u
    level: np.ndarray  # (K,) > 0, W: nu
    rebate: np.ndarray  # (K,) W: gamma
    wet_diagonal: np.ndarray  # (M, n + 1) > 0: the vector d of each WET ceiling
    slope: np.ndarray  # (M, K) > 0: sigma, of a line above the holder's profit
    tie: np.ndarray  # (M, n + 1, n + 1): R_m
    diagonal: np.ndarray  # (M, K + 1, n + 1): d, which prices the limits |z_i| <= 1


def profit_curve(depth: np.ndarray) -> np.ndarray:
    """phi(t): a sub-band's profit in units of w nu, where the depth t >= 1 is the water level over the floor."""
    return np.log(depth) - 1 + 1 / depth


def wet_blocks(problem: Problem, weights: np.ndarray, wet_diagonal: np.ndarray) -> np.ndarray:
    """Matrices B (M, K, n + 1) such that lambda_max(B B^H) sum(d) caps a sub-band's weighted WET gain."""
    return problem.wet_rows.swapaxes(0, 1) * np.sqrt(weights[:, None] / wet_diagonal[:, None])


def depth_forms(problem: Problem, level: np.ndarray) -> np.ndarray:
    """Matrices a^H a (M, K, n + 1, n + 1) such that z^H a^H a z is the depth t of that sub-band and device."""
    rows = problem.offload_rows * np.sqrt(level / problem.noise)[:, None, None]
    return np.einsum("kmi,kmj->mkij", rows.conj(), rows)


def holder_matrices(forms: np.ndarray, slope: np.ndarray, tie: np.ndarray, diagonal: np.ndarray) -> np.ndarray:
    """Q = sigma a^H a - R_m - diag(d), shape (M, K + 1, n + 1, n + 1). Nobody has sigma = 0."""
    matrices = np.repeat(-tie[:, None], diagonal.shape[1], axis=1)
    matrices[:, :-1] += slope[..., None, None] * forms
    np.einsum("...ii->...i", matrices)[...] -= diagonal
    return matrices


def _intercepts(problem: Problem, prices: TightPrices) -> np.ndarray:
    """The least b (M, K) such that the line sigma t + b lies above w nu phi(t), from t = 1 to the deepest t.

    A holder with t < 1 sends nothing and earns w (gamma - p_c) <= 0, so its sub-band counts as nobody's.
    """
    nat_price = prices.power * prices.level
    deepest = np.maximum(best_case_gain(problem.offload_rows).T * prices.level / problem.noise, 1)
    # The curve is furthest above the line at t = 1, or at the larger root of a quadratic.
    relative_slope = prices.slope / nat_price
    root = (1 + np.sqrt(np.maximum(1 - 4 * relative_slope, 0))) / (2 * relative_slope)
    depth = np.clip(root, 1, deepest)
    at_root = (1 + ROUNDING_MARGIN) * nat_price * profit_curve(depth) - prices.slope * depth
    return np.maximum(at_root, -prices.slope)


def _form_ceilings(matrices: np.ndarray, diagonal: np.ndarray) -> np.ndarray:
    """Values (...) that z^H (Q + diag(d)) z cannot exceed, for matrices Q (..., n + 1, n + 1) and d (..., n + 1)."""
    eigenvalues = np.linalg.eigvalsh(matrices)
    largest = eigenvalues[..., -1] + ROUNDING_MARGIN * np.abs(eigenvalues).max(axis=-1)
    shifted = diagonal + largest[..., None]
    return np.maximum(shifted[..., :-1], 0).sum(axis=-1) + shifted[..., -1]  # |z_i| <= 1, and the last z_i is 1


def certify_tight(problem: Problem, prices: TightPrices) -> float:
    """The dual function at these prices, in joules: no feasible point of P1 costs less."""
    circuit_power = problem.params.circuit_power
    rebate = np.clip(prices.rebate, 0, circuit_power) * problem.must_offload
    waking = np.maximum(prices.waking, 0)
    tie = (prices.tie + hermitian(prices.tie)) / 2
    tie = tie - tie.mean(axis=0)

    # The ceiling Phi turns priced watts into joules of WET energy.
    blocks = wet_blocks(problem, prices.power + waking, prices.wet_diagonal)
    wet_ceiling = np.max(np.linalg.eigvalsh(blocks @ hermitian(blocks))[:, -1] * prices.wet_diagonal.sum(axis=1))
    joules = problem.wet_time / (problem.conversion * wet_ceiling)

    # V: the most that each holder can make on each sub-band, with a reflection of its own.
    forms = depth_forms(problem, prices.level)
    values = _form_ceilings(holder_matrices(forms, prices.slope, tie, prices.diagonal), prices.diagonal)
    values[:, :-1] += _intercepts(problem, prices) + prices.power * (rebate - circuit_power)
    profits = values.max(axis=1)
    rounding = np.abs(tie.sum(axis=0)).sum() + ROUNDING_MARGIN * np.abs(profits).sum()

    # The rest is as in the quick bound.
    frequency = np.minimum(best_frequency(problem, joules * prices.power, prices.level), problem.top_frequency)
    owed = prices.power @ (problem.cpu_power(frequency) + prices.level * problem.rate(frequency) + rebate)
    owed += waking.sum() * problem.sensitivity * problem.conversion
    dual = joules * ((1 - ROUNDING_MARGIN) * owed - profits.sum() - rounding) + problem.edge_energy(frequency)
    return float((1 - ROUNDING_MARGIN) * max(dual, problem.edge_energy(problem.top_frequency)))

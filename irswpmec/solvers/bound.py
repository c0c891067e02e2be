"""A lower bound on the energy of P1, by weak duality. docs/lower-bound.md derives it.

`certify` turns any prices into a valid bound. `search_prices` only looks for prices that make it large, so a
poor search costs tightness, never validity.
"""

from typing import NamedTuple

import numpy as np

from ..model.channel import Seed, Stream, complex_normal, generator
from .descent import TINY, best_frequency
from .problem import NO_GAIN, Problem, best_case_gain
from .waterfilling import LOG_LEVEL_LIMIT, log_water_level, subband_worth

SEARCH_STEPS = 60
PACE = (0.5, 0.01)  # Adam's step size, first and last
BLUR = (0.1, 0.005)  # the relative width over which each maximum is smoothed, first and last
RANK = 3
ROUNDING_MARGIN = 1e-10


class Prices(NamedTuple):
    """Multipliers, and low-rank points of the two semidefinite relaxations."""

    power: np.ndarray  # (K,) > 0: w, on what each device spends
    waking: np.ndarray  # (K,) >= 0: u, on reaching the harvester's sensitivity
    level: np.ndarray  # (K,) > 0, W: nu, the water levels
    gain: np.ndarray  # (K, M) >= 0: rho, on the offloading gains
    rebate: np.ndarray  # (K,) >= 0, W: gamma, on holding at least one sub-band; 0 unless the device must offload
    wet_beams: np.ndarray  # (M, n + 1, RANK)
    offload_beams: np.ndarray  # (n + 1, RANK)


def _adjoint(rows: np.ndarray) -> np.ndarray:
    return rows.conj().swapaxes(-1, -2)


def _unit_rows(beams: np.ndarray) -> np.ndarray:
    return beams / np.sqrt(np.vecdot(beams, beams).real + TINY)[..., None]


def _softmax(values: np.ndarray) -> np.ndarray:
    weights = np.exp(values - values.max(axis=0))
    return weights / weights.sum(axis=0)


def quadratic_ceiling(rows: np.ndarray, weights: np.ndarray, beams: np.ndarray) -> np.ndarray:
    """A value (...) that sum_r weights_r |rows_r @ z|^2 cannot exceed while every |z_i| <= 1.

    With B the weighted rows (..., R, n + 1) and any d > 0, that sum is at most lambda_max(B diag(1/d) B^H)
    sum(d). The beams (..., n + 1, RANK) only suggest d.
    """
    weighted = np.sqrt(weights)[..., None] * rows
    diagonal = np.linalg.norm(_adjoint(weighted) @ (weighted @ beams), axis=-1)
    diagonal += 1e-9 * diagonal.max(axis=-1, keepdims=True) + TINY
    scaled = weighted / np.sqrt(diagonal)[..., None, :]
    gram = scaled @ _adjoint(scaled) if scaled.shape[-2] <= scaled.shape[-1] else _adjoint(scaled) @ scaled
    return np.linalg.eigvalsh(gram)[..., -1] * diagonal.sum(axis=-1)


def _best_response(problem: Problem, prices: Prices, reach: float, cap: np.ndarray) -> tuple[np.ndarray, ...]:
    """Minimise the Lagrangian over each frequency, and over each gain (K, M) up to `cap`.

    Returns the frequencies (K,), each device's priced demand before any sub-band's help (K,), the gains
    bought (K, M), and the profit (K, M) of holding each sub-band at that gain.
    """
    power, level = prices.power, prices.level
    joules_per_watt = problem.wet_time * power / (problem.conversion * reach)
    frequency = np.minimum(best_frequency(problem, joules_per_watt, level), problem.top_frequency)
    owed = power * (problem.cpu_power(frequency) + level * problem.rate(frequency) + prices.rebate)

    # The profit's one local maximum in the gain is the larger root of a quadratic.
    relative = prices.gain / (power * level)[:, None] + TINY
    root = np.sqrt(np.maximum(1 - 4 * relative * (problem.noise / level[:, None]), 0))
    gains = np.minimum((1 + root) / (2 * relative), cap)
    worth = subband_worth(problem.noise / gains, level, problem.params.circuit_power)
    profit = np.maximum(power[:, None] * worth - prices.gain * gains, -power[:, None] * problem.params.circuit_power)
    return frequency, owed, gains, profit + (power * prices.rebate)[:, None]


def certify(problem: Problem, prices: Prices) -> float:
    """The dual function at these prices, in joules: no feasible point of P1 costs less."""
    rows = problem.offload_rows
    reach = quadratic_ceiling(problem.wet_rows.swapaxes(0, 1), prices.power + prices.waking, prices.wet_beams).max()
    revenue = quadratic_ceiling(rows.reshape(-1, rows.shape[2]), prices.gain.ravel(), prices.offload_beams)
    frequency, owed, _, profit = _best_response(problem, prices, reach, best_case_gain(rows))
    priced_demand = (1 - ROUNDING_MARGIN) * owed.sum() - profit.max(axis=0, initial=0).sum() - revenue
    priced_demand += prices.waking.sum() * problem.sensitivity * problem.conversion
    dual = problem.wet_time * priced_demand / (problem.conversion * reach) + problem.edge_energy(frequency)
    return float((1 - ROUNDING_MARGIN) * max(dual, problem.edge_energy(problem.top_frequency)))


def search_prices(problem: Problem, seed: Seed) -> Prices:
    """Climb a smoothed dual function with Adam, while power iterations track the two relaxations."""
    K, M, columns = problem.wet_rows.shape
    wet_rows, rows = problem.wet_rows.swapaxes(0, 1).copy(), problem.offload_rows.reshape(K * M, columns)
    wet_adjoint, adjoint = _adjoint(wet_rows).copy(), _adjoint(rows)
    beams = _unit_rows(complex_normal(generator(seed, Stream.SOLVER, 3), columns, RANK))
    wet_beams = np.tile(beams, (M, 1, 1))
    cap, rate = best_case_gain(problem.offload_rows), problem.rate(problem.top_frequency)
    most_rebate = problem.must_offload * problem.params.circuit_power
    threshold = problem.sensitivity * problem.conversion  # the demand that the sensitivity is worth

    # A row per device: the logarithms of w, u, nu, the odds of its rebate, and M markups on its gains.
    point = np.zeros((K, 4 + M))
    level = np.exp(np.minimum(log_water_level(problem.noise / cap, K * rate), LOG_LEVEL_LIMIT))
    level += problem.params.circuit_power / 3
    tilt = np.clip(threshold / (level * rate + problem.cpu_power(problem.top_frequency)), 1e-9, 30) ** 2
    point[:, :2] = np.log(cap.max(axis=1).min() / cap.max(axis=1))[:, None]
    point[:, :3] += np.log([1 / (1 + tilt), tilt / (1 + tilt), level]).T
    point[:, 4:] = np.log(0.15 * np.minimum(rate, 1) * bool(problem.n_phases) + 1e-12)[:, None]
    drift, spread = np.zeros_like(point), np.zeros_like(point)
    for step, (pace, blur) in enumerate(np.geomspace((PACE[0], BLUR[0]), (PACE[1], BLUR[1]), SEARCH_STEPS), 1):
        power, waking, level, odds = np.exp(point[:, :4].T)
        waking *= bool(threshold)
        gain_price = np.exp(point[:, 4:]) * (power * level)[:, None] / cap
        wet_beams = _unit_rows(wet_adjoint @ ((power + waking)[:, None] * (wet_rows @ wet_beams)))
        if problem.n_phases:
            beams = _unit_rows(adjoint @ (gain_price.reshape(-1, 1) / gain_price.max() * (rows @ beams)))
        prices = Prices(power, waking, level, gain_price, most_rebate * odds / (1 + odds), wet_beams, beams)

        wet_field, field = wet_rows @ wet_beams, rows @ beams
        wet_gains = np.vecdot(wet_field, wet_field).real + NO_GAIN
        received = wet_gains @ (power + waking)
        supply = np.vecdot(field, field).real.reshape(K, M)
        reach = received.max()
        frequency, owed, gains, profit = _best_response(problem, prices, reach, cap)
        nats = np.maximum(np.log(level[:, None] * gains / problem.noise), 0)
        scale = (power * (problem.cpu_power(frequency) + level * np.minimum(problem.rate(frequency), M / K))).sum()
        scale += waking.sum() * threshold
        share = _softmax(np.vstack([profit, np.zeros(M)]) * M / (blur * scale))[:-1]
        split = _softmax(received / (blur * reach))

        unsold = gain_price * (share * gains * (nats > 0) - supply)
        priced_demand = owed - np.sum(share * profit + gain_price * supply, axis=1)
        dilution = (priced_demand.sum() + waking.sum() * threshold) * (split @ wet_gains) / (split @ received)
        slope = np.column_stack([
            priced_demand - power * dilution,
            waking * (threshold - dilution),
            power * level * (problem.rate(frequency) - np.vecdot(share, nats)) + unsold.sum(axis=1),
            power * most_rebate * (1 - share.sum(axis=1)),
            unsold,
        ]) / scale  # fmt: skip
        drift += 0.3 * (slope - drift)
        spread += max(0.07, 1 / step) * (slope**2 - spread)
        point += pace * drift / (np.sqrt(spread) + 1e-3 / M)
    return prices


def energy_bounds(problem: Problem, seed: Seed) -> tuple[float, float]:
    """Lower bounds in joules on the total energy, and on the WET energy alone."""
    prices = search_prices(problem, seed)
    return certify(problem, prices), certify(problem.at_edge_price(0), prices)

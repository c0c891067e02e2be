"""Prices that make the lower bound large. A poor search costs tightness, never validity."""

import numpy as np

from ..model.channel import Seed, Stream, complex_normal, generator
from .bound import Prices, best_response, certify, hermitian
from .descent import TINY
from .problem import NO_GAIN, Problem, best_case_gain
from .waterfilling import LOG_LEVEL_LIMIT, log_water_level

SEARCH_STEPS = 60
PACE = (0.5, 0.01)  # Adam's step size, first and last
BLUR = (0.1, 0.005)  # the relative width over which each maximum is smoothed, first and last
RANK = 3


def _unit_rows(beams: np.ndarray) -> np.ndarray:
    return beams / np.sqrt(np.vecdot(beams, beams).real + TINY)[..., None]


def _softmax(values: np.ndarray) -> np.ndarray:
    weights = np.exp(values - values.max(axis=0))
    return weights / weights.sum(axis=0)


def search_prices(problem: Problem, seed: Seed) -> Prices:
    """Climb a smoothed dual function with Adam, while power iterations track the two relaxations."""
    K, M, columns = problem.wet_rows.shape
    wet_rows, rows = problem.wet_rows.swapaxes(0, 1).copy(), problem.offload_rows.reshape(K * M, columns)
    wet_adjoint, adjoint = hermitian(wet_rows).copy(), hermitian(rows)
    beams = _unit_rows(complex_normal(generator(seed, Stream.SOLVER, 3), columns, RANK))
    wet_beams = np.tile(beams, (M, 1, 1))
    cap, rate = best_case_gain(problem.offload_rows), problem.rate(problem.top_frequency)
    most_rebate = problem.must_offload * problem.params.circuit_power
    threshold = problem.sensitivity * problem.conversion  # the demand that the sensitivity is worth

    # A row per device: the logarithms of w, u, nu, the odds of its rebate, and M markups on its gains.
    point = np.zeros((K, 4 + M))
    level = np.exp(np.minimum(log_water_level(problem.noise / cap, K * rate), LOG_LEVEL_LIMIT))
    level += problem.params.circuit_power / 3
    # u starts high against w where the sensitivity exceeds a rough guess of the demand.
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

        # What the relaxed system does at these prices, with each maximum smoothed.
        wet_field, field = wet_rows @ wet_beams, rows @ beams
        wet_gains = np.vecdot(wet_field, wet_field).real + NO_GAIN
        received = wet_gains @ (power + waking)
        supply = np.vecdot(field, field).real.reshape(K, M)
        reach = received.max()
        frequency, owed, gains, profit = best_response(problem, prices, reach, cap)
        nats = np.maximum(np.log(level[:, None] * gains / problem.noise), 0)
        scale = (power * (problem.cpu_power(frequency) + level * np.minimum(problem.rate(frequency), M / K))).sum()
        scale += waking.sum() * threshold
        share = _softmax(np.vstack([profit, np.zeros(M)]) * M / (blur * scale))[:-1]
        split = _softmax(received / (blur * reach))

        # The slope along each price is the violation of its constraint. Raising w or u also raises Phi: the dilution.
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

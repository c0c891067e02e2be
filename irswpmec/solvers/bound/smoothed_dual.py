"""The quick bound's dual function, with each maximum smoothed so that a search can climb it.

The slope along each price is the violation of the constraint that it prices. Nothing here can make a bound wrong.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ...model.channel import Seed, Stream, complex_normal, generator
from ..problem import NO_GAIN, TINY, Problem, best_case_gain, counts_matter
from ..waterfilling import LOG_LEVEL_LIMIT, log_water_level, subband_worth
from .certificate import Prices, best_response, device_choices, hermitian

# In a crowded system, a device holds 1, 2, ..., or "C or more" sub-bands. The search settles only if C is well above
# a device's fair part of the sub-bands. Still more counts hardly tighten the bound.
COUNTS, MOST_COUNTS = 4, 64  # the range of C
COUNTS_OVER_FAIR = 1.5
RANK = 3  # columns of each beam; more hardly tighten the ceilings
SHAKE = 0.05  # noise on the beams before each round, so that they cannot stay on a saddle point
RENT_PACE = 0.5  # the rents oscillate if they move as fast as the other prices
COUNT_WIDTH = 2  # the choice of a count is smoothed this many times as widely as that of a sub-band

# Starting guesses. The search corrects them, so only their order of size matters.
FIRST_GAIN_PRICE = 0.15
NO_GAIN_PRICE = 1e-12
LEAST_FIRST_RENT = 0.01  # all rents together, as a part of the priced demand
SENSITIVITY_RATIO_RANGE = (0.3, 30)


class Variables(NamedTuple):
    """The variables of the search, or the slopes along them. Logarithms keep the prices positive."""

    log_power: np.ndarray  # (K,): ln w
    log_waking: np.ndarray  # (K,): ln u
    log_level: np.ndarray  # (C, K): ln nu
    log_gain: np.ndarray  # (K, M): ln (rho / w)
    log_rent: np.ndarray  # (M,): ln pi, over RENT_PACE


class _Holdings(NamedTuple):
    """What the devices hold in the smoothed system, where they may mix their choices."""

    frequency: np.ndarray  # (C, K) Hz
    gains: np.ndarray  # (C, K, M)
    count_share: np.ndarray  # (C, K): how much a device chooses each count; the rest of it holds no sub-band
    share: np.ndarray  # (C, K, M): how much of each sub-band it holds with that count
    scale: float  # roughly the priced demand


def _unit_rows(beams: np.ndarray) -> np.ndarray:
    return beams * ((np.vecdot(beams, beams).real + TINY) ** -0.5)[..., None]


def _softmax(values: np.ndarray) -> np.ndarray:
    weights = np.exp(values - values.max(axis=0))
    return weights / weights.sum(axis=0)


def _soft_best(profit: np.ndarray, width: float) -> np.ndarray:
    """Shares (C, K, M) of the n most profitable sub-bands, for each count n. The last count takes all that pay."""
    C, _, M = profit.shape
    rows = np.arange(C)
    best_first = np.sort(profit)[..., ::-1]
    last_taken, first_left = best_first[rows, :, rows], best_first[rows, :, np.minimum(rows + 1, M - 1)]
    threshold = (last_taken + first_left) / 2
    threshold[-1] = np.minimum(threshold[-1], 0)
    share = expit((profit - threshold[..., None]) / width)
    correction = (rows[:, None] + 1) / share.sum(axis=-1)
    correction[-1] = np.maximum(correction[-1], 1)
    return share * correction[..., None]


class SmoothedDual:
    """The smoothed dual function of one problem. It keeps the beams from step to step."""

    def __init__(self, problem: Problem, seed: Seed) -> None:
        K, M, columns = problem.wet_rows.shape
        self.problem = problem
        self.wet_rows = problem.wet_rows.swapaxes(0, 1).copy()
        self.wet_adjoint = hermitian(self.wet_rows).copy()
        self.offload_rows = problem.offload_rows.reshape(K * M, columns)
        self.offload_adjoint = hermitian(self.offload_rows)
        self.random_beams = _unit_rows(complex_normal(generator(seed, Stream.SOLVER, 3), columns, RANK))
        self.offload_beams = self.random_beams
        self.wet_beams = np.tile(self.random_beams, (M, 1, 1))
        self.best_gain = best_case_gain(problem.offload_rows)
        counts = int(np.clip(COUNTS_OVER_FAIR * M / K, COUNTS, MOST_COUNTS)) if counts_matter(problem) else 1
        self.counts = np.arange(1, min(counts, M) + 1)
        self.fair_count = int(np.clip(M // K, 1, len(self.counts)))
        self.demand_alone = problem.cpu_power(problem.top_frequency)
        self.sensitivity_demand = problem.sensitivity * problem.conversion  # watts that the sensitivity can supply

    def first_guess(self) -> Variables:
        """Prices as if each device had its fair part of the sub-bands, each at its best-case gain."""
        problem, circuit_power = self.problem, self.problem.params.circuit_power
        K, M = self.best_gain.shape
        rate = problem.rate(problem.top_frequency)
        floor = problem.noise / self.best_gain
        fair_level = np.exp(np.minimum(log_water_level(floor, K * rate), LOG_LEVEL_LIMIT))
        log_level = np.log(floor.min(axis=1)) + rate / self.counts[:, None]
        log_level[-1] = np.minimum(log_level[-1], np.log(fair_level + circuit_power))

        demand = fair_level * rate + self.demand_alone + problem.must_offload * circuit_power
        sensitivity_odds = np.clip(self.sensitivity_demand / demand, *SENSITIVITY_RATIO_RANGE) ** 2
        peak_gain = self.best_gain.max(axis=1)
        power = peak_gain.min() / peak_gain / (1 + sensitivity_odds)
        gain_price = FIRST_GAIN_PRICE * np.minimum(rate, 1) * bool(problem.n_phases) + NO_GAIN_PRICE
        mean_worth = np.mean(power @ subband_worth(floor, fair_level, circuit_power)) / K
        rent = max(mean_worth, LEAST_FIRST_RENT * (power @ demand) / M)
        return Variables(
            log_power=np.log(power),
            log_waking=np.log(power * sensitivity_odds),
            log_level=np.minimum(log_level, LOG_LEVEL_LIMIT),
            log_gain=np.log((gain_price * fair_level)[:, None] / self.best_gain),
            log_rent=np.full(M, np.log(rent) / RENT_PACE),
        )

    def shake_beams(self) -> None:
        """Power iteration drives the beams to a lower rank, from which it could not follow a change of prices."""
        self.wet_beams = self.wet_beams + SHAKE * self.random_beams
        self.offload_beams = self.offload_beams + SHAKE * self.random_beams

    def prices_at(self, variables: Variables) -> Prices:
        """The prices, with the beams moved one power iteration towards the reflections that suit them."""
        power = np.exp(variables.log_power)
        waking = np.exp(variables.log_waking) * bool(self.sensitivity_demand)
        levels = np.exp(variables.log_level)
        gain_price = power[:, None] * np.exp(variables.log_gain)
        if self.problem.n_phases:
            wet_field = (power + waking)[:, None] * (self.wet_rows @ self.wet_beams)
            self.wet_beams = _unit_rows(self.wet_adjoint @ wet_field)
            offload_field = gain_price.reshape(-1, 1) / gain_price.max() * (self.offload_rows @ self.offload_beams)
            self.offload_beams = _unit_rows(self.offload_adjoint @ offload_field)
        else:
            self.wet_beams, self.offload_beams = _unit_rows(self.wet_beams), _unit_rows(self.offload_beams)
        return Prices(
            power=power,
            waking=waking,
            level=levels[self.fair_count - 1],  # where the tight bound starts
            gain=gain_price,
            rebate=np.zeros(len(power)),
            wet_beams=self.wet_beams,
            offload_beams=self.offload_beams,
            rent=np.exp(RENT_PACE * variables.log_rent) * (len(levels) > 1),
            count_levels=levels,
        )

    def _scale(self, prices: Prices, frequency: np.ndarray, level: np.ndarray) -> float:
        K, M = self.best_gain.shape
        demand = self.problem.cpu_power(frequency) + level * np.minimum(self.problem.rate(frequency), M / K)
        return prices.power @ demand + prices.waking.sum() * self.sensitivity_demand

    def _by_auction(self, prices: Prices, ceiling: float, smoothing: float) -> _Holdings:
        """With one count, each sub-band simply goes to the highest bidder. No rent needs to be searched for."""
        K, M = self.best_gain.shape
        frequency, _, gains, bids = best_response(self.problem, prices, ceiling, self.best_gain)
        scale = self._scale(prices, frequency, prices.level)
        with_nobody = np.concatenate([bids, np.zeros((1, M))])
        share = _softmax(with_nobody * (M / (smoothing * scale)))[None, :-1]
        is_used = gains * prices.level[:, None] > self.problem.noise
        return _Holdings(frequency[None], (gains * is_used)[None], np.ones((1, K)), share, scale)

    def _by_count(self, prices: Prices, ceiling: float, smoothing: float) -> _Holdings:
        """Each device chooses a count, and takes that many sub-bands, whatever the others take."""
        K, M = self.best_gain.shape
        choices = device_choices(self.problem, prices, ceiling, self.best_gain)
        cheapest = choices.cost[:-1].argmin(axis=0)
        scale = self._scale(prices, choices.frequency[-1], prices.count_levels[cheapest, np.arange(K)])
        width = smoothing * scale / M
        count_share = _softmax(choices.cost / (-COUNT_WIDTH * width))[:-1]
        return _Holdings(choices.frequency, choices.gains, count_share, _soft_best(choices.profit, width), scale)

    def slopes(self, prices: Prices, smoothing: float) -> Variables:
        """The slope along each variable, relative to the priced demand."""
        problem, levels = self.problem, prices.count_levels
        K, M = self.best_gain.shape

        # The HAP lights the sub-bands that deliver the most priced power.
        wet_field = self.wet_rows @ prices.wet_beams
        wet_gains = np.vecdot(wet_field, wet_field).real + NO_GAIN
        delivered = wet_gains @ (prices.power + prices.waking)
        ceiling = delivered.max()
        split = _softmax(delivered / (smoothing * ceiling))

        # The devices take sub-bands.
        take = self._by_count if len(levels) > 1 else self._by_auction
        frequency, gains, count_share, share, scale = take(prices, ceiling, smoothing)
        held = count_share[..., None] * share
        overbooking = held.sum(axis=(0, 1)) - 1

        # They fill them up to their water levels, which may carry too few nats.
        depth = np.maximum(gains * (levels / problem.noise)[..., None], 1)
        missing_nats = problem.rate(frequency) - np.vecdot(share, np.log(depth))
        radio_power = np.vecdot(share, levels[..., None] * (1 - 1 / depth) + problem.params.circuit_power)
        demand_by_count = problem.cpu_power(frequency) + radio_power + levels * missing_nats
        demand = self.demand_alone + (count_share * (demand_by_count - self.demand_alone)).sum(axis=0)

        # The surface supplies gain, which the holders of the sub-bands buy.
        field = self.offload_rows @ prices.offload_beams
        supplied_gains = np.vecdot(field, field).real.reshape(K, M)
        gain_shortage = prices.gain * ((held * gains).sum(axis=0) - supplied_gains)

        # The watts that each device could spend, if the HAP sent just what the dual function pays for.
        priced_demand = prices.power * demand + gain_shortage.sum(axis=1)
        waking_cost = prices.waking.sum() * self.sensitivity_demand
        paid_for = priced_demand.sum() + prices.rent @ overbooking + waking_cost
        harvested = (split @ wet_gains) * (paid_for / (split @ delivered))
        return Variables(
            log_power=(priced_demand - prices.power * harvested) / scale,
            log_waking=prices.waking * (self.sensitivity_demand - harvested) / scale,
            log_level=prices.power * levels * missing_nats / scale,
            log_gain=gain_shortage / scale,
            log_rent=overbooking / M,
        )

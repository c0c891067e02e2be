"""The parts of both certificates against brute force, at prices that no search would choose."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import irswpmec as iw
from irswpmec.model.channel import complex_normal
from irswpmec.solvers.bound import tight_certificate
from irswpmec.solvers.bound.certificate import Prices, best_response, certify, dual_function, quadratic_ceiling
from irswpmec.solvers.bound.price_search import search_prices
from irswpmec.solvers.bound.tight_certificate import TightPrices, certify_tight
from irswpmec.solvers.bound.tight_search import search_tight_prices
from irswpmec.solvers.problem import Problem
from tests.reference import WIDE

seeds = st.integers(0, 10**6)
# Some devices can finish alone, and the cubic law keeps the best frequency below the top one.
PARAMS = iw.Params(
    n_subbands=5, n_elements=0, tau=0.3, eta=0.4, task_bits_range=(300, 5e3), cpu_exponent=3, vartheta=1e-6,
    circuit_power=2e-9, harvester_sensitivity=3e-7,
)  # fmt: skip


def around(rng, value, *shape):
    return value * rng.lognormal(0, 1, shape)


def least_cpu_cost(instance, k, watt_price, nat_price):
    """The least joules of device k's processor, nats and edge energy, over a fine grid of frequencies."""
    p = instance.params
    time = (1 - p.tau) * p.block_duration
    bits, cycles = instance.task_bits[k], instance.cycles_per_bit[k]
    frequency = np.linspace(0, min(p.f_max, bits * cycles / time), 20_001)
    offloaded = bits - time * frequency / cycles
    nats = np.log(2) * offloaded / (time * p.subband_width)
    return np.min(watt_price * p.kappa * frequency**p.cpu_exponent + nat_price * nats + p.vartheta * offloaded)


def quick_dual_by_brute_force(instance, prices):
    """The Lagrangian of docs/lower-bound.md, minimised over every set of sub-bands and a grid of gains."""
    p, gain = instance.params, abs(instance.direct) ** 2
    time, noise = (1 - p.tau) * p.block_duration, p.snr_gap * p.noise_power
    ceiling = ((prices.power + prices.waking) @ gain).max()
    joules = time / (p.eta * ceiling)
    total = p.tau * p.block_duration * p.harvester_sensitivity * prices.waking.sum() / ceiling
    total -= joules * (prices.rent.sum() + np.sum(prices.gain * gain))
    for k, w in enumerate(prices.power):
        alone = instance.task_bits[k] * instance.cycles_per_bit[k] / time
        costs = [joules * w * p.kappa * alone**p.cpu_exponent] if alone <= p.f_max else []
        bought = np.linspace(1e-12, 1, 20_001)[:, None] * gain[k]
        for count in range(1, p.n_subbands + 1):
            level = prices.count_levels[min(count, len(prices.count_levels)) - 1, k]
            power = np.maximum(level - noise / bought, 0)
            held = w * (power + p.circuit_power - level * np.log1p(power * bought / noise)) + prices.gain[k] * bought
            best_set = min(map(sum, itertools.combinations(held.min(axis=0) + prices.rent, count)))
            costs.append(least_cpu_cost(instance, k, joules * w, joules * w * level) + joules * best_set)
        total += min(costs)
    return total


def arbitrary_prices(instance, rng, counts):
    K, M = instance.direct.shape
    beams = np.ones((M, 1, 1))
    rent, levels = around(rng, 3e-9, M), around(rng, 3e-8, counts, K)
    power, waking, gain = around(rng, 1, K), around(rng, 0.3, K), around(rng, 0.01, K, M)
    return Prices(power, waking, levels[0], gain, np.zeros(K), beams, beams[0], rent, levels)


@given(seeds, st.integers(2, 5), st.sampled_from([2, 3]))
def test_the_quick_dual_function_is_the_least_lagrangian(seed, counts, exponent):
    instance = iw.draw(PARAMS.replace(cpu_exponent=exponent, kappa=1e-25 if exponent == 2 else 1e-28), seed)
    problem, prices = Problem(instance), arbitrary_prices(instance, np.random.default_rng(seed), counts)
    found = dual_function(problem, prices) + problem.edge_energy(problem.top_frequency)
    assert found == pytest.approx(quick_dual_by_brute_force(instance, prices), rel=1e-5, abs=1e-9)


@given(seeds)
def test_prices_with_one_count_pay_the_highest_bid_as_rent(seed):
    instance, rng = iw.draw(PARAMS, seed), np.random.default_rng(seed)
    problem, gain = Problem(instance), abs(instance.direct) ** 2
    rebate = problem.must_offload * rng.uniform(0, PARAMS.circuit_power, 3)
    prices = arbitrary_prices(instance, rng, 1)._replace(rebate=rebate, rent=np.zeros(gain.shape[1]))
    *_, bids = best_response(problem, prices, 1.0, gain)
    complete = prices._replace(rent=bids.max(axis=0, initial=0), count_levels=prices.level[None])
    found = dual_function(problem, prices) + problem.edge_energy(problem.top_frequency)
    assert found == pytest.approx(quick_dual_by_brute_force(instance, complete), rel=1e-5, abs=1e-9)


@pytest.mark.parametrize("field", ["rent", "waking", "rebate"])
@pytest.mark.parametrize("value", [-1.0, -1e-8, 1.0])
def test_a_price_outside_its_range_cannot_lift_the_quick_bound_above_a_solution(field, value):
    instance = iw.draw(PARAMS.replace(n_subbands=12, cpu_exponent=2), 1)
    problem = Problem(instance)
    prices = search_prices(problem, 0)
    for each in (prices, prices._replace(count_levels=prices.level[None])):
        wrong = each._replace(**{field: np.full_like(getattr(prices, field), value)})
        assert 0 <= certify(problem, wrong) <= iw.solve(instance).energy


def test_the_quadratic_ceiling_holds_when_the_beams_miss_an_element():
    rows, beams = np.array([[1, 0, 0], [0, 2j, 0]]), np.array([[1.0], [0], [1]])
    assert 1 + 3 * 4 <= quadratic_ceiling(rows, np.array([1, 3]), beams) < np.inf


def arbitrary_tight_prices(problem, rng):
    K, M, columns = problem.offload_rows.shape
    power, level = around(rng, 1, K), around(rng, 3e-8, K)
    slope = power * level * 10 ** rng.uniform(-2, 1, (M, K))
    tie, diagonal = 1e-8 * complex_normal(rng, M, columns, columns), rng.normal(0, 1e-8, (M, K + 1, columns))
    waking, rebate = around(rng, 0.3, K), rng.normal(0, 4e-9, K)
    return TightPrices(power, waking, level, rebate, around(rng, 1, M, columns), slope, tie, diagonal)


def intercepts_by_brute_force(problem, prices):
    best_gain = (abs(problem.instance.direct) + abs(problem.instance.cascade).sum(axis=2)) ** 2
    depth = np.geomspace(1, np.maximum(best_gain.T * prices.level / problem.noise, 1), 4001)
    return np.max(prices.power * prices.level * (np.log(depth) - 1 + 1 / depth) - prices.slope * depth, axis=0)


@given(seeds)
def test_each_intercept_is_the_least_that_keeps_the_line_above_the_profit(seed):
    problem = Problem(iw.draw(PARAMS.replace(n_elements=2), seed))
    prices = arbitrary_tight_prices(problem, np.random.default_rng(seed))
    expected = intercepts_by_brute_force(problem, prices)
    assert tight_certificate._intercepts(problem, prices) == pytest.approx(expected, rel=1e-5, abs=1e-12)


@given(seeds)
def test_the_ceiling_of_a_quadratic_form_holds_inside_the_disc_too(seed):
    rng = np.random.default_rng(seed)
    root, diagonal = complex_normal(rng, 50, 2, 2), rng.normal(0, 2, (50, 2))
    matrices = (root + root.conj().swapaxes(1, 2)) * rng.choice([0, 0.1, 1], (50, 1, 1))
    theta = np.outer(np.linspace(0, 1, 21), np.exp(2j * np.pi * np.arange(64) / 64)).ravel()
    z = np.column_stack([theta, np.ones_like(theta)])
    largest = np.max(np.einsum("zi,cij,zj->cz", z.conj(), matrices, z).real + diagonal @ abs(z.T) ** 2, axis=1)
    ceilings = tight_certificate._form_ceilings(matrices, diagonal)
    assert np.all(ceilings >= largest - 1e-12)
    assert ceilings[~matrices.any(axis=(1, 2))] == pytest.approx(largest[~matrices.any(axis=(1, 2))])


def tight_dual_by_brute_force(problem, prices):
    """Section 6 of the proof without a surface, where z is the number 1 and the ties cancel."""
    instance, p = problem.instance, problem.params
    gain, time = abs(instance.direct) ** 2, (1 - p.tau) * p.block_duration
    must_offload = instance.task_bits * instance.cycles_per_bit > time * p.f_max
    rebate = [
        min(max(each, 0), p.circuit_power) if must else 0
        for each, must in zip(prices.rebate, must_offload, strict=True)
    ]
    ceiling = ((prices.power + prices.waking) @ gain).max()
    joules = time / (p.eta * ceiling)
    lines = prices.slope * gain.T * prices.level / problem.noise + intercepts_by_brute_force(problem, prices)
    profits = np.maximum(lines + prices.power * (np.array(rebate) - p.circuit_power), 0).max(axis=1)
    total = p.tau * p.block_duration * p.harvester_sensitivity * prices.waking.sum() / ceiling
    for k, price in enumerate(joules * prices.power):
        total += least_cpu_cost(instance, k, price, price * prices.level[k]) + price * rebate[k]
    return total - joules * profits.sum()


@given(seeds, st.sampled_from([2, 3]))
def test_the_tight_certificate_is_the_formula_of_its_proof(seed, exponent):
    problem = Problem(iw.draw(PARAMS.replace(cpu_exponent=exponent, harvester_sensitivity=1e-5), seed))
    prices = arbitrary_tight_prices(problem, np.random.default_rng(seed))
    expected = max(tight_dual_by_brute_force(problem, prices), problem.edge_energy(problem.top_frequency))
    assert certify_tight(problem, prices) == pytest.approx(expected, rel=1e-5)


def test_the_tight_bound_ignores_a_tie_that_all_subbands_share():
    problem = Problem(iw.draw(iw.Params(n_subbands=5, n_elements=2), 3))
    *_, prices = search_tight_prices(problem, search_prices(problem, 0))
    shifted = prices._replace(tie=prices.tie + np.eye(3) + 1j * np.eye(3))
    assert certify_tight(problem, shifted) == pytest.approx(certify_tight(problem, prices))


@pytest.mark.slow
@pytest.mark.parametrize(("group", "largest_gap"), [("light", 0.005), ("circuit", 0.01), ("crowded", 0.15)])
def test_without_a_surface_the_quick_bound_counts_whole_subbands(group, largest_gap):
    instances = [iw.draw(iw.Params(**case["params"]), case["seed"]) for case in WIDE if case["group"] == group]
    gaps = [iw.solve(each, "without_irs").energy / iw.lower_bound(each, "without_irs") - 1 for each in instances]
    assert min(gaps) >= 0 and np.mean(gaps) <= largest_gap

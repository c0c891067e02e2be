"""The tight bound is valid at any prices, and close at good ones."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from test_joint import seeds, small_params

import irswpmec as iw
from irswpmec.solvers.bound import tight_search
from irswpmec.solvers.bound.price_search import search_prices
from irswpmec.solvers.bound.tight_certificate import certify_tight
from irswpmec.solvers.problem import SCHEMES, Problem
from tests.reference import CASES, case_instance, enumerated_energy


@settings(max_examples=12)
@given(small_params, seeds)
def test_it_lies_between_the_quick_bound_and_every_enumerated_point(params, seed):
    instance = iw.draw(params, seed)
    grid = list(itertools.product(np.exp(2j * np.pi * np.arange(8) / 8), repeat=params.n_elements))
    assert iw.lower_bound(instance) <= iw.lower_bound(instance, tight=True) <= enumerated_energy(instance, grid, grid)


@pytest.mark.slow
@given(small_params, seeds, st.sampled_from(SCHEMES), st.integers(0, 4), st.sampled_from([None, 1e-6]))
def test_any_prices_give_a_valid_bound(params, seed, scheme, elements, sensitivity):
    instance = iw.draw(params.replace(n_elements=elements, harvester_sensitivity=sensitivity), seed)
    problem, rng = Problem(instance, scheme, seed), np.random.default_rng(seed)
    *_, prices = tight_search.search_tight_prices(problem, search_prices(problem, seed))
    energy = iw.solve(instance, scheme, seed=seed).energy
    for scatter in (0, 0.001, 0.03, 1):
        scattered = type(prices)(*(array * rng.lognormal(0, scatter, array.shape) for array in prices))
        assert 0 <= certify_tight(problem, scattered) <= energy


def test_the_slopes_of_the_search_are_derivatives():
    params = iw.Params(n_subbands=4, n_elements=3, circuit_power=1e-8, harvester_sensitivity=1e-6, cpu_exponent=3)
    problem, rng = Problem(iw.draw(params)), np.random.default_rng(0)
    dual = tight_search._SmoothedDual(problem, search_prices(problem, 0))
    point, direction = 0.1 * rng.standard_normal((2, dual.size))
    rise = dual.negative(point + 1e-6 * direction, 0.5)[0] - dual.negative(point - 1e-6 * direction, 0.5)[0]
    assert dual.negative(point, 0.5)[1] @ direction == pytest.approx(rise / 2e-6, rel=1e-4)


@pytest.mark.slow
def test_it_is_within_about_one_per_cent_at_table_one():
    gaps = [case["best_energy"] / iw.lower_bound(case_instance(case), tight=True) - 1 for case in CASES[:2]]
    assert min(gaps) >= 0 and np.mean(gaps) < 0.012


def test_a_size_that_it_cannot_afford_is_refused_before_any_search(monkeypatch):
    monkeypatch.setattr(tight_search, "search_prices", None)
    with pytest.raises(ValueError, match=r"cannot afford K = 3, M = 16, N = 400.*use the quick bound"):
        iw.lower_bound(iw.draw(iw.Params(n_elements=400)), tight=True)

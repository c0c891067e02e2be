import itertools

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import least_power

import irswpmec as iw
from irswpmec.solvers.linear_program import least_wet_power
from irswpmec.solvers.paper.computing import dual_assignments
from irswpmec.solvers.paper.sca import raise_harvest, raise_rates
from irswpmec.solvers.paper.wet import design_wet_phase
from irswpmec.solvers.problem import Problem, gain
from irswpmec.solvers.waterfilling import assigned_floor, waterfill

seeds = st.integers(0, 10**6)


def test_waterfilling_matches_cvxpy():
    floor, power = np.array([0.3, 2.0, 0.9, 9.0]), cp.Variable(4, nonneg=True)
    cp.Problem(cp.Minimize(cp.sum(power)), [cp.sum(cp.log1p(power / floor)) >= 3.5]).solve(solver="CLARABEL")
    np.testing.assert_allclose(waterfill(floor, np.array(3.5)), power.value, atol=1e-3)


@given(seeds, st.floats(0.01, 20), st.sampled_from([0, 1e-9, 1e-7]))
def test_waterfilling_picks_the_best_subset(seed, nats, circuit_power):
    floor = 1e-8 * np.random.default_rng(seed).lognormal(size=4)
    subsets = (np.array(subset) for size in range(1, 5) for subset in itertools.combinations(floor, size))
    best = min(least_power(subset, nats).sum() + circuit_power * len(subset) for subset in subsets)
    power = waterfill(floor, np.array(nats), circuit_power)
    assert (power.sum() + circuit_power * np.count_nonzero(power)) / best == pytest.approx(1)
    assert np.log1p(power / floor).sum() == pytest.approx(nats)


@given(seeds, st.integers(1, 6), st.integers(1, 12))
def test_the_linear_program_meets_its_optimality_conditions(seed, devices, subbands):
    rng = np.random.default_rng(seed)
    gains, need = 1e-7 * rng.lognormal(0, 2, (devices, subbands)), 1e-8 * rng.lognormal(0, 3, devices)
    power, prices = least_wet_power(gains, need)
    assert power.min() >= 0 and (gains @ power >= need * (1 - 1e-12)).all()
    assert (prices @ gains <= 1 + 1e-6).all()
    assert prices @ need / power.sum() == pytest.approx(1)
    assert np.count_nonzero(power) <= devices


def test_dual_decomposition_nears_the_enumerated_optimum():
    ratios = []
    for seed in range(20):
        floor, rate = np.random.default_rng(seed).lognormal(size=(2, 8)), np.array([4.0, 3.0])
        every = np.array(list(itertools.product(range(2), repeat=8)))
        visited = dual_assignments(floor, rate, np.full(2, 1e9), 0)
        found, best = (waterfill(assigned_floor(floor, each), rate).sum(axis=(1, 2)).min() for each in (visited, every))
        ratios.append(found / best)
    assert min(ratios) >= 1 and np.mean(ratios) < 1.02


def test_sca_aligns_the_surface_for_one_device_and_subband():
    flat = {"direct_taps": 1, "hap_irs_taps": 1, "device_irs_taps": 1}
    rows = Problem(iw.draw(iw.Params(n_devices=1, n_subbands=1, **flat))).wet_rows
    aligned, start = abs(rows).sum() ** 2, np.zeros(30, complex)
    power, _ = design_wet_phase(rows, start, np.array([1e-6]))
    assert power.sum() == pytest.approx(1e-6 / aligned, rel=1e-3)
    phases = raise_rates(rows, start, np.array([[1e7]]), np.array([0.01]))[-1]
    assert gain(rows, phases).item() == pytest.approx(aligned, rel=1e-3)


def test_sca_keeps_every_device_served():
    rows, start, power = Problem(iw.draw(iw.Params())).wet_rows, np.ones(30, complex), np.eye(16)[3]
    need = gain(rows, start) @ power
    received = gain(rows, np.array(raise_harvest(rows, start, power, need))) @ power
    assert (received >= need * (1 - 1e-6)).all()
    assert len(received) > 2 and (np.diff(received.sum(axis=1)) > 0).all()

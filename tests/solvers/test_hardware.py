"""Phase bits, the harvester's sensitivity, one shared reflection, and estimation error."""

import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import irswpmec as iw
from irswpmec.reproduction import measures
from irswpmec.solvers.problem import SCHEMES
from tests.reference import enumerated_energy, geometric_mean

FLAT = {"direct_taps": 1, "hap_irs_taps": 1, "device_irs_taps": 1}
BASE = iw.draw(iw.Params(n_elements=8))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["paper", "joint"])
@given(
    seed=st.integers(0, 10**6),
    scheme=st.sampled_from(SCHEMES),
    params=st.builds(
        iw.Params,
        n_devices=st.integers(1, 3),
        n_subbands=st.integers(4, 8),
        n_elements=st.integers(0, 6),
        phase_bits=st.sampled_from([None, 1, 2, 5]),
        harvester_sensitivity=st.sampled_from([None, 0, 1e-6, 1e-4]),
        reflections=st.sampled_from(["separate", "shared"]),
        cpu_exponent=st.sampled_from([2, 3]),
        circuit_power=st.sampled_from([0, 1e-8]),
        task_bits_range=st.sampled_from([(15e3, 20e3), (100, 4000)]),
    ),
)
def test_solutions_stay_feasible_and_above_the_bound(method, seed, scheme, params):
    instance = iw.draw(params, seed)
    report = iw.check(instance, iw.solve(instance, scheme, method, seed))
    assert report.feasible and iw.lower_bound(instance, scheme, seed) <= report.energy


@pytest.mark.parametrize("change", [{"phase_bits": 4}, {"harvester_sensitivity": 1e-5}, {"reflections": "shared"}])
def test_check_enforces_the_hardware(change):
    assert next(iter(change)) in iw.check(BASE.with_params(**change), iw.solve(BASE)).violated


@pytest.mark.slow
@pytest.mark.parametrize(("bits", "elements"), [(1, 4), (2, 2)])
def test_the_grid_search_against_enumeration(bits, elements):
    params = iw.Params(n_devices=2, n_subbands=4, n_elements=elements, phase_bits=bits, beta_ia=1.0, vartheta=0)
    grid = list(itertools.product(np.exp(2j * np.pi * np.arange(2**bits) / 2**bits), repeat=elements))
    ratios = []
    for seed in range(3):
        instance = iw.draw(params, seed)
        optimum = enumerated_energy(instance, grid, grid)
        assert iw.lower_bound(instance) <= optimum
        ratios.append(iw.solve(instance).energy / optimum)
    assert min(ratios) > 1 - 1e-6 and geometric_mean(ratios) < 1.02


@pytest.mark.parametrize(("bits", "loss_db"), [(1, 3.9), (2, 0.9), (3, 0.2)])
def test_a_large_surface_pays_the_quantisation_loss_in_each_phase(bits, loss_db):
    params = iw.Params(n_devices=1, n_subbands=1, n_elements=1000, beta_ua=10, kappa=1e-40, **FLAT)
    instance = iw.draw(params)
    ratio = iw.solve(instance.with_params(phase_bits=bits), effort=0.2).wet_energy / iw.solve(instance).wet_energy
    assert 10 * np.log10(ratio) == pytest.approx(2 * loss_db, rel=0.12)
    assert measures.quantisation_loss_db(bits) == pytest.approx(loss_db, abs=0.05)


def test_the_grid_search_beats_rounding():
    ratios = []
    for seed in range(5):
        instance = iw.draw(iw.Params(phase_bits=1), seed)
        ratios.append(iw.solve(instance, seed=seed).wet_energy / measures.rounding_alone(instance, seed)["wet_energy"])
    assert max(ratios) <= 1 + 1e-9 and geometric_mean(ratios) < 0.9


@pytest.mark.parametrize("method", ["paper", "joint"])
def test_a_high_sensitivity_sets_the_power_in_closed_form(method):
    instance = iw.draw(iw.Params(n_devices=1, harvester_sensitivity=1e-4, **FLAT))
    power = 1e-4 / (abs(instance.direct[0, 0]) + abs(instance.cascade[0, 0]).sum()) ** 2
    solution = iw.solve(instance, method=method)
    assert solution.hap_power == pytest.approx(power, rel=2e-3)
    assert iw.lower_bound(instance) == pytest.approx(solution.energy, rel=0.02)


@pytest.mark.parametrize("method", ["paper", "joint"])
def test_sensitivity_with_a_power_limit_and_the_search_over_tau(method):
    instance = iw.draw(iw.Params(n_elements=0, harvester_sensitivity=1e-5, max_hap_power=200))
    solution = iw.solve(instance, method=method, search_tau=True)
    assert iw.check(instance, solution).feasible and solution.energy < iw.solve(instance, method=method).energy
    with pytest.raises(iw.InfeasibleError, match="least power found to work"):
        iw.solve(instance.with_params(max_hap_power=10), method=method, search_tau=True)


@pytest.mark.parametrize("error_db", [-20, -10, -2])
def test_the_error_has_the_stated_share_and_is_uncorrelated_with_the_estimate(error_db):
    truths = [iw.draw(iw.Params(n_elements=4, d1=5, device_radius=3), seed) for seed in range(200)]
    estimates = [iw.estimated(true, error_db, seed) for seed, true in enumerate(truths)]
    for name in ("direct", "cascade"):
        true, estimate = (np.reshape([getattr(each, name) for each in some], (600, -1)) for some in (truths, estimates))
        unit = np.sqrt(np.mean(abs(true) ** 2, axis=1, keepdims=True))  # each link has its own
        estimate, error = estimate / unit, (true - estimate) / unit
        assert np.mean(abs(error) ** 2) == pytest.approx(10 ** (error_db / 10), rel=0.03)
        assert abs(np.vdot(estimate, error)) < 0.03 * np.linalg.norm(estimate) * np.linalg.norm(error)


@pytest.mark.parametrize("error_db", [0, 0.05, 10])
def test_an_error_of_0_db_or_more_is_refused_with_the_cure(error_db):
    with pytest.raises(ValueError, match=f"error_db is {error_db},") as refusal:
        iw.estimated(BASE, error_db, 0)
    assert 10 ** (eval(str(refusal.value).rpartition(": ")[2]) / 10) == pytest.approx(0.05)


@pytest.mark.parametrize("own_tau", [0.1, 0.4])
def test_the_least_margin_is_where_check_starts_to_pass(own_tau):
    solution = iw.solve(iw.estimated(BASE, -5, seed=0).with_params(tau=own_tau))
    least = np.max(iw.margins_needed(BASE, solution))
    for decibels, feasible in [(least, True), (least - 0.02, False)]:
        boost = 10 ** (decibels / 10)
        boosted = {"offload_power": boost * solution.offload_power, "wet_power": boost**2 * solution.wet_power}
        assert iw.check(BASE, dataclasses.replace(solution, **boosted)).feasible == feasible
    assert not np.any(iw.margins_needed(BASE, iw.solve(BASE)))


def test_the_margin_brings_failures_under_five_per_cent():
    needed = np.random.default_rng(0).exponential(size=300)
    assert 0.04 < np.mean(needed > measures.sufficient_margin(needed)) < 0.05


def test_under_the_cubic_law_the_cpus_spend_what_the_sensitivity_forces_on_them():
    instance = iw.draw(iw.Params(harvester_sensitivity=1e-5, cpu_exponent=3, vartheta=5e-6))
    for effort in (1, 4):
        solution = iw.solve(instance, effort=effort)
        spent = 1e-28 * solution.cpu_frequency**3 + solution.offload_power.sum(axis=1)
        np.testing.assert_allclose(spent, 1e-5 * 0.5 * 0.1 / 0.9, rtol=0.01)


@pytest.mark.parametrize(
    ("changes", "seed"),
    [({"f_max": 2e9}, 0), ({"f_max": 2e9}, 1), ({"f_max": 2e9, "phase_bits": 2, "n_elements": 8}, 2)],
)
def test_with_nothing_to_offload_a_shared_reflection_costs_nothing(changes, seed):
    instance = iw.draw(iw.Params(**changes), seed)
    shared = instance.with_params(reflections="shared")
    report = iw.check(shared, iw.solve(shared, seed=seed))
    assert report.feasible and report.energy <= 1.001 * iw.solve(instance, seed=seed).energy

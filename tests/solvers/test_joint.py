"""The joint method's quality, the lower bound's validity, and the limit on the HAP's power."""

import itertools
import re
from dataclasses import replace
from types import SimpleNamespace
from unittest.mock import Mock

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import irswpmec as iw
from irswpmec.model.channel import complex_normal
from irswpmec.reproduction.stalling import with_fair_steps
from irswpmec.solvers.bound.certificate import certify, quadratic_ceiling
from irswpmec.solvers.bound.price_search import search_prices
from irswpmec.solvers.joint import search, updates
from irswpmec.solvers.problem import SCHEMES, Problem
from tests.reference import CASES, WIDE, altered, case_instance, enumerated_energy, flat_fading_energy, geometric_mean

seeds = st.integers(0, 10**6)
SHORT_TAPS = {"direct_taps": 2, "hap_irs_taps": 1, "device_irs_taps": 2}


@pytest.mark.parametrize(
    ("group", "column", "mean", "worst"),
    [
        ("default", "wet_energy", 1.02, 1.10),
        ("varied", "wet_energy", 1.05, 1.2),
        ("no_surface", "wet_energy", 1.005, 1.02),
        ("small", "energy", 1.005, 1.005),
    ],
)
def test_joint_nears_the_best_known(group, column, mean, worst):
    cases = [case for case in CASES if case["group"] == group]
    ratios = [getattr(iw.solve(case_instance(case)), column) / case[f"best_{column}"] for case in cases]
    assert geometric_mean(ratios) <= mean and max(ratios) <= worst


def test_the_bound_is_below_and_near_the_best_known():
    gaps = {True: [], False: []}
    for case in CASES:
        instance = case_instance(case)
        gaps[instance.params.n_elements > 0].append(case["best_energy"] / iw.lower_bound(instance) - 1)
    assert min(gaps[True] + gaps[False]) >= 0
    assert np.mean(gaps[True]) <= 0.04 and np.mean(gaps[False]) <= 0.02


def test_joint_and_bound_meet_the_closed_form_for_one_link():
    instance = iw.draw(iw.Params(n_devices=1, n_subbands=1, **dict.fromkeys(SHORT_TAPS, 1)))
    gain = (abs(instance.direct).sum() + abs(instance.cascade).sum()) ** 2
    bits = instance.task_bits[0] - 9e-3 * 1e8 / instance.cycles_per_bit[0]
    wet_energy = 9e-3 * (1e-12 + 2.48e-15 / gain * (2 ** (bits / 9e-3 / 312.5e3) - 1)) / (0.5 * gain)
    assert iw.solve(instance).wet_energy == pytest.approx(wet_energy, rel=1e-4)
    assert iw.lower_bound(instance) - 5e-8 * bits == pytest.approx(wet_energy, rel=0.02)


@pytest.mark.parametrize(
    "changes",
    [{"n_subbands": 64}, {"n_subbands": 64, "tau": 0.8}, {"n_subbands": 256, "n_devices": 6}, {"circuit_power": 1e-9}],
    ids=str,
)
def test_joint_meets_the_optimum_on_flat_fading(changes):
    for seed in range(10):
        instance = iw.draw(iw.Params(direct_taps=1, **changes), seed)
        assert 1 - 1e-9 < iw.solve(instance, "without_irs").energy / flat_fading_energy(instance) < 1.02


@pytest.mark.parametrize("changes", [{"tau": 0.8}, {"tau": 0.9, "n_subbands": 32}], ids=str)
def test_the_bound_stays_near_the_optimum_when_each_device_needs_many_subbands(changes):
    for seed in range(10):
        instance = iw.draw(iw.Params(direct_taps=1, **changes), seed)
        assert 1 <= flat_fading_energy(instance) / iw.lower_bound(instance, "without_irs") < 1.25


@pytest.mark.parametrize("changes", [{"tau": 0.8}, {"n_devices": 6, "circuit_power": 1e-8}], ids=str)
def test_the_bound_does_not_amplify_the_last_digit(changes):
    for seed in range(6):
        instance = iw.draw(iw.Params(**changes), seed)
        rounded_otherwise = altered(instance, direct=instance.direct * (1 + 1e-15))
        assert iw.lower_bound(rounded_otherwise) == pytest.approx(iw.lower_bound(instance), rel=1e-9)


def test_equal_devices_share_the_good_subbands():
    ratios = []
    for seed in range(8):
        one = iw.draw(iw.Params(n_devices=1, n_subbands=64, n_elements=0), seed)
        copies = {name: array[[0] * 6] for name, array in vars(one).items() if name != "params"}
        instance = altered(one, n_devices=6, **copies)
        ratios.append(iw.solve(instance).energy / iw.lower_bound(instance))
    assert geometric_mean(ratios) < 1.04 and max(ratios) < 1.15


def test_more_effort_finds_less_energy():
    instances = [iw.draw(iw.Params(n_devices=6), seed) for seed in range(4)]
    low, high = (geometric_mean([iw.solve(each, effort=e).wet_energy for each in instances]) for e in (0.1, 4))
    assert high < 0.98 * low
    with pytest.raises(ValueError, match="effort is 0"):
        iw.solve(instances[0], effort=0)


small_params = st.builds(
    iw.Params,
    n_devices=st.integers(1, 2),
    n_subbands=st.integers(2, 3),
    n_elements=st.integers(0, 1),
    beta_ia=st.sampled_from([0.5, 2.2]),
    circuit_power=st.sampled_from([0, 1e-8, 1e-6]),
    cpu_exponent=st.sampled_from([2, 3]),
    vartheta=st.sampled_from([0, 5e-8, 5e-3]),
    task_bits_range=st.sampled_from([(5e3, 10e3), (1e3, 3e3)]),
    **{name: st.just(taps) for name, taps in SHORT_TAPS.items()},
)


@given(small_params, seeds)
def test_the_bound_is_below_every_enumerated_point(params, seed):
    instance = iw.draw(params, seed)
    grid = list(itertools.product(np.exp(2j * np.pi * np.arange(8) / 8), repeat=params.n_elements))
    assert iw.lower_bound(instance) <= enumerated_energy(instance, grid, grid)


@pytest.mark.slow
@settings(max_examples=50)
@given(small_params, seeds, st.sampled_from(SCHEMES), st.integers(0, 8), st.floats(0.01, 0.9), st.floats(0, 2))
def test_any_prices_give_a_valid_bound(params, seed, scheme, elements, tau, scatter):
    instance = iw.draw(params.replace(n_elements=elements, tau=tau), seed)
    problem, rng = Problem(instance, scheme, seed), np.random.default_rng(seed)
    prices = search_prices(problem, seed)
    scattered = type(prices)(*(array * rng.lognormal(0, scatter, array.shape) for array in prices))
    energy = iw.solve(instance, scheme, seed=seed).energy
    assert 0 <= certify(problem, scattered) <= energy and iw.lower_bound(instance, scheme, seed) <= energy


def test_the_quadratic_ceiling_is_above_the_semidefinite_relaxation_and_can_reach_it():
    rng = np.random.default_rng(0)
    rows, beams, lifted = complex_normal(rng, 3, 6), complex_normal(rng, 6, 3), cp.Variable((6, 6), hermitian=True)
    gram = rows.conj().T @ rows
    relaxation = cp.Problem(cp.Maximize(cp.real(cp.trace(gram @ lifted))), [lifted >> 0, cp.real(cp.diag(lifted)) <= 1])
    optimum = relaxation.solve(solver="SCS", eps=1e-8)
    assert quadratic_ceiling(rows, np.ones(3), beams) > optimum
    for _ in range(300):
        beams = gram @ beams / np.linalg.norm(gram @ beams, axis=1, keepdims=True)
    assert quadratic_ceiling(rows, np.ones(3), beams) == pytest.approx(optimum, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["paper", "joint"])
@pytest.mark.parametrize("search_tau", [False, True])
def test_an_unmet_limit_quotes_a_power_that_works(method, search_tau):
    instance = iw.draw(iw.Params(n_elements=0, max_hap_power=1e-3))
    with pytest.raises(iw.InfeasibleError, match="least power found to work") as error:
        iw.solve(instance, method=method, search_tau=search_tau)
    relaxed = altered(instance, max_hap_power=float(re.search(r"work is (\S+) W", str(error.value))[1]))
    solution = iw.solve(relaxed, method=method, search_tau=search_tau)
    assert iw.check(relaxed, solution).feasible
    assert iw.check(instance, solution).violated == ["max_hap_power"]


@pytest.mark.parametrize(
    "changes",
    [
        {"cpu_exponent": 3, "max_hap_power": 1.0},
        {"n_devices": 1, "n_subbands": 256, "n_elements": 2, "task_bits_range": (2e6, 2e6)},
    ],
)
def test_a_refusal_of_a_feasible_instance_blames_the_method_and_names_the_other(changes):
    instance = iw.draw(iw.Params(**changes), 0)
    with pytest.raises(iw.InfeasibleError, match=r"^the paper's method found no solution.*try method=.joint."):
        iw.solve(instance, method="paper")
    assert iw.check(instance, iw.solve(instance)).feasible


@pytest.mark.slow
def test_the_search_over_tau_beats_a_fine_grid():
    instance = iw.draw(iw.Params(n_elements=0, max_hap_power=4))
    found = iw.solve(instance, search_tau=True)
    grid = [iw.solve(altered(instance, tau=tau, max_hap_power=None)) for tau in np.linspace(0.02, 0.8, 40)]
    assert found.energy <= 1.001 * min(each.energy for each in grid if each.hap_power <= 4)
    assert found.hap_power == pytest.approx(4, rel=0.01)


def test_under_the_cubic_law_slower_cpus_meet_the_limit():
    instance = iw.draw(iw.Params(cpu_exponent=3, vartheta=5e-6))
    free = iw.solve(instance)
    limited = altered(instance, max_hap_power=0.7 * free.hap_power)
    solution = iw.solve(limited)
    assert iw.check(limited, solution).feasible and solution.hap_power > 0.65 * free.hap_power
    assert solution.energy == pytest.approx(iw.check(limited, solution).energy)


def test_a_wet_energy_far_below_the_edge_energy_is_still_minimised():
    base = iw.draw(iw.Params(), 1)
    strong, stronger = (altered(base, direct=size * base.direct, cascade=size * base.cascade) for size in (1e4, 1e8))
    assert iw.solve(strong).wet_energy / iw.solve(stronger).wet_energy == pytest.approx(1e8, rel=1e-3)


def test_devices_that_share_few_subbands_are_charged_as_well_as_by_the_papers_method():
    base = iw.draw(
        iw.Params(n_devices=8, n_subbands=4, beta_ia=0.5, task_bits_range=(1, 1), cycles_per_bit_range=(1, 1))
    )
    reached = np.vstack([np.eye(4), np.eye(4)])
    instance = altered(base, direct=reached * base.direct, cascade=reached[..., None] * base.cascade)
    assert iw.solve(instance).wet_energy / iw.solve(instance, method="paper").wet_energy < 1.01


@pytest.mark.slow
@pytest.mark.parametrize(
    ("group", "mean", "worst"), [("light", 1.005, 1.02), ("circuit", 1.005, 1.05), ("crowded", 1.03, 1.2)]
)
def test_joint_holds_away_from_table_one(group, mean, worst):
    ratios, gaps = [], []
    for case in (case for case in WIDE if case["group"] == group):
        instance = iw.draw(iw.Params(**case["params"]), case["seed"])
        report = iw.check(instance, iw.solve(instance))
        assert report.feasible
        ratios.append(report.energy / case["best_energy"])
        gaps.append(case["best_energy"] / iw.lower_bound(instance) - 1)
    assert geometric_mean(ratios) <= mean and max(ratios) <= worst
    assert min(gaps) >= 0 and np.mean(gaps) <= {"light": 0.025, "circuit": 0.06, "crowded": 0.2}[group]


def test_crowded_assignments_near_the_enumerated_optimum():
    for seed in range(3):
        instance = iw.draw(iw.Params(n_devices=4, n_subbands=5, n_elements=0, tau=0.7), seed)
        assert iw.solve(instance).energy <= 1.01 * enumerated_energy(instance, [[]], [[]])


@pytest.mark.slow
@given(seeds, st.integers(2, 10), st.integers(1, 3), st.floats(0.05, 0.85), st.sampled_from([2.2, 6.0]))
@example(121, 10, 2.5, 0.811, 2.2)
def test_a_surface_never_loses_to_none(seed, devices, subbands_each, tau, beta):
    sizes = {"n_devices": devices, "n_subbands": max(4, int(devices * subbands_each)), "n_elements": 12}
    instance = iw.draw(iw.Params(**sizes, tau=tau, d1=6.22, beta_ia=beta), seed)
    assert iw.solve(instance, seed=seed).energy <= iw.solve(instance, "without_irs", seed=seed).energy


def test_the_quick_search_converges_with_circuit_power_and_with_one_device():
    instance = iw.draw(iw.Params(n_elements=200, circuit_power=1e-4), 2)
    assert iw.lower_bound(instance) > 0.89 * iw.solve(instance).energy
    alone = iw.draw(iw.Params(n_devices=1, vartheta=0), 1)
    assert iw.lower_bound(alone) > 0.75 * iw.solve(alone).energy


@pytest.mark.parametrize(
    ("changes", "draw"),
    [({"f_max": 9e8}, 13), ({"task_bits_range": (1e3, 4e3)}, 29), ({"f_max": 9e8}, 16)],
    ids=str,
)
def test_devices_that_offload_little_are_charged_as_well_as_by_a_separate_search(changes, draw):
    instance = iw.draw(iw.Params(**changes), (77, draw))
    joint = iw.solve(instance, seed=draw)
    starts = np.exp(1j * (np.angle(instance.direct[..., None]) - np.angle(instance.cascade))).reshape(-1, 30)
    charged = [iw.solve_wet(instance, replace(joint, wet_reflection=each), tune_surface=False) for each in starts]
    tuned = [with_fair_steps(instance, each) for each in sorted(charged, key=lambda each: each.wet_energy)[:4]]
    assert iw.check(instance, joint).feasible and joint.wet_energy <= 1.01 * min(each.wet_energy for each in tuned)
    assert joint.energy <= iw.solve(instance, method="paper_aligned", seed=draw).energy


def test_shallow_water_keeps_its_level_when_a_step_raises_every_floor():
    log_floor, share = np.log([[[2.0, 50.0, 1.0]]]), np.array([[[1.0, 1.0, 0.0]]])
    before = SimpleNamespace(share=share, log_level=np.log([[1.9]]))
    assert np.exp(updates.water_levels(before, log_floor, np.array([[0.01]]))) == pytest.approx(2 * np.exp(0.01))


@pytest.mark.parametrize(("f_max", "searches"), [(1e8, 1), (2e9, 2)])
def test_a_shared_reflection_gets_a_second_search_only_where_processors_matter(f_max, searches, monkeypatch):
    monkeypatch.setattr(search, "_search", counted := Mock(wraps=search._search))
    iw.solve(iw.draw(iw.Params(reflections="shared", f_max=f_max)))
    assert sum(call.args[0].n_phases > 0 for call in counted.mock_calls) == searches

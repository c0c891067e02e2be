"""What every method promises, and what the paper's does in particular."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import irswpmec as iw
from irswpmec.solvers.paper import sca
from irswpmec.solvers.problem import SCHEMES
from tests.reference import CASES, UNSETTLED, altered, case_instance, geometric_mean

each_method = pytest.mark.parametrize("method", ["paper", "joint"])
BASE = iw.draw(iw.Params(n_elements=8))


def assert_sound(instance, solution):
    report = iw.check(instance, solution)
    assert report.feasible, report
    assert solution.wet_energy == pytest.approx(report.wet_energy, rel=1e-9, abs=0)
    assert solution.energy == pytest.approx(report.energy, rel=1e-9, abs=1e-18)
    assert (np.diff(solution.history) <= 0).all() and solution.history[-1] == solution.energy


@each_method
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_cases(case, method):
    instance = case_instance(case)
    solution = iw.solve(instance, method=method)
    assert_sound(instance, solution)
    assert not case["exact"] or solution.energy >= case["best_energy"] * (1 - 1e-4)


@pytest.mark.parametrize("group", ["default", "no_surface"])
def test_the_papers_method_matches_a_separate_transcription(group):
    cases = [case for case in CASES if case["group"] == group]
    ratios = [iw.solve(case_instance(case), method="paper").wet_energy / case["paper_wet_energy"] for case in cases]
    assert geometric_mean(ratios) == pytest.approx(1, abs=0.3)


def test_algorithm_3_runs_until_it_has_settled():
    ratios = [
        iw.solve(iw.draw(iw.Params(**case["params"]), case["seed"]), case["scheme"], "paper").energy
        / case["joint_energy"]
        for case in UNSETTLED
    ]
    assert geometric_mean(ratios) <= 1.5 and max(ratios) < 5


def test_no_limit_of_ours_ends_the_loops_of_a_large_surface(monkeypatch):
    instances = [iw.draw(iw.Params(n_elements=200), seed) for seed in range(8)]  # some need over 50 iterations
    found = [iw.solve(instance, method="paper", seed=seed).history for seed, instance in enumerate(instances)]
    monkeypatch.setattr(sca, "MAX_ITERATIONS", 10**6)
    assert found == [iw.solve(instance, method="paper", seed=seed).history for seed, instance in enumerate(instances)]


@each_method
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    "changes",
    [
        {"circuit_power": 1e-6},
        {"cpu_exponent": 3},
        {"n_devices": 1},
        {"n_elements": 0},
        {"n_devices": 16},
        {"f_max": 0},
        {"vartheta": 0},
        {"tau": 0.98},
        {"task_bits_range": (10, 100)},
        {"task_bits_range": (1000, 2500), "n_devices": 6, "n_subbands": 4, "circuit_power": 1e-8},
    ],
    ids=str,
)
def test_corner_settings(changes, scheme, method):
    instance = iw.draw(BASE.params.replace(**changes))
    assert_sound(instance, iw.solve(instance, scheme, method))


@each_method
@given(
    seed=st.integers(0, 10**6),
    scheme=st.sampled_from(SCHEMES),
    params=st.builds(
        iw.Params,
        n_devices=st.integers(1, 4),
        n_subbands=st.integers(4, 9),
        n_elements=st.integers(0, 6),
        tau=st.floats(0.01, 0.9),
        d1=st.floats(2, 30),
        circuit_power=st.sampled_from([0, 1e-9, 1e-5]),
        cpu_exponent=st.sampled_from([2, 3]),
        task_bits_range=st.sampled_from([(15e3, 20e3), (100, 4000)]),
    ),
)
def test_any_setting_gives_a_feasible_solution(method, seed, scheme, params):
    instance = iw.draw(params, seed)
    assert_sound(instance, iw.solve(instance, scheme, method, seed))


@each_method
def test_a_zero_direct_link_needs_the_surface(method):
    instance = altered(BASE, direct=0 * BASE.direct)
    assert_sound(instance, iw.solve(instance, "with_irs", method))
    assert_sound(instance, iw.solve(instance, "random_phase", method))
    with pytest.raises(iw.InfeasibleError, match="no signal reaches device 0"):
        iw.solve(instance, "without_irs", method)


@each_method
def test_a_device_keeps_the_only_subband_that_reaches_it(method):
    direct = np.full((3, 16), 1e-4)
    direct[0, 0], direct[2, 1:] = 1e-3, 0
    instance = altered(BASE, direct=direct)
    solution = iw.solve(instance, "without_irs", method)
    assert_sound(instance, solution)
    assert solution.assignment[0] == 2


@each_method
def test_tiny_tasks_stay_on_the_device(method):
    solution = iw.solve(altered(BASE, task_bits=np.full(3, 1.0)), method=method)
    assert solution.edge_energy == 0 and (solution.assignment == -1).all()


@each_method
def test_benchmark_schemes_fix_the_reflections(method):
    random, none = (iw.solve(BASE, scheme, method, seed=3) for scheme in SCHEMES[1:])
    np.testing.assert_allclose(abs(random.wet_reflection), 1)
    np.testing.assert_array_equal(random.wet_reflection, iw.solve(BASE, "random_phase", "paper", 3).wet_reflection)
    assert not np.allclose(random.wet_reflection, random.offload_reflection)
    assert not none.wet_reflection.any() and not none.offload_reflection.any()


@each_method
def test_a_result_does_not_depend_on_earlier_solves(method):
    first = iw.solve(BASE, method=method)
    iw.solve(iw.draw(BASE.params, 1), method=method)
    assert iw.solve(BASE, method=method).history == first.history


@each_method
def test_impossible_and_unknown_requests_name_their_cause(method):
    with pytest.raises(iw.InfeasibleError, match="5 devices need to offload but there are only 4"):
        iw.solve(iw.draw(iw.Params(n_devices=5, n_subbands=4)), method=method)
    with pytest.raises(iw.InfeasibleError, match="lower tau"):
        iw.solve(altered(BASE, tau=0.99999), method=method)
    with pytest.raises(ValueError, match="did you mean 'with_irs'"):
        iw.solve(BASE, "with-irs", method)
    with pytest.raises(ValueError, match="unknown method 'best'"):
        iw.solve(BASE, method="best")

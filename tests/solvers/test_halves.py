"""The public start and halves of Algorithm 5, and the method "paper_aligned"."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import irswpmec as iw
from irswpmec.cli import main
from irswpmec.solvers.problem import SCHEMES

SMALL = iw.Params(n_elements=5, n_subbands=7)
INSTANCE = iw.draw(SMALL, 4)
CHARGING = ("tau", "wet_power", "wet_reflection")
COMPUTING = ("tau", "cpu_frequency", "assignment", "offload_power", "offload_reflection")
SURFACE_LIMITS = [{"phase_bits": 2}, {"reflections": "shared"}]


def same(first, second, names):
    return all(np.array_equal(getattr(first, name), getattr(second, name)) for name in names)


@pytest.mark.parametrize("method", ["paper", "paper_aligned"])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_loop_by_hand_is_the_papers_method(scheme, method):
    instance, tune = iw.draw(iw.Params(n_elements=9, circuit_power=1e-9, tau=0.3), 2), scheme == "with_irs"
    solution = iw.initial_solution(instance, scheme, 2, aligned=method == "paper_aligned")
    for expected in iw.solve(instance, scheme, method, 2).history:
        solution = iw.solve_wet(instance, solution, tune)
        assert solution.energy == pytest.approx(expected, rel=1e-9)
        solution = iw.solve_computing(instance, solution, tune)


@given(
    seed=st.integers(0, 10**6),
    tune=st.booleans(),
    changes=st.sampled_from(
        [{}, {"n_elements": 0}, {"f_max": 0}, {"f_max": 2e9}, {"cpu_exponent": 3}, {"harvester_sensitivity": 1e-5}]
    ),
)
def test_each_half_is_feasible_keeps_the_other_half_and_never_costs_more(seed, tune, changes):
    instance = iw.draw(SMALL.replace(**changes), seed)
    before = iw.initial_solution(instance, seed=seed)
    for half, kept in ((iw.solve_wet, COMPUTING), (iw.solve_computing, CHARGING)):
        after = half(instance, before, tune)
        report = iw.check(instance, after)
        assert report.feasible and report.energy == pytest.approx(after.energy)
        assert same(before, after, kept) and after.energy <= before.energy * (1 + 1e-6)
        assert tune or same(before, after, ["wet_reflection", "offload_reflection"])
        before = after


@pytest.mark.parametrize("wet_power", [None, [np.nan] * 7, -np.ones(3)])
def test_solve_wet_supplies_a_users_solution_at_its_own_tau_and_with_its_idle_subbands(wet_power):
    instance = INSTANCE.with_params(circuit_power=1e-7)
    start = iw.initial_solution(instance.with_params(tau=0.4))
    assignment = np.where(start.assignment < 0, 1, start.assignment)
    own = replace(
        start, wet_power=wet_power, assignment=assignment.tolist(), offload_power=start.offload_power.tolist()
    )
    found = iw.solve_wet(instance, own, tune_surface=False)

    spent = 1e-28 * start.cpu_frequency**2 + start.offload_power.sum(axis=1) + 1e-7 * np.bincount(assignment)
    covered = 0.5 * 0.4 * instance.gain(start.wet_reflection) / (0.6 * spent[:, None])
    assert found.hap_power == pytest.approx(linprog(np.ones(7), -covered, -np.ones(3)).fun)
    assert same(found, own, COMPUTING)


@pytest.mark.parametrize("tune", [True, False])
@pytest.mark.parametrize("share", [1e-3, 0])
def test_too_small_a_budget_is_an_error(share, tune):
    solution = iw.solve(INSTANCE, method="paper")
    with pytest.raises(iw.InfeasibleError, match=r"energy_harvested.*raise wet_power"):
        iw.solve_computing(INSTANCE, replace(solution, wet_power=share * solution.wet_power), tune)


def test_only_the_computing_half_can_mend_a_missed_deadline():
    start = iw.initial_solution(INSTANCE)
    late = replace(start, offload_power=start.offload_power / 2)
    assert iw.check(INSTANCE, iw.solve_computing(INSTANCE, late)).feasible
    with pytest.raises(iw.InfeasibleError, match="violates deadline; raise offload_power"):
        iw.solve_wet(INSTANCE, late)


@pytest.mark.parametrize("half", [iw.solve_wet, iw.solve_computing])
def test_slips_are_named(half):
    start = iw.initial_solution(INSTANCE)
    for words, arguments in {
        "modulus of wet_reflection": [replace(start, wet_reflection=np.full(5, 2))],
        "tau is 1": [replace(start, tau=1)],
        "offload_power has shape": [replace(start, offload_power=start.offload_power.T)],
        "tune_surface is 'without_irs'": [start, "without_irs"],
    }.items():
        with pytest.raises(ValueError, match=words):
            half(INSTANCE, *arguments)


@pytest.mark.parametrize("half", [iw.solve_wet, iw.solve_computing])
@pytest.mark.parametrize("limit", SURFACE_LIMITS, ids=str)
def test_a_limit_on_the_surface_is_honoured_or_refused_by_name(limit, half):
    instance = INSTANCE.with_params(**limit)
    start = iw.initial_solution(instance, aligned=True)
    assert iw.check(instance, half(instance, start, tune_surface=False)).feasible
    with pytest.raises(ValueError, match=f"under {next(iter(limit))}="):
        half(instance, start)


def test_a_result_above_the_power_limit_is_refused_by_name():
    limited = INSTANCE.with_params(max_hap_power=1e-6)
    with pytest.raises(iw.InfeasibleError, match="violates max_hap_power"):
        iw.solve_wet(limited, iw.initial_solution(INSTANCE))
    with pytest.raises(iw.InfeasibleError, match="the paper's method found no solution"):
        iw.solve(limited, method="paper_aligned")


@pytest.mark.parametrize("limit", SURFACE_LIMITS, ids=str)
def test_the_aligned_method_honours_the_limits_on_the_surface(limit):
    instance = INSTANCE.with_params(**limit)
    solution = iw.solve(instance, method="paper_aligned")
    assert iw.check(instance, solution).feasible and solution.energy != iw.solve(instance, method="paper").energy


def test_the_command_takes_the_aligned_method(capsys):
    assert main(["solve", "--method", "paper_aligned", "--json"]) == 0
    expected = iw.solve(iw.draw(iw.Params(), (0, 0)), method="paper_aligned", seed=(0, 0))
    assert f'"energy": {expected.energy}' in capsys.readouterr().out


def test_the_aligned_start_counts_each_device_by_its_weakness():
    """One element, one sub-band. The far device wants the phase shift 0, and the near one a quarter turn."""
    flat = iw.Params(n_devices=2, n_subbands=1, n_elements=1, task_bits_range=(100, 100))
    tasks = {"task_bits": [100, 100], "cycles_per_bit": [450, 450]}
    instance = iw.Instance(params=flat, direct=[[1e-3], [5e-3j]], cascade=[[[1e-4]], [[4e-4]]], **tasks)
    (reflection,) = iw.initial_solution(instance, aligned=True).wet_reflection
    assert np.angle(reflection) == pytest.approx(np.arctan(1 / 4))  # a path of amplitude a pulls with 1 / a

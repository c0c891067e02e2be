"""The measures with which notebooks/claims.ipynb judges the paper's method, against closed forms and plain loops."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import irswpmec as iw
from irswpmec.reproduction import claims, duality_gap, stalling
from irswpmec.solvers.paper import sca
from irswpmec.solvers.problem import Problem
from tests.reference import altered, least_power

FLAT = {"direct_taps": 1, "hap_irs_taps": 1, "device_irs_taps": 1}
SMALL = iw.Params(n_elements=8, n_subbands=6)


@pytest.mark.parametrize(("wet_error", "offload_error"), [(0, 0), (0.3, 0), (0, 0.5), (-1.2, 0.4)])
def test_small_turns_save_what_the_closed_form_says_for_one_device(wet_error, offload_error):
    """Each element's path stands at an angle to the direct link. The turns shrink both angles."""
    instance = iw.draw(iw.Params(n_devices=1, n_subbands=1, **FLAT), 3)
    direct, paths = instance.direct.item(), instance.cascade.ravel()
    aligned = np.exp(1j * (np.angle(direct) - np.angle(paths)))
    problem = Problem(instance)
    frequency = problem.top_frequency

    def at_angles(*angles):
        wet_gain, offload_gain = abs(abs(direct) + np.exp(1j * np.array(angles)) * abs(paths).sum()) ** 2
        power = problem.noise / offload_gain * np.expm1(problem.rate(frequency))[:, None]
        wet, offload = (aligned * np.exp(1j * angle) for angle in angles)
        return problem.solution(
            problem.need(problem.demand(frequency, power)) / wet_gain, wet, frequency, power, offload
        )

    solution = at_angles(wet_error, offload_error)
    saved = stalling.per_cent_saved(instance, solution, stalling.with_small_turns(instance, solution))
    turned = at_angles(*np.maximum(np.abs([wet_error, offload_error]) - 0.01, 0))
    best = 100 * (1 - turned.wet_energy / solution.wet_energy)
    assert saved <= best + 1e-9 and saved == pytest.approx(best, rel=0.03, abs=1e-9)


def test_the_fair_step_reaches_the_best_reflection_on_a_grid_where_algorithm_2_stalls():
    """One element, and one sub-band for charging. It can help the strong device much, or the weak one a little."""
    drawn = iw.draw(iw.Params(n_devices=2, n_subbands=2, n_elements=1, **FLAT), 1)
    direct, cascade = np.array([[9e-4] * 2, [4e-4] * 2]), np.array([[[5e-4]] * 2, [[1.5e-4j]] * 2])
    instance = altered(drawn, direct=direct, cascade=cascade)
    stalled = iw.solve(instance, method="paper")
    fair = stalling.with_fair_steps(instance, stalled)

    need = 0.9 / (0.5 * 0.1) * (1e-28 * stalled.cpu_frequency**2 + stalled.offload_power.sum(axis=1))
    grid = np.linspace(0, 1, 51)[:, None] * np.exp(2j * np.pi * np.arange(720) / 720)
    least = (need / abs(direct[:, 0] + cascade[:, 0, 0] * grid[..., None]) ** 2).max(axis=-1).min()
    assert fair.hap_power == pytest.approx(least, rel=3e-3) and least < 0.9 * stalled.hap_power
    assert np.array_equal(fair.offload_power, stalled.offload_power)


def test_a_saving_counts_only_if_it_is_feasible():
    instance = iw.draw(SMALL)
    solution = iw.solve(instance)
    with pytest.raises(ValueError, match="energy_harvested"):
        stalling.per_cent_saved(instance, solution, replace(solution, wet_power=0.9 * solution.wet_power))


def test_a_run_converges_only_if_its_tolerance_stops_it_in_time(monkeypatch):
    instance = iw.draw(SMALL, 1)
    usual, tight = (stalling.examine("paper", tolerance, instance, 1) for tolerance in (1e-3, 1e-7))
    assert usual["converged"] == usual["top_speed"] == 100 and tight["rounds"] > usual["rounds"] > 1
    assert usual["saved_by_fair"] > 1 > usual["saved_again"] and sca.EPSILON == 1e-3
    assert stalling.examine("joint", 1e-3, instance.with_params(cpu_exponent=3), 1)["top_speed"] == 0
    with monkeypatch.context() as patch:
        patch.setattr(stalling, "MOST_ROUNDS", usual["rounds"] - 1)
        assert stalling.examine("paper", 1e-3, instance, 1)["converged"] == 0
    monkeypatch.setattr(sca, "MAX_ITERATIONS", 1)
    assert stalling.examine("paper", 1e-3, instance, 1)["converged"] == 0


@pytest.mark.parametrize(
    ("harvests", "expected"),
    [
        ((2, 4), (100, 0.5)),
        ((2, 1 + 1e-8), (100, 1e-8)),  # a tiny fall is a fall
        ((2, 1), (0, 0)),
        ((2, 0.8), (0, -0.25)),
        ((1, 1), (100, np.inf)),
    ],
)
def test_the_power_falls_only_if_the_step_helps_every_device(harvests, expected, monkeypatch):
    """We stand in for P2-2'. Two devices have no slack at first, and it multiplies their harvests by these factors."""
    instance = iw.draw(iw.Params(n_devices=2, n_subbands=2, n_elements=1, **FLAT))
    problem, stepped = Problem(instance), np.array([0.123])
    computing, _ = stalling.initialise(problem, 0)
    need = problem.need(problem.demand(computing.frequency, computing.power))
    monkeypatch.setattr(sca, "raise_harvest", lambda *_: [stepped])
    monkeypatch.setattr(stalling, "gain", lambda _, phases: (need * (harvests if phases is stepped else 1))[:, None])
    assert tuple(stalling.rounds_of_algorithm_2(instance, 0).values()) == pytest.approx(expected, rel=1e-4)


def test_the_measures_compare_the_solution_before_and_after_each_step(monkeypatch):
    """We stand in for the method with its start, which Algorithm 2 has not yet improved."""
    instance = iw.draw(SMALL, 2)
    start = iw.initial_solution(instance)
    monkeypatch.setattr(stalling, "solve_alternating", lambda *_: start)
    row = stalling.examine("paper", 1e-3, instance, 2)

    again, fair = iw.solve_wet(instance, start), stalling.with_fair_steps(instance, start)
    assert max(again.wet_energy, fair.wet_energy) < 0.9 * start.wet_energy
    assert (row["wet_energy"], row["fair_wet_energy"]) == pytest.approx((start.wet_energy, fair.wet_energy))
    assert row["saved_again"] == pytest.approx(100 * (1 - again.wet_energy / start.wet_energy))
    assert row["saved_by_fair"] == pytest.approx(100 * (1 - fair.wet_energy / start.wet_energy))
    assert row["fair_of_total"] == pytest.approx(100 * (start.wet_energy - fair.wet_energy) / start.energy)

    harvested = 0.5 * 0.1 * instance.gain(start.wet_reflection) @ start.wet_power
    spent = 0.9 * (1e-28 * start.cpu_frequency**2 + start.offload_power.sum(axis=1))
    assert row["best_supplied"] == pytest.approx(max(harvested / spent)) and row["best_supplied"] > 1.5


def test_a_start_with_idle_processors_has_no_random_frequency_to_keep():
    instance = iw.draw(SMALL.replace(n_elements=0, cpu_exponent=3))
    first, second = (stalling.from_idle_processors(instance, seed)["wet_energy"] for seed in (0, 1))
    assert first == second < 0.5 * iw.solve(instance, method="paper").wet_energy


def test_the_start_matters_only_where_it_is_random():
    assert stalling.spread_over_starts(iw.draw(SMALL), (0, 0))["spread"] > 1
    assert stalling.spread_over_starts(iw.draw(SMALL.replace(n_elements=0, f_max=0)), (0, 0))["spread"] == 0


def test_the_enumeration_is_that_of_a_plain_loop():
    rng = np.random.default_rng(0)
    floor, rate = rng.uniform(1, 9, (3, 4)), np.array([1.0, 2.5, 0.4])
    expected = [
        [least_power(floor[k, np.equal(owners, k)], rate[k]).sum() if k in owners else np.inf for k in range(3)]
        for owners in itertools.product(range(3), repeat=4)
    ]
    found = duality_gap.powers_of_every_assignment(Problem(iw.draw(iw.Params())), floor, rate)
    np.testing.assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize("subbands", [3, 15], ids=["enumerated", "too many to enumerate"])
@pytest.mark.parametrize("circuit_power", [0, 2e-11])
def test_the_gap_of_two_equal_devices_on_equal_subbands(subbands, circuit_power):
    """They cannot split an odd number of sub-bands evenly. Sharing in time would let them."""
    drawn = iw.draw(iw.Params(n_devices=2, n_subbands=subbands, n_elements=0, circuit_power=circuit_power, **FLAT))
    instance = altered(drawn, direct=np.full((2, subbands), 1e-3), task_bits=[3e4] * 2, cycles_per_bit=[450] * 2)
    problem = Problem(instance)
    rate, floor = problem.rate(problem.top_frequency)[0], problem.noise / 1e-6

    def watts(count):
        return count * (floor * np.expm1(rate / count) + circuit_power)

    holds = np.arange(subbands) % 2 == np.arange(2)[:, None]
    solution = problem.solution(np.full(subbands, 1e3), np.zeros(0), problem.top_frequency, 1.0 * holds, np.zeros(0))
    best, shared = watts(subbands // 2) + watts(subbands // 2 + 1), 2 * watts(subbands / 2)
    gap, excess = duality_gap.gap_and_excess(instance, solution)
    assert duality_gap.is_enumerated(instance.params) == (subbands == 3)
    assert gap == pytest.approx(100 * (1 - shared / best), rel=1e-3)
    assert excess == pytest.approx(0 if subbands == 3 else 100 * (best / shared - 1), rel=1e-3, abs=1e-9)


def test_the_optimum_is_the_best_assignment_within_the_budgets(monkeypatch):
    """The weak device should get two of the three sub-bands. But the strong one cannot pay for sending on just one."""
    drawn = iw.draw(iw.Params(n_devices=2, n_subbands=3, n_elements=0, kappa=1e-40, **FLAT))
    direct = np.array([[1e-3] * 3, [2e-3] * 3])
    instance = altered(drawn, direct=direct, task_bits=[1e4, 1e4], cycles_per_bit=[450] * 2)
    problem = Problem(instance)
    frequency, rate = problem.top_frequency, problem.rate(problem.top_frequency)[0]

    def watts(device, count):
        return count * problem.noise / direct[device, 0] ** 2 * np.expm1(rate / count)

    power = np.array([[watts(0, 1), 0, 0], [0, watts(1, 2) / 2, watts(1, 2) / 2]])
    budgets = np.array([watts(0, 0.9), watts(1, 1.9)])  # with time sharing, the strong device can give up a tenth
    monkeypatch.setattr(Problem, "budget", lambda *_: budgets)
    solution = problem.solution(np.ones(3), np.zeros(0), frequency, power, np.zeros(0))
    gap = 100 * (1 - (watts(0, 1.1) + watts(1, 1.9)) / power.sum())
    assert watts(0, 2) + watts(1, 1) < power.sum()
    assert duality_gap.gap_and_excess(instance, solution) == pytest.approx((gap, 0), abs=0.01)


def test_the_excess_is_that_of_algorithm_3_over_the_enumerated_optimum(monkeypatch):
    instance, allocate = iw.draw(SMALL.replace(n_devices=1)), duality_gap.allocate_subbands
    assert list(duality_gap.first_and_last_gap(instance, 0).values()) == pytest.approx([0, 0, 0], abs=1e-4)
    monkeypatch.setattr(duality_gap, "allocate_subbands", lambda *given: 1.07 * allocate(*given))
    assert duality_gap.first_and_last_gap(instance, 0)["excess"] == pytest.approx(7, abs=1e-4)


def test_a_share_has_the_exact_binomial_interval_and_a_small_limit_gets_its_digits():
    always = claims.share_claim("", "", (95, np.inf), np.r_[np.full(100, 100.0), np.nan])
    assert always.estimate == pytest.approx((100, 100 * 0.025 ** (1 / 100), 100)) and always.failed == 1
    assert always.verdict == "holds" != claims.share_claim("", "", (95, np.inf), np.full(20, 100.0)).verdict
    tiny = claims.measure_claim("", "", "", (-np.inf, 0.1), np.mean, np.full(20, 0.004))
    assert "| 0.004 (0.004 to 0.004) |" in claims.claims_markdown([tiny])


def test_a_trend_is_judged_by_its_worst_step_in_any_curve():
    rising, with_a_dip = np.array([[1, 2, 5], [3, 4, 4]]), np.array([[4, 3, 9], [6, 5, 3]])  # sums: 4 6 9, and 10 8 12
    assert claims._least_rise(rising) == pytest.approx(50)
    assert claims._least_rise(rising, with_a_dip) == pytest.approx(-20)
    assert claims._least_fall(rising[:, ::-1]) == pytest.approx(50) and claims._least_fall(with_a_dip) < 0


def test_the_spread_is_the_extra_energy_of_the_worst_start_over_the_best(monkeypatch):
    energies = itertools.cycle([3.0, 2.0, 5.0, 4.0])
    monkeypatch.setattr(stalling, "alternate_from", lambda *_: None)
    monkeypatch.setattr(stalling, "checked", lambda *_: {"wet_energy": next(energies)})
    assert stalling.spread_over_starts(iw.draw(SMALL), (0, 0))["spread"] == pytest.approx(150)


def test_each_statement_on_figure_7_is_judged_at_the_positions_that_it_names():
    places = [3, 5, 6, 7, 9, 10, 11]
    savings = {"with_irs": [1, 2, 30, 8, 40, 50, 60], "random_phase": [3, 0, 20, 4, 5, 12, 11], "without_irs": [0] * 7}
    rows = [
        (d1, scheme, "paper", 0, 100 - saving)
        for scheme, curve in savings.items()
        for d1, saving in zip(places, curve, strict=True)
    ]
    found = claims._position_claims(pd.DataFrame(rows, columns=["d1", "scheme", "method", "draw", "energy"]))
    assert [claim.estimate.value for claim in found] == pytest.approx([3, 8, 11])


@pytest.mark.slow
@pytest.mark.parametrize(("n_devices", "least", "most"), [(1, 0, 0.001), (3, 0.3, 3)])
def test_at_a_tight_tolerance_small_turns_save_nothing_only_with_one_device(n_devices, least, most):
    row = stalling.examine("paper_aligned", 1e-9, iw.draw(iw.Params(n_devices=n_devices), 5), 5)
    assert least <= row["saved_by_turns"] <= most

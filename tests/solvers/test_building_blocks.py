import itertools

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import irswpmec as iw
from irswpmec.model.channel import complex_normal
from irswpmec.solvers.linear_program import least_wet_power
from irswpmec.solvers.paper import convex_steps, dual_steps
from irswpmec.solvers.paper.alternating import initialise
from irswpmec.solvers.paper.computing import allocate_subbands, dual_assignments
from irswpmec.solvers.paper.sca import raise_harvest, raise_rates
from irswpmec.solvers.paper.wet import design_wet_phase
from irswpmec.solvers.problem import Problem, gain
from irswpmec.solvers.waterfilling import assigned_floor, waterfill
from tests.reference import least_power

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


def tangent_problem(seed, forms, elements):
    """Linear forms that are at least 1 at some reflection, as the tangents of an SCA step are."""
    rng = np.random.default_rng(seed)
    slope = 0.3 * complex_normal(rng, forms, elements)
    return rng, slope, 1 - (slope @ np.exp(2j * np.pi * rng.random(elements))).real


@given(seeds, st.integers(1, 5), st.integers(1, 12))
def test_the_dual_reaches_the_optimum_of_the_wet_step(seed, devices, elements):
    rng, slope, offset = tangent_problem(seed, devices, elements)
    step = slope, offset - rng.uniform(0.9, 0.999, devices), rng.dirichlet(np.ones(devices))
    found, oracle = dual_steps.harvest_step(*step), convex_steps.harvest_step(*step)
    assume(found is not None)  # then the library asks CVXPY; the next tests bound how often
    slack, best_slack = ((slope @ phases).real + step[1] for phases in (found, oracle))
    assert abs(found).max() <= 1 + 1e-12 and slack.min() > -1e-7
    assert step[2] @ slack == pytest.approx(step[2] @ best_slack, abs=1e-5)


@given(seeds, st.integers(1, 3), st.integers(1, 3), st.integers(1, 12))
def test_the_dual_reaches_the_optimum_of_the_rate_step(seed, devices, links_each, elements):
    rng, slope, offset = tangent_problem(seed, devices * links_each, elements)
    owner, target = np.repeat(np.eye(devices), links_each, axis=1), -rng.uniform(0.001, 0.1, devices)
    found, oracle = (module.rate_step(slope, offset, owner, target) for module in (dual_steps, convex_steps))
    assume(found is not None)
    slack, best_slack = (owner @ np.log((slope @ phases).real + offset) - target for phases in (found, oracle))
    assert abs(found).max() <= 1 + 1e-12 and slack.min() > -1e-7
    assert slack.sum() == pytest.approx(best_slack.sum(), abs=1e-5)


@pytest.mark.parametrize("unit", [1e-9, 1e6])
def test_the_convex_steps_do_not_depend_on_the_unit_of_the_gains(unit):
    _, slope, offset = tangent_problem(3, 3, 7)
    weight, owner, target = np.array([0.2, 0.5, 0.3]), np.array([[1, 0, 1], [0, 1, 0]]), np.array([-0.05, -0.02])
    found = convex_steps.harvest_step(unit * slope, unit * (offset - 0.95), weight)
    np.testing.assert_allclose(found, dual_steps.harvest_step(slope, offset - 0.95, weight), atol=1e-3)
    found = convex_steps.rate_step(unit * slope, unit * offset, owner, target + owner.sum(axis=1) * np.log(unit))
    np.testing.assert_allclose(found, dual_steps.rate_step(slope, offset, owner, target), atol=1e-3)


@pytest.mark.slow
def test_the_papers_method_needs_no_fall_back_at_table_one_and_agrees_with_it(monkeypatch):
    instances = [iw.draw(iw.Params(), seed) for seed in range(3)]
    with monkeypatch.context() as patch:
        patch.setattr(convex_steps, "_solve", None)
        fast = [iw.solve(instance, method="paper").wet_energy for instance in instances]
    monkeypatch.setattr(dual_steps, "NEWTON_STEPS", 0)
    assert [iw.solve(instance, method="paper").wet_energy for instance in instances] == pytest.approx(fast, rel=2e-3)


def test_algorithm_3_keeps_the_best_assignment_when_it_fills_them_in_batches():
    problem = Problem(iw.draw(iw.Params(n_devices=24, n_subbands=256, n_elements=0)), "without_irs")
    state, _ = initialise(problem, 0)
    budget = 2 * problem.demand(state.frequency, state.power)
    floor, rate = problem.noise / gain(problem.offload_rows, state.phases), problem.rate(state.frequency)
    visited = dual_assignments(floor, rate, budget - problem.cpu_power(state.frequency), 0)
    assert len(visited) * floor.size > 10**6

    demands = [problem.demand(state.frequency, waterfill(assigned_floor(floor, each), rate)) for each in visited]
    least = min(demand.sum() for demand in demands if (demand <= budget).all())
    found = problem.demand(state.frequency, allocate_subbands(problem, state, budget))
    assert found.sum() == pytest.approx(least, rel=1e-9, abs=0)


@pytest.mark.parametrize(("circuit_power", "assignment"), [(0, [0, 0]), (6, [0, -1])])
def test_algorithm_3_leaves_out_a_subband_that_saves_less_than_its_circuit_draws(circuit_power, assignment):
    """On floors of 1 and 2 W, 2 nats take 6.4 W with the better sub-band alone, and 4.7 W with both."""
    visited = dual_assignments(np.array([[1.0, 2.0]]), np.array([2.0]), np.array([99.0]), circuit_power)
    assert visited[-1].tolist() == assignment


def test_the_wet_step_raises_the_plain_sum_of_the_harvests():
    """One element. Each device pulls it with the product of its two paths, so the strong one decides."""
    paths, direct = np.array([0.3, 0.1j]), np.array([4, 1])
    rows = np.stack([paths, direct], axis=-1)[:, None]
    (reflection,) = raise_harvest(rows, np.array([0.1j]), np.ones(1), need=np.zeros(2))[-1]
    assert reflection == pytest.approx(np.exp(1j * np.angle(np.vdot(paths, direct))), abs=0.01)


def test_algorithm_2_goes_on_until_another_round_saves_nothing():
    problem, need = Problem(iw.draw(iw.Params(n_elements=8), 1)), np.array([1.0, 2.0, 3.0])
    start = np.full(8, 0.1j)
    first_power, _ = least_wet_power(gain(problem.wet_rows, start), need)
    after_one_round = raise_harvest(problem.wet_rows, start, first_power, need)[-1]
    power, phases = design_wet_phase(problem.wet_rows, start, need)
    assert power.sum() < 0.99 * least_wet_power(gain(problem.wet_rows, after_one_round), need)[0].sum()
    assert design_wet_phase(problem.wet_rows, phases, need)[0].sum() == pytest.approx(power.sum(), rel=2e-3)

"""`complete`: everything else, for given reflections and sub-bands."""

import dataclasses
import itertools
import re

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import irswpmec as iw

SMALL = iw.Params(n_devices=2, n_subbands=4, n_elements=3, task_bits_range=(4e3, 8e3))
MODELS = [
    {},
    {"circuit_power": 1e-6},
    {"cpu_exponent": 3},
    {"cpu_exponent": 3, "vartheta": 5e-6, "harvester_sensitivity": 1e-5},
    {"phase_bits": 2},
    {"reflections": "shared"},
    {"cpu_exponent": 3, "vartheta": 5e-6, "max_hap_power": 0.6},
    {"f_max": 9e8},
    {"tau": 0.8},
]


def random_reflections(instance, seed):
    return np.exp(2j * np.pi * np.random.default_rng(seed).random((2, instance.params.n_elements)))


def convex_optimum(instance, reflections, in_use, unit):
    """The least energy if exactly the sub-bands `in_use` (K, M) pay circuit power. `unit` only scales the problem."""
    p = instance.params
    time, wet_time = (1 - p.tau) * p.block_duration, p.tau * p.block_duration
    wet_gain, offload_gain = map(instance.gain, reflections)
    local_share, nats = cp.Variable(p.n_devices, nonneg=True), cp.Variable(in_use.shape, nonneg=True)
    wet_energy = cp.Variable(p.n_subbands, nonneg=True)
    finishing = instance.task_bits * instance.cycles_per_bit / time
    bits = cp.multiply(instance.task_bits, 1 - local_share)
    cost_of_a_watt = time / (p.eta * wet_gain.max(axis=1) * unit)
    floor = in_use * p.snr_gap * p.noise_power / offload_gain
    spent = (
        cp.multiply(cost_of_a_watt * p.kappa * finishing**p.cpu_exponent, local_share**p.cpu_exponent)
        + cp.sum(cp.multiply(cost_of_a_watt[:, None] * floor, cp.exp(nats) - 1), axis=1)
        + cost_of_a_watt * p.circuit_power * in_use.sum(axis=1)
    )
    received = wet_gain / wet_gain.max(axis=1, keepdims=True) @ wet_energy
    constraints = [
        local_share <= np.minimum(1, p.f_max / finishing),
        nats <= 50 * in_use,
        cp.sum(nats, axis=1) >= np.log(2) / (time * p.subband_width) * bits,
        received >= spent,
        received >= (p.harvester_sensitivity or 0) * wet_time / (unit * wet_gain.max(axis=1)),
    ]
    if p.max_hap_power:
        constraints.append(cp.sum(wet_energy) <= p.max_hap_power * wet_time / unit)
    problem = cp.Problem(cp.Minimize(cp.sum(wet_energy) + p.vartheta / unit * cp.sum(bits)), constraints)
    return unit * problem.solve(solver="CLARABEL")


def assert_the_limit_binds(solution, changes):
    if "max_hap_power" in changes:
        assert solution.hap_power == pytest.approx(changes["max_hap_power"], rel=0.01)


def enumerated_optimum(instance, reflections, assignments, unit):
    held = [np.equal(owners, np.arange(2)[:, None]) for owners in assignments]
    return min(convex_optimum(instance, reflections, in_use, unit) for in_use in held)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(
    "changes",
    [
        {"vartheta": 0},
        {"cpu_exponent": 3, "vartheta": 5e-6},
        {"cpu_exponent": 3, "vartheta": 5e-6, "harvester_sensitivity": 1e-5},
        {"cpu_exponent": 3, "vartheta": 5e-5, "max_hap_power": 5.0},
        {"circuit_power": 3e-9, "vartheta": 0},
        {"circuit_power": 2e-8, "kappa": 6e-26, "f_max": 1e9, "vartheta": 0},  # it pays to stop offloading
    ],
    ids=str,
)
def test_given_subbands_meet_the_convex_optimum(changes):
    instance, assignment = iw.draw(SMALL.replace(**changes), 101), np.array([0, 1, -1, 0])
    reflections = random_reflections(instance, 101)
    solution = iw.complete(instance, *reflections, assignment)
    subsets = itertools.product(*({owner, -1} if "circuit_power" in changes else {owner} for owner in assignment))
    optimum = enumerated_optimum(instance, reflections, subsets, solution.energy)
    assert iw.check(instance, solution).energy == pytest.approx(optimum, rel=2e-3)
    assert_the_limit_binds(solution, changes)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_free_subbands_meet_the_best_of_all_assignments():
    instance = iw.draw(SMALL.replace(vartheta=0, kappa=1e-25), 2)
    reflections = random_reflections(instance, 2)
    energy = iw.complete(instance, *reflections).energy
    optimum = enumerated_optimum(instance, reflections, itertools.product(range(2), repeat=4), energy)
    assert energy == pytest.approx(optimum, rel=5e-3)


@pytest.mark.parametrize("changes", MODELS, ids=str)
def test_the_joint_methods_own_choices_give_its_energy(changes):
    instance = iw.draw(iw.Params(**changes), 3)
    joint = iw.solve(instance)
    for assignment, tolerance in [(None, 0.02), (joint.assignment, 0.002)]:
        report = iw.check(instance, iw.complete(instance, joint.wet_reflection, joint.offload_reflection, assignment))
        assert report.feasible and report.energy <= (1 + tolerance) * joint.energy
    assert_the_limit_binds(joint, changes)


@given(
    assignment=st.lists(st.integers(-1, 1), min_size=4, max_size=4),
    changes=st.sampled_from([{}, {"circuit_power": 1e-8}, {"cpu_exponent": 3}, {"harvester_sensitivity": 1e-7}]),
    seed=st.integers(0, 10**6),
)
def test_what_is_given_stays(assignment, changes, seed):
    instance = iw.draw(SMALL.replace(f_max=1e9, kappa=1e-26, **changes), seed)
    wet, offload = np.array([[0.3], [1]]) * random_reflections(instance, seed)
    solution = iw.complete(instance, wet, offload, assignment, seed)
    assert iw.check(instance, solution).feasible
    assert np.array_equal(solution.wet_reflection, wet) and np.array_equal(solution.offload_reflection, offload)
    assert np.all((solution.assignment == assignment) | (solution.assignment == -1))


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({}, {"wet_reflection": [1, 1]}, r"wet_reflection has shape \(2,\)"),
        ({}, {"offload_reflection": [1, np.nan, 1]}, "offload_reflection holds NaN"),
        ({}, {"offload_reflection": [1, 1.01j, 1]}, "offload_reflection has the modulus 1.01; keep"),
        ({"phase_bits": 1}, {"wet_reflection": [1, -1, 1j]}, "element 2 of wet_reflection is off the grid.*use"),
        ({"phase_bits": 1}, {"wet_reflection": [0, 0, 0]}, "element 0 of wet_reflection is off the grid"),
        ({"reflections": "shared"}, {"wet_reflection": [1, -1, 1]}, "offload_reflection differs.*make them equal"),
        ({}, {"assignment": [0, 1]}, r"assignment has shape \(2,\)"),
        ({}, {"assignment": [0, 1, 2, 0]}, "assignment holds 2; give each sub-band a device from 0 to 1"),
        ({}, {"assignment": [0, 1, 0.5, 0]}, "assignment holds 0.5"),
        ({}, {"assignment": np.array([0, 1, 1, 0]) * (1 - 1e-9)}, "assignment holds 0.999999999, "),
        ({}, {"assignment": [[0, 1], [1, 0]]}, r"assignment has shape \(2, 2\)"),
        ({}, {"wet_reflection": np.ones((3, 3))}, r"wet_reflection has shape \(3, 3\)"),  # it is not diagonal
        ({}, {"wet_reflection": [[1, 1], [1]]}, "wet_reflection has rows of unequal length"),
        ({}, {"wet_reflection": [0.2, 3.0, 1.1]}, "wet_reflection is a real array v that holds 3,"),
        ({}, {"assignment": [0, 0, -1, 0]}, "device 1 must offload, but assignment gives it no sub-band"),
        ({"max_hap_power": 1e-6}, {}, "least power found to work.*raise the limit$"),
    ],
)
def test_bad_input_names_the_argument_and_the_cure(changes, arguments, message):
    good = {"wet_reflection": np.ones(3), "offload_reflection": np.ones(3)}
    with pytest.raises(ValueError, match=message):
        iw.complete(iw.draw(SMALL.replace(**changes)), **good | arguments)


def test_zeros_stand_for_no_surface_on_a_grid_too():
    instance = iw.draw(SMALL.replace(phase_bits=1))
    assert iw.complete(instance, np.zeros(3), np.zeros(3)).energy == iw.solve(instance, "without_irs").energy


def test_a_subband_with_no_signal_serves_no_device():
    instance = iw.draw(SMALL)
    has_signal = np.array([[1, 1, 1, 1], [1, 0, 1, 1]])
    dark = {"direct": has_signal * instance.direct, "cascade": has_signal[..., None] * instance.cascade}
    with pytest.raises(iw.InfeasibleError, match="device 1 must offload, but assignment gives it no sub-band with a"):
        iw.complete(dataclasses.replace(instance, **dark), *random_reflections(instance, 0), [0, 1, 0, 0])


V, A = np.array([0.5j, np.exp(2j), np.exp(-1j)]), np.array([1, -1, 0, 1])
CLEAN = {"wet_reflection": V, "offload_reflection": V[::-1], "assignment": A}
AS_MATRIX = np.equal(A, np.arange(2)[:, None])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", [(1, -1), (-1, 1)])
@pytest.mark.parametrize(("K", "N"), [(2, 3), (1, 3), (2, 1)])
def test_a_row_or_a_column_gives_the_clean_result(K, N, shape):
    instance, vectors = iw.draw(SMALL.replace(n_devices=K, n_elements=N)), (V[:N], V[-N:], np.minimum(A, K - 1))
    found = iw.complete(instance, *(vector.reshape(shape) for vector in vectors))
    assert found.energy == iw.complete(instance, *vectors).energy and found.wet_reflection.shape == (N,)


def pasted_cure(instance, name, held):
    """Run the line at the end of the error on what the user holds."""
    with pytest.raises(ValueError, match=name) as refusal:
        iw.complete(instance, **CLEAN | {name: held})
    return eval(str(refusal.value).rpartition(": ")[2], {"np": np, "v": held, "a": held})


@pytest.mark.parametrize(
    ("name", "held"),
    [
        ("wet_reflection", np.diag(V)),
        ("wet_reflection", np.exp(0.7j) * np.append(V, 1)),
        ("wet_reflection", np.exp(0.7j) * np.append(V, 1)[None]),
        ("offload_reflection", (V * [1, 1.0003, 1])[::-1, None]),
        ("assignment", AS_MATRIX),
        ("assignment", AS_MATRIX + 1e-9),
        ("assignment", (A + 1).astype("uint8")[None]),  # loadmat gives this type for small whole numbers
        ("assignment", [2, -1, 1, 2]),
        ("assignment", A * (1 - 1e-9)),
    ],
)
def test_the_cure_in_an_error_gives_the_clean_design_when_it_is_pasted(name, held):
    np.testing.assert_allclose(np.ravel(pasted_cure(iw.draw(SMALL), name, held)), CLEAN[name])


@pytest.mark.parametrize("kind", [bool, float])
def test_the_matrix_of_one_device_has_a_cure_too(kind):
    cured = pasted_cure(iw.draw(SMALL.replace(n_devices=1)), "assignment", np.array([[1, 0, 1, 1]], kind))
    assert np.ravel(cured).tolist() == [0, -1, 0, 0]


@given(bits=st.integers(1, 3), states=st.lists(st.integers(-8, 8), min_size=3, max_size=3))
def test_the_cure_for_a_grid_keeps_states_apart_that_lie_halfway(bits, states):
    instance, step = iw.draw(SMALL.replace(phase_bits=bits)), 2 * np.pi / 2**bits
    held = np.exp(1j * step * (np.array(states) + 0.5))
    np.testing.assert_allclose(pasted_cure(instance, "wet_reflection", held), held * np.exp(0.5j * step))


INDICES = np.array([1, 0, 3], "uint8")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("meaning", "held", "expected"),
    [
        ("radians", np.array([0, 1, 0.5]), np.exp([0, 1j, 0.5j])),
        ("degrees", 80 * INDICES, np.exp(4j * np.pi / 9 * np.array([1, 0, 3]))),
        ("turns", INDICES / 4, [1j, 1, -1j]),
        ("the indices of b bits", INDICES, [1j, 1, -1j]),
        ("the indices of b bits", np.array([1, 0, 1]), [1j, 1, 1j]),
        ("amplitudes", np.array([0.25, -1, 0]), [0.25, -1, 0]),
    ],
)
def test_a_real_array_is_refused_and_each_cure_gives_its_meaning(meaning, held, expected):
    instance = iw.draw(SMALL)
    with pytest.raises(ValueError, match="offload_reflection is a real array") as refusal:
        iw.complete(instance, [1, -1, 1 - 1e-9], held)
    cured = eval(re.search(rf"For {meaning}, give: (.*?)(\. |$)", str(refusal.value))[1], {"np": np, "v": held, "b": 2})
    np.testing.assert_allclose(iw.complete(instance, np.zeros(3), cured).offload_reflection, expected, atol=1e-12)


def test_subtracting_1_from_matlabs_unsigned_integers_has_a_cure():
    from_matlab = (A + 1).astype("uint8")
    with pytest.raises(ValueError, match="assignment holds 255") as refusal:
        iw.complete(iw.draw(SMALL), V, V, from_matlab - 1)
    assert eval(str(refusal.value).rpartition(": ")[2], {"np": np, "a": from_matlab}).tolist() == A.tolist()

"""notebooks/paper_in_one_file.py is a second implementation of the paper. These tests hold it to the library."""

import ast
import dataclasses
import re
import shutil
import subprocess
import sys
import types
from pathlib import Path
from unittest.mock import Mock

import cvxpy as cp
import numpy as np
import pytest
from scipy.stats import ks_2samp

import irswpmec as iw
from irswpmec.solvers.paper.alternating import alternate_from
from irswpmec.solvers.paper.computing import Computing
from irswpmec.solvers.problem import Problem
from notebooks import paper_in_one_file as one_file
from tests.reference import UNSETTLED, one_file_arguments

pytestmark = pytest.mark.slow

SETTINGS = {
    "table one": {},
    "long charge": {"tau": 0.6, "n_elements": 9, "eta": 0.3, "snr_gap": 3, "block_duration": 0.013},
    "crowded": {"n_devices": 5, "n_subbands": 8, "n_elements": 7, "subband_width": 5e5},
    "circuit power": {"circuit_power": 3e-8, "n_elements": 10},
    "some finish alone": {"task_bits_range": (1e3, 4e3), "n_elements": 8, "n_devices": 4},
    "costly processors": {"kappa": 1e-24, "n_elements": 5, "vartheta": 1e-9, "f_max": 3e8},
    "weak channels": {"reference_loss_db": 60, "n_elements": 6},
    "very long charge": {"tau": 0.95, "n_elements": 6},
    "no elements": {"n_elements": 0},
}


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("scheme", one_file.SCHEMES)
@pytest.mark.parametrize("changes", SETTINGS.values(), ids=SETTINGS)
def test_the_same_channels_and_start_give_the_librarys_energies(changes, scheme):
    instance = iw.draw(iw.Params(**changes), 11)
    expected = iw.solve(instance, scheme, "paper", 11)
    energy, wet_energy, charging, computing = one_file.solve(*one_file_arguments(instance, scheme, 11))
    assert (energy, wet_energy) == pytest.approx((expected.energy, expected.wet_energy), rel=1e-3)

    solution = iw.Solution(
        tau=instance.params.tau,
        wet_power=charging.power,
        wet_reflection=charging.theta,
        cpu_frequency=computing.frequency,
        assignment=np.where(computing.power.any(axis=0), computing.power.argmax(axis=0), -1),
        offload_power=computing.power,
        offload_reflection=computing.theta,
    )
    report = iw.check(instance, solution)
    assert report.feasible and report.energy == pytest.approx(energy)


def test_algorithm_3_settles_as_in_the_library():
    for case in UNSETTLED[::4]:
        instance = iw.draw(iw.Params(**case["params"]), case["seed"])
        found = one_file.solve(*one_file_arguments(instance, case["scheme"]))
        assert found.energy == pytest.approx(iw.solve(instance, case["scheme"], "paper").energy, rel=1e-3)


def small_problem(kind=one_file.System, **changes):
    """The arguments of `solve`, for a quick draw."""
    rng = np.random.default_rng(10)
    drawn = one_file.draw_system(one_file.Setting(**{"n_elements": 6} | changes), rng)
    system = kind(drawn.setting, drawn.direct, drawn.cascade, drawn.task_bits, drawn.cycles_per_bit)
    return system, "with_irs", one_file.draw_start(system, "with_irs", rng)


@pytest.mark.parametrize("unit", [1e-6, 1e8])
def test_the_result_does_not_depend_on_the_unit_of_the_gains(unit):
    system, scheme, start = small_problem(reference_loss_db=40, n_elements=30)
    setting = dataclasses.replace(system.setting, noise_power=unit * 1.24e-15, eta=0.5 / unit)
    amplitudes = {name: np.sqrt(unit) * getattr(system, name) for name in ("direct", "cascade")}
    for each in (system, dataclasses.replace(system, setting=setting, **amplitudes)):
        assert one_file.solve(each, scheme, start).wet_energy == pytest.approx(0.1779, rel=1e-3)


def test_the_check_names_each_broken_constraint():
    system, *rest = small_problem()
    *_, charging, computing = one_file.solve(system, *rest)
    negative = np.where(charging.power > 0, charging.power, -1e-9)
    broken = {
        "negative": (charging._replace(power=negative), computing),
        "amplify": (charging, computing._replace(theta=1.01 * computing.theta)),
        "top speed": (charging, computing._replace(frequency=1.01 * computing.frequency)),
        "at most one device": (charging, computing._replace(power=computing.power + 1e-20)),
        "harvests": (charging._replace(power=0.999 * charging.power), computing),
        "in time": (charging, computing._replace(power=0.999 * computing.power)),
    }
    for words, variables in broken.items():
        with pytest.raises(ValueError, match=words):
            one_file.check(system, *variables)


def test_solve_notices_a_changed_model_that_its_steps_do_not_respect():
    class HalfChanged(one_file.System):
        def spendable(self, received):
            return super().spendable(received) / 2

    system, _, start = small_problem(HalfChanged)
    with pytest.raises(ValueError, match="spends only what it harvests"):
        one_file.solve(system, "random_phase", start)


def test_a_solvers_failure_is_an_error(monkeypatch):
    system, _, start = small_problem()
    with pytest.raises(ValueError, match="infeasible"):
        one_file.tune_surface(system, start.charging_theta, lambda gain: cp.sum(1e6 * gain, axis=1) - 1e3)
    monkeypatch.setattr(cp.Problem, "solve", Mock(side_effect=cp.SolverError))
    with pytest.raises(cp.SolverError):
        one_file.tune_surface(system, start.charging_theta, lambda gain: cp.sum(1e6 * gain, axis=1))


def test_a_step_that_only_ran_out_of_iterations_is_an_error():
    def solve(solver, **options):
        if solver != "SCS":
            raise cp.SolverError

    with pytest.raises(ValueError, match="optimal_inaccurate"):
        one_file.optimise(Mock(solve=solve, status=cp.OPTIMAL_INACCURATE), "CLARABEL")


NARROW = {"subband_width": 15e3, "n_subbands": 64, "f_max": 1e9}


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(("changes", "seed"), [({"d1": 3}, 24), ({"d1": 3}, 85), ({"d1": 1}, 8), (NARROW, 1)], ids=str)
def test_draws_that_are_hard_for_the_solvers_give_the_librarys_energy(changes, seed):
    rng = np.random.default_rng(seed)
    system = one_file.draw_system(one_file.Setting(**changes), rng)
    start = one_file.draw_start(system, "with_irs", rng)
    arrays = {name: getattr(system, name) for name in ("direct", "cascade", "task_bits", "cycles_per_bit")}
    problem = Problem(iw.Instance(params=iw.Params(**changes), **arrays))
    expected = alternate_from(problem, Computing(*one_file.initialise(system, start)), start.charging_theta)
    assert one_file.solve(system, "with_irs", start).energy == pytest.approx(expected.energy, rel=0.01)


def test_the_linear_program_serves_needs_that_differ_by_forty_powers_of_ten():
    gain, need = 1e-7 * np.array([[3, 1, 0], [0, 2, 5], [1, 4, 2]]), np.array([6e20, 1e-20, 1e-3])
    power = one_file.least_hap_power(gain, need)
    assert np.all(gain @ power >= need * (1 - 1e-9)) and power.sum() == pytest.approx(2e27, rel=1e-5)


def test_the_law_of_the_processor_is_written_once():
    class Cubic(one_file.System):
        def cpu_power(self, frequency):
            return self.setting.kappa * frequency**3

    instance = iw.draw(iw.Params(n_elements=6, kappa=1e-29), 2)
    system, scheme, start = one_file_arguments(instance)
    cubic = Cubic(system.setting, system.direct, system.cascade, system.task_bits, system.cycles_per_bit)
    expected = iw.solve(instance.with_params(cpu_exponent=3), method="paper")
    assert (start.frequency < expected.cpu_frequency).any() and expected.cpu_frequency.min() < 1e8
    assert one_file.solve(cubic, scheme, start).computing.frequency == pytest.approx(expected.cpu_frequency, rel=1e-3)


def statistics(system):
    """Numbers that see each link's strength, its taps, what the devices share, and the tasks."""
    direct, cascade = system.direct, system.cascade
    return [
        np.mean(abs(direct[0]) ** 2),
        np.mean(abs(cascade[1]) ** 2),
        abs(direct[0, 1] / direct[0, 0] - 1),
        np.mean(abs(cascade[0, 1] / cascade[0, 0] - 1) < 0.8),
        np.corrcoef(np.log(abs(cascade[:2])).reshape(2, -1))[0, 1],
        system.task_bits[0],
        system.cycles_per_bit[1],
    ]


ELSEWHERE = {"d1": 4, "d2": -2, "device_radius": 3, "cell_radius": 7, "beta_ua": 3, "beta_ui": 2.6, "beta_ia": 1.9}
ELSEWHERE |= {"direct_taps": 2, "hap_irs_taps": 4, "device_irs_taps": 1, "reference_loss_db": 37, "n_subbands": 9}


@pytest.mark.parametrize("changes", [{}, ELSEWHERE], ids=["table one", "elsewhere"])
def test_the_channels_have_the_librarys_statistics(changes):
    rng, params = np.random.default_rng(0), iw.Params(**changes)
    ours = [statistics(one_file.draw_system(one_file.Setting(**changes), rng)) for _ in range(1000)]
    librarys = [statistics(iw.draw(params, seed)) for seed in range(1000)]
    assert ks_2samp(ours, librarys, method="asymp").pvalue.min() > 1e-3


def test_its_setting_is_table_one_and_its_starts_fit_the_schemes():
    assert iw.Params(**dataclasses.asdict(one_file.Setting())) == iw.Params()
    rng = np.random.default_rng(0)
    system = one_file.draw_system(one_file.Setting(), rng)
    designed, random, none = (np.abs(one_file.draw_start(system, scheme, rng)[1:]) for scheme in one_file.SCHEMES)
    assert 0 < designed.min() < designed.max() < 1 and np.allclose(random, 1) and not none.any()


def test_a_copy_runs_anywhere_and_imports_nothing_of_ours(tmp_path):
    copy = Path(shutil.copy(one_file.__file__, tmp_path))
    nodes = list(ast.walk(ast.parse(copy.read_text(encoding="utf-8"))))
    imported = {node.names[0].name for node in nodes if isinstance(node, ast.Import)}
    imported |= {node.module.partition(".")[0] for node in nodes if isinstance(node, ast.ImportFrom)}
    assert imported - sys.stdlib_module_names == {"numpy", "cvxpy"}
    printed = subprocess.check_output([sys.executable, copy.name], cwd=tmp_path, text=True)
    assert re.findall(r"^(\D+?) +\d+\.\d+ mJ", printed, re.MULTILINE) == list(one_file.SCHEMES.values())


def edited(old, new):
    """The one file, after its owner has changed one place."""
    source = Path(one_file.__file__).read_text(encoding="utf-8")
    assert source.count(old) == 1
    module = types.ModuleType(one_file.__name__)
    exec(source.replace(old, new), vars(module))
    return module


def solved_by(module, system, scheme, start):
    arrays = system.direct, system.cascade, system.task_bits, system.cycles_per_bit
    return module.solve(module.System(system.setting, *arrays), scheme, start)


@pytest.mark.parametrize(
    ("old", "new", "cascade", "changes"),
    [
        ("self.cascade @ theta", "self.cascade @ (0.8 * theta)", 0.8, {}),
        ("self.cascade @ theta", "self.cascade @ (0.5j * theta)", 0.5j, {}),
        ("self.setting.eta * received", "1.6 * self.setting.eta * received", 1, {"eta": 0.8}),
        ("np.sum(power + self", "np.sum(power / 0.4 + self", 1, {"snr_gap": 5}),
    ],
)
def test_one_edit_of_the_model_gives_the_energy_of_the_same_change_in_the_data(old, new, cascade, changes):
    system, scheme, start = small_problem(n_elements=12)
    setting = dataclasses.replace(system.setting, **changes)
    expected = one_file.solve(
        dataclasses.replace(system, setting=setting, cascade=cascade * system.cascade), scheme, start
    )
    assert solved_by(edited(old, new), system, scheme, start).wet_energy == pytest.approx(expected.wet_energy, rel=0.01)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("return self.task_bits * (1 -", "return 0.9 * self.task_bits * (1 -", "done in time"),
        ("= self.task_bits * self.cycles_per_bit", "= 0.5 * self.task_bits * self.cycles_per_bit", "done in time"),
        ("frequency, self.setting.f_max)", "frequency, 2 * self.setting.f_max)", "top speed"),
        ("(1 - self.setting.tau) * self", "self", "one block"),
        ("self.cascade @ theta", "self.cascade @ np.exp(1j * np.angle(theta))", "not convex"),
    ],
)
def test_a_slip_in_an_edit_is_an_error(old, new, words):
    with pytest.raises(ValueError, match=words):
        solved_by(edited(old, new), *small_problem())


def test_a_subclass_with_half_of_a_better_harvester_is_warned():
    class HalfChanged(one_file.System):
        def spendable(self, received):
            return 2 * super().spendable(received)

    system, _, start = small_problem(HalfChanged)
    with pytest.warns(UserWarning, match="inverse of spendable"):
        one_file.solve(system, "random_phase", start)


@pytest.mark.parametrize("limit", [0.5, 2])
def test_the_limit_on_the_surface_stands_once(limit):
    system, scheme, start = small_problem(n_elements=12)
    start = start._replace(charging_theta=start.charging_theta / 2, computing_theta=start.computing_theta / 2)
    result = solved_by(edited("MAX_AMPLITUDE = 1.0", f"MAX_AMPLITUDE = {limit}"), system, scheme, start)
    # A higher limit is the same as stronger paths through the elements.
    same_start = one_file.Start(start.frequency, start.charging_theta / limit, start.computing_theta / limit)
    expected = one_file.solve(dataclasses.replace(system, cascade=limit * system.cascade), scheme, same_start)
    assert result.wet_energy == pytest.approx(expected.wet_energy, rel=0.01)
    assert np.abs(result.charging.theta).max() == pytest.approx(limit, rel=1e-4)


def test_each_device_may_have_its_own_amplifier():
    system, _, start = small_problem()
    efficiency = np.linspace(0.3, 0.9, len(system.task_bits))
    module = edited("np.sum(power + self", f"np.sum(power / np.array({efficiency[:, None].tolist()}) + self")
    result = solved_by(module, system, "random_phase", start)
    spent = system.cpu_power(result.computing.frequency) + result.computing.power.sum(axis=1) / efficiency
    harvested = system.spendable(system.gain(result.charging.theta) @ result.charging.power)
    assert np.max(spent / harvested) == pytest.approx(1, rel=1e-4)

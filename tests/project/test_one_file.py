"""notebooks/paper_in_one_file.py is a second implementation of the paper. These tests hold it to the library."""

import ast
import dataclasses
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import ks_2samp

import irswpmec as iw
from notebooks import paper_in_one_file as one_file
from tests.reference import one_file_arguments

SETTINGS = {
    "table one": {},
    "long charge": {"tau": 0.6, "n_elements": 9, "eta": 0.3, "snr_gap": 3, "block_duration": 0.013},
    "crowded": {"n_devices": 5, "n_subbands": 8, "n_elements": 7, "subband_width": 5e5},
    "circuit power": {"circuit_power": 3e-8, "n_elements": 10},
    "some finish alone": {"task_bits_range": (1e3, 4e3), "n_elements": 8, "n_devices": 4},
    "costly processors": {"kappa": 1e-24, "n_elements": 5, "vartheta": 1e-9, "f_max": 3e8},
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

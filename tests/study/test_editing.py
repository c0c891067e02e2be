"""Researchers edit the package while they use it. The tests that edit its source do so in a copy."""

import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import joblib
import pytest

import irswpmec as iw
from irswpmec.solvers.paper import sca
from irswpmec.study.guard import LOADED_CODE, PACKAGE, edited_code

SMALL = iw.Params(n_elements=4, n_subbands=4, n_devices=2)
ROOT = Path(__file__).parents[2]
NOTEBOOK = r"""
from pathlib import Path
from IPython import InteractiveShell

shell = InteractiveShell.instance()
def cell(code):
    shell.run_cell(code).raise_error()

cell("%load_ext autoreload\n%autoreload 2\nimport irswpmec as iw")
cell('''def mean(jobs):
    params = iw.Params(n_elements=4, n_subbands=4, n_devices=2)
    return iw.sweep_means(params, "tau", [0.1], 10, schemes="with_irs", jobs=jobs).energy[0]''')
cell("before = mean(2)")

source = Path("irswpmec", {file!r})
original = source.read_text(encoding="utf-8")
source.write_text(original.replace({old!r}, {new!r}), encoding="utf-8")
cell("after = mean(2)\nassert after == mean(1) != before")

source.write_text(original, encoding="utf-8")
assert shell.user_ns["mean"](2) == shell.user_ns["after"]  # the file is as it was, but the edit is still in memory
"""


@pytest.fixture
def copy(tmp_path):
    for folder in ("irswpmec", "notebooks"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns(".*"))
    return tmp_path


def python(program, folder):
    environment = os.environ | {"PYTHONPATH": str(folder), "IPYTHONDIR": str(folder / "ipython")}
    run = subprocess.run([sys.executable, "-c", program], cwd=folder, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    return run


@pytest.mark.slow
def test_after_autoreload_no_old_numbers_return_and_nothing_new_is_kept(copy, cache):
    edit = {"file": "solvers/joint/search.py", "old": "    # 1. Explore,", "new": "    steps = 1\n    # 1. Explore,"}
    assert "was changed" in python(NOTEBOOK.format(**edit), copy).stderr
    assert sum(path.read_bytes().count(b"\n") for path in cache.rglob("*.log")) == 10


@pytest.mark.slow
def test_an_editors_own_files_are_passed_over(copy):
    for name in ("irswpmec/model/.#params.py", "notebooks/.#paper_in_one_file.py", "notebooks/lessons/.#0.ipynb"):
        if os.name == "nt":  # there, an editor's lock is a plain file
            (copy / name).write_text("a-lock", encoding="utf-8")
        else:
            (copy / name).symlink_to("a-lock")
    for original in (copy / "irswpmec/model/params.py", copy / "notebooks/lessons/1_channel.ipynb"):
        (checkpoints := original.parent / ".ipynb_checkpoints").mkdir()
        shutil.copy(original, checkpoints / f"{original.stem}-checkpoint{original.suffix}")
    program = "from irswpmec import cli, study; cli.main(['notebooks', 'out']); print(study.guard.LOADED_CODE)"
    assert python(program, copy).stdout.split()[-1] == LOADED_CODE
    assert (copy / "out/paper_in_one_file.py").exists()


@pytest.mark.slow
def test_an_edit_that_was_loaded_and_then_undone_keeps_the_cache_off(copy, cache):
    program = """
import pathlib, irswpmec as iw
source = pathlib.Path("irswpmec/study/means.py")
original = source.read_bytes()
source.write_bytes(original.replace(b"FADED_SHARE = 0.5", b"FADED_SHARE = 0.9"))
sweep_means = iw.sweep_means
source.write_bytes(original)
sweep_means(iw.Params(n_elements=2), "tau", [0.1], 1, jobs=1)
"""
    assert "was changed" in python(program, copy).stderr and not list(cache.iterdir())


def papers_energies(methods=("paper",), **options):
    table = iw.sweep(SMALL, "tau", [0.1], 2, schemes="with_irs", methods=methods, **options)
    return table.energy[table.method == "paper"].tolist()


def solved_directly():
    return [iw.solve(iw.draw(SMALL, (0, i)), method="paper", seed=(0, i)).energy for i in (0, 1)]


def hasty(instance):
    sca.EPSILON = 10.0
    return iw.solve(instance, method="paper")


@pytest.mark.parametrize(("name", "value"), [("EPSILON", 10.0), ("MAX_ITERATIONS", 1)])
def test_a_changed_constant_takes_effect_and_is_not_kept(name, value, monkeypatch, cache):
    with monkeypatch.context() as patch, pytest.warns(UserWarning, match=f"sca.{name} was changed"):
        patch.setattr(sca, name, value)
        changed = papers_energies(jobs=2)
        assert changed == pytest.approx(solved_directly())
        assert len(iw.solve(iw.draw(SMALL), method="paper").history) == 2  # so it reaches Algorithm 5 too
    assert not list(cache.iterdir())
    assert papers_energies(jobs=1) == pytest.approx(solved_directly()) != changed


def test_a_constant_that_a_method_sets_reaches_no_other_method():
    assert papers_energies([hasty, "paper"], jobs=1) == pytest.approx(solved_directly()) and edited_code() == ""


@pytest.mark.slow
def test_a_constant_that_another_program_left_in_the_workers_reaches_no_draw():
    joblib.Parallel(2)(joblib.delayed(hasty)(iw.draw(SMALL)) for _ in range(8))
    assert papers_energies(jobs=2) == pytest.approx(solved_directly())


def test_a_change_to_any_file_of_the_model_or_the_solvers_is_noticed(monkeypatch):
    paths = [path for layer in ("model", "solvers") for path in PACKAGE.glob(f"{layer}/**/[a-z]*.py")]
    assert len(paths) > 30
    for path in paths:
        module = importlib.import_module(".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts))
        attribute = next(key for key in vars(module) if not key.startswith("__"))
        with monkeypatch.context() as patch:
            patch.setattr(module, attribute, object())
            assert edited_code() == f"{module.__name__}.{attribute}"
    monkeypatch.setattr(sca, "EPSILON", float("0.001"))  # the usual value, typed in again
    assert edited_code() == ""
    monkeypatch.setattr(iw.Instance, "gain", print)
    assert edited_code() == "Instance.gain"

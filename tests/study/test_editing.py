"""Researchers edit the package while they use it. These tests edit a copy."""

import dataclasses
import importlib
import os
import shutil
import subprocess
import sys
import warnings
from pathlib import Path
from types import SimpleNamespace

import pytest

import irswpmec as iw
from irswpmec.study import means
from irswpmec.study.trials import edited_code, fingerprint
from irswpmec.study.trials.fingerprint import LOADED_CODE, PACKAGE
from irswpmec.study.trials.settings import changed_settings

pytestmark = pytest.mark.slow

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
    return iw.sweep_means(params, "tau", [0.1], 10, schemes="with_irs", jobs=jobs, cache={cache}).energy[0]''')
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


@pytest.mark.parametrize(
    ("use_cache", "file", "old", "new"),
    [
        (True, "model/channel.py", "return 10 ** (-params", "return 2 * 10 ** (-params"),
        (False, "solvers/joint/search.py", "    # 1. Explore,", "    steps = 1\n    # 1. Explore,"),
    ],
    ids=["model", "solver"],
)
def test_after_autoreload_no_old_numbers_return_and_nothing_new_is_kept(use_cache, file, old, new, copy, cache):
    run = python(NOTEBOOK.format(cache=use_cache, file=file, old=old, new=new), copy)
    assert "was changed" in run.stderr
    assert sum(path.read_bytes().count(b"\n") for path in cache.rglob("*.log")) == (10 if use_cache else 0)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_changed_constant_of_the_means_takes_effect_and_is_not_kept(jobs, monkeypatch, cache):
    def mean(**options):
        small = iw.Params(n_elements=4, n_subbands=4, n_devices=2)
        return iw.sweep_means(small, "tau", [0.1], 10, schemes="without_irs", **options).energy.item()

    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="means.FADED_SHARE was changed"):
        patch.setattr(means, "FADED_SHARE", 0)
        changed = mean(jobs=jobs)
        assert changed == mean(jobs=1, cache=False)
    assert not list(cache.iterdir())
    assert mean(jobs=jobs) == mean(jobs=1, cache=False) != changed


# These are imported late, and never run inside a draw. What the HDF5 reader gives is compared by its content.
OUTSIDE_OF_DRAWS = {"study._savings", "study.figures", "study.statistics", "study.tables", "files.formats.hdf5"}


def test_a_change_to_any_module_that_can_run_inside_a_draw_is_noticed(monkeypatch):
    paths = [
        path for layer in ("model", "solvers", "files", "study") for path in PACKAGE.glob(f"{layer}/**/[a-z_]*.py")
    ]
    names = {".".join(path.relative_to(PACKAGE).with_suffix("").parts) for path in paths if path.stem.isidentifier()}
    names = {name for name in names if not name.endswith(("__init__", "_released"))}
    assert len(names) > 50 and edited_code() == ""
    for name in names - OUTSIDE_OF_DRAWS - {"study.trials.settings"}:  # the last is the guard itself
        module = importlib.import_module(f"irswpmec.{name}")
        attribute = next(key for key in vars(module) if not key.startswith("__"))
        with monkeypatch.context() as patch:
            patch.setattr(module, attribute, object())
            assert changed_settings() == [f"irswpmec.{name}.{attribute}"]


def test_two_dots_in_the_interpreters_path_keep_the_cache_on(cache, monkeypatch):
    """Python 3.14 keeps the dots of a relative path in the name of site-packages. Older versions resolve them."""
    folder, name = Path(sys.executable).parent, Path(sys.executable).name
    monkeypatch.chdir(folder)
    program = """
import irswpmec as iw, numpy as np, os
def method(instance): return iw.solve(instance, effort=np.mean([0.1, 0.3]) + 0 * len(os.path.join("a", "b")))
iw.sweep(iw.Params(n_elements=2), "tau", [0.1], 1, methods=[method], jobs=1, progress=False)
"""
    subprocess.run([Path("..", folder.name, name), "-W", "error::UserWarning", "-c", program], check=True)
    assert len(list(cache.rglob("*.log"))) == 1


def test_an_editors_own_files_are_passed_over(copy):
    for name in ("irswpmec/model/.#params.py", "notebooks/.#paper_in_one_file.py", "notebooks/lessons/.#0.ipynb"):
        if os.name == "nt":  # there, an editor's lock is a plain file
            (copy / name).write_text("a-lock", encoding="utf-8")
        else:
            (copy / name).symlink_to("a-lock")
    for original in (copy / "irswpmec/model/params.py", copy / "notebooks/lessons/1_channel.ipynb"):
        (checkpoints := original.parent / ".ipynb_checkpoints").mkdir()
        shutil.copy(original, checkpoints / f"{original.stem}-checkpoint{original.suffix}")
    program = "import irswpmec as iw; iw.study.figures.copy_notebooks('out'); print(iw.study.fingerprint.LOADED_CODE)"
    assert python(program, copy).stdout.strip() == LOADED_CODE
    assert (copy / "out/paper_in_one_file.py").exists()


MY_METHOD = """
import dataclasses, irswpmec
FACTOR = {}
def mine(instance):
    found = irswpmec.solve(instance)
    return dataclasses.replace(found, wet_power=FACTOR * found.wet_power)
"""
SWEEP_MY_METHOD = """
import irswpmec as iw, irswpmec.my_method as module
for _ in range(2):
    print(iw.sweep(iw.Params(n_elements=2), "tau", [0.1], 1, methods=[module.mine], jobs=1).wet_energy.item())
    module.FACTOR *= 10
"""


def test_a_method_in_a_new_file_of_the_package_is_never_stale(copy):
    energies = []
    for factor in (2, 30):
        (copy / "irswpmec/my_method.py").write_text(MY_METHOD.format(factor), encoding="utf-8")
        energies += map(float, python(SWEEP_MY_METHOD, copy).stdout.split())
    assert [energy / energies[0] for energy in energies] == pytest.approx([1, 10, 15, 150])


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


@pytest.mark.skipif(os.name == "nt", reason="only administrators may make links")
@pytest.mark.parametrize(("name", "is_installed"), [("numpy", True), ("my_own_package", False)])
def test_a_link_in_site_packages_counts_as_installed_if_an_installer_made_it(name, is_installed, tmp_path, monkeypatch):
    (stored := tmp_path / "store.py").touch()
    (link := tmp_path / "packages" / name / "__init__.py").parent.mkdir(parents=True)
    link.symlink_to(stored)
    monkeypatch.setattr(fingerprint, "INSTALLED", (f"{tmp_path / 'packages'}{os.sep}",))
    monkeypatch.setattr(
        fingerprint, "sys", SimpleNamespace(**vars(sys) | {"modules": {name: SimpleNamespace(__file__=str(link))}})
    )
    assert bool(fingerprint._installed_stamp(name)) == is_installed


@pytest.mark.parametrize("name", ["solve", "my_own_name"])
def test_a_function_that_is_put_at_the_top_level_is_never_stale(name, monkeypatch):
    solve = iw.solve

    def mine(instance):
        return getattr(iw, name)(instance, "without_irs")

    def wet_energy():
        return iw.sweep(iw.Params(n_elements=2), "tau", [0.1], 1, methods=[mine], jobs=1).wet_energy.item()

    def wasteful(*arguments):
        found = solve(*arguments)
        return dataclasses.replace(found, wet_power=3 * found.wet_power)

    with warnings.catch_warnings(action="ignore"):
        monkeypatch.setattr(iw, name, solve, raising=False)
        before = wet_energy()
    monkeypatch.setattr(iw, name, wasteful)
    with pytest.warns(UserWarning, match=f"irswpmec.{name} was changed"):
        assert wet_energy() == pytest.approx(3 * before)

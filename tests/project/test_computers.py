"""Computers unlike ours: a home that cannot be written, another encoding, a renamed folder."""

import ast
import errno
import itertools
import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import nbformat
import pytest

import irswpmec as iw
from irswpmec import cli
from irswpmec.files import atomic
from irswpmec.reproduction import figures

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]


@pytest.fixture
def no_home(tmp_path, monkeypatch):
    """Nobody, not even root, can write below a plain file."""
    (tmp_path / "home").touch()
    for name in ("HOME", "USERPROFILE"):  # the second is Windows' name
        monkeypatch.setenv(name, str(tmp_path / "home"))
    for name in ("IRSWPMEC_CACHE", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)


def test_a_notebooks_warning_reaches_the_terminal_once_and_the_workers_end_without_a_traceback(no_home, tmp_path):
    cell = "import irswpmec as iw; iw.sweep(iw.Params(n_elements=2), 'tau', [0.1], 2, jobs=2)"
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python", "language": "python"}}
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell)], metadata=kernel)
    nbformat.write(notebook, tmp_path / "sweep.ipynb")
    program = "import pathlib; from irswpmec import cli; from irswpmec.reproduction import figures; "
    program += "figures.NOTEBOOKS, figures.FIGURES = pathlib.Path(), ['sweep'] * 2; cli.main(['figures'])"
    run = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert "The figures are in" in run.stdout and "Traceback" not in run.stderr
    assert run.stderr.count("irswpmec: warning: draws are not kept") == 1


@pytest.mark.parametrize("kept", [True, False])
def test_an_interrupt_promises_to_resume_only_if_draws_are_kept(kept, cache, request, monkeypatch, capsys):
    def interrupted(*_):
        raise KeyboardInterrupt

    (cache / "v1").mkdir()
    if not kept:
        request.getfixturevalue("no_home")
    monkeypatch.setattr(figures, "make_figures", interrupted)
    monkeypatch.setattr(cli.logging, "disable", lambda: None)
    assert cli.main(["figures"]) == 130 and ("resumes" in capsys.readouterr().err) == kept


def test_a_name_that_the_terminal_cannot_show_is_no_error(tmp_path):
    environment = os.environ | {"PYTHONIOENCODING": "cp1252", "PYTHONUTF8": "1"}
    folder = os.fsdecode("课程".encode())
    run = subprocess.run([sys.executable, "-m", "irswpmec", "notebooks", folder], cwd=tmp_path, env=environment)
    assert run.returncode == 0 and (tmp_path / folder / "start_here.ipynb").exists()


def test_a_clone_that_was_never_installed_can_solve_and_sweep():
    program = """
import importlib.metadata as metadata
installed = metadata.version
metadata.version = lambda name: installed("never-installed" if name == "irswpmec" else name)
import irswpmec as iw
table = iw.sweep(iw.Params(n_elements=2), "tau", [0.1], 2, progress=False)
print(iw.__version__, table.energy.count())
"""
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True).split() == [
        iw.__version__,
        "6",
    ]


@pytest.fixture
def held_open(monkeypatch):
    """Opens a file as a viewer would. On Windows it can then not be moved or replaced. Elsewhere we imitate that."""
    files, replace = {}, os.replace
    monkeypatch.setattr(atomic, "_PAUSES", (0,))

    def as_on_windows(source, target):
        if {Path(source), Path(target)} & files.keys():
            raise PermissionError(errno.EACCES, "Access is denied", str(source))
        replace(source, target)

    if os.name != "nt":
        monkeypatch.setattr(os, "replace", as_on_windows)
    yield lambda path: files.setdefault(path, path.open("rb"))
    for file in files.values():
        file.close()


@pytest.mark.parametrize("opened_before_the_run", [True, False])
def test_an_open_figure_is_named_and_the_folder_stays_all_old(opened_before_the_run, held_open, tmp_path, monkeypatch):
    old = {name: b"old" for name in ("fig3_geometry.csv", "fig3_geometry.png", "my_notes.csv")}
    old["record.json"] = (ROOT / "figures/record.json").read_bytes()
    for name, content in old.items():
        (tmp_path / name).write_bytes(content)
    held_open(tmp_path / "my_notes.csv")  # not ours, so it is no obstacle
    if opened_before_the_run:
        held_open(tmp_path / "fig3_geometry.png")
    monkeypatch.setattr(figures, "FIGURES", ("fig3_geometry",))
    started = []  # the command prints a line as it starts each notebook
    picture = tmp_path / "fig3_geometry.png"
    monkeypatch.setattr(figures, "print", lambda *_, **__: started.append(held_open(picture)), raising=False)
    with pytest.raises(PermissionError, match="open in another program") as error:
        figures.make_figures(tmp_path, 2, 0, 1)
    assert error.value.filename == str(tmp_path / "fig3_geometry.png") and bool(started) != opened_before_the_run
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == old


def replaced_with_faults(folder, monkeypatch, fault):
    """Replace a.png and c.png, and add b.png. `fault(number, move)` stands in for each move."""
    for name, content in {
        "new/a.png": "new",
        "new/b.png": "new",
        "new/c.png": "new",
        "a.png": "old",
        "c.png": "old",
    }.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(content, encoding="utf-8")
    numbers, replace = itertools.count(), os.replace
    monkeypatch.setattr(os, "replace", lambda *paths: fault(next(numbers), partial(replace, *paths)))
    monkeypatch.setattr(atomic, "_PAUSES", (0, 0))
    atomic.move_all(folder / "new", folder)


def contents(folder, pattern="*.png"):
    return {path.name: path.read_bytes().decode() for path in folder.glob(pattern)}


@pytest.mark.parametrize("after_the_move", [False, True])
@pytest.mark.parametrize("step", range(3))
def test_ctrl_c_at_any_move_leaves_the_old_files(step, after_the_move, tmp_path, monkeypatch):
    def fault(number, move):
        if number != step or after_the_move:
            move()
        if number == step:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        replaced_with_faults(tmp_path, monkeypatch, fault)
    assert contents(tmp_path) == {"a.png": "old", "c.png": "old"} and not list(tmp_path.glob("old-files-*"))


def test_an_old_file_outlives_an_undo_that_fails(tmp_path, monkeypatch):
    def fault(number, move):
        if number >= 2:
            raise PermissionError(errno.EACCES, "Access is denied")
        move()

    with pytest.raises(OSError, match=r"a\.png could not be put back") as error:
        replaced_with_faults(tmp_path, monkeypatch, fault)
    assert contents(Path(str(error.value).partition("kept in ")[2]))["a.png"] == "old"


def test_a_file_that_is_held_for_a_moment_is_tried_again(tmp_path, monkeypatch):
    def fault(number, move):
        if number % 2 == 0:
            raise PermissionError(errno.EACCES, "Access is denied")
        move()

    replaced_with_faults(tmp_path, monkeypatch, fault)
    assert set(contents(tmp_path).values()) == {"new"} and not list(tmp_path.glob("old-files-*"))


def test_the_early_check_knows_every_published_file():
    assert {path.name for path in ROOT.glob("figures/[!.]*")} == set(figures.WRITTEN)


def test_saving_over_an_open_file_names_that_file(held_open, tmp_path, capsys):
    (path := tmp_path / "out.npz").write_bytes(b"old")
    held_open(path)
    assert cli.main(["solve", "--save", str(path)]) == 2
    assert f"{path}: it is open in another program" in capsys.readouterr().err
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


def test_all_text_is_read_and_written_with_an_encoding():
    """ruff asks for this too, but only where it can see that an object is a path."""
    paths = [
        path for folder in ("irswpmec", "book", "benchmarks", "tests") for path in (ROOT / folder).rglob("[!.]*.py")
    ]
    without = [
        f"{path.name}:{node.lineno}"
        for path in paths
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("read_text", "write_text")
        if "encoding" not in [keyword.arg for keyword in node.keywords]
    ]
    assert len(paths) > 100 and without == []


def test_a_disk_that_refuses_permissions_and_times_still_takes_new_files(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "chmod", refuse)
    monkeypatch.setattr(os, "utime", refuse)
    replaced_with_faults(tmp_path, monkeypatch, lambda _, move: move())
    assert contents(tmp_path) == {"a.png": "new", "b.png": "new", "c.png": "new"}


def test_the_staging_folder_of_a_killed_run_is_removed_and_that_of_a_running_one_stays(tmp_path):
    killed = "import os, pathlib, irswpmec.files.atomic as a\nwith a.staging_folder(pathlib.Path()): os._exit(0)"
    subprocess.run([sys.executable, "-c", killed], cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(ROOT)}, check=True)
    assert len(list(tmp_path.iterdir())) == 1
    (tmp_path / ".staging-mine").mkdir()
    with atomic.staging_folder(tmp_path) as running, atomic.staging_folder(tmp_path):
        assert running.exists()
    assert [path.name for path in tmp_path.iterdir()] == [".staging-mine"]


def test_the_staging_folder_of_another_computer_stays_until_it_is_very_old(tmp_path, monkeypatch):
    monkeypatch.setattr("psutil.pid_exists", lambda process: False)
    monkeypatch.setattr(atomic, "_THIS_COMPUTER", "aaaaaaaa")
    with atomic.staging_folder(tmp_path) as theirs:
        monkeypatch.setattr(atomic, "_THIS_COMPUTER", "bbbbbbbb")
        for days in (0, 1, 29, 31):
            os.utime(theirs, (time.time() - days * 24 * 3600,) * 2)
            with atomic.staging_folder(tmp_path):
                assert theirs.exists() == (days < 30)

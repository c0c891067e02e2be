"""Computers unlike ours: a home that cannot be written, another encoding, a renamed folder."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from irswpmec import cli
from irswpmec.study import figures

ROOT = Path(__file__).parents[2]


@pytest.fixture
def no_home(tmp_path, monkeypatch):
    """Nobody, not even root, can write below a plain file."""
    (tmp_path / "home").touch()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    for name in ("IRSWPMEC_CACHE", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)


def test_a_notebooks_warning_reaches_the_terminal_once(no_home, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(figures, "FIGURES", ("fig8_beta_sweep", "fig9_vartheta_sweep"))
    assert cli.main(["figures", "--draws", "1", "--jobs", "1", "--output", str(tmp_path / "out")]) == 0
    assert capsys.readouterr().err.count("irswpmec: warning: draws are not kept") == 1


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


def test_make_installs_again_after_the_folder_was_renamed(tmp_path):
    def plan(folder):
        return subprocess.check_output(["make", "--dry-run", "figures"], cwd=folder, text=True)

    first = tmp_path.resolve() / "first name"
    (first / ".venv").mkdir(parents=True)
    for name in ("Makefile", "requirements.txt", "pyproject.toml", "CITATION.cff"):
        shutil.copy2(ROOT / name, first)
    (first / ".venv/.installed").write_text(f"{first}\n", encoding="utf-8")
    assert "pip install" not in plan(first)
    assert "pip install --no-user" in plan(first.rename(tmp_path / "second"))


def test_all_text_is_read_and_written_with_an_encoding():
    """ruff asks for this too, but only where it can see that an object is a path."""
    paths = [path for folder in ("irswpmec", "book", "benchmarks", "tests") for path in (ROOT / folder).rglob("*.py")]
    without = [
        f"{path.name}:{node.lineno}"
        for path in paths
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("read_text", "write_text")
        if "encoding" not in [keyword.arg for keyword in node.keywords]
    ]
    assert len(paths) > 100 and without == []

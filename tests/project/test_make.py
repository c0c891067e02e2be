"""make finds a Python, and recovers from a broken environment. The Pythons are stand-ins that install nothing."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(
    os.name == "nt" or not shutil.which("make"), reason="there is no make and no POSIX shell"
)

ROOT = Path(__file__).parents[2]
# Answers questions as that version would. Its environment is a link to itself.
FAKE_PYTHON = """#!/bin/sh
case "$1 $2" in
"-c import pip") [ -e .venv/pip ] ;;
"-c import ensurepip") {has_ensurepip} ;;
-c*) exec "{real}" -S -c "import sys; sys.version_info = (3, {minor}, 0); sys.base_prefix = '{path}'; $2" ;;
"-m venv") mkdir -p .venv/bin; ln -sf "{path}" .venv/bin/python; ln -sf "{path}" .venv/bin/python3; : > .venv/pip ;;
"-m pip") [ ! -e offline ] && echo "installing with 3.{minor}" ;;
esac
"""


class Computer:
    def __init__(self, folder):
        self.tools, self.project = folder / "my tools", folder / "my project"
        for each in (self.tools, self.project):
            each.mkdir()
        for tool in ("make", "cat", "ln", "mkdir", "mv", "rm"):
            (self.tools / tool).symlink_to(shutil.which(tool))
        for name in ("Makefile", "requirements.txt", "pyproject.toml", "CITATION.cff"):
            shutil.copy2(ROOT / name, self.project)

    def install(self, name, minor, has_ensurepip="true"):
        path = self.tools / name
        script = FAKE_PYTHON.format(real=sys.executable, minor=minor, path=path, has_ensurepip=has_ensurepip)
        path.write_text(script, encoding="utf-8")
        path.chmod(0o755)
        return path

    def make(self, *variables):
        command = [self.tools / "make", "setup", *variables]
        run = subprocess.run(command, cwd=self.project, env={"PATH": str(self.tools)}, capture_output=True, text=True)
        return run.stdout + run.stderr


@pytest.fixture
def computer(tmp_path):
    return Computer(tmp_path.resolve())


@pytest.mark.parametrize(
    ("pythons", "words"),
    [
        ({"python3": [12], "python3.14": [14]}, "installing with 3.12"),
        ({"python3": [15], "python3.15": [15], "python3.13": [13]}, "installing with 3.13"),
        ({"python3": [9], "python3.11": [11]}, "installing with 3.11"),
        ({"python3": [12, "false"], "python3.11": [11]}, "installing with 3.11"),
        ({"python3": [15], "python": [10]}, "needs Python 3.11 to 3.14. Install"),
        ({"python3": [15], "python3.12": [12, "false"]}, "sudo apt install python3.12-venv"),
    ],
)
def test_make_takes_a_python_that_works_or_names_the_cure(pythons, words, computer):
    for name, properties in pythons.items():
        computer.install(name, *properties)
    assert words in computer.make()
    assert (computer.project / ".venv").exists() == ("installing" in words)


def test_a_half_made_environment_gives_way_to_a_good_python(computer):
    (computer.project / ".venv/bin").mkdir(parents=True)
    lacking = computer.install("python3", 12, "false")
    for name in ("python", "python3"):
        (computer.project / ".venv/bin" / name).symlink_to(lacking)
    computer.install("python3.11", 11)
    assert "installing with 3.11" in computer.make()


def test_make_installs_again_when_its_python_is_gone_and_otherwise_not(computer):
    first, _ = computer.install("python3.13", 13), computer.install("python3.11", 11)
    assert "installing with 3.13" in computer.make() and "installing" not in computer.make()
    first.unlink()
    (computer.project / "offline").touch()
    assert "Error" in computer.make()
    (computer.project / "offline").unlink()
    assert "installing with 3.11" in computer.make()


@pytest.mark.slow
def test_a_named_python_is_used_and_each_other_environment_is_kept(computer):
    first, second = computer.install("python3", 12), computer.install("another python", 12)
    computer.make()
    (computer.project / ".venv/mine").touch()
    assert "installing" not in computer.make(f"PYTHON={first}")
    printed = computer.make(f"PYTHON={second}")
    assert "moved to .venv-old-1" in printed and (computer.project / ".venv/bin/python").resolve() == second
    assert "installing" not in computer.make() + computer.make(f"PYTHON='{second}'")
    assert "moved to .venv-old-2" in computer.make("PYTHON=python3")
    assert "needs Python" in computer.make("PYTHON=nothing") and (computer.project / ".venv/.installed").exists()
    assert (computer.project / ".venv-old-1/mine").exists()


def test_make_installs_again_after_the_folder_was_renamed(computer):
    computer.install("python3", 12)
    computer.make()
    computer.project = computer.project.rename(computer.project.with_name("renamed"))
    assert "installing with 3.12" in computer.make() and not list(computer.project.glob(".venv-old*"))

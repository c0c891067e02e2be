"""Programs, notebooks and files of release 0701bc0 keep working."""

import functools
import importlib
import inspect
import json
import re
from pathlib import Path

import numpy as np
import papermill
import pytest

import irswpmec as iw
from irswpmec.cli import main

ROOT = Path(__file__).parents[1]
RELEASE = ROOT / "tests/release"
INTERFACE = json.loads((RELEASE / "interface.json").read_text())
NOTEBOOKS = json.loads((RELEASE / "notebooks.json").read_text())


def arguments(function):
    """A signature as interface.json writes it: names, defaults, and "*" before the keyword-only ones."""
    written = []
    for argument in inspect.signature(function).parameters.values():
        if argument.kind == argument.KEYWORD_ONLY and not any(text.startswith("*") for text in written):
            written.append("*")
        stars = {argument.VAR_POSITIONAL: "*", argument.VAR_KEYWORD: "**"}.get(argument.kind, "")
        default = "" if argument.default is argument.empty else f"={argument.default!r}"
        written.append(stars + argument.name + default)
    return [text for text in written if text != "self"]


@pytest.mark.parametrize("path", INTERFACE)
def test_every_module_imports_and_takes_the_released_arguments(path):
    module = importlib.import_module(path)
    assert functools.reduce(getattr, path.split(".")[1:], iw) is module
    for name, released in INTERFACE[path].items():
        item = functools.reduce(getattr, name.split("."), module)
        if released is not None:
            today = arguments(item)
            assert len(today) >= len(released), name
            assert all(now == then or now.startswith(f"{then}=") for now, then in zip(today, released, strict=False))
            assert all("=" in text or text.startswith("*") for text in today[len(released) :]), name


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_released_notebooks_run_unedited(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for cell in NOTEBOOKS[name]["cells"]:
        exec(cell, names)
    if "summary" in names:
        assert names["summary"].failed.sum() == 0


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_notebooks_keep_their_parameters(name):
    assert set(NOTEBOOKS[name]["parameters"]) <= set(papermill.inspect_notebook(ROOT / f"notebooks/{name}.ipynb"))


@pytest.mark.parametrize(("file", "seed"), [("draw_0.npz", 0), ("draw_3_4.npz", (3, 4))])
def test_a_seed_draws_the_same_channels(file, seed):
    released = iw.load(RELEASE / file)
    today = iw.draw(released.params, seed)
    for name in ("direct", "cascade", "task_bits", "cycles_per_bit"):
        np.testing.assert_allclose(getattr(today, name), getattr(released, name), rtol=1e-11)


def test_a_released_scenario_gives_the_released_json_fields(capsys):
    released = json.loads((RELEASE / "solve.json").read_text())
    assert main(["solve", str(RELEASE / "scenario.toml"), "--json"]) == 0
    today = json.loads(capsys.readouterr().out)
    assert today["format"] == 1 and set(released) <= set(today)
    assert released["params"].items() <= today["params"].items()
    assert released["lower_bound"] <= today["energy"] <= 1.01 * released["energy"]


def test_the_released_record_still_names_table_one():
    assert iw.Params(**json.loads((RELEASE / "record.json").read_text())["params"]) == iw.Params()


def test_the_make_targets_remain():
    released = "help setup figures test test-notebooks refresh-notebooks lint lab explore test-browser bench"
    assert set(released.split()) <= set(re.findall(r"^([a-z-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE))

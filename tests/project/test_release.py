"""Programs, notebooks and files of every release keep working."""

import enum
import functools
import importlib
import inspect
import json
import re
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import papermill
import pytest

import irswpmec as iw
from irswpmec.cli import main
from irswpmec.reproduction.figures import FIGURES

ROOT = Path(__file__).parents[2]
COMMITS = ("0701bc0", "60fa60c", "c5511b7", "01ff002", "3352f83", "565d641", "7fc7441", "028bc92")
RELEASES = {name: ROOT / "tests/data/release" / name for name in COMMITS}
each_release = pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def entries(file):
    """Test parameters: each key of this file with its value, for every release that changed it."""
    found = {}
    for name, folder in RELEASES.items():
        for key, value in read(folder / file).items():
            found.setdefault(repr((key, value)), pytest.param(key, value, id=f"{name}-{key}"))
    return list(found.values())


RELEASED_CELLS = "\n".join(cell for entry in entries("notebooks.json") for cell in entry.values[1]["cells"])


def notebooks_to_run():
    """The released notebooks, but not one whose code another runs too: a longer one, or today's under nbval."""
    released = entries("notebooks.json")
    cells = [entry.values[1]["cells"] for entry in released]

    def is_run_elsewhere(name, own):
        today = nbformat.read(ROOT / f"notebooks/{name}.ipynb", 4).cells
        is_todays = own == [cell.source for cell in today if cell.cell_type == "code"]
        return is_todays or any(len(other) > len(own) and other[: len(own)] == own for other in cells)

    return [entry for entry, own in zip(released, cells, strict=True) if not is_run_elsewhere(entry.values[0], own)]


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


def is_promised(path):
    """A module whose name starts with an underscore is private, unless a released notebook imports it."""
    package, _, name = path.rpartition(".")
    imported = re.search(rf"{path}\b|from {package} import [\w, ]*\b{name}\b", RELEASED_CELLS)
    return "._" not in path or bool(imported)


def test_a_private_module_is_promised_only_if_a_notebook_imported_it():
    assert is_promised("irswpmec.study.sweeps") and is_promised("irswpmec.reproduction.stalling")
    assert not is_promised("irswpmec.study.arguments")


@pytest.mark.parametrize(
    ("path", "interface"), [entry for entry in entries("interface.json") if is_promised(entry.values[0])]
)
def test_every_module_imports_and_takes_the_released_arguments(path, interface):
    module = importlib.import_module(path)
    if path.startswith("irswpmec"):  # and not the one file
        assert functools.reduce(getattr, path.split(".")[1:], iw) is module
    for name, released in interface.items():
        item = functools.reduce(getattr, name.split("."), module)
        if released is not None and not isinstance(item, enum.EnumType):  # Python decides an enum's arguments
            today = arguments(item)
            assert len(today) >= len(released), name
            assert all(now == then or now.startswith(f"{then}=") for now, then in zip(today, released, strict=False))
            assert all("=" in text or text.startswith("*") for text in today[len(released) :]), name


@pytest.fixture
def errors_in_draws(monkeypatch):
    """An error in a draw becomes a row of a table, and stops nothing. Every such table passes through pd.concat."""
    errors, concat = set(), pd.concat

    def noting_errors(*arguments, **options):
        table = concat(*arguments, **options)
        if isinstance(table, pd.DataFrame) and {"draw", "error"} <= set(table):
            errors.update(error for error in table.error.dropna() if error)
        return table

    monkeypatch.setattr(pd, "concat", noting_errors)
    return errors


def test_an_error_in_a_draw_is_noticed(errors_in_draws):
    iw.sweep(iw.Params(), "tau", [0.1], 1, methods={"broken": lambda instance: 1 / 0}, jobs=1)
    assert errors_in_draws == {"ZeroDivisionError: division by zero"}


@pytest.mark.slow
@pytest.mark.shared_cache
@pytest.mark.parametrize(("name", "notebook"), notebooks_to_run())
def test_the_released_notebooks_run_unedited(name, notebook, errors_in_draws, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT / "notebooks")  # where the one file is
    names = {"__name__": "__main__"}
    for cell in notebook["cells"]:
        if name == "recipes":  # nbval runs today's recipes with all their draws
            cell = re.sub(r"\bdraws=\d+", "draws=2", cell)
        # One draw is enough for the slow study of start_here. nbval runs that same cell with all six.
        exec(cell.replace("sizes, draws = [10, 30, 50], 6", "sizes, draws = [10, 30, 50], 1"), names)
        if "\ndraws = 100 " in cell:  # a sweep's parameters; as papermill would, we ask for a short run
            names["draws"] = 3
    assert errors_in_draws == set()


@pytest.mark.parametrize("name", FIGURES)
def test_notebooks_keep_their_parameters(name):
    notebooks = [read(release / "notebooks.json") for release in RELEASES.values()]
    released = {parameter for each in notebooks if name in each for parameter in each[name]["parameters"]}
    assert released and released <= set(papermill.inspect_notebook(ROOT / f"notebooks/{name}.ipynb"))


def test_only_the_figure_notebooks_had_parameters():
    assert {entry.values[0] for entry in entries("notebooks.json") if entry.values[1]["parameters"]} == set(FIGURES)


@each_release
@pytest.mark.parametrize(("file", "seed"), [("draw_0.npz", 0), ("draw_3_4.npz", (3, 4))])
def test_a_seed_draws_the_same_channels(release, file, seed):
    released = iw.load(release / file)
    today = iw.draw(released.params, seed)
    for name in ("direct", "cascade", "task_bits", "cycles_per_bit"):
        np.testing.assert_allclose(getattr(today, name), getattr(released, name), rtol=1e-11)


@each_release
def test_a_released_scenario_gives_the_released_json_fields(release, capsys):
    released = read(release / "solve.json")
    assert main(["solve", str(release / "scenario.toml"), "--json"]) == 0
    today = json.loads(capsys.readouterr().out)
    assert today["format"] == 1 and set(released) <= set(today)
    assert released["params"].items() <= today["params"].items()
    assert released["lower_bound"] <= today["energy"] <= 1.01 * released["energy"]


@each_release
def test_the_released_record_still_names_table_one(release):
    assert iw.Params(**read(release / "record.json")["params"]) == iw.Params()


def test_the_make_targets_remain():
    released = "help setup figures preview test test-notebooks refresh-notebooks lint lab explore test-browser"
    released += " bench book"
    assert set(released.split()) <= set(
        re.findall(r"^([a-z-]+):", (ROOT / "Makefile").read_text(encoding="utf-8"), re.MULTILINE)
    )

"""The user docs of the last release keep working, a seed keeps its channels, and every release's files open."""

import inspect
import json
import operator
import re
from pathlib import Path

import nbformat
import numpy as np
import papermill
import pytest

import irswpmec as iw
from irswpmec.cli import main
from irswpmec.display.style import Picture

ROOT = Path(__file__).parents[2]
RELEASES = sorted(path.parent for path in ROOT.glob("tests/data/release/*/record.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


USER_DOCS = read(ROOT / "tests/data/release/96874d3/user_docs.json")


def todays_code(page):
    """The other tests run this code, so a page that still has it need not run twice."""
    if page.endswith(".md"):
        return re.findall(r"(?s)```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"))
    return [cell.source for cell in nbformat.read(ROOT / page, 4).cells if cell.cell_type == "code"]


def has_changed(page):
    """A sweep's first cell holds only its parameters, which another test checks."""
    first = 1 if page.endswith("_sweep.ipynb") else 0
    return USER_DOCS["code"][page][first:] != todays_code(page)[first:]


@pytest.mark.slow
@pytest.mark.shared_cache
@pytest.mark.filterwarnings("error:the run goes on", "error:.* draws failed")
@pytest.mark.parametrize("page", list(filter(has_changed, USER_DOCS["code"])))
def test_the_released_user_docs_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT / "notebooks")  # where the one file is
    monkeypatch.setattr(Picture, "savefig", lambda *_, **__: None)  # the pictures would take most of the time
    names = {"__name__": "__main__"}
    for cell in USER_DOCS["code"][page]:
        exec(re.sub(r"\bdraws( ?= ?)\d+", r"draws\g<1>1", cell), names)


@pytest.mark.parametrize(("name", "released"), USER_DOCS["arguments"].items())
def test_the_api_page_keeps_its_names_and_their_arguments(name, released):
    item = operator.attrgetter(name)(iw)
    today = inspect.signature(item).parameters if released else {}
    by_position = [key for key, each in today.items() if each.kind is each.POSITIONAL_OR_KEYWORD]
    assert set(released) <= set(today) and released[: len(by_position)] == by_position[: len(released)]


@pytest.mark.parametrize(("page", "released"), USER_DOCS["notebook_parameters"].items())
def test_notebooks_keep_their_parameters(page, released):
    assert set(released) <= set(papermill.inspect_notebook(ROOT / page))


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
    released = "help setup figures preview test test-quick test-notebooks refresh-notebooks lint lab explore"
    released += " test-browser bench book"
    assert set(released.split()) <= set(
        re.findall(r"^([a-z-]+):", (ROOT / "Makefile").read_text(encoding="utf-8"), re.MULTILINE)
    )

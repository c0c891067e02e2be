"""The recipes that say that they run alone do so, also after the edits that a user makes."""

import re
import shutil
import subprocess
from pathlib import Path

import nbformat
import numpy as np
import pytest

import irswpmec as iw

pytestmark = [pytest.mark.slow, pytest.mark.shared_cache]

CELLS = nbformat.read(Path(__file__).parents[2] / "notebooks/recipes.ipynb", 4).cells


def recipe(heading):
    """The code cells between this heading and the next."""
    (start,) = (place for place, cell in enumerate(CELLS) if f"## {heading}" in cell.source)
    end = next(place for place in range(start + 1, len(CELLS)) if "\n## " in CELLS[place].source)
    return [cell.source for cell in CELLS[start:end] if cell.cell_type == "code"]


def edited(source, *replacements):
    for old, new in replacements:
        assert old in source
        source = source.replace(old, new, 1)
    return source


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_rule_for_the_surface_runs_alone():
    (source,) = recipe("Your own rule for the surface")
    exec(source, names := {})
    assert names["papers"].energy < names["ours"].energy


@pytest.mark.filterwarnings("error:labels names")
def test_the_whole_comparison_runs_alone_under_another_name_and_keeps_its_files(tmp_path, capsys):
    compare, draw = recipe("One whole comparison")
    exec(edited(compare, ("draws=20", "draws=1"), ("[10, 20, 40]", "[4, 6]"), ('"mine"', '"ours"')), names := {})
    exec(edited(draw, ("# save_comparison", "save_comparison")), names)
    assert not names["comparison"].failed.any() and len(list(tmp_path.glob("results/comparison.*"))) == 3
    assert "N = 6, ours: " in capsys.readouterr().out
    assert names["left"].get_legend_handles_labels()[1] == ["Bai et al.", "fair baseline", "ours"]
    assert names["my_method"](iw.draw(iw.Params(n_elements=4)), seed=0).energy > 0
    assert sum(bool(re.search(r"(?m)^comparison =", cell.source)) for cell in CELLS) == 1  # no later cell replaces it


def test_a_rule_that_changes_nothing_saves_exactly_nothing():
    compare, _ = recipe("One whole comparison")
    idle = "min(runs, key=lambda run: run.energy)", 'iw.solve(instance, method="paper_aligned", seed=seed)'
    exec(edited(compare, idle, ("range(2)", "()"), ("draws=20", "draws=3"), ("[10, 20, 40]", "[10]")), names := {})
    savings = names["comparison"].set_index("method").filter(like="saving")
    assert (savings.loc["mine"] == 0).all() and savings.saving["paper_aligned"] < 0


def written_draws(n_devices=3):
    write, stand_in, score = recipe("A design from another program")
    small = "iw.Params(), [10, 30], 10", f"iw.Params(n_devices={n_devices}), [1, 4], 3"
    exec(edited(write, small), names := {})
    return names, stand_in, score


@pytest.mark.parametrize("n_devices", [1, 3])
def test_a_design_from_a_file_gets_the_energy_of_its_own_draw(n_devices):
    names, stand_in, score = written_draws(n_devices)
    exec(f"{stand_in}\n{score}", names)
    reflection = names["designs"][4]["wet"][2]
    expected = iw.complete(iw.draw(names["params"].replace(n_elements=4), (0, 2)), reflection, reflection, seed=(0, 2))
    assert names["scored"].energy.iloc[-1] == pytest.approx(expected.energy, rel=1e-9)


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (("seed=0)", "seed=1)"), "for another channel"),
        (("sweep(params", "sweep(params.replace(tau=0.2)"), "write the draws again"),
        (("sweep(params", "sweep(params.replace(task_bits_range=(1e4, 1e4))"), "write the draws again"),
    ],
)
def test_a_design_for_another_channel_stops_the_recipe(slip, message):
    names, stand_in, score = written_draws()
    exec(stand_in, names)
    with pytest.raises(RuntimeError, match=f"6 draws failed.*{message}"):
        exec(edited(score, slip), names)


def test_sweep_means_does_not_score_a_stored_design_in_silence():
    names, stand_in, score = written_draws()
    exec(f"{stand_in}\n{score}", names)
    with pytest.warns(UserWarning, match="use iw.sweep and"):
        iw.sweep_means(names["params"], "n_elements", [4], 3, schemes=["with_irs"], methods=[names["stored_design"]])


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
@pytest.mark.parametrize("n_devices", [1, 3])
def test_the_matlab_lines_give_the_energies_of_their_stand_in(n_devices):
    names, stand_in, score = written_draws(n_devices)
    (lines,) = re.findall(r"(?s)```matlab\n(.*?)```", "".join(cell.source for cell in CELLS))
    (names["folder"] / "design.m").write_text(edited(lines, ("[10 30]", "[1 4]")), encoding="utf-8")
    subprocess.run(["octave-cli", "design.m"], cwd=names["folder"], check=True)
    exec(score, names)
    from_octave = names["scored"].energy
    exec(f"{stand_in}\n{score}", names)
    np.testing.assert_allclose(from_octave, names["scored"].energy, rtol=1e-9)

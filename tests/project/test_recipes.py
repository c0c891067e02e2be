"""The recipes that say that they run alone do so, also after the edits that a user makes."""

import dataclasses
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import nbformat
import numpy as np
import pytest
from scipy.io import loadmat, savemat

import irswpmec as iw

pytestmark = [pytest.mark.slow, pytest.mark.shared_cache]

CELLS = nbformat.read(Path(__file__).parents[2] / "notebooks/recipes.ipynb", 4).cells


def recipe(heading):
    """The code cells between this heading and the next."""
    (start,) = (place for place, cell in enumerate(CELLS) if f"## {heading}" in cell.source)
    end = next((place for place in range(start + 1, len(CELLS)) if "\n## " in CELLS[place].source), None)
    return [cell.source for cell in CELLS[start:end] if cell.cell_type == "code"]


def edited(source, *replacements):
    for old, new in replacements:
        assert old in source
        source = source.replace(old, new, 1)
    return source


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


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
    small = "iw.Params(), [10, 30], 10", f"iw.Params(n_devices={n_devices}), [1, 4], 4"
    exec(edited(write, small), names := {})
    return names, stand_in, score


@pytest.mark.parametrize("n_devices", [1, 3])
def test_a_design_from_a_file_gets_the_energy_of_its_own_draw(n_devices):
    names, stand_in, score = written_draws(n_devices)
    exec(f"{stand_in}\n{score}", names)
    reflection = names["designs"][4]["wet"][3]
    expected = iw.complete(iw.draw(names["params"].replace(n_elements=4), (0, 3)), reflection, reflection, seed=(0, 3))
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
    with pytest.raises(RuntimeError, match=f"8 draws failed.*{message}"):
        exec(edited(score, slip), names)


def test_sweep_means_does_not_score_a_stored_design_in_silence():
    names, stand_in, score = written_draws()
    exec(f"{stand_in}\n{score}", names)
    with pytest.warns(UserWarning, match="use iw.sweep and"):
        iw.sweep_means(names["params"], "n_elements", [4], 3, schemes=["with_irs"], methods=[names["stored_design"]])


def with_changed_file(names, change):
    """Rewrite the designs for four elements, of which there are as many as draws."""
    path = names["folder"] / "designs_4.mat"
    stored = {name: value for name, value in loadmat(path).items() if not name.startswith(("__", "stand_in"))}
    savemat(path, {name: value for name, value in (stored | change(stored)).items() if value is not None})


@pytest.mark.filterwarnings("ignore:the run goes on")
@pytest.mark.parametrize("slip", [np.conj, np.transpose, lambda rows: np.roll(rows, 1, axis=0), np.fliplr])
@pytest.mark.parametrize("part", ["wet", "offload"])
def test_the_predicted_gains_expose_a_slip(part, slip):
    names, stand_in, score = written_draws(n_devices=1)
    exec(stand_in, names)
    with_changed_file(names, lambda stored: {part: slip(stored[part])})
    with pytest.raises(RuntimeError, match=f"4 draws failed.*{part}_gain is not the true one"):
        exec(
            edited(score, ('"fair baseline": fair_baseline, ', ""), ('"n_elements", sizes', '"n_elements", [4]')), names
        )


def test_the_stand_in_replaces_no_design_and_what_is_missing_is_named(capsys):
    names, stand_in, score = written_draws()
    assert str(names["folder"].resolve()) in capsys.readouterr().out
    with pytest.raises(FileNotFoundError, match=r"designs_1\.mat"):
        exec(score, names)
    exec(stand_in, names)
    with_changed_file(names, lambda stored: {"offload_gain": None})
    users_file = (names["folder"] / "designs_4.mat").read_bytes()
    with pytest.raises(ValueError, match=r"designs_4\.mat lacks \['offload_gain'\]"):
        exec(f"{stand_in}\n{score}", names)
    assert (names["folder"] / "designs_4.mat").read_bytes() == users_file


def test_a_file_with_direct_links_in_place_of_gains_is_scored_too():
    names, stand_in, score = written_draws()
    exec(f"{stand_in}\n{score}", names)
    expected, written = names["scored"], loadmat(names["folder"] / "draws_4.mat", simplify_cells=True)
    with_changed_file(names, lambda _: {"wet_gain": None, "offload_gain": None, "direct": written["direct"]})
    exec(score, names)
    assert names["scored"].equals(expected) and set(expected.method) == {"fair baseline", "the stand-in"}
    assert list(written["params"]) == list(vars(iw.Params())) and written["params"]["noise_power"] == 1.24e-15
    assert isinstance(written["params"]["n_elements"], float)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
@pytest.mark.parametrize("n_devices", [1, 3])
def test_the_matlab_lines_give_the_energies_of_their_stand_in(n_devices):
    names, stand_in, score = written_draws(n_devices)
    exec(f"{stand_in}\n{score}", names)
    expected = names["scored"].energy
    (lines,) = re.findall(r"(?s)```matlab\n(.*?)```", "".join(cell.source for cell in CELLS))
    (names["folder"] / "design.m").write_text(edited(lines, ("[10 30]", "[1 4]")), encoding="utf-8")
    subprocess.run(["octave-cli", "design.m"], cwd=names["folder"], check=True)
    exec(f"{stand_in}\n{score}", names)
    np.testing.assert_allclose(names["scored"].energy, expected, rtol=1e-9)
    assert names["label"] == "my design"


def test_the_recipe_for_an_estimate_runs_alone_with_a_users_method():
    (source,) = recipe("Imperfect channel knowledge")
    own = "}  # add your own", ', "mine": lambda instance, seed: iw.initial_solution(instance, seed=seed)}'
    exec(edited(source, own, ("[-20, -15, -10], 20", "[-10], 3")), names := {})
    assert len(names["right"].containers) == len(names["left"].lines) == 3

    # With the recipe's margin, the draws on which it was chosen pass the check, at the energy that it states.
    energy, margin_db = names["with_margin"](np.arange(3))
    boost, energies = 10 ** (margin_db / 10), []
    for seed in [(half, draw) for half in (0, 1) for draw in range(3)]:
        true = iw.draw(iw.Params(), seed)
        design = iw.initial_solution(iw.estimated(true, -10, seed), seed=seed)
        powers = {"wet_power": boost**2 * design.wet_power, "offload_power": boost * design.offload_power}
        report = iw.check(true, dataclasses.replace(design, **powers))
        energies.append(1e3 * report.wet_energy)
        assert report.feasible or seed[0] == 1
    assert energy == pytest.approx(np.mean(energies[3:]))

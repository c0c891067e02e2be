"""The notebooks, the figure runner and the files around the package."""

import json
import tomllib
from pathlib import Path

import nbformat
import papermill
import pytest
import yaml

import irswpmec as iw
from book.parameters import parameter_table
from irswpmec.reproduction import figures

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
NOTEBOOKS = [*ROOT.glob("notebooks/[!.]*.ipynb"), *ROOT.glob("notebooks/lessons/[!.]*.ipynb")]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_hold_outputs_for_nbval_to_compare(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert all(cell.execution_count for cell in cells)
    outputs = [output for cell in cells for output in cell.outputs]
    assert outputs and not any(output.get("name") == "stderr" or output.output_type == "error" for output in outputs)
    assert not any("%|" in output.get("data", {}).get("text/plain", "") for output in outputs), "a dead progress bar"
    assert str(Path.home()) + "/" not in path.read_text(encoding="utf-8") and path.stat().st_size < 450_000


def test_a_misspelled_notebook_parameter_is_an_error():
    with pytest.raises(papermill.PapermillExecutionError, match="did you mean 'seed'"):
        papermill.execute_notebook(ROOT / "notebooks/fig3_geometry.ipynb", None, {"sead": 1}, kernel_name="python3")


def test_figures_are_replaced_only_when_every_notebook_succeeds(tmp_path, monkeypatch):
    source, output = tmp_path / "notebooks", tmp_path / "figures"
    source.mkdir()
    output.mkdir()
    earlier = {"fig3_geometry.csv": b"earlier", "record.json": (ROOT / "figures/record.json").read_bytes()}
    for name, content in earlier.items():
        (output / name).write_bytes(content)
    notebook = nbformat.read(ROOT / "notebooks/fig3_geometry.ipynb", 4)
    nbformat.write(notebook, source / "good.ipynb")
    notebook.cells.append(nbformat.v4.new_code_cell("1 / 0"))
    nbformat.write(notebook, source / "bad.ipynb")
    monkeypatch.setattr(figures, "NOTEBOOKS", source)

    monkeypatch.setattr(figures, "FIGURES", ("good", "bad"))
    with pytest.raises(RuntimeError, match="bad failed with ZeroDivisionError"):
        figures.make_figures(output, 2, 4, 1)
    assert {file.name: file.read_bytes() for file in output.iterdir()} == earlier

    monkeypatch.setattr(figures, "FIGURES", ("good",))
    figures.make_figures(output, 2, 4, 1)
    assert sorted(file.suffix for file in output.iterdir()) == [".csv", ".json", ".md", ".pdf", ".png"]
    assert json.loads((output / "record.json").read_text(encoding="utf-8"))["notebooks"]["good"]["seed"] == 4


def test_claims_use_the_grids_of_the_figures():
    claims = "\n".join(cell.source for cell in nbformat.read(ROOT / "notebooks/claims.ipynb", 4).cells)
    grids = [papermill.inspect_notebook(path)["values"]["default"] for path in ROOT.glob("notebooks/fig*_sweep.ipynb")]
    assert len(grids) == 5 and all(grid in claims for grid in grids)


def test_environment_and_citation_agree_with_the_package():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))
    asked_for = ["numpy", "scipy", "cvxpy", "matplotlib", "jupyterlab", "papermill", "nbval", "ipywidgets"]
    assert environment["dependencies"][-1] == {"pip": ["-r requirements.txt", *asked_for, "-e ."]}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))["version"] == iw.__version__
    pins = (ROOT / "requirements.txt").read_text(encoding="utf-8")
    assert all(f"\n{requirement.split('>')[0]}==" in pins for requirement in project["dependencies"] + asked_for)


def test_help_and_the_reference_explain_every_parameter():
    assert parameter_table() in (ROOT / "docs/reference.md").read_text(encoding="utf-8"), (
        "see docs/development.md for the command"
    )
    assert "subband_width : default 312500 Hz\n    Bandwidth of one sub-band, in Hz. Symbol: B." in iw.Params.__doc__
    assert all(f"\n{name} : default" in iw.Params.__doc__ for name in vars(iw.Params()))

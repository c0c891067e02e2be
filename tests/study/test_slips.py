"""Tables after a user has handled them, and common slips: each works, or gets a message with the right form."""

import io
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import nbformat
import numpy as np
import pandas as pd
import pytest
from matplotlib import font_manager
from matplotlib.figure import Figure
from papermill.translators import PythonTranslator

import irswpmec as iw
from irswpmec.display.notebook import as_typed, read_parameters
from irswpmec.display.style import Picture
from irswpmec.reproduction import figures
from irswpmec.study import statistics, sweeps

pytestmark = pytest.mark.slow

SMALL = iw.Params(n_elements=4, n_subbands=4, n_devices=2)
NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
HANDLING = {
    "saved": lambda table: pd.read_csv(io.StringIO(table.to_csv())),
    "reset": lambda table: table.reset_index().reset_index(),
    "indexed": lambda table: table.set_index([table.columns[0], "scheme"]),
    "shuffled": lambda table: table.sample(frac=1, random_state=0).reset_index(drop=True),
    "by scheme": lambda table: table.sort_values("scheme", kind="stable"),
    "columns reversed": lambda table: table[table.columns[::-1]],
    "extended": lambda table: table.assign(eta=0.5, note="x", rank=range(len(table))).sort_index(axis=1),
}


@pytest.fixture(
    scope="module",
    params=[("tau", [0.1, 0.3]), ("phase_bits", [1, None]), ("task_bits_range", np.array([[5e3, 9e3], [1e4, 2e4]]))],
    ids=lambda case: case[0],
)
def table(request):
    return iw.sweep(SMALL, *request.param, 3, methods=["joint", "bound"], jobs=1, cache=False)


def drawn(table):
    axes = iw.plot_sweep(table, ax=Figure().subplots())
    curves = [(line.get_label(), list(line.get_xdata()), *line.get_ydata().round(9)) for line in axes.lines]
    return axes.get_xlabel(), curves


def test_a_handled_table_gives_the_same_summary_and_plot(table, monkeypatch):
    monkeypatch.setattr(statistics, "RESAMPLES", 20)
    summary, expected = iw.summarise(table), drawn(table)
    for name, handle in HANDLING.items():
        pd.testing.assert_frame_equal(iw.summarise(handle(table)).iloc[:, 1:], summary.iloc[:, 1:], obj=name)
        assert drawn(handle(table)) == drawn(handle(summary)) == expected, name


def test_a_table_that_cannot_be_understood_names_the_cause(table):
    for broken, message in [
        (table.iloc[:, 1:].reset_index(), "lost the column of the swept parameter"),
        (table.assign(d1=range(len(table))), "cannot tell which of the columns"),
        (table.drop(columns="scheme"), "no column 'scheme'"),
        (table.astype({"energy": str}), "'energy' holds text"),
        (table[:0], "no rows"),
    ]:
        with pytest.raises(ValueError, match=message):
            iw.plot_sweep(broken)


def test_a_summary_keeps_the_order_of_its_sweep():
    assert iw.summarise(iw.sweep(SMALL, "tau", [0.3, 0.1], 2, schemes="with_irs", jobs=1)).tau.tolist() == [0.3, 0.1]


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda: iw.Params(N=50), "the paper's N is called n_elements"),
        (lambda: iw.Params(p_c=0), "circuit_power"),
        (lambda: iw.Params(sigma2=1), "noise_power"),
        (lambda: iw.sweep(SMALL, "K", [2]), "n_devices"),
        (lambda: iw.Params(noise_power="-120 dBm"), "noise_power=1e-15"),
        (lambda: iw.Params(task_bits_range=("1 kbit", "2 kbit")), r"task_bits_range=\[1000.0, 2000.0\]"),
        (lambda: iw.solve(iw.draw(SMALL), "paper"), 'write method="paper"'),
        (lambda: iw.sweep(SMALL, "n_subbands", [4, 4096], effort=50), "effort is 50.*at most 32"),
        (lambda: iw.load_channels(np.ones(3), "direct=H(device)"), "dict of arrays"),
    ],
)
def test_a_slip_shows_the_right_form_before_any_work(slip, message, monkeypatch):
    monkeypatch.setattr(sweeps, "run_trials", None)
    with pytest.raises(ValueError, match=message):
        slip()


def test_beta_sets_both_exponents():
    assert iw.Params(beta=2.5) == iw.Params(beta_ui=2.5, beta_ia=2.5)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [("eta", 0.4, r"-p overrides \"\{'eta': 0.4\}\""), ("output", 20261224, "-r output 20261224")],
)
def test_a_slip_in_papermills_parameters_shows_the_right_form(name, value, message, monkeypatch):
    """test_project.py tries a misspelled parameter in a real kernel."""
    cells = ["output = None", PythonTranslator.codify({name: value}), "read_parameters({})"]
    shell = SimpleNamespace(user_ns={"In": cells, name: value})
    monkeypatch.setattr("irswpmec.display.notebook.get_ipython", lambda: shell)
    with pytest.raises(ValueError, match=message):
        read_parameters({})


def test_overrides_may_be_json():
    text = '{"max_hap_power": null, "eta": 0.4, "task_bits_range": [1e3, 2e3]}'
    assert read_parameters(text) == iw.Params(eta=0.4, task_bits_range=(1e3, 2e3))
    with_numpy = {"task_bits_range": str((np.float64(1e3), np.int64(2000)))}  # as papermill passes a tuple
    assert read_parameters(with_numpy) == iw.Params(task_bits_range=(1e3, 2e3))
    assert as_typed("[1, null]") == [1, None] and as_typed("paper") == "paper"


def test_a_sweeps_page_names_its_run_and_the_terminal_shows_its_warnings(tmp_path):
    overrides = "{'max_hap_power': 0.5, 'n_elements': 5}"  # only the designed surface stays below that limit
    given = {"draws": 1, "values": "[60]", "seed": 7, "overrides": overrides, "output": tmp_path}
    command = [sys.executable, "-m", "papermill", NOTEBOOKS / "fig6_n_sweep.ipynb", tmp_path / "out.ipynb"]
    command += [word for name, value in given.items() for word in ("-p", name, str(value))]
    run = subprocess.run([*command, "-k", "python3"], capture_output=True, text=True, errors="replace")
    assert run.returncode == 0 and "overrides has no effect on n_elements" in run.stderr, run.stderr
    page = (tmp_path / "fig6_n_sweep.md").read_text(encoding="utf-8")
    assert "The seed is 7, and the setting is the paper's Table I, but with `max_hap_power = 0.5`." in page
    assert "so their points have no mean" in run.stderr and "A point with a failed draw is left out" in page


@pytest.mark.shared_cache
@pytest.mark.parametrize("name", [name for name in figures.FIGURES if name != "fig6_n_sweep"])  # that ran above
def test_every_notebook_writes_a_page_that_names_its_setting_and_seed(name, tmp_path, monkeypatch):
    monkeypatch.setattr(Picture, "savefig", lambda *_, **__: None)  # the pictures would take most of the time
    monkeypatch.setattr(statistics, "RESAMPLES", 20)
    given = {"seed": 5, "overrides": {"n_subbands": 6}, "output": tmp_path, "jobs": 1}
    names = {"__name__": "__main__"}
    for cell in nbformat.read(NOTEBOOKS / f"{name}.ipynb", 4).cells:
        if cell.cell_type == "code":
            exec(cell.source, names)
        if "parameters" in cell.metadata.get("tags", []):
            names |= given | {key: 1 for key in names if key.endswith("draws")}
            names |= {key: names[key][-2:] for key in ("values", "limits") if key in names}
    page = (tmp_path / f"{name}.md").read_text(encoding="utf-8")
    assert re.search(r"n_subbands ?= ?6\b", page) and re.search(r"seed (is )?5\b", page)


def test_a_warning_shows_once_in_its_cell_and_once_in_the_terminal(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTEST_CURRENT_TEST")  # with it, a kernel behaves otherwise than for a user
    source = "from irswpmec.display.notebook import read_parameters; import time, warnings\nread_parameters({})\n"
    source += "warnings.warn('odd'.upper())\ntime.sleep(0.3)"
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]), tmp_path / "in.ipynb")
    command = [sys.executable, "-m", "papermill", "in.ipynb", "out.ipynb", "-k", "python3", "-l", "python"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert str(nbformat.read(tmp_path / "out.ipynb", 4).cells[0].outputs).count("ODD") == 1
    assert run.stderr.count("ODD") == 1


@pytest.mark.filterwarnings("error:Glyph")
def test_a_chinese_label_uses_an_installed_font(tmp_path):
    if not any(font_manager.get_font(path).get_char_index(ord("方")) for path in font_manager.findSystemFonts()):
        pytest.skip("no Chinese font is installed")
    figure = iw.plot_sweep(iw.sweep(SMALL, "tau", [0.1], 1, methods={"我的方法": iw.solve}, jobs=1))
    for kind in ("png", "pdf"):
        figure.savefig(tmp_path / f"figure.{kind}")
    assert len(figure.legends[0].get_texts()[0].get_fontfamily()) > 1


def small_sweep(draws, **options):
    return iw.sweep(SMALL, "tau", [0.1, 0.2], draws, **{"schemes": "with_irs", "jobs": 1} | options)


def test_a_draw_that_two_joined_sweeps_share_counts_once():
    two, three, other_seed = small_sweep(2), small_sweep(3), small_sweep(3, seed=1)
    assert iw.summarise(pd.concat([two, three])).equals(iw.summarise(three))
    reloaded = pd.read_csv(io.StringIO(two.to_csv(index=False, float_format="%.6g")))
    assert iw.summarise(pd.concat([reloaded, three])).draws.tolist() == [3, 3]
    with pytest.raises(ValueError, match="two seeds"):
        iw.summarise(pd.concat([reloaded, other_seed]))
    with pytest.raises(ValueError, match="twice"):
        iw.summarise(pd.concat([two, two.assign(energy=np.nan)]))
    with pytest.warns(UserWarning, match="4 of 4 draws failed"):
        assert iw.summarise(pd.concat([two.assign(energy=np.nan)] * 2)).failed.tolist() == [2, 2]


def test_labels_that_a_csv_file_lost_are_refused_with_a_cure_that_works():
    table = small_sweep(2, methods={"None": iw.solve, "NA": "paper"})
    text = table.to_csv(index=False)
    with pytest.raises(ValueError, match=r"'method' is missing in 8 rows.*keep_default_na=False"):
        iw.summarise(pd.read_csv(io.StringIO(text)))
    cured = pd.read_csv(io.StringIO(text), keep_default_na=False, na_values=[""])
    pd.testing.assert_frame_equal(iw.summarise(cured), iw.summarise(table))
    with pytest.raises(ValueError, match="'tau' is missing in 1 rows"):
        iw.summarise(table.assign(tau=table.tau.where(table.index != 3)))


def test_a_spreadsheets_empty_rows_are_dropped(table):
    lines = table.to_csv().splitlines()
    empty = "," * len(table.columns)
    saved = pd.read_csv(io.StringIO("\n".join([*lines[:3], empty, *lines[3:], empty])))
    pd.testing.assert_frame_equal(iw.summarise(saved).iloc[:, 1:], iw.summarise(table).iloc[:, 1:])


@pytest.mark.parametrize("form", ["csv", "json", "numpy text", "array"])
def test_a_range_is_one_value_however_it_was_stored(form):
    ranges = [(5000, 10000), (1e4 / 3, 2e4)]
    options = {"schemes": "without_irs", "jobs": 1}
    table = iw.sweep(iw.Params(n_elements=0), "task_bits_range", ranges, 2, **options)
    stored = {
        "csv": lambda: pd.read_csv(io.StringIO(table.to_csv())),
        "json": lambda: pd.read_json(io.StringIO(table.to_json(double_precision=15))),
        "numpy text": lambda: table.assign(task_bits_range=[str(tuple(np.float64(r))) for r in table.task_bits_range]),
        "array": lambda: table.assign(task_bits_range=table.task_bits_range.map(np.array)),
    }[form]()
    for joined in (stored, pd.concat([table, stored])):
        summary = iw.summarise(joined).sort_values("energy")
        assert summary.draws.tolist() == [2, 2]
        assert np.allclose(summary.task_bits_range.tolist(), ranges)


@pytest.mark.parametrize("values", [[0.6 / 7, 0.3, 0.3 + 1e-7], [0, 1e-28, 1.01e-28], [1e9 / 7, np.nan]], ids=str)
def test_the_digits_that_json_cuts_make_neither_a_new_value_nor_a_new_draw(values):
    rows = [(value, "with_irs", "joint", draw, *[1e-6 / (7 + draw)] * 3) for value in values for draw in range(2)]
    table = pd.DataFrame(rows, columns=["Q", "scheme", "method", "draw", "energy", "wet_energy", "hap_power"])
    summary = iw.summarise(pd.concat([table, pd.read_json(io.StringIO(table.to_json()))]))
    np.testing.assert_array_equal(np.sort(summary.Q), values)
    assert summary.draws.tolist() == [2] * len(values)

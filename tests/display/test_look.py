"""What a figure may hold, and what its colours mean."""

import io
import tempfile

import matplotlib.style
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.colors import to_hex, to_rgb

import irswpmec as iw
from irswpmec.display.curves import PANELS, plot_as_printed
from irswpmec.display.style import COLOURS, OTHER_COLOURS, SCHEME_NAMES, device_colour
from irswpmec.reproduction import figures

pytestmark = pytest.mark.slow

SMALL = iw.Params(n_elements=4, n_subbands=4, n_devices=2)
BLUE, ORANGE, BLACK, GREEN = (colour.lower() for colour in COLOURS[:4])


@pytest.fixture(scope="module")
def summary():
    methods = {"paper": "paper", "joint": "joint", "mine": iw.solve}
    return iw.sweep_means(SMALL, "tau", [0.1, 0.2], 2, methods=methods, jobs=1, cache=False)


def colours(figure):
    return {line.get_label(): to_hex(line.get_color()) for line in figure.axes[0].lines}


def test_a_colour_has_one_meaning_whatever_else_is_plotted(summary):
    everything = colours(iw.plot_sweep(summary))
    assert everything["With IRS, joint method"] == GREEN and everything["RandPhase, joint method"] == ORANGE
    assert colours(iw.plot_sweep(summary[summary.method != "paper"]))["With IRS, mine"] == OTHER_COLOURS[0].lower()
    devices = {to_hex(device_colour(device)) for device in range(20)}
    assert len(devices) == 20 and not devices & {to_hex(colour) for colour in (*COLOURS, *OTHER_COLOURS)}


def test_the_printed_form_has_three_curves_in_one_column_and_no_sentence(summary):
    figure = plot_as_printed(summary)
    assert colours(figure) == {"With IRS": BLUE, "RandPhase": ORANGE, "Without IRS": BLACK}
    assert figure.get_figwidth() == 3.5 and not iw.plot_sweep(summary).legends[0].get_title().get_text()


def test_every_curve_shows_on_a_dark_ground(summary):
    with matplotlib.style.context("dark_background"):
        figure = iw.plot_sweep(summary)
    assert to_hex(figure.axes[0].get_facecolor()) == BLACK
    assert min(np.mean(to_rgb(colour)) for colour in colours(figure).values()) > 0.3


def test_a_users_matplotlibrc_and_a_long_temporary_folder_change_no_figure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(figures, "FIGURES", ("fig3_geometry",))
    figures.make_figures(tmp_path / "plain", 2, 0, 1)
    settings = "text.usetex: True\ntext.color: white\naxes.facecolor: black\nsavefig.bbox: tight\nfont.family: serif"
    (tmp_path / "matplotlibrc").write_text(settings, encoding="utf-8")
    (folder := tmp_path / ("long" * 25)).mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", None)
    figures.make_figures(tmp_path / "styled", 2, 0, 1)
    for name in ("fig3_geometry.png", "fig3_geometry.pdf"):
        assert (tmp_path / "plain" / name).read_bytes() == (tmp_path / "styled" / name).read_bytes()


def made_up(name, values, methods=("paper", "joint")):
    """A summary with three schemes for each method."""
    rows = [(value, scheme, method) for value in values for method in methods for scheme in SCHEME_NAMES]
    table = pd.DataFrame(rows, columns=[name, "scheme", "method"]).assign(draws=4, failed=0)
    return table.assign(
        **{f"{column}{end}": 1e-3 * (1 + table.index) for column in PANELS for end in ("", "_low", "_high")}
    )


def test_every_figure_saves_with_truetype_fonts(summary, tmp_path):
    instance = iw.draw(SMALL)
    for figure in (iw.plot_sweep(summary), iw.plot_top_view(SMALL), iw.plot_allocation(instance, iw.solve(instance))):
        figure.savefig(tmp_path / "figure.pdf")
        content = (tmp_path / "figure.pdf").read_bytes()
        assert b"/Type3" not in content and b"/FontFile2" in content
    with pytest.warns(UserWarning, match="pdf.fonttype"), PdfPages(tmp_path / "pages.pdf") as pages:
        pages.savefig(figure)


@pytest.mark.parametrize("panels", [["energy"], ["energy", "wet_energy"]])
def test_six_series_and_their_legend_fit_one_column(panels):
    table = made_up("n_devices", [1, 2, 3], ["paper_aligned", "joint"])
    figure = iw.plot_sweep(table, panels, width=3.5, labels={("with_irs", "joint"): "Proposed, $N = 30$"})
    figure.draw_without_rendering()
    texts = [text.get_text() for text in figure.legends[0].get_texts()]
    assert len(texts) == 6 and "Proposed, $N = 30$" in texts
    drawn = figure.get_tightbbox()
    assert drawn.x0 >= 0 and drawn.x1 <= 3.5 and drawn.y1 <= figure.get_figheight()
    assert all(min(axes.bbox.width, 2 * axes.bbox.height) > 2.5 * figure.dpi for axes in figure.axes)
    assert bool(figure.axes[0].get_title("left")) == (len(panels) > 1)
    assert all(tick == round(tick) for tick in figure.axes[-1].get_xticks())


def test_a_range_stands_at_its_middle_unless_two_share_it():
    table = made_up("task_bits_range", [(1e3, 3e3), (np.float64(5e3), np.float64(5e3)), (4e4, 6e4)])
    for each in (table, pd.read_csv(io.StringIO(table.to_csv()))):
        assert list(iw.plot_sweep(each).axes[0].lines[0].get_xdata()) == [2e3, 5e3, 5e4]
    same_middle = iw.plot_sweep(made_up("task_bits_range", [(1, 5), (2, 4)]))
    assert list(same_middle.axes[0].lines[0].get_xdata()) == ["1 to\n5", "2 to\n4"]


def test_a_slip_in_the_labels_or_the_width_is_named(summary):
    with pytest.raises(ValueError, match=r"such as \{\('with_irs', 'paper'\)"):
        iw.plot_sweep(summary, labels={"joint": "Proposed"})
    with pytest.warns(UserWarning, match="has only the series"):
        iw.plot_sweep(summary, labels={("joint", "with_irs"): "Proposed"})
    with pytest.raises(ValueError, match="width in inches is 88"):
        iw.plot_sweep(summary, width=88)

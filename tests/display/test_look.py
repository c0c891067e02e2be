"""What a figure may hold, and what its colours mean."""

import matplotlib.style
import numpy as np
import pytest
from matplotlib.colors import to_hex, to_rgb

import irswpmec as iw
from irswpmec.display.curves import plot_as_printed
from irswpmec.display.style import COLOURS, OTHER_COLOURS, device_colour
from irswpmec.study import figures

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


def test_a_users_matplotlibrc_changes_no_figure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(figures, "FIGURES", ("fig3_geometry",))
    figures.make_figures(tmp_path / "plain", 2, 0, 1, print)
    settings = "text.usetex: True\ntext.color: white\naxes.facecolor: black\nsavefig.bbox: tight\nfont.family: serif"
    (tmp_path / "matplotlibrc").write_text(settings, encoding="utf-8")
    figures.make_figures(tmp_path / "styled", 2, 0, 1, print)
    for name in ("fig3_geometry.png", "fig3_geometry.pdf"):
        assert (tmp_path / "plain" / name).read_bytes() == (tmp_path / "styled" / name).read_bytes()

"""`plot_sweep` in a user's own figure, style and file format."""

import io
import itertools
import re

import matplotlib
import numpy as np
import pandas as pd
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.t2CharStringPen import T2CharStringPen
from matplotlib import font_manager
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

import irswpmec as iw
from irswpmec.display.style import AXIS_NAMES, COLOURS

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def sweep_of(methods, name="n_elements", values=(10, 30)):
    """A made-up sweep, in which each method takes more energy than the one before."""
    rows = [
        (value, "with_irs", method, draw, *[1e-3 * (1 + place + draw)] * 3)
        for value in values
        for place, method in enumerate(methods)
        for draw in range(2)
    ]
    return pd.DataFrame(rows, columns=[name, "scheme", "method", "draw", "energy", "wet_energy", "hap_power"])


def legend_texts(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_it_draws_in_the_callers_style_and_leaves_the_rest_alone():
    style = {"font.size": 13, "lines.linewidth": 3, "axes.prop_cycle": cycler(color=["#110000", "#002200"])}
    with matplotlib.rc_context(style):
        figure = Figure((5, 2))
        left, right = figure.subplots(1, 2)
        assert iw.plot_sweep(sweep_of(["paper", "joint"]), ax=left) is left
    looks = [(line.get_linewidth(), to_hex(line.get_color())) for line in left.lines]
    assert looks == [(3, "#110000"), (3, "#002200")]
    assert (left.get_ylabel(), left.yaxis.label.get_size()) == ("Total energy (mJ)", 13)
    assert left.get_legend_handles_labels()[1] == ["With IRS, paper's method", "With IRS, joint method"]
    assert not (figure.legends or figure.texts or right.has_data()) and list(figure.get_size_inches()) == [5, 2]


def test_what_the_user_set_first_stays_and_what_they_add_later_fits():
    limited, free = Figure().subplots(2)
    limited.set(ylim=(0, 9), xlabel="N", xscale="log")
    iw.plot_sweep(sweep_of(["joint"]), "wet_energy", ax=limited)
    assert (limited.get_ylim(), limited.get_yscale(), limited.get_xlabel()) == ((0, 9), "linear", "N")
    assert limited.lines[0].get_color() == COLOURS[0]
    iw.plot_sweep(sweep_of(["joint"]), ax=free).plot([10, 30], [50, 60])
    assert free.get_ylim()[1] > 60


@pytest.mark.slow
def test_a_negative_saving_is_drawn_also_from_a_csv_file():
    summary = iw.summarise(sweep_of(["paper", "mine"]), baseline="paper")
    for table in (summary, pd.read_csv(io.StringIO(summary.to_csv()))):
        figure = iw.plot_sweep(
            table.rename(columns={"n_elements": "Q"}), ["energy", "hap_power", "saving", "wet_saving"]
        )
        for axes in figure.axes[2:]:
            assert list(axes.lines[1].get_ydata()) == pytest.approx([-200 / 3] * 2) and axes.get_ylim()[0] < -100


def test_slips_and_failed_draws_are_named():
    table, axes = sweep_of(["joint"]), Figure().subplots(2)
    with pytest.raises(ValueError, match="give baseline="):
        iw.plot_sweep(table, "saving")
    with pytest.raises(ValueError, match="ax holds one panel"):
        iw.plot_sweep(table, ["energy", "wet_energy"], ax=axes[0])
    with pytest.raises(ValueError, match="ax is a ndarray"):
        iw.plot_sweep(table, ax=axes)
    with pytest.warns(UserWarning, match="4 of 4 runs failed, so points are left out of: With IRS, joint"):
        iw.plot_sweep(iw.summarise(table).assign(failed=2), ax=axes[0])


def test_the_legend_keeps_the_order_of_the_methods_and_every_series():
    methods = ["Q = 4", "Q = 16", "joint", "A"]
    for table in (iw.summarise(sweep_of(methods)), pd.concat([sweep_of([method]) for method in methods])):
        figure = iw.plot_sweep(table, labels={("with_irs", "joint"): "Same", ("with_irs", "A"): "Same"})
        assert legend_texts(figure) == ["With IRS, Q = 4", "With IRS, Q = 16", "Same", "Same"]
        assert len({handle.get_color() for handle in figure.legends[0].legend_handles}) == 4


@pytest.mark.parametrize("largest", [35_000, 40_000, 900_000])
@pytest.mark.slow
def test_tick_labels_do_not_overlap_under_a_small_font(largest):
    table = sweep_of(["joint"], "task_bits_range", [(5000, 5000), (9000, 9000), (largest, largest)][largest > 1e5 :])
    with matplotlib.rc_context({"font.size": 6}):
        figure = iw.plot_sweep(table, "energy", 3.5)
        figure.draw_without_rendering()
        ticks, boxes = figure.axes[0].get_xticks(), [t.get_window_extent() for t in figure.axes[0].get_xticklabels()]
    assert len(boxes) > 3 and all(right.x0 - left.x1 > 5 for left, right in itertools.pairwise(boxes))
    assert list(figure.axes[0].get_xticks()) == list(ticks)


def test_every_parameter_has_an_axis_label_in_words_that_latex_can_read():
    assert all(" " in AXIS_NAMES[name] and AXIS_NAMES[name].isascii() for name in [*vars(iw.Params()), "beta"])


def test_in_an_eps_file_the_band_is_pale_and_is_painted_before_its_curve():
    axes, file = iw.plot_sweep(sweep_of(["joint"]), ax=Figure().subplots()), io.StringIO()
    axes.figure.savefig(file, format="eps")
    band, outline, curve = np.array(re.findall(r"(\S+) (\S+) (\S+) setrgbcolor", file.getvalue())[:3], float)
    assert band.min() > 0.8 and outline.min() > 0.5 and to_hex(curve) == COLOURS[0].lower()


@pytest.mark.slow
def test_an_opentype_font_is_not_passed_off_as_truetype(tmp_path, monkeypatch):
    builder = FontBuilder(1000, isTTF=False)
    builder.setupGlyphOrder([".notdef", "blank"])
    builder.setupCharacterMap(dict.fromkeys(range(32, 127), "blank"))
    builder.setupCFF(
        "Blank", {}, {name: T2CharStringPen(500, None).getCharString() for name in (".notdef", "blank")}, {}
    )
    builder.setupHorizontalMetrics({".notdef": (500, 0), "blank": (500, 0)})
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Blank", "styleName": "Regular", "psName": "Blank"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(tmp_path / "blank.otf")
    monkeypatch.setattr(font_manager.fontManager, "ttflist", list(font_manager.fontManager.ttflist))
    font_manager.fontManager.addfont(tmp_path / "blank.otf")

    for file_format, truetype in (("eps", b"/FontType 42"), ("pdf", b"/FontFile2")):
        usual, named, unnamed = (tmp_path / f"{stem}.{file_format}" for stem in ("usual", "named", "unnamed"))
        iw.plot_sweep(sweep_of(["joint"]), "energy").savefig(usual)
        with matplotlib.rc_context({"font.family": "Blank", "savefig.format": file_format}):
            figure = iw.plot_sweep(sweep_of(["joint"]), "energy")
            for path in (named, unnamed.with_suffix("")):
                with pytest.warns(UserWarning, match=r"\['Blank'\] have no TrueType"):
                    figure.savefig(path)
        assert [truetype in path.read_bytes() for path in (usual, named, unnamed)] == [True, False, False]

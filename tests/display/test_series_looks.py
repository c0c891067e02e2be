"""A curve's look follows from the curves that its figure holds now, and a band hides no curve."""

import functools
import itertools

import matplotlib
import matplotlib.style
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

import irswpmec as iw
from irswpmec.display.curves import _draw_panel
from tests.display.test_own_figure import sweep_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

VIRIDIS = {"axes.prop_cycle": cycler(color=matplotlib.colormaps["viridis"](np.linspace(0, 1, 4)))}
JOINT = iw.summarise(sweep_of(["joint"]))


def look_of(line):
    return to_hex(line.get_color()), line.get_marker(), line.get_linestyle(), str(line.get_mfc()) == "none"


def looks(axes):
    return [look_of(line) for line in axes.lines]


def looks_by_label(axes):
    return {line.get_label(): look_of(line) for line in axes.lines}


@pytest.mark.slow
@pytest.mark.parametrize("style", ["default", "ggplot"])
@pytest.mark.parametrize("part_first", [False, True])
@pytest.mark.parametrize("part", [["c", "f"], ["joint"], ["paper_aligned", "b"]], ids=str)
def test_a_series_keeps_its_look_in_all_axes_and_shares_it_with_none(part, part_first, style):
    table = sweep_of(["paper", "paper_aligned", "joint", "b", "c", "f"])
    with matplotlib.style.context(style):
        whole, some = (subfigure.subplots() for subfigure in Figure().subfigures(2))
        for rows, axes in [(table, whole), (table[table.method.isin(part)], some)][:: -1 if part_first else 1]:
            iw.plot_sweep(rows, ax=axes)
    assert looks_by_label(some).items() <= looks_by_label(whole).items() and len(some.lines) == len(part)
    assert len({colour for colour, *_ in looks_by_label(whole).values()}) == 6


def test_six_own_series_have_six_colours():
    assert len({line.get_color() for line in iw.plot_sweep(sweep_of("abcdef")).axes[0].lines}) == 6


@pytest.mark.parametrize("style", ["default", "ggplot", VIRIDIS], ids=["default", "ggplot", "viridis"])
def test_three_tables_look_alike_in_a_panel_with_labels_and_one_without(style):
    with matplotlib.style.context(style):
        first, second = Figure().subplots(2)
        for K in (1, 2, 3):
            iw.plot_sweep(JOINT, labels={("with_irs", "joint"): f"K = {K}"}, ax=first)
            iw.plot_sweep(JOINT, labels={("with_irs", "joint"): "_hidden"} if K == 2 else None, ax=second)
        assert looks(first) == looks(second)
        second.plot([10, 30], [1, 2])
    assert len({colour for colour, *_ in looks(second)}) == 4


def test_axes_with_a_colour_cycle_of_their_own_give_its_colours_in_order():
    with matplotlib.style.context("ggplot"):
        axes = Figure().subplots()
        axes.set_prop_cycle(color=["red", "green", "blue"])
        iw.plot_sweep(sweep_of(["a", "b"]), ax=axes).plot([10, 30], [1, 2])
    assert [line.get_color() for line in axes.lines] == ["red", "green", "blue"]


def test_a_cleared_figure_takes_the_present_style():
    figure = iw.plot_sweep(JOINT, ax=Figure().subplots()).figure
    with matplotlib.style.context("grayscale"):
        figure.clear()
        assert looks(iw.plot_sweep(JOINT, ax=figure.subplots()))[0][0] == "#000000"


@functools.cache
def summary_of(*methods):
    return iw.summarise(sweep_of(methods))


def draw(axes, methods, label):
    """The part of `plot_sweep` that draws. Its checks of the table would take most of the time."""
    labels = {("with_irs", method): f"{method} {label}" for method in methods if label}
    _draw_panel(axes, summary_of(*methods), "energy", labels, in_users_style=True)
    for line, method in zip(axes.lines[-len(methods) :], methods, strict=True):
        line.set_gid(method)


def assert_no_look_misleads(figure):
    for first, second in itertools.combinations([line for axes in figure.axes for line in axes.lines], 2):
        labels = {line.get_label() for line in (first, second)}
        given_labels = {label for label in labels if not label.startswith("With IRS")}
        if look_of(first) == look_of(second):
            assert first.get_gid() == second.get_gid() and len(given_labels) < 2
            assert first.axes is not second.axes or len(labels) == len(given_labels) == 1


METHODS = st.lists(st.sampled_from(["paper", "joint", "mine"]), min_size=1, max_size=2, unique=True)
STYLES = st.sampled_from(["default", "ggplot", "grayscale", VIRIDIS])
CALLS = st.tuples(st.integers(0, 1), st.none() | METHODS, st.sampled_from(["", "A", "B"]), STYLES)


@pytest.mark.slow
@settings(max_examples=15)
@given(calls=st.lists(CALLS, min_size=3, max_size=6), style=STYLES, labels_first=st.booleans(), in_turn=st.booleans())
def test_any_sequence_of_calls_keeps_the_rule(calls, style, labels_first, in_turn):
    """A call draws some methods into one panel, or clears that panel."""
    used, new = Figure(), Figure()
    panels = used.subplots(2)
    for panel, methods, label, its_style in calls:
        with matplotlib.style.context(its_style):
            draw(panels[panel], methods, label) if methods else panels[panel].clear()
        assert_no_look_misleads(used)

    # The same tables now go into both panels, with labels in one of them.
    tables = [methods for _, methods, *_ in calls if methods]
    steps = list(itertools.product(enumerate(tables, 1), range(2)))
    with matplotlib.style.context(style):
        new.subplots(2)
        for axes in panels:
            axes.clear()
        for figure in (used, new):
            for (number, methods), panel in steps if in_turn else sorted(steps, key=lambda step: step[1]):
                draw(figure.axes[panel], methods, number if panel != labels_first else "")
    assert_no_look_misleads(new)
    assert looks(new.axes[0]) == looks(new.axes[1]) == looks(panels[0]) == looks(panels[1])


def colour_at(axes, y):
    canvas = FigureCanvasAgg(axes.figure)
    canvas.draw()
    column, row = axes.transData.transform((20, y)).astype(int)
    return to_hex(np.asarray(canvas.buffer_rgba())[-row, column] / 255)


def test_a_twins_band_is_an_outline_in_its_own_axes():
    first = Figure((3, 2), layout="constrained").subplots()
    first.plot([10, 30], [500, 500], color="red", linewidth=5)
    first.figure.draw_without_rendering()
    twin = iw.plot_sweep(JOINT, ax=first.twinx())
    twin.set_ylim(0, 2.5)  # the band, from 1 to 2, lies over the red line
    assert colour_at(first, 500) == "#ff0000" and len(twin.collections) == 1 and not first.collections


@pytest.mark.parametrize("no_ground", [{"frame_on": False}, {"facecolor": "none"}], ids=str)
def test_the_band_of_axes_in_front_hides_no_curve_behind_them(no_ground):
    first = Figure((3, 2)).subplots()
    twin = first.twinx()
    twin.plot([10, 30], [500, 500], color="red", linewidth=5)
    first.set(zorder=1, ylim=(0, 2.5), **no_ground)
    iw.plot_sweep(JOINT, ax=first)
    assert colour_at(twin, 500) == "#ff0000"


@pytest.mark.parametrize("transparent", [{"frame_on": False}, {"facecolor": "none"}], ids=str)
def test_transparent_axes_that_cover_no_others_keep_their_solid_band(transparent):
    axes, _ = Figure().subplots(2, subplot_kw=transparent, gridspec_kw={"hspace": 0})
    assert len(iw.plot_sweep(JOINT, ax=axes).collections) == 2


def test_an_inset_shares_its_looks_and_no_other_panel_is_asked_for_its_ticks():
    first, other = Figure().subplots(2)
    other.yaxis.get_major_locator().tick_values = lambda *_: pytest.fail("finding ticks can take seconds")
    inset = iw.plot_sweep(summary_of("a", "b"), ax=first.inset_axes((0.5, 0.5, 0.4, 0.4)))
    assert looks(iw.plot_sweep(summary_of("b"), ax=first)) == looks(inset)[1:]


@pytest.mark.parametrize("dashes", [["-"], ["-", ":"]], ids=str)
def test_the_colours_of_set_prop_cycle_count_in_the_usual_style_too(dashes):
    axes = Figure().subplots()
    axes.set_prop_cycle(cycler(color=["red", "lime", "blue"]) * cycler(linestyle=dashes))
    iw.plot_sweep(summary_of("a", "b"), ax=axes).plot([1, 2])
    assert [colour for colour, *_ in looks(axes)] == ["#ff0000", "#00ff00", "#0000ff"]

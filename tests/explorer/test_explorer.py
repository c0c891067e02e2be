import asyncio
import dataclasses
import html
import re
import uuid

import numpy as np
import pytest

import irswpmec as iw
from irswpmec.explorer import widget
from irswpmec.explorer.controls import LABELS, SLIDERS
from irswpmec.explorer.live import LatestWork, Painter, steady_limits
from irswpmec.explorer.outcome import Curve, Outcome
from irswpmec.model.params import FIELDS
from irswpmec.model.quantities import si_value

pytestmark = pytest.mark.slow


def parse_value(name, text):
    return si_value(name, FIELDS[name], text)


@pytest.fixture(scope="module", autouse=True)
def each_setting_is_solved_once():
    """Every explorer opens with the same 33 solves. The setting and the seed fix its instance."""
    solutions = {}

    def solve(instance, *arguments, **options):
        key = repr((instance.params, arguments, options))
        solutions[key] = solutions.get(key) or iw.solve(instance, *arguments, **options)
        return solutions[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("irswpmec.explorer.outcome.solve", solve)
        yield


@pytest.fixture
def explorer(request, monkeypatch):
    """Painting takes most of the time, so only the tests whose name mentions the picture get one."""
    if "picture" not in request.node.name:
        monkeypatch.setattr(Painter, "png", lambda *_, **__: uuid.uuid4().bytes)
    return iw.explore()


def test_the_code_on_screen_reproduces_the_numbers(explorer, capsys):
    explorer.controls["beta"].value = 2.4
    explorer.controls["circuit_power"].value = "2 nW"
    explorer.method.value = "paper"
    explorer.buttons["New draw"].click()
    names = {}
    exec(html.unescape(re.sub("</?pre>", "", explorer.code.value)), names)
    assert names["params"] == iw.Params(beta_ui=2.4, beta_ia=2.4, circuit_power=2e-9)
    assert names["solution"].energy == explorer.outcome.solutions["with_irs"].energy
    assert names["bound"] == explorer.outcome.bounds["with_irs"]
    printed = capsys.readouterr().out
    on_the_page = re.findall(r"[\d.]+ (?:mJ|W\b|%)", explorer.words.value)
    assert len(on_the_page) == 8 and all(number in printed for number in on_the_page)


def test_pin_compares_and_reset_restores_the_first_picture(explorer):
    first = explorer.picture.value
    explorer.buttons["Pin"].click()
    explorer.controls["n_elements"].value = 60
    assert re.search(r"Pinned \(N = 30\).*% less", explorer.words.value)
    explorer.buttons["Reset"].click()
    assert explorer.buttons["Pin"].description == "Pin"
    assert explorer.outcome.params == iw.Params() and explorer.picture.value == first


def test_a_bad_entry_is_shown_as_text_and_two_explorers_share_nothing(explorer):
    other = iw.explore()
    explorer.controls["eta"].value = "<b>half"
    assert "“Harvesting efficiency” is &#x27;&lt;b&gt;half" in explorer.words.value
    other.controls["tau"].value = 0.2
    assert other.outcome.params == iw.Params(tau=0.2)
    explorer.controls["eta"].value = "0.4"
    assert explorer.outcome.params == iw.Params(eta=0.4)


def test_a_limit_that_only_the_surface_meets_keeps_the_picture(explorer):
    explorer.controls["max_hap_power"].value = "1 W"
    assert list(explorer.outcome.solutions) == ["with_irs"]
    assert "Without the surface, the joint method found no solution within the “HAP power" in explorer.words.value


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("noise_power", "1.24e-12 mW", 1.24e-15),
        ("noise_power", "−120\xa0dBm", 1e-15),
        ("circuit_power", "3µW", 3e-6),
        ("max_hap_power", "0 dBW", 1),
        ("max_hap_power", "None", None),
        ("subband_width", "312.5 kHz", 312500),
        ("block_duration", "10 ms", 0.01),
        ("d1", "11 m", 11),
        ("snr_gap", "10 dB", 10),
        ("task_bits_range", "15 kbit to 20 Kbit", [15000, 20000]),
        ("task_bits_range", "15 to 20 kbit", [15000, 20000]),
        ("task_bits_range", "15000 bit to 20 kbit", [15000, 20000]),
        ("task_bits_range", "20 kbit", [20000, 20000]),
    ],
)
def test_units(name, text, value):
    assert parse_value(name, text) == value


@pytest.mark.parametrize(
    ("name", "text"), [("noise_power", "3 Hz"), ("noise_power", "3 mw"), ("tau", "0,5"), ("task_bits_range", "15,000")]
)
def test_doubtful_text_is_refused(name, text):
    with pytest.raises(ValueError, match=f"{name} is '{text}'"):
        parse_value(name, text)


def test_the_hardware_limits_reach_the_solver(explorer):
    explorer.controls["phase_bits"].value = "2"
    explorer.controls["harvester_sensitivity"].value = "-20 dBm"
    assert explorer.outcome.params == iw.Params(phase_bits=2, harvester_sensitivity=1e-5)
    assert iw.check(explorer.outcome.instance, explorer.outcome.solutions["with_irs"]).feasible


def test_every_parameter_has_a_control_with_a_label_and_a_tooltip(explorer):
    assert {*SLIDERS, *LABELS} == {*FIELDS, "beta"} - {
        "beta_ui",
        "beta_ia",
        "noise_density",
    }  # the noise's box takes one
    for control in explorer.controls.values():
        assert (
            "_" not in control.description
            and len(getattr(control, "tooltip", None) or control.description_tooltip) > 10
        )


def test_the_worse_method_shows_the_smaller_saving(explorer):
    def saving():
        return float(re.search(r"this is ([\d.]+) % less", explorer.words.value)[1])

    joint = saving()
    explorer.method.value = "paper"
    assert saving() < joint
    *_, bar = explorer._dashboard.panels[0].totals
    assert f"Without the surface it costs {bar.get_text()} mJ" in explorer.words.value


def test_the_slider_shows_the_tau_that_was_found_and_then_returns_to_the_users(explorer, monkeypatch):
    monkeypatch.setattr(Curve, "energies", lambda curve: [1.0] * 3 * len(SLIDERS[curve.slider].stops))
    slider = explorer.controls["tau"]
    slider.value, explorer.controls["max_hap_power"].value, explorer.search_tau.value = 0.3, "150 mW", True
    found = explorer.outcome.solutions["with_irs"].tau
    assert slider.value == found != 0.3 and f"{found:.3g}" in slider.description and slider.disabled
    explorer.search_tau.value = False
    assert slider.value == explorer.outcome.params.tau == 0.3 and not slider.disabled


def test_the_curve_follows_the_slider_last_moved(explorer):
    explorer.controls["d1"].value = 9
    panel = explorer._dashboard.curve
    for line, marker, scheme in zip(panel.lines, panel.markers, explorer.outcome.solutions, strict=True):
        expected = [1e3 * iw.solve(iw.draw(iw.Params(d1=d1)), scheme).energy for d1 in line.get_xdata()]
        assert line.get_ydata() == pytest.approx(expected)
        assert marker.get_xydata().tolist() == [[9, 1e3 * explorer.outcome.solutions[scheme].energy]]


def test_during_long_work_the_picture_shows_each_part_when_it_is_ready(explorer, monkeypatch):
    monkeypatch.setattr(widget, "REDRAW", 0)  # all work counts as long
    dashboard, points = explorer._dashboard, []
    monkeypatch.setattr(dashboard._painter, "png", lambda labels: bytes(len(points) + 1))  # painting is slow
    explorer.picture.observe(lambda _: points.append(np.isfinite(dashboard.curve.lines[0].get_ydata()).sum()), "value")
    explorer.controls["beta"].value = 2.4
    assert points == sorted(points) and set(points) == set(range(len(SLIDERS["beta"].stops) + 1))


def test_the_last_picture_is_the_same_on_a_fast_and_a_slow_computer(monkeypatch):
    def picture(patience):
        monkeypatch.setattr(widget, "REDRAW", patience)
        monkeypatch.setattr(widget, "SLOW", patience)
        return iw.explore().picture.value

    assert picture(0) == picture(np.inf)


def test_with_no_elements_the_text_credits_no_surface():
    paper, joint = (Outcome(iw.Params(n_elements=0), method, 0) for method in ("paper", "joint"))
    more = 100 * (paper.solutions["with_irs"].energy / joint.solutions["with_irs"].energy - 1)
    assert f"the paper's takes {more:.1f} % more" in paper.words()
    assert "the surface" not in paper.words() + joint.words()


def test_the_text_and_the_picture_give_a_large_energy_in_one_unit(explorer):
    explorer.controls["circuit_power"].value = "3 mW"
    bar, *_ = explorer._dashboard.panels[0].totals
    assert int(bar.get_text()) > 10_000 and f"costs {int(bar.get_text()):,} mJ" in explorer.words.value


def test_a_pin_leaves_a_ghost_in_every_panel(explorer):
    def ghosts():
        dashboard = explorer._dashboard
        artists = [dashboard.curve.ghosts[0], *(panel.ghost for panel in dashboard.panels)]
        return [len(each.get_xdata() if hasattr(each, "get_xdata") else each.get_paths()) for each in artists]

    assert not any(ghosts())
    explorer.buttons["Pin"].click()
    assert all(ghosts()) and not explorer._dashboard.panels[2].without.get_paths()
    curves = explorer._dashboard.curve
    assert [ghost.get_color() for ghost in curves.ghosts] == [line.get_color() for line in curves.lines]
    assert len({ghost.get_marker() for ghost in curves.ghosts}) == 3


def test_a_pin_that_was_taken_early_gets_its_other_schemes(explorer):
    explorer.outcome = Outcome(iw.Params(tau=0.2), "paper", 0, in_stages=True)
    explorer.buttons["Pin"].click()
    assert len(explorer._dashboard.panels[0].ghost.get_paths()) == 3


def test_the_pinned_line_has_the_words_and_units_of_the_controls():
    changed = iw.Params(n_elements=2, max_hap_power=50, task_bits_range=(1e3, 2e3), d1=9, subband_width=312400)
    now, pinned = (Outcome(params, "joint", 0, in_stages=True) for params in (changed, iw.Params(n_elements=2)))
    expected = "d₁ = 11 m, HAP power limit not set, Sub-band width = 312500 Hz, Task size = 15000 to 20000 bit"
    assert f"Pinned ({expected})" in now.versus(pinned)


def test_a_search_that_only_reaches_the_end_of_its_range_says_so():
    without, limited = (iw.Params(n_elements=2, max_hap_power=limit) for limit in (None, 50))
    assert "needs a “HAP power limit”" in Outcome(without, "paper", 0, search_tau=True, in_stages=True).caution()
    assert not Outcome(limited, "paper", 0, search_tau=True, in_stages=True).caution()


def test_a_range_with_a_hyphen_is_shown_the_form_that_works():
    with pytest.raises(ValueError, match="Write a range as 15000 to 20000"):
        parse_value("task_bits_range", "15000-20000")


def test_no_axis_repeats_a_tick_when_the_surface_is_too_far_to_matter(explorer):
    explorer.controls["cell_radius"].value = "1 km"
    for axes in explorer._dashboard.figure.axes:
        ticks = [tick.label1.get_text() for tick in axes.yaxis._update_ticks()]
        assert len(set(ticks)) == len(ticks) > 1


def test_curves_between_10_and_14_mj_have_ticks(explorer):
    explorer.controls["vartheta"].value = 2e-7
    explorer.controls["n_elements"].value = 40
    (axes,) = (each for each in explorer._dashboard.figure.axes if each.get_yscale() == "log")
    energies = np.concatenate([line.get_ydata() for line in axes.lines])
    assert 9 < energies.min() < energies.max() < 20
    assert sum(energies.min() <= tick <= energies.max() for tick in axes.get_yticks()) >= 2


@pytest.mark.parametrize("name", SLIDERS)
def test_no_text_leaves_the_picture_or_overprints_at_a_sliders_ends(explorer, name):
    figure = explorer._dashboard.figure
    if name == "n_elements":
        explorer.buttons["Pin"].click()
    for end in (SLIDERS[name].stops[0], SLIDERS[name].stops[-1]):
        explorer.controls[name].value = end
        legends = [legend for legend in (*figure.legends, figure.axes[0].get_legend()) if legend.get_visible()]
        texts = [text for legend in legends for text in legend.texts]
        for axes in figure.axes:
            texts += [*axes.texts, axes._left_title, axes.xaxis.label]
            texts += [tick.label1 for axis in (axes.xaxis, axes.yaxis) for tick in axis._update_ticks()]
        boxes = [
            (text.get_text(), text.get_window_extent()) for text in texts if text.get_visible() and text.get_text()
        ]
        for index, (text, box) in enumerate(boxes):
            assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max), text
            assert not [(text, other) for other, place in boxes[:index] if box.overlaps(place)]


def test_axes_hold_still_until_the_data_leave_them():
    limits = steady_limits(None, [1, 2, np.nan], 0.25)
    assert steady_limits(limits, [1.2, 2.1], 0.25) == limits
    assert steady_limits(limits, [1, 3], 0.25)[1] > 3


def test_at_rest_the_axes_fit_the_data_whatever_came_before(explorer):
    def limits():
        return [(axes.get_xlim(), axes.get_ylim()) for axes in explorer._dashboard.figure.axes]

    explorer.controls["tau"].value = 0.1 + explorer.controls["tau"].step
    explorer.controls["tau"].value = 0.1
    before = limits()
    for tau in (0.95, 0.8, 0.5, 0.1):
        explorer.controls["tau"].value = tau
        longest_bar = 1e3 * max(solution.energy for solution in explorer.outcome.solutions.values())
        assert 0.6 < longest_bar / explorer._dashboard.panels[0].axes.get_xlim()[1] < 1
    assert limits() == before


def test_a_new_job_replaces_what_is_left_of_the_old_one():
    done, work = [], LatestWork()

    async def drag():
        finished = asyncio.Event()

        def job(name):
            for piece in range(3):
                done.append((name, piece))
                if name == "first":
                    work.run_soon(job("skipped"))
                    work.run_soon(job("last"))
                yield
            finished.set()

        work.run_soon(job("first"))
        await finished.wait()

    asyncio.run(drag())
    assert done == [("first", 0), ("last", 0), ("last", 1), ("last", 2)]


@pytest.mark.parametrize(
    ("changes", "tau", "hap_power", "is_doubted"),
    [
        ({}, 0.001, 55, True),
        ({"max_hap_power": 200}, 0.001, 55, True),
        ({"max_hap_power": 55.1}, 0.001, 55, False),
        ({"circuit_power": 1e-6}, 0.3, 5, False),
    ],
)
def test_a_search_that_stops_short_by_luck_gets_a_caution(changes, tau, hap_power, is_doubted):
    outcome = Outcome(iw.Params(n_elements=2, **changes), "joint", 0, in_stages=True)
    found = outcome.solutions["with_irs"]
    wet_power = found.wet_power * hap_power / found.hap_power
    outcome.solutions["with_irs"] = dataclasses.replace(found, tau=tau, wet_power=wet_power)
    assert not outcome.caution()
    outcome.search_tau = True
    assert ("no optimum" in outcome.caution()) == is_doubted


def test_the_number_beside_a_slider_follows_it_and_cannot_be_edited(explorer):
    explorer.controls["d1"].value = 9.5
    assert explorer.readouts["d1"].value == "9.5" and not any(explorer.controls[name].readout for name in SLIDERS)
    explorer.controls["task_bits_range"].value = "25 to 20 kbit"
    assert explorer.outcome is None and "put the lower end first" in explorer.words.value

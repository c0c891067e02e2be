import html
import re

import pytest

import irswpmec as iw
from irswpmec.model.units import parse_value


@pytest.fixture
def explorer():
    return iw.explore()


def test_the_code_on_screen_reproduces_the_numbers(explorer):
    explorer.controls["beta"].value = 2.4
    explorer.controls["circuit_power"].value = "2 nW"
    explorer.method.value = "paper"
    explorer.buttons["New draw"].click()
    names = {}
    exec(html.unescape(re.sub("</?pre>", "", explorer.code.value)), names)
    assert names["params"] == iw.Params(beta_ui=2.4, beta_ia=2.4, circuit_power=2e-9)
    assert names["solution"].energy == explorer.outcome.solutions["with_irs"].energy
    assert names["bound"] == explorer.outcome.bounds["with_irs"]


def test_pin_compares_and_reset_restores_the_first_picture(explorer):
    first = explorer.picture.value
    explorer.buttons["Pin"].click()
    explorer.controls["n_elements"].value = 60
    assert re.search(r"Pinned \(n_elements = 30\).*% less", explorer.words.value)
    explorer.buttons["Pin"].click()
    explorer.buttons["Reset"].click()
    assert explorer.outcome.params == iw.Params() and explorer.picture.value == first


def test_a_bad_entry_is_shown_as_text_and_two_explorers_share_nothing(explorer):
    other = iw.explore()
    explorer.controls["eta"].value = "<b>half"
    assert "eta is &#x27;&lt;b&gt;half" in explorer.words.value
    other.controls["tau"].value = 0.2
    assert other.outcome.params == iw.Params(tau=0.2)
    explorer.controls["eta"].value = "0.4"
    assert explorer.outcome.params == iw.Params(eta=0.4)


def test_a_limit_that_only_the_surface_meets_keeps_the_picture(explorer):
    explorer.controls["max_hap_power"].value = "1 W"
    assert list(explorer.outcome.solutions) == ["with_irs"]
    assert "Without it, max_hap_power of 1 W cannot be met" in explorer.words.value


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

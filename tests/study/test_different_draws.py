"""A mean that leaves out failed draws must not stand beside a complete one without a warning and a mark."""

import re

import numpy as np
import pandas as pd
import pytest

import irswpmec as iw
from irswpmec.display.curves import plot_as_printed

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SMALL = iw.Params(n_elements=4, n_subbands=4, n_devices=2)


@pytest.fixture(scope="module")
def blocked():
    """A sweep in which one device has no direct link on two of six draws."""
    rng = np.random.default_rng(1)
    d, v = (rng.normal(size=shape) + 1j * rng.normal(size=shape) for shape in [(6, 3, 16), (6, 3, 16, 5)])
    d[:2, 1] = 0
    layout = "direct=d(draw,device,subband) cascade=v(draw,device,subband,element)"
    channels = iw.load_channels({"d": 3e-4 * d, "v": 3e-5 * v}, layout)
    return iw.sweep(iw.Params(), "tau", [0.1, 0.2], channels=channels, jobs=1, cache=False)


@pytest.mark.parametrize("handled", [lambda table: table, pd.DataFrame.dropna], ids=["whole", "failures dropped"])
def test_the_warning_names_the_series_and_its_cure_restores_the_ranking(blocked, handled):
    table = handled(blocked)
    with pytest.warns(UserWarning, match="leaves out its hardest draws") as caught:
        energy = iw.summarise(table).query("tau == 0.1").set_index("scheme").energy
    (message,) = (str(warning.message) for warning in caught)
    assert re.findall(r"scheme '(\w+)' with method 'joint' at tau = (\S+) has 4 of 6", message) == [
        ("without_irs", "0.1"),
        ("without_irs", "0.2"),
    ]
    assert energy.with_irs > energy.without_irs and caught[0].filename == __file__

    names = {"table": table, "summarise": iw.summarise}
    exec(re.search("set (.*), and use", message)[1], names)
    cured = eval(message.rpartition("and use ")[2], names).query("tau == 0.1").set_index("scheme").energy
    expected = blocked.query("tau == 0.1 and draw >= 2").groupby("scheme").energy.mean()
    assert cured.with_irs < cured.without_irs and cured.to_dict() == pytest.approx(expected.to_dict())


def test_the_plot_rings_those_points_and_names_their_series(blocked):
    with pytest.warns(UserWarning, match="different draws"):
        summary = iw.summarise(blocked)
    for figure in (iw.plot_sweep(summary), plot_as_printed(summary.assign(method="paper"))):
        (rings,) = (each for each in figure.axes[0].collections if each.get_label() == "Mean over fewer draws")
        expected = summary.query("scheme == 'without_irs'")
        np.testing.assert_allclose(rings.get_offsets(), np.column_stack([expected.tau, 1e3 * expected.energy]))
        title = figure.legends[0].get_title().get_text()
        assert "4 of 36 runs failed" in title and "Without IRS" in title and "RandPhase" not in title
        figure.draw_without_rendering()
        assert figure.legends[0].get_window_extent().width < figure.bbox.width


def table_of(failed_draws):
    """A sweep of four draws, in which each method fails on the given ones."""
    rows = [
        (0.1, "with_irs", method, draw, *[np.nan if draw in failed else 1.0 + draw] * 3)
        for method, failed in failed_draws.items()
        for draw in range(4)
    ]
    return pd.DataFrame(rows, columns=["tau", "scheme", "method", "draw", "energy", "wet_energy", "hap_power"])


def test_equally_many_failures_on_other_draws_warn_too():
    with pytest.warns(UserWarning, match="method 'a' .* 3 of 4; .* method 'b' .* 3 of 4"):
        iw.summarise(table_of({"a": [0], "b": [3]}))


@pytest.mark.parametrize("failed_draws", [{"a": [], "b": []}, {"a": [2], "b": [2]}, {"a": [], "b": range(4)}], ids=str)
def test_means_over_the_same_draws_do_not_warn(failed_draws):
    assert iw.summarise(table_of(failed_draws)).failed.tolist() == list(map(len, failed_draws.values()))


def test_sweep_means_warns_when_a_power_limit_flatters_a_part_of_the_curve():
    with pytest.warns(UserWarning) as caught:
        iw.sweep_means(SMALL, "max_hap_power", [30, 1e9], 12, schemes="without_irs", jobs=1)
    (message,) = (str(each.message) for each in caught if "different draws" in str(each.message))
    assert re.findall(r"max_hap_power = (\S+) has", message) == ["30.0"]


def test_the_warning_counts_the_draws_that_were_run_even_if_no_series_solved_them():
    with pytest.warns(UserWarning, match="method 'a' .* has 1 of 4"):
        iw.summarise(table_of({"a": [0, 1, 2], "b": [0, 1]}))

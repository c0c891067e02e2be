"""A point with a failed draw has no mean. `skip_failed` compares all series on the draws that they all solved."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import irswpmec as iw

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SMALL = iw.Params(n_elements=4, n_subbands=4, n_devices=2)
ESTIMATES = r"energy|power|saving"


@pytest.fixture(scope="module")
def blocked():
    """A sweep in which one device has no direct link on two of six draws."""
    rng = np.random.default_rng(1)
    d, v = (rng.normal(size=shape) + 1j * rng.normal(size=shape) for shape in [(6, 3, 16), (6, 3, 16, 5)])
    d[:2, 1] = 0
    layout = "direct=d(draw,device,subband) cascade=v(draw,device,subband,element)"
    channels = iw.load_channels({"d": 3e-4 * d, "v": 3e-5 * v}, layout)
    return iw.sweep(iw.Params(), "tau", [0.1, 0.2], channels=channels, effort=0.2, jobs=1, cache=False)


def test_a_failed_draw_spoils_the_mean_and_the_saving_of_its_point_alone(blocked):
    with pytest.warns(UserWarning, match="4 of 36 draws failed.*'without_irs': InfeasibleError: no signal") as caught:
        summary = iw.summarise(blocked, ("with_irs", "joint"))
        against_the_failed = iw.summarise(blocked, ("without_irs", "joint"))
    is_missing = summary.filter(regex=ESTIMATES).isna()
    assert is_missing.eq(summary.scheme == "without_irs", axis=0).all(axis=None) and caught[0].filename == __file__
    assert against_the_failed.filter(like="saving").isna().all(axis=None)


@pytest.mark.parametrize("handled", [lambda table: table, pd.DataFrame.dropna], ids=["whole", "failures dropped"])
def test_the_cure_in_the_warning_gives_the_means_of_the_common_draws(blocked, handled):
    with pytest.warns(UserWarning) as caught:
        iw.summarise(handled(blocked))
    cured = eval(str(caught[0].message).rpartition("use: ")[2], {"table": handled(blocked), "summarise": iw.summarise})
    expected = blocked.query("draw >= 2").groupby(["tau", "scheme"], sort=False).energy.mean()
    assert cured.energy.tolist() == pytest.approx(expected.tolist()) and set(cured.draws) == {4}


def test_the_plot_leaves_those_points_out_and_names_their_series(blocked):
    with pytest.warns(UserWarning, match="no mean"):
        summary = iw.summarise(blocked)
    with_the_survivors_mean = pd.read_csv(io.StringIO(summary.fillna(1e-3).to_csv()))  # as version 1 stored it
    for figure in map(iw.plot_sweep, (summary, with_the_survivors_mean)):
        assert [np.isnan(line.get_ydata()).all() for line in figure.axes[0].lines] == [False, False, True]
        title = figure.legends[0].get_title().get_text()
        assert "4 of 36 runs failed" in title and "Without IRS" in title and "RandPhase" not in title


def table_of(failed_draws):
    """A sweep of five draws, in which each method fails on the given ones."""
    rows = [
        (0.1, "with_irs", str(method), draw, *[np.nan if draw in failed else (1.0 + method) * 2**draw] * 3)
        for method, failed in enumerate(failed_draws)
        for draw in range(5)
    ]
    return pd.DataFrame(rows, columns=["tau", "scheme", "method", "draw", "energy", "wet_energy", "hap_power"])


@given(st.lists(st.sets(st.integers(0, 4), max_size=2), min_size=1, max_size=3))
def test_skip_failed_keeps_what_all_solved_and_ignores_a_series_that_solved_nothing(failed_draws):
    common = set(range(5)).difference(*failed_draws)
    assume(common)
    summary = iw.summarise(table_of([*failed_draws, range(5)]), "0", skip_failed=True)
    mean = np.mean([2**draw for draw in common])
    factors = [*range(1, len(failed_draws) + 1), np.nan]
    np.testing.assert_allclose(summary.energy, mean * np.array(factors))
    np.testing.assert_allclose(summary.saving, 100 - 100 * np.array(factors), atol=1e-9)


def test_skip_failed_refuses_a_table_with_no_common_draw():
    with pytest.raises(ValueError, match="no draw was solved by every series"):
        iw.summarise(table_of([{0, 1, 2}, {3, 4}]), skip_failed=True)


def test_sweep_means_gives_no_mean_either_and_points_to_sweep():
    with pytest.warns(UserWarning, match=r"of 24 draws failed.*InfeasibleError.*summarise\(sweep.*skip_failed=True"):
        means = iw.sweep_means(SMALL, "max_hap_power", [30, 1e9], 12, schemes="without_irs", jobs=1, baseline="joint")
    assert 0 < means.failed[0] < 12 and means.failed[1] == 0
    assert means.filter(regex=ESTIMATES).drop(columns="max_hap_power").isna().eq([True, False], axis=0).all(axis=None)

"""Where rare draws decide a mean, it gets no interval. Where it is infinite, none is given."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import irswpmec as iw
from irswpmec.model.channel import draw_many
from irswpmec.study.tails import offloading_share

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SMALL = iw.Params(n_elements=2, n_subbands=4, n_devices=2)


def reloaded(table):
    """From a CSV file with a space after each separator."""
    return pd.read_csv(io.StringIO(table.to_csv(sep=";").replace(";", "; ")), sep=";")


def ranges(least, most):
    return st.lists(st.sampled_from(np.linspace(least, most, 7).tolist()), min_size=2, max_size=2).map(sorted)


@given(bits=ranges(1010, 2510), work=ranges(350, 650), devices=st.integers(1, 4), tau=st.sampled_from([0.1, 0.3]))
@example(bits=(1000, 1850), work=(400, 500), devices=3, tau=0.1)
def test_the_share_of_draws_that_must_offload_is_that_of_many_draws(bits, work, devices, tau):
    sizes = {"n_devices": devices, "n_subbands": 1, "n_elements": 0, "direct_taps": 1}
    params = iw.Params(task_bits_range=bits, cycles_per_bit_range=work, tau=tau, **sizes)
    *_, task_bits, cycles_per_bit = draw_many(params, 0, 10_000)
    counted = np.mean((task_bits * cycles_per_bit > (1 - tau) * 1e6).any(axis=1))
    assert offloading_share(params) == pytest.approx(counted, abs=1e-3 + 0.04 * np.sqrt(counted * (1 - counted)))


def summarised(*arguments, baseline, **options):
    return iw.summarise(reloaded(iw.sweep(*arguments, **options)), baseline)


@pytest.mark.parametrize("means_of", [iw.sweep_means, summarised])
def test_rare_offloading_gets_an_interval_only_from_the_draws_that_the_warning_asks_for(means_of):
    arguments = SMALL, "task_bits_range", [(1000, 2350), (15e3, 2e4)]
    options = {"schemes": "without_irs", "methods": "paper", "jobs": 1, "baseline": "paper"}
    with pytest.warns(UserWarning, match=r"seldom offload.*draws=\d+ at task_bits_range = \(1000, 2350\)$") as caught:
        few = means_of(*arguments, 5, **options)
    assert few.energy.notna().all() and few.filter(regex="_low|_high").isna().eq([True, False], axis=0).all(axis=None)
    needed = int(re.search(r"draws=(\d+)", str(caught[0].message))[1])
    assert needed == np.ceil(15 / offloading_share(SMALL.replace(task_bits_range=(1000, 2350))))
    assert means_of(*arguments[:2], [(1000, 2350)], needed, **options).notna().all(axis=None)


def test_an_infinite_mean_is_not_given_also_from_a_joined_csv_file():
    options = {"draws": 3, "schemes": ["with_irs", "without_irs"], "effort": 0.2, "jobs": 1}
    with pytest.warns(UserWarning, match="infinite"):
        one_tap = iw.sweep(SMALL, "direct_taps", [1], **options)
    without_the_notes = one_tap.drop(columns=["infinite_mean", "draws_needed"])
    table = reloaded(pd.concat([without_the_notes, one_tap, iw.sweep(SMALL, "direct_taps", [4], **options)]))
    with pytest.warns(UserWarning, match="some means are infinite|no interval") as caught:
        summary, figure = iw.summarise(table, ("without_irs", "joint")), iw.plot_sweep(table)
    assert summary.energy.isna().tolist() == [False, True, False, False]
    assert summary.saving.isna().tolist() == [True, True, False, False]
    assert np.isnan(figure.axes[0].lines[1].get_ydata()).tolist() == [True, False]
    assert re.search("infinite.*Without IRS", figure.legends[0].get_title().get_text())
    message = next(str(each.message) for each in caught if "medians" in str(each.message))
    medians = eval(message.rpartition("medians: ")[2], {"table": one_tap})
    assert medians[1, "without_irs", "joint"] == pytest.approx(sorted(one_tap.energy[3:])[1])

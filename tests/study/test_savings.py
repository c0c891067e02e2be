"""A user's method beside a built-in one: the same kind of mean, the saving, and a fair RandPhase."""

import io

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st

import irswpmec as iw
from irswpmec.study import means, statistics, sweeps

SMALL = iw.Params(n_elements=4, n_subbands=4, n_devices=2)
SAVINGS = [f"{saving}{end}" for saving in ("saving", "wet_saving") for end in ("", "_low", "_high")]


def table_of(energies, name="tau", value=0.1):
    """A sweep's table from the energies of each (scheme, method). The WET energy is 1 less."""
    rows = [(value, *series, draw, x, x - 1, x) for series, sample in energies.items() for draw, x in enumerate(sample)]
    return pd.DataFrame(rows, columns=[name, "scheme", "method", "draw", "energy", "wet_energy", "hap_power"])


ENERGIES = {
    ("with_irs", "old"): [2.0, 10, 8],
    ("with_irs", "new"): [2.0, 4, 9],
    ("without_irs", "old"): [30.0, 6, 4],
    ("without_irs", "new"): [35.0, 9, 6],
}


def test_a_label_compares_within_each_scheme_and_a_pair_with_one_series():
    table = table_of(ENERGIES)
    by_label = iw.summarise(table, baseline="old")
    assert by_label.saving.tolist() == pytest.approx([0, 25, 0, -25])
    assert by_label.wet_saving.tolist() == pytest.approx([0, 500 / 17, 0, -1000 / 37])
    assert iw.summarise(table, baseline=("without_irs", "old")).saving.tolist() == pytest.approx([50, 62.5, 0, -25])
    assert list(by_label)[-6:] == SAVINGS and by_label.drop(columns=SAVINGS).equals(iw.summarise(table))


@pytest.mark.parametrize("values", [(0.3, 0.1), (None, 2)])
def test_each_value_has_its_own_baseline_also_in_a_shuffled_file(values):
    other = ENERGIES | {("with_irs", "old"): [3.0, 7, 50]}
    table = pd.concat([table_of(each, "max_hap_power", v) for each, v in zip((other, ENERGIES), values, strict=True)])
    shuffled = pd.read_csv(io.StringIO(table.sample(frac=1, random_state=0).to_csv()))
    found, expected = (iw.summarise(each, "old").sort_values("saving", kind="stable") for each in (shuffled, table))
    assert found.saving.tolist() == pytest.approx([-25, -25, 0, 0, 0, 0, 25, 75])
    np.testing.assert_allclose(found[SAVINGS], expected[SAVINGS])


def test_the_plain_interval_is_the_paired_bootstrap():
    baseline = np.random.default_rng(0).lognormal(size=30)
    energy = baseline * np.linspace(0.7, 1.1, 30)
    expected = scipy.stats.bootstrap(
        (energy, baseline), lambda a, b: 100 * (1 - a.mean() / b.mean()), paired=True, n_resamples=2000,
        method="percentile", rng=1,
    ).confidence_interval  # fmt: skip
    assert statistics.bootstrap_saving(energy, baseline)[1:] == pytest.approx(expected, abs=0.6)


def test_without_skew_and_against_a_constant_baseline_the_precise_interval_is_students():
    scores = np.array([10.0, 13, 15, 18])
    low, high = scipy.stats.ttest_1samp(scores, 0).confidence_interval()
    assert means.saving_of_scores(scores, np.full(4, 20.0)) == pytest.approx((30, 100 - 5 * high, 100 - 5 * low))
    assert means.mean_of_scores(scores) == pytest.approx((14, low, high))


@pytest.mark.parametrize("side", [1, -1])
def test_the_precise_interval_reaches_into_a_long_tail(side):
    """The mean of an exponential distribution is 1. Student's interval misses it too often, and mostly on one side."""
    studies = 5 + side * (np.random.default_rng(0).exponential(size=(2000, 30)) - 1)
    _, low, high = np.transpose([means.saving_of_scores(study, np.full(30, 10.0)) for study in studies])
    student = scipy.stats.ttest_1samp(studies, 5, axis=1)
    assert np.mean(student.pvalue > 0.05) < 0.935 < 0.945 < np.mean((low < 50) & (high > 50)) < 0.965


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.lists(st.floats(1e-6, 1e3), min_size=2, max_size=9), st.floats(0.01, 5))
def test_luck_that_both_series_share_leaves_no_doubt(baseline, ratio):
    for estimate in (means.saving_of_scores, statistics.bootstrap_saving):
        assert estimate(ratio * np.array(baseline), np.array(baseline)) == pytest.approx(
            [100 - 100 * ratio] * 3, abs=1e-9
        )


@pytest.mark.parametrize("baseline", ["paper", ("random_phase", "joint"), ("joint", "with_irs"), ("joint",)])
def test_an_unknown_baseline_is_refused_before_any_work(baseline, monkeypatch):
    monkeypatch.setattr(means, "run_trials", None)
    with pytest.raises(ValueError, match=r"the series are \[\('with_irs', 'joint'\)\]"):
        iw.sweep_means(SMALL, "tau", [0.1], schemes="with_irs", baseline=baseline)
    with pytest.raises(ValueError, match=r"the series are .*\('without_irs', 'new'\)"):
        iw.summarise(table_of(ENERGIES), baseline)


def test_a_scheme_in_which_the_baseline_did_not_run_gets_no_saving():
    with pytest.warns(UserWarning, match="did not run for 'without_irs' at tau = 0.1"):
        summary = iw.summarise(table_of(ENERGIES).query("scheme == 'with_irs' or method == 'new'"), "old")
    assert summary.saving.isna().tolist() == [False, False, True]


def test_draws_that_cannot_be_paired_are_refused_with_a_cure():
    first, second = table_of(ENERGIES), table_of({series: 2 * np.array(x) for series, x in ENERGIES.items()})
    with pytest.raises(ValueError, match=r"twice.*Only if the cause is two seeds") as error:
        iw.summarise(pd.concat([first, second]), "old")
    renumbered = eval(str(error.value).rpartition(": ")[2], {"table": second})
    assert iw.summarise(pd.concat([first, renumbered]), "old").saving.max() == 25
    with pytest.raises(ValueError, match="column 'draw'"):
        iw.summarise(first.drop(columns="draw"), "old")


def paper_again(instance, scheme, seed):
    return iw.solve(instance, scheme, "paper", seed)


def fails_once(instance, scheme, seed):
    if scheme == "without_irs" and seed[1] % 2**31 == 3:
        raise iw.InfeasibleError("too hard")
    return paper_again(instance, scheme, seed)


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_same_algorithm_gets_the_same_mean_whoever_wrote_it():
    options = {"schemes": "without_irs", "jobs": 1}
    alone = iw.sweep_means(SMALL, "d1", [11], 10, methods="paper", **options)
    both = iw.sweep_means(SMALL, "d1", [11], 10, methods=["paper", paper_again], baseline="paper", **options)
    for column in ("energy", "energy_low", "wet_energy_high"):
        assert both[column].tolist() == pytest.approx([alone[column].item()] * 2, rel=1e-9)
    np.testing.assert_allclose(both[SAVINGS], 0, atol=1e-9)


def test_one_failure_takes_the_mean_and_the_saving_from_that_series_alone():
    options = {"schemes": sweeps.SCHEMES[1:], "methods": ["paper", fails_once], "jobs": 1}
    with pytest.warns(UserWarning, match="1 of 40 draws failed"):
        summary = iw.sweep_means(SMALL, "d1", [11], 10, **options, baseline=("without_irs", "paper"))
    assert summary.energy.isna().tolist() == summary.saving.isna().tolist() == [False, False, False, True]
    assert summary.saving[0] == pytest.approx(100 * (1 - summary.energy[0] / summary.energy[1]))

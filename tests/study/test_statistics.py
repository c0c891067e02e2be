"""The statistics, on small samples whose answers can be worked out by hand."""

import io

import numpy as np
import pandas as pd
import pytest

import irswpmec as iw
from irswpmec.study.statistics import bootstrap, by_draw, median_saving, saving

ENERGY, BASELINE = np.array([1.0, 1.0, 2.0]), np.array([2.0, 10.0, 8.0])  # savings of 50, 90 and 75 %


def test_a_saving_compares_means_and_the_median_saving_takes_the_middle_draw():
    assert saving(ENERGY, BASELINE) == pytest.approx(80)
    assert median_saving(ENERGY, BASELINE) == pytest.approx(75)
    assert saving(np.column_stack([ENERGY, 2 * ENERGY]), BASELINE[:, None]) == pytest.approx([80, 60])


def test_a_draw_that_failed_in_either_sample_is_left_out_of_both():
    assert bootstrap(saving, np.r_[ENERGY, np.nan, 5], np.r_[BASELINE, 99, np.nan]).value == pytest.approx(80)
    assert bootstrap(np.mean, np.r_[BASELINE, np.nan]).value == pytest.approx(20 / 3)
    assert np.isnan(bootstrap(np.mean, np.array([np.nan]))).all()


@pytest.mark.filterwarnings("ignore:these means are over different draws", "ignore:1 of 6 draws failed")
def test_a_summary_averages_each_column_of_each_series_and_counts_its_failures():
    table = pd.DataFrame(
        [(0.1, "with_irs", "paper", draw, x, x / 2, 3 * x) for draw, x in enumerate([1, 2, 9, np.nan])]
        + [(0.1, "with_irs", "joint", draw, x, x / 4, 5 * x) for draw, x in enumerate([4, 12])],
        columns=["tau", "scheme", "method", "draw", "energy", "wet_energy", "hap_power"],
    )
    summary = iw.summarise(table)
    expected = [[4, 1, np.nan, np.nan, np.nan], [2, 0, 8, 2, 40]]
    np.testing.assert_array_equal(summary[["draws", "failed", "energy", "wet_energy", "hap_power"]], expected)
    assert summary.loc[1, ["energy_low", "energy_high"]].tolist() == [4, 12]
    assert by_draw(table[::-1], "with_irs", "joint", "wet_energy").tolist() == [[1], [3]]


@pytest.mark.filterwarnings("ignore:.* draws failed")
@pytest.mark.parametrize("name", ["tau", "max_hap_power", "phase_bits"])
@pytest.mark.slow
def test_nullable_types_give_the_same_summary_and_plot(name):
    values = {"tau": [0.1, 0.2], "max_hap_power": [None, 12.0], "phase_bits": [None, 2]}[name]
    small = iw.Params(n_elements=4, n_subbands=4, n_devices=2, max_hap_power=12)
    table = iw.sweep(small, name, values, 8, schemes="without_irs", jobs=1)
    expected = iw.summarise(table)
    assert 0 < expected.failed.max() < 8
    reloaded = pd.read_csv(io.StringIO(table.to_csv(index=False)), dtype_backend="numpy_nullable")
    for nullable in (table.convert_dtypes(), reloaded):
        pd.testing.assert_frame_equal(iw.summarise(nullable), expected, check_dtype=False)
    for nullable in (reloaded, expected.convert_dtypes()):
        (line,) = iw.plot_sweep(nullable).axes[0].lines
        np.testing.assert_allclose(np.sort(line.get_ydata()), np.sort(1e3 * expected.energy))

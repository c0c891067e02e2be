"""Tables that were joined from several sweeps give the right numbers, or name the cause."""

import io

import numpy as np
import pandas as pd
import pytest

import irswpmec as iw

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
COLUMNS = ["scheme", "method", "draw", "energy", "wet_energy", "hap_power"]


def sweep_of(energies, name="n_elements", values=(10, 30), draws=3):
    """A made-up sweep. Each method has its energy in mJ, times a factor for the draw."""
    rows = [
        (value, "with_irs", method, draw, *[1e-3 * energy * (1 + draw / 7)] * 3)
        for value in values
        for method, energy in energies.items()
        for draw in range(draws)
    ]
    return pd.DataFrame(rows, columns=[name, *COLUMNS])


def test_a_second_parameter_is_named_and_renumbering_is_not_advised():
    sweeps = {K: sweep_of({"paper": K, "mine": K - 1}) for K in (2, 3)}
    joined = pd.concat([table.assign(K=K, note="same") for K, table in sweeps.items()])
    summaries = pd.concat([iw.summarise(table).assign(K=K) for K, table in sweeps.items()])
    for function, table in [(iw.summarise, joined), (iw.plot_sweep, joined), (iw.plot_sweep, summaries)]:
        with pytest.raises(ValueError, match=r"twice at n_elements = 10.*columns \['K'\].*second parameter"):
            function(table)
    with pytest.raises(ValueError, match=r"\['K'\]") as error:
        iw.summarise(joined, baseline="paper")
    assert "renumber" not in str(error.value)
    labelled = eval(str(error.value).rpartition("as in: ")[2], {"table": sweeps[2]})
    means = iw.summarise(pd.concat([labelled, sweeps[3]])).groupby("method").energy.mean()
    assert (7e3 / 8 * means).to_dict() == pytest.approx({"paper, K = 2": 2, "mine, K = 2": 1, "paper": 3, "mine": 2})


def test_a_file_that_cut_digits_is_among_the_causes():
    table = sweep_of({"joint": 1})
    cut = pd.read_csv(io.StringIO(table.to_csv(index=False, float_format="%.3g")))
    noise = pd.concat([sweep_of({"joint": size}, "noise_power", [size * 1e-15]) for size in (1, 2)], ignore_index=True)
    for damaged in (pd.concat([table, cut]), pd.read_json(io.StringIO(noise.to_json()))):
        with pytest.raises(ValueError, match="two seeds, or a file that cut digits"):
            iw.summarise(damaged)


def test_a_summary_may_repeat_a_point_with_the_same_numbers():
    summary = iw.summarise(sweep_of({"joint": 1}))
    (line,) = iw.plot_sweep(pd.concat([summary, pd.read_csv(io.StringIO(summary.to_csv()))])).axes[0].lines
    assert set(line.get_ydata().round(6)) == {round(8 / 7, 6)}


@pytest.mark.parametrize("fresh_values", [(10, 30), (30, 50)])
def test_labels_that_a_csv_file_made_numbers_keep_their_savings(fresh_values):
    saved = pd.read_csv(io.StringIO(sweep_of({"1": 4, "2": 3}).to_csv()))
    summary = iw.summarise(pd.concat([saved, sweep_of({"1": 4, "2": 3, "3": 1}, values=fresh_values)]), baseline="1")
    assert summary.saving.tolist() == pytest.approx(summary.method.map({"1": 0, "2": 25, "3": 75}).tolist())
    assert set(summary.draws) == {3}


def test_one_draw_gives_no_interval():
    summary = iw.summarise(sweep_of({"paper": 4, "mine": 3}, draws=1), baseline="paper")
    assert np.isnan(summary.filter(regex="_low|_high")).all(axis=None) and summary.saving.max() == pytest.approx(25)


def test_spaces_around_a_label_split_no_series():
    table = sweep_of({"paper": 4, "mine": 3}, "dft", ["unitary"])
    spaced = table.copy()
    spaced.loc[::2, ["dft", "scheme", "method"]] += " "
    spaced.loc[1, "method"] = "\xa0paper"
    spaced = pd.read_csv(io.StringIO(spaced.rename(columns={"method": " method"}).to_csv()))
    pd.testing.assert_frame_equal(iw.summarise(spaced, "paper"), iw.summarise(table, "paper"))

import dataclasses
import os

import joblib
import numpy as np
import pandas as pd
import pytest
import scipy.stats

import irswpmec as iw
from irswpmec.reproduction import claims
from irswpmec.study import sweeps
from irswpmec.study.statistics import Estimate, bootstrap, bootstrap_mean, saving
from irswpmec.study.trials import Trial, run_trials

SMALL = iw.Params(n_elements=4, n_subbands=4, n_devices=2)


@pytest.mark.slow
def test_rows_are_direct_solves_whatever_the_number_of_workers():
    options = {"methods": "paper", "seed": 5, "cache": False}
    serial, parallel = (iw.sweep(SMALL, "beta", [2.0, 3.0], 2, **options, jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(serial, parallel, check_exact=True)
    assert len(serial) == 2 * 3 * 2
    instance = iw.draw(SMALL.replace(beta_ui=3, beta_ia=3), (5, 1))
    row = serial.query("beta == 3 and scheme == 'with_irs' and draw == 1")
    assert row.energy.item() == pytest.approx(iw.solve(instance, method="paper", seed=(5, 1)).energy, rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(("jobs", "in_workers"), [(None, [True, False]), (1, [False, False])])
def test_by_default_only_our_own_measures_go_to_workers(jobs, in_workers, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "2")  # conftest.py allows one core
    if joblib.cpu_count() < 2:
        pytest.skip("this computer has one core")

    def measure(instance, seed):
        return {"process": os.getpid()}

    table = run_trials([Trial({}, SMALL, measure, built_in) for built_in in (True, False)], 1, jobs=jobs, cache=False)
    assert (table.process != os.getpid()).tolist() == in_workers


def test_failed_draws_stay_in_the_table_and_show_in_the_plot():
    table = iw.sweep(SMALL, "n_devices", [2, 5], 2, schemes="without_irs", methods="paper", jobs=1)
    assert table.energy.isna().tolist() == [False, False, True, True]
    assert table.error.str.contains("5 devices need to offload").tolist() == [False, False, True, True]
    assert "2 of 4 runs failed" in iw.plot_sweep(table).legends[0].get_title().get_text()


@pytest.mark.filterwarnings("ignore:the run goes on")
def test_an_infeasible_solution_does_not_count(monkeypatch):
    def underpowered(*arguments, **options):
        solution = iw.solve(*arguments, **options)
        return dataclasses.replace(solution, wet_power=solution.wet_power / 2)

    monkeypatch.setattr(sweeps, "solve", underpowered)
    table = iw.sweep(SMALL, "tau", [0.1], 1, jobs=1)
    assert table.energy.isna().all() and table.error.str.contains("energy_harvested").all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "taus"}, "did you mean 'tau'"),
        ({"values": [0.1, 1.5]}, "tau is 1.5"),
        ({"values": []}, "one or more"),
        ({"values": [0.1, 0.1]}, "give each once"),
        ({"name": "direct_taps", "values": [5]}, "more taps"),
        ({"draws": 0}, "draws is 0"),
        ({"seed": -1}, "seed is -1"),
        ({"jobs": 0}, "jobs is 0"),
        ({"schemes": ["random"]}, "unknown scheme"),
    ],
)
def test_bad_requests_are_refused_before_any_work(arguments, message):
    with pytest.raises(ValueError, match=message):
        iw.sweep(SMALL, **{"name": "tau", "values": [0.1]} | arguments)


def test_bootstrap_matches_scipy():
    sample = np.random.default_rng(1).lognormal(size=300)
    expected = scipy.stats.bootstrap([sample], np.mean, method="percentile", rng=2).confidence_interval
    assert bootstrap(np.mean, sample)[1:] == pytest.approx(expected, rel=0.02)
    assert bootstrap_mean(sample) == pytest.approx(bootstrap(np.mean, sample))
    assert bootstrap(saving, sample / 4, sample) == pytest.approx((75, 75, 75))  # pairs stay together


@pytest.mark.parametrize(
    ("estimate", "failed", "verdict"),
    [
        ((80, 76, 84), 0, "holds"),
        ((77, 73, 82), 0, "probably holds"),
        ((73, 70, 78), 0, "probably fails"),
        ((56, 53, 59), 0, "fails"),
        ((80, 76, 84), 95, "too few draws"),
    ],
)
def test_verdicts_follow_the_rule(estimate, failed, verdict):
    assert claims.Claim("", "", "", (75, 85), Estimate(*estimate), 100, failed).verdict == verdict


def test_remarks_on_one_draw_get_no_verdict():
    facts = pd.DataFrame({"one_lit": [0, 100] * 10, "hungriest": 0, "level": 100, "differ": 100})
    remarks = claims.allocation_claims(facts)
    assert [remark.estimate.value for remark in remarks] == [50, 0, 100, 100]
    assert {remark.verdict for remark in remarks} == {"no verdict"}
    assert remarks[2]._replace(true_range=(90, 100)).verdict == "probably holds"  # no range is a flag


def test_the_aligned_start_is_the_optimum_for_one_device(monkeypatch):
    instance, starts = iw.draw(iw.Params(n_devices=1), 4), []
    monkeypatch.setattr(
        iw.solvers.paper.alternating, "alternate_from", lambda *given: starts.append(given[2]) or iw.solve(instance)
    )
    iw.solve(instance, method="paper_aligned")
    longest_chain = abs(instance.direct[0]) + abs(instance.cascade[0]).sum(axis=1)
    assert longest_chain.argmax() != abs(instance.cascade[0]).sum(axis=1).argmax()  # so the direct link decides
    assert instance.gain(starts[0]).max() == pytest.approx(longest_chain.max() ** 2)


@pytest.mark.parametrize(("slope", "as_printed", "as_implied"), [(1, "fails", "holds"), (-1, "holds", "fails")])
def test_verdicts_come_from_the_data(slope, as_printed, as_implied):
    def table(name):
        rows = [(x, s, "paper", d, 20.0 + d + slope * x) for x in (5, 7, 10) for s in claims.SCHEMES for d in range(10)]
        return pd.DataFrame(rows, columns=[name, "scheme", "method", "draw", "energy"])

    found = claims.sweep_claims({name: table(name) for name in ("tau", "n_elements", "d1", "beta", "vartheta")})
    assert [claim.verdict for claim in found if claim.source == "Fig. 8"] == [as_printed, as_implied]


@pytest.mark.parametrize(
    ("name", "values", "shown"),
    [("phase_bits", [1, None], ["1", "None"]), ("dft", ["unitary", "unnormalised"], ["unitary", "unnormalised"])],
)
def test_values_that_are_not_numbers_are_plotted_by_name(name, values, shown):
    figure = iw.plot_sweep(iw.sweep(SMALL, name, values, 1, schemes="without_irs", jobs=1))
    assert list(figure.axes[0].lines[0].get_xdata()) == shown


def test_swapped_arguments_are_named():
    for call in (lambda: iw.solve(SMALL), lambda: iw.lower_bound(SMALL), lambda: iw.check(SMALL, None)):
        with pytest.raises(ValueError, match="instance is of type Params"):
            call()

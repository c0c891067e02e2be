"""A method that keeps state gives the table of jobs=1, cache=False."""

import sys
import warnings

import pandas as pd
import pytest

import irswpmec as iw
from irswpmec.study.trials.fingerprint import describe

SMALL = iw.Params(n_elements=2, n_subbands=4, n_devices=2)
ONE_JOB_AND_TWO = [1, pytest.param(2, marks=pytest.mark.slow)]
NOTEBOOK = """
import dataclasses, functools, numpy as np, irswpmec as iw
rng, log, learnt = np.random.default_rng(1), [], {"factor": 1}

def wasteful(instance, factor):
    found = iw.initial_solution(instance, "without_irs")
    return dataclasses.replace(found, wet_power=factor * found.wet_power)

def held_generator(instance): return wasteful(instance, 1 + rng.random())
def logging(instance): return log.append(instance.params.tau) or wasteful(instance, 1)
def reading(instance): return wasteful(instance, learnt["factor"])
def late(instance, seed):
    if seed[1] == 2 and instance.params.tau == 0.1:
        learnt["factor"] += 1
    return reading(instance)

@functools.cache
def helper(): return 2
def stateless(instance, seed): return wasteful(instance, helper() + np.random.default_rng(seed).random())
"""


def stored_draws(cache):
    return sum(path.read_bytes().count(b"\n") for path in cache.rglob("*.log"))


def run(labels, draws=4, **options):
    """The table, the warnings and the variables of a fresh notebook."""
    exec(NOTEBOOK, names := {"__name__": "__main__"})
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = iw.sweep(SMALL, "tau", [0.1, 0.2], draws, methods=[names[label] for label in labels], **options)
    assert table.energy.notna().all()
    return table, [str(each.message) for each in caught], names


@pytest.mark.parametrize("jobs", ONE_JOB_AND_TWO)
@pytest.mark.parametrize("labels", [["held_generator"], ["late"], ["late", "reading"]], ids=str)
def test_a_method_with_state_runs_in_order_and_warns_once_for_each_method(labels, jobs):
    expected, messages, _ = run(labels, jobs=1, cache=False)
    assert not messages
    run(labels, draws=2, jobs=jobs)  # a shorter run may fill the cache before the state changes
    for _ in range(2):  # the second run meets what the first has stored
        table, messages, _ = run(labels, jobs=jobs)
        pd.testing.assert_frame_equal(table, expected)
        for label, message in zip(labels, messages, strict=True):
            assert all(word in message for word in (repr(label), "default_rng(seed)", "memo", "CVXPY"))


@pytest.mark.parametrize("jobs", ONE_JOB_AND_TWO)
def test_a_log_gets_each_draw_once_and_nothing_is_kept(jobs, cache):
    *_, names = run(["logging"], jobs=jobs)
    assert names["log"] == [0.1] * 4 + [0.2] * 4 and not list(cache.rglob("*.log"))


@pytest.mark.parametrize("jobs", ONE_JOB_AND_TWO)
def test_a_method_without_state_stays_parallel_cached_and_quiet(jobs, cache):
    _, messages, names = run(["stateless"], jobs=jobs)
    assert not messages and stored_draws(cache) == 8
    assert names["helper"].cache_info().misses == (jobs == 1)  # with workers, it never ran here


@pytest.mark.parametrize("jobs", ONE_JOB_AND_TWO)
@pytest.mark.parametrize("later", [["late"], ["late", "reading"]], ids=str)
def test_a_change_of_state_deletes_no_stored_draw(later, jobs, cache):
    run(later, draws=2, jobs=jobs)
    before = {path: path.read_bytes() for path in cache.rglob("*.log")}
    run(later, draws=4, jobs=jobs)
    assert len(before) == 2 * len(later) and all(path.read_bytes().startswith(old) for path, old in before.items())


@pytest.mark.parametrize("jobs", ONE_JOB_AND_TWO)
def test_the_warning_comes_before_the_last_draw(jobs):
    exec(NOTEBOOK, names := {"__name__": "__main__"})
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match="a draw changed"):
        iw.sweep(SMALL, "tau", [0.1], 3, methods=[names["logging"]], jobs=jobs)
    assert len(names["log"]) == 1


class Heavy:
    """Counts how often it is pickled, which takes long for a large object."""

    times_pickled = 0

    def __reduce__(self):
        Heavy.times_pickled += 1
        return int, ()


def test_what_a_method_holds_is_hashed_once_and_not_at_all_where_that_decides_nothing(monkeypatch):
    monkeypatch.setattr(Heavy, "times_pickled", 0)
    source = "def helper(): return BIG\ndef method(instance): return BIG and BIG and helper() and iw.solve(instance)"
    exec(source, names := {"__name__": "__main__", "iw": iw, "BIG": Heavy()})
    assert iw.sweep(SMALL, "tau", [0.1], 1, methods=[names["method"]], jobs=1, cache=False).energy.notna().all()
    assert Heavy.times_pickled == 0
    describe(names["method"])
    assert Heavy.times_pickled == 1


@pytest.mark.skipif(sys.version_info < (3, 14), reason="earlier, such a type hint is an error where it stands")
@pytest.mark.parametrize("jobs", ONE_JOB_AND_TWO)
def test_a_type_hint_may_name_what_was_never_imported(jobs):
    source = "def method(instance: Instance, seed: Seed) -> Solution: return iw.solve(instance, seed=seed)"
    exec(source, names := {"__name__": "__main__", "iw": iw})
    table = iw.sweep(SMALL, "tau", [0.1], 2, schemes="with_irs", methods=["joint", names["method"]], jobs=jobs)
    assert table.energy[:2].tolist() == table.energy[2:].tolist()

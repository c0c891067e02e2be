"""A method that keeps state gives the table of jobs=1, cache=False."""

import warnings

import pandas as pd
import pytest

import irswpmec as iw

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


def run(labels, draws=4, **options):
    """The table, the warnings and the variables of a fresh notebook."""
    exec(NOTEBOOK, names := {"__name__": "__main__"})
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = iw.sweep(SMALL, "tau", [0.1, 0.2], draws, methods=[names[label] for label in labels], **options)
    assert table.energy.notna().all()
    return table, [str(each.message) for each in caught], names


@pytest.mark.parametrize("jobs", ONE_JOB_AND_TWO)
@pytest.mark.parametrize("labels", [["held_generator"], ["late"], ["late", "reading"]], ids=str)
def test_a_method_with_state_runs_in_order_and_warns_once(labels, jobs):
    expected, messages, _ = run(labels, jobs=1, cache=False)
    assert not messages
    run(labels, draws=2, jobs=jobs)  # a shorter run may fill the cache before the state changes
    table, (message,), _ = run(labels, jobs=jobs)
    pd.testing.assert_frame_equal(table, expected)
    assert labels[0] in message and "default_rng(seed)" in message


@pytest.mark.parametrize("jobs", ONE_JOB_AND_TWO)
def test_a_log_gets_each_draw_once_and_nothing_is_kept(jobs, cache):
    *_, names = run(["logging"], jobs=jobs)
    assert names["log"] == [0.1] * 4 + [0.2] * 4 and not list(cache.rglob("*.log"))


@pytest.mark.parametrize("jobs", ONE_JOB_AND_TWO)
def test_a_method_without_state_stays_parallel_cached_and_quiet(jobs, cache):
    _, messages, names = run(["stateless"], jobs=jobs)
    assert not messages and sum(path.read_bytes().count(b"\n") for path in cache.rglob("*.log")) == 8
    assert names["helper"].cache_info().misses == (jobs == 1)  # with workers, it never ran here

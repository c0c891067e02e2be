"""A student's function that does not end is stopped, and one that only takes long is not."""

import re
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from jupyter_client.manager import run_kernel

import irswpmec as iw
from irswpmec.course import check_answer, feedback
from tests.wine import IS_WINE


def waits_for_the_level(floor, rate):
    while floor.min() < 1:
        floor = floor + 0


def jumps_back(floor, rate):
    for _ in iter(int, 1):
        if rate < 0:
            pass


def assert_stopped(text):
    assert "still running, so it was stopped" in text and "rate = 3.0" in text
    assert re.search(r"line \d+: .*(floor|rate|iter|pass)", text)


@pytest.mark.parametrize("function", [waits_for_the_level, jumps_back])
def test_an_endless_function_is_stopped_in_any_thread(function, monkeypatch, capsys):
    monkeypatch.setattr(feedback, "_MOST_SECONDS", 0.1)
    check_answer("3.1", function)
    assert_stopped(capsys.readouterr().out)
    with ThreadPoolExecutor() as pool:
        pool.submit(check_answer, "3.1", function).result()
    assert_stopped(capsys.readouterr().out)


def test_nothing_is_stopped_once_the_check_has_ended(monkeypatch):
    monkeypatch.setattr(feedback, "_MOST_SECONDS", 3600)
    threads = set(threading.enumerate())
    check_answer("4.2", lambda energy, bound: 100 * (1 - bound / energy))
    check_answer("4.2", lambda energy, bound: 1 / 0)
    for timer in set(threading.enumerate()) - threads:
        timer.join(10)
        is_waiting = timer.is_alive()
        timer.cancel()
        assert not is_waiting


@pytest.mark.slow
def test_exercise_4_1_takes_many_rounds_and_asks_about_an_endless_loop(monkeypatch, capsys):
    def takes_100_rounds_first(instance, seed):
        start = iw.initial_solution(instance, seed=seed)
        for _ in range(200):  # as often as the two halves ask for the gains
            instance.gain(start.wet_reflection)
        return iw.solve(instance, method="paper", seed=seed).energy

    def never_ends(instance, seed):
        while True:
            time.sleep(0.01)

    check_answer("4.1", takes_100_rounds_first)
    assert ": right." in capsys.readouterr().out
    monkeypatch.setattr(feedback, "_MOST_SECONDS", 0.1)
    check_answer("4.1", never_ends)
    assert re.search(r"Does each round end with `previous = energy`.*\?\n", capsys.readouterr().out)


@pytest.mark.slow
@pytest.mark.skipif(IS_WINE, reason="under Wine, the stop button reaches no cell at all")
def test_the_stop_button_ends_the_cell_and_those_that_wait():
    cell = """from irswpmec.course import check_answer
import time
def waits(floor, rate):
    print("started")
    while True:
        time.sleep(0.01)
check_answer("3.1", waits)"""
    with run_kernel() as client:
        client.execute(cell)
        client.execute("queued = True")
        while "started" not in str(client.get_iopub_msg(timeout=120)["content"].get("text")):
            pass
        client.parent.interrupt_kernel()
        first, second = (client.get_shell_msg(timeout=120)["content"] for _ in range(2))
    assert (first.get("ename"), second["status"]) == ("KeyboardInterrupt", "aborted")


def test_only_the_start_of_what_a_function_prints_is_shown(monkeypatch, capsys):
    def floods(floor, rate):
        while True:
            print("level", rate)
            print("level", rate, file=sys.stderr)

    monkeypatch.setattr(feedback, "_MOST_SECONDS", 0.2)
    check_answer("3.1", floods)
    out, err = capsys.readouterr()
    assert out.startswith("level 3.0\n") and "is not shown" in out and "stopped" in out and len(out + err) < 5000

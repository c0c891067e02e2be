"""Sweeps that are repeated, extended, damaged, killed, run twice at once, or spread over a cluster."""

import os
import subprocess
import sys

import pytest

import irswpmec as iw
from irswpmec.study import sweeps, trials
from tests.wine import IS_WINE

pytestmark = pytest.mark.slow

SMALL = iw.Params(n_elements=4, n_subbands=4, n_devices=2)
COMMAND = f"import irswpmec as iw; iw.sweep(iw.{SMALL!r}, 'tau', [0.1], 30, schemes='with_irs', jobs=1, progress=False)"


def run(draws=3, params=SMALL, **options):
    return iw.sweep(params, "tau", [0.1], draws, **{"schemes": "with_irs", "jobs": 1} | options)


@pytest.fixture
def solved(monkeypatch):
    """The draws that were really solved."""
    calls = []

    def counting(instance, scheme, method, seed, **options):
        calls.append(seed[1])
        return iw.solve(instance, scheme, method, seed, **options)

    monkeypatch.setattr(sweeps, "solve", counting)
    return calls


def test_more_draws_reuse_the_earlier_ones(solved):
    first, longer = run(3), run(5)
    assert solved == [0, 1, 2, 3, 4]
    assert longer[:3].equals(first) and longer.equals(run(5, cache=False))


def test_any_change_is_computed_anew(solved, monkeypatch):
    run(1), run(1, SMALL.replace(eta=0.5 + 1e-15)), run(1, seed=1), run(1, effort=2), run(1, methods="paper")
    monkeypatch.setattr(trials, "LOADED_CODE", "edited")
    run(1)
    assert len(solved) == 6


def test_damaged_entries_are_recomputed(solved, cache):
    table = run(4)
    (path,) = cache.rglob("*.log")
    lines = path.read_bytes().split(b"\n")
    lines[2] = lines[2].replace(b'"energy": 0', b'"energy": 9')
    path.write_bytes(b"\xff\x00" + b"\n".join(lines)[:-9])
    assert run(4).equals(table) and run(4).equals(table)
    assert solved[4:] == [1, 3]


def test_a_passing_fault_is_not_remembered(monkeypatch):
    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="failed with ZeroDivisionError"):
        patch.setattr(sweeps, "solve", lambda *_, **__: 1 / 0)
        assert run().energy.isna().all()
    assert run().energy.notna().all()


def test_an_unwritable_cache_only_warns(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("IRSWPMEC_CACHE", str(tmp_path / "file"))
    with pytest.warns(UserWarning, match="set IRSWPMEC_CACHE"):
        assert run().energy.notna().all()


# Windows cannot send Ctrl-C to one process alone. So a thread stops its own process, once five draws are stored.
STOPPING = """
import os, pathlib, signal, threading, time
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background jobs would ignore it
def stop():
    cache = pathlib.Path(os.environ["IRSWPMEC_CACHE"])
    while sum(path.read_bytes().count(b"}}") for path in cache.rglob("*.log")) < 5:
        time.sleep(0.01)
    {}
threading.Thread(target=stop, daemon=True).start()
"""


@pytest.mark.parametrize("how", ["signal.raise_signal(signal.SIGINT)", "os._exit(9)"], ids=["Ctrl-C", "crash"])
def test_a_stopped_sweep_resumes(how, solved):
    process = subprocess.run([sys.executable, "-c", STOPPING.format(how) + COMMAND], capture_output=True)
    assert process.returncode == 9 or b"KeyboardInterrupt" in process.stderr
    resumed = run(30)
    assert 0 < len(solved) <= 25 and resumed.equals(run(30, cache=False))


def test_two_runs_at_once(solved):
    processes = [subprocess.Popen([sys.executable, "-c", COMMAND]) for _ in range(2)]
    assert [process.wait() for process in processes] == [0, 0]
    shared = run(30)
    assert not solved and shared.equals(run(30, cache=False))


@pytest.mark.skipif(IS_WINE, reason="Dask waits for the coarse clock of real Windows, which Wine lacks")
def test_a_dask_cluster_gives_the_same_table_though_its_worker_is_late_and_is_killed(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    marker, parent = str(tmp_path / "killed"), os.getpid()

    def fatal_once(instance):
        if os.getpid() != parent and not os.path.exists(marker):
            open(marker, "w", encoding="utf-8").close()
            os._exit(9)
        return iw.solve(instance)

    options = {"draws": 8, "methods": ["paper", fatal_once, "bound"]}
    cluster_options = {"host": "127.0.0.1", "dashboard_address": None, "env": {"IRSWPMEC_CACHE": "off"}}
    with distributed.LocalCluster(n_workers=0, threads_per_worker=1, **cluster_options) as cluster:
        submit = distributed.Client.submit

        def submit_before_the_worker_starts(*arguments, **keywords):
            cluster.scale(1)
            return submit(*arguments, **keywords)

        monkeypatch.setattr(distributed.Client, "submit", submit_before_the_worker_starts)
        with pytest.warns(UserWarning, match="waiting for the first worker"):
            table = run(scheduler=cluster.scheduler_address, **options)
    assert os.path.exists(marker) and table.energy.notna().all()
    assert table.equals(run(cache=False, **options))

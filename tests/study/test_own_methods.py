"""A user's function in a sweep: it is only called, and its solutions are checked."""

import dataclasses
import functools
import importlib
import os
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest

import irswpmec as iw
from irswpmec.display.notebook import save_figure

SMALL = iw.Params(n_elements=4, n_subbands=4, n_devices=2)
both_sweeps = pytest.mark.parametrize("sweep", [iw.sweep, iw.sweep_means])
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def run(methods, sweep=iw.sweep, **options):
    return sweep(SMALL, "tau", [0.1], 2, **{"schemes": "with_irs", "methods": methods} | options)


def scaled(instance, factor):
    solution = iw.initial_solution(instance)
    return dataclasses.replace(solution, wet_power=factor * solution.wet_power, energy=0.0, wet_energy=0.0)


def wet_energy(method, sweep=iw.sweep, **options):
    return run({"mine": method}, sweep, **options).wet_energy.to_numpy()


def test_own_methods_are_checked_and_repriced():
    methods = {
        "plain": iw.initial_solution,
        "wasteful": functools.partial(scaled, factor=2),
        "cheating": functools.partial(scaled, factor=0.5),
        "crashing": lambda instance: 1 / 0,
        "confused": lambda instance: 3.0,
    }
    with pytest.warns(UserWarning, match="the run goes on"):
        rows = run(methods).query("draw == 0").set_index("method")
    assert rows.wet_energy["wasteful"] == pytest.approx(2 * rows.wet_energy["plain"])
    assert rows.energy.isna().tolist() == [False, False, True, True, True]
    assert "energy_harvested" in rows.error["cheating"] and "ZeroDivisionError" in rows.error["crashing"]
    assert "return an irswpmec.Solution" in rows.error["confused"]


def test_labels_must_tell_methods_apart():
    with pytest.raises(ValueError, match="give each once"):
        run([lambda instance: 1, lambda instance: 2])
    for label in ("bound", "paper_aligned"):
        with pytest.raises(ValueError, match="belongs to a built-in"):
            run({label: iw.solve})


@pytest.mark.slow
def test_labels_stay_text(tmp_path):
    label = r"=1+1 $\bad{$ <b>"
    summary = iw.summarise(run({label: iw.solve}))
    save_figure(iw.plot_sweep(summary), summary, tmp_path, "out")  # mathtext would fail on it
    assert f",'{label}," in (tmp_path / "out.csv").read_text(encoding="utf-8")
    solution = dataclasses.replace(iw.solve(iw.draw(SMALL)), stop_reason=label)
    assert "<b>" not in summary._repr_html_() + solution._repr_html_()


@both_sweeps
def test_a_file_that_the_method_reads_may_change_and_nothing_is_stored(sweep, tmp_path, cache):
    energies = []
    for factor in (2, 6):
        np.save(tmp_path / "factor.npy", factor)
        energies.append(wet_energy(lambda instance: scaled(instance, np.load(tmp_path / "factor.npy")), sweep))
    assert energies[1] == pytest.approx(3 * energies[0]) and not list(cache.iterdir())


@pytest.mark.parametrize("seed", [1, 2])
def test_whatever_a_method_holds_the_table_is_that_of_a_plain_loop(seed, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "2")  # conftest.py allows one core
    generator, lock = functools.cache(lambda: np.random.default_rng(seed)), threading.Lock()

    def first(instance):
        with lock:
            return scaled(instance, 1 + generator().random())

    def second(instance):
        return scaled(instance, 1 + generator().random() + np.random.rand())  # noqa: NPY002

    def start_again():
        generator.cache_clear()
        np.random.seed(seed)  # noqa: NPY002

    start_again()
    table = iw.sweep(SMALL, "tau", [0.1, 0.2], 3, methods=[first, second])
    start_again()
    loop = [
        iw.check(instance := iw.draw(SMALL.replace(tau=tau), (0, draw)), method(instance)).energy
        for tau in (0.1, 0.2)
        for method in (first, second)
        for draw in range(3)
    ]
    assert table.energy.tolist() == pytest.approx(loop, rel=1e-12)


@pytest.mark.slow
def test_with_jobs_a_method_runs_in_workers_that_see_its_edited_module(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for version in ("old", "edited"):
        source = (
            f"import os, irswpmec\ndef method(instance): raise irswpmec.InfeasibleError('{version}', os.getpid())\n"
        )
        (tmp_path / "my_edited_module.py").write_text(source, encoding="utf-8")
        importlib.invalidate_caches()
        errors = run([importlib.reload(importlib.import_module("my_edited_module")).method], jobs=2).error
        assert errors.str.contains(version).all() and not errors.str.contains(f" {os.getpid()})", regex=False).any()


def test_a_method_that_cannot_travel_is_refused_with_the_cure():
    lock = threading.Lock()
    with pytest.raises(ValueError, match=r"cannot be sent to the workers.*leave out jobs"):
        run([lambda instance: lock and iw.solve(instance)], jobs=2)


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_joblibs_memory_resumes_a_method(jobs, tmp_path):
    def mine(instance, scheme, seed):
        (tmp_path / f"solved {seed[1]} {os.urandom(8).hex()}").touch()
        return iw.solve(instance, scheme, seed=seed)

    memory = joblib.Memory(tmp_path / "memory", verbose=0)
    for draws in (2, 3):
        table = iw.sweep(SMALL, "tau", [0.1], draws, schemes="random_phase", methods=[memory.cache(mine)], jobs=jobs)
    assert sorted(path.name.split()[1] for path in tmp_path.glob("solved*")) == ["0", "1", "2"]
    assert table.energy.equals(iw.sweep(SMALL, "tau", [0.1], 3, schemes="random_phase", jobs=1).energy)


def test_a_method_may_wait_for_a_sweep_in_another_thread():
    def outer(instance):
        with ThreadPoolExecutor() as pool:
            inner = pool.submit(run, ["bound", iw.initial_solution], jobs=1).result(timeout=60)
        return scaled(instance, len(inner))

    assert wet_energy(outer) == pytest.approx(4 * wet_energy(functools.partial(scaled, factor=1)))


def with_defaults(instance, scheme="with_irs", seed=0):
    return iw.solve(instance, scheme, "paper", seed)


def passing_all_on(function):
    return functools.wraps(function)(lambda *arguments, **keywords: function(*arguments, **keywords))


class AnObject:
    def __call__(self, instance, seed, *, scheme):
        return with_defaults(instance, scheme, seed)


@both_sweeps
def test_a_method_that_has_the_two_parameters_equals_the_built_in_one(sweep):
    methods = {
        "paper": "paper",
        "defaults": with_defaults,
        "partial": functools.partial(iw.solve, method="paper"),
        "decorated": passing_all_on(with_defaults),
        "cached": functools.cache(with_defaults),
        "object": AnObject(),
    }
    table = sweep(SMALL, "tau", [0.1], 2, methods=methods, jobs=1)
    assert table.scheme.nunique() == 3
    for _, rows in table.groupby("method"):
        assert rows.energy.tolist() == table.energy[table.method == "paper"].tolist()


def test_a_value_that_a_partial_fixes_stays_and_a_wrapper_gets_only_what_it_takes():
    fixed = functools.partial(with_defaults, seed=7)
    methods = {
        "partial": fixed,
        "decorated partial": passing_all_on(fixed),
        "partial of a decorated function": functools.partial(passing_all_on(with_defaults), seed=7),
        "by position": functools.partial(lambda seed, instance: fixed(instance, seed=seed), 7),
        "narrow wrapper": functools.wraps(with_defaults)(lambda instance: fixed(instance)),
        "odd name": lambda seed: fixed(seed),
    }
    expected = [fixed(iw.draw(SMALL, (0, draw))).energy for draw in (0, 1)]
    assert run(methods).energy.tolist() == pytest.approx(expected * len(methods))


def test_a_clash_of_arguments_fails_the_draw_and_nothing_is_called_twice():
    calls = []

    @functools.wraps(with_defaults)
    def clashing(instance, **options):
        calls.append(options)
        return with_defaults(instance, seed=1, **options)

    with pytest.warns(UserWarning, match="multiple values for keyword argument 'seed'"):
        assert run([clashing]).energy.isna().all()
    assert calls == [{"scheme": "with_irs", "seed": (0, draw)} for draw in (0, 1)]


@both_sweeps
def test_a_method_with_no_scheme_needs_with_irs_among_the_schemes(sweep):
    calls = []
    for method in (calls.append, functools.partial(with_defaults, scheme="without_irs")):
        with pytest.raises(ValueError, match=r"'mine' takes no scheme.*parameter named scheme"):
            run({"first": lambda instance, scheme: calls.append(1), "mine": method}, sweep, schemes="without_irs")
    assert not calls


@pytest.mark.parametrize(
    ("sweep", "scheme", "message"),
    [
        (iw.sweep, "without_irs", "used the surface"),
        (iw.sweep, "random_phase", "not the random ones"),
        (iw.sweep_means, "random_phase", "not the random ones"),
    ],
)
def test_a_tuned_surface_fails_under_the_other_schemes(sweep, scheme, message):
    with pytest.warns(UserWarning, match=message):
        assert run({"deaf": lambda instance, scheme: iw.solve(instance)}, sweep, schemes=scheme).energy.isna().all()


@pytest.mark.parametrize("changes", [{"phase_bits": 2}, {"reflections": "shared"}, {"n_elements": 0}], ids=str)
def test_the_schemes_own_reflections_pass(changes):
    assert iw.sweep(SMALL.replace(**changes), "d1", [9], 2, methods=[iw.initial_solution]).energy.notna().all()


def test_the_first_fault_is_reported_before_the_next_draw_and_the_sweep_goes_on():
    warnings_before = []

    def mine(instance, seed):
        warnings_before.append(len(caught))
        if seed[1] == 0:
            raise iw.InfeasibleError("too hard")
        return instance.typo if seed[1] < 3 else iw.solve(instance)

    with warnings.catch_warnings(record=True, action="always") as caught:
        table = iw.sweep(SMALL, "tau", [0.1], 4, methods=[mine])
    assert warnings_before == [0, 0, 1, 1] and table.energy.notna().tolist() == [False, False, False, True]
    assert "'mine', draw = 1 failed with AttributeError" in str(caught[0].message) and caught[0].filename == __file__


@pytest.mark.parametrize("kind", ["list", "dict", "file"])
def test_sweep_means_scores_no_stored_design(kind, tmp_path):
    designs = [iw.solve(iw.draw(SMALL, (0, draw))) for draw in range(2)]
    for draw, design in enumerate(designs):
        iw.save(design, tmp_path / str(draw))
    look_up = {
        "list": lambda seed: designs[seed[1]],
        "dict": {(0, draw): design for draw, design in enumerate(designs)}.__getitem__,
        "file": lambda seed: iw.load(tmp_path / str(seed[1])),
    }[kind]
    methods = {"stored": lambda instance, seed: look_up(seed)}
    with pytest.warns(UserWarning, match=r"use iw\.sweep and"):
        assert run(methods, iw.sweep_means).failed.item() == 2
    assert run(methods).energy.tolist() == pytest.approx([design.energy for design in designs])


def test_numpy_takes_the_seed_of_sweep_means():
    def mine(instance, seed):
        return scaled(instance, 1 + np.random.RandomState(seed[1]).rand() + np.random.default_rng(seed).random())

    assert run([mine], iw.sweep_means).failed.item() == 0

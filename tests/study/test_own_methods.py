import dataclasses
import functools
import importlib
import sys
import threading
import time
import types
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pandas as pd
import pytest

import irswpmec as iw
from irswpmec.display.notebook import save_figure
from irswpmec.solvers.paper import sca
from irswpmec.study.trials import edited_code
from irswpmec.study.trials.fingerprint import describe, state_of

pytestmark = pytest.mark.slow

SMALL = iw.Params(n_elements=4, n_subbands=4, n_devices=2)


def run(methods, jobs=1):
    return iw.sweep(SMALL, "tau", [0.1], 2, schemes="with_irs", methods=methods, jobs=jobs)


def solved_directly():
    return pytest.approx([iw.solve(iw.draw(SMALL, (0, i)), method="paper", seed=(0, i)).energy for i in (0, 1)])


def scaled(instance, factor):
    solution = iw.solve(instance)
    return dataclasses.replace(solution, wet_power=factor * solution.wet_power, energy=0.0, wet_energy=0.0)


def test_own_methods_are_checked_and_repriced():
    methods = {
        "joint": "joint",
        "wasteful": functools.partial(scaled, factor=2),
        "cheating": functools.partial(scaled, factor=0.5),
        "crashing": lambda instance: 1 / 0,
        "confused": lambda instance: 3.0,
    }
    rows = run(methods).query("draw == 0").set_index("method")
    assert rows.wet_energy["wasteful"] == pytest.approx(2 * rows.wet_energy["joint"])
    assert rows.energy.isna().tolist() == [False, False, True, True, True]
    assert "energy_harvested" in rows.error["cheating"] and "ZeroDivisionError" in rows.error["crashing"]
    assert "return an irswpmec.Solution" in rows.error["confused"]


def test_labels_must_tell_methods_apart():
    with pytest.raises(ValueError, match="give each once"):
        run([lambda instance: 1, lambda instance: 2])
    with pytest.raises(ValueError, match="belongs to a built-in"):
        run({"bound": iw.solve})


def test_labels_stay_text(tmp_path):
    label = r"=1+1 $\bad{$ <b>"
    summary = iw.summarise(run({label: iw.solve}))
    save_figure(iw.plot_sweep(summary), summary, tmp_path, "out")  # mathtext would fail on it
    assert f",'{label}," in (tmp_path / "out.csv").read_text(encoding="utf-8")
    solution = dataclasses.replace(iw.solve(iw.draw(SMALL)), stop_reason=label)
    assert "<b>" not in summary._repr_html_() + solution._repr_html_()


TEMPLATE = """
import dataclasses, functools
GLOBAL = {0}
@functools.cache
def helper(): return {1}
@dataclasses.dataclass
class Settings:
    value: int = {2}
    @property
    def other(self): return {3}
def make(enclosed):
    def method(instance, default={4}):
        return [GLOBAL for _ in "x"], helper(), Settings(), enclosed, instance in {{"a", "{5}"}}, method
    return method
method = make({6})
"""


def digest(*numbers):
    names = {"__name__": "__main__"}
    exec(TEMPLATE.format(*numbers), names)
    return describe(names["method"])[0]


def test_the_digest_sees_everything_that_a_function_refers_to():
    variants = [digest(*(int(place == changed) for place in range(7))) for changed in range(8)]
    assert len(set(variants)) == 8 and digest(*[0] * 7) == variants[-1]


@pytest.mark.parametrize("jobs", [1, 2])
def test_editing_a_helper_module_gives_fresh_results(tmp_path, monkeypatch, jobs):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / f"mine{jobs}.py").write_text(
        f"import dataclasses, irswpmec, helper{jobs}\ndef method(instance):\n    found = irswpmec.solve(instance)\n"
        f"    return dataclasses.replace(found, wet_power=helper{jobs}.factor() * found.wet_power)\n",
        encoding="utf-8",
    )
    energies = []
    for factor in (2, 4):
        (tmp_path / f"helper{jobs}.py").write_text(f"def factor(): return {factor}", encoding="utf-8")
        importlib.invalidate_caches()
        importlib.reload(importlib.import_module(f"helper{jobs}"))
        energies.append(run([importlib.import_module(f"mine{jobs}").method], jobs).wet_energy[0])
    assert energies[1] == pytest.approx(2 * energies[0])


def test_a_function_that_cannot_be_described_runs_uncached(cache):
    lock = threading.Lock()
    with pytest.warns(UserWarning, match="not kept"):
        assert run([lambda instance: lock and iw.solve(instance)]).energy.notna().all()
    assert not list(cache.iterdir())


HELPERS = {
    "cache": "@functools.cache\ndef factor(x): return factor(0) if x else {}",
    "errstate": "@np.errstate(all='ignore')\ndef factor(x): return {}",
    "singledispatch": "@functools.singledispatch\ndef factor(x): return 9\nfactor.register(int, lambda x: {})",
    "NamedTuple": "import typing\nclass Pair(typing.NamedTuple):\n  a: int\n  b: float = {}\n"
    "def factor(x: int) -> float: return Pair(x).b",
    "dataclass": "@dataclasses.dataclass\nclass Pair:\n  b: float = {}\ndef factor(x): return Pair().b",
    "globals": "HIDDEN = {}\ndef factor(x): return globals()['HIDDEN']",
    "importlib": "from importlib import import_module as load\nV = {}\ndef factor(x): return load(__name__).V",
}
METHOD = """
import dataclasses, functools, irswpmec, numpy as np
{}
def method(instance):
    found = irswpmec.solve(instance)
    return dataclasses.replace(found, wet_power=factor(1) * found.wet_power)
"""


@pytest.mark.parametrize("kind", HELPERS)
def test_ordinary_helpers_work_in_parallel_and_an_edit_is_seen(kind, monkeypatch, recwarn):
    energies = []
    for factor in (2, 4):
        monkeypatch.setitem(sys.modules, "typed", module := types.ModuleType("typed"))
        exec(METHOD.format(HELPERS[kind].format(factor)), vars(module))
        energies.append(run([module.method], jobs=2).wet_energy.to_numpy())
    assert energies[1] == pytest.approx(2 * energies[0])
    assert any("not kept" in str(each.message) for each in recwarn) == (kind in ("globals", "importlib"))


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_changed_solver_constant_takes_effect_and_is_not_cached(monkeypatch, cache, jobs):
    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="EPSILON was changed"):
        patch.setattr(sca, "EPSILON", 10.0)
        hasty = run(["paper"], jobs).energy.tolist()
        assert hasty == solved_directly()
    assert not list(cache.iterdir())
    assert run(["paper"], jobs).energy.tolist() == solved_directly() != hasty


def test_a_function_that_changes_a_constant_does_not_affect_other_methods():
    def hasty(instance):
        sca.EPSILON = 10.0
        return iw.solve(instance, method="paper")

    table = run([hasty, "paper"]).query("method == 'paper'")
    assert table.energy.tolist() == solved_directly()


def passing_all_on(function):
    return functools.wraps(function)(lambda *arguments, **keywords: function(*arguments, **keywords))


@pytest.mark.parametrize("sweep", [iw.sweep, iw.sweep_means])
def test_a_method_that_asks_for_the_scheme_and_the_seed_equals_the_built_in_one(sweep):
    @passing_all_on
    def mine(instance, seed, *, scheme):
        return iw.solve(instance, scheme, "paper_aligned", seed)

    table = sweep(SMALL, "tau", [0.1], 3, methods=["paper_aligned", mine], jobs=1)
    built_in, own = (table[table.method == method] for method in ("paper_aligned", "mine"))
    assert own.scheme.nunique() == 3 and own.energy.tolist() == pytest.approx(built_in.energy.tolist())


def test_other_functions_get_the_instance_alone_as_in_the_releases():
    def with_defaults(instance, scheme="with_irs", seed=7):
        return iw.solve(instance, scheme, "paper", seed)

    def needs_a_seed(instance, seed):
        return with_defaults(instance, seed=seed)

    methods = {
        "paper_aligned": with_defaults,
        "partial": functools.partial(needs_a_seed, seed=7),
        "decorated": functools.wraps(needs_a_seed)(lambda instance: needs_a_seed(instance, 7)),
        "odd name": lambda seed: with_defaults(seed),
    }
    with pytest.warns(UserWarning, match='counts as "with_irs"') as caught:
        table = iw.sweep(SMALL, "tau", [0.1], 1, schemes=["without_irs"], methods=methods, jobs=1)
    assert caught[0].filename == __file__ and set(table.scheme) == {"with_irs"}
    assert table.energy.tolist() == pytest.approx([with_defaults(iw.draw(SMALL, (0, 0))).energy] * 4)


@pytest.mark.filterwarnings("ignore:under .random_phase.")
def test_a_method_may_not_use_the_surface_under_without_irs():
    table = iw.sweep(SMALL, "tau", [0.1], 1, methods={"deaf": lambda instance, scheme: iw.solve(instance)}, jobs=1)
    assert "used the surface" in table.set_index("scheme").error["without_irs"]


def open_to_options(instance, scheme, seed, **options):
    return iw.solve(instance, scheme, seed=seed, effort=0.1, **options)


def wrapping(wrapper):
    return functools.wraps(open_to_options)(wrapper)


@wrapping
def made_for_one_size(instance, **options):
    instance.gain(np.ones(SMALL.n_elements))
    return open_to_options(instance, seed=1, **options)


class OpenToOptions:
    def __call__(self, instance, scheme, seed, **options):
        return open_to_options(instance, scheme, seed, **options)


def in_a_thread(function, *arguments, **options):
    with ThreadPoolExecutor() as pool:
        return pool.submit(function, *arguments, **options).result()


def with_seed_1(inner):
    return functools.wraps(inner)(lambda instance, **options: inner(instance, seed=1, **options))


@pytest.mark.parametrize(
    ("method", "seed"),
    [
        (made_for_one_size, 1),
        (with_seed_1(OpenToOptions()), 1),
        (with_seed_1(functools.partial(open_to_options, search_tau=False)), 1),
        (functools.partial(with_seed_1(open_to_options), search_tau=False), 1),
        (wrapping(lambda instance, **options: open_to_options(instance, seed=1, **options)), 1),
        (wrapping(lambda instance, **options: open_to_options(instance, **({"seed": 1} | options))), (0, 0)),
        (wrapping(lambda instance, **options: open_to_options(instance, **options, **{"seed": 1})), 1),
        (wrapping(lambda instance, **options: in_a_thread(open_to_options, instance, seed=1, **options)), 1),
        (functools.partial(passing_all_on(open_to_options), seed=1), 1),
        (passing_all_on(wrapping(lambda instance, scheme: open_to_options(instance, scheme, 1))), 1),
        (functools.cache(open_to_options), (0, 0)),
        (wrapping(lambda instance, seed=1, **options: open_to_options(instance, seed=seed, **options)), 1),
        (functools.update_wrapper(functools.partial(open_to_options, seed=1), open_to_options), 1),
        (passing_all_on(wrapping(lambda instance, **options: open_to_options(instance, seed=1, **options))), 1),
        (wrapping(lambda instance, **options: open_to_options(instance, **options)), (0, 0)),
        (wrapping(lambda instance, seed, **options: open_to_options(instance, seed=seed, **options)), (0, 0)),
    ],
)
@pytest.mark.filterwarnings("ignore:under .random_phase.")
def test_a_wrapper_keeps_the_seed_that_it_binds_and_gets_what_it_passes_on(method, seed):
    table = iw.sweep(SMALL, "tau", [0.1], 1, schemes="random_phase", methods={"mine": method}, jobs=1)
    expected = open_to_options(iw.draw(SMALL, (0, 0)), "random_phase", seed)
    assert table.scheme.item() == "random_phase" and table.energy.item() == pytest.approx(expected.energy)


def test_a_wrapper_that_binds_the_scheme_still_gets_the_seed_and_its_function_runs_once():
    calls = []

    def inner(instance, scheme, seed):
        calls.append((scheme, seed))
        return iw.solve(instance, scheme, effort=0.1)

    method = functools.wraps(inner)(lambda instance, **options: inner(instance, "without_irs", **options))
    iw.sweep(SMALL, "tau", [0.1], 1, methods=[method], jobs=1, cache=False)
    assert calls == [("without_irs", (0, 0))]


@pytest.mark.filterwarnings("ignore:the method 'mine' counts as")
@pytest.mark.parametrize(
    ("sweep", "schemes", "jobs"),
    [(iw.sweep, ["with_irs", "random_phase"], 2), (iw.sweep_means, ["without_irs", "random_phase"], 1)],
)
def test_a_wrapper_that_gives_the_scheme_yields_one_series(sweep, schemes, jobs):
    wrapper = wrapping(lambda instance, **options: open_to_options(instance, scheme="with_irs", **options))
    tables = [
        sweep(SMALL, "tau", [0.1, 0.2], 2, schemes=schemes, methods={"mine": method, "bound": "bound"}, jobs=jobs)
        for method in (wrapper, functools.partial(open_to_options, scheme="with_irs"))
    ]
    pd.testing.assert_frame_equal(*tables)


def test_a_wrapper_runs_once_for_each_draw_and_a_clash_within_the_method_is_its_own_error():
    calls = []

    @wrapping
    def counting(instance, **options):
        calls.append(options)
        return open_to_options(instance, **options)

    @passing_all_on
    def faulty(instance, seed):
        return iw.solve(instance, "with_irs", "joint", 1, seed=seed)

    methods = {"counting": counting, "faulty": faulty}
    table = iw.sweep(SMALL, "tau", [0.1], 2, schemes="with_irs", methods=methods, jobs=1, cache=False)
    assert calls == [{"scheme": "with_irs", "seed": (0, draw)} for draw in (0, 1)]
    assert "solve() got multiple values" in table.error.iloc[-1]


class Proxy:
    """Claims to be the function that it wraps, as the proxies of `wrapt` do."""

    __class__ = types.FunctionType

    def __init__(self, function):
        self.__wrapped__ = function

    def __getattr__(self, name):
        return getattr(self.__wrapped__, name)

    def __call__(self, *arguments, **options):
        found = self.__wrapped__(*arguments, **options)
        return dataclasses.replace(found, wet_power=3 * found.wet_power)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_proxy_is_not_taken_for_its_function(jobs):
    plain = run({"mine": open_to_options}, jobs).wet_energy.to_numpy()
    with pytest.warns(UserWarning, match="not kept.*proxy"):
        assert run({"mine": Proxy(open_to_options)}, jobs).wet_energy.tolist() == pytest.approx(3 * plain)


@pytest.mark.parametrize(
    ("source", "is_hidden"),
    [
        ("def method(net): return net.eval(), net.exec, net.globals", False),
        ("def eval(x): return x\ndef method(x): return eval(x)", False),
        ("def method(x): return eval(x), x.eval()", True),
        ("import builtins as b\ndef method(x): return b.eval(x)", True),
        ("def method(x):\n  import builtins\n  return builtins.eval(x)", True),
    ],
)
def test_only_pythons_own_eval_hides_what_a_method_depends_on(source, is_hidden):
    exec(source, names := {"__name__": "__main__"})
    assert (state_of(names["method"]) is None) == is_hidden


def test_a_name_that_is_put_back_is_no_change(monkeypatch):
    monkeypatch.setitem(vars(iw), "plot_sweep", iw.plot_sweep)
    assert edited_code() == ""
    monkeypatch.setitem(vars(iw), "plot_sweep", print)
    assert edited_code() == "irswpmec.plot_sweep"


def test_draws_in_threads_leave_one_another_alone():
    def with_tolerance(instance, seed):
        sca.EPSILON = tolerance = [10.0, 1e-4][seed[0] % 2]
        solution = iw.solve(instance, method="paper")
        time.sleep(0.02)  # lets another thread run
        assert tolerance == sca.EPSILON
        return solution

    def errors(seed):
        return set(iw.sweep(SMALL, "tau", [0.1], 2, methods=[with_tolerance], seed=seed, jobs=2, cache=False).error)

    def errors_with_threads(seed):
        with joblib.parallel_config(backend="threading"):
            return errors(seed)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(errors_with_threads, range(4))) == [{""}] * 4
    assert edited_code() == ""

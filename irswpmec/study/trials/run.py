"""Measure things on many paired draws: in parallel, resumably, and keeping every failure.

pandas, joblib and tqdm are imported where they are used, since a program that only solves loads this file too.
"""

import hashlib
import json
import os
import pickle
import threading
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ...files.channels import Channels
from ...model.channel import Seed, draw, require_taps_fit
from ...model.instance import Instance
from ...model.params import Params
from ...model.validation import InfeasibleError, number
from ...solvers.solve import one_thread
from .cache import Journal, cache_folder
from .fingerprint import LOADED_CODE, describe, pack, source_was_edited, state_of
from .settings import changed_settings, settings_restored

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]
Outcome = tuple[str, bool]  # a row as JSON, and whether it is final
MAX_ROWS = 2_000_000
# A draw may change the package's settings while it runs, and all threads of a process share those.
_ONE_DRAW_AT_A_TIME = threading.RLock()
_IMPORT = uuid.uuid4().hex  # with the number of the process, it tells processes apart on a cluster too
_CURE_FOR_CVXPY = "If the method holds a CVXPY problem, build that problem inside the method"


class Trial(NamedTuple):
    """One series of a table: the columns that name it, its setting, and what to measure on each draw."""

    labels: Row
    params: Params
    measure: Callable[[Instance, Seed], Row]


def validate_run(draws: int, seed: int, jobs: int) -> tuple[int, int, int]:
    """The three numbers that every run takes, as integers."""
    if jobs == 0:
        raise ValueError("jobs is 0; use a number of processes, or -1 for every core")
    return (
        number("draws", draws, f"[1, {MAX_ROWS}]", whole=True),
        number("seed", seed, "[0, inf)", whole=True),
        number("jobs", jobs, "[-1, 1024]", whole=True),
    )


def _attempt(measure: Callable, source: Params | Instance, seed: Seed) -> Outcome:
    """Measure one draw. Only errors that lie in the instance are final."""
    try:
        with _ONE_DRAW_AT_A_TIME, one_thread(), settings_restored():
            row = measure(draw(source, seed) if isinstance(source, Params) else source, seed)
        return json.dumps(row | {"error": ""}), True
    except Exception as error:
        return json.dumps({"error": f"{type(error).__name__}: {error}"}), isinstance(error, InfeasibleError)


def _attempt_in_worker(measure: bytes, source: bytes, seed: Seed, code: str, caller: tuple) -> Outcome | None:
    """The same in another process. None hands the draw back: the function cannot be rebuilt, or its state changed."""
    if code != LOADED_CODE:
        raise RuntimeError("a worker runs other versions of irswpmec or its libraries; install the same and restart it")
    if caller == (_IMPORT, os.getpid()):
        return None  # a thread gains nothing, and within another draw it would wait for ever
    with _ONE_DRAW_AT_A_TIME:
        try:
            function = pickle.loads(measure)
        except Exception:  # whatever rebuilding an arbitrary object may raise
            return None
        state = state_of(function)
        outcome = _attempt(function, pickle.loads(source), seed)
        return outcome if state and state_of(function) == state else None


def edited_code() -> str:
    """What of this package was changed after its import, on disk or in memory, or "" if nothing was."""
    with _ONE_DRAW_AT_A_TIME:
        return "the source of irswpmec" if source_was_edited() else next(iter(changed_settings()), "")


@contextmanager
def _workers(jobs: int, scheduler: str | None) -> Iterator[int]:
    """Select joblib's back end, and yield the number of jobs to ask of it."""
    from joblib import parallel_config

    if scheduler is None:
        yield jobs
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise RuntimeError('a scheduler needs Dask; install irswpmec with its "dask" extra') from error
    with Client(scheduler, timeout=10), parallel_config(backend="dask"):
        yield -1


class _Series:
    """The draws of one trial: those that are finished, and how to start the others."""

    def __init__(
        self, trial: Trial, draws: int, seed: int, channels: Channels | None, folder: Path | None, may_travel: bool
    ) -> None:
        self.trial, self.draws, self.seed, self.channels = trial, draws, seed, channels
        self.method, self.journal, self.has_changed = trial.labels.get("method"), Journal(None, ""), False
        self.packed_measure: bytes | None = None  # for the workers
        # With no cache and no workers, every draw runs here and in order, whatever the method holds.
        self.first_state = self._inspect(folder, may_travel) if folder or may_travel else None
        self.finished = self.journal.read(draws)

    def _inspect(self, folder: Path | None, may_travel: bool) -> str | None:
        """Find the function's stored draws, and pack it for the workers. Returns its state, if that can be seen."""
        try:
            digest, own_modules = describe(self.trial.measure)
        except Exception as error:  # whatever pickling an arbitrary object may raise
            if folder:
                warnings.warn(
                    f"draws of {self.method} run in this process and are not kept, since a change could go unseen: "
                    f"{error}. {_CURE_FOR_CVXPY}",
                    stacklevel=1,
                )
            return None
        key = LOADED_CODE, digest, self.trial.params, self.seed, self.channels and self.channels.digest
        self.journal = Journal(folder, hashlib.sha256(repr(key).encode()).hexdigest())
        with suppress(Exception):  # a function that cannot be packed stays here
            self.packed_measure = pack(self.trial.measure, own_modules) if may_travel else None
        return state_of(self.trial.measure)

    def notice_change(self, next_index: int, all_series: list["_Series"]) -> None:
        """The draws from workers and from the cache all began in the first state. After a change they are wrong.

        What is stored stays right for a run from the first state, because the draw that changes it is never stored.
        """
        if self.first_state and not self.has_changed and state_of(self.trial.measure) != self.first_state:
            if not any(series.has_changed and series.method == self.method for series in all_series):
                warnings.warn(
                    f"a draw changed something that the method {self.method!r} holds. So its further draws run in this "
                    "process, in order, and are not kept, as with jobs=1, cache=False. To use all cores and the cache, "
                    "keep nothing between draws. Make a generator from the seed: np.random.default_rng(seed). "
                    f"Keep a memo, such as a dict, inside the method, or use functools.cache. {_CURE_FOR_CVXPY}",
                    stacklevel=1,
                )
            self.has_changed = True
            self.finished = {index: text for index, text in self.finished.items() if index < next_index}
            self.journal.discard()

    def missing(self) -> list[int]:
        return [index for index in range(self.draws) if index not in self.finished]

    def source(self, index: int) -> Params | Instance:
        """The instance of a draw, or the parameters from which a worker can draw it."""
        params = self.trial.params
        return self.channels.instance(params, index, (self.seed, index)) if self.channels else params

    def keep(self, index: int, outcome: Outcome) -> None:
        text, is_final = outcome
        self.finished[index] = text
        if is_final:
            self.journal.add(index, text)

    def rows(self) -> Iterator[Row]:
        """Hand over the finished rows, and free their memory."""
        for index in range(self.draws):
            yield self.trial.labels | {"draw": index} | json.loads(self.finished.pop(index))


def _run_in_workers(all_series: list[_Series], jobs: int, scheduler: str | None, bar: Any) -> None:
    """Run the missing draws that can travel. Each worker must have the code of this process."""
    from joblib import Parallel, delayed, effective_n_jobs

    places = [(series, index) for series in all_series if series.packed_measure for index in series.missing()]
    if not places or not (scheduler or effective_n_jobs(jobs) > 1):
        return
    sent: list[tuple[_Series, int]] = []  # it grows as joblib asks for more tasks

    def tasks() -> Iterator:
        for series, index in places:
            if series.packed_measure:
                sent.append((series, index))
                # Dask scatters large objects, which then die with their worker. Bytes travel with the task.
                task = series.packed_measure, pickle.dumps(series.source(index)), (series.seed, index)
                yield delayed(_attempt_in_worker)(*task, LOADED_CODE, (_IMPORT, os.getpid()))

    with _workers(jobs, scheduler) as jobs, closing(Parallel(jobs, return_as="generator")(tasks())) as outcomes:
        for outcome, (series, index) in zip(outcomes, sent, strict=True):
            if outcome:
                series.keep(index, outcome)
                bar.update()
            else:
                series.packed_measure = None  # the rest of this series stays here too


def _run_here(series: _Series, all_series: list[_Series], bar: Any) -> None:
    """Run what is still missing, in order: everything if there is one job, and otherwise what could not travel."""
    series.notice_change(0, all_series)  # an earlier series may share the state
    for index in range(series.draws):
        if index not in series.finished:
            outcome = _attempt(series.trial.measure, series.source(index), (series.seed, index))
            series.notice_change(index, all_series)
            series.keep(index, outcome)
            bar.update()


def _require_runnable(trials: list[Trial], draws: int, channels: Channels | None) -> None:
    rows = len(trials) * draws
    if rows > MAX_ROWS:
        raise ValueError(f"this table would have {rows:,} rows, over the limit of {MAX_ROWS:,}; split it")
    for trial in trials:
        if channels:
            channels.fit(trial.params)
        else:
            require_taps_fit(trial.params)


def run_trials(
    trials: list[Trial],
    draws: int,
    seed: int = 0,
    jobs: int = -1,
    scheduler: str | None = None,
    *,
    channels: Channels | None = None,
    cache: bool = True,
    progress: bool = True,
) -> "pd.DataFrame":
    """A row per trial and draw: its labels, `draw`, what was measured, and `error` (empty on success)."""
    import pandas as pd
    from tqdm.auto import tqdm

    draws, seed, jobs = validate_run(draws, seed, jobs)
    _require_runnable(trials, draws, channels)
    folder = cache_folder() if cache else None
    if edited := edited_code():
        # Neither the workers nor the cache know of the change.
        warnings.warn(
            f"{edited} was changed, so the draws run in this process and are not kept; restart Python to use all cores",
            stacklevel=1,
        )
        folder, jobs, scheduler = None, 1, None

    all_series = [
        _Series(trial, draws, seed, channels, folder, may_travel=jobs != 1 or bool(scheduler)) for trial in trials
    ]
    to_do = sum(len(series.missing()) for series in all_series)
    with tqdm(total=to_do, leave=False, disable=not (progress and to_do)) as bar:
        _run_in_workers(all_series, jobs, scheduler, bar)
        for series in all_series:
            _run_here(series, all_series, bar)
    return pd.concat([pd.DataFrame(series.rows()) for series in all_series], ignore_index=True)

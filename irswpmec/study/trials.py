"""Measure things on many paired draws, and keep every failure.

Our own measures run in workers, and their draws are stored. A user's function is only called.
"""

import hashlib
import json
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
import pandas as pd
from joblib import Parallel, delayed, effective_n_jobs
from tqdm.auto import tqdm

from ..files.channels import Channels
from ..model import InfeasibleError, Instance, Params, Seed
from ..model.channel import draw, require_taps_fit
from ..model.validation import number
from ..solvers.solve import one_thread
from .cache import Journal, cache_folder
from .guard import AS_IMPORTED, LOADED_CODE, changed, edited_code, restore

Row = dict[str, Any]
Outcome = tuple[str, bool]  # a row as JSON, and whether it is final: solved, or infeasible
MAX_ROWS = 2_000_000
MAX_QUEUED = 1000  # draws that a Dask cluster holds at one time
_CANNOT_TRAVEL = "a method cannot be sent to the workers ({}); leave out jobs and scheduler, so that it runs here"


class Trial(NamedTuple):
    """One series of a table: the columns that name it, its setting, and what to measure on each draw."""

    labels: Row
    params: Params
    measure: Callable[[Instance, Seed], Row]
    built_in: bool = False  # the measure is a function of this package, or a partial of those and of plain values


def validate_run(draws: int, seed: int, jobs: int | None) -> tuple[int, int, int | None]:
    """The three numbers that every run takes, as integers."""
    if jobs == 0:
        raise ValueError("jobs is 0; use a number of processes, or -1 for every core")
    return (
        number("draws", draws, f"[1, {MAX_ROWS}]", whole=True),
        number("seed", seed, "[0, inf)", whole=True),
        None if jobs is None else number("jobs", jobs, "[-1, 1024]", whole=True),
    )


def _attempt(measure: Callable, source: Params | Instance, seed: Seed) -> Outcome:
    """Measure one draw. Only errors that lie in the instance are final."""
    try:
        with one_thread():
            row = measure(draw(source, seed) if isinstance(source, Params) else source, seed)
        return json.dumps(row | {"error": ""}), True
    except Exception as error:
        return json.dumps({"error": f"{type(error).__name__}: {error}"}), isinstance(error, InfeasibleError)


def _attempt_in_worker(measure: bytes, source: bytes, seed: Seed, code: str) -> Outcome:
    if code != LOADED_CODE:
        raise RuntimeError("a worker runs other versions of irswpmec or its libraries; install the same and restart it")
    try:
        function = cloudpickle.loads(measure)
    except Exception as error:  # whatever rebuilding an arbitrary object may raise
        raise ValueError(_CANNOT_TRAVEL.format(error)) from error
    restore(AS_IMPORTED)  # a worker may have served other programs before
    return _attempt(function, cloudpickle.loads(source), seed)


def _description(item: Any) -> Any:
    """The names of a built-in measure's functions, and its plain values."""
    if isinstance(item, partial):
        return _description(item.func), [_description(each) for each in item.args], item.keywords
    return f"{item.__module__}.{item.__qualname__}" if callable(item) else item


class _Series:
    """The draws of one trial: those that are finished, and how to start the others."""

    def __init__(self, trial: Trial, draws: int, seed: int, channels: Channels | None, folder: Path | None) -> None:
        self.trial, self.draws, self.seed, self.channels = trial, draws, seed, channels
        self.journal = Journal(None, "")
        if trial.built_in:
            key = LOADED_CODE, _description(trial.measure), trial.params, seed, channels and channels.digest
            self.journal = Journal(folder, hashlib.sha256(repr(key).encode()).hexdigest())
        self.finished = self.journal.read(draws)

    def source(self, index: int) -> Params | Instance:
        """The instance of a draw, or the parameters from which a worker can draw it."""
        params = self.trial.params
        return self.channels.instance(params, index, (self.seed, index)) if self.channels else params

    def rows(self) -> Iterator[Row]:
        """Hand over the finished rows, and free their memory."""
        for index in range(self.draws):
            yield self.trial.labels | {"draw": index} | json.loads(self.finished.pop(index))


def _on_a_cluster(tasks: Iterator[tuple], scheduler: str) -> Iterator[Outcome]:
    """The outcomes, in order. joblib is no help here: with only one worker, it would run everything in this process."""
    try:
        from distributed import Client
    except ImportError as error:
        raise RuntimeError('a scheduler needs Dask; install irswpmec with its "dask" extra') from error
    with Client(scheduler, timeout=10) as client:
        if not client.nthreads():
            warnings.warn(f"waiting for the first worker to join {scheduler}; Ctrl-C stops the wait", stacklevel=1)
        futures = (client.submit(_attempt_in_worker, *task, pure=False) for task in tasks)
        queued = deque(islice(futures, MAX_QUEUED))
        while queued:
            yield queued.popleft().result()
            queued.extend(islice(futures, 1))


def _outcomes(places: list[tuple[_Series, int]], jobs: int, scheduler: str | None) -> Generator[Outcome]:
    """The outcome of each series and number of a draw, in order. They are all built in, or all a user's."""
    if not (places and (scheduler or effective_n_jobs(jobs) > 1)):
        yield from (_attempt(each.trial.measure, each.source(index), (each.seed, index)) for each, index in places)
        return
    try:
        measures = {series: cloudpickle.dumps(series.trial.measure) for series in dict(places)}
    except Exception as error:  # whatever pickling an arbitrary object may raise
        raise ValueError(_CANNOT_TRAVEL.format(error)) from error
    tasks = ((measures[each], cloudpickle.dumps(each.source(i)), (each.seed, i), LOADED_CODE) for each, i in places)
    if scheduler:
        yield from _on_a_cluster(tasks, scheduler)
        return
    # An old worker may hold an old copy of a user's module. For a new initializer, joblib starts new workers.
    is_built_in = all(series.trial.built_in for series in measures)
    fresh = {} if is_built_in else {"initializer": str, "initargs": (uuid.uuid4(),)}
    yield from Parallel(jobs, return_as="generator", **fresh)(delayed(_attempt_in_worker)(*task) for task in tasks)


def _run(places: list[tuple[_Series, int]], jobs: int, scheduler: str | None, bar: Any) -> None:
    """Finish these draws. Report each method's first fault at once, and go on."""
    reported = set()
    with closing(_outcomes(places, jobs, scheduler)) as outcomes:
        for (text, is_final), (series, index) in zip(outcomes, places, strict=True):
            series.finished[index], labels = text, series.trial.labels
            if is_final and not changed(AS_IMPORTED):  # another thread may have set a constant meanwhile
                series.journal.add(index, text)
            if not is_final and labels.get("method") not in reported:
                reported.add(labels.get("method"))
                place = ", ".join(f"{name} = {value!r}" for name, value in (labels | {"draw": index}).items())
                warnings.warn(f"the run goes on, but {place} failed with {json.loads(text)['error']}", stacklevel=4)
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
    jobs: int | None = None,
    scheduler: str | None = None,
    *,
    channels: Channels | None = None,
    cache: bool = True,
    progress: bool = True,
) -> pd.DataFrame:
    """A row per trial and draw: its labels, `draw`, what was measured, and `error` (empty on success)."""
    draws, seed, jobs = validate_run(draws, seed, jobs)
    _require_runnable(trials, draws, channels)
    folder = cache_folder() if cache else None
    if edited := edited_code():
        if jobs not in (None, 1) or scheduler or any(trial.built_in for trial in trials):
            message = f"{edited} was changed, so the draws run in this process and are not kept"
            warnings.warn(f"{message}; restart Python to use all cores", stacklevel=1)
        folder, jobs, scheduler = None, 1, None

    all_series = [_Series(trial, draws, seed, channels, folder) for trial in trials]
    missing = [(series, index) for series in all_series for index in range(draws) if index not in series.finished]
    with tqdm(total=len(missing), leave=False, disable=not (progress and missing)) as bar:
        # The user's functions come first, so that a slip in one shows at once.
        _run([(series, index) for series, index in missing if not series.trial.built_in], jobs or 1, scheduler, bar)
        _run([(series, index) for series, index in missing if series.trial.built_in], jobs or -1, scheduler, bar)
    return pd.concat([pd.DataFrame(series.rows()) for series in all_series], ignore_index=True)

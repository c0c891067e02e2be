"""Measure things on many paired draws: in parallel, resumably, and keeping every failure."""

import hashlib
import json
import pickle
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from joblib import Parallel, delayed, effective_n_jobs, parallel_config
from tqdm.auto import tqdm

from ...files.channels import Channels
from ...model.channel import Seed, draw, require_taps_fit
from ...model.instance import Instance
from ...model.params import Params
from ...model.validation import InfeasibleError, number
from ...solvers.solve import one_thread
from .cache import Journal, cache_folder
from .fingerprint import LOADED_CODE, code_digest, describe, pack
from .settings import changed_settings, settings_restored

Row = dict[str, Any]
Outcome = tuple[str, bool]  # a row as JSON, and whether it is final
MAX_ROWS = 2_000_000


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
        with one_thread(), settings_restored():
            row = measure(draw(source, seed) if isinstance(source, Params) else source, seed)
        return json.dumps(row | {"error": ""}), True
    except Exception as error:
        return json.dumps({"error": f"{type(error).__name__}: {error}"}), isinstance(error, InfeasibleError)


def _attempt_in_worker(measure: bytes, source: bytes, seed: Seed, code: str) -> Outcome | None:
    """The same in another process, or None if the function cannot be rebuilt there."""
    if code and code != LOADED_CODE:
        raise RuntimeError("a worker runs other versions of irswpmec or its libraries; install the same and restart it")
    try:
        function = pickle.loads(measure)
    except Exception:  # whatever rebuilding an arbitrary object may raise
        return None
    return _attempt(function, pickle.loads(source), seed)


def _prepare(trial: Trial, folder: Path | None, *context: Any) -> tuple[Journal, bytes | None]:
    """Where a trial's draws are kept, and its function packed for the workers, or None if it must stay here."""
    try:
        digest, own_modules = describe(trial.measure)
    except Exception as error:  # whatever pickling an arbitrary object may raise
        if folder:
            method = trial.labels.get("method")
            reason = f"draws of {method} run in this process and are not kept, since a change could go unseen"
            warnings.warn(f"{reason}: {error}", stacklevel=1)
        return Journal(None, ""), None
    key = repr((LOADED_CODE, digest, trial.params, *context))
    journal = Journal(folder, hashlib.sha256(key.encode()).hexdigest())
    try:
        return journal, pack(trial.measure, own_modules)
    except Exception:
        return journal, None


def _usable_cache() -> Path | None:
    folder = cache_folder()
    if folder and code_digest() != LOADED_CODE:
        warnings.warn("irswpmec changed after it was imported, so draws are not kept; restart Python", stacklevel=1)
        return None
    return folder


@contextmanager
def _workers(jobs: int, scheduler: str | None) -> Iterator[int]:
    """Select joblib's back end, and yield the number of jobs to ask of it."""
    if scheduler is None:
        yield jobs
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise RuntimeError('a scheduler needs Dask; install irswpmec with its "dask" extra') from error
    with Client(scheduler, timeout=10), parallel_config(backend="dask"):
        yield -1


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
) -> pd.DataFrame:
    """A row per trial and draw: its labels, `draw`, what was measured, and `error` (empty on success)."""
    draws, seed, jobs = validate_run(draws, seed, jobs)
    if len(trials) * draws > MAX_ROWS:
        raise ValueError(
            f"this table would have {len(trials) * draws:,} rows, over the limit of {MAX_ROWS:,}; split it"
        )
    for trial in trials:
        (channels.fit if channels else require_taps_fit)(trial.params)
    folder = _usable_cache() if cache else None
    if changed := changed_settings():
        # Neither the workers nor the cache know of the change.
        warnings.warn(f"{changed[0]} was changed, so the draws run in this process and are not kept", stacklevel=1)
        folder, jobs, scheduler = None, 1, None
    context = seed, channels and channels.digest
    journals, packed = zip(*(_prepare(trial, folder, *context) for trial in trials), strict=True)
    rows = [journal.read(draws) for journal in journals]

    def missing() -> Iterator[tuple[int, int]]:
        return ((series, index) for series, known in enumerate(rows) for index in range(draws) if index not in known)

    def source(series: int, index: int) -> Params | Instance:
        params = trials[series].params
        return channels.instance(params, index, (seed, index)) if channels else params

    def keep(series: int, index: int, text: str, final: bool) -> None:
        rows[series][index] = text
        if final:
            journals[series].add(index, text)
        bar.update()

    total = sum(draws - len(known) for known in rows)
    with tqdm(total=total, leave=False, disable=not (progress and total)) as bar:
        places = [(series, index) for series, index in missing() if packed[series]]
        if places and (scheduler or effective_n_jobs(jobs) > 1):
            code = LOADED_CODE if folder or scheduler else ""
            # Dask scatters large objects, which then die with their worker. Bytes travel with the task.
            tasks = (
                delayed(_attempt_in_worker)(packed[series], pickle.dumps(source(series, index)), (seed, index), code)
                for series, index in places
            )
            with _workers(jobs, scheduler) as jobs, closing(Parallel(jobs, return_as="generator")(tasks)) as outcomes:
                for outcome, place in zip(outcomes, places, strict=True):
                    if outcome:
                        keep(*place, *outcome)
        # What is left runs here: everything if there is one job, and otherwise what could not travel.
        for series, index in missing():
            keep(series, index, *_attempt(trials[series].measure, source(series, index), (seed, index)))

    frames = []
    for trial, known in zip(trials, rows, strict=True):
        frames.append(
            pd.DataFrame(trial.labels | {"draw": index} | json.loads(known.pop(index)) for index in range(draws))
        )
    return pd.concat(frames, ignore_index=True)

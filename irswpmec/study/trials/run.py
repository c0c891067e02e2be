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

Row = dict[str, Any]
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


def _attempt(measure: Callable | bytes, source: Params | Instance | bytes, seed: Seed, code: str) -> tuple[str, bool]:
    """One draw's row as JSON, and whether it is final. Only errors that lie in the instance are."""
    if code and code != LOADED_CODE:
        raise RuntimeError("a worker runs other versions of irswpmec or its libraries; install the same and restart it")
    try:
        function = pickle.loads(measure) if isinstance(measure, bytes) else measure
        origin = pickle.loads(source) if isinstance(source, bytes) else source
        with one_thread():
            row = function(draw(origin, seed) if isinstance(origin, Params) else origin, seed)
        return json.dumps(row | {"error": ""}), True
    except Exception as error:
        return json.dumps({"error": f"{type(error).__name__}: {error}"}), isinstance(error, InfeasibleError)


def _journal(trial: Trial, folder: Path | None, *context: Any) -> tuple[Journal, set[str]]:
    """Where a trial's draws are kept, and which of the user's modules it uses."""
    try:
        digest, own_modules = describe(trial.measure)
    except Exception as error:  # whatever pickling an arbitrary object may raise
        if folder:
            reason = f"draws of {trial.labels.get('method')} are not kept, since a change to it could go unseen"
            warnings.warn(f"{reason}: {error}", stacklevel=1)
        return Journal(None, ""), set()
    key = repr((LOADED_CODE, digest, trial.params, *context))
    return Journal(folder, hashlib.sha256(key.encode()).hexdigest()), own_modules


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
    folder = cache_folder() if cache else None
    if folder and code_digest() != LOADED_CODE:
        warnings.warn("irswpmec changed after it was imported, so draws are not kept; restart Python", stacklevel=1)
        folder = None
    journals, modules = zip(
        *(_journal(trial, folder, seed, channels and channels.digest) for trial in trials), strict=True
    )
    rows = [journal.read(draws) for journal in journals]
    missing = [[index for index in range(draws) if index not in known] for known in rows]

    def tasks(remote: bool) -> Iterator:
        code = LOADED_CODE if folder or scheduler else ""
        for trial, own_modules, indices in zip(trials, modules, missing, strict=True):
            measure = pack(trial.measure, own_modules) if remote and indices else trial.measure
            for index in indices:
                source = channels.instance(trial.params, index, (seed, index)) if channels else trial.params
                # Dask scatters large objects, which then die with their worker. Bytes travel with the task.
                yield delayed(_attempt)(measure, pickle.dumps(source) if remote else source, (seed, index), code)

    if total := sum(map(len, missing)):
        with (
            _workers(jobs, scheduler) as jobs,
            closing(Parallel(jobs, return_as="generator")(tasks(effective_n_jobs(jobs) > 1))) as results,
        ):
            places = ((series, index) for series, indices in enumerate(missing) for index in indices)
            for (text, final), (series, index) in zip(
                tqdm(results, total=total, leave=False, disable=not progress), places, strict=True
            ):
                rows[series][index] = text
                if final:
                    journals[series].add(index, text)

    frames = []
    for trial, known in zip(trials, rows, strict=True):
        frames.append(
            pd.DataFrame(trial.labels | {"draw": index} | json.loads(known.pop(index)) for index in range(draws))
        )
    return pd.concat(frames, ignore_index=True)

"""Measure things on many paired draws, in parallel, keeping every failure."""

from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd
from joblib import Parallel, delayed
from tqdm.auto import tqdm

from ..model.channel import Seed, draw, require_taps_fit
from ..model.instance import Instance
from ..model.params import Params
from ..model.validation import number
from ..solvers.solve import one_thread

Row = dict[str, Any]


class Trial(NamedTuple):
    """One series of a table: the columns that name it, its setting, and what to measure on each draw."""

    labels: Row
    params: Params
    measure: Callable[[Instance, Seed], Row]


def _attempt(trial: Trial, seed: Seed) -> Row:
    try:
        with one_thread():
            return trial.measure(draw(trial.params, seed), seed) | {"error": ""}
    except Exception as error:
        return {"error": f"{type(error).__name__}: {error}"}


def validate_run(draws: int, seed: int, jobs: int) -> tuple[int, int, int]:
    """The three numbers that every run takes, as integers."""
    if jobs == 0:
        raise ValueError("jobs is 0; use a number of processes, or -1 for every core")
    return (
        number("draws", draws, "[1, 1000000]", whole=True),
        number("seed", seed, "[0, inf)", whole=True),
        number("jobs", jobs, "[-1, 1024]", whole=True),
    )


def run_trials(trials: list[Trial], draws: int, seed: int, jobs: int, progress: bool = True) -> pd.DataFrame:
    """A row per trial and draw: its labels, `draw`, what was measured, and `error` (empty on success)."""
    draws, seed, jobs = validate_run(draws, seed, jobs)
    for trial in trials:
        require_taps_fit(trial.params)
    work = [(trial, index) for trial in trials for index in range(draws)]
    results = Parallel(jobs, return_as="generator")(delayed(_attempt)(trial, (seed, index)) for trial, index in work)
    results = tqdm(results, total=len(work), leave=False, disable=not progress)
    return pd.DataFrame(trial.labels | {"draw": index} | row for row, (trial, index) in zip(results, work, strict=True))

"""Means and savings over draws, with percentile-bootstrap intervals."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ._savings import Baseline, common_draws, savings
from .tables import has_sweep_order, held_twice, in_standard_order, tidy, without_repeats

AVERAGED = ["energy", "wet_energy", "hap_power"]
RESAMPLES = 2000
# Rare deep fades dominate the mean without a surface, and a bootstrap cannot resample what was never drawn.
# Released notebooks print this sentence.
COVERAGE = "Without the surface, a plain interval holds the true mean too rarely; docs/benchmarks.md says how often."


class Estimate(NamedTuple):
    """A statistic and its 95 % interval."""

    value: float
    low: float
    high: float


UNKNOWN = Estimate(np.nan, np.nan, np.nan)


def _resamples(count: int) -> Iterator[np.ndarray]:
    """Indices of resampled draws, always the same, in blocks (resamples, count) small enough to hold."""
    rng = np.random.default_rng(0)
    block = min(RESAMPLES, 1 + 200_000 // count)
    for _ in range(0, RESAMPLES, block):
        yield rng.integers(count, size=(block, count))


def _estimate(value: float, replicates: Any, draws: int) -> Estimate:
    """One draw gives no interval."""
    low, high = np.percentile(replicates, [2.5, 97.5]).tolist() if draws > 1 else (np.nan, np.nan)
    return Estimate(float(value), low, high)


def bootstrap(statistic: Callable[..., Any], *samples: np.ndarray) -> Estimate:
    """Evaluate `statistic(*samples)`, and again on resampled draws (axis 0), which stay paired.

    Draws that hold a NaN in any sample are left out; callers report how many.
    """
    complete = ~np.isnan(np.column_stack(samples)).any(axis=1)
    if not complete.any():
        return UNKNOWN
    kept = [sample[complete] for sample in samples]
    picks = (pick for block in _resamples(complete.sum()) for pick in block)
    replicates = [statistic(*(sample[pick] for sample in kept)) for pick in picks]
    return _estimate(statistic(*kept), replicates, complete.sum())


def bootstrap_mean(sample: np.ndarray) -> Estimate:
    """`bootstrap(np.mean, sample)`, vectorised because every point of every curve needs it."""
    kept = sample[~np.isnan(sample)]
    if not kept.size:
        return UNKNOWN
    return _estimate(kept.mean(), [kept[block].mean(axis=1) for block in _resamples(kept.size)], kept.size)


def saving(energy: np.ndarray, baseline: np.ndarray) -> np.ndarray:
    """Per cent by which the mean energy over draws (axis 0) is below the baseline's."""
    return 100 * (1 - energy.sum(axis=0) / baseline.sum(axis=0))


def bootstrap_saving(energy: np.ndarray, baseline: np.ndarray) -> Estimate:
    """`bootstrap(saving, energy, baseline)` for draws without failures, vectorised as `bootstrap_mean` is."""
    if not baseline.sum() > 0:
        return UNKNOWN
    replicates = [saving(energy[block].T, baseline[block].T) for block in _resamples(energy.size)]
    return _estimate(float(saving(energy, baseline)), replicates, energy.size)


def _plain_saving(rows: pd.DataFrame, baseline_rows: pd.DataFrame, column: str) -> Estimate:
    return bootstrap_saving(*(each[column].to_numpy() for each in common_draws(rows, baseline_rows)))


def median_saving(energy: np.ndarray, baseline: np.ndarray) -> float:
    """Per cent saved on the median draw."""
    return float(np.median(100 * (1 - energy / baseline)))


def by_draw(table: pd.DataFrame, scheme: str, method: str = "paper", column: str = "energy") -> np.ndarray:
    """One series of a sweep as an array (draws, values), values ascending."""
    table, name = tidy(table, [column])
    rows = table[(table.scheme == scheme) & (table.method == method)]
    return rows.pivot(index="draw", columns=name, values=column).to_numpy()


def summarise(table: pd.DataFrame, baseline: Baseline | None = None) -> pd.DataFrame:
    """Average a sweep over its draws.

    Parameters
    ----------
    table : pandas.DataFrame
        From `sweep`. It may have been saved and reloaded, reindexed, reordered or given more columns. Sweeps may be
        joined: a draw that two of them share counts once.
    baseline : str or (str, str), optional
        A method's label compares each series with that method under the same scheme.
        A pair ``(scheme, label)`` compares every series with that one.

    Returns
    -------
    pandas.DataFrame
        A row per value, scheme and method, with the number of `draws` and how many of them `failed`. `energy`,
        `wet_energy` and `hap_power` are means over the others. Each has a nominal 95 % bootstrap interval, in
        columns that end in `_low` and `_high`. The rows keep the order of one sweep, and are otherwise sorted.
        A `baseline` adds `saving` and `wet_saving` in per cent, with their intervals. A saving is one minus the ratio
        of the two means, on the draws that both series solved.

    Warns
    -----
    UserWarning
        If some means are over other draws than the rest, or if a series holds a draw twice with different numbers.

    Examples
    --------
    >>> table = iw.sweep(iw.Params(), "d1", [9, 11], draws=2, schemes=["with_irs"])
    >>> iw.summarise(table)[["d1", "draws", "failed"]].values.tolist()
    [[9, 2, 0], [11, 2, 0]]
    """
    table, name = tidy(table, AVERAGED)
    if "energy_low" in table:
        raise ValueError("this table is a summary already; plot it, or summarise the table that sweep returned")
    table = without_repeats(table, name, AVERAGED)
    if causes := held_twice(table, name):
        if baseline is not None:
            raise ValueError(f"the draws cannot be paired, because {causes}")
        warnings.warn(f"each mean mixes all its rows, but {causes}", stacklevel=2)
    if not has_sweep_order(table, name):
        table = in_standard_order(table, name)
    summary = summary_of(table, name, bootstrap_mean)
    return summary if baseline is None else summary.merge(savings(table, name, baseline, _plain_saving), how="left")


def summary_of(table: pd.DataFrame, name: str, mean_of: Callable[[np.ndarray], Estimate]) -> pd.DataFrame:
    """A row for each series of a sweep over the parameter `name`, with the estimates that `mean_of` gives."""
    keys = [name, "scheme", "method"]
    rows, averaged_draws = [], {}
    draws_run: Counter = Counter()
    for labels, group in table.groupby(keys, sort=False, dropna=False):
        group = group.sort_values(["draw", "energy"] if "draw" in group else "energy")  # the bootstrap sees order
        row = dict(zip(keys, labels, strict=True)) | {"draws": len(group), "failed": group.energy.isna().sum()}
        for column in AVERAGED:
            mean = mean_of(group[column].to_numpy())
            row |= {column: mean.value, f"{column}_low": mean.low, f"{column}_high": mean.high}
        rows.append(row)
        draws_run |= Counter(group.draw if "draw" in group else range(len(group)))
        if (is_solved := group.energy.notna()).any():
            averaged_draws[labels] = Counter(group.draw[is_solved] if "draw" in group else range(is_solved.sum()))
    _warn_of_different_draws(name, averaged_draws, draws_run.total())
    return pd.DataFrame(rows)


def _warn_of_different_draws(name: str, averaged_draws: dict[tuple, Counter], draws_run: int) -> None:
    """Each (value, scheme, method) has the draws behind its mean. Sweeps of two seeds may hold a number twice."""
    all_draws: Counter = Counter()
    for draws in averaged_draws.values():
        all_draws |= draws
    incomplete = [
        f"scheme {scheme!r} with method {method!r} at {name} = {value} has {draws.total()} of {draws_run}"
        for (value, scheme, method), draws in averaged_draws.items()
        if draws != all_draws
    ]
    if incomplete:
        warnings.warn(
            f"these means are over different draws: {'; '.join(incomplete)}. Where draws failed, a mean leaves out "
            "its hardest draws, and looks too good. To compare on the common draws, take the table that sweep "
            "returns, set solved = table.groupby('draw').energy.transform('count'), and use "
            "summarise(table[solved == solved.max()])",
            stacklevel=4,
        )


def as_summary(table: pd.DataFrame) -> pd.DataFrame:
    """The summary of a sweep's table, or that summary itself, in the standard order and with the parameter first."""
    table, name = tidy(table, [])
    summary, _ = tidy(table if "energy_low" in table else summarise(table), ["energy", "draws", "failed"])
    means = summary.columns.intersection(AVERAGED).tolist()
    if causes := held_twice(without_repeats(summary, name, means), name):
        warnings.warn(f"one curve joins all its points, but {causes}", stacklevel=3)
    return in_standard_order(summary, name)[[name, *summary.columns.drop(name)]]

"""Means and savings over draws, with percentile-bootstrap intervals."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy  # it loads scipy.stats on first use, which spares the workers half a second

from .savings import Baseline, SavingOf, savings
from .tables import has_mean, has_sweep_order, in_standard_order, needed_for_interval, tidy, without_repeats

AVERAGED = ["energy", "wet_energy", "hap_power"]
RESAMPLES = 2000
BATCH_NUMBERS = 200_000  # that are resampled at one time, which limits the memory
_SKIP_FAILED = "For the means of the draws that every series solved, use: summarise(table, skip_failed=True)"


class Estimate(NamedTuple):
    """A statistic and its 95 % interval."""

    value: float
    low: float
    high: float


UNKNOWN = Estimate(np.nan, np.nan, np.nan)


def _estimate(statistic: Callable[..., Any], *samples: np.ndarray) -> Estimate:
    """The statistic of paired samples (draws,), and its interval. One draw gives no interval.

    A statistic that takes an `axis` is evaluated on many resamples at once.
    """
    value, draws = float(statistic(*samples)), len(samples[0])
    if draws == 1:
        return Estimate(value, np.nan, np.nan)
    options = {"n_resamples": RESAMPLES, "batch": 1 + BATCH_NUMBERS // draws, "method": "percentile", "rng": 0}
    low, high = scipy.stats.bootstrap(samples, statistic, paired=True, **options).confidence_interval
    return Estimate(value, float(low), float(high))


def bootstrap(statistic: Callable[..., Any], *samples: np.ndarray) -> Estimate:
    """Evaluate `statistic(*samples)`, and again on resampled draws (axis 0), which stay paired.

    Draws that hold a NaN in any sample are left out; callers report how many.
    """
    complete = np.flatnonzero(~np.isnan(np.column_stack(samples)).any(axis=1))
    if not complete.size:
        return UNKNOWN
    return _estimate(lambda picks: statistic(*(sample[picks.astype(int)] for sample in samples)), complete)


def bootstrap_mean(sample: np.ndarray) -> Estimate:
    """`bootstrap(np.mean, sample)` for draws without failures. It is far faster, which each curve needs."""
    return _estimate(np.mean, sample)


def saving(energy: np.ndarray, baseline: np.ndarray, axis: int = 0) -> np.ndarray:
    """Per cent by which the mean energy over the draws, which lie along `axis`, is below the baseline's."""
    return 100 * (1 - energy.sum(axis) / baseline.sum(axis))


def bootstrap_saving(energy: np.ndarray, baseline: np.ndarray) -> Estimate:
    """`bootstrap(saving, energy, baseline)` for draws without failures, as fast as `bootstrap_mean`."""
    return _estimate(saving, energy, baseline) if baseline.sum() > 0 else UNKNOWN


def median_saving(energy: np.ndarray, baseline: np.ndarray) -> float:
    """Per cent saved on the median draw."""
    return float(np.median(100 * (1 - energy / baseline)))


def by_draw(table: pd.DataFrame, scheme: str, method: str = "paper", column: str = "energy") -> np.ndarray:
    """One series of a sweep as an array (draws, values), values ascending."""
    table, name = tidy(table, [column])
    rows = table[(table.scheme == scheme) & (table.method == method)]
    return rows.pivot(index="draw", columns=name, values=column).to_numpy()


def summarise(table: pd.DataFrame, baseline: Baseline | None = None, *, skip_failed: bool = False) -> pd.DataFrame:
    """Average a sweep over its draws.

    Parameters
    ----------
    table : pandas.DataFrame
        From `sweep`. It may have been saved and reloaded, reindexed, reordered or given more columns. Sweeps may be
        joined: a draw that two of them share counts once.
    baseline : str or (str, str), optional
        A method's label compares each series with that method under the same scheme.
        A pair ``(scheme, label)`` compares every series with that one.
    skip_failed : bool
        If true, keep only the draws that every series solved, at every value. A point at which no draw was solved
        does not count for that. The draws that fail are usually the hardest, so report how many you left out.

    Returns
    -------
    pandas.DataFrame
        A row per value, scheme and method, with the number of `draws` and how many of them `failed`. `energy`,
        `wet_energy` and `hap_power` are means. Each has a nominal 95 % bootstrap interval, in columns that end in
        `_low` and `_high`. The rows keep the order of one sweep, and are otherwise sorted.
        A `baseline` adds `saving` and `wet_saving` in per cent, with their intervals. A saving is one minus the ratio
        of the two means. A point with a failed draw or an infinite mean has NaN for all of these.

    Raises
    ------
    ValueError
        If a series holds a draw twice with different numbers.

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
    if not has_sweep_order(table, name):
        table = in_standard_order(table, name)
    if skip_failed:
        table = _common_draws(table, name)
    else:
        warn_of_failures(table, _SKIP_FAILED)
        # The user may have joined a short sweep with a long one, or may have dropped the draws that failed.
        if "draw" in table and (fewest := _points(table, name).size().min()) < table.draw.nunique():
            warnings.warn(
                f"these means are over different draws: some points have only {fewest} of {table.draw.nunique()}. "
                f"If you dropped failed draws, such a mean looks too good. {_SKIP_FAILED}",
                stacklevel=2,
            )
    return summary_of(table, name, bootstrap_mean, baseline, bootstrap_saving)


def _points(table: pd.DataFrame, name: str) -> Any:
    return table.groupby([name, "scheme", "method"], sort=False, dropna=False)


def _common_draws(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """The draws that all points solved. A point that solved none keeps its rows, and so gets no mean."""
    if "draw" not in table:
        raise ValueError("skip_failed pairs the rows by the column 'draw', which is missing; keep it")
    solved = table[table.energy.notna()]
    is_common = table.draw.map(solved.draw.value_counts()) == _points(solved, name).ngroups
    if len(solved) and not is_common.any():
        raise ValueError(f"no draw was solved by every series at every {name}; leave out those that fail most often")
    return table[is_common | (_points(table, name).energy.transform("count") == 0)]


def warn_of_failures(table: pd.DataFrame, cure: str) -> None:
    """Say how many draws failed, if any did, and give the first error."""
    failures = table[table.energy.isna()]
    if len(failures):
        first = failures.iloc[0]
        warnings.warn(
            f"{len(failures)} of {len(table)} draws failed, so their points have no mean. The first is of the method "
            f"{first.method!r} under {first.scheme!r}: {first.get('error', 'its error was not kept')}. {cure}",
            stacklevel=3,
        )


def summary_of(
    table: pd.DataFrame,
    name: str,
    mean_of: Callable[[np.ndarray], Estimate],
    baseline: Baseline | None,
    saving_of: SavingOf,
) -> pd.DataFrame:
    """A row for each point of a sweep over the parameter `name`, with the estimates that the two functions give."""
    rows, lacking_draws = [], []
    for (value, scheme, method), draws in _points(table, name):
        draws = draws.sort_values(["draw", "energy"] if "draw" in draws else "energy")  # the bootstrap sees order
        row = {
            name: value,
            "scheme": scheme,
            "method": method,
            "draws": len(draws),
            "failed": draws.energy.isna().sum(),
        }
        needed = needed_for_interval(draws)
        for column in AVERAGED:
            mean = mean_of(draws[column].to_numpy()) if has_mean(draws) else UNKNOWN
            interval = mean if len(draws) >= needed else UNKNOWN
            row |= {column: mean.value, f"{column}_low": interval.low, f"{column}_high": interval.high}
        rows.append(row)
        if len(draws) < needed and has_mean(draws):
            lacking_draws.append(f"{f'draws={needed:.0f}' if needed < np.inf else 'direct_taps=3'} at {name} = {value}")
    if lacking_draws:
        warnings.warn(
            "where devices seldom offload or fade deeply, a few draws decide the mean, so it gets no interval. "
            f"An interval needs at least {', and '.join(dict.fromkeys(lacking_draws))}",
            stacklevel=3,
        )
    if "infinite_mean" in table and table.infinite_mean.gt(0).any():
        warnings.warn(
            "with so few taps, some means are infinite, and none is given for them; compare the medians: "
            f"table.groupby({[name, 'scheme', 'method']}).energy.median()",
            stacklevel=3,
        )
    summary = pd.DataFrame(rows)
    return summary if baseline is None else summary.merge(savings(table, name, baseline, saving_of), how="left")


def as_summary(table: pd.DataFrame) -> pd.DataFrame:
    """The summary of a sweep's table, or that summary itself, in the standard order and with the parameter first."""
    table, name = tidy(table, [])
    summary, _ = tidy(table if "energy_low" in table else summarise(table), ["energy", "draws", "failed"])
    summary = without_repeats(summary, name, summary.columns.intersection(AVERAGED).tolist())
    # A stored summary may hold a mean of the draws that did not fail.
    estimates = summary.filter(regex=r"^(wet_)?(energy|saving|hap_power)(_low|_high)?$")
    summary = summary.assign(**estimates.mask(summary.failed > 0, axis=0))
    return in_standard_order(summary, name)[[name, *summary.columns.drop(name)]]

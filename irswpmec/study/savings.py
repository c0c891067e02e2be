"""Pair each series of a sweep with its baseline, draw by draw, to say how much energy it saves."""

import warnings
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from .tables import has_mean, needed_for_interval

Baseline = str | tuple[str, str]  # the label of a method, or a scheme and such a label
# Takes the energies (draws,) of a series and of its baseline. Returns the saving and its interval, in per cent.
SavingOf = Callable[[np.ndarray, np.ndarray], tuple[float, float, float]]

_COLUMNS = {"saving": "energy", "wet_saving": "wet_energy"}


def _baseline_under(scheme: str, baseline: Baseline) -> tuple[str, ...]:
    return tuple(map(str, baseline)) if isinstance(baseline, tuple | list) else (scheme, str(baseline))


def require_baseline(baseline: Baseline, series: Iterable[tuple[str, str]]) -> None:
    """Refuse a baseline that is none of these series."""
    known = list(dict.fromkeys((scheme, str(method)) for scheme, method in series))
    if not any(_baseline_under(scheme, baseline) in known for scheme, _ in known):
        raise ValueError(
            f"baseline is {baseline!r}, but the series are {known}; "
            f"give one of these pairs, or a method's label such as {known[0][1]!r}"
        )


def _paired(rows: pd.DataFrame, baseline_rows: pd.DataFrame, column: str, saving_of: SavingOf) -> tuple:
    """The saving on the draws that both series ran. Each table has the draw as its index."""
    common = rows.index.intersection(baseline_rows.index)
    if not (len(common) and has_mean(rows) and has_mean(baseline_rows)):
        return np.nan, np.nan, np.nan
    saving, *interval = saving_of(rows[column][common].to_numpy(), baseline_rows[column][common].to_numpy())
    is_enough = len(common) >= max(needed_for_interval(rows), needed_for_interval(baseline_rows))
    return (saving, *interval) if is_enough else (saving, np.nan, np.nan)


def savings(table: pd.DataFrame, name: str, baseline: Baseline, saving_of: SavingOf) -> pd.DataFrame:
    """Both savings for each value, scheme and method. No series may hold a draw twice."""
    require_baseline(baseline, zip(table.scheme, table.method, strict=True))
    if "draw" not in table or table.draw.isna().any():
        raise ValueError("a saving pairs the rows by the column 'draw', which is missing or has gaps; keep it whole")
    results, without_baseline = [], []
    for value, at_value in table.set_index("draw").sort_index().groupby(name, sort=False, dropna=False):
        series = at_value.groupby(["scheme", "method"], sort=False)
        draws_of: dict[tuple, pd.DataFrame] = {(scheme, str(method)): rows for (scheme, method), rows in series}
        for (scheme, method), rows in series:
            baseline_rows = draws_of.get(_baseline_under(scheme, baseline))
            if baseline_rows is None:
                without_baseline.append(f"{scheme!r} at {name} = {value}")
            results.append({name: value, "scheme": scheme, "method": method})
            for saving, column in _COLUMNS.items():
                estimate = [np.nan] * 3 if baseline_rows is None else _paired(rows, baseline_rows, column, saving_of)
                results[-1] |= dict(zip((saving, f"{saving}_low", f"{saving}_high"), estimate, strict=True))
    if without_baseline:
        warnings.warn(
            f"the baseline {baseline!r} did not run for {', '.join(dict.fromkeys(without_baseline))}, so those "
            "savings are NaN; run it there too, or name one series as (scheme, label)",
            stacklevel=4,
        )
    return pd.DataFrame(results)

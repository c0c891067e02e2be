"""Pair each series of a sweep with its baseline, draw by draw, to say how much energy it saves."""

import warnings
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

Series = tuple[str, str]  # a scheme, and the label of a method
Baseline = str | Series
# Takes the rows of a series, the rows of its baseline and a column. Returns the saving and its interval, in per cent.
SavingOf = Callable[[pd.DataFrame, pd.DataFrame, str], tuple[float, float, float]]

_COLUMNS = {"saving": "energy", "wet_saving": "wet_energy"}


def _baseline_under(scheme: str, baseline: Baseline) -> tuple[str, ...]:
    return tuple(map(str, baseline)) if isinstance(baseline, tuple | list) else (scheme, str(baseline))


def require_baseline(baseline: Baseline, series: Iterable[Series]) -> None:
    """Refuse a baseline that is none of these series."""
    known = list(dict.fromkeys((scheme, str(method)) for scheme, method in series))
    if not any(_baseline_under(scheme, baseline) in known for scheme, _ in known):
        raise ValueError(
            f"baseline is {baseline!r}, but the series are {known}; "
            f"give one of these pairs, or a method's label such as {known[0][1]!r}"
        )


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
                estimate = [np.nan] * 3 if baseline_rows is None else saving_of(rows, baseline_rows, column)
                results[-1] |= dict(zip((saving, f"{saving}_low", f"{saving}_high"), estimate, strict=True))
    if without_baseline:
        warnings.warn(
            f"the baseline {baseline!r} did not run for {', '.join(dict.fromkeys(without_baseline))}, so those "
            "savings are NaN; run it there too, or name one series as (scheme, label)",
            stacklevel=3,
        )
    return pd.DataFrame(results)


def common_draws(rows: pd.DataFrame, baseline_rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of both series, for the draws that both solved. Each table has the draw as its index."""
    common = rows.index[rows.energy.notna()].intersection(baseline_rows.index[baseline_rows.energy.notna()])
    return rows.loc[common], baseline_rows.loc[common]

"""Find our way in a sweep's table after a user has saved, reloaded, reindexed, reordered or extended it."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..model.params import FIELDS
from ..model.validation import require_type
from ..solvers.problem import SCHEMES

OWN_COLUMNS = re.compile(
    r"scheme|method|draws?|failed|error|infinite_mean|draws_needed|((\w+_)?energy|hap_power|(wet_)?saving)(_low|_high)?"
)
INDEX_COLUMNS = re.compile(r"Unnamed: [\d.]+|index|level_\d+")  # what pandas calls an index that became a column
RANGES = [name for name, field in FIELDS.items() if isinstance(field.default, tuple)]
_NUMBER = re.compile(r"(?<![\w.])\d+\.?\d*(?:[eE][-+]?\d+)?")  # but not the 64 of "np.float64(1.5)"
SAME_NUMBER = 1e-5  # relative; a CSV file may keep only six digits
_JSON_DECIMALS = 10  # that pandas keeps in a JSON file
_LAST_DIGITS = 1e-13  # relative; reading a number from text may change it by this much
_FOR_TWO_SEEDS = "Only if the cause is two seeds, renumber one sweep: table.assign(draw=table.draw + 1_000_000)"
METHOD_ORDER = {"paper": 0, "paper_aligned": 0, "joint": 1, "bound": 3}  # a user's own methods come before the bound


def tidy(table: pd.DataFrame, measures: list[str]) -> tuple[pd.DataFrame, str]:
    """The table with its labels as columns and a plain index, and the name of the parameter that it sweeps."""
    require_type("table", table, pd.DataFrame)
    labels_in_index = [name for name in table.index.names if name is not None and name not in table.columns]
    table = (table.reset_index(labels_in_index) if labels_in_index else table).reset_index(drop=True)
    table = table.rename(columns=_stripped)
    if table.columns.has_duplicates:
        raise ValueError(f"the table has the column {table.columns[table.columns.duplicated()][0]!r} twice; keep one")
    for column in ("scheme", "method", *measures):
        if column not in table:
            raise ValueError(f"the table has no column {column!r}, only {list(table.columns)}; give a sweep's table")
    is_empty_row = table.filter(["scheme", "method", "energy"]).apply(_is_blank).all(axis=1)
    table = table[~is_empty_row]  # as a spreadsheet leaves them
    if table.empty:
        raise ValueError("the table has no rows; check the filter that made it")
    table = table.apply(_with_plain_type)
    for column in measures:
        if not pd.api.types.is_numeric_dtype(table[column]):
            raise ValueError(f"the column {column!r} holds text; read the file with the right decimal= and sep=")
    for column in table.columns.intersection(RANGES):
        table[column] = _with_ranges_as_tuples(table[column])
    name = _swept_parameter(table)
    for column in table[[name, "scheme", "method"]].select_dtypes(exclude="number"):
        table[column] = table[column].map(_stripped)
    _require_labels(table, name)
    if table.method.map(type).nunique() > 1:  # a CSV file gives the label "1" back as a number
        table["method"] = table.method.astype(str)
    if pd.api.types.is_float_dtype(table[name]):
        table[name] = _with_one_spelling(table[name])
    return table, name


def _stripped(label: Any) -> Any:
    """A spreadsheet may leave spaces around a label."""
    return label.strip() if isinstance(label, str) else label


def _with_plain_type(column: pd.Series) -> pd.Series:
    """NumPy cannot compute with pandas' nullable types, so their missing values become NaN."""
    is_nullable = pd.api.types.is_extension_array_dtype(column)
    return column.astype(object).where(column.notna(), np.nan).infer_objects() if is_nullable else column


def _with_one_spelling(values: pd.Series) -> pd.Series:
    """A value whose last digits a file has cut is still the same value. The spelling that comes first stays."""
    ordered = values.sort_values()
    step, size = ordered.diff(), ordered.abs()
    is_rounding = step <= 10.0**-_JSON_DECIMALS + _LAST_DIGITS * size
    is_same = is_rounding & (step <= SAME_NUMBER * size)  # so that tiny values, such as two of kappa, stay apart
    return values.groupby((~is_same).cumsum()).transform("first")


def _range_ends(value: Any) -> tuple | None:
    """The two ends of a range that is given as a tuple, a list, an array or the text of one. Otherwise None."""
    if isinstance(value, str) and value.strip().startswith(("(", "[")):
        value = [int(text) if text.isdigit() else float(text) for text in _NUMBER.findall(value)]
    if isinstance(value, tuple | list | np.ndarray) and len(value) == 2:
        return tuple(end.item() if isinstance(end, np.generic) else end for end in value)
    return None


def _with_ranges_as_tuples(column: pd.Series) -> pd.Series:
    """Give each range one spelling, also where a file has cut its last digits."""
    first_seen: dict[str, tuple] = {}

    def spelling(value: Any) -> Any:
        ends = _range_ends(value)
        if ends is None or not all(isinstance(end, int | float) for end in ends):
            return value
        return first_seen.setdefault(f"{ends[0]:.10g} {ends[1]:.10g}", ends)

    return column.map(spelling)


def _is_blank(column: pd.Series) -> pd.Series:
    return column.isna() | (column.astype(str).str.strip() == "")


def _require_labels(table: pd.DataFrame, name: str) -> None:
    missing = {"scheme": _is_blank(table.scheme), "method": _is_blank(table.method)}
    if name in FIELDS and FIELDS[name].default is not None:  # for the others, None is a value
        missing[name] = table[name].isna()
    for column, rows in missing.items():
        if rows.any():
            raise ValueError(
                f"the label {column!r} is missing in {rows.sum()} rows, first in {rows.index[rows][:5].tolist()}; "
                'fill it in. pandas reads labels such as "None" and "NA" as missing, unless you give read_csv '
                'keep_default_na=False, na_values=[""]'
            )


def _is_same_number(first: pd.DataFrame, second: pd.DataFrame) -> np.ndarray:
    """Whether the two are equal, or one is the other as a CSV or a JSON file keeps it."""
    pairs = (first, second), (first.round(_JSON_DECIMALS), second), (first, second.round(_JSON_DECIMALS))
    return np.any([np.isclose(*pair, rtol=SAME_NUMBER, atol=0, equal_nan=True) for pair in pairs], axis=0)


def without_repeats(table: pd.DataFrame, name: str, measures: list[str]) -> pd.DataFrame:
    """Each draw or point once, though overlapping sweeps were joined. One with different numbers is refused."""
    keys = [name, "scheme", "method"] + ([] if "energy_low" in table else ["draw"])
    for note in table.columns.intersection(["infinite_mean", "draws_needed"]):  # only one of two copies may have it
        table = table.assign(**{note: pd.to_numeric(table[note].map(_stripped))})
        table[note] = table.groupby(keys[:3], dropna=False)[note].transform("max")
    if keys[-1] not in table:
        return table
    ordered = table.sort_values(measures, kind="stable")
    previous = ordered.groupby(keys, sort=False, dropna=False)[measures].shift()
    is_repeat = ordered.duplicated(keys) & _is_same_number(ordered[measures], previous).all(axis=1)
    table = table.drop(ordered.index[is_repeat])
    if table.duplicated(keys).any():
        raise ValueError(_held_twice(table, keys))
    return table


def _held_twice(table: pd.DataFrame, keys: list[str]) -> str:
    """Which series holds a draw or a point twice, the possible causes, and their cures."""
    name, is_summary = keys[0], "draw" not in keys
    twice = table[table.duplicated(keys, keep=False)]
    groups = twice.map(str).groupby(keys)
    differing = [column for column in _other_columns(twice) if groups[column].nunique().max() > 1]
    row = twice.iloc[0]
    return (
        f"the method {row.method!r} under {row.scheme!r} has {'a point' if is_summary else f'the draw {row.draw}'} "
        f"twice at {name} = {row[name]}, with different numbers. "
        + (f"These rows differ in the columns {differing}. " if differing else "")
        + "The cause is a second parameter, two seeds, or a file that cut digits. Save tables with to_csv, and put a "
        "second parameter into each table's labels, as in: table.assign(method=table.method + ', K = 2')"
        + ("" if differing or is_summary else f". {_FOR_TWO_SEEDS}")
    )


def has_mean(rows: pd.DataFrame) -> bool:
    """Whether these draws of one point have a mean: none of them failed, and the true mean is finite."""
    return rows.energy.notna().all() and not ("infinite_mean" in rows and rows.infinite_mean.gt(0).any())


def needed_for_interval(rows: pd.DataFrame) -> float:
    """How many draws the interval of this point needs."""
    return rows.draws_needed.fillna(0).max() if "draws_needed" in rows else 0


def _other_columns(table: pd.DataFrame) -> list:
    """The swept parameter, and the columns that the user has added."""
    return [name for name in table if not (OWN_COLUMNS.fullmatch(str(name)) or INDEX_COLUMNS.fullmatch(str(name)))]


def _swept_parameter(table: pd.DataFrame) -> str:
    others = _other_columns(table)
    parameters = [name for name in others if name in FIELDS or name == "beta"]
    varying = [name for name in parameters if table[name].nunique(dropna=False) > 1]
    candidates = varying or parameters or others
    if len(candidates) == 1:
        return candidates[0]
    if not varying and table.columns[0] in candidates and table.columns[1] == "scheme":
        return table.columns[0]  # where `sweep` puts it
    if not candidates:
        raise ValueError("the table has lost the column of the swept parameter; keep it, under the parameter's name")
    raise ValueError(
        f"cannot tell which of the columns {candidates} is the swept parameter; "
        "keep one of them, and only the rows of one sweep"
    )


def in_standard_order(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """The rows by value, then method, then scheme."""
    values = table[name]
    keys = {
        "value": values if pd.api.types.is_numeric_dtype(values) else _sortable(values),
        "method": [METHOD_ORDER.get(method, 2) for method in table.method],
        "label": _sortable(table.method),
        "scheme": [SCHEMES.index(scheme) if scheme in SCHEMES else len(SCHEMES) for scheme in table.scheme],
    }
    return table.loc[pd.DataFrame(keys, table.index).sort_values(list(keys)).index]


def _sortable(values: pd.Series) -> list[str]:
    """Text in which numbers are padded, so that (5, 10) comes before (10, 20)."""
    return [re.sub(r"(?<![\d.])\d+", lambda digits: digits[0].zfill(20), str(value)) for value in values]


def has_sweep_order(table: pd.DataFrame, name: str) -> bool:
    """Whether the rows stand as one `sweep` leaves them: value by value, and within that series by series."""
    values = table.groupby(name, sort=False, dropna=False).ngroup()
    series = table.groupby([name, "scheme", "method"], sort=False, dropna=False).ngroup()
    draws_rise = "draw" not in table or not (table.draw.groupby(series).diff() < 0).any()
    return values.is_monotonic_increasing and series.is_monotonic_increasing and draws_rise


def methods_as_given(table: pd.DataFrame) -> list:
    """The methods in the order in which they were swept or joined. A table that was reordered has lost that order."""
    table, name = tidy(table, [])
    one_after_another = table.groupby("method", sort=False).ngroup().is_monotonic_increasing
    is_as_given = one_after_another or has_sweep_order(table, name)
    return list((table if is_as_given else in_standard_order(table, name)).method.unique())

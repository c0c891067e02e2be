"""Input checks, and the errors that name the value and the cure."""

import difflib
import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np


class InfeasibleError(ValueError):
    """The input is well formed, but no allocation that serves every device was found."""


def require_known(kind: str, name: Any, known: Iterable[str]) -> None:
    """Refuse a name outside `known`, suggesting the nearest."""
    known = list(known)
    if isinstance(name, str) and name in known:
        return
    nearest = difflib.get_close_matches(str(name).lower(), known, n=1)
    cure = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(known)}"
    raise ValueError(f"unknown {kind} {name!r}; {cure}")


def require_type(name: str, value: Any, kind: type) -> None:
    """Refuse an argument of another type."""
    if not isinstance(value, kind):
        raise ValueError(f"{name} is of type {type(value).__name__}; give an object of type {kind.__name__}")


def number(name: str, value: Any, interval: str, *, whole: bool = False) -> Any:
    """Return `value` as a float, or an int if `whole`, provided it lies in an interval such as "(0, 1]"."""
    low, high = map(float, interval[1:-1].split(","))
    if (
        isinstance(value, numbers.Real)
        and not isinstance(value, bool)
        and (low < value or (interval[0] == "[" and low == value))  # type: ignore[operator]
        and (value < high or (interval[-1] == "]" and value == high))
        and (not whole or value == math.floor(value))
    ):
        return math.floor(value) if whole else float(value)
    shown = value.item() if isinstance(value, np.generic) else value
    raise ValueError(f"{name} is {shown!r}; use a {'whole ' if whole else ''}number in {interval}")


def as_array(name: str, value: Any) -> np.ndarray:
    """Return `value` as an array, provided its rows are equally long."""
    try:
        return np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} has rows of unequal length; give an array, or rows of one length") from error


def finite_array(name: str, value: Any, dtype: type, shape: tuple[int, ...], axes: str) -> np.ndarray:
    """Return a read-only copy of `value`, provided it is numeric, finite and of this shape."""
    array = as_array(name, value)
    if array.dtype.kind not in ("iufc" if dtype is complex else "iuf"):
        raise ValueError(f"{name} holds {array.dtype.name} values; give an array of {dtype.__name__} numbers")
    if array.shape != shape:
        raise ValueError(f"{name} has shape {array.shape}; the parameters ask for ({axes}) = {shape}")
    if not np.isfinite(array).all():
        index = np.argwhere(~np.isfinite(array))[0].tolist()
        raise ValueError(f"{name} holds NaN or infinity at {index}; every entry must be finite")
    array = np.array(array, dtype=dtype, order="C")
    array.flags.writeable = False
    return array

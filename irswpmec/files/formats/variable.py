"""A variable of a file, before it is read. Structs and cells are unfolded into variables of plain numbers."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

MAX_NUMBERS = 2**26  # read at one time: 1 GiB as complex doubles
MAX_ENTRIES = 100_000  # arrays inside one cell, struct or group
MAX_DEPTH = 16  # of cells, structs and groups inside each other
NUMBERS = "numbers"
COMPLEX_PARTS = (("real", "imag"), ("real", "imaginary"), ("re", "im"), ("r", "i"))  # names of a pair's fields

Selection = tuple[slice, ...]  # one slice for each axis, with a positive step


class Variable(NamedTuple):
    """What is known about a variable before it is read."""

    shape: tuple[int, ...]  # in the order that its author saw
    kind: str  # NUMBERS, or in words why it is not an array of numbers
    read: Callable[[Selection], np.ndarray] | None = None
    # If the format cannot read a part: a name for what must be read whole, and how many numbers that holds.
    whole: tuple[str, int] | None = None
    entries: tuple = ()  # of a cell that is no one array, in MATLAB's order; each is a Variable
    link_target: str = ""  # where an HDF5 link points


# The variables inside one item of a file, by the ending of their names: "" for an array, ".d" for a field d.
Contents = dict[str, Variable]


class TooManyEntries(Exception):
    """A cell, struct or group is over MAX_ENTRIES or MAX_DEPTH."""


OVERSIZED = {"": Variable((), f"container over the limit of {MAX_ENTRIES:,} entries or {MAX_DEPTH} levels")}


def complex_parts(dtype: np.dtype) -> tuple[str, str] | None:
    """The names of the real and the imaginary field, if this type is such a pair of numbers."""
    fields = {name.lower(): name for name in dtype.names or ()}
    for real, imaginary in COMPLEX_PARTS:
        if {real, imaginary} == set(fields) and all(dtype[name].kind in "iuf" for name in fields.values()):
            return fields[real], fields[imaginary]
    return None


def kind_of(dtype: np.dtype) -> str:
    """NUMBERS, or what else an array of this type holds."""
    if dtype.kind in "biufc" or complex_parts(dtype):
        return NUMBERS
    return f"record ({', '.join(dtype.names or ())})" if dtype.kind == "V" else dtype.name


def unreadable(error: Exception) -> Contents:
    """What stands for one item that cannot be listed. It must not keep anyone from the file's other items."""
    return {"": Variable((), f"damaged or unsupported data ({error})")}


def by_full_name(items: dict[str, Contents]) -> dict[str, Variable]:
    """The variables of these items. An item "s.d" and the field d of an item "s" cannot be told apart."""
    variables: dict[str, Variable] = {}
    for item, contents in items.items():
        for ending, variable in contents.items():
            name = item + ending
            variables[name] = Variable((), "name of two variables") if name in variables else variable
    return variables


def with_fields(fields: dict[str, Contents]) -> Contents:
    """The contents of a struct or a group."""
    return {"": Variable((), "struct")} | by_full_name({f".{field}": inner for field, inner in fields.items()})


def stacked(entries: list[Contents], shape: tuple[int, ...]) -> Contents:
    """The contents of a cell or an array of structs, whose entries are listed in MATLAB's order.

    Equal arrays become one array, with the cell's axis last. A cell of several rows and columns adds two axes.
    """
    if not entries:
        return {"": Variable(shape, "empty cell")}
    axes = tuple(length for length in shape if length != 1) or (1,)
    endings = dict.fromkeys(ending for entry in entries for ending in entry)
    missing = Variable((), "missing field")
    return {ending: stack([entry.get(ending, missing) for entry in entries], axes) for ending in endings}


def stack(parts: list, axes: tuple[int, ...]) -> Variable:
    """One variable from these parts, listed in MATLAB's order. Their places become its last axes."""
    first = parts[0]
    if any((part.shape, part.kind) != (first.shape, first.kind) for part in parts):
        return Variable(axes, "cell of unequal arrays", entries=tuple(parts))
    if first.kind != NUMBERS:
        return Variable(axes, first.kind, entries=tuple(parts) if first.entries else ())

    def read(selection: Selection) -> np.ndarray:
        inner, outer = selection[: -len(axes)], selection[-len(axes) :]
        ranges = [range(length)[part] for length, part in zip(axes, outer, strict=True)]
        chosen = [parts[np.ravel_multi_index(place, axes, order="F")] for place in itertools.product(*ranges)]
        array = np.stack([part.read(inner) for part in chosen], axis=-1)
        return array.reshape(*array.shape[:-1], *map(len, ranges))

    return Variable(first.shape + axes, NUMBERS, read, first.whole)

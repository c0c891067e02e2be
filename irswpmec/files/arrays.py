"""Numeric arrays from files or a dictionary, with their sizes known before anything is read."""

import errno
import math
import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from .formats.detect import reader_for
from .formats.numpy_files import layout_name, list_dictionary, plain_name
from .formats.variable import MAX_NUMBERS, NUMBERS, Variable, complex_parts, stack
from .layout import WHOLE, Entry

Source = str | Path | Sequence[str | Path] | Mapping
Part = tuple[range, ...]  # the indices to read along each axis
LISTED = 30  # variables that an error message shows


class ArrayFile:
    """The arrays of one file, several files, or a dictionary. `variables` lists them by name.

    A name that several files hold gets the file's name in front, as in "direct.H".
    """

    def __init__(self, path: Source) -> None:
        if isinstance(path, Mapping):
            self.path, self.variables = "the dictionary", list_dictionary(path)
        elif isinstance(path, str | os.PathLike):
            self.path, self.variables = str(Path(path)), _list_file(Path(path))
        elif isinstance(path, list | tuple) and path and all(isinstance(each, str | os.PathLike) for each in path):
            self.path, self.variables = " + ".join(map(str, path)), _list_files([Path(each) for each in path])
        else:
            raise ValueError(
                f"cannot read arrays from this {type(path).__name__}; give a path, a list of one or more paths, "
                'or a dict of arrays such as {"H": array}'
            )

    def describe(self) -> str:
        """The first variables with their shapes, for error messages."""
        entries = [
            f"{layout_name(name)} {variable.shape}" + ("" if variable.kind == NUMBERS else f" {variable.kind}")
            for name, variable in self.variables.items()
        ]
        return ", ".join(entries[:LISTED] + ["..."] * (len(entries) > LISTED)) or "no variables"

    def _find(self, name: str) -> Variable:
        """The variable of this name. A layout must write a space or a bracket in a name as "_"."""
        spellings = name, name.strip("/").replace("/", ".")
        for known, variable in self.variables.items():
            if variable.link_target and f"{spellings[-1]}.".startswith(f"{layout_name(known)}."):
                raise ValueError(
                    f"{known} in {self.path} is a link to {variable.link_target}, and links are not followed; "
                    "write that name in the layout, and give the file that holds it"
                )
        # Octave keeps each variable H of an HDF5 file in H/value, and a layout may use either name.
        for spelling in (*spellings, re.sub(r"\.value\b", "", spellings[-1])):
            if spelling in self.variables:
                return self.variables[spelling]
        similar = [variable for known, variable in self.variables.items() if layout_name(known) in spellings]
        if len(similar) != 1:
            problem = "more than one" if similar else "no"
            raise ValueError(f"{self.path} has {problem} variable {name!r}; it holds {self.describe()}")
        return similar[0]

    def narrowed(self, entry: Entry) -> Entry:
        """The entry itself, or, if it names a cell of unequal arrays, an entry for the arrays that it indexes."""
        cell = self._find(entry.variable)
        count = len(cell.shape)
        indices = entry.indices[-count:]
        if not cell.entries or len(indices) < count or all(index == WHOLE for index in indices):
            return entry
        places = np.arange(len(cell.entries)).reshape(cell.shape, order="F")
        try:
            chosen = [cell.entries[place] for place in np.ravel(places[indices], "F")]
            part = stack(chosen, places[indices].shape) if places[indices].ndim else chosen[0]
        except IndexError:
            message = f"the cell {entry.variable} of shape {cell.shape} has no entry {list(indices)}; count from 0"
            raise ValueError(message) from None
        name = f"{entry.variable}{list(indices)}".replace(str(WHOLE), ":")
        self.variables[name] = part
        kept = tuple(axis for axis, index in zip(entry.axes[-count:], indices, strict=True) if isinstance(index, slice))
        axes, indices = entry.axes[:-count] + kept, entry.indices[:-count] + (WHOLE,) * len(kept)
        return self.narrowed(entry._replace(variable=name, axes=axes, indices=indices))

    def variable(self, name: str) -> Variable:
        """The variable of this name, provided it exists and is numeric."""
        variable = self._find(name)
        if variable.kind != NUMBERS:
            fields = [other for other in self.variables if other.startswith(f"{name}.")]
            cure = "save it as a plain numeric array, or load it yourself and pass a dict of arrays"
            cure = f"name one of its fields: {', '.join(fields[:LISTED])}" if fields else cure
            if variable.entries and not fields:
                cure = (
                    f"take one entry or one row, by an index on the cell's axes, which come last: {name}(..., entry=0)"
                )
            raise ValueError(f"{name} in {self.path} is of type {variable.kind}; {cure}")
        return variable

    def require_within_limit(self, parts: list[tuple[str, Part]]) -> None:
        """Refuse to read more than MAX_NUMBERS. Where a format cannot read a part, the whole variable counts."""
        total = 0
        read_whole: dict[str, int] = {}
        for name, part in parts:
            if whole := self.variable(name).whole:
                read_whole.update([whole])
            else:
                total += math.prod(map(len, part))
        total += sum(read_whole.values())
        if total > MAX_NUMBERS:
            cure = "this format cannot be read in parts, so save fewer draws, or use HDF5, .npy or save -v7.3"
            raise ValueError(
                f"{', '.join(name for name, _ in parts)} in {self.path} hold {total:,} numbers, over the limit of "
                f"{MAX_NUMBERS:,}; {cure if read_whole else 'read a slice, such as draw=:1000'}"
            )

    def read(self, name: str, part: Part | None = None) -> np.ndarray:
        """One variable, whole or in part. It keeps all its axes."""
        variable = self.variable(name)
        part = everything(variable.shape) if part is None else part
        self.require_within_limit([(name, part)])
        # HDF5 can only step forwards, so we read in that direction and then turn the array.
        turns = tuple(slice(None, None, -1 if indices.step < 0 else 1) for indices in part)
        forwards = [indices[turn] for indices, turn in zip(part, turns, strict=True)]
        assert variable.read
        with _damage_reported(self.path, name):
            array = variable.read(tuple(slice(each.start, each.stop, each.step) for each in forwards))
            array = np.asarray(np.reshape(array, [len(indices) for indices in part])[turns])
        if pair := complex_parts(array.dtype):
            real, imaginary = pair
            return array[real] + 1j * array[imaginary]  # in their own precision
        return array


def everything(shape: tuple[int, ...]) -> Part:
    """The part that is the whole array."""
    return tuple(map(range, shape))


def _list_file(path: Path) -> dict[str, Variable]:
    path = Path(os.path.expanduser(path))
    reader = reader_for(path)
    with _damage_reported(path, "it"):
        return reader(path)


def _list_files(paths: list[Path]) -> dict[str, Variable]:
    listings = [_list_file(path) for path in paths]
    holders = Counter(name for listing in listings for name in listing)
    variables = {}
    for path, listing in zip(paths, listings, strict=True):
        for name, variable in listing.items():
            full_name = name if holders[name] == 1 else f"{plain_name(path)}.{name}"
            if full_name in variables:
                raise ValueError(f"two files are called {path.stem} and hold {name}; rename one, or give it once")
            variables[full_name] = variable
    return variables


@contextmanager
def _damage_reported(path: Path | str, what: str) -> Iterator[None]:
    try:
        yield
    except (MemoryError, PermissionError):
        raise
    except Exception as error:  # the libraries raise a dozen types for a broken file
        if re.search("unable to lock|already open", str(error), re.IGNORECASE):  # HDF5's words
            raise ValueError(f"{path} is open in another program; close it there, or read a copy") from error
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):  # the disk's fault, not the file's
            raise
        raise ValueError(f"{path} is truncated or damaged: {what} cannot be read ({error}); save it again") from error

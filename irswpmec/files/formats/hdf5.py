"""HDF5 files. MATLAB's version 7.3 is one too, but it stores every array with its axes reversed."""

import itertools
import math
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .variable import (
    MAX_DEPTH,
    MAX_ENTRIES,
    MAX_NUMBERS,
    OVERSIZED,
    Contents,
    Selection,
    TooManyEntries,
    Variable,
    by_full_name,
    kind_of,
    stacked,
    unreadable,
    with_fields,
)

MATLAB_NUMBERS = ("double", "single", "logical", "int", "uint")  # how the names of its numeric classes start
LOCKED_ON_WINDOWS = re.compile(r"GetLastError\(\) = 33\b")  # HDF5's words when another program holds the lock


def list_hdf5(path: Path, from_matlab: bool) -> dict[str, Variable]:
    """The variables of the file, with its groups, cells and structs unfolded."""
    items = {}
    with _opened(path) as file:
        for name, node in _members(file):
            try:
                items[name] = _Lister(path, from_matlab).contents(node)
            except TooManyEntries:
                items[name] = OVERSIZED
    return by_full_name(items)


def _opened(path: Path) -> h5py.File:
    """The file, for reading. Many clusters have disks without file locks, and there we read without one."""
    try:
        return h5py.File(path, "r")
    except OSError as error:
        is_locked_by_another = isinstance(error, BlockingIOError) or LOCKED_ON_WINDOWS.search(str(error))
        if is_locked_by_another or "unable to lock" not in str(error).lower():
            raise
    return h5py.File(path, "r", locking=False)


def _members(group: Any) -> Iterator[tuple[str, Any]]:
    """A group's members. A link is not followed, since it could lead to another file."""
    for name in group:
        is_utf8 = isinstance(name, str)  # h5py cannot look up any other name
        if is_utf8 and not name.startswith("#"):  # names with # are MATLAB's bookkeeping
            link = group.get(name, getlink=True)
            yield name, group[name] if isinstance(link, h5py.HardLink) else link


def _matlab_class(node: Any) -> str:
    name = node.attrs.get("MATLAB_class", "")
    return name.decode() if isinstance(name, bytes) else str(name)


class _Lister:
    """Unfolds one top-level member of a file."""

    def __init__(self, path: Path, from_matlab: bool) -> None:
        self.path, self.from_matlab = path, from_matlab
        self.entries = itertools.count(1)

    def contents(self, node: Any, depth: int = 0) -> Contents:
        if next(self.entries) > MAX_ENTRIES or depth > MAX_DEPTH:
            raise TooManyEntries
        try:
            return self._unfolded(node, depth)
        except (KeyError, TypeError, ValueError) as error:  # a reference to a deleted item, or a type unknown to NumPy
            return unreadable(error)

    def _unfolded(self, node: Any, depth: int) -> Contents:
        if node is None:  # a null reference
            return {"": Variable((0, 0), "empty")}
        if isinstance(node, h5py.SoftLink | h5py.ExternalLink):
            where = f" in the file {node.filename}" if isinstance(node, h5py.ExternalLink) else ""
            return {"": Variable((), "link", link_target=node.path + where)}
        if "MATLAB_sparse" in node.attrs:
            return {"": Variable((), "sparse")}
        if "OCTAVE_NEW_FORMAT" in node.attrs:
            return self._from_octave(node, depth)
        if isinstance(node, h5py.Group):
            return with_fields({name: self.contents(member, depth + 1) for name, member in _members(node)})
        if not isinstance(node, h5py.Dataset) or node.attrs.get("MATLAB_empty") or node.shape is None:
            return {"": Variable((0, 0), "empty")}
        inner_shape = _no_entries(node).shape[1:]
        shape = node.shape + inner_shape
        # HDF5 reads at least one chunk at a time. Of an array type, we read one row at a time.
        piece = math.prod(node.chunks or ())
        if inner_shape:
            piece = max(piece, math.prod(node.shape[1:])) * math.prod(inner_shape)
        if node.external or node.is_virtual or piece > MAX_NUMBERS:
            return {"": Variable(shape, "linked or oversized storage")}
        if h5py.check_ref_dtype(node.dtype) is h5py.Reference:  # a cell, or one field of an array of structs
            if node.size > MAX_ENTRIES:
                raise TooManyEntries
            entries = [self.contents(node.file[each] if each else None, depth + 1) for each in np.ravel(node[()])]
            return stacked(entries, node.shape[::-1])

        reverse = self.from_matlab or bool(_matlab_class(node)) or "OCTAVE_NEW_FORMAT" in node.parent.attrs
        read = partial(_read, self.path, node.ref, reverse)
        return {"": Variable(shape[::-1] if reverse else shape, _kind(node), read)}

    def _from_octave(self, group: Any, depth: int) -> Contents:
        """Octave stores a variable as a group of its `type` and its `value`. A cell numbers its entries _0, _1, ..."""
        members = dict(_members(group))
        kind, value = members["type"][()].decode(), members["value"]
        if "OCTAVE_EMPTY_MATRIX" in group.attrs or kind.endswith("string"):
            return {"": Variable((0, 0), "empty or text")}
        if kind != "cell":
            return self.contents(value, depth + 1)
        entries = dict(_members(value))
        shape = tuple(entries.pop("dims")[()].tolist()[::-1])
        names = sorted(entries, key=lambda name: int(name.removeprefix("_")))
        return stacked([self.contents(entries[name], depth + 1) for name in names], shape)


def _no_entries(node: Any) -> np.ndarray:
    """An empty array of the dataset's type. If each entry is an array itself, its axes follow the first."""
    return np.empty(0, node.dtype)


def _kind(node: Any) -> str:
    if (matlab_class := _matlab_class(node)) and not matlab_class.startswith(MATLAB_NUMBERS):
        return matlab_class
    storage = node.id.get_create_plist()
    if not all(h5py.h5z.filter_avail(storage.get_filter(index)[0]) for index in range(storage.get_nfilters())):
        return "data compressed with a plug-in"
    return kind_of(_no_entries(node).dtype)


def _read(path: Path, reference: Any, reverse: bool, selection: Selection) -> np.ndarray:
    with _opened(path) as file:
        array = _read_part(file[reference], selection[::-1] if reverse else selection)
    return array.T if reverse else array


def _read_part(dataset: Any, selection: Selection) -> np.ndarray:
    outer, inner = selection[: dataset.ndim], selection[dataset.ndim :]
    if not inner:
        return np.asarray(dataset[outer])
    # HDF5 cannot slice inside an entry. We go row by row, so that what is left out takes little memory.
    if not outer:
        return dataset[()][inner]
    rows = range(len(dataset))[outer[0]]
    return np.array([dataset[row, *outer[1:]][..., *inner].copy() for row in rows])

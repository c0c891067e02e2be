"""NumPy's own formats, and arrays that are already in memory."""

import math
import re
import struct
import zipfile
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from .variable import (
    MAX_NUMBERS,
    Contents,
    Selection,
    Variable,
    by_full_name,
    kind_of,
    stacked,
    unreadable,
    with_fields,
)

ZIP_HEADER = struct.Struct("<26xHH")  # before each member; it ends with the lengths of the two fields that follow


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    npy = np.lib.format
    return (npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0)(file)


def _read_mapped(path: Path, start: int, selection: Selection) -> np.ndarray:
    """A part of the .npy data at byte `start` of a file. The rest stays on the disk."""
    with path.open("rb") as file:
        file.seek(start)
        shape, fortran_order, dtype = _header(file)
        if math.prod(shape) == 0:
            return np.empty(shape, dtype)[selection]
        return np.array(np.memmap(file, dtype, "r", file.tell(), shape, "F" if fortran_order else "C")[selection])


def list_npy(path: Path) -> dict[str, Variable]:
    """The one array of an .npy file, named after the file."""
    with path.open("rb") as file:
        shape, _, dtype = _header(file)
    return {plain_name(path): Variable(shape, kind_of(dtype), partial(_read_mapped, path, 0))}


def layout_name(name: str) -> str:
    """A name in a form that a layout can hold."""
    return re.sub(r"[\s()\[\]=]", "_", name)


def plain_name(path: Path) -> str:
    """A file's name without its ending, in that form."""
    return layout_name(path.stem)


def _read_member(path: Path, member: zipfile.ZipInfo, selection: Selection) -> np.ndarray:
    """Read this very member, since an archive can hold one name twice."""
    with zipfile.ZipFile(path) as archive, archive.open(member) as file:
        return np.lib.format.read_array(file, allow_pickle=False)[selection]


def _member(path: Path, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Contents:
    try:
        with archive.open(member) as file:
            shape, _, dtype = _header(file)
    except (ValueError, RuntimeError) as error:  # no array, or an encrypted one
        return unreadable(error)
    size = math.prod(shape)
    # Reading a whole member also tests its checksum, so we map it only when it is too large for that.
    if size <= MAX_NUMBERS or member.compress_type != zipfile.ZIP_STORED:
        whole = f"{path}/{member.filename}", size
        return {"": Variable(shape, kind_of(dtype), partial(_read_member, path, member), whole)}
    with path.open("rb") as raw:
        raw.seek(member.header_offset)
        start = member.header_offset + ZIP_HEADER.size + sum(ZIP_HEADER.unpack(raw.read(ZIP_HEADER.size)))
    return {"": Variable(shape, kind_of(dtype), partial(_read_mapped, path, start))}


def list_npz(path: Path) -> dict[str, Variable]:
    """The arrays of an .npz file. Of two with one name, the last counts, as in NumPy."""
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        return by_full_name({each.filename.removesuffix(".npy"): _member(path, archive, each) for each in members})


def list_dictionary(arrays: Mapping) -> dict[str, Variable]:
    """The arrays of a dictionary. A dictionary inside it counts as a struct, and an array of arrays as a cell."""
    return by_full_name({str(name): _contents(value) for name, value in arrays.items()})


def _contents(value: Any) -> Contents:
    if isinstance(value, Mapping):
        return with_fields({name: _contents(inner) for name, inner in value.items()})
    if np.ma.is_masked(value):
        return {"": Variable(value.shape, "masked array")}
    try:
        array = np.asarray(value)
    except ValueError:
        return {"": Variable((), "list of unequal arrays")}
    # `loadmat` gives a cell as an array of objects, and a struct as records of objects.
    entries = list(array.ravel(order="F")) if array.dtype.hasobject else []
    if array.dtype.hasobject and (fields := array.dtype.names):
        structs = [_contents({field: entry[field] for field in fields}) for entry in entries]
        return structs[0] if len(structs) == 1 else stacked(structs, array.shape)
    if array.ndim and any(isinstance(entry, np.ndarray | Mapping) for entry in entries):
        return stacked([_contents(entry) for entry in entries], array.shape)
    return {"": Variable(array.shape, kind_of(array.dtype), array.__getitem__)}

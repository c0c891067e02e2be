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

from .variable import MAX_NUMBERS, NUMBERS, Contents, Selection, Variable, with_fields

ZIP_HEADER = struct.Struct("<26xHH")  # before each member; it ends with the lengths of the two fields that follow


def _kind(dtype: np.dtype) -> str:
    return NUMBERS if dtype.kind in "biufc" else dtype.name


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
    return {plain_name(path): Variable(shape, _kind(dtype), partial(_read_mapped, path, 0))}


def plain_name(path: Path) -> str:
    """A file's name without its ending, in a form that a layout can hold."""
    return re.sub(r"[\s()\[\]=]", "_", path.stem)


def list_npz(path: Path) -> dict[str, Variable]:
    """The arrays of an .npz file."""

    def read_whole(member: str, selection: Selection) -> np.ndarray:
        with np.load(path, allow_pickle=False) as archive:
            return archive[member][selection]

    variables = {}
    with zipfile.ZipFile(path) as archive, path.open("rb") as raw:
        for member in archive.infolist():
            if not member.filename.endswith(".npy"):
                continue
            with archive.open(member) as file:
                shape, _, dtype = _header(file)
            name, size = member.filename.removesuffix(".npy"), math.prod(shape)
            # Reading a whole member also tests its checksum, so we map it only when it is too large for that.
            if size > MAX_NUMBERS and member.compress_type == zipfile.ZIP_STORED:
                raw.seek(member.header_offset)
                start = member.header_offset + ZIP_HEADER.size + sum(ZIP_HEADER.unpack(raw.read(ZIP_HEADER.size)))
                variables[name] = Variable(shape, _kind(dtype), partial(_read_mapped, path, start))
            else:
                read = partial(read_whole, member.filename)
                variables[name] = Variable(shape, _kind(dtype), read, whole=(f"{path}/{name}", size))
    return variables


def list_dictionary(arrays: Mapping) -> dict[str, Variable]:
    """The arrays of a dictionary. A dictionary inside it counts as a struct."""
    return {
        f"{name}{ending}": variable for name, value in arrays.items() for ending, variable in _contents(value).items()
    }


def _contents(value: Any) -> Contents:
    if isinstance(value, Mapping):
        return with_fields({name: _contents(inner) for name, inner in value.items()})
    if np.ma.is_masked(value):
        return {"": Variable(value.shape, "masked array")}
    try:
        array = np.asarray(value)
    except ValueError:
        return {"": Variable((), "list of unequal arrays")}
    return {"": Variable(array.shape, _kind(array.dtype), array.__getitem__)}

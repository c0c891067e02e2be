"""MATLAB files of versions 5 to 7. SciPy reads the data, but only a whole variable at a time.

SciPy cannot tell how much a cell or a struct holds without loading it. So we first walk through the headers
ourselves. The file is a tree of elements, and each element starts with a tag that gives its type and its length.
"""

import functools
import io
import math
import struct
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from .variable import (
    MAX_DEPTH,
    MAX_ENTRIES,
    NUMBERS,
    OVERSIZED,
    Contents,
    TooManyEntries,
    Variable,
    by_full_name,
    stacked,
    with_fields,
)

FILE_HEADER_BYTES, TAG_BYTES = 128, 8
MATRIX, COMPRESSED = 14, 15  # types of element
CELL, STRUCT, OBJECT, TEXT, SPARSE, FUNCTION, OPAQUE = 1, 2, 3, 4, 5, 16, 17  # classes of matrix; the rest are numbers
KINDS = {OBJECT: "object", TEXT: "char", SPARSE: "sparse", FUNCTION: "function", OPAQUE: "object"}
CHUNK = 2**20  # bytes handled at a time; also the most that names and shapes may take
BYTES_PER_NUMBER = 16


class _Matrix(NamedTuple):
    """The header of one matrix."""

    name: str
    matlab_class: int
    shape: tuple[int, ...]
    fields: list[str]
    children: list["_Matrix"]

    def numbers(self) -> int:
        """How many entries SciPy would allocate for it."""
        own = 0 if self.matlab_class == SPARSE else math.prod(self.shape)
        return own + sum(child.numbers() for child in self.children)


class _Walker:
    """Steps through one variable, compressed or not, and keeps nothing but its headers."""

    def __init__(self, file: IO[bytes], byte_order: str, compressed: bool) -> None:
        self.file, self.byte_order = file, byte_order
        self.inflater = zlib.decompressobj() if compressed else None
        self.position = self.entries = 0
        self.name = ""

    def read(self, count: int) -> bytes:
        if count > CHUNK:
            raise TooManyEntries
        data = b"" if self.inflater else self.file.read(count)
        while self.inflater and len(data) < count and not self.inflater.eof:
            packed = self.inflater.unconsumed_tail or self.file.read(2**12)
            data += (more := self.inflater.decompress(packed, count - len(data)))
            if not packed and not more:
                break
        if len(data) < count:
            raise EOFError("a variable ends early")
        self.position += count
        return data

    def skip_to(self, position: int) -> None:
        while self.position < position:
            self.read(min(CHUNK, position - self.position))

    def tag(self) -> tuple[int, int, bytes | None]:
        """The next element's type and length. A very short element holds its data in the tag, so also that."""
        raw = self.read(TAG_BYTES)
        first, length = struct.unpack(f"{self.byte_order}II", raw)
        short_length, element_type = divmod(first, 2**16)
        return (element_type, short_length, raw[4 : 4 + short_length]) if short_length else (element_type, length, None)

    def data(self, length: int, short: bytes | None) -> bytes:
        return self.read(length + -length % TAG_BYTES)[:length] if short is None else short

    def next_data(self) -> bytes:
        _, length, short = self.tag()
        return self.data(length, short)

    def integers(self, data: bytes) -> list[int]:
        return np.frombuffer(data, f"{self.byte_order}u4").tolist()

    def matrix(self, length: int, depth: int = 0) -> _Matrix:
        """The matrix whose tag was just read."""
        self.entries += 1
        if self.entries > MAX_ENTRIES or depth > MAX_DEPTH:
            raise TooManyEntries
        if length == 0:
            return _Matrix("", 0, (0, 0), [], [])
        end = self.position + length
        matlab_class = self.integers(self.next_data())[0] % 256
        shape = () if matlab_class == OPAQUE else tuple(self.integers(self.next_data()))
        name = self.next_data().decode("latin-1")
        self.name = self.name or name

        fields, children = [], []
        if matlab_class == STRUCT:
            width, names = self.integers(self.next_data())[0], self.next_data().decode("latin-1")
            fields = [names[start : start + width].partition("\0")[0] for start in range(0, len(names), width or 1)]
        while matlab_class in (CELL, STRUCT, OBJECT, FUNCTION, OPAQUE) and self.position < end:
            element_type, inner_length, short = self.tag()
            if element_type == MATRIX:
                children.append(self.matrix(inner_length, depth + 1))
            else:
                self.data(inner_length, short)
        if depth:
            self.skip_to(end)
        return _Matrix(name, matlab_class, shape, fields, children)


def _contents(matrix: _Matrix, value: Callable[[], Any], whole: tuple[str, int]) -> Contents:
    """The variables inside a matrix. `value()` gives what SciPy loads for that matrix."""

    def entry(index: int, column: int | None = None) -> Any:
        item = value().ravel(order="F")[index]
        return item if column is None else item[column]  # by position, since SciPy renames a repeated field

    if matrix.matlab_class == CELL:
        children = enumerate(matrix.children)
        entries = [_contents(child, functools.partial(entry, index), whole) for index, child in children]
        return stacked(entries, matrix.shape)
    if matrix.matlab_class == STRUCT and matrix.children:
        structs: list[dict] = [{} for _ in range(len(matrix.children) // len(matrix.fields))]
        for position, child in enumerate(matrix.children):
            index, column = divmod(position, len(matrix.fields))
            inner = _contents(child, functools.partial(entry, index, column), whole)
            structs[index].setdefault(matrix.fields[column], inner)
        entries = [with_fields(fields) for fields in structs]
        return entries[0] if len(entries) == 1 else stacked(entries, matrix.shape)
    if kind := (KINDS | {STRUCT: "struct"}).get(matrix.matlab_class):
        return {"": Variable(matrix.shape, kind)}
    return {"": Variable(matrix.shape, NUMBERS, lambda selection: value().reshape(matrix.shape)[selection], whole)}


def _load(path: Path, start: int, end: int, name: str) -> Any:
    """The variable in these bytes. SciPy sees no others, since a file can hold one name twice."""
    from scipy.io import loadmat

    with path.open("rb") as file:
        header = file.read(FILE_HEADER_BYTES)
        file.seek(start)
        return loadmat(io.BytesIO(header + file.read(end - start)))[name]


def list_matlab(path: Path) -> dict[str, Variable]:
    """The variables of the file, with its cells and structs unfolded. Of two with one name, the last counts."""
    items = {}
    size, position = path.stat().st_size, FILE_HEADER_BYTES
    with path.open("rb") as file:
        byte_order = "<" if file.read(FILE_HEADER_BYTES).endswith(b"IM") else ">"
        while position < size:
            file.seek(position)
            element_type, length = struct.unpack(f"{byte_order}II", file.read(TAG_BYTES))
            start, position = position, position + TAG_BYTES + length
            if position > size:
                raise EOFError(f"{position - size} bytes are missing")
            walker = _Walker(file, byte_order, element_type == COMPRESSED)
            if element_type == COMPRESSED:
                _, length, _ = walker.tag()
            try:
                matrix = walker.matrix(length)
                whole = f"{path}/{matrix.name}", max(matrix.numbers(), length // BYTES_PER_NUMBER)
                load = functools.partial(_load, path, start, position, matrix.name)
                contents = _contents(matrix, functools.cache(load), whole)
            except TooManyEntries:
                contents = OVERSIZED
            if walker.name:  # MATLAB keeps its own bookkeeping in a variable without a name
                items[walker.name] = contents
    return by_full_name(items)

"""Numeric arrays from .npz and MATLAB files, with their sizes known before anything is read."""

import io
import math
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

MAX_FILE_BYTES = 4 * 2**30
MAX_NUMBERS = 2**26  # read from one file: 1 GiB as complex doubles
MAT_COMPRESSED = 15
MATLAB_NUMBERS = {"double", "single", "logical"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


class Variable(NamedTuple):
    """A variable's shape, in the order its author saw, and what it is: "numbers", "cell", "struct" and so on."""

    shape: tuple[int, ...]
    kind: str


class ArrayFile:
    """An .npz, or a .mat of version 5 to 7.3, told apart by content. `variables` lists what it holds."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self._size = self.path.stat().st_size
        if self._size > MAX_FILE_BYTES:
            raise ValueError(f"{path} has {self._size:,} bytes, over the limit of {MAX_FILE_BYTES:,}; split it")
        with self.path.open("rb") as file:
            self._header = header = file.read(128)
        if header.startswith(b"PK"):
            listing, self._read = self._list_npz, self._read_npz
        elif header.startswith((b"MATLAB 7.3", b"\x89HDF")) or header[124:] == b"\x00\x02IM":  # early 7.3 files say 7.0
            listing, self._read = self._list_hdf5, self._read_hdf5
        elif header[126:] in (b"IM", b"MI"):
            listing, self._read = self._list_mat, self._read_mat
        else:
            raise ValueError(
                f"{path} is truncated, or not an .npz or MATLAB file; write it with numpy.savez or save -v7"
            )
        with self._damage_reported("it"):
            self.variables: dict[str, Variable] = dict(listing())

    def describe(self) -> str:
        """The first variables with their shapes, for error messages."""
        entries = [
            f"{name} {shape}" + ("" if kind == "numbers" else f" {kind}")
            for name, (shape, kind) in self.variables.items()
        ]
        return ", ".join(entries[:30] + ["..."] * (len(entries) > 30)) or "no variables"

    def shapes(self, names: list[str]) -> list[tuple[int, ...]]:
        """The shapes of these variables, provided they exist, are numeric and are within the limit together."""
        for name in names:
            if name not in self.variables:
                raise ValueError(f"{self.path} has no variable {name!r}; it holds {self.describe()}")
            if (kind := self.variables[name].kind) != "numbers":
                raise ValueError(f"{name} in {self.path} is of type {kind}; save it as a plain numeric array")
        shapes = [self.variables[name].shape for name in names]
        if (total := sum(map(math.prod, shapes))) > MAX_NUMBERS:
            raise ValueError(
                f"{', '.join(names)} in {self.path} hold {total:,} numbers, over the limit of {MAX_NUMBERS:,}; "
                "save fewer draws in each file"
            )
        return shapes

    def read(self, name: str) -> np.ndarray:
        """One variable, in its listed shape."""
        (shape,) = self.shapes([name])
        with self._damage_reported(name):
            return self._read(name).reshape(shape)

    @contextmanager
    def _damage_reported(self, what: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # the three libraries raise a dozen types for a broken file
            raise ValueError(
                f"{self.path} is truncated or damaged: {what} cannot be read ({error}); save it again"
            ) from error

    def _list_npz(self) -> Iterator[tuple[str, Variable]]:
        form = np.lib.format
        with zipfile.ZipFile(self.path) as archive:
            for name in filter(lambda name: name.endswith(".npy"), archive.namelist()):
                with archive.open(name) as member:
                    first_version = form.read_magic(member) == (1, 0)
                    shape, _, dtype = (form.read_array_header_1_0 if first_version else form.read_array_header_2_0)(
                        member
                    )
                yield name.removesuffix(".npy"), Variable(shape, "numbers" if dtype.kind in "biufc" else dtype.name)

    def _read_npz(self, name: str) -> np.ndarray:
        with np.load(self.path, allow_pickle=False) as archive:
            return archive[f"{name}.npy"]

    def _list_mat(self) -> Iterator[tuple[str, Variable]]:
        from scipy.io import whosmat

        # On a whole file, whosmat inflates far more than the headers and overlooks a cut-off end.
        # So it is shown just the first bytes of one variable at a time.
        tag = struct.Struct("<II" if self._header[126:] == b"IM" else ">II")
        with self.path.open("rb") as file:
            position = 128
            while position < self._size:
                file.seek(position)
                start = file.read(4096)
                storage, length = tag.unpack_from(start)
                position += tag.size + length
                if position > self._size:
                    raise EOFError(f"{position - self._size} bytes are missing")
                if storage == MAT_COMPRESSED:
                    start = zlib.decompressobj().decompress(start[tag.size :], 4096)
                    length = tag.unpack_from(start)[1]
                with suppress(TypeError):  # MATLAB objects, such as tables, have no shape
                    name, shape, kind = whosmat(io.BytesIO(self._header + start[: tag.size + length]))[0]
                    shape = tuple(map(int, shape))
                    if kind in MATLAB_NUMBERS and length > 16 * math.prod(shape) + 4096:
                        kind = "sparse or oversized storage"
                    yield name, Variable(shape, "numbers" if kind in MATLAB_NUMBERS else kind)

    def _read_mat(self, name: str) -> np.ndarray:
        from scipy.io import loadmat

        with self.path.open("rb") as file:
            return loadmat(file, variable_names=[name])[name]

    def _list_hdf5(self) -> Iterator[tuple[str, Variable]]:
        import h5py

        with h5py.File(self.path, "r") as file:
            for name in file:
                if not name.startswith("#") and isinstance(file.get(name, getlink=True), h5py.HardLink):
                    yield name, _hdf5_variable(file[name])

    def _read_hdf5(self, name: str) -> np.ndarray:
        import h5py

        with h5py.File(self.path, "r") as file:
            array = np.asarray(file[name][()])
        return (array["real"] + 1j * array["imag"] if array.dtype.names else array).T


def _hdf5_variable(node: Any) -> Variable:
    kind = node.attrs.get("MATLAB_class", "double" if hasattr(node, "shape") else "struct")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    if not hasattr(node, "shape"):
        return Variable((), "sparse" if "MATLAB_sparse" in node.attrs else kind)
    if node.attrs.get("MATLAB_empty") or node.shape is None:
        return Variable((0, 0), "empty")
    parts = [node.dtype[part] for part in node.dtype.names] if node.dtype.names == ("real", "imag") else [node.dtype]
    if node.external or node.is_virtual or math.prod(node.chunks or ()) > MAX_NUMBERS:
        kind = "linked or oversized storage"
    elif kind in MATLAB_NUMBERS:
        kind = "numbers" if all(part.kind in "biufc" for part in parts) else node.dtype.name
    return Variable(node.shape[::-1], kind)  # MATLAB writes its axes in reverse

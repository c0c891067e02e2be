"""Tell a file's format from its first bytes, whatever its name."""

import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from .matlab import FILE_HEADER_BYTES, list_matlab
from .numpy_files import list_npy, list_npz
from .variable import Variable

MAX_FILE_BYTES = 4 * 2**30  # of a MATLAB file before version 7.3, whose variables we must walk through
AS_DICTIONARY = "read it in Python, and pass a dict of arrays to load_channels"
AS_VERSION_7 = f"write it again with save -v7, or {AS_DICTIONARY}"
OTHER_FORMATS = {
    (b"# Created by Octave", b"# name:"): ("an Octave text file", AS_VERSION_7),
    (b"Octave-1-",): ("an Octave binary file", AS_VERSION_7),
    (b"\0\0\0\0", b"\0\0\x03\xe8"): ("probably a MATLAB file of version 4", AS_VERSION_7),
    (b"version https://git-lfs",): ("a Git LFS pointer", "fetch the real file with git lfs pull"),
    (b"\x1f\x8b",): ("a gzip archive", "unpack it first"),
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): ("a Python pickle", f"if you trust it, {AS_DICTIONARY}"),
    (b"PK",): ("a zip archive without NumPy arrays, such as an Excel or PyTorch file", AS_DICTIONARY),
    (b"PAR1",): ("a Parquet file", AS_DICTIONARY),
    (b"CDF",): ("a NetCDF file", AS_DICTIONARY),
}


def reader_for(path: Path) -> Callable[[Path], dict[str, Variable]]:
    """The function that lists this file's variables. For any other format, an error that names it and the cure."""
    with path.open("rb") as file:
        try:
            header = file.read(FILE_HEADER_BYTES)
        except PermissionError as error:  # on Windows, a locked file opens, but cannot be read
            raise ValueError(f"{path} is open in another program; close it there, or read a copy") from error
    if not header or (header.startswith(b"MATLAB") and len(header) < FILE_HEADER_BYTES):
        raise ValueError(f"{path} is truncated, with only {len(header)} bytes; save it again")
    if header.startswith(b"\x93NUMPY"):
        return list_npy
    if header.startswith(b"PK") and not _is_another_zip(path):
        return list_npz
    # The header ends with a version and a byte-order mark. Early files of version 7.3 call themselves 7.0.
    version_7_3 = header.startswith(b"MATLAB 7.3") or header[124:] == b"\x00\x02IM"
    if not version_7_3 and header[124:] in (b"\x00\x01IM", b"\x01\x00MI"):
        if (size := path.stat().st_size) > MAX_FILE_BYTES:
            raise ValueError(f"{path} has {size:,} bytes, over the limit of {MAX_FILE_BYTES:,}; use save -v7.3")
        return list_matlab

    from . import hdf5  # h5py is slow to import

    if version_7_3 or header.startswith(b"\x89HDF") or hdf5.h5py.is_hdf5(path):
        return partial(hdf5.list_hdf5, from_matlab=version_7_3)
    what, cure = _other_format(header)
    raise ValueError(f"{path} is {what}, which irswpmec does not read; {cure}")


def _is_another_zip(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return not any(name.endswith(".npy") for name in archive.namelist())
    except zipfile.BadZipFile:
        return False  # the .npz reader reports the damage


def _other_format(header: bytes) -> tuple[str, str]:
    for beginnings, description in OTHER_FORMATS.items():
        if header.startswith(beginnings):
            return description
    is_utf16 = header.startswith((b"\xff\xfe", b"\xfe\xff"))
    if is_utf16 or all(byte >= ord(" ") or byte in b"\t\r\n" for byte in header):
        return "a text file, such as CSV", f"{AS_DICTIONARY}; docs/channels.md has a recipe"
    return "in an unknown format", f"save it as .npz, .mat or HDF5, or {AS_DICTIONARY}"

"""Writing files whole or not at all."""

import os
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO


def _move(source: Path, target: Path, users_file: Path) -> None:
    """Windows can neither move nor replace a file that is open. The error names the file that the user knows."""
    try:
        os.replace(source, target)
    except PermissionError as error:
        cure = "it is open in another program, or protected, so nothing was changed; close it and run this again"
        raise PermissionError(error.errno, cure, str(users_file)) from error


def require_replaceable(paths: Iterable[Path]) -> None:
    """Refuse now what could not be replaced later. Moving a file onto itself tests that, and changes nothing."""
    for path in filter(Path.is_file, paths):
        _move(path, path, path)


def move_all(source: Path, target: Path) -> None:
    """Move every file of the folder `source` into the folder `target`. If one cannot be moved, none is."""
    files = sorted(source.iterdir())
    with tempfile.TemporaryDirectory(dir=source) as old_files, ExitStack() as undo:
        for file in files:
            place, aside = target / file.name, Path(old_files, file.name)
            if place.is_file():
                _move(place, aside, place)
                undo.callback(os.replace, aside, place)
            _move(file, place, place)
            undo.callback(os.replace, place, file)
        undo.pop_all()  # all went well, so nothing is undone


@contextmanager
def replacing(path: str | Path) -> Iterator[IO[bytes]]:
    """Open a file that takes the place of `path` only once it is complete."""
    path = Path(os.path.expanduser(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
    try:
        with partial.open("xb") as file:
            yield file
        _move(partial, path, path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as file:
        file.write(text.encode())

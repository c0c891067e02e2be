"""Writing files whole or not at all."""

import os
import re
import shutil
import socket
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO

_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8)  # seconds between tries; a virus scanner holds a fresh file only for a moment
_STAGING = re.compile(r"\.staging-[0-9a-f]{8}-(?P<process>\d{1,9})-(?P<computer>[0-9a-f]{8})")
_THIS_COMPUTER = uuid.uuid5(uuid.NAMESPACE_DNS, ascii(socket.gethostname())).hex[:8]
_LONGEST_RUN = 30 * 24 * 3600  # seconds


def _patiently(action: Callable[[], object], users_file: Path) -> None:
    """Windows can neither move nor replace a file that is open. The error names the file that the user knows."""
    for pause in (0, *_PAUSES):
        time.sleep(pause)
        try:
            action()
            return
        except PermissionError as error:
            refusal = error
    cause = "it is open in another program, or protected, or a virus scanner holds its new version"
    raise PermissionError(refusal.errno, f"{cause}; close it and run this again", str(users_file)) from refusal


def _move(source: Path, target: Path) -> None:
    _patiently(partial(os.replace, source, target), target)


def require_replaceable(paths: Iterable[Path]) -> None:
    """Refuse now what could not be replaced later. Moving a file onto itself tests that, and changes nothing."""
    for path in filter(Path.is_file, paths):
        _move(path, path)


def _remove_abandoned_staging(parent: Path) -> None:
    """A process that is killed cannot delete its own staging folder. That of a running process stays.

    On a shared disk, we cannot ask another computer whether its process lives. Its folder stays until it is very old.
    """
    import psutil  # here, so that solving does not load it

    for folder in parent.glob(".staging-*"):
        name = _STAGING.fullmatch(folder.name)
        has_died_here = name and name["computer"] == _THIS_COMPUTER and not psutil.pid_exists(int(name["process"]))
        with suppress(OSError):  # its own process may have just deleted it
            if has_died_here or (name and time.time() - folder.stat().st_mtime > _LONGEST_RUN):
                shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def staging_folder(parent: Path) -> Iterator[Path]:
    """A folder in which to prepare files. It is deleted at the end, or by the next call if this process is killed.

    On Windows, a file from one of `tempfile`'s folders would stay readable by its owner alone, even after a move.
    """
    _remove_abandoned_staging(parent)
    folder = parent.resolve() / f".staging-{uuid.uuid4().hex[:8]}-{os.getpid()}-{_THIS_COMPUTER}"
    folder.mkdir(parents=True)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _back_up(file: Path, copy: Path) -> None:
    copy.parent.mkdir(parents=True, exist_ok=True)
    _patiently(partial(shutil.copyfile, file, copy, follow_symlinks=False), file)
    with suppress(OSError):  # some network disks refuse to set a file's permissions or times
        shutil.copystat(file, copy, follow_symlinks=False)


def move_all(source: Path, target: Path) -> None:
    """Move every file below the folder `source` to its place below `target`. If one cannot be moved, none is.

    The old files are copied first. Those copies go only when all files are new, or all are old again.
    """
    names = sorted(path.relative_to(source) for path in source.rglob("*") if not path.is_dir())
    backup = target / f"old-files-{uuid.uuid4().hex[:8]}"
    try:
        for name in names:
            if (target / name).is_file() or (target / name).is_symlink():
                _back_up(target / name, backup / name)
        for name in names:
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            _move(source / name, target / name)
    except BaseException:  # Ctrl-C too
        _put_back([name for name in names if not (source / name).exists()], backup, target)
        shutil.rmtree(backup, ignore_errors=True)
        raise
    shutil.rmtree(backup, ignore_errors=True)


def _put_back(moved: list[Path], backup: Path, target: Path) -> None:
    """Undo these moves. If that fails, the error says where the old files are."""
    stuck = []
    for name in moved:
        try:
            if os.path.lexists(backup / name):
                _move(backup / name, target / name)
            else:
                _patiently((target / name).unlink, target / name)
        except OSError:
            stuck.append(str(name))
    if stuck:
        raise OSError(
            f"replacing the files in {target} failed, and {', '.join(stuck)} could not be put back as before; "
            f"any old version is kept in {backup}"
        )


@contextmanager
def replacing(path: str | Path) -> Iterator[IO[bytes]]:
    """Open a file that takes the place of `path` only once it is complete."""
    path = Path(os.path.expanduser(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
    try:
        with unfinished.open("xb") as file:
            yield file
        _move(unfinished, path)
    finally:
        with suppress(OSError):  # it is gone after the move, and no error here may hide the true one
            unfinished.unlink()


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as file:
        file.write(text.encode())

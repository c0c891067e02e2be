"""Notice when a user edits this package, or sets a constant of `model` or `solvers`, as with `sca.EPSILON = 0.01`.

The workers and the cache know nothing of such a change. `import irswpmec` loads this file after both packages.
"""

import hashlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from operator import is_
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parents[1]
LIBRARIES = ("numpy", "scipy", "cvxpy", "clarabel", "highspy")
Settings = dict[Any, dict[str, Any]]  # the attributes of each module or class


def _source_files() -> list[Path]:
    """The package's modules, also those that a user has added. A wheel's notebooks and an editor's files are none."""
    paths = [path for path in PACKAGE.rglob("*.py") if path.stem.isidentifier() and path.is_file()]
    return sorted(path for path in paths if path.parent != PACKAGE / "notebooks")


def _code_digest() -> str:
    """Of the package's source, as it is on disk now, and of the numerical libraries' versions."""
    digest = hashlib.sha256(repr([version(name) for name in LIBRARIES]).encode())
    for path in _source_files():
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def _times_of_saving() -> list[int]:
    return [path.stat().st_mtime_ns for path in _source_files()]


def _all_settings() -> Settings:
    """The constants and the functions of `model` and `solvers`, and those of their classes."""
    names = [name for name in list(sys.modules) if name.startswith(("irswpmec.model", "irswpmec.solvers"))]
    modules = [sys.modules[name] for name in names]
    classes = {item for module in modules for item in vars(module).values() if isinstance(item, type)}
    owners = [*modules, *(each for each in classes if each.__module__ in names)]
    return {owner: dict(vars(owner)) for owner in owners}


LOADED_CODE = _code_digest()
_LOADED_TIMES = _times_of_saving()
AS_IMPORTED = _all_settings()


def changed(settings: Settings) -> list[tuple[Any, str, Any]]:
    """The owner, name and old value of each setting that now differs. A number that was typed in again does not."""
    return [
        (owner, name, value)
        for owner, values in settings.items()
        if not all(map(is_, vars(owner).values(), values.values()))  # a quick test, since every draw runs this
        for name, value in values.items()
        if vars(owner).get(name) is not value and repr(vars(owner).get(name)) != repr(value)
    ]


def restore(settings: Settings) -> None:
    """Give each setting its value back."""
    for owner, name, value in changed(settings):
        setattr(owner, name, value)


@contextmanager
def settings_restored() -> Iterator[None]:
    """Undo what a user's function sets, since the next draw may belong to another method."""
    before = {owner: dict(vars(owner)) for owner in AS_IMPORTED}
    try:
        yield
    finally:
        restore(before)


def edited_code() -> str:
    """What of this package was changed after its import, on disk or in memory, or "" if nothing was."""
    # An edit that was undone may have been loaded. It still shows in the time of saving.
    if _times_of_saving() != _LOADED_TIMES or _code_digest() != LOADED_CODE:
        return "the source of irswpmec"
    return next((f"{owner.__name__}.{name}" for owner, name, _ in changed(AS_IMPORTED)), "")

"""Finished draws on disk: one append-only file per series, one checksummed line per draw."""

import os
import warnings
import zlib
from pathlib import Path

FORMAT = 1


def cache_folder() -> Path | None:
    """$IRSWPMEC_CACHE if set, or None if that says "off"; otherwise irswpmec in the user's cache folder."""
    chosen = os.environ.get("IRSWPMEC_CACHE")
    if chosen == "off":
        return None
    try:
        return Path(chosen or Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "irswpmec")).expanduser()
    except RuntimeError:
        warnings.warn("draws are not kept: there is no home folder; set IRSWPMEC_CACHE", stacklevel=1)
        return None


def draws_are_kept() -> bool:
    """Whether the cache is on, and holds draws in a place that can be written."""
    folder = cache_folder()
    return folder is not None and os.access(folder / f"v{FORMAT}", os.W_OK)


class Journal:
    """The draws of one series, as JSON text by draw. With no folder it remembers nothing."""

    def __init__(self, folder: Path | None, key: str) -> None:
        self.path = folder / f"v{FORMAT}" / f"{key}.log" if folder else None
        self._salt = zlib.crc32(key.encode())

    def _checksum(self, body: bytes) -> bytes:
        return b"%08x" % zlib.crc32(body, self._salt)

    def read(self, draws: int) -> dict[int, str]:
        """The intact entries among the first `draws`. Torn or damaged lines are passed over."""
        found = {}
        try:
            with open(self.path or os.devnull, "rb") as file:
                for line in file:
                    checksum, _, body = line.rstrip(b"\n").partition(b" ")
                    index, _, text = body.partition(b" ")
                    if checksum == self._checksum(body) and int(index) < draws:
                        found[int(index)] = text.decode()
        except OSError:
            pass  # nothing stored yet, or nothing readable: compute it
        return found

    def add(self, index: int, text: str) -> None:
        """Append with one write, so that runs sharing the file cannot interleave within a line."""
        if self.path is None:
            return
        body = f"{index} {text}".encode()
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("ab", buffering=0) as file:
                file.write(b"\n" + self._checksum(body) + b" " + body)  # the leading newline ends any torn line
        except OSError as error:
            message = f"draws are not kept: cannot write to {self.path.parent} ({error.strerror}); set IRSWPMEC_CACHE"
            warnings.warn(message, stacklevel=1)
            self.path = None

"""Scenarios: `Params` in a TOML file, however an editor saved it."""

import os
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import charset_normalizer

from ..model.params import FIELDS, Params
from ..model.units import parse_params

MAX_BYTES = 2**20
# Among all encodings, a short file with "1 µW" from an older Windows editor would pass for Chinese.
# The last one fits any bytes, and no text counts as too odd, so a comment in another code page does no harm.
ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "latin_1"]


def _text(data: bytes) -> str:
    """The file's text, with plain line endings and spaces."""
    text = str(charset_normalizer.from_bytes(data, cp_isolation=ENCODINGS, threshold=float("inf")).best())
    # Control characters are marks that editors leave, or the zeros of UTF-16 without its byte-order mark.
    text = re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ufeff]", "", text)
    return re.sub("\r\n?", "\n", text).replace("\xa0", " ")


def _settings(table: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict) and key not in FIELDS:  # [headings] only group keys
            yield from _settings(value)
        else:
            yield key, value


def load_scenario(path: str | Path) -> Params:
    """Read a scenario: a TOML file of `Params` fields.

    Parameters
    ----------
    path : str or Path
        The file. Its values may carry units, as in ``noise_power = "-119 dBm"``.

    Returns
    -------
    Params

    Examples
    --------
    >>> with open("mine.toml", "w", encoding="utf-8") as file:
    ...     print('max_hap_power = "500 mW"', file=file)
    >>> iw.load_scenario("mine.toml")
    Params(max_hap_power=0.5)
    """
    with open(os.path.expanduser(path), "rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError(f"{path} is over the limit of {MAX_BYTES:,} bytes for a scenario; is it the right file?")
    try:
        changes: dict[str, Any] = {}
        for key, value in _settings(tomllib.loads(_text(data))):
            if key in changes:
                raise ValueError(f"{key} is set twice; keep one")
            changes[key] = value
        if not changes:
            raise ValueError("it sets no parameter; write a line such as tau = 0.1, or for Table I give no scenario")
        return parse_params(changes)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = 'write lines like tau = 0.1, or with a unit in straight quotes: noise_power = "-119 dBm"'
        raise ValueError(f"{path} is not valid TOML: {error}; {hint}") from error
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error

"""The version number. It is written in CITATION.cff, and an installation keeps a copy."""

from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

try:
    __version__ = version("irswpmec")
except PackageNotFoundError:  # a clone that was never installed, or only the package's folder
    _citation = Path(__file__).parents[1] / "CITATION.cff"
    _text = _citation.read_text(encoding="utf-8") if _citation.is_file() else ""
    __version__ = _text.partition("\nversion: ")[2].partition("\n")[0] or "unknown"

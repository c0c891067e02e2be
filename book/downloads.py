"""What a reader can take from the book: the package itself, and the files behind the download links."""

import base64
import re
from pathlib import Path
from urllib.parse import unquote

from hatchling.builders.wheel import WheelBuilder

from .copies import ROOT

LINK = re.compile(r'(?<=<a class="reference download internal" )download="" href="(?P<address>[^"]+)"')


def build_wheel(folder: Path) -> Path:
    """Write the package, with its notebooks, as one file that pip can install."""
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    return Path(wheel)


def embed_downloads(page: Path) -> None:
    """Put each text file into its link. In a book opened from disk, a browser would show the file, and not save it."""

    def embedded(link: re.Match) -> str:
        file = page.parent / unquote(link["address"])
        if file.suffix == ".whl":  # too large for a link, and no browser can show it
            return link[0]
        content = base64.b64encode(file.read_bytes()).decode()
        return f'download="{file.name}" href="data:application/octet-stream;base64,{content}"'

    page.write_text(LINK.sub(embedded, page.read_text(encoding="utf-8")), encoding="utf-8")

"""What a reader can take from the book: the package itself, and the files behind the download links."""

import base64
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from .copies import ROOT

LINK = re.compile(r'(?<=<a class="reference download internal" )download="" href="(?P<address>[^"]+)"')


def _unknown_to_git(root: Path) -> set[Path]:
    """Files that only lie around in the package's folder. Outside a clone, we cannot tell."""
    if not (root / ".git").exists():
        return set()
    command = ["git", "ls-files", "--others", "-z", "irswpmec"]
    try:
        names = subprocess.run(command, cwd=root, capture_output=True, encoding="utf-8", check=True).stdout
    except (OSError, subprocess.CalledProcessError) as error:
        print(
            "Warning: git cannot tell which files in irswpmec/ are your own, so the students' package gets every "
            f"Python file there. Mend this, and build again before you publish:\n{getattr(error, 'stderr', error)}"
        )
        return set()
    return {root / name for name in names.split("\0") if name}


def build_wheel(folder: Path, root: Path = ROOT) -> Path:
    """Write the package, with its notebooks, as one file that pip can install. It holds none of the user's files."""
    from hatchling.builders.wheel import WheelBuilder  # only the "book" extra brings it

    strays = _unknown_to_git(root)

    class Builder(WheelBuilder):
        def recurse_included_files(self) -> Iterator:
            for file in super().recurse_included_files():
                if Path(file.path) in strays:
                    print(f"The book leaves out {file.relative_path}. To hand it out, add it to git.")
                else:
                    yield file

    (wheel,) = Builder(str(root)).build(directory=str(folder), versions=["standard"])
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

"""Where the notebooks are, and a copy of them and of the manual: what `irswpmec notebooks` does."""

import os
import re
from pathlib import Path

from ..files.atomic import replacing
from ..study.guard import PACKAGE

# A wheel carries the notebooks inside the package; a checkout has them beside it.
NOTEBOOKS = PACKAGE / "notebooks" if (PACKAGE / "notebooks").is_dir() else PACKAGE.parent / "notebooks"
HANDED_OUT = ("[!.]*.ipynb", "[!.]*.py", "[!.]*.md", "lessons/[!.]*.ipynb")  # editors' lock files start with a dot
_MANUAL = ("docs/[!.]*.md", "docs/[!.]*.png")


def _with_links_inside_the_copy(source: Path) -> bytes:
    """The file's content. In the copy, the manual lies in the notebooks' folder, and there is no figures/."""
    content = source.read_bytes()
    if source.suffix not in (".ipynb", ".md"):
        return content
    if source.parent.name != "docs":
        return re.sub(rb"\]\(\.\./notebooks/|\]\(\.\./(?=(\.\./)?docs/)", b"](", content)
    content = re.sub(rb"\[([^]]*)\]\(\.\./(README|tests)[^)]*\)", rb"\1", content)  # only the project has these
    content = re.sub(rb"\.\./figures/(\w+)\.md", rb"../\1.ipynb", content)  # a study's notebook holds its page
    return content.replace(b"](../notebooks/", b"](../")


def copy_notebooks(folder: Path) -> tuple[list[Path], list[Path]]:
    """Copy the notebooks, lessons and manual into `folder`. Returns the files written, and those left as they were."""
    folder = Path(os.path.expanduser(folder))
    notebooks = sorted(path for pattern in HANDED_OUT for path in NOTEBOOKS.glob(pattern))
    manual = sorted(path for pattern in _MANUAL for path in NOTEBOOKS.parent.glob(pattern))
    targets = {path: folder / path.relative_to(NOTEBOOKS) for path in notebooks}
    targets |= {path: folder / "docs" / path.name for path in manual}
    copied, kept = [], []
    for source, target in targets.items():
        if os.path.lexists(target):
            kept.append(target)
        else:
            with replacing(target) as file:
                file.write(_with_links_inside_the_copy(source))
            copied.append(target)
    return copied, kept

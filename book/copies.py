"""Fill the notebook cells tagged `copy-of:PATH` from that file, so that a notebook reads whole wherever it is copied.

The file stays the only place where the text is edited. `make refresh-notebooks` runs this.
"""

import base64
import hashlib
import json
import re
import tomllib
from pathlib import Path

import nbformat

from irswpmec.files.atomic import write_text

ROOT = Path(__file__).parents[1]
_HATCH = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["hatch"]
_SHIPPED = _HATCH["build"]["targets"]["wheel"]["include"]
NOTEBOOKS = sorted(ROOT / name.lstrip("/") for name in _SHIPPED if name.endswith(".ipynb"))  # and none of a user's
TAG = "copy-of:"
IMAGE = re.compile(r"(?<=\]\()[\w-]+\.png(?=\))")
PUBLISHED_DRAWS = (100, 1000)  # for each point, and for the abstract's saving


def original_of(cell: nbformat.NotebookNode) -> str | None:
    """The file that a cell copies, as a path from the project's root."""
    return next((tag.removeprefix(TAG) for tag in cell.metadata.get("tags", []) if tag.startswith(TAG)), None)


def own_run(folder: Path = ROOT / "figures") -> str:
    """The command that made the figures in `folder`, or "" if it is that of the published run."""
    run = json.loads((folder / "record.json").read_text(encoding="utf-8"))["notebooks"]["claims"]
    variables = f" DRAWS={run['draws']}" if (run["draws"], run["headline_draws"]) != PUBLISHED_DRAWS else ""
    variables += f" SEED={run['seed']}" if run["seed"] else ""
    return f"make figures{variables}" if variables else ""


def run_digest(notebook: nbformat.NotebookNode) -> str:
    """Of a notebook's code and of the numbers that it printed. A figure's notebook holds that of its published run."""
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    printed = [output.text for cell in cells for output in cell.outputs if output.get("name") == "stdout"]
    text = "".join([*(cell.source for cell in cells), *printed])
    return hashlib.sha256("".join(text.split()).encode()).hexdigest()[:16]


def _which_run(folder: Path) -> str:
    if command := own_run(folder):
        return f"**This result is from `{command}`.** The comments after it describe the published run.\n\n"
    return "**The result of the full run**, from `make figures`:\n\n"


def text_of(original: str, root: Path = ROOT) -> str:
    """The Markdown that stands for a page: all of it but its title."""
    path = root / original
    _, _, text = path.read_text(encoding="utf-8").partition("\n")
    return (_which_run(path.parent) if path.parent.name == "figures" else "") + text.strip()


def filled(path: Path, root: Path = ROOT) -> nbformat.NotebookNode:
    """The notebook at `path`, with each copy made anew from the files under `root`, and its pictures attached."""
    notebook = nbformat.read(path, 4)
    for cell in notebook.cells:
        if original := original_of(cell):
            text, folder = text_of(original, root), (root / original).parent
            cell.source = IMAGE.sub(r"attachment:\g<0>", text)
            cell.attachments = {
                name: {"image/png": base64.b64encode((folder / name).read_bytes()).decode()}
                for name in IMAGE.findall(text)
            }
    return notebook


if __name__ == "__main__":
    for notebook_path in NOTEBOOKS:
        refreshed = filled(notebook_path)
        for cell in refreshed.cells:
            if "prints-a-path" in cell.metadata.get("tags", []):  # a path of this computer means nothing to a reader
                cell.outputs = []
        if notebook_path.stem.startswith("fig"):
            refreshed.metadata["published_run"] = run_digest(refreshed)
        write_text(notebook_path, nbformat.writes(refreshed) + "\n")

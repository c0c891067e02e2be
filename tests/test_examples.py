"""Run the code that nbval cannot see: the lessons' folded solutions and the docs' examples."""

import re
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).parents[1]
FENCE = re.compile(r"```python\n(.*?)```", re.DOTALL)


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/lessons/*.ipynb")), ids=lambda path: path.stem)
def test_solutions_run(path):
    cells, names = nbformat.read(path, 4).cells, {}
    solutions = re.findall("<details>.*?</details>", "\n".join(cell.source for cell in cells), re.DOTALL)
    assert len(solutions) >= 2 and all("assert" in solution for solution in solutions)
    for source in [cell.source for cell in cells if cell.cell_type == "code"] + FENCE.findall("".join(solutions)):
        exec(source, names)


@pytest.mark.parametrize("page", ["README.md", "docs/reference.md", "docs/own-work.md", "docs/channels.md"])
def test_examples_in_the_docs_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for source in FENCE.findall((ROOT / page).read_text()):
        exec(source, names)
    assert names["table"].energy.notna().all()

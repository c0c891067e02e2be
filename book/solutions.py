"""Run the lessons' folded solutions, and store each one's output below it. `make refresh-notebooks` runs this.

Solutions are Markdown, not code cells, so that they fold in every viewer and never run for the student.
"""

import io
import re
from contextlib import redirect_stdout
from pathlib import Path

import nbformat

from irswpmec.files.atomic import write_text

from .copies import NOTEBOOKS

LESSONS = [path for path in NOTEBOOKS if path.parent.name == "lessons"]
SOLUTION = re.compile(r"```python\n(?P<code>.*?)```\n\nIt prints:\n\n```text\n(?P<output>.*?)```", re.DOTALL)


def output_of(code: str, names: dict) -> str:
    """What the code prints. It can read and change `names`."""
    with redirect_stdout(io.StringIO()) as output:
        exec(code, names)
    return output.getvalue()


def solved(path: Path) -> tuple[nbformat.NotebookNode, dict]:
    """The lesson with fresh outputs in its solutions, and the variables that its own cells define."""
    notebook = nbformat.read(path, 4)
    names: dict = {}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            output_of(cell.source, names)
        elif solution := SOLUTION.search(cell.source):
            start, end = solution.span("output")
            cell.source = cell.source[:start] + output_of(solution["code"], dict(names)) + cell.source[end:]
    return notebook, names


if __name__ == "__main__":
    for lesson in LESSONS:
        write_text(lesson, nbformat.writes(solved(lesson)[0]) + "\n")

"""Every link reaches its file and its heading, in the project and in the copy that `irswpmec notebooks` makes."""

import json
import re

from book.copies import NOTEBOOKS, ROOT
from irswpmec.reproduction.handout import copy_notebooks


def markdown_of(path):
    text = path.read_text(encoding="utf-8")
    if path.suffix != ".ipynb":
        return text
    return "\n".join("".join(cell["source"]) for cell in json.loads(text)["cells"] if cell["cell_type"] == "markdown")


def dead_links(pages, served):
    """JupyterLab opens nothing above the folder that it serves. It spells a heading's address with its capitals."""
    links = [(page, link) for page in pages for link in re.findall(r"\]\(([^):\s]+)\)", markdown_of(page))]
    assert len(links) > 100
    dead = []
    for page, link in links:
        name, _, heading = link.partition("#")
        target = (page.parent / name).resolve() if name else page
        if not (target.exists() and target.is_relative_to(served.resolve())):
            dead.append((page.name, link))
        elif heading:
            # GitHub drops a heading's punctuation, and JupyterLab keeps it. So we link only to headings with none.
            # JupyterLab also misses a heading with a letter outside ASCII.
            titles = re.findall(r"(?ma)^#+ ([\w -]+)$", markdown_of(target))
            if heading not in [title.replace(" ", "-") for title in titles]:
                dead.append((page.name, link))
    return dead


def test_every_link_of_the_project_lands():
    patterns = ("README.md", "CHANGELOG.md", "docs/[!.]*.md", "figures/[!.]*.md", "notebooks/README.md")
    assert dead_links([*NOTEBOOKS, *(path for pattern in patterns for path in ROOT.glob(pattern))], ROOT) == []


def test_every_link_of_a_copy_lands_inside_the_copy(tmp_path):
    copy_notebooks(tmp_path)
    notebooks = [tmp_path / path.relative_to(ROOT / "notebooks") for path in NOTEBOOKS]  # and none of a user's
    assert dead_links([*notebooks, tmp_path / "README.md", *tmp_path.glob("docs/*.md")], tmp_path) == []

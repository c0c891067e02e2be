"""Build the book into site/, from the README, the manual and the notebooks. Nothing is executed."""

import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

import nbformat

from .copies import IMAGE, NOTEBOOKS, ROOT, original_of, text_of

HERE = Path(__file__).parent
COPIED = ("docs/*", "figures/*.png", "notebooks/*.py", "notebooks/*.md", "tests/data/cases/*.md", "CITATION.cff")
WIDGET = "application/vnd.jupyter.widget-view+json"
NO_SLIDER = "*A slider appears here when you run the notebook. The picture above shows one of its positions.*"
NO_TEST_RUN = "## The code\n\nThe notebook `notebooks/{}` holds this experiment. `make figures` runs it."


def with_book_links(text: str) -> str:
    """In the book, the findings in figures/ stand on their notebook's page, and the README is the first page."""
    text = re.sub(r"figures/(\w+)\.md(?=[)#])", r"notebooks/\1.ipynb", text)
    text = text.replace("paper_in_one_file.py)", "paper_in_one_file.md)")
    return re.sub(r"(?<=\.\./)README\.md(?=[)#])", "index.md", text)


def as_page(path: Path) -> nbformat.NotebookNode:
    """A notebook without what needs a kernel, and without the outputs of its test run."""
    notebook, cells = nbformat.read(path, 4), []
    has_full_run = any((original_of(cell) or "").startswith("figures/") for cell in notebook.cells)
    for cell in notebook.cells:
        cells.append(cell)
        if original := original_of(cell):
            cell.source = IMAGE.sub(rf"/{Path(original).parent}/\g<0>", text_of(original))
            cell.pop("attachments", None)
        if cell.cell_type == "markdown":
            cell.source = with_book_links(cell.source)
            if cell.source.startswith("## Run it yourself"):
                cell.source = NO_TEST_RUN.format(path.name)
        elif has_full_run:
            cell.outputs = []
        else:
            cell.outputs = [output for output in cell.outputs if WIDGET not in output.get("data", {})]
            if "iw.explore(" in cell.source:
                cells.append(nbformat.v4.new_markdown_cell("![The explorer](/docs/explorer.png)"))
            elif "slider(" in cell.source:
                cells.append(nbformat.v4.new_markdown_cell(NO_SLIDER))
    if not cells[0].source.startswith("# "):  # the explorer has no room for a title on its own page
        cells.insert(0, nbformat.v4.new_markdown_cell(f"# The {path.stem}"))
    notebook.cells = cells
    return notebook


def gather(source: Path) -> None:
    """Lay out the pages as they lie in the project, so that their links keep working."""
    for pattern in COPIED:
        for path in ROOT.glob(pattern):
            target = source / path.relative_to(ROOT)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)
    index = "\n".join(path.read_text(encoding="utf-8") for path in (ROOT / "README.md", HERE / "contents.md"))
    (source / "index.md").write_text(index, encoding="utf-8")
    shutil.copyfile(HERE / "api.rst", source / "api.rst")
    for page in source.rglob("*.md"):
        page.write_text(with_book_links(page.read_text(encoding="utf-8")), encoding="utf-8")
    (source / "notebooks/lessons").mkdir()
    shutil.copyfile(HERE / "one_file.md", source / "notebooks/paper_in_one_file.md")
    for path in NOTEBOOKS:
        nbformat.write(as_page(path), source / path.relative_to(ROOT))


def build(site: Path) -> None:
    """Replace `site` with a new book. Any warning is an error, and leaves the old book as it was."""
    try:
        from sphinx.cmd.build import build_main
    except ImportError:
        sys.exit('the book needs its tools; install them with: pip install ".[book]"')
    with tempfile.TemporaryDirectory(prefix=".staging-", dir=site.parent) as folder:
        source, pages = Path(folder, "source"), Path(folder, "html")
        gather(source)
        options = ["--quiet", "--fail-on-warning", "--conf-dir", HERE, "--doctree-dir", Path(folder, "doctrees")]
        if build_main([*map(str, options), str(source), str(pages)]):
            sys.exit("the book was not built; see the warnings above")
        (pages / ".nojekyll").touch()  # without it, GitHub Pages hides the folders that start with _
        shutil.rmtree(site, ignore_errors=True)
        os.replace(pages, site)


if __name__ == "__main__":
    build(ROOT / "site")
    print("The book starts at site/index.html")

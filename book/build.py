"""Build the book into site/, from the README, the manual and the notebooks. Only the sliders' code is run."""

import ast
import re
import shutil
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import matplotlib.style
import nbformat

from irswpmec.explorer.server import NOTEBOOK_ONLY

from . import sliders
from .copies import IMAGE, NOTEBOOKS, ROOT, original_of, own_run, run_digest, text_of
from .downloads import build_wheel, embed_downloads
from .publishing import publish
from .solutions import LESSONS

HERE = Path(__file__).parent
COPIED = (
    "docs/*",
    "figures/*.png",
    "notebooks/*.py",
    "notebooks/README.md",
    "tests/data/cases/*.md",
    "CITATION.cff",
    "CHANGELOG.md",
)
TOOLS = ("hatchling", "myst_nb", "sphinx", "sphinx_book_theme", "sphinx-mathjax-offline")
WIDGET = "application/vnd.jupyter.widget-view+json"
PLOTTING = re.compile(r"\bpanels\(|^figure = |^publish_sweep\(")
WITH_A_KERNEL = """Here the sliders move one at a time, from the paper's setting, on one draw. `make explore` lets you
move them together. It adds other draws, the paper's method, pinning, and all the other parameters."""
DOWNLOAD = """To do the exercises, [install the package from this book](/install.md), which takes four commands.
{{download}}`Download this lesson as a notebook </lessons/{}>` if you have the package already."""
ONLY_THE_BOOK = """**Do you have only this book?** Then [install from the book](install.md). The commands on this page
need the project's source folder."""
MATHJAX_LOADS = re.compile(r"tex-chtml\.js|output/chtml/fonts/woff-v2/.*")  # a browser test notices a missing file
NO_TEST_RUN = "## The code\n\nThe notebook `notebooks/{}` holds this experiment. `make figures` runs it."

STORED_RUN = """This page shows **the published run**, which its notebook stores: seed 0, at the paper's Table I.
A later `make figures` does not change it."""
CHANGED_RUN = """This page shows **a run of your own**. Its notebook was saved with other code or other numbers than we
published, such as other draws or another seed. The text still describes our result."""
MIXED_RUNS = """**This book shows two runs.** The picture below, the claims and the studies are from `{}`.
The numbers on this page are from the published run. Each page of Figs. 3 to 9 says which run it shows."""


def with_book_links(text: str) -> str:
    """In the book, the findings in figures/ stand on their notebook's page, and the README is the first page."""
    text = re.sub(r"figures/(\w+)\.md(?=[)#])", r"notebooks/\1.ipynb", text)
    # JupyterLab keeps the capitals of a heading in its address, and the book does not.
    text = re.sub(r"(\]\([\w./-]*#)([\w-]+)", lambda link: link[1] + link[2].lower(), text)
    text = text.replace("paper_in_one_file.py)", "paper_in_one_file.md)")
    return re.sub(r"(?<=\.\./)README\.md(?=[)#])", "index.md", text)


def _below_title(page: str, note: str) -> str:
    title, _, text = page.partition("\n")
    return f"{title}\n\n{note}\n{text}"


def _with_plotting_folded(cell: nbformat.NotebookNode) -> list[nbformat.NotebookNode]:
    """The cell, cut where its plotting begins. The second part is folded, and keeps the outputs."""
    lines = cell.source.splitlines()
    for statement in ast.parse(cell.source).body:
        if PLOTTING.search(ast.unparse(statement)) and "hide-input" not in cell.metadata.get("tags", []):
            cut = statement.lineno - 1
            before, cell.source = "\n".join(lines[:cut]).strip(), "\n".join(lines[cut:])
            cell.metadata["tags"] = ["hide-input"]
            return [nbformat.v4.new_code_cell(before), cell] if before else [cell]
    return [cell]


def _code_on_page(cell: nbformat.NotebookNode, path: Path, pictures: Path) -> list[nbformat.NotebookNode]:
    """What stands for a code cell. A slider of the book replaces each one that needs a kernel."""
    page = path.relative_to(ROOT)
    if "iw.explore(" in cell.source:
        parts = [sliders.as_html(sliders.explorer_sliders(), page, pictures), WITH_A_KERNEL]
    elif cell.source.startswith("slider("):
        parts = [sliders.as_html([sliders.lesson_slider(path)], page, pictures)]
    else:
        is_exercise = "exercise" in cell.metadata.get("tags", [])
        cell.outputs = [each for each in cell.outputs if not is_exercise and WIDGET not in each.get("data", {})]
        return _with_plotting_folded(cell)
    return [nbformat.v4.new_markdown_cell(part) for part in parts]


def as_page(path: Path, pictures: Path) -> nbformat.NotebookNode:
    """A notebook without what needs a kernel, and without the outputs of its test run."""
    notebook, cells = nbformat.read(path, 4), []
    is_as_published = notebook.metadata.get("published_run") == run_digest(notebook)
    has_full_run = any((original_of(cell) or "").startswith("figures/") for cell in notebook.cells)
    for cell in notebook.cells:
        if NOTEBOOK_ONLY in cell.metadata.get("tags", []):
            continue
        if cell.cell_type == "code":
            cell.outputs = [] if has_full_run else cell.outputs
            cells += _code_on_page(cell, path, pictures)
            continue
        if original := original_of(cell):
            cell.source = IMAGE.sub(rf"/{Path(original).parent}/\g<0>", text_of(original))
            cell.pop("attachments", None)
        cell.source = with_book_links(cell.source).replace("## Things to try", "## Things to try in `make explore`")
        if cell.source.startswith("## Run it yourself"):
            cell.source = NO_TEST_RUN.format(path.name)
        cells.append(cell)
    if not cells[0].source.startswith("# "):  # the explorer has no room for a title on its own page
        cells.insert(0, nbformat.v4.new_markdown_cell(f"# The {path.stem}"))
    if path.parent.name == "lessons":
        cells[0].source = _below_title(cells[0].source, DOWNLOAD.format(path.name))
    elif path.stem.startswith("fig"):
        cells[0].source = _below_title(cells[0].source, STORED_RUN if is_as_published else CHANGED_RUN)
    notebook.cells = cells
    return notebook


def gather(source: Path, pictures: Path) -> None:
    """Lay out the pages as they lie in the project, so that their links keep working."""
    for pattern in COPIED:
        for path in ROOT.glob(pattern.replace("*", "[!.]*")):  # editors' lock files start with a dot
            target = source / path.relative_to(ROOT)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)
    index = "\n".join(path.read_text(encoding="utf-8") for path in (ROOT / "README.md", HERE / "contents.md"))
    index = _below_title(index, ONLY_THE_BOOK)
    if command := own_run():
        index = index.replace("## What we found\n", f"## What we found\n\n{MIXED_RUNS.format(command)}\n")
    (source / "index.md").write_text(index, encoding="utf-8")
    shutil.copyfile(HERE / "api.rst", source / "api.rst")
    install = (HERE / "install.md").read_text(encoding="utf-8").replace("WHEEL", build_wheel(source).name)
    (source / "install.md").write_text(install, encoding="utf-8")
    shutil.copyfile(ROOT / "requirements.txt", source / "requirements.txt")
    (source / "lessons").mkdir()
    for lesson in LESSONS:
        shutil.copyfile(lesson, source / "lessons" / lesson.name)  # as they are, to download
    for page in source.rglob("*.md"):
        page.write_text(with_book_links(page.read_text(encoding="utf-8")), encoding="utf-8")
    (source / "notebooks/lessons").mkdir()
    shutil.copyfile(HERE / "one_file.md", source / "notebooks/paper_in_one_file.md")
    for path in NOTEBOOKS:
        nbformat.write(as_page(path, pictures), source / path.relative_to(ROOT))


def _trim_mathjax(folder: Path) -> None:
    """MathJax comes with every way of reading and drawing a formula. Keep the one that the pages use."""
    for path in sorted(folder.rglob("*"), reverse=True):  # a folder comes after its files
        if path.is_file() and not MATHJAX_LOADS.fullmatch(path.relative_to(folder).as_posix()):
            path.unlink()
        elif path.is_dir() and not any(path.iterdir()):
            path.rmdir()


def build(site: Path) -> Path:
    """Write a new book to `site`, beside any files of the user's, and return its first page.

    Any warning is an error, and keeps the old book.
    """
    if not all(map(find_spec, TOOLS)):
        sys.exit('the book needs its tools; install them with: pip install ".[book]"')
    from sphinx.cmd.build import build_main

    # The sources never lie in the site, which a lecturer publishes.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as temporary:
        folder = Path(temporary).resolve()
        source, pages = folder / "source", folder / "html"
        (pages / sliders.FOLDER).mkdir(parents=True)
        with matplotlib.style.context("default"):  # whatever the user's matplotlibrc says
            gather(source, pages / sliders.FOLDER)
        options = ["--quiet", "--fail-on-warning", "--conf-dir", HERE, "--doctree-dir", folder / "doctrees"]
        if build_main([*map(str, options), str(source), str(pages)]):
            sys.exit("the book was not built; see the warnings above")
        _trim_mathjax(pages / "_static/mathjax")
        for page in pages.rglob("*.html"):
            embed_downloads(page)
        (pages / ".nojekyll").touch()  # without it, GitHub Pages hides the folders that start with _
        return publish(pages, site)["index.html"]


if __name__ == "__main__":
    first_page = build(ROOT / "site")
    print(f"The book starts at site/{first_page.name}")

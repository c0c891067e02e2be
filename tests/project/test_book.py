"""What a reader sees without running anything: the stored notebooks, and the book."""

import io
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from urllib.parse import unquote, urldefrag, urlparse
from urllib.request import url2pathname

import nbformat
import pytest
from playwright.sync_api import expect

import irswpmec as iw
from book import sliders
from book.build import as_page, build
from book.copies import NOTEBOOKS, ROOT, filled, original_of, text_of
from book.downloads import _unknown_to_git, build_wheel
from book.publishing import publish
from book.solutions import LESSONS
from irswpmec.reproduction.figures import FIGURES
from tests.browser import chromium

pytestmark = pytest.mark.slow

STUDIES = [name for name in FIGURES if not name.startswith("fig")]  # too slow to store their real run


def test_the_copies_in_the_notebooks_are_up_to_date(tmp_path):
    stale = [path for path in NOTEBOOKS if filled(path) != nbformat.read(path, 4)]
    if stale:  # after a user's own `make figures`, they still show the committed figures
        command = ["git", "archive", "--format=zip", "HEAD", "figures"]
        archive = subprocess.run(command, cwd=ROOT, capture_output=True) if shutil.which("git") else None
        if not archive or archive.returncode:
            pytest.skip("figures/ has changed, and there is no git history to compare with")
        zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(tmp_path)
        shutil.copytree(ROOT / "docs", tmp_path / "docs", ignore=shutil.ignore_patterns(".*"))
        stale = [path.name for path in stale if filled(path, tmp_path) != nbformat.read(path, 4)]
    assert not stale, "run make refresh-notebooks"


@pytest.mark.parametrize("name", FIGURES)
def test_a_figure_notebook_shows_the_published_result_and_no_other(name):
    cells = nbformat.read(ROOT / f"notebooks/{name}.ipynb", 4).cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    pictures = sum("image/png" in output.get("data", {}) for output in outputs)
    assert not any("text/markdown" in output.get("data", {}) for output in outputs)
    if name in STUDIES:
        assert original_of(cells[1]) == f"figures/{name}.md" and pictures == 0
        assert name == "claims" or f"{name}.png" in cells[1].attachments
        assert next(output.text for output in outputs if "text" in output).startswith("TEST RUN")
    else:
        assert not any(map(original_of, cells)) and "TEST RUN" not in str(outputs)
        assert pictures == (2 if name == "fig4_tau_sweep" else 1)


@pytest.mark.parametrize("path", [path for path in NOTEBOOKS if path.stem not in STUDIES], ids=lambda path: path.stem)
def test_a_page_keeps_every_picture_and_folds_the_plotting(path, tmp_path, monkeypatch):
    def pictures(cells):
        return [output for cell in cells for output in cell.get("outputs", []) if "image/png" in output.get("data", {})]

    monkeypatch.setattr(sliders, "explorer_sliders", list)  # the browser's tests cover the sliders
    monkeypatch.setattr(sliders, "lesson_slider", lambda path: None)
    monkeypatch.setattr(sliders, "as_html", lambda *_: "sliders")
    stored, page = nbformat.read(path, 4).cells, as_page(path, tmp_path).cells
    assert pictures(page) == pictures(stored) and "not answered yet" not in str(page)
    assert all("hide-input" in cell.metadata.tags for cell in page if "= panels(" in cell.source)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "the full run"),
        ({"seed": 3}, "from `make figures SEED=3`"),
        ({"draws": 100, "headline_draws": 100}, "from `make figures DRAWS=100`"),
    ],
)
def test_a_page_says_which_run_it_shows(changes, words, tmp_path):
    record = {"notebooks": {"claims": {"draws": 100, "headline_draws": 1000, "seed": 0} | changes}}
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures/record.json").write_text(json.dumps(record), encoding="utf-8")
    (tmp_path / "figures/claims.md").write_text("# Title\nText", encoding="utf-8")
    assert words in text_of("figures/claims.md", tmp_path)
    for path in ROOT.glob("notebooks/fig*.ipynb"):
        assert "shows **the published run**" in as_page(path, tmp_path).cells[0].source


@pytest.mark.parametrize("change", ["nothing", "parameter", "numbers"])
def test_a_figures_notebook_that_was_saved_with_another_run_is_not_called_published(change, tmp_path, monkeypatch):
    notebook = nbformat.read(ROOT / "notebooks/fig6_n_sweep.ipynb", 4)
    if change == "parameter":
        notebook.cells[1].source = notebook.cells[1].source.replace("seed = 0", "seed = 1")
    if change == "numbers":
        notebook.cells[5].outputs[0].text = notebook.cells[5].outputs[0].text.replace("3000", "150")
    monkeypatch.setattr(nbformat, "read", lambda *_: notebook)
    text = as_page(ROOT / "notebooks/fig6_n_sweep.ipynb", tmp_path).cells[0].source
    assert ("**the published run**" in text) == (change == "nothing") != ("a run of your own" in text)


def written(folder, *names, by_the_book=True):
    marks = " irswpmec _static/documentation_options.js" if by_the_book else ""
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text((folder.name if by_the_book else "mine") + marks, encoding="utf-8")
    return folder


def authors(site):
    """For each file of the site, "mine" or the name of the build that wrote it."""
    files = [path for path in site.rglob("*") if path.is_file() and path.name != ".book-files"]
    return {path.relative_to(site).as_posix(): path.read_text(encoding="utf-8").split()[0] for path in files}


def test_a_new_book_removes_only_what_the_last_one_wrote(tmp_path):
    site = written(tmp_path / "site", ".git/HEAD", "CNAME", "docs/mine.html", by_the_book=False)
    publish(written(tmp_path / "first", "index.html", "docs/old.html", "gone/old.html", "taken.html"), site)
    written(site, "taken.html", by_the_book=False)
    written(site, ".staging-0123abcd-42-0123abcd/source/index.md")
    os.utime(site / ".staging-0123abcd-42-0123abcd", (1e9, 1e9))  # abandoned long ago
    publish(written(tmp_path / "second", "index.html"), site)
    mine = dict.fromkeys([".git/HEAD", "CNAME", "docs/mine.html", "taken.html"], "mine")
    assert authors(site) == mine | {"index.html": "second"} and not (site / "gone").exists()


@pytest.mark.parametrize("after_a_build", [False, True])
def test_a_users_own_first_page_stays_and_the_build_says_so(after_a_build, tmp_path, capsys):
    site = tmp_path / "site"
    if after_a_build:
        publish(written(tmp_path / "first", "index.html"), site)
    written(site, "index.html", "logo.png", by_the_book=False)
    for name in ("second", "third"):
        places = publish(written(tmp_path / name, "index.html", "logo.png"), site)
        expected = {"index.html": "mine", "logo.png": "mine", "book-index.html": name, "book-logo.png": name}
        assert authors(site) == expected and places["index.html"].name == "book-index.html"
        assert "index.html, so it stays" in capsys.readouterr().out


def test_a_site_without_a_list_of_its_files_is_rebuilt(tmp_path):
    site = written(tmp_path / "site", "index.html", "searchindex.js")
    publish(written(tmp_path / "new", "index.html", "searchindex.js"), site)
    assert authors(site) == {"index.html": "new", "searchindex.js": "new"}


@pytest.mark.skipif(os.name == "nt", reason="only administrators may make links")
def test_a_stale_file_that_became_a_link_keeps_its_target(tmp_path):
    site = written(tmp_path / "site", "mine/a.png", "mine/b.png", by_the_book=False)
    publish(written(tmp_path / "first", "a.png", "folder/b.png"), site)
    (site / "a.png").unlink()
    (site / "a.png").symlink_to("mine/a.png")
    shutil.rmtree(site / "folder")
    (site / "folder").symlink_to("mine")
    publish(written(tmp_path / "second", "index.html"), site)
    assert sorted(path.name for path in (site / "mine").iterdir()) == ["a.png", "b.png"]


def test_a_clone_that_git_refuses_gets_a_warning(tmp_path, capsys):
    (tmp_path / ".git").write_text("not a repository", encoding="utf-8")
    assert _unknown_to_git(tmp_path) == set() and "git cannot tell" in capsys.readouterr().out


def test_without_its_tools_the_book_says_how_to_install_them():
    program = "import runpy, sys; sys.modules.update(hatchling=None, myst_nb=None); "
    program += "runpy.run_module('book.build', run_name='__main__')"
    run = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert 'pip install ".[book]"' in run.stderr and "Traceback" not in run.stderr


@pytest.mark.skipif(not (shutil.which("git") and (ROOT / ".git").exists()), reason="there is no git clone")
def test_the_wheel_holds_all_the_projects_files_and_no_other(tmp_path):
    tracked = subprocess.check_output(["git", "ls-files", "irswpmec", "notebooks", "docs"], cwd=ROOT, text=True).split()
    for name in [*tracked, "pyproject.toml", "CITATION.cff", "README.md"]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)
    for name in ("irswpmec/cli.py~", "irswpmec/cli (1).py", "irswpmec/.#cli.py", "notebooks/lessons/exam.ipynb"):
        (tmp_path / name).touch()
    subprocess.run(["git", "init", "--quiet"], cwd=tmp_path, check=True)
    subprocess.run(["git", "add", "."], cwd=tmp_path, check=True)
    (tmp_path / "irswpmec/course/exam.py").touch()
    shipped = zipfile.ZipFile(build_wheel(tmp_path, tmp_path)).namelist()
    expected = {"irswpmec/" + name.removeprefix("irswpmec/") for name in tracked} - {"irswpmec/docs/explorer.png"}
    assert {name for name in shipped if ".dist-info" not in name} == expected, "list new files in pyproject.toml"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = link = tmp_path_factory.mktemp("pages")
    if os.name != "nt":  # a lecturer's site/ may be a link to the folder of a web server
        link = tmp_path_factory.mktemp("book") / "site"
        link.symlink_to(folder)
    build(link)
    return folder


@pytest.fixture(scope="module")
def new_page():
    with chromium() as opener:
        yield opener


PROBLEMS = """() => [
    ...[...document.querySelectorAll('.math')].filter(formula => !formula.querySelector('mjx-container')),
    ...document.querySelectorAll('mjx-merror, [data-mjx-error], mjx-mtext[style*="red"], .problematic'),
    ...[...document.querySelectorAll('article img')].filter(image => !image.naturalWidth),
    ...[...document.querySelectorAll('.cell_output')].filter(box => !box.innerText.trim() && !box.querySelector('img')),
].map(element => element.outerHTML.slice(0, 200))"""


@pytest.mark.browser
def test_no_page_has_a_broken_link_a_formula_error_a_blank_output_or_an_outside_request(site, new_page):
    page, problems, links, places = new_page(), [], set(), set()
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or problems.append(request.url))
    page.on("requestfailed", lambda request: problems.append(request.url))
    page.on("pageerror", lambda error: problems.append(str(error)))
    pages = [path for path in site.rglob("*.html") if "_static" not in path.parts]
    for path in pages:
        page.goto(path.as_uri())
        if page.locator(".math").count():
            page.wait_for_function("window.MathJax?.startup?.promise")
            page.evaluate("MathJax.startup.promise")
        problems += page.evaluate(PROBLEMS)
        problems += re.findall(r"TEST RUN|\$\$|\\frac", page.inner_text("body"))
        links |= set(page.eval_on_selector_all("a[href]", "links => links.map(link => link.href)"))
        places |= {f"{path.as_uri()}#{name}" for name in page.eval_on_selector_all("[id]", "all => all.map(e => e.id)")}
    for link in links:
        address, place = urldefrag(link)
        if address.startswith("file:"):
            exists = site.joinpath(url2pathname(urlparse(address).path)).is_file()
            problems += [] if exists and (not place or unquote(link) in places) else [link]
    assert not problems and len(pages) > len(NOTEBOOKS)


@pytest.mark.browser
def test_every_download_link_saves_its_file_from_disk_and_mathjax_is_small(site, new_page):
    page, saved = new_page(), {}
    for path in site.rglob("*.html"):
        if "_static" not in path.parts and " download=" in path.read_text(encoding="utf-8"):
            page.goto(path.as_uri())
            assert path.parent.name != "lessons" or "Shift+Enter" not in page.inner_text("article")
            for link in page.locator("a[download]").all():
                with page.expect_download(timeout=10_000) as download:
                    link.click()
                saved[download.value.suggested_filename] = download.value.path().read_bytes()
    wheel = f"irswpmec-{iw.__version__}-py3-none-any.whl"
    assert zipfile.ZipFile(io.BytesIO(saved.pop(wheel))).read("irswpmec/notebooks/lessons/0_the_system.ipynb")
    assert (site / "install.html").read_text(encoding="utf-8").count(f"requirements.txt {wheel}") == 2
    files = [*LESSONS, ROOT / "notebooks/paper_in_one_file.py", ROOT / "requirements.txt", ROOT / "CITATION.cff"]
    assert saved == {file.name: file.read_bytes() for file in files}
    assert sum(path.stat().st_size for path in (site / "_static/mathjax").rglob("*")) < 2e6


CUT_OFF_OR_TINY = """() => [...document.querySelectorAll('article mjx-math')].filter(formula => {
    const box = formula.getBoundingClientRect();
    const place = formula.closest('div.math, p, li, article').getBoundingClientRect();
    const size = parseFloat(getComputedStyle(formula).fontSize);
    return box.right > place.right + 1 || box.left < place.left - 1 || size < 12;
}).map(formula => formula.parentElement.textContent)"""
STARTS_OF_WRAPPED_LINES = """() => [...document.querySelectorAll('article .code-line')].flatMap(line => {
    const words = [...line.children].filter(word => word.textContent.trim());
    const parts = words.flatMap(word => [...word.getClientRects()]).filter(box => box.width > 0);
    const below = parts.filter(box => box.top > parts[0].top + 5);
    const indent = parseFloat(line.style.getPropertyValue('--indent'));
    return below.length && indent && indent <= 20 ? [[parts[0].left, Math.min(...below.map(box => box.left))]] : [];
})"""
PHONE_LANDINGS = {"#speed": "times as fast", "#what-each-limit-costs": "times the WET energy"}
CUT_WITH_NO_SIGN = """() => [...document.querySelectorAll('article pre')].filter(
    code => code.scrollWidth > code.clientWidth + 1 && !code.parentElement.querySelector('.scroll-sign:not([hidden])')
).map(code => code.textContent.slice(0, 80))"""


@pytest.mark.browser
def test_on_a_phone_every_formula_is_whole_and_readable_and_printed_tables_scroll(site, new_page):
    page, problems, formulas = new_page(), [], 0
    page.set_viewport_size({"width": 390, "height": 844})
    for path in site.rglob("*.html"):
        if 'class="math' in path.read_text(encoding="utf-8"):
            page.goto(path.as_uri())
            page.evaluate("MathJax.startup.promise")
            page.evaluate("document.querySelectorAll('article details').forEach(fold => fold.open = true)")
            page.wait_for_timeout(100)
            problems += [(path.name, formula) for formula in page.evaluate(CUT_OFF_OR_TINY)]
            formulas += page.locator("article mjx-math").count()
    assert problems == [] and formulas > 300

    page.goto((site / "notebooks/fig4_tau_sweep.html").as_uri())
    table = page.locator(".cell_output pre", has_text="Total energy")
    assert table.evaluate("table => { table.scrollLeft = 100; return table.scrollLeft }") == 100
    expect(table.locator("..").get_by_text("Scroll sideways")).to_be_visible()
    expect(page.locator(".secondary-toggle:visible")).to_have_count(0)
    page.locator("article img").first.click()
    page.wait_for_url("**/*.png")

    for name in ("notebooks/paper_in_one_file.html", "notebooks/recipes.html", "install.html"):
        page.goto((site / name).as_uri())
        page.wait_for_timeout(200)
        assert page.evaluate(CUT_WITH_NO_SIGN) == []
        starts = page.evaluate(STARTS_OF_WRAPPED_LINES)
        assert (starts or name == "install.html") and all(later > first for first, later in starts)

    page.goto((site / "api.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= 390

    for link, numbers in PHONE_LANDINGS.items():
        page.set_viewport_size({"width": 390, "height": 660})
        page.goto((site / "index.html").as_uri())
        page.locator(f"article a[href$='{link}']").first.click()
        expect(page.locator(f"{link} strong", has_text=numbers).first).to_be_in_viewport(ratio=1)

    page.goto((site / "notebooks/lessons/4_whole_system.html").as_uri())
    lines = page.locator(".cell_output pre", has_text="of Algorithm 5:")
    assert lines.evaluate("lines => lines.scrollWidth <= lines.clientWidth")


@pytest.mark.browser
def test_search_works_with_no_network_and_the_reference_is_whole(site, new_page):
    page = new_page()
    page.goto(f"{(site / 'search.html').as_uri()}?q=Rician")
    expect(page.locator("#search-results")).to_contain_text("line of sight")
    page.goto((site / "api.html").as_uri())
    contents = page.locator("article table.autosummary td:first-child").all_inner_texts()
    assert contents[0].strip() == "Params" and sorted(name.strip() for name in contents) == sorted(iw.__all__)
    assert [name for name in iw.__all__ if not page.locator(f'[id="irswpmec.{name}"]').count()] == []


@pytest.mark.browser
def test_every_slider_moves_its_picture_by_keyboard_and_fits_a_phone(site, new_page):
    page, count = new_page(), 0
    page.set_viewport_size({"width": 375, "height": 667})
    for path in [site / "notebooks/explorer.html", *sorted(site.glob("notebooks/lessons/[1-5]*.html"))]:
        page.goto(path.as_uri())
        picture, controls = page.locator(".sliders img"), page.locator(".sliders input[type=range]").all()
        for control in controls:
            count, seen = count + 1, []
            for key in ["End", *["ArrowLeft"] * int(control.get_attribute("max"))]:
                control.press(key)
                seen.append(picture.evaluate("image => image.decode().then(() => image.getAttribute('src'))"))
            assert re.match(r"Plots? of \w.{20,}: [\d.e-]+\.$", picture.get_attribute("alt"))
            assert picture.evaluate("image => image.closest('a').href == image.src")
            assert len({(path.parent / name).read_bytes() for name in seen}) == len(seen) > 4
            assert all(other.evaluate("i => i.value == i.defaultValue") for other in controls if other != control)
            assert all(box["x"] + box["width"] <= 375 for box in (control.bounding_box(), picture.bounding_box()))
    assert count == 10

    page.goto((site / "notebooks/explorer.html").as_uri())
    page.get_by_label("Surface size N").press("ArrowRight")
    energy = iw.solve(iw.draw(iw.Params(n_elements=40))).energy
    expect(page.locator(".sliders p")).to_contain_text(f"costs {1e3 * energy:.3g} mJ")

    page.goto((site / "notebooks/claims.html").as_uri())
    verdicts = [verdict.bounding_box() for verdict in page.locator("td strong").all()]
    assert len(verdicts) >= 10 and all(box["x"] + box["width"] <= 375 for box in verdicts)

import os
import re
import subprocess
import sys
import urllib.request
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect

import irswpmec as iw
from tests.browser import HANDLES, SLIDERS, chromium, explorer_page, jupyterlab, nudge, settle

pytestmark = pytest.mark.browser
expect.set_options(timeout=60_000)
PARTS = ".iw-explorer", ".iw-explorer img", ".iw-status"


@pytest.fixture(scope="module")
def new_page():
    with chromium() as opener:
        yield opener


@pytest.fixture(scope="module")
def served(new_page):
    with explorer_page(new_page) as load:
        yield load()


@pytest.fixture
def page(served):
    served.get_by_role("tab", name="Sliders").click()
    served.get_by_role("button", name="Reset", exact=True).click()
    expect_numbers(served, iw.Params())
    return served


def expect_numbers(page, params):
    instance = iw.draw(params)
    best, baseline = iw.solve(instance), iw.solve(instance, "without_irs")
    expect(page.locator(".iw-code")).to_contain_text(repr(params))
    for text in (
        f"costs {1e3 * best.energy:.3g} mJ: WET {1e3 * best.wet_energy:.3g} mJ and edge {1e3 * best.edge_energy:.3g}",
        f"{100 * (1 - best.energy / baseline.energy):.1f} % less",
        f"{100 * (best.energy / iw.lower_bound(instance) - 1):.1f} % above the lower bound",
        f"sends {best.hap_power:.3g} W",
    ):
        expect(page.locator(".iw-words")).to_contain_text(text)
    settle(page)


def enter(page, label, text):
    page.get_by_role("tab", name="More").click()
    page.get_by_label(label, exact=True).fill(text)
    page.get_by_label(label, exact=True).press("Enter")


def test_the_page_opens_ready_with_no_code_and_fits_the_screen(served):
    expect_numbers(served, iw.Params())
    expect(served.get_by_text("iw.explore")).to_be_hidden()
    expect(served.locator(HANDLES)).to_have_count(len(SLIDERS))
    for height in (641, 768):  # the first is what a browser leaves of a screen of 768
        served.set_viewport_size({"width": 1366, "height": height})
        for box in (served.locator(part).bounding_box() for part in PARTS):
            assert box["x"] + box["width"] <= 1366 and box["y"] + box["height"] <= height


def test_the_browser_gets_the_token_through_a_private_file_and_nobody_is_admitted_without_it(tmp_path):
    browser = tmp_path / "browser"
    browser.write_text('#!/bin/sh\necho "opened $1"\n', encoding="utf-8")
    browser.chmod(0o755)
    command, environment = [sys.executable, "-m", "irswpmec", "explore"], os.environ | {"BROWSER": str(browser)}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            printed, _, opened = (process.stdout.readline().split()[-1] for _ in range(3))
            assert re.fullmatch(r"http://127.0.0.1:\d+/\?token=\w{48}", printed) and printed[-48:] not in opened
            page = Path(urllib.request.url2pathname(opened.removeprefix("file://")))
            assert f"url={printed}" in page.read_text(encoding="utf-8") and page.parent.stat().st_mode & 0o077 == 0
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            assert "/login" in direct.open(printed.partition("?")[0]).url
        finally:
            process.terminate()
    assert process.returncode == 0


def test_each_slider_shows_the_librarys_numbers(page):
    params = iw.Params()
    for slider, value in {"tau": 0.11, "n_elements": 32, "d1": 11.5, "beta": 2.3, "vartheta": 6.3e-8}.items():
        nudge(page, slider)
        params = params.replace(**{slider: value})
        expect_numbers(page, params)


def test_the_picture_follows_a_drag_and_ends_on_the_last_value(page):
    handle, words = page.locator(HANDLES).nth(SLIDERS.index("n_elements")), page.locator(".iw-words")
    handle.hover()
    box = handle.bounding_box()
    page.mouse.down()
    for pixels in (30, 60):
        before = words.inner_text().partition(":")[0]
        page.mouse.move(box["x"] + pixels, box["y"] + 5, steps=5)
        expect(words).not_to_contain_text(before)  # while the button is still down
    page.mouse.move(box["x"] + 400, box["y"] + 5, steps=40)
    page.mouse.up()
    expect_numbers(page, iw.Params(n_elements=120))
    expect(page.locator(".iw-stale")).to_have_count(0)


def test_an_impossible_setting_shows_its_cause_and_recovers(page):
    enter(page, "Devices", "20")
    expect(page.locator(".iw-words")).to_contain_text("20 devices need to offload")
    enter(page, "Devices", "2")
    expect_numbers(page, iw.Params(n_devices=2))
    expect(page.get_by_text("Traceback")).to_have_count(0)


def test_the_advice_of_an_error_can_be_followed_on_the_page(page):
    enter(page, "HAP power limit (W)", "150 mW")
    expect(page.locator(".iw-words")).to_contain_text("tick “Search for the best τ”")
    page.get_by_role("tab", name="Sliders").click()
    page.get_by_label("Search for the best τ").check()
    expect(page.locator(".iw-words")).to_contain_text(re.compile(r"sends 0\.1(5|49) W"))
    tau = re.search(r"τ = ([\d.]+\d)", page.locator(".iw-words").inner_text())[1]
    expect(page.get_by_text(f"τ: found {tau}")).to_be_visible()


def width_below_the_controls(page, width):
    """The picture's width in a window of this width, where it must lie below the controls."""
    page.set_viewport_size({"width": width, "height": 768})
    page.wait_for_timeout(500)
    whole, picture, status = (page.locator(name).bounding_box() for name in PARTS)
    assert picture["y"] > status["y"] and picture["width"] >= 0.8 * whole["width"]
    assert picture["x"] + picture["width"] <= width
    return picture["width"]


def test_in_a_narrow_window_the_picture_goes_below_the_controls(page):
    try:
        for width in (375, 768):
            assert width_below_the_controls(page, width) >= 0.8 * width
    finally:
        page.set_viewport_size({"width": 1366, "height": 768})


def test_the_page_says_when_its_server_has_stopped(new_page):
    with explorer_page(new_page) as load:
        page = load()
        notice = page.get_by_text("has lost its connection")
        with page.expect_response(re.compile(r"api/kernels/[\w-]+$")):
            pass
        page.wait_for_timeout(200)
        expect(notice).to_be_hidden(timeout=1)
    expect(notice).to_be_visible()
    expect(page.locator(".iw-explorer.iw-stale")).to_have_js_property("inert", True)


def kernel_of(page):
    kernel_id = page.evaluate("JSON.parse(document.getElementById('jupyter-config-data').textContent).kernelId")
    (kernel,) = [each for each in psutil.Process().children(True) if kernel_id in " ".join(each.cmdline())]
    return kernel


def test_the_page_says_when_only_its_kernel_has_died_and_a_kernel_ends_with_its_page(new_page):
    with explorer_page(new_page) as load:
        page = load()
        kernel_of(page).kill()
        expect(page.get_by_text("has lost its connection")).to_be_visible()
        page.reload()
        expect_numbers(page, iw.Params())
        kernel = kernel_of(page)
        page.goto("about:blank")
        kernel.wait(30)


def test_it_works_in_jupyterlab_too(new_page):
    with jupyterlab(new_page) as run:
        page = run("explorer")
        expect_numbers(page, iw.Params())
        nudge(page, "n_elements")
        expect_numbers(page, iw.Params(n_elements=32))
        fits = "box => box.scrollWidth <= box.clientWidth && box.offsetHeight < 560"
        assert page.locator(".iw-explorer").evaluate(fits)
        assert width_below_the_controls(page, 1024) > 500


def test_in_jupyterlab_a_link_lands_on_its_heading_in_the_manual(new_page):
    with jupyterlab(new_page) as run:
        page = run("fig6_n_sweep", execute=False)
        page.locator("a[href*='reference.md'][href$='#Parameters']").first.click()
        heading = page.locator(".jp-MarkdownViewer h2", has_text="Parameters")
        expect(heading).to_be_in_viewport()
        expect(page.locator(".jp-MarkdownViewer h1")).not_to_be_in_viewport()

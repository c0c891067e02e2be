import pytest
from browser import jupyterlab, nudge
from playwright.sync_api import expect

import irswpmec as iw

pytestmark = pytest.mark.browser
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def lab_page():
    with jupyterlab() as run:
        yield run("explorer")


@pytest.fixture
def page(lab_page):
    lab_page.get_by_role("tab", name="Sliders").click()
    lab_page.get_by_role("button", name="Reset", exact=True).click()
    expect_numbers(lab_page, iw.Params())
    return lab_page


def expect_numbers(page, params):
    instance = iw.draw(params)
    best, baseline = iw.solve(instance), iw.solve(instance, "without_irs")
    expect(page.locator(".iw-code")).to_contain_text(repr(params))
    for text in (
        f"costs {1e3 * best.energy:.3g} mJ, {100 * (1 - best.energy / baseline.energy):.1f} % less",
        f"{100 * (best.energy / iw.lower_bound(instance) - 1):.1f} % above the lower bound",
        f"sends {best.hap_power:.3g} W",
    ):
        expect(page.locator(".iw-words")).to_contain_text(text)


def test_each_slider_shows_the_librarys_numbers(page):
    params = iw.Params()
    for slider, value in {"tau": 0.11, "n_elements": 32, "d1": 11.5, "beta": 2.3, "vartheta": 6.3e-8}.items():
        nudge(page, slider)
        params = params.replace(**{slider: value})
        expect_numbers(page, params)


def test_it_shows_when_busy_and_the_last_of_quick_moves_wins(page):
    page.evaluate("""() => {
        const status = document.querySelector('.iw-status');
        new MutationObserver(() => window.wasBusy ||= status.textContent.includes('Solving'))
            .observe(status, {subtree: true, childList: true});
    }""")
    page.locator(".iw-explorer .noUi-handle").nth(1).focus()
    for _ in range(8):
        page.keyboard.press("ArrowRight")
    expect_numbers(page, iw.Params(n_elements=46))
    expect(page.locator(".iw-stale")).to_have_count(0)
    assert page.evaluate("window.wasBusy")


def test_an_impossible_setting_shows_its_cause_and_recovers(page):
    page.get_by_role("tab", name="More parameters").click()
    box = page.get_by_label("n_devices")
    box.fill("20")
    box.press("Enter")
    expect(page.locator(".iw-words")).to_contain_text("20 devices need to offload")
    box.fill("2")
    box.press("Enter")
    expect_numbers(page, iw.Params(n_devices=2))
    expect(page.get_by_text("Traceback")).to_have_count(0)


def test_it_fits_the_screen(page):
    assert page.locator(".iw-explorer").evaluate("box => box.scrollWidth <= box.clientWidth && box.offsetHeight < 500")

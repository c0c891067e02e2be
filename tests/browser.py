"""Our own servers on loopback, in headless Chromium. Shared by the browser tests and the benchmarks."""

import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

ROOT = Path(__file__).parents[1]
SLIDERS = ("tau", "n_elements", "d1", "beta", "vartheta")
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
HANDLES = ".iw-explorer .noUi-handle, .iw-explorer .ui-slider-handle"  # ipywidgets 8, and 7


@contextmanager
def chromium():
    """Yields a function that opens a page of 1366 x 768, which can reach nothing but this machine."""
    executable = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not executable:
        raise FileNotFoundError("Chromium is not on PATH; install it, or set CHROMIUM to its executable")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=OFFLINE)

        def new_page():
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            page.set_default_timeout(60_000)
            return page

        yield new_page


@contextmanager
def server(arguments):
    """Run `python -m` on a free port. Yields the address and token."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        for name in ("notebooks", "docs", "figures"):
            shutil.copytree(ROOT / name, root / "project" / name, ignore=shutil.ignore_patterns(".*"))
        settings = root / "CONFIG/lab/user-settings/@jupyterlab/apputils-extension"
        settings.mkdir(parents=True)
        (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}', encoding="utf-8")
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        if "explore" in arguments:  # it must work with a home that cannot be written, as below this plain file
            environment["HOME"] = str(root / "log")
        else:
            environment |= {f"JUPYTER_{name}_DIR": str(root / name) for name in ("CONFIG", "RUNTIME", "DATA")}
        command = [sys.executable, "-m", *arguments, "--no-browser", f"--port={port}"]
        with open(root / "log", "w", encoding="utf-8") as log:
            process = subprocess.Popen(command, cwd=root / "project", env=environment, stdout=log, stderr=log)
        try:
            yield _printed_address(process, root / "log")
        finally:
            process.terminate()
            process.wait(60)


def _printed_address(process, log):
    for _ in range(600):
        if found := re.search(r"(http://127.0.0.1:\d+/)\w*\?token=(\w+)\s", log.read_text(encoding="utf-8")):
            time.sleep(0.5)
            return found.groups()
        if process.poll() is not None:
            break
        time.sleep(0.1)
    raise TimeoutError(f"the server did not start:\n{log.read_text(encoding='utf-8')}")


@contextmanager
def jupyterlab(new_page):
    """Yields a function that opens a copy of a notebook in JupyterLab, runs it, and returns the page."""
    options = [
        "--allow-root", "--ip=127.0.0.1", "--LabApp.expose_app_in_browser=True", "--LabApp.news_url=None",
        "--LabApp.extension_manager=readonly", "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]  # fmt: skip
    with server(["jupyterlab", *options]) as (url, token):

        def run(name, execute=True):
            page = new_page()
            page.goto(f"{url}lab/workspaces/{secrets.token_hex(4)}/tree/notebooks/{name}.ipynb?token={token}")
            page.wait_for_function(
                "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'"
            )
            if execute:
                page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
            page.locator(".jp-WindowedPanel-outer").evaluate("panel => panel.scrollTo(0, 0)")
            return page

        yield run


@contextmanager
def explorer_page(new_page):
    """Yields a function that opens the page of `irswpmec explore`, and returns it when it is ready."""
    with server(["irswpmec", "explore"]) as (url, token):

        def load():
            page = new_page()
            page.goto(f"{url}?token={token}")
            settle(page)
            return page

        yield load


def settle(page):
    """Wait until the explorer has nothing left to do."""
    page.wait_for_timeout(150)
    page.wait_for_function("/^(Draw|No solution)/.test(document.querySelector('.iw-status')?.textContent.trim())")
    page.wait_for_function("document.querySelector('.iw-explorer img').naturalWidth > 0")
    page.wait_for_timeout(50)


def nudge(page, slider, key="ArrowRight"):
    """Move a slider one step. Returns the seconds until the new picture is decoded and painted."""
    page.locator(HANDLES).nth(SLIDERS.index(slider)).focus()
    page.evaluate("""() => {
        window.repainted = new Promise((done, fail) => {
            let start;
            document.addEventListener('keydown', () => start = performance.now(), {once: true, capture: true});
            document.querySelector('.iw-explorer img').addEventListener(
                'load', () => requestAnimationFrame(() => done(performance.now() - start)), {once: true});
            setTimeout(() => fail(new Error('no new picture')), 60000);
        });
    }""")
    page.keyboard.press(key)
    seconds = page.evaluate("window.repainted") / 1e3
    settle(page)
    return seconds

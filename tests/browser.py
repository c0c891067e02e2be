"""JupyterLab on loopback, in headless Chromium. Shared by the browser tests and the benchmarks."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"
SLIDERS = ("tau", "n_elements", "d1", "beta", "vartheta")
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


def _server_url(runtime):
    for _ in range(600):
        for file in runtime.glob("jpserver-*.json"):
            if (text := file.read_text()).rstrip().endswith("}"):
                return json.loads(text)["url"]
        time.sleep(0.1)
    raise TimeoutError(f"JupyterLab did not start within a minute:\n{(runtime.parent / 'log').read_text()}")


@contextmanager
def jupyterlab():
    """Yields a function that opens a copy of a notebook at 1366 x 768, runs it, and returns the page."""
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        raise FileNotFoundError("Chromium is not on PATH; install it, or set CHROMIUM to its executable")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        root, token = Path(folder), secrets.token_hex()
        shutil.copytree(NOTEBOOKS, root / "notebooks")
        settings = root / "CONFIG/lab/user-settings/@jupyterlab/apputils-extension"
        settings.mkdir(parents=True)
        (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
        private = {f"JUPYTER_{name}_DIR": str(root / name) for name in ("CONFIG", "RUNTIME", "DATA")}
        command = [
            sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1",
            "--LabApp.expose_app_in_browser=True", "--LabApp.news_url=None", "--LabApp.extension_manager=readonly",
            "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        ]  # fmt: skip
        environment = os.environ | private | {"JUPYTER_TOKEN": token}
        with open(root / "log", "w") as log:
            server = subprocess.Popen(command, cwd=root / "notebooks", env=environment, stdout=log, stderr=log)
        try:
            url = _server_url(root / "RUNTIME")
            browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)

            def run(name):
                page = browser.new_page(viewport={"width": 1366, "height": 768})
                page.set_default_timeout(60_000)
                page.goto(f"{url}lab/workspaces/{secrets.token_hex(4)}/tree/{name}.ipynb?token={token}")
                page.wait_for_function(
                    "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'"
                )
                page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
                page.locator(".jp-WindowedPanel-outer").evaluate("panel => panel.scrollTo(0, 0)")
                return page

            yield run
        finally:
            server.terminate()
            server.wait(60)


def nudge(page, slider, key="ArrowRight"):
    """Move a slider one step. Returns the seconds until the new picture is decoded and painted."""
    page.locator(".iw-explorer .noUi-handle").nth(SLIDERS.index(slider)).focus()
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
    return page.evaluate("window.repainted") / 1e3

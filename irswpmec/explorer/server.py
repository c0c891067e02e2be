"""`irswpmec explore`: serve the explorer as a page that is ready to use, with Voila."""

import os
import secrets
import signal
import socket
import subprocess
import sys
import tempfile
import time
import webbrowser
from contextlib import suppress
from pathlib import Path

import nbformat

from ..model.validation import number
from ..reproduction.handout import NOTEBOOKS

LOOPBACK = "127.0.0.1"
NOTEBOOK_ONLY = "notebook-only"  # the tag of cells that make no sense on the page
IDLE_SECONDS = 600  # a kernel lives this long if its page could not end it, as after a crash of the browser
# The sliders move in the browser even when nothing answers them. So the page asks for its kernel every two seconds.
_WATCH_THE_CONNECTION = """
const { baseUrl, kernelId } = JSON.parse(document.getElementById("jupyter-config-data").textContent);
// When the page closes, Voila asks the server to end its kernel. The server obeys only if this cookie exists.
if (!/\\b_xsrf=/.test(document.cookie)) {
    document.cookie = `_xsrf=${crypto.randomUUID().replaceAll("-", "")}; path=/; SameSite=Strict`;
}
const notice = document.body.appendChild(document.createElement("div"));
notice.setAttribute("role", "alert");
notice.style = "position: fixed; inset: 0 0 auto; z-index: 99; padding: 0.7em; font: bold 1.2rem sans-serif;"
    + "color: white; background: #b00020; display: none";
notice.textContent = "This page has lost its connection, so its numbers no longer follow the sliders. "
    + "Reload it. If that does not help, start the explorer again, and open the new address that it prints.";
const watch = setInterval(async () => {
    const answer = await fetch(`${baseUrl}api/kernels/${kernelId}`, { signal: AbortSignal.timeout(10000) })
        .catch(() => null);
    if (answer?.status === 404) clearInterval(watch);  // the kernel is gone, and each question would be logged
    notice.style.display = answer?.ok ? "none" : "block";
    for (const explorer of document.querySelectorAll(".iw-explorer")) {
        explorer.inert = !answer?.ok;
        explorer.classList.toggle("iw-stale", !answer?.ok);
    }
}, 2000);
"""


def _free_port(wanted: int) -> int:
    """The wanted port, or any other if it is taken."""
    with socket.socket() as probe:
        try:
            probe.bind((LOOPBACK, wanted))
        except OSError:
            probe.bind((LOOPBACK, 0))
        return probe.getsockname()[1]


def _wait_until_listening(server: subprocess.Popen, port: int) -> None:
    while server.poll() is None:
        with suppress(OSError), socket.create_connection((LOOPBACK, port), timeout=1):
            return
        time.sleep(0.1)


def _write_page(path: Path) -> None:
    notebook = nbformat.read(NOTEBOOKS / "explorer.ipynb", as_version=4)
    notebook["cells"] = [cell for cell in notebook["cells"] if NOTEBOOK_ONLY not in cell["metadata"].get("tags", [])]
    notebook["cells"].append(nbformat.v4.new_code_cell(f"%%javascript{_WATCH_THE_CONNECTION}"))
    nbformat.write(notebook, path)


def _open_privately(address: str, folder: Path) -> None:
    """Other users can read a browser's command line. So it gets a file in our private folder, which leads on."""
    page = folder / "open.html"
    link = f'<a href="{address}">Open the explorer</a>'
    page.write_text(f'<!doctype html><meta http-equiv="refresh" content="0; url={address}">{link}', encoding="utf-8")
    webbrowser.open(page.as_uri())


def serve_explorer(port: int, open_browser: bool) -> None:
    """Serve on this machine only, behind a new token, until Ctrl-C."""
    port, token = _free_port(number("port", port, "[1, 65535]", whole=True)), secrets.token_hex(24)
    # JUPYTER_PREFER_ENV_PATH makes "python3" the kernel of this environment.
    environment = os.environ | {"JUPYTER_TOKEN": token, "JUPYTER_PREFER_ENV_PATH": "1"}
    command = [
        *(sys.executable, "-m", "voila", "explorer.ipynb"),
        *(f"--Voila.ip={LOOPBACK}", f"--port={port}", "--Voila.port_retries=0", "--Voila.auto_token=True"),
        "--no-browser",  # Voila would open the page without its token
        "--Voila.log_level=ERROR",
        f"--MappingKernelManager.cull_idle_timeout={IDLE_SECONDS}",
        "--KernelRestarter.restart_limit=0",  # a new kernel would know no sliders, and hide the loss from the page
        "--KernelManager.transport_encryption=auto",
    ]
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the server stops when we are stopped
    # On Windows, a kernel that is still shutting down keeps its folder from being deleted.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        # Jupyter's own files would go to the home folder, which may be read-only.
        environment |= {
            name: str(Path(folder, name)) for name in ("JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
        }
        _write_page(Path(folder, "explorer.ipynb"))
        with subprocess.Popen(command, cwd=folder, env=environment) as server:
            try:
                _wait_until_listening(server, port)
                if server.poll() is None:
                    address = f"http://{LOOPBACK}:{port}/?token={token}"
                    print(f"The explorer is at {address}\nPress Ctrl-C to stop it.", flush=True)
                    if open_browser:
                        _open_privately(address, Path(folder))
                if server.wait():
                    raise RuntimeError("the explorer's server stopped; its messages above give the cause")
            except KeyboardInterrupt:
                pass
            finally:
                server.terminate()

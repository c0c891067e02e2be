"""Run the figure notebooks through papermill: what `make figures` does."""

import io
import json
import os
import platform
import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync

from .. import Params, __version__
from ..files.atomic import move_all, require_replaceable, staging_folder
from ..study.guard import LIBRARIES
from ..study.trials import validate_run
from .handout import NOTEBOOKS

FIGURES = (
    "fig3_geometry",
    "fig4_tau_sweep",
    "fig5_allocation",
    "fig6_n_sweep",
    "fig7_d1_sweep",
    "fig8_beta_sweep",
    "fig9_vartheta_sweep",
    "method_comparison",
    "hardware",
    "throughput",
    "line_of_sight",
    "surface_power",
    "claims",
)
# Notebook parameters of the slow studies, and the most draws that each gets.
FEWER_DRAWS = {"tight_draws": 16, "throughput_draws": 10, "gain_draws": 40}
RECORD = "record.json"
WRITTEN = (
    *(f"{name}.md" for name in FIGURES),
    *(f"{name}.{kind}" for name in (*FIGURES, "fig4_tau_search") if name != "claims" for kind in ("png", "pdf", "csv")),
    *(f"{name}_column.{kind}" for name in FIGURES if name.endswith("_sweep") for kind in ("png", "pdf")),
    RECORD,
)
LONGEST_SOCKET_FOLDER = 60
PACKAGES = ("irswpmec", *LIBRARIES, "pandas", "matplotlib", "papermill")


class _SharedKernel(AsyncKernelManager):
    """One kernel for all notebooks, so that its imports and worker processes start only once."""

    latest_client: Any = None

    def client(self, **options: Any) -> Any:
        self.disconnect()  # papermill leaves its client open when the kernel is not its own
        self.latest_client = super().client(**options)
        return self.latest_client

    def disconnect(self) -> None:
        if self.latest_client:
            self.latest_client.stop_channels()


class _WarningRelay(io.TextIOBase):
    """Stands in for the notebooks' error stream, which nobody sees. It repeats each of their warnings here, once."""

    def __init__(self) -> None:
        self.seen: set[str] = set()

    def write(self, text: str) -> int:
        for message in re.findall(r"UserWarning: (.*)", text):
            if message not in self.seen:
                self.seen.add(message)
                warnings.warn(message, stacklevel=1)
        return len(text)


@contextmanager
def _kernel() -> Iterator[_SharedKernel]:
    # The path of a Unix socket may have about 100 bytes, so a long TMPDIR cannot hold one.
    too_long = os.name == "posix" and len(os.fsencode(tempfile.gettempdir())) > LONGEST_SOCKET_FOLDER
    with tempfile.TemporaryDirectory(dir="/tmp" if too_long else None) as folder:
        # Unix sockets, where they exist, cannot lose a race for a TCP port.
        sockets = {"transport": "ipc", "ip": f"{folder}/kernel"} if os.name == "posix" else {}
        # With no kernel folders to search, "python3" is this very interpreter.
        kernel = _SharedKernel(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **sockets)
        try:
            yield kernel
        finally:
            kernel.disconnect()
            if kernel.has_kernel:
                run_sync(kernel.shutdown_kernel)()


def _execute(source: Path, parameters: dict, kernel: _SharedKernel, relay: _WarningRelay) -> None:
    options = [
        "--log-level=CRITICAL",  # shutting down sends an interrupt, which the kernel may log as an error
        "--IPKernelApp.exec_lines=__import__('matplotlib').rcdefaults()",  # a user's matplotlibrc changes no figure
        "--IPKernelApp.exec_lines=warnings_are_relayed = True",  # so that the notebooks do not repeat them too
        # On Windows, a kernel that shuts down kills joblib's helper process, and joblib then prints tracebacks.
        # So we hide its children from the kernel. joblib ends them itself.
        "--IPKernelApp.exec_lines=get_ipython().kernel._process_children = list",
    ]
    try:
        papermill.execute_notebook(
            source,
            None,
            parameters,
            kernel_name="python3",
            progress_bar=False,
            km=kernel,
            extra_arguments=options,
            stderr_file=relay,
        )
    except papermill.PapermillExecutionError as error:
        raise RuntimeError(f"{source.stem} failed with {error.ename}: {error.evalue}") from error


def _require_ours(output: Path) -> None:
    """Refuse to replace a user's own file. A folder is ours if it holds the record of one of our runs."""
    with suppress(OSError, ValueError, LookupError, TypeError):  # there is no record, or it is another program's
        if json.loads((output / RECORD).read_bytes())["versions"]["irswpmec"]:
            return
    for name in WRITTEN:
        if os.path.lexists(output / name):
            raise ValueError(
                f"{output / name} would be replaced, and the folder holds no {RECORD} of irswpmec, so the file may "
                "be your own; move it, or choose another folder: --output irswpmec-figures"
            )


def make_figures(output: Path, draws: int | None, seed: int, jobs: int | None, scheduler: str | None = None) -> None:
    """Write every figure and record.json to `output`. Either all these files are replaced, or none is.

    Without `draws`, sweeps use 100 draws and the abstract's saving 1,000.
    """
    headline_draws = 1000 if draws is None else draws
    draws, seed, jobs = validate_run(100 if draws is None else draws, seed, jobs)
    settings = {"draws": draws, "headline_draws": headline_draws, "seed": seed, "jobs": jobs, "scheduler": scheduler}
    settings |= {name: min(draws, most) for name, most in FEWER_DRAWS.items()}
    record: dict = {
        "format": 1,
        "params": vars(Params()),
        "notebooks": {},
        "versions": {"python": platform.python_version()}
        | {name: __version__ if name == "irswpmec" else version(name) for name in PACKAGES},
    }
    output = Path(os.path.expanduser(output))
    output.mkdir(parents=True, exist_ok=True)
    _require_ours(output)
    require_replaceable(output / name for name in WRITTEN)
    with staging_folder(output) as staging, _kernel() as kernel:
        relay = _WarningRelay()
        for position, name in enumerate(FIGURES, 1):
            print(f"[{position}/{len(FIGURES)}] {name}", flush=True)
            source = NOTEBOOKS / f"{name}.ipynb"
            declared = papermill.inspect_notebook(str(source))
            given = {key: value for key, value in settings.items() if key in declared}
            _execute(source, given | {"output": str(staging)}, kernel, relay)
            used = {key: entry["default"] for key, entry in declared.items()} | given
            record["notebooks"][name] = {key: used[key] for key in used if key not in ("output", "jobs", "scheduler")}
        (staging / RECORD).write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
        _require_ours(output)  # the run takes minutes
        move_all(staging, output)

"""Run the figure notebooks through papermill: what `make figures` does."""

import dataclasses
import json
import os
import platform
import tempfile
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

import papermill
from traitlets.config import Config

from ..model.params import Params
from .trials import validate_run

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
FIGURES = (
    "fig3_geometry",
    "fig4_tau_sweep",
    "fig5_allocation",
    "fig6_n_sweep",
    "fig7_d1_sweep",
    "fig8_beta_sweep",
    "fig9_vartheta_sweep",
    "method_comparison",
    "claims",
)
PACKAGES = ("irswpmec", "numpy", "scipy", "cvxpy", "clarabel", "highspy", "pandas", "matplotlib", "papermill")


def _execute(source: Path, parameters: dict) -> None:
    try:
        with tempfile.TemporaryDirectory() as sockets:
            # Unix sockets, where they exist, cannot lose a race for a TCP port.
            kernel = {"transport": "ipc", "ip": f"{sockets}/kernel"} if os.name == "posix" else {}
            options = {"kernel_name": "python3", "progress_bar": False, "config": Config(KernelManager=kernel)}
            papermill.execute_notebook(source, None, parameters, **options)
    except papermill.PapermillExecutionError as error:
        raise RuntimeError(f"{source.stem} failed with {error.ename}: {error.evalue}") from error


def make_figures(output: Path, draws: int | None, seed: int, jobs: int, announce: Callable[[str], None]) -> None:
    """Write every figure and record.json to `output`. Nothing there changes unless all notebooks succeed.

    Without `draws`, sweeps use 100 draws and the abstract's saving 1,000.
    """
    headline_draws = 1000 if draws is None else draws
    draws, seed, jobs = validate_run(100 if draws is None else draws, seed, jobs)
    settings = {"draws": draws, "headline_draws": headline_draws, "seed": seed, "jobs": jobs}
    record: dict = {
        "format": 1,
        "params": dataclasses.asdict(Params()),
        "notebooks": {},
        "versions": {"python": platform.python_version()} | {name: version(name) for name in PACKAGES},
    }
    output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".staging-", dir=output.resolve()) as folder:
        staging = Path(folder)
        for position, name in enumerate(FIGURES, 1):
            announce(f"[{position}/{len(FIGURES)}] {name}")
            source = NOTEBOOKS / f"{name}.ipynb"
            declared = papermill.inspect_notebook(str(source))
            given = {key: value for key, value in settings.items() if key in declared}
            _execute(source, given | {"output": folder})
            used = {key: entry["default"] for key, entry in declared.items()} | given
            record["notebooks"][name] = {key: used[key] for key in used if key not in ("output", "jobs")}
        (staging / "record.json").write_text(json.dumps(record, indent=2) + "\n")
        for file in staging.iterdir():
            os.replace(file, output / file.name)

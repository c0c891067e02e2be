"""An independent reproduction of Bai et al. (IEEE TWC 2021): IRS-aided wireless powered edge computing.

An access point (HAP) charges K devices by wireless energy transfer (WET). They compute locally and offload the
rest over M sub-bands, while an intelligent reflecting surface (IRS) of N elements helps with both. The total
energy is minimised. The usual steps are these::

    params = Params(n_elements=50)           # the paper's Table I by default, in SI units
    instance = draw(params, seed=0)          # channels and tasks; or load_channels
    solution = solve(instance)               # by our method, or by method="paper"
    check(instance, solution)                # every constraint, with its slack
    lower_bound(instance)                    # joules that no solution can undercut
    table = sweep(params, "d1", [7, 9, 11])  # many draws; then summarise or plot_sweep
    sweep_means(params, "d1", [7, 9, 11])    # only the means, far more precisely
    explore()                                # sliders, in a notebook

If you have a rule for the surface or for the sub-bands, `complete` chooses everything else.
To build your own algorithm from the paper's, use `initial_solution`, `solve_wet` and `solve_computing`.
For imperfect channel knowledge, use `estimated` and `margins_needed`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__ as __version__
from .files.channels import load_channels
from .files.saved import load, save
from .files.scenario import load_scenario
from .model import InfeasibleError, Instance, Params, Solution
from .model.channel import draw
from .model.check import check
from .solvers.complete import complete
from .solvers.halves import initial_solution, solve_computing, solve_wet
from .solvers.solve import lower_bound, solve
from .solvers.throughput import max_throughput
from .study import guard as _guard  # noqa: F401  # it records the settings before a program can change them
from .study.hardware import estimated, margins_needed

if TYPE_CHECKING:
    from .display.curves import plot_sweep
    from .display.scene import plot_allocation, plot_top_view
    from .explorer.widget import explore
    from .study.means import sweep_means
    from .study.statistics import summarise
    from .study.sweeps import sweep

__all__ = [
    "InfeasibleError",
    "Instance",
    "Params",
    "Solution",
    "check",
    "complete",
    "draw",
    "estimated",
    "explore",
    "initial_solution",
    "load",
    "load_channels",
    "load_scenario",
    "lower_bound",
    "margins_needed",
    "max_throughput",
    "plot_allocation",
    "plot_sweep",
    "plot_top_view",
    "save",
    "solve",
    "solve_computing",
    "solve_wet",
    "summarise",
    "sweep",
    "sweep_means",
]

# Imported on first use, so that drawing and solving load neither pandas nor matplotlib.
_ON_FIRST_USE = {
    "explore": "explorer.widget",
    "plot_allocation": "display.scene",
    "plot_sweep": "display.curves",
    "plot_top_view": "display.scene",
    "summarise": "study.statistics",
    "sweep": "study.sweeps",
    "sweep_means": "study.means",
}


def __getattr__(name: str) -> Any:
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_ON_FIRST_USE[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

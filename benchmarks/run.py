"""Print the tables of docs/benchmarks.md: all of them, or those named on the command line."""

import os
import platform
import sys

from irswpmec.model.validation import require_known

from . import figures, quality, settings, speed
from .measuring import show

TABLES = {
    "quality": (
        "Cases | Energy | Paper | Joint | Joint, worst | Quick gap | Tight gap | Slowest tight bound (s)",
        quality.reference_cases,
    ),
    "wide": ("Cases | Joint | Joint, worst | Quick gap | Quick gap, no surface", quality.wide_cases),
    "misses": ("Draws | Joint | Joint, worst | Draws over 1.02", quality.rare_misses),
    "losses": (
        "Settings | Count | Total: losses over 1 % | Worst | Avoidable: losses over 1 % | Worst",
        settings.losses,
    ),
    "coverage": (
        "Setting | Scheme | `sweep_means`: half-width | Coverage | Plain: half-width | Coverage",
        quality.interval_coverage,
    ),
    "savings": (
        "Setting | Joint method under | Baseline under | `sweep_means`: total | WET | `summarise`: total | WET",
        quality.saving_coverage,
    ),
    "unseen": ("Scheme | Draws that would fail | Studies that meet none | WET mean too high", quality.unseen_failures),
    "estimation": (
        "Setting (draws) | Margins (dB), the paper's and ours | Lead, perfect | At −10 dB | It falls by",
        quality.estimation,
    ),
    "speed": (
        'Solver | ms | Speed-up over the one file | Over `method="paper"` | WET energy over the joint method\'s',
        speed.solvers,
    ),
    "release": ("Function | Release (ms) | Today (ms) | Ratio", speed.against_the_release),
    "complete": ("Setting | `complete` over `solve` | With an assignment", speed.complete),
    "throughput": ("`solve` (ms) | `max_throughput` (ms) | Ratio", speed.throughput),
    "scaling": ("K | M | N | Joint, time over the first row | Joint and bound (MB) | Paper (MB)", speed.scaling),
    "memory": ("Draws | Table (MB) | Peak (MB) | Peak over the first row", speed.sweep_memory),
    "explorer": ("Explorer | Key presses | Median (s) | Slowest (s)", speed.explorer),
    "loads": ("Loads | Opened ready | Median (s) | Slowest (s)", speed.page_loads),
    "figures": ("Cache | Release (s) | Today (s) | Ratio", figures.figures),
}

if __name__ == "__main__":
    names = sys.argv[1:] or list(TABLES)
    for name in names:
        require_known("table", name, TABLES)
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in names:
        header, rows = TABLES[name]
        show(name, header, rows())

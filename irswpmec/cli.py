"""The `irswpmec` command."""

import argparse
import sys
from pathlib import Path

from .study.figures import make_figures


def main() -> int:
    parser = argparse.ArgumentParser(prog="irswpmec")
    figures = parser.add_subparsers(required=True).add_parser("figures", help="make every figure")
    figures.add_argument("--draws", type=int)
    figures.add_argument("--seed", type=int, default=0)
    figures.add_argument("--jobs", type=int, default=-1)
    figures.add_argument("--output", type=Path, default=Path("figures"))
    options = parser.parse_args()
    try:
        make_figures(options.output, options.draws, options.seed, options.jobs, print)
    except (ValueError, RuntimeError, OSError) as error:
        print(f"irswpmec: error: {error}", file=sys.stderr)
        return 1
    return 0

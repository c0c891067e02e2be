"""The `irswpmec` command."""

import argparse
import io
import json
import logging
import os
import re
import shlex
import sys
import warnings
from pathlib import Path
from typing import Any, NoReturn

from . import (
    InfeasibleError,
    Instance,
    Params,
    Solution,
    __version__,
    check,
    draw,
    load,
    load_channels,
    load_scenario,
    lower_bound,
    save,
    solve,
)
from .files.arrays import ArrayFile
from .files.saved import HEADER
from .model.validation import number
from .solvers.bound.tight_search import require_affordable
from .solvers.power_limit import TAU_RANGE
from .solvers.problem import SCHEMES, Problem
from .solvers.solve import METHODS
from .study.cache import draws_are_kept

EXIT_CODES = "Exit codes: 0 done, 1 no solution or a failed run, 2 bad input, 130 interrupted."
LARGE_GAP = 0.2  # of the energy over its bound; at Table I it is about 0.03
ABSURD_POWER = 100.0  # watts; at Table I the access point sends under 1


def _say(kind: str, message: object) -> None:
    print(f"irswpmec: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


def _path(text: str) -> Path:
    """Not every shell expands a ~, and none does in --output=~/figures."""
    return Path(os.path.expanduser(text))


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        _say("error", f"{message}; see {self.prog} --help")
        sys.exit(2)


def _figures(options: argparse.Namespace) -> None:
    from .reproduction.figures import make_figures  # papermill is slow to import

    make_figures(options.output, options.draws, options.seed, options.jobs, options.scheduler)
    print(f"The figures are in {options.output}")


def _quoted(word: str) -> str:
    """The word as it must be typed in this system's shell."""
    if os.name == "posix":
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w:\\.-]+", word) else f'"{word}"'


def _notebooks(options: argparse.Namespace) -> None:
    from .reproduction.handout import copy_notebooks

    copied, kept = copy_notebooks(options.folder)
    for path in kept:
        print(f"kept {path}, which already exists")
    print(f"Copied {len(copied)} files to {options.folder}")
    words = sys.executable, "-m", "jupyterlab", os.path.abspath(options.folder)
    if os.name == "nt":  # PowerShell needs & before a quoted program, and cmd refuses it
        print("To open them in PowerShell, run: &", *("'" + word.replace("'", "''") + "'" for word in words))
    print(f"To open them{' in cmd' if os.name == 'nt' else ''}, run:", *map(_quoted, words))
    print("Begin with start_here.ipynb, or with lessons/0_the_system.ipynb for the course.")


def _explore(options: argparse.Namespace) -> None:
    from .explorer.server import serve_explorer

    serve_explorer(options.port, open_browser=not options.no_browser)


def _instance(options: argparse.Namespace) -> Instance:
    scenarios = [path for path in options.files if path.suffix.lower() == ".toml"]
    arrays = [path for path in options.files if path not in scenarios]
    if len(scenarios) > 1:
        raise ValueError("give at most one scenario (.toml)")
    params = load_scenario(scenarios[0]) if scenarios else Params()
    seed = (options.seed, number("draw", options.draw, "[0, inf)", whole=True))
    if not arrays:
        if options.layout:
            raise ValueError("--layout describes a channel file; give one")
        return draw(params, seed)
    one_file_alone = len(options.files) == 1 and not (options.layout or options.draw)
    if one_file_alone and HEADER in ArrayFile(arrays[0]).variables:
        if isinstance(saved := load(arrays[0]), Instance):
            return saved
        raise ValueError(f"{arrays[0]} holds a solution; give a saved instance or a channel file")
    return load_channels(arrays, options.layout).instance(params, options.draw, seed)


def _cautions(solution: Solution, bound: float, options: argparse.Namespace) -> list[str]:
    """What a reader of the bare numbers could overlook."""
    cautions = []
    if solution.energy > (1 + LARGE_GAP) * bound:
        cures = ["a larger --effort" if options.method == "joint" else "--method joint"]
        cures += [] if options.tight else ["--tight for a closer bound"]
        distance = f"{solution.energy / bound:.3g} times its lower bound" if bound else "far above its lower bound"
        cautions.append(
            f"the energy is {distance}, so either a much better solution exists or the bound is loose here; "
            f"try {', or '.join(cures)}"
        )
    if solution.hap_power > ABSURD_POWER:
        cautions.append(
            f"the access point would send {solution.hap_power:.3g} W, which is not realistic; check the units of the "
            "channel and the tasks, or set max_hap_power and add --search-tau"
        )
    return cautions


def _solve(options: argparse.Namespace) -> None:
    if options.save and options.save.exists() and any(map(options.save.samefile, options.files)):
        raise ValueError(f"--save would overwrite the input {options.save}; choose another name")
    instance, seed = _instance(options), (options.seed, options.draw)
    if options.tight:
        require_affordable(Problem(instance.with_params(tau=TAU_RANGE[0]), options.scheme, seed))
    solution = solve(
        instance, options.scheme, options.method, seed, effort=options.effort, search_tau=options.search_tau
    )
    report = check(instance, solution)
    bound = lower_bound(instance.with_params(tau=solution.tau), options.scheme, seed, tight=options.tight)
    if options.save:
        save(solution, options.save)
    if options.json:
        fields = ("energy", "wet_energy", "edge_energy", "hap_power", "tau", "stop_reason")
        result: dict[str, Any] = {"format": 1, "scheme": options.scheme, "method": options.method}
        result |= {name: getattr(solution, name) for name in fields}
        result |= {"lower_bound": bound, "tight": options.tight, "feasible": report.feasible, "slack": report.slack}
        print(json.dumps(result | {"params": vars(instance.params)}, indent=2))
    else:
        name = "tight lower bound" if options.tight else "lower bound"
        print(instance, solution, f"{name:<23}{1e3 * bound:.3g} mJ", sep="\n")
        print(f"\ncheck, with each constraint's relative slack: {report}")
    for caution in _cautions(solution, bound, options):
        _say("warning", caution)
    if not report.feasible:
        raise RuntimeError(f"the solution violates {', '.join(report.violated)}")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="irswpmec", description="Reproduce and extend Bai et al. (IEEE TWC 2021).", epilog=EXIT_CODES)
    parser.add_argument("--version", action="version", version=f"irswpmec {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, action: Any, text: str) -> Any:
        subparser = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        subparser.set_defaults(action=action)
        return subparser.add_argument

    add = command("figures", _figures, "make every figure")
    add("--draws", type=int, metavar="N", help="draws per point (default: 100, and 1000 for the abstract's saving)")
    add("--seed", type=int, default=0, metavar="S", help="seed of the draws (default: 0)")
    add("--jobs", type=int, metavar="J", help="processes (default: every core)")
    add("--output", type=_path, default=Path("figures"), metavar="DIR", help="where to write (default: figures)")
    add("--scheduler", metavar="ADDRESS", help="run the sweeps on this Dask scheduler")

    add = command("explore", _explore, "open the slider explorer in a browser; Ctrl-C stops it")
    add("--port", type=int, default=8866, metavar="P", help="the port, if it is free (default: 8866)")
    add("--no-browser", action="store_true", help="only print the address")

    add = command("notebooks", _notebooks, "copy the notebooks, lessons and manual out, overwriting nothing")
    add("folder", type=_path, metavar="DIR", help="where to put them")

    add = command("solve", _solve, "solve one instance; print its energies, check and lower bound")
    add("files", nargs="*", type=_path, metavar="FILE", help="a scenario (.toml), one or more channel files, or both")
    add(
        "--layout",
        help='the channel file\'s variables, e.g. "direct=hd(device,subband) cascade=V(element,subband,device)"',
    )
    add("--draw", type=int, default=0, metavar="I", help="which draw of the file or the random model, from 0")
    add("--seed", type=int, default=0, metavar="S", help="seed of whatever is random (default: 0)")
    add("--scheme", choices=SCHEMES, default="with_irs", help="default: with_irs")
    add("--method", choices=METHODS, default="joint", help="default: joint")
    add("--effort", type=float, default=1.0, help="how hard the joint method searches (default: 1)")
    add("--search-tau", action="store_true", help="choose tau too, within max_hap_power")
    add("--tight", action="store_true", help="spend seconds on a closer lower bound")
    add("--json", action="store_true", help="print JSON, in SI units")
    add("--save", type=_path, metavar="FILE", help="also write the solution to this .npz")
    return parser


def main(arguments: list[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # its encoding may lack a letter of a file's name
        sys.stdout.reconfigure(errors="backslashreplace")
    options = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            options.action(options)
    except (InfeasibleError, RuntimeError, ArithmeticError, MemoryError) as error:
        _say("error", error)
        return 1
    except (ValueError, OSError) as error:
        _say("error", f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else error)
        return 2
    except KeyboardInterrupt:
        logging.disable()  # asyncio would log a traceback for the abandoned notebook cell
        resumes = options.action is _figures and draws_are_kept()
        _say("interrupted", "finished draws are kept, so the same command resumes" if resumes else "the work stopped")
        return 130
    return 0

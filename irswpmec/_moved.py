"""Module paths of earlier releases. Each old path gives the very module that now holds its code.

Nothing is imported until a program asks for it, so that drawing and solving do not wait for pandas or matplotlib.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

MOVED = {
    "display.controls": "display.explorer.controls",
    "display.dashboard": "display.explorer.dashboard",
    "display.live": "display.explorer.live",
    "display.outcome": "display.explorer.outcome",
    "display.panels": "display.explorer.panels",
    "display.server": "display.explorer.server",
    "solvers.alternating": "solvers.paper.alternating",
    "solvers.computing": "solvers.paper.computing",
    "solvers.sca": "solvers.paper.sca",
    "solvers.wet": "solvers.paper.wet",
    "solvers.assignment": "solvers.joint.assignment",
    "solvers.descent": "solvers.joint.descent",
    "solvers.phase_grid": "solvers.joint.phase_grid",
    "solvers.price_search": "solvers.bound.price_search",
    "study.cache": "study.trials.cache",
    "study.fingerprint": "study.trials.fingerprint",
    "study.files": "files",
    "study.files.arrays": "files.arrays",
    "study.files.atomic": "files.atomic",
    "study.files.channels": "files.channels",
    "study.files.layout": "files.layout",
    "study.files.saved": "files.saved",
    "study.files.scenario": "files.scenario",
}


class _OldPaths:
    """Python asks this object about every import. It answers for the old paths only."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        return ModuleSpec(name, self) if package == __package__ and old in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make an empty module, which `exec_module` then replaces."""

    def exec_module(self, empty: ModuleType) -> None:
        package, _, old = empty.__name__.partition(".")
        sys.modules[empty.__name__] = import_module(f"{package}.{MOVED[old]}")


def keep_old_paths() -> None:
    """Make `import irswpmec.solvers.sca` work."""
    sys.meta_path.insert(0, _OldPaths())


def modules_on_demand(package: str) -> Callable[[str], ModuleType]:
    """A `__getattr__` for a package, so that `irswpmec.solvers.sca` needs no import of its own."""

    def module(name: str) -> ModuleType:
        if not name.isidentifier() or not find_spec(f"{package}.{name}"):
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return import_module(f"{package}.{name}")

    return module

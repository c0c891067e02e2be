"""Module paths of earlier releases. Each old path gives the very module that now holds its code."""

import sys
from importlib import import_module

MOVED = {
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


def keep_old_paths() -> None:
    """Make both `import irswpmec.solvers.sca` and the attribute `irswpmec.solvers.sca` work."""
    for old, new in MOVED.items():
        module = import_module(f"irswpmec.{new}")
        sys.modules[f"irswpmec.{old}"] = module
        parent, _, name = old.rpartition(".")
        setattr(import_module(f"irswpmec.{parent}"), name, module)

"""Which package may import which."""

import ast
import graphlib
import importlib.util
import re
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "irswpmec"
METHODS = {"solvers.paper", "solvers.joint", "solvers.bound"}
LIBRARY = {"model", "solvers", "solvers.solve", "solvers.halves", *METHODS, "files", "study", "display"}
MAY_IMPORT = {
    "model": set(),
    "solvers": {"model"},
    **{method: {"model", "solvers"} for method in METHODS},
    "solvers.solve": {"model", "solvers", *METHODS},
    "solvers.halves": {"model", "solvers", "solvers.solve", "solvers.paper"},
    "solvers.complete": {"model", "solvers", "solvers.solve", "solvers.joint"},
    "solvers.throughput": {"model", "solvers", "solvers.solve"},
    "files": {"model"},
    "study": {"model", "solvers", "solvers.solve", "solvers.joint", "solvers.bound", "files"},
    "display": {"model", "solvers", "files", "study"},
    # The applications. None stands for the top level, as in `from irswpmec import solve`.
    "reproduction": {None, *LIBRARY},
    "explorer": {None, *LIBRARY, "reproduction"},
    "course": {None, *LIBRARY},
}


def layer_of(module):
    """The longest layer name that the dotted path starts with."""
    return max((layer for layer in MAY_IMPORT if f"{module}.".startswith(f"irswpmec.{layer}.")), key=len, default=None)


def imports(path):
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{source}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("path", sorted(PACKAGE.glob("*/**/[!.]*.py")), ids=lambda path: str(path.relative_to(PACKAGE)))
def test_a_file_imports_only_from_the_layers_allowed_to_it(path):
    layer = layer_of(".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts))
    used = {layer_of(name) for name in imports(path) if name.startswith("irswpmec")}
    assert used <= MAY_IMPORT[layer] | {layer}
    if layer == "model":
        assert {name.partition(".")[0] for name in imports(path)} <= {"irswpmec", "numpy", *sys.stdlib_module_names}


@pytest.mark.parametrize("path", sorted(PACKAGE.glob("*/**/__init__.py")), ids=lambda path: path.parent.name)
def test_a_package_introduces_each_of_its_files(path):
    introduction = ast.get_docstring(ast.parse(path.read_text(encoding="utf-8")))
    assert [file.stem for file in path.parent.glob("[a-z]*.py") if f"`{file.stem}`" not in introduction] == []


def test_no_notebook_imports_a_private_name():
    notebooks = list(PACKAGE.parent.glob("notebooks/**/[!.]*.ipynb"))
    private = r"irswpmec[\w.]*\._[a-z]|irswpmec[\w.]* import [^\\]*\b_[a-z]"
    assert len(notebooks) > 20
    assert [path.name for path in notebooks if re.search(private, path.read_text(encoding="utf-8"))] == []


def test_no_two_files_of_the_model_import_each_other():
    graph = {
        path.stem: {name.split(".")[2] for name in imports(path) if name.startswith("irswpmec.")}
        for path in PACKAGE.glob("model/[!.]*.py")
    }
    assert list(graphlib.TopologicalSorter(graph).static_order()).index("units") > 0  # a cycle raises an error


@pytest.mark.slow
def test_solving_loads_no_library_of_the_studies_and_still_notices_a_changed_setting():
    program = """
import sys, warnings
import irswpmec as iw
iw.solve(iw.draw(iw.Params(n_elements=2)), method="paper")
assert not {"pandas", "joblib", "tqdm", "matplotlib"} & set(sys.modules)
iw.solvers.paper.sca.EPSILON = 0.01
iw.sweep(iw.Params(n_elements=2), "tau", [0.1], 1, progress=False)
"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert run.returncode == 0 and "sca.EPSILON was changed" in run.stderr, run.stderr

"""Digests of everything that a stored result depends on: this package's code, and a user's function."""

import builtins
import dis
import functools
import hashlib
import importlib.util
import io
import os
import site
import sys
import sysconfig
import threading
from collections.abc import Callable, Iterator
from importlib.metadata import packages_distributions, version
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from .settings import AS_IMPORTED, CODE

PACKAGE = Path(__file__).parents[2]
LIBRARIES = ("numpy", "scipy", "cvxpy", "clarabel", "highspy")
INSTALLED = tuple(
    os.path.join(spelling, "")
    for folder in (*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib"))
    for spelling in (os.path.abspath(folder), os.path.realpath(folder))
)
BOOKKEEPING = {
    *("__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl"),
    *("__annotate_func__", "__annotations_cache__", "__classdictcell__"),  # type hints, from Python 3.14
}
# Through these, a function can reach code or values that its own text does not name.
INDIRECT = {"globals", "eval", "exec", "__import__", "__globals__", "importlib", "import_module", "runpy"}
_LOADS_A_GLOBAL = ("LOAD_GLOBAL", "LOAD_NAME")


def _source_files() -> list[Path]:
    """The package's modules, also those that a user has added. A wheel's notebooks and an editor's files are none."""
    paths = [path for path in PACKAGE.rglob("*.py") if path.stem.isidentifier() and path.is_file()]
    return sorted(path for path in paths if path.parent != PACKAGE / "notebooks")


def code_digest() -> str:
    """Of the package's source, as it is on disk now, and of the numerical libraries' versions."""
    digest = hashlib.sha256(repr([version(name) for name in LIBRARIES]).encode())
    for path in _source_files():
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def _times_of_saving() -> list[int]:
    return [path.stat().st_mtime_ns for path in _source_files()]


LOADED_CODE = code_digest()
_LOADED_TIMES = _times_of_saving()
_EDIT_SEEN = threading.Event()


def source_was_edited() -> bool:
    """Whether the source has changed since the import. An undone edit still counts, since it may have been loaded."""
    if _times_of_saving() != _LOADED_TIMES or code_digest() != LOADED_CODE:
        _EDIT_SEEN.set()
    return _EDIT_SEEN.is_set()


@functools.cache
def _installed_names() -> set[str]:
    return {*sys.stdlib_module_names, *packages_distributions()}


def _is_installed(top: str, file: str) -> bool:
    """uv, Nix and Spack install files as links. But a user may also link to code that they still edit."""
    real = os.path.realpath(file)
    if real.startswith(INSTALLED) or "site-packages" in Path(real).parts:
        return True
    return os.path.abspath(file).startswith(INSTALLED) and top in _installed_names()


def _installed_stamp(name: str | None) -> tuple | None:
    """What identifies an installed module, or None for one that the user may be editing."""
    top = (name or "__main__").partition(".")[0]
    if top == PACKAGE.name:
        # A module that a user has added is not watched for changes in memory, so it must be described in full.
        module = sys.modules.get(name or top)
        return (name,) if name == top or module is None or module in AS_IMPORTED else None
    if top in sys.builtin_module_names:
        return (name,)
    if top in sys.modules:
        file = getattr(sys.modules[top], "__file__", None)
    else:
        file = getattr(importlib.util.find_spec(top), "origin", None)
    if file and top != "__main__" and (_is_installed(top, file) or not file.endswith(".py")):
        return name, os.path.realpath(file), os.path.exists(file) and os.path.getmtime(file)
    return None


def _module_of(item: FunctionType | type | ModuleType) -> Any:
    """The name of the module that holds the item's code."""
    if isinstance(item, FunctionType):
        return item.__globals__.get("__name__")  # a decorator may have changed its __module__
    return item.__module__ if isinstance(item, type) else item.__name__


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _refuse_indirection(names: set[str]) -> None:
    found = sorted(names & INDIRECT) + ["sys.modules"] * ({"sys", "modules"} <= names)
    if found:
        raise TypeError(f"it uses {found[0]}, which hides what it depends on")


def _is_cached_function(item: Any) -> bool:
    return callable(item) and hasattr(item, "__wrapped__") and hasattr(item, "cache_parameters")


def _cached_again(function: Callable, parameters: dict) -> Callable:
    return functools.lru_cache(**parameters)(function)


class _Packer(cloudpickle.Pickler):
    """Sends a `functools.cache` function by its code. By its name, a worker would find none, or an older one."""

    def reducer_override(self, item: Any) -> Any:
        if _is_cached_function(item) and not _installed_stamp(item.__module__):
            return _cached_again, (item.__wrapped__, item.cache_parameters())
        return super().reducer_override(item)


class _Describer(cloudpickle.Pickler):
    """Pickles the user's functions, classes and modules by their contents. The bytes are hashed, never loaded."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.fast = True  # no memo, whose entries depend on which equal objects happen to be shared
        self.seen: dict[Any, int] = {}
        self.own_modules: set[str] = set()

    def persistent_id(self, item: Any) -> Any:
        if item.__class__ is not type(item):  # it would be pickled as the object that it claims to be
            raise TypeError(f"it holds a proxy of the type {type(item).__name__}, which hides its own code")
        if isinstance(item, CodeType):
            arguments = item.co_argcount, item.co_kwonlyargcount, item.co_varnames
            return [item.co_code, item.co_consts, item.co_names, item.co_exceptiontable, arguments]
        if isinstance(item, set | frozenset):
            return sorted(item, key=repr)
        if isinstance(item, FunctionType | type | ModuleType):
            if item in self.seen:
                return [self.seen[item]]
            self.seen[item] = len(self.seen)
            return self._contents(item)
        if _is_cached_function(item):
            return [item.__wrapped__]  # functools.cache would pickle by name alone
        if isinstance(item, BuiltinFunctionType):
            _refuse_indirection({item.__name__} if item.__module__ == "builtins" else set())
        return None

    def _contents(self, item: FunctionType | type | ModuleType) -> list:
        """What stands for the item: a stamp if it is installed, and all that it holds if it is the user's."""
        module = _module_of(item)
        _refuse_indirection({str(module).partition(".")[0]})
        stamp = _installed_stamp(module)
        if not stamp and module in sys.modules:
            self.own_modules.add(module)

        if isinstance(item, FunctionType):
            return self._function_contents(item, stamp)
        if stamp:
            return [stamp, getattr(item, "__qualname__", "")]
        if isinstance(item, type):
            members = {name: value for name, value in vars(item).items() if name not in BOOKKEEPING}
            return [item.__bases__, members]
        variables = {name: value for name, value in vars(item).items() if not name.startswith("__")}
        return [variables]

    def _function_contents(self, function: FunctionType, stamp: tuple | None) -> list:
        is_single_dispatch = _module_of(function) == "functools" and hasattr(function, "registry")
        if is_single_dispatch:
            return [dict(vars(function)["registry"])]
        defaults = function.__defaults__, function.__kwdefaults__
        enclosed = [function.__code__, function.__closure__, *defaults, vars(function)]
        if not stamp:
            return [enclosed, list(self._globals(function))]
        # An installed decorator makes inner functions, which may enclose the user's code.
        is_inner = "<locals>" in function.__code__.co_qualname
        return [stamp, function.__qualname__, enclosed if is_inner else None]

    def _globals(self, function: FunctionType) -> Iterator[Any]:
        instructions = list(_instructions(function.__code__))
        names = {each.argval for each in instructions if each.opcode in dis.hasname}
        if "builtins" not in names and not any(function.__globals__.get(name) is builtins for name in names):
            # `net.eval()`, or the user's own `eval`, is not Python's.
            loaded = {each.argval for each in instructions if each.opname in _LOADS_A_GLOBAL}
            names -= vars(builtins).keys() - (loaded - function.__globals__.keys())
        _refuse_indirection(names)
        for instruction in instructions:
            name = instruction.argval
            if instruction.opname in _LOADS_A_GLOBAL and name in function.__globals__:
                variable = id(function.__globals__), name  # it may be large, so a later mention gives only its number
                yield self.seen.get(variable, (name, function.__globals__[name]))
                self.seen.setdefault(variable, len(self.seen))
            elif instruction.opname == "IMPORT_NAME":
                if not (stamp := _installed_stamp(name)):
                    raise TypeError(f"{function.__name__} imports {name or 'its package'} only when called")
                yield stamp


def describe(function: Callable) -> tuple[str, set[str]]:
    """A digest of a callable's code and of all the code and values it refers to, and the user's modules among them."""
    buffer = io.BytesIO()
    describer = _Describer(buffer)
    describer.dump(function)
    return hashlib.sha256(buffer.getvalue()).hexdigest(), describer.own_modules - {"__main__"}


def _is_built_in(item: Any) -> bool:
    if type(item) is functools.partial:
        return all(map(_is_built_in, [item.func, *item.args, *item.keywords.values()]))
    return type(item) in (str, int, float) or (type(item) is FunctionType and item in CODE)


def state_of(function: Callable) -> str | None:
    """A digest that changes with the values that the function holds, or None if it cannot be described."""
    try:
        return "built in" if _is_built_in(function) else describe(function)[0]
    except Exception:  # whatever pickling an arbitrary object may raise
        return None


def pack(item: Any, own_modules: set[str]) -> bytes:
    """Pickle for a worker, with the user's modules inside: the worker may lack them, or hold an older copy."""
    modules = [sys.modules[name] for name in own_modules - cloudpickle.list_registry_pickle_by_value()]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        buffer = io.BytesIO()
        _Packer(buffer).dump(item)
        return buffer.getvalue()
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)

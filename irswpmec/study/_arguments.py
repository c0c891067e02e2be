"""Give a user's method the `scheme` and the `seed` that it asks for."""

import inspect
import re
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

# From Python 3.14, `signature` evaluates type hints, whose names may not exist. 4 is annotationlib.Format.STRING.
_HINTS_AS_TEXT: dict = {"annotation_format": 4} if sys.version_info >= (3, 14) else {}


def _layers(method: Any) -> Iterator[Callable]:
    """The method, and then each function that it wraps, from the outside in."""
    yield method
    if isinstance(method, partial):
        yield from _layers(method.func)
    elif hasattr(method, "__wrapped__"):
        yield from _layers(method.__wrapped__)
    elif inspect.isfunction(type(method).__call__):
        yield from _layers(type(method).__call__)


def asks_for(method: Callable, name: str) -> bool:
    """Whether the method names this argument with no default.

    The outermost layer that names it decides. Each layer around that one must take **options.
    """
    for layer in _layers(method):
        if isinstance(layer, partial) and name in layer.keywords:
            return False
        with suppress(TypeError, ValueError):  # a compiled layer, such as that of functools.cache, has no signature
            parameters = inspect.signature(layer, follow_wrapped=False, **_HINTS_AS_TEXT).parameters
            if name in list(parameters)[1:]:  # the first is the instance
                return parameters[name].default is inspect.Parameter.empty
            if not any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
                return False
    return False


def clashing_argument(method: Callable, error: TypeError) -> str | None:
    """The argument that a wrapper gives too, if that is why the call failed before the wrapped function began."""
    *_, wrapped = _layers(method)
    running = [frame.f_code for frame, _ in traceback.walk_tb(error.__traceback__)]
    clash = re.search(r"multiple values for (?:keyword )?argument '(\w+)'", str(error))
    return clash[1] if clash and getattr(wrapped, "__code__", None) not in running else None

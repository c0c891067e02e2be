"""Give a user's method the `scheme` and the `seed` that it asks for."""

import inspect
import sys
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


def has_parameter(method: Callable, name: str) -> bool:
    """Whether the method has a parameter of this name, which no `functools.partial` fixes.

    A wrapper that takes **options also has the parameters of the function that it wraps.
    """
    for layer in _layers(method):
        if isinstance(layer, partial) and name in layer.keywords:
            return False
        with suppress(TypeError, ValueError):  # a compiled layer, such as that of functools.cache, has no signature
            parameters = inspect.signature(layer, follow_wrapped=False, **_HINTS_AS_TEXT).parameters
            if name in list(parameters)[1:]:  # the first is the instance
                return True
            if not any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
                return False
    return False

"""Find out which of `scheme` and `seed` a user's method asks for."""

import inspect
import sys
from collections.abc import Callable
from functools import partial
from itertools import combinations
from types import CodeType, FrameType
from typing import Any

from ..model.instance import Instance
from .trials.settings import watch

_EXAMPLES = {"scheme": "with_irs", "seed": (0, 0)}


class _Reached(BaseException):
    """Ends a trial call. It is no `Exception`, so that a decorator which catches errors lets it through."""


def _without_default(signature: inspect.Signature) -> list[str]:
    after_the_instance = list(signature.parameters.values())[1:]
    return [each.name for each in after_the_instance if each.name in _EXAMPLES and each.default is each.empty]


def _innermost_code(function: Callable) -> CodeType | None:
    """The code behind all wrappers and partials. For an object, it is that of `__call__`."""
    function = inspect.unwrap(function)
    if isinstance(function, partial):
        return _innermost_code(function.func)
    return getattr(function if inspect.isroutine(function) else type(function).__call__, "__code__", None)


def _reaches_the_wrapped_function(wrapper: Callable, instance: Instance, names: list[str]) -> bool:
    """Whether these arguments are enough. We call the wrapper, and stop before the wrapped function's first line."""
    wrapped_code = _innermost_code(wrapper)
    if wrapped_code is None:
        return False

    def stop_on_entry(frame: FrameType, event: str, _: Any) -> None:
        if event == "call" and frame.f_code is wrapped_code:
            raise _Reached

    earlier_tracer = sys.gettrace()
    sys.settrace(stop_on_entry)
    try:
        wrapper(instance, **{name: _EXAMPLES[name] for name in names})
    except _Reached:
        return True
    except Exception:  # usually the TypeError of a missing argument
        pass
    finally:
        sys.settrace(earlier_tracer)
    return False


def extra_arguments_of(method: Callable, first_instance: Callable[[], Instance]) -> list[str]:
    """Those of "scheme" and "seed" that the method names with no default, and that no wrapper of it gives a value.

    `first_instance` makes an instance on which to try a wrapper. It is called only if one must be tried.
    """
    try:
        outer, inner = inspect.signature(method, follow_wrapped=False), inspect.signature(method)
    except (TypeError, ValueError):  # some compiled functions have no signature
        return []
    named = _without_default(outer)
    if not any(each.kind is each.VAR_KEYWORD for each in outer.parameters.values()):
        return named

    # A wrapper that takes **options may pass an argument on, or give its own. Only a call can tell which.
    unclear = [name for name in _without_default(inner) if name not in outer.parameters]
    for count in range(len(unclear)):  # the fewest first, so that we never replace a wrapper's own value
        for given in combinations(unclear, count):
            if _reaches_the_wrapped_function(method, first_instance(), [*named, *given]):
                return [*named, *given]
    return named + unclear


watch(__name__)

"""Say whether an answer is right. If it is not, name the mistake when we know it, and otherwise show what happened."""

import copy
import ctypes
import inspect
import io
import linecache
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from typing import Any, TextIO

import numpy as np

from ..model.validation import require_known
from .answers import CASES, EXERCISES, Answer

_ROUNDED = 0.02  # a factor this near to 1 is more likely a rounded result
_MOST_SECONDS = 20  # for one call of a student's function; a right answer needs less than one
_MOST_LETTERS = 2000  # that are shown of what it prints
_UNANSWERED = "not answered yet. Replace the ... with your own code."


class _TookTooLong(BaseException):
    """It is no Exception, so that a student's `except Exception` lets it pass."""


class _FirstLetters(io.TextIOBase):
    """Passes on only the start of what is printed, because an endless loop would flood the page."""

    def __init__(self, stream: TextIO) -> None:
        self.stream, self.room = stream, _MOST_LETTERS

    def write(self, text: str) -> int:
        if self.room >= 0:
            self.stream.write(text[: self.room])
            self.room -= len(text)
            if self.room < 0:
                self.stream.write("\n(The rest of what your function prints is not shown.)\n")
        return len(text)


def check_answer(exercise: str, answer: Any) -> None:
    """Print feedback on an answer to an exercise such as "2.1". A wrong or missing answer raises no error."""
    require_known("exercise", exercise, EXERCISES)
    if answer is ...:
        feedback = _UNANSWERED
    elif callable(answer):
        cases = [EXERCISES[exercise](case) for case in range(CASES)]
        with redirect_stdout(_FirstLetters(sys.stdout)), redirect_stderr(_FirstLetters(sys.stderr)):
            feedback = _try_function(answer, cases)
    else:
        feedback = "not yet. Give the function itself, without calling it. The check tries it on numbers of its own."
    print(f"Exercise {exercise}: {feedback}")


def _try_function(function: Callable, cases: list[Answer]) -> str:
    # This call of Python's C interface raises an error in our thread.
    # Unlike a signal, it works on Windows, in any thread, and in a background job.
    # The error is our own, so the stop button's KeyboardInterrupt is not mistaken for it.
    interrupt = ctypes.c_ulong(threading.get_ident()), ctypes.py_object(_TookTooLong)
    results = []
    for case in cases:
        timer = threading.Timer(_MOST_SECONDS, ctypes.pythonapi.PyThreadState_SetAsyncExc, interrupt)
        try:
            timer.start()
            results.append(function(*copy.deepcopy(case.arguments)))
        except (Exception, _TookTooLong) as error:  # whatever a student's code may raise
            cause = (
                f"was still running, so it was stopped. A call may take {_MOST_SECONDS} s. {case.if_endless}"
                if isinstance(error, _TookTooLong)
                else f"stopped with {type(error).__name__}: {error}"
            )
            return f"not yet. Your function {cause}" + _line_of(function, error) + _inputs(function, case)
        finally:
            timer.cancel()
        if results[-1] is ...:
            return _UNANSWERED
    return _judge(function, cases, results)


def _judge(function: Callable, cases: list[Answer], results: list) -> str:
    """A mistake is named only if it explains the results of all cases."""
    pairs = list(zip(cases, results, strict=True))
    wrong = [index for index, (case, result) in enumerate(pairs) if not _matches(result, case.right, case.tolerance)]
    if not wrong:
        return f"right. {cases[0].praise}".strip()
    for advice in cases[0].mistakes:
        if all(_matches(result, case.mistakes[advice], case.tolerance) for case, result in pairs):
            return f"not yet. {advice}"
    case, result = pairs[wrong[0]]
    what_happened = f"{_inputs(function, case)}\nIt returned {_shown(result)}."
    return f"not yet. {_constant_factor(pairs) or _what_is_wrong(result, case)}".strip() + what_happened


def _constant_factor(pairs: list[tuple[Answer, Any]]) -> str:
    """Advice if every result is the right one times the same factor, and otherwise ""."""
    first, given = pairs[0][0], _numbers(pairs[0][1])
    if given is None or given.shape != np.shape(first.right) or not np.isfinite(given).all():
        return ""
    factor = (np.vdot(first.right, given) / np.vdot(first.right, first.right)).real
    if (
        factor == 0
        or abs(factor - 1) < _ROUNDED
        or not all(_matches(result, factor * case.right, case.tolerance) for case, result in pairs)
    ):
        return ""
    if abs(factor + 1) < first.tolerance:
        return "The size is right, but the sign is wrong."
    power_of_ten = 10.0 ** np.round(np.log10(abs(factor)))
    if abs(factor / power_of_ten - 1) < first.tolerance:
        return f"It is off by a power of ten: {power_of_ten:g} times the right answer. Check the units."
    return f"It is always {factor:.4g} times the right answer. Look for a constant factor."


def _numbers(result: Any) -> np.ndarray | None:
    try:
        return None if result is None or _is_from_cvxpy(result) else np.asarray(result, complex)
    except (TypeError, ValueError):
        return None


def _is_from_cvxpy(result: Any) -> bool:
    parts = result if isinstance(result, list | tuple) else [result]
    return any(type(part).__module__.startswith("cvxpy") for part in parts)


def _matches(result: Any, value: Any, tolerance: float) -> bool:
    given = _numbers(result)
    if given is None or given.shape != np.shape(value):
        return False
    if not np.isfinite(value).all():  # as from a program that is infeasible or unbounded
        return bool(np.all(given == value))
    return bool(np.abs(given - value).max() <= tolerance * np.abs(value).max())


def _what_is_wrong(result: Any, case: Answer) -> str:
    """Only what can be seen in the result itself."""
    given = _numbers(result)
    if result is None:
        return "The answer is None. Is a `return` missing, or did a CVXPY problem have no solution?"
    if _is_from_cvxpy(result):
        return "That is a CVXPY object. Solve the problem, and then take the object's `.value`."
    if given is None:
        return f"The answer should be made of numbers, and yours is a {type(result).__name__}."
    if given.shape != np.shape(case.right):
        shape = f"an array of shape {np.shape(case.right)}" if np.ndim(case.right) else "one number"
        return f"The answer should be {shape}, and yours has the shape {given.shape}."
    if given.ndim == 0 and any(given == float(f"{case.right:.{digits}g}") for digits in (2, 3, 4)):
        return "That is the right value, but rounded. The check needs all its digits to rule out a mistake."
    if np.min(case.right) >= 0 > given.real.min():
        return f"The answer holds no negative number, but yours holds {given.real.min():.3g}. {case.otherwise}".strip()
    if np.asarray(case.right).dtype.kind == "i" and given.real % 1:
        return "The answer is a whole number."
    return f"It is none of the mistakes that this check knows. {case.otherwise}".strip()


def _shown(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return " ".join(np.array2string(value, precision=6, separator=", ").split())
    return str(value) if isinstance(value, np.number) else repr(value)


def _inputs(function: Callable, case: Answer) -> str:
    try:
        names = list(inspect.signature(function).bind(*case.arguments).arguments)
    except (TypeError, ValueError, NameError):  # from Python 3.14, a type hint with an unknown name raises the last
        names = []
    if len(names) != len(case.arguments):
        names = [f"argument {place}" for place in range(1, len(case.arguments) + 1)]
    lines = [f"\n    {name} = {_shown(value)}" for name, value in zip(names, case.arguments, strict=True)]
    return "\nThe check called your function with" + "".join(lines)


def _line_of(function: Callable, error: BaseException) -> str:
    """The last line of the student's own code that ran."""
    own = getattr(inspect.unwrap(function), "__globals__", None)
    places = [
        (frame.f_code, number or frame.f_code.co_firstlineno)  # the jump back to the top of a loop may have no line
        for frame, number in traceback.walk_tb(error.__traceback__)
        if frame.f_globals is own
    ]
    if not places:
        return ""
    code, number = places[-1]
    return f"\nIt happened in line {number}: {linecache.getline(code.co_filename, number).strip()}"

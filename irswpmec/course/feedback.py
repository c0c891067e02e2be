"""Say whether an answer is right, and if not, what is likely wrong."""

import copy
from typing import Any

import numpy as np

from ..model.validation import require_known
from .answers import EXERCISES, Answer


def check_answer(exercise: str, answer: Any) -> None:
    """Print feedback on an answer to an exercise such as "2.1". A wrong or missing answer raises no error."""
    require_known("exercise", exercise, EXERCISES)
    print(f"Exercise {exercise}: {_feedback(EXERCISES[exercise](), answer)}")


def _feedback(expected: Answer, answer: Any) -> str:
    if expected.arguments and answer is not ...:
        if not callable(answer):
            return "not yet. Give the function itself, without calling it. The check tries it on numbers of its own."
        try:
            answer = answer(*copy.deepcopy(expected.arguments))
        except Exception as error:  # whatever a student's code may raise
            return f"not yet. Your function stopped with {type(error).__name__}: {error}"
    if answer is ...:
        return "not answered yet. Replace the ... with your own code."
    if answer is None:
        return "not yet. The answer is None. Is a `return` missing, or was a CVXPY problem never solved?"
    try:
        given = np.asarray(answer, complex)
    except (TypeError, ValueError):
        return f"not yet. The answer should be made of numbers, and yours is a {type(answer).__name__}."
    if given.shape != np.shape(expected.right):
        shape = f"an array of shape {np.shape(expected.right)}" if np.ndim(expected.right) else "one number"
        return f"not yet. The answer should be {shape}, and yours has the shape {given.shape}."

    def matches(value: Any) -> bool:
        return bool(np.abs(given - value).max() <= expected.tolerance * np.abs(value).max())

    if matches(expected.right):
        return f"right. {expected.praise}".strip()
    likely = [advice for advice, value in expected.mistakes.items() if matches(value)]
    return f"not yet. {likely[0] if likely else expected.otherwise}"

"""Feedback on the exercises of the lessons in notebooks/lessons. Students: reading on will spoil them.

- `feedback` compares an answer with the right one, and with the usual mistakes.
- `answers` holds both, for each exercise.
"""

from .feedback import check_answer

__all__ = ["check_answer"]

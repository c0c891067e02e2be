"""Running many draws.

1. `run` measures the draws, here or in worker processes, and collects a table.
2. `cache` keeps the finished draws of our own measures on disk.
3. `guard` notices changes to this package, of which the workers and the cache know nothing.
"""

from .guard import edited_code
from .run import Row, Trial, run_trials, validate_run

__all__ = ["Row", "Trial", "edited_code", "run_trials", "validate_run"]

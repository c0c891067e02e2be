"""Running many draws.

1. `run` hands the draws to worker processes and collects a table.
2. `cache` keeps finished draws on disk.
3. `fingerprint` decides whether a kept draw still belongs to today's code.
4. `settings` notices changes to the package that exist only in the running program.
"""

from .run import Row, Trial, edited_code, run_trials, validate_run

__all__ = ["Row", "Trial", "edited_code", "run_trials", "validate_run"]

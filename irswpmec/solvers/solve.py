"""The one entry point to the solvers."""

from functools import partial

from threadpoolctl import ThreadpoolController

from ..model.channel import Seed
from ..model.instance import Instance
from ..model.solution import Solution
from ..model.validation import require_known
from .alternating import solve_alternating
from .problem import Problem

METHODS = ("paper",)
# BLAS threads change the last bits of a result, and only slow down matrices this small.
one_thread = partial(ThreadpoolController().limit, limits=1)


def solve(instance: Instance, scheme: str = "with_irs", method: str = "paper", seed: Seed = 0) -> Solution:
    """Minimise the energy of one block at `params.tau` (problem P1)."""
    require_known("method", method, METHODS)
    with one_thread():
        return solve_alternating(Problem(instance, scheme, seed), seed)

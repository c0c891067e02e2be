"""An independent reproduction of Bai et al. (IEEE TWC 2021): IRS-aided wireless powered edge computing."""

from importlib.metadata import version

from .model.channel import draw
from .model.check import check
from .model.instance import Instance
from .model.params import Params
from .model.solution import Solution
from .model.validation import InfeasibleError
from .solvers.solve import solve

__version__ = version("irswpmec")
__all__ = ["InfeasibleError", "Instance", "Params", "Solution", "check", "draw", "solve"]

"""The problem itself. This package needs only NumPy.

Read it in this order:

1. `params`: Table I of the paper.
2. `channel`: the random model, which turns parameters into an instance.
3. `instance` and `solution`: the data and the variables of problem P0.
4. `check`: the objective and the constraints of P0.

`quantities` reads values such as "-119 dBm", and `units` makes parameters of them.
`validation` words the errors.
"""

from .channel import Seed
from .instance import Instance
from .params import Params
from .solution import Solution
from .validation import InfeasibleError

# The types that pass between all parts of the package.
__all__ = ["InfeasibleError", "Instance", "Params", "Seed", "Solution"]

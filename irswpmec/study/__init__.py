"""Experiments on top of the solvers.

Read it in this order:

1. `sweeps`: vary one parameter over many draws. The package `trials` runs the draws.
2. `statistics`: means, savings and their intervals. `tables` finds the columns for them,
   and `_savings` pairs each series with its baseline.
3. `means`: the same means, far more precisely. `tails` says where no mean or no interval can be given.
4. `claims` and `hardware`: the measurements behind the notebooks of those names.
   `_stalling` and `_duality_gap` measure the paper's method for the claims.
5. `figures`: run all figure notebooks.
"""

from .._moved import modules_on_demand

__getattr__ = modules_on_demand(__name__)

"""Experiments on top of the solvers.

Read it in this order:

1. `sweeps`: vary one parameter over many draws. `arguments` finds the parameters of a user's function.
2. `trials` runs the draws. `cache` keeps those of our own methods, and `guard` notices changes to this package.
3. `statistics`: means, savings and their intervals. `tables` finds the columns for them,
   and `savings` pairs each series with its baseline.
4. `means`: the same means, far more precisely. `tails` says where no mean or no interval can be given.
5. `hardware`: imperfect channel knowledge.
"""

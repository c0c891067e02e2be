"""The paper's method, Algorithms 1 to 5. The comments number the steps as the paper's pseudocode does.

Read it from the outside in:

1. `alternating`: Algorithm 5, which lets charging and computing take turns.
2. `wet`: Algorithm 2, the charging.
3. `computing`: Algorithms 4 and 3, the computing.
4. `sca`: Algorithm 1, which tunes the surface for either.
5. `convex_steps`: the convex problem inside one step of Algorithm 1, in CVXPY.
6. `dual_steps`: a faster way to the same optimum. Skip it on a first reading.

docs/readings.md lists where we had to interpret or correct the paper.
"""

"""Our method, which lowers the one objective in all variables together. docs/joint-method.md explains it.

Read it in this order:

1. `search`: the stages, from random starts to a feasible solution.
2. `batch`: the points of the search, and what is measured at each.
3. `descent`: one step, as a list of updates.
4. `updates`: the formula of each update.
5. `assignment`: from shared sub-bands to whole ones.
6. `counts`: the same for crowded systems, where one sub-band more or less matters a lot.

`hardware` and `phase_grid` serve the hardware options only. Skip them on a first reading.
"""

"""The solvers. They take an instance and return a solution or a bound. They neither plot nor print.

The files here are shared by all methods. Read them in this order:

1. `solve`: the entry points. `halves` offers the two halves of the paper's method on their own.
   `complete` keeps given reflections.
2. `problem`: the formulas of problem P1, and the three schemes.
3. `waterfilling`: the least power that carries a rate.
4. `linear_program`: the least power that charges every device.
5. `power_limit`: the search over tau, under a limit on the access point's power.

Then choose a package. The three never import one another.

- `paper`: Algorithms 1 to 5. For the paper alone, read nothing else.
- `joint`: our method.
- `bound`: the lower bounds.

`throughput` goes past the paper, and asks how much can be computed with a given power.
"""

"""What only our own figures and verdicts need. The library imports none of it.

- `figures` runs the notebooks, as `make figures` does. `handout` copies them out.
- `claims` turns the paper's statements into verdicts. `stalling` and `duality_gap` measure its method for them.
- `measures` holds what our other studies measure on one draw, and `plots` two of their figures.
"""

"""What only our own figures and verdicts need. The library imports none of it.

- `figures` runs the notebooks, as `make figures` does. `handout` copies them out.
- `claims` turns the paper's statements into verdicts. `stalling` and `duality_gap` measure its method for them.
- `comparison`, `hardware` and `throughput` measure one draw for the study of that name.
- `comparison_plot` and `hardware_plot` draw two of those studies.
"""

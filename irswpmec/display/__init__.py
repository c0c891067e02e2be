"""What people look at.

- `style` sets the look of every figure. Read it first. `fonts` serves labels in other scripts.
- `scene` plots one draw, `curves` a sweep with the looks of `series`, and `comparison` the search over tau.
- `notebook` and `teaching` hold the helpers of the figure notebooks and of the lessons.
"""

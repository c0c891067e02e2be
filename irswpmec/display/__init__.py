"""What people look at.

- `style` sets the look of every figure. Read it first. `fonts` serves labels in other scripts.
- `scene` plots one draw, and `curves` plots a sweep. `comparison` and `hardware` serve one notebook each.
- `explorer` puts sliders around the picture that `dashboard` draws.
- `notebook` and `teaching` hold the helpers of the figure notebooks and of the lessons.
"""

"""What people look at.

- `style` sets the look of every figure. Read it first. `fonts` serves labels in other scripts.
- `scene` plots one draw, and `curves` a sweep with `_series`. `comparison` and `hardware` serve one notebook each.
- The package `explorer` holds the sliders.
- `notebook` and `teaching` hold the helpers of the figure notebooks and of the lessons.
"""

from .._moved import modules_on_demand

__getattr__ = modules_on_demand(__name__)

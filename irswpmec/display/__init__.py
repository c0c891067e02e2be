"""What people look at.

- `style` sets the look of every figure. Read it first. `fonts` serves labels in other scripts.
- `scene` plots one draw, and `curves` plots a sweep. `comparison` and `hardware` serve one notebook each.
- The explorer: `controls` are its widgets, `outcome` its numbers, and `dashboard` its picture, made of `panels`.
  `explorer` connects them, `live` keeps them quick, and `server` opens them in a browser.
- `notebook` and `teaching` hold the helpers of the figure notebooks and of the lessons.
"""

"""Tools that present the project.

`build` makes the book, with its `sliders`. `copies` and `solutions` fill in the notebooks.
`diagram` draws the system.
"""

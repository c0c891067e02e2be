"""Tools that present the project.

`build` makes the book, `copies` and `solutions` fill in the notebooks, and `diagram` draws the system.
"""

"""Sphinx's settings for the book."""

project = html_title = "irswpmec"
author = "the irswpmec developers"
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",
]

exclude_patterns = ["lessons"]  # these notebooks are downloads; their pages are in notebooks/lessons
nb_execution_mode = "off"
nb_code_prompt_show, nb_code_prompt_hide = "Show the plotting code", "Hide the plotting code"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"  # the docstrings give shapes and units, which say more
autodoc_member_order = "bysource"
default_role = "code"
napoleon_use_rtype = False

html_theme = "sphinx_book_theme"
html_theme_options = {
    "use_download_button": False,
    "use_fullscreen_button": False,
    "navbar_persistent": [],
    "navigation_with_keys": False,  # the arrow keys belong to the sliders
    "secondary_sidebar_items": [],  # leaves room for whole lines of code
}
# MathJax's menu offers other renderers, which the book does not ship.
mathjax3_config = {"options": {"enableMenu": False}}
html_show_copyright = False
html_copy_source = False
html_static_path = ["static"]
html_css_files = ["book.css"]
html_js_files = ["sliders.js", "formulas.js", "phone.js"]

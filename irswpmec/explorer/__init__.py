"""The slider explorer. Read it in this order:

1. `widget` connects the parts.
2. `controls` are the sliders and the boxes.
3. `outcome` holds the numbers and the sentences.
4. `dashboard` is the picture, which is made of `panels`.
5. `live` keeps all of it quick, and `server` opens it in a browser.
"""

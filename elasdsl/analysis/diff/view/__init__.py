"""A view has all the text of a diff, which a terminal or a web page only has to draw.

`chapters.py` arranges one diff in the records of `sections.py`, and `options.py` makes a table of several.
"""

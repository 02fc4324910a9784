"""`elasdsl preview` is a local page that compares policies again after each save or moved control.

`sources` reads the files, and `choices` holds what was set on the page. A `Session` turns the two into a
comparison, whose runs `runs` makes and keeps. It publishes a `PageState`, which `drawing` turns into HTML and
`server` sends to each open tab.
"""

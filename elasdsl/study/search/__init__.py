"""From "what if" to "what is best". Nothing here makes a run: `study/search.py` does that.

A `space` of values and some `goals` are the question. The `explorer` chooses points in rounds, within a
`budget`, and fits a `surface` to each goal. The `findings` rest on fresh runs of its finalists.
"""

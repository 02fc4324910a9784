"""A search finds the best values for a policy's `let`s. Start at `procedure`.

A `space` of values and some `goals` are the question. The `explorer` spreads trials over the space, within a
`budget`, and fits a `surface` to each goal. It names some `finalists`, and the result rests on fresh runs of
those.
"""

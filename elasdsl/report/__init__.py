"""The `Answer` to a study: how it is built from numbers, and how it is drawn.

`comparison` and `simulation` build an answer from sentences, cautions, tables and charts. `terminal`, `html`,
`json_output` and `workbooks` draw it, and work out nothing.
"""

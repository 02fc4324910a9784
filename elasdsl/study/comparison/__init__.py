"""Policies set against a baseline on the same random draws.

`question` says what is asked, `comparing` runs it, `paired` has the statistics, and `result` the answer.
"""

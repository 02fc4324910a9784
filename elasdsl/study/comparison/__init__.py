"""Policies set against a baseline on the same random draws.

`question` says what is asked, `paired` has the statistics, and `result` the answer.
"""

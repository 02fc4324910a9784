"""The numbers that come from the tables of runs: measures, their means, and paired differences.

`quantities` says what is measured, `formulas` how, and `rows` among whom. Sentences are left to `report`.
"""

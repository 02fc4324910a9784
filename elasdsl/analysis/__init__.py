"""The analyses tell what a policy does, without a simulation.

`check/`, `diff/` and `explain.py` each serve one command, and `changed_rules/` tells a run what to count.
They share `evaluation/`, which works out a policy's terms for one donor and candidate, and `reasoning/`,
which proves things about all of them at once.
"""

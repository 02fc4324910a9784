"""Answers, diffs, match lists, errors and warnings, as a terminal shows them."""

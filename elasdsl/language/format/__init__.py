"""Syntax → text, in the language's one layout."""

from elasdsl.language.format.statements import format_source, one_line

__all__ = ["format_source", "one_line"]

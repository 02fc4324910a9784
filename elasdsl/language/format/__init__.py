"""The formatter, which turns syntax back into text in the language's one layout."""

from elasdsl.language.format.statements import format_source, heading_of, one_line

__all__ = ["format_source", "heading_of", "one_line"]

"""Highlighting of `.elas` for Pygments. The words come from the language itself."""

from typing import ClassVar

from pygments.lexer import RegexLexer, words
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Whitespace

from elasdsl.language.resolve.scope import CONSTANTS
from elasdsl.language.syntax.parser import keywords
from elasdsl.language.types import UNITS

_UNIT = words([unit for unit in UNITS if unit.isalpha()], suffix=r"\b").get()


class ElasLexer(RegexLexer):
    name = "ELAS"
    tokens: ClassVar = {
        "root": [
            (r"\s+", Whitespace),
            (r"#.*", Comment.Single),
            (r'"[^"\n]*"', String),
            (r"\d{4}-\d\d-\d\d\b", Number),
            (rf"\d+(\.\d+)?([eE][-+]?\d+)?( *(%|{_UNIT}))?", Number),
            (r"\w+\.\w+", Name.Builtin),
            (words(CONSTANTS, suffix=r"\b"), Keyword.Constant),
            (words(set(keywords()) - set(UNITS), suffix=r"\b"), Keyword),
            (r"\w+(?=\()", Name.Function),
            (r"\w+", Name),
            (r"[=!<>]=|[-+*/^<>=]", Operator),
            (r"[(){}\[\],:]", Punctuation),
        ]
    }

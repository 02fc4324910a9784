"""Parses text into a syntax tree, and goes on past a statement that has an error.

The trees of bundled files come from the cache, so Lark is imported only when there is text to parse.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from hashlib import sha256
from io import BytesIO
from itertools import pairwise
from typing import TYPE_CHECKING, Any, TypeVar

from elasdsl import paths
from elasdsl.errors import did_you_mean
from elasdsl.io.cache import parsed_once
from elasdsl.language import PARSER_CODE_AT_IMPORT, read_parser_code
from elasdsl.language.diagnostics import ErrorCollector, PolicyError, policy_error
from elasdsl.language.source import Source, Span
from elasdsl.language.syntax import nodes as s
from elasdsl.language.syntax.builder import build_syntax
from elasdsl.language.syntax.errors import syntax_error
from elasdsl.language.types import UNITS

if TYPE_CHECKING:
    from lark import Lark, Token, UnexpectedInput

T = TypeVar("T")

# The grammar is read now, so that it fits the code that is being loaded.
_GRAMMAR = paths.GRAMMAR.read_text(encoding="utf-8")
# All of the parser's modules are loaded by now. If their files changed meanwhile, it is not known which
# version of each was loaded, so nothing that they make may be cached.
_CODE_IS_KNOWN = read_parser_code() == PARSER_CODE_AT_IMPORT
_CACHE_KEY = sha256(f"{_GRAMMAR}{PARSER_CODE_AT_IMPORT}".encode()).hexdigest()

_FIRST_WORDS = (
    *("policy", "include", "let", "column", "curve", "country", "exception", "rank", "expect"),
    *("replace", "insert", "remove", "amend", *s.RULE_KINDS.values(), "tally", "grant", "supply", "area"),
)
# Within braces, these can also start a setting or name a person.
_IN_BRACES_TOO = ("country", "exception", "tally", "grant", "supply", "area")
# This finds the first word of a line, unless what follows shows it to be a rule's name or in an expression.
_LINE_START = re.compile(
    r"^([ \t]*)(\w+)\b(?![ \t]*(when\b|otherwise\b|like\b|per\b|[-+*/=<>!.,(]))", re.MULTILINE
)
# This finds the space before a word that can be either a unit or the name of the next rule or setting.
_UNIT_OR_NAME = re.compile(r"(?<=[0-9 \t])[ \t](?=(months?|points?)\b)")


class _WholeWords:
    """Lets the lexer see a name anywhere, so that `lett` is never read as `let t`."""

    always_accept = ("NAME",)

    def process(self, stream: Iterator["Token"]) -> Iterator["Token"]:
        return stream


@cache
def grammar() -> "Lark":
    """Return the Lark parser of the language.

    It is kept in our own cache. Lark's cache has no checksum, so a damaged one could misread a policy.
    """
    import lark

    def build() -> bytes:
        saved = BytesIO()
        options = {"parser": "lalr", "propagate_positions": True, "postlex": _WholeWords()}
        lark.Lark(_GRAMMAR, start=["file", "expression"], **options).save(saved)
        return saved.getvalue()

    return lark.Lark.load(BytesIO(_cached(f"lark {lark.__version__}", build)))


def _cached(key: str, make: Callable[[], T]) -> T:
    """Return what `make` returns, from the cache if this same parser has made it before."""
    return parsed_once(_CACHE_KEY + key, make) if _CODE_IS_KNOWN else make()


def keywords() -> list[str]:
    """Return the words of the grammar, and the units."""
    words = [*(terminal.pattern.value for terminal in grammar().terminals), *UNITS]
    return [word for word in dict.fromkeys(words) if word.isalpha()]


def parse(source: Source) -> s.File:
    """Return the syntax of a file, or raise a PolicyError with all of its syntax errors."""
    errors = ErrorCollector()
    file, _ = parse_past_errors(source, errors)
    errors.stop_if_any()
    return file


def parse_past_errors(source: Source, errors: ErrorCollector) -> tuple[s.File, list[Span]]:
    """Return a file of the statements that parse, and the spans of those that do not.

    If the text does not parse as a whole, it is cut into statements, and each is parsed alone. Their errors
    are added to `errors`.
    """
    try:
        return _parse_whole(source, "file"), []
    except PolicyError as error:
        error_of_whole = error
    files: list[s.File] = []
    broken: list[Span] = []
    for start, end in pairwise([0, *_statement_starts(source.text), len(source.text)]):
        try:
            file = _parse(Span(source, start, end), "file")
            if file.header and (broken or files):
                hint = "A file has only one, at the top. Move it or remove it."
                raise policy_error("header", "a `policy` line is not allowed here", file.header.span, hint)
            if file.header or file.statements:
                files.append(file)
        except PolicyError as error:
            broken.append(Span(source, start, end))
            errors.add(error)
    if not (broken or _UNIT_OR_NAME.search(source.text)):
        raise error_of_whole
    statements = tuple(statement for file in files for statement in file.statements)
    return s.File(source, files[0].header if files else None, statements), broken


def _parse_whole(source: Source, start: str) -> Any:
    """Parse all of a source from the grammar rule `start`. Only bundled files are cached.

    A syntax tree holds only our own plain objects, so the version of no library is in its key.
    """
    parse_now = partial(_parse, Span(source, 0, len(source.text)), start)
    if source.path.is_relative_to(paths.RULES) or source.path.is_relative_to(paths.DATA):
        return _cached(f"{start}{source.path}{source.text}", parse_now)
    return parse_now()


def _statement_starts(text: str) -> Iterator[int]:
    """Yield the positions at which statements seem to start.

    Line ends mean nothing in the language, so this is a guess. It is used only after a syntax error.
    """
    for match in _LINE_START.finditer(text):
        indent, word = match[1], match[2]
        if indent:
            starts = word in _FIRST_WORDS and word not in _IN_BRACES_TOO
        else:
            starts = word in _FIRST_WORDS or bool(did_you_mean(word[:20], _FIRST_WORDS))
        if starts:
            yield match.start()


def parse_expression(source: Source) -> s.Expression:
    expression: s.Expression = _parse_whole(source, "expression")
    return expression


def _parse(stretch: Span, start: str) -> Any:
    from lark import UnexpectedInput

    parse_text = partial(grammar().parse, start=start, on_error=_retry_as_name)
    try:
        return build_syntax(parse_text(stretch.text), stretch)
    except UnexpectedInput as error:
        # Perhaps `months` or `points` is a name here. A line end before it says so, and moves no position.
        as_names = _UNIT_OR_NAME.sub("\n", stretch.text)
        if as_names != stretch.text:
            with suppress(UnexpectedInput):
                return build_syntax(parse_text(as_names), stretch)
        raise _explained(stretch, error) from None


def _retry_as_name(error: "UnexpectedInput") -> bool:
    """Feed an unexpected keyword to the parser again as a name, and return whether parsing can go on.

    LALR merges states, so the lexer may see the keyword `last` where only a name `last` can stand.
    """
    from lark import UnexpectedToken

    if not isinstance(error, UnexpectedToken) or error.token.type == "NAME":
        return False
    if not error.token.isidentifier() or "NAME" not in error.expected or "NUMBER" in error.expected:
        return False
    error.interactive_parser.feed_token(error.token.update("NAME"))
    return True


def _explained(stretch: Span, error: "UnexpectedInput") -> PolicyError:
    """Return Lark's error as one of ours."""
    from lark import UnexpectedToken
    from lark.lexer import PatternStr

    if not isinstance(error, UnexpectedToken):
        at = stretch.start + (error.pos_in_stream or 0)
        return syntax_error(Span(stretch.source, at, at + 1), stretch, (), ())
    token, accepted = error.token, error.accepts or error.expected
    span = Span(stretch.source, stretch.start + (token.start_pos or 0), stretch.start + (token.end_pos or 0))
    words = [
        terminal.pattern.value
        for terminal in grammar().terminals
        if terminal.name in accepted and isinstance(terminal.pattern, PatternStr)
    ]
    return syntax_error(stretch.after if token.type == "$END" else span, stretch, words, accepted)

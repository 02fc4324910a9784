"""Text → syntax."""

import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from io import BytesIO
from itertools import pairwise
from pathlib import Path
from typing import Any

import lark
from lark import Lark, Token, Tree, UnexpectedInput, UnexpectedToken
from lark.lark import PostLex
from lark.lexer import PatternStr

from elasdsl import paths
from elasdsl.errors import did_you_mean
from elasdsl.io.cache import parsed_once
from elasdsl.language.diagnostics import Faults, PolicyError, fault
from elasdsl.language.source import Source, Span
from elasdsl.language.syntax import errors as syntax_errors
from elasdsl.language.syntax import nodes as s
from elasdsl.language.syntax.builder import SyntaxBuilder
from elasdsl.language.types import UNITS

_FIRST_WORDS = (
    *("policy", "include", "let", "column", "curve", "country", "exception", "rank", "expect"),
    *("replace", "insert", "remove", "amend", *s.RULE_KINDS.values(), "tally", "grant", "supply", "area"),
)
_IN_BRACES_TOO = ("country", "exception", "tally", "grant", "supply", "area")  # as a setting or a person
# A word that starts a line, unless what follows shows it to be a rule's name or part of an expression.
_LINE_START = re.compile(
    r"^([ \t]*)(\w+)\b(?![ \t]*(when\b|otherwise\b|like\b|per\b|[-+*/=<>!.,(]))", re.MULTILINE
)
_UNIT_OR_NAME = re.compile(r"(?<=[0-9 \t])[ \t](?=(months?|points?)\b)")


class _WholeWords(PostLex):
    """Lets the lexer see a name anywhere, so that `lett` is never read as `let t`."""

    always_accept = ("NAME",)

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        return stream


@cache
def grammar() -> Lark:
    """Lark's own cache has no checksum, so a damaged one could misread a policy."""

    def build() -> bytes:
        saved = BytesIO()
        Lark(
            paths.GRAMMAR.read_text(encoding="utf-8"),
            start=["file", "expression"],
            parser="lalr",
            propagate_positions=True,
            postlex=_WholeWords(),
        ).save(saved)
        return saved.getvalue()

    return Lark.load(BytesIO(parsed_once(f"{sys.version}{lark.__version__}{_own_text()}", build)))


def keywords() -> list[str]:
    """The words of the grammar, units among them."""
    words = [*(terminal.pattern.value for terminal in grammar().terminals), *UNITS]
    return [word for word in dict.fromkeys(words) if word.isalpha()]


def parse(source: Source) -> s.File:
    faults = Faults()
    file, _ = parse_past_faults(source, faults)
    faults.stop_if_any()
    return file


def parse_past_faults(source: Source, faults: Faults) -> tuple[s.File, list[Span]]:
    """The statements that parse, and the positions of the others."""
    try:
        return _whole(source, "file"), []
    except PolicyError as error:
        whole = error
    files: list[s.File] = []
    broken: list[Span] = []
    for start, end in pairwise([0, *_statement_starts(source.text), len(source.text)]):
        try:
            file = _parse(Span(source, start, end), "file")
            if file.header and (broken or files):
                hint = "A file has only one, at the top. Move it or remove it."
                raise fault("header", "a `policy` line is not allowed here", file.header.span, hint)
            files += [file] if file.header or file.statements else []
        except PolicyError as error:
            broken.append(Span(source, start, end))
            faults.add(error)
    if not (broken or _UNIT_OR_NAME.search(source.text)):
        raise whole
    statements = tuple(statement for file in files for statement in file.statements)
    return s.File(source, files[0].header if files else None, statements), broken


def _whole(source: Source, start: str) -> Any:
    parse_it = partial(_parse, Span(source, 0, len(source.text)), start)
    if source.path.is_relative_to(paths.RULES) or source.path.is_relative_to(paths.DATA):
        return parsed_once(f"{_own_text()}{start}{source.path}{source.text}", parse_it)
    return parse_it()


@cache
def _own_text() -> str:
    """All that decides the syntax tree of a text."""
    names = ("syntax/parser", "syntax/builder", "syntax/nodes", "source", "types")
    modules = (Path(__file__).parents[1] / f"{name}.py" for name in names)
    return "".join(path.read_text(encoding="utf-8") for path in (paths.GRAMMAR, *modules))


def _statement_starts(text: str) -> Iterator[int]:
    """Where statements seem to start. Line ends mean nothing, so this is a guess, used only after a fault."""
    for match in _LINE_START.finditer(text):
        indent, word = match[1], match[2]
        if indent:
            starts = word in _FIRST_WORDS and word not in _IN_BRACES_TOO
        else:
            starts = word in _FIRST_WORDS or bool(did_you_mean(word[:20], _FIRST_WORDS))
        if starts:
            yield match.start()


def parse_expression(source: Source) -> s.Expression:
    expression: s.Expression = _whole(source, "expression")
    return expression


def _parse(stretch: Span, start: str) -> Any:
    try:
        tree = _tree(stretch.text, start)
    except UnexpectedInput as error:
        raise _syntax_fault(stretch, error) from None
    builder = SyntaxBuilder(stretch)
    builder.check_nesting(tree)
    return builder.transform(tree)


def _tree(text: str, start: str) -> Tree[Token]:
    try:
        return grammar().parse(text, start=start, on_error=_retry_as_name)
    except UnexpectedInput:
        # A line end in place of the space makes the word a name, and moves nothing.
        if (as_names := _UNIT_OR_NAME.sub("\n", text)) != text:
            with suppress(UnexpectedInput):
                return grammar().parse(as_names, start=start, on_error=_retry_as_name)
        raise


def _retry_as_name(error: UnexpectedInput) -> bool:
    """LALR merges states, so the lexer may see the keyword `last` where only a name `last` can stand."""
    if not isinstance(error, UnexpectedToken) or error.token.type == "NAME":
        return False
    if not error.token.isidentifier() or "NAME" not in error.expected or "NUMBER" in error.expected:
        return False
    error.interactive_parser.feed_token(error.token.update("NAME"))
    return True


def _syntax_fault(stretch: Span, error: UnexpectedInput) -> PolicyError:
    if not isinstance(error, UnexpectedToken):
        at = stretch.start + (error.pos_in_stream or 0)
        return syntax_errors.syntax_fault(Span(stretch.source, at, at + 1), stretch, (), ())
    token, accepted = error.token, error.accepts or error.expected
    span = Span(stretch.source, stretch.start + (token.start_pos or 0), stretch.start + (token.end_pos or 0))
    words = [
        t.pattern.value
        for t in grammar().terminals
        if t.name in accepted and isinstance(t.pattern, PatternStr)
    ]
    return syntax_errors.syntax_fault(
        stretch.after if token.type == "$END" else span, stretch, words, accepted
    )

"""Text → syntax."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from functools import cache, partial
from itertools import pairwise
from math import isfinite
from pathlib import Path
from string import ascii_lowercase
from typing import Any

from attrs import evolve
from lark import Lark, Token, Tree, UnexpectedInput, UnexpectedToken
from lark.lark import PostLex
from lark.lexer import PatternStr
from lark.visitors import Transformer_NonRecursive

from elasdsl import paths
from elasdsl.errors import did_you_mean
from elasdsl.language import limits, syntax_errors
from elasdsl.language import syntax as s
from elasdsl.language.diagnostics import Faults, PolicyError, fault
from elasdsl.language.source import Source, Span
from elasdsl.language.types import UNITS
from elasdsl.parsed import parsed_once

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
    folder = paths.cache_folder()
    return Lark(
        paths.GRAMMAR.read_text(encoding="utf-8"),
        start=["file", "expression"],
        parser="lalr",
        propagate_positions=True,
        postlex=_WholeWords(),
        cache=str(folder / "parser.lark") if folder else False,
    )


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
        return _whole_file(source), []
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


def _whole_file(source: Source) -> s.File:
    parse_it = partial(_parse, Span(source, 0, len(source.text)), "file")
    is_bundled = source.path.is_relative_to(paths.RULES) or source.path.is_relative_to(paths.DATA)
    file: s.File = (
        parsed_once(f"{_own_text()}{source.path}{source.text}", parse_it) if is_bundled else parse_it()
    )
    return file


@cache
def _own_text() -> str:
    """All that decides the syntax tree of a text."""
    modules = (Path(__file__).with_name(f"{name}.py") for name in ("parser", "syntax", "source", "types"))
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
    expression: s.Expression = _parse(Span(source, 0, len(source.text)), "expression")
    return expression


def _parse(stretch: Span, start: str) -> Any:
    try:
        tree = _tree(stretch.text, start)
    except UnexpectedInput as error:
        raise _syntax_fault(stretch, error) from None
    builder = _Builder(stretch)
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


class _Builder(Transformer_NonRecursive[Token, Any]):
    """A method per grammar rule, which takes its span and its parts."""

    def __init__(self, stretch: Span) -> None:
        super().__init__()
        self.source, self.offset = stretch.source, stretch.start

    def span(self, place: object) -> Span:
        start, end = getattr(place, "start_pos", 0), getattr(place, "end_pos", 0)
        return Span(self.source, self.offset + start, self.offset + end)

    def check_nesting(self, tree: Tree[Token]) -> None:
        level = [tree]
        for _ in range(limits.NESTING):
            level = [child for parent in level for child in parent.children if isinstance(child, Tree)]
        if level:
            message = f"this expression is nested more than {limits.NESTING} deep"
            raise fault(
                "too-large", message, self.span(level[0].meta), "Split it into several terms with `let`."
            )

    def _call_userfunc(self, tree: Tree[Token], new_children: Any = None) -> Any:
        # Lark's own dispatch would wrap our faults in its VisitError.
        span = self.span(tree.meta)
        if build := getattr(self, f"_{tree.data}", None):
            return build(span, *new_children)
        if tree.data in ("prefixes", "centers", "per_center", "per_country"):
            return s.CountryLine(str(tree.data), None, new_children[0] if new_children else (), span=span)
        if tree.data in ("names", "arguments", "settings"):
            return tuple(new_children)
        return str(new_children[0]) if new_children else None  # a keyword or an operator

    def _call_userfunc_token(self, token: Token) -> Any:
        span = self.span(token)
        if token.type == "STRING":
            return s.Text(token[1:-1], span=span)
        return s.Name(str(token), span=span) if token.type == "NAME" else token

    def _file(self, span: Span, header: s.Header | None, *statements: s.Statement) -> s.File:
        return s.File(self.source, header, statements)

    def _header(self, span: Span, title: s.Text, extends: s.Name | s.Text | None) -> s.Header:
        return s.Header(title.text, extends, span=span)

    def _include(self, span: Span, path: s.Text) -> s.Include:
        return s.Include(path, span=span)

    def _let(self, span: Span, *parts: Any) -> s.Let:
        return s.Let(*parts, span=span)

    def _function(self, span: Span, *parts: Any) -> s.Function:
        return s.Function(*parts, span=span)

    def _tally(self, span: Span, name: s.Name, statistic: s.Name, value: Any, *clauses: Any) -> s.Tally:
        given = dict(clauses)
        if len(given) < len(clauses):
            raise fault(
                "duplicate", "a part of this tally appears twice", span, "Join conditions with `and`."
            )
        return s.Tally(name, statistic, value, *map(given.get, ("where", "per", "over")), span=span)

    def _clause(self, span: Span, word: Token, value: s.Expression) -> tuple[str, s.Expression]:
        return str(word), value

    def _grant(self, span: Span, *parts: Any) -> s.Grant:
        return s.Grant(*parts, span=span)

    def _supply(self, span: Span, share: s.Expression, where: Any, settings: Any) -> s.Supply:
        return s.Supply(s.Name("", span=_keyword(span, "supply")), share, where, settings or (), span=span)

    def _area(self, span: Span, *parts: Any) -> s.Area:
        return s.Area(*parts, span=span)

    def _without_id(self, span: Span, name: s.Name, nested: Any = ()) -> s.Setting:
        return s.Setting(name, s.Name(s.NO_ID, span=name.span), nested, span=span)

    def _column(self, span: Span, *parts: Any) -> s.Column:
        return s.Column(*parts, span=span)

    def _curve(self, span: Span, settings: tuple[s.Setting, ...]) -> s.Curve:
        return s.Curve(s.Name("", span=_keyword(span, "curve")), settings, span=span)

    def _exception(self, span: Span, *parts: Any) -> s.ExceptionTable:
        name, early, title, kind, like, *settings = parts
        if early and like:
            raise fault("duplicate", "`like` appears twice", like.span, "Keep one of them.")
        return s.ExceptionTable(name, title.text, kind, tuple(settings), early or like, span=span)

    def _like(self, span: Span, name: s.Name) -> s.Name:
        return name

    def _setting(self, span: Span, name: s.Name, value: s.Expression, nested: Any) -> s.Setting:
        return s.Setting(name, value, nested or (), span=span)

    def _setting_name(self, span: Span, _: Any) -> s.Name:
        return s.Name(span.text, span=span)

    def _country(self, span: Span, name: s.Name, like: Any, *lines: s.CountryLine) -> s.Country:
        return s.Country(name, lines, like, span=span)

    def _region(self, span: Span, name: s.Name, centers: tuple[s.Name, ...]) -> s.CountryLine:
        return s.CountryLine("region", name, centers, span=span)

    def _alias(self, span: Span, center: s.Name, other: s.Name) -> s.CountryLine:
        return s.CountryLine("alias", center, (other,), span=span)

    def _block(self, span: Span, kind: str, name: s.Name, tiers: Any, when: Any, *rules: s.Rule) -> s.Block:
        return s.Block(kind, name, tiers or (), when, rules, span=span)

    def _rule(self, span: Span, name: s.Name, like: Any, when: Any, then: Sequence[s.Key] | None) -> s.Rule:
        return s.Rule(name, when, tuple(then or ()), like, span=span)

    def _rank(self, span: Span, name: s.Name | None, keys: tuple[s.Key, ...]) -> s.Rank:
        return s.Rank(name or s.Name("", span=_keyword(span, "rank")), keys, span=span)

    def _keys(self, span: Span, *keys: s.Key) -> tuple[s.Key, ...]:
        syntax_errors.refuse_decimal_commas(keys, any_tight=True)
        return keys

    def _key(self, span: Span, value: s.Expression, place: str | None) -> s.Key:
        return s.Key(value, place or "", span=span)

    def _ordered_key(self, span: Span, order: str, value: s.Expression) -> s.Key:
        return s.Key(value, order, span=span)

    def _replace(self, span: Span, new: s.Definition) -> s.Edit:
        return s.Edit("replace", new.kind, new.name, new, span=span)

    def _replace_rule(self, span: Span, kind: str, target: s.Name, *body: Any) -> s.Edit:
        name = evolve(target, text=target.text.rpartition(".")[2])
        return s.Edit("replace", kind, target, self._rule(span, name, *body), span=span)

    def _replace_key(self, span: Span, target: s.Name, key: s.Key) -> s.Edit:
        return s.Edit("replace", "key", target, key, span=span)

    def _insert_block(self, span: Span, kind: str, name: s.Name, side: str, at: s.Name, *body: Any) -> s.Edit:
        return s.Edit(side, kind, at, self._block(span, kind, name, *body), span=span)

    def _insert_rule(self, span: Span, kind: str, name: s.Name, side: str, at: s.Name, *body: Any) -> s.Edit:
        return s.Edit(side, kind, at, self._rule(span, name, *body), span=span)

    def _insert_key(self, span: Span, key: s.Key, side: str, at: s.Name) -> s.Edit:
        return s.Edit(side, "key", at, key, span=span)

    def _remove(self, span: Span, kind: str, target: s.Name) -> s.Edit:
        return s.Edit("remove", kind, target, None, span=span)

    def _remove_all(self, span: Span, kind: str) -> s.Edit:
        return s.Edit("remove", kind, s.Name(s.ALL, span=span), None, span=span)

    def _amend(self, span: Span, *parts: Any) -> s.Amend:
        return s.Amend(*parts, span=span)

    def _amend_process(self, span: Span, *parts: Any) -> s.AmendProcess:
        return s.AmendProcess(*parts, span=span)

    def _abolish(self, span: Span, where: s.Expression) -> s.Amend:
        return s.Amend(where, None, span=span)

    def _expect(self, span: Span, title: s.Text, *lines: s.ExpectLine) -> s.Expect:
        return s.Expect(title, lines, span=span)

    def _person(self, span: Span, *parts: Any) -> s.Person:
        return s.Person(*parts, span=span)

    def _debt(self, span: Span, *parts: Any) -> s.Debt:
        return s.Debt(*parts, span=span)

    def _precedence(self, span: Span, *names: s.Name) -> s.Precedence:
        return s.Precedence(names, span=span)

    def _listing(self, span: Span, name: s.Name, negated: Any) -> s.Listing:
        return s.Listing(name, bool(negated), span=span)

    def _claim(self, span: Span, *parts: Any) -> s.Claim:
        return s.Claim(*parts, span=span)

    def _conditional(self, span: Span, *parts: Any) -> s.Conditional:
        return s.Conditional(*parts, span=span)

    def _binary(self, span: Span, *parts: Any) -> s.Binary:
        return s.Binary(*parts, span=span)

    def _unary(self, span: Span, *parts: Any) -> s.Unary:
        return s.Unary(*parts, span=span)

    def _membership(self, span: Span, subject: s.Expression, negated: Any, options: Any) -> s.Membership:
        syntax_errors.refuse_decimal_commas(options)
        return s.Membership(subject, bool(negated), options, span=span)

    def _call(self, span: Span, function: s.Name, arguments: tuple[s.Expression, ...]) -> s.Call:
        syntax_errors.refuse_decimal_commas(arguments, any_tight=function.text in ("min", "max", "round"))
        return s.Call(function, arguments, span=span)

    def _worded(self, span: Span, text: Token) -> s.Quantity:
        number = text.rstrip(ascii_lowercase)
        return self._quantity(span, number, text.removeprefix(number))

    def _date(self, span: Span, text: Token) -> s.Date:
        try:
            return s.Date(date.fromisoformat(text).isoformat(), span=span)
        except ValueError:
            raise fault("value", f"there is no day {text}", span, "Check the day and the month.") from None

    def _quantity(self, span: Span, number: str, unit: str | None) -> s.Quantity:
        if not isfinite(float(number)):
            raise fault("too-large", "this number is too large", span, "Check its digits.")
        return s.Quantity(float(number), unit or "", span=span)

    def _name(self, span: Span, name: s.Name) -> s.Name:
        return name

    def _text(self, span: Span, text: s.Text) -> s.Text:
        return text


def _keyword(span: Span, word: str) -> Span:
    return evolve(span, end=span.start + len(word))

"""Turns Lark's parse tree into the nodes of the syntax tree."""

from collections.abc import Callable, Sequence
from datetime import date
from math import isfinite
from string import ascii_lowercase
from typing import TYPE_CHECKING, Any

from attrs import evolve

from elasdsl.language import limits
from elasdsl.language.diagnostics import policy_error
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s
from elasdsl.language.syntax.errors import check_decimal_commas

if TYPE_CHECKING:
    from lark import Token, Tree

# The parts of these grammar rules are exactly the fields of a node.
_PLAIN: dict[str, Callable[..., s.Node]] = {
    "include": s.Include,
    "let": s.Let,
    "function": s.Function,
    "grant": s.Grant,
    "area": s.Area,
    "column": s.Column,
    "amend": s.Amend,
    "amend_process": s.AmendProcess,
    "person": s.Person,
    "debt": s.Debt,
    "claim": s.Claim,
    "conditional": s.Conditional,
    "binary": s.Binary,
    "unary": s.Unary,
}
# These rules stand for the tuple of their parts.
_LISTS = ("names", "arguments", "settings", "clause")
_COUNTRY_LINES = ("prefixes", "centers", "per_center", "per_country")


def build_syntax(tree: "Tree[Token]", stretch: Span) -> Any:
    """Return the syntax for the parse tree of a stretch of text."""
    builder = _Builder(stretch)
    builder.check_nesting(tree)
    return builder.build(tree)


class _Builder:
    """Builds a grammar rule `name` that is in none of the tables above with its method `_name`.

    The method gets the rule's span and its parts. An optional part that is absent arrives as None.
    """

    def __init__(self, stretch: Span) -> None:
        self.source, self.offset = stretch.source, stretch.start

    def span(self, place: object) -> Span:
        """Return the span in the source of a token, or of a tree's `meta`."""
        start, end = getattr(place, "start_pos", 0), getattr(place, "end_pos", 0)
        return Span(self.source, self.offset + start, self.offset + end)

    def check_nesting(self, tree: "Tree[Token]") -> None:
        """Raise an error if the tree is too deep for the passes that recurse over it."""
        level = [tree]
        for _ in range(limits.NESTING):
            children = (child for parent in level for child in parent.children if child is not None)
            level = [child for child in children if not isinstance(child, str)]
        if level:
            message = f"this expression is nested more than {limits.NESTING} deep"
            hint = "Split it into several terms with `let`."
            raise policy_error("too-large", message, self.span(level[0].meta), hint)

    def build(self, tree: "Tree[Token] | Token | None") -> Any:
        if tree is None:
            return None
        if isinstance(tree, str):
            return self._token(tree)
        rule, span = str(tree.data), self.span(tree.meta)
        parts = [self.build(child) for child in tree.children]
        if rule in _PLAIN:
            return _PLAIN[rule](*parts, span=span)
        if rule in _LISTS:
            return tuple(parts)
        if rule in _COUNTRY_LINES:
            return s.CountryLine(rule, None, parts[0] if parts else (), span=span)
        if method := getattr(self, f"_{rule}", None):
            return method(span, *parts)
        return parts[0] if parts else None  # It stands for one name, text, keyword or operator.

    def _token(self, token: "Token") -> s.Name | s.Text | str:
        if token.type == "STRING":
            return s.Text(token[1:-1], span=self.span(token))
        return s.Name(str(token), span=self.span(token)) if token.type == "NAME" else str(token)

    def _file(self, span: Span, header: s.Header | None, *statements: s.Statement) -> s.File:
        return s.File(self.source, header, statements)

    def _header(self, span: Span, title: s.Text, extends: s.Name | s.Text | None) -> s.Header:
        return s.Header(title.text, extends, span=span)

    def _tally(self, span: Span, name: s.Name, statistic: s.Name, value: Any, *clauses: Any) -> s.Tally:
        given = dict(clauses)
        if len(given) < len(clauses):
            message = "a part of this tally appears twice"
            raise policy_error("duplicate", message, span, "Join conditions with `and`.")
        where, per, over = given.get("where"), given.get("per"), given.get("over")
        return s.Tally(name, statistic, value, where, per, over, span=span)

    def _supply(self, span: Span, share: s.Expression, where: Any, settings: Any) -> s.Supply:
        return s.Supply(s.Name("", span=_keyword(span, "supply")), share, where, settings or (), span=span)

    def _without_id(self, span: Span, name: s.Name, nested: Any = ()) -> s.Setting:
        return s.Setting.without_value(name, nested, span)

    def _curve(self, span: Span, settings: tuple[s.Setting, ...]) -> s.Curve:
        return s.Curve(s.Name("", span=_keyword(span, "curve")), settings, span=span)

    def _exception(self, span: Span, *parts: Any) -> s.ExceptionTable:
        name, like_after_name, title, kind, like_after_kind, *settings = parts
        if like_after_name and like_after_kind:
            raise policy_error("duplicate", "`like` appears twice", like_after_kind.span, "Keep one of them.")
        like = like_after_name or like_after_kind
        return s.ExceptionTable(name, title.text, kind, tuple(settings), like, span=span)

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
        check_decimal_commas(keys, always=True)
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

    def _abolish(self, span: Span, where: s.Expression) -> s.Amend:
        return s.Amend(where, None, span=span)

    def _expect(self, span: Span, title: s.Text, *lines: s.ExpectLine) -> s.Expect:
        return s.Expect(title, lines, span=span)

    def _precedence(self, span: Span, *names: s.Name) -> s.Precedence:
        return s.Precedence(names, span=span)

    def _listing(self, span: Span, name: s.Name, negated: Any) -> s.Listing:
        return s.Listing(name, bool(negated), span=span)

    def _membership(self, span: Span, subject: s.Expression, negated: Any, options: Any) -> s.Membership:
        check_decimal_commas(options)
        return s.Membership(subject, bool(negated), options, span=span)

    def _call(self, span: Span, function: s.Name, arguments: tuple[s.Expression, ...]) -> s.Call:
        check_decimal_commas(arguments, always=function.text in ("min", "max", "round"))
        return s.Call(function, arguments, span=span)

    def _worded(self, span: Span, text: str) -> s.Quantity:
        number = text.rstrip(ascii_lowercase)
        return self._quantity(span, number, text.removeprefix(number))

    def _date(self, span: Span, text: str) -> s.Date:
        try:
            return s.Date(date.fromisoformat(text).isoformat(), span=span)
        except ValueError:
            message = f"there is no day {text}"
            raise policy_error("value", message, span, "Check the day and the month.") from None

    def _quantity(self, span: Span, number: str, unit: str | None) -> s.Quantity:
        if not isfinite(float(number)):
            raise policy_error("too-large", "this number is too large", span, "Check its digits.")
        return s.Quantity(float(number), unit or "", span=span)


def _keyword(span: Span, word: str) -> Span:
    """Return the span of the word that starts a statement."""
    return evolve(span, end=span.start + len(word))

"""Text → syntax."""

from collections.abc import Sequence
from functools import cache
from math import isfinite
from typing import Any

from attrs import evolve
from lark import Lark, Token, Tree, UnexpectedInput, UnexpectedToken
from lark.lexer import PatternStr
from lark.visitors import Transformer_NonRecursive

from elasdsl import paths
from elasdsl.errors import did_you_mean
from elasdsl.language import limits
from elasdsl.language import syntax as s
from elasdsl.language.diagnostics import PolicyError, fault
from elasdsl.language.source import Source, Span

_TERMINALS = {
    "NAME": "a name",
    "NUMBER": "a number",
    "STRING": "text in quotes",
    "$END": "the end of the file",
}


@cache
def grammar() -> Lark:
    folder = paths.cache_folder()
    return Lark(
        paths.GRAMMAR.read_text(encoding="utf-8"),
        start=["file", "expression"],
        parser="lalr",
        propagate_positions=True,
        cache=str(folder / "grammar.lark") if folder else False,
    )


def parse(source: Source) -> s.File:
    file: s.File = _parse(source, "file")
    return file


def parse_expression(source: Source) -> s.Expression:
    expression: s.Expression = _parse(source, "expression")
    return expression


def _parse(source: Source, start: str) -> Any:
    try:
        tree = grammar().parse(source.text, start=start)
    except UnexpectedInput as error:
        raise _syntax_fault(source, error) from None
    _check_nesting(source, tree)
    return _Builder(source).transform(tree)


def _syntax_fault(source: Source, error: UnexpectedInput) -> PolicyError:
    if not isinstance(error, UnexpectedToken):
        at = error.pos_in_stream or 0
        hint = "Close the quotation on the same line." if source.text[at] == '"' else "Remove it."
        return fault("syntax", f"`{source.text[at]}` cannot stand here", Span(source, at, at + 1), hint)
    token = error.token
    patterns = {terminal.name: terminal.pattern for terminal in grammar().terminals}
    accepted = sorted(error.accepts or error.expected)
    words = {name: patterns[name].value for name in accepted if isinstance(patterns.get(name), PatternStr)}
    options = [f"`{words[name]}`" if name in words else _TERMINALS[name] for name in accepted]
    hint = did_you_mean(token, words.values()) or f"Expected {', '.join(options[:12])}."
    message = "the text ends too soon" if token.type == "$END" else f"`{token}` cannot stand here"
    return fault("syntax", message, Span(source, token.start_pos or 0, token.end_pos or 0), hint)


def _check_nesting(source: Source, tree: Tree[Token]) -> None:
    level = [tree]
    for _ in range(limits.NESTING):
        level = [child for parent in level for child in parent.children if isinstance(child, Tree)]
    if level:
        span = Span(source, level[0].meta.start_pos, level[0].meta.end_pos)
        message = f"this expression is nested more than {limits.NESTING} deep"
        raise fault("too-large", message, span, "Split it into several terms with `let`.")


class _Builder(Transformer_NonRecursive[Token, Any]):
    """A method per grammar rule, which takes its span and its parts."""

    def __init__(self, source: Source) -> None:
        super().__init__()
        self.source = source

    def _call_userfunc(self, tree: Tree[Token], new_children: Any = None) -> Any:
        # Lark's own dispatch would wrap our faults in its VisitError.
        span = Span(self.source, getattr(tree.meta, "start_pos", 0), getattr(tree.meta, "end_pos", 0))
        if build := getattr(self, f"_{tree.data}", None):
            return build(span, *new_children)
        if tree.data in ("prefixes", "centers", "per_center", "per_country"):
            return s.CountryLine(str(tree.data), None, new_children[0] if new_children else (), span=span)
        if tree.data in ("names", "arguments", "keys", "settings"):
            return tuple(new_children)
        return str(new_children[0]) if new_children else None  # a keyword or an operator

    def _call_userfunc_token(self, token: Token) -> Any:
        span = Span(self.source, token.start_pos or 0, token.end_pos or 0)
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

    def _column(self, span: Span, *parts: Any) -> s.Column:
        return s.Column(*parts, span=span)

    def _curve(self, span: Span, settings: tuple[s.Setting, ...]) -> s.Curve:
        return s.Curve(s.Name("", span=_keyword(span, "curve")), settings, span=span)

    def _exception(self, span: Span, name: s.Name, title: s.Text, *parts: Any) -> s.ExceptionTable:
        return s.ExceptionTable(name, title.text, *parts, span=span)

    def _setting(self, span: Span, name: s.Name, value: s.Expression, nested: Any) -> s.Setting:
        return s.Setting(name, value, nested or (), span=span)

    def _setting_name(self, span: Span, _: Any) -> s.Name:
        return s.Name(span.text, span=span)

    def _country(self, span: Span, name: s.Name, *lines: s.CountryLine) -> s.Country:
        return s.Country(name, lines, span=span)

    def _region(self, span: Span, name: s.Name, centers: tuple[s.Name, ...]) -> s.CountryLine:
        return s.CountryLine("region", name, centers, span=span)

    def _alias(self, span: Span, center: s.Name, other: s.Name) -> s.CountryLine:
        return s.CountryLine("alias", center, (other,), span=span)

    def _block(self, span: Span, kind: str, name: s.Name, tiers: Any, when: Any, *rules: s.Rule) -> s.Block:
        return s.Block(kind, name, tiers or (), when, rules, span=span)

    def _rule(self, span: Span, name: s.Name, when: Any, then: Sequence[s.Key] | None) -> s.Rule:
        return s.Rule(name, when, tuple(then or ()), span=span)

    def _rank(self, span: Span, name: s.Name | None, keys: tuple[s.Key, ...]) -> s.Rank:
        return s.Rank(name or s.Name("", span=_keyword(span, "rank")), keys, span=span)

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
        return s.Membership(subject, bool(negated), options, span=span)

    def _call(self, span: Span, *parts: Any) -> s.Call:
        return s.Call(*parts, span=span)

    def _quantity(self, span: Span, number: Token, unit: str | None) -> s.Quantity:
        if not isfinite(float(number)):
            raise fault("too-large", "this number is too large", span, "Check its digits.")
        return s.Quantity(float(number), unit or "", span=span)

    def _name(self, span: Span, name: s.Name) -> s.Name:
        return name

    def _text(self, span: Span, text: s.Text) -> s.Text:
        return text


def _keyword(span: Span, word: str) -> Span:
    return evolve(span, end=span.start + len(word))

"""The layout of what stands in braces: rules, settings, and the lines of a country or an expectation."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby
from math import inf
from typing import TypeVar

from attrs import frozen

from elasdsl.language.format.comments import Gaps
from elasdsl.language.format.expressions import expression, key, listed, packed
from elasdsl.language.format.layout import INDENT, NEW_LINE, WIDTH, Group, Layout, Nest, width
from elasdsl.language.resolve.exception_rules import SETTINGS
from elasdsl.language.syntax import nodes as s

_GUTTER = 2  # between the columns of rules
_RUN_ON = ("at", "every", "until")  # settings that read as part of the one before

N = TypeVar("N", bound=s.Node)


def braced(nodes: Sequence[N], show: Callable[[N, Gaps], Layout], end: int, gaps: Gaps) -> Layout:
    """Items one to a line, within braces that close at position `end`."""
    return _braces([[_before(node, nodes, gaps), show(node, gaps)] for node in nodes], end, gaps)


def _before(node: s.Node, siblings: Sequence[s.Node], gaps: Gaps) -> Layout:
    return gaps.between(node.span.start, blank=False if node is siblings[0] else None)


def _braces(lines: Sequence[Layout], end: int, gaps: Gaps) -> Layout:
    if not lines and not gaps.has_comment(end):
        return "{}"
    return ["{", Nest([lines, gaps.closing(end, blank=None if lines else False)]), NEW_LINE, "}"]


def like(node: s.Rule | s.Country | s.ExceptionTable) -> str:
    return f" like {node.like.text}" if node.like else ""


# Rules


@frozen
class _Row:
    before: Layout
    name: str
    when: Layout
    then: "Layout | None"
    then_gap: "Layout | None"  # if a comment stands before `then`


def rules(block: s.Block, gaps: Gaps) -> Layout:
    """Three columns: the name, `when` and `then`. A condition too wide for its column runs over `then`."""
    rows = []
    for rule in block.rules:
        before, condition = _before(rule, block.rules, gaps), when(rule, gaps)
        start = rule.then[0].span.start if rule.then else 0
        gap = gaps.within(start) if gaps.has_comment(start) else None
        rows.append(
            _Row(before, rule.name.text + like(rule), condition, then(rule, gaps) if rule.then else None, gap)
        )
    names = max((len(row.name) for row in rows), default=0) + _GUTTER
    room = WIDTH - INDENT - names
    column = _then_column(rows, room)
    lines: list[Layout] = [[r.before, r.name.ljust(names), Nest(_row(r, column, room), None)] for r in rows]
    return _braces(lines, block.span.end, gaps)


def when(rule: s.Rule, gaps: Gaps) -> Layout:
    return ["when ", Nest(expression(rule.condition, gaps), None)] if rule.condition else "otherwise"


def then(rule: s.Rule, gaps: Gaps) -> Layout:
    return ["then ", Nest(Group(listed(rule.then, key, gaps, first=None)), None)]


def _then_column(rows: Sequence[_Row], room: int) -> int:
    """Where `then` stands, counted from `when`: the nearest place that keeps most rules on one line."""
    spans = [(width(r.when) + _GUTTER, room - width(r.then)) for r in rows if r.then and not r.then_gap]
    options = sorted({first for first, last in spans if first <= last})
    return int(max(options, key=lambda at: sum(first <= at <= last for first, last in spans), default=0))


def _row(row: _Row, column: int, room: int) -> Layout:
    if row.then is None:
        return row.when
    if column + width(row.then) > room:
        column = 0
    padding = -inf if row.then_gap else column - width(row.when)
    if padding >= _GUTTER:
        return [row.when, " " * int(padding), row.then]
    return [row.when, Nest([row.then_gap or NEW_LINE, row.then], column)]


# Settings


def setting(node: s.Setting, gaps: Gaps, sign: str = " ") -> Layout:
    has_value = node.value != s.Name(s.NO_ID, span=node.span)
    layout: Layout = [node.name.text, [sign, Nest(expression(node.value, gaps))] if has_value else ""]
    return [layout, " ", settings(node.settings, node.span.end, gaps)] if node.settings else layout


def settings(nodes: Sequence[s.Setting], end: int, gaps: Gaps) -> Layout:
    """On one line with their braces, if they fit."""
    if not nodes:
        return _braces([], end, gaps)
    inside = [gaps.within(nodes[0].span.start), _run(nodes, gaps)]
    if gaps.has_comment(end):
        return ["{", Nest([inside, gaps.closing(end, blank=False)]), NEW_LINE, "}"]
    return Group(["{", Nest(inside), gaps.within(end), "}"])


def exception_table(table: s.ExceptionTable, gaps: Gaps) -> Layout:
    """The shared settings run together, as do the countries, but one with braces has a line to itself."""
    runs = groupby(table.settings, lambda node: id(node) if node.settings else node.name.text in SETTINGS)
    lines = [
        [_before(run[0], table.settings, gaps), _run(run, gaps), "," * _runs_on(run[-1], table)]
        for run in (list(run) for _, run in runs)
    ]
    return _braces(lines, table.span.end, gaps)


def _runs_on(node: s.Setting, table: s.ExceptionTable) -> bool:
    """Whether the next line would be read as the id that a country does not have."""
    return (
        node.value == s.Name(s.NO_ID, span=node.span) and not node.settings and node is not table.settings[-1]
    )


def _run(nodes: Sequence[s.Setting], gaps: Gaps) -> Layout:
    parts = [setting(nodes[0], gaps)]
    for node in nodes[1:]:
        gap = gaps.within(node.span.start, " " if node.name.text in _RUN_ON else ", ")
        parts.append(Group([gap, setting(node, gaps)]))
    return parts


# Countries


def country_line(line: s.CountryLine, gaps: Gaps) -> Layout:
    subject = line.subject.text if line.subject else ""
    words = {
        "prefixes": "prefix ",
        "centers": "centers ",
        "region": f"region {subject}: ",
        "alias": f"{subject} counts as ",
        "per_center": "obligations per center",
        "per_country": "offers per country",
    }
    return [words[line.kind], Nest(packed(line.names, gaps), None) if line.names else ""]


# Expectations


def expectation(expect: s.Expect, gaps: Gaps) -> Layout:
    """The people's braces stand in one column."""
    names = max((len(line.name.text) for line in expect.lines if isinstance(line, s.Person)), default=0)
    return braced(expect.lines, partial(_expect_line, names=names), expect.span.end, gaps)


def _expect_line(line: s.ExpectLine, gaps: Gaps, names: int) -> Layout:
    match line:
        case s.Person(name, given):
            return [name.text.ljust(names), " ", settings(given, line.span.end, gaps)]
        case s.Claim(name, claimed):
            return [name.text, " has ", settings(claimed, line.span.end, gaps)]
        case s.Debt(debtor, creditor, age):
            owes = f"{debtor.text} owes {creditor.text}"
            return [owes, " for ", Nest(expression(age, gaps))] if age else owes
        case s.Precedence((first, *rest)):
            return [first.text, Nest([Group([gaps.within(n.span.start), "before ", n.text]) for n in rest])]
    assert isinstance(line, s.Listing)
    return f"{line.name.text} is {'not ' * line.negated}listed"

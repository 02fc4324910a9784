"""The layout of what stands in braces: rules, settings, and the lines of a country or an expectation."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby
from math import inf
from typing import TypeVar

from attrs import frozen

from elasdsl.language.format.comments import Gaps
from elasdsl.language.format.expressions import expression, key, listed, packed
from elasdsl.language.format.layout import INDENT, NEW_LINE, WIDTH, BreakGroup, Layout, Nest, width
from elasdsl.language.resolve.exception_rules import SETTINGS
from elasdsl.language.syntax import nodes as s

_GUTTER = 2  # The spaces between the columns of rules.
_RUN_ON = ("at", "every", "until")  # These settings read as part of the one before, so no comma comes first.

N = TypeVar("N", bound=s.Node)


def braced(nodes: Sequence[N], show: Callable[[N, Gaps], Layout], end: int, gaps: Gaps) -> Layout:
    """Return the items one to a line, within braces that close at position `end`."""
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
class _RuleColumns:
    before: Layout
    name: str
    when: Layout
    then: "Layout | None"
    then_gap: "Layout | None"  # This is set only if a comment stands before `then`.


def rules(block: s.Block, gaps: Gaps) -> Layout:
    """Return the rules in three columns: the name, `when` and `then`. A wide condition runs over `then`."""
    rows = [_columns(rule, block, gaps) for rule in block.rules]
    name_width = max((len(row.name) for row in rows), default=0) + _GUTTER
    room = WIDTH - INDENT - name_width
    column = _then_column(rows, room)
    lines: list[Layout] = [
        [row.before, row.name.ljust(name_width), Nest(_row(row, column, room), None)] for row in rows
    ]
    return _braces(lines, block.span.end, gaps)


def _columns(rule: s.Rule, block: s.Block, gaps: Gaps) -> _RuleColumns:
    before, name, condition = _before(rule, block.rules, gaps), rule.name.text + like(rule), when(rule, gaps)
    if not rule.then:
        return _RuleColumns(before, name, condition, then=None, then_gap=None)
    start = rule.then[0].span.start
    gap = gaps.within(start) if gaps.has_comment(start) else None
    return _RuleColumns(before, name, condition, then=then(rule, gaps), then_gap=gap)


def when(rule: s.Rule, gaps: Gaps) -> Layout:
    return ["when ", Nest(expression(rule.condition, gaps), None)] if rule.condition else "otherwise"


def then(rule: s.Rule, gaps: Gaps) -> Layout:
    return ["then ", Nest(BreakGroup(listed(rule.then, key, gaps, first=None)), None)]


def _then_column(rows: Sequence[_RuleColumns], room: int) -> int:
    """Return the column of `then`, counted from `when`: the nearest that keeps most rules on one line."""
    # Each rule fits on one line if `then` is between these two columns.
    ranges = [
        (width(row.when) + _GUTTER, room - width(row.then)) for row in rows if row.then and not row.then_gap
    ]

    def rules_that_fit(column: float) -> int:
        return sum(first <= column <= last for first, last in ranges)

    options = sorted({first for first, last in ranges if first <= last})
    return int(max(options, key=rules_that_fit, default=0))


def _row(row: _RuleColumns, column: int, room: int) -> Layout:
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
    layout: Layout = [node.name.text, [sign, Nest(expression(node.value, gaps))] if node.has_value else ""]
    return [layout, " ", settings(node.settings, node.span.end, gaps)] if node.settings else layout


def settings(nodes: Sequence[s.Setting], end: int, gaps: Gaps) -> Layout:
    """Return the settings within braces that close at position `end`, on one line if they fit."""
    if not nodes:
        return _braces([], end, gaps)
    inside = [gaps.within(nodes[0].span.start), _run(nodes, gaps)]
    if gaps.has_comment(end):
        return ["{", Nest([inside, gaps.closing(end, blank=False)]), NEW_LINE, "}"]
    return BreakGroup(["{", Nest(inside), gaps.within(end), "}"])


def exception_table(table: s.ExceptionTable, gaps: Gaps) -> Layout:
    """Return the braces of an exception table.

    The shared settings run together, as do the countries. A country with braces has a line to itself.
    """
    lines: list[Layout] = []
    for _, group in groupby(table.settings, _line_of):
        run = list(group)
        comma = "," if _needs_comma(run[-1], table) else ""
        lines.append([_before(run[0], table.settings, gaps), _run(run, gaps), comma])
    return _braces(lines, table.span.end, gaps)


def _line_of(node: s.Setting) -> object:
    """Return a value that is the same for neighbours which may share a line."""
    return node.span if node.settings else node.name.text in SETTINGS


def _needs_comma(node: s.Setting, table: s.ExceptionTable) -> bool:
    """Return whether the next line would be read as the id of this country, which has none."""
    return not node.has_value and not node.settings and node is not table.settings[-1]


def _run(nodes: Sequence[s.Setting], gaps: Gaps) -> Layout:
    """Return the settings with as many on each line as fit."""
    parts = [setting(nodes[0], gaps)]
    for node in nodes[1:]:
        gap = gaps.within(node.span.start, " " if node.name.text in _RUN_ON else ", ")
        parts.append(BreakGroup([gap, setting(node, gaps)]))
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
    """Return the braces of an expectation, with the people's own braces in one column."""
    name_width = max((len(line.name.text) for line in expect.lines if isinstance(line, s.Person)), default=0)
    return braced(expect.lines, partial(_expect_line, name_width=name_width), expect.span.end, gaps)


def _expect_line(line: s.ExpectLine, gaps: Gaps, name_width: int) -> Layout:
    match line:
        case s.Person(name, given):
            return [name.text.ljust(name_width), " ", settings(given, line.span.end, gaps)]
        case s.Claim(name, claimed):
            return [name.text, " has ", settings(claimed, line.span.end, gaps)]
        case s.Debt(debtor, creditor, age):
            owes = f"{debtor.text} owes {creditor.text}"
            return [owes, " for ", Nest(expression(age, gaps))] if age else owes
        case s.Precedence((first, *rest)):
            steps = [BreakGroup([gaps.within(name.span.start), "before ", name.text]) for name in rest]
            return [first.text, Nest(steps)]
    assert isinstance(line, s.Listing)
    return f"{line.name.text} is not listed" if line.negated else f"{line.name.text} is listed"

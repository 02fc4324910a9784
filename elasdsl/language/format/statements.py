"""The layout of a file and its statements."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby
from math import inf

from attrs import evolve, frozen

from elasdsl.errors import ElasError
from elasdsl.language.diagnostics import PolicyError
from elasdsl.language.format import blocks
from elasdsl.language.format.comments import Gaps, find_comments
from elasdsl.language.format.expressions import expression, key, listed, packed
from elasdsl.language.format.layout import INDENT, Break, BreakGroup, Layout, Nest, render
from elasdsl.language.source import Source
from elasdsl.language.syntax import nodes as s
from elasdsl.language.syntax.parser import parse


def format_source(source: Source) -> str:
    """Return the text in the standard layout.

    Raise an ElasError if it has a syntax error, or if formatting would change its meaning or its comments.
    """
    file = parse(source)
    text = _text(file)
    try:
        same = parse(Source(source.path, text)) == file
    except PolicyError:
        same = False
    comments = [[comment.text for comment in find_comments(each)] for each in (source.text, text)]
    if not same or comments[0] != comments[1]:
        raise ElasError(
            f"{source.name} cannot be formatted without changing its meaning",
            "Look for a name that is also a word of the language, such as `days` or `first`, and rename it.",
        )
    return text


def one_line(node: s.Node) -> str:
    """Return a node's text without comments, however long. Only a node with braces takes more lines."""
    return render(_layout(node, Gaps()), inf)


def heading_of(node: s.Block | s.Country) -> str:
    """Return the text before the braces of a block or a country, on one line."""
    empty = evolve(node, rules=()) if isinstance(node, s.Block) else evolve(node, lines=())
    return one_line(empty).removesuffix(" {}")


@frozen
class _LaidOutStatement:
    before: Layout  # The comments and line ends before the statement.
    head: str  # The text before a term's `=`. It is empty for other statements.
    rest: Layout


def _text(file: s.File) -> str:
    gaps = Gaps(file.source.text)
    nodes: list[s.Node] = [*filter(None, [file.header]), *file.statements]
    paragraphs: list[list[_LaidOutStatement]] = [[]]
    for previous, node in zip([None, *nodes], nodes, strict=False):
        apart = _stands_apart(node) or _stands_apart(previous) or isinstance(previous, s.Header)
        if apart or gaps.has_blank_line(node.span.start):
            paragraphs.append([])
        before = gaps.between(node.span.start, blank=True if apart else None)
        paragraphs[-1].append(_lay_out_statement(before, node, gaps))
    layout = [[_aligned(paragraph) for paragraph in paragraphs], gaps.closing(len(gaps.text))]
    text = render(layout).strip("\n")
    return f"{text}\n" if text else ""


def _stands_apart(node: s.Node | None) -> bool:
    """Return whether a statement always has a blank line before and after it."""
    if isinstance(node, s.Amend):
        return node.settings is not None
    return isinstance(s.defined_by(node), s.AmendProcess | s.Block | s.Country | s.ExceptionTable | s.Expect)


def _lay_out_statement(before: Layout, node: s.Node, gaps: Gaps) -> _LaidOutStatement:
    let = s.defined_by(node)
    if isinstance(let, s.Let | s.Function):
        head = f"replace {_head(let)}" if isinstance(node, s.Edit) else _head(let)
        return _LaidOutStatement(before, head, _value(let, gaps))
    return _LaidOutStatement(before, "", _layout(node, gaps))


def _aligned(paragraph: Sequence[_LaidOutStatement]) -> Layout:
    """Return the paragraph with the `=` of neighbouring terms in one column."""
    parts: list[Layout] = []
    for _, group in groupby(paragraph, lambda entry: entry.head.partition(" ")[0]):
        run = list(group)
        column = max(len(entry.head) for entry in run)
        parts += [[entry.before, entry.head.ljust(column), entry.rest] for entry in run]
    return parts


def _head(node: s.Definition) -> str:
    head = f"{node.kind} {node.name.text}".rstrip()
    if isinstance(node, s.Function):
        return f"{head}({', '.join(parameter.text for parameter in node.parameters)})"
    return head


def _value(let: s.Let | s.Function, gaps: Gaps) -> Layout:
    return BreakGroup([" =", Nest([gaps.within(let.value.span.start), expression(let.value, gaps)])])


def _layout(node: s.Node, gaps: Gaps) -> Layout:
    match node:
        case s.Header(title, base):
            return [f'policy "{title}"', [" extends ", expression(base, gaps)] if base else ""]
        case s.Include(path):
            return ["include ", expression(path, gaps)]
        case s.Edit():
            return _edit(node, gaps)
        case s.Amend() | s.AmendProcess():
            return _amend(node, gaps)
        case s.Rule():
            return _rule(node.name.text, node, gaps)
        case s.Key():
            return key(node, gaps)
        case s.CountryLine():
            return blocks.country_line(node, gaps)
        case s.Expect(title):
            return [f'expect "{title.text}" ', blocks.expectation(node, gaps)]
    if isinstance(node, s.Expression):
        return expression(node, gaps)
    assert isinstance(node, s.Definition)
    return _definition(node, gaps)


def _definition(node: s.Definition, gaps: Gaps) -> Layout:
    head = _head(node)
    match node:
        case s.Let() | s.Function():
            return [head, _value(node, gaps)]
        case s.Tally() | s.Grant() | s.Supply():
            return _sentence(head, node, gaps)
        case s.Column(_, s.Name(type_)):
            return f"{head}: {type_}"
        case s.Column(_, tuple(words)):
            return [head, ": [", Nest(packed(words, gaps), None), "]"]
        case s.Area(_, countries):
            return [head, ": ", Nest(packed(countries, gaps), None)]
        case s.Curve(_, settings):
            return [head, " ", blocks.settings(settings, node.span.end, gaps)]
        case s.ExceptionTable(_, title, kind):
            return [f'{head} "{title}": {kind.text}{blocks.like(node)} ', blocks.exception_table(node, gaps)]
        case s.Country(_, lines):
            braces = blocks.braced(lines, blocks.country_line, node.span.end, gaps)
            return [head, blocks.like(node), " ", braces]
        case s.Rank(_, keys):
            return BreakGroup([head, " by", Nest(listed(keys, key, gaps, first=" "))])
    assert isinstance(node, s.Block)
    return _block(head, node, gaps)


def _sentence(head: str, node: s.Tally | s.Grant | s.Supply, gaps: Gaps) -> Layout:
    """Return the layout of a statement that is made of clauses, such as `where …` and `per …`."""

    def clauses(**given: s.Expression | None) -> Layout:
        parts = [_keyword_and(word, value, gaps) for word, value in given.items() if value]
        return BreakGroup(Nest(parts))

    if isinstance(node, s.Grant):
        return [head, clauses(when=node.condition)]
    if isinstance(node, s.Supply):
        start: Layout = [head, " ", expression(node.share, gaps), clauses(where=node.where)]
        return [start, " ", blocks.settings(node.settings, node.span.end, gaps)] if node.settings else start
    value: Layout = [" ", Nest(expression(node.value, gaps), None)] if node.value else ""
    start = [head, f" = {node.statistic.text}", value, " of transplants"]
    return [start, clauses(where=node.where, per=node.per, over=node.over)]


def _block(head: str, block: s.Block, gaps: Gaps) -> Layout:
    tiers: Layout = [" for ", Nest(packed(block.tiers, gaps), None)] if block.tiers else ""
    return [head, tiers, _clause("when", block.condition, gaps), " ", blocks.rules(block, gaps)]


def _clause(word: str, condition: s.Expression | None, gaps: Gaps) -> Layout:
    """Return the condition in a heading. On a line of its own, it is indented past the block's content."""
    if condition is None:
        return ""
    return BreakGroup(Nest(_keyword_and(word, condition, gaps), 2 * INDENT))


def _keyword_and(word: str, value: s.Expression, gaps: Gaps) -> Layout:
    return [gaps.within(value.span.start), word, " ", Nest(expression(value, gaps), None)]


def _rule(head: str, rule: s.Rule, gaps: Gaps) -> Layout:
    clauses = [gaps.within(rule.condition.span.start) if rule.condition else Break(), blocks.when(rule, gaps)]
    if rule.then:
        clauses += [gaps.within(rule.then[0].span.start), blocks.then(rule, gaps)]
    return BreakGroup([head, blocks.like(rule), Nest(clauses)])


def _edit(edit: s.Edit, gaps: Gaps) -> Layout:
    target, new, replacing = edit.target.text, edit.new, edit.action == "replace"
    if new is None:
        return f"remove all {edit.kind}" if target == s.ALL else f"remove {edit.kind} {target}"
    if isinstance(new, s.Key):
        if replacing:
            return [f"replace key {target} with ", Nest(key(new, gaps))]
        return ["insert key ", Nest(key(new, gaps)), f" {edit.action} {target}"]
    inserted = f"insert {edit.kind} {new.name.text} {edit.action} {target}"
    if isinstance(new, s.Rule):
        return _rule(f"replace {edit.kind} {target}" if replacing else inserted, new, gaps)
    if isinstance(new, s.Block) and not replacing:
        return _block(inserted, new, gaps)
    return ["replace ", _definition(new, gaps)]


def _amend(amend: s.Amend | s.AmendProcess, gaps: Gaps) -> Layout:
    if isinstance(amend, s.AmendProcess):
        what: Layout = amend.process
    else:
        what = ["exceptions", _clause("where", amend.where, gaps)]
    if amend.settings is None:
        return ["remove ", what]
    changes = blocks.braced(amend.settings, partial(blocks.setting, sign=" = "), amend.span.end, gaps)
    return ["amend ", what, " ", changes]

"""The layout of expressions and sort keys."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from elasdsl.language.format.comments import Gaps
from elasdsl.language.format.layout import BreakGroup, Layout, Nest
from elasdsl.language.syntax import nodes as s

# How tightly each form binds, as in the grammar.
_IF, _OR, _AND, _NOT, _COMPARE, _OTHERWISE, _SUM, _PRODUCT, _MINUS, _POWER, _ATOM = range(11)
_BINDING = {
    "or": _OR,
    "and": _AND,
    "otherwise": _OTHERWISE,
    "+": _SUM,
    "-": _SUM,
    "*": _PRODUCT,
    "/": _PRODUCT,
    "^": _POWER,
}
_CHAINED = (_OR, _AND, _SUM, _PRODUCT)
# Between these (outer, inner) forms the grammar needs no brackets, but a reader does.
_CLARIFIED = {
    (_OR, _AND),
    (_NOT, _COMPARE),
    (_COMPARE, _OTHERWISE),
    (_OTHERWISE, _SUM),
    (_OTHERWISE, _PRODUCT),
    (_MINUS, _MINUS),
}

N = TypeVar("N", bound=s.Node)


def expression(node: s.Expression, gaps: Gaps) -> Layout:
    binding = _binding(node)
    match node:
        case s.Name(text) | s.Date(text):
            return text
        case s.Text(text):
            return f'"{text}"'
        case s.Quantity():
            return _quantity(node)
        case s.Unary(operator, operand):
            return ["not " if operator == "not" else operator, _operand(operand, binding, binding, gaps)]
        case s.Binary():
            return _chain(node, gaps)
        case s.Membership(subject, negated, options):
            among = " not in " if negated else " in "
            left = _operand(subject, binding, binding + 1, gaps)
            return [left, among, "[", Nest(packed(options, gaps), None), "]"]
        case s.Conditional():
            return _conditional(node, gaps)
        case s.Call(function, arguments):
            inside = listed(arguments, expression, gaps, first="")
            return BreakGroup([function.text, "(", Nest(inside), gaps.within(node.span.end - 1, ""), ")"])


def key(node: s.Key, gaps: Gaps) -> Layout:
    value = expression(node.value, gaps)
    if node.order in ("first", "last"):
        return [value, " ", node.order]
    return [node.order, " ", value] if node.order else value


def listed(nodes: Sequence[N], show: Callable[[N, Gaps], Layout], gaps: Gaps, first: str | None) -> Layout:
    """Return items that stand one to a line if their group breaks. `first` is any gap before them."""
    parts: list[Layout] = []
    for node in nodes:
        if parts:
            parts += [",", gaps.within(node.span.start)]
        elif first is not None:
            parts.append(gaps.within(node.span.start, first))
        parts.append(show(node, gaps))
    return parts


def packed(nodes: Sequence[s.Expression], gaps: Gaps) -> Layout:
    """Return the items with as many on each line as fit."""
    parts = [expression(nodes[0], gaps)]
    for node in nodes[1:]:
        gap = gaps.within(node.span.start)
        parts += [",", BreakGroup([gap, expression(node, gaps)])]
    return parts


def _quantity(node: s.Quantity) -> str:
    """Return a quantity with its digits as written, since 0.50 may be how a source gives them."""
    written = node.span.text.partition("#")[0].strip().removesuffix(node.unit).strip()
    if not written[:1].isdigit():  # It is the inherited default of a setting, which no file has.
        written = repr(node.number).removesuffix(".0")
    return f"{written} {node.unit}" if node.unit.isalpha() else written + node.unit


def _binding(node: s.Expression) -> int:
    match node:
        case s.Conditional():
            return _IF
        case s.Unary(operator):
            return _NOT if operator == "not" else _MINUS
        case s.Binary(_, operator):
            return _BINDING.get(operator, _COMPARE)
        case s.Membership():
            return _COMPARE
    return _ATOM


def _operand(node: s.Expression, outer: int, loosest: int, gaps: Gaps) -> Layout:
    """Return an operand of the form `outer`, in brackets if it binds more loosely than `loosest`."""
    layout, binding = expression(node, gaps), _binding(node)
    if binding < loosest or (outer, binding) in _CLARIFIED:
        return ["(", Nest(layout, None), ")"]
    return layout


def _chain(node: s.Binary, gaps: Gaps) -> Layout:
    """Return a chain such as `a + b - c`, on one line or with each operator at the start of its own."""
    binding = _binding(node)
    links, first = [node], node.left
    while binding in _CHAINED and isinstance(first, s.Binary) and _binding(first) == binding:
        links.append(first)
        first = first.left
    start = _operand(first, binding, binding if binding in _CHAINED else binding + 1, gaps)
    loosest = {_OTHERWISE: _OTHERWISE, _POWER: _MINUS}.get(binding, binding + 1)
    rest = [
        [gaps.within(link.right.span.start), link.operator, " ", _operand(link.right, binding, loosest, gaps)]
        for link in reversed(links)
    ]
    # What binds tighter than a sum is indented, so as not to look like its next term.
    return BreakGroup([start, rest if binding in (_OR, _AND, _SUM) else Nest(rest)])


def _conditional(node: s.Expression, gaps: Gaps) -> Layout:
    parts: list[Layout] = []
    while isinstance(node, s.Conditional):
        condition = Nest(_operand(node.condition, _IF, _OR, gaps), None)
        then = [gaps.within(node.then.span.start), "then ", Nest(_operand(node.then, _IF, _OR, gaps), None)]
        parts += [BreakGroup(["if ", condition, then]), gaps.within(node.otherwise.span.start), "else "]
        node = node.otherwise
    return BreakGroup([parts, Nest(expression(node, gaps), None)])

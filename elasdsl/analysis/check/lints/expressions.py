"""Numbers and formulas that a reader takes for something else."""

import re
from collections.abc import Iterator
from contextlib import suppress

from elasdsl.language import terms
from elasdsl.language.diagnostics import Diagnostic, PolicyError
from elasdsl.language.policy import Policy
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Constant, Term

_SUMS, _PRODUCTS = ("+", "-"), ("*", "/")
_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_DECIMALS = (1, 2, 3, 4)  # as a step, each is less likely than as a number of decimals
_SOME_DAY = "2018-12-31"
_YEARS = range(1900, 2200)
_YEAR, _SMALL = r"(?:19|20)\d\d", r"[0-3]?\d"
_DATE = re.compile(
    rf"(?:(?P<year>{_YEAR}) *([-/]) *(?P<month>{_SMALL}) *\2 *(?P<day>{_SMALL})"
    rf"|{_SMALL} *([-/]) *{_SMALL} *\5 *{_YEAR}|{_SMALL}([-/]){_SMALL}\6\d\d|{_YEAR}[-/][01]\d)(?![\w.])"
)


def misread(policy: Policy) -> Iterator[Diagnostic]:
    written = list(_as_written(policy))
    dates = list(_dates_as_sums(written))
    yield from dates
    for node, parent in written:
        if isinstance(node, s.Quantity):
            yield from _thousands_point(node, parent)
        elif isinstance(node, s.Call):
            yield from _decimals(node, policy)
        elif isinstance(node, s.Conditional):
            yield from _else_takes_the_rest(node)
        elif isinstance(node, s.Binary) and node.operator == "otherwise":
            yield from _otherwise_takes_more(node, policy)
    yield from _no_years([node for node, _ in written], [it.span for it in dates], policy)


def _as_written(policy: Policy) -> Iterator[tuple[s.Node, s.Node]]:
    """Each part that is in force, with the part that it stands in. `inherited` is still a name."""
    definitions = policy.definitions
    own = [expect for expect in definitions.expects if definitions.is_own(expect.span)]
    nodes = (*definitions.in_force, *definitions.exception_steps, *own)
    in_force = {part.span for node in nodes for part in s.walk(node)}
    for statement in (statement for file in definitions.files for statement in file.statements):
        for parent in s.walk(statement):
            yield from ((part, parent) for part in s.children(parent) if part.span in in_force)


def _term(expression: s.Expression, policy: Policy) -> Term | None:
    """None if it reads a name that only has a meaning where it stands, such as `inherited`."""
    with suppress(PolicyError):
        return policy.scope.term(expression)
    return None


def _fixed(expression: s.Expression, policy: Policy) -> float | None:
    term = _term(expression, policy)
    return term.value if isinstance(term, Constant) and not isinstance(term.value, str) else None


def _text(span: Span) -> str:
    return " ".join(re.sub(r"#.*", "", span.text).split())


# How far `otherwise` and `else` reach


def _operands(expression: s.Expression, operators: tuple[str, ...]) -> list[s.Expression]:
    """Those of a sum or product without brackets round it. Anything else is its own one operand."""
    if not (isinstance(expression, s.Binary) and expression.operator in operators) or _bracketed(expression):
        return [expression]
    return [*_operands(expression.left, operators), expression.right]


def _bracketed(node: s.Node) -> bool:
    text = node.span.source.text
    before = re.sub(r"#.*", "", text[max(node.span.start - 500, 0) : node.span.start]).rstrip()
    return before.endswith("(") and bool(re.compile(r"(?:\s|#.*)*\)").match(text, node.span.end))


def _otherwise_takes_more(node: s.Binary, policy: Policy) -> Iterator[Diagnostic]:
    fallback = _text(node.right.span)
    if meant := _meant_operand(node, policy):
        source, whole = node.span.source, node.left.span
        before, after = Span(source, whole.start, meant.start), Span(source, meant.end, whole.end)
        bracketed = f"{before.text}({meant.text} otherwise {fallback}){after.text}"
        yield Diagnostic(
            "loose-otherwise",
            f"if a value is missing, all of `{_text(whole)}` becomes `{fallback}`",
            node.span,
            f"Write `{' '.join(bracketed.split())}`. If you mean all of it, put that in brackets.",
            details=(f"it is read as `({_text(whole)}) otherwise {fallback}`",),
        )
    elif start := _start_of_more(node.right, policy):
        rest = _text(Span(start.source, start.end, node.right.span.end))
        yield Diagnostic(
            "loose-otherwise",
            f"`{rest}` counts only if `{_text(node.left.span)}` is missing",
            node.span,
            f"Write `({_text(node.left.span)} otherwise {start.text}) {rest}`, or else `({fallback})`.",
        )


def _meant_operand(node: s.Binary, policy: Policy) -> Span | None:
    """The operand on the left to which the fallback seems to belong, if it does not belong to all."""
    left = node.left
    operands = _operands(left, _SUMS if isinstance(left, s.Binary) and left.operator in _SUMS else _PRODUCTS)
    if len(operands) == 1 or not isinstance(left, s.Binary):
        return None
    varying = [it for it in operands if _fixed(it, policy) is None]
    if not varying or any(part in varying for part in s.walk(node.right)):
        return None  # as in `score + points otherwise score`
    if len(varying) == 1 and _fixed(node.right, policy) == 0 and left.operator != "+":
        return None  # as in `137 - sodium otherwise 0`
    meant = next((it for it in reversed(varying) if it.span.text != "inherited"), varying[-1])
    own, given = _term(meant, policy), _term(node.right, policy)
    return None if own and given and own.type != given.type else _with_brackets(meant)


def _with_brackets(node: s.Node) -> Span:
    span, text = node.span, node.span.source.text
    if not _bracketed(node):
        return span
    return Span(span.source, text.rindex("(", 0, span.start), text.index(")", span.end) + 1)


def _start_of_more(right: s.Expression, policy: Policy) -> Span | None:
    """A fixed value that reads as the whole fallback, although a sum or product only starts with it."""
    first, *rest = _operands(right, _SUMS)
    if rest and _fixed(first, policy) is not None:
        return _with_brackets(first)
    return _neutral_start(right)


def _neutral_start(expression: s.Expression) -> Span | None:
    """Nobody starts a sum with 0 or a product with 1, unless they take that for the end of something."""
    for operators, idle in ((_SUMS, 0), (("*",), 1)):
        first, *rest = _operands(expression, operators)
        if rest and isinstance(first, s.Quantity) and first.number == idle and not (idle and first.unit):
            return first.span
    return None


def _else_takes_the_rest(node: s.Conditional) -> Iterator[Diagnostic]:
    if start := _neutral_start(node.otherwise):
        rest = _text(Span(start.source, start.end, node.otherwise.span.end))
        yield Diagnostic(
            "loose-otherwise",
            f"`{rest}` counts only if the condition does not hold",
            node.otherwise.span,
            f"Write `(if … else {start.text}) {rest}`.",
        )


# Numbers


def _decimals(call: s.Call, policy: Policy) -> Iterator[Diagnostic]:
    name = call.function.text
    if name not in ("round", "round_down", "round_up") or len(call.arguments) != 2:
        return
    step = call.arguments[1]
    is_plain = isinstance(step, s.Quantity) and not step.unit
    is_count = isinstance(step, s.Name) and re.search("decimal|digit|places", step.text.lower())
    if (is_plain or is_count) and (size := _fixed(step, policy)) in _DECIMALS:
        count = int(size or 0)
        otherwise = "leave the step out" if count == 1 else f"name it: `let step_size = {count}`"
        yield Diagnostic(
            "round-step",
            f"this rounds to a multiple of {count}, not to {count} decimal{'s' * (count > 1)}",
            step.span,
            f"For decimals, write `{name}(…, {10**-count:.{count}f})`. For the multiple, {otherwise}.",
        )


def _thousands_point(number: s.Quantity, parent: s.Node) -> Iterator[Diagnostic]:
    """Three decimals are usual in a coefficient, a weight or a height, but not in kilometres or days."""
    if not (match := re.match(r"([1-9]\d?)\.(\d{3})(?![\deE])", number.span.text)):
        return
    is_limit = isinstance(parent, s.Binary) and parent.operator in (*_COMPARISONS, "/")
    zeros = {"km": "", "day": "", "days": "", "": "00" if is_limit else "000", "m": "000", "hours": "000"}
    if number.unit in zeros and match[2].endswith(zeros[number.unit]):
        unit = f" {number.unit}".rstrip()
        yield Diagnostic(
            "thousands-point",
            f"this is {number.number:g}{unit}, because the point is a decimal point",
            number.span,
            f"For thousands, write `{match[1]}{match[2]}{unit}`. Otherwise give it fewer or more decimals.",
        )


def _dates_as_sums(written: list[tuple[s.Node, s.Node]]) -> Iterator[Diagnostic]:
    last: Span | None = None
    numbers = [node.span for node, _ in written if isinstance(node, s.Quantity)]
    for start in sorted(numbers, key=lambda span: (id(span.source), span.start)):
        if not (last and start in last) and (match := _DATE.match(start.source.text, start.start)):
            last = Span(start.source, *match.span())
            is_clear = match["year"] and 0 < int(match["month"]) <= 12
            day = f"{match['year']}-{match['month']:0>2}-{match['day']:0>2}" if is_clear else _SOME_DAY
            message = f"`{last.text}` is calculated as a {'division' if '/' in last.text else 'subtraction'}"
            yield Diagnostic("not-a-date", f"{message}, and is not read as a date", last, _date_hint(day))


def _no_years(nodes: list[s.Node], reported: list[Span], policy: Policy) -> Iterator[Diagnostic]:
    """A fixed number that is compared with the offer's year, but is not a year."""
    year = terms.read("offer.year")
    for node in nodes:
        sides: tuple[s.Expression, ...] = ()
        if isinstance(node, s.Membership):
            sides = (node.subject, *node.options)
        elif isinstance(node, s.Binary) and node.operator in _COMPARISONS:
            sides = (node.left, node.right)
        if not any(isinstance(side, s.Name) and _term(side, policy) is year for side in sides):
            continue
        for side in sides:
            value = _fixed(side, policy)
            if value is not None and value not in _YEARS and not any(it in side.span for it in reported):
                message = f"`offer.year` is a whole year, but this is {value:.10g}"
                yield Diagnostic("not-a-date", message, side.span, _date_hint(_SOME_DAY))


def _date_hint(day: str) -> str:
    return f"Write year, month and day in full, and compare that with `today`: `today >= {day}`."

"""These lints look for numbers and formulas that a reader takes for something else.

They go by the text as it is written, because a term no longer shows brackets, or how a number was typed.
"""

import re
from collections.abc import Iterator, Sequence

from elasdsl.analysis.check.lints.places import COMPARISONS, term_of
from elasdsl.language import terms
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.policy import Policy
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Constant

_SUMS = ("+", "-")
_PRODUCTS = ("*", "/")
_LIKELY_DECIMALS = (1, 2, 3, 4)  # Each of these is more likely a number of decimals than a step.
_EXAMPLE_DATE = "2018-12-31"
_YEARS = range(1900, 2200)
_LOOK_BACK = 500  # An opening bracket is looked for within this many characters.
_CLOSING_BRACKET = re.compile(r"(?:\s|#.*)*\)")
_YEAR = r"(?:19|20)\d\d"
_DAY_OR_MONTH = r"[0-3]?\d"
_DATE = re.compile(
    "(?:"
    rf"(?P<year>{_YEAR}) *([-/]) *(?P<month>{_DAY_OR_MONTH}) *\2 *(?P<day>{_DAY_OR_MONTH})"  # 2017-3-9
    rf"|{_DAY_OR_MONTH} *([-/]) *{_DAY_OR_MONTH} *\5 *{_YEAR}"  # 9/3/2017
    rf"|{_DAY_OR_MONTH}([-/]){_DAY_OR_MONTH}\6\d\d"  # 9/3/17
    rf"|{_YEAR}[-/][01]\d"  # 2017-03
    r")(?![\w.])"
)


def misread_expressions(policy: Policy) -> Iterator[Diagnostic]:
    """Warn of each expression that is easily misread, by giving every node to the lints for its kind."""
    nodes = list(_nodes_as_written(policy))
    dates = list(_date_as_arithmetic([node for node, _ in nodes if isinstance(node, s.Quantity)]))
    yield from dates
    reported = [warning.span for warning in dates]
    for node, parent in nodes:
        match node:
            case s.Quantity():
                yield from _thousands_point(node, parent)
            case s.Call():
                yield from _step_as_decimals(node, policy)
            case s.Conditional():
                yield from _else_takes_the_rest(node)
            case s.Binary(_, "otherwise", _):
                yield from _loose_otherwise(node, policy)
            case s.Binary(left, operator, right) if operator in COMPARISONS:
                yield from _not_a_year([left, right], reported, policy)
            case s.Membership(subject, _, options):
                yield from _not_a_year([subject, *options], reported, policy)


def _nodes_as_written(policy: Policy) -> Iterator[tuple[s.Node, s.Node]]:
    """Yield each node that is in force with its parent, as it was parsed: `inherited` is still a name."""
    definitions = policy.definitions
    own_expects = [expect for expect in definitions.expects if definitions.is_own(expect.span)]
    roots = (*definitions.in_force, *definitions.exception_steps, *own_expects)
    spans_in_force = {node.span for root in roots for node in s.walk(root)}
    for file in definitions.files:
        for statement in file.statements:
            for parent in s.walk(statement):
                yield from ((node, parent) for node in s.children(parent) if node.span in spans_in_force)


def _fixed_number(expression: s.Expression, policy: Policy) -> float | None:
    term = term_of(expression, policy)
    return term.value if isinstance(term, Constant) and not isinstance(term.value, str) else None


def _plain_text(span: Span) -> str:
    """Return the text of a span on one line, without comments."""
    return " ".join(re.sub(r"#.*", "", span.text).split())


# The lints below are about how far `otherwise` and `else` reach.


def _loose_otherwise(node: s.Binary, policy: Policy) -> Iterator[Diagnostic]:
    """Warn if `otherwise` takes in more than it seems, as in `a + b otherwise 0` or `a otherwise 0 + b`."""
    source, left = node.span.source, node.left.span
    guarded, fallback = _plain_text(left), _plain_text(node.right.span)
    if meant := _operand_meant(node, policy):
        before, after = source.text[left.start : meant.start], source.text[meant.end : left.end]
        bracketed = f"{before}({meant.text} otherwise {fallback}){after}"
        yield Diagnostic(
            "loose-otherwise",
            f"if a value is missing, all of `{guarded}` becomes `{fallback}`",
            node.span,
            f"Write `{' '.join(bracketed.split())}`. If you mean all of it, put that in brackets.",
            details=(f"it is read as `({guarded}) otherwise {fallback}`",),
        )
    elif start := _fallback_meant(node.right, policy):
        rest = _plain_text(Span(start.source, start.end, node.right.span.end))
        yield Diagnostic(
            "loose-otherwise",
            f"`{rest}` counts only if `{guarded}` is missing",
            node.span,
            f"Write `({guarded} otherwise {start.text}) {rest}`, or else `({fallback})`.",
        )


def _else_takes_the_rest(node: s.Conditional) -> Iterator[Diagnostic]:
    """Warn of `if … else 0 + points`, in which the points belong to the `else` alone."""
    if start := _neutral_start(node.otherwise):
        rest = _plain_text(Span(start.source, start.end, node.otherwise.span.end))
        yield Diagnostic(
            "loose-otherwise",
            f"`{rest}` counts only if the condition does not hold",
            node.otherwise.span,
            f"Write `(if … else {start.text}) {rest}`.",
        )


def _operand_meant(node: s.Binary, policy: Policy) -> Span | None:
    """Return the one operand on the left for which a fallback seems to be meant, or None if it suits all."""
    left, fallback = node.left, node.right
    if not isinstance(left, s.Binary):
        return None
    operands = _operands(left, _SUMS if left.operator in _SUMS else _PRODUCTS)
    if len(operands) == 1:
        return None
    varying = [operand for operand in operands if _fixed_number(operand, policy) is None]
    if not varying or any(part in varying for part in s.walk(fallback)):
        return None  # An example is `score + points otherwise score`.
    if len(varying) == 1 and _fixed_number(fallback, policy) == 0 and left.operator != "+":
        return None  # An example is `137 - sodium otherwise 0`.
    meant = next((operand for operand in reversed(varying) if operand.span.text != "inherited"), varying[-1])
    meant_term, fallback_term = term_of(meant, policy), term_of(fallback, policy)
    if meant_term and fallback_term and meant_term.type != fallback_term.type:
        return None
    return _span_with_brackets(meant)


def _fallback_meant(fallback: s.Expression, policy: Policy) -> Span | None:
    """Return a fixed value that reads as the whole fallback, although it only starts a sum or product."""
    first, *rest = _operands(fallback, _SUMS)
    if rest and _fixed_number(first, policy) is not None:
        return _span_with_brackets(first)
    return _neutral_start(fallback)


def _neutral_start(expression: s.Expression) -> Span | None:
    """Return the 0 that starts a sum, or the 1 that starts a product.

    Nobody writes those, unless they take them for the end of what stands before.
    """
    first, *rest = _operands(expression, _SUMS)
    if rest and isinstance(first, s.Quantity) and first.number == 0:
        return first.span
    first, *rest = _operands(expression, ("*",))
    if rest and isinstance(first, s.Quantity) and first.number == 1 and not first.unit:
        return first.span
    return None


def _operands(expression: s.Expression, operators: tuple[str, ...]) -> list[s.Expression]:
    """Return the operands of a sum or product that is not in brackets. Anything else is one operand."""
    if isinstance(expression, s.Binary) and expression.operator in operators and not _in_brackets(expression):
        return [*_operands(expression.left, operators), expression.right]
    return [expression]


def _in_brackets(node: s.Node) -> bool:
    span, text = node.span, node.span.source.text
    before = re.sub(r"#.*", "", text[max(span.start - _LOOK_BACK, 0) : span.start]).rstrip()
    return before.endswith("(") and bool(_CLOSING_BRACKET.match(text, span.end))


def _span_with_brackets(node: s.Node) -> Span:
    span, text = node.span, node.span.source.text
    if not _in_brackets(node):
        return span
    return Span(span.source, text.rindex("(", 0, span.start), text.index(")", span.end) + 1)


# The lints below are about numbers.


def _step_as_decimals(call: s.Call, policy: Policy) -> Iterator[Diagnostic]:
    """Warn of `round(x, 2)`, which rounds to a multiple of 2, and not to two decimals as in Excel."""
    name = call.function.text
    if name not in ("round", "round_down", "round_up") or len(call.arguments) != 2:
        return
    step = call.arguments[1]
    is_plain_number = isinstance(step, s.Quantity) and not step.unit
    is_named_as_decimals = isinstance(step, s.Name) and re.search("decimal|digit|places", step.text.lower())
    size = _fixed_number(step, policy) if is_plain_number or is_named_as_decimals else None
    if size is None or size not in _LIKELY_DECIMALS:
        return
    count = int(size)
    decimals = "1 decimal" if count == 1 else f"{count} decimals"
    for_the_multiple = "leave the step out" if count == 1 else f"name it: `let step_size = {count}`"
    yield Diagnostic(
        "round-step",
        f"this rounds to a multiple of {count}, not to {decimals}",
        step.span,
        f"For decimals, write `{name}(…, {10**-count:.{count}f})`. For the multiple, {for_the_multiple}.",
    )


def _thousands_point(number: s.Quantity, parent: s.Node) -> Iterator[Diagnostic]:
    """Warn of a number such as `1.250 km`, whose point seems meant to separate thousands.

    Three decimals are usual in a coefficient, a weight or a height, but not in kilometres or days.
    """
    match = re.match(r"([1-9]\d?)\.(\d{3})(?![\deE])", number.span.text)
    if not match:
        return
    whole, decimals = match.groups()
    is_limit = isinstance(parent, s.Binary) and parent.operator in (*COMPARISONS, "/")
    # For each unit, the decimals are suspect if they end in these digits.
    endings = {"km": "", "day": "", "days": "", "m": "000", "hours": "000", "": "00" if is_limit else "000"}
    if number.unit in endings and decimals.endswith(endings[number.unit]):
        unit = f" {number.unit}".rstrip()
        yield Diagnostic(
            "thousands-point",
            f"this is {number.number:g}{unit}, because the point is a decimal point",
            number.span,
            f"For thousands, write `{whole}{decimals}{unit}`. Otherwise give it fewer or more decimals.",
        )


def _date_as_arithmetic(numbers: Sequence[s.Quantity]) -> Iterator[Diagnostic]:
    """Warn of a date such as `9/3/2017`, which is calculated as a division or a subtraction."""
    date: Span | None = None
    for span in sorted((number.span for number in numbers), key=lambda span: (id(span.source), span.start)):
        match = _DATE.match(span.source.text, span.start)
        if not match or (date and span in date):
            continue
        date = Span(span.source, *match.span())
        suggested = _EXAMPLE_DATE
        if match["year"] and 0 < int(match["month"]) <= 12:
            suggested = f"{match['year']}-{match['month']:0>2}-{match['day']:0>2}"
        operation = "division" if "/" in date.text else "subtraction"
        message = f"`{date.text}` is calculated as a {operation}, and is not read as a date"
        yield Diagnostic("not-a-date", message, date, _date_hint(suggested))


def _not_a_year(
    compared: Sequence[s.Expression], already_reported: Sequence[Span], policy: Policy
) -> Iterator[Diagnostic]:
    """Warn if `offer.year` is compared with a fixed number that is not a year, such as 20170309."""
    year = terms.read("offer.year")
    if not any(isinstance(side, s.Name) and term_of(side, policy) is year for side in compared):
        return
    for side in compared:
        value = _fixed_number(side, policy)
        if (
            value is not None
            and value not in _YEARS
            and not any(span in side.span for span in already_reported)
        ):
            message = f"`offer.year` is a whole year, but this is {value:.10g}"
            yield Diagnostic("not-a-date", message, side.span, _date_hint(_EXAMPLE_DATE))


def _date_hint(date: str) -> str:
    return f"Write year, month and day in full, and compare that with `today`: `today >= {date}`."

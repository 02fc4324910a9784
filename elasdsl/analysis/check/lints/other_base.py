"""These lints look for an included reform that was written for other rules than it is laid on.

A reform that reads a term by its name, such as `child`, follows the new rules, and that is the purpose of
including it. A number that it holds against a score does not follow them.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import product
from math import isfinite

from attrs import frozen

from elasdsl.analysis.check.expectations import try_expectations, unmet_with_only
from elasdsl.analysis.check.lints.places import COMPARISONS
from elasdsl.analysis.reasoning.bounds import close_upper_bound
from elasdsl.analysis.sequences import reachable
from elasdsl.language import types as t
from elasdsl.language.diagnostics import MOST_POINTED_AT, Diagnostic, PolicyError
from elasdsl.language.loading.definitions import Definitions, Inclusion
from elasdsl.language.loading.included import include_first
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.functions import CURVE, FUNCTIONS
from elasdsl.language.resolve.resolver import resolve
from elasdsl.language.source import Source, Span
from elasdsl.language.syntax import nodes as s

_LIMITING_FUNCTIONS = ("min", "max", "clamp", "under", "over")
# The result of each of these is on the scale of its arguments.
_SCALE_KEEPING_FUNCTIONS = (*_LIMITING_FUNCTIONS, "abs", "round", "round_up", "round_down", "earlier")

_Flows = Mapping[str, set[str]]  # For each name, the names from whose values its own is calculated.


def repeated_reform(policy: Policy) -> Iterator[Diagnostic]:
    """Warn of an `include` of a reform whose edits the policy already has.

    Two included reforms may well include the same third, so only the policy's own lines count.
    """
    for inclusion in policy.definitions.inclusions:
        if inclusion.is_repeat and policy.definitions.is_own(inclusion.statement.span):
            message = f"this policy already has the edits of `{inclusion.name}`, so this line has no effect"
            yield Diagnostic("already-included", message, inclusion.statement.path.span, "Remove it.")


def base_left_out(policy: Policy) -> Iterator[Diagnostic]:
    """Note that an included reform extends another reform, whose edits do not come with it."""
    for inclusion in policy.definitions.inclusions:
        missing = policy.definitions.missing_bases(inclusion)
        if missing and policy.definitions.own_include_of(Span(inclusion.file.source, 0, 0)):
            message = (
                f"`{inclusion.name}` extends `{inclusion.base_name}`, but only its own edits are included"
            )
            yield Diagnostic("base-left-out", message, inclusion.statement.path.span, include_first(missing))


def written_for_another_base(policy: Policy) -> Iterator[Diagnostic]:
    """Warn of an included reform whose numbers or expectations belong to other rules."""
    for inclusion in policy.definitions.inclusions:
        if not inclusion.is_repeat:
            warning = _numbers_on_another_scale(policy, inclusion) or _unmet_on_this_base(policy, inclusion)
            if warning:
                yield warning


def _sources(definitions: Definitions, inclusion: Inclusion, *, reforms: bool) -> set[Source]:
    return {file.source for file in definitions.included_by(inclusion.file, reforms=reforms)}


def _numbers_on_another_scale(policy: Policy, inclusion: Inclusion) -> Diagnostic | None:
    """Return a warning if the reform holds a number against a score that differs here, or else None."""
    definitions = policy.definitions
    flows = _flows(definitions, inclusion.written_for)
    tops = _tops_of_the_scale(policy, inclusion, flows)
    changed = _changed_numbers(policy, inclusion) | ({"lab_meld"} if tops else set())
    if not changed:
        return None
    finder = _NumberFinder(
        definitions, definitions.named_values, _sources(definitions, inclusion, reforms=False)
    )
    known = {*inclusion.written_for.named_values, *changed}
    places = {}
    for number, score in finder.with_their_scores():
        upstream = _upstream([score], flows)
        if not changed.isdisjoint(upstream):
            # The first name that the base knows is the one that tells the reader most.
            places[number.span] = next(name for name in upstream if name in known)
    if not places:
        return None
    score = next(iter(places.values()))
    what = "the survival curve" if score == CURVE else f"`{score}`"
    return Diagnostic(
        "other-base",
        f"`{inclusion.name}` was written for `{inclusion.base_name}`, where {what} means something else",
        inclusion.statement.path.span,
        "Choose its numbers anew: with `replace let` after this line if they have names, or else in a copy. "
        "If they still fit, accept the warning.",
        tuple(("this was chosen for that base", span) for span in places)[:MOST_POINTED_AT],
        (f"lab-MELD ends at {tops[0]} there, and at {tops[1]} here",) if tops else (),
    )


def _changed_numbers(policy: Policy, inclusion: Inclusion) -> set[str]:
    """Return the plain numbers that the two bases define differently, and the curve if that differs.

    What another included reform adds to a score does not count, since combining them is the purpose.
    """
    here = inclusion.laid_on.named_values
    changed = {
        name
        for name, there in inclusion.written_for.named_values.items()
        if there != here.get(name) and there not in inclusion.before
        if name not in policy.terms or policy.terms[name].type == t.NUMBER
    }
    curves = policy.definitions.of(s.Curve)
    sources = _sources(policy.definitions, inclusion, reforms=True)
    if curves != inclusion.written_for.of(s.Curve) and all(new.span.source not in sources for new in curves):
        changed.add(CURVE)
    return changed


def _tops_of_the_scale(policy: Policy, inclusion: Inclusion, flows: _Flows) -> tuple[int, int] | None:
    """Return the highest lab-MELD of the reform's base and of the policy, if others have made them differ."""
    here, there = policy.definitions.named_values, inclusion.written_for.named_values
    inputs = [here[name] for name in _upstream(["lab_meld"], flows) if name in here]
    different = [node for node in inputs if node != there.get(node.name.text)]
    sources = _sources(policy.definitions, inclusion, reforms=True)
    if not different or any(node.span.source in sources for node in different):
        return None
    with suppress(PolicyError):  # An error in that base is reported when it is used itself.
        old, new = (
            close_upper_bound(each.role("lab_meld")) for each in (resolve(inclusion.written_for), policy)
        )
        if isfinite(old - new) and round(old) != round(new):
            return round(old), round(new)
    return None


@frozen
class _NumberFinder:
    """Finds the fixed numbers that one reform has written, and that are still in force."""

    definitions: Definitions
    named: Mapping[str, s.Definition]
    sources: set[Source]  # These are the reform's file and its parts.

    def with_their_scores(self) -> Iterator[tuple[s.Node, str]]:
        """Yield each number with each name on whose scale it depends."""
        for let in self.definitions.of(s.Let):
            yield from product(self._limits(let.value), [let.name.text])
        for node in (part for root in self.definitions.in_force for part in s.walk(root)):
            operands = _on_one_scale(node)
            if numbers := [number for operand in operands for number in self._fixed(operand)]:
                scores = [
                    name for operand in operands if not self._fixed(operand) for name in _inputs(operand)
                ]
                yield from product(numbers, dict.fromkeys(scores))
            # The weights in a formula were fitted to its inputs, with the limits that those had.
            if isinstance(node, s.Call) and node.function.text == "ln" and node.span.source in self.sources:
                yield from product([node], _inputs(node.arguments[0]))
        # The curve turns an exception's points into a mortality.
        for node in (part for step in self.definitions.exception_steps for part in s.walk(step)):
            yield from ((number, CURVE) for number in self._fixed(node) if number.unit.startswith("point"))

    def _limits(self, expression: s.Expression) -> Iterator[s.Quantity]:
        """Yield the numbers that a value can become, such as the 6 and the 40 in `clamp(x, 6, 40)`."""
        yield from self._fixed(expression)
        if isinstance(expression, s.Conditional | s.Call):
            for operand in _on_one_scale(expression):
                yield from self._limits(operand)

    def _fixed(self, expression: s.Node) -> list[s.Quantity]:
        """Return the plain numbers of an expression that holds only the reform's numbers, or else none.

        So `highest_meld - 5` gives none, since it follows the base. A 0 is the same on every scale.
        """
        numbers, pending, seen = [], [expression], set()
        for part in pending:
            match part:
                case s.Quantity(number, unit) if part.span.source in self.sources:
                    if number and t.UNITS[unit].type == t.NUMBER:
                        numbers.append(part)
                case s.Unary() | s.Binary():
                    pending += s.children(part)
                case s.Name(name) if isinstance(let := self.named.get(name), s.Let):
                    if name not in seen:
                        seen.add(name)
                        pending.append(let.value)
                case _:
                    return []
        return numbers


def _on_one_scale(node: s.Node) -> tuple[s.Expression, ...]:
    """Return the operands that a node compares or chooses between."""
    match node:
        case s.Binary(left, operator, right) if operator in (*COMPARISONS, "otherwise"):
            return left, right
        case s.Membership(subject, _, options):
            return subject, *options
        case s.Conditional(_, then, otherwise):
            return then, otherwise
        case s.Call(function, arguments) if function.text in _LIMITING_FUNCTIONS:
            return arguments
        case s.Block("table"):
            return tuple(key.value for row in node.rules for key in row.then)
    return ()


def _inputs(expression: s.Expression) -> Iterator[str]:
    """Yield the names whose scale an expression takes on. What it only tests has no part in that."""
    match expression:
        case s.Name(name):
            yield CURVE if name.startswith(f"{CURVE}.") else name
        case s.Unary("-", operand):
            yield from _inputs(operand)
        case s.Binary(left, "+" | "-" | "*" | "/" | "otherwise", right) | s.Conditional(_, left, right):
            yield from _inputs(left)
            yield from _inputs(right)
        case s.Call(s.Name("meld_for")):
            yield CURVE
        case s.Call(s.Name(name)) if name not in FUNCTIONS:
            yield name
        case s.Call(s.Name(name), arguments) if name in _SCALE_KEEPING_FUNCTIONS:
            for argument in arguments:
                yield from _inputs(argument)


def _flows(*policies: Definitions) -> _Flows:
    """Return the names from which each name is calculated, in any of these policies."""
    flows: dict[str, set[str]] = defaultdict(set)
    for definitions in policies:
        named = definitions.named_values
        for name, node in named.items():
            values = _on_one_scale(node) if isinstance(node, s.Block) else [getattr(node, "value", None)]
            flows[name].update(source for value in values if value for source in _inputs(value))
        # A function's parameter takes on the scale of every value that it is given.
        for call in (part for root in definitions.in_force for part in s.walk(root)):
            if isinstance(call, s.Call) and isinstance(function := named.get(call.function.text), s.Function):
                for parameter, argument in zip(function.parameters, call.arguments, strict=False):
                    flows[parameter.text].update(_inputs(argument))
    return flows


def _upstream(names: Iterable[str], flows: _Flows) -> list[str]:
    """Return these names, and all those from whose values they are calculated."""
    return reachable(names, lambda name: sorted(flows.get(name, ())))


def _unmet_on_this_base(policy: Policy, inclusion: Inclusion) -> Diagnostic | None:
    """Return a warning if the change of base alone makes one of the reform's expectations fail."""
    definitions, there, here = policy.definitions, inclusion.written_for, inclusion.laid_on
    if (there.in_force, there.exception_steps) == (here.in_force, here.exception_steps):
        return None
    own = _sources(definitions, inclusion, reforms=False)
    if _has_new_values(definitions, own):
        return None
    unmet = [
        result for result in try_expectations(policy) if result.expect.span.source in own and result.errors
    ]
    without_others = {statement.span.source for statement in here.applied} | definitions.known_to(inclusion)
    by_the_base = unmet_with_only(without_others, [result.expect for result in unmet], policy)
    errors = [result.errors[0] for result in unmet if result.expect in by_the_base]
    if not errors:
        return None
    return Diagnostic(
        "other-base",
        f"`{inclusion.name}` was written for `{inclusion.base_name}`, and here it fails its own test",
        inclusion.statement.path.span,
        "Give its terms other values with `replace let`, or write it anew for this base. "
        "If this result is right, accept the warning.",
        tuple((error.message, error.span) for error in errors[:MOST_POINTED_AT]),
    )


def _has_new_values(definitions: Definitions, sources: Collection[Source]) -> bool:
    """Return whether a term that these files introduce is replaced, which outdates their expectations."""
    introduced = [node for node in definitions.applied if isinstance(node, s.Let)]
    return any(let.span.source in sources and let not in definitions.in_force for let in introduced)

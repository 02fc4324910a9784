"""Gives terms their values from outside the files, as `--vary` does.

A varied term with a fixed amount becomes a parameter. A compiled program reads its parameters as data, so a
new value needs no compiling.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from attrs import evolve, frozen

from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Diagnostic, PolicyError
from elasdsl.language.loading.definitions import Definitions
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.causes import trace_to_causes
from elasdsl.language.resolve.exception_rules import Exceptions
from elasdsl.language.resolve.resolver import resolve
from elasdsl.language.source import Source, Span
from elasdsl.language.syntax import nodes as s
from elasdsl.language.syntax.parser import parse_expression
from elasdsl.language.terms import Constant, Term

_VARY = Path("--vary")  # Diagnostics show this as the file that a value comes from.


@frozen
class Parameters:
    """The figures of a policy that a run reads as data."""

    values: Mapping[Term, Term]
    exceptions: Exceptions


def with_values(definitions: Definitions, values: Mapping[str, str]) -> Definitions:
    """Return a copy of the definitions, with each named term replaced by the text of an expression."""
    changed = definitions.copy()
    changed.varied = tuple(dict.fromkeys([*definitions.varied, *values]))
    for name, text in values.items():
        target = s.Name(name, span=Span(Source(_VARY, name), 0, len(name)))
        let = s.Let(target, parse_expression(Source(_VARY, text)), span=target.span)
        changed.apply(s.Edit("replace", "let", target, let, span=target.span))
    return changed


def given_values(definitions: Definitions) -> list[tuple[str, str]]:
    """Return the name and the text of each value that `with_values` has put in, in that order."""
    return [
        (edit.target.text, edit.new.value.span.source.text)
        for edit in definitions.applied
        if isinstance(edit, s.Edit) and isinstance(edit.new, s.Let) and edit.span.source.path == _VARY
    ]


def stated(values: Mapping[str, str]) -> str:
    """Return the values as text for a message, such as "cap = 25, wait = 2 days"."""
    return ", ".join(f"{name} = {value}" for name, value in values.items())


def varied(policy: Policy, values: Mapping[str, str]) -> Policy:
    """Return the policy resolved with these values. An error that a value causes is shown at that value."""
    try:
        definitions = with_values(policy.definitions, values)
    except PolicyError as error:
        raise _error_with_values(error.diagnostics, values) from None
    try:
        return resolve(definitions)
    except PolicyError as error:
        raise _error_with_values(trace_to_causes(error.diagnostics, definitions), values) from None


def _error_with_values(diagnostics: Iterable[Diagnostic], values: Mapping[str, str]) -> PolicyError:
    cause = f'That is with {stated(values)}, from `vary`. A value needs its unit, as in "2 days".'
    return PolicyError(evolve(error, details=(*error.details, cause)) for error in diagnostics)


def parameters_of(policy: Policy) -> Parameters:
    """Return the policy's parameters, with their present values.

    A varied term whose value is a word or a formula is not a parameter, because it changes the rules.
    """
    given = {name: policy.terms[name] for name in policy.definitions.varied}
    values: dict[Term, Term] = {
        terms.parameter(name, value.type): value
        for name, value in given.items()
        if isinstance(value, Constant) and not isinstance(value.type, t.Enumeration)
    }
    return Parameters(values, policy.exceptions)


def parameters_at(rules: Policy, values: Mapping[str, str]) -> Parameters | None:
    """Return the parameters for new values without resolving the policy again, or None if that is needed.

    `rules` must come from `for_any_values`. The short cut applies only if there is one plain amount for each
    parameter, and no parameter reaches a place that needs a fixed value.
    """
    found: dict[Term, Term] = {}
    for name, text in values.items():
        value = parse_expression(Source(_VARY, text))
        match value:
            case s.Quantity() | s.Unary("-", s.Quantity()):
                amount = rules.scope.term(value)
                found[terms.parameter(name, amount.type)] = amount
    one_for_each = 0 < len(found) == len(values) and found.keys() == rules.scope.parameters.keys()
    if not one_for_each or rules.scope.fixed_early:
        return None
    return Parameters(found, rules.exceptions)


def for_any_values(policy: Policy) -> Policy:
    """Return the policy with its parameters left open, or unchanged if it is valid only for some values."""
    if values := parameters_of(policy).values:
        with suppress(PolicyError):
            return resolve(policy.definitions, values)
    return policy


def differ_only_in_parameters(rules: Policy, policy: Policy) -> bool:
    """Return whether a program compiled from `rules`, which come from `for_any_values`, can run `policy`."""
    if not rules.scope.parameters:
        return rules is policy
    if parameters_of(policy).values.keys() != rules.scope.parameters.keys():
        return False
    names = {term.name for term in rules.scope.parameters if isinstance(term, terms.Parameter)}
    return _all_but_terms(rules, names) == _all_but_terms(policy, names)


def _all_but_terms(policy: Policy, names: set[str]) -> list[object]:
    """Return what the policy says apart from the named terms, in a form that can be compared."""
    kept = [node for node in policy.definitions.in_force if node.kind != "let" or node.name.text not in names]
    exceptions = [(rule.id, rule.name, rule.kind, rule.country) for rule in policy.exceptions.rules]
    return [kept, policy.definitions.exception_steps, exceptions]

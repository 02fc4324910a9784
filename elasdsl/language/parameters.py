"""Terms whose values come from outside the files, as with `--vary`."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from attrs import evolve, frozen

from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import PolicyError
from elasdsl.language.loading.definitions import Definitions
from elasdsl.language.policy import Policy, resolve
from elasdsl.language.resolve.causes import traced
from elasdsl.language.resolve.exception_rules import Exceptions
from elasdsl.language.source import Source, Span
from elasdsl.language.syntax import nodes as s
from elasdsl.language.syntax.parser import parse_expression
from elasdsl.language.terms import Constant, Term

_FLAG = Path("--vary")


@frozen
class Parameters:
    """The figures of a policy that a run reads as data."""

    values: Mapping[Term, Term]
    exceptions: Exceptions


def with_values(definitions: Definitions, values: Mapping[str, str]) -> Definitions:
    """`values` replaces named terms, each by the text of an expression."""
    changed = definitions.copy()
    changed.varied = tuple(dict.fromkeys([*definitions.varied, *values]))
    for name, text in values.items():
        target = s.Name(name, span=Span(Source(_FLAG, name), 0, len(name)))
        let = s.Let(target, parse_expression(Source(_FLAG, text)), span=target.span)
        changed.apply(s.Edit("replace", "let", target, let, span=target.span))
    return changed


def stated(values: Mapping[str, str]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items())


def varied(policy: Policy, values: Mapping[str, str]) -> Policy:
    """A fault that a value causes is shown at that value."""
    definitions = None
    try:
        return resolve(definitions := with_values(policy.definitions, values))
    except PolicyError as error:
        faults = traced(error.diagnostics, definitions) if definitions else error.diagnostics
        cause = f'That is with {stated(values)}, from `vary`. A value needs its unit, as in "2 days".'
        raise PolicyError(evolve(it, details=(*it.details, cause)) for it in faults) from None


def parameters_of(policy: Policy) -> Parameters:
    """A value that is a word or a formula is no parameter: it makes other rules."""
    given = {name: policy.terms[name] for name in policy.definitions.varied}
    values: dict[Term, Term] = {
        terms.parameter(name, value.type): value
        for name, value in given.items()
        if isinstance(value, Constant) and not isinstance(value.type, t.Enumeration)
    }
    return Parameters(values, policy.exceptions)


def parameters_at(rules: Policy, values: Mapping[str, str]) -> Parameters | None:
    """As `parameters_of`, without resolving the policy again. `rules` comes from `for_any_values`.

    None unless the values are plain amounts, one for each parameter, and reach nothing but formulas.
    """
    found: dict[Term, Term] = {}
    for name, text in values.items():
        match value := parse_expression(Source(_FLAG, text)):
            case s.Quantity() | s.Unary("-", s.Quantity()):
                amount = rules.scope.term(value)
                found[terms.parameter(name, amount.type)] = amount
    fits = 0 < len(found) == len(values) and found.keys() == rules.scope.parameters.keys()
    return Parameters(found, rules.exceptions) if fits and not rules.scope.settled else None


def for_any_values(policy: Policy) -> Policy:
    """The policy with its parameters left open. Or else as it is, if it is in order only for some values."""
    if values := parameters_of(policy).values:
        with suppress(PolicyError):
            return resolve(policy.definitions, values)
    return policy


def differ_only_in_parameters(rules: Policy, policy: Policy) -> bool:
    """`rules` comes from `for_any_values`."""
    if not rules.scope.parameters:
        return rules is policy
    names = {it.name for it in rules.scope.parameters if isinstance(it, terms.Parameter)}

    def rest(it: Policy) -> list[object]:
        kept = [node for node in it.definitions.in_force if node.kind != "let" or node.name.text not in names]
        exceptions = [(rule.id, rule.name, rule.kind, rule.country) for rule in it.exceptions.rules]
        return [kept, it.definitions.exception_steps, exceptions]

    same_names = parameters_of(policy).values.keys() == rules.scope.parameters.keys()
    return same_names and rest(rules) == rest(policy)

"""Exceptions are compared by id, and by the values that they have after all amendments."""

from collections.abc import Iterator, Mapping, Sequence
from math import inf

from attrs import evolve

from elasdsl.analysis.diff.edits import EditSubject
from elasdsl.analysis.diff.parts import PolicyPart, names_in, names_read_by_functions, through_functions
from elasdsl.analysis.diff.schedules import ExceptionVersion, exception_points
from elasdsl.analysis.reasoning.privileges import join_with_and
from elasdsl.language import types as t
from elasdsl.language.format.in_force import setting_literal, settings_text
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.exception_rules import SETTINGS, ExceptionRule
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s

_IDENTIFYING = ("name", "kind", "country")


def exception_parts(policy: Policy, other: Policy, is_before: bool) -> Iterator[PolicyPart]:
    """Yield a part for each exception of a policy. It points at the settings that differ in the other."""
    other_rules = {rule.id: rule for rule in other.exceptions.rules}
    names_by_setting = _names_by_setting(policy)
    for rule in policy.exceptions.rules:
        counterpart = other_rules.get(rule.id)
        values = _values_in_force(rule, policy)
        other_values = _values_in_force(counterpart, other) if counterpart else {}
        differing = [name for name, value in values.items() if other_values.get(name) != value]

        # An interval means nothing for an exception that never rises, unless a successor takes over
        # after one.
        has_interval = rule.rises or policy.exceptions.successor(rule)
        text = settings_text(rule if has_interval else evolve(rule, every=inf), policy.exceptions)
        if counterpart and set(differing) & set(_IDENTIFYING):
            text = f"{rule.name}: {rule.kind} in {rule.country}, {text}"
        if values["like"]:
            text = f"like {values['like']}, {text}"

        # If both policies have the exception, its table of points goes with the later one.
        points = None
        if differing and not is_before:
            earlier = ExceptionVersion(other, counterpart) if counterpart else None
            points = exception_points(earlier, ExceptionVersion(policy, rule))
        elif differing and not counterpart:
            points = exception_points(ExceptionVersion(policy, rule), None)

        yield PolicyPart(
            subject=EditSubject("exception", rule.name, rule.country),
            identity=("exception", rule.id),
            text=text,
            span=rule.span(*differing),
            meaning=values,
            uses=frozenset[str]().union(*[names_by_setting.get(rule.span(name), ()) for name in differing]),
            points=points,
            title=rule.title or rule.name,
            other_settings=_other_settings(rule, values, differing) if counterpart else "",
        )


def _other_settings(rule: ExceptionRule, values: Mapping[str, object], differing: Sequence[str]) -> str:
    """Return in words those of the differing settings that a table of points does not show."""
    age = setting_literal("until", rule.until)
    phrases = {
        "until": "rises at any age" if rule.until == inf else f"rises until the age of {age}",
        "successor": "has no successor" if values["successor"] == "none" else "has another successor",
        "bonus_without_value": f"gives a bonus of {rule.bonus_without_value:g}% if the grant has no value",
        "kind": f"is of the kind {rule.kind}",
        "country": f"holds in {rule.country}",
        "name": "has another name",
        "like": "is treated like another exception by the fitted models",
    }
    changes = [phrase for name, phrase in phrases.items() if name in differing]
    return f"after the change, it {join_with_and(changes)}" if changes else ""


def _values_in_force(rule: ExceptionRule, policy: Policy) -> dict[str, object]:
    rule = rule.effective
    successor = policy.exceptions.successor(rule)
    values = {name: getattr(rule, name) for name in (*_IDENTIFYING, *SETTINGS)}
    return values | {
        "successor": successor.id if successor else "none",
        "like": policy.scope.like.get((t.EXCEPTION, rule.name)),
        "step": (rule.step, rule.step_ratio),
    }


def _names_by_setting(policy: Policy) -> dict[Span, frozenset[str]]:
    """Return the names that each setting reads, in its value or in the `where` of its amendment."""
    functions = names_read_by_functions(policy)
    return {
        node.span: through_functions(names_in([node.value, getattr(statement, "where", None)]), functions)
        for statement in policy.definitions.exception_steps
        for node in s.walk(statement)
        if isinstance(node, s.Setting)
    }

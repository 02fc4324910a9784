"""Exceptions as parts: one for each id, with the values that all amendments leave it."""

from collections.abc import Iterator

from attrs import evolve

from elasdsl.analysis.diff.edits import Subject
from elasdsl.analysis.diff.parts import Part, function_bodies, names_in, through_functions
from elasdsl.analysis.diff.schedules import schedule
from elasdsl.language import types as t
from elasdsl.language.format.in_force import settings_text
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.exception_rules import SETTINGS, ExceptionRule
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s

_IDENTIFYING = ("name", "kind", "country")


def exception_parts(policy: Policy, other: Policy, is_before: bool) -> Iterator[Part]:
    """Each points at the settings that set it apart from the same exception in `other`."""
    theirs = {rule.id: rule for rule in other.exceptions.rules}
    reads = _names_by_setting(policy)
    for rule in policy.exceptions.rules:
        values, twin = _values(rule, policy), theirs.get(rule.id)
        twin_values = _values(twin, other) if twin else {}
        differing = [name for name, value in values.items() if twin_values.get(name) != value]
        text = settings_text(rule, policy.exceptions)
        if twin and set(differing) & set(_IDENTIFYING):
            text = f"{rule.name}: {rule.kind} in {rule.country}, {text}"
        text = f"like {values['like']}, {text}" if values["like"] else text
        uses = frozenset[str]().union(*[reads.get(rule.span(name), ()) for name in differing])
        subject = Subject("exception", rule.name, rule.country)
        part = Part(subject, ("exception", rule.id), text, rule.span(*differing), values, uses)
        if differing and not (twin and is_before):  # a pair's schedule goes with the later one
            held = ((policy, rule), (other, twin) if twin else None)
            part = evolve(part, scale=schedule(*held) if is_before else schedule(*reversed(held)))
        yield part


def _values(rule: ExceptionRule, policy: Policy) -> dict[str, object]:
    rule = rule.effective
    successor = policy.exceptions.successor(rule)
    values = {name: getattr(rule, name) for name in (*_IDENTIFYING, *SETTINGS)}
    like = policy.scope.like.get((t.EXCEPTION, rule.name))
    return values | {
        "successor": successor.id if successor else "none",
        "like": like,
        "step": (rule.step, rule.step_ratio),
    }


def _names_by_setting(policy: Policy) -> dict[Span, frozenset[str]]:
    functions = function_bodies(policy)
    return {
        node.span: through_functions(names_in([node.value, getattr(step, "where", None)]), functions)
        for step in policy.definitions.exception_steps
        for node in s.walk(step)
        if isinstance(node, s.Setting)
    }

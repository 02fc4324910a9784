"""Exceptions that give too much, and amendments that do nothing."""

from collections.abc import Iterable, Iterator
from math import floor, inf, isfinite

from elasdsl.analysis.bounds import highest
from elasdsl.analysis.cases import Cases
from elasdsl.analysis.tables import figure
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.exception_rules import ExceptionRule
from elasdsl.language.syntax import nodes as s


def idle_amendment(policy: Policy) -> Iterable[Diagnostic]:
    return policy.exceptions.warnings


def exception_above_lab(policy: Policy) -> Iterator[Diagnostic]:
    """By `national_meld`, where the policy weighs the two itself; otherwise by lab-MELD and the curve."""
    cases, score = Cases(policy), policy.terms.get("national_meld")
    lab = _most_by_lab(cases, score or policy.role("lab_meld"))
    points = {rule: _most_points(rule, cases, score) for rule in policy.exceptions.rules}
    rule = max(points, key=points.__getitem__, default=None)
    if rule and isfinite(lab) and points[rule] + 0.5 >= floor(lab + 0.5) + 1:  # once both are rounded
        curve = next(iter(policy.definitions.of(s.Curve)), None)
        yield Diagnostic(
            "exception-above-lab",
            f"exceptions can give {figure(points[rule])} points, "
            f"but lab values give at most {figure(round(lab, 1))}",
            curve.name.span if curve else rule.span(),
            "Candidates with an exception would rank above the sickest. A new score needs its own curve: "
            "`replace curve`.",
            details=(f"for example `{rule.name}` in {rule.country}",),
        )


def _most_by_lab(cases: Cases, score: terms.Term) -> float:
    """For a candidate who is ordinary in all but what goes into a lab score."""
    labs = [fact for fact in cases.policy.scope.facts.values() if fact.table == "statuses"]
    free = {*map(terms.read, labs), *terms.parts(cases.policy.role("lab_meld"))}
    fixed = {
        fact: value for fact, value in cases.ordinary.items() if not (fact in free or terms.is_missing(value))
    }
    return highest(terms.substitution(fixed)(score))


def _most_points(rule: ExceptionRule, cases: Cases, score: terms.Term | None) -> float:
    """At the top of its schedule, for a candidate who is otherwise ordinary."""
    policy, top = cases.policy, rule.limit if rule.rises or rule.successor != "none" else rule.start
    score = score or policy.terms.get(rule.role)
    if score is None and policy.curve and not rule.bonus:
        score = policy.curve.meld_for(terms.constant(top, t.PERCENT))
    points = cases.holder(rule, top).value(score) if score else None
    return -inf if points is None else float(points)


def unheld_exception(policy: Policy) -> Iterator[Diagnostic]:
    rules, granted = policy.exceptions.rules, {grant.exception for grant in policy.grants}
    held = granted | {rule.name for rule in rules if rule.id >= 0}
    held |= {successor.name for rule in rules if (successor := policy.exceptions.successor(rule))}
    for name in {rule.name for rule in rules} - held:
        table = next(it for it in policy.definitions.of(s.ExceptionTable) if it.name.text == name)
        if policy.definitions.is_own(table.span):
            hint = f"Add `grant {name} when …`, or give each country the id that the registry records."
            yield Diagnostic("unused", f"no candidate can get the exception `{name}`", table.name.span, hint)

"""These lints look for exceptions that give too much, or reach nobody."""

from collections.abc import Iterator
from math import floor, inf, isfinite

from elasdsl.analysis.evaluation.made_up_facts import KnownTerms, exception_facts
from elasdsl.analysis.evaluation.pair import Pair
from elasdsl.analysis.evaluation.pair_builder import PairBuilder
from elasdsl.analysis.reasoning.bounds import close_upper_bound
from elasdsl.analysis.tables import figure
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.exception_rules import ExceptionRule
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Term


def exception_above_lab(policy: Policy) -> Iterator[Diagnostic]:
    """Warn if an exception can give more points than any lab values can, once both are rounded.

    Both are measured by `national_meld` if the policy defines it. If not, lab-MELD is compared with the
    exception's own score.
    """
    ordinary = PairBuilder(policy).ordinary
    score = policy.terms.get("national_meld")
    by_lab = _most_points_by_lab(policy, ordinary, score or policy.role("lab_meld"))
    by_exception = {
        rule: _most_points_by_exception(policy, ordinary, rule, score) for rule in policy.exceptions.rules
    }
    rule = max(by_exception, key=lambda rule: by_exception[rule], default=None)
    if rule and isfinite(by_lab) and by_exception[rule] + 0.5 >= floor(by_lab + 0.5) + 1:
        curves = policy.definitions.of(s.Curve)
        yield Diagnostic(
            "exception-above-lab",
            f"exceptions can give {figure(by_exception[rule])} points, "
            f"but lab values give at most {figure(round(by_lab, 1))}",
            curves[0].name.span if curves else rule.span(),
            "Candidates with an exception would rank above the sickest. A new score needs its own curve: "
            "`replace curve`.",
            details=(f"for example `{rule.name}` in {rule.country}",),
        )


def _most_points_by_lab(policy: Policy, ordinary: KnownTerms, score: Term) -> float:
    """Return the highest score of a candidate who is ordinary in all but what goes into a lab score."""
    status_facts = [fact for fact in policy.scope.facts.values() if fact.table == "statuses"]
    varying = {*map(terms.read, status_facts), *terms.parts(policy.role("lab_meld"))}
    fixed = {
        term: value for term, value in ordinary.items() if term not in varying and not terms.is_missing(value)
    }
    return close_upper_bound(terms.substitution(fixed)(score))


def _most_points_by_exception(
    policy: Policy, ordinary: KnownTerms, rule: ExceptionRule, score: Term | None
) -> float:
    """Return the score of an ordinary candidate at the top of an exception's schedule."""
    top = rule.limit if rule.rises or rule.successor != "none" else rule.start
    score = score or policy.terms.get(rule.role)
    if score is None and policy.curve and not rule.bonus:
        score = policy.curve.meld_for(terms.constant(top, t.PERCENT))
    points = Pair(policy, ordinary | exception_facts(rule, top)).value(score) if score else None
    return -inf if points is None else float(points)


def unheld_exception(policy: Policy) -> Iterator[Diagnostic]:
    """Warn of a new exception that no registry records, no rule grants and no other exception leads to."""
    rules = policy.exceptions.rules
    granted = {grant.exception for grant in policy.grants}
    recorded = {rule.name for rule in rules if rule.id >= 0}
    successors = {successor.name for successor in map(policy.exceptions.successor, rules) if successor}
    unheld = {rule.name for rule in rules} - granted - recorded - successors
    for table in policy.definitions.of(s.ExceptionTable):
        name = table.name.text
        if name in unheld and policy.definitions.is_own(table.span):
            hint = f"Add `grant {name} when …`, or give each country the id that the registry records."
            yield Diagnostic("unused", f"no candidate can get the exception `{name}`", table.name.span, hint)

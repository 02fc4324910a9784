"""Obligations and areas that do not do what they seem to."""

from collections.abc import Iterator
from contextlib import suppress

from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Diagnostic, PolicyError
from elasdsl.language.policy import Policy
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Term

_OWED_SINCE = terms.read("owed_since")
_NOT_OWED: dict[Term, Term] = {terms.read("owed"): terms.NO, _OWED_SINCE: terms.NEVER}


def never_is_recent(policy: Policy) -> Iterator[Diagnostic]:
    """`never` is later than every date, so a test for a recent obligation holds where there is none."""
    deciding = [policy.listed, *policy.center_offers.values(), policy.role("obligation_applies")]
    deciding += policy.sort_terms

    def decisions(test: Term, outcome: Term) -> list[Term]:
        return list(map(terms.substitution(_NOT_OWED | {test: outcome}), deciding))

    for node, test in _recency_tests(policy):
        if decisions(test, terms.YES) != decisions(test, terms.NO):
            message, hint = "this is also true for a candidate without an obligation", "Write `owed and …`."
            yield Diagnostic("never-is-recent", message, node.span, hint)


def _recency_tests(policy: Policy) -> Iterator[tuple[s.Binary, Term]]:
    plain = [it for it in policy.definitions.in_force if not isinstance(it, s.Function)]
    for node in (part for it in plain for part in s.walk(it) if isinstance(part, s.Binary)):
        if node.operator in ("<", "<=", ">", ">=") and policy.definitions.is_own(node.span):
            later = node.right if "<" in node.operator else node.left
            with suppress(PolicyError):  # it may name a setting of an exception
                date = policy.scope.term(later)
                if date.type == t.DATE and _OWED_SINCE in terms.parts(date):
                    yield node, policy.scope.term(node)


def idle_area(policy: Policy) -> Iterator[Diagnostic]:
    areas = [area for area in policy.definitions.of(s.Area) if policy.definitions.is_own(area.span)]
    if areas and not any(part.type == t.AREA for part in terms.parts(*policy.all_terms)):
        message = f"no rule uses `area(…)`, so `{areas[0].name.text}` changes only the obligations"
        hint = "Write `let national = area(candidate.country) == area(offer.country)`."
        yield Diagnostic("unused", message, areas[0].name.span, hint)

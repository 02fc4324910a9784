"""These lints look for obligations and areas that do not do what they seem to."""

from collections.abc import Iterator

from elasdsl.analysis.check.lints.places import term_of
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.policy import Policy
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Term

_OWED_SINCE = terms.read("owed_since")
_NOT_OWED: dict[Term, Term] = {terms.read("owed"): terms.NO, _OWED_SINCE: terms.NEVER}


def never_is_recent(policy: Policy) -> Iterator[Diagnostic]:
    """Warn of a test for a recent obligation that also decides something for a candidate who has none.

    Without an obligation, `owed_since` is `never`, which is later than every date.
    """
    decisions = [
        policy.listed,
        *policy.center_offers.values(),
        policy.role("obligation_applies"),
        *policy.sort_terms,
    ]

    def decisions_if_not_owed(test: Term, outcome: Term) -> list[Term]:
        return list(map(terms.substitution(_NOT_OWED | {test: outcome}), decisions))

    for node, test in _recency_tests(policy):
        if decisions_if_not_owed(test, terms.YES) != decisions_if_not_owed(test, terms.NO):
            message = "this is also true for a candidate without an obligation"
            yield Diagnostic("never-is-recent", message, node.span, "Write `owed and …`.")


def _recency_tests(policy: Policy) -> Iterator[tuple[s.Binary, Term]]:
    """Yield the policy's own comparisons that have `owed_since` on their later side, each with its term."""
    definitions = [node for node in policy.definitions.in_force if not isinstance(node, s.Function)]
    for node in (node for definition in definitions for node in s.walk(definition)):
        if not (isinstance(node, s.Binary) and node.operator in ("<", "<=", ">", ">=")):
            continue
        if policy.definitions.is_own(node.span) and (test := term_of(node, policy)):
            later = term_of(node.right if "<" in node.operator else node.left, policy)
            if later and later.type == t.DATE and _OWED_SINCE in terms.parts(later):
                yield node, test


def idle_area(policy: Policy) -> Iterator[Diagnostic]:
    """Warn of a new area that no rule reads, so that it changes only the obligations."""
    areas = [area for area in policy.definitions.of(s.Area) if policy.definitions.is_own(area.span)]
    if areas and not any(part.type == t.AREA for part in terms.parts(*policy.all_terms)):
        message = f"no rule uses `area(…)`, so `{areas[0].name.text}` changes only the obligations"
        hint = "Write `let national = area(candidate.country) == area(offer.country)`."
        yield Diagnostic("unused", message, areas[0].name.span, hint)

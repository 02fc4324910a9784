"""These lints look for a ban that is written into the profiles or the odds, where it does not hold."""

from collections.abc import Callable, Iterator
from functools import cache

from elasdsl.analysis.check.lints.places import newest_parts, term_of
from elasdsl.analysis.evaluation.made_up_facts import ordinary_facts
from elasdsl.analysis.reasoning.conditions import Conditions
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.operations import Op
from elasdsl.language.policy import Policy
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Apply, Constant, Term

_ROLE = "profile_accepts"
_ODDS = "assumptions.acceptance_odds"
_REMEDY = "To forbid these transplants, write an exclusion: `exclusions ban { forbidden when … }`."


def profile_as_ban(conditions: Conditions) -> Iterator[Diagnostic]:
    """Warn if `profile_accepts` turns a listed candidate away even though their profile accepts every donor.

    A condition that ends when rescue begins is no ban. Nor is one that reads a column of the policy's own
    about the candidate, since that may well be a part of the profile.
    """
    policy = conditions.policy
    profile = [fact for name, fact in policy.scope.facts.items() if name.startswith("profile.")]
    simplify = terms.substitution(ordinary_facts(profile) | {terms.read("offer.rescue"): terms.YES})
    accepts = simplify(policy.role(_ROLE))
    if any(fact in policy.columns and fact.table == "recipients" for fact in terms.facts_read(accepts)):
        return
    # The profile's limits are now thresholds, which the shared conditions do not tell apart.
    finer = Conditions(policy, [accepts])
    if not finer.no(accepts):
        return
    if banned := finer.sets.both(finer.listed, finer.no(accepts)):
        yield Diagnostic(
            "profile-is-no-ban",
            "a profile is no ban: a centre offer or a forced placement can still make such a transplant",
            _likeliest_cause(policy, simplify).name.span,
            _REMEDY,
            details=finer.example(banned),
        )


def _likeliest_cause(policy: Policy, simplify: Callable[[Term], Term]) -> s.Let | s.Function | s.Rule:
    """Return the newest part of the role, and if possible one that the profile alone does not decide."""

    def is_decided_by_profile(part: s.Let | s.Function | s.Rule) -> bool:
        written = part.condition if isinstance(part, s.Rule) else part.value
        term = term_of(written, policy) if written else None
        return term is not None and simplify(term) is terms.YES

    return min(newest_parts(_ROLE, policy), key=is_decided_by_profile)


def odds_as_ban(policy: Policy) -> Iterator[Diagnostic]:
    """Warn if the odds of acceptance are written as 0 for some pairs."""

    @cache
    def can_be_zero(term: Term) -> bool:
        match term:
            case Constant(value=value):
                return value == 0
            case Term(type=t.FLAG):
                return True
            case Apply(op=Op.SELECT | Op.MULTIPLY):  # These are the two branches, or the two factors.
                return any(map(can_be_zero, term.arguments[-2:]))
        return False

    if can_be_zero(policy.role(_ODDS)):
        message = (
            "odds of 0 are no ban: a centre offer or a forced placement can still make such a transplant"
        )
        yield Diagnostic("odds-are-no-ban", message, newest_parts(_ODDS, policy)[0].name.span, _REMEDY)

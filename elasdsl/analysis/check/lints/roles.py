"""These lints look for roles that a policy seems to need but does not define.

A role is a term that the simulator looks up by its name. Without it, the simulator silently uses a default.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from difflib import get_close_matches

from attrs import frozen

from elasdsl.analysis.evaluation.pair import HIGH_URGENCY, format_value
from elasdsl.analysis.sequences import reachable
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.operations import Op
from elasdsl.language.policy import Policy
from elasdsl.language.roles import ROLES
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Apply, Clock, Constant, Term
from elasdsl.models.needs import needs

_OWED = (terms.read("owed"), terms.read("owed_since"))
_SE_EQUIVALENT = terms.read("candidate.exception_equivalent")
_PED_EQUIVALENT = terms.read("candidate.ped_equivalent")
_URGENT_GROUPS = (
    ("high_urgency_tier", "HU", HIGH_URGENCY),
    ("combined_tier", "ACO", terms.read("candidate.aco")),
)


@frozen
class _RoleEvidence:
    """Something in a policy suggests that it needs a role."""

    role: str
    behaviour: str  # This completes the sentence "this policy …".
    node: s.Node
    term_name: str = ""  # The role seems to go by this name, if it has one.


def misspelt_role(policy: Policy) -> Iterator[Diagnostic]:
    """Warn of a term whose name is nearly that of a role that the policy lacks."""
    for name, role in _misspellings(policy).items():
        message = f"`{name}` looks like `{role}`, which this policy does not define"
        hint = f"Correct the name. Without `{role}`, the simulator uses a default."
        yield Diagnostic("misspelt-role", message, _plain_terms(policy)[name].span, hint)


def missing_role(policy: Policy) -> Iterator[Diagnostic]:
    """Warn of a role that the policy lacks, although its rules do what the role is about."""
    for evidence in _evidence_of_missing_roles(policy):
        role, name = evidence.role, evidence.term_name
        default = ROLES[role].default
        assert isinstance(default, Constant)
        value = format_value(default.value, default)
        models = needs().roles.get(role)
        users = f"the simulator and the fitted models of {models} use" if models else "the simulator uses"
        if name:
            hint = f"If you mean `{name}`, write `let {role} = {name}`."
        else:
            hint = f"Define it, or write `let {role} = {value}` if you want that value."
        yield Diagnostic(
            "missing-role",
            f"this policy {evidence.behaviour}, but has no `{role}`, so {users} `{value}` for it",
            evidence.node.span,
            hint,
            details=(f"`{role}`: {ROLES[role].meaning}",),
        )


def terms_meant_as_roles(policy: Policy) -> list[str]:
    """Return the names of the terms that these lints take for a role under another name."""
    return [*_misspellings(policy), *(evidence.term_name for evidence in _evidence_of_missing_roles(policy))]


def _plain_terms(policy: Policy) -> dict[str, s.Name]:
    """Return the name of each `let` and table that is not a role."""
    names = [node.name for node in policy.definitions.in_force if node.kind in ("let", "table")]
    return {name.text: name for name in names if name.text in policy.terms and name.text not in ROLES}


def _undefined_roles(policy: Policy) -> list[str]:
    """Return the roles that a policy lacks, apart from the settings of the process."""
    return [role for role in ROLES if role not in policy.terms and "." not in role]


def _misspellings(policy: Policy) -> dict[str, str]:
    """Return the undefined role that each name resembles, for the names that resemble one."""
    undefined = _undefined_roles(policy)
    return {
        name: role
        for name in _plain_terms(policy)
        for role in get_close_matches(name.lower(), undefined, n=1, cutoff=0.86)
    }


def _evidence_of_missing_roles(policy: Policy) -> list[_RoleEvidence]:
    """Return the first evidence for each role that is missing.

    A role that a reform removes is not missing, unless a new term seems to take its place.
    """
    undefined = set(_undefined_roles(policy)) - set(_misspellings(policy).values())
    if not undefined:
        return []
    removed = {
        edit.target.text
        for edit in policy.definitions.edits
        if edit.action == "remove" and edit.kind in ("let", "table")
    }
    by_role: dict[str, _RoleEvidence] = {}
    for search in (_from_scores, _from_waiting, _from_urgent_tiers, _from_obligations, _from_profiles):
        for evidence in search(policy):
            is_new_term = evidence.term_name and policy.definitions.is_own(evidence.node.span)
            if evidence.role in undefined and (is_new_term or evidence.role not in removed):
                by_role.setdefault(evidence.role, evidence)
    return list(by_role.values())


def _from_scores(policy: Policy) -> Iterator[_RoleEvidence]:
    """Yield the named parts of `match_meld` that give a candidate points for an exception."""
    other_roles = {policy.terms[role] for role in ROLES if role in policy.terms and role != "match_meld"}
    free_parts = set(terms.parts(policy.role("match_meld"))) - other_roles
    about_candidate = {part for part in free_parts if part.stage == _SE_EQUIVALENT.stage}

    def scores_reading(equivalent: Term) -> list[s.Name]:
        names = _terms_reading(policy, t.NUMBER, [equivalent])
        return [name for name in names if policy.terms[name.text] in about_candidate]

    se_scores, ped_scores = scores_reading(_SE_EQUIVALENT), scores_reading(_PED_EQUIVALENT)
    with_lab = [name for name in se_scores if _reads(policy.terms[name.text], [policy.role("lab_meld")])]
    if with_lab and "national_meld" not in policy.terms:
        name = with_lab[-1]
        se_scores.remove(name)
        yield _RoleEvidence("national_meld", "combines the lab score with exceptions", name, name.text)
    for name in se_scores:
        if name not in ped_scores:
            yield _RoleEvidence("exception_meld", "gives points for an SE or NSE", name, name.text)
    for name in ped_scores:
        if terms.facts_read(policy.terms[name.text]) == [_PED_EQUIVALENT.fact]:
            yield _RoleEvidence("ped_meld", "gives points for a PED exception", name, name.text)


def _from_waiting(policy: Policy) -> Iterator[_RoleEvidence]:
    """Yield the keys that sort by a duration on a clock."""
    for key in (key.syntax for key in policy.keys if key.syntax.order):
        term = policy.scope.term(key.value)
        if term.type == t.DURATION and any(isinstance(part, Clock) for part in terms.parts(term)):
            name = _plain_terms(policy).get(key.value.text) if isinstance(key.value, s.Name) else None
            yield _RoleEvidence("waiting", "ranks by waiting time", name or key, name.text if name else "")


def _from_urgent_tiers(policy: Policy) -> Iterator[_RoleEvidence]:
    """Yield the terms that pick out the tiers for urgent candidates, and then those tiers themselves."""
    rules = policy.rules("tiers")
    tier = policy.terms["tier"]
    # A policy that never says how offers are made gets no warning for the tier alone.
    model_roles = map(policy.role, needs().roles)
    describes_offers = any(term.type == t.FLAG and not terms.is_fixed(term) for term in model_roles)

    def tiers_picked_by(flag: s.Name) -> set[str]:
        return {
            rule.name
            for rule in rules
            if terms.substitution({tier: terms.constant(rule.name, t.TIER)})(policy.terms[flag.text])
            is terms.YES
        }

    for role, label, is_urgent in _URGENT_GROUPS:
        if_not_urgent = terms.substitution({is_urgent: terms.NO})
        urgent_rules = [
            rule
            for rule in rules
            if _reads(rule.condition, [is_urgent]) and _is_no_in_every_branch(if_not_urgent(rule.condition))
        ]
        if not urgent_rules:
            continue
        behaviour = f"has a tier for {label} candidates"
        for name in _terms_reading(policy, t.FLAG, [tier]):
            if tiers_picked_by(name) == {rule.name for rule in urgent_rules}:
                yield _RoleEvidence(role, behaviour, name, name.text)
        if describes_offers:
            yield _RoleEvidence(role, behaviour, urgent_rules[0].syntax.name)


def _from_obligations(policy: Policy) -> Iterator[_RoleEvidence]:
    """Yield the flags that read obligations, and then the first rule or key that does."""
    rules = [*policy.rules("tiers"), *policy.rules("layers")]
    users: list[s.Node] = [rule.syntax.name for rule in rules if _reads(rule.condition, _OWED)]
    users += [key.syntax for key in policy.keys if any(_reads(term, _OWED) for term in key.ascending)]
    if not users:
        return
    behaviour = "gives priority to candidates who are owed a liver"
    flags = [name for name in _terms_reading(policy, t.FLAG, _OWED) if policy.definitions.is_own(name.span)]
    readers = Counter(name for node in policy.definitions.in_force for name in policy.scope.names_read(node))
    for flag in sorted(flags, key=lambda flag: -readers[flag.text]):
        # Many rules ask whether an obligation applies, but only the simulator asks whether one arises.
        role = "obligation_applies" if readers[flag.text] else "obligation_arises"
        yield _RoleEvidence(role, behaviour, flag, flag.text)
    for role in ("obligation_applies", "obligation_arises"):
        yield _RoleEvidence(role, behaviour, users[0])


def _from_profiles(policy: Policy) -> Iterator[_RoleEvidence]:
    """Yield the most complete flag that reads donor profiles, unless it already shapes the match list."""
    profile = [terms.read(fact) for name, fact in policy.scope.facts.items() if name.startswith("profile.")]
    keys = [term for key in (*policy.keys, *policy.rescue_keys) for term in key.ascending]
    shaping_the_list = terms.parts(policy.listed, *policy.center_offers.values(), *keys)
    flags = _terms_reading(policy, t.FLAG, profile)
    if flags and policy.terms[flags[-1].text] not in shaping_the_list:
        yield _RoleEvidence("profile_accepts", "reads donor profiles", flags[-1], flags[-1].text)


def _terms_reading(policy: Policy, type_: t.Type, wanted: Sequence[Term]) -> list[s.Name]:
    """Return the names of the plain terms of a type that read any of the wanted terms, the simplest first."""
    names = [
        name
        for name in _plain_terms(policy).values()
        if policy.terms[name.text].type == type_ and _reads(policy.terms[name.text], wanted)
    ]
    return sorted(names, key=lambda name: policy.terms[name.text].depth)


def _reads(term: Term, wanted: Sequence[Term]) -> bool:
    return not set(wanted).isdisjoint(terms.parts(term))


def _is_no_in_every_branch(condition: Term) -> bool:
    def branches(term: Term) -> Sequence[Term]:
        return term.arguments[1:] if isinstance(term, Apply) and term.op == Op.SELECT else ()

    return all(branches(term) or term is terms.NO for term in reachable([condition], branches))

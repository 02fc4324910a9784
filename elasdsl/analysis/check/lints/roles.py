"""Roles that a policy seems to need but does not define, so that the simulator uses a default."""

from collections import Counter
from collections.abc import Iterator, Sequence
from difflib import get_close_matches

from attrs import frozen

from elasdsl.analysis.pair import shown
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.operations import Op
from elasdsl.language.policy import Policy
from elasdsl.language.roles import ROLES
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Apply, Clock, Constant, Term
from elasdsl.models.needs import needs

_HU = terms.equal(terms.read("candidate.status"), terms.constant("HU", t.STATUS))
_OWED = (terms.read("owed"), terms.read("owed_since"))
_SE, _PED = terms.read("candidate.exception_equivalent"), terms.read("candidate.ped_equivalent")
_URGENCY = {"high_urgency_tier": _HU, "combined_tier": terms.read("candidate.aco")}


@frozen
class _Evidence:
    """Evidence that a policy needs a role."""

    idea: str  # completes "this policy …"
    at: s.Node
    term: str = ""  # the name that it seems to go by


def misspelt_role(policy: Policy) -> Iterator[Diagnostic]:
    for name, role in _misspelt(policy).items():
        message = f"`{name}` looks like `{role}`, which this policy does not define"
        hint = f"Correct the name. Without `{role}`, the simulator uses a default."
        yield Diagnostic("misspelt-role", message, _named(policy)[name].span, hint)


def missing_role(policy: Policy) -> Iterator[Diagnostic]:
    for role, sign in _evidence(policy).items():
        default = ROLES[role].default
        assert isinstance(default, Constant)
        value, models = shown(default.value, default), needs().roles.get(role)
        takers = f"the simulator and the fitted models of {models} use" if models else "the simulator uses"
        yield Diagnostic(
            "missing-role",
            f"this policy {sign.idea}, but has no `{role}`, so {takers} `{value}` for it",
            sign.at.span,
            f"If you mean `{sign.term}`, write `let {role} = {sign.term}`."
            if sign.term
            else f"Define it, or write `let {role} = {value}` if you want that value.",
            details=(f"`{role}`: {ROLES[role].meaning}",),
        )


def meant_for_roles(policy: Policy) -> list[str]:
    """The terms that these lints take for a role under another name."""
    return [*_misspelt(policy), *(sign.term for sign in _evidence(policy).values())]


def _named(policy: Policy) -> dict[str, s.Name]:
    """The terms that are no role."""
    names = [node.name for node in policy.definitions.in_force if node.kind in ("let", "table")]
    return {name.text: name for name in names if name.text in policy.terms and name.text not in ROLES}


def _misspelt(policy: Policy) -> dict[str, str]:
    lacking = [role for role in ROLES if role not in policy.terms and "." not in role]
    nearest = {name: get_close_matches(name.lower(), lacking, n=1, cutoff=0.86) for name in _named(policy)}
    return {name: roles[0] for name, roles in nearest.items() if roles}


def _evidence(policy: Policy) -> dict[str, _Evidence]:
    """By role. To remove a role is to mean it, unless a term of the policy's own seems to take its place."""
    if not (lacking := ROLES.keys() - policy.terms.keys() - set(_misspelt(policy).values())):
        return {}
    edits = policy.definitions.edits
    removed = {it.target.text for it in edits if it.action == "remove" and it.kind in ("let", "table")}
    signs: dict[str, _Evidence] = {}
    for find in (_of_scores, _of_waiting, _of_urgency, _of_obligations, _of_profiles):
        for role, sign in find(policy):
            is_new = sign.term and policy.definitions.is_own(sign.at.span)
            if role in lacking and (is_new or role not in removed):
                signs.setdefault(role, sign)
    return signs


def _reading(policy: Policy, type_: t.Type, *wanted: Term) -> list[s.Name]:
    """The terms of a type that read one of these: the simplest first."""
    found = [
        name
        for name in _named(policy).values()
        if policy.terms[name.text].type == type_ and _reads(policy.terms[name.text], wanted)
    ]
    return sorted(found, key=lambda name: policy.terms[name.text].depth)


def _reads(term: Term, wanted: Sequence[Term]) -> bool:
    return not set(wanted).isdisjoint(terms.parts(term))


def _never(condition: Term) -> bool:
    def is_choice(part: Term) -> bool:
        return isinstance(part, Apply) and part.op == Op.SELECT

    seen, pending = set(), [condition]
    while pending:
        if (part := pending.pop()) not in seen:
            seen.add(part)
            pending += part.arguments[1:] if is_choice(part) else ()
    return all(part is terms.NO or is_choice(part) for part in seen)


def _of_scores(policy: Policy) -> Iterator[tuple[str, _Evidence]]:
    """A named part of `match_meld` that is a candidate's own."""
    within = set(terms.parts(policy.role("match_meld")))
    taken = {policy.terms[role] for role in ROLES if role in policy.terms and role != "match_meld"}

    def scores(*wanted: Term) -> list[s.Name]:
        found = [(name, policy.terms[name.text]) for name in _reading(policy, t.NUMBER, *wanted)]
        return [name for name, it in found if it in within - taken and it.stage == _SE.stage]

    of_se, of_ped = scores(_SE), scores(_PED)
    national = [name for name in of_se if _reads(policy.terms[name.text], [policy.role("lab_meld")])][-1:]
    if "national_meld" not in policy.terms:
        of_se = [name for name in of_se if name not in national]
    only_ped = [name for name in of_ped if terms.facts_read(policy.terms[name.text]) == [_PED.fact]]
    for role, idea, names in (
        ("national_meld", "combines the lab score with exceptions", national),
        ("exception_meld", "gives points for an SE or NSE", [name for name in of_se if name not in of_ped]),
        ("ped_meld", "gives points for a PED exception", only_ped),
    ):
        yield from ((role, _Evidence(idea, name, name.text)) for name in names)


def _of_waiting(policy: Policy) -> Iterator[tuple[str, _Evidence]]:
    for key in (key.syntax for key in policy.keys if key.syntax.order):
        term = policy.scope.term(key.value)
        if term.type == t.DURATION and any(isinstance(part, Clock) for part in terms.parts(term)):
            name = _named(policy).get(key.value.text) if isinstance(key.value, s.Name) else None
            yield "waiting", _Evidence("ranks by waiting time", name or key, name.text if name else "")


def _of_urgency(policy: Policy) -> Iterator[tuple[str, _Evidence]]:
    """A tier for urgent candidates. A policy that never says how offers are made gets no warning."""
    rules = policy.rules("tiers")
    tier = policy.terms["tier"]
    in_detail = any(it.type == t.FLAG and not terms.is_fixed(it) for it in map(policy.role, needs().roles))
    for role, status in _URGENCY.items():
        without = terms.substitution({status: terms.NO})
        urgent = [
            rule for rule in rules if _reads(rule.condition, [status]) and _never(without(rule.condition))
        ]
        idea = f"has a tier for {'HU' if status is _HU else 'ACO'} candidates"
        for name in _reading(policy, t.FLAG, tier):
            holds = {
                rule.name
                for rule in rules
                if terms.substitution({tier: terms.constant(rule.name, t.TIER)})(policy.terms[name.text])
                is terms.YES
            }
            if urgent and holds == {rule.name for rule in urgent}:
                yield role, _Evidence(idea, name, name.text)
        if urgent and in_detail:
            yield role, _Evidence(idea, urgent[0].syntax.name)


def _of_obligations(policy: Policy) -> Iterator[tuple[str, _Evidence]]:
    rules = [*policy.rules("tiers"), *policy.rules("layers")]
    users: list[s.Node] = [rule.syntax.name for rule in rules if _reads(rule.condition, _OWED)]
    users += [key.syntax for key in policy.keys if any(_reads(term, _OWED) for term in key.ascending)]
    if not users:
        return
    idea = "gives priority to candidates who are owed a liver"
    flags = [name for name in _reading(policy, t.FLAG, *_OWED) if policy.definitions.is_own(name.span)]
    readers = Counter(name for node in policy.definitions.in_force for name in policy.scope.names_read(node))
    # Many rules ask whether an obligation applies, but only the simulator whether one arises.
    for name in sorted(flags, key=lambda name: -readers[name.text]):
        yield (
            "obligation_applies" if readers[name.text] else "obligation_arises",
            _Evidence(idea, name, name.text),
        )
    for role in ("obligation_applies", "obligation_arises"):
        yield role, _Evidence(idea, users[0])


def _of_profiles(policy: Policy) -> Iterator[tuple[str, _Evidence]]:
    """Profiles that shape the list itself need no role."""
    profile = [terms.read(fact) for name, fact in policy.scope.facts.items() if name.startswith("profile.")]
    keys = [term for key in (*policy.keys, *policy.rescue_keys) for term in key.ascending]
    in_use = set(terms.parts(policy.listed, *policy.center_offers.values(), *keys))
    for name in _reading(policy, t.FLAG, *profile)[-1:]:
        if policy.terms[name.text] not in in_use:
            yield "profile_accepts", _Evidence("reads donor profiles", name, name.text)

"""What is allowed, but probably not meant. Each lint is a function, and all stand in the lists at the end."""

from collections.abc import Callable, Iterable, Iterator
from difflib import get_close_matches
from math import floor, inf, isfinite

from elasdsl.analysis import reachability
from elasdsl.analysis.bounds import highest
from elasdsl.analysis.cases import Cases
from elasdsl.analysis.conditions import Conditions
from elasdsl.analysis.diagram import TooIntricateError
from elasdsl.analysis.tables import figure
from elasdsl.language import syntax as s
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.exceptions import ExceptionRule
from elasdsl.language.facts import Stage
from elasdsl.language.operations import Op
from elasdsl.language.policy import Policy
from elasdsl.language.roles import ROLES

_NAMED = ("let", "table", "column")


def no_tie_break(policy: Policy) -> Iterator[Diagnostic]:
    """Of all facts, only the moment of listing tells any two candidates apart."""
    listing = terms.read("candidate.listing_date")
    for key in policy.keys:
        for term in key.ascending:
            if listing in terms.parts(term, inside=_keeps_apart):
                return
    message, hint = "this ranking can leave candidates tied", "End it with `earliest candidate.listing_date`."
    yield Diagnostic("no-tie-break", message, policy.keys[-1].syntax.span, hint)


def _keeps_apart(term: terms.Term) -> bool:
    return isinstance(term, terms.Apply) and term.op in (Op.ADD, Op.SUBTRACT, Op.MULTIPLY, Op.DIVIDE)


def unranked(policy: Policy) -> Iterator[Diagnostic]:
    rank = next(rank for rank in policy.definitions.of(s.Rank) if not rank.name.text)
    keys = [key.value.text if isinstance(key.value, s.Name) else "" for key in rank.keys]
    for name in ("tier", "layer"):
        # A key of the writer's own, such as `tier == elective last`, may do the same job.
        heeded = name in keys or any(name in policy.scope.names_read(key) for key in rank.keys)
        if not heeded and any(
            len(block.rules) > 1 or block.rules[0].then for block in policy.blocks[f"{name}s"]
        ):
            hint = f"Add the key `{name}`. Without it, their order has no effect."
            yield Diagnostic("unranked", f"this ranking ignores the {name}s", rank.name.span, hint)
    if "tier" in keys and "layer" in keys[: keys.index("tier")] and policy.blocks["layers"]:
        span = rank.keys[keys.index("layer")].span
        yield Diagnostic(
            "unranked", "layers are ranked above tiers", span, "They divide a tier: write `tier, layer`."
        )


def tier_twice(policy: Policy) -> Iterator[Diagnostic]:
    """Blocks that tell candidates apart meet on one list, where a name that they share is two tiers."""
    blocks = policy.blocks["tiers"]
    for position, block in enumerate(blocks):
        later = {rule.name: rule for other in reversed(blocks[position + 1 :]) for rule in other.rules}
        twin = next((later[rule.name] for rule in reversed(block.rules) if rule.name in later), None)
        if twin and block.condition.stage not in Stage.OFFER:
            yield Diagnostic(
                "tier-twice",
                f"the `{twin.name}` tier of `{block.name}` goes before every tier of a later block",
                block.syntax.name.span,
                "Its `when` is about the candidate. To add to the usual order instead, write `insert tier`.",
                (("this is another tier, despite its name", twin.syntax.name.span),),
            )


def idle_key(policy: Policy) -> Iterator[Diagnostic]:
    """A key that decides nothing. A reform may switch an inherited one off by making its term `no`."""
    layers = [rule for block in policy.blocks["layers"] for rule in block.rules]
    rankings = [[key.syntax for key in keys] for keys in (policy.keys, policy.rescue_keys)]
    for keys in (*rankings, *dict.fromkeys(rule.syntax.then for rule in layers)):
        earlier: dict[terms.Term, s.Key] = {}
        for key in (key for key in keys if key.order):
            term = policy.scope.term(key.value)
            first = earlier.setdefault(term, key)
            if first is not key:
                message, related = "an earlier key sorts by the same value", (("this one", first.span),)
                yield Diagnostic("idle-key", message, key.span, "Keep one, or write `replace key`.", related)
            elif term.stage in Stage.OFFER and policy.definitions.is_own(key.span):
                message = "this key is the same for everyone on a list"
                yield Diagnostic("idle-key", message, key.span, "Let it say something of the candidate too.")


def unused(policy: Policy) -> Iterator[Diagnostic]:
    """Only the policy's own, and of a chain of them only the end."""
    definitions, names_read = policy.definitions, policy.scope.names_read
    named = {node.name.text: node for node in definitions.in_force if node.kind in _NAMED}
    reads = {name: names_read(node) for name, node in named.items()}
    others = [node for node in definitions.in_force if node.kind not in (*_NAMED, "country", "exception")]
    used = set(ROLES).union(*map(names_read, [*others, *definitions.exception_steps]))
    tried = [
        part for expect in definitions.expects if definitions.is_own(expect.span) for part in s.walk(expect)
    ]
    used |= {part.text for part in tried if isinstance(part, s.Name)}
    pending = list(used)
    while pending:
        new = reads.get(pending.pop(), set()) - used
        used |= new
        pending += new
    idle = {name: node for name, node in named.items() if name not in used and definitions.is_own(node.span)}
    read_by_idle = set().union(*(reads[name] for name in idle))
    for name, node in idle.items():
        if name not in read_by_idle and not _role_meant(name, policy):
            like = get_close_matches(name, sorted(used & set(named)), n=1, cutoff=0.85)
            hint = (
                f"To change `{like[0]}`, write `replace let {like[0]}`." if like else "Use it, or remove it."
            )
            yield Diagnostic("unused", f"nothing reads `{name}`, so it has no effect", node.name.span, hint)


def misspelt_role(policy: Policy) -> Iterator[Diagnostic]:
    for node in policy.definitions.in_force:
        if node.kind in ("let", "table") and (role := _role_meant(node.name.text, policy)):
            message = f"`{node.name.text}` looks like `{role}`, which this policy does not define"
            hint = f"The simulator asks for `{role}`, and takes a default without it. Correct the name."
            yield Diagnostic("misspelt-role", message, node.name.span, hint)


def _role_meant(name: str, policy: Policy) -> str | None:
    lacking = [role for role in ROLES if role not in policy.terms and name not in ROLES]
    return next(iter(get_close_matches(name.lower(), lacking, n=1, cutoff=0.86)), None)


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
            f"but lab values at most {figure(round(lab, 1))}",
            curve.name.span if curve else rule.span(),
            "Their holders would pass the sickest. A new score needs its own curve: `replace curve`.",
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
    policy, top = cases.policy, rule.limit if rule.step or rule.successor != "none" else rule.start
    score = score or policy.terms.get(rule.role)
    if score is None and policy.curve and not rule.bonus:
        score = policy.curve.meld_for(terms.constant(top, t.PERCENT))
    points = cases.holder(rule, top).value(score) if score else None
    return -inf if points is None else float(points)


LINTS: tuple[Callable[[Policy], Iterable[Diagnostic]], ...] = (
    no_tie_break,
    unranked,
    tier_twice,
    idle_key,
    unused,
    misspelt_role,
    idle_amendment,
    exception_above_lab,
)

# These share one budget, so the gravest comes first.
CONDITION_LINTS: tuple[Callable[[Conditions], Iterable[Diagnostic]], ...] = (
    reachability.abo_incompatible,
    reachability.uncovered,
    reachability.dead_rules,
)


def lint(policy: Policy) -> Iterator[Diagnostic]:
    for find in LINTS:
        yield from find(policy)
    try:
        conditions = Conditions(policy)
        for find_in in CONDITION_LINTS:
            yield from find_in(conditions)
    except TooIntricateError:
        message = "the conditions are too intricate to check in full"
        hint = "There may be rules that never match, uncovered pairs, or incompatible blood groups."
        yield Diagnostic("gave-up", message, policy.definitions.header.span, hint)

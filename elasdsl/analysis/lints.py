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
    rank = next(rank for rank in policy.outline.of(s.Rank) if not rank.name.text)
    keys = [key.value.text if isinstance(key.value, s.Name) else "" for key in rank.keys]
    for name in ("tier", "layer"):
        # A key of the writer's own, such as `tier == elective last`, may do the same job.
        heeded = name in keys or any(name in _names(key) for key in rank.keys)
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


def unused(policy: Policy) -> Iterator[Diagnostic]:
    """Only the policy's own, and of a chain of them only the end."""
    outline = policy.outline
    named = {node.name.text: node for node in outline.definitions if node.kind in _NAMED}
    reads = {name: _names(node) for name, node in named.items()}
    others = [node for node in outline.definitions if node.kind not in (*_NAMED, "country", "exception")]
    used = set(ROLES).union(*map(_names, [*others, *outline.exception_steps]))
    tried = [part for expect in outline.expects if outline.is_own(expect.span) for part in s.walk(expect)]
    used |= {part.text for part in tried if isinstance(part, s.Name)}
    pending = list(used)
    while pending:
        new = reads.get(pending.pop(), set()) - used
        used |= new
        pending += new
    idle = {name: node for name, node in named.items() if name not in used and outline.is_own(node.span)}
    read_by_idle = set().union(*(reads[name] for name in idle))
    for name, node in idle.items():
        if name not in read_by_idle and not _role_meant(name, policy):
            like = get_close_matches(name, sorted(used & set(named)), n=1, cutoff=0.85)
            hint = (
                f"To change `{like[0]}`, write `replace let {like[0]}`." if like else "Use it, or remove it."
            )
            yield Diagnostic("unused", f"nothing reads `{name}`, so it has no effect", node.name.span, hint)


def _names(node: s.Node) -> set[str]:
    """The names that a node's expressions read, leaving out those that it gives."""
    if isinstance(node, s.Name):
        return {node.text}
    own = None if isinstance(node, s.Expression) else getattr(node, "name", None)
    return set().union(*[_names(child) for child in s.children(node) if child is not own])


def misspelt_role(policy: Policy) -> Iterator[Diagnostic]:
    for node in policy.outline.definitions:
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
    if not policy.curve or (lab := highest(policy.role("lab_meld"))) + 0.5 > policy.curve.top:
        return
    cases = Cases(policy)
    best = max(
        ((_most_points(rule, cases), rule) for rule in policy.exceptions.rules),
        key=lambda pair: pair[0],
        default=None,
    )
    if best and isfinite(lab) and best[0] + 0.5 >= floor(lab + 0.5) + 1:  # once both are rounded
        points, rule = best
        yield Diagnostic(
            "exception-above-lab",
            f"exceptions can give {figure(points)} points, but lab values at most {figure(round(lab, 1))}",
            policy.outline.of(s.Curve)[0].name.span,
            "Their holders would pass the sickest. A new score needs its own curve: `replace curve`.",
            details=(f"for example `{rule.name}` in {rule.country}",),
        )


def _most_points(rule: ExceptionRule, cases: Cases) -> float:
    """At the top of its ladder: by the curve, unless the policy's own terms hold it lower."""
    policy, top = cases.policy, rule.limit if rule.step or rule.successor != "none" else rule.start
    pair = cases.holder(rule, top)
    roles = ["ped_meld" if rule.kind == "PED" else "exception_meld", "national_meld"]
    scores = [policy.terms[role] for role in roles if role in policy.terms]
    if policy.curve and not rule.bonus:
        scores.append(policy.curve.meld_for(terms.constant(top, t.PERCENT)))
    return min((float(value) for score in scores if (value := pair.value(score)) is not None), default=-inf)


LINTS: tuple[Callable[[Policy], Iterable[Diagnostic]], ...] = (
    no_tie_break,
    unranked,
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
        yield Diagnostic("gave-up", message, policy.outline.header.span, hint)

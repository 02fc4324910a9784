"""Rules that nobody reaches, and pairs that reach no rule."""

from collections.abc import Iterator, Sequence
from functools import reduce

from elasdsl.analysis.conditions import Conditions
from elasdsl.analysis.diagram import EMPTY, Set
from elasdsl.analysis.pair import ACTIVE
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import MOST_POINTED_AT, Diagnostic
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.ranking import Block, Rule, any_rule
from elasdsl.language.roles import ROLES
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Constant, read

Taken = list[tuple[Block | Rule, Set]]  # who took which pairs


def abo_incompatible(conditions: Conditions) -> Iterator[Diagnostic]:
    """A liver must have no antigen that its recipient lacks."""
    sets, policy = conditions.sets, conditions.policy
    donors, candidates = (conditions.cases(read(f"{who}.blood_group")) for who in ("donor", "candidate"))
    clashes = [
        sets.both(donor, candidate)
        for given, donor in donors.items()
        for own, candidate in candidates.items()
        if set(str(given)) - {"O"} - set(str(own))
    ]
    if where := sets.both(listed(conditions), reduce(sets.either, clashes)):
        rules = policy.rules("exclusions")
        guards = [rule for rule in rules if read("donor.blood_group") in terms.parts(rule.condition)]
        yield Diagnostic(
            "abo-incompatible",
            "a candidate of an incompatible blood group can be listed",
            (guards[0].syntax.name if guards else policy.definitions.header).span,
            "An exclusion must cover every such pair.",
            details=_example(conditions, where),
        )


def dead_rules(conditions: Conditions) -> Iterator[Diagnostic]:
    """Blocks and rules that can never match, or that earlier ones shadow."""
    sets, policy = conditions.sets, conditions.policy
    reached = conditions.cases(policy.terms["tier"])
    for kind, blocks in policy.blocks.items():
        everyone = left = _asked(conditions, kind)
        earlier: Taken = []
        for block in blocks if everyone else ():
            fits = sets.both(everyone, conditions.yes(block.condition))
            entered = sets.both(left, fits)
            if entered:
                yield from _dead_in_block(conditions, block, entered, fits, earlier)
            elif not block.tiers or any(
                sets.both(everyone, reached.get(name, EMPTY)) for name in block.tiers
            ):
                yield _dead(conditions, block, f"the block `{block.name}`", fits, earlier)
            if kind in ("tiers", "layers"):  # of these, only the first block that fits is used
                earlier.append((block, entered))
                left = sets.both(left, conditions.no(block.condition))
            elif kind == "exclusions":  # nobody is excluded twice
                earlier += [
                    (rule, sets.both(entered, conditions.yes(rule.condition))) for rule in block.rules
                ]
                left = sets.both(left, conditions.no(any_rule([block])))


def _dead_in_block(
    conditions: Conditions, block: Block, entered: Set, fits: Set, before: Taken
) -> Iterator[Diagnostic]:
    sets, kind, left, above = conditions.sets, block.syntax.kind, entered, Taken()
    for rule in block.rules:
        holds = conditions.yes(rule.condition)
        taken = sets.both(left, holds)
        if not taken and not _is_switched_off(rule, conditions.policy):
            what = f"the {s.RULE_WORDS[kind]} `{rule.name}` of `{block.name}`"
            # If its own block's rules are to blame, earlier blocks are beside the point.
            earlier = above if sets.both(entered, holds) else before
            yield _dead(conditions, rule, what, sets.both(fits, holds), earlier)
        if kind != "offers":  # a candidate can be in several
            above.append((rule, taken))
            left = sets.both(left, conditions.no(rule.condition))


def _is_switched_off(rule: Rule, policy: Policy) -> bool:
    """A role such as `obligation_applies` is there to be replaced, along with the rules that ask it."""
    generation = policy.definitions.generation
    switches = {
        name for name in policy.scope.names_read(rule.syntax) if name in ROLES and ROLES[name].type == t.FLAG
    }
    replaced = [
        it for it in policy.definitions.in_force if it.kind in ("let", "table") and it.name.text in switches
    ]
    return any(generation(it.span) < generation(rule.syntax.span) for it in replaced)


def _dead(conditions: Conditions, dead: Block | Rule, what: str, fits: Set, earlier: Taken) -> Diagnostic:
    span = dead.syntax.name.span
    takers = [taker for taker, taken in earlier if conditions.sets.both(taken, fits)]
    if takers:
        related = tuple(("this matches first", taker.syntax.name.span) for taker in takers[:MOST_POINTED_AT])
        hint = "The first match wins. Put the more specific one first, or remove this one."
        return Diagnostic("shadowed", f"{what} is never reached", span, hint, related)
    if not conditions.sets.both(conditions.possible, conditions.yes(dead.condition)):
        hint = "No donor and candidate can meet its condition."
    elif not conditions.sets.both(listed(conditions), conditions.yes(dead.condition)):
        hint = "Its condition matches only candidates who are not listed."
    else:
        hint = "Its condition contradicts the condition of its block."
    return Diagnostic("never-matches", f"{what} can never match", span, hint)


def dead_grants(conditions: Conditions) -> Iterator[Diagnostic]:
    policy, country = conditions.policy, conditions.cases(read("candidate.country"))
    for grant in policy.grants:
        having = [rule.country for rule in policy.exceptions.rules if rule.name == grant.exception]
        there = reduce(conditions.sets.either, (country.get(name, EMPTY) for name in having), EMPTY)
        if not conditions.sets.both(there, conditions.yes(grant.condition)):
            hint = (
                f"The exception exists only in {', '.join(having)}."
                if having
                else "The exception has been removed."
            )
            yield Diagnostic("never-matches", "this grant can never match", grant.syntax.name.span, hint)


def uncovered(conditions: Conditions) -> Iterator[Diagnostic]:
    """Listed candidates who have no tier or no layer, and tables that are asked for a row they lack."""
    sets, policy = conditions.sets, conditions.policy
    everyone, tier = listed(conditions), conditions.cases(policy.terms["tier"])
    divided = [tier.get(name, EMPTY) for block in policy.blocks["layers"] for name in block.tiers]
    for kind, asked in (
        ("tiers", everyone),
        ("layers", sets.both(everyone, reduce(sets.either, divided, EMPTY))),
    ):
        for block, where in _gaps(conditions, policy.blocks[kind], asked):
            yield _gap(conditions, s.RULE_WORDS[kind], block, policy.blocks[kind], where)
    for table in policy.blocks["table"]:
        for block, where in _gaps(conditions, [table], _asked(conditions, "exclusions")):
            if where := sets.both(where, _without_value(conditions, table)):
                yield _gap(conditions, "row", block, [table], where)


def _gaps(conditions: Conditions, blocks: Sequence[Block], left: Set) -> Iterator[tuple[Block | None, Set]]:
    """Pairs that enter a block and fit none of its rules, and lastly those that enter no block."""
    sets = conditions.sets
    for block in blocks:
        entered = sets.both(left, conditions.yes(block.condition))
        refusals = [conditions.no(rule.condition) for rule in block.rules]
        if all(refusals) and (where := reduce(sets.both, refusals, entered)):
            yield block, where
        left = sets.both(left, conditions.no(block.condition))
    if left:
        yield None, left


def _without_value(conditions: Conditions, table: Block) -> Set:
    """Where a term that the simulator asks for, and that reads this table, has no value."""
    sets, policy, stuck = conditions.sets, conditions.policy, EMPTY
    asked = [*policy.sort_terms, *policy.center_offers.values()]
    for term in (policy.listed, *asked, *map(policy.role, ROLES)):
        if policy.terms[table.name] in terms.parts(term):
            where = sets.complement(conditions.defined(term))
            stuck = sets.either(
                stuck, where if term is policy.listed else sets.both(where, listed(conditions))
            )
    return stuck


def _gap(
    conditions: Conditions, noun: str, block: Block | None, blocks: Sequence[Block], where: Set
) -> Diagnostic:
    if block:
        message, hint = (
            f"some candidates match no {noun} of `{block.name}`",
            "End it with an `otherwise` rule.",
        )
    else:
        message, hint = (
            f"some candidates get no {noun}, because no block matches them",
            "Add a block for them, or widen a `when`.",
        )
    span = (block or blocks[-1]).syntax.name.span
    return Diagnostic("uncovered", message, span, hint, details=_example(conditions, where))


def listed(conditions: Conditions) -> Set:
    return conditions.sets.both(_asked(conditions, "exclusions"), conditions.yes(conditions.policy.listed))


def _asked(conditions: Conditions, kind: str) -> Set:
    """The pairs for which a kind of block is worked out."""
    if kind == "table":
        return conditions.possible
    policy = conditions.policy
    places = [
        policy.terms[name] for name in ("tier", "layer") if not isinstance(policy.terms[name], Constant)
    ]
    if kind == "exclusions" or not set(places).isdisjoint(terms.parts(policy.listed)):
        return conditions.sets.both(conditions.possible, conditions.yes(ACTIVE))
    return listed(conditions)


def _example(conditions: Conditions, where: Set) -> tuple[str, ...]:
    facts = conditions.example(where)
    return ("for example when", *(f"  {fact}" for fact in facts)) if facts else ()

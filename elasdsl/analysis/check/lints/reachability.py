"""These lints look for rules that no pair reaches, and for pairs that reach no rule."""

from collections.abc import Iterator, Sequence
from functools import reduce

from elasdsl.analysis.reasoning.conditions import Conditions
from elasdsl.analysis.reasoning.diagram import EMPTY, CaseSet
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import MOST_POINTED_AT, Diagnostic
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.ranking import Block, Rule, any_rule
from elasdsl.language.roles import ROLES
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Constant, Value, read

EarlierMatches = list[tuple[Block | Rule, CaseSet]]  # Each block or rule comes with the cases that it took.


def abo_incompatible(conditions: Conditions) -> Iterator[Diagnostic]:
    """Warn if a candidate can be listed for a liver of an incompatible blood group."""
    sets, policy = conditions.sets, conditions.policy
    donor_group = read("donor.blood_group")
    donors = conditions.cases(donor_group)
    candidates = conditions.cases(read("candidate.blood_group"))
    incompatible = [
        sets.both(donors[donor], candidates[candidate])
        for donor in donors
        for candidate in candidates
        if not _antigens(donor) <= _antigens(candidate)
    ]
    if cases := sets.both(conditions.listed, sets.union(incompatible)):
        guards = [rule for rule in policy.rules("exclusions") if donor_group in terms.parts(rule.condition)]
        yield Diagnostic(
            "abo-incompatible",
            "a candidate of an incompatible blood group can be listed",
            guards[0].syntax.name.span if guards else policy.definitions.header.span,
            "An exclusion must cover every such pair.",
            details=conditions.example(cases),
        )


def _antigens(blood_group: Value) -> set[str]:
    return set(str(blood_group)) - {"O"}


def dead_rules(conditions: Conditions) -> Iterator[Diagnostic]:
    """Warn of a block or rule that can never match, or that earlier ones shadow."""
    sets, policy = conditions.sets, conditions.policy
    for kind, blocks in policy.blocks.items():
        asked = _cases_asked(conditions, kind)
        if asked == EMPTY:
            continue
        remaining = asked
        earlier: EarlierMatches = []
        for block in blocks:
            matching = conditions.narrow(asked, block.condition)
            entering = sets.both(remaining, matching)
            if entering:
                yield from _dead_rules_in_block(conditions, block, entering, matching, earlier)
            # If the tiers that a block of layers divides are dead, the warning about those is enough.
            elif not block.tiers or sets.both(asked, conditions.among(policy.terms["tier"], block.tiers)):
                yield _dead_warning(conditions, block, f"the block `{block.name}`", matching, earlier)
            if kind in ("tiers", "layers"):  # Only the first of these blocks that matches is used.
                earlier.append((block, entering))
                remaining = sets.both(remaining, conditions.no(block.condition))
            elif kind == "exclusions":  # Nobody is excluded twice.
                earlier += [(rule, conditions.narrow(entering, rule.condition)) for rule in block.rules]
                remaining = sets.both(remaining, conditions.no(any_rule([block])))


def _dead_rules_in_block(
    conditions: Conditions, block: Block, entering: CaseSet, matching: CaseSet, before_block: EarlierMatches
) -> Iterator[Diagnostic]:
    """Yield a warning for each dead rule. Of the cases `matching` the block, only those `entering` get in."""
    kind = block.syntax.kind
    remaining = entering
    in_block: EarlierMatches = []
    for rule in block.rules:
        taken = conditions.narrow(remaining, rule.condition)
        if taken == EMPTY and not _is_switched_off(rule, conditions.policy):
            label = f"the {s.RULE_WORDS[kind]} `{rule.name}` of `{block.name}`"
            # If the rules of its own block shadow it, earlier blocks are beside the point.
            earlier = in_block if conditions.narrow(entering, rule.condition) else before_block
            yield _dead_warning(conditions, rule, label, conditions.narrow(matching, rule.condition), earlier)
        if kind != "offers":  # A candidate can be in several centre offers.
            in_block.append((rule, taken))
            remaining = conditions.sets.both(remaining, conditions.no(rule.condition))


def _is_switched_off(rule: Rule, policy: Policy) -> bool:
    """Return whether a later reform has replaced a yes-or-no role that the rule reads.

    A role such as `obligation_applies` is there to switch off the rules that read it.
    """
    generation = policy.definitions.generation
    names_read = policy.scope.names_read(rule.syntax)
    switches = {name for name in names_read if name in ROLES and ROLES[name].type == t.FLAG}
    return any(
        generation(definition.span) < generation(rule.syntax.span)
        for definition in policy.definitions.in_force
        if definition.kind in ("let", "table") and definition.name.text in switches
    )


def _dead_warning(
    conditions: Conditions, dead: Block | Rule, label: str, matching: CaseSet, earlier: EarlierMatches
) -> Diagnostic:
    """Return a warning that says why no case reaches a block or rule, given those that would match it."""
    span = dead.syntax.name.span
    shadowing = [other for other, taken in earlier if conditions.sets.both(taken, matching)]
    if shadowing:
        related = tuple(
            ("this matches first", other.syntax.name.span) for other in shadowing[:MOST_POINTED_AT]
        )
        hint = "The first match wins. Put the more specific one first, or remove this one."
        return Diagnostic("shadowed", f"{label} is never reached", span, hint, related)
    if conditions.narrow(conditions.possible, dead.condition) == EMPTY:
        hint = "No donor and candidate can meet its condition."
    elif conditions.narrow(conditions.listed, dead.condition) == EMPTY:
        hint = "Its condition matches only candidates who are not listed."
    else:
        hint = "Its condition contradicts the condition of its block."
    return Diagnostic("never-matches", f"{label} can never match", span, hint)


def dead_grants(conditions: Conditions) -> Iterator[Diagnostic]:
    """Warn of a grant whose condition holds in none of the countries that have its exception."""
    policy = conditions.policy
    for grant in policy.grants:
        countries = [rule.country for rule in policy.exceptions.rules if rule.name == grant.exception]
        eligible = conditions.among(read("candidate.country"), countries)
        if conditions.narrow(eligible, grant.condition) == EMPTY:
            if countries:
                hint = f"The exception exists only in {', '.join(countries)}."
            else:
                hint = "The exception has been removed."
            yield Diagnostic("never-matches", "this grant can never match", grant.syntax.name.span, hint)


def uncovered_candidates(conditions: Conditions) -> Iterator[Diagnostic]:
    """Warn if a listed candidate can have no tier, or no layer in a tier that has layers."""
    sets, policy = conditions.sets, conditions.policy
    layered = [tier for block in policy.blocks["layers"] for tier in block.tiers]
    needing_a_layer = sets.both(conditions.listed, conditions.among(policy.terms["tier"], layered))
    for kind, asked in (("tiers", conditions.listed), ("layers", needing_a_layer)):
        for block, cases in _gaps(conditions, policy.blocks[kind], asked):
            yield _gap_warning(conditions, block, policy.blocks[kind][-1], cases)


def uncovered_tables(conditions: Conditions) -> Iterator[Diagnostic]:
    """Warn if the simulator can need a table for a pair that matches none of its rows."""
    for table in conditions.policy.blocks["table"]:
        for block, without_row in _gaps(conditions, [table], conditions.active):
            if cases := conditions.sets.both(without_row, _cases_without_answer(conditions, table)):
                yield _gap_warning(conditions, block, table, cases)


def _gaps(
    conditions: Conditions, blocks: Sequence[Block], asked: CaseSet
) -> Iterator[tuple[Block | None, CaseSet]]:
    """Yield each block with the cases in it that match no rule, and None with those in no block."""
    for block, entering in conditions.first_matches(blocks, asked):
        not_matching = [conditions.no(rule.condition) for rule in block.rules] if block else []
        if EMPTY not in not_matching and (cases := reduce(conditions.sets.both, not_matching, entering)):
            yield block, cases


def _cases_without_answer(conditions: Conditions, table: Block) -> CaseSet:
    """Return the cases in which a term that the simulator needs, and that reads a table, has no value."""
    sets, policy = conditions.sets, conditions.policy
    listed = policy.listed
    cases = EMPTY
    for term in (listed, *policy.sort_terms, *policy.center_offers.values(), *map(policy.role, ROLES)):
        if policy.terms[table.name] in terms.parts(term):
            undefined = sets.complement(conditions.defined(term))
            if term is not listed:  # The other terms are needed only for those who are listed.
                undefined = sets.both(undefined, conditions.listed)
            cases = sets.either(cases, undefined)
    return cases


def _gap_warning(
    conditions: Conditions, block: Block | None, last_block: Block, cases: CaseSet
) -> Diagnostic:
    noun = s.RULE_WORDS[last_block.syntax.kind]
    if block:
        message = f"some candidates match no {noun} of `{block.name}`"
        hint = "End it with an `otherwise` rule."
    else:
        message = f"some candidates get no {noun}, because no block matches them"
        hint = "Add a block for them, or widen a `when`."
    span = (block or last_block).syntax.name.span
    return Diagnostic("uncovered", message, span, hint, details=conditions.example(cases))


def _cases_asked(conditions: Conditions, kind: str) -> CaseSet:
    """Return the cases for which the blocks of one kind are worked out."""
    if kind == "table":
        return conditions.possible
    policy = conditions.policy
    tier_and_layer = [policy.terms["tier"], policy.terms["layer"]]
    varying = {term for term in tier_and_layer if not isinstance(term, Constant)}
    # If an exclusion reads the tier or the layer, then candidates have those before they are listed.
    if kind == "exclusions" or not varying.isdisjoint(terms.parts(policy.listed)):
        return conditions.active
    return conditions.listed

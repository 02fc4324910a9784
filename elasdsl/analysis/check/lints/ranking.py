"""These lints look for a ranking that does not sort as it seems to."""

from collections.abc import Iterator

from elasdsl.language import terms
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.facts import Stage
from elasdsl.language.operations import Op
from elasdsl.language.policy import Policy
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Apply, Term


def no_tie_break(policy: Policy) -> Iterator[Diagnostic]:
    """Warn if no key sorts by the moment of listing, the only fact that tells any two candidates apart."""
    if terms.read("candidate.listing_date") not in terms.parts(*policy.sort_terms, inside=_keeps_differences):
        message = "candidates can be equal on every key of this ranking"
        hint = "End it with `earliest candidate.listing_date`."
        yield Diagnostic("no-tie-break", message, policy.keys[-1].syntax.span, hint)


def _keeps_differences(term: Term) -> bool:
    return isinstance(term, Apply) and term.op in (Op.ADD, Op.SUBTRACT, Op.MULTIPLY, Op.DIVIDE)


def unranked(policy: Policy) -> Iterator[Diagnostic]:
    """Warn if the ranking ignores the tiers or the layers, so that their order has no effect."""
    ranking = _main_ranking(policy)
    for name in ("tier", "layer"):
        # A key of the writer's own, such as `tier == elective last`, may do the same job.
        is_read = name in _key_names(ranking) or any(
            name in policy.scope.names_read(key) for key in ranking.keys
        )
        gives_an_order = any(
            len(block.rules) > 1 or block.rules[0].then for block in policy.blocks[f"{name}s"]
        )
        if gives_an_order and not is_read:
            hint = f"Add the key `{name}`. Without it, their order has no effect."
            yield Diagnostic("unranked", f"this ranking ignores the {name}s", ranking.name.span, hint)


def layers_above_tiers(policy: Policy) -> Iterator[Diagnostic]:
    """Warn if the key `layer` stands before the key `tier`."""
    ranking = _main_ranking(policy)
    names = _key_names(ranking)
    if policy.blocks["layers"] and "tier" in names and "layer" in names[: names.index("tier")]:
        span = ranking.keys[names.index("layer")].span
        hint = "Layers divide a tier, so write `tier, layer`."
        yield Diagnostic("unranked", "layers are ranked above tiers", span, hint)


def _main_ranking(policy: Policy) -> s.Rank:
    return next(ranking for ranking in policy.definitions.of(s.Rank) if not ranking.name.text)


def _key_names(ranking: s.Rank) -> list[str]:
    """Return the name by which each key sorts, or "" for a key that is a formula."""
    return [key.value.text if isinstance(key.value, s.Name) else "" for key in ranking.keys]


def tier_twice(policy: Policy) -> Iterator[Diagnostic]:
    """Warn if two blocks of tiers can meet on one list, where a name that they share is two tiers."""
    blocks = policy.blocks["tiers"]
    for position, block in enumerate(blocks):
        later = {rule.name: rule for other in reversed(blocks[position + 1 :]) for rule in other.rules}
        namesake = next((later[rule.name] for rule in reversed(block.rules) if rule.name in later), None)
        if namesake and not _is_same_for_whole_list(block.condition):
            yield Diagnostic(
                "tier-twice",
                f"the `{namesake.name}` tier of `{block.name}` goes before every tier of a later block",
                block.syntax.name.span,
                "The `when` of this block tests the candidate. "
                "To add a tier to the usual order, write `insert tier`.",
                (("this is a different tier with the same name", namesake.syntax.name.span),),
            )


def idle_key(policy: Policy) -> Iterator[Diagnostic]:
    """Warn of a key that decides nothing: it repeats an earlier key, or is the same for a whole list."""
    rankings = [[key.syntax for key in keys] for keys in (policy.keys, policy.rescue_keys)]
    keys_of_layers = dict.fromkeys(rule.syntax.then for rule in policy.rules("layers"))
    for keys in (*rankings, *keys_of_layers):
        first_keys: dict[Term, s.Key] = {}
        for key in (key for key in keys if key.order):
            term = policy.scope.term(key.value)
            first = first_keys.setdefault(term, key)
            if first is not key:
                message = "an earlier key sorts by the same value"
                hint = "Keep one, or write `replace key`."
                yield Diagnostic("idle-key", message, key.span, hint, (("this one", first.span),))
            # A reform may switch off an inherited key on purpose, by making its term `no`.
            elif _is_same_for_whole_list(term) and policy.definitions.is_own(key.span):
                message = "this key is the same for everyone on a list"
                yield Diagnostic("idle-key", message, key.span, "Make it depend on the candidate too.")


def _is_same_for_whole_list(term: Term) -> bool:
    return terms.at_the_offer(term).stage in Stage.OFFER

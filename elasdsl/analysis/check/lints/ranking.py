"""A ranking that does not sort as it seems to."""

from collections.abc import Iterator

from elasdsl.language import terms
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.facts import Stage
from elasdsl.language.operations import Op
from elasdsl.language.policy import Policy
from elasdsl.language.syntax import nodes as s


def no_tie_break(policy: Policy) -> Iterator[Diagnostic]:
    """Of all facts, only the moment of listing tells any two candidates apart."""
    listing = terms.read("candidate.listing_date")
    for key in policy.keys:
        for term in key.ascending:
            if listing in terms.parts(term, inside=_keeps_apart):
                return
    message, hint = (
        "candidates can be equal on every key of this ranking",
        "End it with `earliest candidate.listing_date`.",
    )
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
            "unranked", "layers are ranked above tiers", span, "Layers divide a tier, so write `tier, layer`."
        )


def tier_twice(policy: Policy) -> Iterator[Diagnostic]:
    """Blocks that tell candidates apart meet on one list, where a name that they share is two tiers."""
    blocks = policy.blocks["tiers"]
    for position, block in enumerate(blocks):
        later = {rule.name: rule for other in reversed(blocks[position + 1 :]) for rule in other.rules}
        twin = next((later[rule.name] for rule in reversed(block.rules) if rule.name in later), None)
        if twin and terms.at_the_offer(block.condition).stage not in Stage.OFFER:
            yield Diagnostic(
                "tier-twice",
                f"the `{twin.name}` tier of `{block.name}` goes before every tier of a later block",
                block.syntax.name.span,
                "The `when` of this block tests the candidate. "
                "To add a tier to the usual order, write `insert tier`.",
                (("this is a different tier with the same name", twin.syntax.name.span),),
            )


def idle_key(policy: Policy) -> Iterator[Diagnostic]:
    """A key that decides nothing. A reform may switch an inherited one off by making its term `no`."""
    layers = policy.rules("layers")
    rankings = [[key.syntax for key in keys] for keys in (policy.keys, policy.rescue_keys)]
    for keys in (*rankings, *dict.fromkeys(rule.syntax.then for rule in layers)):
        earlier: dict[terms.Term, s.Key] = {}
        for key in (key for key in keys if key.order):
            term = policy.scope.term(key.value)
            first = earlier.setdefault(term, key)
            if first is not key:
                message, related = "an earlier key sorts by the same value", (("this one", first.span),)
                yield Diagnostic("idle-key", message, key.span, "Keep one, or write `replace key`.", related)
            elif terms.at_the_offer(term).stage in Stage.OFFER and policy.definitions.is_own(key.span):
                message = "this key is the same for everyone on a list"
                yield Diagnostic("idle-key", message, key.span, "Make it depend on the candidate too.")

"""`like`: which known tier, layer, offer, exception or country a new one is treated as."""

from collections.abc import Iterator, Mapping, Sequence

from elasdsl.errors import choices_hint
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Faults, fault
from elasdsl.language.loading.definitions import Definitions
from elasdsl.language.syntax import nodes as s

Like = Mapping[tuple[t.Type, str], str]

_RULE_TYPES = {"tiers": t.TIER, "layers": t.LAYER, "offers": t.OFFER_KIND}


def resolve_like(definitions: Definitions, words: Mapping[t.Type, Sequence[str]], faults: Faults) -> Like:
    like: dict[tuple[t.Type, str], str] = {}
    for type_, name, known in _stated(definitions):
        with faults.caught():
            if type_ is None:
                hint = "Only a tier, layer, offer, exception or country can have it."
                raise fault("syntax", "this rule cannot have `like`", known.span, hint)
            # The fitted models know some offers, exceptions and countries that a policy need not have.
            if type_ in (t.TIER, t.LAYER) and known.text not in words[type_]:
                hint = choices_hint(known.text, words[type_])
                raise fault("unknown-name", f"`{known.text}` is not {type_}", known.span, hint)
            if name in lineage(like, type_, known.text):
                raise fault("cycle", f"`{name}` would be like itself", known.span, "Remove one `like`.")
            if (earlier := like.setdefault((type_, name), known.text)) != known.text:
                message = f"`{name}` is already like `{earlier}`"
                raise fault("duplicate", message, known.span, "Keep only one `like`.")
    return like


def lineage(like: Like, type_: t.Type, word: str) -> list[str]:
    """A word, what it is like, what that is like, and so on."""
    chain = [word]
    while (type_, chain[-1]) in like:
        chain.append(like[type_, chain[-1]])
    return chain


def _stated(definitions: Definitions) -> Iterator[tuple[t.Type | None, str, s.Name]]:
    for node in definitions.in_force:
        if isinstance(node, s.Block):
            yield from ((_RULE_TYPES.get(node.kind), it.name.text, it.like) for it in node.rules if it.like)
        elif isinstance(node, s.Country | s.ExceptionTable) and node.like:
            yield t.COUNTRY if isinstance(node, s.Country) else t.EXCEPTION, node.name.text, node.like

"""Resolves `like`, which treats a new tier, layer, offer, exception or country as a known one."""

from collections.abc import Iterator, Mapping, Sequence

from elasdsl.errors import choices_hint
from elasdsl.language import types as t
from elasdsl.language.diagnostics import ErrorCollector, policy_error
from elasdsl.language.loading.definitions import Definitions
from elasdsl.language.syntax import nodes as s

Like = Mapping[tuple[t.Type, str], str]

_RULE_TYPES = {"tiers": t.TIER, "layers": t.LAYER, "offers": t.OFFER_KIND}


def resolve_like(
    definitions: Definitions, words: Mapping[t.Type, Sequence[str]], errors: ErrorCollector
) -> Like:
    """Return the word that each new word is like, by the new word's type and text."""
    like: dict[tuple[t.Type, str], str] = {}
    for type_, name, known in _stated(definitions):
        with errors.caught():
            if type_ is None:
                hint = "Only a tier, layer, offer, exception or country can have it."
                raise policy_error("syntax", "this rule cannot have `like`", known.span, hint)
            # The fitted models know some offers, exceptions and countries that a policy need not have.
            if type_ in (t.TIER, t.LAYER) and known.text not in words[type_]:
                hint = choices_hint(known.text, words[type_])
                raise policy_error("unknown-name", f"`{known.text}` is not {type_}", known.span, hint)
            if name in lineage(like, type_, known.text):
                message = f"`{name}` would be like itself"
                raise policy_error("cycle", message, known.span, "Remove one `like`.")
            if (earlier := like.setdefault((type_, name), known.text)) != known.text:
                message = f"`{name}` is already like `{earlier}`"
                raise policy_error("duplicate", message, known.span, "Keep only one `like`.")
    return like


def lineage(like: Like, type_: t.Type, word: str) -> list[str]:
    """Return a word, the word that it is like, the word that this is like, and so on."""
    chain = [word]
    while (type_, chain[-1]) in like:
        chain.append(like[type_, chain[-1]])
    return chain


def _stated(definitions: Definitions) -> Iterator[tuple[t.Type | None, str, s.Name]]:
    """Yield the type, the new word and the known word of each `like`. The type is None if not allowed."""
    for node in definitions.in_force:
        if isinstance(node, s.Block):
            for rule in node.rules:
                if rule.like:
                    yield _RULE_TYPES.get(node.kind), rule.name.text, rule.like
        elif isinstance(node, s.Country | s.ExceptionTable) and node.like:
            yield t.COUNTRY if isinstance(node, s.Country) else t.EXCEPTION, node.name.text, node.like

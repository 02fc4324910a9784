"""These lints look for offers, countries, exceptions and centres that the fitted models would misjudge."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from difflib import get_close_matches

from elasdsl.errors import did_you_mean
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.like import lineage
from elasdsl.language.syntax import nodes as s
from elasdsl.models.needs import KnownException, needs

_NEGATIONS = {"non", "not", "no", "than", "without", "except"}  # An example is "tumours other than HCC".
_MOST_CENTERS_NAMED = 4


def unknown_word(policy: Policy) -> Iterator[Diagnostic]:
    """Warn of a kind of centre offer, or a country, that the fitted models do not know."""
    yield from _unknown_words(policy, t.OFFER_KIND, "offer", [rule.syntax for rule in policy.rules("offers")])
    yield from _unknown_words(policy, t.COUNTRY, "country", policy.definitions.of(s.Country))


def _unknown_words(
    policy: Policy, type_: t.Type, noun: str, nodes: Sequence[s.Rule | s.Country]
) -> Iterator[Diagnostic]:
    """Yield one warning for each unknown word: at its definition, or else at the `like` that names it."""
    words = needs().words[type_]
    unknown: dict[str, s.Name] = {}
    for name in (*(node.name for node in nodes), *(node.like for node in nodes if node.like)):
        if (type_, name.text) not in policy.scope.like and name.text not in words.known:
            unknown.setdefault(name.text, name)
    for word, name in unknown.items():
        if word in policy.scope.words[type_]:
            nearest = get_close_matches(word, words.known, n=1, cutoff=0.7) or words.known
            hint = f"Say which one it resembles, as in `{word} like {nearest[0]}`."
        else:
            hint = did_you_mean(word, words.known) or "After `like`, give a name that the models know."
        yield Diagnostic(
            "unknown-to-models",
            f"the fitted models of {words.models} do not know the {noun} `{word}`",
            name.span,
            hint,
            details=(f"the models know {', '.join(words.known)}",),
        )


def unknown_exception(policy: Policy) -> Iterator[Diagnostic]:
    """Warn of an exception that the fitted models seem to know by another name, or that is `like` nothing.

    The models treat any other new exception as an ordinary one, which is right.
    """
    words = needs().words[t.EXCEPTION]
    for table in policy.definitions.of(s.ExceptionTable):
        name, like = table.name.text, table.like
        if like and like.text not in (*policy.scope.words[t.EXCEPTION], *words.known):
            message = f"neither this policy nor the fitted models know an exception `{like.text}`"
            hint = did_you_mean(like.text, words.known) or f"The models know {', '.join(words.known)}."
            yield Diagnostic("unknown-to-models", message, like.span, hint)
            continue
        for known_name, known in needs().exceptions.items():
            if policy.scope.root(t.EXCEPTION, name) == known_name or not _seems_to_be(table, known, policy):
                continue
            if known_name in lineage(policy.scope.like, t.EXCEPTION, name):
                hint = f"Remove the `like` from `{known_name}`."
            else:
                hint = f"If it is the same disease, add `like {known_name}` before the braces."
            message = f"the fitted models of {words.models} do not treat `{name}` as `{known_name}`"
            yield Diagnostic("unknown-to-models", message, table.name.span, hint)


def _seems_to_be(table: s.ExceptionTable, known: KnownException, policy: Policy) -> bool:
    """Return whether a standard exception has an id of a known one, or one of its words in name or title."""
    rules = [rule for rule in policy.exceptions.rules if rule.name == table.name.text and rule.kind == "SE"]
    if not rules:
        return False
    if any(known.ids.get(policy.scope.root(t.COUNTRY, rule.country)) == rule.id for rule in rules):
        return True
    words = [*_words_before_negation(table.name.text), *_words_before_negation(table.title)]
    return any(word.startswith(known.words) for word in words)


def _words_before_negation(text: str) -> Iterator[str]:
    camel_case_split = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    for word in re.findall(r"[^\W_]+", camel_case_split.lower()):
        if word in _NEGATIONS:
            return
        yield word


def respelt_center(policy: Policy) -> Iterator[Diagnostic]:
    """Warn of a centre that the fitted models seem to know by another code.

    It differs only in its capitals, or its country lists as many unknown centres as it leaves out known ones.
    """
    homes, splitting = needs().homes, needs().words[t.CENTER]
    geography = policy.geography
    unlisted = [geography.center(code) for code in homes if code not in geography.centers]
    for country in policy.definitions.of(s.Country):
        unknown = [name for name in _center_names(country) if name.text not in homes]
        left_out = [
            center.code
            for center in unlisted
            if center and center.country == country.name.text == homes[center.code]
        ]
        for name in unknown:
            if name.text.upper() in homes:
                meant = name.text.upper()
            elif len(left_out) == len(unknown):
                (meant,) = get_close_matches(name.text.upper(), left_out, n=1, cutoff=0)
            else:
                continue
            models = f"{splitting.models} and travel" if meant in splitting.known else "travel"
            message = f"the fitted models of {models} know the centre `{meant}`, but not `{name.text}`"
            hint = f"If it is that centre, write `{meant}`, as the registry does."
            yield Diagnostic("unknown-to-models", message, name.span, hint)


def moved_center(policy: Policy) -> Iterator[Diagnostic]:
    """Warn of a centre that moves to another country. Its donors stay behind, as the registry places them."""
    countries = {country.name.text: country for country in policy.definitions.of(s.Country)}
    for (old, new), codes in _moved_centers(policy, set(countries)).items():
        named = ", ".join(codes[:_MOST_CENTERS_NAMED])
        if len(codes) > _MOST_CENTERS_NAMED:
            named += f" and {len(codes) - _MOST_CENTERS_NAMED} more"
        consequence = f"their candidates now count for {new}, in the results and in the fitted models"
        if old in countries:
            consequence += f", but their donors still count for {old}"
        names = [name for name in _center_names(countries[new]) if name.text in codes]
        yield Diagnostic(
            "center-moved",
            f"this moves {named} from {old} to {new}",
            names[0].span if names else countries[new].name.span,
            "To treat two countries as one, leave the centres where they are and write "
            f"`area NAME: {new}, {old}`.",
            details=(consequence,),
        )


def _moved_centers(policy: Policy, countries: set[str]) -> dict[tuple[str, str], list[str]]:
    """Return the codes of the centres that have moved, by their old and their new country."""
    original = _original_countries(policy)
    # A policy for other countries may well use the same prefixes, and has moved nothing.
    ever_defined = {*countries, *original.values()}
    in_models = {
        code: home for code, home in needs().homes.items() if code in original or home in ever_defined
    }
    moved = defaultdict(list)
    for code, home in (original | in_models).items():
        center = policy.geography.center(code)
        if center is None or center.country == home:
            continue
        # A country that is gone may only have a new name, which `unknown_word` deals with.
        root = policy.scope.root(t.COUNTRY, center.country)
        if home in countries or (root != home and root in needs().words[t.COUNTRY].known):
            moved[home, center.country].append(code)
    return moved


def _original_countries(policy: Policy) -> dict[str, str]:
    """Return the country of each centre, according to the oldest policy that lists it."""
    definitions = policy.definitions
    newest_first = sorted(definitions.files, key=lambda file: definitions.generations[file.source])
    nodes = [s.defined_by(statement) for file in newest_first for statement in file.statements]
    countries = [node for node in nodes if isinstance(node, s.Country)]
    return {name.text: country.name.text for country in countries for name in _center_names(country)}


def _center_names(country: s.Country) -> list[s.Name]:
    return [name for line in country.lines if line.kind in ("centers", "region") for name in line.names]

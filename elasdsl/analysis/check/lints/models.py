"""Offers, countries, exceptions and centres that the fitted models would misjudge."""

import re
from collections import defaultdict
from collections.abc import Iterator
from difflib import get_close_matches

from elasdsl.errors import did_you_mean
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.like import lineage
from elasdsl.language.syntax import nodes as s
from elasdsl.models.needs import KnownException, needs

_NEGATIONS = {"non", "not", "no", "than", "without", "except"}  # as in "tumours other than HCC"
_CENTERS_NAMED = 4


def unknown_offer(policy: Policy) -> Iterator[Diagnostic]:
    rules = [rule.syntax for rule in policy.rules("offers")]
    return _unknown(policy, t.OFFER_KIND, "offer", rules)


def unknown_country(policy: Policy) -> Iterator[Diagnostic]:
    return _unknown(policy, t.COUNTRY, "country", policy.definitions.of(s.Country))


def _unknown(
    policy: Policy, type_: t.Type, noun: str, nodes: list[s.Rule] | list[s.Country]
) -> Iterator[Diagnostic]:
    """One warning for each unknown word: where it is defined, or else where something is like it."""
    words = needs().words[type_]
    places: dict[str, s.Name] = {}
    for name in (*(node.name for node in nodes), *(node.like for node in nodes if node.like)):
        if (type_, name.text) not in policy.scope.like and name.text not in words.known:
            places.setdefault(name.text, name)
    for word, name in places.items():
        nearest = get_close_matches(word, words.known, n=1, cutoff=0.7) or words.known
        if word in policy.scope.words[type_]:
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
    """A new exception is an ordinary one to the models. That is wrong only if it is one that they know."""
    words = needs().words[t.EXCEPTION]
    for table in policy.definitions.of(s.ExceptionTable):
        name, like = table.name, table.like
        if like and like.text not in (*policy.scope.words[t.EXCEPTION], *words.known):
            message = f"neither this policy nor the fitted models know an exception `{like.text}`"
            hint = did_you_mean(like.text, words.known) or f"The models know {', '.join(words.known)}."
            yield Diagnostic("unknown-to-models", message, like.span, hint)
            continue
        for known, signs in needs().exceptions.items():
            if policy.scope.root(t.EXCEPTION, name.text) != known and _seems_to_be(signs, table, policy):
                is_named_so = known in lineage(policy.scope.like, t.EXCEPTION, name.text)
                yield Diagnostic(
                    "unknown-to-models",
                    f"the fitted models of {words.models} do not treat `{name.text}` as `{known}`",
                    name.span,
                    f"Remove the `like` from `{known}`."
                    if is_named_so
                    else f"If it is the same disease, add `like {known}` before the braces.",
                )


def _seems_to_be(known: KnownException, table: s.ExceptionTable, policy: Policy) -> bool:
    rules = [rule for rule in policy.exceptions.rules if rule.name == table.name.text and rule.kind == "SE"]
    if any(known.ids.get(policy.scope.root(t.COUNTRY, rule.country)) == rule.id for rule in rules):
        return True
    for text in (table.name.text, table.title) if rules else ():
        for word in re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()):
            if word in _NEGATIONS:
                break
            if word.startswith(known.words):
                return True
    return False


def respelt_center(policy: Policy) -> Iterator[Diagnostic]:
    """A centre in other capitals, or an unknown one in the place of one that its country lacks."""
    homes, splitting = needs().homes, needs().words[t.CENTER]
    geography = policy.geography
    unlisted = [it for code in homes if code not in geography.centers and (it := geography.center(code))]
    for country in policy.definitions.of(s.Country):
        unknown = [name for name in _centers(country) if name.text not in homes]
        lacking = [it.code for it in unlisted if it.country == country.name.text == homes[it.code]]
        for name in unknown:
            if name.text.upper() in homes:
                meant = name.text.upper()
            elif len(lacking) == len(unknown):
                (meant,) = get_close_matches(name.text.upper(), lacking, n=1, cutoff=0)
            else:
                continue
            models = f"{splitting.models} and travel" if meant in splitting.known else "travel"
            message = f"the fitted models of {models} know the centre `{meant}`, but not `{name.text}`"
            hint = f"If it is that centre, write `{meant}`, as the registry does."
            yield Diagnostic("unknown-to-models", message, name.span, hint)


def moved_center(policy: Policy) -> Iterator[Diagnostic]:
    """A donor's country comes from the data, so it stays behind when a centre moves."""
    countries = {country.name.text: country for country in policy.definitions.of(s.Country)}
    moved, first = defaultdict(list), _first_homes(policy)
    ever = {*countries, *first.values()}  # a policy for other countries may well use the same prefixes
    fitted = {code: home for code, home in needs().homes.items() if code in first or home in ever}
    for code, home in (first | fitted).items():
        center = policy.geography.center(code)
        if center is None or center.country == home:
            continue
        # A country that is gone may only have a new name, which `unknown_country` deals with.
        root = policy.scope.root(t.COUNTRY, center.country)
        if home in countries or (root != home and root in needs().words[t.COUNTRY].known):
            moved[home, center.country].append(code)
    for (home, country), codes in moved.items():
        names = [name for name in _centers(countries[country]) if name.text in codes]
        more = len(codes) - _CENTERS_NAMED
        listed = ", ".join(codes[:_CENTERS_NAMED]) + f" and {more} more" * (more > 0)
        yield Diagnostic(
            "center-moved",
            f"this moves {listed} from {home} to {country}",
            (names[0] if names else countries[country].name).span,
            "To treat two countries as one, leave the centres where they are and write `area NAME: "
            f"{country}, {home}`.",
            details=(
                f"their candidates now count for {country}, in the results and in the fitted models"
                + f", but their donors still count for {home}" * (home in countries),
            ),
        )


def _first_homes(policy: Policy) -> dict[str, str]:
    """Each centre's country, as the oldest policy that lists it has it."""
    files = sorted(policy.definitions.files, key=lambda file: policy.definitions.generations[file.source])
    nodes = [s.defined_by(it) for file in files for it in file.statements]
    countries = [node for node in nodes if isinstance(node, s.Country)]
    return {name.text: country.name.text for country in countries for name in _centers(country)}


def _centers(country: s.Country) -> list[s.Name]:
    return [name for line in country.lines if line.kind in ("centers", "region") for name in line.names]

"""The names that a policy can use, as far as they can be told from a text with faults."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from attrs import evolve, frozen

from elasdsl.language import types as t
from elasdsl.language.diagnostics import Faults, PolicyError
from elasdsl.language.facts import FACTS
from elasdsl.language.loading.definitions import Definitions
from elasdsl.language.resolve.declarations import declare
from elasdsl.language.resolve.exception_rules import SELECTORS, SETTINGS
from elasdsl.language.resolve.functions import CURVE, FUNCTIONS, Curve
from elasdsl.language.resolve.scope import CONSTANTS, Scope
from elasdsl.language.roles import ROLES
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Term

TERMS = ("let", "table", "tally")
# The kinds that have a value of their own. A bare name means one of these if it can.
VALUES = (*TERMS, "fact", "column", "function", "built-in", "setting")

_WORD_TYPES = {
    "country": t.COUNTRY,
    "centre": t.CENTER,
    "area": t.AREA,
    "region": t.REGION,
    "exception": t.EXCEPTION,
    "tier": t.TIER,
    "layer": t.LAYER,
}
_BUILT_IN = {
    "tier": "the candidate's tier",
    "layer": "the candidate's layer, or `none`",
    "curve.top": "the highest score that the curve gives",
    "never": "later than every date, or longer than every duration",
    "yes": "",
    "no": "",
}
_SETTINGS = {
    "start": "an exception's equivalent at the grant",
    "step": "by how much the equivalent rises after each interval",
    "every": "the interval between rises",
    "limit": "the highest equivalent that the exception can reach",
    "until": "the equivalent does not rise at or past this age",
    "successor": "the exception that continues this one from the age `until`",
    "bonus": "added to the mortality of the lab score, in place of an equivalent",
    "bonus_without_value": "the bonus of a grant that is recorded without a value",
    "delay": "the time from the grant until the exception counts",
}


@frozen
class Entry:
    name: str
    kind: str  # the word that defines it, such as "let" or "tier"; or "fact", "word" and the like
    type: t.Type | None = None
    meaning: str = ""
    unit: str = ""
    term: Term | None = None
    defined: Span | None = None  # its name, where it is defined
    definition: Span | None = None


@frozen
class Glossary:
    entries: list[Entry]  # in force
    inherited: list[Entry]  # all that the extended policies define, replaced or not; the nearest first
    words: dict[t.Type, list[str]]
    curve: Curve | None

    def named(self, name: str) -> list[Entry]:
        """Values first."""
        return sorted((e for e in self.entries if e.name == name), key=lambda e: e.kind not in VALUES)

    def filled_from(self, earlier: "Glossary") -> "Glossary":
        """With what a half-typed statement has taken away."""
        old = {(entry.kind, entry.name): entry for entry in earlier.entries}
        entries = [
            evolve(entry, type=entry.type or old.get((entry.kind, entry.name), entry).type)
            for entry in self.entries
        ]
        known = {(entry.kind, entry.name) for entry in entries}
        entries += [entry for entry in earlier.entries if (entry.kind, entry.name) not in known]
        words = {
            type_: list(dict.fromkeys([*self.words.get(type_, ()), *earlier.words.get(type_, ())]))
            for type_ in self.words | earlier.words
        }
        return Glossary(entries, self.inherited or earlier.inherited, words, self.curve or earlier.curve)


def glossary_of(definitions: Definitions) -> Glossary:
    scope = Scope({name: fact for name, fact in FACTS.items() if not fact.for_models}, {})
    with suppress(PolicyError):
        scope, *_ = declare(definitions, Faults())

    def worked_out(name: str) -> Any:
        with suppress(PolicyError):
            return (
                scope.definition(name, definitions.header.span)
                if scope.defines(name)
                else CONSTANTS.get(name)
            )

    def typed(entry: Entry) -> Entry:
        if entry.kind in (*TERMS, "built-in") and isinstance(term := worked_out(entry.name), Term):
            return evolve(entry, type=term.type, term=term)
        if entry.kind == "column" and (fact := scope.facts.get(entry.name)):
            return evolve(entry, type=fact.type, unit=fact.unit, meaning=entry.meaning or fact.meaning)
        return entry

    entries = [typed(entry) for entry in (*_defined(definitions.in_force), *_built_in(scope))]
    known = {(entry.name, entry.type) for entry in entries if entry.kind in _WORD_TYPES}
    words = {type_: list(members) for type_, members in scope.words.items()}
    entries += [
        Entry(word, "word", type_)
        for type_, members in words.items()
        for word in members
        if (word, type_) not in known and type_ not in (t.PARTY, t.OFFER_KIND)
    ]
    bases = [file for file in definitions.files if definitions.generations[file.source]]
    bases.sort(key=lambda file: definitions.generations[file.source])
    statements = [statement for file in bases for statement in reversed(file.statements)]
    return Glossary(entries, list(_defined(statements)), words, worked_out(CURVE))


def _built_in(scope: Scope) -> Iterator[Entry]:
    for name, fact in scope.facts.items():
        if FACTS.get(name) is fact:
            yield Entry(name, "fact", fact.type, fact.meaning, fact.unit)
    for name, function in FUNCTIONS.items():
        yield Entry(name, "function", meaning=f"`{function.usage}`: {function.meaning}")
    for name, meaning in _BUILT_IN.items():
        yield Entry(name, "built-in", meaning=meaning)
    for name, type_ in (SETTINGS | SELECTORS).items():
        yield Entry(name, "setting", type_, _SETTINGS.get(name, f"in an amendment, the exception's {name}"))
    for name, role in ROLES.items():
        if "." in name:
            yield Entry(name.partition(".")[2], "setting", role.type, role.meaning)


def _defined(statements: Iterable[s.Node]) -> Iterator[Entry]:
    for statement in statements:
        node = s.defined_by(statement)
        if isinstance(statement, s.Edit) and isinstance(node, s.Rule):
            for name in dict.fromkeys([node.name.text, node.name.span.text]):
                yield evolve(_entry(statement.kind, node.name, node), name=name)
        elif isinstance(node, s.Definition) and node.name.text:
            yield _entry(node.kind, node.name, node)
            yield from _parts(node)


def _parts(definition: s.Definition) -> Iterator[Entry]:
    if isinstance(definition, s.Block):
        for rule in definition.rules:
            yield (entry := _entry(s.RULE_WORDS[definition.kind], rule.name, rule))
            yield evolve(entry, name=f"{definition.name.text}.{entry.name}")
    elif isinstance(definition, s.Country):
        for line in definition.lines:
            if line.kind in ("region", "centers"):
                places = [("region", line.subject), *(("centre", name) for name in line.names)]
                where = f"in {definition.name.text}"
                yield from (evolve(_entry(kind, name, line), meaning=where) for kind, name in places if name)


def _entry(kind: str, name: s.Name, node: s.Node) -> Entry:
    role = ROLES.get(name.text) if kind in TERMS else None
    title = node.title if isinstance(node, s.ExceptionTable) else role.meaning if role else ""
    meaning = "\n\n".join(filter(None, [title, _comment_on(node.span)]))
    return Entry(name.text, kind, _WORD_TYPES.get(kind), meaning, defined=name.span, definition=node.span)


def _comment_on(span: Span) -> str:
    """The comment right above a definition, and the one at the end of its line."""
    text, end = span.source.text, span.start - span.column
    lines = [text[span.end : span.end + 200].partition("\n")[0].strip()]
    while end > 0 and (line := text[text.rfind("\n", 0, end) + 1 : end]).lstrip().startswith("#"):
        lines.append(line.strip())
        end -= len(line) + 1
    return " ".join(line.lstrip("# ") for line in reversed(lines) if line.startswith("#"))

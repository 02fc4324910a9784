"""A glossary lists the names that a policy can use, as far as a text with errors reveals them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from attrs import evolve, frozen

from elasdsl.language import types as t
from elasdsl.language.diagnostics import ErrorCollector, PolicyError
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

# These kinds have a value of their own. A bare name means one of these if it can.
VALUE_KINDS = (*s.TERM_KINDS, "fact", "column", "function", "built-in", "setting")

_LONGEST_END_COMMENT = 200
_WORD_TYPES = {
    "country": t.COUNTRY,
    "centre": t.CENTER,
    "area": t.AREA,
    "region": t.REGION,
    "exception": t.EXCEPTION,
    "tier": t.TIER,
    "layer": t.LAYER,
}
_BUILT_IN_MEANINGS = {
    "tier": "the candidate's tier",
    "layer": "the candidate's layer, or `none`",
    "curve.top": "the highest score that the curve gives",
    "never": "later than every date, or longer than every duration",
    "yes": "",
    "no": "",
}
_SETTING_MEANINGS = {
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
class GlossaryEntry:
    """What the editor can show about one name."""

    name: str
    kind: str  # The keyword that defines it, such as "let" or "tier", or else "fact", "word" and so on.
    type: t.Type | None = None
    meaning: str = ""
    unit: str = ""
    term: Term | None = None
    defined: Span | None = None  # This is the span of the name in its definition.
    definition: Span | None = None  # This is the span of the whole definition.


@frozen
class Glossary:
    """An entry for each name in force, and the words of each enumeration."""

    entries: list[GlossaryEntry]
    # The extended policies define these, whether or not they are replaced. The nearest comes first.
    inherited: list[GlossaryEntry]
    words: Mapping[t.Type, Sequence[str]]
    curve: Curve | None

    def named(self, name: str) -> list[GlossaryEntry]:
        """Return the entries with a name. Those that have a value come first."""
        entries = [entry for entry in self.entries if entry.name == name]
        return sorted(entries, key=lambda entry: entry.kind not in VALUE_KINDS)

    def filled_from(self, earlier: "Glossary") -> "Glossary":
        """Return this glossary, with the names and types back that a half-typed statement has taken away."""
        old = {(entry.kind, entry.name): entry for entry in earlier.entries}
        entries = [
            evolve(entry, type=entry.type or old.get((entry.kind, entry.name), entry).type)
            for entry in self.entries
        ]
        known = {(entry.kind, entry.name) for entry in entries}
        entries += [entry for entry in earlier.entries if (entry.kind, entry.name) not in known]
        words = {
            type_: list(dict.fromkeys([*self.words.get(type_, ()), *earlier.words.get(type_, ())]))
            for type_ in {**self.words, **earlier.words}
        }
        return Glossary(entries, self.inherited or earlier.inherited, words, self.curve or earlier.curve)


def glossary_of(definitions: Definitions) -> Glossary:
    """Return the glossary of a policy, leaving out whatever an error keeps from being resolved."""
    scope = Scope({name: fact for name, fact in FACTS.items() if not fact.for_models}, {})
    with suppress(PolicyError):
        scope, *_ = declare(definitions, ErrorCollector())

    def resolve(name: str) -> Any:
        if not scope.defines(name):
            return CONSTANTS.get(name)
        try:
            return scope.definition(name, definitions.header.span)
        except PolicyError:
            return None

    def with_type(entry: GlossaryEntry) -> GlossaryEntry:
        if entry.kind in (*s.TERM_KINDS, "built-in") and isinstance(term := resolve(entry.name), Term):
            return evolve(entry, type=term.type, term=term)
        if entry.kind == "column" and (fact := scope.facts.get(entry.name)):
            return evolve(entry, type=fact.type, unit=fact.unit, meaning=entry.meaning or fact.meaning)
        return entry

    entries = list(map(with_type, [*_defined_entries(definitions.in_force), *_built_in_entries(scope)]))
    known = {(entry.name, entry.type) for entry in entries if entry.kind in _WORD_TYPES}
    entries += [
        GlossaryEntry(word, "word", type_)
        for type_, members in scope.words.items()
        for word in members
        if (word, type_) not in known and type_ not in (t.PARTY, t.OFFER_KIND)
    ]
    bases = [file for file in definitions.files if definitions.generations[file.source]]
    bases.sort(key=lambda file: definitions.generations[file.source])
    statements = [statement for file in bases for statement in reversed(file.statements)]
    return Glossary(entries, list(_defined_entries(statements)), scope.words, resolve(CURVE))


def _built_in_entries(scope: Scope) -> Iterator[GlossaryEntry]:
    for name, fact in scope.facts.items():
        if FACTS.get(name) is fact:
            yield GlossaryEntry(name, "fact", fact.type, fact.meaning, fact.unit)
    for name, function in FUNCTIONS.items():
        yield GlossaryEntry(name, "function", meaning=f"`{function.usage}`: {function.meaning}")
    for name, meaning in _BUILT_IN_MEANINGS.items():
        yield GlossaryEntry(name, "built-in", meaning=meaning)
    for name, type_ in (SETTINGS | SELECTORS).items():
        meaning = _SETTING_MEANINGS.get(name, f"in an amendment, the exception's {name}")
        yield GlossaryEntry(name, "setting", type_, meaning)
    for name, role in ROLES.items():
        if "." in name:
            yield GlossaryEntry(name.partition(".")[2], "setting", role.type, role.meaning)


def _defined_entries(statements: Iterable[s.Node]) -> Iterator[GlossaryEntry]:
    for statement in statements:
        node = s.defined_by(statement)
        if isinstance(statement, s.Edit) and isinstance(node, s.Rule):
            # An edit can write the name of a rule with its block, as in `germany.national`.
            for name in dict.fromkeys([node.name.text, node.name.span.text]):
                yield evolve(_entry(statement.kind, node.name, node), name=name)
        elif isinstance(node, s.Definition) and node.name.text:
            yield _entry(node.kind, node.name, node)
            yield from _inner_entries(node)


def _inner_entries(definition: s.Definition) -> Iterator[GlossaryEntry]:
    """Yield entries for the rules of a block, or for the regions and centres of a country."""
    if isinstance(definition, s.Block):
        for rule in definition.rules:
            entry = _entry(s.RULE_WORDS[definition.kind], rule.name, rule)
            yield entry
            yield evolve(entry, name=f"{definition.name.text}.{entry.name}")
    elif isinstance(definition, s.Country):
        for line in definition.lines:
            if line.kind in ("region", "centers"):
                places = [("region", line.subject), *(("centre", name) for name in line.names)]
                where = f"in {definition.name.text}"
                yield from (evolve(_entry(kind, name, line), meaning=where) for kind, name in places if name)


def _entry(kind: str, name: s.Name, node: s.Node) -> GlossaryEntry:
    title = ""
    if isinstance(node, s.ExceptionTable):
        title = node.title
    elif kind in s.TERM_KINDS and name.text in ROLES:
        title = ROLES[name.text].meaning
    meaning = "\n\n".join(filter(None, [title, _comment_on(node.span)]))
    type_ = _WORD_TYPES.get(kind)
    return GlossaryEntry(name.text, kind, type_, meaning, defined=name.span, definition=node.span)


def _comment_on(span: Span) -> str:
    """Return the comment right above a definition, followed by the one at the end of its line."""
    text = span.source.text
    rest_of_line, _, _ = text[span.end : span.end + _LONGEST_END_COMMENT].partition("\n")
    lines = [rest_of_line.strip()]
    line_end = span.start - span.column
    while line_end > 0:
        line_start = text.rfind("\n", 0, line_end) + 1
        line = text[line_start:line_end].strip()
        if not line.startswith("#"):
            break
        lines.append(line)
        line_end = line_start - 1
    return " ".join(line.lstrip("# ") for line in reversed(lines) if line.startswith("#"))

"""What stands at the cursor, and what may stand there.

This goes by the text alone, since the statement being typed seldom parses.
"""

import re
from pathlib import Path

from elasdsl.language import types as t
from elasdsl.language.loading.load import extended_path, included_path
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s
from elasdsl.lsp.glossary import TERMS, Entry, Glossary

_LOOK_BACK = 1_000  # characters
_TOKEN = re.compile(r'#.*|"[^"\n]*"?|\d+(?:\.\d*)?(?:[eE][-+]?\d+)?(?:[ \t]*%)?|\w+(?:\.\w*)?')
_KINDS = "|".join(
    [*s.RULE_KINDS, *s.RULE_KINDS.values(), *TERMS, "column", "country", "area", "exception", "grant"]
)
_TARGET = re.compile(rf"\b(?:(?:replace|remove) ({_KINDS})|insert ({_KINDS}) \w+ (?:before|after)) $")
_COMPARED = re.compile(r"([\w.]+) ?(?:[=!]=|(?:not )?\bin ?\[(?: ?\w+ ?,)*) ?$")
_FOR_TIERS = re.compile(r"\blayers \w+ (?:(?:before|after) \w+ )?for (?:\w+ ?, ?)*$")
_SET = re.compile(r"[{,] ?([\w.]+) $")


def token_at(cursor: Span) -> Span:
    """The name, number, text in quotes or comment that the cursor touches; else the cursor itself."""
    text = cursor.source.text
    for match in _TOKEN.finditer(text, cursor.start - cursor.column + 1):
        if match.start() > cursor.start:
            break
        if cursor.start <= match.end():
            return Span(cursor.source, *match.span())
    return cursor


def text_before(token: Span) -> str:
    """Without comments, and with one space for any gap."""
    return re.sub(r"(?:\s|#.*)+", " ", token.source.text[max(0, token.start - _LOOK_BACK) : token.start])


def names_a_base(token: Span) -> bool:
    return bool(re.search(r"\bextends ?$", text_before(token)))


def file_at(token: Span) -> Path | None:
    name, here = token.text.strip('"'), token.source.path
    if name and names_a_base(token):
        return extended_path(name, by=here)
    return included_path(name, here.parent) if re.search(r"\binclude ?$", text_before(token)) else None


def edited_kinds(token: Span) -> tuple[str, ...]:
    """The kinds of definition that can stand here, if this is the target of an edit."""
    match = _TARGET.search(text_before(token))
    if not match:
        return ()
    return TERMS if (kind := match[1] or match[2]) in TERMS else (kind,)


def likely_words(token: Span, glossary: Glossary) -> t.Enumeration | None:
    """After `offer.country ==` comes a country."""
    before = text_before(token)
    if _FOR_TIERS.search(before):
        return t.TIER
    if re.search(r"(?<!remove )(?<!replace )\bgrant $", before):
        return t.EXCEPTION
    if match := _COMPARED.search(before):
        names = [match[1]]
    elif match := _SET.search(before):  # an expectation can leave off a fact's first part
        names = [match[1], f"candidate.{match[1]}", f"donor.{match[1]}"]
    else:
        return None
    type_ = next((entry.type for name in names for entry in glossary.named(name)), None)
    return type_ if isinstance(type_, t.Enumeration) else None


def entries_at(token: Span, glossary: Glossary) -> list[Entry]:
    """What a name means here. A rule's name means that rule in every block that has it."""
    entries = glossary.named(token.text) or [e for e in glossary.inherited if e.name == token.text]
    if kinds := edited_kinds(token):
        removed = [entry for entry in glossary.inherited if entry.name == token.text]
        fitting = [e for e in entries if e.kind in kinds] or [e for e in removed if e.kind in kinds]
    elif likely := likely_words(token, glossary):
        fitting = [entry for entry in entries if entry.type == likely]
    else:
        fitting = [entry for entry in entries if _is_at(entry, token)]
    entries = fitting or entries
    return [entry for entry in entries if entry.kind == entries[0].kind]


def definitions_at(token: Span, glossary: Glossary) -> list[Span]:
    """Where a name is defined. From a replacement, or its `inherited`, where the old one is."""
    if token.text == "inherited":
        replacing = list(re.finditer(r"\breplace\s+\w+\s+([\w.]+)", token.source.text[: token.start]))
        token = Span(token.source, *replacing[-1].span(1)) if replacing else token
    entries = entries_at(token, glossary)
    if (kinds := edited_kinds(token)) and any(_is_at(entry, token) for entry in entries):
        old = [entry for entry in glossary.inherited if entry.name == token.text and entry.kind in kinds]
        entries = old or entries
    places = list(dict.fromkeys(entry.defined for entry in entries if entry.defined))
    if entries and entries[0].kind not in s.RULE_KINDS:
        return places[:1]
    return sorted(places, key=lambda place: (place.source.path, place.start))


def _is_at(entry: Entry, token: Span) -> bool:
    place = entry.defined
    return place is not None and (place.source.path, place.start) == (token.source.path, token.start)

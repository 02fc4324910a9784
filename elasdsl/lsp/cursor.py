"""These functions tell what stands at the cursor, and what may stand there.

They go by the text alone, since the statement being typed seldom parses.
"""

import re
from pathlib import Path

from elasdsl.language import types as t
from elasdsl.language.loading.load import referred_path
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s
from elasdsl.lsp.glossary import Glossary, GlossaryEntry

_LOOK_BACK = 1_000  # This many characters before the cursor are read.
# A token is a comment, a text in quotes, a number or a name.
_TOKEN = re.compile(r'#.*|"[^"\n]*"?|\d+(?:\.\d*)?(?:[eE][-+]?\d+)?(?:[ \t]*%)?|\w+(?:\.\w*)?')
_KINDS = "|".join([*s.RULE_KINDS, *s.RULE_WORDS, *s.TERM_KINDS, "column|country|area|exception|grant"])
# Each pattern below matches the end of the text before a token, and is named for what that token is.
_EDIT_TARGET = re.compile(rf"\b(?:(?:replace|remove) ({_KINDS})|insert ({_KINDS}) \w+ (?:before|after)) $")
_COMPARED_VALUE = re.compile(r"([\w.]+) ?(?:[=!]=|(?:not )?\bin ?\[(?: ?\w+ ?,)*) ?$")
_TIER_OF_LAYERS = re.compile(r"\blayers \w+ (?:(?:before|after) \w+ )?for (?:\w+ ?, ?)*$")
_SETTING_VALUE = re.compile(r"[{,] ?([\w.]+) $")


def token_at(cursor: Span) -> Span:
    """Return the token that the cursor touches, or the cursor itself if it touches none."""
    line_start = cursor.start - cursor.column + 1
    for match in _TOKEN.finditer(cursor.source.text, line_start):
        if match.start() > cursor.start:
            break
        if cursor.start <= match.end():
            return Span(cursor.source, *match.span())
    return cursor


def text_before(token: Span) -> str:
    """Return the text before a token, without comments and with one space for any gap."""
    return re.sub(r"(?:\s|#.*)+", " ", token.source.text[max(0, token.start - _LOOK_BACK) : token.start])


def names_a_base(token: Span) -> bool:
    """Return whether a token follows `extends`."""
    return bool(re.search(r"\bextends ?$", text_before(token)))


def names_an_include(token: Span) -> bool:
    """Return whether a token follows `include`, or the opening quote after that."""
    return bool(re.search(r'\binclude ?"?$', text_before(token)))


def file_at(token: Span) -> Path | None:
    """Return the file that a token names after `extends` or `include`, or None if it follows neither."""
    name = token.text.strip('"')
    if name and (names_a_base(token) or names_an_include(token)):
        return referred_path(name, by=token.source.path)
    return None


def edited_kinds(token: Span) -> tuple[str, ...]:
    """Return the kinds of definition that can stand here, or none if this is not the target of an edit."""
    match = _EDIT_TARGET.search(text_before(token))
    if not match:
        return ()
    kind = match[1] or match[2]
    return s.TERM_KINDS if kind in s.TERM_KINDS else (kind,)


def expected_type(token: Span, glossary: Glossary) -> t.Enumeration | None:
    """Return the type of word that is likely here, such as a country after `offer.country ==`."""
    before = text_before(token)
    if _TIER_OF_LAYERS.search(before):
        return t.TIER
    if re.search(r"(?<!remove )(?<!replace )\bgrant $", before):
        return t.EXCEPTION
    if match := _COMPARED_VALUE.search(before):
        names = [match[1]]
    elif match := _SETTING_VALUE.search(before):  # An expectation can leave out the prefix of a fact.
        names = [match[1], f"candidate.{match[1]}", f"donor.{match[1]}"]
    else:
        return None
    type_ = next((entry.type for name in names for entry in glossary.named(name)), None)
    return type_ if isinstance(type_, t.Enumeration) else None


def entries_at(token: Span, glossary: Glossary) -> list[GlossaryEntry]:
    """Return what a name means here. The name of a rule means that rule in every block that has it."""
    inherited = [entry for entry in glossary.inherited if entry.name == token.text]
    entries = glossary.named(token.text) or inherited
    if kinds := edited_kinds(token):
        # What an edit removes is no longer in force, so it is found only among the inherited entries.
        in_force = [entry for entry in entries if entry.kind in kinds]
        fitting = in_force or [entry for entry in inherited if entry.kind in kinds]
    elif type_ := expected_type(token, glossary):
        fitting = [entry for entry in entries if entry.type == type_]
    else:
        fitting = [entry for entry in entries if _is_defined_at(entry, token)]
    entries = fitting or entries
    return [entry for entry in entries if entry.kind == entries[0].kind]


def definitions_at(token: Span, glossary: Glossary) -> list[Span]:
    """Return where a name is defined. At a replacement, or its `inherited`, return the old definition."""
    if token.text == "inherited":
        replacing = list(re.finditer(r"\breplace\s+\w+\s+([\w.]+)", token.source.text[: token.start]))
        token = Span(token.source, *replacing[-1].span(1)) if replacing else token
    entries = entries_at(token, glossary)
    kinds = edited_kinds(token)
    if kinds and any(_is_defined_at(entry, token) for entry in entries):
        old = [entry for entry in glossary.inherited if entry.name == token.text and entry.kind in kinds]
        entries = old or entries
    places = list(dict.fromkeys(entry.defined for entry in entries if entry.defined))
    if entries and entries[0].kind not in s.RULE_KINDS:
        return places[:1]
    return sorted(places, key=lambda place: (place.source.path, place.start))


def _is_defined_at(entry: GlossaryEntry, token: Span) -> bool:
    place = entry.defined
    return place is not None and (place.source.path, place.start) == (token.source.path, token.start)

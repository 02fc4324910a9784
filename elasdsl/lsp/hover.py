"""Hovering shows what a name or a percentage means. The text is Markdown."""

import re
from math import floor, isfinite, nan

from elasdsl.analysis.tables import figure
from elasdsl.language import types as t
from elasdsl.language.resolve.functions import Curve
from elasdsl.language.source import Span
from elasdsl.language.terms import Constant, constant
from elasdsl.lsp.cursor import entries_at, text_before
from elasdsl.lsp.glossary import VALUE_KINDS, Glossary, GlossaryEntry

_MOST_LINES = 12


def hover_text(token: Span, glossary: Glossary) -> str:
    """Return what a token means, or "" if it is neither a percentage nor a known name."""
    if re.fullmatch(r"[0-9].*%", token.text):
        return _explain_percentage(token, glossary.curve)
    entries = entries_at(token, glossary)
    if not entries:
        return ""
    entry = entries[0]
    paragraphs = [f"**`{entry.name}`**: {kind_label(entry)}", description(entry, glossary.curve)]
    if entry.definition:
        lines = entry.definition.text.split("\n")
        if len(lines) > _MOST_LINES:
            lines = [*lines[:_MOST_LINES], "…"]
        place = f"`{entry.definition}`"
        if other_places := len({other.defined for other in entries}) - 1:
            place += f", and {other_places} more"
        paragraphs += ["\n".join(["```elas", *lines, "```"]), place]
    return "\n\n".join(filter(None, paragraphs))


def _explain_percentage(token: Span, curve: Curve | None) -> str:
    percent = float(token.text[:-1])
    before = text_before(token)
    if re.search(r"\bsurvival[ =]*$", before):
        return _mortality_in_points(100 - percent, curve)
    text = _mortality_in_points(percent, curve)
    if re.search(r"\b(step|bonus\w*)[ =]*$", before):
        text += "\n\nHere it is added to a mortality, so the gain in points depends on that mortality."
    return text


def kind_label(entry: GlossaryEntry) -> str:
    """Return a few words on what kind of thing an entry is, such as "a weight, in kg"."""
    if entry.type is None:
        return "term" if entry.kind == "let" else entry.kind
    if entry.unit:
        return f"{entry.type}, in {entry.unit}"
    if entry.kind in VALUE_KINDS and isinstance(entry.type, t.Enumeration) and entry.type.members:
        return f"{entry.type} ({', '.join(entry.type.members)})"
    return str(entry.type)


def description(entry: GlossaryEntry, curve: Curve | None) -> str:
    """Return the meaning of an entry, with its MELD points if it is a fixed percentage."""
    parts = [entry.meaning]
    if isinstance(entry.term, Constant) and entry.type == t.PERCENT:
        parts.append(_mortality_in_points(float(entry.term.value), curve))
    return "\n\n".join(filter(None, parts))


def _mortality_in_points(percent: float, curve: Curve | None) -> str:
    if not 0 <= percent <= 100:
        return f"{percent:g}% cannot be a mortality, so it has no MELD points."
    term = curve.meld_for(constant(percent, t.PERCENT)) if curve else None
    points = float(term.value) if isinstance(term, Constant) else nan
    if not isfinite(points):
        return f"This policy has no curve that gives MELD points for {percent:g}%."
    whole = floor(points + 0.5)
    exact = f" ({figure(points)} before rounding)" if whole != points else ""
    return f"A 90-day mortality of {percent:g}% is **MELD {whole}** on this policy's curve{exact}."

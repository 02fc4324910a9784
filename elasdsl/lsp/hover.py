"""What a name or a percentage means, in Markdown."""

import re
from math import floor, isfinite

from elasdsl.analysis.tables import figure
from elasdsl.language import types as t
from elasdsl.language.resolve.functions import Curve
from elasdsl.language.source import Span
from elasdsl.language.terms import Constant, constant
from elasdsl.lsp.cursor import entries_at, text_before
from elasdsl.lsp.glossary import VALUES, Entry, Glossary

_MOST_LINES = 12


def hover_text(token: Span, glossary: Glossary) -> str:
    if re.fullmatch(r"[0-9].*%", token.text):
        percent = float(token.text[:-1])
        if re.search(r"\bsurvival[ =]*$", text_before(token)):
            return _points(100 - percent, glossary.curve)
        adds = re.search(r"\b(step|bonus\w*)[ =]*$", text_before(token))
        note = (
            "\n\nHere it is added to a mortality, so the gain in points depends on that mortality."
            if adds
            else ""
        )
        return _points(percent, glossary.curve) + note
    entries = entries_at(token, glossary)
    if not entries:
        return ""
    entry, elsewhere = entries[0], len({entry.defined for entry in entries}) - 1
    parts = [f"**`{entry.name}`**: {kind_of(entry)}", description(entry, glossary.curve)]
    if entry.definition:
        lines = entry.definition.text.split("\n")
        text = "\n".join([*lines[:_MOST_LINES], *["…"] * (len(lines) > _MOST_LINES)])
        parts += [
            f"```elas\n{text}\n```",
            f"`{entry.definition}`" + f", and {elsewhere} more" * bool(elsewhere),
        ]
    return "\n\n".join(filter(None, parts))


def kind_of(entry: Entry) -> str:
    if entry.type is None:
        return "term" if entry.kind == "let" else entry.kind
    if entry.unit:
        return f"{entry.type}, in {entry.unit}"
    if entry.kind in VALUES and isinstance(entry.type, t.Enumeration) and entry.type.members:
        return f"{entry.type} ({', '.join(entry.type.members)})"
    return str(entry.type)


def description(entry: Entry, curve: Curve | None) -> str:
    parts = [entry.meaning]
    if isinstance(entry.term, Constant) and entry.type == t.PERCENT:
        parts.append(_points(float(entry.term.value), curve))
    return "\n\n".join(filter(None, parts))


def _points(percent: float, curve: Curve | None) -> str:
    if not 0 <= percent <= 100:
        return f"{percent:g}% cannot be a mortality, so it has no MELD points."
    term = curve.meld_for(constant(percent, t.PERCENT)) if curve else None
    if not isinstance(term, Constant) or not isfinite(points := float(term.value)):
        return f"This policy has no curve that gives MELD points for {percent:g}%."
    whole = floor(points + 0.5)
    exact = f" ({figure(points)} before rounding)" * (whole != points)
    return f"A 90-day mortality of {percent:g}% is **MELD {whole}** on this policy's curve{exact}."

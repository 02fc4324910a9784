"""Completion offers the names that can be typed at the cursor."""

import re
from collections.abc import Iterator

from lsprotocol import types as lsp

from elasdsl.language.loading.load import BASELINE, bundled_policies
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s
from elasdsl.language.syntax.parser import keywords
from elasdsl.lsp.cursor import edited_kinds, expected_type, names_a_base, names_an_include, token_at
from elasdsl.lsp.glossary import VALUE_KINDS, Glossary, GlossaryEntry
from elasdsl.lsp.hover import description, kind_label

_ICONS = {
    "fact": lsp.CompletionItemKind.Field,
    "column": lsp.CompletionItemKind.Field,
    "let": lsp.CompletionItemKind.Variable,
    "table": lsp.CompletionItemKind.Variable,
    "tally": lsp.CompletionItemKind.Variable,
    "function": lsp.CompletionItemKind.Function,
    "setting": lsp.CompletionItemKind.Property,
    "keyword": lsp.CompletionItemKind.Keyword,
    "policy": lsp.CompletionItemKind.Module,
}


def name_typed_before(cursor: Span) -> Span | None:
    """Return the part of a name before the cursor, or None in a comment, in a number or in quotes.

    The quotes after `include` do hold a name.
    """
    typed = Span(cursor.source, token_at(cursor).start, cursor.start)
    if re.fullmatch(r'"\w*', typed.text) and names_an_include(typed):
        return Span(cursor.source, typed.start + 1, typed.end)
    return typed if not typed.text or typed.text[0].isidentifier() else None


def completions(typed: Span, replaced: lsp.Range, glossary: Glossary) -> list[lsp.CompletionItem]:
    """Return an item for each name that fits here, and that starts with the typed prefix, like `donor.`."""
    prefix, dot, _ = typed.text.rpartition(".")
    by_name: dict[str, GlossaryEntry] = {}
    for entry in _fitting_entries(typed, glossary):
        if entry.name.startswith(prefix + dot):
            by_name.setdefault(entry.name, entry)
    return [
        lsp.CompletionItem(
            label=name,
            kind=_ICONS.get(entry.kind, lsp.CompletionItemKind.EnumMember),
            detail=kind_label(entry),
            documentation=lsp.MarkupContent(lsp.MarkupKind.Markdown, description(entry, glossary.curve)),
            # Editors differ on whether a dot is part of a word, so each item says what it replaces.
            text_edit=lsp.TextEdit(replaced, name),
        )
        for name, entry in by_name.items()
    ]


def _fitting_entries(typed: Span, glossary: Glossary) -> Iterator[GlossaryEntry]:
    values = [entry for entry in glossary.entries if entry.kind in VALUE_KINDS]
    if names_a_base(typed):
        yield from (GlossaryEntry(name, "policy") for name in bundled_policies())
    elif names_an_include(typed):
        yield from (GlossaryEntry(name, "policy") for name in bundled_policies() if name != BASELINE)
    elif kinds := edited_kinds(typed):
        yield from (entry for entry in (*glossary.entries, *glossary.inherited) if entry.kind in kinds)
    elif type_ := expected_type(typed, glossary):
        for word in glossary.words.get(type_, ()):
            defined = [entry for entry in glossary.named(word) if entry.type == type_]
            yield defined[0] if defined else GlossaryEntry(word, "word", type_)
        yield from (entry for entry in values if entry.type == type_ and entry.kind != "setting")
    else:
        yield from values
        # A tier or layer is offered only where one is wanted: there are many, and some are named like terms.
        yield from (entry for entry in glossary.entries if entry.type and entry.kind not in s.RULE_KINDS)
        yield from (GlossaryEntry(word, "keyword") for word in (*keywords(), "inherited"))

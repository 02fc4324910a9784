"""What can be typed at the cursor."""

from collections.abc import Iterator

from lsprotocol import types as lsp

from elasdsl.language.loading.load import bundled_policies
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s
from elasdsl.language.syntax.parser import keywords
from elasdsl.lsp.cursor import edited_kinds, likely_words, names_a_base, token_at
from elasdsl.lsp.glossary import VALUES, Entry, Glossary
from elasdsl.lsp.hover import description, kind_of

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


def typed_at(cursor: Span) -> Span | None:
    """The part of a name that stands before the cursor. None in a comment, in quotes or in a number."""
    start = token_at(cursor).start
    typed = Span(cursor.source, start, cursor.start)
    return typed if not typed.text or typed.text[0].isidentifier() else None


def completions(typed: Span, replaced: lsp.Range, glossary: Glossary) -> list[lsp.CompletionItem]:
    owner, dot, _ = typed.text.rpartition(".")
    by_name: dict[str, Entry] = {}
    for entry in _fitting(typed, glossary):
        if entry.name.startswith(owner + dot):
            by_name.setdefault(entry.name, entry)
    return [
        lsp.CompletionItem(
            label=name,
            kind=_ICONS.get(entry.kind, lsp.CompletionItemKind.EnumMember),
            detail=kind_of(entry),
            documentation=lsp.MarkupContent(lsp.MarkupKind.Markdown, description(entry, glossary.curve)),
            # Editors differ on whether a dot is part of a word, so say what is replaced.
            text_edit=lsp.TextEdit(replaced, name),
        )
        for name, entry in by_name.items()
    ]


def _fitting(typed: Span, glossary: Glossary) -> Iterator[Entry]:
    values = [entry for entry in glossary.entries if entry.kind in VALUES]
    if names_a_base(typed):
        yield from (Entry(name, "policy") for name in bundled_policies())
    elif kinds := edited_kinds(typed):
        yield from (entry for entry in (*glossary.entries, *glossary.inherited) if entry.kind in kinds)
    elif likely := likely_words(typed, glossary):
        for word in glossary.words.get(likely, ()):
            yield next((e for e in glossary.named(word) if e.type == likely), Entry(word, "word", likely))
        yield from (entry for entry in values if entry.type == likely and entry.kind != "setting")
    else:
        yield from values
        # A tier or layer is offered only where one is wanted: there are many, and some are named like terms.
        yield from (entry for entry in glossary.entries if entry.type and entry.kind not in s.RULE_KINDS)
        yield from (Entry(word, "keyword") for word in (*keywords(), "inherited"))

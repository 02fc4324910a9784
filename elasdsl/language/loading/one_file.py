"""Writes a policy as one file that needs no other, and reads such a file back. A result keeps it.

The file holds every statement that was applied, in order and as it was written, so it has the policy's
digest. Comments divide it into a section for each base and included reform, the oldest first. They tell
`check` and `diff` what the policy inherited. The first line has a checksum of the rest, and once somebody
edits the file, all of it counts as their own.
"""

import re
from collections.abc import Iterator, Mapping
from hashlib import sha256
from itertools import accumulate

from attrs import evolve

from elasdsl.language.loading.definitions import Definitions
from elasdsl.language.parameters import given_values, stated
from elasdsl.language.source import Source, Span
from elasdsl.language.syntax import nodes as s
from elasdsl.language.syntax.parser import parse

FIRST_WORDS = "# This is the whole policy in one file, as elasdsl simulated it. Checksum: "
_DIVIDER = f"\n#{'=' * 20} The next section builds on all that stands above it. {'=' * 20}\n"
_BASE_HEADER = re.compile(r'^# Inherited from policy "(.*)"$', re.MULTILINE)
_COMMENT_BESIDE = re.compile(r"([ \t]*#.*)?")


def as_one_file(definitions: Definitions) -> str:
    """Return the text of the one file. Values from `vary` become its last statements."""
    rewordings = definitions.stand_ins | _implied_replacements(definitions)
    texts = {span: text for file in definitions.files for span, text in _texts_in(file, rewordings)}
    sections: dict[int, list[str]] = {}
    for file in definitions.files:
        generation = definitions.generations[file.source]
        if file.header and generation not in sections:
            sections[generation] = [_header_comments(file.header), _base_header(file.header)]
    values = given_values(definitions)
    title = definitions.header.title
    if values:
        title += f" ({' '.join(stated(dict(values)).split())})".replace('"', "'")
    header, sections[0] = f'{sections[0][0]}\npolicy "{title}"\n', []

    # The order must stay, so a statement above an `include` joins the section of the included reform.
    spans = [statement.span for statement in definitions.applied if statement.span in texts]
    generations = list(accumulate(map(definitions.generation, reversed(spans)), max))
    for span, generation in zip(spans, reversed(generations), strict=True):
        sections[generation].append(texts[span])
    sections[0] += [f"replace let {name} = {value}" for name, value in values]
    oldest_first = ["\n".join([*sections[generation], ""]) for generation in sorted(sections, reverse=True)]
    # A comment that was copied from another such file must not divide this one.
    body = _DIVIDER.join(part.replace(_DIVIDER, "\n") for part in (header, *oldest_first))
    return f"{_first_line(body)}\n{body}"


def with_its_bases(file: s.File) -> list[s.File]:
    """Return the sections of an unedited text from `as_one_file`, the newest first, or else just the file.

    Each section keeps its line numbers, and stands for the files of one policy that was extended.
    """
    source = file.source
    first_line, _, body = source.text.partition("\n")
    if not first_line.startswith(FIRST_WORDS) or first_line != _first_line(body) or _DIVIDER not in body:
        return [file]
    parts = body.split(_DIVIDER)
    lines_above = list(accumulate(((part + _DIVIDER).count("\n") for part in parts), initial=1))
    header, *bases, own = parts
    gap = lines_above[len(parts) - 1] - 1 - header.count("\n")
    files = [parse(evolve(source, text="\n" + header + "\n" * gap + own))]
    for text, lines in reversed(list(zip(bases, lines_above[1:], strict=False))):
        base = parse(Source(source.path, "\n" * lines + text))
        if found := _BASE_HEADER.search(base.source.text):
            base = evolve(base, header=s.Header(found[1], None, span=Span(base.source, *found.span())))
        files.append(base)
    return files


def _first_line(body: str) -> str:
    return FIRST_WORDS + sha256(body.encode(errors="replace")).hexdigest()[:16]


def _base_header(header: s.Header) -> str:
    return f'# Inherited from policy "{header.title}"'


def _header_comments(header: s.Header) -> str:
    """Return the comments above and beside a `policy` line, which may accept warnings."""
    text = header.span.source.text
    above, beside = text[: header.span.start], text[header.span.end : _end_with_comment(header.span)]
    return f"{above.strip()}\n{beside.strip()}".strip()


def _end_with_comment(span: Span) -> int:
    beside = _COMMENT_BESIDE.match(span.source.text, span.end)
    return beside.end() if beside else span.end


def _implied_replacements(definitions: Definitions) -> dict[Span, str]:
    """Return a new first word for each `let` of an included reform that replaced a term of the same name."""
    edits = [edit.span for edit in definitions.applied if isinstance(edit, s.Edit)]
    first_words = [evolve(span, end=span.start + len("let")) for span in edits]
    return {word: "replace let" for word in first_words if word.text == "let"}


def _texts_in(file: s.File, rewordings: Mapping[Span, str]) -> Iterator[tuple[Span, str]]:
    """Yield the span of each statement, and its text with the comments above and beside it."""
    start = _end_with_comment(file.header.span) if file.header else 0
    last_first = sorted(rewordings, key=lambda span: -span.start)
    for statement in file.statements:
        end = _end_with_comment(statement.span)
        text = file.source.text[start:end]
        for name in last_first:
            if name in statement.span:
                text = text[: name.start - start] + rewordings[name] + text[name.end - start :]
        yield statement.span, re.sub(r"\n{3,}", "\n\n", text).removeprefix("\n")
        start = end

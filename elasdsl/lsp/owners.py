"""The policies of which a file is a part."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from attrs import evolve

from elasdsl.errors import ElasError
from elasdsl.language.diagnostics import Faults, PolicyError
from elasdsl.language.loading.load import included_path
from elasdsl.language.source import Source, Span
from elasdsl.language.syntax import nodes as s
from elasdsl.language.syntax.parser import parse, parse_past_faults
from elasdsl.lsp.buffers import Buffers

_FOLDERS_UP = 3
_POLICY_LINE = re.compile(r'(?:\s|#.*)*+(policy\b(?:\s*"[^"\n]*"(?:\s*extends\s*(?:[\w.]+|"[^"\n]*"))?)?)')


def policy_line(source: Source) -> Span | None:
    """Found without the parser, which would skip it after a syntax error on the next line."""
    match = _POLICY_LINE.match(source.text)
    return Span(source, *match.span(1)) if match else None


def parse_draft(source: Source, faults: Faults) -> s.File:
    """The statements of a file that parse."""
    file = s.File(source, None, ())
    with suppress(PolicyError), faults.caught():
        file, _ = parse_past_faults(source, faults)
    if not file.header and (line := policy_line(source)):
        with suppress(PolicyError):
            file = evolve(file, header=parse(evolve(source, text=source.text[: line.end])).header)
    return file


def owners(path: Path, buffers: Buffers) -> list[Path]:
    """The policies that include a file, directly or not. Failing those, the file itself."""
    found, reached = [], [path]
    for part in reached:
        with suppress(ElasError):
            if policy_line(buffers.read(part)):
                found.append(part)
            else:
                reached += [
                    other
                    for other in dict.fromkeys([*buffers.documents, *_nearby(part)])
                    if other not in reached and _includes(other, part, buffers)
                ]
    return found or [path]


def _nearby(path: Path) -> Iterator[Path]:
    """Not the whole workspace, which can be someone's home folder."""
    patterns = [(folder, "*.elas") for folder in path.parents[: 1 + _FOLDERS_UP]]
    patterns += [(folder, "*/*.elas") for folder in path.parents[:2]]
    for folder, pattern in patterns:
        with suppress(OSError, ValueError):
            yield from (file.resolve() for file in sorted(folder.glob(pattern)) if file.is_file())


def _includes(path: Path, part: Path, buffers: Buffers) -> bool:
    try:
        source = buffers.read(path)
    except ElasError:
        return False
    return part.name.casefold() in source.text.casefold() and any(
        isinstance(statement, s.Include) and included_path(statement.path.text, path.parent) == part
        for statement in parse_draft(source, Faults()).statements
    )

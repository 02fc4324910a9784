"""An included file can be checked only as part of a policy. Such a policy is an owner of the file."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from attrs import evolve

from elasdsl.errors import ElasError
from elasdsl.language.diagnostics import ErrorCollector, PolicyError
from elasdsl.language.loading.load import referred_path
from elasdsl.language.source import Source, Span
from elasdsl.language.syntax import nodes as s
from elasdsl.language.syntax.parser import parse, parse_past_errors
from elasdsl.lsp.buffers import Buffers

_FOLDERS_UP = 3
_POLICY_LINE = re.compile(r'(?:\s|#.*)*+(policy\b(?:\s*"[^"\n]*"(?:\s*extends\s*(?:[\w.]+|"[^"\n]*"))?)?)')


def policy_line(source: Source) -> Span | None:
    """Return the `policy` line of a file, if it has one.

    The parser is not used, because it would skip the line after a syntax error on the next one.
    """
    match = _POLICY_LINE.match(source.text)
    return Span(source, *match.span(1)) if match else None


def parse_draft(source: Source, errors: ErrorCollector) -> s.File:
    """Return the statements of a file that parse, and collect the errors in the others."""
    file = s.File(source, None, ())
    with suppress(PolicyError), errors.caught():
        file, _ = parse_past_errors(source, errors)
    if not file.header and (line := policy_line(source)):
        with suppress(PolicyError):
            file = evolve(file, header=parse(evolve(source, text=source.text[: line.end])).header)
    return file


def owners(path: Path, buffers: Buffers) -> list[Path]:
    """Return the policies that include a file, directly or not. If none does, return the file itself."""
    policies = []
    reached = [path]
    for part in reached:  # The list grows as files that include a part are found.
        with suppress(ElasError):
            if policy_line(buffers.read(part)):
                policies.append(part)
            else:
                reached += [
                    other
                    for other in dict.fromkeys([*buffers.documents, *_files_nearby(part)])
                    if other not in reached and _includes(other, part, buffers)
                ]
    return policies or [path]


def _files_nearby(path: Path) -> Iterator[Path]:
    """Yield the policy files in the folders around a file. The workspace can be far too large to search."""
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
    if part.stem.casefold() not in source.text.casefold():  # This spares most files from being parsed.
        return False
    return any(
        isinstance(statement, s.Include) and referred_path(statement.path.text, by=path) == part
        for statement in parse_draft(source, ErrorCollector()).statements
    )

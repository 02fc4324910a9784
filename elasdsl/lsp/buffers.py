"""An editor's files: their unsaved text, their URIs, and its way of counting positions."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

from attrs import frozen
from lsprotocol import types as lsp
from pygls.uris import to_fs_path
from pygls.workspace import PositionCodec, TextDocument

from elasdsl.io.text import plain_line_ends
from elasdsl.language.loading.load import check_file_size, read_source
from elasdsl.language.source import Source, Span


def path_of(uri: str) -> Path:
    """One path for a file, however its URI is spelt. A text that was never saved gets a made-up one."""
    with suppress(OSError, ValueError, RuntimeError):
        if path := to_fs_path(uri):
            return Path(path).resolve()
    return Path.cwd() / quote(uri, safe="", errors="replace")


@frozen
class Buffers:
    documents: dict[Path, TextDocument]
    codec: PositionCodec

    @classmethod
    def of(cls, documents: Iterable[TextDocument], codec: PositionCodec) -> "Buffers":
        return cls({path_of(document.uri): document for document in documents}, codec)

    def read(self, path: Path) -> Source:
        if path not in self.documents:
            return read_source(path)
        text = self.documents[path].source
        check_file_size(path, len(text.encode(errors="replace")))
        if text.startswith("\ufeff"):  # the editor counts it, so something must keep its place
            text = f" {text[1:]}"
        return Source(path, plain_line_ends(text))

    def uri(self, path: Path) -> str:
        """An open file's is spelt as the editor spells it, or the editor may not know it."""
        return self.documents[path].uri if path in self.documents else path.absolute().as_uri()

    def cursor(self, uri: str, position: lsp.Position) -> Span:
        source = self.read(path_of(uri))
        # Not `splitlines`, as pygls has it: to an editor, a form feed or U+2028 ends no line.
        lines = source.text.split("\n")
        if position.line >= len(lines):
            return Span(source, 0, len(source.text)).after
        line, within = lines[position.line], lsp.Position(0, position.character)
        column = self.codec.position_from_client_units([f"{line}\n"], within).character
        offset = sum(len(earlier) + 1 for earlier in lines[: position.line]) + min(column, len(line))
        return Span(source, offset, offset)

    def range(self, span: Span) -> lsp.Range:
        return lsp.Range(self._start(span), self._start(span.after))

    def location(self, span: Span) -> lsp.Location:
        return lsp.Location(self.uri(span.source.path), self.range(span))

    def _start(self, span: Span) -> lsp.Position:
        before = span.source.text[span.start - span.column + 1 : span.start]
        return lsp.Position(span.line - 1, self.codec.client_num_units(before))

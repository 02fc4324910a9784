"""An editor has its own text and its own name for a file, and its own way to count positions."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

from lsprotocol import types as lsp
from pygls.uris import to_fs_path
from pygls.workspace import PositionCodec, TextDocument

from elasdsl.io.text import plain_line_ends
from elasdsl.language.loading.load import check_file_size, read_source
from elasdsl.language.source import Source, Span

_BYTE_ORDER_MARK = "\ufeff"


def path_of(uri: str) -> Path:
    """Return one path for a file, however its URI is spelt. A text without a file gets a made-up one."""
    with suppress(OSError, ValueError, RuntimeError):
        if path := to_fs_path(uri):
            return Path(path).resolve()
    return Path.cwd() / quote(uri, safe="", errors="replace")


class Buffers:
    """The buffers are the files that are open in the editor, with their unsaved text."""

    def __init__(self, documents: Iterable[TextDocument], codec: PositionCodec) -> None:
        self.documents = {path_of(document.uri): document for document in documents}
        self._codec = codec

    def read(self, path: Path) -> Source:
        """Return the editor's text of a file if it is open, and otherwise the text on disk."""
        if path not in self.documents:
            return read_source(path)
        text = self.documents[path].source
        check_file_size(path, len(text.encode(errors="replace")))
        if text.startswith(_BYTE_ORDER_MARK):  # The editor counts the mark, so a space keeps its place.
            text = f" {text[1:]}"
        return Source(path, plain_line_ends(text))

    def uri(self, path: Path) -> str:
        """Return the URI of a file. That of an open file is spelt as the editor spells it."""
        return self.documents[path].uri if path in self.documents else path.absolute().as_uri()

    def cursor(self, uri: str, position: lsp.Position) -> Span:
        """Return the empty span at a position in the editor."""
        source = self.read(path_of(uri))
        # pygls uses `splitlines`, but to an editor a form feed or U+2028 ends no line.
        lines = source.text.split("\n")
        if position.line >= len(lines):
            return Span(source, len(source.text), len(source.text))
        line = lines[position.line]
        in_line = self._codec.position_from_client_units([f"{line}\n"], lsp.Position(0, position.character))
        line_start = sum(len(earlier) + 1 for earlier in lines[: position.line])
        offset = line_start + min(in_line.character, len(line))
        return Span(source, offset, offset)

    def range(self, span: Span) -> lsp.Range:
        """Return a span in the editor's lines and characters."""
        return lsp.Range(self._start_position(span), self._start_position(span.after))

    def location(self, span: Span) -> lsp.Location:
        """Return a span as the editor's URI and range."""
        return lsp.Location(self.uri(span.source.path), self.range(span))

    def _start_position(self, span: Span) -> lsp.Position:
        line_start = span.start - span.column + 1
        before = span.source.text[line_start : span.start]
        return lsp.Position(span.line - 1, self._codec.client_num_units(before))

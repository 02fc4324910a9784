"""The server answers each message of the Language Server Protocol with one function."""

import asyncio
import logging
from importlib.metadata import version
from typing import Any

from lsprotocol import types as lsp
from pygls.lsp.server import LanguageServer

from elasdsl.errors import ElasError
from elasdsl.language.diagnostics import ErrorCollector, PolicyError
from elasdsl.language.format import format_source
from elasdsl.language.loading.load import draft_definitions
from elasdsl.language.source import Source, Span
from elasdsl.lsp.buffers import Buffers, path_of
from elasdsl.lsp.checks import CheckCache
from elasdsl.lsp.completion import completions, name_typed_before
from elasdsl.lsp.cursor import definitions_at, file_at, token_at
from elasdsl.lsp.glossary import Glossary, glossary_of
from elasdsl.lsp.hover import hover_text
from elasdsl.lsp.owners import owners, parse_draft

_PAUSE = 0.2  # A check starts after this many seconds without a change.
_BETWEEN_CHECKS = 0.01  # Between two policies, waiting messages are read for this many seconds.
_AtCursor = lsp.CompletionParams | lsp.HoverParams | lsp.DefinitionParams


class Server(LanguageServer):
    """The server does all its work on one thread, since terms are interned without a lock."""

    def __init__(self) -> None:
        # The editor sends whole texts. Policies are small, and pygls counts lines its own way in an edit.
        super().__init__("elasdsl", version("elasdsl"), lsp.TextDocumentSyncKind.Full)
        self._checks = CheckCache()
        self._checking: asyncio.Task[None] | None = None
        self._marked: set[str] = set()  # The files with these URIs show diagnostics.

    def buffers(self) -> Buffers:
        """Return the files that are open now."""
        return Buffers(self.workspace.text_documents.values(), self.workspace.position_codec)

    def check_soon(self) -> None:
        """Check the open files after a pause, in place of any check that has not finished."""
        if self._checking:
            self._checking.cancel()
        self._checking = asyncio.create_task(self._check())

    async def _check(self) -> None:
        await asyncio.sleep(_PAUSE)
        buffers = self.buffers()
        policies = list(dict.fromkeys(owner for path in buffers.documents for owner in owners(path, buffers)))
        self._checks.keep_only(policies)
        for policy in policies:
            try:
                self._checks.update(policy, buffers)
            except Exception:  # A bug with one policy must not leave the others' diagnostics stale.
                logging.getLogger(__name__).exception("cannot check %s", policy)
                self.warn(f"elasdsl could not check {policy.name}. The server's log says why.")
            await asyncio.sleep(_BETWEEN_CHECKS)
        diagnostics = self._checks.by_uri(buffers)
        versions = {document.uri: document.version for document in buffers.documents.values()}
        for uri in sorted({*diagnostics, *versions, *self._marked}):
            params = lsp.PublishDiagnosticsParams(uri, diagnostics.get(uri, []), versions.get(uri))
            self.text_document_publish_diagnostics(params)
        self._marked = set(diagnostics)

    def glossary(self, source: Source, buffers: Buffers) -> Glossary:
        """Return the names that a file can use, as part of the first policy that includes it."""
        policy = owners(source.path, buffers)[0]
        errors = ErrorCollector()
        definitions = draft_definitions(parse_draft(buffers.read(policy), errors), buffers.read, errors)
        glossary = glossary_of(definitions)
        last_valid = self._checks.last_valid.get(policy)
        return glossary.filled_from(glossary_of(last_valid)) if errors.failed and last_valid else glossary

    def warn(self, message: str) -> None:
        """Show a warning in the editor's window."""
        self.window_show_message(lsp.ShowMessageParams(lsp.MessageType.Warning, message))


server = Server()


@server.feature(lsp.TEXT_DOCUMENT_DID_OPEN)
@server.feature(lsp.TEXT_DOCUMENT_DID_CHANGE)
@server.feature(lsp.TEXT_DOCUMENT_DID_SAVE)
@server.feature(lsp.TEXT_DOCUMENT_DID_CLOSE)
@server.feature(lsp.WORKSPACE_DID_CHANGE_WATCHED_FILES)
def _changed(_: Any) -> None:  # pygls would take the type `object` as a request for the server itself.
    server.check_soon()


@server.feature(lsp.TEXT_DOCUMENT_COMPLETION, lsp.CompletionOptions(trigger_characters=["."]))
def _complete(params: lsp.CompletionParams) -> list[lsp.CompletionItem]:
    buffers = server.buffers()
    cursor = _cursor(params, buffers)
    typed = name_typed_before(cursor) if cursor else None
    if typed is None:
        return []
    return completions(typed, buffers.range(typed), server.glossary(typed.source, buffers))


@server.feature(lsp.TEXT_DOCUMENT_HOVER)
def _hover(params: lsp.HoverParams) -> lsp.Hover | None:
    buffers = server.buffers()
    token = _token(params, buffers)
    if token is None:
        return None
    text = hover_text(token, server.glossary(token.source, buffers))
    return lsp.Hover(lsp.MarkupContent(lsp.MarkupKind.Markdown, text), buffers.range(token)) if text else None


@server.feature(lsp.TEXT_DOCUMENT_DEFINITION)
def _definition(params: lsp.DefinitionParams) -> list[lsp.Location]:
    buffers = server.buffers()
    token = _token(params, buffers)
    if token is None:
        return []
    if path := file_at(token):
        return [buffers.location(Span(Source(path, ""), 0, 0))]
    return [buffers.location(span) for span in definitions_at(token, server.glossary(token.source, buffers))]


@server.feature(lsp.TEXT_DOCUMENT_FORMATTING)
def _format(params: lsp.DocumentFormattingParams) -> list[lsp.TextEdit]:
    buffers, path = server.buffers(), path_of(params.text_document.uri)
    try:
        source = buffers.read(path)
        text = format_source(source)
    except PolicyError:  # The error is marked already, and an editor may format at every save.
        return []
    except ElasError as error:
        server.warn(f"{error}. {error.hint}")
        return []
    if text == source.text:
        return []
    if path in buffers.documents and "\r\n" in buffers.documents[path].source:
        text = text.replace("\n", "\r\n")
    return [lsp.TextEdit(buffers.range(Span(source, 0, len(source.text))), text)]


def _token(params: _AtCursor, buffers: Buffers) -> Span | None:
    cursor = _cursor(params, buffers)
    token = token_at(cursor) if cursor else None
    return token if token and token.text else None


def _cursor(params: _AtCursor, buffers: Buffers) -> Span | None:
    try:
        return buffers.cursor(params.text_document.uri, params.position)
    except ElasError:  # The file is too large, or is neither open nor on disk.
        return None

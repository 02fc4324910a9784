"""An editor is played by pygls's own client, which talks to `elasdsl lsp` in another process."""

import asyncio
import sys
from itertools import count

from lsprotocol import types as lsp
from pygls.lsp.client import LanguageClient

CURSOR = "‸"
_PATIENCE = 20


def position(text):
    """Return the position of the cursor, in UTF-16 units."""
    lines = text.partition(CURSOR)[0].split("\n")
    return lsp.Position(len(lines) - 1, len(lines[-1].encode("utf-16-le", "surrogatepass")) // 2)


def covered(text, range_):
    """Return the part of a line that a range covers."""
    units = text.split("\n")[range_.start.line].encode("utf-16-le")
    return units[2 * range_.start.character : 2 * range_.end.character].decode("utf-16-le")


class Editor:
    def __init__(self, folder):
        self.folder, self.loop, self.client = folder, asyncio.new_event_loop(), LanguageClient("tests", "1")
        self.open, self.versions, self.published, self.messages = {}, count(1), [], []
        self.client.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(lambda news: self.published.append(news))
        self.client.feature(lsp.WINDOW_SHOW_MESSAGE)(lambda news: self.messages.append(news.message))
        self.wait(self.client.start_io(sys.executable, "-m", "elasdsl", "lsp", cwd=folder))
        self.wait(self.client.initialize_async(lsp.InitializeParams(lsp.ClientCapabilities())))
        self.client.initialized(lsp.InitializedParams())

    def wait(self, coroutine):
        return self.loop.run_until_complete(asyncio.wait_for(coroutine, _PATIENCE))

    def until(self, condition):
        async def poll():
            while not condition():
                await asyncio.sleep(0.02)

        self.wait(poll())

    def quit(self):
        self.wait(self.client.shutdown_async(None))
        self.client.exit(None)
        self.wait(self.client.stop())
        self.loop.close()

    def type(self, uri, text):
        """Send a text to the server, and return the document and the cursor's position in it."""
        version, plain = next(self.versions), text.replace(CURSOR, "")
        if uri in self.open:
            document = lsp.VersionedTextDocumentIdentifier(version, uri)
            changes = [lsp.TextDocumentContentChangeWholeDocument(plain)]
            self.client.text_document_did_change(lsp.DidChangeTextDocumentParams(document, changes))
        else:
            item = lsp.TextDocumentItem(uri, "elas", version, plain)
            self.client.text_document_did_open(lsp.DidOpenTextDocumentParams(item))
        self.open[uri] = version
        return lsp.TextDocumentIdentifier(uri), position(text)

    def close(self, uri):
        del self.open[uri]
        self.client.text_document_did_close(lsp.DidCloseTextDocumentParams(lsp.TextDocumentIdentifier(uri)))

    def marks(self, uri):
        return next((list(news.diagnostics) for news in reversed(self.published) if news.uri == uri), [])

    def codes(self, uri):
        return [diagnostic.code for diagnostic in self.marks(uri)]

    def check(self, uri, text):
        self.type(uri, text)
        self.until(lambda: any((news.uri, news.version) == (uri, self.open[uri]) for news in self.published))
        self.format(uri)  # Its answer comes after the other files' diagnostics.
        return self.marks(uri)

    def complete(self, uri, text):
        items = self.wait(
            self.client.text_document_completion_async(lsp.CompletionParams(*self.type(uri, text)))
        )
        return {item.label: item for item in items}

    def hover(self, uri, text):
        hover = self.wait(self.client.text_document_hover_async(lsp.HoverParams(*self.type(uri, text))))
        return hover.contents.value if hover else ""

    def definitions(self, uri, text):
        params = lsp.DefinitionParams(*self.type(uri, text))
        return list(self.wait(self.client.text_document_definition_async(params)) or ())

    def format(self, uri):
        params = lsp.DocumentFormattingParams(lsp.TextDocumentIdentifier(uri), lsp.FormattingOptions(4, True))
        return list(self.wait(self.client.text_document_formatting_async(params)) or ())

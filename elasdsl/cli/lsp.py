"""`elasdsl lsp`"""

from importlib.util import find_spec

from elasdsl.errors import ElasError


def lsp() -> None:
    """Serve an editor, by the Language Server Protocol on standard input and output."""
    if not (find_spec("pygls") and find_spec("pygls.lsp.server")):  # an old pygls lacks that module
        raise ElasError(
            "the language server needs pygls 3, which is not installed",
            'In your clone of elasdsl, run: pip install ".[lsp]"',
        )
    from elasdsl.lsp.server import server

    server.start_io()

"""`elasdsl lsp`"""

from importlib.util import find_spec

from elasdsl.errors import ElasError


def lsp() -> None:
    """Start the language server. An editor runs this command itself."""
    if not (find_spec("pygls") and find_spec("pygls.lsp.server")):  # an old pygls lacks that module
        raise ElasError(
            "the language server needs pygls 3, which is not installed",
            'In your clone of elasdsl, run: pip install ".[lsp]"',
        )
    from elasdsl.lsp.server import server

    server.start_io()

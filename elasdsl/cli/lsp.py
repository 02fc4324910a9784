"""`elasdsl lsp`"""

from importlib.util import find_spec

from elasdsl.errors import ElasError


def lsp() -> None:
    """Start the language server. An editor runs this command itself."""
    if not (find_spec("pygls") and find_spec("pygls.lsp.server")):  # an old pygls lacks that module
        raise ElasError(
            "the language server needs pygls 3, which is not installed",
            'Install it with: pip install "pygls>=3,<4"',
        )
    from elasdsl.lsp.server import server

    server.start_io()

"""The commands `show`, `fmt` and `lsp`, which help to read and edit policy files."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from elasdsl.cli.output import show_error, show_table
from elasdsl.errors import ElasError, install_hint
from elasdsl.report.terminal.console import messages, results


def show(
    policy: Annotated[
        str | None, typer.Argument(metavar="[POLICY]", help="A file, a folder or a bundled policy's name.")
    ] = None,
) -> None:
    """Print a policy as one file, with all that it inherits. Without POLICY, list the bundled policies."""
    from elasdsl.language.format.in_force import policy_text
    from elasdsl.language.loading.load import bundled_policies, load_policy, read_source
    from elasdsl.language.syntax.parser import parse

    if policy is None:
        headers = {name: parse(read_source(path)).header for name, path in bundled_policies().items()}
        rows = [(name, header.title) for name, header in headers.items() if header]
        show_table(("name", "title"), rows, words=2)
    else:
        print(policy_text(load_policy(policy)), end="")


def fmt(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH", help=".elas files, or folders of them.")],
    check: Annotated[
        bool,
        typer.Option(
            "--check",
            help="Change nothing. List the files that would change, and exit with 1 if there are any.",
        ),
    ] = False,
) -> None:
    """Put policy files in the standard layout. Comments and meaning stay as they are."""
    from elasdsl.language.format import format_source
    from elasdsl.language.format.files import policy_files, rewrite
    from elasdsl.language.loading.load import read_source

    status = unchanged = 0
    files = policy_files(paths)
    for path in files:
        try:
            source = read_source(path)
            text = format_source(source)
            if text == source.text:
                unchanged += 1
            elif check:
                results.print(f"would format {path}", soft_wrap=True)
                status = max(status, 1)
            else:
                rewrite(path, text)
                results.print(f"formatted {path}", soft_wrap=True)
        except ElasError as error:
            show_error(error)
            status = max(status, error.exit_status)
    if unchanged:
        messages.print(f"{unchanged} of {len(files)} already in the standard layout")
    raise typer.Exit(status)


def lsp() -> None:
    """Start the language server. An editor runs this command itself."""
    if not (find_spec("pygls") and find_spec("pygls.lsp.server")):  # An old pygls lacks that module.
        message = "the language server needs pygls 3, which is not installed"
        raise ElasError(message, install_hint("pygls>=3,<4"))
    from elasdsl.lsp.server import server

    server.start_io()

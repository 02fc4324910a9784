"""`elasdsl fmt`"""

from pathlib import Path
from typing import Annotated

import typer

from elasdsl.cli.output import messages, results, show_error
from elasdsl.errors import ElasError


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

    status = in_order = 0
    files = policy_files(paths)
    for path in files:
        try:
            source = read_source(path)
            text = format_source(source)
            if text == source.text:
                in_order += 1
            elif check:
                results.print(f"would format {path}", soft_wrap=True)
                status = max(status, 1)
            else:
                rewrite(path, text)
                results.print(f"formatted {path}", soft_wrap=True)
        except ElasError as error:
            show_error(error)
            status = max(status, error.exit_status)
    if in_order:
        messages.print(f"{in_order} of {len(files)} already in the standard layout")
    raise typer.Exit(status)

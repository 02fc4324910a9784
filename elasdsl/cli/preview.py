"""The command `preview`, which opens a page that follows a reform as it is edited."""

import threading
from typing import Annotated

import typer

from elasdsl.cli.options import with_request
from elasdsl.report.terminal.console import messages
from elasdsl.study.request import Request, options_of


@with_request
def preview(
    context: typer.Context,
    request: Request,
    policies: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[BASELINE] POLICY",
            help="The baseline defaults to the one that the policy extends. "
            "Default: the `policies` of the study file.",
        ),
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the page's address.")] = False,
) -> None:
    """Open a page that checks and compares a reform each time you save it, or try a value.

    It writes no file.
    """
    import webbrowser

    from elasdsl.preview.sources import Sources

    # The study file is read again after each save, so the flags are kept apart from it.
    sources = Sources(
        policies or (), {name: context.params[name] for name in options_of("preview")}, request.study
    )
    sources.named_policies(request)  # A misspelt name ends the command. Any other error shows on the page.

    from elasdsl.preview.server import serve

    def announce(address: str) -> None:
        print(address, flush=True)
        messages.print("The preview is at this address. To stop it, press Ctrl-C.", soft_wrap=True)
        if not no_browser:  # Opening some browsers does not return until they are closed.
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    serve(sources, announce)

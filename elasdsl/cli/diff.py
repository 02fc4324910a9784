"""`elasdsl diff`"""

from enum import StrEnum
from typing import Annotated

import typer
from attrs import evolve

from elasdsl.cli.options import with_settings
from elasdsl.cli.output import announce_compiling, results, show_lines
from elasdsl.cli.terminal import faults
from elasdsl.settings import Settings

_SETTINGS = ("data", "start", "end", "exceptions", "earlier_grants", "date_order")
_DONORS = 200


class Format(StrEnum):
    TEXT = "text"
    JSON = "json"
    HTML = "html"


@with_settings(*_SETTINGS)
def diff(
    context: typer.Context,
    before: Annotated[str, typer.Argument(metavar="BEFORE", help="The policy as it is.")],
    after: Annotated[str, typer.Argument(metavar="AFTER", help="The policy as it would be.")],
    settings: Settings,
    format_: Annotated[Format, typer.Option("--format", help="For a terminal, a script or a browser.")] = (
        Format.TEXT
    ),
    donors: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help=f"Compare the lists of at most so many. Default: {_DONORS}."),
    ] = None,
) -> None:
    """Show two policies side by side, by meaning. Exits with 0 if they are the same, and 1 if not.

    With --study, --data or --donors, it also shows what changes in the match lists.
    """
    from elasdsl.analysis.diff import diff_policies
    from elasdsl.language.load import load_policy

    policies = load_policy(before), load_policy(after)
    found = diff_policies(*policies)
    if any(context.params[name] is not None for name in ("study", "donors", *_SETTINGS)):
        from elasdsl.simulation.lists.changes import list_changes, match_lists

        old, new = match_lists(*policies, settings, announce_compiling)
        problems = [*old.inputs.problems, *new.inputs.problems]
        show_lines(faults.problem_lines(list(dict.fromkeys(problems))))
        found = evolve(found, lists=list_changes(old, new, donors or _DONORS))
    if format_ == Format.TEXT:
        from elasdsl.analysis.diff.view import view
        from elasdsl.cli.terminal.diff import draw

        draw(view(found), results)
    else:
        from elasdsl.analysis.diff.export import html_page, to_json

        print(to_json(found) if format_ == Format.JSON else html_page(found))
    raise typer.Exit(0 if found.same else 1)

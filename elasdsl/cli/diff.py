"""The command `diff`, which shows how two policies differ."""

from collections.abc import Sequence
from enum import StrEnum
from typing import Annotated

import typer
from attrs import evolve

from elasdsl.cli.options import with_request
from elasdsl.cli.output import announce_compiling
from elasdsl.errors import ElasError
from elasdsl.report.terminal.console import results, show_lines
from elasdsl.report.terminal.errors import problem_lines
from elasdsl.study.request import Request, options_of

_DEFAULT_DONORS = 200


class DiffFormat(StrEnum):
    """The ways in which a diff can be printed."""

    TEXT = "text"
    JSON = "json"
    HTML = "html"


@with_request
def diff(
    context: typer.Context,
    request: Request,
    before: Annotated[str | None, typer.Argument(metavar="BEFORE", help="The current policy.")] = None,
    after: Annotated[str | None, typer.Argument(metavar="AFTER", help="The proposed policy.")] = None,
    format_: Annotated[
        DiffFormat, typer.Option("--format", help="Text to read, JSON for a script, or HTML for a browser.")
    ] = DiffFormat.TEXT,
    donors: Annotated[
        int | None,
        typer.Option(
            min=1,
            metavar="N",
            help=f"Compare the match lists of at most this many donors. Default: {_DEFAULT_DONORS}.",
        ),
    ] = None,
) -> None:
    """Show how the rules of two policies differ. Exits with 0 if they are the same, and 1 if not.

    With --study, --data or --donors, it also shows what changes in the match lists.
    You can leave out BEFORE and AFTER if the study file has exactly two policies.
    """
    from elasdsl.analysis.diff import diff_policies
    from elasdsl.language.loading.load import load_policy

    first, second = _two_policies(before, after, request)
    policies = load_policy(first), load_policy(second)
    difference = diff_policies(*policies)
    # Any flag about the data asks for the match lists too.
    if any(context.params[name] is not None for name in ("study", "donors", *options_of("diff"))):
        from elasdsl.simulation.lists.changes import list_changes, match_lists

        old, new = match_lists(*policies, request.settings, announce_compiling)
        problems = [*old.inputs.problems, *new.inputs.problems]
        show_lines(problem_lines(list(dict.fromkeys(problems))))
        difference = evolve(difference, lists=list_changes(old, new, donors or _DEFAULT_DONORS))
    if format_ == DiffFormat.TEXT:
        from elasdsl.analysis.diff.view import view
        from elasdsl.report.terminal.diff import draw

        draw(view(difference), results)
    else:
        from elasdsl.analysis.diff.export import html_page, to_json

        print(to_json(difference) if format_ == DiffFormat.JSON else html_page(difference))
    raise typer.Exit(0 if difference.same else 1)


def _two_policies(before: str | None, after: str | None, request: Request) -> Sequence[str]:
    """Return the two policies that the arguments name, or else the two of the study file."""
    if before is not None and after is not None:
        return before, after
    if before is None and len(request.policies) == 2:
        return request.policies
    raise ElasError("`diff` needs two policies", "Name both, or give a --study that has exactly two.")

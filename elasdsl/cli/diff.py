"""The command `diff`, which shows how policies differ."""

from typing import Annotated, Literal

import typer

from elasdsl.cli.options import with_request
from elasdsl.cli.output import announce_compiling
from elasdsl.errors import ElasError
from elasdsl.report.terminal.console import results, show_lines
from elasdsl.report.terminal.errors import problem_lines
from elasdsl.study.request import Request, options_of

_DEFAULT_DONORS = 200


@with_request
def diff(
    context: typer.Context,
    request: Request,
    policies: Annotated[
        list[str] | None,
        typer.Argument(metavar="BEFORE AFTER...", help="The current policy, and one or more options."),
    ] = None,
    format_: Annotated[
        Literal["text", "json", "html"],
        typer.Option("--format", help="Text to read, JSON for a script, or HTML for a browser."),
    ] = "text",
    donors: Annotated[
        int | None,
        typer.Option(
            min=1,
            metavar="N",
            help=f"Compare the match lists of at most this many donors. Default: {_DEFAULT_DONORS}.",
        ),
    ] = None,
    donor: Annotated[
        str | None, typer.Option(metavar="ID", help="Show this donor's match lists side by side.")
    ] = None,
) -> None:
    """Show how the rules of policies differ. Exits with 0 if they are the same, and 1 if not.

    Three or more policies give one table. With --study, --data, --donors or --donor, it also shows what
    changes in the match lists. You can leave out the policies if the study file has them.
    """
    from elasdsl.analysis.diff import diff_policies
    from elasdsl.language.loading.load import load_policy

    names = policies or request.policies
    if len(names) < 2:
        raise ElasError("`diff` needs two policies", "Name both, or give a --study that has them.")
    baseline, *options = map(load_policy, names)
    diffs = [diff_policies(baseline, option) for option in options]
    # Any flag about the data asks for the match lists too.
    if any(context.params[name] is not None for name in ("study", "donors", "donor", *options_of("diff"))):
        from elasdsl.simulation.lists.changes import ComparedLists

        compared = ComparedLists.of([baseline, *options], request.settings, announce_compiling)
        problems = (problem for lists in compared.lists for problem in lists.inputs.problems)
        show_lines(problem_lines(list(dict.fromkeys(problems))))
        most = donors if donor else donors or _DEFAULT_DONORS
        diffs = [compared.added_to(one, option, most, donor) for option, one in enumerate(diffs, start=1)]
    if format_ == "text":
        from elasdsl.report.terminal.diff import draw_diffs

        draw_diffs(diffs, results)
    elif format_ == "json":
        from elasdsl.analysis.diff.export import to_json

        print(to_json(diffs))
    else:
        from elasdsl.report.html.diff import html_page

        print(html_page(diffs))
    raise typer.Exit(0 if all(one.same for one in diffs) else 1)

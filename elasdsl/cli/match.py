"""The command `match`, which shows a donor's match list or explains a place on it."""

import sys
from typing import Annotated, Literal

import typer

from elasdsl.cli.options import PolicyArgument, with_request
from elasdsl.cli.output import announce_compiling
from elasdsl.cli.progress import ProgressDisplay
from elasdsl.errors import ElasError
from elasdsl.report.terminal.console import messages, results, show_lines
from elasdsl.report.terminal.errors import problem_lines
from elasdsl.study.request import Request

_CROWDING_CAUTION = (
    "This command does not remove candidates who were transplanted earlier, so late lists have too many "
    "candidates at the top. For the lists of a simulation, use `simulate --lists`."
)


@with_request
def match(
    request: Request,
    donor: Annotated[str, typer.Option(metavar="ID|all", help="The id of the donor, or `all`.")],
    policy: PolicyArgument = None,
    explain: Annotated[
        str | None,
        typer.Option(
            metavar="REGISTRATION", help="Explain this candidate's rank, or why they are not listed."
        ),
    ] = None,
    top: Annotated[int, typer.Option(min=1, metavar="N", help="How many offers the table shows.")] = 50,
    format_: Annotated[
        Literal["text", "table", "csv"],  # "table" is another name for "text".
        typer.Option("--format", help="CSV has the whole list, with the models' probabilities."),
    ] = "text",
) -> None:
    """Show a donor's match list, from the recorded data at the moment when the donor was reported."""
    if explain is not None and donor == "all":
        raise ElasError("--explain is about one donor's list", "Give that donor's id with --donor.")
    if explain is not None and format_ == "csv":
        raise ElasError("an explanation cannot be written as CSV", "Leave out either --format or --explain.")

    from elasdsl.io.csv_files import write_csv
    from elasdsl.report.terminal.match import draw_explanation, draw_list
    from elasdsl.simulation.lists.descriptions import describe_donor
    from elasdsl.simulation.lists.explanation import explain_place
    from elasdsl.simulation.lists.matching import MatchLists

    request = request.checked(ProgressDisplay(), request.only_policy() if policy is None else policy)
    lists = MatchLists(request.checked_policies[0], request.settings, announce=announce_compiling)
    show_lines(problem_lines(lists.inputs.problems))
    ids = lists.inputs.donors["id_donor"]
    rows = range(len(ids)) if donor == "all" else lists.donors(donor)
    if format_ == "csv":
        for position, row in enumerate(rows):
            write_csv(lists.of(row), sys.stdout.buffer, header=position == 0)
        return

    cohort = ", on the synthetic cohort" if lists.inputs.registry.synthetic else ""
    for position, row in enumerate(rows):
        explanation = None if explain is None else explain_place(lists, row, explain)
        if position > 0:
            results.print()
        results.print(lists.inputs.policy.title + cohort, style="bold")
        results.print(f"Donor {ids.iloc[row]}: {describe_donor(lists, row)}\n")
        if explanation:
            draw_explanation(explanation, results)
        else:
            draw_list(lists.of(row), top, results)
    messages.print(_CROWDING_CAUTION, style="dim")

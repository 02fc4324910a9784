"""`elasdsl match`"""

import sys
from enum import StrEnum
from typing import Annotated

import typer

from elasdsl.cli.options import PolicyArgument, with_settings
from elasdsl.cli.output import announce_compiling, messages, results, show_lines
from elasdsl.cli.terminal import faults
from elasdsl.errors import ElasError
from elasdsl.settings import Settings

_CROWDED = (
    "Nobody is transplanted here, even if they really were, so a late list is crowded at the top. "
    "For the lists of a simulation, use `simulate --lists`."
)


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"


@with_settings("data", "models", "start", "end", "exceptions", "earlier_grants", "date_order")
def match(
    policy: PolicyArgument,
    settings: Settings,
    donor: Annotated[str, typer.Option(metavar="ID|all", help="The donor whose list to show.")],
    explain: Annotated[
        str | None,
        typer.Option(metavar="REGISTRATION", help="Say why this candidate stands there, or is not listed."),
    ] = None,
    top: Annotated[int, typer.Option(min=1, metavar="N", help="How many offers a table shows.")] = 50,
    format_: Annotated[
        Format, typer.Option("--format", help="CSV has the whole list, with the models' probabilities.")
    ] = Format.TABLE,
) -> None:
    """Show a donor's match list, as the recorded histories stand when that donor is reported."""
    if explain is not None and donor == "all":
        raise ElasError("--explain is about one donor's list", "Give that donor's id with --donor.")
    if explain is not None and format_ == Format.CSV:
        raise ElasError("an explanation has no CSV form", "Leave out --format, or --explain.")

    from elasdsl.cli.terminal.match import draw_explanation, draw_list
    from elasdsl.csv_files import write_csv
    from elasdsl.language.load import load_policy
    from elasdsl.simulation.lists.descriptions import describe_donor
    from elasdsl.simulation.lists.explanation import explain_place
    from elasdsl.simulation.lists.matching import MatchLists

    lists = MatchLists(load_policy(policy), settings, announce=announce_compiling)
    show_lines(faults.problem_lines(lists.inputs.problems))
    ids = lists.inputs.donors["id_donor"]
    for position, row in enumerate(range(len(ids)) if donor == "all" else lists.donors(donor)):
        if format_ == Format.CSV:
            write_csv(lists.of(row), sys.stdout.buffer, header=position == 0)
            continue
        explanation = None if explain is None else explain_place(lists, row, explain)
        cohort = ", on the synthetic cohort" if lists.inputs.registry.synthetic else ""
        results.print("\n" * bool(position) + lists.inputs.policy.title + cohort, style="bold")
        results.print(f"Donor {ids.iloc[row]}: {describe_donor(lists, row)}\n")
        if explanation:
            draw_explanation(explanation, results)
        else:
            draw_list(lists.of(row), top, results)
    if format_ == Format.TABLE:
        messages.print(_CROWDED, style="dim")

"""`elasdsl match`"""

import sys
from typing import Annotated

import typer

from elasdsl.cli import faults
from elasdsl.cli.options import PolicyArgument, with_settings
from elasdsl.cli.output import announce_compiling, results, show_lines
from elasdsl.study.settings import Settings


@with_settings("data", "models", "start", "end", "exceptions", "date_order")
def match(
    policy: PolicyArgument,
    settings: Settings,
    donor: Annotated[str, typer.Option(metavar="ID|all", help="The donor whose list to show.")],
    format: Annotated[str, typer.Option(metavar="table|csv")] = "table",
) -> None:
    """Show a donor's match list, as the recorded histories stand when that donor is reported."""
    from elasdsl.csv_files import write_csv
    from elasdsl.language.load import load_policy
    from elasdsl.study.matching import MatchLists

    lists = MatchLists(load_policy(policy), settings, announce=announce_compiling)
    show_lines(faults.problem_lines([*lists.setup.problems, *lists.loaded.histories.problems]))
    for position, row in enumerate(range(len(lists.setup.donors)) if donor == "all" else lists.donors(donor)):
        if format == "csv":
            write_csv(lists.of(row), sys.stdout.buffer, header=position == 0)
        else:
            results.print(lists.of(row).to_string())

"""`elasdsl show`"""

from typing import Annotated

import typer

from elasdsl.cli.output import results


def show(
    policy: Annotated[
        str | None, typer.Argument(metavar="[POLICY]", help="A file, a folder or a bundled policy's name.")
    ] = None,
) -> None:
    """Print a policy as one file, with all that it inherits. Without POLICY, list the bundled policies."""
    from elasdsl.analysis.tables import Grid
    from elasdsl.language.format.in_force import policy_text
    from elasdsl.language.loading.load import bundled_policies, load_policy, read_source
    from elasdsl.language.syntax.parser import parse
    from elasdsl.report.terminal.tables import grid_table

    if policy is None:
        headers = {name: parse(read_source(path)).header for name, path in bundled_policies().items()}
        rows = tuple((name, header.title) for name, header in headers.items() if header)
        results.print(grid_table(Grid(("name", "title"), rows, words=2)))
    else:
        print(policy_text(load_policy(policy)), end="")

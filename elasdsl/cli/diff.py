"""`elasdsl diff`"""

from enum import StrEnum
from typing import Annotated

import typer

from elasdsl.cli.output import results


class Format(StrEnum):
    TEXT = "text"
    JSON = "json"
    HTML = "html"


def diff(
    before: Annotated[str, typer.Argument(metavar="POLICY", help="The policy as it is.")],
    after: Annotated[str, typer.Argument(metavar="POLICY", help="The policy as it would be.")],
    format_: Annotated[Format, typer.Option("--format", help="For a terminal, a script or a browser.")] = (
        Format.TEXT
    ),
) -> None:
    """Show two policies side by side, by meaning. Exits with 0 if they are the same, and 1 if not."""
    from elasdsl.analysis.diff import diff_policies
    from elasdsl.language.load import load_policy

    policies = load_policy(before), load_policy(after)
    found = diff_policies(*policies)
    if format_ == Format.TEXT:
        from elasdsl.analysis.diff.view import view
        from elasdsl.cli.diff_drawing import draw

        draw(view(found), results)
    else:
        from elasdsl.analysis.diff.export import html_page, to_json

        print(to_json(found) if format_ == Format.JSON else html_page(found))
    raise typer.Exit(0 if found.same else 1)

"""The command `elasdsl import`."""

from pathlib import Path
from typing import Annotated

import typer

from elasdsl.cli.output import as_typed
from elasdsl.report.terminal.console import messages, results, show_lines
from elasdsl.report.terminal.errors import diagnostic_lines, headline


def import_(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="An exception table, or a settings file (.yml or .yaml).")
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH",
            help="The .elas file for a table, or the folder for settings. Default: named after FILE.",
        ),
    ] = None,
    root: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="The folder from which the paths in a settings file start. Default: found automatically.",
        ),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier import.")] = False,
) -> None:
    """Turn an exception table or a settings file of de Ferrante's simulator into a policy and a study."""
    from elasdsl.importing.importer import import_file
    from elasdsl.language.loading.load import BASELINE

    imported = import_file(file, out, root, overwrite)
    # Warnings come last, where they are seen.
    notices = sorted(imported.notices, key=lambda notice: notice.severity)
    show_lines(headline(notice.severity, notice.text) for notice in notices)
    for diagnostic in imported.diagnostics:
        show_lines(diagnostic_lines(diagnostic))
    policy, study = imported.policy, imported.study
    same = f" The rules are those of {BASELINE}." if imported.is_baseline else ""
    written = f"{policy} and {study}" if study else policy
    results.print(f"Wrote {written}.{same}", soft_wrap=True)
    if study:
        messages.print(f"Next: elasdsl simulate {as_typed(policy)} --study {as_typed(study)}", soft_wrap=True)
    elif not imported.is_baseline:
        messages.print(f"Next: elasdsl diff {BASELINE} {as_typed(policy)}", soft_wrap=True)

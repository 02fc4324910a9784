"""The command `fit`, which refits the models on a registry."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from elasdsl.cli.options import with_request
from elasdsl.cli.output import announce_compiling, as_typed, show_table
from elasdsl.cli.progress import ProgressDisplay
from elasdsl.errors import ElasError, install_hint
from elasdsl.io.folders import matches_note, new_folder
from elasdsl.io.text import hidden_ending
from elasdsl.report.terminal.console import messages, results, show_lines
from elasdsl.report.terminal.errors import problem_lines
from elasdsl.simulation.settings import moment
from elasdsl.study.request import Request

if TYPE_CHECKING:
    from elasdsl.models.fit.fit import Fit


@with_request
def fit(
    request: Request,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write, for use with --models.")],
    policy: Annotated[
        str | None,
        typer.Option(
            "--policy",
            metavar="POLICY",
            help="The rules under which the offers were made. Default: eurotransplant_2016.",
        ),
    ] = None,
    terms: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An .elas file with your own terms for some models.")
    ] = None,
    held_out_from: Annotated[
        str | None,
        typer.Option(
            metavar="DATE",
            help="Where the test of calibration begins. Default: the last quarter of the donors.",
        ),
    ] = None,
) -> None:
    """Fit the models to a registry that has transplants.csv, and if possible offers.csv."""
    if not find_spec("autograd"):
        raise ElasError("`fit` needs the library autograd, which is not installed", install_hint("autograd"))
    if request.data is None:
        hint = "Give --data DIR. To try it, first run: elasdsl synth --as-recorded --out export"
        raise ElasError("`fit` needs a registry", hint)
    if terms and not terms.is_file():
        raise ElasError(f"there is no file {terms}", hidden_ending(terms) or "Check the name after --terms.")
    try:
        held_out = moment(held_out_from, request.date_order)
    except ValueError as error:
        raise ElasError(f"--held-out-from cannot be {str(held_out_from)[:60]!r}", f"Give {error}.") from None

    from elasdsl.language.loading.load import BASELINE
    from elasdsl.models.fit.fit import STEPS, fit_models, gather
    from elasdsl.models.fit.report import write_report
    from elasdsl.models.fit.writing import write_models, write_models_note
    from elasdsl.models.folder import NOTE
    from elasdsl.models.load import load_models
    from elasdsl.study.manifest import program_version

    (rules,) = request.checked(ProgressDisplay(), policy or BASELINE).checked_policies
    inputs = [request.data, request.study, terms, *(file.source.path for file in rules.definitions.files)]
    with new_folder(out, request.overwrite, matches_note(NOTE), inputs) as folder:
        with _progress(STEPS) as step:
            evidence = gather(rules, request.settings, terms, step, announce_compiling)
            show_lines(problem_lines(evidence.problems))
            fitted = fit_models(evidence, held_out, step)
        write_models(fitted, folder)
        write_report(fitted, folder, request.data, program_version())
        write_models_note(fitted, folder, program_version())
        # Reading the models back ensures that no folder is left that a simulation would refuse.
        load_models(folder).terms(rules)
    _summarise(fitted, out)


@contextmanager
def _progress(total: int) -> Iterator[Callable[[str], None]]:
    """Yield a function that announces a step. A terminal gets one changing line, and a log a line each."""
    numbers = count(1)
    if messages.is_terminal:
        with messages.status("") as status:
            yield lambda title: status.update(f"Step {next(numbers)} of {total}: {title}")
    else:
        yield lambda title: messages.print(f"Step {next(numbers)} of {total}: {title}", soft_wrap=True)


def _summarise(fitted: "Fit", out: Path) -> None:
    """Print how each refitted model does on the held-out donors, and which models need care."""
    from elasdsl.models.fit.report import held_out_totals
    from elasdsl.models.fit.writing import ALWAYS_KEPT
    from elasdsl.report.html.page import NAME

    inputs, refits = fitted.evidence.inputs, fitted.refits.values()
    cohort = "a synthetic registry" if inputs.registry.synthetic else "your registry"
    results.print(f"Models fitted on {cohort}, {inputs.window}\n", style="bold")
    rows = [
        (refit.model.title, f"{refit.rows:,}", f"{refit.events:,}", *held_out_totals(refit))
        for refit in refits
        if not refit.kept
    ]
    show_table(("", "rows", "events", "observed", "refitted", "built in"), rows)
    results.print(
        f"\nThe last three columns count the events from {fitted.held_out}: those observed, and those "
        "expected by a fit on the earlier donors and by the built-in model."
    )
    for heading, reasons in (
        ("Kept as built in", [(refit.model.title, refit.kept) for refit in refits if refit.kept]),
        ("Fitted, but uncertain", [(refit.model.title, refit.caution) for refit in refits if refit.caution]),
    ):
        if reasons:
            results.print(f"\n{heading}", style="bold")
            show_table((), reasons, words=2)
    results.print(f"\n{ALWAYS_KEPT}")
    results.print(
        f"\nThe report is {out / NAME}. To use the models, add: --models {as_typed(out)}", soft_wrap=True
    )

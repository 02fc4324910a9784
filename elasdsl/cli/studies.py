"""The four commands that run a study: `simulate`, `compare`, `search` and `validate`.

Each checks its policies before it imports the simulator, so that an error in a policy shows at once.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from attrs import evolve

from elasdsl.cli.options import POLICY_HELP, FormatOption, PolicyArgument, with_request
from elasdsl.cli.progress import ProgressDisplay
from elasdsl.study.destination import default_out
from elasdsl.study.request import Request

if TYPE_CHECKING:
    from elasdsl.report.answer import Answer

_Policies = Annotated[
    list[str] | None,
    typer.Argument(metavar="BASELINE POLICY", help="Default: the `policies` of the study file."),
]


@with_request
def simulate(request: Request, policy: PolicyArgument = None, format_: FormatOption = "text") -> None:
    """Simulate a policy, and write who got each liver and what happened to each candidate."""
    with ProgressDisplay() as watcher:
        request = request.checked(watcher, request.only_policy() if policy is None else policy)
        out = request.out or default_out(request.checked_policies[0].name, request.resume)

        from elasdsl.study.simulate import simulate

        answer = simulate(evolve(request, out=out), watcher)
    _show(answer, out, format_)


@with_request
def compare(request: Request, policies: _Policies = None, format_: FormatOption = "text") -> None:
    """Simulate policies with the same random numbers, and report how each differs from the first."""
    with ProgressDisplay() as watcher:
        request = request.checked(watcher, *policies or ())
        out = request.out or default_out(_name_of(request, policies, "compared"), request.resume)

        from elasdsl.study.compare import compare

        answer = compare(evolve(request, out=out), watcher)
    _show(answer, out, format_)


@with_request
def search(request: Request, policies: _Policies = None, format_: FormatOption = "text") -> None:
    """Find the best values for a policy's `let`s, and confirm them with --runs fresh runs."""
    with ProgressDisplay() as watcher:
        request = request.checked(watcher, *policies or ())
        out = request.out or default_out(_name_of(request, policies, "searched"), request.resume)

        from elasdsl.study.search.procedure import search

        answer = search(evolve(request, out=out), watcher)
    _show(answer, out, format_)


@with_request
def validate(
    request: Request,
    policy: Annotated[
        str | None,
        typer.Argument(
            metavar="POLICY",
            help=f"{POLICY_HELP} Default: the first policy in the study file, or the baseline.",
        ),
    ] = None,
    observed: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A table with the columns measure and observed. Default: the exits that the data record, "
            "or the paper's figures for the built-in cohort.",
        ),
    ] = None,
    format_: FormatOption = "text",
) -> None:
    """Compare simulated with observed figures, and mark those outside the simulated range."""
    with ProgressDisplay() as watcher:
        request = request.checked(watcher, request.first_policy() if policy is None else policy)

        from elasdsl.study.validate import validate

        answer = validate(request, watcher, observed)
    _show(answer, request.out, format_)


def _name_of(request: Request, named: list[str] | None, ending: str) -> str:
    """Return the name of the default folder: that of the study file, or else that of the first reform."""
    if request.study and not named:
        return request.study.stem
    names = [policy.name for policy in request.checked_policies[:2]]
    return "-".join([*names[-1:], ending])


def _show(answer: "Answer", folder: Path | None, format_: str) -> None:
    from elasdsl.report.json_output import answer_as_json
    from elasdsl.report.terminal.answer import show_answer

    if format_ == "json":
        print(answer_as_json(answer, folder))
    else:
        show_answer(answer, folder)

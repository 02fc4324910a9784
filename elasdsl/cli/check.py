"""The command `elasdsl check`, which checks policies and, if asked, their data and models."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer
from attrs import asdict, evolve, frozen
from rich.text import Text

from elasdsl.analysis.phrases import counted
from elasdsl.cli.options import FormatOption, with_request
from elasdsl.cli.output import show_error, show_table
from elasdsl.errors import ElasError
from elasdsl.report.terminal.console import results, show_lines
from elasdsl.report.terminal.errors import diagnostic_lines, problem_lines
from elasdsl.study.request import Request

if TYPE_CHECKING:
    from elasdsl.analysis.check.checker import CheckResult
    from elasdsl.language.source import Span
    from elasdsl.registry.checks.profile import DataProfile
    from elasdsl.registry.checks.row_counts import RowCount
    from elasdsl.registry.problems import Problem
    from elasdsl.simulation.inputs import DataReport


@frozen
class _CheckedPolicy:
    """The outcome of checking one policy and, if they were asked for and could be checked, its data."""

    name: str
    of_policy: "CheckResult"
    of_data: "DataReport | None"
    data_asked_for: bool
    data_error_status: int  # This is the exit status of an error that stopped the check of the data, or 0.

    @property
    def problems(self) -> Sequence["Problem"]:
        return self.of_data.problems if self.of_data else ()

    @property
    def severities(self) -> Counter[str]:
        """The number of errors and of warnings, in the policy and the data together."""
        of_policy = Counter(str(diagnostic.severity) for diagnostic in self.of_policy.diagnostics)
        return of_policy + Counter(map(_severity, self.problems))

    @property
    def unchecked(self) -> list[str]:
        """A phrase for each part of the check that was not finished."""
        phrases = []
        if any(diagnostic.code == "gave-up" for diagnostic in self.of_policy.diagnostics):
            phrases.append("not checked completely")
        if self.data_asked_for and self.of_data is None:
            phrases.append("data not checked")
        return phrases

    def exit_status(self, strict: bool) -> int:
        if self.data_error_status:
            return self.data_error_status
        return 1 if self.severities["error"] or (strict and self.severities["warning"]) else 0


@with_request
def check(
    request: Request,
    policies: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="POLICY",
            help="Files, folders, or bundled names. Optional with --data or --study.",
        ),
    ] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Also exit with 1 if there is a warning.")] = False,
    format_: FormatOption = "text",
) -> None:
    """Check policies for errors, and test their expectations. Exits with 1 if there is an error.

    With --data, --study or --models, it also checks the data and the models.
    """
    status = 0
    json_reports = []
    figures_shown = None
    for name in _policies_to_check(policies, request):
        try:
            checked = _check_one(name, request)
        except ElasError as error:
            show_error(error)
            status = error.exit_status
            continue
        status = max(status, checked.exit_status(strict))
        if format_ == "json":
            json_reports.append(_as_json(checked, strict))
            continue
        _show_errors_and_warnings(checked)
        data = checked.of_data
        if data and (data.counts, data.profile) != figures_shown:  # Most policies give the same figures.
            _show_row_counts(data.counts)
            _show_profile(data.profile)
            figures_shown = (data.counts, data.profile)
        _show_summary(checked)
    if format_ == "json":
        print(json.dumps({"version": 1, "policies": json_reports}, indent=2))
    raise typer.Exit(status)


def _asks_for_data(request: Request) -> bool:
    return bool(request.study or request.data or request.models)


def _policies_to_check(named: list[str] | None, request: Request) -> list[str]:
    """Return the policies named. With data, fall back on those of the study file, and then the baseline."""
    if _asks_for_data(request):
        return named or list(request.policies) or [request.first_policy()]
    about_data = {"--start": request.start, "--end": request.end, "--date-order": request.date_order}
    for flag, value in about_data.items():
        if value:
            raise ElasError(f"`{flag}` is for data, but none are given", "Add `--data DIR`.")
    if not named:
        raise ElasError("there is nothing to check", "Name a policy, or give `--data DIR` or `--study FILE`.")
    return named


def _check_one(name: str, request: Request) -> _CheckedPolicy:
    """Return the outcome for one policy. An error that stops the check of its data is shown at once."""
    from elasdsl.analysis.check.checker import check_policy

    of_policy = check_policy(name)
    of_policy = evolve(of_policy, diagnostics=tuple(filter(request.is_affected_by, of_policy.diagnostics)))
    with_data = _asks_for_data(request)
    of_data, data_error_status = None, 0
    if with_data and of_policy.policy:
        from elasdsl.simulation.inputs import check_data

        try:
            of_data = check_data(of_policy.policy, request.settings)
        except ElasError as error:
            show_error(error)
            data_error_status = error.exit_status
    return _CheckedPolicy(name, of_policy, of_data, with_data, data_error_status)


def _severity(problem: "Problem") -> str:
    return "error" if problem.fatal else "warning"


def _show_errors_and_warnings(checked: _CheckedPolicy) -> None:
    for diagnostic in checked.of_policy.diagnostics:
        show_lines([*diagnostic_lines(diagnostic), Text()], results)
    if checked.problems:
        show_lines([*problem_lines(checked.problems), Text()], results)


def _show_row_counts(counts: Sequence["RowCount"]) -> None:
    rows = []
    for count in counts:
        rows.append((count.what, f"{count.read:,}", "", f"{count.used:,}"))
        rows += [(f"  {reason}", "", f"{number:,}", "") for reason, number in count.left_out.items()]
    if rows:
        show_table(("", "read", "left out", "used"), rows)
        results.print()


def _show_profile(profile: "DataProfile | None") -> None:
    if profile is None:
        return
    event_names = next(iter(profile.years.values())).keys()
    year_rows = [
        (str(year), *(f"{number:,}" for number in events.values())) for year, events in profile.years.items()
    ]
    show_table(("recorded in", *event_names), year_rows)
    results.print()
    figure_rows = [
        (label, _figure_text(profile.donors, label), _figure_text(profile.registrations, label))
        for label in profile.donors | profile.registrations
    ]
    show_table(("of those used", "donors", "registrations"), figure_rows)
    results.print()


def _figure_text(figures: Mapping[str, float | None], label: str) -> str:
    if label not in figures:
        return ""
    return "unknown" if figures[label] is None else f"{figures[label]:,.1f}"


def _show_summary(checked: _CheckedPolicy) -> None:
    """Print the last line for a policy, such as "reform: 1 warning, 3 of 3 expectations met"."""
    severities, of_policy = checked.severities, checked.of_policy
    parts = [counted(severities[kind], kind) for kind in ("error", "warning") if severities[kind]]
    parts += checked.unchecked
    if severities["error"]:
        colour = "red"
    elif parts:
        colour = "yellow"
    else:
        colour = "green"
        parts.append("no problems")
    if of_policy.accepted:
        parts.append(f"{counted(len(of_policy.accepted), 'warning')} accepted")
    if standing := of_policy.expectations - of_policy.overturned:
        parts.append(f"{of_policy.held} of {counted(standing, 'expectation')} met")
    if of_policy.overturned:
        parts.append(f"{counted(of_policy.overturned, 'inherited expectation')} overturned")
    show_lines([Text.assemble((f"{checked.name}: ", "bold"), (", ".join(parts), colour))], results)


def _as_json(checked: _CheckedPolicy, strict: bool) -> dict[str, Any]:
    of_policy = checked.of_policy
    diagnostics = [
        {
            "code": diagnostic.code,
            "severity": diagnostic.severity,
            "message": diagnostic.message,
            "hint": diagnostic.hint,
            **_span_as_json(diagnostic.span),
            "related": [{"label": label, **_span_as_json(span)} for label, span in diagnostic.related],
            "details": diagnostic.details,
        }
        for diagnostic in of_policy.diagnostics
    ]
    return {
        "policy": checked.name,
        "passed": checked.exit_status(strict) == 0,
        "complete": not checked.unchecked,
        "diagnostics": diagnostics,
        "accepted": len(of_policy.accepted),
        "expectations": {"tried": of_policy.expectations, "met": of_policy.held},
        "data": _data_as_json(checked.of_data) if checked.of_data else None,
    }


def _data_as_json(report: "DataReport") -> dict[str, Any]:
    return {
        "problems": [{"severity": _severity(problem), **problem.as_json()} for problem in report.problems],
        "counts": [asdict(count) | {"used": count.used} for count in report.counts],
        "profile": asdict(report.profile) if report.profile else None,
    }


def _span_as_json(span: "Span") -> dict[str, Any]:
    return {
        "file": str(span.source.path),
        "line": span.line,
        "column": span.column,
        "end_line": span.after.line,
        "end_column": span.after.column,
    }

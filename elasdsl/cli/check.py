"""`elasdsl check`"""

import json
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer
from attrs import asdict
from rich.text import Text

from elasdsl.cli.options import Format, FormatOption, with_settings
from elasdsl.cli.output import results, show_error, show_lines
from elasdsl.errors import ElasError
from elasdsl.report.terminal import faults
from elasdsl.settings import Settings

if TYPE_CHECKING:
    from elasdsl.analysis.check.checker import Findings
    from elasdsl.language.source import Span
    from elasdsl.registry.checks.row_counts import DataReport


@with_settings("data", "models", "start", "end", "date_order")
def check(
    context: typer.Context,
    settings: Settings,
    policies: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="POLICY",
            help="Files, folders, or bundled names. Optional with --data or --study.",
        ),
    ] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Also exit with 1 if there is a warning.")] = False,
    format_: FormatOption = Format.TEXT,
) -> None:
    """Check policies for errors, and test their expectations. Exits with 1 if there is an error.

    With --data, --study or --models, it also checks the data and the models.
    """
    from elasdsl.analysis.check.checker import check_policy

    study = context.params["study"]
    if with_data := bool(study or settings.data or settings.models):
        from elasdsl.language.loading.load import BASELINE
        from elasdsl.study.question import load_question

        policies = policies or list(load_question(study).policies) or [BASELINE]
    elif given := [name for name in ("start", "end", "date_order") if context.params[name]]:
        raise ElasError(
            f"`--{given[0].replace('_', '-')}` is for data, but none are given", "Add `--data DIR`."
        )
    if not policies:
        raise ElasError("there is nothing to check", "Name a policy, or give `--data DIR` or `--study FILE`.")

    status, reports, shown = 0, [], None
    for name in policies:
        try:
            findings, of_data = check_policy(name), None
        except ElasError as error:
            show_error(error)
            status = error.exit_status
            continue
        own_status = 0
        if with_data and findings.policy:
            from elasdsl.registry.checks.row_counts import check_data

            try:
                of_data = check_data(findings.policy, settings)
            except ElasError as error:
                show_error(error)
                own_status = error.exit_status
        counts = _severities(findings, of_data)
        own_status = own_status or int(bool(counts["error"] or (strict and counts["warning"])))
        status = max(status, own_status)
        unchecked = _unchecked(findings, of_data, with_data)
        if format_ == Format.JSON:
            reports.append(_as_json(name, not own_status, not unchecked, findings, of_data))
        else:
            _show_faults(findings, of_data)
            if of_data and (of_data.counts, of_data.profile) != shown:  # most policies share them
                _show_figures(of_data)
                shown = (of_data.counts, of_data.profile)
            _show_verdict(name, findings, counts, unchecked)
    if format_ == Format.JSON:
        print(json.dumps({"version": 1, "policies": reports}, indent=2))
    raise typer.Exit(status)


def _unchecked(findings: "Findings", report: "DataReport | None", with_data: bool) -> list[str]:
    gave_up = any(diagnostic.code == "gave-up" for diagnostic in findings.diagnostics)
    return ["not checked completely"] * gave_up + ["data not checked"] * (with_data and report is None)


def _severities(findings: "Findings", report: "DataReport | None") -> Counter[str]:
    in_data = ["error" if problem.fatal else "warning" for problem in (report.problems if report else ())]
    return Counter([*(str(diagnostic.severity) for diagnostic in findings.diagnostics), *in_data])


def _show_faults(findings: "Findings", report: "DataReport | None") -> None:
    for diagnostic in findings.diagnostics:
        show_lines([*faults.diagnostic_lines(diagnostic), Text()], results)
    if report and report.problems:
        show_lines([*faults.problem_lines(report.problems), Text()], results)


def _show_figures(report: "DataReport") -> None:
    from elasdsl.analysis.tables import Grid
    from elasdsl.report.terminal.tables import grid_table

    def show(header: Iterable[str], rows: Iterable[Iterable[str]]) -> None:
        results.print(grid_table(Grid(tuple(header), tuple(map(tuple, rows)))), "")

    if report.counts:
        rows = []
        for count in report.counts:
            rows.append((count.what, f"{count.read:,}", "", f"{count.used:,}"))
            rows += [(f"  {reason}", "", f"{number:,}", "") for reason, number in count.left_out.items()]
        show(("", "read", "left out", "used"), rows)
    if profile := report.profile:
        years = [(str(year), *(f"{n:,}" for n in events.values())) for year, events in profile.years.items()]
        show(("recorded in", *next(iter(profile.years.values()))), years)
        sides = (profile.donors, profile.registrations)
        show(
            ("of those used", "donors", "registrations"),
            (
                (what, *(_figure(side, what) for side in sides))
                for what in profile.donors | profile.registrations
            ),
        )


def _figure(figures: Mapping[str, float | None], what: str) -> str:
    return "" if what not in figures else "unknown" if figures[what] is None else f"{figures[what]:,.1f}"


def _show_verdict(name: str, findings: "Findings", counts: Counter[str], unchecked: list[str]) -> None:
    found = [_counted(counts[kind], kind) for kind in ("error", "warning") if counts[kind]]
    parts = [*found, *unchecked] or ["no problems"]
    if findings.accepted:
        parts.append(f"{_counted(len(findings.accepted), 'warning')} accepted")
    if findings.expectations:
        parts.append(f"{findings.held} of {_counted(findings.expectations, 'expectation')} met")
    style = "red" if counts["error"] else "yellow" if counts["warning"] or unchecked else "green"
    show_lines([Text.assemble((f"{name}: ", "bold"), (", ".join(parts), style))], results)


def _counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _as_json(
    name: str, passed: bool, complete: bool, findings: "Findings", report: "DataReport | None"
) -> dict[str, Any]:
    diagnostics = [
        {
            "code": diagnostic.code,
            "severity": diagnostic.severity,
            "message": diagnostic.message,
            "hint": diagnostic.hint,
            **_place(diagnostic.span),
            "related": [{"label": label, **_place(span)} for label, span in diagnostic.related],
            "details": diagnostic.details,
        }
        for diagnostic in findings.diagnostics
    ]
    return {
        "policy": name,
        "passed": passed,
        "complete": complete,
        "diagnostics": diagnostics,
        "accepted": len(findings.accepted),
        "expectations": {"tried": findings.expectations, "met": findings.held},
        "data": report and _data_json(report),
    }


def _data_json(report: "DataReport") -> dict[str, Any]:
    problems = [{"severity": "error" if it.fatal else "warning", **it.as_json()} for it in report.problems]
    counts = [asdict(count) | {"used": count.used} for count in report.counts]
    return {"problems": problems, "counts": counts, "profile": report.profile and asdict(report.profile)}


def _place(span: "Span") -> dict[str, Any]:
    end = span.after
    place = {"file": str(span.source.path), "line": span.line, "column": span.column}
    return place | {"end_line": end.line, "end_column": end.column}

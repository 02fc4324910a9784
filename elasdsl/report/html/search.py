"""The report of a search."""

from collections.abc import Iterator
from math import isnan
from pathlib import Path
from typing import Any

from elasdsl.analysis.diff import diff_policies
from elasdsl.analysis.diff.export import html_fragment, html_style
from elasdsl.language.parameters import stated, varied
from elasdsl.report.charts.trade_offs import trade_offs, tried
from elasdsl.report.html.page import write_page
from elasdsl.report.wording import between, decimals, measure_title, number
from elasdsl.study.search.answer import VERDICTS, aim, answer, cautions, how_sure, large_changes
from elasdsl.study.search.findings import Finalist, Findings

_SIDE_BY_SIDE = 5  # finalists in one table


def write_search_report(findings: Findings, folder: Path) -> None:
    search, best = findings.search, findings.best
    finalists = [_finalist(findings, it) for it in findings.finalists]
    reform = varied(search.policy, search.space.values(best.point)) if best else search.policy
    write_page(
        "search.html.jinja",
        folder,
        findings.baseline,
        title=search.question or f"The best values for “{search.policy.title}”",
        policies=[(it.title, it.digest) for it in (search.baseline, search.policy)],
        problems=findings.baseline.problems,
        cautions=list(cautions(findings)),
        aim=aim(findings),
        answer=answer(findings),
        how_sure=how_sure(findings),
        large_changes=large_changes(findings),
        search=search,
        best=best,
        trade_offs=list(trade_offs(findings)),
        tables=[finalists[at : at + _SIDE_BY_SIDE] for at in range(0, len(finalists), _SIDE_BY_SIDE)],
        choices=[*finalists, *_others(findings)],
        measures=_measures(findings),
        influence=list(_influence(findings)),
        diff=html_fragment(diff_policies(search.baseline, reform)),
        diff_style=html_style(),
        scores=[],
        over_time=[],
        post_transplant=[],
    )


def _measures(findings: Findings) -> list[dict[str, Any]]:
    search, means = findings.search, findings.baseline_means
    return [
        {
            "name": name,
            "title": measure_title(name),
            "baseline": number(means.get(name, 0), decimals(name)),
            "asked": name in search.goals.measures,
        }
        for name in search.measures
        if name in search.goals.measures or any(name in it.effects for it in findings.finalists)
    ]


def _finalist(findings: Findings, finalist: Finalist) -> dict[str, Any]:
    values = findings.search.space.values(finalist.point)
    title = f"Finalist {finalist.number}" + " (best)" * (finalist is findings.best)

    def figures(name: str, mean: float, low: float, high: float) -> tuple[str, str]:
        return number(mean, decimals(name), signed=True), between(low, high, decimals(name), signed=True)

    return {
        "id": f"finalist-{finalist.number}",
        "title": title,
        "label": f"{title}: {stated(values)}",
        "fresh": True,
        "lets": list(values.items()),
        "effects": {
            name: figures(name, it.difference, it.low, it.high) for name, it in finalist.effects.items()
        },
        "limits": [
            (str(it.limit), VERDICTS[it.verdict], *figures(it.limit.measure, it.mean, it.low, it.high))
            for it in finalist.margins
        ],
    }


def _others(findings: Findings) -> Iterator[dict[str, Any]]:
    search = findings.search
    for point, place in tried(findings).items():
        values, estimates = search.space.values(point), findings.estimates[place]
        yield {
            "id": f"point-{place + 1}",
            "title": f"Point {place + 1}",
            "label": f"Point {place + 1}: {stated(values)}",
            "fresh": False,
            "lets": list(values.items()),
            "effects": {
                name: (f"about {number(estimate, decimals(name) - 1, signed=True)}", "")
                for name, estimate in zip(search.goals.measures, estimates, strict=True)
                if not isnan(estimate)
            },
            "limits": [],
        }


def _influence(findings: Findings) -> Iterator[tuple[str, str, list[tuple[str, int]]]]:
    """For each parameter, its range, and for each measure a figure and the length of its bar."""
    search, largest = findings.search, findings.influence.max(axis=0)
    rows = zip(search.space.parameters, findings.influence, strict=True)
    for parameter, row in sorted(rows, key=lambda pair: -pair[1][0]):
        cells = [
            (number(size, decimals(name)), round(100 * size / (most or 1)))
            for name, size, most in zip(search.goals.measures, row, largest, strict=True)
        ]
        yield parameter.name, str(parameter), cells

"""The report of a comparison."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from attrs import frozen

from elasdsl.analysis.check import findings_on
from elasdsl.analysis.diff import diff_policies
from elasdsl.analysis.diff.export import html_fragment, html_style
from elasdsl.language.codes import Severity
from elasdsl.measures.comparison import OUTCOMES, RUNS_FOR_A_VERDICT, Comparison
from elasdsl.measures.names import Group, measure_name
from elasdsl.measures.of_run import RunMeasures
from elasdsl.measures.summary import curves_of
from elasdsl.measures.wording import column_title, groups_of, level_alone, measure_title
from elasdsl.report import lines
from elasdsl.report.forests import Mark, mark, scale_for
from elasdsl.report.page import write_page
from elasdsl.report.scales import Scale

_GROUPS = ("country", "sex", "age_group", "urgent", "exception_group", "blood_group", "lab_meld")
_PANELS = ("died", "transplants")


@frozen
class Forest:
    """Rows of a title and its marks, under headings. Each panel is a column of marks on one scale."""

    title: str
    panels: list[tuple[str, Scale]]
    sections: list[tuple[str, list[tuple[str, list[Mark | None]]]]]


def write_comparison_report(
    comparison: Comparison, runs: Mapping[str, Sequence[RunMeasures]], folder: Path
) -> None:
    baseline, *others = comparison.arms
    first, curves = comparison.results[0], [curves_of(own) for own in runs.values()]
    subject = others[0].title if len(others) == 1 else f"{len(others)} alternatives to {baseline.title}"
    columns = [column for column in _GROUPS if column != "lab_meld" or comparison.one_score()]
    groups = {column_title(column): _groups(comparison, [column]) for column in columns}
    slices = comparison.asked_for() if len(others) > 1 else []
    write_page(
        "comparison.html.jinja",
        folder,
        first,
        title=comparison.question or subject,
        policies=[(arm.title, arm.policy.digest) for arm in comparison.arms],
        problems=list(dict.fromkeys(problem for result in comparison.results for problem in result.problems)),
        cautions=[*comparison.cautions(), *_faults(comparison)],
        answers=list(_answers(comparison)),
        headlines=list(_by_measure(comparison, comparison.headlines())),
        slices=list(_by_measure(comparison, slices)),
        asked_for=[] if slices else _by_group(comparison, _asked_for(comparison), least=1),
        groups=_by_group(comparison, groups),
        balance=_balance(comparison),
        scores=list(lines.of_scores(curves)),
        over_time=list(lines.of_list(curves, first.manifest["period"])),
        post_transplant=list(lines.of_post_transplant(curves)),
        diffs=[html_fragment(diff_policies(baseline.policy, arm.policy)) for arm in others],
        diff_style=html_style(),
        chance=comparison.chance(),
        narrowing=comparison.narrowing(),
        judged=comparison.runs >= RUNS_FOR_A_VERDICT,
    )


def _faults(comparison: Comparison) -> Iterator[str]:
    """What `check` says of each policy, since a reader of the report sees no terminal."""
    for arm in comparison.arms:
        found = [it for it in findings_on(arm.policy).diagnostics if it.severity != Severity.NOTE]
        if found:
            more = f" ({len(found) - 1} more)" * (len(found) > 1)
            yield f"{arm.title} has a warning from elasdsl check: {found[0].message}{more}."


def _answers(comparison: Comparison) -> Iterator[list[tuple[str, Mark]]]:
    """For each policy, the few effects that a reader should leave with."""
    for effects in comparison.effects.values():
        chosen = {measure_title(name): effects[name] for name in comparison.headlines(OUTCOMES)}
        yield [(noun, mark(effect, scale_for([effect]))) for noun, effect in chosen.items()]


def _by_measure(comparison: Comparison, names: Sequence[str]) -> Iterator[Forest]:
    """One policy's measures share a scale in percent. Several policies get a plot for each measure."""
    effects = comparison.effects
    if len(effects) == 1 and names:
        (own,) = effects.values()
        scale = scale_for((own[name] for name in names), relative=True)
        rows: list[Any] = [(measure_title(name), [mark(own[name], scale, relative=True)]) for name in names]
        yield Forest("", [("%", scale)], [("", rows)])
        return
    for name in names:
        found = {arm.title: effects[arm.name].get(name) for arm in comparison.arms[1:]}
        scale = scale_for(found.values())
        rows = [(title, [mark(effect, scale)]) for title, effect in found.items() if effect]
        yield Forest(measure_title(name), [("", scale)], [("", rows)])


def _groups(comparison: Comparison, columns: Sequence[str]) -> list[Group]:
    return list(dict.fromkeys(g for name in _PANELS for g in groups_of(comparison.measures, name, columns)))


def _asked_for(comparison: Comparison) -> dict[str, list[Group]]:
    sections: dict[str, list[Group]] = {}
    for group in dict.fromkeys(group for name in _PANELS for group in comparison.slices(name)):
        sections.setdefault(" and ".join(column_title(column) for column, _ in group), []).append(group)
    return sections


def _by_group(
    comparison: Comparison,
    groups: Mapping[str, Sequence[Group]],
    panels: Sequence[str] = _PANELS,
    least: int = 2,
) -> list[Forest]:
    """A forest for each policy, on shared scales. A section needs `least` groups: a lone one is everyone."""
    every = [group for own in groups.values() for group in own]
    scales = {
        name: scale_for(own.get(measure_name(name, g)) for own in comparison.effects.values() for g in every)
        for name in panels
        if name in comparison.measures
    }
    forests = []
    for arm in comparison.arms[1:]:
        sections = [
            (title, list(_rows(comparison.effects[arm.name], own, scales))) for title, own in groups.items()
        ]
        if sections := [(title, rows) for title, rows in sections if len(rows) >= least]:
            forests.append(Forest(arm.title, [(measure_title(n), s) for n, s in scales.items()], sections))
    return forests


def _rows(
    effects: Mapping[str, Any], groups: Sequence[Group], scales: Mapping[str, Scale]
) -> Iterator[tuple[str, list[Mark | None]]]:
    for group in groups:
        found = [effects.get(measure_name(name, group)) for name in scales]
        if any(effect and (effect.baseline or effect.mean) for effect in found):
            yield (
                level_alone(group),
                [it and mark(it, s) for it, s in zip(found, scales.values(), strict=True)],
            )


def _balance(comparison: Comparison) -> list[Forest]:
    countries = groups_of(comparison.measures, "net_import", ["country"])
    return _by_group(comparison, {"": countries}, ["imported", "exported"])

"""The report of a comparison."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from elasdsl.analysis.check.checker import faults_of
from elasdsl.analysis.diff import diff_policies
from elasdsl.analysis.diff.export import html_fragment, html_style
from elasdsl.measures.arms import Arm
from elasdsl.measures.bands import bands
from elasdsl.measures.comparison import HEADLINES, OUTCOMES, RUNS_FOR_A_VERDICT, Comparison
from elasdsl.measures.names import Group, measure_name
from elasdsl.measures.quantities import FIXED_GROUPS
from elasdsl.measures.run_measures import RunMeasures
from elasdsl.measures.summary import curves_of
from elasdsl.report import topics
from elasdsl.report.charts import lines
from elasdsl.report.charts.forests import Forest, Mark, Matrix, mark, scale_for
from elasdsl.report.charts.stress import stress_figure
from elasdsl.report.html.page import write_page
from elasdsl.report.sentences import Yearly, answer, how_sure
from elasdsl.report.verdicts import STRESS_QUESTION, verdicts
from elasdsl.report.wording import column_title, groups_of, level_alone, measure_title

Sections = Mapping[str, Sequence[Group]]  # by heading

_SIDE_BY_SIDE = 3  # policies in one table
_MOST_ANSWERS = 8  # a longer sweep gets only the table


def write_comparison_report(
    comparison: Comparison, runs: Mapping[str, Sequence[RunMeasures]], folder: Path
) -> None:
    baseline, *others = comparison.arms
    first, curves = comparison.results[0], [curves_of(own) for own in runs.values()]
    subject = others[0].title if len(others) == 1 else f"{len(others)} alternatives to {baseline.title}"
    judged_under_stress = comparison.headlines(HEADLINES if len(others) <= _SIDE_BY_SIDE else OUTCOMES)
    write_page(
        "comparison.html.jinja",
        folder,
        first,
        title=comparison.question or subject,
        policies=[(arm.title, arm.policy.digest) for arm in comparison.arms],
        problems=list(dict.fromkeys(problem for result in comparison.results for problem in result.problems)),
        cautions=[*comparison.cautions(), *_faults(comparison)],
        answers=[(arm.title, _answer(comparison, arm)) for arm in others if len(others) <= _MOST_ANSWERS],
        scenarios=comparison.scenarios,
        stress=stress_figure(comparison),
        verdicts=[(arm.title, verdicts(comparison, arm, judged_under_stress)) for arm in others],
        how_sure=how_sure(comparison),
        overview=list(_overview(comparison)) if len(others) > 1 else [],
        yearly=Yearly(comparison.years),
        headlines=list(_by_measure(comparison, comparison.headlines())),
        asked_for=list(_asked_for(comparison)),
        groups=list(_who_gains(comparison)),
        from_listing=list(_side_by_side(comparison, topics.FROM_LISTING)),
        equity=list(_side_by_side(comparison, topics.EQUITY)),
        balance=list(_balance(comparison)),
        incidence=list(lines.of_listings(curves)),
        scores=list(lines.of_scores(curves, "lab_meld" if comparison.one_score() else "unos_meld")),
        over_time=list(lines.of_list(curves, first.manifest["period"], comparison.status_files)),
        post_transplant=list(lines.of_post_transplant(curves)),
        diffs=[
            (arm.title, html_fragment(diff_policies(baseline.policy, arm.policy))) for arm in _to_diff(others)
        ],
        diff_style=html_style(),
        chance=comparison.chance(),
        matters=bands()["matters"],
        narrowing=comparison.narrowing(),
        judged=comparison.runs >= RUNS_FOR_A_VERDICT,
    )


def _answer(comparison: Comparison, arm: Arm) -> list[str]:
    tested = " ".join(verdicts(comparison, arm, comparison.headlines(OUTCOMES)))
    return answer(comparison, arm) + [f"{STRESS_QUESTION} {tested}"] * bool(tested)


def _faults(comparison: Comparison) -> Iterator[str]:
    """What `check` says of each policy, since a reader of the report sees no terminal."""
    for policy in dict.fromkeys(arm.written for arm in comparison.arms):
        if found := faults_of(policy):
            more = f" ({len(found) - 1} more)" * (len(found) > 1)
            yield f"{policy.title} has a warning from elasdsl check: {found[0].message}{more}."


def _to_diff(arms: Sequence[Arm]) -> list[Arm]:
    """Of a long series of varied values, only the last gets a diff."""
    return list(arms if len(arms) <= _MOST_ANSWERS else {arm.written: arm for arm in arms}.values())


def _overview(comparison: Comparison) -> Iterator[list[tuple[str, Any, str]]]:
    """For each policy, the few effects that a reader should leave with: a title, the row, and its tone."""
    for effects in comparison.effects.values():
        chosen = {measure_title(name): effects[name] for name in comparison.headlines(OUTCOMES)}
        yield [(title, effect, _mark(effect).tone) for title, effect in chosen.items()]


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


def _side_by_side(comparison: Comparison, names: Sequence[str]) -> Iterator[Forest | Matrix]:
    names = comparison.headlines(names)
    if len(comparison.effects) == 1:
        return _by_measure(comparison, names)
    return _matrices(comparison, "", {"": {measure_title(name): name for name in names}})


def _asked_for(comparison: Comparison) -> Iterator[Forest | Matrix]:
    if len(comparison.effects) > 1 and (names := comparison.asked_for()):
        return _by_measure(comparison, names)
    quantities, sections = ("died", "transplants"), dict[str, list[Group]]()
    for group in dict.fromkeys(group for name in quantities for group in comparison.slices(name)):
        sections.setdefault(" and ".join(column_title(column) for column, _ in group), []).append(group)
    return _by_group(comparison, sections, quantities, least=1)


def _who_gains(comparison: Comparison) -> Iterator[Forest | Matrix]:
    quantities = ("died_or_removed_not_recovered", "transplants")
    sections = {column_title(column): _groups(comparison, quantities, column) for column in FIXED_GROUPS}
    return _by_group(comparison, sections, quantities)


def _balance(comparison: Comparison) -> Iterator[Forest | Matrix]:
    quantities = ("imported", "exported")
    return _by_group(comparison, {"": _groups(comparison, quantities, "country")}, quantities)


def _groups(comparison: Comparison, quantities: Sequence[str], column: str) -> list[Group]:
    found = (group for name in quantities for group in groups_of(comparison.measures, name, [column]))
    return list(dict.fromkeys(found))


def _by_group(
    comparison: Comparison, sections: Sections, quantities: Sequence[str], least: int = 2
) -> Iterator[Forest | Matrix]:
    """Without the groups that hold nobody. A section needs `least` groups: a lone one is everyone."""
    quantities = comparison.headlines(quantities)

    def effects(name: str, group: Group) -> list[Any]:
        return [own.get(measure_name(name, group)) for own in comparison.effects.values()]

    def holds_anybody(group: Group) -> bool:
        return any(it and (it.baseline or it.mean) for name in quantities for it in effects(name, group))

    sections = {title: list(filter(holds_anybody, groups)) for title, groups in sections.items()}
    sections = {title: groups for title, groups in sections.items() if len(groups) >= least}
    if len(comparison.effects) > 1:
        for name in quantities:
            names = {
                title: {level_alone(g): measure_name(name, g) for g in own} for title, own in sections.items()
            }
            yield from _matrices(comparison, measure_title(name), names)
    elif sections:
        every = [group for own in sections.values() for group in own]
        scales = {
            name: scale_for(it for group in every for it in effects(name, group)) for name in quantities
        }

        def row(group: Group) -> tuple[str, list[Mark | None]]:
            marks = [it and mark(it, scale) for name, scale in scales.items() for it in effects(name, group)]
            return level_alone(group), marks

        panels = [(measure_title(name), scale) for name, scale in scales.items()]
        yield Forest("", panels, [(title, list(map(row, own))) for title, own in sections.items()])


def _matrices(
    comparison: Comparison, title: str, sections: Mapping[str, Mapping[str, str]]
) -> Iterator[Matrix]:
    """`sections` has, by heading, each row's title and measure."""
    for first in range(1, len(comparison.arms), _SIDE_BY_SIDE):
        arms, filled = comparison.arms[first : first + _SIDE_BY_SIDE], []
        for heading, names in sections.items():
            found = {
                row: [comparison.effects[arm.name].get(name) for arm in arms] for row, name in names.items()
            }
            if rows := [(row, [it and _mark(it) for it in own]) for row, own in found.items() if any(own)]:
                filled.append((heading, rows))
        if filled:
            yield Matrix(title, [arm.title for arm in arms], filled)


def _mark(effect: Any) -> Mark:
    return mark(effect, scale_for([effect]))

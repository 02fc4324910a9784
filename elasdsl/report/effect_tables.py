"""The tables of a comparison's effects, most of them with a forest plot beside the figures."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from math import isnan

from attrs import evolve

from elasdsl.analysis.phrases import capitalised
from elasdsl.measures.comparison import PairedComparison
from elasdsl.measures.judgement import PARTS_OF_ALL_DEATHS
from elasdsl.measures.names import Group, measure_name, split_name
from elasdsl.measures.paired import Effect
from elasdsl.measures.quantities import quantity_of
from elasdsl.measures.results import Arm
from elasdsl.report.answer import AnswerTable, Figure, RowGroup, TableRow, Tone
from elasdsl.report.charts.scales import ChartScale
from elasdsl.report.gains_and_losses import is_named_change
from elasdsl.report.wording import (
    between,
    decimals,
    duration_text,
    in_sets_of,
    level_alone,
    measure_title,
    number,
    p_text,
    with_row_titles,
)

SIDE_BY_SIDE = 3  # One table has columns for at most this many policies.
MATRIX_COLUMNS = 4  # A table without plots has room for this many.
_PANELS = 2  # One table has plots for at most this many quantities.
# A change in a smaller count or average is not plotted in percent, where it would dwarf the rest.
_LEAST_COUNT, _LEAST_AVERAGE = 20, 0.5
# Candidates are better off with more (+1) or with less (−1) of these. On the rest, we take no view.
_BETTER = {
    "all_deaths": -1,
    **dict.fromkeys(PARTS_OF_ALL_DEATHS, -1),
    "relistings": -1,
    "flights": -1,
    "died_or_removed_not_recovered": -1,
    "discards": -1,
    "percent_failed_1y": -1,
    "percent_died_1y": -1,
    "transplants": 1,
    "transplants_per_100_years": 1,
    "percent_transplanted_1y": 1,
    "median_wait_days": -1,
    "life_years_1y": 1,
    "life_years_3y": 1,
}

TitledMeasures = Sequence[tuple[str, str]]  # Each row of a table has its title and its measure.
FigureMaker = Callable[[Effect | None], Figure]


def measures_table(effects: Sequence[Effect]) -> AnswerTable:
    """Return a row for each of one policy's effects. They share a scale, in percent of the baseline."""
    in_percent = [ends_in_percent(effect, _least_plotted(effect)) for effect in effects]
    scale = _scale_around(end for ends in in_percent for end in ends)
    rows = []
    titles = with_row_titles([effect.measure for effect in effects])
    for (title, _), effect, ends in zip(titles, effects, in_percent, strict=True):
        difference = evolve(difference_figure(effect), places=tuple(map(scale, ends)))
        cells = [_baseline(effect), _mean(effect), difference, Figure(p_text(effect.p_value))]
        rows.append(TableRow(title, cells))
    return AnswerTable("measures", [RowGroup("", rows)], scales=[scale])


def in_full(comparison: PairedComparison, measures: Sequence[str]) -> list[AnswerTable]:
    """Return these measures with their means and p-values. Several policies get a table for each measure."""
    if len(comparison.alternatives) > 1:
        return [_policies_table(comparison, measure) for measure in measures]
    (effects,) = comparison.effects.values()
    return [measures_table([effects[measure] for measure in measures])] if measures else []


def side_by_side(comparison: PairedComparison, measures: Sequence[str]) -> list[AnswerTable]:
    """Return those of the measures that were measured. Several policies get a column each."""
    measures = comparison.headlines(measures)
    if len(comparison.alternatives) == 1:
        return in_full(comparison, measures)
    return list(_matrices(comparison, "", {"": with_row_titles(measures)}, difference_figure))


def by_group(
    comparison: PairedComparison,
    quantities: Sequence[str],
    sections: Mapping[str, Sequence[Group]],
    fewest_groups: int = 2,
) -> list[AnswerTable]:
    """Return the effects on the quantities in the groups, which `sections` has by heading.

    Groups that hold nobody are left out. So is a section with too few groups, since a lone one is everyone.
    """
    quantities = comparison.headlines(quantities)
    shown = {}
    for heading, groups in sections.items():
        filled = [group for group in groups if holds_anybody(comparison, quantities, group)]
        if len(filled) >= fewest_groups:
            shown[heading] = filled
    if len(comparison.alternatives) == 1:
        (effects,) = comparison.effects.values()
        return [_panels_table(effects, some, shown) for some in in_sets_of(_PANELS, quantities) if shown]
    tables: list[AnswerTable] = []
    for quantity in quantities:
        rows = {heading: rows_of_groups(quantity, groups) for heading, groups in shown.items()}
        tables += _matrices(comparison, measure_title(quantity), rows, group_figure)
    return tables


def overview(comparison: PairedComparison, measures: Sequence[str]) -> AnswerTable:
    """Return a row for the baseline and for each policy, with a column for each measure."""
    known = {name: effect for effects in comparison.effects.values() for name, effect in effects.items()}
    levels = [Figure(_baseline(known[measure]).text) for measure in measures]
    rows = [TableRow(f"{comparison.arms[0].title} (baseline)", levels)]
    for arm in comparison.alternatives:
        effects = comparison.effects[arm.name]
        rows.append(TableRow(arm.title, [difference_figure(effects.get(name)) for name in measures]))
    title = f"Change in {duration_text(comparison.years)}"
    return AnswerTable("overview", [RowGroup("", rows)], [measure_title(name) for name in measures], title)


def scenarios_table(comparison: PairedComparison, measures: Sequence[str]) -> AnswerTable:
    """Return the effects in each scenario of the stress test, with a group of rows for each policy."""
    titles = ["Main comparison", *(capitalised(scenario.title) for scenario in comparison.scenarios)]
    cells: dict[str, list[list[Figure]]] = {arm.name: [[] for _ in titles] for arm in comparison.alternatives}
    scales = []
    for measure in measures:
        series = {
            arm.name: [comparison.effects[arm.name][measure], *comparison.stressed(arm, measure)]
            for arm in comparison.alternatives
            if measure in comparison.effects[arm.name]
        }
        scale = _scale_for(effect for effects in series.values() for effect in effects)
        scales.append(scale)
        for policy, rows in cells.items():
            figures = [Figure()] * len(titles)
            if policy in series:
                figures = [_in_scenario(effect, scale) for effect in series[policy]]
            for row, figure in zip(rows, figures, strict=True):
                row.append(figure)
    several = len(comparison.alternatives) > 1
    groups = [
        RowGroup(arm.title if several else "", list(map(TableRow, titles, cells[arm.name])))
        for arm in comparison.alternatives
    ]
    return AnswerTable("scenarios", groups, [measure_title(name) for name in measures], scales=scales)


def difference_figure(effect: Effect | None, scale: ChartScale | None = None) -> Figure:
    """Return a difference with its interval and tone, and with its place in a plot if there is a scale."""
    if effect is None or isnan(effect.difference):
        return Figure()
    places = decimals(effect.measure)
    return Figure(
        number(effect.difference, places, signed=True),
        between(effect.low, effect.high, places, signed=True),
        _tone(effect),
        tuple(map(scale, _ends(effect))) if scale else (),
        value=effect.difference,
    )


def group_figure(effect: Effect | None, scale: ChartScale | None = None) -> Figure:
    """Return the difference in a group. It is better or worse whenever the sentences say so."""
    if effect and is_named_change(effect):
        effect = evolve(effect, matters=True)
    return difference_figure(effect, scale)


def _in_scenario(effect: Effect, scale: ChartScale) -> Figure:
    """Return an effect of the stress test. Its tone only says whether it is clear."""
    figure = difference_figure(effect, scale)
    return evolve(figure, tone="clear" if effect.clear else "unclear") if figure.text else figure


def _policies_table(comparison: PairedComparison, measure: str) -> AnswerTable:
    effects = {
        arm.title: comparison.effects[arm.name][measure]
        for arm in comparison.alternatives
        if measure in comparison.effects[arm.name]
    }
    scale, first = _scale_for(effects.values()), next(iter(effects.values()))
    rows = [TableRow("Baseline", [_baseline(first), Figure(), Figure()])]
    for title, effect in effects.items():
        cells = [_mean(effect), difference_figure(effect, scale), Figure(p_text(effect.p_value))]
        rows.append(TableRow(title, cells))
    return AnswerTable("policies", [RowGroup("", rows)], title=measure_title(measure), scales=[scale])


def _panels_table(
    effects: Mapping[str, Effect], quantities: Sequence[str], sections: Mapping[str, Sequence[Group]]
) -> AnswerTable:
    """Return one policy's effects, with a row for each group and a plot for each quantity."""
    every_group = [group for groups in sections.values() for group in groups]
    scales = [
        _scale_for(effects.get(measure_name(quantity, group)) for group in every_group)
        for quantity in quantities
    ]

    def row(group: Group) -> TableRow:
        cells = []
        for quantity, scale in zip(quantities, scales, strict=True):
            effect = effects.get(measure_name(quantity, group))
            cells += [_baseline(effect) if effect else Figure(), group_figure(effect, scale)]
        return TableRow(level_alone(group), cells)

    rows = [RowGroup(heading, [row(group) for group in groups]) for heading, groups in sections.items()]
    return AnswerTable("panels", rows, [measure_title(name) for name in quantities], scales=scales)


def _matrices(
    comparison: PairedComparison, title: str, sections: Mapping[str, TitledMeasures], figure: FigureMaker
) -> Iterator[AnswerTable]:
    """Yield tables with a column for each of a few policies, and a group of rows for each section."""
    for arms in in_sets_of(MATRIX_COLUMNS, comparison.alternatives):
        groups = []
        for heading, measures in sections.items():
            if rows := matrix_rows(comparison, arms, measures, figure):
                groups.append(RowGroup(heading, rows))
        if groups:
            yield AnswerTable("matrix", groups, [arm.title for arm in arms], title)


def matrix_rows(
    comparison: PairedComparison,
    arms: Sequence[Arm],
    measures: TitledMeasures,
    figure: FigureMaker = difference_figure,
) -> list[TableRow]:
    """Return a row for each measure, with the baseline and each policy's difference."""
    rows = []
    for title, measure in measures:
        effects = [comparison.effects[arm.name].get(measure) for arm in arms]
        if known := [effect for effect in effects if effect]:
            cells = [_baseline(known[0]), *map(figure, effects)]
            rows.append(TableRow(title, cells, strong=measure == "all_deaths"))
    return rows


def rows_of_groups(quantity: str, groups: Sequence[Group]) -> TitledMeasures:
    return [(level_alone(group), measure_name(quantity, group)) for group in groups]


def holds_anybody(comparison: PairedComparison, quantities: Sequence[str], group: Group) -> bool:
    """Return whether any of the quantities is above 0 in a group, under any policy."""
    measures = [measure_name(quantity, group) for quantity in quantities]
    found = (effects.get(measure) for effects in comparison.effects.values() for measure in measures)
    return any(effect and (effect.baseline or effect.mean) for effect in found)


def _baseline(effect: Effect) -> Figure:
    return _level(effect, effect.baseline, effect.baseline_low, effect.baseline_high)


def _mean(effect: Effect) -> Figure:
    return _level(effect, effect.mean, effect.mean_low, effect.mean_high)


def _level(effect: Effect, mean: float, low: float, high: float) -> Figure:
    places = decimals(effect.measure)
    spread = between(low, high, places - 1) if effect.runs > 1 else ""
    return Figure(number(mean, places), spread, value=mean)


def gain_in(effect: Effect) -> float:
    """Return a difference with the sign that makes more better, or 0 if we take no view."""
    return _BETTER.get(split_name(effect.measure)[0], 0) * effect.difference


def _tone(effect: Effect) -> Tone:
    if not effect.matters:
        return "small" if effect.clear else "unclear"
    gain = gain_in(effect)
    if gain == 0:
        return "clear"
    return "better" if gain > 0 else "worse"


def _ends(effect: Effect) -> tuple[float, ...]:
    """Return the low end, the difference and the high end. Without an interval, all are the difference."""
    return tuple(
        effect.difference if isnan(end) else end for end in (effect.low, effect.difference, effect.high)
    )


def _least_plotted(effect: Effect) -> float:
    return _LEAST_COUNT if quantity_of(effect.measure).total else _LEAST_AVERAGE


def ends_in_percent(effect: Effect, least: float) -> tuple[float, ...]:
    """Return the low end, the difference and the high end in percent of a baseline of at least this size."""
    return () if effect.baseline < least else tuple(end * (100 / effect.baseline) for end in _ends(effect))


def _scale_for(effects: Iterable[Effect | None]) -> ChartScale:
    return _scale_around(end for effect in effects if effect for end in _ends(effect))


def _scale_around(values: Iterable[float]) -> ChartScale:
    return ChartScale.around(values, start=16, stop=89, steps=4)

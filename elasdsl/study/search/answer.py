"""The answer to a search, built from what it found."""

from collections.abc import Iterator, Sequence
from typing import Any

from attrs import evolve

from elasdsl.analysis.diff import diff_policies
from elasdsl.analysis.phrases import counted
from elasdsl.language.parameters import stated
from elasdsl.report.answer import (
    Answer,
    AnswerTable,
    Figure,
    RowGroup,
    SearchDetails,
    SimulatedPolicy,
    TableRow,
    Topic,
)
from elasdsl.report.cautions import model_limitations
from elasdsl.report.charts.trade_offs import ChartDimension, TradeOffChart, trade_off_chart
from elasdsl.report.comparison_cautions import about_comparison
from elasdsl.report.effect_tables import difference_figure
from elasdsl.report.topics import setup_of
from elasdsl.report.wording import between, decimals, in_sets_of, measure_title, number, with_row_titles
from elasdsl.study.search import sentences
from elasdsl.study.search.finalists import Finalist, Margin, SearchResult
from elasdsl.study.search.space import Point

_SIDE_BY_SIDE = 5  # One table has columns for at most this many finalists.


def search_answer(result: SearchResult, question: str) -> Answer:
    """Return the answer to a search."""
    plan, comparison = result.plan, result.comparison
    has_own_baseline = plan.baseline is not plan.policy
    baseline = plan.baseline.title if has_own_baseline else "the policy as it is written"
    reform = comparison.alternatives[0].policy if result.best else plan.policy
    policies = [SimulatedPolicy(one.name, one.title, one.digest) for one in (plan.baseline, plan.policy)]
    return Answer(
        kind="search",
        title=question or f"The best values for “{plan.policy.title}”",
        headings=[line for line in (question, f"{plan.policy.title}, against {baseline}") if line],
        setup=setup_of(comparison.results, policies),
        paragraphs=sentences.what_was_found(result),
        main_tables=[_short_table(result)],
        footnotes=[f"The measures are differences from the baseline. {sentences.how_sure(result)}"],
        how_sure=sentences.how_sure(result),
        cautions=[*about_comparison(comparison, result.diagnostics), *sentences.cautions(result)],
        standing_caution=sentences.large_changes(result),
        topics=[_influence_topic(result), *_finalist_topics(result)],
        limitations=[*sentences.limitations(result), *model_limitations(result.baseline)],
        rule_changes={reform.title: diff_policies(plan.baseline, reform)},
        search=SearchDetails(
            asked=plan.as_json(),
            aim=sentences.aim(result),
            total_runs=plan.budget.total,
            has_own_baseline=has_own_baseline,
            has_limits=bool(plan.goals.limits),
            best_values=plan.space.values(result.best.point) if result.best else None,
            charts=list(_charts(result)),
            choices=_choices(result),
        ),
        data={"points": result.points_table(), "finalists": result.finalists_table()},
    )


def _short_table(result: SearchResult) -> AnswerTable:
    """Return the best finalist and the first few others, with one verdict on all the limits."""
    shown = sorted(result.finalists, key=lambda finalist: finalist is not result.best)[:_SIDE_BY_SIDE]
    rows = [*_value_rows(result, shown), *_effect_rows(result, shown).values()]
    if result.plan.goals.limits:
        rows.append(TableRow("Limits", [Figure(sentences.VERDICTS[finalist.verdict]) for finalist in shown]))
    labels = [_label(result, finalist) for finalist in shown]
    return AnswerTable("groups", [RowGroup("", rows)], labels, "Finalist")


def _finalist_topics(result: SearchResult) -> Iterator[Topic]:
    lead = (
        f"Differences from the baseline in {counted(result.plan.budget.fresh_runs, 'fresh run')}, with 95% "
        "intervals. The measures that are not in bold were not part of the search."
    )
    if result.plan.goals.limits:
        lead += " A limit is met if the whole interval of its margin is 0 or more."
    first, *others = (_full_table(result, some) for some in in_sets_of(_SIDE_BY_SIDE, result.finalists))
    yield Topic("The finalists", lead, [first], on_one_page=True)
    for table in others:
        yield Topic("", "", [table], on_one_page=True)


def _full_table(result: SearchResult, finalists: Sequence[Finalist]) -> AnswerTable:
    """Return these finalists beside the baseline, with their margin to each limit."""
    rows = [evolve(row, cells=[Figure(), *row.cells]) for row in _value_rows(result, finalists)]
    for measure, row in _effect_rows(result, finalists).items():
        baseline = Figure(number(result.baseline_means.get(measure, 0), decimals(measure)))
        rows.append(evolve(row, cells=[baseline, *row.cells]))
    for position, limit in enumerate(result.plan.goals.limits):
        margins = [_margin_figure(finalist.margins[position]) for finalist in finalists]
        rows.append(TableRow("Margin to ", [Figure(), *margins], strong=True, code=str(limit)))
    columns = ["Baseline", *(f"Finalist {_label(result, finalist)}" for finalist in finalists)]
    links = [_finalist_id(finalist) for finalist in finalists]
    return AnswerTable("finalists", [RowGroup("", rows)], columns, links=links)


def _value_rows(result: SearchResult, finalists: Sequence[Finalist]) -> list[TableRow]:
    values = [result.plan.space.values(finalist.point) for finalist in finalists]
    return [TableRow("", [Figure(lets[name]) for lets in values], code=name) for name in values[0]]


def _effect_rows(result: SearchResult, finalists: Sequence[Finalist]) -> dict[str, TableRow]:
    return {
        measure: TableRow(
            title,
            [difference_figure(finalist.effects.get(measure)) for finalist in finalists],
            strong=measure in result.plan.goals.measures,
        )
        for title, measure in with_row_titles(_shown_measures(result))
    }


def _shown_measures(result: SearchResult) -> list[str]:
    """Return the measures of the goals, and the side effects that some finalist has a value for."""
    plan = result.plan
    known = {measure for finalist in result.finalists for measure in finalist.effects}
    return [measure for measure in plan.measures if measure in plan.goals.measures or measure in known]


def _margin_figure(margin: Margin) -> Figure:
    places = decimals(margin.limit.measure)
    return Figure(
        number(margin.mean, places, signed=True),
        between(margin.low, margin.high, places, signed=True),
        note=sentences.VERDICTS[margin.verdict],
    )


def _label(result: SearchResult, finalist: Finalist) -> str:
    return f"{finalist.number} (best)" if finalist is result.best else str(finalist.number)


def _finalist_id(finalist: Finalist) -> str:
    return f"finalist-{finalist.number}"


def _influence_topic(result: SearchResult) -> Topic:
    measures, largest = result.plan.goals.measures, result.influence.max(axis=0)
    rows = []
    for position in _by_influence(result):
        parameter = result.plan.space.parameters[position]
        bars = [
            Figure(number(size, decimals(measure)), places=(round(100 * size / (most or 1)),))
            for measure, size, most in zip(measures, result.influence[position], largest, strict=True)
        ]
        rows.append(TableRow("", [Figure(str(parameter)), *bars], code=parameter.name))
    return Topic(
        "How much each parameter matters",
        "How far a measure moves when one parameter goes through all its values, averaged over the values of "
        "the others. These are the search's own estimates. They have no intervals, and a small figure may be "
        "chance. A wider range gives a longer bar.",
        [AnswerTable("influence", [RowGroup("", rows)], [measure_title(measure) for measure in measures])],
        on_one_page=True,
    )


def _by_influence(result: SearchResult) -> list[int]:
    """Return the positions of the parameters, those that move the first objective most coming first."""
    return list((-result.influence[:, 0]).argsort(kind="stable").tolist())


def _other_points(result: SearchResult) -> dict[Point, int]:
    """Return each point that was tried but is no finalist, with the position of its first trial."""
    finalists = {finalist.point for finalist in result.finalists}
    positions: dict[Point, int] = {}
    for position, trial in enumerate(result.trials):
        if trial.point not in finalists:
            positions.setdefault(trial.point, position)
    return positions


def _point_id(trial: int) -> str:
    return f"point-{trial + 1}"


def _charts(result: SearchResult) -> Iterator[TradeOffChart]:
    """Yield the first objective against each other measure.

    With only one parameter or one measure, there are also charts along the most influential parameters.
    """
    measures = [_measure_dimension(result, measure) for measure in result.plan.goals.measures]
    parameters = [_parameter_dimension(result, position) for position in _by_influence(result)[:2]]
    pairs = [(other, measures[0]) for other in measures[1:]]
    if len(parameters) == 1 or len(measures) == 1:
        pairs += [(parameter, measure) for parameter in parameters for measure in measures]
    styles = {
        finalist.number: finalist.verdict for finalist in result.finalists if finalist is not result.best
    }
    if result.best:
        styles[result.best.number] = "best"
    for across, up in pairs:
        yield trade_off_chart(across, up, styles)


def _measure_dimension(result: SearchResult, measure: str) -> ChartDimension:
    goals, baseline = result.plan.goals, result.baseline_means.get(measure, 0)
    estimates = result.estimates[:, goals.measures.index(measure)]
    effects = {finalist.number: finalist.effects.get(measure) for finalist in result.finalists}
    limits = [limit for limit in goals.limits if limit.measure == measure]
    return ChartDimension(
        measure_title(measure),
        points={_point_id(trial): float(estimates[trial]) for trial in _other_points(result).values()},
        finalists={
            key: (effect.low, effect.difference, effect.high) for key, effect in effects.items() if effect
        },
        upper_limits=[limit.bound(baseline) - baseline for limit in limits if limit.sign > 0],
        lower_limits=[limit.bound(baseline) - baseline for limit in limits if limit.sign < 0],
    )


def _parameter_dimension(result: SearchResult, position: int) -> ChartDimension:
    parameter = result.plan.space.parameters[position]
    return ChartDimension(
        parameter.name,
        points={_point_id(trial): point[position] for point, trial in _other_points(result).items()},
        finalists={finalist.number: (finalist.point[position],) * 3 for finalist in result.finalists},
        labels=parameter.values,
    )


def _choices(result: SearchResult) -> dict[str, Any]:
    """Return what search.js shows about each point that the reader can click."""
    plan = result.plan
    finalists = [_finalist_choice(result, finalist) for finalist in result.finalists]
    others = [
        _choice(result, _point_id(trial), f"Point {trial + 1}", point)
        for point, trial in _other_points(result).items()
    ]
    return {
        "choices": finalists + others,
        "measures": [
            {"name": measure, "title": measure_title(measure), "asked": measure in plan.goals.measures}
            for measure in _shown_measures(result)
        ],
        "first": _finalist_id(result.best or result.finalists[0]),
        "runs": plan.budget.fresh_runs,
    }


def _finalist_choice(result: SearchResult, finalist: Finalist) -> dict[str, Any]:
    effects = {measure: difference_figure(effect) for measure, effect in finalist.effects.items()}
    margins = [(str(margin.limit), _margin_figure(margin)) for margin in finalist.margins]
    return _choice(result, _finalist_id(finalist), f"Finalist {_label(result, finalist)}", finalist.point) | {
        "fresh": True,
        "effects": {measure: (figure.text, figure.range) for measure, figure in effects.items()},
        "limits": [(limit, figure.note, figure.text, figure.range) for limit, figure in margins],
    }


def _choice(result: SearchResult, id_: str, title: str, point: Point) -> dict[str, Any]:
    """Return only the values of a point. Its estimates rest on too few runs to be stated as figures."""
    values = result.plan.space.values(point)
    names = {"id": id_, "title": title, "label": f"{title}: {stated(values)}"}
    return names | {"lets": list(values.items()), "fresh": False, "effects": {}, "limits": []}

"""The answer to a simulation of one policy, and to its validation."""

from collections.abc import Iterator, Sequence

import pandas as pd
from attrs import evolve

from elasdsl.analysis.phrases import counted
from elasdsl.measures.asked import matching
from elasdsl.measures.judgement import PARTS_OF_ALL_DEATHS, WHOLE_RESULT
from elasdsl.measures.results import PolicyResult
from elasdsl.measures.summary import LEVEL, RUNS_FOR_A_RANGE, curves_of
from elasdsl.report import cautions, topics
from elasdsl.report.answer import Answer, AnswerTable, ChartRow, SimulatedPolicy, Topic
from elasdsl.report.charts import lines
from elasdsl.report.mean_tables import MeanTables, against_observed, rows_read

# The short form shows these measures.
_MAIN = (
    *WHOLE_RESULT,
    "removed",
    "active_at_end",
    "discards",
    "livers_split",
    "died_per_100_years",
    "median_lab_meld",
    "median_wait_days",
    "median_days_to_transplant",
    "percent_transplanted_1y",
    "percent_died_1y",
    "percent_failed_1y",
)
_MAIN_BY_GROUP = (
    "transplants",
    "all_deaths",
    "died",
    "removed",
    "active_at_end",
    "median_match_meld",
    "net_import",
)
_MOST_GROUPS = 20  # A column with more is left to the full report.

# The full report shows these.
_CARDS = ("all_deaths", "died", "transplants", "active_at_end")
_WAITING_LIST = (
    "all_deaths",
    *PARTS_OF_ALL_DEATHS,
    "registrations",
    "relistings",
    "removed_recovered",
    "removed_living_donor",
    "removed_other",
    "died_per_100_years",
    "transplants_per_100_years",
)
_LIVERS = (
    "livers_split",
    "forced_transplants",
    "discards",
    "median_lab_meld",
    "median_match_meld",
    "median_wait_days",
    "median_days_to_transplant",
    "flights",
    "percent_failed_1y",
    "percent_relisted_1y",
)
_BY_COUNTRY = ("transplants", "all_deaths", "died", "died_per_100_years", "median_match_meld", "net_import")
_BY_GROUP = ("transplants", "all_deaths", "died", "active_at_end", "median_days_to_transplant")
_GROUP_COLUMNS = ("sex", "age_group", "blood_group", "urgent", "exception_group")
_CHANCES = (
    "listings",
    "percent_transplanted_1y",
    "percent_died_1y",
    "percent_removed_1y",
    "median_wait_days",
)
_KNOWN_AT_LISTING = ("country", "sex", "body_size", "blood_group", "listing_meld", "listing_dialysis")


def simulation_answer(result: PolicyResult) -> Answer:
    """Return the answer to a simulation."""
    tables, policy = MeanTables(result), result.policy
    simulated = SimulatedPolicy(policy.name, policy.title, policy.digest, result.manifest, result.summary)
    on_all_deaths = [cautions.about_all_deaths(result)] if "all_deaths" in tables.means else []
    return Answer(
        kind="simulation",
        title=policy.title,
        headings=[policy.title],
        setup=topics.setup_of([result], [simulated]),
        main_tables=_with_rows(*_main_tables(result, tables)),
        footnotes=on_all_deaths,
        cautions=[
            *cautions.about_selection(result.where, tables.means),
            *cautions.about_chosen(result.chosen, tables.means),
            *cautions.about_ranges(result.runs),
            *cautions.about_earlier_result(result),
        ],
        topics=[topic for topic in _topics(result, tables) if topic.blocks],
        limitations=[*on_all_deaths, *cautions.model_limitations(result)],
        data={"summary": result.summary},
    )


def validation_answer(
    result: PolicyResult, validation: pd.DataFrame, source: str, about_source: Sequence[str]
) -> Answer:
    """Return the answer to a simulation, led by the table of validation.csv.

    `source` says where the observed figures are from, and `about_source` has the cautions about them.
    """
    simulation, table = simulation_answer(result), against_observed(validation)
    paragraphs = [*_agreement(validation, result.runs), source]
    lead = " ".join(
        [*paragraphs, "In the plot, the bar is the simulated range and the mark is the observed figure."]
    )
    cards = [topic for topic in simulation.topics if not topic.heading]
    others = [evolve(topic, folded=True) for topic in simulation.topics if topic.heading]
    return evolve(
        simulation,
        kind="validation",
        paragraphs=paragraphs,
        main_tables=[table],
        footnotes=[],
        cautions=[
            *cautions.about_selection(result.where, MeanTables(result).means),
            *about_source,
            *cautions.about_earlier_result(result),
        ],
        topics=[*cards, Topic("Simulated and observed", lead, [table]), *others],
        data={**simulation.data, "validation": validation},
    )


def _agreement(validation: pd.DataFrame, runs: int) -> Iterator[str]:
    # One more draw falls outside a range made from n runs with about this chance.
    chance = 1 - LEVEL * (runs - 1) / (runs + 1)
    outside = validation["outside"].sum()
    yield (
        f"Outside the simulated range: {outside:,} of {counted(len(validation), 'figure')}. "
        f"Chance alone would put about {chance * len(validation):,.0f} there."
    )
    if runs < RUNS_FOR_A_RANGE:
        yield f"With only {counted(runs, 'run')} the ranges are too narrow. Use at least {RUNS_FOR_A_RANGE}."


def _chosen(result: PolicyResult, tables: MeanTables) -> list[str]:
    return [measure for name in result.chosen for measure in matching(name, tables.means)]


def _main_tables(result: PolicyResult, tables: MeanTables) -> Iterator[AnswerTable]:
    yield tables.listed([*_chosen(result, tables), *_MAIN])
    for column in dict.fromkeys([*result.by, "country"]):
        table = tables.by_group(_MAIN_BY_GROUP, [column], short=True)
        if len(table.rows) <= _MOST_GROUPS:
            yield table
    yield tables.transplant_shares("mechanism")
    yield rows_read(result)


def _topics(result: PolicyResult, tables: MeanTables) -> Iterator[Topic]:
    curves, legend = [curves_of(list(result.measures))], [result.policy.title]
    chosen = _chosen(result, tables)
    by_group = tables.by_group(chosen, list(dict.fromkeys([*result.by, "country"])))
    yield Topic("The measures that you chose", "", _with_rows(tables.listed(chosen), by_group))
    yield Topic("", "", _with_rows(evolve(tables.listed(_CARDS), layout="cards")))
    outcomes = _with_rows(
        tables.listed(_WAITING_LIST, "The waiting list"),
        tables.listed(_LIVERS, "Livers and their recipients"),
        tables.transplants_by("mechanism"),
        tables.transplants_by("geography"),
    )
    yield Topic("Outcomes", "", outcomes, in_two_columns=True)
    yield Topic("By country", "", _with_rows(tables.by_group(_BY_COUNTRY, ["country"])), on_one_page=True)
    yield Topic(
        "By group",
        "Candidates count in the group that they were in when they left the list, or when the period ended.",
        _with_rows(tables.by_group(_BY_GROUP, [*result.by, *_GROUP_COLUMNS])),
    )
    from_listing: list[AnswerTable | ChartRow] = [
        *_with_rows(tables.listed(topics.FROM_LISTING)),
        *topics.chart_row(lines.exit_charts(curves), legend),
        *_with_rows(tables.by_group(_CHANCES, _KNOWN_AT_LISTING)),
    ]
    yield Topic(topics.FROM_LISTING_HEADING, topics.FROM_LISTING_LEAD, from_listing)
    yield Topic(topics.EQUITY_HEADING, topics.EQUITY_LEAD, _with_rows(tables.listed(topics.EQUITY)))
    yield from topics.chart_topics(result, curves, legend)


def _with_rows(*tables: AnswerTable) -> Sequence[AnswerTable]:
    return [table for table in tables if table.rows]

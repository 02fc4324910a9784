"""The answer to a comparison of policies."""

from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

import pandas as pd
from attrs import frozen

from elasdsl.analysis.diff import Diff, diff_policies
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.policy import Policy
from elasdsl.measures.comparison import PairedComparison
from elasdsl.measures.judgement import HEADLINES, WHOLE_RESULT
from elasdsl.measures.names import Group, groups_of, measure_name
from elasdsl.measures.paired import RUNS_FOR_AN_INTERVAL
from elasdsl.measures.quantities import FIXED_GROUPS, quantities
from elasdsl.measures.results import Arm
from elasdsl.measures.summary import curves_of
from elasdsl.report import cautions, comparison_cautions, effect_tables, sentences, topics, what_happened
from elasdsl.report.answer import (
    FEW_POLICIES,
    MANY_POLICIES,
    Answer,
    AnswerTable,
    SimulatedPolicy,
    Topic,
)
from elasdsl.report.brief import brief_pages
from elasdsl.report.charts import lines
from elasdsl.report.wording import STRESS_QUESTION, column_title, duration_text, in_sets_of

_MOST_GROUPS = 8  # If `by` makes more, the short form leaves them to the full report.
_FOR_GROUPS = ("all_deaths", "transplants")  # These are shown for each group.
_OUTCOMES = ("all_deaths", "died", "transplants")  # These are shown where there is room for only a few.
_STRESSED = (*_OUTCOMES, "died_after_transplant", "life_years_3y", "relistings", "flights", "discards")


@frozen
class PolicyConclusion:
    """What one policy of a comparison does."""

    name: str
    title: str
    paragraphs: Sequence[str]
    main_paragraphs: Sequence[str]  # A terminal shows these even if there are many policies.
    table: AnswerTable  # It has the chosen and the main effects, and those in the groups of `by`.
    # The remaining fields are empty without a stress test.
    verdicts: Sequence[str]  # There is one for each chosen measure and each headline.
    main_verdicts: Sequence[str]  # These leave out some of the headlines.
    stress_paragraph: str


@frozen
class StressTest:
    """What a stress test found."""

    layout: ClassVar = "stress"
    verdicts: Mapping[str, Sequence[str]]  # They are by the title of the policy.
    table: AnswerTable | None
    scenarios: Mapping[str, str]  # Each title has its meaning.


def comparison_answer(
    comparison: PairedComparison,
    question: str = "",
    diagnostics: Mapping[Policy, Sequence[Diagnostic]] = {},
    rule_changes: Mapping[str, Diff] | None = None,
) -> Answer:
    """Return the answer to a comparison.

    `diagnostics` has what `check` said of each policy. A caller that has the `rule_changes` can give them.
    """
    baseline, alternatives = comparison.arms[0], comparison.alternatives
    subject = alternatives[0].title
    if len(alternatives) > 1:
        subject = f"{len(alternatives)} alternatives to {baseline.title}"
    policies = [
        SimulatedPolicy(arm.name, arm.title, arm.policy.digest, result.manifest, result.summary)
        for arm, result in zip(comparison.arms, comparison.results, strict=True)
    ]
    conclusions = [_conclusion(comparison, arm) for arm in alternatives]
    rule_changes = rule_changes or rule_changes_of(comparison.arms)
    return Answer(
        kind="comparison",
        title=question or subject,
        headings=[line for line in (question, f"Baseline: {baseline.title}") if line],
        setup=topics.setup_of(comparison.results, policies),
        conclusions=conclusions,
        footnotes=list(_footnotes(comparison)),
        how_sure=sentences.how_sure(comparison),
        cautions=list(comparison_cautions.about_comparison(comparison, diagnostics)),
        topics=[topic for topic in _topics(comparison, conclusions) if topic.blocks],
        limitations=[
            *comparison_cautions.statistical_limitations(comparison),
            *cautions.model_limitations(comparison.baseline),
        ],
        brief=list(brief_pages(comparison, rule_changes)),
        rule_changes=rule_changes,
        data=_data(comparison),
    )


def _conclusion(comparison: PairedComparison, arm: Arm) -> PolicyConclusion:
    effects, policies = comparison.effects[arm.name], len(comparison.alternatives)
    asked_for = _measures_asked_for(comparison)
    in_table = comparison.leading(HEADLINES if policies <= FEW_POLICIES else WHOLE_RESULT) + asked_for
    judged = comparison.leading(_STRESSED if policies <= effect_tables.SIDE_BY_SIDE else _OUTCOMES)
    on_outcomes = sentences.verdicts(comparison, arm, comparison.leading(_OUTCOMES))
    return PolicyConclusion(
        name=arm.name,
        title=arm.title,
        paragraphs=sentences.what_changes(comparison, arm),
        main_paragraphs=sentences.main_paragraphs(comparison, arm),
        table=effect_tables.measures_table([effects[name] for name in in_table if name in effects]),
        verdicts=sentences.verdicts(comparison, arm, comparison.leading()),
        main_verdicts=sentences.verdicts(comparison, arm, judged + asked_for),
        stress_paragraph=" ".join([STRESS_QUESTION, *on_outcomes]) if on_outcomes else "",
    )


def _footnotes(comparison: PairedComparison) -> Iterator[str]:
    yield f"Counts are totals for {duration_text(comparison.years)}."
    if "all_deaths" in comparison.measures:
        yield cautions.about_all_deaths(comparison.baseline)
    if comparison.baseline.runs >= RUNS_FOR_AN_INTERVAL:
        chance = comparison_cautions.role_of_chance(comparison)
        yield f"* Clear: unlikely to be chance. ** Also large enough to matter. {chance}"
    if narrowing := comparison_cautions.narrowing(comparison):
        yield f"Without paired runs, the interval for deaths would be {narrowing} times as wide."
    has_groups = comparison.baseline.by and _groups_asked_for(comparison, "transplants")
    if has_groups and not _measures_asked_for(comparison):
        yield "The groups of --by are too many to show here. The report has them."


def _topics(comparison: PairedComparison, conclusions: Sequence[PolicyConclusion]) -> Iterator[Topic]:
    curves = [curves_of(list(result.measures)) for result in comparison.results]
    legend = [arm.title for arm in comparison.arms]
    if len(comparison.alternatives) > effect_tables.MATRIX_COLUMNS:  # No other table then has them all.
        columns = in_sets_of(effect_tables.SIDE_BY_SIDE, comparison.leading(_OUTCOMES))
        yield Topic("", "", [effect_tables.overview(comparison, measures) for measures in columns])
    yield Topic("The measures that you chose", "", _tables_of_chosen(comparison))
    yield Topic("The groups that you asked for", "", _tables_asked_for(comparison), anchor="groups")
    yield Topic(
        "The main effects",
        f"Counts are totals for {duration_text(comparison.years)}, as means over the runs. "
        "A dropout is a removal from the list for any reason but recovery or a living donor.",
        effect_tables.side_by_side(comparison, HEADLINES),
    )
    if comparison.scenarios:
        yield _stress_topic(comparison, conclusions)
    fixed_groups = {
        column_title(column): groups_of(comparison.measures, _FOR_GROUPS, [column]) for column in FIXED_GROUPS
    }
    yield Topic(
        "Who gains and who loses",
        "Each candidate is in the same groups under every policy. Compare the policies within a group; "
        "do not compare the groups with each other. Groups under different headings overlap. "
        + comparison_cautions.deaths_that_matter(),
        effect_tables.by_group(comparison, _FOR_GROUPS, fixed_groups),
    )
    yield from what_happened.topics(comparison)
    yield Topic(
        topics.FROM_LISTING_HEADING,
        topics.FROM_LISTING_LEAD,
        [
            *effect_tables.side_by_side(comparison, topics.FROM_LISTING),
            *topics.chart_row(lines.exit_charts(curves), legend),
        ],
        folded=True,
    )
    yield Topic(
        topics.EQUITY_HEADING, topics.EQUITY_LEAD, effect_tables.side_by_side(comparison, topics.EQUITY)
    )
    exchange = ("imported", "exported")
    countries = {"": groups_of(comparison.measures, exchange, ["country"])}
    yield Topic(
        "The balance between countries",
        "Grafts that cross a border, from the donor's country to the recipient's.",
        effect_tables.by_group(comparison, exchange, countries),
        folded=True,
    )
    lab_score = "lab_meld" if comparison.has_one_lab_score else "unos_meld"
    yield from topics.chart_topics(comparison.baseline, curves, legend, lab_score)


def _stress_topic(comparison: PairedComparison, conclusions: Sequence[PolicyConclusion]) -> Topic:
    outcomes = comparison.leading(_OUTCOMES)[: effect_tables.SIDE_BY_SIDE]
    stress_test = StressTest(
        verdicts={policy.title: policy.main_verdicts for policy in conclusions if policy.main_verdicts},
        table=effect_tables.scenarios_table(comparison, outcomes) if outcomes else None,
        scenarios={scenario.title: scenario.meaning for scenario in comparison.scenarios},
    )
    return Topic(
        "Would the effects hold?",
        "The comparison was repeated with other donors and candidates, and with changed assumptions. "
        "An effect holds in a scenario if it is clear there too, after correction for multiple testing. "
        "If not, the effect is uncertain there, which does not prove that it is absent.",
        [stress_test],
        anchor="stress",
    )


def _tables_of_chosen(comparison: PairedComparison) -> list[AnswerTable]:
    """Return the chosen measures in full, and then by country if they are given so."""
    measures = comparison.measures
    by_country = [name for name in comparison.chosen if groups_of(measures, [name], ["country"])]
    countries = {"": groups_of(measures, by_country, ["country"])}
    return [
        *effect_tables.in_full(comparison, comparison.chosen),
        *effect_tables.by_group(comparison, by_country, countries),
    ]


def _quantities_asked_for(comparison: PairedComparison) -> list[str]:
    """Return the quantities that are shown for the groups of `by`."""
    return [name for name in comparison.leading(_FOR_GROUPS) if name in quantities()]


def _groups_asked_for(comparison: PairedComparison, quantity: str) -> list[Group]:
    """Return the finest groups of `by` in which a quantity was measured."""
    measures = comparison.measures
    columns = [column for column in comparison.baseline.by if groups_of(measures, [quantity], [column])]
    return groups_of(measures, [quantity], columns)


def _measures_asked_for(comparison: PairedComparison) -> list[str]:
    """Return the measures for the groups of `by`, or none if they are too many to take in."""
    groups = {name: _groups_asked_for(comparison, name) for name in _quantities_asked_for(comparison)}
    if any(len(found) > _MOST_GROUPS for found in groups.values()):
        return []
    return [measure_name(quantity, group) for quantity, found in groups.items() for group in found]


def _tables_asked_for(comparison: PairedComparison) -> list[AnswerTable]:
    measures = _measures_asked_for(comparison)
    if measures and len(comparison.alternatives) > 1:
        return effect_tables.in_full(comparison, measures)
    asked_for = _quantities_asked_for(comparison)
    groups = (group for quantity in asked_for for group in _groups_asked_for(comparison, quantity))
    sections: dict[str, list[Group]] = {}
    for group in dict.fromkeys(groups):
        heading = " and ".join(column_title(column) for column, _ in group)
        sections.setdefault(heading, []).append(group)
    return effect_tables.by_group(comparison, asked_for, sections, fewest_groups=1)


def rule_changes_of(arms: Sequence[Arm]) -> dict[str, Diff]:
    """Return each policy's diff. Of a long series of varied values, only the last gets one."""
    baseline, *options = arms
    if len(options) > MANY_POLICIES:
        options = list({arm.written: arm for arm in options}.values())
    return {arm.title: diff_policies(baseline.policy, arm.policy) for arm in options}


def _data(comparison: PairedComparison) -> dict[str, pd.DataFrame]:
    data = {"comparison": comparison.table, "changed_rules": what_happened.rules_data(comparison)}
    if comparison.stress is not None:
        data["stress"] = comparison.stress
    for arm, result in zip(comparison.arms, comparison.results, strict=True):
        data[f"{arm.name}/summary"] = result.summary
    return data

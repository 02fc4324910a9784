"""The brief of a comparison: the whole result, with a page for every four options."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from attrs import evolve, frozen

from elasdsl.analysis.diff import Diff, summary_line
from elasdsl.analysis.phrases import joined
from elasdsl.language.parameters import given_values, stated
from elasdsl.measures.comparison import PairedComparison
from elasdsl.measures.judgement import WHOLE_RESULT
from elasdsl.measures.names import groups_of
from elasdsl.measures.paired import Effect
from elasdsl.measures.results import Arm
from elasdsl.report import effect_tables, sentences, what_happened
from elasdsl.report.answer import AnswerTable, Figure, RowGroup
from elasdsl.report.charts.scales import ChartScale
from elasdsl.report.comparison_cautions import deaths_that_matter
from elasdsl.report.wording import duration_text, in_sets_of, measure_title, with_row_titles

_OPTIONS_PER_PAGE = 4
_ON_CHANCE = (
    "Of many figures, some differ by chance, so “clear” allows for all that were tested, in all options. "
    "An interval without 0 can thus still be chance, and one more option can change a mark."
)
_BY_COUNTRY = ("all_deaths", "transplants")  # A country can gain or lose by either.


@frozen
class BriefOption:
    """A policy as the brief introduces it. The tables refer to it by its number."""

    number: int
    title: str
    label: str  # The page calls it this. If the options are values of one policy, it is only the values.
    changes: str  # This says what it changes in the rules. In a long series of varied values it is empty.
    result: str


@frozen
class BriefPage:
    """A few options side by side. The question is that of the whole answer."""

    subject: str  # If the options are values of one policy, this is its title.
    options: Sequence[BriefOption]
    measures: AnswerTable  # Its first group has the chosen measures, and its second the whole result.
    countries: AnswerTable  # It has a group of rows, and a scale, for each quantity.
    key: str  # This says when a difference is clear, and when it matters.
    cautions: Sequence[str]  # These follow the cautions of the whole answer.
    part: str  # If other pages have more options, this says so.


def brief_pages(comparison: PairedComparison, rule_changes: Mapping[str, Diff]) -> Iterator[BriefPage]:
    """Yield the pages of the brief. Each can be read without the others."""
    numbered = list(enumerate(comparison.alternatives, 1))
    for on_page in in_sets_of(_OPTIONS_PER_PAGE, numbered):
        arms = [arm for _, arm in on_page]
        yield BriefPage(
            subject=_varied_title(comparison),
            options=[
                _option(comparison, number, arm, rule_changes.get(arm.title)) for number, arm in on_page
            ],
            measures=_measures_table(comparison, arms),
            countries=_countries_table(comparison, arms),
            key=f"{_ON_CHANCE} {deaths_that_matter()}",
            cautions=_cautions(comparison, on_page),
            part=_part([number for number, _ in on_page], len(numbered)),
        )


def _option(comparison: PairedComparison, number: int, arm: Arm, diff: Diff | None) -> BriefOption:
    label = stated(dict(given_values(arm.policy.definitions))) if _varied_title(comparison) else arm.title
    changes = summary_line(diff) if diff else ""
    return BriefOption(number, arm.title, label, changes, sentences.in_brief(comparison, arm))


def _varied_title(comparison: PairedComparison) -> str:
    """Return the title of the policy if the options are several values of one, and otherwise ""."""
    first, *others = comparison.alternatives
    is_varied = first.policy is not first.written and {other.written for other in others} == {first.written}
    return first.written.title if is_varied else ""


def _cautions(comparison: PairedComparison, numbered: Sequence[tuple[int, Arm]]) -> list[str]:
    """Return in short what a report says of each policy on where the score hardly decides."""
    numbers: dict[str, list[str]] = {}
    for number, arm in numbered:
        if countries := what_happened.unranked_shares(comparison, arm):
            numbers.setdefault(joined(list(countries)), []).append(str(number))
    return [
        f"{'Options' if len(options) > 1 else 'Option'} {joined(options)}: the score hardly decides in "
        f"{countries}, so a new score or order does less there. Over {what_happened.most_unranked():g}% of "
        f"their {what_happened.livers(comparison)} go by a centre's own choice, "
        "or by force after all have refused."
        for countries, options in numbers.items()
    ]


def _part(shown: Sequence[int], options: int) -> str:
    if len(shown) == options:
        return ""
    which = f"options {shown[0]} to {shown[-1]}" if len(shown) > 1 else f"option {shown[0]}"
    return (
        f"A page holds {_OPTIONS_PER_PAGE} options, and this study has {options}. This page has only {which}."
    )


def _measures_table(comparison: PairedComparison, arms: Sequence[Arm]) -> AnswerTable:
    """Return a group of rows for the chosen measures, and then one for the whole result.

    Either may be empty.
    """
    whole = comparison.headlines(WHOLE_RESULT)
    chosen = [name for name in comparison.chosen if name != "all_deaths"]  # That one leads anyway.
    groups = [
        RowGroup("", effect_tables.matrix_rows(comparison, arms, with_row_titles(names)))
        for names in (chosen, whole)
    ]
    return AnswerTable("matrix", groups, title=f"What changes in {duration_text(comparison.years)}")


def _countries_table(comparison: PairedComparison, arms: Sequence[Arm]) -> AnswerTable:
    """Return a group of rows for each quantity, with a row for each country. All pages share the scales.

    It plots percentages, because in a plot of counts the loss of a small country would not show.
    """
    quantities = comparison.headlines(_BY_COUNTRY)
    countries = [
        country
        for country in groups_of(comparison.measures, quantities, ["country"])
        if effect_tables.holds_anybody(comparison, quantities, country)
    ]
    groups, scales = [], []
    for quantity in quantities:
        measures = effect_tables.rows_of_groups(quantity, countries)
        plotted = (effects.get(name) for effects in comparison.effects.values() for _, name in measures)
        ends = [end for effect in plotted for end in _in_percent(effect)]
        scale = ChartScale.around(ends, start=14, stop=88, steps=3)
        if rows := effect_tables.matrix_rows(comparison, arms, measures, partial(_change, scale=scale)):
            groups.append(RowGroup(measure_title(quantity), rows))
            scales.append(scale)
    return AnswerTable("matrix", groups, title="What changes in each country", scales=scales)


def _change(effect: Effect | None, scale: ChartScale) -> Figure:
    return evolve(effect_tables.group_figure(effect), places=tuple(map(scale, _in_percent(effect))))


def _in_percent(effect: Effect | None) -> tuple[float, ...]:
    return effect_tables.ends_in_percent(effect, least=1) if effect else ()

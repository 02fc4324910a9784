"""The answer to a study: all that is said about it, ready to be drawn.

It is built once, from results in memory. It knows nothing of folders, or of the medium that will show it.
"""

from collections.abc import Mapping, Sequence
from math import nan
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import pandas as pd
from attrs import field, frozen

from elasdsl.registry.problems import Problem
from elasdsl.report.charts.distributions import DistributionChart
from elasdsl.report.charts.lines import LineChart
from elasdsl.report.charts.scales import ChartScale

if TYPE_CHECKING:  # A simulation has none of these, and starts sooner without them.
    from elasdsl.analysis.diff import Diff
    from elasdsl.report.brief import BriefPage
    from elasdsl.report.charts.trade_offs import TradeOffChart
    from elasdsl.report.comparison import PolicyConclusion, StressTest

FEW_POLICIES = 2  # If more are set against the baseline, the short form says less about each.
MANY_POLICIES = 8  # If more are set against the baseline, the full report says less about each too.

# A difference that matters is `better`, `worse`, or just `clear` if we take no view. One that does not is
# `small` if it is clear, and otherwise `unclear`.
Tone = Literal["better", "worse", "clear", "small", "unclear", ""]

# Each layout is a macro in html/templates/tables.html.jinja. The comments give the cells of a row.
Layout = Literal[
    "cards",  # There is one mean.
    "means",  # There is one mean.
    "groups",  # Each column has a figure.
    "observed",  # They are the observed figure, the mean, and how far apart those are.
    "measures",  # They are the baseline's mean, the policy's mean, the difference and the p-value.
    "policies",  # They are the mean, the difference and the p-value.
    "panels",  # Each column has the baseline's mean and the difference.
    "matrix",  # The baseline's mean comes first, and then each column has a difference.
    "overview",  # Each column has a difference, or in the first row the baseline's mean.
    "rules",  # They are the match lists, the transplants and a note.
    "scenarios",  # Each column has a difference.
    "influence",  # The parameter's range comes first, and then each column has a figure with a bar.
    "finalists",  # Each column has a figure.
]


@frozen
class Figure:
    """A cell of a table. The default is an empty cell."""

    text: str = ""
    range: str = ""  # A mean has the range of 95% of the runs, and a difference has its 95% interval.
    tone: Tone = ""
    # A plot draws it at these percentages of its width: one for a point, or three for an interval.
    places: tuple[float, ...] = ()
    note: str = ""
    value: float = field(default=nan, eq=False)  # A workbook stores this number in place of the text.


@frozen
class TableRow:
    title: str
    cells: Sequence[Figure]
    strong: bool = False
    code: str = ""  # This follows the title, set as policy text.


@frozen
class RowGroup:
    heading: str
    rows: Sequence[TableRow]


@frozen
class AnswerTable:
    """Figures in rows, which stand in groups under headings. The layout says what the cells are."""

    layout: Layout
    groups: Sequence[RowGroup]
    columns: Sequence[str] = ()
    title: str = ""
    scales: Sequence[ChartScale] = ()  # There is one for each plot in a row.
    links: Sequence[str] = ()  # Each column of finalists has the id of its point in the charts.

    @property
    def rows(self) -> list[TableRow]:
        return [row for group in self.groups for row in group.rows]


@frozen
class ChartRow:
    """Line charts side by side. The legend names their lines."""

    layout: ClassVar = "charts"
    charts: Sequence[LineChart]
    legend: Sequence[str]


@frozen
class Topic:
    """A section of the full report."""

    heading: str
    lead: str
    blocks: Sequence["AnswerTable | ChartRow | DistributionChart | StressTest"]
    on_one_page: bool = False
    in_two_columns: bool = False
    anchor: str = ""
    folded: bool = False  # Only its heading is shown and printed, until the reader opens it.


@frozen(eq=False)
class SimulatedPolicy:
    """A policy of the study. In a search, its manifest and its summary are empty."""

    name: str
    title: str
    digest: str
    manifest: dict[str, Any] = field(factory=dict, repr=False)
    summary: pd.DataFrame = field(factory=pd.DataFrame, repr=False)


@frozen
class Setup:
    """What was simulated, and on which data."""

    policies: Sequence[SimulatedPolicy]  # The baseline is first.
    period: str
    runs: int
    seed: int
    synthetic: bool
    data_folder: str | None
    where: str | None
    settings: Mapping[str, str]
    sources: Mapping[str, str]  # These describe the data, the models and the program.
    problems: Sequence[Problem]


@frozen
class SearchDetails:
    """The parts of an answer that only a search has."""

    asked: Mapping[str, Any]  # The ranges, goals and budget are in the form that JSON has.
    aim: str
    total_runs: int
    has_own_baseline: bool  # If not, the policy is compared with itself as it is written.
    has_limits: bool
    best_values: Mapping[str, str] | None
    charts: Sequence["TradeOffChart"]
    choices: Mapping[str, Any]  # search.js shows these when the reader clicks a point.


@frozen(eq=False, kw_only=True)
class Answer:
    """The sentences, tables and charts of a study."""

    kind: Literal["simulation", "validation", "comparison", "search"]
    title: str
    headings: Sequence[str]  # A short form has these lines in place of the title.
    setup: Setup

    # These fields make the short form, which a terminal shows.
    paragraphs: Sequence[str] = ()  # They are about the study as a whole.
    conclusions: Sequence["PolicyConclusion"] = ()
    main_tables: Sequence[AnswerTable] = ()
    footnotes: Sequence[str] = ()
    how_sure: str = ""  # This must stay with the conclusions when they are copied.
    cautions: Sequence[str] = ()
    standing_caution: str = ""  # This holds for every study of its kind, so it follows the others.

    # The full report has these in place of the main tables and their footnotes.
    topics: Sequence[Topic] = ()
    limitations: Sequence[str] = ()  # Names of files and commands stand between backticks.
    rule_changes: Mapping[str, "Diff"] = field(factory=dict, repr=False)  # They are by the policy's title.

    brief: Sequence["BriefPage"] = ()  # Only a comparison has one.
    search: SearchDetails | None = None
    # Every number is in these tables, by the name of the file without its ending.
    data: Mapping[str, pd.DataFrame] = field(repr=False)

    @property
    def all_cautions(self) -> list[str]:
        return [caution for caution in (*self.cautions, self.standing_caution) if caution]

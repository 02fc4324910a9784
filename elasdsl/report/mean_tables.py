"""The tables of one policy's means: in all, by group, and beside observed figures."""

from collections.abc import Sequence
from itertools import chain, groupby
from math import isnan, nan
from typing import Any

import numpy as np
import pandas as pd

from elasdsl.analysis.phrases import capitalised
from elasdsl.measures.judgement import measured_among
from elasdsl.measures.names import Group, measure_name, split_name
from elasdsl.measures.quantities import quantity_of
from elasdsl.measures.results import PolicyResult
from elasdsl.report.answer import AnswerTable, Figure, RowGroup, TableRow
from elasdsl.report.charts.scales import ChartScale
from elasdsl.report.wording import (
    between,
    column_title,
    decimals,
    group_title,
    level_alone,
    measure_title,
    number,
    with_row_titles,
)

_SHORT_TITLES = {
    "all_deaths": "all\ndeaths",
    "active_at_end": "active\nat end",
    "median_match_meld": "median\nmatch-MELD",
    "net_import": "net\nimport",
}


class MeanTables:
    """A builder of the tables of one result. A measure that the result lacks is left out of them."""

    def __init__(self, result: PolicyResult) -> None:
        summary = result.summary
        self.means: dict[str, float] = dict(zip(summary["measure"], summary["mean"], strict=True))
        self._measured_groups: dict[tuple[str, str], list[Group]] = {}  # They are by quantity and column.
        for quantity, group in map(split_name, self.means):
            if len(group) == 1:
                self._measured_groups.setdefault((quantity, group[0][0]), []).append(group)
        ends = zip(summary["low"], summary["high"], strict=True)
        self._ranges = dict(zip(summary["measure"], ends, strict=True)) if result.runs > 1 else {}
        self._columns = ("mean", "95% of runs") if result.runs > 1 else ()

    def listed(self, measures: Sequence[str], title: str = "") -> AnswerTable:
        """Return a row for each measure."""
        titles = with_row_titles(measured_among(measures, self.means))
        rows = [TableRow(title, [self._figure(name)]) for title, name in titles]
        return AnswerTable("means", [RowGroup("", rows)], self._columns, title)

    def transplants_by(self, column: str) -> AnswerTable:
        """Return the transplants in each group of a column."""
        rows = [TableRow(title, [self._figure(name)]) for title, name in self._transplant_groups(column)]
        return AnswerTable("means", [RowGroup("", rows)], self._columns, f"Transplants by {column}")

    def transplant_shares(self, column: str) -> AnswerTable:
        """Return the transplants in each group of a column, with their share of all transplants."""
        total = self.means.get("transplants")
        rows = [
            TableRow(title, [self._figure(name), Figure(f"{self.means[name] / total:.1%}")])
            for title, name in self._transplant_groups(column)
            if total
        ]
        return AnswerTable("groups", [RowGroup("", rows)], ("transplants", "share"), column_title(column))

    def by_group(self, quantities: Sequence[str], columns: Sequence[str], short: bool = False) -> AnswerTable:
        """Return the quantities in the groups of each column, without the groups that hold nobody.

        If `short` is true, the titles of the quantities are short enough for a terminal.
        """
        grouped_by = {
            column: [name for name in quantities if self._groups([name], column)] for column in columns
        }
        shown = [name for name in quantities if any(name in grouped for grouped in grouped_by.values())]
        sections = []
        for column, grouped in grouped_by.items():
            rows = [
                TableRow(level_alone(group), [self._in_group(name, group, name in grouped) for name in shown])
                for group in self._groups(grouped, column)
                if any(self.means.get(measure_name(name, group)) for name in grouped)
            ]
            if rows:
                sections.append(RowGroup(column_title(column), rows))
        titles = [_SHORT_TITLES.get(name, name) if short else measure_title(name) for name in shown]
        if len(columns) == 1 and sections:
            return AnswerTable("groups", [RowGroup("", sections[0].rows)], titles, sections[0].heading)
        return AnswerTable("groups", sections, titles)

    def _groups(self, quantities: Sequence[str], column: str) -> list[Group]:
        found = (self._measured_groups.get((quantity, column), ()) for quantity in quantities)
        return list(dict.fromkeys(chain.from_iterable(found)))

    def _transplant_groups(self, column: str) -> list[tuple[str, str]]:
        groups = self._groups(["transplants"], column)
        return [(capitalised(group_title(group)), measure_name("transplants", group)) for group in groups]

    def _in_group(self, quantity: str, group: Group, is_grouped: bool) -> Figure:
        name = measure_name(quantity, group)
        if name in self.means:
            return self._figure(name)
        return Figure("0") if is_grouped and quantity_of(quantity).total else Figure()

    def _figure(self, measure: str) -> Figure:
        return _mean_figure(measure, self.means[measure], *self._ranges.get(measure, (nan, nan)))


def _mean_figure(measure: str, mean: float, low: float = nan, high: float = nan) -> Figure:
    """Return a mean and its range, with one decimal less than a difference has."""
    places = decimals(measure) - 1
    return Figure(number(mean, places), between(low, high, places))


def rows_read(result: PolicyResult) -> AnswerTable:
    """Return how many donors and registrations were read and used, and why any rows were left out."""
    rows = []

    def add(title: str, read: float = nan, left_out: float = nan, used: float = nan) -> None:
        rows.append(TableRow(title, [Figure(number(count, 0)) for count in (read, left_out, used)]))

    for count in result.counts:
        if count.what in ("donors", "registrations") or count.left_out:
            add(count.what.capitalize(), read=count.read, used=count.used)
            for reason, left_out in count.left_out.items():
                add(f"  {reason}", left_out=left_out)
    unused = len(result.manifest["status_files_unused"])
    if result.status_files + unused > 1:
        add("Status files", read=result.status_files + unused, used=result.status_files)
        if unused:
            add("  not needed for this number of runs", left_out=unused)
    return AnswerTable("groups", [RowGroup("", rows)], ("read", "left out", "used"), "Data")


def against_observed(validation: pd.DataFrame) -> AnswerTable:
    """Return the rows of validation.csv under their quantities. The row for everyone has no title."""
    by_quantity = groupby(validation.itertuples(), lambda row: split_name(str(row.measure))[0])
    groups = [
        RowGroup(measure_title(name), [_observed_row(row) for row in rows]) for name, rows in by_quantity
    ]
    return AnswerTable("observed", groups, ("observed", "mean", "95% of runs", "difference"))


def _observed_row(row: Any) -> TableRow:
    # Each row is plotted on a scale of its own, on which its range lies in the middle.
    if row.high > row.low:
        place = ChartScale(row.low, row.high, start=35, stop=65)(row.observed)
    else:
        place = 50 - 50 * np.sign(row.difference)
    percent = 100 * row.difference / abs(row.observed) if row.observed else nan
    gap = Figure(
        "" if isnan(percent) else f"{number(percent, signed=True)}%",
        tone="worse" if row.outside else "better",
        places=(min(max(place, 12), 92),),
        note="outside" if row.outside else "",
    )
    cells = [
        _mean_figure(row.measure, row.observed),
        _mean_figure(row.measure, row.mean, row.low, row.high),
        gap,
    ]
    return TableRow(group_title(split_name(row.measure)[1]), cells)

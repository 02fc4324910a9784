"""The brief as a sheet of a workbook. Its figures are real numbers, and its text is never a formula."""

from collections.abc import Sequence
from math import ceil, isnan, nan
from typing import Any

from elasdsl.report.answer import Answer, Figure, RowGroup, TableRow
from elasdsl.report.brief import BriefPage
from elasdsl.report.wording import number

_NAME = "brief"
_A4 = 9  # This is Excel's code for that size of paper.
# The sheet is shrunk to the paper's width, so these are no wider than needed. They count characters.
_TITLE_WIDTH, _FIGURE_WIDTH, _INTERVAL_WIDTH = 37, 9, 14
_MARGIN = 0.4  # inches
_FONT_SIZE, _SMALL_FONT_SIZE = 11, 9  # points
_LINE_HEIGHT, _CHART_HEIGHT = 15, 180  # points
_PIXELS_PER_POINT, _CHART_WIDTH_IN_PIXELS = 4 / 3, 760
_SERIES_COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7")  # These are the policies' colours in a report.
_GRIDLINES = {"visible": True, "line": {"color": "#d8dde3"}}
_TONES: dict[str, dict[str, Any]] = {
    "better": {"font_color": "#0072b2", "bold": True},
    "worse": {"font_color": "#c2500a", "bold": True},
    "clear": {"bold": True},
    "unclear": {"font_color": "#5a6572", "italic": True},
}
_KEY = (
    "Bold: clear, and large enough to matter (blue is better, orange is worse). "
    "Plain: clear, but too small to matter. Grey italics: could be chance."
)


def add_brief_sheet(book: Any, answer: Answer) -> None:
    """Add a sheet with the pages of the brief below each other. It has room for everything."""
    _BriefSheet(book, answer).write()


class _BriefSheet:
    """A writer of that sheet. It goes from top to bottom, since a workbook keeps only one row in memory."""

    def __init__(self, book: Any, answer: Answer) -> None:
        self._book, self._answer = book, answer
        self._sheet = book.add_worksheet(_NAME)
        self._row = 0
        # After the titles and the baseline, each option has two columns. A lone option leaves room for text.
        options = max(len(answer.brief[0].options), 3)
        self._widths = [_TITLE_WIDTH, _FIGURE_WIDTH, *[_FIGURE_WIDTH, _INTERVAL_WIDTH] * options]

    def write(self) -> None:
        sheet = self._sheet
        sheet.hide_gridlines(2)
        sheet.set_paper(_A4)
        sheet.fit_to_pages(1, len(self._answer.brief))
        sheet.set_margins(_MARGIN, _MARGIN, _MARGIN, _MARGIN)
        for column, width in enumerate(self._widths):
            sheet.set_column(column, column, width)
        ends = []
        for page in self._answer.brief:
            self._page(page)
            ends.append(self._row)
        sheet.set_h_pagebreaks(ends[:-1])

    def _page(self, page: BriefPage) -> None:
        answer, setup = self._answer, self._answer.setup
        self._paragraph(answer.title, size=1.5, bold=True)
        self._paragraph(f"Compared with {setup.policies[0].title}, {setup.period}")
        if setup.synthetic:
            self._paragraph("SYNTHETIC COHORT: not evidence about real patients.", bg_color="#fdf3dc")
        else:
            self._paragraph(f"Data: {setup.sources['Data']}")
        if setup.where:
            self._paragraph(f"Only where {setup.where}", bold=True)
        if page.part:
            self._paragraph(page.part, bold=True)
        self._row += 1
        for option in page.options:
            self._paragraph(f"Option {option.number}. {option.title}", bold=True)
            self._paragraph(option.result)
            if option.changes:
                self._paragraph(f"What it changes: {option.changes}", italic=True)
        names = [f"Option {option.number}" for option in page.options]
        if page.measures.rows:
            self._table(page.measures.title, page.measures.rows, names)
            self._paragraph(f"{_KEY} {page.key}", italic=True)
        for group in page.countries.groups:
            self._table(f"{group.heading}, by country", group.rows, names)
            if group is page.countries.groups[0]:
                self._percentages(group, names)
                self._chart_of_last(group, names)
        self._heading("Cautions")
        for caution in (*answer.all_cautions, *page.cautions, answer.how_sure):
            self._paragraph(caution)
        self._row += 1

    def _table(self, title: str, rows: Sequence[TableRow], options: Sequence[str]) -> None:
        self._heading(title, "baseline", *(column for name in options for column in (name, "95% interval")))
        for row in rows:
            baseline, *changes = row.cells
            cells = [cell for change in changes for cell in (change, Figure(change.range))]
            self._figures(TableRow(row.title, [baseline, *cells], row.strong))

    def _percentages(self, group: RowGroup, options: Sequence[str]) -> None:
        """Add the changes in percent. In a chart of counts, a small country's loss would not show."""
        self._heading(
            "The same, in % of the baseline", "", *(column for name in options for column in (name, ""))
        )
        for row in group.rows:
            baseline, *changes = row.cells
            cells = [cell for change in changes for cell in (_in_percent(change, baseline), Figure())]
            self._figures(TableRow(row.title, [Figure(), *cells]))

    def _chart_of_last(self, group: RowGroup, options: Sequence[str]) -> None:
        """Add a bar chart of the rows that were just written."""
        first, last = self._row - len(group.rows), self._row - 1
        chart = self._book.add_chart({"type": "column"})
        for place, (name, color) in enumerate(zip(options, _SERIES_COLORS, strict=False)):
            column = 2 + 2 * place
            cells = {"categories": [_NAME, first, 0, last, 0], "values": [_NAME, first, column, last, column]}
            chart.add_series({"name": name, "fill": {"color": color}, **cells})
        chart.set_title({"none": True})
        chart.set_x_axis({"label_position": "low"})
        chart.set_y_axis({"name": f"{group.heading}, change in %", "major_gridlines": _GRIDLINES})
        chart.set_size({"width": _CHART_WIDTH_IN_PIXELS, "height": _CHART_HEIGHT * _PIXELS_PER_POINT})
        self._sheet.insert_chart(self._row + 1, 0, chart)
        self._row += 1 + _CHART_HEIGHT // _LINE_HEIGHT

    def _heading(self, *titles: str) -> None:
        self._row += 1
        self._set_height(titles[0], _TITLE_WIDTH)
        for column, title in enumerate(titles):
            self._text(
                column, title, bold=True, bottom=1, valign="bottom", align="right" if column else "left"
            )
        self._row += 1

    def _figures(self, row: TableRow) -> None:
        self._set_height(row.title, _TITLE_WIDTH)
        self._text(0, row.title, bold=row.strong)
        for column, figure in enumerate(row.cells, 1):
            if isnan(figure.value):
                self._text(column, figure.text, align="right", font_size=_SMALL_FONT_SIZE)
            else:
                style = {"num_format": _number_format(figure), "valign": "top", **_TONES.get(figure.tone, {})}
                self._sheet.write_number(self._row, column, figure.value, self._book.add_format(style))
        self._row += 1

    def _paragraph(self, text: str, size: float = 1, **style: Any) -> None:
        self._set_height(text, sum(self._widths), size)
        # Text that is given to `merge_range` could become a formula, so it is written afterwards.
        self._sheet.merge_range(
            self._row, 0, self._row, len(self._widths) - 1, "", self._book.add_format(style)
        )
        self._text(0, text, font_size=round(_FONT_SIZE * size), **style)
        self._row += 1

    def _text(self, column: int, text: str, **style: Any) -> None:
        wrapped = self._book.add_format({"text_wrap": True, "valign": "top", **style})
        self._sheet.write_string(self._row, column, text, wrapped)

    def _set_height(self, text: str, width: int, size: float = 1) -> None:
        """Make the row high enough for a text, which Excel does not do for merged cells."""
        lines = max(ceil(len(text) * size / width), 1)
        self._sheet.set_row(self._row, lines * size * _LINE_HEIGHT)


def _in_percent(change: Figure, baseline: Figure) -> Figure:
    percent = 100 * change.value / baseline.value if baseline.value else nan
    return Figure(number(percent, signed=True), tone=change.tone, value=percent)


def _number_format(figure: Figure) -> str:
    """Return the format in which Excel shows a figure's value as its text does."""
    decimals = "0" * len(figure.text.partition(".")[2])
    digits = f"#,##0.{decimals}" if decimals else "#,##0"
    if not figure.text.startswith(("+", "−")):  # A difference that rounds to 0 has no sign either.
        return f"{digits};{digits}"
    return f'+{digits};"−"{digits};{digits}'

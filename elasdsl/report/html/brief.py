"""The brief as HTML, with each page made to fit on one sheet of A4.

A page must also fit where no script runs, so its height is estimated here. The sizes follow brief.css, and
are in em unless their names say otherwise. They err on the large side.
"""

from collections.abc import Iterator, Sequence
from math import ceil
from pathlib import Path

from attrs import evolve, frozen
from markupsafe import Markup

from elasdsl.report.answer import Answer, RowGroup
from elasdsl.report.brief import BriefPage
from elasdsl.report.html.page import BRIEF_NAME, filled, write_page

_WIDTH_IN_POINTS, _HEIGHT_IN_POINTS = 510, 740  # This is A4 within the margins of report.css.
_FONT_SIZES, _SMALL_FONT_SIZES = (10, 9.5, 9, 8.75, 8.5, 8.25, 8, 7.5, 7.25), (7.25, 7, 6.75, 6.5)  # points
_LONGEST_TITLE = 200  # characters
_LONG_TITLE = 40  # In a caution, an option with a title of more characters than this goes by its number.
_CHOSEN_KEPT = 3  # This many chosen measures stay, even if cautions must go to the report.

_LINE, _HEADING_SIZE, _SMALL_SIZE, _KEY_SIZE = 1.3, 1.6, 0.9, 0.8
_FIXED_PARTS = 20  # These are the headings, the tables' headers, the keys and the synthetic notice.
_GAP, _INDENT, _STACKED_ROW = 0.4, 2.2, 2.4
_FIGURE_WITH_INTERVAL = 11
_BASELINE_COLUMN, _COUNTRY_COLUMN = 0.08, 0.13  # These are shares of the page's width.


@frozen
class FittedPage:
    """A page as it is drawn. It counts what it had to leave to the report, so that it can say so."""

    page: BriefPage
    cautions: Sequence[str]
    font_size: float
    measures_left_out: int = 0
    cautions_left_out: int = 0

    @property
    def measure_column(self) -> float:
        """The share of the page's width that the titles of the measures have."""
        return 0.26 if len(self.page.options) > 2 else 0.44

    @property
    def stacked(self) -> bool:
        """Whether each interval stands below its difference."""
        room = (1 - self.measure_column - _BASELINE_COLUMN) * _WIDTH_IN_POINTS / self.font_size
        return len(self.page.options) * _FIGURE_WITH_INTERVAL > room


def write_brief(answer: Answer, folder: Path) -> None:
    """Write a comparison's brief into a folder."""
    write_page(filled("brief.html.jinja", answer=answer, body=brief_body(answer)), folder / BRIEF_NAME)


def brief_body(answer: Answer, on_paper: bool = True) -> Markup:
    """Return the brief as a fragment of HTML.

    It needs no file, but only the styles report.css and brief.css. Only on paper is anything left out.
    """
    pages = [fitted(answer, page) if on_paper else _whole(answer, page) for page in answer.brief]
    return Markup(filled("brief_body.html.jinja", answer=answer, pages=pages, shortened=_shortened))


def fitted(answer: Answer, page: BriefPage) -> FittedPage:
    """Return the first form of a page that fits.

    No country is ever left out, so very many may still overflow.
    """
    for form in _ever_shorter(_whole(answer, page)):
        if _height(answer, form) * form.font_size <= _HEIGHT_IN_POINTS:
            break
    return form


def _whole(answer: Answer, page: BriefPage) -> FittedPage:
    return FittedPage(page, [*_cautions(answer), *page.cautions], _FONT_SIZES[0])


def _ever_shorter(form: FittedPage) -> Iterator[FittedPage]:
    """Yield the page in ever smaller type, and then with fewer chosen measures and at last fewer cautions.

    In small type it does not say what each option changes in the rules, since the titles tell most of that.
    """
    for size in _FONT_SIZES:
        yield evolve(form, font_size=size)
    without_changes = evolve(form.page, options=[evolve(option, changes="") for option in form.page.options])
    for size in _SMALL_FONT_SIZES:
        form = evolve(form, page=without_changes, font_size=size)
        yield form
    table = form.page.measures
    chosen, whole = table.groups
    for kept in reversed(range(_CHOSEN_KEPT, len(chosen.rows))):
        fewer = evolve(table, groups=[RowGroup("", chosen.rows[:kept]), whole])
        form = evolve(form, page=evolve(form.page, measures=fewer), measures_left_out=len(chosen.rows) - kept)
        yield form
    while form.cautions:
        form = evolve(form, cautions=form.cautions[:-1], cautions_left_out=form.cautions_left_out + 1)
        yield form


def _cautions(answer: Answer) -> list[str]:
    """Return the cautions, with each long title replaced by its option's number."""
    options = [option for page in answer.brief for option in page.options if len(option.title) > _LONG_TITLE]
    cautions = answer.all_cautions
    # One title may hold another, so the longest goes first.
    for option in sorted(options, key=lambda option: len(option.title), reverse=True):
        cautions = [caution.replace(option.title, f"Option {option.number}") for caution in cautions]
    return cautions


def _shortened(title: str) -> str:
    """Return a very long title without its middle, because titles often differ only at the end."""
    half = _LONGEST_TITLE // 2
    return title if len(title) <= _LONGEST_TITLE else f"{title[:half]}…{title[-half:]}"


def _height(answer: Answer, form: FittedPage) -> float:
    """Return an estimate of a page's height."""
    page, width = form.page, _WIDTH_IN_POINTS / form.font_size

    def paragraph(text: str, size: float = 1, room: float = width - _INDENT) -> float:
        return _lines(text, room / size) * _LINE * size + _GAP if text else 0

    baseline = _shortened(answer.setup.policies[0].title)
    least_row = _STACKED_ROW if form.stacked else 0
    heights = [
        paragraph(_shortened(answer.title), _HEADING_SIZE),
        paragraph(
            f"{_shortened(page.subject)} compared with {baseline} · {answer.setup.period} · 1,000 paired runs"
        ),
        paragraph("" if answer.setup.synthetic else answer.setup.sources["Data"]),
        paragraph(answer.setup.where or ""),
        paragraph(page.part),
        paragraph(page.key, _KEY_SIZE),
        *(_LINE + _GAP for count in (form.measures_left_out, form.cautions_left_out) if count),
        *(paragraph(f"{_shortened(option.label)} – {option.result}") for option in page.options),
        *(
            paragraph(f"What it changes: {option.changes}", _SMALL_SIZE)
            for option in page.options
            if option.changes
        ),
        *(
            max(paragraph(_shortened(row.title), room=form.measure_column * width), least_row)
            for row in page.measures.rows
        ),
        *(_lines(row.title, _COUNTRY_COLUMN * width) * _LINE for row in page.countries.rows),
        *(paragraph(text, _SMALL_SIZE) for text in (*form.cautions, answer.how_sure)),
    ]
    return _FIXED_PARTS + sum(heights)


def _lines(text: str, room: float) -> int:
    """Return on how many lines a text stands, if a line has this much room."""
    lines, used = 1, 0.0
    for word in text.split():
        length = sum(map(_character_width, word))
        if used and used + length > room:
            lines, used = lines + 1, 0
        # A word that is longer than a line is broken.
        extra_lines = ceil((used + length) / room) - 1
        lines, used = lines + extra_lines, used + length - extra_lines * room + _character_width(" ")
    return lines


def _character_width(character: str) -> float:
    """Return about the width of a character in bold Arial."""
    if character in " ,.:;'ijlftr()":
        return 0.33
    if character in "MWmw%@" or not (character.isascii() or character in "−“”"):
        return 1
    return 0.75 if character.isupper() else 0.58

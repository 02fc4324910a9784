"""Conversion of a sheet's cells to typed columns, with a problem for every cell that is wrong.

Arrow converts a clean column in one step. In any other column, Python reads each distinct text once.
A text can have several *readings*: its value under each *convention*, which is a decimal mark for a number
and an order of day and month for a date. Texts with only one reading show which convention a file follows.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from itertools import compress
from math import inf, isnan, nan
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from elasdsl.errors import did_you_mean
from elasdsl.registry.layout import ColumnKind, ColumnLayout
from elasdsl.registry.omissions import Omissions
from elasdsl.registry.problems import Cell, Problem, TableChecker, file_error
from elasdsl.registry.read import dates, numbers, spellings
from elasdsl.registry.read.distinct import DistinctTexts, all_digits
from elasdsl.registry.read.sheets import Sheet
from elasdsl.registry.read.spellings import spelling_key
from elasdsl.registry.read.statistical_files import SHORT_NAME
from elasdsl.registry.read.value_labels import with_labels
from elasdsl.registry.window import Mask

Readings = Sequence[Mapping[str, Any]]  # For each distinct text, this has its value by convention.

_EARLIEST, _LATEST = np.datetime64("1890-01-01"), np.datetime64("2200-01-01")
_NO_DATE = np.datetime64("NaT", "s")
# SAS and Stata count days from 1960, and R from 1970. Read as Excel's count, theirs all fall before this.
_EARLIEST_SERIAL = datetime(1990, 1, 1)


class ColumnReader:
    """A reader for the columns of one sheet, which adds whatever is wrong with them to `problems`."""

    def __init__(
        self,
        sheet: Sheet,
        layout: Sequence[ColumnLayout],
        problems: list[Problem],
        date_order: str | None = None,
    ) -> None:
        self.sheet = sheet
        self.layout = {spelling_key(column.name): column for column in layout}
        self.date_order = date_order
        self.problems = problems
        # Times in UTC deserve a warning only if the registry has local times too, which the caller decides.
        self.utc_warnings: list[Problem] = []
        self.local_time_columns: list[str] = []
        # These rows have an error in the column being read. They get no second one.
        self._has_error = np.zeros(len(sheet.lines), bool)
        self._defaulted_lines: dict[str, NDArray[np.int64]] = {}
        problems += sheet.warnings

    def check_header(self) -> None:
        """Report the columns that are missing, and those that occur twice with different contents."""
        sheet = self.sheet
        unknown = set(sheet.header) - set(self.layout)
        remedy = f"Add it to the header on line {sheet.header_line}."
        if sheet.file.lower().endswith(".xpt") and max(map(len, unknown), default=0) == SHORT_NAME:
            remedy = (
                f"The names seem cut to {SHORT_NAME} characters. Export it as version 8, or as .sas7bdat."
            )
        for key, column in self.layout.items():
            found = [cells for name, cells in zip(sheet.header, sheet.columns, strict=True) if name == key]
            if any(not other.equals(found[0]) for other in found[1:]):
                hint = "Remove or rename one of them."
                cell = Cell(sheet.header_line, column.name)
                self.problems.append(Problem("two columns have this name", hint, sheet.file, cells=(cell,)))
            elif not found and (column.required or column.expected):
                suggestion = did_you_mean(column.name, unknown).replace("Did you mean", "Is it")
                hint = f"{remedy} {suggestion}".strip()
                self.problems.append(Problem("the column is missing", hint, sheet.file, column.name))

    def read(self, column: ColumnLayout, rows: Mask | None = None, needed: Mask | None = None) -> Any:
        """Return a column's typed values, with its default filled in.

        Cells outside `rows` count as empty. An empty cell is an error in the `needed` rows, which by
        default are all rows of a required column.
        """
        cells = self._cells(column)
        self._has_error = np.zeros(len(cells), bool)
        converters: dict[ColumnKind, Callable[[ColumnLayout, pa.ChunkedArray], Any]] = {
            ColumnKind.NUMBER: self._read_numbers,
            ColumnKind.DATE: self._read_dates,
            ColumnKind.FLAG: self._read_flags,
            ColumnKind.CODE: self._read_codes,
            ColumnKind.ID: self._read_ids,
            ColumnKind.TEXT: self._read_words,
            ColumnKind.PLACE: self._read_words,
        }
        try:
            if rows is not None:
                cells = pc.if_else(rows, cells, pa.scalar(None, cells.type))
            values = converters[column.kind](column, cells)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
            message = f"column {column.name} holds {cells.type}, not a {column.kind.value}"
            raise file_error(self.sheet.file, message, "Export it as plain text or numbers.") from error
        if needed is None and column.required and spelling_key(column.name) in self.sheet.header:
            needed = np.ones(len(cells), bool)
        if needed is not None:
            empty = np.asarray(pd.isna(values)) & ~self._has_error
            self._error(column, empty & needed, "a value is needed", "Fill it in, or remove the row.")
        if isnan(column.default):
            return values
        self._defaulted_lines[column.name] = self.sheet.lines[np.isnan(values)]
        return np.where(np.isnan(values), column.default, values)

    def read_if_sound(self, column: ColumnLayout) -> Any:
        """Return a column's typed values, or None if the sheet lacks it or one of its cells has an error."""
        values = self.read(column)
        return (
            values if spelling_key(column.name) in self.sheet.header and not self._has_error.any() else None
        )

    def omissions(self) -> Omissions:
        """Return what the sheet leaves out. Call this after reading its columns."""
        absent = frozenset(column.name for key, column in self.layout.items() if key not in self.sheet.header)
        unused = tuple(
            key
            for key, cells in zip(self.sheet.header, self.sheet.columns, strict=True)
            if key and key not in self.layout and cells.null_count < len(cells)
        )
        return Omissions(absent, self._defaulted_lines, unused)

    def _cells(self, column: ColumnLayout) -> pa.ChunkedArray:
        """Return a column's cells, or nulls of type string if it is absent or empty."""
        key = spelling_key(column.name)
        if key in self.sheet.header:
            cells = self.sheet.columns[self.sheet.header.index(key)]
            if cells.null_count < len(cells):
                labels = self.sheet.labels.get(key)
                return with_labels(cells, labels, column) if labels else cells
        return pa.chunked_array([pa.nulls(len(self.sheet.lines), pa.string())])

    def _error(self, column: ColumnLayout, mask: Mask, message: str, hint: str) -> None:
        if mask.any():
            self._checker(column, self.problems).error(mask, column.name, message, hint)
            self._has_error |= mask

    def _warn(self, column: ColumnLayout, mask: Mask, message: str, hint: str) -> None:
        if mask.any():
            self._checker(column, self.problems).warn(mask, column.name, message, hint)

    def _checker(self, column: ColumnLayout, problems: list[Problem]) -> TableChecker:
        """Return a checker whose problems show the column's cells as they were written."""
        cells = DistinctTexts.of(self._cells(column))
        rows = pd.DataFrame({"line": self.sheet.lines, column.name: cells.spread(cells.texts, object)})
        return TableChecker(rows, self.sheet.file, problems)

    def _unreadable(self, cells: DistinctTexts, results: Sequence[object]) -> Mask:
        """Return the rows without an error so far whose text gave no result, and does not mean "unknown"."""
        texts_and_results = zip(cells.texts, results, strict=True)
        failed = [not result and not spellings.is_unknown(text) for text, result in texts_and_results]
        return np.asarray(cells.spread(failed) & ~self._has_error)

    def _all_texts(self, kind: ColumnKind) -> list[str]:
        columns = [column for column in self.layout.values() if column.kind == kind]
        return [text for column in columns for text in DistinctTexts.of(self._cells(column)).texts]

    @cached_property
    def _decimal_marks_of_sheet(self) -> set[str]:
        return _proven_conventions([numbers.readings(text) for text in self._all_texts(ColumnKind.NUMBER)])

    @cached_property
    def _date_orders_of_sheet(self) -> set[str]:
        return _proven_conventions([dates.readings(text) for text in self._all_texts(ColumnKind.DATE)])

    def _read_numbers(self, column: ColumnLayout, cells: pa.ChunkedArray) -> NDArray[np.float64]:
        values = None
        if self.sheet.has_decimal_points:
            with suppress(pa.ArrowInvalid):
                values = cells.cast(pa.float64(), safe=False).to_numpy()
        if values is None:
            values = self._parse_numbers(column, DistinctTexts.of(cells))
        low, high = column.bounds
        impossible = (values < low) | (values > high) | (np.isinf(values) & (values != column.default))
        if not impossible.any():
            return values
        self._error(column, impossible, "impossible value", _bounds_hint(column))
        return np.where(impossible, nan, values)

    def _parse_numbers(self, column: ColumnLayout, cells: DistinctTexts) -> NDArray[np.float64]:
        # `variable_value` can be an exception's mortality equivalent, which is recorded in percent.
        suffix = "%" if column.unit == "%" or column.name == "variable_value" else ""
        readings = [numbers.readings(text.removesuffix(suffix).rstrip()) for text in cells.texts]
        hint = "Write only the number, without a unit or remark, or leave the cell empty."
        self._error(column, self._unreadable(cells, readings), "not a number", hint)
        mark = self._decimal_mark(column, cells, readings)
        if mark and self.sheet.is_workbook:
            ambiguous_texts = set(compress(cells.texts, _ambiguous(readings)))
            as_thousands = cells.spread(
                [text in ambiguous_texts and mark not in text for text in cells.texts]
            )
            hint = "If these are decimals, convert the column's texts to numbers in Excel."
            self._warn(column, as_thousands, "could be decimals, but is read as thousands", hint)
        return cells.spread(_values_under(mark, readings, missing=nan), float)

    def _decimal_mark(self, column: ColumnLayout, cells: DistinctTexts, readings: Readings) -> str:
        """Return the decimal mark that the column or its sheet shows, or "" if none is needed or found."""
        ambiguous = _ambiguous(readings)
        if not any(ambiguous):
            return ""
        marks = _proven_conventions(readings) or self._decimal_marks_of_sheet
        if len(marks) == 1:
            return next(iter(marks))
        if not marks and self.sheet.has_decimal_points and not any("," in text for text in cells.texts):
            return "."
        hint = (
            "Save the numbers without thousands separators. "
            "If these are decimals, save them with four decimals."
        )
        self._error(column, cells.spread(ambiguous), "could be thousands or decimals", hint)
        return ""

    def _read_dates(self, column: ColumnLayout, cells: pa.ChunkedArray) -> NDArray[np.datetime64]:
        if pa.types.is_timestamp(cells.type):
            cells = pc.floor_temporal(cells, unit="second")
        values, zones = None, np.full(len(cells), "")
        # Arrow would take integers for seconds since 1970. An extension such as pandas' period holds those.
        if not (pa.types.is_integer(cells.type) or isinstance(cells.type, pa.BaseExtensionType)):
            with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
                values = cells.cast(pa.timestamp("s")).to_numpy()
        if values is None:
            distinct = DistinctTexts.of(cells)
            values = self._parse_dates(column, distinct)
            zones = distinct.spread([dates.zone(text) for text in distinct.texts], str)
        self._check_zones(column, values, zones)
        if column.open_ended:
            values = np.where(values >= _LATEST, _NO_DATE, values)
        impossible = (values < _EARLIEST) | (values >= _LATEST)
        hint = "Correct it." if column.required else "Correct it, or leave an unknown date empty."
        self._error(column, impossible, "impossible date", hint)
        return np.where(impossible, _NO_DATE, values)

    def _parse_dates(self, column: ColumnLayout, cells: DistinctTexts) -> NDArray[np.datetime64]:
        readings = [dates.readings(text) for text in cells.texts]
        short_years = cells.spread([dates.has_short_year(text) for text in cells.texts])
        self._error(column, short_years, "the century is not given", "Save dates with four-digit years.")
        self._check_day_counts(column, cells, readings)
        hint = "Write it as 2019-12-31 or 2019-12-31 14:05."
        self._error(column, self._unreadable(cells, readings), "not a date", hint)
        order = self._date_order(column, cells, readings)
        values = cells.spread(_values_under(order, readings, missing=None), "datetime64[s]")
        return np.where(self._has_error, _NO_DATE, values)

    def _check_day_counts(self, column: ColumnLayout, cells: DistinctTexts, readings: Readings) -> None:
        """Report numbers in place of dates: with a warning if all can be Excel's, and else as an error."""
        is_count = [dates.is_count(text) for text in cells.texts]
        if not any(is_count):
            return
        moments = [reading.get("dmy") for reading in compress(readings, is_count)]
        # Dates of birth can all be early.
        if all(moments) and (column.name == "r_dob" or max(filter(None, moments)) >= _EARLIEST_SERIAL):
            message = "read as Excel's count of days since 1900"
            self._warn(column, cells.spread(is_count), message, "Format the column as dates.")
        else:
            message = "not a date but a number, such as the days since 1960 that SAS and Stata count"
            hint = "Give the column a date format (in SAS, yymmdd10. or e8601dt.), and export it again."
            self._error(column, cells.spread(is_count), message, hint)

    def _check_zones(
        self, column: ColumnLayout, values: NDArray[np.datetime64], zones: NDArray[np.str_]
    ) -> None:
        """Warn of time zones other than UTC, and note whether the column has times in UTC or local ones."""
        hint = "Give all times in one zone."
        in_utc = zones == dates.UTC
        self._warn(column, (zones != "") & ~in_utc, "the time zone is ignored", hint)
        has_time_of_day = values > values.astype("datetime64[D]")
        if (has_time_of_day & in_utc).any():
            checker = self._checker(column, self.utc_warnings)
            checker.warn(has_time_of_day & in_utc, column.name, "in UTC", hint)
        if (has_time_of_day & ~in_utc).any():
            self.local_time_columns.append(f"{column.name} in {self.sheet.file}")

    def _date_order(self, column: ColumnLayout, cells: DistinctTexts, readings: Readings) -> str:
        """Return the order of day and month: by the column, else the setting, else the sheet, else dots."""
        proven = _proven_conventions(readings)
        if len(proven) > 1:
            proofs = [cells.spread([list(ways) == [order] for ways in readings]) for order in dates.ORDERS]
            message = "other rows have day and month in the opposite order"
            self._error(column, min(proofs, key=sum), message, "Write all dates as 2019-12-31.")
            return "dmy"
        if proven:
            (order,) = proven
            if self.date_order and self.date_order != order:
                proof = cells.spread([len(ways) == 1 for ways in readings])
                message = f"cannot be {self.date_order}, so the whole column is read as {order}"
                self._warn(column, proof, message, "Check the date order that you gave.")
            return order
        ambiguous = _ambiguous(readings)
        if self.date_order or not any(ambiguous):
            return self.date_order or "dmy"
        if len(self._date_orders_of_sheet) == 1:
            return next(iter(self._date_orders_of_sheet))
        if not all(map(dates.is_dotted, compress(cells.texts, ambiguous))):
            hint = "Give the order with --date-order dmy or mdy, or with date_order in the study file."
            self._error(column, cells.spread(ambiguous), "could be day first or month first", hint)
        return "dmy"

    def _read_flags(self, column: ColumnLayout, cells: pa.ChunkedArray) -> NDArray[np.float64]:
        distinct = DistinctTexts.of(cells)
        known = dict(spellings.flags())
        if "+" in distinct.texts:
            known |= spellings.SIGNS
        digits = _look_up(distinct.texts, known)
        self._error(column, self._unreadable(distinct, digits), "neither yes nor no", "Write 1 or 0.")
        labels = self.sheet.labels.get(spelling_key(column.name), {})
        if unclear := {code for code, label in labels.items() if spelling_key(label) not in known}:
            message = "its value label is neither yes nor no, so 1 is read as yes and 0 as no"
            hint = "Check that this is meant, and label them yes and no."
            coded = distinct.spread([text in unclear for text in distinct.texts])
            self._warn(column, coded & ~self._has_error, message, hint)
        return distinct.spread([float(digit or nan) for digit in digits], float)

    def _read_codes(self, column: ColumnLayout, cells: pa.ChunkedArray) -> "pd.Categorical[str]":
        distinct = DistinctTexts.of(cells)
        words = _look_up(distinct.texts, spellings.words_by_key(column.codes))
        choices = ", ".join(others[0] if others else word for word, others in column.codes.items())
        self._error(column, self._unreadable(distinct, words), "unknown code", f"Use one of {choices}.")
        return distinct.categorical(words, list(column.codes))

    def _read_ids(self, column: ColumnLayout, cells: pa.ChunkedArray) -> "pd.Categorical[str]":
        distinct = DistinctTexts.of(cells)
        ids = distinct.texts
        if not all_digits(ids):
            ids = [
                "" if spellings.is_missing(text) or text == "None" else numbers.plain_id(text) for text in ids
            ]
            rounded = distinct.spread([numbers.is_rounded_id(text) for text in ids])
            hint = "Export it again, with this column formatted as text."
            self._error(column, rounded, "a spreadsheet has rounded this id", hint)
            self._check_legible(column, distinct, ids)
        return distinct.categorical(ids, [text for text in dict.fromkeys(ids) if text])

    def _read_words(self, column: ColumnLayout, cells: pa.ChunkedArray) -> "pd.Categorical[str]":
        distinct = DistinctTexts.of(cells)
        is_place = column.kind == ColumnKind.PLACE
        known = dict(spellings.places() if is_place else spellings.words_by_key(column.codes))
        # Spellings that differ only in case become one word. Sorting keeps the order of rows out of it.
        for text in sorted(distinct.texts):
            known.setdefault(spelling_key(text), text)
        words = ["" if spellings.is_missing(text) else known[spelling_key(text)] for text in distinct.texts]
        self._check_legible(column, distinct, words)
        return distinct.categorical(words, sorted(set(words) - {""}))

    def _check_legible(self, column: ColumnLayout, cells: DistinctTexts, words: Sequence[str]) -> None:
        garbled = cells.spread([spellings.is_garbled(word) for word in words])
        message = "a spreadsheet's error or a control character"
        self._error(column, garbled, message, "Write the value that belongs here.")
        if self.sheet.in_code_page:
            guessed = cells.spread([not word.isascii() for word in words])
            hint = "If its letters look wrong, save the file as CSV UTF-8."
            self._warn(column, guessed, "read as Western European text (Windows-1252)", hint)


def _bounds_hint(column: ColumnLayout) -> str:
    low, high = column.bounds
    if low == -inf:
        allowed = "a finite number"
    elif high == inf:
        allowed = f"at least {low:g}"
    else:
        allowed = f"{low:g} to {high:g}"
    hint = f"Expected {allowed} {column.unit}".strip()
    return f"{hint}." if column.required else f"{hint}. Leave an unknown value empty."


def _look_up(texts: Sequence[str], known: Mapping[str, str]) -> list[str]:
    """Return the word that each text spells, or "". A code such as 4 may have been saved as 4.0."""
    return [known.get(spelling_key(text)) or known.get(re.sub(r"[.,]0+$", "", text), "") for text in texts]


def _proven_conventions(readings: Readings) -> set[str]:
    """Return the conventions without which some text could not be read at all."""
    return {next(iter(ways)) for ways in readings if len(ways) == 1}


def _ambiguous(readings: Readings) -> list[bool]:
    """Return for each text whether its value depends on the convention."""
    return [len(set(ways.values())) > 1 for ways in readings]


def _values_under(convention: str, readings: Readings, missing: Any) -> list[Any]:
    """Return each text's value under a convention, or else under any other, or else `missing`."""
    return [ways.get(convention, next(iter(ways.values()), missing)) for ways in readings]

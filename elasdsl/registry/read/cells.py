"""From a sheet's cells to typed columns, with a problem for every cell that is not what it should be.

Arrow converts a clean column whole. In any other column each distinct text is read once, in Python.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from math import inf, isnan, nan
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from attrs import frozen
from numpy.typing import NDArray

from elasdsl.errors import did_you_mean
from elasdsl.registry.layout import Column, Kind, Table
from elasdsl.registry.omissions import Omissions
from elasdsl.registry.problems import Cell, Problem, problem_at, refusal
from elasdsl.registry.read import dates, numbers, spellings
from elasdsl.registry.read.sheets import Sheet, key, trimmed

Mask = NDArray[np.bool_]

_EARLIEST, _LATEST = np.datetime64("1890-01-01"), np.datetime64("2200-01-01")
# SAS and Stata count days from 1960, and R from 1970. Taken for Excel's count, theirs all fall before this.
_EARLIEST_SERIAL = datetime(1990, 1, 1)


@frozen(eq=False)
class Distinct:
    """A column as its distinct texts, the last of which is "", and each row's place among them."""

    texts: list[str]
    index: NDArray[np.intp]

    @classmethod
    def of(cls, cells: pa.ChunkedArray) -> "Distinct":
        encoded = cells.dictionary_encode().combine_chunks()
        values = encoded.dictionary
        if pa.types.is_floating(values.type):  # Arrow would write a long id with an exponent
            texts = [repr(value).removesuffix(".0") for value in values.to_pylist()]
        else:
            texts = [text or "" for text in values.cast(pa.string()).to_pylist()]
        if not _all_digits(texts):
            texts = [trimmed(text) for text in texts]
        return cls([*texts, ""], encoded.indices.cast(pa.int64()).fill_null(len(texts)).to_numpy())

    def spread(self, values: Sequence[Any], dtype: Any = bool) -> NDArray[Any]:
        """A value per text, as a value per row."""
        return np.array(values, dtype)[self.index]

    def categorical(self, words: Sequence[str], categories: Sequence[str]) -> "pd.Categorical[str]":
        """A word per text, as a category per row."""
        number = {word: i for i, word in enumerate(categories)}
        codes = self.spread([number.get(word, -1) for word in words], np.int32)
        return pd.Categorical.from_codes(codes, pd.Index(np.array(categories, object)), validate=False)


class Reader:
    """Reads the columns of one sheet, and adds what is wrong with them to `problems`."""

    def __init__(self, sheet: Sheet, table: Table, date_order: str | None, problems: list[Problem]) -> None:
        self.sheet, self.table, self.date_order, self.problems = sheet, table, date_order, problems
        self.file = sheet.file
        self._faulty = np.zeros(len(sheet.lines), bool)  # in the column being read, so reported only once
        self._defaulted: dict[str, NDArray[np.int64]] = {}
        self.in_utc: list[Problem] = []  # to be reported if the registry also has local times
        self.in_local_time: list[str] = []
        problems += sheet.warnings

    def check_header(self) -> None:
        header, line = self.sheet.header, self.sheet.header_line
        unknown = set(header) - {key(column.name) for column in self.table.columns}
        for column in self.table.columns:
            wanted = key(column.name)
            found = [c for name, c in zip(header, self.sheet.columns, strict=True) if name == wanted]
            if any(not other.equals(found[0]) for other in found[1:]):
                cell, hint = Cell(line, column.name), "Remove or rename one of them."
                self.problems.append(Problem("two columns have this name", hint, self.file, cells=(cell,)))
            elif not found and (column.required or column.expected):
                near = did_you_mean(column.name, unknown).replace("Did you mean", "Is it")
                hint = f"Add it to the header on line {line}. {near}".strip()
                self.problems.append(Problem("the column is missing", hint, self.file, column.name))

    def read(self, column: Column, rows: Mask | None = None, needed: Mask | None = None) -> Any:
        """A column's values. Outside `rows` its cells count as empty; in `needed` rows they may not be."""
        cells = self._cells(column)
        self._faulty = np.zeros(len(cells), bool)
        convert: dict[Kind, Callable[[Column, pa.ChunkedArray], Any]] = {
            Kind.NUMBER: self._numbers,
            Kind.DATE: self._dates,
            Kind.FLAG: self._flags,
            Kind.CODE: self._codes,
            Kind.ID: self._ids,
            Kind.TEXT: self._words,
            Kind.PLACE: self._words,
        }
        try:
            if rows is not None:
                cells = pc.if_else(rows, cells, pa.scalar(None, cells.type))
            values = convert[column.kind](column, cells)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
            message = f"column {column.name} holds {cells.type}, not a {column.kind.value}"
            raise refusal(self.file, message, "Export it as plain text or numbers.") from error
        if needed is not None or (column.required and key(column.name) in self.sheet.header):
            empty = np.asarray(pd.isna(values)) & ~self._faulty & (True if needed is None else needed)
            self._report(column, empty, "a value is needed", "Fill it in, or remove the row.")
        if isnan(column.default):
            return values
        self._defaulted[column.name] = self.sheet.lines[np.isnan(values)]
        return np.where(np.isnan(values), column.default, values)

    def omissions(self) -> Omissions:
        """Of the columns read so far."""
        names = {key(column.name): column.name for column in self.table.columns}
        absent = frozenset(name for spelt, name in names.items() if spelt not in self.sheet.header)
        columns = zip(self.sheet.header, self.sheet.columns, strict=True)
        unused = [
            name for name, cells in columns if name and name not in names and cells.null_count < len(cells)
        ]
        return Omissions(absent, self._defaulted, tuple(unused))

    def _cells(self, column: Column) -> pa.ChunkedArray:
        if key(column.name) in self.sheet.header:
            cells = self.sheet.columns[self.sheet.header.index(key(column.name))]
            if cells.null_count < len(cells):
                return cells
        return pa.chunked_array([pa.nulls(len(self.sheet.lines), pa.string())])

    def _report(self, column: Column, mask: Mask, message: str, hint: str, fatal: bool = True) -> None:
        self.problems += self._found(column, mask, message, hint, fatal)
        self._faulty |= mask & fatal

    def _found(self, column: Column, mask: Mask, message: str, hint: str, fatal: bool) -> list[Problem]:
        if not mask.any():
            return []
        cells = Distinct.of(self._cells(column))
        shown = pd.DataFrame({"line": self.sheet.lines, column.name: cells.spread(cells.texts, object)})
        return list(
            filter(None, [problem_at(shown, mask, column.name, message, hint, file=self.file, fatal=fatal)])
        )

    def _report_unread(
        self, column: Column, cells: Distinct, found: Sequence[object], message: str, hint: str
    ) -> None:
        unread = [
            not one and not spellings.is_unknown(text) for text, one in zip(cells.texts, found, strict=True)
        ]
        self._report(column, cells.spread(unread) & ~self._faulty, message, hint)

    def _texts(self, kind: Kind) -> list[str]:
        """All that the sheet's columns of one kind hold."""
        columns = [column for column in self.table.columns if column.kind == kind]
        return [text for column in columns for text in Distinct.of(self._cells(column)).texts]

    @cached_property
    def _marks(self) -> set[str]:
        return _only_ways([numbers.readings(text) for text in self._texts(Kind.NUMBER)])

    @cached_property
    def _orders(self) -> set[str]:
        return _only_ways([dates.readings(text) for text in self._texts(Kind.DATE)])

    def _numbers(self, column: Column, cells: pa.ChunkedArray) -> NDArray[np.float64]:
        values = None
        if pa.types.is_float32(cells.type):  # so that 1.1 stays 1.1
            cells = cells.cast(pa.string())
        if self.sheet.points:
            with suppress(pa.ArrowInvalid):
                values = cells.cast(pa.float64(), safe=False).to_numpy()
        if values is None:
            values = self._written_numbers(column, Distinct.of(cells))
        low, high = column.bounds
        impossible = (values < low) | (values > high) | (np.isinf(values) & (values != column.default))
        span = f"at least {low:g}" if high == inf else f"{low:g} to {high:g}"
        hint = f"Expected {span if low > -inf else 'a finite number'} {column.unit}".strip()
        hint += "." if column.required else ". Leave an unknown value empty."
        self._report(column, impossible, "impossible value", hint)
        return np.where(impossible, nan, values) if impossible.any() else values

    def _written_numbers(self, column: Column, cells: Distinct) -> NDArray[np.float64]:
        # Only an exception's equivalent is a percentage, and it is recorded in percent.
        percent = "%" if column.unit == "%" or column.name == "variable_value" else ""
        found = [numbers.readings(text.removesuffix(percent).rstrip()) for text in cells.texts]
        hint = "Write only the number, without a unit or remark, or leave the cell empty."
        self._report_unread(column, cells, found, "not a number", hint)
        mark = ""
        if any(open_ := [len(set(ways.values())) > 1 for ways in found]):
            marks = _only_ways(found) or self._marks
            if not marks and self.sheet.points and not any("," in text for text in cells.texts):
                marks = {"."}
            if len(marks) == 1:
                (mark,) = marks
            else:
                hint = (
                    "Save the numbers without thousands separators. "
                    "If these are decimals, save them with four decimals."
                )
                self._report(column, cells.spread(open_), "could be thousands or decimals", hint)
        return cells.spread([_settled(ways, mark, nan) for ways in found], float)

    def _dates(self, column: Column, cells: pa.ChunkedArray) -> NDArray[np.datetime64]:
        values, zones = None, np.full(len(cells), "")
        if pa.types.is_timestamp(cells.type):
            cells = pc.floor_temporal(cells, unit="second")
        if not pa.types.is_integer(cells.type):
            with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
                values = cells.cast(pa.timestamp("s")).to_numpy()
        if values is None:
            distinct = Distinct.of(cells)
            values = self._written_dates(column, distinct)
            zones = distinct.spread([dates.zone(text) for text in distinct.texts], str)
        self._note_zones(column, values, zones)
        if column.open_ended:
            values = np.where(values >= _LATEST, np.datetime64("NaT"), values)
        impossible = (values < _EARLIEST) | (values >= _LATEST)
        hint = "Correct it." if column.required else "Correct it, or leave an unknown date empty."
        self._report(column, impossible, "impossible date", hint)
        return np.where(impossible, np.datetime64("NaT"), values)

    def _written_dates(self, column: Column, cells: Distinct) -> NDArray[np.datetime64]:
        texts = cells.texts
        found = [dates.readings(text) for text in texts]
        short = cells.spread([dates.has_short_year(text) for text in texts])
        self._report(column, short, "the century is not given", "Save dates with four-digit years.")
        self._check_counts(column, cells, found)
        self._report_unread(column, cells, found, "not a date", "Write it as 2019-12-31 or 2019-12-31 14:05.")
        order = self._order(column, cells, found)
        values = cells.spread([_settled(ways, order, None) for ways in found], "datetime64[s]")
        return np.where(self._faulty, np.datetime64("NaT"), values)

    def _check_counts(self, column: Column, cells: Distinct, found: Sequence[dict[str, datetime]]) -> None:
        """Numbers in place of dates are read only if they can all be Excel's."""
        counts = {text: ways for text, ways in zip(cells.texts, found, strict=True) if dates.is_count(text)}
        if not counts:
            return
        rows = cells.spread([text in counts for text in cells.texts])
        if all(counts.values()) and (
            column.name == "r_dob" or max(ways["dmy"] for ways in counts.values()) >= _EARLIEST_SERIAL
        ):
            message = "read as Excel's count of days since 1900"
            self._report(column, rows, message, "Format the column as dates.", fatal=False)
        else:
            message = "not a date but a number, such as the days since 1960 that SAS and Stata count"
            hint = "Give the column a date format (in SAS, yymmdd10. or e8601dt.), and export it again."
            self._report(column, rows, message, hint)

    def _note_zones(self, column: Column, values: NDArray[np.datetime64], zones: NDArray[np.str_]) -> None:
        hint = "Give all times in one zone."
        self._report(column, (zones != "") & (zones != dates.UTC), "the time zone is ignored", hint, False)
        timed = values > values.astype("datetime64[D]")
        self.in_utc += self._found(column, timed & (zones == dates.UTC), "in UTC", hint, fatal=False)
        if (timed & (zones != dates.UTC)).any():
            self.in_local_time.append(f"{column.name} in {self.file}")

    def _order(self, column: Column, cells: Distinct, found: Sequence[dict[str, Any]]) -> str:
        """Whether day or month comes first: by the column, the setting, the other columns, or the dots."""
        shown = _only_ways(found)
        if len(shown) > 1:
            odd = min(
                (cells.spread([list(ways) == [order] for ways in found]) for order in dates.ORDERS), key=sum
            )
            message = "other rows have day and month in the opposite order"
            self._report(column, odd, message, "Write all dates as 2019-12-31.")
            return dates.ORDERS[0]
        open_ = [len(set(ways.values())) > 1 for ways in found]
        if shown and self.date_order and self.date_order not in shown:
            message = f"cannot be {self.date_order}, so the whole column is read as {min(shown)}"
            proof = cells.spread([len(ways) == 1 for ways in found])
            self._report(column, proof, message, "Check the date order that you gave.", fatal=False)
        if shown or self.date_order or not any(open_):
            return next(iter(shown), self.date_order or "")
        if len(self._orders) == 1:
            return next(iter(self._orders))
        if not all(
            dates.is_dotted(text) for text, is_open in zip(cells.texts, open_, strict=True) if is_open
        ):
            hint = "Give the order with --date-order dmy or mdy, or with date_order in the study file."
            self._report(column, cells.spread(open_), "could be day first or month first", hint)
        return "dmy"

    def _flags(self, column: Column, cells: pa.ChunkedArray) -> NDArray[np.float64]:
        distinct = Distinct.of(cells)
        known = {**spellings.flags(), **(spellings.SIGNS if "+" in distinct.texts else {})}
        words = self._coded(column, distinct, known, "neither yes nor no", "Write 1 or 0.")
        return distinct.spread([float(word or nan) for word in words], float)

    def _codes(self, column: Column, cells: pa.ChunkedArray) -> "pd.Categorical[str]":
        distinct = Distinct.of(cells)
        choices = ", ".join(others[0] if others else word for word, others in column.codes.items())
        known = spellings.by_key(column.codes)
        words = self._coded(column, distinct, known, "unknown code", f"Use one of {choices}.")
        return distinct.categorical(words, list(column.codes))

    def _coded(
        self, column: Column, cells: Distinct, known: Mapping[str, str], message: str, hint: str
    ) -> list[str]:
        words = [known.get(key(text)) or known.get(re.sub(r"[.,]0+$", "", text), "") for text in cells.texts]
        self._report_unread(column, cells, words, message, hint)
        return words

    def _ids(self, column: Column, cells: pa.ChunkedArray) -> "pd.Categorical[str]":
        distinct = Distinct.of(cells)
        ids = distinct.texts
        if not _all_digits(ids):
            ids = [
                "" if spellings.is_missing(text) or text == "None" else numbers.plain_id(text) for text in ids
            ]
            rounded = distinct.spread([numbers.is_rounded_id(text) for text in ids])
            hint = "Export it again, with this column formatted as text."
            self._report(column, rounded, "a spreadsheet has rounded this id", hint)
            self._check_legible(column, distinct, ids)
        return distinct.categorical(ids, [text for text in dict.fromkeys(ids) if text])

    def _words(self, column: Column, cells: pa.ChunkedArray) -> "pd.Categorical[str]":
        distinct = Distinct.of(cells)
        known = dict(spellings.places() if column.kind == Kind.PLACE else spellings.by_key(column.codes))
        for text in sorted(distinct.texts):  # of spellings that differ only in case, keep one
            known.setdefault(key(text), text)
        words = ["" if spellings.is_missing(text) else known[key(text)] for text in distinct.texts]
        self._check_legible(column, distinct, words)
        return distinct.categorical(words, sorted(set(words) - {""}))

    def _check_legible(self, column: Column, cells: Distinct, words: Sequence[str]) -> None:
        garbled = cells.spread([spellings.is_garbled(word) for word in words])
        message = "a spreadsheet's error or a control character"
        self._report(column, garbled, message, "Write the value that belongs here.")
        if self.sheet.code_page:
            foreign = cells.spread([not word.isascii() for word in words])
            hint = "If its letters look wrong, save the file as CSV UTF-8."
            self._report(column, foreign, "read as Western European text (Windows-1252)", hint, fatal=False)


def _all_digits(texts: Sequence[str]) -> bool:
    """Thousands of clean ids need no look one by one. As bytes, only 0 to 9 are digits."""
    return "".join(texts).encode().isdigit()


def _only_ways(found: Sequence[dict[str, Any]]) -> set[str]:
    """The conventions that some text needs in order to be read at all."""
    return {next(iter(ways)) for ways in found if len(ways) == 1}


def _settled(ways: dict[str, Any], convention: str, missing: Any) -> Any:
    return ways.get(convention, next(iter(ways.values()), missing))

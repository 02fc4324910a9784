"""Read an exception table in the reference's layout."""

from collections.abc import Collection, Iterator
from math import inf, isnan
from pathlib import Path
from typing import Any

import pandas as pd
from attrs import frozen

from elas_engine.columns import DAY, YEAR
from elasdsl.importing.writing import ImportNotice, digits, listed
from elasdsl.io.yaml_files import read_figures
from elasdsl.language import limits
from elasdsl.language.policy import Policy
from elasdsl.registry.layout import EXCEPTION_TYPES, ColumnKind, ColumnLayout
from elasdsl.registry.problems import Problem, TableChecker, file_error, raise_if_fatal
from elasdsl.registry.read.cells import ColumnReader
from elasdsl.registry.read.formats import read_sheet
from elasdsl.registry.read.sheets import Sheet
from elasdsl.registry.read.spellings import spelling_key

_PERCENT: dict[str, Any] = {"bounds": (0, 100), "unit": "%"}
_ID = (0, 2**31 - 1)
_COLUMNS = (
    ColumnLayout("ID_SE", ColumnKind.NUMBER, required=True, bounds=_ID),
    ColumnLayout("TYPE_E", ColumnKind.CODE, required=True, codes=dict.fromkeys(EXCEPTION_TYPES, ())),
    ColumnLayout("DISEASE_SE", ColumnKind.TEXT, expected=True),
    ColumnLayout("SE_COUNTRY", ColumnKind.PLACE, required=True),
    ColumnLayout("INITIAL_EQUIVALENT", ColumnKind.NUMBER, required=True, **_PERCENT),
    ColumnLayout("UPGRADE", ColumnKind.NUMBER, required=True, **_PERCENT),
    ColumnLayout("UPGRADE_INTERVAL", ColumnKind.NUMBER, expected=True, bounds=(0, 100_000), unit="days"),
    ColumnLayout("LAB_MELD_BONUS", ColumnKind.FLAG, required=True),
    ColumnLayout("LAB_MELD_BONUS_AMOUNT", ColumnKind.NUMBER, expected=True, **_PERCENT),
    ColumnLayout("MAX_EQUIVALENT", ColumnKind.NUMBER, required=True, **_PERCENT),
    ColumnLayout("MAX_AGE_UPGRADE", ColumnKind.NUMBER, expected=True, bounds=(0, 1000), unit="years"),
    ColumnLayout("REPLACEMENT_SE", ColumnKind.NUMBER, expected=True, bounds=_ID),
    ColumnLayout("NSE_DELAY", ColumnKind.NUMBER, bounds=(0, inf), unit="days"),
)


@frozen
class ExceptionRow:
    """A row of an exception table, in the names and units of an ExceptionRule."""

    id: int
    kind: str
    disease: str
    country: str
    start: float
    step: float
    every: float
    limit: float
    until: float
    bonus: float
    successor: int | None


def read_rows(path: Path, baseline: Policy, notices: list[ImportNotice]) -> list[ExceptionRow]:
    """Return the rows of a table in the order of their ids. Raise DataError with all that is wrong."""
    sheet = read_sheet(path, [column.name for column in _COLUMNS])
    _check_shape(sheet)
    problems: list[Problem] = []
    reader = ColumnReader(sheet, _COLUMNS, problems)
    reader.check_header()
    frame = pd.DataFrame({"line": sheet.lines} | {column.name: reader.read(column) for column in _COLUMNS})
    if not any(problem.fatal for problem in problems):
        frame["bonus"] = _bonuses(frame, baseline)
        table = TableChecker(frame, sheet.file, problems)
        _check_values(table, [country.name for country in baseline.geography.countries])
        _check_successors(table)
    raise_if_fatal(problems)
    notices += [ImportNotice(f"{problem}. {problem.hint}") for problem in problems]
    notices += [*_notices(frame, sheet), *_bonus_notices(frame)]
    return sorted(map(_row, frame.to_dict("records")), key=lambda row: row.id)


def _check_shape(sheet: Sheet) -> None:
    if not any(spelling_key(column.name) in sheet.header for column in _COLUMNS):
        hint = "A table has the columns ID_SE, TYPE_E and so on. A settings file ends in .yml or .yaml."
        raise file_error(sheet.file, "this is not an exception table", hint)
    if not len(sheet.lines):
        raise file_error(sheet.file, "the table has no rows", "Give it a row for each exception and country.")
    if len(sheet.lines) > limits.EXCEPTIONS:
        raise file_error(
            sheet.file, f"a policy can have {limits.EXCEPTIONS:,} exceptions", "Remove some rows."
        )


def _bonuses(frame: pd.DataFrame, baseline: Policy) -> "pd.Series[float]":
    """Return the bonus that each row means, from the two columns that can hold it.

    The reference reads INITIAL_EQUIVALENT. But if that is 0, or still as published, the user who wrote
    LAB_MELD_BONUS_AMOUNT meant that.
    """
    published = {rule.id: rule.bonus or rule.start for rule in baseline.exceptions.rules}
    initial, amount = frame["INITIAL_EQUIVALENT"], frame["LAB_MELD_BONUS_AMOUNT"]
    as_published = initial == frame["ID_SE"].map(published | _corrected_bonuses())
    return initial.where(~(as_published & (amount > 0)) & (initial > 0), amount)


def _corrected_bonuses() -> dict[int, float]:
    """Return, by id, the bonuses of the published table that the baseline corrects."""
    return dict(read_figures("reference")["corrected_bonuses"])


def _check_values(table: TableChecker, countries: Collection[str]) -> None:
    frame = table.rows
    ids, bonus = frame["ID_SE"], frame["LAB_MELD_BONUS"] == 1
    table.error(ids % 1 != 0, "ID_SE", "not a whole number", "Give the id that the registry records.")
    repeated = ids.duplicated(keep=False)
    table.error(repeated, "ID_SE", "two rows have the same id", "Keep one, or give each its own id.")
    unknown = ~frame["SE_COUNTRY"].isin(countries)
    table.error(unknown, "SE_COUNTRY", "not a country of the baseline", f"Use one of {listed(countries)}.")
    used_in: dict[str, Any] = {
        "INITIAL_EQUIVALENT": True,
        "MAX_EQUIVALENT": ~bonus,
        "LAB_MELD_BONUS_AMOUNT": bonus,
    }
    for column, rows in used_in.items():
        fraction = rows & frame[column].between(0, 1, inclusive="neither")
        table.error(fraction, column, "a fraction, not a percentage", "Write 15 for 15%.")
    below = ~bonus & (frame["MAX_EQUIVALENT"] < frame["INITIAL_EQUIVALENT"])
    hint = "To keep an exception where it starts, make the two equal."
    table.error(below, "MAX_EQUIVALENT", "the maximum is below INITIAL_EQUIVALENT", hint)
    endless = ~bonus & (frame["UPGRADE"] > 0) & ~(frame["UPGRADE_INTERVAL"] >= 1)
    table.error(endless, "UPGRADE_INTERVAL", "an upgrade needs an interval", "Give at least 1 day.")
    empty = bonus & ~(frame["bonus"] > 0)
    hint = "Give one, or set LAB_MELD_BONUS to 0."
    table.error(empty, "LAB_MELD_BONUS_AMOUNT", "a bonus needs an amount", hint)
    table.error(
        bonus & (frame["TYPE_E"] == "PED"), "LAB_MELD_BONUS", "a PED cannot be a bonus", "Set it to 0."
    )


def _check_successors(table: TableChecker) -> None:
    frame = table.rows
    rises = frame["LAB_MELD_BONUS"] == 0
    given, known = frame["REPLACEMENT_SE"].notna(), frame["REPLACEMENT_SE"].isin(frame["ID_SE"])
    table.error(
        given & ~known, "REPLACEMENT_SE", "no row has this id", "Add that row, or leave the cell empty."
    )
    rising = frame[rises]
    kinds = dict(zip(rising["ID_SE"], rising["TYPE_E"], strict=True))
    last_ages = dict(zip(rising["ID_SE"], rising["MAX_AGE_UPGRADE"].fillna(inf), strict=True))
    fits = [
        kinds.get(successor) == kind and last_ages[successor] > until
        for successor, kind, until in frame[["REPLACEMENT_SE", "TYPE_E", "MAX_AGE_UPGRADE"]].to_numpy()
    ]
    hint = (
        "A replacement continues at MAX_AGE_UPGRADE, so it needs the same TYPE_E, no bonus, "
        "and a later age or none."
    )
    unfit = known & rises & ~pd.Series(fits)
    table.error(unfit, "REPLACEMENT_SE", "this exception cannot be the replacement", hint)


def _notices(frame: pd.DataFrame, sheet: Sheet) -> Iterator[ImportNotice]:
    """Yield notices about the columns and values of a sound table that may not do what the user expects."""
    if others := sorted(set(sheet.header) - {"", *(spelling_key(column.name) for column in _COLUMNS)}):
        names = listed(name[:40].upper() for name in others)
        yield ImportNotice(f"These columns are not imported, because no rule uses them: {names}.", "note")
    if delayed := _ids(frame, frame["NSE_DELAY"] > 0):
        yield ImportNotice(
            "NSE_DELAY is not imported: de Ferrante's simulator ignores it too, "
            f"so these exceptions count from the day on which they are recorded: {delayed}. "
            "To postpone them, amend their `delay`."
        )
    if small := _ids(frame, frame["UPGRADE"].between(0, 1, inclusive="neither")):
        yield ImportNotice(f"UPGRADE is below 1% for {small}. If you meant a fraction, write 10 for 10%.")


def _bonus_notices(frame: pd.DataFrame) -> Iterator[ImportNotice]:
    """Yield notices about the bonuses whose two columns disagree."""
    bonus, initial = frame["LAB_MELD_BONUS"] == 1, frame["INITIAL_EQUIVALENT"]
    corrected = bonus & (initial == frame["ID_SE"].map(_corrected_bonuses()))
    for (old, new), rows in frame[corrected & (initial != frame["bonus"])].groupby([initial, "bonus"]):
        yield ImportNotice(
            f"The bonus of {_ids(frame, rows.index)} is {new:g}%, as LAB_MELD_BONUS_AMOUNT says. "
            f"With its published table, de Ferrante's simulator gave {old:g}%, which the baseline corrects.",
            "note",
        )
    if unlike := _ids(frame, bonus & ~corrected & (initial != frame["bonus"])):
        yield ImportNotice(
            f"The bonus of {unlike} is its LAB_MELD_BONUS_AMOUNT. De Ferrante's simulator would use its "
            "INITIAL_EQUIVALENT. Make the two equal."
        )
    amount = frame["LAB_MELD_BONUS_AMOUNT"]
    if unlike := _ids(frame, bonus & amount.notna() & (amount != frame["bonus"])):
        yield ImportNotice(
            f"The bonus of {unlike} is its INITIAL_EQUIVALENT, as in de Ferrante's simulator. Its "
            "LAB_MELD_BONUS_AMOUNT differs. Make the two equal."
        )


def _ids(frame: pd.DataFrame, rows: Any) -> str:
    return listed(sorted(frame.loc[rows, "ID_SE"].astype(int)))


def _row(cells: dict[Any, Any]) -> ExceptionRow:
    def number(column: str) -> float:
        """Return a cell's number. An empty cell sets no limit, and so is infinite."""
        return inf if isnan(cells[column]) else float(digits(cells[column]))

    bonus = cells["LAB_MELD_BONUS"] == 1
    return ExceptionRow(
        id=int(cells["ID_SE"]),
        kind=cells["TYPE_E"],
        disease="" if pd.isna(cells["DISEASE_SE"]) else cells["DISEASE_SE"],
        country=cells["SE_COUNTRY"],
        start=0 if bonus else number("INITIAL_EQUIVALENT"),
        step=number("UPGRADE"),
        every=number("UPGRADE_INTERVAL") * DAY if cells["UPGRADE_INTERVAL"] >= 1 else inf,
        limit=number("MAX_EQUIVALENT"),
        until=number("MAX_AGE_UPGRADE") * YEAR,
        bonus=number("bonus") if bonus else 0,
        successor=None if bonus or isnan(cells["REPLACEMENT_SE"]) else int(cells["REPLACEMENT_SE"]),
    )

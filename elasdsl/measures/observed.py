"""The observed figures of a validation, from a small table or from what a registry records."""

from math import isfinite, nan
from pathlib import Path

import numpy as np
import pandas as pd

from elas_engine.columns import YEAR
from elasdsl.errors import ElasError, did_you_mean
from elasdsl.language.policy import Policy
from elasdsl.measures.child_age import child_age_of
from elasdsl.measures.names import measure_name, split_name
from elasdsl.measures.quantities import after_transplant, quantities
from elasdsl.measures.rows import ResultRows
from elasdsl.measures.run_measures import measure
from elasdsl.registry.checks import allocations
from elasdsl.registry.derived import countries_of
from elasdsl.registry.histories import recorded_endings
from elasdsl.registry.problems import TableChecker, file_error, raise_if_fatal
from elasdsl.registry.read.distinct import DistinctTexts
from elasdsl.registry.read.formats import read_sheet
from elasdsl.registry.read.numbers import readings
from elasdsl.registry.read.spellings import is_missing
from elasdsl.registry.tables import Registry
from elasdsl.registry.window import Window, dates, durations, select, times

_COLUMNS = ("measure", "observed")
_OUTCOMES = {"FU": "transplanted", "D": "died", "R": "removed"}


def read_observed(path: Path) -> dict[str, float]:
    """Return the figures in a table with the columns `measure` and `observed`. An empty one is NaN."""
    sheet = read_sheet(path, _COLUMNS)
    if not set(_COLUMNS) <= set(sheet.header):
        raise file_error(
            sheet.file, "the columns `measure` and `observed` are needed", "Put them in the first row."
        )
    cells = [DistinctTexts.of(sheet.columns[sheet.header.index(name)]) for name in _COLUMNS]
    names, figures = (column.spread(column.texts, object) for column in cells)
    observed: dict[str, float] = {}
    for line, given, text in zip(sheet.lines.tolist(), names, figures, strict=True):
        if not given and is_missing(text):
            continue
        quantity, group = split_name(given)
        name = measure_name(quantity, group)
        if quantity not in quantities() or len(name) != len(given):
            hint = did_you_mean(quantity, quantities()) or "Spell it as in the summary.csv of a simulation."
            raise file_error(sheet.file, "not a measure", hint, line, given)
        if name in observed:
            raise file_error(sheet.file, "this measure is given twice", "Keep one.", line, given)
        is_count = quantities()[quantity].total and quantity != "person_years"
        values = {nan} if is_missing(text) else _numbers(text, sheet.has_decimal_points, is_count)
        if len(values) != 1:
            raise file_error(
                sheet.file,
                "not a number, or its decimal mark is unclear",
                "Write it like 1686 or 17.5.",
                line,
                text,
            )
        observed[name] = values.pop()
    if not any(map(isfinite, observed.values())):
        raise file_error(sheet.file, "there are no observed figures", "Add a row such as `died,1686`.")
    return observed


def _numbers(text: str, decimal_points: bool, is_count: bool) -> set[float]:
    """Return the numbers that a cell may mean. As a count, 1,686 and 1.686 can mean only one thing."""
    found = {mark: value for mark, value in readings(text).items() if isfinite(value)}
    counts = {value for value in found.values() if value.is_integer()}
    if is_count and counts:
        return counts
    return {found["."]} if decimal_points and "." in found else set(found.values())


def recorded_exits(registry: Registry, policy: Policy, window: Window) -> dict[str, float]:
    """Return the measures of how the registrations of the period really ended, without imputed exits."""
    recipients, updates = registry.recipients, registry.status_files[0].read().updates
    ends = recorded_endings(updates, len(recipients))
    left = times(recipients["inc_date_time"]) + durations(ends["tstart"])
    outcome = ends["urgency"].astype(object).map(_OUTCOMES).where(left <= window.end, "waiting")
    people = pd.DataFrame(
        {
            "outcome": outcome,
            "removal_reason": ends["removal_reason"].where(outcome == "removed"),
            "country": countries_of(recipients["recipient_center"], policy.geography),
            "sex": recipients["patient_sex"],
            "blood_group": recipients["r_bloodgroup"],
            "age": (np.fmin(left, window.end) - times(recipients["r_dob"])) / YEAR,
        }
    )[select(recipients, updates, window, "recorded").taking_part]
    rows = ResultRows(people, dates(np.array([window.end]))[0], child_age=child_age_of(policy))
    transplanted = rows.only(rows["outcome"].among("transplanted"))
    if not len(transplanted):
        raise ElasError(
            f"these data record no transplant from {window}, so they do not show what really happened",
            "Give a table of the observed figures with --observed.",
        )
    observed = dict(measure(quantities()["transplants"], transplanted))
    for name in ("died", "removed", "removed_not_recovered", "registrations", "waiting_at_end"):
        observed.update(measure(quantities()[name], rows))
    return observed


def followed_transplants(table: TableChecker, registry: Registry, window: Window) -> pd.DataFrame:
    """Return the recorded transplants of the period that have a follow-up, or raise a DataError.

    Each gets its `registration`, its `failure_date`, and the `_last_seen` at which its follow-up stops.
    """
    rows = table.rows.assign(registration=allocations.registrations_of(table, registry))
    allocations.check_transplanted_once(table)
    raise_if_fatal(table.problems)
    allocations.check_follow_up(table.with_rows(rows), registry)
    raise_if_fatal(table.problems)

    rows = rows[window.holds(times(rows["date"]))]
    failed = allocations.failure_dates(rows)
    last_seen = failed.fillna(rows["last_seen_date"])
    hint = "Give the last day on which the recipient was known to be alive with this graft."
    table.with_rows(rows).warn_left_out(last_seen.isna(), "last_seen_date", "there is no follow-up", hint)
    # A re-listing shows that the recipient was still followed. On the day of a failure, it came first.
    relisted = rows["relisting_date"].mask(rows["relisting_date"] > failed, failed)
    followed = rows.assign(
        failure_date=failed,
        relisting_date=relisted,
        _last_seen=last_seen.mask(relisted > last_seen, relisted),
    )
    return followed[last_seen.notna()]


def recorded_follow_up(
    followed: pd.DataFrame, registry: Registry, policy: Policy, window: Window
) -> dict[str, float]:
    """Return the measures of graft failure and re-listing, estimated just as in a simulation."""
    countries = countries_of(registry.recipients["recipient_center"], policy.geography)
    transplants = followed.assign(country=countries.to_numpy()[followed["registration"]])
    rows = ResultRows(transplants, dates(np.array([window.end]))[0])
    figures = (figure for quantity in after_transplant() for figure in measure(quantity, rows))
    return {name: value for name, value in figures if isfinite(value)}

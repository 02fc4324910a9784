"""The formulas of the quantities. A formula takes rows and their grouping, and gives a figure per group."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd

from elas_engine.columns import DAY, YEAR
from elasdsl.measures import survival
from elasdsl.measures.names import conventions
from elasdsl.measures.rows import Array, Grouping, ResultRows

Formula = Callable[[ResultRows, Grouping], Array]
Event = Callable[[ResultRows], survival.FollowUp]


def count(which: Callable[[ResultRows], Array] | None = None) -> Formula:
    """Return a formula that counts all rows, or only those for which `which` is true."""
    if which is None:
        return lambda rows, groups: groups.counts

    def positions(rows: ResultRows) -> Array:
        return np.flatnonzero(which(rows))

    return lambda rows, groups: np.bincount(groups.codes.take(rows.derived(positions)), minlength=groups.size)


def share(column: str) -> Formula:
    """Return a formula for the percentage of rows in which a flag is set."""
    return lambda rows, groups: _ratio(100 * groups.total(rows[column]), groups.counts)


def mean(column: str) -> Formula:
    """Return a formula for the mean of a column, without its missing values."""

    def formula(rows: ResultRows, groups: Grouping) -> Array:
        values, known = rows[column], ~np.isnan(rows[column])
        if known.all():
            return _ratio(groups.total(values), groups.counts)
        return _ratio(groups.total(np.where(known, values, 0)), groups.total(known))

    return formula


@cache
def median(column: str) -> Formula:
    """Return a formula for the median of a column, without its missing values."""

    def ascending(rows: ResultRows) -> Array:
        known = np.flatnonzero(~np.isnan(rows[column]))  # NumPy sorts far more slowly if there is any NaN.
        return known[np.argsort(rows[column][known])]

    def formula(rows: ResultRows, groups: Grouping) -> Array:
        order = rows.derived(ascending)
        codes = groups.codes[order].astype(np.int16)  # NumPy sorts such small numbers in linear time.
        values = np.append(rows[column][order[np.argsort(codes, kind="stable")]], np.nan)
        sizes = np.bincount(codes, minlength=groups.size)
        first = sizes.cumsum() - sizes
        return np.where(
            sizes > 0, (values[first + (sizes - 1) // 2] + values[first + sizes // 2]) / 2, np.nan
        )

    return formula


def variance_of_medians(column: str, area: str) -> Formula:
    """Return a formula for the variance between areas of their elective recipients' median.

    An area with too few recipients is left out. The formula ignores the grouping, and gives one figure.
    """

    def formula(rows: ResultRows, _: Grouping) -> Array:
        elective = rows.only(~rows["urgent"] & ~np.isnan(rows[column]))
        areas = elective.groups((area,))
        medians = median(column)(elective, areas)[
            areas.counts >= conventions()["fewest_transplants_of_an_area"]
        ]
        return np.array([medians.var(ddof=1) if len(medians) > 1 else np.nan])

    return formula


def _cached(formula: Formula) -> Formula:
    """Return the formula with its result kept for each grouping, because several quantities use it."""
    return lambda rows, groups: np.asarray(rows.derived(formula, groups))


@_cached
def person_years(spells: ResultRows, groups: Grouping) -> Array:
    """Return the years that each group spent on the list."""
    return groups.total(spells["_days"]) / (YEAR / DAY)


@cache
def rate(outcome: str) -> Formula:
    """Return a formula for the number of exits with this outcome per 100 person-years."""
    events = count(lambda spells: spells["_last"] & spells["outcome"].among(outcome))
    return lambda spells, groups: _ratio(100 * events(spells, groups), person_years(spells, groups))


def rate_ratio(
    outcome: str, column: str, numerator: str, denominator: str, adjusted: bool = False
) -> Formula:
    """Return a formula for the rate at one level of a column, divided by the rate at another.

    The adjusted ratio is that of Mantel and Haenszel, which compares the rates only within each of `strata`.
    """

    def formula(spells: ResultRows, groups: Grouping) -> Array:
        stratum = spells["_stratum"] if adjusted else np.zeros(len(spells), np.intp)
        above, below = (
            exits_and_days(spells, outcome, spells[column].among(level), groups, stratum)
            for level in (numerator, denominator)
        )
        return adjusted_ratio(above, below)

    return formula


def exits_and_days(
    spells: ResultRows, outcome: str, counted: Array, groups: Grouping, stratum: Array
) -> Array:
    """Return the exits with this outcome and the days in the counted spells, each by group and stratum."""
    size = stratum.max(initial=0) + 1
    cells, ended = groups.codes * size + stratum, spells["_last"] & spells["outcome"].among(outcome)
    exits = np.bincount(cells[counted & ended], minlength=groups.size * size)
    days = np.bincount(cells, counted * spells["_days"], groups.size * size)
    return np.reshape([exits, days], (2, groups.size, size))


def adjusted_ratio(numerator: Array, denominator: Array) -> Array:
    """Return Mantel and Haenszel's ratio of two rates in each group, given their `exits_and_days`."""
    (exits, days), (other_exits, other_days) = numerator, denominator
    all_days = np.where((days > 0) & (other_days > 0), days + other_days, np.inf)
    return _ratio((exits * other_days / all_days).sum(axis=1), (other_exits * days / all_days).sum(axis=1))


def strata(candidates: ResultRows) -> Array:
    """Return a number for each candidate, shared by all who are alike in what a rate is adjusted for."""
    codes = np.zeros(len(candidates), np.intp)
    for column in conventions()["adjusted_for"]:
        groups = candidates.groups((column,))
        codes = codes * groups.size + groups.codes
    return np.asarray(pd.factorize(codes)[0])


@cache
def incidence(event: Event) -> Formula:
    """Return a formula for the cumulative incidence in percent, by kind of event, group and day."""
    return _cached(lambda rows, groups: rows.derived(event).percent(groups))


def percent_by(day: int, event: Event, kind: int = 0) -> Formula:
    """Return a formula for the percentage who have had this kind of event by the given day."""
    return lambda rows, groups: incidence(event)(rows, groups)[kind, :, day]


def median_wait(listings: ResultRows, groups: Grouping) -> Array:
    """Return the day by which half of each group are transplanted, or NaN if that day never comes."""
    transplanted = incidence(survival.leaving)(listings, groups)[survival.EXITS.index("transplanted")]
    reached = transplanted >= 50 - 1e-9  # A sum of fractions can fall just short of an exact half.
    return np.where(reached.any(axis=1), reached.argmax(axis=1), np.nan)


def mean_life_years(days: int) -> Formula:
    """Return a formula for the years lived per person in these days: the area under the survival curve."""

    def formula(listings: ResultRows, groups: Grouping) -> Array:
        dead = incidence(survival.death)(listings, groups)[0, :, :days]
        return np.asarray((days - dead.sum(axis=1) / 100) / (YEAR / DAY))

    return formula


def life_years(days: int) -> Formula:
    """Return a formula for the years lived in these days by all who were listed."""
    followed = count(lambda listings: ~listings["simulated"])
    per_person = mean_life_years(days)

    def formula(listings: ResultRows, groups: Grouping) -> Array:
        people = followed(listings, groups)
        return np.where(people > 0, people * per_person(listings, groups), 0)

    return formula


def _ratio(numerator: Array, denominator: Array) -> Array:
    """Return the quotient, or NaN where the denominator is not above 0."""
    return np.asarray(numerator / np.where(denominator > 0, denominator, np.nan))

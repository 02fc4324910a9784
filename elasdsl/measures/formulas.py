"""How a quantity is worked out: a figure for each group of a table's rows."""

from collections.abc import Callable
from functools import cache

import numpy as np

from elas_engine.columns import DAY, YEAR
from elasdsl.measures import survival
from elasdsl.measures.bands import bands
from elasdsl.measures.rows import Array, Groups, Rows

Formula = Callable[[Rows, Groups], Array]
Event = Callable[[Rows], survival.FollowUp]


def count(which: Callable[[Rows], Array] | None = None) -> Formula:
    if which is None:
        return lambda rows, groups: groups.total()

    def places(rows: Rows) -> Array:
        return np.flatnonzero(which(rows))

    return lambda rows, groups: np.bincount(groups.codes[rows.derived(places)], minlength=groups.size)


def share(column: str) -> Formula:
    """In percent."""
    return lambda rows, groups: _ratio(100 * groups.total(rows[column]), groups.total())


def mean(column: str) -> Formula:
    def formula(rows: Rows, groups: Groups) -> Array:
        values, known = rows[column], ~np.isnan(rows[column])
        if known.all():
            return _ratio(groups.total(values), groups.total())
        return _ratio(groups.total(np.where(known, values, 0)), groups.total(known))

    return formula


@cache
def median(column: str) -> Formula:
    def ascending(rows: Rows) -> Array:
        return np.argsort(rows[column])[: np.count_nonzero(~np.isnan(rows[column]))]

    def formula(rows: Rows, groups: Groups) -> Array:
        order = rows.derived(ascending)
        codes = groups.codes[order].astype(np.int16)  # small enough for a radix sort
        values = np.append(rows[column][order[np.argsort(codes, kind="stable")]], np.nan)
        sizes = np.bincount(codes, minlength=groups.size)
        first = sizes.cumsum() - sizes
        return np.where(
            sizes > 0, (values[first + (sizes - 1) // 2] + values[first + sizes // 2]) / 2, np.nan
        )

    return formula


def variance_of_medians(column: str, area: str) -> Formula:
    """Among elective recipients, between the areas that have enough of them. It has no groups."""

    def formula(rows: Rows, _: Groups) -> Array:
        elective = rows.only(~rows["urgent"] & ~np.isnan(rows[column]))
        areas = elective.groups((area,))
        medians = median(column)(elective, areas)[areas.total() >= bands()["fewest_transplants_of_an_area"]]
        return np.array([medians.var(ddof=1) if len(medians) > 1 else np.nan])

    return formula


def _cached(formula: Formula) -> Formula:
    """Worked out once for each grouping of the rows, since several quantities use it."""
    return lambda rows, groups: np.asarray(rows.derived(formula, groups))


@_cached
def person_years(spells: Rows, groups: Groups) -> Array:
    return groups.total(spells["_days"]) / (YEAR / DAY)


@cache
def rate(outcome: str) -> Formula:
    """Per 100 person-years."""
    events = count(lambda spells: spells["_last"] & spells["outcome"].among(outcome))
    return lambda spells, groups: _ratio(100 * events(spells, groups), person_years(spells, groups))


def rate_ratio(outcome: str, column: str, above: str, below: str) -> Formula:
    """The rate in one group of a column over that in another. It has no groups itself."""

    def formula(spells: Rows, _: Groups) -> Array:
        groups = spells.groups((column,))
        rates = dict(zip(groups.levels[0], rate(outcome)(spells, groups)[:, None], strict=True))
        return _ratio(rates[above], rates[below])

    return formula


@cache
def incidence(event: Event) -> Formula:
    """In percent, by kind of event, group and day."""
    return _cached(lambda rows, groups: rows.derived(event).percent(groups))


def percent_by(day: int, event: Event, kind: int = 0) -> Formula:
    return lambda rows, groups: incidence(event)(rows, groups)[kind, :, day]


def median_wait(listings: Rows, groups: Groups) -> Array:
    transplanted = incidence(survival.leaving)(listings, groups)[survival.EXITS.index("transplanted")]
    reached = transplanted >= 50 - 1e-9  # a sum of fractions can fall just short of the half that it is
    return np.where(reached.any(axis=1), reached.argmax(axis=1), np.nan)


def mean_life_years(days: int) -> Formula:
    """The area under the survival curve."""

    def formula(listings: Rows, groups: Groups) -> Array:
        dead = incidence(survival.death)(listings, groups)[0, :, :days]
        return np.asarray((days - dead.sum(axis=1) / 100) / (YEAR / DAY))

    return formula


def life_years(days: int) -> Formula:
    followed, each = count(lambda listings: ~listings["simulated"]), mean_life_years(days)
    return lambda *of: np.where(followed(*of) > 0, followed(*of) * each(*of), 0)


def _ratio(above: Array, below: Array) -> Array:
    return np.asarray(above / np.where(below > 0, below, np.nan))

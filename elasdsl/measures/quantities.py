"""What is measured, and the groups in which it is always given."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
from attrs import frozen

from elas_engine.columns import DAY, YEAR
from elasdsl.measures import survival
from elasdsl.measures.bands import bands
from elasdsl.measures.rows import Array, Groups, Rows

Formula = Callable[[Rows, Groups], Array]  # a figure for each group
Breakdowns = tuple[tuple[str, ...], ...]


@frozen
class Quantity:
    name: str
    title: str
    table: str
    formula: Formula
    breakdowns: Breakdowns = ()
    total: bool = True  # if so, it is 0 in a group with nobody in it; if not, it has no value there
    rounding: float = 0  # how far the rounding of a table's column can move a difference in it


def _count(which: Callable[[Rows], Array] | None = None) -> Formula:
    if which is None:
        return lambda rows, groups: groups.total()

    def places(rows: Rows) -> Array:
        return np.flatnonzero(which(rows))

    return lambda rows, groups: np.bincount(groups.codes[rows.derived(places)], minlength=groups.size)


def _outcome(outcome: str) -> Formula:
    return _count(lambda rows: rows["outcome"].among(outcome))


def _removed(reason: str) -> Formula:
    return _count(lambda rows: rows["removal_reason"].among(reason))


def _removed_unless(*reasons: str) -> Formula:
    return _count(lambda rows: rows["outcome"].among("removed") & ~rows["removal_reason"].among(*reasons))


def _person_years(rows: Rows, groups: Groups) -> Array:
    return groups.total(rows["days_at_risk"]) / (YEAR / DAY)


def _rate(count: Formula) -> Formula:
    return lambda rows, groups: _ratio(100 * count(rows, groups), _person_years(rows, groups))


def _ratio(above: Array, below: Array) -> Array:
    return np.asarray(above / np.where(below > 0, below, np.nan))


def _mean(column: str) -> Formula:
    def mean(rows: Rows, groups: Groups) -> Array:
        values, known = rows[column], ~np.isnan(rows[column])
        if known.all():
            return _ratio(groups.total(values), groups.total())
        return _ratio(groups.total(np.where(known, values, 0)), groups.total(known))

    return mean


def _median(column: str) -> Formula:
    def ascending(rows: Rows) -> Array:
        return np.argsort(rows[column])[: np.count_nonzero(~np.isnan(rows[column]))]

    def median(rows: Rows, groups: Groups) -> Array:
        order = rows.derived(ascending)
        codes = groups.codes[order].astype(np.int16)  # small enough for a radix sort
        values = np.append(rows[column][order[np.argsort(codes, kind="stable")]], np.nan)
        sizes = np.bincount(codes, minlength=groups.size)
        first = sizes.cumsum() - sizes
        return np.where(
            sizes > 0, (values[first + (sizes - 1) // 2] + values[first + sizes // 2]) / 2, np.nan
        )

    return median


def _percent(event: Callable[[Rows], survival.FollowUp]) -> Callable[[int], Formula]:
    def curves(rows: Rows) -> Callable[[Groups], Array]:
        return cache(rows.derived(event).percent)

    return lambda day: lambda rows, groups: rows.derived(curves)(groups)[:, day]


def _each(*columns: str, within: tuple[str, ...] = ()) -> Breakdowns:
    return tuple((*within, column) for column in columns)


_FIXED = _each("country", "sex", "age_group", "blood_group")
_PEOPLE = _FIXED + _each("urgent", "exception_group")
_EXITS = _PEOPLE + _each("lab_meld") + _each("lab_meld", within=("urgent",))
_PATIENT = ("exception_group", "lab_meld", "match_meld")
_TRANSPLANTS = (
    *_PEOPLE,
    *_each("lab_meld", "match_meld", "mechanism", "geography", "reach", "graft", "allocation"),
    *_each("country", "sex", "age_group", "reach", within=("allocation",)),
    *_each("lab_meld", within=("urgent",)),
    *_each(*_PATIENT, within=("age_group", "urgent")),
    *_each(*_PATIENT, within=("age_group", "urgent", "allocation")),
)
_COUNTRY = _each("country")
_SCORES = _each("country", "urgent", "exception_group")


def _of_candidates() -> Iterator[Quantity]:
    died, dropped = _outcome("died"), _removed_unless("Recovered")
    for name, title, formula, breakdowns in (
        ("died", "Deaths on the list", died, _EXITS),
        ("removed", "Removals", _outcome("removed"), _PEOPLE),
        ("removed_unfit", "Removed as unfit", _removed("Unfit"), _COUNTRY),
        ("removed_cancer", "Removed for HCC or cancer", _removed("HCC or cancer"), _COUNTRY),
        ("removed_recovered", "Removed as recovered", _removed("Recovered"), _COUNTRY),
        (
            "removed_other",
            "Removed for another reason",
            _removed_unless("Unfit", "HCC or cancer", "Recovered"),
            _COUNTRY,
        ),
        ("removed_not_recovered", "Dropouts (removed, not recovered)", dropped, _PEOPLE),
        (
            "died_or_removed_not_recovered",
            "Deaths and dropouts",
            lambda *of: died(*of) + dropped(*of),
            _PEOPLE,
        ),
        ("registrations", "Registrations", _count(), _COUNTRY),
        ("relistings", "Simulated re-listings", _count(lambda rows: rows["simulated"]), _COUNTRY),
        ("waiting_at_end", "On the list at the end", _outcome("waiting"), _COUNTRY),
        ("active_at_end", "Active on the list at the end", _count(lambda rows: rows["active"]), _PEOPLE),
        ("person_years", "Person-years on the list", _person_years, _FIXED),
    ):
        yield Quantity(name, title, "candidates", formula, breakdowns)
    for name, title, count in (
        ("died_per_100_years", "Deaths per 100 person-years", died),
        ("transplants_per_100_years", "Transplants per 100 person-years", _outcome("transplanted")),
    ):
        yield Quantity(name, title, "candidates", _rate(count), _FIXED, total=False)


def _of_transplants() -> Iterator[Quantity]:
    for name, title, formula, breakdowns in (
        ("transplants", "Transplants", _count(), _TRANSPLANTS),
        ("livers_split", "Livers split", _count(lambda rows: rows["split"]), ()),
        (
            "split_transplants",
            "Transplants of split grafts",
            _count(lambda rows: ~rows["graft"].among("whole")),
            (),
        ),
        ("forced_transplants", "Transplants that nobody accepted", _count(lambda rows: rows["forced"]), ()),
    ):
        yield Quantity(name, title, "transplants", formula, breakdowns)
    for name, title, formula, breakdowns in (
        ("mean_lab_meld", "Mean lab-MELD at transplant", _mean("lab_meld"), _SCORES),
        ("median_lab_meld", "Median lab-MELD at transplant", _median("lab_meld"), _SCORES),
        ("mean_match_meld", "Mean match-MELD at transplant", _mean("match_meld"), _SCORES),
        ("median_match_meld", "Median match-MELD at transplant", _median("match_meld"), _SCORES),
        ("mean_travel_hours", "Mean hours of transport", _mean("travel_hours"), ()),
    ):
        yield Quantity(name, title, "transplants", formula, breakdowns, total=False)
    for name, average in (("mean", _mean), ("median", _median)):
        title, formula = f"{name.capitalize()} days to transplant", average("days_listed")
        yield Quantity(
            f"{name}_days_to_transplant", title, "transplants", formula, _PEOPLE, total=False, rounding=0.01
        )
    for name, title, at in (
        ("percent_failed", "Grafts failed", _percent(survival.failure)),
        ("percent_relisted", "Listed again", _percent(survival.relisting)),
    ):
        for suffix, horizon in bands()["horizons"].items():
            within, formula = f"{title} within {horizon['title']}, %", at(horizon["days"])
            yield Quantity(f"{name}_{suffix}", within, "transplants", formula, _COUNTRY, total=False)


def _of_exchange() -> Iterator[Quantity]:
    """The table `exchange` has a row for each end of a graft's journey between countries."""
    imported, exported = _count(lambda rows: rows["arrives"]), _count(lambda rows: ~rows["arrives"])
    yield Quantity("imported", "Grafts from abroad", "exchange", imported, _COUNTRY)
    yield Quantity("exported", "Grafts sent abroad", "exchange", exported, _COUNTRY)
    yield Quantity(
        "net_import",
        "Grafts from abroad, less those sent",
        "exchange",
        lambda *of: imported(*of) - exported(*of),
        _COUNTRY,
    )
    yield Quantity("obligations_open", "Obligations open at the end", "obligations", _outcome("open"))
    yield Quantity("obligations_redeemed", "Obligations redeemed", "obligations", _outcome("redeemed"))


@cache
def quantities() -> dict[str, Quantity]:
    discards = Quantity("discards", "Grafts discarded", "discards", _count())
    return {it.name: it for it in (*_of_candidates(), *_of_transplants(), discards, *_of_exchange())}


def quantity_of(measure: str) -> Quantity:
    return quantities()[measure.partition("[")[0]]

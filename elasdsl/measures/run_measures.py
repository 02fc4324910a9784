"""The measures of one run, which are all that is kept of it once its tables are gone."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from math import isnan
from typing import Any

import numpy as np
import pandas as pd
from attrs import define, field, frozen

from elasdsl.errors import ElasError, did_you_mean
from elasdsl.measures import curves, survival
from elasdsl.measures.names import conventions, split_name
from elasdsl.measures.quantities import MeasuredQuantity, quantities, quantity_of
from elasdsl.measures.rows import Array, ResultRows, stored_columns
from elasdsl.measures.where import ages_in, names_in, parse_where, select
from elasdsl.registry.window import Window, dates
from elasdsl.simulation.stays import Stays
from elasdsl.simulation.tables import Tables

_OF_PEOPLE_AND_GRAFTS = ("candidates", "transplants", "discards", "listings", "spells")
_BETWEEN_COUNTRIES = ("exchange", "obligations")  # A selection leaves these out.


def _split_at_commas(names: str | Iterable[str]) -> tuple[str, ...]:
    text = names if isinstance(names, str) else ",".join(names)
    parts = (part.strip() for part in text.split(","))
    return tuple(dict.fromkeys(part for part in parts if part))


def _checked_condition(text: str | None) -> str | None:
    if not (text and text.strip()):
        return None
    parse_where(text)
    return text.strip()


@frozen
class Subgroups:
    """Whom the measures are about: `where` selects rows for all of them, and `by` adds groups of those."""

    by: tuple[str, ...] = field(default=(), converter=_split_at_commas)
    where: str | None = field(default=None, converter=_checked_condition)

    def as_json(self) -> dict[str, Any]:
        return {"by": list(self.by), "where": self.where}


_first_seen = lru_cache(64)(tuple)


def _shared(names: tuple[str, ...]) -> tuple[str, ...]:
    """Return an equal tuple that was seen before, if there is one.

    Runs mostly have the same names, which take far more room than their values.
    """
    return _first_seen(names)


@frozen(eq=False)
class RunMeasures:
    """One run's measures and curves. A value is NaN where there is none, such as the mean of nobody."""

    names: tuple[str, ...] = field(converter=_shared)
    values: Array
    curves: Mapping[str, Array]

    def __getitem__(self, name: str) -> float:
        return float(self.values[self.names.index(name)])

    def __reduce__(self) -> tuple[Any, ...]:
        return RunMeasures, (self.names, self.values, self.curves)

    def as_json(self) -> dict[str, Any]:
        def plain(values: Array) -> list[float | None]:
            return [None if isnan(value) else value for value in values.tolist()]

        return {
            "values": dict(zip(self.names, plain(self.values), strict=True)),
            "curves": {name: plain(curve) for name, curve in self.curves.items()},
        }

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> "RunMeasures":
        drawn = {name: np.array(curve, float) for name, curve in saved["curves"].items()}
        return cls(tuple(saved["values"]), np.array(list(saved["values"].values()), float), drawn)


def measure_run(
    frames: Mapping[str, pd.DataFrame], window: Window, subgroups: Subgroups, stays: Stays
) -> RunMeasures:
    """Return every measure and curve of a run."""
    source = _MeasuredTables(frames.__getitem__, lambda: stays, window, subgroups)
    tables = _selected({name: source[name] for name in _OF_PEOPLE_AND_GRAFTS}, subgroups)
    if subgroups.where is None:
        tables |= {name: source[name] for name in _BETWEEN_COUNTRIES}
    found: dict[str, float] = {}
    for quantity in quantities().values():
        if quantity.table in tables:
            by = subgroups.by if _can_be_split(quantity) else ()
            found.update(measure(quantity, tables[quantity.table], by))
    drawn = curves.curves_of_run(tables, source.start)
    return RunMeasures(tuple(found), np.array(list(found.values()), float), drawn)


def measure_only(names: Iterable[str], tables: Tables, where: str | None = None) -> RunMeasures:
    """Return these measures and the other groups of their columns, making only the tables that they need.

    A measure is left out if its table lacks a column of its group, or of the condition.
    """
    wanted = dict.fromkeys(
        (quantity_of(name), tuple(column for column, _ in split_name(name)[1])) for name in names
    )
    subgroups = Subgroups([column for _, columns in wanted for column in columns], where)
    source = _MeasuredTables(
        lambda name: getattr(tables, name)(), tables.stays, tables.cohort.inputs.window, subgroups
    )
    needed = {quantity.table for quantity, _ in wanted}
    if where is None:
        kept = {name: source[name] for name in needed}
    else:  # A name in the condition may be a column of any of these tables.
        needed = needed.difference(_BETWEEN_COUNTRIES).union(["candidates", "transplants", "discards"])
        kept = _selected({name: source[name] for name in needed}, Subgroups(where=where))
    found: dict[str, float] = {}
    for quantity, columns in wanted:
        rows = kept.get(quantity.table)
        allowed = not columns or _can_be_split(quantity) or columns in quantity.breakdowns
        if rows is not None and allowed and rows.columns.issuperset(columns):
            groups = rows.groups(columns)
            found.update(zip(groups.names(quantity.name), quantity.formula(rows, groups), strict=True))
    return RunMeasures(tuple(found), np.array(list(found.values()), float), {})


def _can_be_split(quantity: MeasuredQuantity) -> bool:
    return quantity.grouped and quantity.table not in _BETWEEN_COUNTRIES


@define
class _MeasuredTables:
    """The tables that formulas read, by name. Each is made when it is first asked for."""

    _frame: Callable[[str], pd.DataFrame]
    _stays: Callable[[], Stays]
    _window: Window
    _subgroups: Subgroups
    _made: dict[str, ResultRows] = field(factory=dict)

    @property
    def start(self) -> Any:
        return dates(np.array([self._window.start]))[0]

    def __getitem__(self, name: str) -> ResultRows:
        if name not in self._made:
            derive = {"listings": self._listings, "spells": self._spells, "exchange": self._exchange}
            end = dates(np.array([self._window.end]))[0]
            self._made[name] = derive[name]() if name in derive else ResultRows(self._frame(name), end)
        return self._made[name]

    def _listings(self) -> ResultRows:
        """Return the candidates who were listed in the period, as they were on that day."""
        candidates = self["candidates"]
        own = {
            **self._stays().at_listing(self._columns_asked_for()),
            **survival.lives(candidates, self["transplants"]),
        }
        new = np.flatnonzero(candidates["listing_date"] >= self.start)
        return candidates.take(new, {name: values[new] for name, values in own.items()})

    def _spells(self) -> ResultRows:
        """Return each candidate's time on the list, cut into spells in which their groups stay the same."""
        by, where = self._subgroups.by, self._subgroups.where
        # A spell ends at each age at which somebody can change group.
        ages = [conventions()["adult_from"]]
        if "age" in by:
            ages += conventions()["bands"]["age"]
        if where:
            ages += ages_in(parse_where(where))
        spells = self._stays().spells(self._columns_asked_for(), ages)
        own = {**spells.columns, "_days": spells.days, "_last": spells.last}
        return self["candidates"].take(spells.stay, own)

    def _exchange(self) -> ResultRows:
        return ResultRows(_exchange(self["transplants"]), self["transplants"].end)

    def _columns_asked_for(self) -> set[str]:
        where = self._subgroups.where
        return stored_columns([*self._subgroups.by, *(names_in(parse_where(where)) if where else ())])


def measure(
    quantity: MeasuredQuantity, rows: ResultRows, by: tuple[str, ...] = ()
) -> Iterator[tuple[str, float]]:
    """Yield the names and values of a quantity: overall, in its usual groups, and in the groups of `by`.

    A group of `by` with nobody in it is left out.
    """
    by = tuple(column for column in by if column in rows)
    usual = [(), *(columns for columns in quantity.breakdowns if all(column in rows for column in columns))]
    for columns in dict.fromkeys([*usual, *((column,) for column in by), by]):
        groups = rows.groups(columns)
        found = zip(groups.names(quantity.name), quantity.formula(rows, groups).tolist(), strict=True)
        if columns in usual:
            yield from found
        else:
            yield from (pair for pair, size in zip(found, groups.total(), strict=True) if size)


def _selected(tables: dict[str, ResultRows], subgroups: Subgroups) -> dict[str, ResultRows]:
    """Return the rows of each table that match `where`, and check that the columns of `by` exist.

    A table that lacks a column of the condition is left out.
    """
    if subgroups == Subgroups():
        return tables
    known = sorted({column for rows in tables.values() for column in rows.columns})
    if subgroups.where is not None:
        condition = parse_where(subgroups.where)
        kept = {name: select(condition, rows, known) for name, rows in tables.items()}
        tables = {name: tables[name].only(mask) for name, mask in kept.items() if mask is not None}
        if not tables:
            hint = "Use the columns of candidates.csv, or those of transplants.csv."
            raise ElasError("no table has all the columns in --where", hint)
    for column in subgroups.by:
        if column not in known:
            hint = did_you_mean(column, known) or f"Choose from: {', '.join(known)}."
            raise ElasError(f"--by: the results have no column `{column}`", hint)
        if not any(column in rows for rows in tables.values()):
            raise ElasError(
                f"no table has both `{column}` and the columns in --where", "Leave one of them out."
            )
    return tables


def _exchange(transplants: ResultRows) -> pd.DataFrame:
    """Return a row for the arrival, and one for the departure, of each graft that crossed a border."""
    to, origin = transplants["candidate_country"], transplants["donor_country"]
    countries = list(dict.fromkeys([*to.levels, *origin.levels]))
    sent = np.array([*map(countries.index, origin.levels), -1])[origin.codes]
    abroad = sent != to.codes
    ends = np.concatenate([to.codes[abroad], sent[abroad]])
    arrives = (np.arange(len(ends)) < abroad.sum()).astype(np.int8)
    return pd.DataFrame({"country": pd.Categorical.from_codes(ends, pd.Index(countries)), "arrives": arrives})

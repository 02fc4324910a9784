"""All that is kept of a run once its tables are gone."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from attrs import define, field, frozen

from elasdsl.errors import ElasError, did_you_mean
from elasdsl.measures import curves, survival
from elasdsl.measures.bands import bands
from elasdsl.measures.names import split_name
from elasdsl.measures.quantities import Quantity, quantities, quantity_of
from elasdsl.measures.rows import Array, Rows, stored_columns
from elasdsl.measures.where import ages_in, names_in, parse_where, select
from elasdsl.registry.window import Window, dates
from elasdsl.simulation.stays import Stays
from elasdsl.simulation.tables import Tables

_OF_PEOPLE_AND_GRAFTS = ("candidates", "transplants", "discards", "listings", "spells")
_BETWEEN_COUNTRIES = ("exchange", "obligations")  # these have no meaning for a part of the transplants


def _columns(names: str | Iterable[str]) -> tuple[str, ...]:
    parts = (
        part.strip() for name in ([names] if isinstance(names, str) else names) for part in name.split(",")
    )
    return tuple(dict.fromkeys(filter(None, parts)))


def _condition(text: str | None) -> str | None:
    if not (text and text.strip()):
        return None
    parse_where(text)
    return text.strip()


@frozen
class Slicing:
    """`where` keeps only some rows for every measure, and `by` adds measures for groups of them."""

    by: tuple[str, ...] = field(default=(), converter=_columns)
    where: str | None = field(default=None, converter=_condition)

    def as_json(self) -> dict[str, Any]:
        return {"by": list(self.by), "where": self.where}


_first_seen = lru_cache(64)(tuple)


def _shared(names: tuple[str, ...]) -> tuple[str, ...]:
    """Runs mostly have the same names, which take far more room than their values."""
    return _first_seen(names)


@frozen(eq=False)
class RunMeasures:
    """A value is NaN where there is none, such as the mean of nobody."""

    names: tuple[str, ...] = field(converter=_shared)
    values: Array
    curves: Mapping[str, Array]

    def __getitem__(self, name: str) -> float:
        return float(self.values[self.names.index(name)])

    def __reduce__(self) -> tuple[Any, ...]:
        return RunMeasures, (self.names, self.values, self.curves)

    def as_json(self) -> dict[str, Any]:
        def plain(values: Array) -> list[float | None]:
            return [None if value != value else value for value in values.tolist()]

        return {
            "values": dict(zip(self.names, plain(self.values), strict=True)),
            "curves": {name: plain(curve) for name, curve in self.curves.items()},
        }

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> "RunMeasures":
        drawn = {name: np.array(curve, float) for name, curve in saved["curves"].items()}
        return cls(tuple(saved["values"]), np.array(list(saved["values"].values()), float), drawn)


def measure_run(
    frames: Mapping[str, pd.DataFrame], window: Window, slicing: Slicing, stays: Stays
) -> RunMeasures:
    source = _Source(frames.__getitem__, lambda: stays, window, slicing)
    tables = _sliced({name: source[name] for name in _OF_PEOPLE_AND_GRAFTS}, slicing)
    if slicing.where is None:
        tables |= {name: source[name] for name in _BETWEEN_COUNTRIES}
    found: dict[str, float] = {}
    for quantity in quantities().values():
        if quantity.table in tables:
            by = slicing.by if _can_be_split(quantity) else ()
            found.update(measure(quantity, tables[quantity.table], by))
    drawn = curves.of_run(tables, source.start)
    return RunMeasures(tuple(found), np.array(list(found.values()), float), drawn)


def measure_only(names: Iterable[str], tables: Tables, where: str | None = None) -> RunMeasures:
    """These measures and the other groups of their columns, from only the tables that they need.

    One is left out if its table lacks a column of its group, or of the condition.
    """
    wanted = dict.fromkeys(
        (quantity_of(name), tuple(column for column, _ in split_name(name)[1])) for name in names
    )
    slicing = Slicing([column for _, columns in wanted for column in columns], where)
    source = _Source(lambda name: getattr(tables, name)(), tables.stays, tables.cohort.inputs.window, slicing)
    needed = {quantity.table for quantity, _ in wanted}
    if where is None:
        kept = {name: source[name] for name in needed}
    else:  # a name in the condition may be a column of any of these
        needed = needed.difference(_BETWEEN_COUNTRIES).union(["candidates", "transplants", "discards"])
        kept = _sliced({name: source[name] for name in needed}, Slicing(where=where))
    found: dict[str, float] = {}
    for quantity, columns in wanted:
        rows = kept.get(quantity.table)
        allowed = not columns or _can_be_split(quantity) or columns in quantity.breakdowns
        if rows is not None and allowed and rows.columns.issuperset(columns):
            groups = rows.groups(columns)
            found.update(zip(groups.names(quantity.name), quantity.formula(rows, groups), strict=True))
    return RunMeasures(tuple(found), np.array(list(found.values()), float), {})


def _can_be_split(quantity: Quantity) -> bool:
    return quantity.grouped and quantity.table not in _BETWEEN_COUNTRIES


@define
class _Source:
    """The tables that quantities are worked out from. Each is made when it is first asked for."""

    _frame: Callable[[str], pd.DataFrame]
    _stays: Callable[[], Stays]
    _window: Window
    _slicing: Slicing
    _made: dict[str, Rows] = field(factory=dict)

    @property
    def start(self) -> Any:
        return dates(np.array([self._window.start]))[0]

    def __getitem__(self, name: str) -> Rows:
        if name not in self._made:
            derive = {"listings": self._listings, "spells": self._spells, "exchange": self._exchange}
            end = dates(np.array([self._window.end]))[0]
            self._made[name] = derive[name]() if name in derive else Rows(self._frame(name), end)
        return self._made[name]

    def _listings(self) -> Rows:
        """Those listed in the period, as they were then."""
        candidates = self["candidates"]
        own = {**self._stays().at_listing(self._named()), **survival.lives(candidates, self["transplants"])}
        new = np.flatnonzero(candidates["listing_date"] >= self.start)
        return candidates.take(new, {name: values[new] for name, values in own.items()})

    def _spells(self) -> Rows:
        """Everyone, as they were on each day."""
        by, where = self._slicing.by, self._slicing.where
        ages = [bands()["adult_from"], *bands()["bands"]["age"] * ("age" in by)]
        spells = self._stays().spells(self._named(), ages + (ages_in(parse_where(where)) if where else []))
        own = {**spells.columns, "_days": spells.days, "_last": spells.last}
        return self["candidates"].take(spells.stay, own)

    def _exchange(self) -> Rows:
        return Rows(_exchange(self["transplants"]), self["transplants"].end)

    def _named(self) -> set[str]:
        where = self._slicing.where
        return stored_columns([*self._slicing.by, *(names_in(parse_where(where)) if where else ())])


def measure(quantity: Quantity, rows: Rows, by: tuple[str, ...] = ()) -> Iterator[tuple[str, float]]:
    """In all, in its usual groups, and in those groups of `by` that have anybody in them."""
    by = tuple(column for column in by if column in rows)
    usual = [(), *(columns for columns in quantity.breakdowns if all(column in rows for column in columns))]
    for columns in dict.fromkeys([*usual, *((column,) for column in by), by]):
        groups = rows.groups(columns)
        found = zip(groups.names(quantity.name), quantity.formula(rows, groups).tolist(), strict=True)
        yield from (
            found
            if columns in usual
            else (pair for pair, size in zip(found, groups.total(), strict=True) if size)
        )


def _sliced(tables: dict[str, Rows], slicing: Slicing) -> dict[str, Rows]:
    """A table that lacks a column of the condition is left out."""
    if slicing == Slicing():
        return tables
    known = sorted({column for rows in tables.values() for column in rows.columns})
    if slicing.where is not None:
        condition = parse_where(slicing.where)
        kept = {name: select(condition, rows, known) for name, rows in tables.items()}
        tables = {name: tables[name].only(mask) for name, mask in kept.items() if mask is not None}
        if not tables:
            hint = "Use the columns of candidates.csv, or those of transplants.csv."
            raise ElasError("no table has all the columns in --where", hint)
    for column in slicing.by:
        if column not in known:
            hint = did_you_mean(column, known) or f"Choose from: {', '.join(known)}."
            raise ElasError(f"--by: the results have no column `{column}`", hint)
        if not any(column in rows for rows in tables.values()):
            raise ElasError(
                f"no table has both `{column}` and the columns in --where", "Leave one of them out."
            )
    return tables


def _exchange(transplants: Rows) -> pd.DataFrame:
    to, origin = transplants["candidate_country"], transplants["donor_country"]
    countries = list(dict.fromkeys([*to.levels, *origin.levels]))
    sent = np.array([*map(countries.index, origin.levels), -1])[origin.codes]
    abroad = sent != to.codes
    ends = np.concatenate([to.codes[abroad], sent[abroad]])
    arrives = (np.arange(len(ends)) < abroad.sum()).astype(np.int8)
    return pd.DataFrame({"country": pd.Categorical.from_codes(ends, pd.Index(countries)), "arrives": arrives})

"""All that is kept of a run once its tables are gone."""

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from attrs import field, frozen

from elasdsl.errors import ElasError, did_you_mean
from elasdsl.measures import curves, survival
from elasdsl.measures.bands import bands
from elasdsl.measures.quantities import Quantity, quantities
from elasdsl.measures.rows import Array, Rows, stored_columns
from elasdsl.measures.where import ages_in, names_in, parse_where, select
from elasdsl.simulation.stays import Stays
from elasdsl.simulation.window import Window, dates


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
    start, end = dates(np.array([window.start, window.end]))
    tables = {name: Rows(frames[name], end) for name in ("candidates", "transplants", "discards")}
    lives = survival.lives(tables["candidates"], tables["transplants"])
    tables |= _through_time(tables["candidates"], lives, start, slicing, stays)
    tables = _sliced(tables, slicing)
    if slicing.where is None:  # the balance between countries has no meaning for a part of the transplants
        tables["exchange"] = Rows(_exchange(tables["transplants"]), end)
        tables["obligations"] = Rows(frames["obligations"], end)
    found: dict[str, float] = {}
    for quantity in quantities().values():
        if quantity.table in tables:
            grouped = quantity.grouped and quantity.table not in ("exchange", "obligations")
            found.update(measure(quantity, tables[quantity.table], slicing.by if grouped else ()))
    return RunMeasures(tuple(found), np.array(list(found.values()), float), curves.of_run(tables, start))


def _through_time(
    candidates: Rows, lives: Mapping[str, Array], start: np.datetime64, slicing: Slicing, stays: Stays
) -> dict[str, Rows]:
    """`listings` has those listed in the period as they were then, and `spells` everyone on each day."""
    named, ages = set(slicing.by), [bands()["adult_from"], *bands()["bands"]["age"] * ("age" in slicing.by)]
    if slicing.where is not None:
        condition = parse_where(slicing.where)
        named, ages = named | names_in(condition), ages + ages_in(condition)
    columns = stored_columns(named)
    spells, at_listing = stays.spells(columns, ages), stays.at_listing(columns)
    new = np.flatnonzero(candidates["listing_date"] >= start)
    return {
        "listings": candidates.take(
            new, {name: values[new] for name, values in {**at_listing, **lives}.items()}
        ),
        "spells": candidates.take(
            spells.stay, {**spells.columns, "_days": spells.days, "_last": spells.last}
        ),
    }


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
            hint = did_you_mean(column, known) or f"There are: {', '.join(known)}."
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

"""The measures of one run, which are all that is kept of it once its tables are gone."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from attrs import define, evolve, field, frozen

from elasdsl.errors import ElasError, choices_hint, did_you_mean
from elasdsl.io.csv_files import Table
from elasdsl.io.text import split_outside_brackets
from elasdsl.language.syntax import nodes as s
from elasdsl.measures import curves, survival
from elasdsl.measures.asked import EVERY, read_measure
from elasdsl.measures.child_age import usual_child_age
from elasdsl.measures.formulas import strata
from elasdsl.measures.names import column_for, condition_in, conventions, split_name
from elasdsl.measures.quantities import MeasuredQuantity, quantities, quantity_of
from elasdsl.measures.rows import Array, Categories, ResultRows, stored_columns
from elasdsl.measures.where import ages_in, answers_to, parse_where, select
from elasdsl.registry.window import Window, dates
from elasdsl.simulation.stays import Stays
from elasdsl.simulation.tables import Tables

_OF_PEOPLE_AND_GRAFTS = ("candidates", "transplants", "discards", "lives", "listings", "spells")
_BETWEEN_COUNTRIES = ("exchange", "obligations")  # A selection leaves these out.
_ONE_TABLE = "Use the columns of candidates.csv, or those of transplants.csv."
_NAMED_BY_POLICIES = ("tier", "layer", "exception", "recorded_exception")


def _split_at_commas(names: str | Iterable[str]) -> tuple[str, ...]:
    text = names if isinstance(names, str) else ",".join(names)
    return tuple(dict.fromkeys(part for part in split_outside_brackets(text) if part))


def _read_measures(names: str | Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(read_measure, _split_at_commas(names))))


def _checked_condition(text: str | None) -> str | None:
    if not (text and text.strip()):
        return None
    parse_where(text)
    return text.strip()


@frozen
class Subgroups:
    """Whom the measures are about: `where` selects rows for all of them, and `by` adds groups of those.

    Each name in `measure` adds the groups of its columns for its own quantity only.
    """

    by: tuple[str, ...] = field(default=(), converter=_split_at_commas)
    where: str | None = field(default=None, converter=_checked_condition)
    measure: tuple[str, ...] = field(default=(), converter=_read_measures)
    child_age: float = field(factory=usual_child_age)  # Somebody is a child until this age, in years.

    def __attrs_post_init__(self) -> None:
        self.conditions()  # A wrong one should show before anything is simulated.

    def as_json(self) -> dict[str, Any]:
        chosen = {"measure": list(self.measure)} if self.measure else {}
        age = {"child_age": self.child_age} if self.child_age != usual_child_age() else {}
        return {"by": list(self.by), "where": self.where, **chosen, **age}

    @property
    def by_columns(self) -> tuple[str, ...]:
        """The columns of `by`."""
        return tuple(map(column_for, self.by))

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns of `by` and of `measure`."""
        return (*self.by_columns, *(column for name in self.measure for column in _columns_of(name)))

    def conditions(self) -> dict[str, s.Expression]:
        """Return the syntax tree of each of the columns that is a condition."""
        texts = {column: condition_in(column) for column in self.columns}
        return {column: parse_where(text, "--by") for column, text in texts.items() if text is not None}


def _columns_of(name: str) -> tuple[str, ...]:
    return tuple(column for column, _ in split_name(name)[1])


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
        """Return the measures for a saved run. The numbers go as their bytes, which is exact and quick."""
        curves = {name: _as_hex(curve) for name, curve in self.curves.items()}
        return {"names": self.names, "values": _as_hex(self.values), "curves": curves}

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> "RunMeasures":
        curves = {name: _from_hex(curve) for name, curve in saved["curves"].items()}
        return cls(tuple(saved["names"]), _from_hex(saved["values"]), curves)


def _as_hex(numbers: Array) -> str:
    return numbers.astype("<f8").tobytes().hex()


def _from_hex(text: str) -> Array:
    return np.frombuffer(bytes.fromhex(text), "<f8")


def measure_run(
    frames: Mapping[str, Table], window: Window, subgroups: Subgroups, stays: Stays
) -> RunMeasures:
    """Return every measure and curve of a run."""
    source = _MeasuredTables(frames.__getitem__, lambda: stays, window, subgroups)
    tables = _selected({name: source[name] for name in _OF_PEOPLE_AND_GRAFTS}, subgroups)
    if subgroups.where is None:
        tables |= {name: source[name] for name in _BETWEEN_COUNTRIES}
    found: dict[str, float] = {}
    for quantity in quantities().values():
        if quantity.table in tables:
            by = subgroups.by_columns if _can_be_split(quantity) else ()
            found.update(measure(quantity, tables[quantity.table], by))
    for name in subgroups.measure:
        _check_chosen(name, tables, subgroups)
        quantity = quantity_of(name)
        found.update(measure(quantity, tables[quantity.table], _columns_of(name)))
    drawn = curves.curves_of_run(tables, source.start)
    return RunMeasures(tuple(found), np.array(list(found.values()), float), drawn)


def measure_only(names: Iterable[str], tables: Tables, subgroups: Subgroups) -> RunMeasures:
    """Return these measures and the other groups of their columns, making only the tables that they need.

    A measure is left out if its table lacks a column of its group, or of the condition.
    """
    subgroups, where = evolve(subgroups, by=(), measure=names), subgroups.where
    wanted = dict.fromkeys((quantity_of(name), _columns_of(name)) for name in subgroups.measure)
    source = _MeasuredTables(tables.columns_of, tables.stays, tables.cohort.inputs.window, subgroups)
    needed = {quantity.table for quantity, _ in wanted}
    if where or subgroups.conditions():  # A name in a condition may be a column of any of these tables.
        needed |= {"candidates", "transplants", "discards"}
    if where:
        needed -= set(_BETWEEN_COUNTRIES)
    kept = _selected({name: source[name] for name in sorted(needed)}, subgroups)
    found: dict[str, float] = {}
    for quantity, columns in wanted:
        rows = kept.get(quantity.table)
        if rows is not None and _has_groups(quantity, rows, columns):
            groups = rows.groups(columns)
            found.update(zip(groups.names(quantity.name), quantity.formula(rows, groups), strict=True))
    return RunMeasures(tuple(found), np.array(list(found.values()), float), {})


def _can_be_split(quantity: MeasuredQuantity) -> bool:
    return quantity.grouped and quantity.table not in _BETWEEN_COUNTRIES


def _has_groups(quantity: MeasuredQuantity, rows: ResultRows, columns: tuple[str, ...]) -> bool:
    allowed = not columns or _can_be_split(quantity) or columns in quantity.breakdowns
    return allowed and rows.columns.issuperset(columns)


def _check_chosen(name: str, tables: Mapping[str, ResultRows], subgroups: Subgroups) -> None:
    """Raise an error if a chosen measure cannot exist. A misspelt group would pass for an empty one."""
    quantity, columns = quantity_of(name), _columns_of(name)
    rows = tables.get(quantity.table)
    if rows is None or not _has_groups(quantity, rows, columns):
        needed = [f"`{column}`" for column in columns]
        if subgroups.where:
            needed.append("those of `where`")
        hint = f"`{quantity.name}` cannot be measured by these columns: {', '.join(needed)}."
        raise ElasError(f"there is no measure `{name}`", hint)
    for column, level in split_name(name)[1]:
        # A policy may add a tier or an exception of its own, which the other policies do not know.
        levels = None if column in _NAMED_BY_POLICIES else rows.possible_levels(column)
        if levels and level not in (*levels, EVERY):
            raise ElasError(f"there is no measure `{name}`", choices_hint(level, levels))


@define
class _MeasuredTables:
    """The tables that formulas read, by name. Each is made when it is first asked for."""

    _frame: Callable[[str], Table]
    _stays: Callable[[], Stays]
    _window: Window
    _subgroups: Subgroups
    _made: dict[str, ResultRows] = field(factory=dict)

    @property
    def start(self) -> Any:
        return dates(np.array([self._window.start]))[0]

    def __getitem__(self, name: str) -> ResultRows:
        if name not in self._made:
            derive = {
                "lives": self._lives,
                "listings": self._listings,
                "spells": self._spells,
                "exchange": self._exchange,
            }
            self._made[name] = derive[name]() if name in derive else self._rows(self._frame(name))
        return self._made[name]

    def _rows(self, frame: Table) -> ResultRows:
        end = dates(np.array([self._window.end]))[0]
        return ResultRows(frame, end, child_age=self._subgroups.child_age)

    def _lives(self) -> ResultRows:
        """Return the table of candidates, with how their lives end."""
        return self["candidates"].with_columns(survival.lives(self["candidates"], self["transplants"]))

    def _listings(self) -> ResultRows:
        """Return the candidates who were listed in the period, as they were on that day."""
        candidates = self["lives"]
        own = self._stays().at_listing(self._columns_asked_for())
        new = np.flatnonzero(candidates["listing_date"] >= self.start)
        return candidates.take(new, {name: values[new] for name, values in own.items()})

    def _spells(self) -> ResultRows:
        """Return each candidate's time on the list, cut into spells in which their groups stay the same."""
        # A spell ends at each age at which somebody can change group.
        ages = [self._subgroups.child_age]
        if "age" in self._subgroups.columns:
            ages += conventions()["bands"]["age"]
        for condition in self._conditions():
            ages += ages_in(condition)
        spells = self._stays().spells(self._columns_asked_for(), ages)
        stratum = strata(self["candidates"])[spells.stay]
        own = {**spells.columns, "_days": spells.days, "_last": spells.last, "_stratum": stratum}
        return self["candidates"].take(spells.stay, own)

    def _exchange(self) -> ResultRows:
        return ResultRows(_exchange(self["transplants"]), self["transplants"].end)

    def _conditions(self) -> list[s.Expression]:
        where = self._subgroups.where
        return [*self._subgroups.conditions().values(), *([parse_where(where)] if where else [])]

    def _columns_asked_for(self) -> set[str]:
        return stored_columns([*self._subgroups.columns, *s.names_in(*self._conditions())])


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
            yield from (pair for pair, size in zip(found, groups.counts, strict=True) if size)


def _selected(tables: dict[str, ResultRows], subgroups: Subgroups) -> dict[str, ResultRows]:
    """Return the rows of each table that match `where`, with a column for each condition of `by`.

    A table that lacks a column of `where` is left out. A column of `by` that no table has is an error.
    """
    if subgroups == Subgroups(child_age=subgroups.child_age):
        return tables
    known = sorted({column for rows in tables.values() for column in rows.columns})
    if subgroups.where is not None:
        condition = parse_where(subgroups.where)
        kept = {name: select(condition, rows, known) for name, rows in tables.items()}
        tables = {name: tables[name].only(mask) for name, mask in kept.items() if mask is not None}
        if not tables:
            raise ElasError("no table has all the columns in --where", _ONE_TABLE)
    tables = {name: _with_conditions(rows, subgroups, known) for name, rows in tables.items()}
    for column in subgroups.by_columns:
        if condition_in(column) is None and column not in known:
            hint = did_you_mean(column, known) or f"Choose from: {', '.join(known)}."
            raise ElasError(f"--by: the results have no column `{column}`", hint)
        if any(column in rows for rows in tables.values()):
            continue
        if subgroups.where is None:
            raise ElasError(f"no table has all the columns in `{column}`", _ONE_TABLE)
        raise ElasError(f"no table has both `{column}` and the columns in --where", "Leave one of them out.")
    return tables


def _with_conditions(rows: ResultRows, subgroups: Subgroups, known: list[str]) -> ResultRows:
    answers = {column: answers_to(tree, rows, known) for column, tree in subgroups.conditions().items()}
    return rows.with_columns({column: words for column, words in answers.items() if words is not None})


def _exchange(transplants: ResultRows) -> Table:
    """Return a row for the arrival, and one for the departure, of each graft that crossed a border."""
    to, origin = transplants["candidate_country"], transplants["donor_country"]
    countries = list(dict.fromkeys([*to.levels, *origin.levels]))
    sent = np.array([*map(countries.index, origin.levels), -1])[origin.codes]
    abroad = sent != to.codes
    ends = np.concatenate([to.codes[abroad], sent[abroad]])
    arrives = (np.arange(len(ends)) < abroad.sum()).astype(np.int8)
    return {"country": Categories(ends, tuple(countries)), "arrives": arrives}

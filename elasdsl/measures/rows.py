"""A result table as plain arrays, with a few derived columns, and its rows put into groups."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import product
from math import prod
from typing import Any

import numpy as np
import pandas as pd
from attrs import define, field, frozen
from numpy.typing import NDArray

from elasdsl.errors import ElasError
from elasdsl.measures.bands import bands
from elasdsl.measures.names import Group, measure_name

Array = NDArray[Any]
MAX_GROUPS = 2_000
UNKNOWN = "unknown"


@frozen(eq=False)
class Categories:
    """A column of words. A code of −1 is a missing value."""

    codes: Array
    levels: tuple[str, ...]
    closed: bool = True  # the levels are all that it could hold, not only those that it does

    def among(self, *words: str) -> Array:
        found = np.zeros(len(self.codes), bool)
        for word in set(words).intersection(self.levels):
            found |= self.codes == self.levels.index(word)
        return found

    def take(self, places: Array) -> "Categories":
        codes = self.codes.take(places)
        if self.closed:
            return Categories(codes, self.levels)
        used = np.unique(codes[codes >= 0])
        levels = tuple(self.levels[code] for code in used)
        return Categories(np.where(codes < 0, -1, np.searchsorted(used, codes)), levels, closed=False)

    def renamed(self, names: Sequence[str]) -> "Categories":
        """Each level under a new name, which several may share."""
        levels = tuple(dict.fromkeys(names))
        return Categories(np.array([*map(levels.index, names), -1]).take(self.codes), levels)


@frozen(eq=False)
class Groups:
    """Each row's group, as a number below `size`."""

    codes: Array
    columns: tuple[str, ...]
    levels: tuple[tuple[str, ...], ...]

    @property
    def size(self) -> int:
        return prod(map(len, self.levels))

    def total(self, weights: Array | None = None) -> Array:
        if not self.columns:  # counting into one bin is slow
            return np.array([len(self.codes) if weights is None else weights.sum()])
        return np.bincount(self.codes, weights, self.size)

    def names(self, quantity: str) -> tuple[str, ...]:
        return _names(quantity, self.columns, self.levels)


@lru_cache(4096)
def _names(quantity: str, columns: tuple[str, ...], levels: tuple[tuple[str, ...], ...]) -> tuple[str, ...]:
    groups: list[Group] = [tuple(zip(columns, cell, strict=True)) for cell in product(*levels)]
    return tuple(measure_name(quantity, group) for group in groups)


@define(eq=False)
class Rows:
    """Numbers and dates are arrays, flags are arrays of booleans, and all else is Categories.

    A column whose name starts with `_` is for the measures alone.
    """

    own: Any  # a data frame, or columns by name
    end: np.datetime64  # of follow-up
    source: "tuple[Rows, Array] | None" = None  # the rows from which all other columns come
    _known: dict[Any, Any] = field(factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.source[1] if self.source else self.own)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> Any:
        if name not in self._known:
            derives = (
                name in DERIVED and not self._inherits(name) and self.columns.issuperset(DERIVED[name][0])
            )
            self._known[name] = DERIVED[name][1](self) if derives else self.stored(name)
        return self._known[name]

    def stored(self, name: str) -> Any:
        """As the table has it."""
        if name in self.own or not self.source:
            return _plain(self.own[name])
        rows, places = self.source
        return rows[name].take(places)

    def _inherits(self, name: str) -> bool:
        return self.source is not None and stored_columns([name]).isdisjoint(self.own)

    @cached_property
    def columns(self) -> set[str]:
        """Without `run`: figures are averaged over runs, so a group of one run would come out too low."""
        names = {name for name in self.own if name != "run" and not name.startswith("_")}
        names |= self.source[0].columns if self.source else set()
        return names | {name for name, (needed, _) in DERIVED.items() if names.issuperset(needed)}

    def take(self, places: Array, own: Mapping[str, Any] | None = None) -> "Rows":
        """These rows, with some columns added or replaced."""
        return Rows(own or {}, self.end, (self, places))

    def only(self, kept: Array) -> "Rows":
        return self.take(np.flatnonzero(kept))

    def derived(self, make: Callable[..., Any], *others: object) -> Any:
        """What `make` gives for these rows and the other arguments, worked out once."""
        if (key := (make, *others)) not in self._known:
            self._known[key] = make(self, *others)
        return self._known[key]

    def groups(self, columns: tuple[str, ...]) -> Groups:
        if columns not in self._known:
            self._known[columns] = self._groups(columns)
        groups: Groups = self._known[columns]
        return groups

    def _groups(self, columns: tuple[str, ...]) -> Groups:
        if not columns:
            return Groups(np.zeros(len(self), np.intp), (), ())
        if len(columns) == 1:
            words = _levels(columns[0], self[columns[0]])
            if (words.codes < 0).any():
                words = Categories(words.codes % np.intp(len(words.levels) + 1), ()).renamed(
                    [*words.levels, UNKNOWN]
                )
            groups = Groups(words.codes.astype(np.intp), columns, (words.levels,))
        else:
            outer, inner = self.groups(columns[:-1]), self.groups(columns[-1:])
            groups = Groups(outer.codes * inner.size + inner.codes, columns, outer.levels + inner.levels)
        if groups.size > MAX_GROUPS:
            raise ElasError(
                f"`--by {','.join(columns)}` makes more than {MAX_GROUPS:,} groups",
                "Use fewer columns or columns with fewer values, or select one group with --where.",
            )
        return groups


def whole_points(scores: Array) -> Array:
    return np.asarray(np.floor(scores + 0.5))


def stored_columns(names: Iterable[str]) -> set[str]:
    """The tables' own columns behind these."""
    return {column for name in names for column in (DERIVED[name][0] if name in DERIVED else (name,))}


def _plain(column: Any) -> Any:
    values: Any = column.values if isinstance(column, pd.Series) else column
    if values.dtype.kind in "bifM":
        return values != 0 if values.dtype == np.int8 else values
    words = values if isinstance(values, pd.Categorical) else pd.Categorical(values)
    return Categories(
        np.asarray(words.codes), tuple(map(str, words.categories.tolist())), closed=words is values
    )


def _levels(name: str, values: Any) -> Categories:
    """A flag is no or yes, a date is its year, and a number is its band if it has bands."""
    if isinstance(values, Categories):
        return values
    if values.dtype == bool:
        return Categories(values.astype(np.int8), ("no", "yes"))
    if name in bands()["score_bands"]:
        return _banded(whole_points(values), bands()["score_bands"][name])
    if name in bands()["bands"]:
        return _banded(values, bands()["bands"][name])
    if values.dtype.kind == "M":
        values = pd.DatetimeIndex(values).year.to_numpy()
    codes, distinct = pd.factorize(values, sort=True)
    return Categories(codes, tuple(f"{value:.15g}" for value in distinct))


def _banded(values: Array, starts: list[int]) -> Categories:
    levels = [f"{low}-{high - 1}" for low, high in zip([0, *starts], starts, strict=False)]
    codes = np.zeros(len(values), np.int8)
    for start in starts:
        codes += values >= start
    codes[np.isnan(values)] = -1
    return Categories(codes, (*levels, f"{starts[-1]}+"))


def _age_group(rows: Rows) -> Categories:
    age = rows["age"]
    return Categories(np.where(np.isnan(age), -1, age >= bands()["adult_from"]), ("child", "adult"))


def _body_size(rows: Rows) -> Categories:
    surface = np.sqrt(rows["height"] * rows["weight"] / 3600)  # in m², after Mosteller
    adults = np.where(np.isnan(surface), -1, 1 + (surface >= bands()["small_adult_below"]))
    codes = np.where(rows["listing_age"] < bands()["adult_from"], 0, adults)
    return Categories(codes, ("child", "small adult", "other adult"))


def _exception_group(name: str) -> tuple[tuple[str, ...], Callable[[Rows], Categories]]:
    columns = {f"{name}_kind": "kinds", name: "names"}

    def group_of(rows: Rows) -> Categories:
        groups = bands()["exception_groups"]
        levels = tuple(dict.fromkeys([*groups["kinds"].values(), *groups["names"].values()]))
        codes = np.full(len(rows), -1, np.int8)
        for column, key in columns.items():
            for word, group in groups[key].items():
                codes[rows[column].among(word)] = levels.index(group)
        return Categories(codes, levels)

    return tuple(columns), group_of


def _allocation(rows: Rows) -> Categories:
    return Categories(rows["mechanism"].among("rescue").astype(np.int8), ("standard", "rescue"))


def _match_meld(rows: Rows) -> Array:
    """A tier that ranks by no score has 0 there, which must not count as a very low score."""
    scores = rows.stored("match_meld")
    return np.where(scores == 0, np.nan, scores)


def _reach(rows: Rows) -> Categories:
    near = ("local", "regional")
    geography: Categories = rows["geography"]
    return geography.renamed([" or ".join(near) if level in near else level for level in geography.levels])


# Each with the columns that a table must have for it.
DERIVED: dict[str, tuple[tuple[str, ...], Callable[[Rows], Any]]] = {
    "country": (("candidate_country",), lambda rows: rows["candidate_country"]),
    "center": (("candidate_center",), lambda rows: rows["candidate_center"]),
    "age_group": (("age",), _age_group),
    "body_size": (("listing_age", "height", "weight"), _body_size),
    "exception_group": _exception_group("exception"),
    "recorded_exception_group": _exception_group("recorded_exception"),
    "has_exception": (("exception",), lambda rows: ~rows["exception"].among("none")),
    "match_meld": (("match_meld",), _match_meld),
    "allocation": (("mechanism",), _allocation),
    "reach": (("geography",), _reach),
}

"""A result table as plain arrays, with its derived columns, and the grouping of its rows."""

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
from elasdsl.measures.child_age import usual_child_age
from elasdsl.measures.names import Group, conventions, measure_name

Array = NDArray[Any]
MAX_GROUPS = 2_000
UNKNOWN = "unknown"


@frozen(eq=False)
class Categories:
    """A column of words, held as positions in `levels`. A code of −1 is a missing value."""

    codes: Array
    levels: tuple[str, ...]
    closed: bool = True  # If so, the levels are all the words that it could hold, used or not.

    def __len__(self) -> int:
        return len(self.codes)

    def among(self, *words: str) -> Array:
        """Return whether each row holds one of these words."""
        found = np.zeros(len(self.codes), bool)
        for word in set(words).intersection(self.levels):
            found |= self.codes == self.levels.index(word)
        return found

    def take(self, positions: Array) -> "Categories":
        """Return the rows at these positions. A column that is not closed drops its unused levels."""
        codes = self.codes.take(positions)
        if self.closed:
            return Categories(codes, self.levels)
        used = np.unique(codes[codes >= 0])
        levels = tuple(self.levels[code] for code in used)
        return Categories(np.where(codes < 0, -1, np.searchsorted(used, codes)), levels, closed=False)

    def renamed(self, names: Sequence[str]) -> "Categories":
        """Return the column with a new name for each level. Levels that share a name are merged."""
        levels = tuple(dict.fromkeys(names))
        return Categories(np.array([*map(levels.index, names), -1]).take(self.codes), levels)


@frozen(eq=False, slots=False)
class Grouping:
    """A division of rows into groups by some columns. `codes` has each row's group, below `size`."""

    codes: Array
    columns: tuple[str, ...]
    levels: tuple[tuple[str, ...], ...]

    @cached_property
    def size(self) -> int:
        return prod(map(len, self.levels))

    @cached_property
    def counts(self) -> Array:
        """The number of rows in each group."""
        return np.bincount(self.codes, minlength=self.size) if self.columns else np.array([len(self.codes)])

    def total(self, weights: Array) -> Array:
        """Return the sum of the rows' weights in each group. Without groups, `sum` is the quicker way."""
        return np.bincount(self.codes, weights, self.size) if self.columns else np.array([weights.sum()])

    def names(self, quantity: str) -> tuple[str, ...]:
        """Return the name of the quantity's measure in each group."""
        return _names(quantity, self.columns, self.levels)


@lru_cache(4096)
def _names(quantity: str, columns: tuple[str, ...], levels: tuple[tuple[str, ...], ...]) -> tuple[str, ...]:
    groups: list[Group] = [tuple(zip(columns, cell, strict=True)) for cell in product(*levels)]
    return tuple(measure_name(quantity, group) for group in groups)


@define(eq=False)
class ResultRows:
    """The rows of a result table, whose columns are converted or derived when they are first read.

    Numbers and dates are arrays, flags are arrays of booleans, and all else is Categories. A column whose
    name starts with `_` is hidden from `by` and `where`.
    """

    own: Any  # This is a data frame, or a mapping of columns by name.
    end: np.datetime64  # Follow-up ends at this moment.
    # All other columns come from these rows, at these positions.
    source: "tuple[ResultRows, Array] | None" = None
    child_age: float = field(factory=usual_child_age, kw_only=True)  # Somebody is a child until this age.
    _cache: dict[Any, Any] = field(factory=dict, init=False)

    def __len__(self) -> int:
        if self.source:
            return len(self.source[1])
        return len(self.own if isinstance(self.own, pd.DataFrame) else next(iter(self.own.values())))

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> Any:
        if name not in self._cache:
            self._cache[name] = DERIVED[name][1](self) if self._derives(name) else self.stored(name)
        return self._cache[name]

    def stored(self, name: str) -> Any:
        """Return a column as the table has it, even if a derived column has the same name."""
        if name in self.own or not self.source:
            return _as_array_or_words(self.own[name])
        rows, positions = self.source
        return rows[name].take(positions)

    def _derives(self, name: str) -> bool:
        """Return whether a column is worked out here, as opposed to read from the table or its source."""
        if name not in DERIVED:
            return False
        needed, _ = DERIVED[name]
        source_has_it = self.source is not None and set(needed).isdisjoint(self.own)
        return not source_has_it and self.columns.issuperset(needed)

    @cached_property
    def columns(self) -> set[str]:
        """Return the columns that `by` and `where` can use.

        `run` is left out: figures are averaged over runs, so a group of one run would come out too low.
        """
        names = {name for name in self.own if name != "run" and not name.startswith("_")}
        if self.source:
            names |= self.source[0].columns
        return names | {name for name, (needed, _) in DERIVED.items() if names.issuperset(needed)}

    def take(self, positions: Array, own: Mapping[str, Any] | None = None) -> "ResultRows":
        """Return the rows at these positions, with the columns in `own` added or replaced."""
        return ResultRows(own or {}, self.end, (self, positions), child_age=self.child_age)

    def only(self, kept: Array) -> "ResultRows":
        """Return the rows for which `kept` is true."""
        return self.take(np.flatnonzero(kept))

    def with_columns(self, columns: Mapping[str, Any]) -> "ResultRows":
        """Return the same rows with these columns added."""
        return self.take(np.arange(len(self)), columns) if columns else self

    def possible_levels(self, column: str) -> tuple[str, ...] | None:
        """Return every level that a column can have in any run, or None if that cannot be told from one."""
        words = _as_levels(column, self[column])
        return (*words.levels, UNKNOWN) if words.closed else None

    def derived(self, make: Callable[..., Any], *others: object) -> Any:
        """Return `make(self, *others)`, which is worked out only once."""
        key = (make, *others)
        if key not in self._cache:
            self._cache[key] = make(self, *others)
        return self._cache[key]

    def groups(self, columns: tuple[str, ...]) -> Grouping:
        """Return the grouping by these columns. Rows with a missing value form the group `unknown`."""
        if columns not in self._cache:
            self._cache[columns] = self._groups(columns)
        groups: Grouping = self._cache[columns]
        return groups

    def _groups(self, columns: tuple[str, ...]) -> Grouping:
        if not columns:
            return Grouping(np.zeros(len(self), np.intp), (), ())
        if len(columns) == 1:
            words = _as_levels(columns[0], self[columns[0]])
            if (words.codes < 0).any():
                codes = np.where(words.codes < 0, np.intp(len(words.levels)), words.codes)
                words = Categories(codes, ()).renamed([*words.levels, UNKNOWN])
            groups = Grouping(words.codes.astype(np.intp), columns, (words.levels,))
        else:
            outer, inner = self.groups(columns[:-1]), self.groups(columns[-1:])
            groups = Grouping(outer.codes * inner.size + inner.codes, columns, outer.levels + inner.levels)
        if groups.size > MAX_GROUPS:
            raise ElasError(
                f"`--by {','.join(columns)}` makes more than {MAX_GROUPS:,} groups",
                "Use fewer columns or columns with fewer values, or select one group with --where.",
            )
        return groups


def whole_points(scores: Array) -> Array:
    """Return the scores rounded to whole points, with halves going up."""
    return np.asarray(np.floor(scores + 0.5))


def stored_columns(names: Iterable[str]) -> set[str]:
    """Return the tables' own columns that these columns, derived or not, are made from."""
    return {column for name in names for column in (DERIVED[name][0] if name in DERIVED else (name,))}


def _as_array_or_words(column: Any) -> Any:
    if isinstance(column, Categories):
        return column
    values: Any = column.values if isinstance(column, pd.Series) else column
    if values.dtype.kind in "bifM":
        return values != 0 if values.dtype == np.int8 else values
    words = values if isinstance(values, pd.Categorical) else pd.Categorical(values)
    return Categories(
        np.asarray(words.codes), tuple(map(str, words.categories.tolist())), closed=words is values
    )


def _as_levels(name: str, values: Any) -> Categories:
    """Return a column as words: no or yes for a flag, the year of a date, and the band of a number.

    A number without bands keeps its value.
    """
    if isinstance(values, Categories):
        return values
    if values.dtype == bool:
        return Categories(values.astype(np.int8), ("no", "yes"))
    if name in conventions()["score_bands"]:
        return _banded(whole_points(values), conventions()["score_bands"][name])
    if name in conventions()["bands"]:
        return _banded(values, conventions()["bands"][name])
    if values.dtype.kind == "M":
        values = pd.DatetimeIndex(values).year.to_numpy()
    codes, distinct = pd.factorize(values, sort=True)
    return Categories(codes, tuple(f"{value:.15g}" for value in distinct), closed=False)


def _banded(values: Array, starts: list[int]) -> Categories:
    """Return the band of each value, given where each band but the first begins."""
    levels = [f"{low}-{high - 1}" for low, high in zip([0, *starts], starts, strict=False)]
    codes = np.zeros(len(values), np.int8)
    for start in starts:
        codes += values >= start
    codes[np.isnan(values)] = -1
    return Categories(codes, (*levels, f"{starts[-1]}+"))


def _age_group(rows: ResultRows) -> Categories:
    age = rows["age"]
    return Categories(np.where(np.isnan(age), -1, age >= rows.child_age), ("child", "adult"))


def _body_size(rows: ResultRows) -> Categories:
    surface = np.sqrt(rows["height"] * rows["weight"] / 3600)  # This is Mosteller's formula, in m².
    adults = np.where(np.isnan(surface), -1, 1 + (surface >= conventions()["small_adult_below"]))
    codes = np.where(rows["listing_age"] < rows.child_age, 0, adults)
    return Categories(codes, ("child", "small adult", "other adult"))


def _exception_group(name: str) -> tuple[tuple[str, ...], Callable[[ResultRows], Categories]]:
    """Return the entry of DERIVED that groups the exceptions in this column."""
    columns = {f"{name}_kind": "kinds", name: "names"}

    def group_of(rows: ResultRows) -> Categories:
        groups = conventions()["exception_groups"]
        levels = tuple(dict.fromkeys([*groups["kinds"].values(), *groups["names"].values()]))
        codes = np.full(len(rows), -1, np.int8)
        for column, key in columns.items():
            words, group_of_word = rows[column], groups[key]
            by_word = [
                levels.index(group_of_word[word]) if word in group_of_word else -1 for word in words.levels
            ]
            found = np.array([*by_word, -1], np.int8).take(words.codes)
            codes = np.where(found >= 0, found, codes)
        return Categories(codes, levels)

    return tuple(columns), group_of


def _allocation(rows: ResultRows) -> Categories:
    return Categories(rows["mechanism"].among("rescue").astype(np.int8), ("standard", "rescue"))


def _match_meld(rows: ResultRows) -> Array:
    """Return the scores, with NaN for the 0 of a tier that ranks by no score."""
    scores = rows.stored("match_meld")
    return np.where(scores == 0, np.nan, scores)


def _reach(rows: ResultRows) -> Categories:
    near = ("local", "regional")
    geography: Categories = rows["geography"]
    return geography.renamed([" or ".join(near) if level in near else level for level in geography.levels])


# Each derived column has the columns that a table must have for it, and the function that makes it.
DERIVED: dict[str, tuple[tuple[str, ...], Callable[[ResultRows], Any]]] = {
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

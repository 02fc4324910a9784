"""What a reform does to match lists, found by comparing the same donors' lists under both policies."""

from collections.abc import Callable, Iterator, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
from attrs import evolve, frozen

from elas_engine.interface import Ints
from elasdsl.analysis.diff.edits import GroupMovement, ListChanges, ListExample, ListPosition, MovedCandidate
from elasdsl.compiler.program import quietly
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.geography import NONE
from elasdsl.language.resolve.ranking import INDIVIDUAL_OFFER
from elasdsl.simulation.inputs import load_registry
from elasdsl.simulation.lists.descriptions import describe_candidate, describe_donor
from elasdsl.simulation.lists.matching import MatchLists
from elasdsl.simulation.settings import Settings
from elasdsl.simulation.simulator import run_once

TOP = 5  # This many offers count as the top of a list.
_GROUPING_COLUMNS = ("country", "exception_kind", "status", "blood_group", "sex", "age", "lab_meld")
_AGE_BAND, _MELD_BAND = 20, 10


def match_lists(
    before: Policy, after: Policy, settings: Settings, announce: Callable[[], None] = quietly
) -> tuple[MatchLists, MatchLists]:
    """Return the match lists under each policy.

    Both leave out those whom a run of `before` has transplanted, who would soon crowd the top of a list.
    """
    registry = load_registry(settings, before, after)
    transplants = run_once(before, evolve(settings, relisting="recorded"), registry, announce).transplants()
    return (
        MatchLists(before, settings, registry, announce, transplants),
        MatchLists(after, settings, registry, announce, transplants),
    )


def list_changes(old: MatchLists, new: MatchLists, most: int) -> ListChanges:
    """Return how the lists differ for at most `most` donors, who are spread evenly over the period."""
    total = len(old.inputs.donors)
    count = min(most, total)
    donors = ((2 * np.arange(count) + 1) * total // (2 * count)).tolist()
    first_changed = top_changed = 0
    places, illustrations = [], []
    for donor in donors:
        before, after = _IndexedList.of(old.of(donor)), _IndexedList.of(new.of(donor))
        first_changed += before.offers[:1] != after.offers[:1]
        top_changed += before.offers[:TOP] != after.offers[:TOP]
        places.append(_places(before, after))
        if before.offers != after.offers or before.ids.tolist() != after.ids.tolist():
            illustrations.append(_illustrate(donor, before, after))
    return ListChanges(
        synthetic=old.inputs.registry.synthetic,
        donors=total,
        lists=count,
        top=TOP,
        first_changed=first_changed,
        top_changed=top_changed,
        changed=len(illustrations),
        movements=tuple(_movements(places)),
        example=_example(old, new, min(illustrations)) if illustrations else None,
    )


@frozen(eq=False)
class _IndexedList:
    """One match list, arranged for comparing. A candidate who is in several offers counts at the first."""

    table: pd.DataFrame
    offers: list[int]  # Each offer is a hash of its kind and its members.
    ids: "pd.Index[str]"  # Each registration is here once, in the order of the list.
    rows: Ints  # These are the table's rows for `ids`.
    top_members: Ints  # For each top offer, this is the position of its best member in `ids`.

    @classmethod
    def of(cls, table: pd.DataFrame) -> "_IndexedList":
        all_ids, kinds = table["registration_id"].to_numpy(), table["offered_to"].to_numpy()
        offer_starts = np.flatnonzero(np.diff(table["offer"].to_numpy(), prepend=0))
        hashes = np.fromiter(map(hash, zip(all_ids, kinds, strict=True)), np.int64, len(all_ids))
        rows = np.flatnonzero(~pd.Index(all_ids).duplicated())
        ids: pd.Index[Any] = pd.Index(all_ids[rows])
        return cls(
            table=table,
            offers=np.add.reduceat(hashes, offer_starts).tolist(),
            ids=ids,
            rows=rows,
            top_members=ids.get_indexer(pd.Index(all_ids[offer_starts[:TOP]])),
        )

    def column(self, name: str) -> Any:
        """Return a column's value for each of `ids`."""
        return self.table[name].to_numpy()[self.rows]

    def row(self, registration_id: str) -> "pd.Series[Any] | None":
        """Return a registration's first row, or None if it is not listed."""
        rows = self.rows[self.ids == registration_id]
        return self.table.iloc[rows[0]] if len(rows) else None

    def top_offers(self, positions: Ints) -> Ints:
        """Return how many top offers the candidate at each position leads. The position −1 gives 0."""
        return np.bincount(self.top_members, minlength=len(self.ids) + 1)[positions]


@frozen(order=True)
class _Illustration:
    """One or two registrations that show how a donor's lists differ. The clearest sorts first."""

    obscurity: tuple[int, ...]
    donor: int
    registration_ids: tuple[str, ...]


def _places(before: _IndexedList, after: _IndexedList) -> dict[str, Any]:
    """Return columns that say how each candidate on either list fares.

    A candidate who is on both lists is described as under the first policy.
    """
    added = ~after.ids.isin(before.ids)
    # The position −1 means that the candidate is not on that list.
    old = np.concatenate([np.arange(len(before.ids)), np.full(added.sum(), -1)])
    new = np.concatenate([after.ids.get_indexer(before.ids), np.flatnonzero(added)])
    return {
        **{
            name: np.concatenate([before.column(name), after.column(name)[added]])
            for name in _GROUPING_COLUMNS
        },
        "listed_before": old >= 0,
        "listed_after": new >= 0,
        "top_before": before.top_offers(old),
        "top_after": after.top_offers(new),
        "rise": np.where((old >= 0) & (new >= 0), old - new, np.nan),
    }


def _movements(places: Sequence[dict[str, Any]]) -> Iterator[GroupMovement]:
    """Yield how each group of candidates fares, over all the lists."""
    table = pd.DataFrame({name: np.concatenate([columns[name] for columns in places]) for name in places[0]})
    has_exception = np.where(table["exception_kind"] == NONE, "no SE or NSE", "SE or NSE")
    groupings: dict[str, list[Any]] = {
        "country": [table["country"]],
        "country and exception": [table["country"], has_exception],
        "exception": [table["exception_kind"]],
        "status": [table["status"]],
        "blood group": [table["blood_group"]],
        "sex": [table["sex"]],
        "age": [_bands(table["age"], _AGE_BAND)],
        "lab-MELD": [_bands(table["lab_meld"] + 0.5, _MELD_BAND)],  # The half rounds to whole points.
    }
    counted = ["listed_before", "listed_after", "top_before", "top_after"]
    for by, keys in groupings.items():
        groups = table.groupby(keys, observed=True).agg({"rise": "mean"} | dict.fromkeys(counted, "sum"))
        for group, rise, *counts in groups.itertuples():
            name = ", ".join(group) if isinstance(group, tuple) else group
            yield GroupMovement(by, name, None if np.isnan(rise) else round(rise, 3), *map(int, counts))


def _bands(values: "pd.Series[float]", width: int) -> "pd.Series[Any]":
    """Return the band of each value, such as "20 to 39"."""
    starts: pd.Series[Any] = (values // width * width).astype("category")
    return starts.cat.rename_categories(lambda start: f"{start:.0f} to {start + width - 1:.0f}")


def _illustrate(donor: int, before: _IndexedList, after: _IndexedList) -> _Illustration:
    """Return the registrations that best show how two different lists differ.

    The clearest are two whose order flips: outside centre offers, where others decide the place, and as high
    as can be. Next comes one who is on only one list, and last one who is in another offer.
    """
    old_order, new_order = before.ids[before.ids.isin(after.ids)], after.ids[after.ids.isin(before.ids)]
    flips = np.flatnonzero(old_order != new_order)
    if len(flips):
        pair = (old_order[flips[0]], new_order[flips[0]])
        kinds = [kind for side in (before, after) for kind in side.column("offered_to")[side.ids.isin(pair)]]
        in_center_offers = sum(kind != INDIVIDUAL_OFFER for kind in kinds)
        return _Illustration((0, in_center_offers, int(flips[0])), donor, pair)

    on_one_list = before.ids.symmetric_difference(after.ids, sort=False)
    if len(on_one_list):
        return _Illustration((1,), donor, (on_one_list[0],))

    # The same people stand in the same order, so they must be gathered into other offers.
    columns = ["registration_id", "offered_to", "offer"]
    rows = zip_longest(*(side.table[columns].itertuples(index=False) for side in (before, after)))
    first_changed = next(old or new for old, new in rows if old != new)
    return _Illustration((2,), donor, (first_changed[0],))


def _example(old: MatchLists, new: MatchLists, illustration: _Illustration) -> ListExample:
    donor = illustration.donor
    before, after = _IndexedList.of(old.of(donor)), _IndexedList.of(new.of(donor))
    movers = []
    for registration_id in illustration.registration_ids:
        old_row, new_row = before.row(registration_id), after.row(registration_id)
        description = describe_candidate(next(row for row in (old_row, new_row) if row is not None))
        movers.append(MovedCandidate(registration_id, description, _placement(old_row), _placement(new_row)))
    return ListExample(old.inputs.donors["id_donor"].iloc[donor], describe_donor(old, donor), tuple(movers))


def _placement(row: "pd.Series[Any] | None") -> ListPosition | None:
    if row is None:
        return None
    return ListPosition(
        offer=int(row["offer"]),
        offered_to=row["offered_to"],
        tier=row["tier"],
        layer=row["layer"],
        score=_finite_or_none(row["score"]),
        waiting_days=_finite_or_none(row["waiting_days"]),
    )


def _finite_or_none(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None

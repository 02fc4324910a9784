"""What a reform does to match lists, found by comparing the same donors' lists under both policies."""

from collections.abc import Callable, Iterator, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
from attrs import evolve, frozen

from elas_engine.interface import Ints
from elasdsl.analysis.diff.edits import Diff, GroupMovement, ListChanges, ListExample
from elasdsl.compiler.program import quietly
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.geography import NONE
from elasdsl.language.resolve.ranking import INDIVIDUAL_OFFER
from elasdsl.simulation.inputs import load_registry
from elasdsl.simulation.lists.descriptions import describe_donor
from elasdsl.simulation.lists.donor_lists import RankedList, donor_lists, moved_candidate
from elasdsl.simulation.lists.matching import MatchLists
from elasdsl.simulation.settings import Settings
from elasdsl.simulation.simulator import run_once

TOP = 5  # This many offers count as the top of a list.
_HEAD = 2 * TOP  # The example is a list with many changes among this many offers.
_GROUPING_COLUMNS = ("country", "exception_kind", "status", "blood_group", "sex", "age", "lab_meld")
_AGE_BAND, _MELD_BAND = 20, 10


@frozen
class ComparedLists:
    """These are the match lists under a baseline and its options, and one run of that baseline.

    All leave out those whom the run has transplanted, who would soon crowd the top of a list.
    """

    lists: tuple[MatchLists, ...]
    transplants: pd.DataFrame

    @classmethod
    def of(
        cls, policies: Sequence[Policy], settings: Settings, announce: Callable[[], None] = quietly
    ) -> "ComparedLists":
        registry = load_registry(settings, *policies)
        run = run_once(policies[0], evolve(settings, relisting="recorded"), registry, announce)
        transplants = run.transplants()
        lists = tuple(MatchLists(policy, settings, registry, announce, transplants) for policy in policies)
        return cls(lists, transplants)

    def added_to(self, diff: Diff, option: int, most: int | None, donor_id: str | None) -> Diff:
        """Return the diff of the policy at the index `option`, with what the data add to it.

        The lists of `most` donors are compared, unless it is None. Without a `donor_id`, the lists that are
        shown are those of the example.
        """
        old, new = self.lists[0], self.lists[option]
        donors = old.donors(donor_id) if donor_id else []
        changes = list_changes(old, new, most) if most else None
        if changes and changes.example and not donors:
            donors = old.donors(changes.example.donor_id)
        shown = [donor_lists(old, new, donor, diff.edits) for donor in donors]
        by_center = self.transplants["decided_by"] == "center"
        shares = by_center.groupby(self.transplants["candidate_country"], observed=True).mean().to_dict()
        return evolve(
            diff,
            lists=changes,
            donor_lists=tuple(lists for lists in shown if donor_id or not lists.same),
            center_choices=tuple(evolve(one, share=shares.get(one.country)) for one in diff.center_choices),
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

    The clearest are two whose order flips: outside centre offers, where others decide the place, and near the
    top of a list that changes much. Next comes one who is on only one list, and last one in another offer.
    """
    old_order, new_order = before.ids[before.ids.isin(after.ids)], after.ids[after.ids.isin(before.ids)]
    flips = np.flatnonzero(old_order != new_order)
    if len(flips):
        pair = (old_order[flips[0]], new_order[flips[0]])
        kinds = [kind for side in (before, after) for kind in side.column("offered_to")[side.ids.isin(pair)]]
        in_center_offers = sum(kind != INDIVIDUAL_OFFER for kind in kinds)
        changed_offers = sum(
            old != new for old, new in zip(before.offers[:_HEAD], after.offers, strict=False)
        )
        return _Illustration((0, in_center_offers, int(flips[0]) // TOP, -changed_offers), donor, pair)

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
    before, after = RankedList(old, donor), RankedList(new, donor)
    movers = tuple(moved_candidate(one, before, after) for one in illustration.registration_ids)
    return ListExample(old.inputs.donors["id_donor"].iloc[donor], describe_donor(old, donor), movers)

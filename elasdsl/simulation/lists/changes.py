"""What a reform does to match lists: the same donors' lists under both policies, compared."""

from collections.abc import Callable, Iterator, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
from attrs import evolve, frozen

from elasdsl.analysis.diff.edits import Example, ListChanges, Movement, Mover, Placement
from elasdsl.compiler.program import quietly
from elasdsl.language.policy import INDIVIDUAL_OFFER, Policy
from elasdsl.language.resolve.geography import NONE
from elasdsl.simulation.inputs import load_registry
from elasdsl.simulation.lists.descriptions import describe_candidate, describe_donor
from elasdsl.simulation.lists.matching import MatchLists
from elasdsl.simulation.settings import Settings
from elasdsl.simulation.simulator import run_once

TOP = 5  # offers
_GROUPED = ("country", "exception_kind", "status", "blood_group", "sex", "age", "lab_meld")
_AGE_BAND, _MELD_BAND = 20, 10


def match_lists(
    before: Policy, after: Policy, settings: Settings, announce: Callable[[], None] = quietly
) -> tuple[MatchLists, MatchLists]:
    """Both without those whom a run of `before` has transplanted, who would soon crowd the top of a list."""
    registry = load_registry(settings, before, after)
    gone = run_once(before, evolve(settings, relisting="recorded"), registry, announce).transplants()
    old, new = (MatchLists(policy, settings, registry, announce, gone) for policy in (before, after))
    return old, new


def list_changes(old: MatchLists, new: MatchLists, most: int) -> ListChanges:
    """Compare the lists of at most `most` donors, spread evenly over the study."""
    total = len(old.inputs.donors)
    count = min(most, total)
    donors = ((2 * np.arange(count) + 1) * total // (2 * count)).tolist()
    first = top = changed = 0
    places: list[dict[str, Any]] = []
    best: tuple[tuple[int, ...], int, list[str]] | None = None
    for donor in donors:
        a, b = _List.of(old.of(donor)), _List.of(new.of(donor))
        first += a.offers[:1] != b.offers[:1]
        top += a.offers[:TOP] != b.offers[:TOP]
        places.append(_places(a, b))
        if a.offers != b.offers or a.order.tolist() != b.order.tolist():
            changed += 1
            merit, movers = _telling(a, b)
            best = min(filter(None, (best, (merit, donor, movers))))
    example = _example(old, new, best[1], best[2]) if best else None
    movements, synthetic = tuple(_movements(places)), old.inputs.registry.synthetic
    return ListChanges(synthetic, total, count, TOP, first, top, changed, movements, example)


@frozen(eq=False)
class _List:
    frame: pd.DataFrame
    offers: list[int]  # a hash of each one's kind and members
    order: "pd.Index[str]"  # the candidates, each where they first stand
    rows: Any  # of the frame, in that order
    leaders: Any  # the place in `order` of each top offer's best member

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "_List":
        ids, kinds = frame["registration_id"].to_numpy(), frame["offered_to"].to_numpy()
        starts = np.flatnonzero(np.diff(frame["offer"].to_numpy(), prepend=0))
        members = np.fromiter(map(hash, zip(ids, kinds, strict=True)), np.int64, len(ids))
        rows = np.flatnonzero(~pd.Index(ids).duplicated())
        order: pd.Index[Any] = pd.Index(ids[rows])
        offers = np.add.reduceat(members, starts).tolist()
        return cls(frame, offers, order, rows, order.get_indexer(pd.Index(ids[starts[:TOP]])))

    def column(self, name: str) -> Any:
        return self.frame[name].to_numpy()[self.rows]

    def row(self, registration_id: str) -> "pd.Series[Any] | None":
        rows = self.rows[self.order == registration_id]
        return self.frame.iloc[rows[0]] if len(rows) else None


def _places(a: _List, b: _List) -> dict[str, Any]:
    """A row for each candidate on either list, described as under the first policy if listed there."""
    in_b, added = b.order.get_indexer(a.order), ~b.order.isin(a.order)
    after = np.concatenate([in_b, np.flatnonzero(added)])
    before = np.concatenate([np.arange(len(in_b)), np.full(added.sum(), -1)])
    columns = {name: np.concatenate([a.column(name), b.column(name)[added]]) for name in _GROUPED}
    for when, list_, place in (("before", a, before), ("after", b, after)):
        columns[f"listed_{when}"] = place >= 0
        columns[f"top_{when}"] = np.bincount(list_.leaders, minlength=len(list_.order) + 1)[place]
    return columns | {"rise": np.where((before >= 0) & (after >= 0), before - after, np.nan)}


def _movements(places: Sequence[dict[str, Any]]) -> Iterator[Movement]:
    frame = pd.DataFrame({name: np.concatenate([each[name] for each in places]) for name in places[0]})
    holds = np.where(frame["exception_kind"] == NONE, "no SE or NSE", "SE or NSE")
    groupings: dict[str, list[Any]] = {
        "country": [frame["country"]],
        "country and exception": [frame["country"], holds],
        "exception": [frame["exception_kind"]],
        "status": [frame["status"]],
        "blood group": [frame["blood_group"]],
        "sex": [frame["sex"]],
        "age": [_bands(frame["age"], _AGE_BAND)],
        "lab-MELD": [_bands(frame["lab_meld"] + 0.5, _MELD_BAND)],
    }
    counts = ["listed_before", "listed_after", "top_before", "top_after"]
    for by, keys in groupings.items():
        groups = frame.groupby(keys, observed=True).agg({"rise": "mean"} | dict.fromkeys(counts, "sum"))
        for group, rise, *numbers in groups.itertuples():
            name = ", ".join(group) if isinstance(group, tuple) else group
            yield Movement(by, name, None if np.isnan(rise) else round(rise, 3), *map(int, numbers))


def _bands(values: "pd.Series[float]", width: int) -> "pd.Series[Any]":
    starts: pd.Series[Any] = (values // width * width).astype("category")
    return starts.cat.rename_categories(lambda start: f"{start:.0f} to {start + width - 1:.0f}")


def _telling(a: _List, b: _List) -> tuple[tuple[int, ...], list[str]]:
    """Who best shows how two lists differ, and how well: the lower the better.

    That is a flipped pair, as high as can be; and outside a centre offer, where others decide the place.
    """
    old, new = a.order[a.order.isin(b.order)], b.order[b.order.isin(a.order)]
    if len(flips := np.flatnonzero(old != new)):
        pair = [old[flips[0]], new[flips[0]]]
        kinds = [kind for one in (a, b) for kind in one.column("offered_to")[one.order.isin(pair)]]
        return (0, sum(kind != INDIVIDUAL_OFFER for kind in kinds), int(flips[0])), pair
    if len(on_one := a.order.symmetric_difference(b.order, sort=False)):
        return (1,), [on_one[0]]
    # The same people in the same order, so they are gathered into other offers.
    rows = [list(one.frame[["registration_id", "offered_to", "offer"]].itertuples(False)) for one in (a, b)]
    return (2,), [next(x or y for x, y in zip_longest(*rows) if x != y)[0]]


def _example(old: MatchLists, new: MatchLists, donor: int, registrations: Sequence[str]) -> Example:
    a, b = _List.of(old.of(donor)), _List.of(new.of(donor))
    movers = []
    for registration_id in registrations:
        rows = [a.row(registration_id), b.row(registration_id)]
        who = next(row for row in rows if row is not None)
        movers.append(Mover(registration_id, describe_candidate(who), *map(_placement, rows)))
    return Example(old.inputs.donors["id_donor"].iloc[donor], describe_donor(old, donor), tuple(movers))


def _placement(row: "pd.Series[Any] | None") -> Placement | None:
    if row is None:
        return None
    score, days = (float(row[name]) if np.isfinite(row[name]) else None for name in ("score", "waiting_days"))
    return Placement(int(row["offer"]), row["offered_to"], row["tier"], row["layer"], score, days)

"""The changes in the match lists are told in a few sentences and small tables."""

from collections.abc import Iterator, Mapping
from itertools import zip_longest
from math import sqrt

from elasdsl.analysis.diff.edits import Diff, DonorLists, GroupMovement, ListChanges, ListMove, ListOffer
from elasdsl.analysis.diff.view.sections import DiffChapter, DiffSection
from elasdsl.analysis.tables import Grid, figure

_GROUPS_PER_DIRECTION = 4


def list_chapters(diff: Diff) -> Iterator[DiffChapter]:
    """Yield a chapter for the match lists of many donors, and one for each donor whose lists are shown."""
    if diff.lists:
        yield DiffChapter(
            "Match lists", (DiffSection(notes=_list_notes(diff.lists), grids=_list_grids(diff.lists)),)
        )
    for lists in diff.donor_lists:
        yield DiffChapter(f"The match lists of donor {lists.donor_id}", tuple(_donor_sections(lists)))


def _list_notes(lists: ListChanges) -> tuple[str, ...]:
    """Return sentences that say which lists were compared, and say so if none of them changes."""
    is_sample = lists.lists < lists.donors
    cohort = " in the synthetic cohort" if lists.synthetic else ""
    if is_sample:
        donors = f"{lists.lists:,} of the {lists.donors:,} donors{cohort}, spread evenly over time"
    else:
        donors = f"all {lists.donors:,} donors{cohort}"
    scope = (
        f"These are the lists of {donors}. Both policies rank the same candidates: "
        "those who are still waiting in one run of the first policy. For outcomes, use the command compare."
    )
    if lists.changed:
        return (scope,)
    unchanged = "The order does not change: each of these lists has the same offers, in the same places."
    if is_sample:
        unchanged += " The change may affect nobody in these data. To try more donors, use --donors."
    return scope, unchanged


def _list_grids(lists: ListChanges) -> tuple[Grid, ...]:
    """Return tables of how many lists change, and which groups move most."""
    if lists.example is None:
        return ()
    grids = (_shares_grid(lists), _groups_grid(lists))
    return tuple(grid for grid in grids if grid.rows)


def _shares_grid(lists: ListChanges) -> Grid:
    counts = {
        "the first offer": lists.first_changed,
        f"the top {lists.top} offers": lists.top_changed,
        "any place": lists.changed,
    }
    rows = tuple((label, f"{count:,}", _percentage(count / lists.lists)) for label, count in counts.items())
    return Grid(("lists with a change in", "number", "share"), rows)


def _percentage(share: float) -> str:
    return "<0.1%" if 0 < share < 0.0005 else f"{share:.1%}"


def _groups_grid(lists: ListChanges) -> Grid:
    # If two groups have the same figures, they are taken for the same people, and only the first is shown.
    by_figures = {
        (group.rise, group.listed_before, group.listed_after): group for group in reversed(lists.movements)
    }
    groups = by_figures.values()
    # The square roots make a small group move further before it is shown.
    rises = {group: (group.rise or 0) * sqrt(group.listed_after) for group in groups}
    growth = {
        group: (group.listed_after - group.listed_before) / sqrt(group.listed_after + group.listed_before)
        for group in groups
    }

    def furthest_first(chosen: list[GroupMovement]) -> list[GroupMovement]:
        return sorted(chosen, key=lambda group: -abs(group.rise or 0))

    by_direction = {
        "up": furthest_first(_most_extreme(rises, sign=1)),
        "down": furthest_first(_most_extreme(rises, sign=-1)),
        "listed more": _most_extreme(growth, sign=1),
        "listed less": _most_extreme(growth, sign=-1),
    }
    directions: dict[GroupMovement, str] = {}
    for direction, chosen in by_direction.items():
        for group in chosen:
            directions.setdefault(group, direction)
    header: tuple[str, ...] = ("", "group", "places", f"top {lists.top} offers", "listed")
    rows = [(direction, *_group_cells(group)) for group, direction in directions.items()]
    if not any(growth.values()):
        header, rows = header[:-1], [row[:-1] for row in rows]
    note = (
        "Places are the mean gain anywhere on a list, so a group can go down and still gain at the top, "
        "or the reverse. Counts are totals over all these lists."
    )
    return Grid(header, tuple(rows), words=2, title="The groups that move most", note=note, merged=1)


def _most_extreme(scores: Mapping[GroupMovement, float], sign: int) -> list[GroupMovement]:
    """Return the few groups whose scores lie furthest from zero, on the side that the sign gives."""
    on_that_side = [group for group, score in scores.items() if sign * score > 0]
    return sorted(on_that_side, key=lambda group: -abs(scores[group]))[:_GROUPS_PER_DIRECTION]


def _group_cells(group: GroupMovement) -> tuple[str, ...]:
    return (
        group.group if group.by.startswith("country") else f"{group.by} {group.group}",
        "" if group.rise is None else f"{group.rise:+.2f}",
        _count_change(group.top_before, group.top_after),
        _count_change(group.listed_before, group.listed_after),
    )


def _count_change(before: int, after: int) -> str:
    return f"{before:,}" if before == after else f"{before:,} → {after:,}"


# The functions below show one donor's two lists.


def _donor_sections(lists: DonorLists) -> Iterator[DiffSection]:
    cohort = " The data are synthetic." if lists.synthetic else ""
    notes = [
        f"Donor {lists.donor_id}: {lists.donor}.{cohort}",
        "Candidates whom one run of the first policy has already transplanted are left out. "
        "The command match keeps them, and so gives other ranks.",
    ]
    if lists.same:
        notes.append("The order does not change: both lists have the same offers, in the same places.")
    header = (
        "rank",
        f"before ({lists.lengths[0]:,} offers)",
        "MELD",
        "",
        f"after ({lists.lengths[1]:,})",
        "MELD",
        "",
    )
    rows = tuple(
        (str((old or new).rank), *_offer_cells(old, is_before=True), *_offer_cells(new, is_before=False))
        for old, new in zip_longest(lists.before, lists.after)
    )
    note = "↑ rises and ↓ falls, to or from the rank given. A centre offer is for several candidates."
    yield DiffSection(notes=tuple(notes), grids=(Grid(header, rows, words=len(header), note=note),))
    yield from map(_move_section, lists.moves)


def _offer_cells(offer: ListOffer | None, is_before: bool) -> tuple[str, str, str]:
    if offer is None:
        return "", "", ""
    who = (
        f"centre {offer.center} ({offer.members})"
        if offer.members
        else f"{offer.registration_id} {offer.country}"
    )
    if offer.other_rank is None:
        move = "leaves" if is_before else "joins"
    elif offer.other_rank == offer.rank:
        move = ""
    elif is_before:
        move = f"{'↑' if offer.other_rank < offer.rank else '↓'} to {offer.other_rank}"
    else:
        move = f"{'↑' if offer.rank < offer.other_rank else '↓'} from {offer.other_rank}"
    return who, offer.urgency or figure(offer.score and round(offer.score, 1)), move


def _move_section(move: ListMove) -> DiffSection:
    candidate = move.candidate
    before, after = candidate.before, candidate.after
    if before and after:
        direction = "rises" if after.offer < before.offer else "falls"
        change = f"{direction} from rank {before.offer} to {after.offer}"
    elif after:
        change = f"joins the list at rank {after.offer}"
    else:
        change = "leaves the list"
    return DiffSection(
        f"{candidate.registration_id} {change}", notes=(f"{candidate.description}. {move.reason}",)
    )

"""The changes in the match lists are told in a few sentences and small tables."""

from collections.abc import Mapping
from math import sqrt

from elasdsl.analysis.diff.edits import GroupMovement, ListChanges, ListExample, ListPosition
from elasdsl.analysis.tables import Grid, figure
from elasdsl.language.resolve.ranking import INDIVIDUAL_OFFER

_GROUPS_PER_DIRECTION = 4


def list_notes(lists: ListChanges) -> tuple[str, ...]:
    """Return sentences that say which lists were compared, and say so if none of them changes."""
    is_sample = lists.lists < lists.donors
    cohort = " in the synthetic cohort" if lists.synthetic else ""
    if is_sample:
        donors = f"{lists.lists:,} of the {lists.donors:,} donors{cohort}, spread evenly over time"
    else:
        donors = f"all {lists.donors:,} donors{cohort}"
    scope = (
        f"These are the lists of {donors}. Both policies rank the same candidates: "
        "those who are still waiting in one run of the first policy. For outcomes, use `compare`."
    )
    if lists.changed:
        return (scope,)
    unchanged = "Nothing changes: each of these lists has the same offers, in the same order."
    if is_sample:
        unchanged += " The change may affect nobody in these data. To try more donors, use --donors."
    return scope, unchanged


def list_grids(lists: ListChanges) -> tuple[Grid, ...]:
    """Return tables of how many lists change, which groups move most, and one example."""
    if lists.example is None:
        return ()
    grids = (_shares_grid(lists), _groups_grid(lists), _example_grid(lists.example))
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
    note = "Places are the mean gain on a list. Counts are totals over all these lists."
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


def _example_grid(example: ListExample) -> Grid:
    movers = example.movers
    title = "Two candidates who change order" if len(movers) > 1 else "One change"
    people = [
        f"donor {example.donor_id}: {example.donor}",
        *(f"{mover.registration_id}: {mover.description}" for mover in movers),
    ]
    rows = [
        *(("before", mover.registration_id, *_position_cells(mover.before)) for mover in movers),
        *(("after", mover.registration_id, *_position_cells(mover.after)) for mover in reversed(movers)),
    ]
    header = ("", "registration", "tier", "layer", "offer", "score", "days")
    return Grid(header, tuple(rows), words=4, title=title, note="\n".join(people), merged=1)


def _position_cells(position: ListPosition | None) -> tuple[str, ...]:
    if position is None:
        return ("not listed", "", "", "", "")
    offer = str(position.offer) if position.offered_to == INDIVIDUAL_OFFER else f"{position.offer} (centre)"
    return (position.tier, position.layer, offer, figure(position.score), figure(position.waiting_days))

"""What a reform does to match lists, in words and small tables."""

from math import sqrt

from elasdsl.analysis.diff.edits import Example, ListChanges, Movement, Placement
from elasdsl.analysis.tables import Grid, figure
from elasdsl.language.policy import INDIVIDUAL_OFFER

_GROUPS_SHOWN = 4  # each way


def list_notes(lists: ListChanges) -> tuple[str, ...]:
    sampled = lists.lists < lists.donors
    which = f"{lists.lists:,} of the {lists.donors:,} donors" if sampled else f"all {lists.donors:,} donors"
    cohort = " in the synthetic cohort" if lists.synthetic else ""
    spread = ", spread evenly over time" if sampled else ""
    scope = (
        f"These are the lists of {which}{cohort}{spread}. Both policies rank the same candidates: "
        "those who are still waiting in one run of the first policy. For outcomes, use `compare`."
    )
    if lists.changed:
        return (scope,)
    caveat = (
        " The change may affect nobody in these data. To try more donors, use --donors." if sampled else ""
    )
    return scope, f"Nothing changes: each of these lists has the same offers, in the same order.{caveat}"


def list_grids(lists: ListChanges) -> tuple[Grid, ...]:
    if lists.example is None:
        return ()
    counts = {
        "the first offer": lists.first_changed,
        f"the top {lists.top} offers": lists.top_changed,
        "any place": lists.changed,
    }
    rows = tuple((what, f"{count:,}", _share(count / lists.lists)) for what, count in counts.items())
    shares = Grid(("lists with a change in", "number", "share"), rows)
    return tuple(grid for grid in (shares, _movers(lists), _example(lists.example)) if grid.rows)


def _share(share: float) -> str:
    return "<0.1%" if 0 < share < 0.0005 else f"{share:.1%}"


def _movers(lists: ListChanges) -> Grid:
    # Where one grouping has the same people as another, once is enough.
    distinct = {(m.rise, m.listed_before, m.listed_after): m for m in reversed(lists.movements)}
    # A small group must move further to be shown.
    rises = {m: (m.rise or 0) * sqrt(m.listed_after) for m in distinct.values()}
    joins = {m: (m.listed_after - m.listed_before) / sqrt(m.listed_after + m.listed_before) for m in rises}
    ways = {"up": (rises, 1), "down": (rises, -1), "listed more": (joins, 1), "listed less": (joins, -1)}
    shown: dict[Movement, str] = {}
    for way, (gains, sign) in ways.items():
        most = sorted(gains, key=gains.__getitem__, reverse=sign > 0)[:_GROUPS_SHOWN]
        most.sort(key=lambda m: -abs(m.rise or 0) if gains is rises else 0)
        shown |= {m: way for m in most if sign * gains[m] > 0 and m not in shown}
    header = ("", "group", "places", f"top {lists.top} offers", "listed")
    columns = len(header) - (not any(joins.values()))
    rows = tuple((way, *_movement(m))[:columns] for m, way in shown.items())
    title, note = (
        "The groups that move most",
        "Places are the mean gain on a list. Counts are totals over all these lists.",
    )
    return Grid(header[:columns], rows, words=2, title=title, note=note, merged=1)


def _movement(m: Movement) -> tuple[str, ...]:
    group = m.group if m.by.startswith("country") else f"{m.by} {m.group}"
    places = "" if m.rise is None else f"{m.rise:+.2f}"
    return group, places, _change(m.top_before, m.top_after), _change(m.listed_before, m.listed_after)


def _change(before: int, after: int) -> str:
    return f"{before:,}" if before == after else f"{before:,} → {after:,}"


def _example(example: Example) -> Grid:
    movers = example.movers
    title = "Two candidates who change order" if len(movers) > 1 else "One change"
    lines = [
        f"donor {example.donor_id}: {example.donor}",
        *(f"{m.registration_id}: {m.description}" for m in movers),
    ]
    rows = [
        *(("before", mover.registration_id, *_placement(mover.before)) for mover in movers),
        *(("after", mover.registration_id, *_placement(mover.after)) for mover in reversed(movers)),
    ]
    header = ("", "registration", "tier", "layer", "offer", "score", "days")
    return Grid(header, tuple(rows), words=4, title=title, note="\n".join(lines), merged=1)


def _placement(placement: Placement | None) -> tuple[str, ...]:
    if placement is None:
        return ("not listed", "", "", "", "")
    offer = (
        str(placement.offer) if placement.offered_to == INDIVIDUAL_OFFER else f"{placement.offer} (centre)"
    )
    return (placement.tier, placement.layer, offer, figure(placement.score), figure(placement.waiting_days))

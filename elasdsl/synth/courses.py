"""The course of each candidate if never transplanted: from visit to visit, until death or removal.

All who are still listed take one step together. A step starts with fresh lab values, which set the rates
of everything that can end it: a crisis, a change of status, death, removal, or else the next renewal.
"""

from typing import Any

import numpy as np
from attrs import define, evolve, fields, frozen
from numpy.random import Generator
from numpy.typing import NDArray

from elasdsl.registry.layout import URGENCIES
from elasdsl.synth.candidates import Candidates
from elasdsl.synth.figures import YEAR, Figures, Floats, Rows, from_spread, with_chance
from elasdsl.synth.labs import Laboratory, Visit
from elasdsl.synth.updates import TICK, Updates

REASONS = ("Other", "Recovered", "Unfit", "HCC or cancer")
_T, _HU, _NT, _D, _R = map(URGENCIES.index, ("T", "HU", "NT", "D", "R"))
# What can end a step. The removals follow, in the order of REASONS.
_RENEWAL, _CRISIS, _SWITCH, _DEATH, _REMOVAL = range(5)


@define
class _Listed:
    """The state of those who are still on the list."""

    who: Rows
    day: Floats  # since listing
    lasting: Floats
    crisis: Floats
    status: Rows

    def only(self, rows: NDArray[np.bool_]) -> "_Listed":
        return evolve(self, **{part.name: getattr(self, part.name)[rows] for part in fields(_Listed)})


@frozen
class _Traits:
    """What does not change about each candidate."""

    start: Floats  # days from listing to the cohort's start, or 0: nobody falls ill or leaves before it
    worsens: Floats
    crises: Floats
    pauses: Floats
    removals: Floats  # a row per reason


def draw_courses(rng: Generator, candidates: Candidates, laboratory: Laboratory, updates: Updates) -> Floats:
    """Add everyone's LAB, DM and URG rows to `updates`. Returns the days from listing to each exit."""
    figures = candidates.figures
    traits, listed = _traits(candidates), _at_listing(rng, candidates)
    updates.add("URG", listed.who, listed.day + TICK / 2, urgency=listed.status)
    exits = np.zeros(len(candidates))
    while len(listed.who):
        severity = np.clip(listed.lasting + listed.crisis, *figures["course"]["severity_range"])
        visit = laboratory.visit(rng, listed.who, severity)
        updates.add("LAB", listed.who, listed.day, **visit.reported)
        due, renewal = _renewal(rng, figures["recertification"], listed, visit)
        waits = np.vstack([renewal, _waits(rng, figures["course"], traits, listed, visit)])
        event, gap = waits.argmin(axis=0), np.maximum(waits.min(axis=0), TICK)
        _record(updates, listed, event, gap, due)
        _advance(rng, figures["course"], traits, listed, event, gap)
        exits[listed.who] = listed.day
        listed = listed.only(event < _DEATH)
    return exits


def _traits(candidates: Candidates) -> _Traits:
    removals = [
        [group["removals"][reason] for reason in REASONS] for group in candidates.figures["groups"].values()
    ]
    return _Traits(
        start=np.maximum(-candidates.listed, 0),
        worsens=candidates.of_group("worsens"),
        crises=candidates.of_group("crises"),
        pauses=candidates.of_country("pauses"),
        removals=np.array(removals)[candidates.group].T,
    )


def _at_listing(rng: Generator, candidates: Candidates) -> _Listed:
    count, new = len(candidates), candidates.listed >= 0
    lasting = candidates.from_group_spread(rng, "severity")
    lasting = np.where(
        new,
        lasting + candidates.of_country("sicker_by"),
        lasting * candidates.figures["standing_list"]["severity"],
    )
    in_crisis = new & with_chance(rng, candidates.of_group("crisis"), count)
    crisis = in_crisis * candidates.from_group_spread(rng, "crisis_points")
    urgent = new & with_chance(rng, candidates.of_group("high_urgency"), count)
    inactive = with_chance(rng, candidates.of_country("inactive"), count)
    status = np.select([urgent, inactive], [_HU, _NT], _T)
    return _Listed(np.arange(count), np.zeros(count), lasting, crisis, status)


def _renewal(rng: Generator, figures: Figures, listed: _Listed, visit: Visit) -> tuple[Floats, Floats]:
    """The days within which the lab values must be renewed, and those after which they are."""
    count = len(listed.who)
    band = np.searchsorted(figures["from_lab_meld"], visit.reported["variable_value"], "right") - 1
    due = np.array(figures["days"], float)[band]
    lapses = np.where(listed.status == _NT, figures["lapses"]["inactive"], figures["lapses"]["active"])
    late, in_time = (from_spread(rng, figures[name], count) for name in ("lapsed_after", "renewed_after"))
    return due, due * np.where(rng.random(count) < lapses, late, in_time)


def _waits(rng: Generator, figures: Figures, traits: _Traits, listed: _Listed, visit: Visit) -> Floats:
    """The days until each event but the renewal would happen, a row for each."""

    def at_meld(values: list[float]) -> Floats:
        return np.exp(np.interp(visit.meld, figures["lab_meld"], np.log(values)))

    who, urgent = listed.who, listed.status == _HU
    death = at_meld(figures["death"]) * np.exp(figures["death_per_sodium"] * visit.sodium_deficit)
    by_meld = figures["removals"]
    rates = [
        at_meld(figures["crisis"]) * traits.crises[who],
        np.where(listed.status == _NT, figures["resumes"], traits.pauses[who]),
        death * np.where(urgent, figures["high_urgency_death"], 1),
        *(
            rate * at_meld(by_meld[reason]) if reason in by_meld else rate
            for reason, rate in zip(REASONS, traits.removals[:, who], strict=True)
        ),
    ]
    with np.errstate(divide="ignore"):
        waits: Floats = rng.exponential(YEAR, (len(rates), len(who))) / np.array(rates)
    crisis, switch, *exits = waits  # views
    to_start = traits.start[who] - listed.day
    for wait in (crisis, *exits):
        wait += np.maximum(to_start, 0) + TICK
    switch[urgent] = figures["high_urgency_days"] - listed.day[urgent]
    other = exits[1 + REASONS.index("Other")]
    np.minimum(other, to_start + figures["longest_wait"] * YEAR, out=other)
    return waits


def _record(updates: Updates, listed: _Listed, event: Rows, gap: Floats, due: Floats) -> None:
    """What the registry learns up to the end of this step."""

    def add(kind: str, rows: NDArray[np.bool_], after: Floats, **columns: Any) -> None:
        updates.add(kind, listed.who[rows], listed.day[rows] + after[rows], **columns)

    lapsed = gap > due + TICK
    add("DM", lapsed, due, variable_status=1)
    add("DM", lapsed & (event < _DEATH), gap, variable_status=0)
    switches, removed = event == _SWITCH, event >= _REMOVAL
    add("URG", switches, gap, urgency=_switched(listed.status[switches]))
    add("URG", event == _DEATH, gap, urgency=_D)
    add("URG", removed, gap, urgency=_R, removal_reason=event[removed] - _REMOVAL)


def _switched(status: Rows) -> Rows:
    return np.where(status == _T, _NT, _T)


def _advance(
    rng: Generator, figures: Figures, traits: _Traits, listed: _Listed, event: Rows, gap: Floats
) -> None:
    count = len(listed.who)
    listed.day = listed.day + gap
    years = np.clip(listed.day - traits.start[listed.who], 0, gap) / YEAR
    change = rng.normal(traits.worsens[listed.who] * years, figures["wander"] * np.sqrt(years))
    points = (event == _CRISIS) * from_spread(rng, figures["crisis_points"], count)
    scar = points * figures["crisis_scar"]
    listed.lasting = np.clip(listed.lasting + change + scar, *figures["severity_range"])
    listed.crisis = listed.crisis * 0.5 ** (gap / figures["crisis_half_life"]) + points - scar
    listed.status = np.where(event == _SWITCH, _switched(listed.status), listed.status)

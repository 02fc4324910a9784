"""The course of each candidate if never transplanted, from the listing until death or removal.

All who are still listed take one step together. A step starts with fresh lab values, which set the rates
of everything that can end it: a crisis, a change of status, death, removal, or else the next renewal.
"""

from typing import Any

import numpy as np
from attrs import define, fields, frozen
from numpy.random import Generator

from elas_engine.interface import Floats, Ints
from elasdsl.registry.layout import URGENCIES
from elasdsl.registry.window import Mask
from elasdsl.synth.candidates import Candidates
from elasdsl.synth.figures import DAYS_A_YEAR, Figures, from_spread, with_chance
from elasdsl.synth.labs import LabResults, LabTraits
from elasdsl.synth.updates import LEAST_GAP, REMOVAL_REASONS, UpdateBatches

_T, _HU, _NT, _D, _R = map(URGENCIES.index, ("T", "HU", "NT", "D", "R"))
# These events can end a step. From _REMOVAL on, there is one for each of the REMOVAL_REASONS.
_RENEWAL, _CRISIS, _SWITCH, _DEATH, _REMOVAL = range(5)


@define
class _Waiting:
    """The state of those who are still on the list. Their severity is the sum of two parts."""

    registration: Ints
    day: Floats  # This counts from the listing.
    lasting_severity: Floats
    crisis_severity: Floats
    status: Ints

    def only(self, rows: Mask) -> "_Waiting":
        return _Waiting(**{part.name: getattr(self, part.name)[rows] for part in fields(_Waiting)})


@frozen
class _CourseTraits:
    """What does not change about each candidate. A rate is a number of events a year."""

    days_to_start: Floats  # On the standing list, nobody worsens or leaves before the cohort's start.
    points_a_year: Floats
    crisis_factor: Floats
    death_factor: Floats
    pause_rate: Floats
    removal_rates: Floats  # It has a row for each of the REMOVAL_REASONS.


@frozen
class _CourseStep:
    """How the present step ends, for each of those who wait."""

    event: Ints
    days: Floats
    labs_valid_for: Floats  # The score is marked down if the step takes more days than this.


def draw_courses(
    rng: Generator, candidates: Candidates, age: Floats, labs: LabTraits, updates: UpdateBatches
) -> Floats:
    """Add everyone's LAB, DM and URG rows to `updates`, and return the days from listing to each exit."""
    figures = candidates.figures["course"]
    traits = _traits(candidates, age)
    waiting = _draw_listing_state(rng, candidates)
    updates.add("URG", waiting.registration, waiting.day + LEAST_GAP / 2, urgency=waiting.status)
    exit_day = np.zeros(len(candidates))
    while len(waiting.registration):
        severity = np.clip(waiting.lasting_severity + waiting.crisis_severity, *figures["severity_range"])
        results = labs.draw_results(rng, waiting.registration, severity)
        updates.add("LAB", waiting.registration, waiting.day, **results.reported)
        valid_for, renewal = _draw_renewal(rng, candidates.figures["recertification"], waiting, results)
        waits = np.vstack([renewal, _draw_waits(rng, figures, traits, waiting, results)])
        step = _CourseStep(waits.argmin(axis=0), np.maximum(waits.min(axis=0), LEAST_GAP), valid_for)
        _record(updates, waiting, step)
        _advance(rng, figures, traits, waiting, step)
        exit_day[waiting.registration] = waiting.day
        waiting = waiting.only(step.event < _DEATH)
    return exit_day


def _traits(candidates: Candidates, age: Floats) -> _CourseTraits:
    groups = candidates.figures["groups"].values()
    removal_rates = [[group["removals"].get(reason, 0) for reason in REMOVAL_REASONS] for group in groups]
    child = age < candidates.figures["candidates"]["child_under"]
    return _CourseTraits(
        days_to_start=np.maximum(-candidates.listed, 0),
        points_a_year=candidates.of_group("worsens"),
        crisis_factor=candidates.of_group("crises"),
        death_factor=np.where(child, candidates.figures["course"]["child_death"], 1),
        pause_rate=candidates.of_country("pauses"),
        removal_rates=np.array(removal_rates)[candidates.group].T,
    )


def _draw_listing_state(rng: Generator, candidates: Candidates) -> _Waiting:
    count = len(candidates)
    new = candidates.listed >= 0
    severity = candidates.from_group_spread(rng, "severity")
    lasting = np.where(
        new,
        severity + candidates.of_country("sicker_by"),
        severity * candidates.figures["standing_list"]["severity"],
    )
    in_crisis = new & with_chance(rng, candidates.of_group("crisis"), count)
    crisis = in_crisis * candidates.from_group_spread(rng, "crisis_points")
    urgent = new & with_chance(rng, candidates.of_group("high_urgency"), count)
    inactive = with_chance(rng, candidates.of_country("inactive"), count)
    return _Waiting(
        registration=np.arange(count),
        day=np.zeros(count),
        lasting_severity=lasting,
        crisis_severity=crisis,
        status=np.select([urgent, inactive], [_HU, _NT], _T),
    )


def _draw_renewal(
    rng: Generator, figures: Figures, waiting: _Waiting, results: LabResults
) -> tuple[Floats, Floats]:
    """Return the days within which the lab values must be renewed, and the days after which they are."""
    count = len(waiting.registration)
    band = np.searchsorted(figures["from_lab_meld"], results.reported["variable_value"], "right") - 1
    valid_for = np.array(figures["days"], float)[band]
    chance_late = np.where(waiting.status == _NT, figures["lapses"]["inactive"], figures["lapses"]["active"])
    late = from_spread(rng, figures["lapsed_after"], count)
    in_time = from_spread(rng, figures["renewed_after"], count)
    return valid_for, valid_for * np.where(rng.random(count) < chance_late, late, in_time)


def _draw_waits(
    rng: Generator, figures: Figures, traits: _CourseTraits, waiting: _Waiting, results: LabResults
) -> Floats:
    """Return the days until each event but the renewal would happen, with a row for each event."""

    def at_meld(values: list[float]) -> Floats:
        return np.exp(np.interp(results.meld, figures["lab_meld"], np.log(values)))

    registration, urgent = waiting.registration, waiting.status == _HU
    death_rate = at_meld(figures["death"]) * np.exp(figures["death_per_sodium"] * results.sodium_deficit)
    rates = [
        at_meld(figures["crisis"]) * traits.crisis_factor[registration],
        np.where(waiting.status == _NT, figures["resumes"], traits.pause_rate[registration]),
        death_rate * traits.death_factor[registration] * np.where(urgent, figures["high_urgency_death"], 1),
    ]
    for reason, rate in zip(REMOVAL_REASONS, traits.removal_rates[:, registration], strict=True):
        factors = figures["removals"].get(reason)
        rates.append(rate * at_meld(factors) if factors else rate)
    with np.errstate(divide="ignore"):
        waits: Floats = rng.exponential(DAYS_A_YEAR, (len(rates), len(registration))) / np.array(rates)

    # These are views of the rows, so the changes below are made in `waits`.
    crisis, switch, death, *removals = waits
    to_start = traits.days_to_start[registration] - waiting.day
    for wait in (crisis, death, *removals):
        wait += np.maximum(to_start, 0) + LEAST_GAP
    switch[urgent] = figures["high_urgency_days"] - waiting.day[urgent]
    other = removals[REMOVAL_REASONS.index("Other")]
    np.minimum(other, to_start + figures["longest_wait"] * DAYS_A_YEAR, out=other)
    return waits


def _record(updates: UpdateBatches, waiting: _Waiting, step: _CourseStep) -> None:
    """Add the DM and URG rows that the registry gets up to the end of this step."""

    def add(type_status: str, rows: Mask, after: Floats, **columns: Any) -> None:
        updates.add(type_status, waiting.registration[rows], waiting.day[rows] + after[rows], **columns)

    lapsed = step.days > step.labs_valid_for + LEAST_GAP
    add("DM", lapsed, step.labs_valid_for, variable_status=1)
    add("DM", lapsed & (step.event < _DEATH), step.days, variable_status=0)
    switches, removed = step.event == _SWITCH, step.event >= _REMOVAL
    add("URG", switches, step.days, urgency=_switched(waiting.status[switches]))
    add("URG", step.event == _DEATH, step.days, urgency=_D)
    add("URG", removed, step.days, urgency=_R, removal_reason=step.event[removed] - _REMOVAL)


def _switched(status: Ints) -> Ints:
    """Return the next status: the transplantable become inactive, and all others become transplantable."""
    return np.where(status == _T, _NT, _T)


def _advance(
    rng: Generator, figures: Figures, traits: _CourseTraits, waiting: _Waiting, step: _CourseStep
) -> None:
    """Move `waiting` on to the end of the step. The lasting severity drifts, and crises come and fade."""
    waiting.day = waiting.day + step.days
    years = np.clip(waiting.day - traits.days_to_start[waiting.registration], 0, step.days) / DAYS_A_YEAR
    drift = rng.normal(traits.points_a_year[waiting.registration] * years, figures["wander"] * np.sqrt(years))
    new_crisis = (step.event == _CRISIS) * from_spread(rng, figures["crisis_points"], len(step.event))
    scar = new_crisis * figures["crisis_scar"]  # This part of a crisis never fades.
    waiting.lasting_severity = np.clip(waiting.lasting_severity + drift + scar, *figures["severity_range"])
    faded = waiting.crisis_severity * 0.5 ** (step.days / figures["crisis_half_life"])
    waiting.crisis_severity = faded + new_crisis - scar
    waiting.status = np.where(step.event == _SWITCH, _switched(waiting.status), waiting.status)

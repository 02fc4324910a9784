"""Exceptions as a registry records them: a row for the grant, and another at each rise."""

import numpy as np
from numpy.random import Generator

from elas_engine.interface import Floats, Ints
from elasdsl.language.resolve.exception_rules import ExceptionRule, Exceptions
from elasdsl.synth.candidates import Candidates
from elasdsl.synth.figures import DAYS_A_YEAR, Figures, from_spread, stratified_uniform
from elasdsl.synth.updates import LEAST_GAP, UpdateBatches


def draw_grants(
    rng: Generator, candidates: Candidates, age: Floats, exit_day: Floats, updates: UpdateBatches
) -> None:
    """Add the SE, NSE and PED rows to `updates`. `age` is at listing, and `exit_day` counts from then."""
    figures, count = candidates.figures, len(candidates)

    def grant(rule: Figures, chosen: Ints, day: Floats) -> None:
        """Add a rule's rows for those of the chosen whose country has it, while they can hold it."""
        id_by_country = np.array([rule["ids"].get(name, np.nan) for name in figures["countries"]])
        ids = id_by_country[candidates.country[chosen]]
        too_old = (rule.get("until_age", np.inf) - age[chosen]) * DAYS_A_YEAR
        until = np.minimum(exit_day[chosen], too_old) - LEAST_GAP
        for after, equivalent in _rises(rule):
            holds = ~np.isnan(ids) & (day[chosen] + after < until)
            columns = {"variable_status": 1, "variable_detail": ids[holds], "variable_value": equivalent}
            updates.add(rule["type"], chosen[holds], day[chosen[holds]] + after, **columns)

    held_at_start = from_spread(rng, figures["standing_list"]["exception_held"], count)
    granted_after = from_spread(rng, figures["exceptions"]["granted_after"], count)
    day = np.where(candidates.listed < 0, np.maximum(-candidates.listed - held_at_start, 0), granted_after)
    # Each candidate has one draw, and each kind takes its own stretch of the draws. So nobody gets two.
    draw = stratified_uniform(rng, count)
    for kind, rules in figures["exceptions"]["kinds"].items():
        chance_by_group = np.array([group["exceptions"].get(kind, 0) for group in figures["groups"].values()])
        chance = chance_by_group[candidates.group] * candidates.of_country("exceptions")
        for rule in rules:
            grant(rule, np.flatnonzero((draw >= 0) & (draw < chance)), day)
        draw -= chance

    from_age = 0
    for rule in figures["exceptions"]["paediatric"]:
        grant(rule, np.flatnonzero((age >= from_age) & (age < rule["until_age"])), np.zeros(count))
        from_age = rule["until_age"]


def _rises(rule: Figures) -> list[tuple[float, float]]:
    """Return the days after the grant and the equivalent of each row. For a bonus the equivalent is NaN."""
    nameless = ExceptionRule(
        id=0,
        name="",
        title="",
        kind="",
        country="",
        start=rule.get("start", np.nan),
        step=rule.get("step", 0),
        every=rule.get("every", np.inf),
    )
    return list(Exceptions().schedule(nameless))

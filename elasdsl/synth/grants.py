"""Exceptions as a registry records them: the grant, and a repeat at each rise."""

import numpy as np
from numpy.random import Generator

from elasdsl.language.resolve.exception_rules import ExceptionRule, Exceptions
from elasdsl.synth.candidates import Candidates
from elasdsl.synth.figures import YEAR, Figures, Floats, Rows, evenly, from_spread
from elasdsl.synth.updates import TICK, Updates


def draw_grants(rng: Generator, candidates: Candidates, age: Floats, exits: Floats, updates: Updates) -> None:
    """Add the SE, NSE and PED rows to `updates`. `age` is at listing, and `exits` are days from it."""
    figures, count = candidates.figures, len(candidates)
    countries = figures["countries"]

    def grant(rule: Figures, who: Rows, day: Floats) -> None:
        ids = np.array([rule["ids"].get(name, np.nan) for name in countries])[candidates.country[who]]
        until = np.minimum(exits[who], (rule.get("until_age", np.inf) - age[who]) * YEAR) - TICK
        for after, equivalent in _rises(rule):
            rows = ~np.isnan(ids) & (day[who] + after < until)
            columns = {"variable_status": 1, "variable_detail": ids[rows], "variable_value": equivalent}
            updates.add(rule["type"], who[rows], day[who[rows]] + after, **columns)

    held = from_spread(rng, figures["standing_list"]["exception_held"], count)
    after = from_spread(rng, figures["exceptions"]["granted_after"], count)
    day = np.where(candidates.listed < 0, np.maximum(-candidates.listed - held, 0), after)
    # Each kind takes its stretch of one number line, so that nobody gets two.
    place, multiplier = evenly(rng, count), candidates.of_country("exceptions")
    for kind, rules in figures["exceptions"]["kinds"].items():
        chances = np.array([group["exceptions"].get(kind, 0) for group in figures["groups"].values()])
        chance = chances[candidates.group] * multiplier
        for rule in rules:
            grant(rule, np.flatnonzero((place >= 0) & (place < chance)), day)
        place -= chance

    younger = 0
    for rule in figures["exceptions"]["paediatric"]:
        grant(rule, np.flatnonzero((age >= younger) & (age < rule["until_age"])), np.zeros(count))
        younger = rule["until_age"]


def _rises(rule: Figures) -> list[tuple[float, float]]:
    """The days after the grant of each row, with its equivalent. A bonus has none."""
    given = {
        "start": rule.get("start", np.nan),
        "step": rule.get("step", 0),
        "every": rule.get("every", np.inf),
    }
    return list(Exceptions().schedule(ExceptionRule(0, "", "", "", "", **given)))

"""The whole cohort as a registry: candidates, their courses and exceptions, and donors."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from elasdsl.errors import ElasError, did_you_mean
from elasdsl.io.yaml_files import read_figures
from elasdsl.registry.read.reader import registry_from_frames
from elasdsl.registry.tables import Registry
from elasdsl.synth.candidates import draw_aco, draw_candidates, draw_profiles, draw_recipients
from elasdsl.synth.courses import draw_courses
from elasdsl.synth.donors import draw_donors, open_obligations
from elasdsl.synth.figures import DAYS_A_YEAR, Figures, random_stream
from elasdsl.synth.grants import draw_grants
from elasdsl.synth.labs import LabTraits
from elasdsl.synth.updates import UpdateBatches, spelt_out

# Each range gives the least and the most. Within them every table stays small enough to be read back.
_SEED_RANGE = (0, 2**63 - 1)
_YEARS_RANGE = (1, 50)
_SCALE_RANGE = (0.01, 15)
_SUPPLY_RANGE = (0, 10)
_MOST_YEARS_TIMES_SCALE = 60


def synthesize(
    seed: int = 1, years: int = 4, scale: float = 1.0, supply: Mapping[str, float] | None = None
) -> Registry:
    """Return a registry of made-up people, in which every history ends in a death or removal.

    `scale` multiplies the numbers of candidates and donors, and `supply` multiplies a country's donors again.
    """
    figures = read_figures("cohort")
    supply = supply or {}
    _check_arguments(figures, seed, years, scale, supply)
    days = (end_after(years) - figures["start"]).days
    donors = []
    for name, country in figures["countries"].items():
        expected = country["donors"] * days / (figures["years_counted"] * DAYS_A_YEAR)
        count = round(expected * scale * supply.get(name, 1))
        donors.append(draw_donors(random_stream(seed, "donors", name), figures, name, count, days))
    if not any(map(len, donors)):
        raise ElasError("That supply leaves no donors at all.", "Raise it for at least one country.")
    return registry_from_frames(
        donors=pd.concat(donors),
        obligations=open_obligations(figures),
        **_waiting_list(figures, seed, days, scale),
        extra=(),
        synthetic=True,
    )


def end_after(years: int) -> date:
    """Return the first day after a cohort of so many years."""
    start: date = read_figures("cohort")["start"]
    return start.replace(year=start.year + years)


def _check_arguments(
    figures: Figures, seed: int, years: int, scale: float, supply: Mapping[str, float]
) -> None:
    for name in supply:
        if name not in figures["countries"]:
            known = ", ".join(figures["countries"])
            hint = did_you_mean(name, figures["countries"]) or f"Its countries are {known}."
            raise ElasError(f"The synthetic cohort has no country `{name}`.", hint)
    ranges = [
        ("seed", seed, _SEED_RANGE),
        ("number of years", years, _YEARS_RANGE),
        ("scale", scale, _SCALE_RANGE),
    ]
    ranges += [(f"supply of {name}", factor, _SUPPLY_RANGE) for name, factor in supply.items()]
    for what, value, (least, most) in ranges:
        if not least <= value <= most:
            raise ElasError(f"The {what} cannot be {value}.", f"Give a number from {least} to {most}.")
    if years * scale > _MOST_YEARS_TIMES_SCALE:
        raise ElasError(
            f"{years} years at a scale of {scale:g} make too large a cohort.",
            f"Keep years times scale to {_MOST_YEARS_TIMES_SCALE} or less.",
        )


def _waiting_list(figures: Figures, seed: int, days: int, scale: float) -> dict[str, pd.DataFrame]:
    """Return the registrations and the four tables of their histories."""
    rng = random_stream(seed, "candidates")
    candidates = draw_candidates(rng, figures, days, scale)
    recipients = draw_recipients(rng, candidates)
    labs = LabTraits.draw(rng, figures["labs"], recipients)
    updates = UpdateBatches()
    age = recipients["age"].to_numpy()
    exit_day = draw_courses(random_stream(seed, "courses"), candidates, age, labs, updates)
    draw_grants(random_stream(seed, "grants"), candidates, age, exit_day, updates)
    diseases = {"registration": np.arange(len(candidates)), "disease_group": candidates.of_group("disease")}
    histories = {
        "statuses": updates.table(),
        "diseases": pd.DataFrame(diseases).assign(tstart=0.0),
        "profiles": draw_profiles(rng, candidates, recipients),
        "aco": draw_aco(rng, candidates, exit_day),
    }
    for table in histories.values():
        table["id_registration"] = spelt_out(table.pop("registration"), recipients["id_registration"])
    return histories | {"recipients": recipients.drop(columns="age").assign(time_to_dereg=exit_day.round(4))}

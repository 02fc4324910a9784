"""Put the cohort together: candidates, their courses and exceptions, and donors."""

from collections.abc import Iterable, Mapping
from datetime import date

import numpy as np
import pandas as pd

from elasdsl.errors import ElasError, did_you_mean
from elasdsl.io.yaml_files import read_figures
from elasdsl.registry.layout import UPDATE_TYPES, URGENCIES
from elasdsl.registry.read.reader import registry_from_frames
from elasdsl.registry.tables import Registry
from elasdsl.synth.candidates import draw_candidates, draw_combined, draw_profiles, draw_recipients
from elasdsl.synth.courses import REASONS, draw_courses
from elasdsl.synth.donors import draw_donors, open_obligations
from elasdsl.synth.figures import YEAR, Figures, stream
from elasdsl.synth.grants import draw_grants
from elasdsl.synth.labs import Laboratory
from elasdsl.synth.updates import Updates

SEED = (0, 2**63 - 1)
# Within these limits every table stays small enough to be read back.
YEARS = (1, 50)
SCALE = (0.01, 15)
SUPPLY = (0, 10)
MOST_YEARS_TIMES_SCALE = 60


def synthesize(
    seed: int = 1, years: int = 4, scale: float = 1.0, supply: Mapping[str, float] | None = None
) -> Registry:
    """A registry of made-up people, with histories that are complete: each ends in death or removal.

    `scale` multiplies the numbers of candidates and donors, and `supply` a country's donors besides.
    """
    figures, supply = read_figures("cohort"), supply or {}
    _check(figures, seed, years, scale, supply)
    days = (end_after(years, figures) - figures["start"]).days
    donors = []
    for name, country in figures["countries"].items():
        expected = country["donors"] * days / (figures["years_counted"] * YEAR)
        count = round(expected * scale * supply.get(name, 1))
        donors.append(draw_donors(stream(seed, "donors", name), figures, name, count, days))
    if not any(map(len, donors)):
        raise ElasError("That supply leaves no donors at all.", "Raise it for at least one country.")
    return registry_from_frames(
        donors=pd.concat(donors),
        obligations=open_obligations(figures),
        **_waiting_list(figures, seed, days, scale),
        date_order=None,
        extra=(),
        synthetic=True,
    )


def end_after(years: int, figures: Figures | None = None) -> date:
    """The first day after a cohort of so many years."""
    start: date = (figures or read_figures("cohort"))["start"]
    return start.replace(year=start.year + years)


def _check(figures: Figures, seed: int, years: int, scale: float, supply: Mapping[str, float]) -> None:
    for name in supply:
        if name not in figures["countries"]:
            known = ", ".join(figures["countries"])
            hint = did_you_mean(name, figures["countries"]) or f"Its countries are {known}."
            raise ElasError(f"The synthetic cohort has no country `{name}`.", hint)
    ranges = [("seed", seed, SEED), ("number of years", years, YEARS), ("scale", scale, SCALE)]
    ranges += [(f"supply of {name}", factor, SUPPLY) for name, factor in supply.items()]
    for what, value, (least, most) in ranges:
        if not least <= value <= most:
            raise ElasError(f"The {what} cannot be {value}.", f"Give a number from {least} to {most}.")
    if years * scale > MOST_YEARS_TIMES_SCALE:
        raise ElasError(
            f"{years} years at a scale of {scale:g} make too large a cohort.",
            f"Keep years times scale to {MOST_YEARS_TIMES_SCALE} or less.",
        )


def _waiting_list(figures: Figures, seed: int, days: int, scale: float) -> dict[str, pd.DataFrame]:
    """The registrations and the four tables of their histories."""
    rng = stream(seed, "candidates")
    candidates = draw_candidates(rng, figures, days, scale)
    recipients = draw_recipients(rng, candidates)
    updates, laboratory = Updates(), Laboratory.draw(rng, figures["labs"], recipients)
    exits = draw_courses(stream(seed, "courses"), candidates, laboratory, updates)
    draw_grants(stream(seed, "grants"), candidates, recipients["age"].to_numpy(), exits, updates)
    diseases = {"registration": np.arange(len(candidates)), "disease_group": candidates.of_group("disease")}
    histories = {
        "statuses": _in_words(updates.table()),
        "diseases": pd.DataFrame(diseases).assign(tstart=0.0),
        "profiles": draw_profiles(rng, candidates, recipients),
        "aco": draw_combined(rng, candidates, exits),
    }
    for table in histories.values():
        table["id_registration"] = _words(table.pop("registration"), recipients["id_registration"])
    return histories | {"recipients": recipients.drop(columns="age").assign(time_to_dereg=exits.round(4))}


def _in_words(statuses: pd.DataFrame) -> pd.DataFrame:
    """Spell out the codes. In the layout a URG row has its urgency where other rows have a number."""
    urgency = statuses.pop("urgency")
    codes, numbers = pd.factorize(statuses["variable_value"])
    values = urgency.add(len(numbers)).where(urgency.notna(), codes)
    statuses["variable_value"] = _words(values, [*(f"{number:g}" for number in numbers), *URGENCIES])
    statuses["type_status"] = _words(statuses["type_status"], UPDATE_TYPES)
    statuses["removal_reason"] = _words(statuses["removal_reason"], REASONS)
    return statuses


def _words(codes: "pd.Series[float]", words: Iterable[str]) -> "pd.Categorical[str]":
    return pd.Categorical.from_codes(np.asarray(codes.fillna(-1), np.intp), pd.Index(list(words)))

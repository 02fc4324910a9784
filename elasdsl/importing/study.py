"""Translate the keys of a settings file that say how to simulate into those of a study file."""

import re
from collections.abc import Iterator
from datetime import datetime, time
from decimal import Decimal
from difflib import get_close_matches
from statistics import fmean
from typing import Any

from elasdsl.errors import ElasError, did_you_mean
from elasdsl.importing import inputs, scores
from elasdsl.importing.entries import SettingsEntry
from elasdsl.importing.writing import ImportNotice, listed
from elasdsl.io.yaml_files import read_figures
from elasdsl.simulation.settings import Settings

_PERIOD_AND_SEED = {"SIM_START_DATE": "start", "SIM_END_DATE": "end", "SEED": "seed"}
# For each switch, these are our setting and its values for true and for false.
_SWITCHES: dict[str, tuple[str, Any, Any]] = {
    "SIMULATE_RESCUE": ("rescue", True, False),
    "SIM_RETX": ("relisting", "simulated", "recorded"),
    "USE_REAL_SE": ("exceptions", "recorded", "policy"),
    "REAL_SE_BEFORE_SIMSTART": ("earlier_grants", "recorded", "policy"),
    "ALLOW_DISCARDS": ("unplaced", "discard", "force"),
}
_ACCEPTANCE_KEYS = ("PATIENT_ACC_POLICY", "CENTER_ACC_POLICY")
_ACCEPTANCE = {"lr": "fitted", "always": "always"}
# For each of these switches, only one value can be carried over, for the reason given.
_FIXED = {
    "USE_REAL_FU": (False, "recorded transplants after the start are always ignored."),
    "AGGREGATE_OBLIGATIONS": (True, "obligations always work as they do when it is true."),
}
# These too have only one value, but they matter only if offers can be declined.
_FIXED_IF_FITTED = {
    "SIMULATE_RANDOM_EFFECTS": (True, "fitted acceptance always has its random effects."),
    "SEPARATE_HUACO_ACCEPTANCE": (True, "HU and ACO candidates always have their own model of acceptance."),
    "SEPARATE_PED_ACCEPTANCE": (True, "children always have their own model of acceptance."),
}
_CENTER_CHOICE = "PATIENT_CENTER_OFFER_ASSIGNMENT"
_RANDOM_EFFECTS = ("VARCOMPS_RANDOM_EFFECTS", "JOINT_RANDOM_EFFECTS")
_REGISTRATION = re.compile(r"(id_)?(registration|recipient|patient)", re.IGNORECASE)
_ROUNDING = 0.001  # The published standard deviations have three decimals.
_RELISTING_PERIOD = ("LOAD_RETXS_FROM", "LOAD_RETXS_TO")
# These change no result: they place the output, set the logging, or the reference never reads them.
_WITHOUT_EFFECT = ("RESULTS_FOLDER", "KTH_STATUS_FILE", "CENTER_REJECTIONS", "SNAPSHOT_FREQUENCY")
_PREFIXES_WITHOUT_EFFECT = ("PATH_", "SE_MMAT_", "VERBOSITY")
_SURELY_MEANT = 0.9  # An unknown key that is this similar to an input's key is taken for a misspelling.
KEYS = (
    *(*_PERIOD_AND_SEED, *_SWITCHES, *_ACCEPTANCE_KEYS, "USE_REAL_PED", *_FIXED, *_FIXED_IF_FITTED),
    *(_CENTER_CHOICE, *_RANDOM_EFFECTS, *_RELISTING_PERIOD, *_WITHOUT_EFFECT, "SAVE_MATCH_LISTS"),
    *(*inputs.TABLES, inputs.EXCEPTION_TABLE, *scores.KEYS),
)


def study_values(settings: SettingsEntry, notices: list[ImportNotice]) -> dict[str, Any]:
    """Return the settings of the study file, and add notices about what cannot be carried over."""
    values = dict(_period_and_seed(settings)) | _acceptance(settings, notices)
    values["rescue"] = False  # This is the reference's default, unlike ours.
    for key, (name, on, off) in _SWITCHES.items():
        if entry := settings.take(key):
            values[name] = on if entry.flag() else off
    reason = "there is one setting for SE, NSE and PED, and it follows USE_REAL_SE."
    ped = {"USE_REAL_PED": (values.get("exceptions") == "recorded", reason)}
    notices += _switch_notices(settings, _FIXED | ped)
    notices += _relisting_notices(settings, values.get("relisting") == "recorded")
    # These keys are taken even where they do not matter, so that they are not named as left over.
    about_models = [*_switch_notices(settings, _FIXED_IF_FITTED), *_model_notices(settings)]
    if values.get("acceptance") != "always":
        notices += about_models
    lists = settings.take("SAVE_MATCH_LISTS")
    if lists and lists.flag():
        notices.append(lists.drop("use `simulate --lists all`, or `elasdsl match`.", "note"))
    return values


def _switch_notices(settings: SettingsEntry, fixed: dict[str, tuple[bool, str]]) -> Iterator[ImportNotice]:
    for key, (only, reason) in fixed.items():
        entry = settings.take(key)
        if entry and entry.flag() != only:
            yield entry.drop(reason)


def _relisting_notices(settings: SettingsEntry, recorded: bool) -> Iterator[ImportNotice]:
    window = list(filter(None, map(settings.take, _RELISTING_PERIOD)))
    if recorded:
        text = "keeps the recorded re-listings. To have none at all, write `relisting: none`."
        yield settings.need("SIM_RETX").notice(text, "note")
    elif window:
        both = f", nor is {window[1].name}" if window[1:] else ""
        yield window[0].notice(f"is not imported{both}: a simulated re-listing can copy any recorded one.")


def _model_notices(settings: SettingsEntry) -> Iterator[ImportNotice]:
    choice = settings.take(_CENTER_CHOICE)
    if choice and str(choice.meaning()).lower() != "prop_sq":
        yield choice.drop("a centre always chooses by the squares of the fitted chances, which is prop_sq.")
    published = read_figures("reference")["random_effects"]
    for entry in filter(None, map(settings.take, _RANDOM_EFFECTS)):
        if not _are_published_effects(entry.meaning(), published):
            yield entry.drop(f"the random effects are the published ones, with SDs {listed(published)}.")
        entry.value = ""  # The keys below it must not be named as left over.


def _are_published_effects(value: object, published: list[float]) -> bool:
    """Return whether a setting asks for the published random effects.

    The models share the effect of a registration. The reference can name that effect, and it can give each
    model an SD for it, of which it takes the mean. That mean is the first of the `published` SDs.
    """
    given = list(_numbers_in(value))
    if not given:
        names = value if isinstance(value, list) else [value]
        return value is True or (bool(names) and all(_REGISTRATION.fullmatch(str(name)) for name in names))
    of_registration, *others = published
    rest = [sd for sd in given if sd and not any(abs(sd - other) < _ROUNDING for other in others)]
    return abs(fmean(rest) - of_registration) < _ROUNDING if rest else any(given)


def _numbers_in(value: object) -> Iterator[float]:
    """Yield the numbers in a value, at any depth."""
    if isinstance(value, Decimal):
        yield float(value)
    elif isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            yield from _numbers_in(part)


def _period_and_seed(settings: SettingsEntry) -> Iterator[tuple[str, Any]]:
    """Yield the start, the end and the seed, once they have passed the checks of a study's settings."""
    study = Settings()
    for key, name in _PERIOD_AND_SEED.items():
        if entry := settings.take(key):
            text = entry.text()
            try:
                study = study.changed({name: text})
            except ElasError as error:
                raise entry.error("cannot be read", error.hint) from None
            value = getattr(study, name)
            is_midnight = isinstance(value, datetime) and value.time() == time()
            yield name, value.date() if is_midnight else value
    if study.start and study.end and study.end <= study.start:
        raise settings.need("SIM_END_DATE").error("is not after SIM_START_DATE", "Correct one of them.")


def _acceptance(settings: SettingsEntry, notices: list[ImportNotice]) -> dict[str, str]:
    chosen: dict[str, str] = {}
    for entry in filter(None, map(settings.take, _ACCEPTANCE_KEYS)):
        value = _ACCEPTANCE.get(entry.text().lower())
        if value is None:
            raise entry.error("is not a known acceptance policy", "Write LR or Always.")
        if chosen.setdefault("acceptance", value) != value:
            reason = f"there is one setting for centres and candidates, and it follows {_ACCEPTANCE_KEYS[0]}."
            notices.append(entry.drop(reason))
    return chosen


def unknown_key_notices(settings: SettingsEntry) -> Iterator[ImportNotice]:
    """Yield a notice for each key that the import has not taken, unless it changes no result."""
    absent = {*inputs.TABLES, inputs.EXCEPTION_TABLE} - set(settings.children())
    for entry in list(settings.left_over()):
        key = entry.name.upper()
        if meant := get_close_matches(key, absent, n=1, cutoff=_SURELY_MEANT):
            yield entry.drop(f"the key is not known. Did you mean `{meant[0]}`?")
        elif key not in _WITHOUT_EFFECT and not key.startswith(_PREFIXES_WITHOUT_EFFECT):
            near = "" if "." in key else did_you_mean(key, KEYS)
            yield entry.drop(f"the key is not known. {near}".strip())

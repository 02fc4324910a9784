"""The keys of a settings file that say how to simulate, as those of a study file."""

from collections.abc import Iterator
from datetime import datetime, time
from decimal import Decimal
from difflib import get_close_matches
from typing import Any

from elasdsl.errors import ElasError, did_you_mean
from elasdsl.importing import inputs, scores
from elasdsl.importing.entries import Entry
from elasdsl.importing.reference import reference
from elasdsl.importing.writing import Remark, listed
from elasdsl.settings import Settings

_AS_THEY_ARE = {"SIM_START_DATE": "start", "SIM_END_DATE": "end", "SEED": "seed"}
# The setting, and its values for true and for false.
_SWITCHES: dict[str, tuple[str, Any, Any]] = {
    "SIMULATE_RESCUE": ("rescue", True, False),
    "SIM_RETX": ("relisting", "simulated", "recorded"),
    "USE_REAL_SE": ("exceptions", "recorded", "policy"),
    "REAL_SE_BEFORE_SIMSTART": ("earlier_grants", "recorded", "policy"),
    "ALLOW_DISCARDS": ("unplaced", "discard", "force"),
}
_ACCEPTANCE_KEYS = ("PATIENT_ACC_POLICY", "CENTER_ACC_POLICY")
_ACCEPTANCE = {"lr": "fitted", "always": "always"}
# The one value that can be carried over, and why.
_FIXED = {
    "USE_REAL_FU": (False, "recorded transplants after the start are always ignored."),
    "AGGREGATE_OBLIGATIONS": (True, "obligations always work as they do when it is true."),
}
# Likewise, but they matter only if offers can be declined.
_FIXED_IF_FITTED = {
    "SIMULATE_RANDOM_EFFECTS": (True, "fitted acceptance always has its random effects."),
    "SEPARATE_HUACO_ACCEPTANCE": (True, "HU and ACO candidates always have their own model of acceptance."),
    "SEPARATE_PED_ACCEPTANCE": (True, "children always have their own model of acceptance."),
}
_CENTER_CHOICE = "PATIENT_CENTER_OFFER_ASSIGNMENT"
_RANDOM_EFFECTS = ("VARCOMPS_RANDOM_EFFECTS", "JOINT_RANDOM_EFFECTS")
_POOL = ("LOAD_RETXS_FROM", "LOAD_RETXS_TO")
# These change no result: they place the output, or the reference never reads them.
_IDLE = ("RESULTS_FOLDER", "KTH_STATUS_FILE", "CENTER_REJECTIONS", "SNAPSHOT_FREQUENCY")
_IDLE_PREFIXES = ("PATH_", "SE_MMAT_")
_SURELY_MEANT = 0.9  # how like an input's key an unknown path must be
KEYS = (
    *(*_AS_THEY_ARE, *_SWITCHES, *_ACCEPTANCE_KEYS, "USE_REAL_PED", *_FIXED, *_FIXED_IF_FITTED),
    *(_CENTER_CHOICE, *_RANDOM_EFFECTS, *_POOL, *_IDLE, "SAVE_MATCH_LISTS"),
    *(*inputs.TABLES, inputs.EXCEPTION_TABLE, *scores.KEYS),
)


def study_values(settings: Entry, remarks: list[Remark]) -> dict[str, Any]:
    values = dict(_window_and_seed(settings))
    values |= _acceptance(settings, remarks) | {"rescue": False}  # the reference's default, unlike ours
    for key, (name, on, off) in _SWITCHES.items():
        if entry := settings.take(key):
            values[name] = on if entry.flag() else off
    recorded = values.get("exceptions") == "recorded"
    ped = {
        "USE_REAL_PED": (recorded, "there is one setting for SE, NSE and PED, and it follows USE_REAL_SE.")
    }
    remarks += _unlike(settings, _FIXED | ped)
    remarks += _on_relisting(settings, values.get("relisting") == "recorded")
    on_models = [*_unlike(settings, _FIXED_IF_FITTED), *_on_models(settings)]
    remarks += on_models if values.get("acceptance") != "always" else []
    if (lists := settings.take("SAVE_MATCH_LISTS")) and lists.flag():
        remarks.append(lists.dropped("use `simulate --lists all`, or `elasdsl match`.", "note"))
    return values


def _unlike(settings: Entry, fixed: dict[str, tuple[bool, str]]) -> Iterator[Remark]:
    for key, (only, reason) in fixed.items():
        if (entry := settings.take(key)) and entry.flag() != only:
            yield entry.dropped(reason)


def _on_relisting(settings: Entry, recorded: bool) -> Iterator[Remark]:
    window = list(filter(None, map(settings.take, _POOL)))
    if recorded:
        text = "keeps the recorded re-listings. To have none at all, write `relisting: none`."
        yield settings.need("SIM_RETX").remark(text, "note")
    elif window:
        both = f", nor is {window[1].name}" if window[1:] else ""
        yield window[0].remark(f"is not imported{both}: a simulated re-listing can copy any recorded one.")


def _on_models(settings: Entry) -> Iterator[Remark]:
    if (choice := settings.take(_CENTER_CHOICE)) and str(choice.plain()).lower() not in ("lr", "true"):
        yield choice.dropped("the fitted model always chooses among the members of a centre offer.")
    for entry in filter(None, map(settings.take, _RANDOM_EFFECTS)):
        given, published = set(_figures(entry.plain())), reference()["random_effects"]
        if not (entry.plain() is True or (given and given <= set(published))):
            yield entry.dropped(f"the random effects are the published ones, with SDs {listed(published)}.")
        entry.value = ""  # nothing below it is left over


def _figures(value: object) -> Iterator[float]:
    """The numbers anywhere in a value."""
    if isinstance(value, Decimal):
        yield float(value)
    elif isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            yield from _figures(part)


def _window_and_seed(settings: Entry) -> Iterator[tuple[str, Any]]:
    study = Settings()
    for key, name in _AS_THEY_ARE.items():
        if entry := settings.take(key):
            text = entry.text()
            try:
                study = study.changed({name: text})
            except ElasError as error:
                raise entry.fault("cannot be read", error.hint) from None
            value = getattr(study, name)
            yield name, value.date() if isinstance(value, datetime) and value.time() == time() else value
    if study.start and study.end and study.end <= study.start:
        raise settings.need("SIM_END_DATE").fault("is not after SIM_START_DATE", "Correct one of them.")


def _acceptance(settings: Entry, remarks: list[Remark]) -> dict[str, str]:
    chosen: dict[str, str] = {}
    for entry in filter(None, map(settings.take, _ACCEPTANCE_KEYS)):
        if (value := _ACCEPTANCE.get(entry.text().lower())) is None:
            raise entry.fault("is not a known acceptance policy", "Write LR or Always.")
        if chosen.setdefault("acceptance", value) != value:
            remarks.append(
                entry.dropped(
                    f"there is one setting for centres and candidates, and it follows {_ACCEPTANCE_KEYS[0]}."
                )
            )
    return chosen


def left_over(settings: Entry) -> Iterator[Remark]:
    """A remark for each key that nothing has taken, and that may matter."""
    absent = {*inputs.TABLES, inputs.EXCEPTION_TABLE} - set(settings.keys())
    for entry in list(settings.left_over()):
        key = entry.name.upper()
        if meant := get_close_matches(key, absent, 1, _SURELY_MEANT):
            yield entry.dropped(f"the key is not known. Did you mean `{meant[0]}`?")
        elif key not in _IDLE and not key.startswith(_IDLE_PREFIXES):
            near = "" if "." in key else did_you_mean(key, KEYS)
            yield entry.dropped(f"the key is not known. {near}".strip())

"""The keys of a settings file that say how to simulate, as those of a study file."""

from collections.abc import Iterator
from datetime import datetime, time
from typing import Any

from elasdsl.errors import ElasError, did_you_mean
from elasdsl.importing import inputs, scores
from elasdsl.importing.entries import Entry
from elasdsl.importing.writing import Remark
from elasdsl.settings import Settings

_AS_THEY_ARE = {"SIM_START_DATE": "start", "SIM_END_DATE": "end", "SEED": "seed"}
# The setting, and its values for true and for false.
_SWITCHES: dict[str, tuple[str, Any, Any]] = {
    "SIMULATE_RESCUE": ("rescue", True, False),
    "SIM_RETX": ("relisting", "simulated", "recorded"),
    "USE_REAL_SE": ("exceptions", "recorded", "policy"),
    "ALLOW_DISCARDS": ("unplaced", "discard", "force"),
}
_ACCEPTANCE_KEYS = ("PATIENT_ACC_POLICY", "CENTER_ACC_POLICY")
_ACCEPTANCE = {"lr": "fitted", "always": "always"}
# The one value that can be carried over, and why.
_FIXED = {
    "USE_REAL_DM": (True, "scores are always marked down as recorded."),
    "USE_REAL_FU": (False, "recorded transplants after the start are always ignored."),
    "SIMULATE_RANDOM_EFFECTS": (True, "fitted acceptance always has its random effects."),
}
_POOL = "every recorded re-listing is in the pool."
_NO_EQUIVALENT = {
    "VARCOMPS_RANDOM_EFFECTS": "the random effects have the published standard deviations.",
    "LOAD_RETXS_FROM": _POOL,
    "LOAD_RETXS_TO": _POOL,
}
_OUTPUT = {
    "RESULTS_FOLDER": "give the folder to `simulate` with --out.",
    "SAVE_MATCH_LISTS": "use `simulate --offers`, or `elasdsl match`.",
}
KEYS = (
    *(*_AS_THEY_ARE, *_SWITCHES, *_ACCEPTANCE_KEYS, "USE_REAL_PED", *_FIXED, *_NO_EQUIVALENT, *_OUTPUT),
    *(*inputs.TABLES, inputs.EXCEPTION_TABLE, *scores.KEYS),
)


def study_values(settings: Entry, remarks: list[Remark]) -> dict[str, Any]:
    values = dict(_window_and_seed(settings))
    values |= _acceptance(settings, remarks)
    for key, (name, on, off) in _SWITCHES.items():
        if entry := settings.take(key):
            values[name] = on if entry.flag() else off
    if values.get("relisting") == "recorded":
        text = "keeps the recorded re-listings. To have none at all, write `relisting: none`."
        remarks.append(settings.need("SIM_RETX").remark(text, "note"))
    recorded = values.get("exceptions") == "recorded"
    fixed = _FIXED | {
        "USE_REAL_PED": (recorded, "one setting serves SE, NSE and PED, and follows USE_REAL_SE.")
    }
    for key, (only, reason) in fixed.items():
        if (entry := settings.take(key)) and entry.flag() != only:
            remarks.append(entry.dropped(reason))
    return values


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
            raise entry.fault("is not a way to accept offers", "Write LR or Always.")
        if chosen.setdefault("acceptance", value) != value:
            remarks.append(entry.dropped(f"one setting serves both, and follows {_ACCEPTANCE_KEYS[0]}."))
    return chosen


def left_over(settings: Entry) -> Iterator[Remark]:
    """A remark for each key that nothing has taken."""
    for entry in list(settings.left_over()):
        key, near = entry.name.upper(), did_you_mean(entry.name, KEYS)
        if key in _NO_EQUIVALENT:
            yield entry.dropped(_NO_EQUIVALENT[key])
        elif key in _OUTPUT:
            yield entry.dropped(_OUTPUT[key], "note")
        elif key.startswith("PATH_"):  # or a misspelt input, so no mere note
            yield entry.dropped(f"it is no known input, and results have fixed names. {near}".strip())
        else:
            yield entry.dropped(f"the key is not known. {'' if '.' in key else near}".strip())

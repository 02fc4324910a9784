"""A study's settings, from a YAML file and from flags."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from attrs import asdict, evolve, field, fields_dict, frozen

from elasdsl import paths
from elasdsl.errors import ElasError, did_you_mean
from elasdsl.io.text import decode, hidden_ending
from elasdsl.registry.read import dates
from elasdsl.study import study_file

MAX_FILE_BYTES = 100_000
MAX_RUNS = 1_000_000
# In a study file, for `compare` and `search`.
SEARCH_KEYS = ("minimize", "maximize", "require", "budget")
QUESTION_KEYS = ("question", "policies", "vary", "by", "where", "stress", *SEARCH_KEYS)
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def _path(value: Any) -> Path | None:
    if value is not None and not isinstance(value, str | Path):
        raise ValueError("a folder")
    return None if value is None else Path(value)


def moment(value: Any, date_order: str | None = None) -> datetime | None:
    """A date as a registry's file may spell it, if it can mean only one thing or `date_order` settles it."""
    if value is None:
        return None
    text = str(value).strip()
    if re.match(r"\d{4}-\d\d-\d\d", text):
        with suppress(ValueError):
            return datetime.fromisoformat(text).replace(tzinfo=None, microsecond=0)
    found = {} if dates.is_serial(text) else dates.readings(text)
    meant = {it for order, it in found.items() if order == "dmy" or not dates.is_dotted(text)}
    if len(meant) == 1:
        return meant.pop()
    if meant and date_order:
        return found[date_order]
    if meant:
        raise ValueError(
            "a date such as 2016-01-31, or say with `date_order` whether day or month comes first"
        )
    raise ValueError("a date such as 2016-01-31")


def _whole(least: int, most: int) -> Callable[[Any], int]:
    def convert(value: Any) -> int:
        if not (re.fullmatch(r"[0-9]{1,19}", str(value).strip()) and least <= int(value) <= most):
            raise ValueError(f"a whole number from {least} to {most:,}")
        return int(value)

    return convert


def flag(value: Any) -> bool:
    if str(value).strip().lower() not in _FLAGS:
        raise ValueError("true or false")
    return _FLAGS[str(value).strip().lower()]


def _rescue(value: Any) -> bool | str:
    word = str(value).strip().lower()
    if word not in (*_FLAGS, "staged"):
        raise ValueError("true or false, or staged")
    return _FLAGS.get(word, word)


def _one_of(*choices: str | None) -> Callable[[Any], Any]:
    def convert(value: Any) -> str | None:
        word = value if value is None else str(value).strip().lower()
        if word not in choices:
            raise ValueError(" or ".join(filter(None, choices)))
        return word

    return convert


def _setting(default: Any, convert: Callable[[Any], Any], metavar: str, meaning: str) -> Any:
    return field(default=default, converter=convert, metadata={"metavar": metavar, "meaning": meaning})


def _choice(meaning: str, *choices: str) -> Any:
    return _setting(choices[0], _one_of(*choices), "|".join(choices), meaning)


@frozen
class Settings:
    """Each is a key of a study file, and a flag."""

    data: Path | None = _setting(None, _path, "DIR", "The registry's folder. Default: the synthetic cohort.")
    models: Path | None = _setting(
        None, _path, "DIR", "A folder with fitted models. Default: the built-in models."
    )
    start: datetime | None = _setting(
        None, moment, "DATE", "When the simulation starts. Default: the first donor."
    )
    end: datetime | None = _setting(
        None, moment, "DATE", "When the simulation ends. Default: the last donor."
    )
    runs: int = _setting(1, _whole(1, MAX_RUNS), "N", "How many times to simulate.")
    seed: int = _setting(1, _whole(0, 2**63 - 1), "N", "The seed for the random numbers.")
    acceptance: str = _choice(
        "Whether the fitted models decide on each offer, or offers are always accepted.", "fitted", "always"
    )
    rescue: bool | str = _setting(
        True, _rescue, "true|false|staged", "Whether rescue allocation can begin, and whether it has stages."
    )
    splits: bool = _setting(True, flag, "true|false", "Whether centres split livers.")
    relisting: str = _choice(
        "Whether re-listings are simulated, taken from the data, or left out.",
        "simulated",
        "recorded",
        "none",
    )
    exceptions: str = _choice(
        "Whether exceptions rise as the policy says, or as recorded in the data.", "policy", "recorded"
    )
    earlier_grants: str = _choice(
        "Whether an exception from before the start begins at its recorded value, or at the policy's.",
        "recorded",
        "policy",
    )
    unplaced: str = _choice(
        "Whether a liver that nobody accepts is still transplanted, or discarded.", "force", "discard"
    )
    date_order: str | None = _setting(
        None, _one_of(None, "dmy", "mdy"), "dmy|mdy", "How to read 01/02/2016: day first or month first."
    )

    def changed(self, values: Mapping[str, Any], place: Callable[[str], str] = lambda name: "") -> "Settings":
        """These settings with some replaced. `place` says where a name was given, for an error."""
        settings, known = self, fields_dict(Settings)
        for name, value in sorted(values.items(), key=lambda item: item[0] != "date_order"):
            if name not in known:
                hint = did_you_mean(name, [*known, *QUESTION_KEYS]) or f"Choose from: {', '.join(known)}."
                raise ElasError(f"{place(name)}`{name}` is not a setting", hint)
            try:
                given: Any = moment(value, settings.date_order) if name in ("start", "end") else value
                settings = evolve(settings, **{name: given})
            except ValueError as error:
                raise ElasError(
                    f"{place(name)}`{name}` cannot be {str(value)[:60]!r}", f"Give {error}."
                ) from None
        return settings

    def as_json(self) -> dict[str, Any]:
        return {name: str(v) if isinstance(v, Path | datetime) else v for name, v in asdict(self).items()}


def load_settings(
    study: Path | None = None, flags: Mapping[str, Any] = {}, defaults: Settings | None = None
) -> Settings:
    """A flag wins over the study file, and that over the defaults."""
    flags = {name: value for name, value in flags.items() if value is not None}
    settings = (defaults or Settings()).changed({name: flags[name] for name in flags.keys() & {"date_order"}})
    if study is not None:
        study = find_study(study)
        values, lines = read_study_file(study)
        values = {name: value for name, value in values.items() if name not in QUESTION_KEYS}
        for name in ("data", "models"):
            if isinstance(values.get(name), str):
                values[name] = _beside(study, values[name])
        settings = settings.changed(values, lambda name: f"{study}, line {lines[name]}: ")
    return settings.changed(flags)


def _beside(study: Path, folder: str) -> Path:
    path = Path(folder.replace("\\", "/"))
    with suppress(RuntimeError, OSError):  # the ~ names nobody's home
        if path.parts[:1] == ("~",) or Path(*path.parts[:1]).expanduser().is_dir():  # Windows does not look
            path = path.expanduser()
    return study.parent / path


def find_study(study: Path) -> Path:
    """The file itself, or else the bundled study of that name."""
    bundled = {path.stem: path for path in paths.RULES.glob("examples/*.yaml")}
    return bundled[str(study)] if str(study) in bundled and not study.is_file() else study


def read_study_file(path: Path) -> tuple[dict[str, Any], dict[str, int]]:
    """Each key's value as text or a list of texts, and its line. Keys without a value are left out."""
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise ElasError(f"{path} is larger than {MAX_FILE_BYTES:,} bytes", study_file.HINT)
        text = decode(path.read_bytes(), path).replace("\N{NO-BREAK SPACE}", " ")  # as pasted from an e-mail
    except OSError as error:
        hint = hidden_ending(path) or "Check the name of the study file."
        raise ElasError(f"cannot read {path}: {error.strerror}", hint) from None
    values: dict[str, Any] = {}
    lines: dict[str, int] = {}
    for entry in study_file.entries(text, path):
        if entry.name in lines:
            message = f"{path}, line {entry.line}: `{entry.name}` is already set on line {lines[entry.name]}"
            raise ElasError(message, "Keep one.")
        lines[entry.name] = entry.line
        if entry.value is not None:
            values[entry.name] = entry.value
    return values, lines

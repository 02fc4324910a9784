"""The settings that decide what a simulation does, and the way in which any option is declared.

An option is one attrs field. Its flag, its key in a study file and its keyword in Python all come from that
field. `Request`, in study/request.py, adds the options that say what to ask and where to save the result.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, Self

from attrs import asdict, evolve, field, frozen

from elasdsl.errors import ElasError
from elasdsl.registry.read import dates

MAX_RUNS = 1_000_000
# These commands make runs. Others, such as `match`, read the data and take only some of the settings.
STUDIES = ("simulate", "compare", "search", "validate")
_READERS = (*STUDIES, "check", "diff", "match", "fit")
_RANKERS = (*STUDIES, "diff", "match", "fit")
_YES_OR_NO = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@frozen
class Option:
    """What users see of one option."""

    meaning: str
    metavar: str
    commands: tuple[str, ...]
    # A flag takes one value, can be repeated, stands alone (--resume), or has an opposite (--no-stress).
    form: Literal["value", "repeatable", "switch", "pair"]
    in_study_file: bool


def option(
    default: Any,
    convert: Callable[[Any], Any],
    meaning: str,
    *,
    metavar: str = "",
    commands: Iterable[str] = STUDIES,
    form: Literal["value", "repeatable", "switch", "pair"] = "value",
    in_study_file: bool = True,
) -> Any:
    """Return the attrs field of an option.

    `convert` takes the value as text or as a Python value, and also its own result. For a bad value it raises
    a ValueError whose message completes the sentence "Give …". `commands` are those that have the flag.
    """
    declared = Option(meaning, metavar, tuple(commands), form, in_study_file)
    return field(default=default, converter=convert, metadata={"option": declared})


def to_folder(value: Any) -> Path | None:
    """Return the path that the value names."""
    if value is None:
        return None
    try:
        return Path(value)
    except TypeError:
        raise ValueError("a folder") from None


def moment(value: Any, date_order: str | None = None) -> datetime | None:
    """Return the date that the value spells, in any way that a registry may spell it.

    A spelling such as 01/02/2016 has two readings, and is refused unless `date_order` chooses one.
    """
    if value is None:
        return None
    text = str(value).strip()
    if re.match(r"\d{4}-\d\d-\d\d", text):
        with suppress(ValueError):
            return datetime.fromisoformat(text).replace(tzinfo=None, microsecond=0)
    readings = {} if dates.is_serial(text) else dates.readings(text)
    # Nobody who writes dots puts the month first.
    possible = {date for order, date in readings.items() if order == "dmy" or not dates.is_dotted(text)}
    if not possible:
        raise ValueError("a date such as 2016-01-31")
    if len(possible) == 1:
        return possible.pop()
    if date_order:
        return readings[date_order]
    raise ValueError("a date such as 2016-01-31, or say with `date_order` whether day or month comes first")


def whole_number(least: int, most: int) -> Callable[[Any], int | None]:
    """Return a converter that accepts the whole numbers from `least` to `most`."""

    def convert(value: Any) -> int | None:
        if value is None:
            return None
        if not (re.fullmatch(r"[0-9]{1,19}", str(value).strip()) and least <= int(value) <= most):
            raise ValueError(f"a whole number from {least} to {most:,}")
        return int(value)

    return convert


def yes_or_no(value: Any) -> bool:
    """Return the truth value of a word such as `yes`, `false` or `off`."""
    word = str(value).strip().lower()
    if word not in _YES_OR_NO:
        raise ValueError("true or false")
    return _YES_OR_NO[word]


def _to_rescue(value: Any) -> bool | str:
    word = str(value).strip().lower()
    if word not in (*_YES_OR_NO, "staged"):
        raise ValueError("true or false, or staged")
    return _YES_OR_NO.get(word, word)


def choice(default: str | None, words: tuple[str, ...], meaning: str, **declared: Any) -> Any:
    """Return the field of an option whose value is one of a few words."""

    def convert(value: Any) -> str | None:
        if value is None:
            return default
        word = str(value).strip().lower()
        if word not in words:
            raise ValueError(" or ".join(words))
        return word

    return option(default, convert, meaning, metavar="|".join(words), **declared)


@frozen(kw_only=True)
class Settings:
    """Everything that decides the result of a run, beside the policy."""

    data: Path | None = option(
        None,
        to_folder,
        "The registry's folder. Default: the synthetic cohort.",
        metavar="DIR",
        commands=_READERS,
    )
    models: Path | None = option(
        None,
        to_folder,
        "A folder with fitted models. Default: the built-in models.",
        metavar="DIR",
        commands=(*STUDIES, "check", "diff", "match"),
    )
    start: datetime | None = option(
        None,
        moment,
        "When the simulation starts. Default: the first donor.",
        metavar="DATE",
        commands=_READERS,
    )
    end: datetime | None = option(
        None, moment, "When the simulation ends. Default: the last donor.", metavar="DATE", commands=_READERS
    )
    runs: int = option(1, whole_number(1, MAX_RUNS), "How many times to simulate.", metavar="N")
    seed: int = option(1, whole_number(0, 2**63 - 1), "The seed for the random numbers.", metavar="N")
    acceptance: str = choice(
        "fitted",
        ("fitted", "always"),
        "Whether the fitted models decide on each offer, or offers are always accepted.",
    )
    rescue: bool | str = option(
        True,
        _to_rescue,
        "Whether rescue allocation can begin, and whether it has stages.",
        metavar="true|false|staged",
    )
    splits: bool = option(True, yes_or_no, "Whether centres split livers.", metavar="true|false")
    relisting: str = choice(
        "simulated",
        ("simulated", "recorded", "none"),
        "Whether re-listings are simulated, taken from the data, or left out.",
    )
    exceptions: str = choice(
        "policy",
        ("policy", "recorded"),
        "Whether exceptions rise as the policy says, or as recorded in the data.",
        commands=_RANKERS,
    )
    earlier_grants: str = choice(
        "recorded",
        ("recorded", "policy"),
        "Whether an exception from before the start begins at its recorded value, or at the policy's.",
        commands=_RANKERS,
    )
    unplaced: str = choice(
        "force",
        ("force", "discard"),
        "Whether a liver that nobody accepts is still transplanted, or discarded.",
    )
    date_order: str | None = choice(
        None, ("dmy", "mdy"), "How to read 01/02/2016: day first or month first.", commands=_READERS
    )
    models_read: str = choice(
        "policy",
        ("policy", "unos_meld"),
        "Which lab score the fitted models read: the policy's `lab_meld`, or UNOS-MELD.",
        commands=(*STUDIES, "diff", "match"),
    )

    def changed(self, given: Mapping[str, Any], place: Callable[[str], str] = lambda name: "") -> Self:
        """Return a copy with these options replaced. For an error, `place` says where a name was given."""
        changed = self
        # The order of day and month goes first, because the dates depend on it.
        for name in sorted(given, key=lambda name: name != "date_order"):
            value = given[name]
            try:
                converted: Any = moment(value, changed.date_order) if name in ("start", "end") else value
                changed = evolve(changed, **{name: converted})
            except ValueError as error:
                message = f"{place(name)}`{name}` cannot be {str(value)[:60]!r}"
                raise ElasError(message, f"Give {error}.") from None
            except ElasError as error:
                raise ElasError(f"{place(name)}{error}", error.hint) from None
        return changed

    def as_json(self) -> dict[str, Any]:
        """Return the settings as a result's manifest records them."""
        return {
            name: str(value) if isinstance(value, Path | datetime) else value
            for name, value in asdict(self).items()
        }

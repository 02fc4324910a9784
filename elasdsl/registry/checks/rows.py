"""What can be wrong with a table whose every cell is readable, whatever the policy."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import pandas as pd

from elasdsl.registry import meld
from elasdsl.registry.histories import among
from elasdsl.registry.layout import EXCEPTION_TYPES, REMOVAL_REASONS

_OLDEST = pd.Timedelta(days=110 * 365.25)
_FIRST_TRANSPLANT = pd.Timestamp(1963, 1, 1)
_LONG_GAP = pd.Timedelta(days=2 * 365)
# Per lab value: its unit, the other unit in use and its factor, and the most that is plausible.
_LABS = {
    "crea": ("mg/dl", "µmol/l", 88.4, 30),
    "bili": ("mg/dl", "µmol/l", 17.1, 100),
    "albu": ("g/dl", "g/l", 10, 10),
}
# A value past that is a rare patient or a typo. This share of such values points to another unit.
_TOO_MANY = 0.01
_INR = (0.5, 20)  # what is plausible
_RARE_INR = 10  # a prothrombin time in seconds is above this

WHOLE_HISTORIES = (
    "Export the file again, with all histories in it, or remove those registrations. "
    "Do not use `impute` for this: it would make up their whole histories."
)


class Finding(NamedTuple):
    mask: Any
    column: str
    message: str
    hint: str
    fatal: bool = True


def findings(table: str, frame: pd.DataFrame) -> Iterator[Finding]:
    if table in _CHECKS:
        yield from _CHECKS[table](frame)


def _recipients(frame: pd.DataFrame) -> Iterator[Finding]:
    ids = frame["id_registration"]
    hint = "Keep one row per registration."
    yield Finding(ids.duplicated() & ids.notna(), "id_registration", "an earlier row has this id", hint)
    age = frame["inc_date_time"] - frame["r_dob"]
    hint = "Check it against inc_date_time."
    yield Finding(age < pd.Timedelta(0), "r_dob", "born after the listing", hint)
    yield Finding(age > _OLDEST, "r_dob", "over 110 years old at the listing", hint)
    yield _too_early(frame, "inc_date_time")
    since, count = frame["time_since_prev_txp"], frame["n_previous_transplants"]
    column, hint = "time_since_prev_txp", "It counts days from the previous transplant to this listing."
    days = age.dt.total_seconds() / 86400
    yield Finding((days >= 0) & (since > days + 1), column, "the transplant was before birth", hint, False)
    yield Finding(
        (count > 0) & since.isna(), column, "empty, although there was an earlier transplant", hint, False
    )
    yield Finding(
        (count == 0) & since.notna(), column, "filled in, although n_previous_transplants is 0", hint, False
    )
    yield from _body(frame, "r_weight", "r_height")
    yield _repeated(frame, "id_registration", "inc_date_time", "id_recipient")
    people = frame[frame["id_recipient"].notna() & frame["id_recipient"].duplicated(keep=False)]
    first = people.groupby("id_recipient", observed=True)["r_dob"].transform("first")
    other = (people["r_dob"].notna() & (people["r_dob"] != first)).reindex(frame.index, fill_value=False)
    hint = "Registrations with the same id_recipient belong to the same person."
    yield Finding(other, "r_dob", "differs from the same person's other registration", hint, False)


def _too_early(frame: pd.DataFrame, column: str) -> Finding:
    message = "before the first liver transplant in history"
    return Finding(frame[column] < _FIRST_TRANSPLANT, column, message, "Check the year.")


def _repeated(frame: pd.DataFrame, id_: str, date: str, *other_ids: str) -> Finding:
    """Without a time of day, two people could be alike by chance."""
    timed = frame[frame[date] > frame[date].dt.normalize()]
    again = timed.drop(columns=["line", id_, *other_ids]).duplicated() & ~timed[id_].duplicated()
    message, hint = (
        "the same as an earlier row except for its id, so it counts twice",
        "Remove it if it is a duplicate.",
    )
    return Finding(again.reindex(frame.index, fill_value=False), id_, message, hint, False)


def _body(frame: pd.DataFrame, weight: str, height: str) -> Iterator[Finding]:
    bmi = frame[weight] / (frame[height] / 100) ** 2
    hint = f"Check {weight} (kg) and {height} (cm): they may be swapped."
    yield Finding(bmi > 150, weight, "too heavy for the height", hint, False)


def _donors(frame: pd.DataFrame) -> Iterator[Finding]:
    first = frame[
        (frame["kth_offer"] <= 1) & frame["id_donor"].notna() & frame["type_offer_detailed"].notna()
    ]
    again = first.duplicated(["id_donor", "type_offer_detailed"]).reindex(frame.index, fill_value=False)
    hint = "Keep one row per graft, or number its later offers in kth_offer."
    yield Finding(again, "id_donor", "an earlier row has this donor and graft", hint)
    wholes = first.loc[first["type_offer_detailed"] == "whole", "id_donor"]
    parts = (first["type_offer_detailed"] != "whole") & first["id_donor"].isin(wholes)
    message = "this liver is offered both whole and split, and each row is allocated"
    hint = "If the part came from this whole liver, remove its row."
    yield Finding(parts.reindex(frame.index, fill_value=False), "id_donor", message, hint, False)
    yield from _body(frame, "d_weight", "d_height")
    yield _repeated(frame, "id_donor", "d_date")
    yield _too_early(frame, "d_date")
    dates = frame["d_date"][frame["d_date"] >= _FIRST_TRANSPLANT].sort_values()
    spell = (dates.diff() > _LONG_GAP).cumsum()
    if spell.any():
        stray = (spell != spell.mode()[0]).reindex(frame.index, fill_value=False)
        hint = "Check the year: by default, a simulation runs from the first donor to the last."
        yield Finding(stray, "d_date", "years away from most donors", hint, False)


def _labs(frame: pd.DataFrame) -> Iterator[Finding]:
    for column, (unit, other, factor, most) in _LABS.items():
        high = frame[column] > most
        if high.any():
            fatal = bool(high.sum() > _TOO_MANY * frame[column].count())
            yield Finding(
                high, column, f"looks like {other}", f"Give it in {unit}: divide by {factor:g}.", fatal
            )
    for column in ("crea", "bili", "inr"):
        yield Finding(
            frame[column] == 0, column, "a lab value of zero", "Leave an unknown value empty.", False
        )
    message = "not an INR: it looks like a Quick value or a prothrombin time"
    inr = frame["inr"]
    odd = (inr > 0) & ~inr.between(*_INR)
    if (inr > _RARE_INR).sum() > 5 * _TOO_MANY * inr.count():
        odd |= inr > _RARE_INR
    yield Finding(
        odd, "inr", message, "Give the INR, which is about 1 in a healthy person. MELD depends on it.", False
    )


def _statuses(frame: pd.DataFrame) -> Iterator[Finding]:
    of_labs = [finding for finding in _labs(frame) if finding.mask.any()]
    yield from of_labs
    # A column that is already known to be wrong would only be named again.
    if all(finding.mask.sum() <= _TOO_MANY * len(frame) for finding in of_labs):
        rows = among(frame["type_status"], ["LAB"]) & ~frame["imputed"].to_numpy()
        for finding in of_labs:
            rows &= ~finding.mask.to_numpy()
        yield Finding(*meld.contradictions(frame, rows), fatal=False)
    reason = frame["removal_reason"]
    unknown = among(frame["urgency"], ["R"]) & reason.notna() & ~among(reason, REMOVAL_REASONS)
    message = "not a known reason, so these removals count as dropouts, even if the candidate recovered"
    yield Finding(unknown, "removal_reason", message, f"Use one of: {', '.join(REMOVAL_REASONS)}.", False)
    exception, value = among(frame["type_status"], EXCEPTION_TYPES), frame["variable_value"]
    hint = "Give the mortality equivalent in percent: 15, not 0.15."
    yield Finding(exception & (value > 0) & (value < 1), "variable_value", "looks like a fraction", hint)
    detail = frame["variable_detail"]
    hint = "An exception's id is a whole number."
    yield Finding((detail - detail.round()).abs() > 0, "variable_detail", "not an exception's id", hint)


def _profiles(frame: pd.DataFrame) -> Iterator[Finding]:
    for what in ("donor_age", "weight"):
        low, high = f"profile_min_{what}", f"profile_max_{what}"
        message = "above the maximum, so the profile accepts no donor"
        yield Finding(frame[low] > frame[high], low, message, f"Check it against {high}.", False)


def _obligations(frame: pd.DataFrame) -> Iterator[Finding]:
    early = frame["obl_end_date"] < frame["obl_start_date"]
    yield Finding(early, "obl_end_date", "ends before it starts", "Check it against obl_start_date.")
    same = frame["obl_debtor"].astype(object) == frame["obl_creditor"].astype(object)
    yield Finding(same, "obl_debtor", "owes a liver to itself", "Check it against obl_creditor.")
    again = frame.drop(columns=["line", "obl_end_date"]).duplicated() & frame["obl_start_date"].notna()
    message, hint = (
        "repeats an earlier row, and counts as a further obligation",
        "Remove it, unless two livers are owed.",
    )
    yield Finding(again, "obl_start_date", message, hint, False)
    yield _too_early(frame, "obl_start_date")._replace(fatal=False)


def _locations(frame: pd.DataFrame) -> Iterator[Finding]:
    again = frame["center"].duplicated() & frame["center"].notna()
    yield Finding(again, "center", "an earlier row has this centre", "Keep one row per centre.")


_CHECKS: dict[str, Callable[[pd.DataFrame], Iterator[Finding]]] = {
    "recipients": _recipients,
    "donors": _donors,
    "statuses": _statuses,
    "profiles": _profiles,
    "obligations": _obligations,
    "locations": _locations,
}

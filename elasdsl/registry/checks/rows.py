"""Checks of the rows of one table whose cells have been read. They hold whatever the policy is."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from elasdsl.language.ranges import LAB_UNITS
from elasdsl.registry.histories import among, exception_rows
from elasdsl.registry.layout import REMOVAL_REASONS
from elasdsl.registry.meld import SHARE_OF_TYPOS, check_recorded_meld
from elasdsl.registry.problems import TableChecker

EXPORT_WHOLE_HISTORIES = (
    "Export the file again, with all histories in it, or remove those registrations. "
    "Do not use `impute` for this: it would make up their whole histories."
)

_OLDEST = pd.Timedelta(days=110 * 365.25)
_FIRST_LIVER_TRANSPLANT = pd.Timestamp(1963, 1, 1)
_LONG_GAP_BETWEEN_DONORS = pd.Timedelta(days=2 * 365)
_HIGHEST_BMI = 150
_LIKELY_INR = (0.5, 20)
# An INR above 10 is rare, but a prothrombin time in seconds is nearly always above it.
_RARE_INR = 10
_SHARE_OF_RARE_INR = 0.05


def check_rows(name: str, table: TableChecker) -> None:
    """Report the problems in the rows of the table that the layout calls `name`."""
    if name in _CHECKS:
        _CHECKS[name](table)


def _check_recipients(table: TableChecker) -> None:
    rows = table.rows
    ids = rows["id_registration"]
    hint = "Keep one row per registration."
    table.error(ids.duplicated() & ids.notna(), "id_registration", "an earlier row has this id", hint)
    age = rows["inc_date_time"] - rows["r_dob"]
    hint = "Check it against inc_date_time."
    table.error(age < pd.Timedelta(0), "r_dob", "born after the listing", hint)
    table.error(age > _OLDEST, "r_dob", "over 110 years old at the listing", hint)
    _check_not_too_early(table, "inc_date_time", fatal=True)
    _check_previous_transplants(table, age_in_days=age.dt.total_seconds() / 86400)
    _check_body_size(table, weight="r_weight", height="r_height")
    _check_for_copies(table, ids=["id_registration", "id_recipient"], date="inc_date_time")
    _check_one_birthday_per_person(table)


def _check_previous_transplants(table: TableChecker, age_in_days: "pd.Series[float]") -> None:
    column = "time_since_prev_txp"
    days_since, count = table.rows[column], table.rows["n_previous_transplants"]
    hint = "It counts days from the previous transplant to this listing."
    before_birth = (age_in_days >= 0) & (days_since > age_in_days + 1)
    table.warn(before_birth, column, "the transplant was before birth", hint)
    message = "empty, although there was an earlier transplant"
    table.warn((count > 0) & days_since.isna(), column, message, hint)
    message = "filled in, although n_previous_transplants is 0"
    table.warn((count == 0) & days_since.notna(), column, message, hint)


def _check_one_birthday_per_person(table: TableChecker) -> None:
    person = table.rows["id_recipient"]
    relisted = table.rows[person.notna() & person.duplicated(keep=False)]
    first_birthday = relisted.groupby("id_recipient", observed=True)["r_dob"].transform("first")
    differs = relisted["r_dob"].notna() & (relisted["r_dob"] != first_birthday)
    message = "differs from the same person's other registration"
    hint = "Registrations with the same id_recipient belong to the same person."
    table.with_rows(relisted).warn(differs, "r_dob", message, hint)


def _check_not_too_early(table: TableChecker, column: str, *, fatal: bool) -> None:
    too_early = table.rows[column] < _FIRST_LIVER_TRANSPLANT
    message = "before the first liver transplant in history"
    table.report(too_early, column, message, "Check the year.", fatal=fatal)


def _check_for_copies(table: TableChecker, ids: list[str], date: str) -> None:
    """Warn of rows that differ from an earlier row only in their ids, of which the first names the row."""
    # Without a time of day, two people could be alike by chance.
    moments = table.rows[date]
    timed = table.rows[(moments > moments.dt.normalize()) & moments.duplicated(keep=False)]
    if timed.empty:
        return
    is_copy = timed.drop(columns=["line", *ids]).duplicated() & ~timed[ids[0]].duplicated()
    message = "the same as an earlier row except for its id, so it counts twice"
    table.with_rows(timed).warn(is_copy, ids[0], message, "Remove it if it is a duplicate.")


def _check_body_size(table: TableChecker, weight: str, height: str) -> None:
    bmi = table.rows[weight] / (table.rows[height] / 100) ** 2
    hint = f"Check {weight} (kg) and {height} (cm): they may be swapped."
    table.warn(bmi > _HIGHEST_BMI, weight, "too heavy for the height", hint)


def _check_donors(table: TableChecker) -> None:
    rows = table.rows
    is_first_offer = (rows["kth_offer"] <= 1) & rows["id_donor"].notna() & rows["type_offer_detailed"].notna()
    _check_grafts(table.with_rows(rows[is_first_offer]))
    _check_body_size(table, weight="d_weight", height="d_height")
    _check_for_copies(table, ids=["id_donor"], date="d_date")
    _check_not_too_early(table, "d_date", fatal=True)
    _check_for_stray_donors(table)


def _check_grafts(first_offers: TableChecker) -> None:
    rows = first_offers.rows
    repeated = rows.duplicated(["id_donor", "type_offer_detailed"])
    hint = "Keep one row per graft, or number its later offers in kth_offer."
    first_offers.error(repeated, "id_donor", "an earlier row has this donor and graft", hint)
    is_whole = rows["type_offer_detailed"] == "whole"
    part_of_a_whole = ~is_whole & rows["id_donor"].isin(rows.loc[is_whole, "id_donor"])
    message = "this liver is offered both whole and split, and each row is allocated"
    hint = "If the part came from this whole liver, remove its row."
    first_offers.warn(part_of_a_whole, "id_donor", message, hint)


def _check_for_stray_donors(table: TableChecker) -> None:
    """Warn of donors that a long gap in time separates from the largest cluster of donors."""
    dates = table.rows["d_date"]
    dates = dates[dates >= _FIRST_LIVER_TRANSPLANT].sort_values()
    cluster = (dates.diff() > _LONG_GAP_BETWEEN_DONORS).cumsum()
    if cluster.any():
        stray = (cluster != cluster.mode()[0]).reindex(table.rows.index, fill_value=False)
        hint = "Check the year: by default, a simulation runs from the first donor to the last."
        table.warn(stray, "d_date", "years away from most donors", hint)


def _check_statuses(table: TableChecker) -> None:
    rows = table.rows
    reported = _check_lab_values(table)
    # If a whole column is wrong, the comparison with the recorded MELD would only name it again.
    if all(mask.sum() <= SHARE_OF_TYPOS * len(rows) for mask in reported):
        compared = among(rows["type_status"], ["LAB"]) & ~rows["imputed"].to_numpy()
        for mask in reported:
            compared &= ~mask.to_numpy()
        check_recorded_meld(table, compared)
    reason = rows["removal_reason"]
    unknown = among(rows["urgency"], ["R"]) & reason.notna() & ~among(reason, REMOVAL_REASONS)
    message = "not a known reason, so these removals count as dropouts, even if the candidate recovered"
    table.warn(unknown, "removal_reason", message, f"Use one of: {', '.join(REMOVAL_REASONS)}.")
    value = rows["variable_value"]
    is_fraction = exception_rows(rows) & (value > 0) & (value < 1)
    hint = "Give the mortality equivalent in percent: 15, not 0.15."
    table.error(is_fraction, "variable_value", "looks like a fraction", hint)
    exception_id = rows["variable_detail"]
    has_decimals = (exception_id - exception_id.round()).abs() > 0
    hint = "An exception's id is a whole number."
    table.error(has_decimals, "variable_detail", "not an exception's id", hint)


def _check_lab_values(table: TableChecker) -> list["pd.Series[Any]"]:
    """Report unlikely lab values, and return a mask of the rows for each problem reported."""
    rows = table.rows
    masks = []
    for column, (unit, other_unit, factor, highest) in LAB_UNITS.items():
        too_high = rows[column] > highest
        if too_high.any():
            whole_column = bool(too_high.sum() > SHARE_OF_TYPOS * rows[column].count())
            hint = f"Give it in {unit}: divide by {factor:g}."
            table.report(too_high, column, f"looks like {other_unit}", hint, fatal=whole_column)
            masks.append(too_high)
    for column in ("crea", "bili", "inr"):
        zero = rows[column] == 0
        table.warn(zero, column, "a lab value of zero", "Leave an unknown value empty.")
        masks.append(zero)
    inr = rows["inr"]
    not_an_inr = (inr > 0) & ~inr.between(*_LIKELY_INR)
    if (inr > _RARE_INR).sum() > _SHARE_OF_RARE_INR * inr.count():
        not_an_inr |= inr > _RARE_INR
    message = "not an INR: it looks like a Quick value or a prothrombin time"
    hint = "Give the INR, which is about 1 in a healthy person. MELD depends on it."
    table.warn(not_an_inr, "inr", message, hint)
    return [mask for mask in (*masks, not_an_inr) if mask.any()]


def _check_profiles(table: TableChecker) -> None:
    for quantity in ("donor_age", "weight"):
        minimum, maximum = f"profile_min_{quantity}", f"profile_max_{quantity}"
        message = "above the maximum, so the profile accepts no donor"
        hint = f"Check it against {maximum}."
        table.warn(table.rows[minimum] > table.rows[maximum], minimum, message, hint)


def _check_obligations(table: TableChecker) -> None:
    rows = table.rows
    ends_early = rows["obl_end_date"] < rows["obl_start_date"]
    table.error(ends_early, "obl_end_date", "ends before it starts", "Check it against obl_start_date.")
    to_itself = rows["obl_debtor"].astype(object) == rows["obl_creditor"].astype(object)
    table.error(to_itself, "obl_debtor", "owes a liver to itself", "Check it against obl_creditor.")
    repeated = rows.drop(columns=["line", "obl_end_date"]).duplicated() & rows["obl_start_date"].notna()
    message = "repeats an earlier row, and counts as a further obligation"
    table.warn(repeated, "obl_start_date", message, "Remove it, unless two livers are owed.")
    _check_not_too_early(table, "obl_start_date", fatal=False)


def _check_locations(table: TableChecker) -> None:
    centers = table.rows["center"]
    repeated = centers.duplicated() & centers.notna()
    table.error(repeated, "center", "an earlier row has this centre", "Keep one row per centre.")


_CHECKS: dict[str, Callable[[TableChecker], None]] = {
    "recipients": _check_recipients,
    "donors": _check_donors,
    "statuses": _check_statuses,
    "profiles": _check_profiles,
    "obligations": _check_obligations,
    "locations": _check_locations,
}

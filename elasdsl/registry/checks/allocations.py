"""The checks of recorded offers and transplants that need no policy: their ids, and the follow-up."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from elas_engine.interface import Ints
from elasdsl.registry.problems import TableChecker
from elasdsl.registry.tables import Registry

_FOLLOW_UP = ("relisting_date", "retransplant_date", "death_date", "last_seen_date")


def registrations_of(table: TableChecker, registry: Registry) -> Ints:
    """Return each row's position in the table of recipients, or -1. An unknown id is reported as an error."""
    rows = table.rows
    known = pd.Index(registry.recipients["id_registration"])
    registrations = known.get_indexer(pd.Index(rows["id_registration"]))
    for column, source, unknown in (
        ("id_donor", "donors", ~rows["id_donor"].isin(registry.donors["id_donor"])),
        ("id_registration", "recipients", (registrations < 0) & rows["id_registration"].notna()),
    ):
        message = f"{registry.files.get(source, source)} has no such id"
        table.error(unknown, column, message, "Add it there, or remove its rows here.")
    return np.asarray(registrations)


def check_transplanted_once(transplants: TableChecker) -> None:
    """Report a registration or a graft that is in the table of transplants twice."""
    rows = transplants.rows
    hint = "Keep one row for each transplant. A retransplant has a registration of its own."
    transplants.error(rows.duplicated("id_registration"), "id_registration", "transplanted twice", hint)
    again = rows.duplicated(["id_donor", "graft"])
    transplants.error(again, "id_donor", "an earlier row has this donor and graft", "Keep one of them.")


def failure_dates(transplants: pd.DataFrame) -> "pd.Series[pd.Timestamp]":
    """Return when each graft failed, if it did: at the retransplant or the death, whichever came first."""
    return transplants[["retransplant_date", "death_date"]].min(axis=1)


def check_not_in_future(table: TableChecker, columns: Sequence[str], registry: Registry) -> None:
    """Report dates that have not come yet. They are slips, or stand for an event that has not happened."""
    latest = pd.Timestamp.now() + pd.Timedelta(days=1)  # The registry may be in another time zone.
    if registry.synthetic:  # Such a cohort can have more years than have passed.
        latest = max(latest, registry.donors["d_date"].max() + pd.DateOffset(years=1))
    hint = "Correct the year. For something that has not happened, leave the cell empty."
    for column in columns:
        table.error(table.rows[column] > latest, column, "in the future", hint)


def check_follow_up(transplants: TableChecker, registry: Registry) -> None:
    """Report follow-up dates that cannot be true. The rows must have their `registration`."""
    check_not_in_future(transplants, ("date", *_FOLLOW_UP), registry)
    rows = transplants.rows
    day = rows["date"].dt.floor("D")
    for column in _FOLLOW_UP:
        transplants.error(rows[column] < day, column, "before the transplant", "Check it against `date`.")
    late = rows["relisting_date"].dt.floor("D") > failure_dates(rows)
    hint = "Give the first re-listing after this transplant."
    transplants.error(late, "relisting_date", "after the death or retransplant", hint)
    unlisted = rows["retransplant_date"].notna() & rows["relisting_date"].isna()
    transplants.error(unlisted, "relisting_date", "empty, though there was a retransplant", hint)
    people = registry.recipients["id_recipient"].to_numpy()[rows["registration"]]
    followed = rows["date"] < rows.groupby(people)["date"].transform("max")
    message = "empty, though this person has a later transplant here"
    hint = "Give the date of that transplant."
    transplants.error(followed & rows["retransplant_date"].isna(), "retransplant_date", message, hint)

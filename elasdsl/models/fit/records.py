"""Tie the recorded offers and transplants to the registry, and check them against it.

A row is *linked* once it has the row numbers of its `donor` and `registration`. It is *placed* once it also
has a `state`: the engine's record of the candidate at that moment.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from attrs import define, evolve

from elas_engine.columns import DAY, GONE, INACTIVE
from elasdsl.errors import did_you_mean
from elasdsl.language import types as t
from elasdsl.language.resolve.ranking import INDIVIDUAL_OFFER
from elasdsl.models.fit.replay import Replay
from elasdsl.models.fit.results import fit_figures
from elasdsl.registry.checks.allocations import (
    check_follow_up,
    check_not_in_future,
    check_transplanted_once,
    registrations_of,
)
from elasdsl.registry.histories import first_endings
from elasdsl.registry.problems import Problem, TableChecker, raise_if_fatal
from elasdsl.registry.read.spellings import spelling_key
from elasdsl.registry.window import durations, times
from elasdsl.simulation.inputs import Inputs

WHOLE, STANDARD, EXTENDED = "whole", "standard", "extended"


@define
class FileProblems:
    """Adds the problems of one file to a list that all the files share."""

    file: str
    found: list[Problem]

    def checker(self, rows: pd.DataFrame) -> TableChecker:
        return TableChecker(rows, self.file, self.found)

    def add_error(self, rows: pd.DataFrame, mask: Any, column: str, message: str, hint: str) -> None:
        """Record an error for the rows that `mask` marks, if there are any."""
        self.checker(rows).error(mask, column, message, hint)

    def leave_out(self, rows: pd.DataFrame, mask: Any, column: str, reason: str, hint: str) -> None:
        """Record a warning that the marked rows are left out. The caller drops them.

        Any real export has a few such rows. Many would bias the models, so that is an error.
        """
        most = fit_figures()["most_left_out"]
        if mask.sum() > most * len(rows):
            hint += f" At most {most:.0%} of these {len(rows):,} rows can be left out."
            self.add_error(rows, mask, column, reason, hint)
        else:
            self.checker(rows).warn_left_out(mask, column, reason, hint)


def linked_transplants(
    rows: pd.DataFrame, inputs: Inputs, problems: FileProblems
) -> tuple[pd.DataFrame, Inputs]:
    """Return the transplants of the period's donors, and the inputs with a donor for each remainder."""
    rows = _linked(rows, inputs, problems)
    check_transplanted_once(problems.checker(rows))
    raise_if_fatal(problems.found)
    check_follow_up(problems.checker(rows), inputs.registry)
    rows = rows[rows["id_donor"].isin(inputs.donors["id_donor"])].sort_values("line")
    # Of two rows marked as split, the first is the recipient for whom the centre accepted the whole liver.
    split = (rows["split"] == 1) & ~rows.duplicated(["id_donor", "split"])
    whole = (rows["graft"] == WHOLE) & split
    problems.add_error(rows, whole, "graft", "split, yet whole", "Write the part that this recipient got.")
    as_offered = rows.assign(graft=rows["graft"].astype(object).mask(split, WHOLE))
    donor = _donor_rows(as_offered, inputs.donors)
    rows = rows.assign(split=split, donor=donor, remainder=(donor < 0) & ~split)
    first = rows[split & (donor >= 0)].set_index("id_donor")
    unknown = (donor < 0) & ~(rows["remainder"] & rows["id_donor"].isin(first.index))
    message = "this graft was not offered, by the table of donors, and is not left over from a split"
    hint = "If a centre accepted the whole liver and split it, write 1 under `split` for its own recipient."
    problems.add_error(rows, unknown, "id_donor", message, hint)
    raise_if_fatal(problems.found)
    inputs = _with_remainders(inputs, rows[rows["remainder"]], first)
    donor = _donor_rows(as_offered, inputs.donors)
    return rows.assign(donor=donor, time=times(inputs.donors["d_date"])[donor]), inputs


def placed_transplants(rows: pd.DataFrame, replay: Replay, problems: FileProblems) -> pd.DataFrame:
    """Return the transplants that agree with the histories, each with its recipient's `state`.

    That is the state when the donor was reported, or just before the transplant if it was not active then.
    """
    inputs, registrations = replay.cohort.inputs, rows["registration"].to_numpy()
    recipients = inputs.registry.recipients
    tolerance = fit_figures()["date_tolerance_days"] * DAY
    days_listed = first_endings(inputs.updates, len(recipients), ["FU"])["tstart"]
    ended = times(recipients["inc_date_time"])[registrations] + durations(days_listed.reindex(registrations))
    no_transplant = ~(abs(ended - times(rows["date"])) <= tolerance)
    message = f"the history in {inputs.status_file} does not end in a transplant on this date"
    hint = "Check the id and the date. That history needs a URG row with the code FU at the transplant."
    problems.leave_out(rows, no_transplant, "id_registration", message, hint)
    early = ~no_transplant & (times(rows["date"]) < rows["time"] - tolerance)
    problems.leave_out(rows, early, "date", "before the donor was reported", "Check the donor's id and date.")
    state, status = replay.states(registrations, rows["time"].to_numpy())
    later, last_status = replay.states(registrations, ended - 1)
    state = np.where(np.isin(status, (INACTIVE, GONE)) & (last_status != GONE), later, state)
    gone = ~no_transplant & ~early & (state < 0)
    message = "the recipient had already left the list"
    problems.leave_out(rows, gone, "id_registration", message, f"Check the history in {inputs.status_file}.")
    left_out = np.asarray(no_transplant | early | gone)
    return rows.assign(state=state, rescue=rows["phase"] != STANDARD)[~left_out]


def linked_offers(
    rows: pd.DataFrame, transplants: pd.DataFrame, inputs: Inputs, problems: FileProblems
) -> pd.DataFrame:
    """Return the offers of the period's whole livers, in the order in which they were made.

    The `event` is an acceptance. One that was cancelled counts as a refusal, as the liver went on to others.
    """
    rows = _linked(rows, inputs, problems)
    check_not_in_future(problems.checker(rows), ["date"], inputs.registry)
    again = rows.duplicated(["id_donor", "graft", "offer"])
    message = "this graft has an earlier offer of this number"
    problems.add_error(rows, again, "offer", message, "Number them in order.")
    kinds = list(inputs.policy.scope.words[t.OFFER_KIND])
    rows["kind"] = _codes(rows["offered_to"], kinds)
    hint = f"Under this policy, write one of {', '.join(kinds)}."
    problems.add_error(rows, rows["kind"] < 0, "offered_to", "unknown kind of offer", hint)
    personal = (rows["kind"] == kinds.index(INDIVIDUAL_OFFER)) | (rows["answer"] == "accepted")
    nameless = rows["id_registration"].isna()
    hint = "Name the candidate. It may be empty only for a centre offer that was not accepted."
    problems.add_error(rows, personal & nameless, "id_registration", "empty", hint)
    rows["site"] = _sites(rows, inputs, problems, nameless & ~personal)
    raise_if_fatal(problems.found)
    rows["donor"] = _donor_rows(rows, inputs.donors)
    rows = rows[(rows["graft"] == WHOLE) & rows["id_donor"].isin(inputs.donors["id_donor"])]
    message = "the table of donors has no whole liver of this donor"
    problems.add_error(rows, rows["donor"] < 0, "id_donor", message, "Check the column `graft`.")
    rows = rows.sort_values(["donor", "offer"], ignore_index=True)
    _check_acceptances(rows, transplants, problems)
    raise_if_fatal(problems.found)
    reported = times(inputs.donors["d_date"])[rows["donor"]]
    return rows.assign(
        time=reported,
        made=np.where(rows["date"].notna(), np.fmax(times(rows["date"]), reported), reported),
        event=rows["answer"] == "accepted",
        auxiliary=rows["phase"] != STANDARD,
    )


def placed_offers(
    rows: pd.DataFrame, replay: Replay, problems: FileProblems
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the standard offers with their `state`, and a table of the members of the centre offers.

    The state of a centre offer is that of its best member. It is negative for an offer that is left out.
    """
    rows = rows[(rows["phase"] == STANDARD) & (rows["answer"] != "filtered")]
    made = rows["made"].to_numpy()
    state, status = replay.states(rows["registration"].to_numpy(), made)
    inputs = replay.cohort.inputs
    personal = rows["kind"].to_numpy() == 0  # The other kinds are centre offers.
    early = made < times(inputs.registry.recipients["inc_date_time"])[rows["registration"]]
    hint = f"Check the ids, and the history in {inputs.status_file}. If the offer was made later than the "
    hint += "donor was reported, give its time in a column `date`."
    for mask, reason in (
        (early, "was not yet listed"),
        (~early & (status == GONE), "had already left the list"),
        (status == INACTIVE, "was inactive (NT)"),
    ):
        message = f"at this offer, the candidate {reason}"
        problems.leave_out(rows, personal & mask, "id_registration", message, hint)
    members = replay.members(rows[~personal])
    best = members.drop_duplicates("offer").set_index("offer")["state"].reindex(rows.index, fill_value=-1)
    message = "under this policy, the histories give the centre no candidate for such an offer"
    hint = (
        "Check the centre, the kind of offer and the obligations. Name the rules of that time with --policy."
    )
    problems.leave_out(rows[~personal], best[~personal] < 0, "offered_to", message, hint)
    members = members.join(rows[["donor", "kind", "obligation", "time", "line", "id_donor"]], "offer")
    state = np.where(status == INACTIVE, -1, state)
    return rows.assign(state=np.where(personal, state, best)), members


def placed_extended_offers(rows: pd.DataFrame, replay: Replay) -> pd.DataFrame:
    """Return the offers to single, active candidates in extended allocation, with their `state`.

    Only a candidate's first answer about a liver counts. A later acceptance means that the liver was forced.
    """
    rows = rows[rows["kind"] == 0].drop_duplicates(["donor", "registration"])
    rows = rows[(rows["phase"] == EXTENDED) & (rows["answer"] != "filtered")]
    state, status = replay.states(rows["registration"].to_numpy(), rows["made"].to_numpy())
    return rows.assign(state=state, rescue=True)[~np.isin(status, (INACTIVE, GONE))]


def check_all_offered(transplants: pd.DataFrame, offers: pd.DataFrame, problems: FileProblems) -> None:
    """Record a problem for transplanted livers without offers, which are unlikely to be like the others."""
    whole = transplants[((transplants["graft"] == WHOLE) | transplants["split"]) & ~transplants["never_due"]]
    hint = "Add its offers. If you have them for only a part of the period, choose it with --start and --end."
    unoffered = ~whole["donor"].isin(offers["donor"])
    problems.leave_out(whole, unoffered, "id_donor", "the table of offers has no offer of this liver", hint)


def _linked(rows: pd.DataFrame, inputs: Inputs, problems: FileProblems) -> pd.DataFrame:
    """Return the rows with their `registration`, or -1, and the centre at which that is listed."""
    registry = inputs.registry
    registrations = registrations_of(problems.checker(rows), registry)
    centers = registry.recipients["recipient_center"].astype(object).reindex(registrations).to_numpy()
    return rows.assign(registration=registrations, own_center=centers)


def _codes(words: "pd.Series[Any]", known: Sequence[str]) -> Any:
    """Return each word's position among the known ones, whatever its case and word breaks, or -1."""
    places = {spelling_key(word): place for place, word in enumerate(known)}
    return words.astype(object).map(lambda word: places.get(spelling_key(str(word)), -1)).to_numpy(np.int64)


def _sites(rows: pd.DataFrame, inputs: Inputs, problems: FileProblems, needed: Any) -> Any:
    """Return the number of each offer's centre: the candidate's own, or else the one that the row names."""
    codes = [center.code for center in inputs.centers]
    groups = np.array([center.offer_group for center in inputs.centers])
    given, own = _codes(rows["center"], codes), _codes(rows["own_center"], codes)
    unknown = needed & (given < 0)
    if unknown.any():
        hint = did_you_mean(str(rows["center"][unknown].iloc[0]), codes) or "Give the code of the centre."
        problems.add_error(rows, unknown, "center", "a centre offer needs a known centre", hint)
    other = (given >= 0) & (own >= 0) & (groups[given] != groups[own])
    problems.add_error(rows, other, "center", "the candidate is listed at another centre", "Check the two.")
    return np.where(own >= 0, own, given)


def _donor_rows(rows: pd.DataFrame, donors: pd.DataFrame) -> Any:
    """Return the position of each row's donor and graft in the table of donors, or -1."""
    grafts = pd.MultiIndex.from_frame(donors[["id_donor", "type_offer_detailed"]].astype(object))
    return grafts.get_indexer(pd.MultiIndex.from_frame(rows[["id_donor", "graft"]].astype(object)))


def _with_remainders(inputs: Inputs, remainders: pd.DataFrame, first: pd.DataFrame) -> Inputs:
    """Return the inputs with a copy of the donor after each split liver, for the part that is left.

    As in a simulation, the centre that split the liver allocates that part.
    """
    sources = first.loc[remainders["id_donor"]]
    rows = np.concatenate([np.arange(len(inputs.donors)), sources["donor"]])
    donors, order = inputs.donors.iloc[rows], np.argsort(rows, kind="stable")
    changed = {
        column: pd.Categorical([*inputs.donors[column], *values])
        for column, values in (
            ("type_offer_detailed", remainders["graft"]),
            ("donor_alloc_center", sources["own_center"]),
        )
    }
    return evolve(
        inputs,
        donors=donors.assign(**changed).iloc[order].reset_index(drop=True),
        origins=inputs.origins[rows[order]],
        rescue_strata=inputs.rescue_strata[rows[order]],
    )


def _check_acceptances(offers: pd.DataFrame, transplants: pd.DataFrame, problems: FileProblems) -> None:
    """Record errors where a liver's offers do not lead, in order, to its transplant."""
    donor, accepted, standard = offers["donor"], offers["answer"] == "accepted", offers["phase"] == STANDARD
    # For each offer, this is the transplant of its liver.
    transplant = transplants.drop_duplicates("donor").set_index("donor").reindex(donor).set_axis(offers.index)
    ended_in_standard = transplant["phase"] == STANDARD

    to_another = accepted & (transplant["registration"] != offers["registration"])
    message = "accepted, but the transplants do not have this candidate as the liver's recipient"
    hint = "Add the transplant. If the acceptance was taken back, write `cancelled`."
    problems.add_error(offers, to_another, "id_registration", message, hint)

    differs = accepted & transplant["phase"].notna() & (ended_in_standard != standard)
    problems.add_error(offers, differs, "phase", "the transplant has another phase", "Make the two agree.")

    last_unaccepted = ~accepted.groupby(donor).transform("any") & ~donor.duplicated(keep="last")
    message = "the liver's last offer: it was transplanted in standard allocation, but no offer was accepted"
    problems.add_error(
        offers, last_unaccepted & ended_in_standard, "answer", message, "Add the accepted offer."
    )

    after_acceptance = accepted.groupby(donor).cumsum() > accepted
    message = "made after the liver was accepted"
    hint = "Remove the offers that were only held in reserve, or check the numbers under `offer`."
    problems.add_error(offers, after_acceptance & (accepted | standard), "offer", message, hint)

    after_rescue = standard & (~standard).groupby(donor).cummax()
    hint = "Check the phases and the order."
    problems.add_error(offers, after_rescue, "phase", "standard, after rescue had begun", hint)

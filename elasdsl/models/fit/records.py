"""Offers and transplants, tied to the donors and histories of the registry and checked against them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from attrs import define, evolve

from elas_engine.columns import DAY, GONE, INACTIVE
from elasdsl.errors import did_you_mean
from elasdsl.language import types as t
from elasdsl.language.policy import INDIVIDUAL_OFFER
from elasdsl.models.fit.figures import figures
from elasdsl.models.fit.replay import Replay
from elasdsl.registry.problems import DataError, Problem, problem_at
from elasdsl.registry.read.sheets import key
from elasdsl.registry.window import durations, times
from elasdsl.simulation.inputs import Inputs

WHOLE, STANDARD = "whole", "standard"
_FOLLOW_UP = ("relisting_date", "retransplant_date", "death_date", "last_seen_date")


@define
class Findings:
    """What is wrong with one file."""

    file: str
    found: list[Problem]

    def refuse(self, rows: pd.DataFrame, mask: Any, column: str, message: str, hint: str) -> None:
        self.found += filter(None, [problem_at(rows, mask, column, message, hint, file=self.file)])

    def leave_out(self, rows: pd.DataFrame, mask: Any, column: str, reason: str, hint: str) -> None:
        """Any real export has a few such rows. Many would bias the models, so that is an error."""
        if problem := problem_at(rows, mask, column, reason, hint, file=self.file):
            most = figures()["most_left_out"]
            if problem.count > most * len(rows):
                hint += f" At most {most:.0%} of these {len(rows):,} rows can be left out."
                self.found.append(evolve(problem, hint=hint))
            else:
                self.found.append(
                    evolve(problem, message=f"left out: {reason}", fatal=False, left_out=reason)
                )

    def stop_if_fatal(self) -> None:
        if any(problem.fatal for problem in self.found):
            raise DataError(sorted(self.found, key=lambda problem: not problem.fatal))


def linked_transplants(rows: pd.DataFrame, inputs: Inputs, findings: Findings) -> tuple[pd.DataFrame, Inputs]:
    """Those of the period's donors, and the inputs with a donor's row for each remainder of a split."""
    rows = _linked(rows, inputs, findings)
    hint = "Keep one row for each transplant. A retransplant has a registration of its own."
    findings.refuse(rows, rows.duplicated("id_registration"), "id_registration", "transplanted twice", hint)
    again = rows.duplicated(["id_donor", "graft"])
    findings.refuse(rows, again, "id_donor", "an earlier row has this donor and graft", "Keep one of them.")
    findings.stop_if_fatal()
    _check_follow_up(rows, inputs, findings)
    rows = rows[rows["id_donor"].isin(inputs.donors["id_donor"])].sort_values("line")
    split = (rows["split"] == 1) & ~rows.duplicated(["id_donor", "split"])
    whole = (rows["graft"] == WHOLE) & split
    findings.refuse(rows, whole, "graft", "split, yet whole", "Write the part that this recipient got.")
    donor = _donor_rows(rows.assign(graft=rows["graft"].astype(object).mask(split, WHOLE)), inputs.donors)
    rows = rows.assign(split=split, donor=donor, remainder=(donor < 0) & ~split)
    first = rows[split & (donor >= 0)].set_index("id_donor")
    unknown = (donor < 0) & ~(rows["remainder"] & rows["id_donor"].isin(first.index))
    message = "this graft was not offered, by the table of donors, and is not left over from a split"
    hint = "If a centre accepted the whole liver and split it, write 1 under `split` for its own recipient."
    findings.refuse(rows, unknown, "id_donor", message, hint)
    findings.stop_if_fatal()
    inputs = _with_remainders(inputs, rows[rows["remainder"]], first)
    donor = _donor_rows(rows.assign(graft=rows["graft"].astype(object).mask(split, WHOLE)), inputs.donors)
    return rows.assign(donor=donor, time=times(inputs.donors["d_date"])[donor]), inputs


def placed_transplants(rows: pd.DataFrame, replay: Replay, findings: Findings) -> pd.DataFrame:
    """With the recipient's `state`: when the donor was reported, or at the transplant if not active then."""
    inputs, who, tolerance = replay.cohort.inputs, rows["registration"].to_numpy(), _tolerance()
    updates = inputs.updates[inputs.updates["urgency"] == "FU"].groupby("registration")["tstart"].min()
    ended = times(inputs.registry.recipients["inc_date_time"])[who] + durations(updates.reindex(who))
    unlike = ~(abs(ended - times(rows["date"])) <= tolerance)
    message = f"the history in {inputs.status_file} does not end in a transplant on this date"
    hint = "Check the id and the date. That history needs a URG row with the code FU at the transplant."
    findings.leave_out(rows, unlike, "id_registration", message, hint)
    early = ~unlike & (times(rows["date"]) < rows["time"] - tolerance)
    findings.leave_out(rows, early, "date", "before the donor was reported", "Check the donor's id and date.")
    state, status = replay.states(who, rows["time"].to_numpy())
    later, last_status = replay.states(who, ended - 1)
    state = np.where(np.isin(status, (INACTIVE, GONE)) & (last_status != GONE), later, state)
    gone = ~unlike & ~early & (state < 0)
    message = "the recipient had already left the list"
    findings.leave_out(rows, gone, "id_registration", message, f"Check the history in {inputs.status_file}.")
    return rows.assign(state=state, rescue=rows["phase"] != STANDARD)[~(unlike | early | gone)]


def linked_offers(
    rows: pd.DataFrame, transplants: pd.DataFrame, inputs: Inputs, findings: Findings
) -> pd.DataFrame:
    """The offers of the period's whole livers, in the order in which they were made."""
    rows = _linked(rows, inputs, findings)
    again = rows.duplicated(["id_donor", "graft", "offer"])
    findings.refuse(
        rows, again, "offer", "this graft has an earlier offer of this number", "Number them in order."
    )
    kinds = list(inputs.policy.scope.words[t.OFFER_KIND])
    rows["kind"] = _codes(rows["offered_to"], kinds)
    hint = f"Under this policy, write one of {', '.join(kinds)}."
    findings.refuse(rows, rows["kind"] < 0, "offered_to", "unknown kind of offer", hint)
    personal = (rows["kind"] == kinds.index(INDIVIDUAL_OFFER)) | (rows["answer"] == "accepted")
    nameless = rows["id_registration"].isna()
    hint = "Name the candidate. It may be empty only for a centre offer that was not accepted."
    findings.refuse(rows, personal & nameless, "id_registration", "empty", hint)
    rows["site"] = _sites(rows, inputs, findings, nameless & ~personal)
    findings.stop_if_fatal()
    rows["donor"] = _donor_rows(rows, inputs.donors)
    rows = rows[(rows["graft"] == WHOLE) & rows["id_donor"].isin(inputs.donors["id_donor"])]
    message = "the table of donors has no whole liver of this donor"
    findings.refuse(rows, rows["donor"] < 0, "id_donor", message, "Check the column `graft`.")
    rows = rows.sort_values(["donor", "offer"], ignore_index=True)
    _check_endings(rows, transplants, findings)
    findings.stop_if_fatal()
    return rows.assign(time=times(inputs.donors["d_date"])[rows["donor"]])


def placed_offers(
    rows: pd.DataFrame, replay: Replay, findings: Findings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The standard offers with a `state`, negative for those left out; and the members of centre offers.

    The state of a centre offer is that of its best member.
    """
    rows = rows[(rows["phase"] == STANDARD) & (rows["answer"] != "filtered")]
    made = rows["time"].mask(rows["date"].notna(), np.fmax(times(rows["date"]), rows["time"])).to_numpy()
    state, status = replay.states(rows["registration"].to_numpy(), made)
    personal, inputs = rows["kind"].to_numpy() == 0, replay.cohort.inputs
    early = made < times(inputs.registry.recipients["inc_date_time"])[rows["registration"]]
    hint = f"Check the ids, and the history in {inputs.status_file}. If the offer was made later than the "
    hint += "donor was reported, give its time in a column `date`."
    for mask, reason in (
        (early, "was not yet listed"),
        (~early & (status == GONE), "had already left the list"),
        (status == INACTIVE, "was inactive (NT)"),
    ):
        findings.leave_out(
            rows, personal & mask, "id_registration", f"at this offer, the candidate {reason}", hint
        )
    members = replay.members(rows[~personal])
    best = members.drop_duplicates("offer").set_index("offer")["state"].reindex(rows.index, fill_value=-1)
    message = "under this policy, the histories give the centre no candidate for such an offer"
    hint = (
        "Check the centre, the kind of offer and the obligations. Name the rules of that time with --policy."
    )
    findings.leave_out(rows[~personal], best[~personal] < 0, "offered_to", message, hint)
    members = members.join(rows[["donor", "kind", "obligation", "time", "line", "id_donor"]], "offer")
    return rows.assign(state=np.where(personal, np.where(status == INACTIVE, -1, state), best)), members


def check_all_offered(transplants: pd.DataFrame, offers: pd.DataFrame, findings: Findings) -> None:
    """Livers whose offers are missing are unlikely to be like the others."""
    whole = transplants[((transplants["graft"] == WHOLE) | transplants["split"]) & ~transplants["never_due"]]
    hint = "Add its offers. If you have them for only a part of the period, choose it with --start and --end."
    unoffered = ~whole["donor"].isin(offers["donor"])
    findings.leave_out(whole, unoffered, "id_donor", "the table of offers has no offer of this liver", hint)


def _linked(rows: pd.DataFrame, inputs: Inputs, findings: Findings) -> pd.DataFrame:
    registry = inputs.registry
    who = pd.Index(registry.recipients["id_registration"]).get_indexer(pd.Index(rows["id_registration"]))
    for column, table, unknown in (
        ("id_donor", "donors", ~rows["id_donor"].isin(registry.donors["id_donor"])),
        ("id_registration", "recipients", (who < 0) & rows["id_registration"].notna()),
    ):
        message = f"{registry.files.get(table, table)} has no such id"
        findings.refuse(rows, unknown, column, message, "Add it there, or remove its rows here.")
    centers = registry.recipients["recipient_center"].astype(object).reindex(who).to_numpy()
    return rows.assign(registration=who, own_center=centers)


def _codes(words: "pd.Series[Any]", known: Sequence[str]) -> Any:
    """Each word's place among the known ones, whatever its case and word breaks, or −1."""
    places = {key(word): place for place, word in enumerate(known)}
    return words.astype(object).map(lambda word: places.get(key(str(word)), -1)).to_numpy(np.int64)


def _sites(rows: pd.DataFrame, inputs: Inputs, findings: Findings, needed: Any) -> Any:
    codes = [center.code for center in inputs.centers]
    groups = np.array([center.offer_group for center in inputs.centers])
    given, own = _codes(rows["center"], codes), _codes(rows["own_center"], codes)
    if (unknown := needed & (given < 0)).any():
        hint = did_you_mean(str(rows["center"][unknown].iloc[0]), codes) or "Give the code of the centre."
        findings.refuse(rows, unknown, "center", "a centre offer needs a known centre", hint)
    other = (given >= 0) & (own >= 0) & (groups[given] != groups[own])
    findings.refuse(rows, other, "center", "the candidate is listed at another centre", "Check the two.")
    return np.where(own >= 0, own, given)


def _donor_rows(rows: pd.DataFrame, donors: pd.DataFrame) -> Any:
    grafts = pd.MultiIndex.from_frame(donors[["id_donor", "type_offer_detailed"]].astype(object))
    return grafts.get_indexer(pd.MultiIndex.from_frame(rows[["id_donor", "graft"]].astype(object)))


def _with_remainders(inputs: Inputs, remainders: pd.DataFrame, first: pd.DataFrame) -> Inputs:
    """As in a simulation, the centre that split a liver allocates what is left."""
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


def _check_follow_up(rows: pd.DataFrame, inputs: Inputs, findings: Findings) -> None:
    day = rows["date"].dt.floor("D")
    for column in _FOLLOW_UP:
        findings.refuse(rows, rows[column] < day, column, "before the transplant", "Check it against `date`.")
    failed = rows[["retransplant_date", "death_date"]].min(axis=1)
    late = rows["relisting_date"].dt.floor("D") > failed
    hint = "Give the first re-listing after this transplant."
    findings.refuse(rows, late, "relisting_date", "after the death or retransplant", hint)
    unlisted = rows["retransplant_date"].notna() & rows["relisting_date"].isna()
    findings.refuse(rows, unlisted, "relisting_date", "empty, though there was a retransplant", hint)
    people = inputs.registry.recipients["id_recipient"].to_numpy()[rows["registration"]]
    followed = rows["date"] < rows.groupby(people)["date"].transform("max")
    message, hint = (
        "empty, though this person has a later transplant here",
        "Give the date of that transplant.",
    )
    findings.refuse(rows, followed & rows["retransplant_date"].isna(), "retransplant_date", message, hint)


def _check_endings(offers: pd.DataFrame, transplants: pd.DataFrame, findings: Findings) -> None:
    accepted, by_donor = offers["answer"] == "accepted", offers["donor"]
    got = transplants.drop_duplicates("donor").set_index("donor").reindex(by_donor).set_axis(offers.index)
    message = "accepted, but the transplants do not have this candidate as the liver's recipient"
    hint = "Add the transplant. If the acceptance was taken back, write `cancelled`."
    findings.refuse(
        offers, accepted & (got["registration"] != offers["registration"]), "id_registration", message, hint
    )
    differs = accepted & got["phase"].notna() & ((got["phase"] == STANDARD) != (offers["phase"] == STANDARD))
    findings.refuse(offers, differs, "phase", "the transplant has another phase", "Make the two agree.")
    unaccepted = ~accepted.groupby(by_donor).transform("any") & ~by_donor.duplicated(keep="last")
    message = "the liver's last offer: it was transplanted in standard allocation, but no offer was accepted"
    findings.refuse(
        offers, unaccepted & (got["phase"] == STANDARD), "answer", message, "Add the accepted offer."
    )
    standard = offers["phase"] == STANDARD
    again = accepted & (accepted.groupby(by_donor).cumsum() > 1)
    again |= standard & (accepted.groupby(by_donor).cumsum() > accepted)
    hint = "Remove the offers that were only held in reserve, or check the numbers under `offer`."
    findings.refuse(offers, again, "offer", "made after the liver was accepted", hint)
    back = standard & (~standard).groupby(by_donor).cummax()
    findings.refuse(
        offers, back, "phase", "standard, after rescue had begun", "Check the phases and the order."
    )


def _tolerance() -> float:
    return float(figures()["date_tolerance_days"] * DAY)

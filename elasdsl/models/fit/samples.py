"""The rows that each model is fitted on: the questions that a simulation would have put to it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from attrs import evolve, frozen

from elas_engine.columns import DAY
from elas_engine.interface import Floats
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.operations import Op
from elasdsl.language.policy import Policy
from elasdsl.language.terms import Term
from elasdsl.models import load as fitted
from elasdsl.models.fit.formulas import Formula, Formulas
from elasdsl.models.fit.records import STANDARD, WHOLE, Findings
from elasdsl.models.fit.replay import Replay
from elasdsl.registry.window import times
from elasdsl.simulation.inputs import Inputs

Rows = dict[str, pd.DataFrame]  # by the name of a predictor


@frozen(eq=False)
class Sample:
    """Each row has the `time` of its donor, its `event`, and the `built_in` predictor."""

    formula: Formula
    x: Floats  # a column for each of the formula's covariates
    rows: pd.DataFrame

    def where(self, mask: Any) -> "Sample":
        return evolve(self, x=self.x[np.asarray(mask)], rows=self.rows[np.asarray(mask)])


def conditions(policy: Policy, formulas: Formulas) -> dict[str, Term]:
    """What decides whether a model is asked about a pair, and which."""
    role, zero = policy.role, terms.constant(0)
    return {
        **{name: formulas.term(name) for name in ("child", "urgent", "chosen_as_child", "can_split")},
        "urgent_tier": terms.either(role("high_urgency_tier"), role("combined_tier")),
        "profile_ok": role("profile_accepts"),
        "unfiltered": terms.either(role("profile_exempt"), role("profile_accepts")),
        "free_to_split": terms.both(role("splitting.allowed"), terms.negate(role("splitting.required"))),
        "never_due": terms.apply(Op.AT_MOST, t.FLAG, formulas.term("rescue_risk"), zero),
    }


def with_conditions(rows: pd.DataFrame, replay: Replay, asked: Mapping[str, Term]) -> pd.DataFrame:
    """A column for each condition. It is false where it has no value, or the row has no state."""
    placed, holds = (rows["state"] >= 0).to_numpy(), np.zeros((len(rows), len(asked)), bool)
    holds[placed] = replay.values(rows[placed], list(asked.values())) == 1
    return rows.assign(**dict(zip(asked, holds.T, strict=True)))


def of_transplants(rows: pd.DataFrame, inputs: Inputs, findings: Findings) -> Rows:
    center = rows["own_center"]
    splitting = rows["can_split"] | center.isin(center[rows["split"]])
    whole = (rows["split"] | (rows["graft"] == WHOLE)) & rows["free_to_split"] & splitting
    failed = rows[["retransplant_date", "death_date"]].min(axis=1)
    last = failed.fillna(rows["last_seen_date"])
    hint = "Give the last day on which the recipient was known to be alive with this graft."
    findings.leave_out(rows, last.isna(), "last_seen_date", "there is no follow-up", hint)

    def days_to(dates: "pd.Series[Any]") -> Floats:
        return np.asarray(np.maximum(times(dates) - times(rows["date"]), 0) / DAY)

    countries = {it.code: inputs.policy.scope.root(t.COUNTRY, it.country) for it in inputs.centers}
    followed = rows.assign(
        event=failed.notna(),
        days=days_to(last),
        relisted_after=days_to(rows["relisting_date"]),
        country=center.map(countries),
    )[last.notna()]
    return {
        "split_predictor": rows.assign(event=rows["split"], split=False)[whole],
        "elective_log_scale": followed[~followed["urgent"]],
        "urgent_log_scale": followed[followed["urgent"]],
    }


def of_offers(
    standard: pd.DataFrame, members: pd.DataFrame, livers: pd.DataFrame, findings: Findings
) -> Rows:
    """An acceptance that was cancelled counts as a refusal, since the liver went on to others."""
    rows = standard.assign(event=standard["answer"] == "accepted")
    to_centers = rows[rows["kind"] > 0]
    accepting = members.groupby("offer")["profile_ok"].any().reindex(to_centers.index, fill_value=False)
    to_centers = to_centers.assign(profile_ok=accepting)
    personal = rows[(rows["kind"] == 0) & (rows["unfiltered"] | (rows["state"] < 0))]

    # A centre is asked once, at its first elective candidate. It was willing unless it refused for all.
    elective = personal[~personal["urgent_tier"]]
    by_center = elective.assign(refused=elective["answer"] == "center_declined").groupby(["donor", "site"])
    willing = ~by_center["refused"].transform("any") | by_center["event"].transform("any")
    first = elective.assign(event=willing).drop_duplicates(["donor", "site"])
    asked = personal[willing.reindex(personal.index, fill_value=True)]

    most = fitted.figures()["refusals_per_center"]
    by_candidates = asked[~asked["event"]].groupby(["donor", "site"]).head(most)
    counting = [by_candidates, first[~first["event"]], to_centers[~to_centers["event"] & accepting]]
    refusals = pd.concat([it["donor"] for it in counting]).value_counts()
    return {
        "center_predictor": pd.concat([first, to_centers]).sort_index(),
        **{
            f"{age}_{need}": asked[
                (asked["child"] == (age == "child")) & (asked["urgent"] == (need == "urgent"))
            ]
            for age in ("adult", "child")
            for need in ("elective", "urgent")
        },
        **dict(_of_choices(to_centers, members, findings)),
        "rescue_predictor": livers.assign(
            refusals=refusals.reindex(livers["donor"], fill_value=0).to_numpy()
        )[~livers["never_due"]],
    }


def _of_choices(
    offers: pd.DataFrame, members: pd.DataFrame, findings: Findings
) -> Iterator[tuple[str, pd.DataFrame]]:
    taken = offers[offers["event"] & (offers["state"] >= 0)]
    members = members.assign(event=members["registration"] == members["offer"].map(taken["registration"]))
    stranger = ~taken.index.isin(members.loc[members["event"], "offer"])
    reason = "by the histories and this policy, the recipient was not among those in this centre offer"
    hint = "Check the kind of offer, and whether the recipient was active then."
    findings.leave_out(taken, stranger, "id_registration", reason, hint)
    members = members[members["unfiltered"]]
    by_offer = members.groupby("offer")["event"]
    members = members[by_offer.transform("any") & (by_offer.transform("size") > 1)]
    yield "adult_choice", members[~members["chosen_as_child"]]
    yield "child_choice", members[members["chosen_as_child"]]


def rescued_livers(offers: pd.DataFrame, transplants: pd.DataFrame, inputs: Inputs) -> pd.DataFrame:
    """A row for each, with whether rescue began. Any state will do, since that model reads only the donor."""
    rescued = {
        *offers.loc[offers["phase"] != STANDARD, "donor"],
        *transplants.loc[transplants["phase"] != STANDARD, "donor"],
    }
    rows = offers.drop_duplicates("donor")[["donor", "time", "line", "id_donor"]]
    donors, root = inputs.donors.iloc[rows["donor"]], inputs.policy.scope.root
    return rows.assign(
        state=0,
        event=rows["donor"].isin(rescued),
        country=[root(t.COUNTRY, country) for country in donors["donor_country"]],
        blood_group=donors["d_bloodgroup"].to_numpy(object),
    )


def sampled(name: str, rows: pd.DataFrame, formulas: Formulas, replay: Replay, findings: Findings) -> Sample:
    """These rows with the covariates of this predictor."""
    rows = rows[rows["state"] >= 0]
    values = replay.values(rows, asked_of(formulas, name))
    sample = Sample(formulas.by_name[name], values[:, 1:], rows.assign(built_in=values[:, 0]))
    lacking = ~np.isfinite(sample.x)
    if lacking.any():
        term = sample.formula.covariates[lacking.sum(axis=0).argmax()]
        reason = f"the term `{term.text}` of `{name}` has no value"
        hint = "Fill in the data that it reads. Or give terms of your own with --terms, and use `otherwise`."
        column = "id_registration" if "id_registration" in rows else "id_donor"
        findings.leave_out(rows, lacking.any(axis=1), column, reason, hint)
    return sample.where(~lacking.any(axis=1))


def asked_of(formulas: Formulas, name: str) -> list[Term]:
    return [formulas.term(name), *(it.term for it in formulas.by_name[name].covariates)]

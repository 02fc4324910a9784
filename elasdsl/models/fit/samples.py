"""Choose the rows on which each model is fitted: the cases in which a simulation would have used it."""

from collections.abc import Mapping
from functools import cached_property, partial
from math import isnan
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
from elasdsl.models.fit.formulas import Covariate, Formula, Formulas
from elasdsl.models.fit.records import STANDARD, WHOLE, FileProblems
from elasdsl.models.fit.replay import Replay
from elasdsl.registry.checks.allocations import failure_dates
from elasdsl.registry.derived import countries_of
from elasdsl.registry.problems import Problem
from elasdsl.registry.window import Mask, times
from elasdsl.simulation.inputs import Inputs

RowsByModel = dict[str, pd.DataFrame]
# As a share of a variance, this allows for rounding, such as of an age to whole years.
_NEARLY_NOTHING = 5e-4


@frozen(eq=False)
class Sample:
    """The data of one model. Each row has its donor's `time`, its `event`, and the `built_in` predictor.

    An `auxiliary` row is an answer in rescue. It helps the fit, but the model does not set out to predict it.
    """

    formula: Formula
    x: Floats  # This has a column for each of the formula's covariates.
    rows: pd.DataFrame

    def where(self, mask: Any) -> "Sample":
        return evolve(self, x=self.x[np.asarray(mask)], rows=self.rows[np.asarray(mask)])

    @cached_property
    def main(self) -> "Sample":
        """The sample without its auxiliary rows."""
        return self.where(~self.rows["auxiliary"])

    @cached_property
    def varying(self) -> Mask:
        """Return whether each covariate has more than one value in the main rows."""
        return np.asarray((self.main.x != self.main.x[:1]).any(axis=0))

    def predictor(self, values: Floats) -> Floats:
        """Return each row's linear predictor. `values` are the intercept and then the coefficients."""
        return np.asarray(values[0] + self.x @ values[1:])

    def repeating_terms(self) -> list[Covariate]:
        """Return the terms that follow from each other in the main rows, if the user added any of them."""
        x, varying = self.main.x, np.flatnonzero(self.varying)
        if not (self.formula.is_own and 1 < len(varying) < len(x)):
            return []
        # Each eigenvector with a variance near 0 is a weighted sum of terms that is the same in every row.
        variances, sums = np.linalg.eigh(np.corrcoef(x[:, varying], rowvar=False))
        shares = (sums[:, variances < _NEARLY_NOTHING] ** 2).sum(axis=1)
        repeating = [self.formula.covariates[column] for column in varying[shares > _NEARLY_NOTHING]]
        return repeating if any(isnan(covariate.built_in) for covariate in repeating) else []


def conditions(policy: Policy, formulas: Formulas) -> dict[str, Term]:
    """Return, by name, the conditions that decide which model applies to a donor and a candidate."""
    role, zero = policy.role, terms.constant(0)
    return {
        **{name: formulas.term(name) for name in ("child", "urgent", "chosen_as_child", "can_split")},
        "urgent_tier": terms.either(role("high_urgency_tier"), role("combined_tier")),
        "profile_ok": role("profile_accepts"),
        "unfiltered": terms.either(role("profile_exempt"), role("profile_accepts")),
        "free_to_split": terms.both(role("splitting.allowed"), terms.negate(role("splitting.required"))),
        "never_due": terms.apply(Op.AT_MOST, t.FLAG, formulas.term("rescue_risk"), zero),
    }


def with_conditions(rows: pd.DataFrame, replay: Replay, conditions: Mapping[str, Term]) -> pd.DataFrame:
    """Return the rows with a column for each condition, which is false if it is missing or has no state."""
    placed = (rows["state"] >= 0).to_numpy()
    holds = np.zeros((len(rows), len(conditions)), bool)
    holds[placed] = replay.values(rows[placed], list(conditions.values())) == 1
    return rows.assign(**dict(zip(conditions, holds.T, strict=True)))


def transplant_rows(rows: pd.DataFrame, inputs: Inputs, problems: FileProblems) -> RowsByModel:
    """Return the rows for the models of splitting and graft failure."""
    center = rows["own_center"]
    center_splits = rows["can_split"] | center.isin(center[rows["split"]])
    could_be_split = (rows["split"] | (rows["graft"] == WHOLE)) & rows["free_to_split"] & center_splits
    failed = failure_dates(rows)
    last = failed.fillna(rows["last_seen_date"])
    hint = "Give the last day on which the recipient was known to be alive with this graft."
    problems.leave_out(rows, last.isna(), "last_seen_date", "there is no follow-up", hint)

    def days_to(dates: "pd.Series[Any]") -> Floats:
        return np.asarray(np.maximum(times(dates) - times(rows["date"]), 0) / DAY)

    root = partial(inputs.policy.scope.root, t.COUNTRY)  # This follows a country's `like`.
    followed = rows.assign(
        event=failed.notna(),
        days=days_to(last),
        relisted_after=days_to(rows["relisting_date"]),
        country=countries_of(center, inputs.policy.geography).map(root, na_action="ignore"),
    )[last.notna()]
    return {
        "split_predictor": rows.assign(event=rows["split"], split=False)[could_be_split],
        "elective_log_scale": followed[~followed["urgent"]],
        "urgent_log_scale": followed[followed["urgent"]],
    }


def acceptance_rows(standard: pd.DataFrame, extended: pd.DataFrame, members: pd.DataFrame) -> RowsByModel:
    """Return the rows for the models of acceptance by centres and by candidates.

    Whoever stays on the list has refused all offers, those in rescue too. Without these auxiliary rows, the
    willing candidates would seem to vanish, and the fit would find all candidates less willing than they are.
    """
    to_centers = standard[standard["kind"] > 0]
    accepting = members.groupby("offer")["profile_ok"].any().reindex(to_centers.index, fill_value=False)
    first, asked = _two_stages(standard[standard["kind"] == 0])
    _, asked_in_rescue = _two_stages(extended)
    rows = pd.concat([asked, asked_in_rescue])
    child, urgent = rows["child"], rows["urgent"]
    return {
        "center_predictor": pd.concat([first, to_centers.assign(profile_ok=accepting)]).sort_index(),
        "adult_elective": rows[~child & ~urgent],
        "adult_urgent": rows[~child & urgent],
        "child_elective": rows[child & ~urgent],
        "child_urgent": rows[child & urgent],
    }


def _two_stages(offers: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the rows at which a centre was asked, and those at which a willing centre's candidate was.

    A centre is asked once, at its first elective candidate. It was willing unless it refused for all.
    """
    offers = offers[offers["unfiltered"] | (offers["state"] < 0)]
    elective = offers[~offers["urgent_tier"]]
    by_center = elective.assign(refused=elective["answer"] == "center_declined").groupby(["donor", "site"])
    willing = ~by_center["refused"].transform("any") | by_center["event"].transform("any")
    first = elective.assign(event=willing).drop_duplicates(["donor", "site"])
    return first, offers[willing.reindex(offers.index, fill_value=True)]


def choice_rows(standard: pd.DataFrame, members: pd.DataFrame, problems: FileProblems) -> RowsByModel:
    """Return the members of the accepted centre offers in which the centre had several to choose from."""
    taken = standard[(standard["kind"] > 0) & standard["event"] & (standard["state"] >= 0)]
    members = members.assign(event=members["registration"] == members["offer"].map(taken["registration"]))
    stranger = ~taken.index.isin(members.loc[members["event"], "offer"])
    reason = "by the histories and this policy, the recipient was not among those in this centre offer"
    hint = "Check the kind of offer, and whether the recipient was active then."
    problems.leave_out(taken, stranger, "id_registration", reason, hint)
    members = members[members["unfiltered"]]
    by_offer = members.groupby("offer")["event"]
    rows = members[by_offer.transform("any") & (by_offer.transform("size") > 1)]
    return {"adult_choice": rows[~rows["chosen_as_child"]], "child_choice": rows[rows["chosen_as_child"]]}


def offered_livers(offers: pd.DataFrame, transplants: pd.DataFrame, inputs: Inputs) -> pd.DataFrame:
    """Return a row for each liver that was offered, whose `event` says whether rescue began."""
    rescued = {
        *offers.loc[offers["phase"] != STANDARD, "donor"],
        *transplants.loc[transplants["phase"] != STANDARD, "donor"],
    }
    rows = offers.drop_duplicates("donor")[["donor", "time", "line", "id_donor"]]
    donors, root = inputs.donors.iloc[rows["donor"]], inputs.policy.scope.root
    return rows.assign(
        state=0,  # Any state will do, since the model of rescue reads only the donor.
        event=rows["donor"].isin(rescued),
        country=[root(t.COUNTRY, country) for country in donors["donor_country"]],
        blood_group=donors["d_bloodgroup"].to_numpy(object),
    )


def rescue_rows(livers: pd.DataFrame, acceptance: RowsByModel) -> RowsByModel:
    """Return the livers for which rescue can begin, with their `refusals` as a simulation counts them."""
    refused = {name: rows[~rows["event"] & ~rows["auxiliary"]] for name, rows in acceptance.items()}
    by_centers = refused.pop("center_predictor")
    by_centers = by_centers[(by_centers["kind"] == 0) | by_centers["profile_ok"]]
    # A tier that is made with `like` has centre offers of its own, but those of one kind are one refusal.
    by_centers = by_centers.drop_duplicates(["donor", "site", "kind"])
    most = fitted.figures()["refusals_per_center"]
    by_candidates = pd.concat(refused.values()).groupby(["donor", "site"]).head(most)
    refusals = pd.concat([by_centers["donor"], by_candidates["donor"]]).value_counts()
    livers = livers.assign(refusals=refusals.reindex(livers["donor"], fill_value=0).to_numpy())
    return {"rescue_predictor": livers[~livers["never_due"]]}


def make_sample(
    name: str, rows: pd.DataFrame, formulas: Formulas, replay: Replay, problems: FileProblems
) -> Sample:
    """Return the sample of the predictor `name`, without the rows that lack a state or a covariate."""
    rows = rows[rows["state"] >= 0]
    values = replay.values(rows, terms_needed(formulas, name))
    rows = rows.assign(built_in=values[:, 0], auxiliary=rows.get("auxiliary", False))
    sample = Sample(formulas.by_name[name], values[:, 1:], rows)
    lacking = ~np.isfinite(sample.main.x)
    if lacking.any():
        term = sample.formula.covariates[lacking.sum(axis=0).argmax()]
        reason = f"the term `{term.text}` of `{name}` has no value"
        hint = "Fill in the data that it reads. Or give terms of your own with --terms, and use `otherwise`."
        column = "id_registration" if "id_registration" in rows else "id_donor"
        problems.leave_out(sample.main.rows, lacking.any(axis=1), column, reason, hint)
    sample = sample.where(np.isfinite(sample.x).all(axis=1))
    if repeating := sample.repeating_terms():
        listed = ", ".join(f"`{covariate.text}`" for covariate in repeating)
        message = (
            f"these terms of `{name}` repeat each other, so their effects cannot be told apart: {listed}"
        )
        hint = "Keep one unit of each quantity, and leave out one level of each set, such as one sex."
        problems.found.append(Problem(message, hint, fatal=False))
    return sample


def terms_needed(formulas: Formulas, name: str) -> list[Term]:
    """Return the built-in predictor `name`, followed by the covariates on which it is to be fitted."""
    return [formulas.term(name), *(covariate.term for covariate in formulas.by_name[name].covariates)]

"""The facts that a rule can read. The type checker, the readers and the manual all use this table."""

from enum import Flag
from math import inf, nan

from attrs import field, frozen

from elasdsl.language import types as t


class Stage(Flag):
    """What a value depends on, and so how often it must be calculated."""

    CONSTANT = 0
    CANDIDATE = 1  # It changes only when the candidate's state does.
    OFFER = 2  # It is the same for everyone on one match list.
    PAIR = 3  # It is calculated for each offer and candidate.


@frozen(cache_hash=True)
class Fact:
    """A value that a rule can read by name, such as `donor.age`."""

    name: str
    type: t.Type
    meaning: str
    stage: Stage
    unit: str = ""  # The unit in which it is recorded and shown.
    table: str = ""  # The registry table that records it, if there is one.
    column: str = ""
    # The value of an empty cell, in `unit`; NaN leaves it missing. Defaults are compared as text, because
    # NaN does not equal itself.
    default: float = field(default=nan, eq=str)
    for_models: bool = False  # If true, only the fitted models may read it.


def _fact(
    name: str, kind: t.Type | str, meaning: str, stage: Stage, source: str = ".", default: float = nan
) -> Fact:
    """Return a fact. `kind` is a type or a unit, and `source` is "table.column", or "." if it has none."""
    type_, unit = (t.UNITS[kind].type, kind) if isinstance(kind, str) else (kind, "")
    table, column = source.split(".")
    return Fact(name, type_, meaning, stage, unit, table, column, default)


def _donor(name: str, kind: t.Type | str, column: str, meaning: str, default: float = nan) -> Fact:
    default = 0 if kind == t.FLAG else default
    return _fact(f"donor.{name}", kind, meaning, Stage.OFFER, f"donors.{column}", default)


def _candidate(name: str, kind: t.Type | str, meaning: str, source: str = ".", default: float = nan) -> Fact:
    return _fact(f"candidate.{name}", kind, meaning, Stage.CANDIDATE, source, default)


def _profile(name: str, kind: t.Type | str, column: str, meaning: str, default: float = 1) -> Fact:
    return _fact(f"profile.{name}", kind, meaning, Stage.CANDIDATE, f"profiles.profile_{column}", default)


def _pair(name: str, kind: t.Type | str, meaning: str) -> Fact:
    return _fact(name, kind, meaning, Stage.PAIR)


def _offer(name: str, kind: t.Type, meaning: str, source: str = ".") -> Fact:
    return _fact(name, kind, meaning, Stage.OFFER, source)


def _for_models(name: str, type_: t.Type, meaning: str) -> Fact:
    return Fact(name, type_, meaning, Stage.PAIR, for_models=True)


_FACTS = (
    _donor("age", "years", "donor_age", "the donor's age"),
    _donor("weight", "kg", "d_weight", "the donor's weight"),
    _donor("height", "cm", "d_height", "the donor's height", default=170),
    _donor("sex", t.SEX, "d_sex", "the donor's sex"),
    _donor("blood_group", t.BLOOD_GROUP, "d_bloodgroup", "the donor's blood group"),
    _donor("country", t.COUNTRY, "donor_country", "the country that reported the donor"),
    _donor("center", t.CENTER, "donor_procurement_center", "the centre that procured the liver"),
    _donor("death_cause", t.DEATH_CAUSE, "donor_death_cause_group", "what the donor died of"),
    _donor("dcd", t.FLAG, "graft_dcd", "donation after circulatory death"),
    _donor("euthanasia", t.FLAG, "graft_euthanasia", "donation after euthanasia"),
    _donor("hbsag", t.FLAG, "graft_hbsag", "positive for hepatitis B surface antigen"),
    _donor("hcv", t.FLAG, "graft_hcvab", "positive for hepatitis C antibodies"),
    _donor("hbc", t.FLAG, "graft_hbcab", "positive for hepatitis B core antibodies"),
    _donor("sepsis", t.FLAG, "graft_sepsis", "the donor had sepsis"),
    _donor("meningitis", t.FLAG, "graft_meningitis", "the donor had meningitis"),
    _donor("malignancy", t.FLAG, "donor_malignancy", "the donor had a malignancy"),
    _donor("tumor_history", t.FLAG, "donor_tumor_history", "the donor once had a tumour"),
    _donor("drug_abuse", t.FLAG, "donor_drug_abuse", "the donor abused drugs"),
    _donor("alcohol_abuse", t.FLAG, "graft_alcohol_abuse", "the donor abused alcohol"),
    _donor("smoking", t.FLAG, "graft_smoking", "the donor smoked"),
    _donor("diabetes", t.FLAG, "graft_diabetes", "the donor had diabetes"),
    _donor("marginal", t.FLAG, "donor_marginal", "the donor meets a criterion for a marginal liver"),
    _donor("marginal_remark", t.FLAG, "donor_marginal_free_text", "a remark calls the liver marginal"),
    _offer("graft", t.GRAFT, "the part of the liver on offer", "donors.type_offer_detailed"),
    _offer("offer.center", t.CENTER, "the allocating centre", "donors.donor_alloc_center"),
    _offer("offer.country", t.COUNTRY, "the allocating centre's country"),
    _offer("offer.region", t.REGION, "the allocating centre's region, or `none`"),
    _offer(
        "offer.party", t.PARTY, "who owes or is owed livers for the allocating centre: usually its country"
    ),
    _offer("offer.date", t.DATE, "when the donor was reported", "donors.d_date"),
    _offer("offer.year", t.NUMBER, "the calendar year of the offer"),
    _offer(
        "offer.remainder",
        t.FLAG,
        "the graft is the part that is left after a recipient's centre split the liver",
    ),
    _pair("offer.rescue", t.FLAG, "rescue allocation has begun"),
    _pair("offer.refusals", t.NUMBER, "the refusals so far that count towards rescue"),
    _pair(
        "offer.rescue_due", t.FLAG, "the fitted model says that there are enough refusals for rescue to begin"
    ),
    _pair("today", t.DATE, "the current date; a score can compare it with a fixed date"),
    _pair("candidate.id", t.ID, "the registration, for `lottery`"),
    _pair("candidate.age", "years", "the candidate's age now, unrounded"),
    _candidate("age_at_listing", "years", "the candidate's age when listed"),
    _candidate("weight", "kg", "the candidate's weight", "recipients.r_weight"),
    _candidate("height", "cm", "the candidate's height", "recipients.r_height"),
    _candidate("sex", t.SEX, "the candidate's sex", "recipients.patient_sex"),
    _candidate("blood_group", t.BLOOD_GROUP, "the candidate's blood group", "recipients.r_bloodgroup"),
    _candidate("center", t.CENTER, "the centre that listed the candidate", "recipients.recipient_center"),
    _candidate("country", t.COUNTRY, "the country of the candidate's centre"),
    _candidate("region", t.REGION, "the region of the candidate's centre, or `none`"),
    _candidate(
        "party", t.PARTY, "who owes or is owed livers for the candidate's centre: usually its country"
    ),
    _candidate("listing_date", t.DATE, "when the candidate was listed", "recipients.inc_date_time"),
    _candidate("kidney", t.FLAG, "also listed for a kidney", "recipients.listed_kidney", default=0),
    _candidate("retransplant", t.FLAG, "had an earlier liver transplant"),
    _candidate(
        "time_since_transplant",
        "days",
        "the time from the earlier transplant to listing",
        "recipients.time_since_prev_txp",
    ),
    _candidate("status", t.STATUS, "inactive (NT), transplantable (T) or high urgency (HU)"),
    _candidate("aco", t.FLAG, "has Approved Combined Organ status"),
    _candidate("disease", t.TEXT, "the disease group", "diseases.disease_group"),
    _candidate("marked_down", t.FLAG, "the lab values were not renewed in time"),
    _candidate("marked_down_meld", t.NUMBER, "the score that the last `DM` row records; often missing"),
    _candidate("has_labs", t.FLAG, "lab values have been reported"),
    _pair(
        "candidate.time_since_labs",
        "days",
        "the time since the last lab values, or since listing if there are none",
    ),
    _candidate("creatinine", t.NUMBER, "serum creatinine, in mg/dl", "statuses.crea"),
    _candidate("bilirubin", t.NUMBER, "serum bilirubin, in mg/dl", "statuses.bili"),
    _candidate("inr", t.NUMBER, "the international normalised ratio", "statuses.inr"),
    _candidate("sodium", t.NUMBER, "serum sodium, in mmol/l; often missing", "statuses.sodium"),
    _candidate("albumin", t.NUMBER, "serum albumin, in g/dl; often missing", "statuses.albu"),
    _candidate("dialysis", t.FLAG, "dialysed twice in the past week", "statuses.dial_biweekly", default=0),
    _candidate(
        "recorded_meld", t.NUMBER, "the MELD that was recorded with the lab values", "statuses.variable_value"
    ),
    _candidate("exception", t.EXCEPTION, "the SE or NSE held, or `none`"),
    _candidate("exception_kind", t.EXCEPTION_KIND, "the kind of that exception, or `none`"),
    _candidate(
        "exception_equivalent", "%", "the current mortality equivalent of the SE or NSE; 0% without one"
    ),
    _candidate("exception_bonus", "%", "the bonus of the SE or NSE; 0% unless it is a bonus exception"),
    _candidate("ped_equivalent", "%", "the mortality equivalent of the PED exception; 0% without one"),
    _profile("min_age", "years", "min_donor_age", "the youngest donor accepted", default=0),
    _profile("max_age", "years", "max_donor_age", "the oldest donor accepted", default=inf),
    _profile("min_weight", "kg", "min_weight", "the lightest donor accepted", default=0),
    _profile("max_weight", "kg", "max_weight", "the heaviest donor accepted", default=inf),
    _profile("dcd", t.FLAG, "dcd", "accepts donation after circulatory death"),
    _profile("euthanasia", t.FLAG, "euthanasia", "accepts donation after euthanasia"),
    _profile("hbsag", t.FLAG, "hbsag", "accepts a donor with hepatitis B surface antigen"),
    _profile("hcv", t.FLAG, "hcvab", "accepts a donor with hepatitis C antibodies"),
    _profile("hbc", t.FLAG, "hbcab", "accepts a donor with hepatitis B core antibodies"),
    _profile("sepsis", t.FLAG, "sepsis", "accepts a donor with sepsis"),
    _profile("meningitis", t.FLAG, "meningitis", "accepts a donor with meningitis"),
    _profile("malignancy", t.FLAG, "malignancy", "accepts a donor with a malignancy"),
    _profile("drug_abuse", t.FLAG, "drug_abuse", "accepts a donor who abused drugs"),
    _profile("marginal", t.FLAG, "marginal", "accepts a marginal donor"),
    _profile("rescue", t.FLAG, "rescue", "accepts a liver in rescue allocation"),
    _profile("left_lateral", t.FLAG, "lls", "accepts a left lateral segment"),
    _profile("extended_right", t.FLAG, "erl", "accepts an extended right lobe"),
    _profile("right_lobe", t.FLAG, "rl", "accepts a right lobe"),
    _profile("left_lobe", t.FLAG, "ll", "accepts a left lobe"),
    _pair("owed", t.FLAG, "the allocating party owes the candidate's party a liver of this blood group"),
    _pair("owed_since", t.DATE, "the start of the oldest such obligation, or `never`"),
    _pair("travel.time", "hours", "from the donor's hospital to the candidate's centre, by road or by air"),
    _pair("travel.distance", "km", "from the donor's hospital to the candidate's centre, by road"),
    _pair("travel.by_plane", t.FLAG, "the liver would be flown"),
    _for_models("offer.kind", t.OFFER_KIND, "`recipient`, or the kind of centre offer"),
    _for_models(
        "offer.profile_ok", t.FLAG, "the profile of at least one candidate in this offer accepts the donor"
    ),
    _for_models("offer.split", t.FLAG, "the recipient's centre splits this whole liver"),
    _for_models("effect.registration", t.NUMBER, "a standard normal number per registration and run"),
    _for_models("effect.donor", t.NUMBER, "a standard normal number per donor and run"),
    _for_models("effect.center", t.NUMBER, "a standard normal number per centre and run"),
    _for_models("effect.center_again", t.NUMBER, "a second, independent one"),
)

FACTS = {fact.name: fact for fact in _FACTS}
# Policies were free to define these names before they were facts, so a policy's own meaning wins.
SHADOWABLE_FACTS = (
    "today",
    "candidate.id",
    "candidate.time_since_labs",
    "candidate.marked_down_meld",
    "offer.refusals",
    "offer.rescue_due",
)
# These change while the offers for one graft are made.
DURING_OFFERS = ("offer.rescue", "offer.refusals", "offer.rescue_due")

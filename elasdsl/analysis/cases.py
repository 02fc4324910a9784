"""The donor and candidates of an `expect` block, as facts. What is left unsaid is ordinary."""

from collections.abc import Mapping, Sequence
from math import nan

from attrs import define, field

from elas_engine.columns import DAY, YEAR
from elasdsl.analysis.pair import Pair
from elasdsl.errors import did_you_mean
from elasdsl.language import syntax as s
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Faults, fault
from elasdsl.language.exceptions import ExceptionRule
from elasdsl.language.facts import Fact, Stage
from elasdsl.language.geography import NONE, Center
from elasdsl.language.policy import Policy
from elasdsl.language.terms import Clock, Constant, Read, Term, Value, constant, read

Known = dict[Term, Term]

# In each fact's own unit. Other facts take their default for an empty cell, and a flag without one is `no`.
ORDINARY: dict[str, Value] = {
    **{f"{who}.age": 50 for who in ("donor", "candidate")},
    **{f"{who}.weight": 80 for who in ("donor", "candidate")},
    **{f"{who}.height": 175 for who in ("donor", "candidate")},
    **{f"{who}.sex": "male" for who in ("donor", "candidate")},
    "donor.blood_group": "O",
    "donor.death_cause": "cva",
    "graft": "whole",
    "offer.date": 18_262 * DAY,
    "offer.year": 2020,
    "candidate.status": "T",
    "candidate.disease": "",
    "candidate.has_labs": 1,
    **{f"candidate.{lab}": 1 for lab in ("creatinine", "bilirubin", "inr")},
    **{f"candidate.{name}": NONE for name in ("exception", "exception_kind")},
    **{f"candidate.{name}": 0 for name in ("exception_equivalent", "exception_bonus", "ped_equivalent")},
    "travel.time": 0,
    "travel.distance": 0,
}
_TIMES = ("waiting", "held_for")  # settings of a candidate that are neither facts nor terms
_LONGEST = 100 * YEAR
_FOLLOWING = {  # what cannot be set, since others settle them
    **{
        f"{who}.{what}": "Give the `center`."
        for who in ("offer", "candidate")
        for what in ("region", "party")
    },
    **dict.fromkeys(("owed", "owed_since"), "Add a line of the form `… owes … for 30 days`."),
    **dict.fromkeys(("tier", "layer"), "Give what leads to it, such as `status HU`, and test it with `has`."),
}


@define
class Cases:
    """Makes up donors and candidates for one policy."""

    policy: Policy
    ordinary: Known = field(init=False)
    clocks: list[Term] = field(init=False)

    def __attrs_post_init__(self) -> None:
        self.ordinary = {read(fact): _ordinary(fact) for fact in self.policy.scope.facts.values()}
        self.clocks = [part for part in terms.parts(*self.policy.all_terms) if isinstance(part, Clock)]

    def donor(self, person: s.Person) -> Known:
        given = self._given(person, self.ordinary, ("offer", "donor"))
        center = self._center(person, given, "offer")
        if center is None:
            hint = "Add `center …`, or `country …` for that country's first centre."
            raise fault("expect-invalid", "the donor needs an allocating centre", person.name.span, hint)
        procured = given.get(read("donor.center"))
        origin = self.policy.geography.centers[str(_value(procured))] if procured else center
        follows = {"donor.center": origin.code, "donor.country": origin.country, **_place("offer", center)}
        return self.ordinary | _facts(follows) | given

    def candidate(self, person: s.Person, donor: Known, debts: Mapping[tuple[Value, Value], float]) -> Pair:
        """`debts` gives the age of each open obligation, by debtor and creditor."""
        times = {one.name.text: self.time(one.value) for one in person.settings if one.name.text in _TIMES}
        given = self._given(person, donor, ("candidate", "lab"), _TIMES)
        now = Pair(self.policy, donor | given)
        today, age = (float(now.value(read(name)) or 0) for name in ("offer.date", "candidate.age"))
        home = self.policy.geography.centers[str(now.value(read("offer.center")))]
        center = self._center(person, given, "candidate") or home
        debt, waiting = debts.get((home.party, center.party)), times.get("waiting", 0)
        follows: dict[str, Value] = {
            **_place("candidate", center),
            "candidate.blood_group": _value(donor[read("donor.blood_group")]),
            "candidate.listing_date": today - waiting,
            "candidate.age_at_listing": age - waiting,
            "owed": debt is not None,
            "owed_since": _value(terms.NEVER) if debt is None else today - debt,
        }
        known = donor | dict.fromkeys(self.clocks, constant(waiting, t.DURATION)) | _facts(follows)
        if held := given.pop(read("candidate.exception"), None):
            known |= self._exception(person, _value(held), center, age, times.get("held_for", 0))
        elif "held_for" in times:
            raise fault(
                "expect-invalid", "`held_for` needs an exception", person.name.span, "Add `exception …`."
            )
        return Pair(self.policy, known | given)

    def time(self, expression: s.Expression) -> float:
        value = float(self.policy.scope.fixed(expression, t.DURATION))
        if not 0 <= value <= _LONGEST:
            raise fault("value", "this time must lie between 0 and 100 years", expression.span, "Correct it.")
        return value

    def subject(self, name: s.Name, owners: Sequence[str], also: Sequence[str] = ()) -> Term:
        """The fact or term that a setting names. A fact of one of the `owners` needs no prefix."""
        facts, named = self.policy.scope.facts, self.policy.terms
        for option in (*(f"{owner}.{name.text}" for owner in owners), name.text):
            if option in facts:
                return read(facts[option])
        if name.text in named:
            return named[name.text]
        short = [fact.partition(".")[2] for fact in facts if fact.partition(".")[0] in owners]
        hint = (
            did_you_mean(name.text, [*facts, *named, *short, *also])
            or "Name a fact, or a term of the policy."
        )
        raise fault("unknown-name", f"`{name.text}` is neither a fact nor a term", name.span, hint)

    def value(self, setting: s.Setting, subject: Term, pair: Pair) -> Value:
        if setting.settings:
            raise fault("syntax", f"`{setting.name.text}` takes no braces", setting.span, "Remove them.")
        value = pair.value(self.policy.scope.term(setting.value, subject.type))
        if value is None:
            raise fault("value", "this has no value here", setting.value.span, "Give a fixed one.")
        return value

    def _given(
        self, person: s.Person, known: Known, owners: Sequence[str], apart: Sequence[str] = ()
    ) -> Known:
        faults, given, so_far = Faults(), Known(), Pair(self.policy, known)
        names = [setting.name.text for setting in person.settings]
        for position, setting in enumerate(person.settings):
            name = setting.name
            with faults.caught():
                if name.text in names[:position]:
                    raise fault("duplicate", f"`{name.text}` is set twice", name.span, "Keep one of them.")
                if name.text not in apart:
                    subject = self.subject(name, owners, apart)
                    _check_settable(subject, name, owners)
                    given[subject] = constant(self.value(setting, subject, so_far), subject.type)
        faults.stop_if_any()
        return given

    def _center(self, person: s.Person, given: Known, who: str) -> Center | None:
        code, country = (given.get(read(f"{who}.{what}")) for what in ("center", "country"))
        if not (code or country):
            return None
        for center in self.policy.geography.centers.values():
            if (not code or center.code == _value(code)) and (
                not country or center.country == _value(country)
            ):
                return center
        raise fault("expect-invalid", "there is no such centre in that country", person.span, "Check both.")

    def _exception(self, person: s.Person, name: Value, center: Center, age: float, held: float) -> Known:
        if name == NONE:
            return {}
        for rule in self.policy.exceptions.rules:
            if (rule.name, rule.country) == (name, center.country):
                return held_facts(rule, self.policy.exceptions.equivalent(rule, age, held))
        message = f"{center.country} has no exception `{name}`"
        raise fault("expect-invalid", message, person.span, "Choose another, or a centre elsewhere.")

    def holder(self, rule: ExceptionRule, equivalent: float) -> Pair:
        """An ordinary candidate who holds an exception."""
        return Pair(self.policy, self.ordinary | held_facts(rule, equivalent))


def held_facts(rule: ExceptionRule, equivalent: float) -> Known:
    """What is known of anyone who holds an exception."""
    if rule.kind == "PED":
        return _facts({"candidate.country": rule.country, "candidate.ped_equivalent": equivalent})
    return _facts(
        {
            "candidate.country": rule.country,
            "candidate.exception": rule.name,
            "candidate.exception_kind": rule.kind,
            "candidate.exception_equivalent": 0 if rule.bonus else equivalent,
            "candidate.exception_bonus": rule.bonus,
        }
    )


def _check_settable(subject: Term, name: s.Name, owners: Sequence[str]) -> None:
    if isinstance(subject, Constant):
        hint = "It is the same for everyone. To change it, write `replace let`."
        raise fault("expect-invalid", f"`{name.text}` cannot be set here", name.span, hint)
    fact = subject.fact.name if isinstance(subject, Read) else name.text
    if fact in _FOLLOWING:
        raise fault("expect-invalid", f"`{name.text}` follows from other things", name.span, _FOLLOWING[fact])
    of_donor = subject.stage == Stage.OFFER
    if of_donor != ("donor" in owners) and fact != "offer.rescue":
        whose = "the donor's" if of_donor else "a candidate's"
        raise fault(
            "expect-invalid", f"`{name.text}` cannot be set here", name.span, f"Put it in {whose} braces."
        )


def _ordinary(fact: Fact) -> Term:
    value = ORDINARY.get(
        fact.name, 0 if fact.type == t.FLAG and fact.default != fact.default else fact.default
    )
    return constant(value if isinstance(value, str) else value * t.UNITS[fact.unit].size, fact.type)


def _place(who: str, center: Center) -> dict[str, Value]:
    place = {"center": center.code, "country": center.country, "region": center.region, "party": center.party}
    return {f"{who}.{what}": value for what, value in place.items()}


def _facts(values: Mapping[str, Value]) -> Known:
    return {(fact := read(name)): constant(value, fact.type) for name, value in values.items()}


def _value(term: Term) -> Value:
    return term.value if isinstance(term, Constant) else nan

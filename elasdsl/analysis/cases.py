"""The donor and candidates of an `expect` block, as facts. Anything not given gets an ordinary value."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import takewhile
from math import nan

from attrs import define, field

from elas_engine.columns import DAY, YEAR
from elasdsl.analysis.pair import Pair, shown
from elasdsl.errors import did_you_mean
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Faults, fault
from elasdsl.language.facts import DURING_OFFERS, YIELDING, Fact, Stage
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.exception_rules import ExceptionRule, Exceptions
from elasdsl.language.resolve.functions import GRAFT_SURVIVAL, LOTTERY
from elasdsl.language.resolve.geography import NONE, Center
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Clock, Constant, Lookup, Read, Term, Value, constant, read

Known = dict[Term, Term]
History = list[tuple[float, Known]]  # back from now: how long each stretch lasted, and what held in it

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
    "offer.refusals": 0,
    "candidate.time_since_labs": 0,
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
_DATE = read("offer.date")
_LONGEST = 100 * YEAR
_DERIVED = {  # facts that cannot be set, since they are derived from others
    **{
        f"{who}.{what}": "Give the `center`."
        for who in ("offer", "candidate")
        for what in ("region", "party")
    },
    **dict.fromkeys(("owed", "owed_since"), "Add a line of the form `… owes … for 30 days`."),
    **dict.fromkeys(
        ("tier", "layer"), "Set the facts that decide it, such as `status HU`, and test it with `has`."
    ),
}


@define
class Cases:
    """Makes up donors and candidates for one policy."""

    policy: Policy
    ordinary: Known = field(init=False)
    clocks: list[Clock] = field(init=False)
    lookups: dict[str, list[Lookup]] = field(init=False, factory=dict)  # by the name that sets them

    def __attrs_post_init__(self) -> None:
        self.ordinary = {read(fact): _ordinary(fact) for fact in self.policy.scope.facts.values()}
        self.ordinary[terms.TODAY] = self.ordinary[_DATE]
        parts = list(terms.parts(*self.policy.all_terms))
        self.clocks = [part for part in parts if isinstance(part, Clock)]
        usual = {tally.name: tally.of_nothing for tally in self.policy.tallies} | {LOTTERY: constant(0.5)}
        for part in (part for part in parts if isinstance(part, Lookup)):
            self.lookups.setdefault(part.name.removesuffix("(…)"), []).append(part)
            self.ordinary |= {part: usual[part.name]} if part.name in usual else {}

    def donor(self, person: s.Person) -> Known:
        given = self._given(person, self.ordinary, ("offer", "donor"))
        center = self._center(person, given, "offer")
        if center is None:
            hint = "Add `center …`, or `country …` for that country's first centre."
            raise fault("expect-invalid", "the donor needs an allocating centre", person.name.span, hint)
        procured = given.get(read("donor.center"))
        origin = self.policy.geography.centers[str(_value(procured))] if procured else center
        follows = {"donor.center": origin.code, "donor.country": origin.country, **_place("offer", center)}
        if date := given.get(terms.TODAY) or given.get(_DATE):
            day = shown(_value(date), date)
            follows |= {
                "today": _value(date),
                "offer.date": _value(date),
                "offer.year": float(day[:4]) if day[0].isdigit() else nan,
            }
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
        named = given.pop(read("candidate.exception"), None)
        rules = self._exceptions(
            person, _value(named) if named else None, center, Pair(self.policy, known | given)
        )
        if "held_for" in times and not rules:
            raise fault(
                "expect-invalid", "`held_for` needs an exception", person.name.span, "Add `exception …`."
            )
        for rule in rules:
            held = times.get("held_for", 0 if named and rule.name == _value(named) else waiting)
            history = _history(self.policy.exceptions, rule, age, held, waiting)
            known |= self._clocks(known, given, history, keep_scores="waiting" in times) | history[0][1]
        return self._with_survival(known | given)

    def time(self, expression: s.Expression) -> float:
        value = float(self.policy.scope.fixed(expression, t.DURATION))
        if not 0 <= value <= _LONGEST:
            raise fault("value", "this time must lie between 0 and 100 years", expression.span, "Correct it.")
        return value

    def subject(self, name: s.Name, owners: Sequence[str], also: Sequence[str] = ()) -> Term:
        """The fact or term that a setting names. A fact of one of the `owners` needs no prefix."""
        facts, named = self.policy.scope.facts, self.policy.terms
        options = [
            facts[it] for it in (*(f"{owner}.{name.text}" for owner in owners), name.text) if it in facts
        ]
        firm = [fact for fact in options if fact.name not in YIELDING or fact in self.policy.columns]
        if found := [*map(read, firm), *filter(None, [named.get(name.text)]), *map(read, options)]:
            return found[0]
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
            raise fault("value", "this has no value here", setting.value.span, "Give a fixed value.")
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
                if name.text in self.lookups and name.text not in self.policy.terms:
                    own = self.lookups[name.text]
                    own = [it for it in own if "donor" in owners or it.stage != Stage.OFFER] or own
                    given |= dict.fromkeys(own, constant(self.value(setting, own[0], so_far), own[0].type))
                elif name.text not in apart:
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
        raise fault(
            "expect-invalid",
            "there is no such centre in that country",
            person.span,
            "Check the centre and the country.",
        )

    def _exceptions(
        self, person: s.Person, name: Value | None, center: Center, pair: Pair
    ) -> list[ExceptionRule]:
        """The one that is named, and those that the policy's grants give."""
        own = {rule.name: rule for rule in self.policy.exceptions.rules if rule.country == center.country}
        if name not in (None, NONE, *own):
            message = f"{center.country} has no exception `{name}`"
            raise fault(
                "expect-invalid",
                message,
                person.span,
                "Choose another exception, or a centre in another country.",
            )
        granted = [it.exception for it in self.policy.grants if pair.holds(terms.surely(it.condition))]
        by_kind: dict[str, ExceptionRule] = {}
        for rule in (own[it] for it in (str(name), *granted) if it in own):
            by_kind.setdefault(rule.role, rule)
        return list(by_kind.values())

    def _clocks(self, known: Known, given: Known, history: History, keep_scores: bool) -> Known:
        """Those that an exception's history bears on. `waiting` says how long a score has been held."""
        stretches = [(length, Pair(self.policy, known | facts | given)) for length, facts in history]
        of_exception, found = set(history[0][1]) - {read("candidate.country")}, Known()
        for clock in self.clocks:
            value, counting = clock.arguments
            is_score = value.type != t.FLAG and self.policy.role("lab_meld") in terms.parts(value)
            if not of_exception.isdisjoint(terms.parts(clock)) and not (is_score and keep_scores):
                now = stretches[0][1].value(value)
                since = takewhile(lambda it: _at_least(it[1].value(value), now), stretches)  # noqa: B023
                found[clock] = constant(sum(length for length, it in since if it.holds(counting)), t.DURATION)
        return found

    @cached_property
    def _survival(self) -> Known:
        from elasdsl.models.load import load_models, survival_formulas

        return survival_formulas(self.policy, load_models().terms(self.policy))

    def _with_survival(self, known: Known) -> Pair:
        """By the built-in models, where the expectation does not say."""
        if all(it in known for it in self.lookups.get(GRAFT_SURVIVAL.removesuffix("(…)"), ())):
            return Pair(self.policy, known)
        evaluate = terms.substitution(known)
        return Pair(self.policy, {term: evaluate(it) for term, it in self._survival.items()} | known)

    def holder(self, rule: ExceptionRule, equivalent: float) -> Pair:
        """An ordinary candidate who holds an exception."""
        return Pair(self.policy, self.ordinary | held_facts(rule, equivalent))


def held_facts(rule: ExceptionRule, equivalent: float | None) -> Known:
    """What is known of anyone who holds an exception. During its delay it has no equivalent."""
    if rule.kind == "PED":
        return _facts({"candidate.country": rule.country, "candidate.ped_equivalent": equivalent or 0})
    return _facts(
        {
            "candidate.country": rule.country,
            "candidate.exception": rule.name,
            "candidate.exception_kind": rule.kind,
            "candidate.exception_equivalent": 0 if rule.bonus else equivalent or 0,
            "candidate.exception_bonus": 0 if equivalent is None else rule.bonus,
        }
    )


def _history(exceptions: Exceptions, rule: ExceptionRule, age: float, held: float, listed: float) -> History:
    steps = takewhile(lambda step: step[0] <= held, exceptions.schedule(rule, age - held))
    starts = [(min(held - listed, 0), Known()), (0, held_facts(rule, None))]
    starts += [(time, held_facts(rule, equivalent)) for time, equivalent in steps]
    ends = [*(time for time, _ in starts[1:]), held]
    stretches = [(end - start, facts) for (start, facts), end in zip(starts, ends, strict=True)]
    return [stretches[-1], *(it for it in reversed(stretches[:-1]) if it[0])]


def _at_least(value: Value | None, now: Value | None) -> bool:
    return value is not None and now is not None and float(value) >= float(now)


def _check_settable(subject: Term, name: s.Name, owners: Sequence[str]) -> None:
    if isinstance(subject, Constant):
        hint = "It is the same for everyone. To change it, write `replace let`."
        raise fault("expect-invalid", f"`{name.text}` cannot be set here", name.span, hint)
    fact = subject.fact.name if isinstance(subject, Read) else name.text
    if fact in _DERIVED:
        raise fault(
            "expect-invalid",
            f"`{name.text}` is derived from other facts, so it cannot be set",
            name.span,
            _DERIVED[fact],
        )
    of_donor = terms.at_the_offer(subject).stage == Stage.OFFER
    if of_donor != ("donor" in owners) and fact not in DURING_OFFERS:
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

"""The donor and candidates of an `expect` block become pairs. What is not given gets an ordinary value."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from math import nan

from elas_engine.columns import YEAR
from elasdsl.analysis.evaluation.made_up_facts import KnownTerms, center_facts, known_facts, ordinary_facts
from elasdsl.analysis.evaluation.made_up_past import History, MadeUpPast, exception_history, time_on_clock
from elasdsl.analysis.evaluation.pair import Pair, format_value
from elasdsl.errors import did_you_mean
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import ErrorCollector, policy_error
from elasdsl.language.facts import DURING_OFFERS, SHADOWABLE_FACTS, Stage
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.exception_rules import ExceptionRule
from elasdsl.language.resolve.functions import GRAFT_SURVIVAL, LOTTERY
from elasdsl.language.resolve.geography import NONE, Center
from elasdsl.language.roles import ROLES
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Clock, Constant, Earlier, Lookup, Read, Term, Value, constant, read

Debts = Mapping[tuple[Value, Value], float]  # This gives the age of an obligation, by debtor and creditor.

# In a setting, the facts with these prefixes can go without them.
_DONOR_PREFIXES = ("offer", "donor")
_CANDIDATE_PREFIXES = ("candidate", "lab")

_DURATION_SETTINGS = ("waiting", "held_for")  # These settings of a candidate are neither facts nor terms.
_LONGEST_DURATION = 100 * YEAR
_OFFER_DATE = read("offer.date")
# These names cannot be set, since they follow from other facts. Each has a hint on what to do instead.
_DERIVED = {
    **dict.fromkeys(
        ("offer.region", "offer.party", "candidate.region", "candidate.party"), "Give the `center`."
    ),
    **dict.fromkeys(("owed", "owed_since"), "Add a line of the form `… owes … for 30 days`."),
    **dict.fromkeys(
        ("tier", "layer"), "Set the facts that decide it, such as `status HU`, and test it with `has`."
    ),
}


class PairBuilder:
    """A builder makes up donors and candidates for one policy. A wrong setting raises a PolicyError."""

    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        self.ordinary = ordinary_facts(policy.scope.facts.values())
        self._clocks: list[Clock] = []
        self._look_backs: list[Earlier] = []
        self._lookups: dict[str, list[Lookup]] = {}  # They are grouped by the name that sets them.

        ordinary_lookups = {tally.name: tally.of_nothing for tally in policy.tallies}
        ordinary_lookups[LOTTERY] = constant(0.5)
        for part in terms.parts(*policy.all_terms):
            if isinstance(part, Clock):
                self._clocks.append(part)
            elif isinstance(part, Earlier):
                self._look_backs.append(part)
                self.ordinary[part] = constant(nan, part.type)
            elif isinstance(part, Lookup):
                self._lookups.setdefault(part.name.removesuffix("(…)"), []).append(part)
                if part.name in ordinary_lookups:
                    self.ordinary[part] = ordinary_lookups[part.name]

    def donor(self, person: s.Person) -> KnownTerms:
        """Return all that is known of a donor, with ordinary values for a candidate."""
        given = self._read_settings(person, self.ordinary, _DONOR_PREFIXES)
        center = self._given_center(person, given, "offer")
        if center is None:
            hint = "Add `center …`, or `country …` for that country's first centre."
            raise policy_error(
                "expect-invalid", "the donor needs an allocating centre", person.name.span, hint
            )
        procured_at = given.get(read("donor.center"))
        origin = self.policy.geography.centers[str(_value_of(procured_at))] if procured_at else center
        implied: dict[str, Value] = {"donor.center": origin.code, "donor.country": origin.country}
        if date := given.get(terms.TODAY) or given.get(_OFFER_DATE):
            written = format_value(_value_of(date), date)
            implied["today"] = implied["offer.date"] = _value_of(date)
            implied["offer.year"] = float(written[:4]) if written[0].isdigit() else nan
        return self.ordinary | center_facts("offer", center) | known_facts(implied) | given

    def candidate(self, person: s.Person, donor: KnownTerms, debts: Debts) -> Pair:
        """Return the pair of a donor and a candidate. By default, the two share centre and blood group."""
        durations = {
            setting.name.text: self.duration(setting.value)
            for setting in person.settings
            if setting.name.text in _DURATION_SETTINGS
        }
        waiting = durations.get("waiting", 0)
        given = self._read_settings(person, donor, _CANDIDATE_PREFIXES, skipped=_DURATION_SETTINGS)
        as_given = Pair(self.policy, donor | given)
        today = float(as_given.value(_OFFER_DATE) or 0)
        age = float(as_given.value(terms.AGE) or 0)
        offering_center = self.policy.geography.centers[str(as_given.value(read("offer.center")))]
        center = self._given_center(person, given, "candidate") or offering_center
        debt_age = debts.get((offering_center.party, center.party))
        implied: dict[str, Value] = {
            "candidate.blood_group": _value_of(donor[read("donor.blood_group")]),
            "candidate.listing_date": today - waiting,
            "candidate.age_at_listing": age - waiting,
            "owed": debt_age is not None,
            "owed_since": _value_of(terms.NEVER) if debt_age is None else today - debt_age,
        }
        known = donor | center_facts("candidate", center) | known_facts(implied)
        known |= dict.fromkeys(self._clocks, constant(waiting, t.DURATION))
        without_exceptions, histories = dict(known), []

        named_exception = given.pop(read("candidate.exception"), None)
        exception_name = _value_of(named_exception) if named_exception else NONE
        known |= MadeUpPast(without_exceptions, given).values(self._look_backs)
        rules = self._exceptions_held(person, exception_name, center, Pair(self.policy, known | given))
        if "held_for" in durations and not rules:
            hint = "Add `exception …`."
            raise policy_error("expect-invalid", "`held_for` needs an exception", person.name.span, hint)
        for rule in rules:
            # An exception that is named is new, but one that the policy grants is held since the listing.
            held_for = durations.get("held_for", 0 if rule.name == exception_name else waiting)
            history = exception_history(
                self.policy.exceptions, rule, age=age, held_for=held_for, waiting=waiting
            )
            _, current_facts = history[0]
            known |= self._exception_clocks(known, given, history, keep_score_clocks="waiting" in durations)
            known |= current_facts
            histories.append(history)
        known |= MadeUpPast(without_exceptions, given, histories).values(self._look_backs)
        return self._pair_with_survival(known | given)

    def duration(self, expression: s.Expression) -> float:
        """Return a fixed duration in milliseconds."""
        value = float(self.policy.scope.fixed(expression, t.DURATION))
        if not 0 <= value <= _LONGEST_DURATION:
            raise policy_error(
                "value", "this time must lie between 0 and 100 years", expression.span, "Correct it."
            )
        return value

    def claimed_subject(self, name: s.Name) -> Term:
        """Return what a claim names. It is about what the rules make of the facts, so a term goes first."""
        return self.policy.terms.get(name.text) or self._subject(name, _CANDIDATE_PREFIXES)

    def _subject(self, name: s.Name, prefixes: Sequence[str], other_names: Sequence[str] = ()) -> Term:
        """Return the fact or term that a setting names. `other_names` only serve to suggest a spelling."""
        facts = self.policy.scope.facts
        spellings = [*(f"{prefix}.{name.text}" for prefix in prefixes), name.text]
        matching = [facts[spelling] for spelling in spellings if spelling in facts]
        # A fact goes before a term of the same name, unless it is one that a policy may shadow.
        for fact in matching:
            if fact.name not in SHADOWABLE_FACTS or fact in self.policy.columns:
                return read(fact)
        if name.text in self.policy.terms:
            return self.policy.terms[name.text]
        if matching:
            return read(matching[0])
        if "." in name.text and name.text in ROLES:
            return self.policy.role(name.text)
        if name.text == "earlier" and self._look_backs:
            return self._only_look_back(name)
        short_names = [fact.partition(".")[2] for fact in facts if fact.partition(".")[0] in prefixes]
        suggestion = did_you_mean(name.text, [*facts, *self.policy.terms, *short_names, *other_names])
        hint = suggestion or "Name a fact, or a term of the policy."
        raise policy_error("unknown-name", f"`{name.text}` is neither a fact nor a term", name.span, hint)

    def setting_value(self, setting: s.Setting, subject: Term, pair: Pair) -> Value:
        """Return the value that a setting gives its subject. The value can read what the pair knows."""
        if setting.settings:
            raise policy_error(
                "syntax", f"`{setting.name.text}` takes no braces", setting.span, "Remove them."
            )
        value = pair.value(self.policy.scope.term(setting.value, subject.type))
        if value is None:
            raise policy_error("value", "this has no value here", setting.value.span, "Give a fixed value.")
        return value

    def _only_look_back(self, name: s.Name) -> Earlier:
        if len(self._look_backs) > 1:
            hint = "Give the one that you mean a name with `let`, and use that name."
            raise policy_error("expect-invalid", "the policy has several calls of `earlier`", name.span, hint)
        return self._look_backs[0]

    def _read_settings(
        self, person: s.Person, known: KnownTerms, prefixes: Sequence[str], skipped: Sequence[str] = ()
    ) -> KnownTerms:
        """Return the values that are given in a person's braces."""
        errors = ErrorCollector()
        given = KnownTerms()
        pair = Pair(self.policy, known)
        is_donor = prefixes == _DONOR_PREFIXES
        names = [setting.name.text for setting in person.settings]
        for position, setting in enumerate(person.settings):
            name = setting.name
            with errors.caught():
                if name.text in names[:position]:
                    raise policy_error(
                        "duplicate", f"`{name.text}` is set twice", name.span, "Keep one of them."
                    )
                if name.text in self._lookups and name.text not in self.policy.terms:
                    lookups = self._lookups_set_by(name.text, is_donor)
                    value = self.setting_value(setting, lookups[0], pair)
                    given |= dict.fromkeys(lookups, constant(value, lookups[0].type))
                elif name.text not in skipped:
                    subject = self._subject(name, prefixes, skipped)
                    _require_settable(subject, name, is_donor)
                    given[subject] = constant(self.setting_value(setting, subject, pair), subject.type)
        errors.stop_if_any()
        return given

    def _lookups_set_by(self, name: str, is_donor: bool) -> list[Lookup]:
        """Return the lookups of a name. A candidate sets only those about the candidate, if there are any."""
        lookups = self._lookups[name]
        if is_donor:
            return lookups
        return [lookup for lookup in lookups if lookup.stage != Stage.OFFER] or lookups

    def _given_center(self, person: s.Person, given: KnownTerms, owner: str) -> Center | None:
        """Return the first centre with the given code and country, or None if neither is given."""
        code = given.get(read(f"{owner}.center"))
        country = given.get(read(f"{owner}.country"))
        if not (code or country):
            return None
        for center in self.policy.geography.centers.values():
            has_code = not code or center.code == _value_of(code)
            has_country = not country or center.country == _value_of(country)
            if has_code and has_country:
                return center
        hint = "Check the centre and the country."
        raise policy_error("expect-invalid", "there is no such centre in that country", person.span, hint)

    def _exceptions_held(
        self, person: s.Person, name: Value, center: Center, pair: Pair
    ) -> list[ExceptionRule]:
        """Return the named exception and those that the policy grants: the first for each kind of score."""
        national = {
            rule.name: rule for rule in self.policy.exceptions.rules if rule.country == center.country
        }
        if name != NONE and name not in national:
            hint = "Choose another exception, or a centre in another country."
            raise policy_error(
                "expect-invalid", f"{center.country} has no exception `{name}`", person.span, hint
            )
        granted = [
            grant.exception
            for grant in self.policy.grants
            if pair.holds(terms.true_despite_missing(grant.condition))
        ]
        by_role: dict[str, ExceptionRule] = {}
        for held in (str(name), *granted):
            if held in national:
                by_role.setdefault(national[held].role, national[held])
        return list(by_role.values())

    def _exception_clocks(
        self, known: KnownTerms, given: KnownTerms, history: History, keep_score_clocks: bool
    ) -> KnownTerms:
        """Return the values of the clocks that depend on the history of an exception.

        The setting `waiting` says how long a score has been held, so then those clocks are left alone.
        """
        periods = [(length, Pair(self.policy, known | facts | given)) for length, facts in history]
        _, current_facts = history[0]
        changing = set(current_facts) - {read("candidate.country")}
        values = KnownTerms()
        for clock in self._clocks:
            timed, _ = clock.arguments
            times_a_score = timed.type != t.FLAG and self.policy.role("lab_meld") in terms.parts(timed)
            if not changing.isdisjoint(terms.parts(clock)) and not (times_a_score and keep_score_clocks):
                values[clock] = constant(time_on_clock(clock, periods), t.DURATION)
        return values

    def _pair_with_survival(self, known: KnownTerms) -> Pair:
        """Return a pair whose graft survival comes from the built-in models, unless it is given."""
        if all(lookup in known for lookup in self._lookups.get(GRAFT_SURVIVAL.removesuffix("(…)"), ())):
            return Pair(self.policy, known)
        evaluate = terms.substitution(known)
        survival = {lookup: evaluate(formula) for lookup, formula in self._survival_formulas.items()}
        return Pair(self.policy, survival | known)

    @cached_property
    def _survival_formulas(self) -> KnownTerms:
        # Few policies need the models, so the others are spared the time to load them.
        from elasdsl.models.load import load_models, survival_formulas

        return survival_formulas(self.policy, load_models().terms(self.policy))


def _require_settable(subject: Term, name: s.Name, is_donor: bool) -> None:
    """Raise an error if a setting could not take effect, or stands in the wrong person's braces."""
    if isinstance(subject, Constant):
        hint = "It is the same for everyone. To change it, write `replace let`."
        raise policy_error("expect-invalid", f"`{name.text}` cannot be set here", name.span, hint)
    full_name = subject.fact.name if isinstance(subject, Read) else name.text
    if full_name in _DERIVED:
        message = f"`{name.text}` is derived from other facts, so it cannot be set"
        raise policy_error("expect-invalid", message, name.span, _DERIVED[full_name])
    is_about_donor = terms.at_the_offer(subject).stage == Stage.OFFER
    if is_about_donor != is_donor and full_name not in DURING_OFFERS:
        whose = "the donor's" if is_about_donor else "a candidate's"
        hint = f"Put it in {whose} braces."
        raise policy_error("expect-invalid", f"`{name.text}` cannot be set here", name.span, hint)


def _value_of(term: Term) -> Value:
    return term.value if isinstance(term, Constant) else nan

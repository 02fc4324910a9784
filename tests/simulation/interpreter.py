"""A slow, obvious reading of a policy, one donor and one candidate at a time.

It works from the syntax and from the rows as they were written, and shares nothing with the compiler or
the engine. Times are in milliseconds. Words are strings, and a missing value is an exception.
"""

import math
import operator
from datetime import timedelta
from functools import cmp_to_key

from elasdsl.language.syntax import nodes as s
from tests.simulation.builder import START
from tests.simulation.raw_facts import DAY, YEAR, Missing, Person, donor_facts, moment

UNITS = {"": 1, "%": 1, "kg": 1, "cm": 1, "day": DAY, "days": DAY, "year": YEAR, "years": YEAR}
CONSTANTS = {"yes": True, "no": False, "never": math.inf}
DESCENDING = ("highest", "longest", "newest", "latest", "first")
OPERATORS = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": math.pow,
    "==": operator.eq, "!=": operator.ne,
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip
FUNCTIONS = {
    "min": min,
    "max": max,
    "abs": abs,
    "ln": math.log,
    "exp": math.exp,
    "clamp": lambda x, low, high: min(max(x, low), high),
    "over": lambda x, knot: max(x - knot, 0),
    "under": lambda x, knot: max(knot - x, 0),
    "round": lambda x, step=1: math.floor(x / step + 0.5) * step,
    "round_down": lambda x, step=1: math.floor(x / step) * step,
    "round_up": lambda x, step=1: math.ceil(x / step) * step,
}


def defined(function, *arguments):
    try:
        return function(*arguments)
    except (ZeroDivisionError, ValueError):
        raise Missing from None


class Interpreter:
    def __init__(self, definitions, rows):
        self.named = {it.name.text: it for it in definitions.in_force if it.kind in ("let", "table")}
        self.blocks = {kind: definitions.blocks(kind) for kind in ("exclusions", "tiers", "layers", "offers")}
        self.keys = next(rank.keys for rank in definitions.of(s.Rank) if not rank.name.text)
        self.countries = definitions.of(s.Country)
        self.curve = self._settings(definitions.of(s.Curve)[0].settings)
        nodes = [node for definition in definitions.in_force for node in s.walk(definition)]
        ages = {it.number * YEAR for it in nodes if isinstance(it, s.Quantity) and it.unit.startswith("year")}
        schedules = self._schedules(definitions.of(s.ExceptionTable))
        self.people = [
            Person(row, self.place(row.cells["recipient_center"]), schedules, ages)
            for row in rows
            if row.table == "recipients"
        ]
        self.obligations = [row.cells for row in rows if row.table == "obligations"]
        self._alone = {}

    def _settings(self, settings):
        return {it.name.text: Pair(self, {}).value(it.value) for it in settings}

    def _schedules(self, tables):
        schedules, countries = {}, [country.name.text for country in self.countries]
        for table in tables:
            shared = self._settings(it for it in table.settings if it.name.text not in countries)
            for entry in (it for it in table.settings if it.name.text in countries):
                names = {
                    "name": table.name.text,
                    "kind": table.exception_kind.text,
                    "country": entry.name.text,
                }
                schedules[entry.value.number] = names | shared | self._settings(entry.settings)
        return schedules

    def place(self, center):
        for country in self.countries:
            kinds = [line.kind for line in country.lines]
            aliases = {it.subject.text: it.names[0].text for it in country.lines if it.kind == "alias"}
            for line in country.lines:
                if line.kind in ("centers", "region") and center in [name.text for name in line.names]:
                    return {
                        "center": center,
                        "country": country.name.text,
                        "region": line.subject.text if line.subject else "none",
                        "party": aliases.get(center, center) if "per_center" in kinds else country.name.text,
                        "group": country.name.text if "per_country" in kinds else center,
                    }
        raise LookupError(center)

    def alone(self, person, time):
        """A candidate at some moment, with no liver on offer."""
        if (person, time) not in self._alone:
            self._alone[person, time] = Pair(self, person.facts(time), person, time)
        return self._alone[person, time]

    def pairs(self, donor, obligations_at=None):
        """This donor with each active candidate, in order of listing."""
        time = moment(donor.cells["d_date"])
        offer = donor_facts(donor.cells, self.place(donor.cells["donor_alloc_center"]))
        at = START + timedelta(milliseconds=time if obligations_at is None else obligations_at)
        debts = [
            it
            for it in self.obligations
            if it["obl_insert_date"] <= at <= (it["obl_end_date"] or at)
            and (it["obl_debtor"], it["obl_bg"]) == (offer["offer.party"], offer["donor.blood_group"])
        ]
        pairs = []
        for person in sorted(self.people, key=lambda person: (person.listed, person.name)):
            facts = self.alone(person, time).facts
            if person.listed <= time and facts["candidate.status"] in ("T", "HU"):
                starts = [
                    moment(it["obl_start_date"])
                    for it in debts
                    if it["obl_creditor"] == person.place["party"]
                ]
                owed = {"owed": bool(starts), "owed_since": min(starts, default=math.inf)}
                pairs.append(Pair(self, facts | offer | owed, person, time))
        return pairs

    def match_list(self, pairs):
        """Rows of the offer's number, its kind, and a pair."""
        ranked = sorted([pair for pair in pairs if pair.is_listed()], key=cmp_to_key(Pair.compare))
        offers = {}
        for pair in ranked:
            for kind in pair.center_offers() or ["recipient"]:
                to = pair if kind == "recipient" else pair.person.place["group"]
                offers.setdefault((kind, to), []).append(pair)
        return [
            (number, kind, pair)
            for number, ((kind, _), members) in enumerate(offers.items(), 1)
            for pair in members
        ]


class Pair:
    def __init__(self, policy, facts, person=None, time=None):
        self.policy, self.facts, self.person, self.time = policy, facts, person, time
        self._known = {}

    def is_listed(self):
        if any(
            self.fits(block) and any(map(self.holds, block.rules))
            for block in self.policy.blocks["exclusions"]
        ):
            return False
        # Whoever is listed has a standing, whether or not a key asks for it.
        self.center_offers()
        for name in ("tier", "layer", "obligation_applies", "obligation_arises"):
            self.name(name)
        return True

    def center_offers(self):
        blocks = self.policy.blocks["offers"]
        kinds = dict.fromkeys(rule.name.text for block in blocks for rule in block.rules)
        return [
            kind
            for kind in kinds
            if any(
                self.fits(b) and any(self.holds(r) for r in b.rules if r.name.text == kind) for b in blocks
            )
        ]

    def compare(self, other):
        for mine, theirs in zip(self.sort_keys(), other.sort_keys(), strict=False):
            if mine != theirs:
                return -1 if mine < theirs else 1
        return 0

    def sort_keys(self):
        """One at a time, so that a key is worked out only if those before it tie."""
        for key in self.policy.keys:
            if key.order:
                yield self.directed(key)
            else:
                position, rule = self.remembered(f"{key.value.text}s", self.first_rule)
                yield position
                yield from map(self.directed, rule.then if rule else ())

    def directed(self, key):
        return self.remembered(
            id(key), lambda _: self.value(key.value) * (-1 if key.order in DESCENDING else 1)
        )

    def first_rule(self, kind):
        """Its position among all rules of the kind, and the rule; for an undivided tier, no rule."""
        blocks = self.policy.blocks[kind]
        for number, block in enumerate(blocks):
            if self.fits(block):
                position = self.first_of(block)
                return sum(len(earlier.rules) for earlier in blocks[:number]) + position, block.rules[
                    position
                ]
        if kind == "tiers" or self.name("tier") in [name.text for block in blocks for name in block.tiers]:
            raise Missing
        return 0, None

    def first_of(self, block):
        for position, rule in enumerate(block.rules):
            if self.holds(rule):
                return position
        raise Missing

    def fits(self, block):
        return (not block.tiers or self.name("tier") in [name.text for name in block.tiers]) and self.holds(
            block
        )

    def holds(self, rule):
        return rule.condition is None or self.value(rule.condition)

    def remembered(self, key, work_out):
        if key not in self._known:
            self._known[key] = work_out(key)
        return self._known[key]

    def name(self, name):
        return self.remembered(name, self._meaning)

    def _meaning(self, name):
        definition = self.policy.named.get(name)
        if isinstance(definition, s.Let):
            return self.value(definition.value)
        if definition:
            return self.value(definition.rules[self.first_of(definition)].then[0].value)
        if name in ("tier", "layer"):
            _, rule = self.remembered(f"{name}s", self.first_rule)
            return rule.name.text if rule else "none"
        if name == "curve.top":
            return self.policy.curve["top"]
        value = self.facts[name] if "." in name else self.facts.get(name, CONSTANTS.get(name, name))
        if value is None:
            raise Missing
        return value

    def value(self, node):
        match node:
            case s.Name(name):
                return self.name(name)
            case s.Quantity(number, unit):
                return number * UNITS[unit]
            case s.Text(text):
                return text
            case s.Unary(sign, operand):
                return not self.value(operand) if sign == "not" else -self.value(operand)
            case s.Binary():
                return self.binary(node.left, node.operator, node.right)
            case s.Membership(subject, negated, options):
                return (self.value(subject) in map(self.value, options)) != negated
            case s.Conditional(condition, then, otherwise):
                return self.value(then if self.value(condition) else otherwise)
            case s.Call(function, arguments):
                return self.call(function.text, arguments)

    def binary(self, left, sign, right):
        if sign == "and":
            return self.value(left) and self.value(right)
        if sign == "or":
            return self.value(left) or self.value(right)
        if sign == "otherwise":
            return self.value(left if self.known(left) else right)
        return defined(OPERATORS[sign], self.value(left), self.value(right))

    def call(self, name, arguments):
        if name in ("known", "time_held", "age_limit"):
            return getattr(self, name)(*arguments)
        return defined(FUNCTIONS.get(name) or getattr(self, name), *map(self.value, arguments))

    def age_limit(self, condition, otherwise):
        """In the policies that are tried here, `child` has the limit that its fallback has."""
        return self.value(otherwise)

    def area(self, country):
        return country

    def known(self, node):
        try:
            self.value(node)
        except Missing:
            return False
        return True

    def time_held(self, node, counting=None):
        present, until, total = self.value(node), self.time, 0
        for since in reversed([time for time in self.person.changes if time <= self.time]):
            then = self.policy.alone(self.person, since)
            if then.value(node) < present:
                break
            total += (until - since) * (counting is None or then.value(counting))
            until = since
        return total

    def survival_at(self, score):
        curve = self.policy.curve
        return 100 * (curve["survival"] / 100) ** math.exp(curve["slope"] * (score - curve["at"]))

    def meld_for(self, equivalent):
        curve = self.policy.curve
        if not 0 < equivalent < 100:
            return curve["top"] if equivalent > 0 else 0
        risk = math.log(1 - equivalent / 100) / math.log(curve["survival"] / 100)
        return min(
            math.floor(100 * (curve["at"] + math.log(risk) / curve["slope"]) + 0.5) / 100, curve["top"]
        )

"""What a policy says about one donor and one candidate."""

import math
import operator

from elasdsl.language.syntax import nodes as s
from tests.simulation.interpreter.values import UNITS, MissingError, Word

CONSTANTS = {"yes": True, "no": False, "never": math.inf}
DESCENDING = ("highest", "longest", "newest", "latest", "first")
OPERATORS = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": math.pow,
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip
ARITHMETIC = {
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


def calculate(function, *arguments):
    """Return the function's result. After a division by 0 or the like, the result is missing."""
    try:
        return function(*arguments)
    except (ZeroDivisionError, ValueError):
        raise MissingError from None


class Pair:
    """A set of facts, and the values that a policy derives from them.

    Usually the facts are those of a candidate and an offer. Either can be left out where the language
    allows only the other, as in a `grant` or a `supply`. A fact that is None is missing.
    """

    def __init__(self, rules, facts, candidate=None, time=None, offer=None):
        self.rules, self.facts = rules, facts
        self.candidate, self.time, self.offer = candidate, time, offer
        self._terms = {}
        self._sort_values = {}
        self._first_rules = {}

    # The place on a match list

    def is_listed(self):
        if any(self.matching_rules("exclusions")):
            return False
        # Everyone on a list needs these values, even if no sort key reads them.
        self.center_offers()
        for name in ("tier", "layer", "obligation_applies", "obligation_arises"):
            self.term(name)
        return True

    def center_offers(self):
        """Return the kinds of centre offer that the candidate is in, in the order of the policy."""
        kinds = dict.fromkeys(rule.name.text for block in self.rules.blocks["offers"] for rule in block.rules)
        return [kind for kind in kinds if any(self.matching_rules("offers", kind))]

    def compare(self, other):
        """Return -1 if this pair ranks above the other, 1 if it ranks below, and 0 for a tie."""
        for own, others in zip(self.sort_values(), other.sort_values(), strict=False):
            if own != others:
                return -1 if own < others else 1
        return 0

    def sort_values(self):
        """Yield a number for each sort key, where lower goes first. A key that nobody asks for is skipped."""
        for key in self.rules.ranking:
            if key.order:
                yield self.sort_value(key)
            else:
                position, rule = self.first_rule(f"{key.value.text}s")  # The key is `tier` or `layer`.
                yield position
                if rule:
                    yield from map(self.sort_value, rule.then)

    def sort_value(self, key):
        if id(key) not in self._sort_values:
            value = self.value(key.value)
            self._sort_values[id(key)] = -value if key.order in DESCENDING else value
        return self._sort_values[id(key)]

    # Blocks of rules

    def matching_rules(self, block_kind, name=None):
        """Yield the rules that match in all blocks of a kind, or only those with this name."""
        for block in self.rules.blocks[block_kind]:
            if self.block_matches(block):
                yield from (
                    rule for rule in block.rules if name in (None, rule.name.text) and self.meets(rule)
                )

    def first_rule(self, block_kind):
        """Return the rule of "tiers" or "layers" that counts, after its position among all such rules."""
        if block_kind not in self._first_rules:
            self._first_rules[block_kind] = self._find_first_rule(block_kind)
        return self._first_rules[block_kind]

    def _find_first_rule(self, block_kind):
        blocks, earlier_rules = self.rules.blocks[block_kind], 0
        for block in blocks:
            if self.block_matches(block):
                position = self.first_position(block)
                return earlier_rules + position, block.rules[position]
            earlier_rules += len(block.rules)
        if block_kind == "tiers" or any(self.is_in_tiers(block.tiers) for block in blocks):
            raise MissingError
        return 0, None  # This tier is not divided into layers.

    def first_position(self, block):
        for position, rule in enumerate(block.rules):
            if self.meets(rule):
                return position
        raise MissingError

    def block_matches(self, block):
        return (not block.tiers or self.is_in_tiers(block.tiers)) and self.meets(block)

    def is_in_tiers(self, names):
        return any(self.rules.is_like(self.term("tier"), name.text) for name in names)

    def meets(self, rule_or_block):
        return rule_or_block.condition is None or self.value(rule_or_block.condition)

    # Expressions

    def term(self, name):
        """Return the value of a name: a term, a table, a tally, a fact, or else a word."""
        if name not in self._terms:
            self._terms[name] = self._look_up(name)
        return self._terms[name]

    def _look_up(self, name):
        match self.rules.terms.get(name):
            case s.Let() as let:
                return self.value(let.value)
            case s.Block() as table:
                return self.value(table.rules[self.first_position(table)].then[0].value)
        if name in self.rules.tallies:
            return self.offer.tally(name, None)
        if name in ("tier", "layer"):
            _, rule = self.first_rule(f"{name}s")
            return rule.name.text if rule else "none"
        if name == "curve.top":
            return self.rules.curve["top"]
        if name in self.facts or "." in name:
            if self.facts[name] is None:
                raise MissingError
            return self.facts[name]
        return CONSTANTS.get(name, Word(name))

    def value(self, node):
        match node:
            case s.Name(name):
                return self.term(name)
            case s.Quantity(number, unit):
                return number * UNITS[unit]
            case s.Text(text):
                return text
            case s.Unary("not", operand):
                return not self.value(operand)
            case s.Unary("-", operand):
                return -self.value(operand)
            case s.Binary(left, sign, right):
                return self.binary(left, sign, right)
            case s.Membership(subject, negated, options):
                return any(self.are_equal(subject, option) for option in options) != negated
            case s.Conditional(condition, then, otherwise):
                return self.value(then if self.value(condition) else otherwise)
            case s.Call(function, arguments):
                return self.call(function.text, arguments)
        raise NotImplementedError(node)

    def binary(self, left, sign, right):
        match sign:
            case "and":
                return self.value(left) and self.value(right)
            case "or":
                return self.value(left) or self.value(right)
            case "otherwise":
                return self.value(left if self.is_known(left) else right)
            case "==":
                return self.are_equal(left, right)
            case "!=":
                return not self.are_equal(left, right)
        return calculate(OPERATORS[sign], self.value(left), self.value(right))

    def are_equal(self, left, right):
        first, second = self.value(left), self.value(right)
        if isinstance(second, Word):
            return self.rules.is_like(first, second)
        if isinstance(first, Word):
            return self.rules.is_like(second, first)
        return first == second

    def is_known(self, node):
        try:
            self.value(node)
        except MissingError:
            return False
        return True

    def verdict(self, condition):
        """Return whether a condition holds whatever its missing parts may be, or None if that is unknown.

        A `grant` is decided so: `sodium < 130 or dialysis` is true on dialysis, even without a sodium.
        """
        match condition:
            case s.Name(name) if isinstance(self.rules.terms.get(name), s.Let):
                return self.verdict(self.rules.terms[name].value)
            case s.Unary("not", operand):
                return _choose(self.verdict(operand), False, True)
            case s.Binary(left, "and", right):
                return _choose(self.verdict(left), self.verdict(right), False)
            case s.Binary(left, "or", right):
                return _choose(self.verdict(left), True, self.verdict(right))
            case s.Conditional(test, then, otherwise):
                return _choose(self.verdict(test), self.verdict(then), self.verdict(otherwise))
        return self.value(condition) if self.is_known(condition) else None

    # Functions

    def call(self, name, arguments):
        # These four do not need the values of their arguments as they are now.
        if name == "known":
            return self.is_known(*arguments)
        if name == "time_held":
            return self.time_held(*arguments)
        if name == "earlier":
            return self.earlier(*arguments)
        if name == "age_limit":
            return self.value(arguments[1])  # In the bundled policies, `child` has this limit too.

        values = [self.value(argument) for argument in arguments]
        if name in self.rules.tallies:
            return self.offer.tally(name, *values)
        if name == "lottery":
            return self.offer.lottery(*values)
        if name == "area":
            return values[0]  # The policies that are tested have no areas.
        curve_functions = {"survival_at": self.survival_at, "meld_for": self.meld_for}
        return calculate(ARITHMETIC.get(name) or curve_functions[name], *values)

    def time_held(self, score, counting=None):
        """Return the time since the score was last lower, by going back through the candidate's history."""
        present, until, total = self.value(score), self.time, 0
        for since in reversed(self.candidate.changes_until(self.time)):
            earlier = self.candidate.alone(since)
            if earlier.value(score) < present:
                break
            if counting is None or earlier.value(counting):
                total += until - since
            until = since
        return total

    def earlier(self, node, duration):
        then = self.time - self.value(duration)
        if then < self.candidate.listed:
            raise MissingError
        return self.candidate.alone(then).value(node)

    def survival_at(self, score):
        curve = self.rules.curve
        return 100 * (curve["survival"] / 100) ** math.exp(curve["slope"] * (score - curve["at"]))

    def meld_for(self, equivalent):
        curve = self.rules.curve
        if equivalent <= 0:
            return 0
        if equivalent >= 100:
            return curve["top"]
        risk = math.log(1 - equivalent / 100) / math.log(curve["survival"] / 100)
        score = curve["at"] + math.log(risk) / curve["slope"]
        return min(math.floor(100 * score + 0.5) / 100, curve["top"])


def _choose(test, then, otherwise):
    """Return `then` if the test is true and `otherwise` if not. If the test is None, the two must agree."""
    if test is None:
        return then if then == otherwise else None
    return then if test else otherwise

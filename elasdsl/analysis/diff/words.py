"""Rules are put into plain words, for readers who have never seen the language."""

import re
from collections.abc import Callable, Sequence

from elasdsl.analysis.evaluation.pair import format_value
from elasdsl.analysis.phrases import joined
from elasdsl.language import types as t
from elasdsl.language.diagnostics import PolicyError
from elasdsl.language.facts import FACTS
from elasdsl.language.format import one_line
from elasdsl.language.policy import Policy
from elasdsl.language.roles import ROLES
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Constant, facts_read, negate

_NAMES = {
    "lab_meld": "lab-MELD",
    "match_meld": "match-MELD",
    "ped_meld": "PED-MELD",
    "waiting": "waiting time",
    "obligation_applies": "an obligation applies",
    "obligation_arises": "an obligation arises",
    "owed": "the candidate's country or centre is owed a liver",
    "profile_accepts": "the profile accepts the donor",
    "donor.dcd": "the donor is DCD",
    "donor.marginal": "the donor is marginal",
    "candidate.aco": "the candidate is ACO",
    "candidate.dialysis": "on dialysis",
    "candidate.has_labs": "lab values are reported",
    "candidate.marked_down": "lab values have expired",
    "candidate.time_since_labs": "the time since the last lab values",
    "candidate.retransplant": "it is a retransplant",
    "offer.center": "the allocating centre",
    "offer.country": "the allocating country",
    "offer.region": "the allocating region",
    "offer.date": "the date of the offer",
    "offer.refusals": "the number of refusals",
    "offer.remainder": "the graft is left from a split",
    "offer.rescue": "rescue has begun",
    "offer.rescue_due": "rescue is due",
    "graft": "the graft",
    "tier": "the tier",
    "layer": "the layer",
    "today": "the date",
    "travel.by_plane": "the liver is flown",
}
_SPELLINGS = {
    **{
        word: word.upper()
        for word in ("aco", "bsa", "dcd", "gfr", "hcc", "hcv", "hu", "inr", "meld", "ped", "peld")
    },
    "na": "Na",
    "center": "centre",
    "centers": "centres",
}
_OPERATORS = {
    "==": "is",
    "!=": "is not",
    "<": "is under",
    "<=": "is at most",
    ">": "is over",
    ">=": "is at least",
    "*": "×",
    "-": "−",
    "otherwise": "or, if that is unknown,",
}
_DATE_OPERATORS = {"<": "is before", "<=": "is on or before", ">": "is after", ">=": "is on or after"}
# A phrase is bracketed if it binds more loosely than the place where it stands.
_LOOSE, _OR, _AND, _COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(8)
_BINDINGS = {"otherwise": _LOOSE, "or": _OR, "and": _AND, "+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT}
# The phrase for each function and number of arguments. Any other call stays as it is written.
_CALLS = {
    ("min", 2): "the lower of {} and {}",
    ("max", 2): "the higher of {} and {}",
    ("clamp", 3): "{}, kept between {} and {}",
    ("over", 2): "how far {} is over {}",
    ("under", 2): "how far {} is under {}",
    ("round", 1): "{}, rounded",
    ("known", 1): "{} is known",
    ("earlier", 2): "{} as it was {} ago",
    ("lottery", 1): "lot drawn for {}",
    ("graft_survival", 1): "the graft's chance to last {}",
    ("survival_at", 1): "90-day survival at {}",
    ("meld_for", 1): "the MELD points for {}",
}


class PolicyWording:
    """A wording says the names and expressions of one policy in plain words."""

    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        countries = {country.name.lower(): country.name for country in policy.geography.countries}
        self._spellings = _SPELLINGS | countries
        self._lets = {let.name.text: let.value for let in policy.definitions.of(s.Let)}

    def name(self, name: str) -> str:
        """Return a name as words, such as "the donor's blood group" for `donor.blood_group`."""
        if name in _NAMES:
            return _NAMES[name]
        if name in ROLES and "." in name:
            return ROLES[name].meaning.replace("`", "")
        if not name[:1].isalpha():  # It is a figure, which can stand where a word does.
            return name
        owner, _, rest = name.rpartition(".")
        words = " ".join(self._spellings.get(word, word) for word in rest.split("_"))
        if owner == "profile" and name in FACTS and FACTS[name].type == t.FLAG:
            return f"the profile {FACTS[name].meaning}"
        if owner in ("candidate", "donor", "profile"):
            return f"the {owner}'s {words}"
        return f"travel {words}" if owner == "travel" else words

    def is_fixed(self, name: str) -> bool:
        """Return whether a name stands for a fixed quantity, which a phrase gives in place of the name."""
        return name in self._lets and self._fixed_value(name) is not None

    def expression(self, node: s.Expression, previous: s.Expression | None = None) -> str:
        """Return an expression in words. Where it repeats `previous`, it says "as before"."""
        if isinstance(previous, s.Name | s.Quantity | s.Date) or node == previous:
            previous = None
        return self._phrase(node, previous)[0]

    def condition(self, node: s.Expression | None) -> str:
        """Return "when …" for a condition, or "always" or "never" if it is fixed."""
        words = self.expression(node) if node else "yes"
        return {"yes": "always", "no": "never"}.get(words, f"when {words}")

    def key(self, key: s.Key) -> str:
        """Return a sort key in words, such as "highest match-MELD"."""
        value = self.expression(key.value)
        if key.order in ("first", "last"):
            return f"{value} {key.order}" if isinstance(key.value, s.Name) else f"{key.order} if {value}"
        return f"{key.order} {value}".strip()

    def keys(self, keys: Sequence[s.Key]) -> str:
        return ", then ".join(map(self.key, keys))

    def _fixed_value(self, name: str) -> str | None:
        value, term = self._lets[name], self.policy.terms[name]
        if isinstance(value, s.Quantity | s.Date):
            return one_line(value)
        if isinstance(term, Constant) and isinstance(term.type, t.Number):
            return format_value(term.value, term)
        return None

    def _phrase(self, node: s.Expression, previous: s.Expression | None) -> tuple[str, int]:
        """Return the words for an expression, and how tightly they bind."""

        def part(inner: s.Expression, place: int) -> str:
            words, binding = self._phrase(inner, previous)
            return f"({words})" if binding < place else words

        if node == previous:
            return "as before", _ATOM
        match node:
            case s.Name():
                return self._name_phrase(node), _ATOM
            case s.Unary("not", operand):
                return _negated(part(operand, _SUM)), _COMPARISON
            case s.Unary(_, operand):
                return f"−{part(operand, _POWER)}", _POWER
            case s.Binary(amount, "*", flag) if self._is_flag(flag):
                return f"({part(amount, _PRODUCT)} if {part(flag, _OR)})", _ATOM
            case s.Binary(left, "and", right) if self._always_holds(right):
                return self._phrase(left, previous)
            case s.Binary():
                return self._binary_phrase(node, part)
            case s.Membership(subject, negated, options):
                choices = joined([part(option, _SUM) for option in options], "or")
                return f"{part(subject, _SUM)} {'is not' if negated else 'is'} {choices}", _COMPARISON
            case s.Conditional(condition, then, otherwise):
                words = f"{part(then, _OR)} if {part(condition, _OR)}; otherwise {part(otherwise, _LOOSE)}"
                return words, _LOOSE
            case s.Call():
                return self._call_phrase(node, part)
        return one_line(node), _ATOM

    def _name_phrase(self, node: s.Name) -> str:
        """Return a name in words. The policy's own conditions are quoted, to set them off from values."""
        name = node.text
        if name not in self._lets or name in _NAMES:
            return self.name(name)
        return f"“{self.name(name)}”" if self._is_flag(node) else self._fixed_value(name) or self.name(name)

    def _binary_phrase(self, node: s.Binary, part: Callable[[s.Expression, int], str]) -> tuple[str, int]:
        binding = _POWER if node.operator == "^" else _BINDINGS.get(node.operator, _COMPARISON)
        if binding not in (_OR, _AND):
            return (
                f"{part(node.left, binding)} {self._operator(node)} {part(node.right, binding + 1)}",
                binding,
            )
        # Brackets around an `and` within an `or` spare the reader a rule of precedence.
        left, right = (
            part(side, binding if _is_operation(side, node.operator) else _COMPARISON)
            for side in (node.left, node.right)
        )
        # Without a comma, "the tier is elective or national" would seem to name two tiers.
        comma = "," if " is " in left else ""
        return f"{left}{comma} {node.operator} {right}", binding

    def _call_phrase(self, call: s.Call, part: Callable[[s.Expression, int], str]) -> tuple[str, int]:
        function, arguments = call.function.text, call.arguments
        if function in ("min", "max") and len(arguments) == 2 and self._is_figure(arguments[1]):
            value, limit = (part(argument, _SUM) for argument in arguments)
            return f"{value}, but {'at most' if function == 'min' else 'at least'} {limit}", _LOOSE
        if template := _CALLS.get((function, len(arguments))):
            words = template.format(*(part(argument, _PRODUCT) for argument in arguments))
            return words, _COMPARISON if function == "known" else _LOOSE
        return f"{self.name(function)}({', '.join(part(argument, _LOOSE) for argument in arguments)})", _ATOM

    def _operator(self, node: s.Binary) -> str:
        if node.operator in _DATE_OPERATORS and self._type_of(node.left) == t.DATE:
            return _DATE_OPERATORS[node.operator]
        return _OPERATORS.get(node.operator, node.operator)

    def _type_of(self, node: s.Expression) -> t.Type | None:
        """Return the type of a name. Nothing is resolved, as a function's parameters have no type."""
        if not isinstance(node, s.Name):
            return None
        known = self.policy.terms.get(node.text) or self.policy.scope.facts.get(node.text)
        return known.type if known else None

    def _always_holds(self, node: s.Expression) -> bool:
        """Return whether this policy makes a condition on countries into `a or not a`, which only puzzles."""
        if not isinstance(node, s.Binary) or node.operator != "or":
            return False
        try:
            left, right = map(self.policy.scope.term, (node.left, node.right))
        except PolicyError:  # It reads the parameter of a function.
            return False
        return right is negate(left) and {fact.type for fact in facts_read(left)} == {t.COUNTRY}

    def _is_figure(self, node: s.Expression) -> bool:
        return isinstance(node, s.Quantity) or (isinstance(node, s.Name) and self.is_fixed(node.text))

    def _is_flag(self, node: s.Expression) -> bool:
        if isinstance(node, s.Binary):
            return node.operator in ("and", "or", "==", "!=", *_DATE_OPERATORS)
        if isinstance(node, s.Unary):
            return node.operator == "not"
        return isinstance(node, s.Membership) or self._type_of(node) == t.FLAG


def _is_operation(node: s.Expression, operator: str) -> bool:
    return isinstance(node, s.Binary) and node.operator == operator


def _negated(words: str) -> str:
    """Return "the donor is not DCD" for "the donor is DCD", and otherwise put "not" in front."""
    if words.startswith("the profile accepts"):
        return words.replace("accepts", "does not accept", 1)
    if not words.startswith(("(", "“")):
        negated, count = re.subn(r"\b(is|are|has|have)\b", r"\1 not", words, count=1)
        if count:
            return negated
    return f"not {words}"

"""A pair's placement, packed into one number that the engine can remember.

Tiers, layers, exclusions and offers mostly rest on a few yes-or-no and small-domain facts. Candidates and
offers that agree on those are alike, and a pair like one seen before needs no working out. Where a placement
also rests on a test of the pair (a weight ratio, say), only that test is worked out for each pair.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from math import isnan, nan

from attrs import frozen

from elas_engine import columns as c
from elasdsl.compiler.layout import MemoryLayout, bits, own
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.facts import Stage
from elasdsl.language.operations import Op
from elasdsl.language.terms import Apply, Constant, Term, constant

_EXACT = 2**53  # whole numbers up to here are exact in a float
_MOST_PAIR_TESTS = 4  # each doubles the engine's table; with more, a pair is worked out in full
_SPARE_CENTERS = 64  # for those that only the registry has; any more get no class, which only costs time
_COMPARISONS = (Op.LESS, Op.AT_MOST, Op.EQUAL, Op.KNOWN)
_OWED = terms.read("owed")


@frozen
class Placement:
    packed: Term
    by_class: Term  # the same, but missing wherever the classes do not settle it
    pair_class: Term  # the outcomes of the tests of the pair, as one number from 1; 0 if there is none
    pair_classes: int
    answered: Term  # missing just when `packed` is, but in the policy's own terms, to explain why
    fields: dict[Term, Term]  # how to read a term back from an entry's placement
    keys: list[Term]  # the sort keys, the leading ones merged into one field
    candidate_class_key: Term
    offer_class_key: Term


def pack_placement(layout: MemoryLayout) -> Placement:
    policy = layout.policy
    urgent = terms.either(policy.role("high_urgency_tier"), policy.role("combined_tier"))
    fields = []  # each a term, its weight, and the size of its field
    weight = c.CENTER_OFFERS << c.MAX_OFFER_KINDS
    for place in (policy.terms["tier"], policy.terms["layer"]):
        size = 1 << len(layout.vocabulary.words[place.type]).bit_length()
        fields.append((place, weight, size))
        weight *= size
    flags = {c.URGENT_TIER: urgent, c.OBLIGATION_APPLIES: policy.role("obligation_applies")}
    flags[c.OBLIGATION_ARISES] = policy.role("obligation_arises")
    flags |= {c.CENTER_OFFERS << kind: term for kind, term in enumerate(policy.center_offers.values())}
    fields += [(term, flag, 2) for flag, term in flags.items()]
    keys = [term for key in policy.keys for term in key.ascending]
    lead, count, merged = _merge_leading(
        keys, _EXACT // weight // 2, _pair_tests(*(it for it, _, _ in fields))
    )
    fields.append((lead, weight, 1 << count.bit_length()))

    total = _sum([constant(c.LISTED), *(_times(term, weight, layout) for term, weight, _ in fields)])
    packed = terms.select(policy.listed, total, constant(0))
    placement = own(c.ENTRY.placement)
    readers = {term: bits(placement, weight.bit_length() - 1, size - 1) for term, weight, size in fields}
    tests = _pair_tests(packed)
    parts = terms.parts(packed, inside=lambda part: not (_is_feature(part) or part in tests))
    features = [part for part in parts if _is_feature(part)]
    class_keys = [
        _class_key([f for f in features if f.stage == stage], layout)
        for stage in (Stage.CANDIDATE, Stage.OFFER)
    ]
    if None in class_keys:
        class_keys = [None, None]
    candidate, offer = (class_key or constant(nan) for class_key in class_keys)
    answered = terms.both(policy.listed, *(terms.equal(term, term) for term, _, _ in fields))
    return Placement(
        packed,
        _without(packed, tests),
        *_pair_class(tests),
        answered,
        readers,
        [lead, *keys[merged:]],
        candidate,
        offer,
    )


def _sum(parts: Iterable[Term]) -> Term:
    total: Term = constant(0)
    for part in parts:
        total = part if total is constant(0) else terms.apply(Op.ADD, t.NUMBER, total, part)
    return total


def _times(term: Term, weight: float, layout: MemoryLayout) -> Term:
    if isinstance(term, Constant) and isinstance(term.value, str):
        term = constant(layout.vocabulary.code(term.type, term.value))
    return terms.apply(Op.MULTIPLY, t.NUMBER, term, constant(weight))


def _merge_leading(keys: Sequence[Term], room: int, unsettled: Sequence[Term]) -> tuple[Term, int, int]:
    """One key in place of those at the front that take few values: it, its range, and how many went in."""
    lead: Term = constant(0)
    count = 1
    for merged, key in enumerate(keys):
        values = _whole_values(key)
        size = int(max(values) - min(values)) + 1 if values else room + 1
        if not values or count * size > room or not set(_pair_tests(key)).issubset(unsettled):
            return lead, count, merged
        digit = terms.apply(Op.SUBTRACT, t.NUMBER, key, constant(min(values)))
        lead, count = _sum([terms.arithmetic(Op.MULTIPLY, lead, size), digit]), count * size
    return lead, count, len(keys)


def _whole_values(term: Term) -> set[float] | None:
    """The whole numbers that a term chooses among, if that is all it does."""
    values: set[float] = set()
    seen, pending = set(), [(term, 1.0)]
    while pending:
        if (item := pending.pop()) in seen:
            continue
        seen.add(item)
        part, sign = item
        if isinstance(part, Constant):
            values |= set() if isnan(float(part.value)) else {sign * float(part.value)}
        elif part.type == t.FLAG:
            values |= {0.0, sign}
        elif isinstance(part, Apply) and part.op == Op.SELECT:
            pending += [(branch, sign) for branch in part.arguments[1:]]
        elif (
            isinstance(part, Apply)
            and part.op == Op.MULTIPLY
            and part.arguments[0] in (constant(1), constant(-1))
        ):
            pending.append((part.arguments[1], sign if part.arguments[0] is constant(1) else -sign))
        else:
            return None
    return values if all(value.is_integer() for value in values) else None


def _is_feature(term: Term) -> bool:
    if term.stage not in (Stage.CANDIDATE, Stage.OFFER):
        return False
    if isinstance(term, Apply):
        return term.op in _COMPARISONS and not _is_discrete(term.arguments[0])
    return _is_discrete(term)


def _is_discrete(term: Term) -> bool:
    """Text is not: the data can add any number of words to it."""
    return term.type == t.FLAG or (isinstance(term.type, t.Enumeration) and term.type != t.TEXT)


def _pair_tests(*within: Term) -> list[Term]:
    """The tests and flags that no features settle. The engine itself tells apart those who are `owed`."""

    @cache
    def is_settled(term: Term) -> bool:
        if _is_feature(term) or terms.is_fixed(term) or term is _OWED:
            return True
        return isinstance(term, Apply) and all(map(is_settled, term.arguments))

    def is_made_of_tests(term: Term) -> bool:
        return isinstance(term, Apply) and term.op not in _COMPARISONS and not is_settled(term)

    def looks_inside(term: Term) -> bool:
        """A comparison of tiers, say, is still settled for those whose tier is."""
        of_words = isinstance(term, Apply) and term.op == Op.EQUAL and _is_discrete(term.arguments[0])
        return is_made_of_tests(term) or (of_words and not is_settled(term))

    return [
        it for it in terms.parts(*within, inside=looks_inside) if not (is_settled(it) or looks_inside(it))
    ]


def _without(term: Term, tests: Sequence[Term]) -> Term:
    """Missing where it needs one of the tests. A feature stays whole, whatever it shares with them."""
    features = {it: it for it in terms.parts(term) if _is_feature(it)}
    return terms.substitution({test: constant(nan, test.type) for test in tests} | features)(term)


def _pair_class(tests: Sequence[Term]) -> tuple[Term, int]:
    if not 0 < len(tests) <= _MOST_PAIR_TESTS or any(test.type != t.FLAG for test in tests):
        return constant(0), 0
    digits = (terms.apply(Op.MULTIPLY, t.NUMBER, test, constant(2**n)) for n, test in enumerate(tests))
    number = _sum([constant(1), *digits])
    return terms.select(terms.apply(Op.KNOWN, t.FLAG, number), number, constant(0)), 2 ** len(tests)


def _class_key(features: Sequence[Term], layout: MemoryLayout) -> Term | None:
    digits, weight = [], 1
    for feature in features:
        # One digit for a missing value, and one for the engine's status of those who have left.
        size = len(layout.vocabulary.words.get(feature.type, "01")) + 2
        digit = terms.select(terms.apply(Op.KNOWN, t.FLAG, feature), feature, constant(-1))
        digit = terms.apply(Op.ADD, t.NUMBER, digit, constant(1))
        if feature.type != t.FLAG:
            size += _SPARE_CENTERS * (feature.type in (t.CENTER, t.PARTY))
            digit = terms.select(terms.apply(Op.LESS, t.FLAG, digit, constant(size)), digit, constant(nan))
        digits.append(_times(digit, weight, layout))
        weight *= size
        if weight >= _EXACT:
            return None
    return _sum(digits)

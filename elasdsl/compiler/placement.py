"""A pair's placement: its tier, layer, flags and first sort keys, packed into one number that can be cached.

A placement mostly depends on a few *features*: flags, words and comparisons about the candidate alone or the
offer alone. Candidates who agree on their features form a class, and so do offers, and the engine computes
the placement once for each two classes. Where it also depends on a *pair test*, such as a weight ratio, only
that test is computed for each pair.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from math import isnan, nan

from attrs import frozen

from elas_engine import columns
from elasdsl.compiler.layout import MemoryLayout, bits, load_own
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.facts import Stage
from elasdsl.language.operations import Op
from elasdsl.language.terms import Apply, Constant, Term, constant

_MAX_EXACT = 2**53  # A float holds every whole number up to this one exactly.
_MAX_PAIR_TESTS = 4  # Each test doubles the cache. With more, a placement is computed in full for each pair.
_SPARE_CENTERS = 64  # So many centres that only the registry names get a class. Any more only cost time.
_COMPARISONS = (Op.LESS, Op.AT_MOST, Op.EQUAL, Op.KNOWN)
_OWED = terms.read("owed")


@frozen
class PlacementTerms:
    """The terms with which the engine computes, caches and reads back the placements of one policy."""

    packed: Term
    by_class: Term  # The placement, or a missing value wherever the classes do not decide it.
    pair_class: Term  # The outcomes of the pair tests as one number from 1, or 0 if they cannot be cached.
    pair_class_count: int
    # This is missing exactly when `packed` is, but is made of the policy's own terms, to explain why.
    explanation: Term
    readers: dict[Term, Term]  # For each packed term, how to read it back from an entry's placement.
    sort_keys: list[Term]  # The first of these stands for all the keys that are packed.
    candidate_class_key: Term
    offer_class_key: Term


@frozen
class _Field:
    """A whole number from 0 to below `size`, which a placement holds multiplied by `weight`."""

    term: Term
    weight: int  # This and `size` are powers of two.
    size: int

    def reader(self) -> Term:
        shift = self.weight.bit_length() - 1
        return bits(load_own(columns.ENTRY.placement), shift, mask=self.size - 1)


def pack_placement(layout: MemoryLayout) -> PlacementTerms:
    """Return the terms of the placement under the layout's policy."""
    policy = layout.policy
    fields = _tier_layer_and_flags(layout)
    free_weight = max(field.weight * field.size for field in fields)
    keys = [term for key in policy.keys for term in key.ascending]
    merged_key, value_count, other_keys = _merge_leading_keys(
        keys,
        max_values=_MAX_EXACT // free_weight // 2,
        allowed_tests=_pair_tests(*(field.term for field in fields)),
    )
    fields.append(_Field(merged_key, free_weight, size=1 << value_count.bit_length()))

    total = _sum([constant(columns.LISTED), *(_times(field.term, field.weight, layout) for field in fields)])
    packed = terms.select(policy.listed, total, constant(0))
    tests = _pair_tests(packed)
    pair_class, pair_class_count = _pair_class(tests)
    candidate_class_key, offer_class_key = _class_keys(packed, tests, layout)
    return PlacementTerms(
        packed=packed,
        by_class=_without_tests(packed, tests),
        pair_class=pair_class,
        pair_class_count=pair_class_count,
        explanation=terms.both(policy.listed, *(terms.equal(field.term, field.term) for field in fields)),
        readers={field.term: field.reader() for field in fields},
        sort_keys=[merged_key, *other_keys],
        candidate_class_key=candidate_class_key,
        offer_class_key=offer_class_key,
    )


def offer_sets(layout: MemoryLayout) -> list[int]:
    """Return the number of a set of centre offers for each value of a placement's tier.

    A tier that is made with `like` has a set of its own, or a centre could choose across it. The other tiers
    share set 0.
    """
    sets = [0] * _field_size(layout, t.TIER)
    made_with_like = [word for type_, word in layout.policy.scope.like if type_ == t.TIER]
    for number, tier in enumerate(made_with_like, 1):
        sets[layout.vocabulary.code(t.TIER, tier)] = number
    return sets


def _field_size(layout: MemoryLayout, type_: t.Type) -> int:
    return 1 << len(layout.vocabulary.words[type_]).bit_length()


def _tier_layer_and_flags(layout: MemoryLayout) -> list[_Field]:
    """Return the fields for the flags that the engine reads, and for the tier and layer in the bits above."""
    policy, fields = layout.policy, []
    weight = columns.TIER
    for term in (policy.terms["tier"], policy.terms["layer"]):
        size = _field_size(layout, term.type)
        fields.append(_Field(term, weight, size))
        weight *= size
    flags = {
        columns.URGENT_TIER: terms.either(policy.role("high_urgency_tier"), policy.role("combined_tier")),
        columns.OBLIGATION_APPLIES: policy.role("obligation_applies"),
        columns.OBLIGATION_ARISES: policy.role("obligation_arises"),
    }
    for kind, is_member in enumerate(policy.center_offers.values()):
        flags[columns.CENTER_OFFERS << kind] = is_member
    return fields + [_Field(term, weight=flag, size=2) for flag, term in flags.items()]


def _sum(parts: Iterable[Term]) -> Term:
    total: Term = constant(0)
    for part in parts:
        total = part if total is constant(0) else terms.apply(Op.ADD, t.NUMBER, total, part)
    return total


def _times(term: Term, weight: float, layout: MemoryLayout) -> Term:
    if isinstance(term, Constant) and isinstance(term.value, str):
        term = constant(layout.vocabulary.code(term.type, term.value))
    return terms.apply(Op.MULTIPLY, t.NUMBER, term, constant(weight))


def _merge_leading_keys(
    keys: Sequence[Term], max_values: int, allowed_tests: Sequence[Term]
) -> tuple[Term, int, Sequence[Term]]:
    """Merge the first sort keys into one, as long as they take few values and add no pair test.

    Return the merged key, the number of values that it can take, and the keys that are left.
    """
    merged: Term = constant(0)
    value_count = 1
    for index, key in enumerate(keys):
        values = _possible_whole_numbers(key)
        if not values:
            return merged, value_count, keys[index:]
        size = int(max(values) - min(values)) + 1
        if value_count * size > max_values or not set(_pair_tests(key)).issubset(allowed_tests):
            return merged, value_count, keys[index:]
        digit = terms.apply(Op.SUBTRACT, t.NUMBER, key, constant(min(values)))
        merged = _sum([terms.arithmetic(Op.MULTIPLY, merged, size), digit])
        value_count *= size
    return merged, value_count, []


def _possible_whole_numbers(term: Term) -> set[float] | None:
    """Return the whole numbers among which a term chooses, or None if it does more than choose."""
    values: set[float] = set()
    seen, pending = set(), [(term, 1.0)]
    signs: dict[Term, int] = {constant(1): 1, constant(-1): -1}
    while pending:
        part, sign = pending.pop()
        if (part, sign) in seen:
            continue
        seen.add((part, sign))
        if isinstance(part, Constant):
            if not isnan(float(part.value)):
                values.add(sign * float(part.value))
        elif part.type == t.FLAG:
            values |= {0.0, sign}
        elif isinstance(part, Apply) and part.op == Op.SELECT:
            pending += [(branch, sign) for branch in part.arguments[1:]]
        elif isinstance(part, Apply) and part.op == Op.MULTIPLY and part.arguments[0] in signs:
            pending.append((part.arguments[1], sign * signs[part.arguments[0]]))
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
    """Return whether a term has few values. Text has not, since the data can add any number of words."""
    return term.type == t.FLAG or (isinstance(term.type, t.Enumeration) and term.type != t.TEXT)


def _pair_tests(*within: Term) -> list[Term]:
    """Return the comparisons and facts in these terms that the features do not decide."""

    @cache
    def is_decided(term: Term) -> bool:
        # The engine itself keeps apart the candidates who are `owed`.
        if _is_feature(term) or terms.is_fixed(term) or term is _OWED:
            return True
        return isinstance(term, Apply) and all(map(is_decided, term.arguments))

    def contains_tests(term: Term) -> bool:
        if not isinstance(term, Apply) or is_decided(term):
            return False
        # A comparison of words, such as tiers, is still decided for the pairs whose words are.
        compares_words = term.op == Op.EQUAL and _is_discrete(term.arguments[0])
        return compares_words or term.op not in _COMPARISONS

    parts = terms.parts(*within, inside=contains_tests)
    return [part for part in parts if not (is_decided(part) or contains_tests(part))]


def _without_tests(term: Term, tests: Sequence[Term]) -> Term:
    """Return a term that is like this one, but missing wherever it needs one of the pair tests."""
    missing = {test: constant(nan, test.type) for test in tests}
    # A feature stays whole, even if one of the tests is a part of it.
    features = {part: part for part in terms.parts(term) if _is_feature(part)}
    return terms.substitution(missing | features)(term)


def _pair_class(tests: Sequence[Term]) -> tuple[Term, int]:
    """Return a term that numbers the outcomes of the pair tests from 1, and the number of outcomes."""
    if not 0 < len(tests) <= _MAX_PAIR_TESTS or any(test.type != t.FLAG for test in tests):
        return constant(0), 0
    digits = (terms.apply(Op.MULTIPLY, t.NUMBER, test, constant(2**n)) for n, test in enumerate(tests))
    number = _sum([constant(1), *digits])
    return terms.select(terms.apply(Op.KNOWN, t.FLAG, number), number, constant(0)), 2 ** len(tests)


def _class_keys(packed: Term, tests: Sequence[Term], layout: MemoryLayout) -> tuple[Term, Term]:
    """Return the class keys of candidate and offer. Both are missing if either has too many features."""
    parts = terms.parts(packed, inside=lambda part: not (_is_feature(part) or part in tests))
    features = [part for part in parts if _is_feature(part)]
    candidate = _class_key([feature for feature in features if feature.stage == Stage.CANDIDATE], layout)
    offer = _class_key([feature for feature in features if feature.stage == Stage.OFFER], layout)
    if candidate is None or offer is None:
        return constant(nan), constant(nan)
    return candidate, offer


def _class_key(features: Sequence[Term], layout: MemoryLayout) -> Term | None:
    """Return a term with one digit for each feature, or None if a float cannot hold so many."""
    digits, weight = [], 1
    for feature in features:
        words = layout.vocabulary.words.get(feature.type, ("no", "yes"))
        # A digit has two more values: 0 for a missing value, and one for the engine's status GONE.
        base = len(words) + 2
        if feature.type in (t.CENTER, t.PARTY):
            base += _SPARE_CENTERS
        value = terms.select(terms.apply(Op.KNOWN, t.FLAG, feature), feature, constant(-1))
        digit = terms.apply(Op.ADD, t.NUMBER, value, constant(1))
        if feature.type != t.FLAG:  # A word of the data that does not fit leaves the key missing.
            digit = terms.select(terms.apply(Op.LESS, t.FLAG, digit, constant(base)), digit, constant(nan))
        digits.append(_times(digit, weight, layout))
        weight *= base
        if weight >= _MAX_EXACT:
            return None
    return _sum(digits)

"""An `expect` block is a test inside a policy. It describes a donor and candidates, and makes claims."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import combinations, pairwise

from attrs import evolve, frozen

from elasdsl.analysis.evaluation.pair import (
    KeyValue,
    Pair,
    first_difference,
    format_value,
    on_the_list,
    unit_of,
)
from elasdsl.analysis.evaluation.pair_builder import Debts, PairBuilder
from elasdsl.errors import did_you_mean
from elasdsl.language import limits
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Diagnostic, ErrorCollector, PolicyError, policy_error
from elasdsl.language.loading.definitions import Definitions
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.resolver import resolve
from elasdsl.language.source import Source
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Constant, Read, Term, Value, read

_TOLERANCE = 0.005  # Figures are compared to two decimals.
_LONGEST_LABEL = 50
_HINT = "Correct the rules, or the expectation."


@frozen
class ExpectationResult:
    """The result of one expectation holds an error for each claim that fails or line that is invalid."""

    expect: s.Expect
    pairs: Mapping[str, Pair]  # These go by the candidate's name. There are none if a person is invalid.
    errors: tuple[Diagnostic, ...] = ()

    @property
    def is_met(self) -> bool:
        return not self.errors


@lru_cache(1)  # Some lints need the results too.
def try_expectations(policy: Policy) -> list[ExpectationResult]:
    """Return the result of each expectation that a policy has, or inherits."""
    return try_each(policy, policy.definitions.expects)


def try_each(policy: Policy, expects: Sequence[s.Expect]) -> list[ExpectationResult]:
    """Return the result of each expectation under a policy."""
    builder = PairBuilder(policy)
    results = []
    for expect in expects:
        pairs = {}
        try:
            pairs = _build_pairs(expect, builder)
            _require_met(expect, pairs, builder)
            results.append(ExpectationResult(expect, pairs))
        except PolicyError as error:
            results.append(ExpectationResult(expect, pairs, error.diagnostics))
    return results


def unmet_with_only(
    sources: Collection[Source], expects: Sequence[s.Expect], policy: Policy
) -> list[s.Expect]:
    """Return the expectations that fail under the statements of these files alone.

    The list is empty if those statements make no policy without the others.
    """
    if not expects:
        return []
    replay = Definitions(policy.definitions.header)
    try:
        for statement in policy.definitions.applied:
            if statement.span.source in sources and not isinstance(statement, s.Include):
                replay.apply(statement)
        results = try_each(resolve(replay), expects)
    except PolicyError:
        return []
    return [result.expect for result in results if not result.is_met]


def unmet_before(generation: int, expects: Sequence[s.Expect], policy: Policy) -> list[s.Expect]:
    """Return the expectations that files older than this generation had already overturned."""
    definitions = policy.definitions
    older = {source for source, its_own in definitions.generations.items() if its_own > generation}
    # Nothing lies between the youngest of those files and this generation to overturn its expectations.
    exposed = [expect for expect in expects if definitions.generation(expect.span) > generation + 1]
    return unmet_with_only(older, exposed, policy)


def _require_met(expect: s.Expect, pairs: Mapping[str, Pair], builder: PairBuilder) -> None:
    """Raise a PolicyError with all that is wrong in the claims of an expectation."""
    claims = [line for line in expect.lines if isinstance(line, s.Precedence | s.Listing | s.Claim)]
    if all(isinstance(claim, s.Claim) and not claim.settings for claim in claims):
        hint = "Add a line such as `a before b`, `a is not listed` or `a has { tier … }`."
        raise policy_error("expect-invalid", "this expectation tests nothing", expect.title.span, hint)

    errors = ErrorCollector()
    for claim in claims:
        with errors.caught():
            names = claim.names if isinstance(claim, s.Precedence) else (claim.name,)
            involved = {name.text: _pair_named(name, pairs) for name in names}
            for failure in _failures(claim, involved, builder):
                message = f'"{expect.title.text}": {failure.message}'
                details = _match_code_lines(involved)
                errors.add(PolicyError([evolve(failure, message=message, details=details)]))
    errors.stop_if_any()


def center_choice_notes(expect: s.Expect, pairs: Mapping[str, Pair]) -> Iterator[Diagnostic]:
    """Yield a note for each expected order in which a candidate's first offer also holds a later one."""
    for claim in (line for line in expect.lines if isinstance(line, s.Precedence)):
        offers = {name.text: _center_offers_of(pairs[name.text]) for name in claim.names}
        for first, later in combinations(offers, 2):
            if offers[first] and offers[first][0] in offers[later]:
                message = (
                    f"`{first}` and `{later}` are in one centre offer, so the centre chooses between them"
                )
                hint = (
                    "Their order decides little here. To make it count, give the first a tier of their own."
                )
                yield Diagnostic("center-chooses", message, claim.span, hint)
                break


def _center_offers_of(pair: Pair) -> list[tuple[Value | None, ...]]:
    """Return what identifies each of a candidate's centre offers, in the order in which they are made."""
    policy = pair.policy
    center = policy.geography.centers[str(pair.value(read("candidate.center")))]
    tier = pair.value(policy.terms["tier"])
    # A tier that is made with `like` has centre offers of its own. The other tiers share theirs.
    own_tier = tier if (t.TIER, tier) in policy.scope.like else None
    kinds = [kind for kind, is_member in policy.center_offers.items() if pair.holds(is_member)]
    return [(kind, center.offer_group, own_tier) for kind in kinds]


# The functions below read the people of an expectation.


def _build_pairs(expect: s.Expect, builder: PairBuilder) -> dict[str, Pair]:
    """Return the pair of the donor and each candidate, by the candidate's name."""
    most = limits.EXPECT_PARTS
    # The title of the block, or the name on a line, is one more child.
    if any(len(list(s.children(node))) > most + 1 for node in (expect, *expect.lines)):
        message = f"an expectation can have at most {most} lines, and a line at most as many parts"
        raise policy_error("too-large", message, expect.title.span, "Split it.")
    people: dict[str, s.Person] = {}
    for line in expect.lines:
        if isinstance(line, s.Person):
            name = line.name
            if name.text in people:
                first = ("first here", people[name.text].name.span)
                raise policy_error(
                    "duplicate", f"`{name.text}` appears twice", name.span, "Choose another name.", first
                )
            people[name.text] = line
    if "donor" not in people:
        hint = "Add `donor { center … }`."
        raise policy_error("expect-invalid", "this expectation has no donor", expect.title.span, hint)
    donor = builder.donor(people.pop("donor"))
    debts = _open_debts(expect, builder)
    errors = ErrorCollector()
    pairs = {}
    for candidate, person in people.items():
        with errors.caught():
            pairs[candidate] = builder.candidate(person, donor, debts)
    errors.stop_if_any()
    return pairs


def _open_debts(expect: s.Expect, builder: PairBuilder) -> Debts:
    """Return the age of the oldest obligation from each debtor to each creditor, unless it has expired."""
    policy = builder.policy
    parties = policy.scope.words[t.PARTY]
    expiry = float(Pair(policy, {}).value(policy.role("obligations.expire")) or 0)

    def party_named(name: s.Name) -> str:
        party = policy.geography.areas.get(name.text, name.text)
        if party not in parties:
            hint = f"The parties are {', '.join(parties[:20])}."
            raise policy_error(
                "unknown-name", f"`{name.text}` is not a party to obligations", name.span, hint
            )
        return party

    debts: dict[tuple[Value, Value], float] = {}
    for debt in (line for line in expect.lines if isinstance(line, s.Debt)):
        debtor, creditor = party_named(debt.debtor), party_named(debt.creditor)
        if debt.debtor == debt.creditor:
            raise policy_error("expect-invalid", "a party cannot owe itself", debt.span, "Name two parties.")
        age = builder.duration(debt.age) if debt.age else 0
        # Two countries of one area are one party, and owe each other nothing.
        if debtor != creditor and age < expiry:
            debts[debtor, creditor] = max(debts.get((debtor, creditor), 0), age)
    return debts


def _pair_named(name: s.Name, pairs: Mapping[str, Pair]) -> Pair:
    if name.text not in pairs:
        hint = did_you_mean(name.text, pairs) or "Describe each candidate first: `name { … }`."
        raise policy_error("unknown-name", f"`{name.text}` is not a candidate here", name.span, hint)
    pair = pairs[name.text]
    _required_value(pair, on_the_list(pair.policy), name, "whether they are listed")
    return pair


def _required_value(pair: Pair, term: Term, candidate: s.Name, question: str) -> Value:
    """Return the value of a term, or raise an error that says why the rules cannot decide the question."""
    value = pair.value(term)
    if value is not None:
        return value
    cause = pair.lacking(term)[-1]
    if isinstance(cause, Read):
        hint = f"It needs `{cause.fact.name}`. Give that a value."
    elif isinstance(cause, Constant):
        hint = "No tier, layer or row matches this candidate."
    else:
        hint = "Look for a division by 0, or the logarithm of 0 or less."
    message = f"for `{candidate.text}`, the rules cannot decide {question}"
    raise policy_error("expect-invalid", message, candidate.span, hint)


# The functions below yield an error for each way in which a claim is false.


def _failures(
    claim: s.Precedence | s.Listing | s.Claim, pairs: Mapping[str, Pair], builder: PairBuilder
) -> Iterator[Diagnostic]:
    if isinstance(claim, s.Claim):
        return _wrong_values(claim, pairs[claim.name.text], builder)
    if isinstance(claim, s.Listing):
        return _wrong_listing(claim, pairs[claim.name.text])
    return _wrong_order(claim, pairs)


def _wrong_listing(claim: s.Listing, pair: Pair) -> Iterator[Diagnostic]:
    if claim.negated and pair.is_listed:
        yield Diagnostic("expect-failed", f"`{claim.name.text}` is listed", claim.span, _HINT)
    elif not claim.negated and not pair.is_listed:
        yield _not_listed(claim.name, pair)


def _wrong_order(claim: s.Precedence, pairs: Mapping[str, Pair]) -> Iterator[Diagnostic]:
    if unlisted := [name for name in claim.names if not pairs[name.text].is_listed]:
        yield from (_not_listed(name, pairs[name.text]) for name in unlisted)
        return
    for name in claim.names:
        pair = pairs[name.text]
        for key in pair.policy.keys:
            for term in key.ascending:
                _required_value(pair, term, name, f"`{_label(key.syntax)}`")
    codes = {name: pair.match_code() for name, pair in pairs.items()}
    for first, second in pairwise(claim.names):
        span = evolve(first.span, end=second.span.end)
        difference = first_difference(codes[first.text], codes[second.text])
        if difference is None:
            yield Diagnostic("expect-failed", f"`{first.text}` and `{second.text}` are tied", span, _HINT)
            continue
        of_first, of_second = difference
        if (of_first.order or 0) > (of_second.order or 0):
            message = f"`{second.text}` goes before `{first.text}`"
            yield Diagnostic("expect-failed", message, span, _HINT, (("by this key", of_first.key.span),))


def _wrong_values(claim: s.Claim, pair: Pair, builder: PairBuilder) -> Iterator[Diagnostic]:
    for setting in claim.settings:
        name = setting.name.text
        if name in ("tier", "layer") and not pair.is_listed:
            yield _not_listed(claim.name, pair)
            return
        subject = builder.claimed_subject(setting.name)
        claimed = builder.setting_value(setting, subject, pair)
        actual = _required_value(pair, subject, claim.name, f"`{name}`")
        if not _agree(claimed, actual, subject):
            values = f"{format_value(actual, subject)}, not {format_value(claimed, subject)}"
            yield Diagnostic("expect-failed", f"`{claim.name.text}` has {name} {values}", setting.span, _HINT)


def _not_listed(name: s.Name, pair: Pair) -> Diagnostic:
    exclusion = pair.exclusion()
    related = (("excluded by this", exclusion.syntax.name.span),) if exclusion else ()
    return Diagnostic("expect-failed", f"`{name.text}` is not listed", name.span, _HINT, related)


def _agree(a: Value, b: Value, subject: Term) -> bool:
    if a == b or isinstance(a, str) or isinstance(b, str):
        return a == b
    return abs(a - b) <= _TOLERANCE * t.UNITS[unit_of(subject)].size


# The functions below make the table of match codes that goes with a failed claim.


def _match_code_lines(pairs: Mapping[str, Pair]) -> tuple[str, ...]:
    """Return the lines of a table with a column for each listed candidate, and a row for each key."""
    columns = {name: _cells(pair.match_code(), pair.policy) for name, pair in pairs.items() if pair.is_listed}
    if not columns:
        return ()
    row_keys = dict.fromkeys(row_key for column in columns.values() for row_key in column)
    rows = [["match code", *columns]]
    for number, label in sorted(row_keys, key=lambda row_key: row_key[0]):
        rows.append([label, *(column.get((number, label), "") for column in columns.values())])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return tuple("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _cells(code: Sequence[KeyValue], policy: Policy) -> dict[tuple[int, str], str]:
    """Return each value by the number of the ranking's key and a label. A layer's keys are indented."""
    cells = {}
    number = 0
    for value in code:
        if any(value.key is key.syntax for key in policy.keys):
            number += 1
            cells[number, _label(value.key)] = value.text
        else:
            cells[number, f"  {_label(value.key)}"] = value.text
    return cells


def _label(key: s.Key) -> str:
    return " ".join(key.span.text.split())[:_LONGEST_LABEL]

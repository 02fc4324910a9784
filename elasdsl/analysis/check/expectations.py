"""Trying a policy's `expect` blocks."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from attrs import evolve, frozen

from elasdsl.analysis.cases import Cases
from elasdsl.analysis.pair import Pair, Place, deciding, shown, unit_of
from elasdsl.errors import did_you_mean
from elasdsl.language import limits
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Diagnostic, Faults, PolicyError, fault
from elasdsl.language.policy import Policy
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Constant, Read, Term, Value

_DONOR = "donor"
_TOLERANCE = 0.005  # figures are compared to two decimals
_HINT = "Correct the rules, or the expectation."


@frozen
class Trial:
    expect: s.Expect
    faults: tuple[Diagnostic, ...]  # none if it is met


def try_expectations(policy: Policy) -> list[Trial]:
    cases, trials = Cases(policy), []
    for expect in policy.definitions.expects:
        try:
            _try(expect, cases)
            trials.append(Trial(expect, ()))
        except PolicyError as error:
            trials.append(Trial(expect, error.diagnostics))
    return trials


def _try(expect: s.Expect, cases: Cases) -> None:
    if any(len(list(s.children(node))) > limits.EXPECT_PARTS + 1 for node in (expect, *expect.lines)):
        message = (
            f"an expectation can have at most {limits.EXPECT_PARTS} lines, and a line at most as many parts"
        )
        raise fault("too-large", message, expect.title.span, "Split it.")
    faults = Faults()
    pairs = _pairs(expect, cases)
    claims = [line for line in expect.lines if isinstance(line, s.Precedence | s.Listing | s.Claim)]
    if not any(not isinstance(claim, s.Claim) or claim.settings for claim in claims):
        hint = "Add a line such as `a before b`, `a is not listed` or `a has { tier … }`."
        raise fault("expect-invalid", "this expectation tests nothing", expect.title.span, hint)
    for claim in claims:
        with faults.caught():
            names = claim.names if isinstance(claim, s.Precedence) else (claim.name,)
            involved = {name.text: _named(name, pairs) for name in names}
            for failure in _failures(claim, involved, cases):
                message = f'"{expect.title.text}": {failure.message}'
                faults.add(PolicyError([evolve(failure, message=message, details=_codes(involved))]))
    faults.stop_if_any()


def _pairs(expect: s.Expect, cases: Cases) -> dict[str, Pair]:
    people: dict[str, s.Person] = {}
    for person in (line for line in expect.lines if isinstance(line, s.Person)):
        if (earlier := people.setdefault(person.name.text, person)) is not person:
            message, first = f"`{person.name.text}` appears twice", ("first here", earlier.name.span)
            raise fault("duplicate", message, person.name.span, "Choose another name.", first)
    if _DONOR not in people:
        raise fault(
            "expect-invalid", "this expectation has no donor", expect.title.span, "Add `donor { center … }`."
        )
    faults, pairs = Faults(), {}
    donor, debts = cases.donor(people.pop(_DONOR)), _debts(expect, cases)
    for name, person in people.items():
        with faults.caught():
            pairs[name] = cases.candidate(person, donor, debts)
    faults.stop_if_any()
    return pairs


def _debts(expect: s.Expect, cases: Cases) -> dict[tuple[Value, Value], float]:
    """The age of the oldest obligation from each debtor to each creditor."""
    debts: dict[tuple[Value, Value], float] = {}
    parties, areas = cases.policy.scope.words[t.PARTY], cases.policy.geography.areas
    lasts = Pair(cases.policy, {}).value(cases.policy.role("obligations.expire"))
    for debt in (line for line in expect.lines if isinstance(line, s.Debt)):
        debtor, creditor = (areas.get(name.text, name.text) for name in (debt.debtor, debt.creditor))
        for name, party in ((debt.debtor, debtor), (debt.creditor, creditor)):
            if party not in parties:
                hint = f"The parties are {', '.join(parties[:20])}."
                raise fault("unknown-name", f"`{name.text}` is not a party to obligations", name.span, hint)
        if debt.debtor == debt.creditor:
            raise fault("expect-invalid", "a party cannot owe itself", debt.span, "Name two parties.")
        age = cases.time(debt.age) if debt.age else 0
        if debtor != creditor and age < float(lasts or 0):
            debts[debtor, creditor] = max(debts.get((debtor, creditor), 0), age)
    return debts


def _named(name: s.Name, pairs: Mapping[str, Pair]) -> Pair:
    if name.text not in pairs:
        hint = did_you_mean(name.text, pairs) or "Describe each candidate first: `name { … }`."
        raise fault("unknown-name", f"`{name.text}` is not a candidate here", name.span, hint)
    pair = pairs[name.text]
    _require(pair, pair.listed, name, "whether they are listed")
    return pair


def _require(pair: Pair, term: Term, name: s.Name, what: str) -> Value:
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
    raise fault("expect-invalid", f"for `{name.text}`, the rules cannot decide {what}", name.span, hint)


def _failures(
    claim: s.Precedence | s.Listing | s.Claim, pairs: Mapping[str, Pair], cases: Cases
) -> Iterator[Diagnostic]:
    if isinstance(claim, s.Claim):
        yield from _wrong_values(claim, pairs[claim.name.text], cases)
    elif isinstance(claim, s.Listing):
        pair = pairs[claim.name.text]
        if not pair.holds(pair.listed) and not claim.negated:
            yield _not_listed(claim.name, pair)
        elif pair.holds(pair.listed) and claim.negated:
            yield Diagnostic("expect-failed", f"`{claim.name.text}` is listed", claim.span, _HINT)
    elif absent := [name for name in claim.names if not pairs[name.text].holds(pairs[name.text].listed)]:
        yield from (_not_listed(name, pairs[name.text]) for name in absent)
    else:
        yield from _wrong_order(claim, pairs)


def _not_listed(name: s.Name, pair: Pair) -> Diagnostic:
    exclusion = pair.exclusion()
    related = (("excluded by this", exclusion.syntax.name.span),) if exclusion else ()
    return Diagnostic("expect-failed", f"`{name.text}` is not listed", name.span, _HINT, related)


def _wrong_order(claim: s.Precedence, pairs: Mapping[str, Pair]) -> Iterator[Diagnostic]:
    for name in claim.names:
        for key in pairs[name.text].policy.keys:
            for term in key.ascending:
                _require(pairs[name.text], term, name, f"`{_label(key.syntax)}`")
    codes = {name: pair.match_code() for name, pair in pairs.items()}
    for first, second in pairwise(claim.names):
        span = evolve(first.span, end=second.span.end)
        places = deciding(codes[first.text], codes[second.text])
        if places is None:
            yield Diagnostic("expect-failed", f"`{first.text}` and `{second.text}` are tied", span, _HINT)
        elif (places[0].order or 0) > (places[1].order or 0):
            message = f"`{second.text}` goes before `{first.text}`"
            yield Diagnostic("expect-failed", message, span, _HINT, (("by this key", places[0].key.span),))


def _wrong_values(claim: s.Claim, pair: Pair, cases: Cases) -> Iterator[Diagnostic]:
    for setting in claim.settings:
        name = setting.name.text
        if name in ("tier", "layer") and not pair.holds(pair.listed):
            yield _not_listed(claim.name, pair)
            return
        # A claim is about what the rules make of the facts, so a term goes before a fact of that name.
        subject = pair.policy.terms.get(name) or cases.subject(setting.name, ("candidate", "lab"))
        wanted, found = cases.value(setting, subject, pair), _require(pair, subject, claim.name, f"`{name}`")
        if not _agree(wanted, found, subject):
            message = f"`{claim.name.text}` has {name} {shown(found, subject)}, not {shown(wanted, subject)}"
            yield Diagnostic("expect-failed", message, setting.span, _HINT)


def _agree(a: Value, b: Value, subject: Term) -> bool:
    if a == b or isinstance(a, str) or isinstance(b, str):
        return a == b
    return abs(a - b) <= _TOLERANCE * t.UNITS[unit_of(subject)].size


def _codes(pairs: Mapping[str, Pair]) -> tuple[str, ...]:
    """The match codes of those who are listed, side by side, a key to a line."""
    codes = {name: pair.match_code() for name, pair in pairs.items() if pair.holds(pair.listed)}
    if not codes:
        return ()
    columns = [_cells(code, pairs[name].policy) for name, code in codes.items()]
    labels = sorted(
        dict.fromkeys(label for column in columns for label in column), key=lambda label: label[0]
    )
    rows = [
        ["match code", *codes],
        *([label[1], *(column.get(label, "") for column in columns)] for label in labels),
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return tuple("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _cells(code: Sequence[Place], policy: Policy) -> dict[tuple[int, str], str]:
    """By the number of the ranking's key, and a label. A layer's own keys are set in below it."""
    cells, number = {}, 0
    for place in code:
        of_ranking = any(place.key is key.syntax for key in policy.keys)
        number += of_ranking
        cells[number, "  " * (not of_ranking) + _label(place.key)] = place.shown
    return cells


def _label(key: s.Key) -> str:
    return " ".join(key.span.text.split())[:50]

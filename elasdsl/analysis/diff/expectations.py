"""An expectation of the first policy can fail under the second.

Each line that fails is told with both results.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from elasdsl.analysis.check.expectations import ExpectationResult, try_each
from elasdsl.analysis.diff.edits import FailedLine
from elasdsl.analysis.diff.words import PolicyWording
from elasdsl.analysis.evaluation.pair import Pair, first_difference
from elasdsl.analysis.evaluation.pair_builder import PairBuilder
from elasdsl.analysis.phrases import joined
from elasdsl.language import terms
from elasdsl.language.format import one_line
from elasdsl.language.policy import Policy
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s


def failed_lines(before: Policy, after: Policy) -> Iterator[FailedLine]:
    """Yield the lines of the first policy's expectations that it meets, but the second does not."""
    failed = [result for result in try_each(after, before.definitions.expects) if not result.is_met]
    under_before = try_each(before, [result.expect for result in failed])
    for result, earlier in zip(failed, under_before, strict=True):
        if earlier.is_met:
            yield from _lines_of(earlier, result, PolicyWording(before))


def _lines_of(
    earlier: ExpectationResult, result: ExpectationResult, wording: PolicyWording
) -> Iterator[FailedLine]:
    expect = result.expect
    if invalid := [error for error in result.errors if error.code != "expect-failed"]:
        error = invalid[0]
        text = " ".join(error.span.text.split())
        reason = (
            f"the rules have no “{wording.name(text)}”" if error.code == "unknown-name" else error.message
        )
        yield FailedLine(expect.title.text, text, error.span, "holds", f"cannot be tried, as {reason}")
        return
    people = _people_in_words(expect, earlier.pairs, wording)
    debts = [
        f"{line.debtor.text} owes {line.creditor.text}" for line in expect.lines if isinstance(line, s.Debt)
    ]
    for line in expect.lines:
        failing = [error.span for error in result.errors if error.span in line.span]
        if failing and isinstance(line, s.Precedence | s.Listing | s.Claim):
            before, after = (_outcome(line, failing[0], one.pairs, people) for one in (earlier, result))
            yield FailedLine(
                expect.title.text,
                " ".join(line.span.text.split()),
                line.span,
                before,
                after,
                situation="; ".join([people["donor"], *debts]),
                is_reversed=not isinstance(line, s.Claim) or not any(map(_is_figure, line.settings)),
            )


def _is_figure(setting: s.Setting) -> bool:
    return isinstance(setting.value, s.Quantity)


def _people_in_words(expect: s.Expect, pairs: Mapping[str, Pair], wording: PolicyWording) -> dict[str, str]:
    """Return each person's country and what the example says of them, by their name in the example."""
    people = {}
    for person in (line for line in expect.lines if isinstance(line, s.Person)):
        name = person.name.text
        noun, country = ("donor", "offer.country") if name == "donor" else ("candidate", "candidate.country")
        pair = pairs.get(name) or next(iter(pairs.values()))  # Every pair has the same donor.
        people[name] = f"a {noun} in {pair.value(terms.read(country))}"
        traits = [
            f"{wording.name(setting.name.text)} {wording.name(one_line(setting.value))}"
            for setting in person.settings
            if setting.name.text not in ("center", "country")
        ]
        if traits:
            people[name] += f" ({joined(traits)})"
    return people


def _outcome(
    line: s.Precedence | s.Listing | s.Claim,
    failing: Span,
    pairs: Mapping[str, Pair],
    people: Mapping[str, str],
) -> str:
    """Return what one policy makes of the part of a line that fails."""
    names = line.names if isinstance(line, s.Precedence) else (line.name,)
    policy = pairs[names[0].text].policy
    wording = PolicyWording(policy)
    if isinstance(line, s.Claim):
        setting = next((one for one in line.settings if failing in one.span), None)
        if setting:
            name, candidate = setting.name, line.name.text
            term = PairBuilder(policy).claimed_subject(name)
            return (
                f"for {people[candidate]}, “{wording.name(name.text)}” is {pairs[candidate].value_text(term)}"
            )
    for first, second in pairwise(names):
        if first.span in failing and second.span in failing:
            return _who_goes_first(
                [(people[name.text], pairs[name.text]) for name in (first, second)], wording
            )
    candidate = next((name.text for name in names if name.span in failing), names[0].text)
    return f"{people[candidate]} is {'listed' if pairs[candidate].is_listed else 'not listed'}"


def _who_goes_first(candidates: Sequence[tuple[str, Pair]], wording: PolicyWording) -> str:
    difference = first_difference(*(pair.match_code() for _, pair in candidates))
    if difference is None:
        return "they are tied"
    ((words, _), winning), (_, losing) = sorted(
        zip(candidates, difference, strict=True), key=lambda one: one[1].order or 0
    )
    values = f"{wording.name(winning.text)} against {wording.name(losing.text)}"
    return f"{words} goes first, by {wording.key(winning.key)} ({values})"

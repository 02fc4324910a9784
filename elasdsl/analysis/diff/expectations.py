"""An expectation of the first policy can fail under the second.

Each line that fails is told with both results.
"""

from collections.abc import Iterator, Mapping
from itertools import pairwise

from elasdsl.analysis.check.expectations import ExpectationResult, build_pairs, try_expectations
from elasdsl.analysis.diff.edits import FailedLine
from elasdsl.analysis.diff.words import PolicyWording
from elasdsl.analysis.evaluation.pair import Pair, first_difference
from elasdsl.analysis.evaluation.pair_builder import CANDIDATE_PREFIXES, PairBuilder
from elasdsl.language.policy import Policy
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s


def failed_lines(before: Policy, after: Policy) -> Iterator[FailedLine]:
    """Yield the lines of the first policy's expectations that it meets, but the second does not."""
    failed = [result for result in try_expectations(after, before.definitions.expects) if not result.is_met]
    under_before = try_expectations(before, [result.expect for result in failed])
    builders = PairBuilder(before), PairBuilder(after)
    for result, earlier in zip(failed, under_before, strict=True):
        if earlier.is_met:
            yield from _lines_of(result, builders)


def _lines_of(result: ExpectationResult, builders: tuple[PairBuilder, PairBuilder]) -> Iterator[FailedLine]:
    expect = result.expect
    if invalid := [error for error in result.errors if error.code != "expect-failed"]:
        error = invalid[0]
        text = " ".join(error.span.text.split())
        yield FailedLine(expect.title.text, text, error.span, "holds", f"cannot be tried: {error.message}")
        return
    pairs = [build_pairs(expect, builder) for builder in builders]
    for line in expect.lines:
        failing = [error.span for error in result.errors if error.span in line.span]
        if failing and isinstance(line, s.Precedence | s.Listing | s.Claim):
            before, after = (_outcome(line, failing[0], *side) for side in zip(pairs, builders, strict=True))
            yield FailedLine(expect.title.text, " ".join(line.span.text.split()), line.span, before, after)


def _outcome(
    line: s.Precedence | s.Listing | s.Claim, failing: Span, pairs: Mapping[str, Pair], builder: PairBuilder
) -> str:
    """Return what one policy makes of the part of a line that fails."""
    wording = PolicyWording(builder.policy)
    names = line.names if isinstance(line, s.Precedence) else (line.name,)
    if isinstance(line, s.Claim):
        setting = next((one for one in line.settings if failing in one.span), None)
        if setting:
            name = setting.name
            term = builder.policy.terms.get(name.text) or builder.subject(name, CANDIDATE_PREFIXES)
            return f"{wording.name(name.text).removeprefix('the ')} {pairs[line.name.text].value_text(term)}"
    for first, second in pairwise(names):
        if first.span in failing and second.span in failing:
            return _who_goes_first({name.text: pairs[name.text] for name in (first, second)}, wording)
    candidate = next((name.text for name in names if name.span in failing), names[0].text)
    return f"“{candidate}” is {'listed' if pairs[candidate].is_listed else 'not listed'}"


def _who_goes_first(pairs: Mapping[str, Pair], wording: PolicyWording) -> str:
    difference = first_difference(*(pair.match_code() for pair in pairs.values()))
    if difference is None:
        return "they are tied"
    (name, winning), (_, losing) = sorted(
        zip(pairs, difference, strict=True), key=lambda one: one[1].order or 0
    )
    values = f"{wording.name(winning.text)} against {wording.name(losing.text)}"
    return f"“{name}” goes first, by {wording.key(winning.key)} ({values})"

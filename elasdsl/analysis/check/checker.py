"""The checker loads a policy, runs the lints and tries the expectations. It reads no registry."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from weakref import WeakKeyDictionary

from attrs import evolve, frozen

from elasdsl.analysis.check.accept_comments import split_accepted
from elasdsl.analysis.check.expectations import (
    ExpectationResult,
    center_choice_notes,
    try_expectations,
    unmet_before,
)
from elasdsl.analysis.check.lints import lint
from elasdsl.analysis.sequences import grouped
from elasdsl.errors import ElasError
from elasdsl.language import limits
from elasdsl.language.codes import Severity
from elasdsl.language.diagnostics import MOST_POINTED_AT, Diagnostic, PolicyError
from elasdsl.language.loading.definitions import Definitions
from elasdsl.language.loading.load import load_policy, read_source
from elasdsl.language.policy import Policy
from elasdsl.language.source import Source, Span

_ALREADY_CHECKED: WeakKeyDictionary[Policy, tuple[Diagnostic, ...]] = WeakKeyDictionary()
# These say only that something has no effect. A varied value is often meant to switch a rule off.
_SWITCHED_OFF = (
    *("never-matches", "shadowed", "unused", "amend-changes-nothing"),
    *("idle-key", "idle-supply", "idle-accept"),
)


@frozen
class CheckResult:
    """The result holds all that `check` has to say about the text of one policy."""

    policy: Policy | None  # This is None if an error keeps the policy from running.
    diagnostics: tuple[Diagnostic, ...]
    accepted: tuple[Diagnostic, ...] = ()  # Comments silence these warnings.
    expectations: int = 0  # This many expectations were tried.
    held: int = 0  # This many of them were met.
    overturned: int = 0  # This many of the others are inherited, so failing them is no error.


def check_policy(policy: str | Path, read: Callable[[Path], Source] = read_source) -> CheckResult:
    """Load a policy by its name or path, and return what is wrong with it.

    An editor can pass a `read` that gives unsaved text. An ElasError is raised only if the policy cannot be
    read at all, or fails without a diagnostic.
    """
    try:
        loaded = load_policy(policy, read=read)
    except PolicyError as error:
        if not error.diagnostics:
            hint = "This is a defect in elasdsl. Undo your last edits, one at a time, to find the line."
            raise ElasError(f"`{policy}` cannot be loaded, and the cause was not found", hint) from None
        return CheckResult(None, _cut_short(error.diagnostics))
    return _check_loaded(loaded)


def errors_and_warnings(policy: Policy) -> tuple[Diagnostic, ...]:
    """Return the failed expectations and the warnings of a loaded policy, which is checked only once."""
    if policy not in _ALREADY_CHECKED:
        _check_loaded(policy)
    return tuple(found for found in _ALREADY_CHECKED[policy] if found.severity != Severity.NOTE)


def warnings_from_values(varied: Policy, written: Policy) -> list[Diagnostic]:
    """Return the kinds of warning that a policy gets only with the values that `--vary` has given it."""
    found, _ = split_accepted(list(lint(varied)), varied.definitions)
    warnings = [one for one in found if one.severity == Severity.WARNING and one.code not in _SWITCHED_OFF]
    known = {warning.code for warning in lint(written)} if warnings else set()
    return [warning for warning in warnings if warning.code not in known]


def _check_loaded(policy: Policy) -> CheckResult:
    definitions = policy.definitions
    warnings, accepted = split_accepted(list(lint(policy)), definitions)
    results = _try_standing_expectations(policy)
    diagnostics = definitions.in_reading_order(
        [*_merge_alike(warnings, definitions), *_report_unmet(results, definitions)]
    )
    # Errors go first, so that none is among those left out.
    diagnostics.sort(key=lambda diagnostic: list(Severity).index(diagnostic.severity))
    _ALREADY_CHECKED[policy] = _cut_short(diagnostics)
    return CheckResult(
        policy,
        _ALREADY_CHECKED[policy],
        accepted=tuple(accepted),
        expectations=len(results),
        held=sum(result.is_met for result in results),
        overturned=sum(not (result.is_met or definitions.is_own(result.expect.span)) for result in results),
    )


def _try_standing_expectations(policy: Policy) -> list[ExpectationResult]:
    """Return the result of each expectation, except those that fail and had already failed in the base."""
    definitions = policy.definitions
    results = try_expectations(policy)
    headers = [file.header.span for file in definitions.files if file.header]
    oldest_reform = max(map(definitions.generation, filter(definitions.own_include_of, headers)), default=0)
    outdated = unmet_before(oldest_reform, [result.expect for result in results if not result.is_met], policy)
    return [result for result in results if result.expect not in outdated]


def _merge_alike(warnings: Sequence[Diagnostic], definitions: Definitions) -> Iterator[Diagnostic]:
    """Yield one warning for each code and place, since one line can spoil many rules."""
    groups = grouped(warnings, lambda warning: (warning.code, _move_to_reform(warning, definitions).span))
    for first, *others in groups.values():
        moved = _move_to_reform(first, definitions)
        message = f"{first.message} (and {len(others)} more like it)" if others else first.message
        shown = others[:MOST_POINTED_AT]
        elsewhere = [(other.message, other.span) for other in shown if other.span != first.span]
        same_place = [f"also: {other.message}" for other in shown if other.span == first.span]
        yield evolve(
            moved,
            message=message,
            related=(*moved.related, *elsewhere),
            details=(*first.details, *same_place),
        )


def _move_to_reform(warning: Diagnostic, definitions: Definitions) -> Diagnostic:
    """Return a warning about an inherited line as one about the reform.

    It is put at its cause, or else at the `include` or `extends` that brings the line in.
    """
    if definitions.is_own(warning.span):
        return warning
    related = [span for _, span in warning.related]
    own_places = [span for span in related if definitions.is_own(span)]
    cause = own_places[0] if own_places else _entry_span([warning.span, *related], definitions)
    others = [(label, span) for label, span in warning.related if span != cause]
    return evolve(warning, span=cause, related=(("inherited from here", warning.span), *others))


def _report_unmet(results: Sequence[ExpectationResult], definitions: Definitions) -> Iterator[Diagnostic]:
    """Yield all about the policy's own expectations, and notes on the others that fail.

    A reform is meant to change things, so it may well fail an expectation of its base, or of a reform
    that it includes.
    """
    overturned: dict[Span, list[str]] = {}
    for result in results:
        if definitions.is_own(result.expect.span):
            yield from result.errors or center_choice_notes(result.expect, result.pairs)
        elif not result.is_met:
            title = f'"{result.expect.title.text}": '
            reason = result.errors[0].message.removeprefix(title)
            entry = _entry_span([result.expect.span], definitions)
            overturned.setdefault(entry, []).append(f"{result.expect.span}: {title}{reason}")
    for entry, failures in overturned.items():
        message = f"after this reform, {len(failures)} of the inherited expectations would fail"
        hint = "If that is the purpose of the reform, you need to do nothing."
        yield Diagnostic("overturned", message, entry, hint, details=tuple(failures))


def _entry_span(inherited: Sequence[Span], definitions: Definitions) -> Span:
    """Return the policy's `include` that brings in one of these places, or else its `extends`."""
    for span in inherited:
        if include := definitions.own_include_of(span):
            return include.path.span
    return (definitions.header.extends or definitions.header).span


def _cut_short(diagnostics: Sequence[Diagnostic]) -> tuple[Diagnostic, ...]:
    """Return the diagnostics up to the limit, and then one that says that there are more."""
    most = limits.DIAGNOSTICS
    if len(diagnostics) <= most:
        return tuple(diagnostics)
    message = f"there are more than {most} problems"
    hint = "Correct those above, then check again."
    return (*diagnostics[:most], Diagnostic("gave-up", message, diagnostics[most].span, hint))

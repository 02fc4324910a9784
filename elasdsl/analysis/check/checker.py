"""Checks a policy without data: its errors, its warnings and its expectations."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from weakref import WeakKeyDictionary

from attrs import evolve, frozen

from elasdsl.analysis.check import accepting
from elasdsl.analysis.check.expectations import Trial, try_expectations
from elasdsl.analysis.check.lints import lint
from elasdsl.language import limits
from elasdsl.language.codes import Severity
from elasdsl.language.diagnostics import MOST_POINTED_AT, Diagnostic, PolicyError
from elasdsl.language.loading.definitions import Definitions
from elasdsl.language.loading.load import load_policy, read_source
from elasdsl.language.policy import Policy
from elasdsl.language.source import Source, Span

_FAULTS: WeakKeyDictionary[Policy, tuple[Diagnostic, ...]] = WeakKeyDictionary()


@frozen
class Findings:
    policy: Policy | None  # None if it has an error that keeps it from running
    diagnostics: tuple[Diagnostic, ...]
    accepted: tuple[Diagnostic, ...] = ()  # warnings that a comment silences
    expectations: int = 0
    held: int = 0


def check_policy(policy: str | Path, read: Callable[[Path], Source] = read_source) -> Findings:
    """`read` may give an editor's unsaved text. Raises an ElasError only if the policy cannot be read."""
    try:
        loaded = load_policy(policy, read=read)
    except PolicyError as error:
        return Findings(None, _first_few(error.diagnostics))
    return findings_on(loaded)


def findings_on(loaded: Policy) -> Findings:
    definitions = loaded.definitions
    warnings, accepted = _split_accepted(list(lint(loaded)), definitions)
    trials = try_expectations(loaded)
    diagnostics = definitions.in_reading_order(
        [*_merged(warnings, definitions), *_unmet(trials, definitions)]
    )
    held = sum(not trial.faults for trial in trials)
    # Errors go first, so that none is among those left out.
    diagnostics.sort(key=lambda diagnostic: list(Severity).index(diagnostic.severity))
    return Findings(loaded, _first_few(diagnostics), tuple(accepted), len(trials), held)


def faults_of(policy: Policy) -> tuple[Diagnostic, ...]:
    """The warnings and failed expectations of a policy that can run. Each policy is checked once."""
    if policy not in _FAULTS:
        _FAULTS[policy] = tuple(it for it in findings_on(policy).diagnostics if it.severity != Severity.NOTE)
    return _FAULTS[policy]


def _split_accepted(
    found: Sequence[Diagnostic], definitions: Definitions
) -> tuple[list[Diagnostic], list[Diagnostic]]:
    """The warnings that stand, and those that are accepted."""
    accepted: dict[Diagnostic, None] = {}
    idle, complete = [], all(diagnostic.code != "gave-up" for diagnostic in found)
    for count, acceptance in enumerate(accepting.acceptances(definitions)):
        if count == limits.ACCEPTANCES:
            message = f"a policy can accept at most {limits.ACCEPTANCES} warnings"
            idle.append(Diagnostic("too-large", message, acceptance.span, "Correct some of them instead."))
            break
        covered = [warning for warning in found if acceptance.covers(warning, definitions)]
        accepted |= dict.fromkeys(covered)
        if not covered and complete and definitions.is_own(acceptance.span):
            idle.append(accepting.idle(acceptance))
    return [*(warning for warning in found if warning not in accepted), *idle], list(accepted)


def _moved_to_reform(warning: Diagnostic, definitions: Definitions) -> Diagnostic:
    """Moves a warning about something inherited into the reform: to its cause, or else to `extends`."""
    if definitions.is_own(warning.span):
        return warning
    cause = next((at for _, at in warning.related if definitions.is_own(at)), _extends(definitions))
    others = [related for related in warning.related if related[1] != cause]
    return evolve(warning, span=cause, related=(("inherited from here", warning.span), *others))


def _merged(warnings: Sequence[Diagnostic], definitions: Definitions) -> Iterator[Diagnostic]:
    """One line can spoil many rules, or put a rule in many blocks. That is one warning."""
    alike: dict[tuple[str, Span], list[Diagnostic]] = {}
    for warning in warnings:
        alike.setdefault((warning.code, _moved_to_reform(warning, definitions).span), []).append(warning)
    for first, *rest in alike.values():
        home = _moved_to_reform(first, definitions)
        shown = rest[:MOST_POINTED_AT]
        yield evolve(
            home,
            message=first.message + f" (and {len(rest)} more like it)" * bool(rest),
            related=(*home.related, *((one.message, one.span) for one in shown if one.span != first.span)),
            details=(*first.details, *(f"also: {one.message}" for one in shown if one.span == first.span)),
        )


def _unmet(trials: Sequence[Trial], definitions: Definitions) -> Iterator[Diagnostic]:
    """A reform is there to change things, so the inherited expectations that it fails are only noted."""
    overturned = []
    for trial in (trial for trial in trials if trial.faults):
        if definitions.is_own(trial.expect.span):
            yield from trial.faults
        else:
            title, why = f'"{trial.expect.title.text}": ', trial.faults[0].message
            overturned.append(f"{trial.expect.span}: {title}{why.removeprefix(title)}")
    if overturned:
        message = f"after this reform, {len(overturned)} of the inherited expectations would fail"
        hint = "If that is the purpose of the reform, you need to do nothing."
        yield Diagnostic("overturned", message, _extends(definitions), hint, details=tuple(overturned))


def _extends(definitions: Definitions) -> Span:
    return (definitions.header.extends or definitions.header).span


def _first_few(diagnostics: Sequence[Diagnostic]) -> tuple[Diagnostic, ...]:
    if len(diagnostics) <= limits.FAULTS:
        return tuple(diagnostics)
    message, hint = f"there are more than {limits.FAULTS} problems", "Correct those above, then check again."
    return (
        *diagnostics[: limits.FAULTS],
        Diagnostic("gave-up", message, diagnostics[limits.FAULTS].span, hint),
    )

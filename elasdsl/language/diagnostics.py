"""Diagnostics say what is wrong with a policy, and where in its text."""

from collections.abc import Iterable
from typing import Self

from attrs import define, field, frozen

from elasdsl.errors import ElasError
from elasdsl.language import limits
from elasdsl.language.codes import CODES, Severity
from elasdsl.language.source import Span

MOST_POINTED_AT = 5  # One message points at no more than this many related places of one kind.


@frozen
class Diagnostic:
    """An error, warning or note about one place in a policy, with a hint on what to do."""

    code: str
    message: str
    span: Span
    hint: str
    related: tuple[tuple[str, Span], ...] = ()  # Other places that bear on it, each with a label.
    details: tuple[str, ...] = ()  # Lines of evidence, such as an example.

    @property
    def severity(self) -> Severity:
        return CODES[self.code].severity

    def __str__(self) -> str:
        return f"{self.span}: {self.message}. {self.hint}"


class PolicyError(ElasError):
    """A policy has errors. If no diagnostics are given, the cause has already been reported."""

    exit_status = 1

    def __init__(self, diagnostics: Iterable[Diagnostic] = ()) -> None:
        super().__init__("")
        self.diagnostics = tuple(diagnostics)

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return PolicyError, (self.diagnostics,)


def policy_error(code: str, message: str, span: Span, hint: str, *related: tuple[str, Span]) -> PolicyError:
    """Return an error with one diagnostic, ready to be raised."""
    return PolicyError([Diagnostic(code, message, span, hint, related)])


def too_many(most: int, what: str, span: Span, hint: str, owner: str = "a policy") -> PolicyError:
    """Return the error for going past one of the limits."""
    return policy_error("too-large", f"{owner} can have at most {most:,} {what}", span, hint)


@define
class ErrorCollector:
    """Collects errors, so that one pass over a policy can report them all."""

    _by_place: dict[tuple[str, Span], Diagnostic] = field(factory=dict)
    failed: bool = False

    @property
    def found(self) -> list[Diagnostic]:
        return list(self._by_place.values())

    def add(self, error: PolicyError) -> None:
        """Record an error, and raise all of them once there are too many.

        A place is reported once for each code, however often it is reached.
        """
        self.failed = True
        for diagnostic in error.diagnostics:
            self._by_place.setdefault((diagnostic.code, diagnostic.span), diagnostic)
        if len(self._by_place) > limits.DIAGNOSTICS:
            raise PolicyError(self.found)

    def report(self, code: str, message: str, span: Span, hint: str, *related: tuple[str, Span]) -> None:
        """Record an error with one diagnostic."""
        self.add(policy_error(code, message, span, hint, *related))

    def report_twice(self, message: str, span: Span, first: Span, hint: str = "Keep one of them.") -> None:
        """Record that something is written a second time."""
        self.report("duplicate", message, span, hint, ("first here", first))

    def caught(self) -> Self:
        """Return a context that records a PolicyError which its block raises, and continues after it."""
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> bool:
        if isinstance(error, PolicyError):
            self.add(error)
        return isinstance(error, PolicyError)

    def stop_if_any(self) -> None:
        """Raise all the recorded errors as one PolicyError, if there are any."""
        if self.failed:
            raise PolicyError(self.found)

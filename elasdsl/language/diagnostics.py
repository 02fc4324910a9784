"""Faults in a policy."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from attrs import define, field, frozen

from elasdsl.errors import ElasError
from elasdsl.language import limits
from elasdsl.language.codes import CODES, Severity
from elasdsl.language.source import Span

MOST_POINTED_AT = 5  # other places of one kind, in one message


@frozen
class Diagnostic:
    code: str
    message: str
    span: Span
    hint: str
    related: tuple[tuple[str, Span], ...] = ()  # other places that bear on it, each with a label
    details: tuple[str, ...] = ()  # lines of evidence, such as an example

    @property
    def severity(self) -> Severity:
        return CODES[self.code].severity

    def __str__(self) -> str:
        return f"{self.span}: {self.message}. {self.hint}"


class PolicyError(ElasError):
    """A policy is faulty. With no diagnostics, it follows from a fault that is already reported."""

    exit_status = 1

    def __init__(self, diagnostics: Iterable[Diagnostic] = ()) -> None:
        super().__init__("")
        self.diagnostics = tuple(diagnostics)

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return PolicyError, (self.diagnostics,)


def fault(code: str, message: str, span: Span, hint: str, *related: tuple[str, Span]) -> PolicyError:
    return PolicyError([Diagnostic(code, message, span, hint, related)])


@define
class Faults:
    """Gathers faults, so that one pass can report them all."""

    _by_place: dict[tuple[str, Span], Diagnostic] = field(factory=dict)
    failed: bool = False

    @property
    def found(self) -> list[Diagnostic]:
        return list(self._by_place.values())

    def add(self, error: PolicyError) -> None:
        """A place has one fault of a kind, however often it is reached. Past the limit, the pass ends."""
        self.failed = True
        for diagnostic in error.diagnostics:
            self._by_place.setdefault((diagnostic.code, diagnostic.span), diagnostic)
        if len(self._by_place) > limits.FAULTS:
            raise PolicyError(self.found)

    @contextmanager
    def caught(self) -> Iterator[None]:
        try:
            yield
        except PolicyError as error:
            self.add(error)

    def stop_if_any(self) -> None:
        if self.failed:
            raise PolicyError(self.found)

"""Faults in a policy."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from attrs import define, field, frozen

from elasdsl.errors import ElasError
from elasdsl.language.source import Span


@frozen
class Diagnostic:
    code: str
    message: str
    span: Span
    hint: str
    related: tuple[tuple[str, Span], ...] = ()  # other places that bear on it, each with a label
    fatal: bool = True  # otherwise a warning

    def __str__(self) -> str:
        return f"{self.span}: {self.message}. {self.hint}"


class PolicyError(ElasError):
    """A policy is faulty. With no diagnostics, it follows from a fault that is already reported."""

    exit_status = 1

    def __init__(self, diagnostics: Iterable[Diagnostic] = ()) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__("\n".join(map(str, self.diagnostics)))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return PolicyError, (self.diagnostics,)


def fault(code: str, message: str, span: Span, hint: str, *related: tuple[str, Span]) -> PolicyError:
    return PolicyError([Diagnostic(code, message, span, hint, related)])


@define
class Faults:
    """Gathers faults, so that one pass can report them all."""

    found: list[Diagnostic] = field(factory=list)
    failed: bool = False

    def add(self, error: PolicyError) -> None:
        self.failed = True
        self.found += [diagnostic for diagnostic in error.diagnostics if diagnostic not in self.found]

    @contextmanager
    def caught(self) -> Iterator[None]:
        try:
            yield
        except PolicyError as error:
            self.add(error)

    def stop_if_any(self) -> None:
        if self.failed:
            raise PolicyError(self.found)

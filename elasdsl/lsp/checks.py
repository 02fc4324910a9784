"""The open policies are checked when their files change, and the diagnostics are sorted by file."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from attrs import define, field, frozen
from lsprotocol import types as lsp

from elasdsl.analysis.check.checker import check_policy
from elasdsl.errors import ElasError
from elasdsl.language.codes import Severity
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.loading.definitions import Definitions
from elasdsl.language.source import Source, Span
from elasdsl.lsp.buffers import Buffers
from elasdsl.lsp.owners import policy_line

_SEVERITIES = {
    Severity.ERROR: lsp.DiagnosticSeverity.Error,
    Severity.WARNING: lsp.DiagnosticSeverity.Warning,
    Severity.NOTE: lsp.DiagnosticSeverity.Information,
}


@frozen
class _CachedCheck:
    """The diagnostics of one policy are kept with the texts that they came from."""

    sources: dict[Path, Source]
    diagnostics: tuple[Diagnostic, ...]

    def is_current(self, buffers: Buffers) -> bool:
        """Return whether none of the policy's files has changed since the check."""
        # A missing file can turn up, and one that is too large was never read.
        if any(diagnostic.code in ("no-file", "too-large") for diagnostic in self.diagnostics):
            return False
        try:
            return all(buffers.read(path).text == source.text for path, source in self.sources.items())
        except ElasError:
            return False


@define
class CheckCache:
    """The cache holds the latest check of each policy, by the path of its main file."""

    _latest: dict[Path, _CachedCheck] = field(factory=dict)
    last_valid: dict[Path, Definitions] = field(factory=dict)  # Each policy is here as it last could run.

    def keep_only(self, policies: Sequence[Path]) -> None:
        """Forget every policy but these."""
        self._latest = {path: check for path, check in self._latest.items() if path in policies}
        self.last_valid = {path: valid for path, valid in self.last_valid.items() if path in policies}

    def update(self, policy: Path, buffers: Buffers) -> None:
        """Check a policy, unless none of its files has changed."""
        if policy in self._latest and self._latest[policy].is_current(buffers):
            return
        self._latest.pop(policy, None)
        sources: dict[Path, Source] = {}

        def read_and_remember(path: Path) -> Source:
            return sources.setdefault(path, buffers.read(path))

        result = check_policy(policy, read_and_remember)
        diagnostics = result.diagnostics
        if policy in sources:
            diagnostics += tuple(_pointer_to_errors_elsewhere(sources[policy], diagnostics))
        self._latest[policy] = _CachedCheck(sources, diagnostics)
        if result.policy:
            self.last_valid[policy] = result.policy.definitions

    def by_uri(self, buffers: Buffers) -> dict[str, list[lsp.Diagnostic]]:
        """Return the diagnostics of each file. One that several policies share is given once."""
        by_uri: dict[str, list[lsp.Diagnostic]] = {}
        for check in self._latest.values():
            for diagnostic in check.diagnostics:
                in_file = by_uri.setdefault(buffers.uri(diagnostic.span.source.path), [])
                converted = _to_protocol(diagnostic, buffers)
                if converted not in in_file:
                    in_file.append(converted)
        return by_uri


def _pointer_to_errors_elsewhere(policy: Source, diagnostics: Sequence[Diagnostic]) -> Iterator[Diagnostic]:
    """Yield an error at the `policy` line if all errors are in other files, which may not be open."""
    errors = [diagnostic for diagnostic in diagnostics if diagnostic.severity == Severity.ERROR]
    if errors and all(error.span.source.path != policy.path for error in errors):
        first = errors[0]
        message = f"in {first.span.source.path.name}, line {first.span.line}: {first.message}"
        related = tuple((error.message, error.span) for error in errors)
        yield Diagnostic(first.code, message, policy_line(policy) or Span(policy, 0, 0), first.hint, related)


def _to_protocol(diagnostic: Diagnostic, buffers: Buffers) -> lsp.Diagnostic:
    return lsp.Diagnostic(
        range=buffers.range(diagnostic.span),
        message="\n".join(filter(None, [diagnostic.message, *diagnostic.details, diagnostic.hint])),
        severity=_SEVERITIES[diagnostic.severity],
        code=diagnostic.code,
        source="elasdsl",
        related_information=[
            lsp.DiagnosticRelatedInformation(buffers.location(span), label)
            for label, span in diagnostic.related
        ],
    )

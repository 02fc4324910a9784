"""What `check` finds in the policies that are open, file by file."""

from collections.abc import Iterator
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
class Checked:
    sources: dict[Path, Source]
    diagnostics: tuple[Diagnostic, ...]

    def is_current(self, buffers: Buffers) -> bool:
        # A missing file can turn up, and one that is too large was never read.
        if any(diagnostic.code in ("no-file", "too-large") for diagnostic in self.diagnostics):
            return False
        try:
            return all(buffers.read(path).text == source.text for path, source in self.sources.items())
        except ElasError:
            return False


@define
class Checks:
    """Checks a policy again only if one of its files has changed."""

    latest: dict[Path, Checked] = field(factory=dict)
    last_valid: dict[Path, Definitions] = field(factory=dict)  # each policy as it last was without an error

    def keep_only(self, policies: list[Path]) -> None:
        self.latest = {path: checked for path, checked in self.latest.items() if path in policies}
        self.last_valid = {
            path: definitions for path, definitions in self.last_valid.items() if path in policies
        }

    def update(self, policy: Path, buffers: Buffers) -> None:
        if policy in self.latest and self.latest[policy].is_current(buffers):
            return
        self.latest.pop(policy, None)
        sources: dict[Path, Source] = {}
        findings = check_policy(policy, lambda path: sources.setdefault(path, buffers.read(path)))
        elsewhere = _pointer(sources[policy], findings.diagnostics) if policy in sources else ()
        self.latest[policy] = Checked(sources, (*findings.diagnostics, *elsewhere))
        if findings.policy:
            self.last_valid[policy] = findings.policy.definitions

    def by_uri(self, buffers: Buffers) -> dict[str, list[lsp.Diagnostic]]:
        """A fault in a file that several policies share is given once."""
        found: dict[str, list[lsp.Diagnostic]] = {}
        for checked in self.latest.values():
            for diagnostic in checked.diagnostics:
                in_file = found.setdefault(buffers.uri(diagnostic.span.source.path), [])
                if (converted := _converted(diagnostic, buffers)) not in in_file:
                    in_file.append(converted)
        return found


def _pointer(policy: Source, diagnostics: tuple[Diagnostic, ...]) -> Iterator[Diagnostic]:
    """A policy must not look correct when its errors all lie in files that may not be open."""
    errors = [diagnostic for diagnostic in diagnostics if diagnostic.severity == Severity.ERROR]
    if errors and all(error.span.source.path != policy.path for error in errors):
        first, related = errors[0], tuple((error.message, error.span) for error in errors)
        message = f"in {first.span.source.path.name}, line {first.span.line}: {first.message}"
        yield Diagnostic(first.code, message, policy_line(policy) or Span(policy, 0, 0), first.hint, related)


def _converted(diagnostic: Diagnostic, buffers: Buffers) -> lsp.Diagnostic:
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

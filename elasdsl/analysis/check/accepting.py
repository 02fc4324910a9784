"""`# accept: code`, the comment that silences a warning where it arises."""

import re
from bisect import bisect
from collections.abc import Iterator, Sequence

from attrs import frozen

from elasdsl.errors import did_you_mean
from elasdsl.language.codes import CODES, Severity
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.loading.definitions import Definitions
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s

_ACCEPT = re.compile(r"#\s*accept:[ \t]*([\w-]*)", re.IGNORECASE)
_WARNINGS = [name for name, code in CODES.items() if code.severity == Severity.WARNING]


@frozen
class Acceptance:
    code: str
    span: Span  # of the comment
    subject: s.Node | None  # the rule or statement that it stands above or beside

    def covers(self, warning: Diagnostic, definitions: Definitions) -> bool:
        if self.subject is None or warning.code != self.code or self.code not in _WARNINGS:
            return False
        if definitions.generation(warning.span) <= definitions.generation(self.span):
            return warning.span in self.subject.span
        # A reform cannot write in the files that it inherits, so it accepts their warnings in its own.
        return isinstance(self.subject, s.Header) or any(at in self.subject.span for _, at in warning.related)


def acceptances(definitions: Definitions) -> Iterator[Acceptance]:
    for file in (file for file in definitions.files if _ACCEPT.search(file.source.text)):
        from elasdsl.language.format.comments import find_comments

        statements: list[s.Node] = [*filter(None, [file.header]), *file.statements]
        nodes = [part for statement in statements for part in (statement, *_rules(statement))]
        starts = [node.span.start for node in nodes]
        for comment in find_comments(file.source.text):
            if match := _ACCEPT.match(comment.text):
                span = Span(file.source, comment.start, comment.start + match.end())
                yield Acceptance(match[1], span, _subject(span, nodes, bisect(starts, span.start)))


def _rules(statement: s.Node) -> Sequence[s.Rule]:
    block = s.defined_by(statement)
    return block.rules if isinstance(block, s.Block) else ()


def _subject(comment: Span, nodes: Sequence[s.Node], following: int) -> s.Node | None:
    """`following` is the position of the first node that starts after the comment."""
    previous = nodes[following - 1] if following else None
    beside = comment.source.text[comment.start - comment.column + 1 : comment.start].strip()
    if beside or (previous and comment in previous.span and not _rules(previous)):
        return previous
    return nodes[following] if following < len(nodes) else None


def idle(acceptance: Acceptance) -> Diagnostic:
    if acceptance.code in _WARNINGS:
        message, hint = (
            f"there is no `{acceptance.code}` warning here to accept",
            "Remove the comment, or move it.",
        )
    else:
        message = f"`{acceptance.code}` is not the code of a warning"
        hint = (
            did_you_mean(acceptance.code, _WARNINGS)
            or "You can accept only warnings. Use the code that the warning shows in brackets."
        )
    return Diagnostic("idle-accept", message, acceptance.span, hint)

"""A comment of the form `# accept: code` silences a warning where it arises."""

import re
from bisect import bisect
from collections.abc import Iterator, Sequence

from attrs import frozen

from elasdsl.errors import did_you_mean
from elasdsl.language import limits
from elasdsl.language.codes import CODES, Severity
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.loading.definitions import Definitions
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s

_ACCEPT = re.compile(r"#\s*accept:[ \t]*([\w-]*)", re.IGNORECASE)
_WARNING_CODES = [name for name, code in CODES.items() if code.severity == Severity.WARNING]


@frozen
class _AcceptComment:
    code: str
    span: Span
    subject: s.Node | None  # This is the rule or statement that the comment stands above or beside.

    def covers(self, warning: Diagnostic, definitions: Definitions) -> bool:
        """Return whether this comment silences a warning."""
        if self.subject is None or warning.code != self.code or self.code not in _WARNING_CODES:
            return False
        places = [warning.span, *(span for _, span in warning.related)]
        if isinstance(self.subject, s.Include) and warning.span not in self.subject.span:
            included = definitions.references[self.subject.path.span]
            sources = {file.source for file in definitions.included_by(included)}
            return bool(included.header) and any(span.source in sources for span in places)
        is_inherited = definitions.generation(warning.span) > definitions.generation(self.span)
        if not is_inherited:
            return warning.span in self.subject.span
        # A reform cannot write in the files that it inherits. It accepts their warnings at its `policy`
        # line, or at the statement that causes them.
        if not isinstance(self.subject, s.Header):
            return any(span in self.subject.span for span in places)
        # An included reform cannot accept a warning about files that its author never saw.
        inclusion = definitions.inclusion_of(self.span)
        return inclusion is None or {span.source for span in places} <= definitions.known_to(inclusion)


def split_accepted(
    warnings: Sequence[Diagnostic], definitions: Definitions
) -> tuple[list[Diagnostic], list[Diagnostic]]:
    """Return the diagnostics that remain, and the warnings that comments accept.

    A comment of the policy's own that accepts nothing adds a diagnostic to those that remain.
    """
    accepted: dict[Diagnostic, None] = {}  # The keys form a set that keeps its order.
    about_comments = []
    # If the lints gave up, a comment may be meant for a warning that they did not reach.
    is_complete = all(warning.code != "gave-up" for warning in warnings)
    for count, comment in enumerate(_accept_comments(definitions)):
        if count == limits.ACCEPTANCES:
            message = f"a policy can accept at most {limits.ACCEPTANCES} warnings"
            hint = "Correct some of them instead."
            about_comments.append(Diagnostic("too-large", message, comment.span, hint))
            break
        covered = [warning for warning in warnings if comment.covers(warning, definitions)]
        accepted |= dict.fromkeys(covered)
        if not covered and is_complete and definitions.is_own(comment.span):
            about_comments.append(_accepts_nothing(comment))
    remaining = [warning for warning in warnings if warning not in accepted]
    return remaining + about_comments, list(accepted)


def _accept_comments(definitions: Definitions) -> Iterator[_AcceptComment]:
    for file in definitions.files:
        if not _ACCEPT.search(file.source.text):
            continue
        # Most policies accept nothing, and are spared the time to import the formatter.
        from elasdsl.language.format.comments import find_comments

        nodes: list[s.Node] = [file.header] if file.header else []
        for statement in file.statements:
            nodes += [statement, *_rules_in(statement)]
        starts = [node.span.start for node in nodes]
        for comment in find_comments(file.source.text):
            if match := _ACCEPT.match(comment.text):
                span = Span(file.source, comment.start, comment.start + match.end())
                yield _AcceptComment(match[1], span, _subject_of(span, nodes, bisect(starts, span.start)))


def _rules_in(statement: s.Node) -> Sequence[s.Rule]:
    block = s.defined_by(statement)
    return block.rules if isinstance(block, s.Block) else ()


def _subject_of(comment: Span, nodes: Sequence[s.Node], next_index: int) -> s.Node | None:
    """Return the node that a comment is about, given the index of the first node that starts after it."""
    previous = nodes[next_index - 1] if next_index else None
    line_start = comment.start - comment.column + 1
    follows_code = bool(comment.source.text[line_start : comment.start].strip())
    is_inside_previous = previous is not None and comment in previous.span and not _rules_in(previous)
    if follows_code or is_inside_previous:
        return previous
    return nodes[next_index] if next_index < len(nodes) else None


def _accepts_nothing(comment: _AcceptComment) -> Diagnostic:
    if comment.code in _WARNING_CODES:
        message = f"there is no `{comment.code}` warning here to accept"
        hint = "Remove the comment, or move it."
    else:
        message = f"`{comment.code}` is not the code of a warning"
        hint = (
            did_you_mean(comment.code, _WARNING_CODES)
            or "You can accept only warnings. Use the code that the warning shows in brackets."
        )
    return Diagnostic("idle-accept", message, comment.span, hint)

"""Edits are gathered into ideas. An idea is one statement of the reform, with the terms that it needs."""

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence, Set
from itertools import chain

from elasdsl.analysis.diff.edits import DiffEdit, Idea, Intention
from elasdsl.analysis.diff.parts import RANKING
from elasdsl.analysis.sequences import grouped, reachable
from elasdsl.language.policy import Policy
from elasdsl.language.roles import ASSUMPTIONS, ROLES
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s

_HELPER_KINDS = ("let", "table", "tally", "column")
_FILE_HEADING = re.compile(r"From \S.*\.elas")  # A policy that is written out as one file has such comments.


def find_ideas(
    before: Policy, after: Policy, edits: Sequence[DiffEdit], names_read: Sequence[Set[str]]
) -> list[Idea]:
    """Return the ideas in the second policy's order. Those that only undo the first policy come last.

    `names_read` has, for each edit, the names that either of its sides reads.
    """
    statements = _OwnStatements(before, after)
    helpers = _helpers(edits, names_read)
    causes = {index: statements.cause_of(edit) for index, edit in enumerate(edits) if index not in helpers}

    def idea_key(index: int) -> Hashable:
        leader = index if causes[index] else _edit_that_changes(index, edits, causes)
        return _grouping_key(edits[leader], causes[leader])

    groups = grouped(sorted(causes, key=lambda index: statements.position(causes[index])), idea_key)
    # Statements that make the same change in different blocks are one idea.
    by_change = grouped(groups.values(), lambda group: frozenset(_change(edits[index]) for index in group))
    merged = [tuple(chain(*alike)) for alike in by_change.values()]

    def is_assumption(group: Sequence[int]) -> bool:
        return all(_is_assumption(edits[index]) for index in group)

    # A helper goes with the first of its readers that is shown, and the assumptions are shown last.
    helpers_of = {
        group: _take_helpers(group, helpers, edits, names_read) for group in sorted(merged, key=is_assumption)
    }
    ideas = []
    for group in merged:
        written = [cause.span for cause in map(causes.get, group) if cause and statements.is_new(cause)]
        kept = [edits[index].after for index in helpers_of[group]]
        spans = [*(side.span for side in kept if side), *written]
        ideas.append(
            Idea(
                edits=group,
                helpers=tuple(helpers_of[group]),
                comment=" ".join(filter(None, dict.fromkeys(map(comment_on, spans)))),
                reform=_other_title(written[0], after) if written else "",
                is_assumption=is_assumption(group),
            )
        )
    # A term that only a part without an edit reads is an idea by itself.
    return ideas + [Idea(edits=(index,)) for index in helpers]


def find_intentions(before: Policy, after: Policy) -> tuple[Intention, ...]:
    """Return the opening comment of the second policy, and of each reform that only it builds on."""
    shared = {file.source.text for file in before.definitions.files}
    headers = [
        file.header for file in after.definitions.files if file.header and file.source.text not in shared
    ]
    # A policy that builds on nothing is a baseline, whose comment describes no change.
    has_base = any(after.definitions.generations.values())
    reforms = [header for header in headers if header.extends or (has_base and header.title == after.title)]
    return tuple(Intention(header.title, text) for header in reforms if (text := comment_on(header.span)))


def comment_on(span: Span) -> str:
    """Return the comment right above the statement at a span, and the one that ends its last line."""
    *above, start_of_line = span.source.text[: span.start].split("\n")
    lines: list[str] = []
    while above and above[-1].lstrip().startswith("#") and not start_of_line.strip():
        lines.insert(0, above.pop())
    rest_of_line = span.source.text[span.end :].partition("\n")[0]
    if rest_of_line.lstrip().startswith("#"):
        lines.append(rest_of_line)
    texts = [line.strip().lstrip("#").strip() for line in lines]
    kept = [text for text in texts if text and not _FILE_HEADING.fullmatch(text)]
    # The lines flow together, but each item of a list starts one.
    return "".join(f"\n{text}" if text.startswith("- ") else f" {text}" for text in kept).strip()


class _OwnStatements:
    """These are the statements that only one of two policies has."""

    def __init__(self, before: Policy, after: Policy) -> None:
        old, new = before.definitions.applied, after.definitions.applied
        shared = set(old) & set(new)
        self._old = [statement for statement in old if statement not in shared]
        self._new = [statement for statement in new if statement not in shared]
        self._positions = {id(node): position for position, node in enumerate([*self._new, *self._old])}

    def position(self, statement: s.Node | None) -> int:
        return self._positions.get(id(statement), len(self._positions))

    def is_new(self, statement: s.Node) -> bool:
        return self.position(statement) < len(self._new)

    def cause_of(self, edit: DiffEdit) -> s.Node | None:
        """Return the statement that brings an edit about, or None if both policies have that statement."""
        return next(self._possible_causes(edit), None)

    def _possible_causes(self, edit: DiffEdit) -> Iterator[s.Node]:
        for side, statements in ((edit.after, self._new), (edit.before, self._old)):
            if side:
                yield from (statement for statement in statements if side.span in statement.span)
            if not side or edit.action == "moved":
                removals = [statement for statement in statements if _can_remove(statement, edit)]
                yield from sorted(removals, key=lambda removal: -_mentions(removal, edit))


def _can_remove(statement: s.Node, edit: DiffEdit) -> bool:
    kind, name, within = edit.subject.kind, edit.subject.name, edit.subject.within
    if isinstance(statement, s.Amend):
        return kind == "exception" and statement.settings is None
    if not isinstance(statement, s.Edit) or statement.action not in ("remove", "replace"):
        return False
    target = statement.target.text
    if statement.kind == kind:
        return target in (s.ALL, name, f"{within}.{name}")
    if statement.kind == "rank":
        return kind == "key" and bool(target) == (within != RANKING)
    return target == within and statement.kind in (s.RULE_KINDS.get(kind), "country")


def _mentions(statement: s.Node, edit: DiffEdit) -> int:
    """Count how many of the words that identify an edit's subject stand in a statement."""
    words = {node.text for node in s.walk(statement) if isinstance(node, s.Name)}
    return len(words & {edit.subject.name, edit.subject.within})


def _helpers(edits: Sequence[DiffEdit], names_read: Sequence[Set[str]]) -> list[int]:
    """Return the edits that add or remove a term for the sake of another edit."""
    read = set[str]().union(*names_read)
    return [
        index
        for index, edit in enumerate(edits)
        if edit.subject.kind in _HELPER_KINDS
        and edit.action in ("added", "removed")
        and edit.subject.name in read
        and edit.subject.name not in ROLES
    ]


def _take_helpers(
    group: Sequence[int], helpers: list[int], edits: Sequence[DiffEdit], names_read: Sequence[Set[str]]
) -> list[int]:
    """Return the helpers that a group of edits reads, directly or not, and take them out of `helpers`."""

    def helpers_read(index: int) -> list[int]:
        return [helper for helper in helpers if edits[helper].subject.name in names_read[index]]

    taken = reachable(group, helpers_read)[len(group) :]
    helpers[:] = [helper for helper in helpers if helper not in taken]
    return taken


def _edit_that_changes(index: int, edits: Sequence[DiffEdit], causes: Mapping[int, s.Node | None]) -> int:
    """Return the edit on which this one depends, as an exception may on a term, or else this one itself."""
    subject = edits[index].subject
    leaders = (other for other, cause in causes.items() if cause and subject in edits[other].dependants)
    return next(leaders, index)


def _grouping_key(edit: DiffEdit, cause: s.Node | None) -> Hashable:
    """Return a key that is equal for the edits of one idea.

    An edit statement is an idea. Definitions are not, since a policy that is written out in full spreads one
    idea over many of them.
    """
    kind = edit.subject.kind
    is_spread = kind == "exception" or (kind in s.RULE_WORDS and edit.action == "removed")
    if is_spread and not isinstance(cause, s.Edit | s.Amend):
        return edit.action, kind
    return id(cause) if cause else edit.subject


def _change(edit: DiffEdit) -> Hashable:
    """Return what an edit does, without the block that it is in."""
    if edit.subject.kind not in s.RULE_KINDS or edit.subject.kind == "row":
        return edit.subject
    return edit.action, edit.subject.kind, edit.subject.name, edit.texts


def _is_assumption(edit: DiffEdit) -> bool:
    return edit.subject.kind == "supply" or edit.subject.name in ASSUMPTIONS


def _other_title(span: Span, policy: Policy) -> str:
    """Return the title of the reform in which a statement stands, unless that is the policy itself."""
    headers = (file.header for file in policy.definitions.files if file.source is span.source)
    header = next(headers, None)
    return header.title if header and header.extends and header.title != policy.title else ""

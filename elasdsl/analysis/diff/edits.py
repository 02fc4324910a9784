"""These plain records hold the differences between two policies.

The names of their fields are the keys of `diff --format json`, so they must not change.
"""

from typing import Literal

from attrs import frozen

from elasdsl.language.source import Span

Action = Literal["added", "removed", "changed", "moved"]


@frozen
class EditSubject:
    """A subject is one thing that a policy defines, such as a term, a tier or a key."""

    kind: str  # This is the keyword of the language.
    name: str
    within: str = ""  # This is a rule's block, a key's ranking, or the country of an exception or a line.


@frozen
class EditSide:
    """A side shows a subject as one of the two policies has it."""

    text: str
    span: Span
    position: str = ""  # This is "first" or "after …", if the order matters and has changed.


@frozen
class PointsTable:
    """A table gives the MELD points under both policies at each step of a quantity, or None for no points."""

    of: str  # This names the quantity, such as "days since the grant".
    steps: tuple[float, ...]
    before: tuple[float | None, ...]
    after: tuple[float | None, ...]


@frozen
class DiffEdit:
    """An edit is one difference between the policies, whichever statements brought it about."""

    action: Action
    subject: EditSubject
    before: EditSide | None
    after: EditSide | None
    scale: PointsTable | None = None
    used_by: tuple[EditSubject, ...] = ()  # These name the subject, and so change with it.
    dependants: tuple[EditSubject, ...] = ()  # These depend on the subject, directly or not.


@frozen
class GroupMovement:
    """A movement tells how one group fares on the match lists. A candidate counts once for each list."""

    by: str
    group: str
    rise: float | None  # This is the mean gain in places, of those who are listed under both policies.
    listed_before: int
    listed_after: int
    top_before: int  # This counts the offers at the top. A centre offer counts for its best member.
    top_after: int


@frozen
class ListPosition:
    """A position tells where a candidate first stands on a match list."""

    offer: int
    offered_to: str
    tier: str
    layer: str
    score: float | None
    waiting_days: float | None


@frozen
class MovedCandidate:
    """A candidate has a position under each policy, which is None if they are not listed."""

    registration_id: str
    description: str
    before: ListPosition | None
    after: ListPosition | None


@frozen
class ListExample:
    """An example shows two candidates who change order. If no two do, it shows one whose place changes."""

    donor_id: str
    donor: str
    movers: tuple[MovedCandidate, ...]


@frozen
class ListChanges:
    """These figures tell what the edits do to the match lists of a registry."""

    synthetic: bool
    donors: int
    lists: int  # There are fewer lists than donors if the donors were sampled.
    top: int  # This many offers count as the top of a list.
    first_changed: int
    top_changed: int
    changed: int  # This counts the lists with a change anywhere, even within a centre offer.
    movements: tuple[GroupMovement, ...]
    example: ListExample | None


@frozen
class PolicyHeading:
    """A heading gives the title of a policy, and the place of its `policy` line."""

    title: str
    span: Span


@frozen
class Diff:
    """A diff holds all the differences between two policies."""

    before: PolicyHeading
    after: PolicyHeading
    edits: tuple[DiffEdit, ...]
    reworded: tuple[EditSubject, ...]  # If there are no edits, these are only written differently.
    lists: ListChanges | None = None
    side_effects: tuple[str, ...] = ()  # Each sentence names what the edits change without mentioning it.
    overturned: tuple[str, ...] = ()  # The second policy fails the first's expectations with these titles.

    @property
    def same(self) -> bool:
        return not self.edits

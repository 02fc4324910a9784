"""These plain records hold the differences between two policies.

The names of their fields are the keys of `diff --format json`, so they must not change.
"""

from collections.abc import Iterable
from typing import Literal

from attrs import frozen

from elasdsl.language.source import Span

Action = Literal["added", "removed", "changed", "moved"]
OrderMark = Action | Literal[""]

DAYS_SINCE_GRANT = "days since the grant"  # The table of a schedule is `of` this quantity.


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
    words: str = ""  # This is what the text says, in plain words.


@frozen
class PointsTable:
    """A table gives the MELD points under both policies at each step of a quantity, or None for no points."""

    of: str  # This names the quantity, such as "days since the grant".
    steps: tuple[float, ...]
    before: tuple[float | None, ...]
    after: tuple[float | None, ...]
    # A picture draws these points, which lie closer than the steps. Each has its place, before and after.
    line: tuple[tuple[float, float | None, float | None], ...] = ()
    labels: tuple[str, ...] = ()  # If the steps are not numbers, such as the sexes, these are their names.
    goes_on: tuple[bool, bool] = (False, False)  # Before and after, a schedule may rise past the last step.
    given: str = ""  # The table holds for a candidate with this unusual value, such as "age 5 years".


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
    label: str = ""  # This names the subject in plain words.
    place: str = ""  # This names its block or country in plain words.
    default: str = ""  # A policy that does not mention the subject has this value.
    is_fixed: bool = False  # The subject is a fixed value, which plain words give in place of its name.
    other_settings: str = ""  # For an exception, this tells of changes that its points do not show.
    readers: tuple[str, ...] = ()  # For a value or condition, these say in words what its readers now mean.

    @property
    def texts(self) -> tuple[str | None, ...]:
        return tuple(side.text if side else None for side in (self.before, self.after))


@frozen
class OrderRow:
    """A row has a tier, layer or key in the place where it stands before, after, or under both policies."""

    before: str | None
    after: str | None
    mark: OrderMark


@frozen
class OrderChange:
    """A change of order sets out a whole sequence, of which the first goes first."""

    of: str  # This is "tiers", "layers" or "keys".
    where: tuple[str, ...]  # These blocks or rankings all change in this way.
    rows: tuple[OrderRow, ...]

    @property
    def old_steps(self) -> list[str]:
        return [row.before for row in self.rows if row.before]

    @property
    def new_steps(self) -> list[str]:
        return [row.after for row in self.rows if row.after]


@frozen
class Idea:
    """An idea is one statement of a reform. It refers to its edits by their positions in `Diff.edits`."""

    edits: tuple[int, ...]
    helpers: tuple[int, ...] = ()  # These add or remove the terms that the statement needs.
    comment: str = ""
    reform: str = ""  # If the statement comes from an included or extended reform, this is its title.
    is_assumption: bool = False  # If so, it is about the world and not about the rules.
    orders: tuple[OrderChange, ...] = ()


@frozen
class Intention:
    """An intention is what the author of a reform wrote above its title."""

    title: str
    comment: str


@frozen
class ScoreChange:
    """A change of score is shown for a made-up elective candidate, one value at a time."""

    place: str  # The candidate is listed here, such as "abroad".
    usual: tuple[str, ...]  # The candidate has these values, except for the one that a table varies.
    tables: tuple[PointsTable, ...]


@frozen
class FailedLine:
    """A line of an expectation holds under the first policy, and fails under the second."""

    title: str
    line: str
    span: Span
    before: str
    after: str
    situation: str = ""  # This describes the donor, and who owes whom.
    # If false, only a figure differs or the line cannot be tried, so the title may still be true.
    is_reversed: bool = False


@frozen
class WordMeaning:
    """A word of a policy has this meaning, which is empty if nothing explains it."""

    word: str
    meaning: str


@frozen
class CenterChoice:
    """In this country a centre chooses among its own elective candidates, so their order hardly decides."""

    country: str
    only_dcd: bool
    share: float | None = None  # With data, this part of the country's transplants came by a centre offer.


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
class ListOffer:
    """An offer is one place on a donor's match list."""

    rank: int
    registration_id: str  # For a centre offer, this is its highest-ranked member.
    center: str
    country: str
    members: int | None  # Only a centre offer has this.
    urgency: str
    score: float | None
    other_rank: int | None  # The candidate has this rank under the other policy, or is not listed there.


@frozen
class ListMove:
    """A move tells of a candidate whose rank changes much, and of the rule that decides it."""

    candidate: MovedCandidate
    reason: str


@frozen
class DonorLists:
    """These are one donor's two match lists, from a little above the first offer that changes."""

    donor_id: str
    donor: str
    synthetic: bool
    same: bool
    lengths: tuple[int, int]
    before: tuple[ListOffer, ...]
    after: tuple[ListOffer, ...]
    moves: tuple[ListMove, ...]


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
    failed_lines: tuple[FailedLine, ...] = ()
    intentions: tuple[Intention, ...] = ()
    ideas: tuple[Idea, ...] = ()
    score: ScoreChange | None = None
    center_choices: tuple[CenterChoice, ...] = ()
    donor_lists: tuple[DonorLists, ...] = ()
    meanings: tuple[WordMeaning, ...] = ()

    @property
    def same(self) -> bool:
        return not self.edits

    def edits_at(self, positions: Iterable[int]) -> list[DiffEdit]:
        return [self.edits[position] for position in positions]

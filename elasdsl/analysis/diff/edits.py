"""The differences between two policies, as plain records."""

from typing import Literal

from attrs import frozen

from elasdsl.language.source import Span

Action = Literal["added", "removed", "changed", "moved"]


@frozen
class Subject:
    """One thing that a policy says. `kind` is the language's word for it: let, tier, key and so on."""

    kind: str
    name: str
    within: str = ""  # a rule's block, a key's ranking, or the country of an exception or a line


@frozen
class Side:
    """A subject as one of the policies has it."""

    text: str
    span: Span
    position: str = ""  # "first" or "after …", where order matters and has changed


@frozen
class Scale:
    """MELD points at each step of something, under both policies. None where a policy gives none."""

    of: str
    steps: tuple[float, ...]
    before: tuple[float | None, ...]
    after: tuple[float | None, ...]


@frozen
class Edit:
    action: Action
    subject: Subject
    before: Side | None
    after: Side | None
    scale: Scale | None = None
    used_by: tuple[Subject, ...] = ()  # what names the subject, and so changes with it
    dependants: tuple[Subject, ...] = ()  # those, and what depends on them in turn


@frozen
class Movement:
    """How one group fares. A candidate counts once for each list."""

    by: str
    group: str
    rise: float | None  # in places, on average, of those listed under both policies
    listed_before: int
    listed_after: int
    top_before: int  # top offers; a centre offer counts for its best member
    top_after: int


@frozen
class Placement:
    """Where a candidate first stands on a list."""

    offer: int
    offered_to: str
    tier: str
    layer: str
    score: float | None
    waiting_days: float | None


@frozen
class Mover:
    registration_id: str
    description: str
    before: Placement | None  # None if not listed
    after: Placement | None


@frozen
class Example:
    """Two candidates whose order flips; or, if no two do, one whose place changes."""

    donor_id: str
    donor: str
    movers: tuple[Mover, ...]


@frozen
class ListChanges:
    """What the edits do to the match lists of a registry."""

    synthetic: bool
    donors: int
    lists: int  # fewer than `donors` if these were sampled
    top: int  # how many offers count as the top of a list
    first_changed: int
    top_changed: int
    changed: int  # anywhere, within a centre offer too
    movements: tuple[Movement, ...]
    example: Example | None


@frozen
class Heading:
    title: str
    span: Span


@frozen
class Diff:
    before: Heading
    after: Heading
    edits: tuple[Edit, ...]
    reworded: tuple[Subject, ...]  # if there are no edits, what is only written differently
    lists: ListChanges | None = None
    side_effects: tuple[str, ...] = ()  # what the edits change without mentioning it
    overturned: tuple[str, ...] = ()  # the first policy's expectations that the second fails, by title

    @property
    def same(self) -> bool:
        return not self.edits

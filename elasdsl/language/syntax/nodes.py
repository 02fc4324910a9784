"""The nodes of the syntax tree, which other modules write as `s.Name`, and the functions that walk them.

Positions take no part in equality, so two nodes are equal if they say the same.
"""

from collections.abc import Callable, Iterator
from typing import Any, ClassVar

from attrs import evolve, field, fields, frozen

from elasdsl.language.source import Source, Span


@frozen
class Node:
    span: Span = field(eq=False, repr=False, kw_only=True)


# Expressions


@frozen
class Name(Node):
    text: str


@frozen
class Quantity(Node):
    number: float
    unit: str


@frozen
class Text(Node):
    text: str


@frozen
class Date(Node):
    kind: ClassVar = "date"
    text: str


@frozen
class Unary(Node):
    operator: str
    operand: "Expression"


@frozen
class Binary(Node):
    left: "Expression"
    operator: str
    right: "Expression"


@frozen
class Membership(Node):
    subject: "Expression"
    negated: bool
    options: tuple["Expression", ...]


@frozen
class Conditional(Node):
    condition: "Expression"
    then: "Expression"
    otherwise: "Expression"


@frozen
class Call(Node):
    function: Name
    arguments: tuple["Expression", ...]


Expression = Name | Quantity | Text | Date | Unary | Binary | Membership | Conditional | Call


# Parts of definitions


@frozen
class Setting(Node):
    """A name and a value within braces, such as `start 15%`. It can have braces of its own."""

    name: Name
    value: Expression
    settings: tuple["Setting", ...]


@frozen
class Key(Node):
    """A sort key, or the value of a table's row."""

    value: Expression
    order: str  # A word such as "highest" or "first", or "" if none is written.


@frozen
class Rule(Node):
    name: Name
    condition: Expression | None  # This is None for `otherwise`.
    then: tuple[Key, ...]
    like: Name | None = None


@frozen
class CountryLine(Node):
    kind: str  # The name of its rule in the grammar.
    subject: Name | None  # A region's name, or the centre that counts as another.
    names: tuple[Name, ...]


# Definitions. Each has a kind, which is the word that it starts with, and a name.


@frozen
class Let(Node):
    kind: ClassVar = "let"
    name: Name
    value: Expression


@frozen
class Function(Node):
    kind: ClassVar = "let"
    name: Name
    parameters: tuple[Name, ...]
    value: Expression


@frozen
class Tally(Node):
    kind: ClassVar = "tally"
    name: Name
    statistic: Name
    value: Expression | None
    where: Expression | None
    per: Expression | None
    over: Expression | None


@frozen
class Column(Node):
    kind: ClassVar = "column"
    name: Name
    type: Name | tuple[Name, ...]


@frozen
class Curve(Node):
    kind: ClassVar = "curve"
    name: Name
    settings: tuple[Setting, ...]


@frozen
class ExceptionTable(Node):
    kind: ClassVar = "exception"
    name: Name
    title: str
    exception_kind: Name
    settings: tuple[Setting, ...]
    like: Name | None = None


@frozen
class Grant(Node):
    kind: ClassVar = "grant"
    name: Name  # The exception that is granted.
    condition: Expression


@frozen
class Supply(Node):
    kind: ClassVar = "supply"
    name: Name  # This is always empty.
    share: Expression
    where: Expression | None
    settings: tuple[Setting, ...]


@frozen
class Area(Node):
    kind: ClassVar = "area"
    name: Name
    countries: tuple[Name, ...]


@frozen
class Country(Node):
    kind: ClassVar = "country"
    name: Name
    lines: tuple[CountryLine, ...]
    like: Name | None = None


@frozen
class Block(Node):
    """Named rules in order of priority: exclusions, tiers, layers, offers or a table."""

    kind: str
    name: Name
    tiers: tuple[Name, ...]
    condition: Expression | None
    rules: tuple[Rule, ...]


@frozen
class Rank(Node):
    kind: ClassVar = "rank"
    name: Name  # This is empty for the ordinary ranking.
    keys: tuple[Key, ...]


Definition = (
    Let | Function | Tally | Column | Curve | ExceptionTable | Grant | Supply | Area | Country | Block | Rank
)

# The word for one rule of each kind of block.
RULE_KINDS = {
    "exclusion": "exclusions",
    "tier": "tiers",
    "layer": "layers",
    "offer": "offers",
    "row": "table",
}
RULE_WORDS = {block: rule for rule, block in RULE_KINDS.items()}


# Edits

NO_ID = ""  # This name stands in for the id of an exception that has none.
ALL = "*"  # This is the target of `remove all`.


@frozen
class Edit(Node):
    """An edit that replaces or removes `target`, or inserts `new` before or after it."""

    action: str  # "replace", "remove", "before" or "after"
    kind: str  # The kind of a definition or rule, or "key".
    target: Name
    new: Definition | Rule | Key | None


@frozen
class Amend(Node):
    """An `amend exceptions` or `remove exceptions` statement."""

    where: Expression | None
    settings: tuple[Setting, ...] | None  # None removes the selected exceptions.


@frozen
class AmendProcess(Node):
    """A statement such as `amend rescue { begins = … }`, which sets the term `rescue.begins`."""

    process: str
    settings: tuple[Setting, ...]


@frozen
class Include(Node):
    path: Text


# Expectations


@frozen
class Person(Node):
    """The donor or a candidate of an expectation, as in `kid { age 4 years }`."""

    name: Name
    settings: tuple[Setting, ...]


@frozen
class Debt(Node):
    """An obligation in an expectation, as in `DEBTOR owes CREDITOR for 30 days`."""

    debtor: Name
    creditor: Name
    age: Expression | None


@frozen
class Precedence(Node):
    """An expected order, as in `kid before adult before other`."""

    names: tuple[Name, ...]


@frozen
class Listing(Node):
    """An expectation of who is on the match list, as in `kid is not listed`."""

    name: Name
    negated: bool


@frozen
class Claim(Node):
    """An expectation of some values, as in `kid has { tier elective }`."""

    name: Name
    settings: tuple[Setting, ...]


ExpectLine = Person | Debt | Precedence | Listing | Claim


@frozen
class Expect(Node):
    title: Text
    lines: tuple[ExpectLine, ...]


Statement = Include | Definition | Edit | Amend | AmendProcess | Expect


@frozen
class Header(Node):
    title: str
    extends: Name | Text | None


@frozen
class File:
    source: Source = field(eq=False)
    header: Header | None
    statements: tuple[Statement, ...]


def defined_by(statement: Node | None) -> Node | None:
    """Return what an edit puts in, or the statement itself if it is not an edit."""
    return statement.new if isinstance(statement, Edit) else statement


def children(node: Node) -> Iterator[Node]:
    """Yield the nodes directly within a node."""
    names: tuple[str, ...] = node.__match_args__  # These are all its fields except the span.
    for name in names:
        value = getattr(node, name)
        if isinstance(value, tuple):
            yield from value
        elif isinstance(value, Node):
            yield value


def walk(node: Node) -> Iterator[Node]:
    """Yield a node and all the nodes within it, in the order written."""
    pending = [node]
    while pending:
        node = pending.pop()
        yield node
        pending += reversed(list(children(node)))


def replaced(part: Any, names: Callable[[Name], Expression]) -> Any:
    """Return a copy of some syntax with `names` applied to each name, except those of called functions."""
    if isinstance(part, tuple):
        return tuple([replaced(item, names) for item in part])
    if isinstance(part, Call):
        return evolve(part, arguments=replaced(part.arguments, names))
    if isinstance(part, Name):
        return names(part)
    if isinstance(part, Node):
        return evolve(part, **{name: replaced(value, names) for name, value in _fields_of(part)})
    return part


def placed_at(part: Any, span: Span) -> Any:
    """Return a copy of some syntax with every span set to `span`, as if all of it were written there."""
    if isinstance(part, tuple):
        return tuple(placed_at(item, span) for item in part)
    if isinstance(part, Node):
        return evolve(part, **{name: placed_at(value, span) for name, value in _fields_of(part)})
    return span if isinstance(part, Span) else part


def _fields_of(node: Node) -> list[tuple[str, Any]]:
    return [(attribute.name, getattr(node, attribute.name)) for attribute in fields(type(node))]


def canonical(part: object) -> str:
    """Return what some syntax says, as text that ignores its layout and the names of these classes."""
    if isinstance(part, tuple | list):
        return f"[{' '.join(map(canonical, part))}]"
    if not isinstance(part, Node):
        return repr(part)
    values = [getattr(part, attribute.name) for attribute in fields(type(part)) if attribute.eq]
    # Absent parts at the end are left out, so that a new optional part changes no older policy's digest.
    while values and values[-1] is None:
        values.pop()
    mark = '"' if isinstance(part, Text) else getattr(part, "kind", "")
    return f"({mark}{' '.join(map(canonical, values))})"

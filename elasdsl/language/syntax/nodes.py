"""The nodes of the syntax tree, which other modules write as `s.Name`, and the functions that walk them.

Positions take no part in equality, so two nodes are equal if they say the same. Each start defines these
classes and loads thousands of nodes from the cache. That is quicker without slots, and with one `repr`.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar

from attrs import evolve, field, frozen

from elasdsl.language.source import Source, Span


@frozen(slots=False, repr=False)
class Node:
    span: Span = field(eq=False, kw_only=True)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, _parts(self).values()))})"


# Expressions


@frozen(slots=False, repr=False)
class Name(Node):
    text: str


@frozen(slots=False, repr=False)
class Quantity(Node):
    number: float
    unit: str


@frozen(slots=False, repr=False)
class Text(Node):
    text: str


@frozen(slots=False, repr=False)
class Date(Node):
    kind: ClassVar = "date"
    text: str


@frozen(slots=False, repr=False)
class Unary(Node):
    operator: str
    operand: "Expression"


@frozen(slots=False, repr=False)
class Binary(Node):
    left: "Expression"
    operator: str
    right: "Expression"


@frozen(slots=False, repr=False)
class Membership(Node):
    subject: "Expression"
    negated: bool
    options: tuple["Expression", ...]


@frozen(slots=False, repr=False)
class Conditional(Node):
    condition: "Expression"
    then: "Expression"
    otherwise: "Expression"


@frozen(slots=False, repr=False)
class Call(Node):
    function: Name
    arguments: tuple["Expression", ...]


Expression = Name | Quantity | Text | Date | Unary | Binary | Membership | Conditional | Call


# Parts of definitions


@frozen(slots=False, repr=False)
class Setting(Node):
    """A name and a value within braces, such as `start 15%`. It can have braces of its own."""

    name: Name
    value: Expression
    settings: tuple["Setting", ...]

    @property
    def has_value(self) -> bool:
        """Return False for a name that stands alone, as a country without an id does in an exception."""
        return not (isinstance(self.value, Name) and self.value.text == "")

    @staticmethod
    def without_value(name: Name, settings: tuple["Setting", ...], span: Span) -> "Setting":
        return Setting(name, Name("", span=name.span), settings, span=span)


@frozen(slots=False, repr=False)
class Key(Node):
    """A sort key, or the value of a table's row."""

    value: Expression
    order: str  # A word such as "highest" or "first", or "" if none is written.


@frozen(slots=False, repr=False)
class Rule(Node):
    name: Name
    condition: Expression | None  # This is None for `otherwise`.
    then: tuple[Key, ...]
    like: Name | None = None


@frozen(slots=False, repr=False)
class CountryLine(Node):
    kind: str  # The name of its rule in the grammar.
    subject: Name | None  # A region's name, or the centre that counts as another.
    names: tuple[Name, ...]


# Definitions. Each has a kind, which is the word that it starts with, and a name.


@frozen(slots=False, repr=False)
class Let(Node):
    kind: ClassVar = "let"
    name: Name
    value: Expression


@frozen(slots=False, repr=False)
class Function(Node):
    kind: ClassVar = "let"
    name: Name
    parameters: tuple[Name, ...]
    value: Expression


@frozen(slots=False, repr=False)
class Tally(Node):
    kind: ClassVar = "tally"
    name: Name
    statistic: Name
    value: Expression | None
    where: Expression | None
    per: Expression | None
    over: Expression | None


@frozen(slots=False, repr=False)
class Column(Node):
    kind: ClassVar = "column"
    name: Name
    type: Name | tuple[Name, ...]


@frozen(slots=False, repr=False)
class Curve(Node):
    kind: ClassVar = "curve"
    name: Name
    settings: tuple[Setting, ...]


@frozen(slots=False, repr=False)
class ExceptionTable(Node):
    kind: ClassVar = "exception"
    name: Name
    title: str
    exception_kind: Name
    settings: tuple[Setting, ...]
    like: Name | None = None


@frozen(slots=False, repr=False)
class Grant(Node):
    kind: ClassVar = "grant"
    name: Name  # The exception that is granted.
    condition: Expression


@frozen(slots=False, repr=False)
class Supply(Node):
    kind: ClassVar = "supply"
    name: Name  # This is always empty.
    share: Expression
    where: Expression | None
    settings: tuple[Setting, ...]


@frozen(slots=False, repr=False)
class Area(Node):
    kind: ClassVar = "area"
    name: Name
    countries: tuple[Name, ...]


@frozen(slots=False, repr=False)
class Country(Node):
    kind: ClassVar = "country"
    name: Name
    lines: tuple[CountryLine, ...]
    like: Name | None = None


@frozen(slots=False, repr=False)
class Block(Node):
    """Named rules in order of priority: exclusions, tiers, layers, offers or a table."""

    kind: str
    name: Name
    tiers: tuple[Name, ...]
    condition: Expression | None
    rules: tuple[Rule, ...]


@frozen(slots=False, repr=False)
class Rank(Node):
    kind: ClassVar = "rank"
    name: Name  # This is empty for the ordinary ranking.
    keys: tuple[Key, ...]


Definition = (
    Let | Function | Tally | Column | Curve | ExceptionTable | Grant | Supply | Area | Country | Block | Rank
)

# These kinds of definition give a value a name, and no two of them may share one.
TERM_KINDS = ("let", "table", "tally")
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

ALL = "*"  # This is the target of `remove all`.


@frozen(slots=False, repr=False)
class Edit(Node):
    """An edit that replaces or removes `target`, or inserts `new` before or after it."""

    action: str  # "replace", "remove", "before" or "after"
    kind: str  # The kind of a definition or rule, or "key".
    target: Name
    new: Definition | Rule | Key | None


@frozen(slots=False, repr=False)
class Amend(Node):
    """An `amend exceptions` or `remove exceptions` statement."""

    where: Expression | None
    settings: tuple[Setting, ...] | None  # None removes the selected exceptions.


@frozen(slots=False, repr=False)
class AmendProcess(Node):
    """A statement such as `amend rescue { begins = … }`, which sets the term `rescue.begins`."""

    process: str
    settings: tuple[Setting, ...]


@frozen(slots=False, repr=False)
class Include(Node):
    path: Text


# Expectations


@frozen(slots=False, repr=False)
class Person(Node):
    """The donor or a candidate of an expectation, as in `kid { age 4 years }`."""

    name: Name
    settings: tuple[Setting, ...]


@frozen(slots=False, repr=False)
class Debt(Node):
    """An obligation in an expectation, as in `DEBTOR owes CREDITOR for 30 days`."""

    debtor: Name
    creditor: Name
    age: Expression | None


@frozen(slots=False, repr=False)
class Precedence(Node):
    """An expected order, as in `kid before adult before other`."""

    names: tuple[Name, ...]


@frozen(slots=False, repr=False)
class Listing(Node):
    """An expectation of who is on the match list, as in `kid is not listed`."""

    name: Name
    negated: bool


@frozen(slots=False, repr=False)
class Claim(Node):
    """An expectation of some values, as in `kid has { tier elective }`."""

    name: Name
    settings: tuple[Setting, ...]


ExpectLine = Person | Debt | Precedence | Listing | Claim


@frozen(slots=False, repr=False)
class Expect(Node):
    title: Text
    lines: tuple[ExpectLine, ...]


Statement = Include | Definition | Edit | Amend | AmendProcess | Expect


@frozen(slots=False, repr=False)
class Header(Node):
    title: str
    extends: Name | Text | None


@frozen(slots=False)
class File:
    source: Source = field(eq=False)
    header: Header | None
    statements: tuple[Statement, ...]


def defined_by(statement: Node | None) -> Node | None:
    """Return what an edit puts in, or the statement itself if it is not an edit."""
    return statement.new if isinstance(statement, Edit) else statement


def _parts(node: Node) -> dict[str, Any]:
    """Return all the fields of a node except its span, by name."""
    names: tuple[str, ...] = node.__match_args__
    return {name: getattr(node, name) for name in names}


def children(node: Node) -> Iterator[Node]:
    """Yield the nodes directly within a node."""
    for part in _parts(node).values():
        if isinstance(part, tuple):
            yield from part
        elif isinstance(part, Node):
            yield part


def walk(*nodes: Node) -> Iterator[Node]:
    """Yield the nodes and all the nodes within them, in the order written."""
    pending = list(reversed(nodes))
    while pending:
        node = pending.pop()
        yield node
        pending += reversed(list(children(node)))


def names_in(*nodes: Node) -> set[str]:
    """Return every name that is written within the nodes, whatever it stands for."""
    return {part.text for part in walk(*nodes) if isinstance(part, Name)}


Route = tuple[Name, ...]  # Each of these names is written in the definition of the one before it.


def routes_from(start: Iterable[Node], definitions: Mapping[str, Sequence[Node]]) -> dict[str, Route]:
    """Return the shortest route to each name that the nodes reach through definitions, the nearest first."""
    routes: dict[str, Route] = {}
    pending: list[tuple[Node, Route]] = [(node, ()) for node in start]
    for node, route in pending:  # The list grows as definitions are reached.
        for name in walk(node):
            if isinstance(name, Name) and name.text not in routes:
                routes[name.text] = (*route, name)
                pending += [(definition, routes[name.text]) for definition in definitions.get(name.text, ())]
    return routes


def replaced(part: Any, names: Callable[[Name], Expression]) -> Any:
    """Return a copy of some syntax with `names` applied to each name, except those of called functions."""
    if isinstance(part, tuple):
        return tuple([replaced(item, names) for item in part])
    if isinstance(part, Call):
        return evolve(part, arguments=replaced(part.arguments, names))
    if isinstance(part, Name):
        return names(part)
    if isinstance(part, Node):
        return evolve(part, **{name: replaced(value, names) for name, value in _parts(part).items()})
    return part


def placed_at(part: Any, span: Span) -> Any:
    """Return a copy of some syntax with every span set to `span`, as if all of it were written there."""
    if isinstance(part, tuple):
        return tuple(placed_at(item, span) for item in part)
    if isinstance(part, Node):
        placed = {name: placed_at(value, span) for name, value in _parts(part).items()}
        return evolve(part, span=span, **placed)
    return part


def canonical(part: object) -> str:
    """Return what some syntax says, as text that ignores its layout and the names of these classes."""
    if isinstance(part, tuple | list):
        return f"[{' '.join(map(canonical, part))}]"
    if not isinstance(part, Node):
        return repr(part)
    values = list(_parts(part).values())
    # Absent parts at the end are left out, so that a new optional part changes no older policy's digest.
    while values and values[-1] is None:
        values.pop()
    mark = '"' if isinstance(part, Text) else getattr(part, "kind", "")
    return f"({mark}{' '.join(map(canonical, values))})"

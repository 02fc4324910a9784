"""A policy file as typed nodes. Positions take no part in equality, so equal nodes say the same."""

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
    name: Name
    value: Expression
    settings: tuple["Setting", ...]


@frozen
class Key(Node):
    value: Expression
    order: str  # "highest", "first" and so on; "" if none is written


@frozen
class Rule(Node):
    name: Name
    condition: Expression | None  # None for `otherwise`
    then: tuple[Key, ...]
    like: Name | None = None


@frozen
class CountryLine(Node):
    kind: str  # the grammar's name for it
    subject: Name | None  # a region's name, or the centre that counts as another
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
    name: Name  # of the exception
    condition: Expression


@frozen
class Supply(Node):
    kind: ClassVar = "supply"
    name: Name  # empty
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
    kind: str
    name: Name
    tiers: tuple[Name, ...]
    condition: Expression | None
    rules: tuple[Rule, ...]


@frozen
class Rank(Node):
    kind: ClassVar = "rank"
    name: Name  # empty for the ordinary ranking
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

NO_ID = ""  # the name that stands for the id of an exception that has none
ALL = "*"  # the target of `remove all`


@frozen
class Edit(Node):
    """Replace or remove `target`, or insert `new` before or after it."""

    action: str  # "replace", "remove", "before" or "after"
    kind: str  # of a definition or rule, or "key"
    target: Name
    new: Definition | Rule | Key | None


@frozen
class Amend(Node):
    where: Expression | None
    settings: tuple[Setting, ...] | None  # None removes the exceptions selected


@frozen
class AmendProcess(Node):
    """`amend rescue { begins = … }`. Each setting is a term, here `rescue.begins`."""

    process: str
    settings: tuple[Setting, ...]


@frozen
class Include(Node):
    path: Text


# Expectations


@frozen
class Person(Node):
    """`kid { age 4 years }`: the donor, or a candidate."""

    name: Name
    settings: tuple[Setting, ...]


@frozen
class Debt(Node):
    """`DEBTOR owes CREDITOR for 30 days`"""

    debtor: Name
    creditor: Name
    age: Expression | None


@frozen
class Precedence(Node):
    """`kid before adult before other`"""

    names: tuple[Name, ...]


@frozen
class Listing(Node):
    """`kid is not listed`"""

    name: Name
    negated: bool


@frozen
class Claim(Node):
    """`kid has { tier elective }`"""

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
    """What an edit puts in, or else the statement itself."""
    return statement.new if isinstance(statement, Edit) else statement


def children(node: Node) -> Iterator[Node]:
    names: tuple[str, ...] = node.__match_args__  # its fields, but for the span
    for name in names:
        value = getattr(node, name)
        if isinstance(value, tuple):
            yield from value
        elif isinstance(value, Node):
            yield value


def walk(node: Node) -> Iterator[Node]:
    """A node and all within it, in the order written."""
    pending = [node]
    while pending:
        yield (node := pending.pop())
        pending += reversed(list(children(node)))


def replaced(part: Any, names: Callable[[Name], Expression]) -> Any:
    """An expression with each name that stands for a value rewritten."""
    if isinstance(part, tuple):
        return tuple([replaced(item, names) for item in part])
    if isinstance(part, Call):
        return evolve(part, arguments=replaced(part.arguments, names))
    if isinstance(part, Name):
        return names(part)
    if isinstance(part, Node):
        return evolve(part, **{it.name: replaced(getattr(part, it.name), names) for it in fields(type(part))})
    return part


def placed_at(part: Any, span: Span) -> Any:
    """Syntax that stands in no file, as if all of it were written there."""
    if isinstance(part, tuple):
        return tuple(placed_at(item, span) for item in part)
    if isinstance(part, Node):
        return evolve(part, **{it.name: placed_at(getattr(part, it.name), span) for it in fields(type(part))})
    return span if isinstance(part, Span) else part


def canonical(part: object) -> str:
    """What some syntax says, as text that neither its layout nor any name in this module changes."""
    if isinstance(part, tuple | list):
        return f"[{' '.join(map(canonical, part))}]"
    if not isinstance(part, Node):
        return repr(part)
    values = [getattr(part, attribute.name) for attribute in fields(type(part)) if attribute.eq]
    while values[-1:] == [None]:  # so that a new optional part leaves the text of older policies as it is
        values.pop()
    mark = '"' if isinstance(part, Text) else getattr(part, "kind", "")
    return f"({mark}{' '.join(map(canonical, values))})"

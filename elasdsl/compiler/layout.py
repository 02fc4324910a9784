"""Where each fact lies in the engine's tables, and the terms that read it from there."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from math import nan, prod

from attrs import define, field, frozen

from elas_engine.columns import CENTER, OFFER, REGISTRATION, STATE
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.facts import FACTS, Fact, Stage
from elasdsl.language.operations import Op
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.functions import LOTTERY
from elasdsl.language.terms import Lookup, Term


@frozen(eq=False)
class Load(Term):
    """A cell of one of the engine's TABLES, or of the routine's own `row`. Its argument is the row."""

    table: str
    column: int


@frozen(eq=False)
class Bits(Term):
    """A field of bits in the whole number that is its argument."""

    shift: int
    mask: int


@frozen(eq=False)
class Draw(Term):
    """A random number between 0 and 1, which depends only on its two arguments."""


def load(table: str, column: int, row: Term | None = None) -> Term:
    """Return a term that reads a cell of a table, by default in its first row."""
    return terms.intern(Load, t.NUMBER, (row or terms.constant(0),), Stage.PAIR, table, column)


def bits(packed: Term, shift: int, mask: int) -> Term:
    """Return a term for `(packed >> shift) & mask`."""
    return terms.intern(Bits, t.NUMBER, (packed,), Stage.PAIR, shift, mask)


def load_own(column: int) -> Term:
    """Return a term that reads a column of the row on which a routine is working."""
    return load("row", column)


# The engine has columns of its own for these facts.
_OFFER_FACTS = {
    "offer.date": OFFER.time,
    "offer.center": OFFER.center,
    "graft": OFFER.graft,
    "donor.blood_group": OFFER.blood_group,
    "offer.remainder": OFFER.remainder,
    "offer.rescue": OFFER.rescue,
    "offer.split": OFFER.split,
    "offer.kind": OFFER.kind,
    "offer.profile_ok": OFFER.profile_ok,
    "offer.refusals": OFFER.refusals,
    "offer.rescue_due": OFFER.rescue_due,
    "effect.donor": OFFER.effect,
}
_REGISTRATION_FACTS = {
    "candidate.listing_date": REGISTRATION.listed,
    "candidate.center": REGISTRATION.center,
    "candidate.retransplant": REGISTRATION.retransplant,
    "candidate.time_since_transplant": REGISTRATION.since_transplant,
    "effect.registration": REGISTRATION.effect,
}
_STATE_FACTS = {
    "candidate.center": STATE.center,
    "candidate.status": STATE.status,
    "candidate.aco": STATE.aco,
    "candidate.marked_down": STATE.marked_down,
    "candidate.disease": STATE.disease,
    "candidate.exception_equivalent": STATE.equivalent,
    "candidate.exception_bonus": STATE.bonus,
    "candidate.ped_equivalent": STATE.ped_equivalent,
}
_CENTER_FACTS = {
    "travel.time": CENTER.travel_time,
    "travel.distance": CENTER.distance,
    "travel.by_plane": CENTER.by_plane,
    "owed_since": CENTER.owed_since,
    "effect.center": CENTER.effect,
    "effect.center_again": CENTER.second_effect,
}
# For a table of the registry: the engine's table, and the column of a state that holds a row of it.
_CANDIDATE_TABLES = {
    "recipients": ("registrations", STATE.registration),
    "statuses": ("labs", STATE.lab),
    "profiles": ("profiles", STATE.profile),
}

# These are the first columns of the table `lookups`, each named after its fact.
BY_CENTER = {"country": t.COUNTRY, "region": t.REGION, "party": t.PARTY}
BY_EXCEPTION = {"exception": t.EXCEPTION, "exception_kind": t.EXCEPTION_KIND}
LOOKUPS = (*BY_CENTER, *BY_EXCEPTION)

TALLY_YEARS = range(1890, 2200)  # A registry can have no date outside these years.

ColumnReader = Callable[[int], Term]  # This returns the term for a column of the present state or offer.


@define
class Vocabulary:
    """The number of each word, since the engine holds only numbers.

    A program numbers the words that it names. A cohort copies that, and adds the words of its data.
    """

    words: dict[t.Type, list[str]]

    def code(self, type_: t.Type, word: str) -> int:
        """Return a word's number. A new word gets the next number of its type."""
        members = self.words.setdefault(type_, [])
        if word not in members:
            members.append(word)
        return members.index(word)

    def copy(self) -> "Vocabulary":
        return Vocabulary({type_: [*members] for type_, members in self.words.items()})


@define
class MemoryLayout:
    """The layout of the engine's tables for one policy."""

    policy: Policy
    vocabulary: Vocabulary = field(init=False)
    columns: dict[str, dict[Fact, int]] = field(init=False)  # For each table of the registry.
    # For each of these types, `lookups` has a further column with the key of each word for lotteries.
    keyed: list[t.Type] = field(factory=list)

    def __attrs_post_init__(self) -> None:
        self.vocabulary = Vocabulary({type_: [*words] for type_, words in self.policy.scope.words.items()})
        facts = [*FACTS.values(), *self.policy.columns]

        def facts_in(table: str) -> list[Fact]:
            return [fact for fact in facts if fact.table == table]

        donor_facts = [fact for fact in facts if fact.table == "donors" or fact.name == "offer.year"]
        self.columns = {
            "donors": _number_columns(donor_facts, _OFFER_FACTS, first_free=len(OFFER)),
            "recipients": _number_columns(facts_in("recipients"), _REGISTRATION_FACTS, len(REGISTRATION)),
            "statuses": _number_columns(facts_in("statuses"), {}, first_free=0),
            "profiles": _number_columns(facts_in("profiles"), {}, first_free=0),
        }

    def width(self, table: str) -> int:
        """Return the number of columns in the engine's copy of a table of the registry."""
        return 1 + max(self.columns[table].values())

    def fact_term(self, fact: Fact, state: ColumnReader, offer: ColumnReader, now: Term) -> Term:
        """Return a term that gives a fact from what the engine holds."""
        if fact in self.columns["donors"]:
            return offer(self.columns["donors"][fact])
        if fact.name in _STATE_FACTS:
            return state(_STATE_FACTS[fact.name])
        if fact.name in _CENTER_FACTS:
            return load("centers", _CENTER_FACTS[fact.name], terms.read("candidate.center"))
        for registry_table, (table, row_column) in _CANDIDATE_TABLES.items():
            if fact in self.columns[registry_table]:
                return load(table, self.columns[registry_table][fact], state(row_column))
        return _derived_fact_term(fact, state, now)

    def lookup_term(self, lookup: Lookup, offer: ColumnReader) -> Term:
        """Return a term that gives the value of a tally or a lottery, and is missing if its argument is."""
        is_known = terms.both(*[terms.apply(Op.KNOWN, t.FLAG, argument) for argument in lookup.arguments])
        if lookup.name == LOTTERY:
            (argument,) = lookup.arguments
            row = terms.select(is_known, argument, terms.constant(0))  # A missing word has no row to read.
            is_word = isinstance(argument.type, t.Enumeration)
            key = load("lookups", self.key_column(argument.type), row) if is_word else argument
            value: Term = terms.intern(Draw, t.NUMBER, (offer(OFFER.lottery), key), Stage.PAIR)
        else:
            column = [tally.name for tally in self.policy.tallies].index(lookup.name)
            has_row = terms.both(is_known, *map(_has_a_group, lookup.arguments))
            row = terms.select(has_row, tally_group(lookup.arguments), terms.constant(0))
            value = terms.select(
                has_row, load("tallies", column, row), self.policy.tallies[column].of_nothing
            )
        return terms.select(is_known, value, terms.constant(nan))

    def tally_groups(self, words: Vocabulary) -> int:
        """Return the most groups that any tally has, given the words of the data."""

        def count(part: Term) -> int:
            if isinstance(part.type, t.Enumeration):
                return len(words.words.get(part.type, ()))
            return 2 if part.type == t.FLAG else len(TALLY_YEARS)

        return max((prod(map(count, tally.per)) for tally in self.policy.tallies), default=0)

    def key_column(self, type_: t.Type) -> int:
        """Return the column of `lookups` with the keys of this type's words, adding one if necessary."""
        if type_ not in self.keyed:
            self.keyed.append(type_)
        return len(LOOKUPS) + self.keyed.index(type_)


def tally_group(per: Sequence[Term]) -> Term:
    """Return a term for the number of a tally's group, from its word or condition and its year."""
    word = next((part for part in per if part.type != t.NUMBER), terms.constant(0))
    year = next((part for part in per if part.type == t.NUMBER), None)
    if year is None:
        return word
    # `apply` would try to multiply a fixed word, which becomes a number only as it is compiled.
    factors = (terms.constant(len(TALLY_YEARS)), word)
    first_of_word = terms.intern(terms.Apply, t.NUMBER, factors, Stage.PAIR, Op.MULTIPLY)
    return terms.arithmetic(Op.ADD, first_of_word, terms.arithmetic(Op.SUBTRACT, year, TALLY_YEARS.start))


def _has_a_group(looked_up: Term) -> Term:
    """Return the condition that a tally has a group for a value, which any word has, but not any number."""
    if looked_up.type != t.NUMBER:
        return terms.YES
    return terms.both(
        terms.apply(Op.AT_MOST, t.FLAG, terms.constant(TALLY_YEARS.start), looked_up),
        terms.apply(Op.LESS, t.FLAG, looked_up, terms.constant(TALLY_YEARS.stop)),
        terms.equal(looked_up, terms.apply(Op.FLOOR, t.NUMBER, looked_up)),
    )


def _number_columns(facts: Iterable[Fact], built_in: Mapping[str, int], first_free: int) -> dict[Fact, int]:
    """Return the column of each fact: the engine's own if it has one, and otherwise the next that is free."""
    columns = {FACTS[name]: column for name, column in built_in.items()}
    others = [fact for fact in facts if fact.name not in built_in]
    return columns | {fact: column for column, fact in enumerate(others, first_free)}


def _derived_fact_term(fact: Fact, state: ColumnReader, now: Term) -> Term:
    """Return a term for a fact that follows from other columns."""
    owner, _, name = fact.name.rpartition(".")
    if name in BY_CENTER:
        return load("lookups", LOOKUPS.index(name), terms.read(f"{owner}.center"))
    if name in BY_EXCEPTION:
        return load("lookups", LOOKUPS.index(name), state(STATE.exception))
    born = load("registrations", REGISTRATION.born, state(STATE.registration))
    formulas = {
        "today": now,
        "owed": terms.apply(Op.LESS, t.FLAG, terms.read("owed_since"), terms.NEVER),
        "id": load("registrations", REGISTRATION.id, state(STATE.registration)),
        "age": terms.apply(Op.SUBTRACT, t.DURATION, now, born),
        "age_at_listing": terms.apply(Op.SUBTRACT, t.DURATION, terms.read("candidate.listing_date"), born),
        "has_labs": terms.apply(Op.LESS, t.FLAG, terms.constant(0), state(STATE.lab)),
        "time_since_labs": terms.apply(Op.SUBTRACT, t.DURATION, now, state(STATE.labs_time)),
        "marked_down_meld": state(STATE.marked_down_to),
    }
    return formulas[name]

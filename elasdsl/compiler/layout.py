"""Where the engine keeps each fact."""

from collections.abc import Callable, Iterable
from math import nan

from attrs import define, field, frozen

from elas_engine.columns import CENTER, OFFER, REGISTRATION, STATE
from elasdsl.compiler.vocabulary import Vocabulary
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
    """A field of the whole number that is its argument."""

    shift: int
    mask: int


@frozen(eq=False)
class Draw(Term):
    """A random number, settled by its two arguments."""


def load(table: str, column: int, row: Term | None = None) -> Term:
    return terms.intern(Load, t.NUMBER, (row or terms.constant(0),), Stage.PAIR, table, column)


def bits(packed: Term, shift: int, mask: int) -> Term:
    return terms.intern(Bits, t.NUMBER, (packed,), Stage.PAIR, shift, mask)


def own(column: int) -> Term:
    """A column of the row that a routine is working on."""
    return load("row", column)


# The facts for which the engine has a column of its own.
OFFER_FACTS = {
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
REGISTRATION_FACTS = {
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

# The columns of the table `lookups`, each named after its fact.
BY_CENTER = {"country": t.COUNTRY, "region": t.REGION, "party": t.PARTY}
BY_EXCEPTION = {"exception": t.EXCEPTION, "exception_kind": t.EXCEPTION_KIND}
LOOKUPS = (*BY_CENTER, *BY_EXCEPTION)

Columns = Callable[[int], Term]  # the term that reads a column of the present state, or of the offer


@define
class MemoryLayout:
    """The layout of the engine's tables for one policy."""

    policy: Policy
    vocabulary: Vocabulary = field(init=False)
    columns: dict[str, dict[Fact, int]] = field(init=False)  # by registry table
    keyed: list[t.Type] = field(factory=list)  # the kinds of word with a column of keys after the LOOKUPS

    def __attrs_post_init__(self) -> None:
        self.vocabulary = Vocabulary({type_: [*words] for type_, words in self.policy.scope.words.items()})
        facts = [*FACTS.values(), *self.policy.columns]

        def numbered(
            table: str, own: dict[str, int], first: int, also: Iterable[str] = ()
        ) -> dict[Fact, int]:
            others = [
                fact for fact in facts if fact.name not in own and (fact.table == table or fact.name in also)
            ]
            return {FACTS[name]: column for name, column in own.items()} | {
                f: n for n, f in enumerate(others, first)
            }

        self.columns = {
            "donors": numbered("donors", OFFER_FACTS, len(OFFER), also=["offer.year"]),
            "recipients": numbered("recipients", REGISTRATION_FACTS, len(REGISTRATION)),
            "statuses": numbered("statuses", {}, 0),
            "profiles": numbered("profiles", {}, 0),
        }

    def width(self, table: str) -> int:
        return 1 + max(self.columns[table].values())

    def fetch(self, fact: Fact, state: Columns, offer: Columns, now: Callable[[], Term]) -> Term:
        """A term that gives this fact from what the engine holds."""
        if fact in self.columns["donors"]:
            return offer(self.columns["donors"][fact])
        if fact.name in _STATE_FACTS:
            return state(_STATE_FACTS[fact.name])
        if fact.name in _CENTER_FACTS:
            return load("centers", _CENTER_FACTS[fact.name], terms.read("candidate.center"))
        for table, array, row in (
            ("recipients", "registrations", STATE.registration),
            ("statuses", "labs", STATE.lab),
            ("profiles", "profiles", STATE.profile),
        ):
            if fact in self.columns[table]:
                return load(array, self.columns[table][fact], state(row))
        return self._derived(fact, state, now)

    def look_up(self, term: Lookup, offer: Columns) -> Term:
        """A term that gives a tally or a lottery."""
        asked = term.arguments[0] if term.arguments else terms.constant(0)
        known = terms.apply(Op.KNOWN, t.FLAG, asked)
        row = terms.select(known, asked, terms.constant(0))  # a missing word has no row
        if term.name != LOTTERY:
            found = load("tallies", [tally.name for tally in self.policy.tallies].index(term.name), row)
        else:
            is_word = isinstance(asked.type, t.Enumeration)
            key = load("lookups", self.key_column(asked.type), row) if is_word else asked
            found = terms.intern(Draw, t.NUMBER, (offer(OFFER.lottery), key), Stage.PAIR)
        return terms.select(known, found, terms.constant(nan))

    def key_column(self, type_: t.Type) -> int:
        if type_ not in self.keyed:
            self.keyed.append(type_)
        return len(LOOKUPS) + self.keyed.index(type_)

    def _derived(self, fact: Fact, state: Columns, now: Callable[[], Term]) -> Term:
        owner, _, what = fact.name.rpartition(".")
        match what:
            case _ if what in BY_CENTER:
                return load("lookups", LOOKUPS.index(what), terms.read(f"{owner}.center"))
            case _ if what in BY_EXCEPTION:
                return load("lookups", LOOKUPS.index(what), state(STATE.exception))
            case "has_labs":
                return terms.apply(Op.LESS, t.FLAG, terms.constant(0), state(STATE.lab))
            case "owed":
                return terms.apply(Op.LESS, t.FLAG, terms.read("owed_since"), terms.NEVER)
            case "today":
                return now()
            case "time_since_labs":
                return terms.apply(Op.SUBTRACT, t.DURATION, now(), state(STATE.labs_time))
            case "marked_down_meld":
                return state(STATE.marked_down_to)
            case "id":
                return load("registrations", REGISTRATION.id, state(STATE.registration))
            case _:
                at = now() if what == "age" else terms.read("candidate.listing_date")
                born = load("registrations", REGISTRATION.born, state(STATE.registration))
                return terms.apply(Op.SUBTRACT, t.DURATION, at, born)

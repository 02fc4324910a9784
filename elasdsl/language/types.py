"""The types of the language, and its units."""

from typing import Any

from attrs import frozen

from elas_engine.columns import DAY, HOUR, YEAR


@frozen(cache_hash=True)
class Number:
    """The type of a quantity, given by the powers of the base units: kg, cm, milliseconds and percent."""

    powers: tuple[int, ...] = (0, 0, 0, 0)

    def times(self, other: "Number", power: int = 1) -> "Number":
        """Return the type of a product, or of a quotient if `power` is -1."""
        return Number(tuple(a + b * power for a, b in zip(self.powers, other.powers, strict=True)))

    def __str__(self) -> str:
        if self in _QUANTITY_NAMES:
            return _QUANTITY_NAMES[self]
        bases = zip(("weight", "length", "time", "percent"), self.powers, strict=True)
        factors = [base if power == 1 else f"{base}^{power}" for base, power in bases if power]
        return "a quantity of " + " × ".join(factors)


@frozen(cache_hash=True)
class Enumeration:
    """A type whose values are words. If `members` is empty, the policy or the data supply them."""

    name: str
    members: tuple[str, ...] = ()

    def __str__(self) -> str:
        if self.name == "text":
            return "text"
        return f"{'an' if self.name[0] in 'aeiou' else 'a'} {self.name}"


@frozen(cache_hash=True)
class Plain:
    """A type with nothing more to it than its name."""

    name: str

    def __str__(self) -> str:
        return self.name


Type = Number | Enumeration | Plain

NUMBER = Number()
WEIGHT = Number((1, 0, 0, 0))
LENGTH = Number((0, 1, 0, 0))
DURATION = Number((0, 0, 1, 0))
PERCENT = Number((0, 0, 0, 1))
_QUANTITY_NAMES = {
    NUMBER: "a plain number",
    WEIGHT: "a weight",
    LENGTH: "a length",
    DURATION: "a duration",
    PERCENT: "a percentage",
}

FLAG = Plain("yes or no")
DATE = Plain("a date")
ID = Plain("an id")

BLOOD_GROUP = Enumeration("blood group", ("O", "A", "B", "AB"))
SEX = Enumeration("sex", ("male", "female"))
# The members of STATUS and GRAFT are in the order of the engine's codes.
STATUS = Enumeration("status", ("NT", "T", "HU"))
GRAFT = Enumeration("graft type", ("whole", "left_lateral", "extended_right", "right_lobe", "left_lobe"))
DEATH_CAUSE = Enumeration("cause of death", ("cva", "head_trauma", "anoxia", "cns_tumor", "other"))
EXCEPTION_KIND = Enumeration("kind of exception", ("none", "SE", "NSE", "PED"))
CENTER = Enumeration("centre")
COUNTRY = Enumeration("country")
AREA = Enumeration("area")
REGION = Enumeration("region")
PARTY = Enumeration("party")
EXCEPTION = Enumeration("exception")
TIER = Enumeration("tier")
LAYER = Enumeration("layer")
OFFER_KIND = Enumeration("kind of offer")
TEXT = Enumeration("text")


@frozen
class Unit:
    """A unit that can follow a number, such as `kg`."""

    type: Number
    size: float  # In base units.
    months: int = 0  # It is this many months of the calendar.

    @property
    def decimals(self) -> int:
        """Return the decimals to keep in base units. Unrounded, 1.10 m is slightly more than 110 cm."""
        return 0 if self.type == DURATION else 6

    def in_base_units(self, amount: Any) -> Any:
        """Convert a number or an array of numbers from this unit to base units."""
        if self.size == 1:
            return amount * 1.0
        scaled = amount * float(self.size)
        return scaled.round(self.decimals) if hasattr(scaled, "round") else round(scaled, self.decimals)


UNITS = {
    "": Unit(NUMBER, 1),
    "%": Unit(PERCENT, 1),
    "kg": Unit(WEIGHT, 1),
    "cm": Unit(LENGTH, 1),
    "m": Unit(LENGTH, 100),
    "km": Unit(LENGTH, 100_000),
    "hour": Unit(DURATION, HOUR),
    "hours": Unit(DURATION, HOUR),
    "day": Unit(DURATION, DAY),
    "days": Unit(DURATION, DAY),
    "month": Unit(DURATION, YEAR / 12, months=1),
    "months": Unit(DURATION, YEAR / 12, months=1),
    "year": Unit(DURATION, YEAR, months=12),
    "years": Unit(DURATION, YEAR, months=12),
    "point": Unit(NUMBER, 1),
    "points": Unit(NUMBER, 1),
}
USUAL_UNITS: dict[Type, str] = {WEIGHT: "kg", LENGTH: "cm", DURATION: "days", PERCENT: "%"}

"""How the interpreter represents values. Times are milliseconds since the start of the simulation."""

from datetime import timedelta

from tests.simulation.builder import START

DAY = 86_400_000
YEAR = 365.25 * DAY
UNITS = {"": 1, "%": 1, "kg": 1, "cm": 1, "day": DAY, "days": DAY, "year": YEAR, "years": YEAR}


class MissingError(Exception):
    """A calculation reached a value that is missing."""


class Word(str):
    """A word as a policy spells it out. In a comparison it also matches the words that are `like` it."""


def moment(date):
    return (date - START) / timedelta(milliseconds=1)

"""The many ways to write nothing, yes, no, and the name of a place."""

import csv
from collections.abc import Mapping
from functools import cache

from elasdsl.paths import DATA
from elasdsl.registry.sheets import key

# R, SQL, SAS, Python, and Excel in English, German and Dutch.
MISSING = frozenset(
    ["", "na", "n/a", "<na>", "nan", "nat", "null", "\\n", ".", "-", "–", "#n/a", "#nv", "#n/b"]
)

FLAGS = {
    "0": ("false", "f", "no", "n", "falsch", "nein", "onwaar", "nee", "ne", "faux", "non", "neg", "negative"),
    "1": ("true", "t", "yes", "y", "wahr", "ja", "j", "waar", "da", "vrai", "oui", "pos", "positive"),
}


def by_key(codes: Mapping[str, tuple[str, ...]]) -> dict[str, str]:
    """Each word, by the key of each of its spellings."""
    return {key(spelling): word for word, others in codes.items() for spelling in (*others, word)}


@cache
def places() -> dict[str, tuple[str, ...]]:
    """The countries and centres whose spelling we know. A policy may have others."""
    countries = {row["country"]: tuple(row["also"].split("|")) for row in _rows("countries.csv")}
    return countries | {row["center"]: () for row in _rows("centers.csv")}


def _rows(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((DATA / name).read_text(encoding="utf-8").splitlines()))

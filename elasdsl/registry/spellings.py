"""The many ways to write nothing, yes, no, and the name of a place."""

import csv
import re
from collections.abc import Mapping
from functools import cache

from elasdsl.paths import DATA
from elasdsl.registry.sheets import key

# R, SQL, SAS, Python, and Excel in English, German and Dutch.
_MISSING = frozenset(
    ["", "na", "n/a", "<na>", "nan", "nat", "null", "\\n", ".", "-", "–", "#n/a", "#nv", "#n/b"]
)

_FLAGS = {
    "0": ("false", "f", "no", "n", "falsch", "nein", "onwaar", "nee", "ne", "faux", "non", "neg", "negative"),
    "1": ("true", "t", "yes", "y", "wahr", "ja", "j", "waar", "da", "vrai", "oui", "pos", "positive"),
}


# What a failed formula leaves behind, or a column too narrow for its value.
_SPREADSHEET_ERROR = r"#[A-Z/0]+[!?]|#{3,}"
_GARBLED = re.compile(rf"^(?:{_SPREADSHEET_ERROR})$|[\x00-\x08\x0b-\x1f\x7f]")


def is_missing(text: str) -> bool:
    return text.casefold() in _MISSING


def is_garbled(text: str) -> bool:
    return bool(_GARBLED.search(text))


def by_key(codes: Mapping[str, tuple[str, ...]]) -> dict[str, str]:
    """Each word, by the key of each of its spellings, also as it looks from a Central European code page."""
    return {
        key(form): word
        for word, others in codes.items()
        for spelling in (*others, word)
        for form in {spelling, spelling.encode("cp1250", "replace").decode("cp1252", "replace")}
        if form == spelling or "?" not in form
    }


@cache
def flags() -> Mapping[str, str]:
    return by_key(_FLAGS)


@cache
def places() -> Mapping[str, str]:
    """The countries and centres whose spelling we know, by key. A policy may have others."""
    countries = {row["country"]: tuple(row["also"].split("|")) for row in _rows("countries.csv")}
    return by_key(countries | {row["center"]: () for row in _rows("centers.csv")})


def _rows(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((DATA / name).read_text(encoding="utf-8").splitlines()))

"""The many ways to write nothing, yes, no, and the name of a place."""

import csv
import re
from collections.abc import Mapping
from functools import cache

from elasdsl.paths import DATA
from elasdsl.registry.read.sheets import key

# R, SQL, SAS, SPSS, Python, and Excel in the languages of Eurotransplant.
_MISSING = frozenset(
    [
        *("", "na", "n/a", "<na>", "nan", "nat", "null", "(null)", "<null>", "[null]", "\\n", ".", "-", "–"),
        *("#null!", "#leeg!", "#nul!", "#n/a", "#nv", "#n/b", "#n/d", "#n/v", "#hiányzik"),
    ]
)
# These can be a disease or a reason, but no number, date or code. SAS and Stata have .a to .z.
_UNKNOWN = re.compile(
    r"None|(?i:\.[a-z_]|\?|unknown|unbekannt|onbekend|inconnu|nepoznato|neznano|ismeretlen"
    r"|k\. ?a\.?|n\. ?a\.?|n\.v\.t\.?|nvt)"
)

_FLAGS = {
    "0": (
        *("false", "falsch", "onwaar", "faux", "hamis", "f"),
        *("no", "nein", "nee", "neen", "non", "ne", "nem", "n"),
        *(
            "negative",
            "negativ",
            "negatief",
            "négatif",
            "negativan",
            "negativno",
            "negativen",
            "negatív",
            "neg",
        ),
    ),
    "1": (
        *("true", "wahr", "waar", "vrai", "igaz", "t"),
        *("yes", "ja", "oui", "da", "igen", "y", "j"),
        *(
            "positive",
            "positiv",
            "positief",
            "positif",
            "pozitivan",
            "pozitivno",
            "pozitiven",
            "pozitív",
            "pos",
            "poz",
        ),
    ),
}
SIGNS = {"+": "1", "-": "0", "–": "0", "−": "0"}  # a dash is a no only in a column that has a plus

# What a failed formula leaves behind, or a column too narrow for its value.
_SPREADSHEET_ERROR = r"#[A-Z/0]+[!?]|#{3,}"
_GARBLED = re.compile(rf"^(?:{_SPREADSHEET_ERROR})$|[\x00-\x08\x0b-\x1f\x7f]")


def is_missing(text: str) -> bool:
    return text.casefold() in _MISSING


def is_unknown(text: str) -> bool:
    """Outside free text there are more ways to write nothing."""
    return is_missing(text) or bool(_UNKNOWN.fullmatch(text))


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

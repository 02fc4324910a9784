"""The many ways to write a name, a missing value, yes, no, and a place."""

import csv
import re
from collections.abc import Mapping
from functools import cache
from unicodedata import normalize

from elasdsl.io.csv_files import FORMULA_ESCAPE
from elasdsl.paths import DATA

_FULL_WIDTH_TO_ASCII = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_WORD_BREAK = re.compile(r"(?<=\w)[\s_.-]+(?=[^\W\d])")

# R, SQL, SAS, SPSS, Python, and Excel in the languages of Eurotransplant write a missing value like this.
_MISSING = frozenset(
    [
        *("", "na", "n/a", "<na>", "nan", "nat", "null", "(null)", "<null>", "[null]", "\\n", ".", "-", "–"),
        *("#null!", "#leeg!", "#nul!", "#n/a", "#nv", "#n/b", "#n/d", "#n/v", "#hiányzik"),
    ]
)
# These could be a disease or a reason, but not a number, date or code. SAS and Stata write .a to .z.
_UNKNOWN = re.compile(
    r"None|(?i:\.[a-z_]|\?|unknown|unbekannt|onbekend|inconnu|nepoznato|neznano|ismeretlen"
    r"|k\. ?a\.?|n\. ?a\.?|n\.v\.t\.?|nvt|missing|fehlend|keine angabe|not (?:known|recorded|measured|done))"
)

_FLAGS = {
    "0": (
        *("false", "falsch", "onwaar", "faux", "hamis", "f"),
        *("no", "nein", "nee", "neen", "non", "ne", "nem", "n"),
        *("negative", "negativ", "negatief", "négatif", "neg"),
        *("negativan", "negativno", "negativen", "negatív"),
    ),
    "1": (
        *("true", "wahr", "waar", "vrai", "igaz", "t"),
        *("yes", "ja", "oui", "da", "igen", "y", "j"),
        *("positive", "positiv", "positief", "positif", "pos"),
        *("pozitivan", "pozitivno", "pozitiven", "pozitív", "poz"),
    ),
}
SIGNS = {"+": "1", "-": "0", "–": "0", "−": "0"}  # A dash means no only in a column that has a plus.

# A spreadsheet shows these for a formula that failed, or for a value too wide for its column.
_SPREADSHEET_ERROR = r"#[A-Z/0]+[!?]|#{3,}"
_GARBLED = re.compile(rf"^(?:{_SPREADSHEET_ERROR})$|[\x00-\x08\x0b-\x1f\x7f]")


def trimmed(text: str) -> str:
    """Return a cell without padding, and without the marks that make a spreadsheet treat it as text."""
    if not text.isascii():
        text = normalize("NFC", text).translate(_FULL_WIDTH_TO_ASCII)
    text = text.strip().strip("\ufeff\u200b\0").strip()
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1].strip()
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        return text[1:-1].strip()
    return FORMULA_ESCAPE.sub("", text)


def spelling_key(text: str) -> str:
    """Return the form in which names and codes are compared: trimmed, in lower case, and joined by _."""
    return _WORD_BREAK.sub("_", trimmed(text).casefold()).removesuffix(".")


def is_missing(text: str) -> bool:
    """Return whether a text is some program's way to write a missing value."""
    return text.casefold() in _MISSING


def is_unknown(text: str) -> bool:
    """Return whether a text means that a number, date or code is not known. Free text is not meant."""
    return is_missing(text) or bool(_UNKNOWN.fullmatch(text))


def is_garbled(text: str) -> bool:
    """Return whether a text is a spreadsheet's error value, or has a control character."""
    return bool(_GARBLED.search(text))


def words_by_key(codes: Mapping[str, tuple[str, ...]]) -> dict[str, str]:
    """Return a table from the `spelling_key` of every spelling to the word that it stands for."""
    words = {}
    for word, others in codes.items():
        for spelling in (*others, word):
            words[spelling_key(spelling)] = word
            # A file in the Central European code page is decoded as Western European, which changes letters.
            misread = spelling.encode("cp1250", "replace").decode("cp1252", "replace")
            if "?" not in misread:
                words[spelling_key(misread)] = word
    return words


@cache
def flags() -> Mapping[str, str]:
    """Return "1" or "0" for the `spelling_key` of each way to write yes or no."""
    return words_by_key(_FLAGS)


@cache
def places() -> Mapping[str, str]:
    """Return the bundled countries and centres by `spelling_key`. A policy may have other places too."""
    countries = {row["country"]: tuple(row["also"].split("|")) for row in bundled_rows("countries.csv")}
    return words_by_key(countries | {row["center"]: () for row in bundled_rows("centers.csv")})


def bundled_rows(name: str) -> list[dict[str, str]]:
    """Return the rows of a small CSV file in `data/`."""
    return list(csv.DictReader((DATA / name).read_text(encoding="utf-8").splitlines()))

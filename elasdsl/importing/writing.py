"""How numbers, notices and a user's text are written in the files that an import makes."""

import re
import textwrap
from collections.abc import Iterable
from math import inf
from zlib import crc32

from attrs import frozen

FIRST_WORDS = "# Imported from "  # Every imported file begins with these.
_CHECKSUM = " Checksum: "
_LONGEST_TITLE = 200
_COMMENT_WIDTH = 100


@frozen
class ImportNotice:
    """A warning or a note that the result differs from what was imported, or rests on a choice."""

    text: str
    severity: str = "warning"  # The other severity is "note".


def digits(number: float) -> str:
    """Return a number as text, without the noise that a spreadsheet leaves in its last places."""
    return f"{number + 0.0:.14g}"  # Adding 0.0 turns -0.0 into 0.0.


def bounded(value: str, low: float, high: float) -> str:
    """Return an expression that holds `value` within two limits, either of which may be infinite."""
    if low > -inf and high < inf:
        return f"clamp({value}, {digits(low)}, {digits(high)})"
    if low > -inf:
        return f"max({value}, {digits(low)})"
    return f"min({value}, {digits(high)})" if high < inf else value


def weighted_sum(intercept: float, parts: Iterable[tuple[float, str]]) -> str:
    """Return an expression that adds each value in `parts`, times its weight, to the intercept."""
    summands = [(intercept, digits(abs(intercept)))]
    for weight, value in parts:
        # A condition counts as a number only in a product, so other values keep even a weight of 1.
        is_bare = weight == 1 and value == "lab_meld"
        summands.append((weight, value if is_bare else f"{digits(abs(weight))} * {value}"))
    text = " ".join(f"{'-' if weight < 0 else '+'} {summand}" for weight, summand in summands if weight)
    return text.removeprefix("+ ") or "0"


def listed(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))


def quoted(text: str) -> str:
    """Return a title in quotes. The language has no escapes, so quotes and line ends are replaced."""
    return '"' + _one_line(text).replace('"', "'")[:_LONGEST_TITLE].strip() + '"'


def heading(source: str, notices: Iterable[ImportNotice]) -> str:
    """Return the comments that open a policy or a study file, so that the notices stay with it."""
    lines = [f"{FIRST_WORDS}{_one_line(source)}."]
    for notice in notices:
        text = _one_line(notice.text)
        lines += textwrap.wrap(text, _COMMENT_WIDTH, initial_indent="# - ", subsequent_indent="#   ")
    # In a policy, `# accept:` would silence a warning.
    return re.sub(r"(?i)(accept):", r"\1", "\n".join(lines)) + "\n"


def with_checksum(text: str) -> str:
    """Return a text with a checksum on its first line, by which --overwrite notices a user's edits."""
    first, _, rest = text.partition("\n")
    return f"{first}{_checksum(rest)}\n{rest}"


def is_unchanged(text: str) -> bool:
    """Return whether a text still matches its checksum, or has none."""
    first, _, rest = text.partition("\n")
    return _CHECKSUM not in first or first.endswith(_checksum(rest))


def _checksum(text: str) -> str:
    return f"{_CHECKSUM}{crc32(text.encode()):08x}"


def _one_line(text: str) -> str:
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())

"""Numbers, remarks and a user's text, as they stand in the files that an import writes."""

import re
import textwrap
from collections.abc import Iterable
from math import inf
from zlib import crc32

from attrs import frozen

MARK = "# Imported from "  # opens each file
_SEAL = " Checksum: "
_LONGEST_TITLE = 200
_COMMENT_WIDTH = 100


@frozen
class Remark:
    """Where the result differs from what was imported, or rests on a choice."""

    text: str
    severity: str = "warning"  # or "note"


def digits(number: float) -> str:
    """Without the noise that a spreadsheet or a multiplication leaves in the last places."""
    return f"{number + 0.0:.14g}"


def bounded(value: str, low: float, high: float) -> str:
    if low > -inf and high < inf:
        return f"clamp({value}, {digits(low)}, {digits(high)})"
    if low > -inf:
        return f"max({value}, {digits(low)})"
    return f"min({value}, {digits(high)})" if high < inf else value


def weighted_sum(intercept: float, parts: Iterable[tuple[float, str]]) -> str:
    """Each part is a weight and a value. A condition counts only in a product, so a weight of 1 stays."""
    signed = [(intercept, digits(abs(intercept)))]
    signed += [(w, x if (w, x) == (1, "lab_meld") else f"{digits(abs(w))} * {x}") for w, x in parts]
    text = " ".join(f"{'-' if number < 0 else '+'} {part}" for number, part in signed if number)
    return text.removeprefix("+ ") or "0"


def listed(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))


def quoted(text: str) -> str:
    """The language has no escapes: a quote or a line end would close the text."""
    return '"' + _one_line(text).replace('"', "'")[:_LONGEST_TITLE].strip() + '"'


def heading(source: str, remarks: Iterable[Remark]) -> str:
    """Comments, for a policy or for YAML, so that the remarks stay with the file."""
    lines = [f"{MARK}{_one_line(source)}."]
    for remark in remarks:
        text = _one_line(remark.text)
        lines += textwrap.wrap(text, _COMMENT_WIDTH, initial_indent="# - ", subsequent_indent="#   ")
    # In a policy, `# accept:` would silence a warning.
    return re.sub(r"(?i)(accept):", r"\1", "\n".join(lines)) + "\n"


def sealed(text: str) -> str:
    """With a checksum on its first line, by which --overwrite knows whether the user has edited it."""
    first, _, rest = text.partition("\n")
    return f"{first}{_SEAL}{crc32(rest.encode()):08x}\n{rest}"


def is_unchanged(text: str) -> bool:
    first, _, rest = text.partition("\n")
    return _SEAL not in first or first.endswith(f"{_SEAL}{crc32(rest.encode()):08x}")


def _one_line(text: str) -> str:
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())

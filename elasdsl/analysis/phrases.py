"""These functions make the small parts of a sentence."""

from collections.abc import Sequence


def joined(names: Sequence[str], conjunction: str = "and") -> str:
    """Return names in the form "a, b and c", or "" if there are none."""
    *first, last = names or [""]
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def short_list(names: Sequence[str], most: int) -> str:
    """Return names in the form "a, b and c", or "a, b and 5 more" if there are too many."""
    if len(names) <= most + 1:  # "And 1 more" would be no shorter than the name.
        return joined(names)
    return f"{', '.join(names[:most])} and {len(names) - most} more"


def capitalised(words: str) -> str:
    """Return words with a capital first letter. Unlike `str.capitalize`, it leaves the others alone."""
    return words[:1].upper() + words[1:]


def counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"

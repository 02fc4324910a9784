"""The error that a user sees, and hints for a name that is not known."""

import sys
from collections.abc import Collection, Iterable
from difflib import get_close_matches

_MOST_CHOICES = 30


class ElasError(Exception):
    """An error that stops the work. Its message gives the cause, and `hint` gives the remedy."""

    exit_status = 2

    def __init__(self, message: str, hint: str = "") -> None:
        super().__init__(message)
        self.hint = hint


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return a hint that names the nearest known word, or "" if none is near."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.7)
    return f"Did you mean `{by_lower_case[nearest[0]]}`?" if nearest else ""


def choices_hint(word: str, known: Collection[str]) -> str:
    """Return a hint that names the nearest known word or, if none is near, lists the known words."""
    choices = ", ".join(list(known)[:_MOST_CHOICES])
    ending = ", …" if len(known) > _MOST_CHOICES else "."
    return did_you_mean(word, known) or f"Choose from: {choices}{ending}"


def install_hint(*requirements: str) -> str:
    """Return the remedy for missing libraries. It names our Python, since a plain `pip` may be another's."""
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    quoted = " ".join(name if name.isidentifier() else f'"{name}"' for name in requirements)
    return f"Run: {python} -m pip install {quoted} (or, with uv: uv pip install --python {python} {quoted})"

"""Cautions about a selection, so that nobody takes an absent or empty table for a result."""

from collections.abc import Iterator, Mapping

_ROWS = {"registrations": "the waiting list", "transplants": "transplants", "discards": ""}


def of_selection(where: str | None, means: Mapping[str, float]) -> Iterator[str]:
    """Absent discards get no caution, since no selection of candidates has them."""
    if where is None:
        return
    if left_out := [title for count, title in _ROWS.items() if title and count not in means]:
        yield (
            f"Measures of {' and of '.join(left_out)} are left out: "
            "their table lacks a column that the selection needs."
        )
    if not any(means.get(count) for count in _ROWS):
        yield "Nobody matches the selection in any run."

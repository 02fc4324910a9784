"""These functions group, follow and compare items of any kind."""

from collections.abc import Callable, Iterable, Sequence
from difflib import SequenceMatcher
from typing import TypeVar

T = TypeVar("T")
K = TypeVar("K")


def grouped(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    """Return the items by their keys, in the order in which each key first appears."""
    groups: dict[K, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def reachable(start: Iterable[T], next_from: Callable[[T], Iterable[T]]) -> list[T]:
    """Return some items and all that they lead to, directly or not. Each comes once, the nearest first."""
    found = list(dict.fromkeys(start))
    seen = set(found)
    for item in found:  # The list grows as items are found.
        for other in next_from(item):
            if other not in seen:
                seen.add(other)
                found.append(other)
    return found


def moved(old: Sequence[T], new: Sequence[T]) -> set[T]:
    """Return the items to take out, so that all others that both sequences have stand in the same order."""
    shared = set(old) & set(new)
    old, new = [item for item in old if item in shared], [item for item in new if item in shared]
    matches = SequenceMatcher(None, old, new, autojunk=False).get_matching_blocks()
    return shared.difference(*(old[start : start + size] for start, _, size in matches))

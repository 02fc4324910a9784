"""Sets of cases, as a decision diagram.

A node asks which option a variable takes. A leaf is a set of numbered places, held in an integer's bits,
which spares the diagram its two widest variables. Equal sets are one node, so an empty one is `EMPTY`.
"""

from collections.abc import Collection, Sequence
from sys import maxsize

Set = int  # the number of a node

EMPTY, ALL = 0, 1
_LEAF = maxsize


class TooComplexError(Exception):
    """The budget is spent."""


class Diagram:
    def __init__(self, places: int, budget: int) -> None:
        self.budget = budget
        self._leaf_cost = 1 + places // 2_000
        self._everywhere = (1 << places) - 1
        self._levels: list[int] = []  # each node's variable
        self._parts: list[tuple[int, ...]] = []  # its children, or a leaf's bits
        self._nodes: dict[tuple[int, tuple[int, ...]], Set] = {}
        self._both: dict[tuple[Set, Set], Set] = {}
        self._complements: dict[Set, Set] = {EMPTY: ALL, ALL: EMPTY}
        self.places(0)
        self.places(self._everywhere)

    def spend(self, steps: int) -> None:
        self.budget -= steps
        if self.budget < 0:
            raise TooComplexError

    def places(self, bits: int) -> Set:
        self.spend(self._leaf_cost)
        return self._intern(_LEAF, (bits,))

    def options(self, variable: int, chosen: Collection[int], of: int) -> Set:
        """The cases in which a variable takes one of the chosen options."""
        return self._node(variable, [ALL if option in chosen else EMPTY for option in range(of)])

    def both(self, a: Set, b: Set) -> Set:
        if a > b:
            a, b = b, a
        if a <= ALL or a == b:
            return a and b
        found = self._both.get((a, b))
        if found is None:
            level_a, level_b, parts_a, parts_b = (
                self._levels[a],
                self._levels[b],
                self._parts[a],
                self._parts[b],
            )
            if level_a < level_b:
                found = self._node(level_a, [self.both(part, b) for part in parts_a])
            elif level_b < level_a:
                found = self._node(level_b, [self.both(a, part) for part in parts_b])
            elif level_a == _LEAF:
                found = self.places(parts_a[0] & parts_b[0])
            else:
                found = self._node(level_a, [self.both(x, y) for x, y in zip(parts_a, parts_b, strict=True)])
            self._both[a, b] = found
        return found

    def either(self, a: Set, b: Set) -> Set:
        return self.complement(self.both(self.complement(a), self.complement(b))) if a and b else a or b

    def complement(self, a: Set) -> Set:
        if a not in self._complements:
            level, parts = self._levels[a], self._parts[a]
            if level == _LEAF:
                other = self.places(self._everywhere ^ parts[0])
            else:
                other = self._node(level, [self.complement(part) for part in parts])
            self._complements[a], self._complements[other] = other, a
        return self._complements[a]

    def example(self, a: Set) -> tuple[dict[int, int], int]:
        """A case with few variables that matter: their options, and its place."""
        lengths: dict[Set, float] = {EMPTY: float("inf")}

        def length(node: Set) -> float:
            if node not in lengths:
                is_leaf = self._levels[node] == _LEAF
                lengths[node] = 0 if is_leaf else 1 + min([length(part) for part in self._parts[node]])
            return lengths[node]

        chosen = {}
        while self._levels[a] != _LEAF:
            parts = self._parts[a]
            best = min(parts, key=length)
            chosen[self._levels[a]], a = parts.index(best), best
        bits = self._parts[a][0]
        return chosen, (bits & -bits).bit_length() - 1

    def _node(self, level: int, children: Sequence[Set]) -> Set:
        self.spend(len(children))
        return (
            children[0]
            if children.count(children[0]) == len(children)
            else self._intern(level, tuple(children))
        )

    def _intern(self, level: int, parts: tuple[int, ...]) -> Set:
        node = self._nodes.setdefault((level, parts), len(self._levels))
        if node == len(self._levels):
            self._levels.append(level)
            self._parts.append(parts)
        return node

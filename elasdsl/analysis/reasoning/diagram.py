"""A decision diagram holds sets of cases, and intersects and unites them quickly.

A case gives an option to each variable, and has one of a fixed number of locations. An inner node asks which
option a variable takes. A leaf is a set of locations, held in the bits of an integer. A location stands for
the donor's and the candidate's centre, which spares the diagram its two widest variables.

Equal sets are one node, so a set is empty exactly if it is `EMPTY`, which is the only false one.
"""

from collections.abc import Collection, Iterable, Sequence
from functools import reduce
from math import inf
from sys import maxsize

CaseSet = int  # A set is the number of its node.

EMPTY, ALL = 0, 1
_LEAF = maxsize  # A leaf comes after every variable.
_LOCATIONS_PER_STEP = 2_000


class TooComplexError(Exception):
    """The reasoning has used up its budget, so nothing more can be proved."""


class DecisionDiagram:
    """A diagram stores its sets as shared nodes, and counts its work against a budget of steps."""

    def __init__(self, location_count: int, budget: int) -> None:
        self._budget = budget
        self._leaf_cost = 1 + location_count // _LOCATIONS_PER_STEP
        self._all_locations = (1 << location_count) - 1
        self._variables: list[int] = []  # For each node, the variable that it asks about.
        self._children: list[tuple[int, ...]] = []  # For each node, its children. A leaf has its bits here.
        self._nodes: dict[tuple[int, tuple[int, ...]], CaseSet] = {}
        self._intersections: dict[tuple[CaseSet, CaseSet], CaseSet] = {}
        self._complements: dict[CaseSet, CaseSet] = {EMPTY: ALL, ALL: EMPTY}
        # The first two nodes get the numbers EMPTY and ALL.
        self.at_locations(0)
        self.at_locations(self._all_locations)

    def spend(self, steps: int) -> None:
        """Take steps from the budget, and raise TooComplexError if it is used up."""
        self._budget -= steps
        if self._budget < 0:
            raise TooComplexError

    def at_locations(self, bits: int) -> CaseSet:
        """Return the cases at the locations whose bits are set."""
        self.spend(self._leaf_cost)
        return self._intern(_LEAF, (bits,))

    def with_options(self, variable: int, chosen: Collection[int], option_count: int) -> CaseSet:
        """Return the cases in which a variable takes one of the chosen options."""
        return self._node(variable, [ALL if option in chosen else EMPTY for option in range(option_count)])

    def both(self, a: CaseSet, b: CaseSet) -> CaseSet:
        """Return the intersection of two sets."""
        if a > b:
            a, b = b, a
        if a == EMPTY:
            return EMPTY
        if a in (ALL, b):
            return b
        result = self._intersections.get((a, b))
        if result is None:
            variable_a, children_a = self._variables[a], self._children[a]
            variable_b, children_b = self._variables[b], self._children[b]
            if variable_a < variable_b:
                result = self._node(variable_a, [self.both(child, b) for child in children_a])
            elif variable_b < variable_a:
                result = self._node(variable_b, [self.both(a, child) for child in children_b])
            elif variable_a == _LEAF:
                result = self.at_locations(children_a[0] & children_b[0])
            else:
                children = [self.both(x, y) for x, y in zip(children_a, children_b, strict=True)]
                result = self._node(variable_a, children)
            self._intersections[a, b] = result
        return result

    def either(self, a: CaseSet, b: CaseSet) -> CaseSet:
        """Return the union of two sets."""
        if a == EMPTY:
            return b
        if b == EMPTY:
            return a
        return self.complement(self.both(self.complement(a), self.complement(b)))

    def union(self, sets: Iterable[CaseSet]) -> CaseSet:
        return reduce(self.either, sets, EMPTY)

    def without(self, cases: CaseSet, removed: CaseSet) -> CaseSet:
        """Return the cases of the first set that are not in the second."""
        return self.both(cases, self.complement(removed))

    def complement(self, cases: CaseSet) -> CaseSet:
        """Return all the cases that are not in a set."""
        if cases not in self._complements:
            variable, children = self._variables[cases], self._children[cases]
            if variable == _LEAF:
                others = self.at_locations(self._all_locations ^ children[0])
            else:
                others = self._node(variable, [self.complement(child) for child in children])
            self._complements[cases] = others
            self._complements[others] = cases
        return self._complements[cases]

    def example(self, cases: CaseSet) -> tuple[dict[int, int], int]:
        """Return a case of a set that depends on few variables: the option of each, and the location."""
        distances: dict[CaseSet, float] = {EMPTY: inf}

        def distance_to_leaf(node: CaseSet) -> float:
            if node not in distances:
                if self._variables[node] == _LEAF:
                    distances[node] = 0
                else:
                    distances[node] = 1 + min([distance_to_leaf(child) for child in self._children[node]])
            return distances[node]

        options = {}
        node = cases
        while self._variables[node] != _LEAF:
            children = self._children[node]
            nearest = min(children, key=distance_to_leaf)
            options[self._variables[node]] = children.index(nearest)
            node = nearest
        (bits,) = self._children[node]
        lowest_bit = bits & -bits
        return options, lowest_bit.bit_length() - 1

    def _node(self, variable: int, children: Sequence[CaseSet]) -> CaseSet:
        """Return the node that asks about a variable, or its only child if the answer makes no difference."""
        self.spend(len(children))
        if children.count(children[0]) == len(children):
            return children[0]
        return self._intern(variable, tuple(children))

    def _intern(self, variable: int, children: tuple[int, ...]) -> CaseSet:
        node = self._nodes.setdefault((variable, children), len(self._variables))
        if node == len(self._variables):
            self._variables.append(variable)
            self._children.append(children)
        return node

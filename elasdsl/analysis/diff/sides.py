"""Each side of a comparison has its parts, and knows how a difference spreads among them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from attrs import evolve

from elasdsl.analysis.diff.parts import Identity, PolicyPart, parts_of
from elasdsl.analysis.diff.words import PolicyWording
from elasdsl.analysis.names import names_read
from elasdsl.analysis.sequences import grouped, reachable
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.functions import CURVE
from elasdsl.language.roles import ROLES
from elasdsl.language.syntax import nodes as s

PartsByIdentity = Mapping[Identity, PolicyPart]


class ComparedPolicy:
    """One of the two policies, in which a part has the same identity as its version in the other."""

    def __init__(
        self, policy: Policy, parts: PartsByIdentity, other_parts: PartsByIdentity, differing_names: set[str]
    ) -> None:
        self.policy = policy
        self.wording = PolicyWording(policy)
        self.parts = parts
        self.sequences = grouped(
            (part for part in parts.values() if part.sequence), lambda part: part.sequence
        )
        self._functions = {function.name.text: function for function in policy.definitions.of(s.Function)}
        # The other policy lacks these parts, or gives them another meaning.
        self._altered = [
            part
            for identity, part in parts.items()
            if identity not in other_parts or other_parts[identity].meaning != part.meaning
        ]
        self._causes = {part.identity: self._names_in([part]) & differing_names for part in self._altered}
        self._differing_names = differing_names

    def has_block_of(self, part: PolicyPart) -> bool:
        """Return whether this policy has the block in which a part stands, and not a `let` in its place."""
        return part.block in self.parts and self.parts[part.block].subject.kind != "let"

    def position(self, part: PolicyPart) -> str:
        """Return "first" or "after …", or "" if the order does not matter for a part."""
        if not part.sequence:
            return ""
        index = self.sequences[part.sequence].index(part)
        return f"after {self.sequences[part.sequence][index - 1].subject.name}" if index else "first"

    def names_read(self, identity: Identity) -> set[str]:
        """Return the names that a part reads, together with the rules that stand in it."""
        return self._names_in(part for part in self.parts.values() if identity in (part.identity, part.block))

    def effective_names(self) -> set[str]:
        """Return the names whose difference reaches a rule, or a role that the simulator asks for."""
        effective = self._differing_names.intersection(ROLES)
        causes: dict[str, set[str]] = defaultdict(set)
        for part in self._altered:
            if part.needs_reader:
                causes[part.provides] |= self._causes[part.identity]
            else:
                effective |= self._causes[part.identity]
        return set(reachable(effective, lambda name: causes[name]))

    def used_by(self, name: str) -> list[PolicyPart]:
        """Return the parts that read a name, and change with it."""
        return [part for part in self._altered if name in self._causes[part.identity]]

    def dependants(self, name: str) -> list[PolicyPart]:
        """Return the parts that change with a name, directly or through other parts."""
        names = reachable([name], lambda changed: [part.provides for part in self.used_by(changed)])
        return [part for part in self._altered if self._causes[part.identity].intersection(names)]

    def _names_in(self, parts: Iterable[PolicyPart]) -> set[str]:
        """Return the names that some parts read, also through the policy's own functions."""
        direct = names_read(self.policy, *(node for part in parts for node in part.reading))
        return set(reachable(direct, lambda name: names_read(self.policy, self._functions.get(name))))


def compared_policies(before: Policy, after: Policy) -> tuple[ComparedPolicy, ComparedPolicy]:
    """Return the two sides of a comparison."""
    old = _by_identity(parts_of(before, after))
    new = _pair_keys(_by_identity(parts_of(after, before)), old)
    old_meanings, new_meanings = _meanings(before), _meanings(after)
    differing = {
        name for name in old_meanings | new_meanings if old_meanings.get(name) != new_meanings.get(name)
    }
    return ComparedPolicy(before, old, new, differing), ComparedPolicy(after, new, old, differing)


def _meanings(policy: Policy) -> dict[str, object]:
    """Return the terms, roles, columns and curve of a policy, by name."""
    roles = {name: policy.role(name) for name in ROLES}
    columns = {column.name: column for column in policy.columns}
    return {**policy.terms, **roles, **columns, CURVE: policy.curve}


def _by_identity(parts: Iterable[PolicyPart]) -> PartsByIdentity:
    # A key that stands twice decides nothing the second time.
    return {identity: first for identity, (first, *_) in grouped(parts, lambda part: part.identity).items()}


def _pair_keys(parts: PartsByIdentity, other_parts: PartsByIdentity) -> PartsByIdentity:
    """Return the parts, in which a key has taken the identity of the other policy's key that sorts alike.

    Keys have no names of their own, so two that sort alike are one key, however they are written.
    """
    unpaired = {
        (part.sequence, part.meaning): identity
        for identity, part in other_parts.items()
        if part.subject.kind == "key" and identity not in parts
    }

    def paired(part: PolicyPart) -> PolicyPart:
        if part.subject.kind != "key" or part.identity in other_parts:
            return part
        return evolve(part, identity=unpaired.pop((part.sequence, part.meaning), part.identity))

    return _by_identity(map(paired, parts.values()))

"""The definitions of a policy read each other by name. These functions follow those names."""

from collections.abc import Collection, Iterable

from elasdsl.analysis.sequences import grouped, reachable
from elasdsl.language.loading.definitions import namespace
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.functions import AREAS, CURVE, FUNCTIONS
from elasdsl.language.syntax import nodes as s

_READ_AS = {"tiers": "tier", "layers": "layer", "curve": CURVE, "area": AREAS}


def read_as(definition: s.Definition) -> str:
    """Return the name by which others read a definition, or "" if they cannot."""
    if namespace(definition.kind) in ("let", "column"):
        return definition.name.text
    return _READ_AS.get(definition.kind, "")


def names_read(policy: Policy, *nodes: s.Node | None) -> set[str]:
    """Return the facts and definitions that some nodes read, also by a call such as `meld_for`."""
    names = set()
    for node in filter(None, nodes):
        names |= policy.scope.names_read(node)
        for part in s.walk(node):
            match part:
                case s.Call(s.Name(name)) if name in FUNCTIONS and FUNCTIONS[name].needs:
                    names.add(FUNCTIONS[name].needs)
                case s.Key(s.Name("tier" | "layer" as name)):
                    names.add(name)
    return {CURVE if name.startswith(f"{CURVE}.") else name for name in names}


def names_behind(policy: Policy, nodes: Iterable[s.Node], without: Collection[str] = ()) -> set[str]:
    """Return the names that some nodes read, directly or through definitions that are not in `without`."""
    by_name = grouped(policy.definitions.in_force, read_as)

    def read_by(readers: Iterable[s.Node]) -> set[str]:
        return names_read(policy, *readers).difference(without)

    return set(reachable(read_by(nodes), lambda name: read_by(by_name.get(name, ()))))

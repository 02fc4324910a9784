"""Keeps old reforms working.

Parts of the baseline use terms that they did not use in format 1. An old reform may remove such a term, or
make it depend on those parts. The parts then use what they used in format 1, as a stand-in.
"""

from collections.abc import Iterator
from pathlib import Path

from attrs import evolve

from elasdsl.language.loading.definitions import Definitions
from elasdsl.language.syntax import nodes as s

# Each row gives a file, a term that it reads, the stand-in, and what the file defines from that term.
_LATER_READS: tuple[tuple[str, str, str, set[str]], ...] = (
    ("layers.elas", "obligation_applies", "owed", {"layer"}),
    ("obligations.elas", "national", "no", {"obligation_applies", "obligation_arises"}),
    ("exceptions.elas", "child", "no", set()),
)


def put_in_stand_ins(definitions: Definitions, baseline: Path) -> None:
    """Make the baseline's files read a stand-in where a term is gone, or would depend on itself."""
    if not any(file.source.path.parent == baseline for file in definitions.files):
        return
    named = {node.name.text: node for node in definitions.in_force if node.kind in ("let", "table")}
    for file, term, stand_in, readers in _LATER_READS:
        if term not in named or not readers.isdisjoint(_dependencies(term, named)):
            _rewrite(definitions, baseline / file, term, stand_in)


def _dependencies(term: str, named: dict[str, s.Definition]) -> Iterator[str]:
    """Yield each name that a term reads, directly or through other terms."""
    names, seen = [term], {term}
    for name in names:
        if name not in named:
            continue
        for part in s.walk(named[name]):
            if isinstance(part, s.Name) and part.text not in seen:
                seen.add(part.text)
                names.append(part.text)
                yield part.text


def _rewrite(definitions: Definitions, file: Path, term: str, stand_in: str) -> None:
    def instead(name: s.Name) -> s.Name:
        if (name.text, name.span.source.path) != (term, file):
            return name
        definitions.stand_ins[name.span] = stand_in
        return evolve(name, text=stand_in)

    definitions.in_force = [s.replaced(node, instead) for node in definitions.in_force]
    definitions.exception_steps = [s.replaced(node, instead) for node in definitions.exception_steps]

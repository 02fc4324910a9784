"""Keeps old reforms working.

Parts of the baseline use terms that they did not use in format 1. An old reform may remove such a term, or
make it depend on those parts. The parts then use what they used in format 1, as a stand-in.
"""

from pathlib import Path

from attrs import evolve

from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.loading.definitions import Definitions
from elasdsl.language.syntax import nodes as s

# Each row gives a file, a term that it reads, the stand-in, and what the file defines from that term.
_LATER_READS: tuple[tuple[str, str, str, set[str]], ...] = (
    ("layers.elas", "obligation_applies", "owed", {"layer"}),
    ("obligations.elas", "national", "no", {"obligation_applies", "obligation_arises"}),
    ("exceptions.elas", "child", "no", set()),
)


def put_in_stand_ins(definitions: Definitions, baseline: Path) -> None:
    """Make the baseline's files read a stand-in where a term is gone, or would depend on itself.

    A warning is recorded for each stand-in that is used.
    """
    if not any(file.source.path.parent == baseline for file in definitions.files):
        return
    named = {node.name.text: [node] for node in definitions.in_force if node.kind in ("let", "table")}
    for file, term, stand_in, readers in _LATER_READS:
        routes = s.routes_from(named.get(term, ()), named) if readers else {}
        circle = next((route for name, route in routes.items() if name in readers), ())
        if term in named and not circle:
            continue
        if places := _rewrite(definitions, baseline / file, term, stand_in):
            definitions.warnings.append(_warning(definitions, places[0], stand_in, circle))


def _rewrite(definitions: Definitions, file: Path, term: str, stand_in: str) -> list[s.Name]:
    """Put the stand-in wherever the file reads the term, and return those places."""
    places = []

    def instead(name: s.Name) -> s.Name:
        if (name.text, name.span.source.path) != (term, file):
            return name
        definitions.stand_ins[name.span] = stand_in
        places.append(name)
        return evolve(name, text=stand_in)

    definitions.in_force = [s.replaced(node, instead) for node in definitions.in_force]
    definitions.exception_steps = [s.replaced(node, instead) for node in definitions.exception_steps]
    return places


def _warning(definitions: Definitions, place: s.Name, stand_in: str, circle: s.Route) -> Diagnostic:
    """Return the warning for a stand-in, at the reform's line that removes the term or closes the circle."""
    term, file = place.text, place.span.source.path.name
    if circle:
        cause = min((name.span for name in circle), key=definitions.generation)
        reason = f"`{term}` now depends on `{circle[-1].text}`, which depends on it"
        hint = f"Write `{term}` without `{circle[-1].text}`, or replace the rules that read it."
    else:
        removals = [edit.target.span for edit in definitions.edits if edit.target.text == term]
        cause = min(reversed(removals), key=definitions.generation, default=definitions.header.span)
        reason = f"`{term}` is gone"
        hint = f"Keep `{term}` and replace its value, or replace the rules that read it."
    message = f"{reason}, so the baseline's {file} reads `{stand_in}` in its place"
    return Diagnostic("stand-in", message, cause, hint, ((f"`{stand_in}` is read here", place.span),))

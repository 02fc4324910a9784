"""Shows an error that a reform causes in what it inherits once, at the reform's own line."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress

from attrs import define, evolve, field, frozen

from elasdsl.language.diagnostics import MOST_POINTED_AT, Diagnostic, PolicyError
from elasdsl.language.loading.definitions import Applied, Definitions
from elasdsl.language.resolve.resolver import resolve
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s

_MOST_TRIALS = 20  # Each trial resolves the whole policy.
_LONGEST_QUOTE, _PLACES_NAMED = 40, 3
_DEFINED_BY = {"tiers": "tier", "layers": "layer"}  # These blocks define these terms.


def trace_to_causes(errors: Sequence[Diagnostic], definitions: Definitions) -> Iterator[Diagnostic]:
    """Yield the errors, with all that one statement of a reform causes merged into one at that statement."""
    finder = _CauseFinder(definitions)
    by_statement = defaultdict(list)
    for error in errors:
        if cause := finder.cause(error):
            by_statement[cause.statement.span].append(cause)
        else:
            yield error
    for causes in by_statement.values():
        yield _at_its_cause(sorted(causes, key=lambda cause: len(cause.route)), definitions)


@frozen
class _Cause:
    error: Diagnostic
    statement: Applied
    route: s.Route  # The names through which the place of the error depends on the statement.


def _likeliest_first(cause: _Cause) -> tuple[bool, int, bool]:
    return not cause.route, len(cause.route), not isinstance(cause.statement, s.Edit)


@define
class _CauseFinder:
    """Finds the cause of an error by trial: it is the nearest statement without which the error goes."""

    definitions: Definitions
    _trials: dict[frozenset[Span], set[tuple[str, Span]]] = field(factory=dict)

    def cause(self, error: Diagnostic) -> _Cause | None:
        """Return the statement of a reform that causes an inherited error, or None if no reform does."""
        applied = self.definitions.applied
        generations = {self._generation(statement.span) for statement in applied}
        reforms = [generation for generation in generations if generation < self._generation(error.span)]
        for reform in sorted(reforms, reverse=True):
            younger = [statement for statement in applied if self._generation(statement.span) < reform]
            own = [statement for statement in applied if self._generation(statement.span) == reform]
            if self._stays(error, without=[*younger, *own]):
                return None
            if not younger or self._stays(error, without=younger):
                return self._among(own, younger, error)
        return None

    def _generation(self, span: Span) -> int:
        """Return a span's generation. A value from outside the files is younger than all of them."""
        return self.definitions.generations.get(span.source, -1)

    def _among(self, own: list[Applied], younger: list[Applied], error: Diagnostic) -> _Cause | None:
        """Return which of a reform's `own` statements causes the error, and try the likeliest first."""
        routes = self._routes(error.span)
        causes = []
        for statement in own:
            if not isinstance(statement, s.Expect):
                found = [routes[name] for name in self._touched(statement) if name in routes]
                causes.append(_Cause(error, statement, min(found, key=len, default=())))
        causes.sort(key=_likeliest_first)
        for cause in causes:
            if len(self._trials) < _MOST_TRIALS and not self._stays(error, [*younger, cause.statement]):
                return cause
        # Either the trials have run out, or each of several statements is enough to cause the error.
        return causes[0] if causes else None

    def _stays(self, error: Diagnostic, without: Sequence[Applied]) -> bool:
        """Return whether the error is still there when the policy is resolved without these statements."""
        left_out = frozenset(statement.span for statement in without)
        if left_out not in self._trials:
            trial = evolve(self.definitions, in_force=[], exception_steps=[], expects=[], applied=[])
            for statement in self.definitions.applied:
                if statement.span not in left_out:
                    with suppress(PolicyError):
                        trial.apply(statement)
            self._trials[left_out] = set()
            try:
                resolve(trial)
            except PolicyError as failure:
                self._trials[left_out] = {(found.code, found.span) for found in failure.diagnostics}
        return (error.code, error.span) in self._trials[left_out]

    def _routes(self, place: Span) -> dict[str, s.Route]:
        """Return the shortest route to each name on which a place depends."""
        in_force, named = self.definitions.in_force, defaultdict(list)
        for definition in in_force:
            named[_DEFINED_BY.get(definition.kind, definition.name.text)].append(definition)
        parts = [part for part in s.walk(*in_force) if place in part.span]
        smallest = sorted(parts, key=lambda part: part.span.end - part.span.start)
        return s.routes_from(smallest[:2], named)

    def _touched(self, statement: Applied) -> Iterator[str]:
        """Yield the names whose meaning a statement can change."""
        if not isinstance(statement, s.Edit):
            if isinstance(statement, s.Definition):
                yield statement.name.text
            return
        yield from statement.target.text.split(".")
        yield statement.target.text
        if statement.kind == "row":
            for table in self.definitions.blocks("table"):
                if any(row.span in statement.span for row in table.rules):
                    yield table.name.text
        yield _DEFINED_BY.get(statement.kind, statement.kind)


def _at_its_cause(causes: Sequence[_Cause], definitions: Definitions) -> Diagnostic:
    """Return the first error moved to the statement that causes them all, with the route between them."""
    error, statement, route = causes[0].error, causes[0].statement, causes[0].route
    message, quote = error.message, " ".join(error.span.text.split())
    if re.match("this (is|has|depends) ", message) and len(quote) <= _LONGEST_QUOTE:
        message = f"`{quote}`{message.removeprefix('this')}"
    steps = [
        (f"`{name.text}` is used here", name.span)
        for name in reversed(route)
        if (name.span.source, name.span.line) != (error.span.source, error.span.line)
    ]
    name = statement.target if isinstance(statement, s.Edit) else getattr(statement, "name", statement)
    return evolve(
        error,
        message=f"after this change, {message}",
        span=name.span,
        hint=_hint(error, statement, definitions),
        related=(*steps[:MOST_POINTED_AT], ("the error appears here", error.span), *error.related),
        details=(*error.details, *_details(causes, definitions)),
    )


def _details(causes: Sequence[_Cause], definitions: Definitions) -> Iterator[str]:
    """Yield a line on the path to the first error, and a line on where the others are."""
    first = causes[0]
    holders = [node.name.text for node in definitions.in_force if first.error.span in node.span]
    path = list(dict.fromkeys([*(name.text for name in reversed(first.route)), *filter(None, holders)]))
    if first.route and len(path) > 1:
        yield f"the path to the error: {' → '.join(path)}"
    if others := list(dict.fromkeys(str(cause.error.span) for cause in causes[1:])):
        more = f" and {len(others) - _PLACES_NAMED} more" if len(others) > _PLACES_NAMED else ""
        yield f"the error also appears at {', '.join(others[:_PLACES_NAMED])}{more}"


def _hint(error: Diagnostic, cause: Applied, definitions: Definitions) -> str:
    """Return a hint for the reform's author. The error's own is meant for the inherited rule's author."""
    removed = cause.target.text if isinstance(cause, s.Edit) and cause.action == "remove" else None
    if removed == error.span.text or error.code == "unknown-name":
        return "Inherited rules still need it. Keep it, or replace or remove those too."
    if error.code == "not-on-timeline":
        names = s.names_in(cause)
        per_offer = ["lottery", "graft_survival", *(tally.name.text for tally in definitions.of(s.Tally))]
        if "time_held" in names:
            return "Use `time_held` in `match_meld` instead. To make an exception wait, amend its `delay`."
        if used := [name for name in per_offer if name in names]:
            return f"`{used[0]}` is calculated for each offer. Use it in `match_meld` instead."
    return error.hint

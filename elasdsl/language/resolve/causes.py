"""An error that a reform causes in what it inherits is shown once, at the reform's own line."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress

from attrs import define, evolve, field, frozen

from elasdsl.language.diagnostics import MOST_POINTED_AT, Diagnostic, PolicyError
from elasdsl.language.loading.definitions import Definitions
from elasdsl.language.policy import resolve
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s

_MOST_TRIALS = 20  # each resolves the whole policy
_LONGEST_QUOTE, _PLACES_NAMED = 40, 3
_DEFINED_BY = {"tiers": "tier", "layers": "layer"}  # the terms that these blocks define

Route = tuple[s.Name, ...]  # the names by which a faulty definition depends on a statement


def traced(errors: Sequence[Diagnostic], definitions: Definitions) -> Iterator[Diagnostic]:
    tracer, by_cause = _Tracer(definitions, definitions.applied), defaultdict(list)
    for error in errors:
        if cause := tracer.cause(error):
            by_cause[cause.statement.span].append(cause)
        else:
            yield error
    for causes in by_cause.values():
        yield _at_its_cause(sorted(causes, key=lambda cause: len(cause.route)), definitions)


@frozen
class _Cause:
    error: Diagnostic
    statement: s.Statement
    route: Route


@define
class _Tracer:
    """Finds a cause by trial: it is the nearest statement without which the error goes away."""

    definitions: Definitions
    applied: Sequence[s.Statement]
    _trials: dict[frozenset[Span], set[tuple[str, Span]]] = field(factory=dict)

    def cause(self, error: Diagnostic) -> _Cause | None:
        def generation(span: Span) -> int:
            return self.definitions.generations.get(span.source, -1)  # -1 for a value from outside the files

        reforms = {generation(statement.span) for statement in self.applied}
        for reform in sorted((it for it in reforms if it < generation(error.span)), reverse=True):
            younger = [it for it in self.applied if generation(it.span) < reform]
            own = [it for it in self.applied if generation(it.span) == reform]
            if self._stays(error, without=[*younger, *own]):
                return None
            if not younger or self._stays(error, without=younger):
                return self._among(own, younger, error)
        return None

    def _among(self, own: list[s.Statement], younger: list[s.Statement], error: Diagnostic) -> _Cause | None:
        routes = self._routes(error.span)
        causes = []
        for statement in (it for it in own if not isinstance(it, s.Expect)):
            found = [routes[name] for name in self._touched(statement) if name in routes]
            causes.append(_Cause(error, statement, min(found, key=len, default=())))
        causes.sort(key=lambda it: (not it.route, len(it.route), not isinstance(it.statement, s.Edit)))
        for cause in causes:
            if len(self._trials) < _MOST_TRIALS and not self._stays(error, [*younger, cause.statement]):
                return cause
        return next(iter(causes), None)  # each of several is enough to cause it

    def _stays(self, error: Diagnostic, without: Sequence[s.Statement]) -> bool:
        left_out = frozenset(statement.span for statement in without)
        if left_out not in self._trials:
            trial = evolve(self.definitions, in_force=[], exception_steps=[], expects=[], applied=[])
            for statement in self.applied:
                if statement.span not in left_out and not isinstance(statement, s.Include):
                    with suppress(PolicyError):
                        trial.apply(statement)
            self._trials[left_out] = set()
            try:
                resolve(trial)
            except PolicyError as faults:
                self._trials[left_out] = {(it.code, it.span) for it in faults.diagnostics}
        return (error.code, error.span) in self._trials[left_out]

    def _routes(self, fault: Span) -> dict[str, Route]:
        """The shortest route to each name on which the faulty place depends."""
        in_force, named = self.definitions.in_force, defaultdict(list)
        for definition in in_force:
            named[_DEFINED_BY.get(definition.kind, definition.name.text)].append(definition)
        parts = [part for node in in_force for part in s.walk(node) if fault in part.span]
        smallest = sorted(parts, key=lambda part: part.span.end - part.span.start)
        routes: dict[str, Route] = {}
        pending: list[tuple[s.Node, Route]] = [(part, ()) for part in smallest[:2]]
        for node, route in pending:
            for name in (part for part in s.walk(node) if isinstance(part, s.Name)):
                if name.text not in routes:
                    routes[name.text] = (*route, name)
                    pending += [(it, routes[name.text]) for it in named.get(name.text, ())]
        return routes

    def _touched(self, statement: s.Statement) -> Iterator[str]:
        """The names whose meaning a statement can change."""
        if not isinstance(statement, s.Edit):
            yield from (it.text for it in [getattr(statement, "name", None)] if it)
            return
        yield from statement.target.text.split(".")
        yield statement.target.text
        if statement.kind == "row":
            tables = self.definitions.blocks("table")
            yield from (it.name.text for it in tables if any(row.span in statement.span for row in it.rules))
        yield _DEFINED_BY.get(statement.kind, statement.kind)


def _at_its_cause(causes: Sequence[_Cause], definitions: Definitions) -> Diagnostic:
    error, statement, route = causes[0].error, causes[0].statement, causes[0].route
    message, quote = error.message, " ".join(error.span.text.split())
    if re.match("this (is|has|depends) ", message) and len(quote) <= _LONGEST_QUOTE:
        message = f"`{quote}`{message.removeprefix('this')}"
    holders = [it.name.text for it in definitions.in_force if error.span in it.span and it.name.text]
    path = list(dict.fromkeys([*(name.text for name in reversed(route)), *holders]))
    steps = [
        (f"`{name.text}` is used here", name.span)
        for name in reversed(route)
        if (name.span.source, name.span.line) != (error.span.source, error.span.line)
    ]
    details = [f"the path to the error: {' → '.join(path)}"] * (len(route) > 0 and len(path) > 1)
    if len(causes) > 1:
        others = list(dict.fromkeys(str(it.error.span) for it in causes[1:]))
        more = f" and {len(others) - _PLACES_NAMED} more" * (len(others) > _PLACES_NAMED)
        details.append(f"the error also appears at {', '.join(others[:_PLACES_NAMED])}{more}")
    name = statement.target if isinstance(statement, s.Edit) else getattr(statement, "name", statement)
    return evolve(
        error,
        message=f"after this change, {message}",
        span=name.span,
        hint=_hint(error, statement, definitions),
        related=(*steps[:MOST_POINTED_AT], ("the error appears here", error.span), *error.related),
        details=(*error.details, *details),
    )


def _hint(error: Diagnostic, cause: s.Statement, definitions: Definitions) -> str:
    """The error's own hint is for whoever wrote the inherited rule."""
    is_removal = (
        isinstance(cause, s.Edit) and cause.action == "remove" and cause.target.text == error.span.text
    )
    if is_removal or error.code == "unknown-name":
        return "Inherited rules still need it. Keep it, or replace or remove those too."
    if error.code == "not-on-timeline":
        names = {part.text for part in s.walk(cause) if isinstance(part, s.Name)}
        per_offer = ["lottery", "graft_survival", *(tally.name.text for tally in definitions.of(s.Tally))]
        if "time_held" in names:
            return "Use `time_held` in `match_meld` instead. To make an exception wait, amend its `delay`."
        if used := [name for name in per_offer if name in names]:
            return f"`{used[0]}` is calculated for each offer. Use it in `match_meld` instead."
    return error.hint

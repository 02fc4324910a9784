"""Exception tables: one rule per exception and country, with the amendments applied."""

from collections.abc import Iterable, Iterator, Mapping
from math import inf
from typing import Any

from attrs import evolve, field, frozen

from elas_engine.columns import DAY
from elasdsl.language import settings, terms
from elasdsl.language import syntax as s
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Diagnostic, Faults, fault
from elasdsl.language.scope import Scope
from elasdsl.language.source import Span

SETTINGS: dict[str, t.Type] = {
    "start": t.PERCENT,
    "step": t.PERCENT,
    "every": t.DURATION,
    "limit": t.PERCENT,
    "until": t.DURATION,
    "bonus": t.PERCENT,
    "bonus_without_value": t.PERCENT,
    "successor": t.EXCEPTION,
}
_SELECTORS: dict[str, t.Type] = {
    "id": t.NUMBER,
    "name": t.EXCEPTION,
    "kind": t.EXCEPTION_KIND,
    "country": t.COUNTRY,
}


@frozen
class ExceptionRule:
    """Equivalents are in percent, and times in milliseconds."""

    id: int
    name: str
    title: str
    kind: str
    country: str
    start: float = 0
    step: float = 0
    every: float = inf
    limit: float = 100
    until: float = inf  # the age at which it stops rising
    bonus: float = 0
    bonus_without_value: float = 0  # it is this bonus instead if its grant records no equivalent
    successor: str | float = "none"  # which takes over at that age, by name or id
    spans: Mapping[str, Span] = field(factory=dict, eq=False, repr=False)  # where each field was last set

    def span(self, *fields: str) -> Span:
        """Where the last of these fields was set."""
        return [span for name, span in self.spans.items() if name in ("id", *fields)][-1]


@frozen
class Exceptions:
    rules: tuple[ExceptionRule, ...]
    abolished: frozenset[int]  # ids that a reform removed, whose grants give nothing
    warnings: tuple[Diagnostic, ...]

    def successor(self, rule: ExceptionRule) -> ExceptionRule | None:
        for other in self.rules:
            if other.id == rule.successor or (other.name, other.country) == (rule.successor, rule.country):
                return other
        return None


def resolve_exceptions(steps: Iterable[s.ExceptionTable | s.Amend | s.Edit], scope: Scope) -> Exceptions:
    faults, warnings = Faults(), []
    rules: list[ExceptionRule] = []
    ever: set[int] = set()
    for step in steps:
        with faults.caught():
            if isinstance(step, s.Amend):
                rules, idle = _amended(rules, step, scope)
                warnings += idle
                continue
            if isinstance(step, s.Edit):
                rules = [rule for rule in rules if rule.name != step.target.text]
            if isinstance(table := step.new if isinstance(step, s.Edit) else step, s.ExceptionTable):
                rules += _rules(table, scope)
            ever |= {rule.id for rule in rules}
    faults.stop_if_any()
    exceptions = Exceptions(tuple(rules), frozenset(ever - {rule.id for rule in rules}), tuple(warnings))
    for position, rule in enumerate(rules):
        with faults.caught():
            _check_unique(rule, rules[:position])
            _check_ladder(rule)
            _check_successor(rule, exceptions)
    faults.stop_if_any()
    return exceptions


def _rules(table: s.ExceptionTable, scope: Scope) -> Iterator[ExceptionRule]:
    kind = table.exception_kind
    if kind.text not in t.EXCEPTION_KIND.members[1:]:
        raise fault(
            "unknown-name", f"`{kind.text}` is not a kind of exception", kind.span, "Write SE, NSE or PED."
        )
    countries = scope.words[t.COUNTRY]
    shared = [setting for setting in table.settings if setting.name.text not in countries]
    settings.by_name(shared, [*SETTINGS, *countries], "an exception, nor a country")
    for entry in (setting for setting in table.settings if setting.name.text in countries):
        id_ = float(scope.fixed(entry.value, t.NUMBER))
        if not (id_.is_integer() and 0 <= id_ < 2**31):
            hint = "Give the number that the registry records for this exception."
            raise fault("value", "an exception's id is a whole number", entry.value.span, hint)
        rule = ExceptionRule(
            int(id_), table.name.text, table.title, kind.text, entry.name.text, spans={"id": entry.span}
        )
        yield _set(_set(rule, shared, scope), entry.settings, scope)


def _scope_of(rule: ExceptionRule, scope: Scope) -> Scope:
    """The rule's own fields as names. "No age limit" is a very large age, since a term must be finite."""
    values = {name: getattr(rule, name) for name in (*_SELECTORS, *SETTINGS) if name != "successor"}
    types = _SELECTORS | SETTINGS
    return scope.giving({n: terms.constant(1e18 if v == inf else v, types[n]) for n, v in values.items()})


def _set(rule: ExceptionRule, changes: Iterable[s.Setting], scope: Scope) -> ExceptionRule:
    """Apply settings in order; each sees the values set before it."""
    for name, setting in settings.by_name(changes, SETTINGS, "an exception").items():
        by_id = name == "successor" and isinstance(setting.value, s.Quantity)
        value: Any = _scope_of(rule, scope).fixed(setting.value, t.NUMBER if by_id else SETTINGS[name])
        if not isinstance(value, str) and value < (DAY if name == "every" else 0):
            least = "1 day" if name == "every" else "0"
            raise fault("value", f"`{name}` cannot be less than {least}", setting.value.span, "Raise it.")
        spans = {key: span for key, span in rule.spans.items() if key != name} | {name: setting.span}
        rule = evolve(rule, **{name: value}, spans=spans)
    return rule


def _amended(
    rules: list[ExceptionRule], amend: s.Amend, scope: Scope
) -> tuple[list[ExceptionRule], list[Diagnostic]]:
    chosen = [not amend.where or _scope_of(rule, scope).fixed(amend.where, t.FLAG) == 1 for rule in rules]
    if not any(chosen):
        span = (amend.where or amend).span
        raise fault(
            "amend-selects-nothing", "no exception fits this condition", span, "Widen it, or remove it."
        )
    if amend.settings is None:
        return [rule for rule, goes in zip(rules, chosen, strict=True) if not goes], []
    amended = [
        _set(rule, amend.settings, scope) if is_ else rule for rule, is_ in zip(rules, chosen, strict=True)
    ]
    if amended != rules:
        return amended, []
    message, hint = (
        "this amendment changes nothing",
        "The exceptions that it selects have these values already.",
    )
    return rules, [Diagnostic("amend-changes-nothing", message, amend.span, hint)]


def _check_unique(rule: ExceptionRule, earlier: list[ExceptionRule]) -> None:
    for other in earlier:
        if other.id == rule.id:
            message = f"id {rule.id} is already that of `{other.name}` in {other.country}"
            hint = "Each exception needs its own id in each country."
            raise fault("duplicate-id", message, rule.span(), hint, ("first used here", other.span()))


def _check_ladder(rule: ExceptionRule) -> None:
    which = f"`{rule.name}` in {rule.country}"
    if rule.start > rule.limit:
        message = f"{which} starts at {rule.start:g}%, above its limit of {rule.limit:g}%"
        hint = f"To spare those that start higher, write `limit = max({rule.limit:g}%, start)`."
        raise fault("start-above-limit", message, rule.span("start", "limit"), hint)
    if rule.step and not rule.bonus and rule.every == inf:
        raise fault(
            "incomplete",
            f"{which} has a step but no interval",
            rule.span("step"),
            "Add `every 90 days`, say.",
        )
    if rule.kind == "PED" and (rule.bonus or rule.bonus_without_value):
        span = rule.span("bonus", "bonus_without_value")
        raise fault("value", "a PED exception cannot be a bonus", span, "Give it a `start` instead.")


def _check_successor(rule: ExceptionRule, exceptions: Exceptions) -> None:
    if rule.successor == "none":
        return
    successor, span = exceptions.successor(rule), rule.span("successor")
    which = f"the successor of `{rule.name}` in {rule.country}"
    if successor is None:
        raise fault("successor", f"{which} does not exist there", span, "Add it, or write `successor none`.")
    if successor.country != rule.country:
        message = f"{which} belongs to {successor.country}"
        hint = f"Name it instead of giving its id: `successor {successor.name}`."
        raise fault("successor", message, span, hint, ("that id is given here", successor.span()))
    if successor.kind != rule.kind or successor.bonus or not rule.until < successor.until:
        hint = "It takes over at the age `until`, so it needs the same kind, a ladder and a later `until`."
        raise fault("successor", f"{which} cannot take over from it", span, hint)

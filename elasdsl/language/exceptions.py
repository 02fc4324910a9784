"""Exception tables: one rule per exception and country, with the amendments applied."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import inf
from typing import Any

from attrs import evolve, field, frozen

from elas_engine.columns import DAY
from elasdsl.language import limits, settings, terms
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
SELECTORS: dict[str, t.Type] = {
    "id": t.NUMBER,
    "name": t.EXCEPTION,
    "kind": t.EXCEPTION_KIND,
    "country": t.COUNTRY,
}
_READABLE = SELECTORS | {name: type_ for name, type_ in SETTINGS.items() if name != "successor"}
_ENDLESS = 1e18  # stands for "no age limit" and "never rises", since a term must be finite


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

    @property
    def role(self) -> str:
        """The term that gives its points."""
        return "ped_meld" if self.kind == "PED" else "exception_meld"

    @property
    def effective(self) -> "ExceptionRule":
        """Without the settings that do nothing: a bonus has no schedule."""
        if not self.bonus:
            return self
        return ExceptionRule(self.id, self.name, self.title, self.kind, self.country, bonus=self.bonus)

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

    def equivalent(self, rule: ExceptionRule, age: float, held: float) -> float:
        """What a candidate of this age has, who has held the exception so long."""
        value, rise = rule.start, age - held + rule.every
        while rise <= age:
            if rise < rule.until:
                value, rise = max(value, min(value + rule.step, rule.limit)), rise + rule.every
            elif successor := self.successor(rule):
                rule = successor
            else:
                break
        return value


def resolve_exceptions(steps: Sequence[s.ExceptionTable | s.Amend | s.Edit], scope: Scope) -> Exceptions:
    _check_size(steps)
    faults, warnings = Faults(), []
    bygone = Faults()  # in tables that a later edit replaces or removes, which may name what is gone
    last_edit = {step.target.text: at for at, step in enumerate(steps) if isinstance(step, s.Edit)}
    rules: list[ExceptionRule] = []
    ever: set[int] = set()
    for position, step in enumerate(steps):
        with faults.caught():
            if isinstance(step, s.Amend):
                rules, idle = _amended(rules, step, scope, complete=not (faults.failed or bygone.failed))
                warnings += idle
                continue
            if isinstance(step, s.Edit):
                rules = [rule for rule in rules if rule.name != step.target.text]
            if isinstance(table := step.new if isinstance(step, s.Edit) else step, s.ExceptionTable):
                its_faults = bygone if position < last_edit.get(table.name.text, 0) else faults
                with its_faults.caught():
                    rules += _rules(table, scope, its_faults)
            ever |= {rule.id for rule in rules}
    exceptions = Exceptions(tuple(rules), frozenset(ever - {rule.id for rule in rules}), tuple(warnings))
    complete = not faults.failed  # if not, a successor or a later amendment may only seem to be missing
    for position, rule in enumerate(rules):
        with faults.caught():
            _check_unique(rule, rules[:position])
        with faults.caught():
            _check_schedule(rule)
        with faults.caught():
            if complete:
                _check_successor(rule, exceptions)
    faults.stop_if_any()
    return exceptions


def _check_size(steps: Sequence[s.ExceptionTable | s.Amend | s.Edit]) -> None:
    tables = [step.new if isinstance(step, s.Edit) else step for step in steps]
    settings_ = [one for table in tables if isinstance(table, s.ExceptionTable) for one in table.settings]
    counted: list[tuple[str, int, Sequence[s.Node]]] = [
        ("exceptions", limits.EXCEPTIONS, [one for one in settings_ if one.name.text not in SETTINGS]),
        ("amendments", limits.AMENDMENTS, [step for step in steps if isinstance(step, s.Amend)]),
    ]
    for what, most, nodes in counted:
        if len(nodes) > most:
            raise fault("too-large", f"a policy can have {most:,} {what}", nodes[most].span, "Merge some.")


def _rules(table: s.ExceptionTable, scope: Scope, faults: Faults) -> Iterator[ExceptionRule]:
    kind = table.exception_kind
    if kind.text not in t.EXCEPTION_KIND.members[1:]:
        raise fault(
            "unknown-name", f"`{kind.text}` is not a kind of exception", kind.span, "Write SE, NSE or PED."
        )
    countries = scope.words[t.COUNTRY]
    shared = [setting for setting in table.settings if setting.name.text not in countries]
    settings.by_name(shared, [*SETTINGS, *countries], "an exception, nor a country")
    for entry in (setting for setting in table.settings if setting.name.text in countries):
        with faults.caught():
            id_ = float(scope.fixed(entry.value, t.NUMBER))
            if not (id_.is_integer() and 0 <= id_ < 2**31):
                hint = "Give the number that the registry records for this exception."
                raise fault("value", "an exception's id is a whole number", entry.value.span, hint)
            names = (table.name.text, table.title, kind.text, entry.name.text)
            rule = ExceptionRule(int(id_), *names, spans={"id": entry.span})
            yield _set(_set(rule, shared, scope), entry.settings, scope)


def _fixed(expression: s.Expression, wanted: t.Type, rule: ExceptionRule, scope: Scope) -> terms.Value:
    """A value that may read the rule's own fields."""
    if not isinstance(expression, s.Quantity):
        values = {name: getattr(rule, name) for name in _READABLE}
        scope = scope.giving(
            {n: terms.constant(_ENDLESS if v == inf else v, _READABLE[n]) for n, v in values.items()}
        )
    value = scope.fixed(expression, wanted)
    return inf if wanted == t.DURATION and float(value) > _ENDLESS / 1000 else value


def _set(rule: ExceptionRule, changes: Iterable[s.Setting], scope: Scope) -> ExceptionRule:
    """Apply settings in order; each sees the values set before it."""
    faults = Faults()
    for setting in settings.by_name(changes, SETTINGS, "an exception").values():
        with faults.caught():
            rule = _set_one(rule, setting, scope)
    faults.stop_if_any()
    return rule


def _set_one(rule: ExceptionRule, setting: s.Setting, scope: Scope) -> ExceptionRule:
    name = setting.name.text
    by_id = name == "successor" and isinstance(setting.value, s.Quantity)
    value: Any = _fixed(setting.value, t.NUMBER if by_id else SETTINGS[name], rule, scope)
    if value != value or (not isinstance(value, str) and value < (DAY if name == "every" else 0)):
        least = "1 day" if name == "every" else "0"
        raise fault("value", f"`{name}` cannot be less than {least}", setting.value.span, "Raise it.")
    spans = {key: span for key, span in rule.spans.items() if key != name} | {name: setting.span}
    return evolve(rule, **{name: value}, spans=spans)


def _amended(
    rules: list[ExceptionRule], amend: s.Amend, scope: Scope, complete: bool
) -> tuple[list[ExceptionRule], list[Diagnostic]]:
    chosen = [not amend.where or _fixed(amend.where, t.FLAG, rule, scope) == 1 for rule in rules]
    if complete and not any(chosen):
        span = (amend.where or amend).span
        raise fault(
            "amend-selects-nothing", "no exception fits this condition", span, "Widen it, or remove it."
        )
    if amend.settings is None:
        return [rule for rule, goes in zip(rules, chosen, strict=True) if not goes], []
    amended = [
        _set(rule, amend.settings, scope) if is_ else rule for rule, is_ in zip(rules, chosen, strict=True)
    ]
    if any(new.effective != old.effective for new, old in zip(amended, rules, strict=True)):
        return amended, []
    why = "have these values already" if amended == rules else "are bonuses, for which only `bonus` counts"
    hint = f"The exceptions that it selects {why}."
    return amended, [Diagnostic("amend-changes-nothing", "this amendment changes nothing", amend.span, hint)]


def _check_unique(rule: ExceptionRule, earlier: list[ExceptionRule]) -> None:
    for other in earlier:
        if other.id == rule.id:
            message = f"id {rule.id} is already that of `{other.name}` in {other.country}"
            hint = "Each exception needs its own id in each country."
            raise fault("duplicate-id", message, rule.span(), hint, ("first used here", other.span()))
        if (other.name, other.country) == (rule.name, rule.country):
            message, first = f"{rule.country} stands twice in `{rule.name}`", ("first here", other.span())
            raise fault(
                "duplicate", message, rule.span(), "Keep one, or make it an exception of its own.", first
            )


def _check_schedule(rule: ExceptionRule) -> None:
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
        hint = "It takes over at the age `until`, so it needs the same kind, a schedule and a later `until`."
        raise fault("successor", f"{which} cannot take over from it", span, hint)

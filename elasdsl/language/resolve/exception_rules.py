"""The exceptions of a resolved policy: one rule for each exception and country, and its schedule."""

from collections.abc import Iterator, Mapping
from itertools import takewhile
from math import inf

from attrs import field, frozen

from elasdsl.language import types as t
from elasdsl.language.diagnostics import Diagnostic
from elasdsl.language.source import Span

# These are the settings of an exception, with their types.
SETTINGS: dict[str, t.Type] = {
    "start": t.PERCENT,
    "step": t.PERCENT,
    "every": t.DURATION,
    "limit": t.PERCENT,
    "until": t.DURATION,
    "bonus": t.PERCENT,
    "bonus_without_value": t.PERCENT,
    "successor": t.EXCEPTION,
    "delay": t.DURATION,
}
# A policy was free to give a term this name before it was a setting, so its own term wins.
SHADOWABLE_SETTING = "delay"
# An amendment can read these too, but cannot set them.
SELECTORS: dict[str, t.Type] = {
    "id": t.NUMBER,
    "name": t.EXCEPTION,
    "kind": t.EXCEPTION_KIND,
    "country": t.COUNTRY,
}


@frozen
class ExceptionRule:
    """One exception in one country. Equivalents are in percent, and times are in milliseconds."""

    id: int  # This is below 0 if the registry has no id for it.
    name: str
    title: str
    kind: str
    country: str
    start: float = 0
    step: float = 0
    every: float = inf
    limit: float = 100
    until: float = inf  # The age at which it stops rising.
    bonus: float = 0
    bonus_without_value: float = 0  # It is this bonus instead if its grant records no equivalent.
    successor: str | float = "none"  # The name or id of the exception that takes over at `until`.
    delay: float = 0  # The time from the grant until it counts.
    step_ratio: float = 1  # A step in points leaves `step` at 0, and multiplies the hazard by this.
    points: Mapping[str, float] = field(factory=dict, eq=False)  # The settings that were given in points.
    spans: Mapping[str, Span] = field(factory=dict, eq=False, repr=False)  # Where each field was last set.

    @property
    def role(self) -> str:
        """Return the name of the term that gives this exception's points."""
        return "ped_meld" if self.kind == "PED" else "exception_meld"

    @property
    def rises(self) -> bool:
        return bool(self.step) or self.step_ratio != 1

    @property
    def effective(self) -> "ExceptionRule":
        """Return the rule without the settings that do nothing, since a bonus has no schedule."""
        if not self.bonus:
            return self
        return ExceptionRule(
            self.id, self.name, self.title, self.kind, self.country, bonus=self.bonus, delay=self.delay
        )

    def after_a_step(self, equivalent: float) -> float:
        """Return the equivalent after one rise, before the limit is applied."""
        if self.step_ratio == 1:
            return equivalent + self.step
        return float(100 * (1 - max(1 - equivalent / 100, 0) ** self.step_ratio))

    def span(self, *fields: str) -> Span:
        """Return where the latest of these fields was set, or else where the id was given."""
        return [span for name, span in self.spans.items() if name in ("id", *fields)][-1]


@frozen
class Exceptions:
    """All the exception rules of a policy, after its amendments."""

    rules: tuple[ExceptionRule, ...] = ()
    abolished: frozenset[int] = frozenset()  # A reform removed these ids, so their grants give nothing.
    warnings: tuple[Diagnostic, ...] = ()
    # The rules as they were before each of the policy's tables, edits and amendments.
    history: tuple[tuple[ExceptionRule, ...], ...] = field(default=(), eq=False, repr=False)

    def successor(self, rule: ExceptionRule) -> ExceptionRule | None:
        """Return the rule that takes over from this one, or None if there is none."""
        for other in self.rules:
            if other.id == rule.successor or (other.name, other.country) == (rule.successor, rule.country):
                return other
        return None

    def schedule(self, rule: ExceptionRule, age: float = -inf) -> Iterator[tuple[float, float]]:
        """Yield the time since the grant and the equivalent, when it starts to count and at each rise.

        `age` is the age at the grant. By default no age limit is ever reached. The engine has its own form
        of this schedule, in `elas_engine.held_exceptions`.
        """
        rule = rule.effective
        held, equivalent = rule.delay, rule.start
        yield held, equivalent
        while held + rule.every < inf:
            held += rule.every
            while age + held >= rule.until:
                successor = self.successor(rule)
                if successor is None:
                    return
                rule = successor
            risen = min(rule.after_a_step(equivalent), rule.limit)
            if risen > equivalent:
                equivalent = risen
                yield held, equivalent
            elif age == -inf or not self.successor(rule):
                return

    def equivalent(self, rule: ExceptionRule, held: float, age: float = -inf) -> float | None:
        """Return the equivalent after the exception has been held this long, or None during its delay."""
        reached = list(takewhile(lambda step: step[0] <= held, self.schedule(rule, age)))
        return reached[-1][1] if reached else None

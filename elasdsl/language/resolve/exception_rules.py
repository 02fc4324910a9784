"""Exceptions: one rule for each exception and country, and how its equivalent rises."""

from collections.abc import Iterator, Mapping
from itertools import takewhile
from math import inf

from attrs import field, frozen

from elasdsl.language import types as t
from elasdsl.language.diagnostics import Diagnostic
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
    "delay": t.DURATION,
}
SELECTORS: dict[str, t.Type] = {
    "id": t.NUMBER,
    "name": t.EXCEPTION,
    "kind": t.EXCEPTION_KIND,
    "country": t.COUNTRY,
}


@frozen
class ExceptionRule:
    """Equivalents are in percent, and times in milliseconds."""

    id: int  # below 0 if the registry has none for it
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
    delay: float = 0  # from the grant until it counts
    step_ratio: float = 1  # a step in points is no `step`, but multiplies the hazard by this
    points: Mapping[str, float] = field(factory=dict, eq=False)  # the settings that were given in points
    spans: Mapping[str, Span] = field(factory=dict, eq=False, repr=False)  # where each field was last set

    @property
    def role(self) -> str:
        """The term that gives its points."""
        return "ped_meld" if self.kind == "PED" else "exception_meld"

    @property
    def rises(self) -> bool:
        return bool(self.step) or self.step_ratio != 1

    @property
    def effective(self) -> "ExceptionRule":
        """Without the settings that do nothing: a bonus has no schedule."""
        if not self.bonus:
            return self
        return ExceptionRule(
            self.id, self.name, self.title, self.kind, self.country, bonus=self.bonus, delay=self.delay
        )

    def after_a_step(self, equivalent: float) -> float:
        if self.step_ratio == 1:
            return equivalent + self.step
        return float(100 * (1 - max(1 - equivalent / 100, 0) ** self.step_ratio))

    def span(self, *fields: str) -> Span:
        """Where the last of these fields was set."""
        return [span for name, span in self.spans.items() if name in ("id", *fields)][-1]


@frozen
class Exceptions:
    rules: tuple[ExceptionRule, ...] = ()
    abolished: frozenset[int] = frozenset()  # ids that a reform removed, whose grants give nothing
    warnings: tuple[Diagnostic, ...] = ()

    def successor(self, rule: ExceptionRule) -> ExceptionRule | None:
        for other in self.rules:
            if other.id == rule.successor or (other.name, other.country) == (rule.successor, rule.country):
                return other
        return None

    def schedule(self, rule: ExceptionRule, age: float = -inf) -> Iterator[tuple[float, float]]:
        """The time since the grant and the equivalent: when it starts to count, and then at each rise.

        `age` is that at the grant. The engine has its own form of this, in `elas_engine.held_exceptions`.
        """
        held, value, rule = rule.delay, rule.effective.start, rule.effective
        yield held, value
        while (held := held + rule.every) < inf:
            while age + held >= rule.until:
                if not (successor := self.successor(rule)):
                    return
                rule = successor
            if value < (risen := min(rule.after_a_step(value), rule.limit)):
                yield held, (value := risen)
            elif age == -inf or not self.successor(rule):
                return

    def equivalent(self, rule: ExceptionRule, held: float, age: float = -inf) -> float | None:
        """After it has been held so long; None during the delay."""
        reached = list(takewhile(lambda step: step[0] <= held, self.schedule(rule, age)))
        return reached[-1][1] if reached else None

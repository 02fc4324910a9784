"""How an exception is granted, rises and ends. `held` is a HELD record, and `rules` the exception table."""

import math

from elas_engine.interface import Records
from elas_engine.runtime.jit import compiled, inlined


@inlined
def clear(held: Records) -> None:
    held.rule = held.granted = 0
    held.equivalent = held.bonus = 0.0
    held.next_rise = math.inf
    held.delayed = held.by_rule = False


@compiled
def grant(
    held: Records, rules: Records, number: int, time: float, equivalent: float, has_value: bool
) -> None:
    """Start exception `number` at `equivalent`, unless it is a bonus."""
    rule = rules[number]
    held.rule = held.granted = number
    held.bonus = rule.bonus if rule.bonus > 0 or has_value else rule.bonus_without_value
    held.equivalent = 0.0 if held.bonus > 0 else equivalent
    held.next_rise, held.delayed, held.by_rule = time + rule.delay, True, False
    if rule.delay == 0:
        begin(held, rules, time)


@inlined
def begin(held: Records, rules: Records, time: float) -> None:
    """From here on the exception counts, and its rises are timed."""
    held.delayed = False
    held.next_rise = math.inf if held.bonus > 0 else time + rules[held.rule].every


@inlined
def is_held(held: Records, rules: Records, number: int) -> bool:
    """Whether a recorded row is about the exception held. There is only one PED, whatever its id."""
    same: bool = number == held.rule or number == held.granted or rules[number].ped
    return same and held.rule != 0


@compiled
def rise(held: Records, rules: Records, born: float) -> None:
    time = held.next_rise
    if held.delayed:
        begin(held, rules, time)
        return
    while time - born >= rules[held.rule].until:
        if rules[held.rule].successor == 0:
            held.next_rise = math.inf
            return
        held.rule = rules[held.rule].successor
    rule = rules[held.rule]
    risen = held.equivalent + rule.step
    if rule.step_ratio != 1:
        risen = 100 * (1 - max(1 - risen / 100, 0) ** rule.step_ratio)
    can_rise = rule.successor != 0 or held.equivalent < risen < rule.limit
    held.equivalent = max(held.equivalent, min(risen, rule.limit))
    held.next_rise = time + rule.every if can_rise else math.inf


@compiled
def ped_for(rules: Records, country: int, age: float) -> int:
    """The PED exception that a child of this age gets in this country, or 0."""
    best = 0
    for number in range(1, len(rules)):
        rule = rules[number]
        fits = rule.ped and rule.country == country and age < rule.until
        if fits and (best == 0 or rule.until < rules[best].until):
            best = number
    return best

"""How an exception is granted, rises and ends.

In these functions `held` is a HELD record, `rules` is the exception table, and `number` is a row of it.
"""

import math

from elas_engine.interface import Records
from elas_engine.runtime.jit import compiled, inlined

NO_EXCEPTION = 0


@inlined
def clear(held: Records) -> None:
    held.rule = held.granted = NO_EXCEPTION
    held.equivalent = held.bonus = 0.0
    held.next_rise = math.inf
    held.delayed = held.by_rule = held.recorded = False


@compiled
def grant(
    held: Records, rules: Records, number: int, time: float, equivalent: float, has_value: bool
) -> None:
    """Start a recorded exception at `equivalent`, unless it is a bonus.

    Some exceptions are a bonus only if the grant has no recorded value, which `has_value` tells.
    """
    rule = rules[number]
    held.rule = held.granted = number
    held.bonus = rule.bonus if rule.bonus > 0 or has_value else rule.bonus_without_value
    held.equivalent = 0.0 if held.bonus > 0 else equivalent
    held.next_rise, held.delayed = time + rule.delay, True
    held.by_rule, held.recorded = False, True
    if rule.delay == 0:
        end_delay(held, rules, time)


@inlined
def grant_by_rule(held: Records, rules: Records, number: int, time: float) -> None:
    """Start an exception that the policy grants, and that the registry does not have."""
    grant(held, rules, number, time, rules[number].start, has_value=True)
    held.by_rule, held.recorded = True, False


@inlined
def withdraw(held: Records) -> None:
    """End the registry's grant. An exception that a rule began is left for that rule to end."""
    held.recorded = False
    if not held.by_rule:
        clear(held)


@inlined
def end_delay(held: Records, rules: Records, time: float) -> None:
    """Let the exception count from this time on, and schedule its first rise."""
    held.delayed = False
    held.next_rise = math.inf if held.bonus > 0 else time + rules[held.rule].every


@inlined
def is_held(held: Records, rules: Records, number: int) -> bool:
    """Return whether a recorded row is about the exception held.

    The registry has one PED, whatever its id.
    """
    is_same = number == held.rule or number == held.granted or (rules[number].ped and held.recorded)
    return bool(is_same and held.rule != NO_EXCEPTION)


@compiled
def rise(held: Records, rules: Records, born: float) -> None:
    """Take the step that is due at `held.next_rise`, which is the end of the delay or a rise."""
    time = held.next_rise
    if held.delayed:
        end_delay(held, rules, time)
        return
    # A candidate who has outgrown a rule passes to its successor, or else keeps the value reached.
    while time - born >= rules[held.rule].until:
        if rules[held.rule].successor == NO_EXCEPTION:
            held.next_rise = math.inf
            return
        held.rule = rules[held.rule].successor
    rule = rules[held.rule]
    risen = held.equivalent + rule.step
    if rule.step_ratio != 1:  # The equivalent is a mortality in percent, whose hazard is multiplied.
        risen = 100 * (1 - max(1 - risen / 100, 0) ** rule.step_ratio)
    can_rise_again = rule.successor != NO_EXCEPTION or held.equivalent < risen < rule.limit
    held.equivalent = max(held.equivalent, min(risen, rule.limit))
    held.next_rise = time + rule.every if can_rise_again else math.inf


@compiled
def ped_for(rules: Records, country: int, age: float) -> int:
    """Return the PED exception that a child of this age gets in this country, or NO_EXCEPTION."""
    youngest = NO_EXCEPTION
    for number in range(1, len(rules)):
        rule = rules[number]
        applies = rule.ped and rule.country == country and age < rule.until
        if applies and (youngest == NO_EXCEPTION or rule.until < rules[youngest].until):
            youngest = number
    return youngest

"""The holders of an exception whom a new `start` does not reach, because their grant is older."""

import numpy as np

from elas_engine.columns import REGISTRATION, STATE
from elas_engine.interface import GRANT
from elasdsl.language.policy import Policy
from elasdsl.simulation.tables import Tables


def unreached_holders(tables: Tables, baseline: Policy, policy: Policy) -> tuple[int, int]:
    """Return how many holders begin at a recorded value instead of the policy's new start, and of how many.

    The holders are the recorded registrations that hold such an exception at some time in the period,
    as their histories stand without any transplant.
    """
    old_starts = {(rule.name, rule.country): rule.start for rule in baseline.exceptions.rules}
    # The engine numbers the rules from 1. A PED exception never begins at a recorded value.
    amended = {
        number: rule
        for number, rule in enumerate(policy.exceptions.rules, 1)
        if rule.kind != "PED" and not rule.bonus
        if old_starts.get((rule.name, rule.country), rule.start) != rule.start
    }
    options = tables.cohort.options
    if not amended or options.recorded_exceptions or not options.recorded_earlier_grants:
        return 0, 0

    arrays, outcome = tables.cohort.arrays, tables.outcome
    holders = unreached = 0
    granted = (arrays.updates.kind == GRANT) & np.isin(arrays.updates.code, list(amended))
    with_a_grant = np.searchsorted(arrays.histories, np.flatnonzero(granted), side="right") - 1
    for registration in np.intersect1d(with_a_grant, arrays.arrivals):
        course = outcome.courses[registration]
        states = outcome.states[course.first : course.stop]
        times, held = states[:, STATE.time], states[:-1, STATE.exception].astype(int)
        in_period = times[1:] > options.start
        if not np.isin(held[in_period], list(amended)).any():
            continue
        holders += 1
        at_start = int(np.argmax(in_period))
        rule = amended.get(held[at_start])
        if rule is None or times[at_start] > options.start:
            continue
        # The grant that counts is the one with which this unbroken spell of holding began.
        began = at_start
        while began > 0 and held[began - 1] == held[at_start]:
            began -= 1
        updates = arrays.updates[arrays.histories[registration] : arrays.histories[registration + 1]]
        update_times = arrays.registrations[registration, REGISTRATION.listed] + updates.after
        is_grant = (updates.kind == GRANT) & (updates.code == held[at_start]) & (update_times >= times[began])
        recorded = updates.value[is_grant][:1]
        unreached += int((np.isfinite(recorded) & (np.minimum(recorded, rule.limit) != rule.start)).any())
    return unreached, holders

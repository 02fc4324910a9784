"""The past of a made-up candidate, on which the clocks run and in which `earlier` looks up its values."""

from collections.abc import Iterable, Sequence
from itertools import takewhile
from math import nan

from attrs import define, field

from elasdsl.analysis.evaluation.made_up_facts import KnownTerms, exception_facts
from elasdsl.analysis.evaluation.pair import Pair
from elasdsl.language import terms
from elasdsl.language.operations import Op
from elasdsl.language.resolve.exception_rules import ExceptionRule, Exceptions
from elasdsl.language.terms import Clock, Constant, Earlier, Term

History = list[tuple[float, KnownTerms]]  # Going back from now: each period's length, and what held in it.


def exception_history(
    exceptions: Exceptions, rule: ExceptionRule, *, age: float, held_for: float, waiting: float
) -> History:
    """Return the history of a candidate's exception, from now back to the listing or the grant."""
    # Times count from the grant, so a listing before the grant has a negative time.
    changes = [(min(held_for - waiting, 0), KnownTerms()), (0, exception_facts(rule, None))]
    schedule = exceptions.schedule(rule, age - held_for)
    for time, equivalent in takewhile(lambda rise: rise[0] <= held_for, schedule):
        changes.append((time, exception_facts(rule, equivalent)))
    ends = [*(time for time, _ in changes[1:]), held_for]
    *earlier, current = [(end - start, facts) for (start, facts), end in zip(changes, ends, strict=True)]
    return [current, *((length, facts) for length, facts in reversed(earlier) if length)]


def time_on_clock(clock: Clock, periods: Sequence[tuple[float, Pair]]) -> float:
    """Return how long a clock has run, going back from now until its value was lower."""
    timed, counting = clock.arguments
    _, now = periods[0]
    current = now.value(timed)
    total = 0.0
    for length, pair in periods:
        value = pair.value(timed)
        if value is None or current is None or float(value) < float(current):
            break
        if pair.holds(counting):
            total += length
    return total


@define
class MadeUpPast:
    """Since the listing, only the date, the age and the exceptions have changed."""

    known: KnownTerms  # This is what holds now, for a candidate without exceptions.
    given: KnownTerms  # This is what the expectation sets, which goes before all else.
    histories: Sequence[History] = ()  # There is one for each exception that is held.
    _values: dict[tuple[Earlier, float], Term] = field(factory=dict, init=False)

    def values(self, look_backs: Iterable[Earlier]) -> KnownTerms:
        """Return the present value of each of these calls of `earlier`."""
        return {look_back: self._value(look_back, ago=0) for look_back in look_backs}

    def _value(self, look_back: Earlier, ago: float) -> Term:
        if look_back in self.given:
            return self.given[look_back]
        if (look_back, ago) not in self._values:
            value, duration = look_back.arguments
            then = ago + _number(duration)
            if then <= self._time_listed():
                parts = terms.parts(value, inside=lambda part: not isinstance(part, Earlier))
                inner: KnownTerms = {
                    part: self._value(part, then) for part in parts if isinstance(part, Earlier)
                }
                self._values[look_back, ago] = terms.substitution(self._facts(then) | inner)(value)
            else:
                self._values[look_back, ago] = terms.constant(nan, look_back.type)
        return self._values[look_back, ago]

    def _time_listed(self) -> float:
        """Return the time since the listing, which is at least as long as any exception has been held."""
        facts = self.known | self.given
        waiting = _number(facts[terms.TODAY]) - _number(facts[terms.read("candidate.listing_date")])
        return max([waiting, *(sum(length for length, _ in history) for history in self.histories)])

    def _facts(self, ago: float) -> KnownTerms:
        facts = dict(self.known)
        for history in self.histories:
            facts |= _facts_in(history, ago)
        facts |= self.given
        return facts | {
            time: terms.arithmetic(Op.SUBTRACT, facts[time], ago) for time in (terms.AGE, terms.TODAY)
        }


def _facts_in(history: History, ago: float) -> KnownTerms:
    began_ago = 0.0
    for length, facts in history:
        began_ago += length
        if ago <= began_ago:
            return facts
    return {}


def _number(term: Term) -> float:
    return float(term.value) if isinstance(term, Constant) else nan

"""The routines of the conditions whose match lists and transplants `elas_engine.rule_counts` counts."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from elas_engine.columns import ENTRY
from elas_engine.interface import Ints
from elas_engine.world import NOBODY
from elasdsl.compiler.assembler import Assembler
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.facts import Stage
from elasdsl.language.operations import Op
from elasdsl.language.terms import NO, YES, Apply, Clock, Term, constant


def add_counted_routines(assembler: Assembler, conditions: Sequence[Term], first_routine: int) -> Ints:
    """Add a routine for each condition, and return their numbers."""
    # A clock puts its condition on the timeline. If that is done first, the routines read it from there.
    for part in terms.parts(*conditions):
        if isinstance(part, Clock):
            assembler.state_column(part)
    for number, condition in enumerate(conditions, first_routine):
        assembler.add_routine(number, Stage.PAIR, {ENTRY.value: _with_short_cut(condition)})
    return first_routine + np.arange(len(conditions), dtype=np.int64)


def _with_short_cut(condition: Term) -> Term:
    """Return a term for the condition that gives NOBODY where the offer alone rules it out.

    Many rules are for one country's donors. The engine then need not try each candidate for all the others.
    """

    @cache
    def may_hold(term: Term) -> Term:
        if term.stage in Stage.OFFER:
            is_zero = terms.equal(term, constant(0, term.type))
            return terms.both(terms.apply(Op.KNOWN, t.FLAG, term), terms.negate(is_zero))
        if not (isinstance(term, Apply) and term.op == Op.SELECT):
            return YES
        test, then, otherwise = map(may_hold, term.arguments)
        through_then = NO if then is NO else terms.both(test, then)
        return YES if otherwise is YES else terms.either(otherwise, through_then)

    return terms.select(may_hold(condition), condition, constant(NOBODY))

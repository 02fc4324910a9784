"""The record of a changed rule, and the conditions from which it is built. None of those is ever missing."""

from math import nan
from typing import Literal

from attrs import frozen

from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.operations import Op
from elasdsl.language.terms import NO, YES, Term, constant

Edit = Literal["added", "changed", "moved", "removed"]


@frozen
class ChangedRule:
    """A rule that a reform does not share with its baseline."""

    title: str  # This names it as a policy does, as in "layer germany.national".
    edit: Edit
    applies: Term | None  # This is None if a run cannot tell.
    # A rule can act on a candidate's history, such as the waiting time, without applying on the day of any
    # list. This condition holds if it has applied at any time since the listing.
    applied_earlier: Term = NO
    # If false, the rule may matter even if it never applies. A new flag that is always `no` is an example.
    can_be_idle: bool = True
    orders_list: bool = False  # Whether the order within a tier depends on it.

    @property
    def conditions(self) -> tuple[Term, Term]:
        return self.applies or NO, self.applied_earlier


def is_known(term: Term) -> Term:
    return terms.apply(Op.KNOWN, t.FLAG, term)


def is_yes(condition: Term) -> Term:
    return terms.both(is_known(condition), condition)


def differs(new: Term, old: Term) -> Term:
    """Return the condition that two terms have different values. Two missing values are the same."""
    if new is old:
        return NO
    if new.type != old.type:
        return YES
    unless_missing = terms.select(is_known(old), terms.negate(terms.equal(new, old)), YES)
    return terms.select(is_known(new), unless_missing, is_known(old))


def has_value(term: Term) -> Term:
    """Return the condition that a term is anything other than `no`, 0 or missing."""
    if term.type == t.FLAG or isinstance(term.type, t.Number):
        return terms.both(is_known(term), differs(term, constant(0, term.type)))
    return is_known(term)


def only_if(condition: Term, value: Term) -> Term:
    """Return a term that has the value where the condition holds, and is missing elsewhere."""
    return terms.select(is_yes(condition), value, constant(nan, value.type))


def for_listed(condition: Term, listed: Term, listed_before: Term = NO) -> Term:
    """Return 1 where a condition holds for someone who is listed or was before, and otherwise 0.

    Who is listed takes long to work out. The compiler skips the branches of a choice between numbers, but no
    part of an `and`.
    """
    if condition is NO:
        return NO
    one, zero = constant(1), constant(0)
    unless_listed = zero if listed_before is listed else terms.select(listed_before, one, zero)
    return terms.select(condition, terms.select(listed, one, unless_listed), zero)


def held_earlier(condition: Term) -> Term:
    """Return whether a condition on the candidate alone has held at any time since the listing."""
    if condition is NO:
        return NO
    # A clock on a value that never falls runs from the listing, for as long as its condition holds.
    time_held = terms.clock(YES, condition)
    return terms.apply(Op.LESS, t.FLAG, constant(0, t.DURATION), time_held)

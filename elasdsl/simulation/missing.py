"""Why a rule or a model had no answer for a pair."""

from collections.abc import Iterator, Mapping
from math import isnan, nan
from typing import Any

import numpy as np
import pandas as pd

from elas_engine.columns import STATE
from elas_engine.interface import Outcome
from elasdsl.analysis.pair import Pair
from elasdsl.compiler.program import Program
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.facts import FACTS, Fact
from elasdsl.language.terms import Clock, Constant, Lookup, Read, Term
from elasdsl.models.load import ROUTINES
from elasdsl.registry.layout import LOCATIONS
from elasdsl.registry.problems import Cell, DataError, Problem
from elasdsl.simulation import encoding
from elasdsl.simulation.inputs import Inputs
from elasdsl.simulation.prepare import Cohort

_DISEASE = FACTS["candidate.disease"]
_NO_ANSWER = "Look for a division by 0, or the logarithm of 0 or less."

Rows = dict[str, Any]  # the row of each registry table that holds for the pair


def explain_missing(
    program: Program,
    cohort: Cohort,
    question: Term,
    facts: Mapping[Term, Term],
    donor: int,
    outcome: Outcome,
    state: int,
) -> DataError:
    inputs, registration = cohort.inputs, int(outcome.states[state, STATE.registration])
    while outcome.courses[registration].previous >= 0:
        registration = outcome.courses[registration].previous
    rows = {"donors": cohort.donors.iloc[donor], "recipients": inputs.registry.recipients.iloc[registration]}
    labs = inputs.updates.iloc[np.flatnonzero(encoding.lab_rows(inputs.updates))]
    if lab := int(outcome.states[state, STATE.lab]):
        rows["statuses"] = labs.iloc[lab - 1]
    who = f"donor {rows['donors']['id_donor']} and registration {rows['recipients']['id_registration']}"

    pair = Pair(program.policy, facts)
    trail = pair.lacking(question)
    if trail[-1] in program.formulas:
        trail = [*trail[:-1], *pair.lacking(program.formulas[trail[-1]])]
    cause = trail[-1]
    rule = _rule(program, trail[:-1] if isinstance(cause, Read | Constant | Lookup) else trail)
    if isinstance(cause, Read):
        message = f"{rule} needs `{cause.fact.name}` for {who}, but it is missing"
        return DataError([_of_fact(message, cause.fact, rows, inputs, is_ours=_is_of_policy(program, trail))])
    if isinstance(cause, Clock):
        history = labs[labs["registration"] == rows["statuses"]["registration"]] if lab else labs[:0]
        message = f"{rule} needs an earlier score that is missing, for {who}"
        return DataError([_of_the_past(message, cause, pair, history, inputs)])
    if isinstance(cause, Lookup):
        message = (
            f"{rule} needs the tally `{cause.name}` for {who}, "
            "but there are no transplants yet to calculate it from"
        )
        hint = f"Give a value to use until then: `{cause.name}{'(…)' * bool(cause.arguments)} otherwise …`."
    elif isinstance(cause, Constant):
        message, hint = f"no rule of {rule} matches {who}", "End the block with an `otherwise` rule."
    else:
        message, hint = f"{rule} has no value for {who}", _NO_ANSWER
    return DataError([Problem(message, hint)])


def _of_fact(message: str, fact: Fact, rows: Rows, inputs: Inputs, is_ours: bool = True) -> Problem:
    """`is_ours` if a rule of the policy reads the fact, and not a fitted model."""
    fallback = f"`{fact.name} otherwise …`"
    hint = f"Fill it in, or give a default in the rule: {fallback}." if is_ours else "Fill it in."
    if fact.name.startswith("travel."):
        hint = f"The location of one of their centres is not known. Give it in {LOCATIONS.stem}.csv."
    elif fact == _DISEASE:
        file = inputs.registry.files.get(fact.table, "the table of diseases")
        hint = f"No disease is recorded for them at that time. Add one to {file}, or write {fallback}."
    elif fact.name == "candidate.time_since_transplant":
        hint = (
            "It is empty before a first transplant. "
            f"Test `candidate.retransplant` first, or write {fallback}."
        )
    elif fact.table == "statuses" and fact.table not in rows:
        hint = "The candidate has no lab values at that time. A rule can test that with `candidate.has_labs`."
    if fact.table not in rows:
        return Problem(message, hint)
    file = inputs.status_file if fact.table == "statuses" else inputs.registry.files.get(fact.table, "")
    return Problem(message, hint, file, fact.column, (Cell(int(rows[fact.table]["line"]), ""),))


def _of_the_past(message: str, clock: Clock, now: Pair, labs: pd.DataFrame, inputs: Inputs) -> Problem:
    """The score has a value now, so try it with what the candidate may have lacked before."""
    for then, rows in _earlier_gaps(clock, labs):
        pair = Pair(now.policy, {**now.known, **then})
        for score in (score for score in clock.arguments if pair.value(score) is None):
            if isinstance(cause := pair.lacking(score)[-1], Read):
                return _of_fact(f"{message}: it needs `{cause.fact.name}`", cause.fact, rows, inputs)
    return Problem(message, _NO_ANSWER)


def _earlier_gaps(clock: Clock, labs: pd.DataFrame) -> Iterator[tuple[dict[Term, Term], Rows]]:
    """Each lab row with an empty cell, then the time before a disease was recorded, and before any labs."""
    read = [fact for fact in terms.facts_read(clock) if fact.table == "statuses"]
    optional, flags = [it for it in read if isnan(it.default)], [it for it in read if it.type == t.FLAG]
    for _, row in labs[labs[[fact.column for fact in optional]].isna().any(axis=1)].iterrows():
        then = {fact: row[fact.column] for fact in flags if pd.notna(row[fact.column])}
        yield _known(then | {fact: nan for fact in optional if pd.isna(row[fact.column])}), {"statuses": row}
    yield _known({_DISEASE: nan}), {}
    yield _known(dict.fromkeys(optional, nan) | {FACTS["candidate.has_labs"]: 0}), {}


def _known(values: Mapping[Fact, float]) -> dict[Term, Term]:
    return {terms.read(fact): terms.constant(value, fact.type) for fact, value in values.items()}


def _is_of_policy(program: Program, trail: list[Term]) -> bool:
    fitted = {*program.fitted.values(), *program.formulas.values()}
    return fitted.isdisjoint(trail) or not set(program.policy.terms.values()).isdisjoint(trail[:-1])


def _rule(program: Program, trail: list[Term]) -> str:
    """The innermost named term on the trail."""
    policy = program.policy
    places = {
        definition.name.text: f" ({definition.span})"
        for definition in policy.definitions.in_force
        if definition.kind in ("let", "table")
    }
    names = {program.fitted[name]: f"the fitted model `{name}`" for name in ROUTINES}
    for tally in policy.tallies:
        names |= dict.fromkeys(tally.terms, f"the tally `{tally.name}` ({tally.syntax.span})")
    names |= {term: f"`{name}`{places.get(name, '')}" for name, term in policy.terms.items()}
    return next((names[term] for term in reversed(trail) if term in names), "the ranking")

"""The error that explains why a rule or a model had no answer for a donor and a candidate.

The engine says only which question failed, and for which pair. The question is evaluated again here, and
followed down to the part that has no value. The terms on that way are called the trail.
"""

from collections.abc import Iterator, Mapping
from math import isnan, nan
from typing import Any

import numpy as np
import pandas as pd

from elas_engine.columns import STATE
from elas_engine.interface import Outcome
from elasdsl.analysis.evaluation.pair import Pair
from elasdsl.compiler.program import Program
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.facts import FACTS, Fact
from elasdsl.language.roles import ASSUMPTIONS
from elasdsl.language.terms import Clock, Constant, Earlier, Lookup, Read, Term
from elasdsl.models.load import ROUTINES
from elasdsl.registry.histories import lab_rows
from elasdsl.registry.layout import LOCATIONS
from elasdsl.registry.problems import Cell, DataError, Problem
from elasdsl.simulation.inputs import Inputs
from elasdsl.simulation.prepare import Cohort

_DISEASE = FACTS["candidate.disease"]
_NO_ANSWER = "Look for a division by 0, or the logarithm of 0 or less."
_EARLIER_HINT = (
    "`earlier` has no value before the listing, or if its value was missing at that time. "
    "Say what to use then: `earlier(…) otherwise …`."
)

# This maps the name of a registry's table to its row that holds for the pair.
_RowsByTable = dict[str, Any]


def explain_missing(
    program: Program,
    cohort: Cohort,
    *,
    question: Term,
    facts: Mapping[Term, Term],
    donor: int,
    outcome: Outcome,
    state: int,
) -> DataError:
    """Return an error that names the rule, what it lacked for this donor and state, and the remedy."""
    inputs = cohort.inputs
    registration = _recorded_registration(outcome, state)
    rows = {"donors": cohort.donors.iloc[donor], "recipients": inputs.registry.recipients.iloc[registration]}
    labs = inputs.updates.iloc[np.flatnonzero(lab_rows(inputs.updates))]
    lab = int(outcome.states[state, STATE.lab])  # This counts from 1, and is 0 before any lab values.
    if lab:
        rows["statuses"] = labs.iloc[lab - 1]
    who = f"donor {rows['donors']['id_donor']} and registration {rows['recipients']['id_registration']}"

    pair = Pair(program.policy, facts)
    trail = pair.lacking(question)
    if trail[-1] in program.formulas:
        trail = [*trail[:-1], *pair.lacking(program.formulas[trail[-1]])]
    cause = trail[-1]
    rule = _innermost_rule(program, trail[:-1] if isinstance(cause, Read | Constant | Lookup) else trail)
    negative = [name for name in ASSUMPTIONS if float(pair.value(program.policy.role(name)) or 0) < 0]

    if negative:
        factor = program.policy.role(negative[0])
        message = f"{_innermost_rule(program, [factor])} is {pair.value_text(factor)} for {who}"
        problem = Problem(message, "It cannot be negative. Correct the formula, or write `max(…, 0)`.")
    elif isinstance(cause, Earlier):
        problem = Problem(f"{rule} needs an earlier value that is missing, for {who}", _EARLIER_HINT)
    elif isinstance(cause, Read):
        message = f"{rule} needs `{cause.fact.name}` for {who}, but it is missing"
        in_policy = _is_read_by_policy(program, trail)
        problem = _missing_fact(message, cause.fact, rows, inputs, in_policy=in_policy)
    elif isinstance(cause, Clock):
        history = labs[labs["registration"] == rows["statuses"]["registration"]] if lab else labs[:0]
        message = f"{rule} needs an earlier score that is missing, for {who}"
        problem = _missing_earlier_score(message, cause, pair, history, inputs)
    elif isinstance(cause, Lookup):
        call = f"{cause.name}(…)" if cause.arguments else cause.name
        problem = Problem(
            f"{rule} needs the tally `{cause.name}` for {who}, "
            "but there are no transplants yet to calculate it from",
            f"Give a value to use until then: `{call} otherwise …`.",
        )
    elif isinstance(cause, Constant):
        problem = Problem(f"no rule of {rule} matches {who}", "End the block with an `otherwise` rule.")
    else:
        problem = Problem(f"{rule} has no value for {who}", _NO_ANSWER)
    return DataError([problem])


def _recorded_registration(outcome: Outcome, state: int) -> int:
    """Return a state's registration, or for a simulated re-listing the recorded one that it follows."""
    registration = int(outcome.states[state, STATE.registration])
    while outcome.courses[registration].previous >= 0:
        registration = outcome.courses[registration].previous
    return registration


def _missing_fact(
    message: str, fact: Fact, rows: _RowsByTable, inputs: Inputs, *, in_policy: bool = True
) -> Problem:
    """Return the problem of a missing fact, with the empty cell if there is one.

    `in_policy` says that a rule of the policy reads the fact. Users cannot give a default in a fitted model.
    """
    fallback = f"`{fact.name} otherwise …`"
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
    elif in_policy:
        hint = f"Fill it in, or give a default in the rule: {fallback}."
    else:
        hint = "Fill it in."
    if fact.table not in rows:
        return Problem(message, hint)
    file = inputs.status_file if fact.table == "statuses" else inputs.registry.files.get(fact.table, "")
    return Problem(message, hint, file, fact.column, (Cell(int(rows[fact.table]["line"]), ""),))


def _missing_earlier_score(
    message: str, clock: Clock, now: Pair, labs: pd.DataFrame, inputs: Inputs
) -> Problem:
    """Return the problem of a waiting time whose score had no value at some earlier time.

    The score has a value now, so it is tried with each thing that the candidate may have lacked before.
    """
    for earlier_facts, rows in _earlier_gaps(clock, labs):
        pair = Pair(now.policy, {**now.known, **earlier_facts})
        for score in clock.arguments:
            if pair.value(score) is not None:
                continue
            cause = pair.lacking(score)[-1]
            if isinstance(cause, Read):
                return _missing_fact(f"{message}: it needs `{cause.fact.name}`", cause.fact, rows, inputs)
    looks_back = any(isinstance(part, Earlier) for part in terms.parts(clock))
    return Problem(message, _EARLIER_HINT if looks_back else _NO_ANSWER)


def _earlier_gaps(clock: Clock, labs: pd.DataFrame) -> Iterator[tuple[dict[Term, Term], _RowsByTable]]:
    """Yield the facts that differed at each time when something was missing, with the rows of that time.

    Those times are each lab report with an empty cell, the time before a disease was recorded, and the time
    before any lab values.
    """
    lab_facts = [fact for fact in terms.facts_read(clock) if fact.table == "statuses"]
    optional = [fact for fact in lab_facts if isnan(fact.default)]
    flags = [fact for fact in lab_facts if fact.type == t.FLAG]
    incomplete = labs[[fact.column for fact in optional]].isna().any(axis=1)
    for _, row in labs[incomplete].iterrows():
        filled_flags = {fact: row[fact.column] for fact in flags if pd.notna(row[fact.column])}
        empty = {fact: nan for fact in optional if pd.isna(row[fact.column])}
        yield _as_terms(filled_flags | empty), {"statuses": row}
    yield _as_terms({_DISEASE: nan}), {}
    yield _as_terms(dict.fromkeys(optional, nan) | {FACTS["candidate.has_labs"]: 0}), {}


def _as_terms(values: Mapping[Fact, float]) -> dict[Term, Term]:
    return {terms.read(fact): terms.constant(value, fact.type) for fact, value in values.items()}


def _is_read_by_policy(program: Program, trail: list[Term]) -> bool:
    """Tell whether a rule of the policy reads the trail's last term, as opposed to a fitted model alone."""
    fitted = {*program.fitted.values(), *program.formulas.values()}
    return fitted.isdisjoint(trail) or not set(program.policy.terms.values()).isdisjoint(trail[:-1])


def _innermost_rule(program: Program, trail: list[Term]) -> str:
    """Return the words by which a message names the last rule, tally or model on the trail."""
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

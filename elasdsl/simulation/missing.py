"""Why a rule or a model had no answer for a pair."""

from collections.abc import Callable, Mapping

import numpy as np

from elas_engine.columns import STATE
from elas_engine.interface import Outcome
from elasdsl.compiler.program import Program
from elasdsl.language import terms
from elasdsl.language.operations import Op
from elasdsl.language.terms import Apply, Clock, Constant, Read, Term
from elasdsl.models.fitted import ROUTINES
from elasdsl.registry.layout import LOCATIONS
from elasdsl.registry.problems import Cell, DataError, Problem
from elasdsl.simulation import encoding
from elasdsl.simulation.prepare import Cohort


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
    pair = f"donor {rows['donors']['id_donor']} and registration {rows['recipients']['id_registration']}"
    *within, cause = _trail(question, terms.substitution(facts))
    if cause in program.formulas:
        *within, cause = [*within, *_trail(program.formulas[cause], terms.substitution(facts))]
    rule = _rule(program, [*within, cause] if not isinstance(cause, Read | Constant) else within)

    if isinstance(cause, Read):
        fact = cause.fact
        if lab := int(outcome.states[state, STATE.lab]):
            rows["statuses"] = inputs.updates.iloc[np.flatnonzero(encoding.lab_rows(inputs.updates))[lab - 1]]
        message = f"{rule} needs `{fact.name}` for {pair}, but it is missing"
        hint = f"Fill it in, or have the rule say what to take instead: `{fact.name} otherwise …`."
        if fact.name.startswith("travel."):
            hint = f"The place of one of their centres is not known. Give it in {LOCATIONS.stem}.csv."
        if fact.table == "statuses" and not lab:
            hint = "The candidate has no lab values yet. A rule can ask that with `candidate.has_labs`."
        if fact.table not in rows:
            return DataError([Problem(message, hint)])
        file = inputs.status_file if fact.table == "statuses" else inputs.registry.files.get(fact.table, "")
        return DataError(
            [Problem(message, hint, file, fact.column, (Cell(int(rows[fact.table]["line"]), ""),))]
        )
    if isinstance(cause, Clock):
        message, hint = (
            f"{rule} looks back at a score that is missing, for {pair}",
            "Fill in the earlier lab values.",
        )
    elif isinstance(cause, Constant):
        message, hint = f"no rule of {rule} fits {pair}", "End the block with an `otherwise` rule."
    else:
        message, hint = (
            f"{rule} has no value for {pair}",
            "Look for a division by 0, or the logarithm of 0 or less.",
        )
    return DataError([Problem(message, hint)])


def _trail(term: Term, evaluate: Callable[[Term], Term]) -> list[Term]:
    """From a term with no value down to the part that made it so."""

    def lacks_value(part: Term) -> bool:
        value = evaluate(part)
        return isinstance(value, Constant) and value.value != value.value

    trail = [term]
    while True:
        parts = term.arguments
        if isinstance(term, Apply) and term.op == Op.SELECT:
            parts = (parts[0], parts[1 if evaluate(parts[0]) is terms.YES else 2])
        if (cause := next(filter(lacks_value, parts), None)) is None:
            return trail
        trail.append(term := cause)


def _rule(program: Program, trail: list[Term]) -> str:
    """The innermost named term on the trail."""
    policy = program.policy
    places = {
        definition.name.text: f" ({definition.span})"
        for definition in policy.definitions.in_force
        if definition.kind in ("let", "table")
    }
    names = {program.fitted[name]: f"the fitted model `{name}`" for name in ROUTINES}
    names |= {term: f"`{name}`{places.get(name, '')}" for name, term in policy.terms.items()}
    return next((names[term] for term in reversed(trail) if term in names), "the ranking")

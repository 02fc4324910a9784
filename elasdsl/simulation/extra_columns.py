"""The terms and facts that `--columns` adds to the table of transplants."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from elas_engine.columns import DAY, ENTRY
from elas_engine.interface import FORCED, Floats
from elasdsl.errors import ElasError, did_you_mean
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.policy import Policy
from elasdsl.language.terms import Term
from elasdsl.registry.window import dates
from elasdsl.simulation.table_columns import Columns, words
from elasdsl.simulation.tables import TRANSPLANT_COLUMNS, Tables


def named_terms(policy: Policy, names: Sequence[str]) -> tuple[tuple[str, Term], ...]:
    """Return each of these names that the policy has as a term or a fact, with its term."""
    known = _terms_and_facts(policy)
    return tuple((name, known[name]) for name in names if name in known)


def check_names(names: Sequence[str], policies: Sequence[Policy]) -> None:
    """Raise an error if one of the names is a column already, or if none of the policies has it."""
    known = {name for policy in policies for name in _terms_and_facts(policy)}
    for name in names:
        if name in ("run", *TRANSPLANT_COLUMNS):
            raise ElasError(
                f"`columns`: the table of transplants already has a column `{name}`",
                "Leave it out. For a term of your own that has this name, choose another name in the policy.",
            )
        if name not in known:
            hint = "Give a `let` or a table, or a fact such as donor.weight. For a formula, write a `let`."
            raise ElasError(
                f"`columns`: no policy of this study has a term or a fact `{name[:60]}`",
                did_you_mean(name, sorted(known)) or hint,
            )


def extra_columns_of(tables: Tables) -> Columns:
    """Return the columns that the user asked for, with a row for each transplant."""
    program, outcome = tables.program, tables.outcome
    reports = outcome.reports[outcome.journal.answer <= FORCED]
    first = len(ENTRY) + len(program.reported)
    return {
        name: _as_column(name, term.type, reports[:, number], tables)
        for number, (name, term) in enumerate(program.extra_columns.items(), first)
    }


def _as_column(name: str, type_: t.Type, values: Floats, tables: Tables) -> Any:
    """Return the engine's values as a column. A fact is in its own unit, and a term in kg, cm, days or %."""
    if isinstance(type_, t.Enumeration):
        return words(values, tables.cohort.words.words.get(type_, []))
    if type_ == t.DATE:
        return dates(values)
    if not isinstance(type_, t.Number):
        return values
    if fact := tables.program.policy.scope.facts.get(name):
        return values / t.UNITS[fact.unit or t.USUAL_UNITS.get(type_, "")].size
    _weight, _length, time, _percent = type_.powers
    # Days are the only one of those units that the engine does not use itself.
    return np.where(values == terms.ENDLESS, np.nan, values / DAY**time)


def _terms_and_facts(policy: Policy) -> dict[str, Term]:
    return {name: terms.read(fact) for name, fact in policy.scope.facts.items()} | dict(policy.terms)

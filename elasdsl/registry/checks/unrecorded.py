"""Warnings about values that a study reads, but that its data do not record."""

from collections.abc import Iterator, Mapping, Sequence
from math import isinf, isnan

import numpy as np
import pandas as pd
from attrs import frozen

from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.facts import FACTS, Fact
from elasdsl.language.operations import Op
from elasdsl.language.terms import Apply, Term
from elasdsl.registry.checks.study_data import StudyData
from elasdsl.registry.histories import lab_rows
from elasdsl.registry.layout import LAYOUT
from elasdsl.registry.omissions import Omissions
from elasdsl.registry.problems import Problem, problem_at
from elasdsl.registry.window import durations, times

# An empty cell has a meaning in these columns, so they are unrecorded only if they are absent.
_MAY_BE_EMPTY = {
    "time_since_prev_txp",
    "prev_txp_living",
    "profile_min_donor_age",
    "profile_max_donor_age",
    "profile_min_weight",
    "profile_max_weight",
}
# The centre gives the country, and reading has already warned about dialysis.
_NEED_NO_WARNING = {"donor_country", "dial_biweekly"}
_FALLBACKS = {"donor_procurement_center": "taken to be the allocating centre"}
_WITHOUT_TABLE = {
    "aco": "nobody has ACO status",
    "diseases": "nobody has a disease",
    "profiles": "everyone accepts any donor",
}


@frozen(eq=False)
class _UsedRows:
    """The rows of one table that a study uses, and what their file leaves out."""

    frame: pd.DataFrame
    file: str
    omissions: Omissions

    def lack(self, column: str) -> bool:
        """Return whether none of the rows has a recorded value in a column."""
        if column in _MAY_BE_EMPTY:
            return column in self.omissions.absent
        return bool(self.omissions.unrecorded(self.frame, column).all())


@frozen(eq=False)
class _EmptyColumn:
    """A column without a single value, and what follows from that."""

    rows: _UsedRows
    name: str
    consequence: str


def unrecorded_warnings(
    data: StudyData, recorded_donors: pd.DataFrame, status_omissions: Omissions, model_terms: Sequence[Term]
) -> Iterator[Problem]:
    """Yield warnings about the cells, columns and tables that the policy, models or measures read in vain.

    `recorded_donors` are the donors in the period, before their places were filled in.
    """
    registry, updates, taking_part = data.registry, data.updates, data.selection.taking_part
    frames = {
        "donors": recorded_donors,
        "recipients": registry.recipients[taking_part],
        "diseases": registry.diseases,
        "profiles": registry.profiles,
    }
    all_tables = {
        name: _UsedRows(frame, registry.files.get(name, name), registry.omissions.get(name, Omissions()))
        for name, frame in frames.items()
    }
    tables = {name: table for name, table in all_tables.items() if len(table.frame)}
    if taking_part.any():
        labs = updates[lab_rows(updates) & taking_part[updates["registration"]]]
        tables["statuses"] = _UsedRows(labs, data.status_file, status_omissions)
    yield from _fact_warnings(data.policy.all_terms, model_terms, tables)
    yield from _removal_warnings(_UsedRows(_recorded_removals(data), data.status_file, status_omissions))
    yield from _person_warnings(all_tables["recipients"])
    yield from _table_warnings(data)


def _fact_warnings(
    policy_terms: Sequence[Term], model_terms: Sequence[Term], tables: Mapping[str, _UsedRows]
) -> Iterator[Problem]:
    """Yield warnings about empty cells, then about the empty columns that the policy and the models read."""
    policy_facts = terms.facts_read(*policy_terms)
    guarded = _guarded_facts([*policy_terms, *model_terms])
    facts = {(fact.table, fact.column): fact for fact in terms.facts_read(*policy_terms, *model_terms)}
    empty_for_policy: dict[str, list[_EmptyColumn]] = {name: [] for name in tables}
    empty_for_models = []
    for (table, column), fact in facts.items():
        if table not in tables or column in _NEED_NO_WARNING:
            continue
        rows = tables[table]
        if rows.lack(column):
            empty = _EmptyColumn(rows, column, _consequence(fact, fact in guarded))
            if fact in policy_facts:
                empty_for_policy[table].append(empty)
            else:
                empty_for_models.append(empty)
        elif table != "diseases" and column not in _FALLBACKS:
            yield from _cell_warnings(fact, rows, fact in guarded)
    # No term reads `prev_txp_living`, but it decides which of the recorded re-listings take part.
    people = tables.get("recipients")
    if people and people.frame["time_since_prev_txp"].notna().any() and people.lack("prev_txp_living"):
        empty_for_models.append(_EmptyColumn(people, "prev_txp_living", "taken as 0"))
    for columns in empty_for_policy.values():
        if columns:
            yield _empty_columns_warning("the policy reads", columns)
    if empty_for_models:
        yield _empty_columns_warning("the fitted models read", empty_for_models)


def _guarded_facts(all_terms: Sequence[Term]) -> set[Fact]:
    """Return the facts that some term tests for being known, as `otherwise` and `known` do."""
    tests = [part for part in terms.parts(*all_terms) if isinstance(part, Apply) and part.op == Op.KNOWN]
    return set(terms.facts_read(*(test.arguments[0] for test in tests)))


def _consequence(fact: Fact, guarded: bool) -> str:
    """Return the words for what happens where a fact has no value."""
    if isinf(fact.default):
        return "taken as no limit"
    if not isnan(fact.default):
        return f"taken as {fact.default:g} {fact.unit}".strip()
    if fact.column in _FALLBACKS:
        return _FALLBACKS[fact.column]
    return "missing for everyone" if guarded else "a run stops where this is needed"


def _cell_warnings(fact: Fact, rows: _UsedRows, guarded: bool) -> Iterator[Problem]:
    """Yield a warning about the empty cells in a column that also has values, if they matter."""
    has_default = not isnan(fact.default)
    if not has_default and not guarded:
        message = f"empty, so a rule or model that needs `{fact.name}` stops the run"
        hint = f"Fill it in. Or give a default in the rule: `{fact.name} otherwise …`."
    elif has_default and fact.type != t.FLAG and fact.table != "profiles":
        # In flags and profiles, by contrast, an empty cell is a usual way to write the default.
        message = f"empty, so `{fact.name}` is {_consequence(fact, guarded)}, whatever the age or weight"
        hint = "Fill it in. An estimate is better than nothing."
    else:
        return
    empty = rows.omissions.unrecorded(rows.frame, fact.column)
    if not empty.any():
        return
    without_default = rows.frame[["line"]].assign(**{fact.column: np.nan})
    if warning := problem_at(without_default, empty, fact.column, message, hint, file=rows.file, fatal=False):
        yield warning


def _recorded_removals(data: StudyData) -> pd.DataFrame:
    """Return the removals within the period that were not imputed, of the registrations that take part."""
    updates = data.updates
    taking_part = data.selection.taking_part[updates["registration"]]
    removals = updates[(updates["urgency"] == "R") & ~updates["imputed"] & taking_part]
    listed = times(data.registry.recipients["inc_date_time"])[removals["registration"]]
    return removals[data.window.holds(listed + durations(removals["tstart"]))]


def _removal_warnings(removals: _UsedRows) -> Iterator[Problem]:
    if len(removals.frame) and removals.lack("removal_reason"):
        consequence = "so every removal counts as a dropout, even if the candidate recovered"
        empty = _EmptyColumn(removals, "removal_reason", consequence)
        yield _empty_columns_warning("the measures read", [empty])


def _person_warnings(people: _UsedRows) -> Iterator[Problem]:
    """Yield a warning if the ids of people seem to be under another name. Many registries have none."""
    if "id_recipient" in people.omissions.absent and people.omissions.likely_source("id_recipient"):
        empty = _EmptyColumn(people, "id_recipient", "so each registration counts as another person")
        yield _empty_columns_warning("the simulation reads", [empty])


def _table_warnings(data: StudyData) -> Iterator[Problem]:
    """Yield a warning if the policy reads optional tables that the registry has no file for."""
    facts = terms.facts_read(*data.policy.all_terms)
    tables_read = {"aco" if fact == FACTS["candidate.aco"] else fact.table for fact in facts}
    absent = [name for name in _WITHOUT_TABLE if name in tables_read and name not in data.registry.files]
    if absent and not data.registry.synthetic:
        listed = "; ".join(f"{LAYOUT[name].stem} (so {_WITHOUT_TABLE[name]})" for name in absent)
        subject = "tables that are" if len(absent) > 1 else "a table that is"
        hint = "Add what you have recorded. If there is nothing to record, give a file with only its header."
        yield Problem(f"the policy reads {subject} absent: {listed}", hint, fatal=False)


def _empty_columns_warning(who_reads: str, columns: Sequence[_EmptyColumn]) -> Problem:
    """Return one warning for all these columns, which groups them by consequence."""
    by_consequence: dict[str, list[str]] = {}
    by_table: dict[_UsedRows, list[str]] = {}
    for column in columns:
        by_consequence.setdefault(column.consequence, []).append(column.name)
        by_table.setdefault(column.rows, []).append(column.name)
    listed = "; ".join(
        f"{', '.join(sorted(names))} ({consequence})" for consequence, names in by_consequence.items()
    )
    several = len(columns) > 1
    subject = "columns that are" if several else "a column that is"
    hints = [rows.omissions.hint(*names) for rows, names in by_table.items()]
    return Problem(
        message=f"{who_reads} {subject} absent or empty: {listed}",
        hint=" ".join(filter(None, hints)) or "Add what you have recorded.",
        file=", ".join(rows.file for rows in by_table),
        column="" if several else columns[0].name,
        fatal=False,
    )

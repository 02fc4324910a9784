"""What a study reads, but its data do not record."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import isnan

import numpy as np
import pandas as pd
from attrs import frozen

from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.facts import FACTS, Fact
from elasdsl.language.operations import Op
from elasdsl.language.terms import Apply, Term
from elasdsl.registry.layout import LAYOUT
from elasdsl.registry.omissions import Omissions
from elasdsl.registry.problems import Problem, problem_at
from elasdsl.registry.tables import Registry

# Where an empty cell says something, only an absent column is a lack.
_MAY_BE_EMPTY = {
    "time_since_prev_txp",
    "prev_txp_living",
    *(f"profile_{end}_{what}" for end in ("min", "max") for what in ("donor_age", "weight")),
}
# The centre gives the country, and reading has already warned of dialysis.
_PASSED_OVER = {"donor_country", "dial_biweekly"}
_STANDS_IN = {"donor_procurement_center": "taken to be the allocating centre"}
_WITHOUT_TABLE = {
    "aco": "nobody has ACO status",
    "diseases": "nobody has a disease",
    "profiles": "everyone accepts any donor",
}


@frozen(eq=False)
class Rows:
    """Those of one table that take part."""

    frame: pd.DataFrame
    file: str
    omissions: Omissions

    def lack(self, column: str) -> bool:
        if column in _MAY_BE_EMPTY:
            return column in self.omissions.absent
        return bool(self.omissions.unrecorded(self.frame, column).all())


@frozen(eq=False)
class Lack:
    """A column without a single value."""

    rows: Rows
    column: str
    consequence: str


def of_facts(rules: Sequence[Term], models: Sequence[Term], tables: Mapping[str, Rows]) -> Iterator[Problem]:
    """One warning for each table in which the policy misses columns, and one for all that the models miss."""
    of_policy = terms.facts_read(*rules)
    tests = [it for it in terms.parts(*rules, *models) if isinstance(it, Apply) and it.op == Op.KNOWN]
    guarded = terms.facts_read(*(test.arguments[0] for test in tests))
    read = {(fact.table, fact.column): fact for fact in terms.facts_read(*rules, *models)}
    lacks: dict[str, list[Lack]] = {name: [] for name in (*tables, "models")}
    for (table, column), fact in read.items():
        if table not in tables or column in _PASSED_OVER:
            continue
        if tables[table].lack(column):
            lack = Lack(tables[table], column, _consequence(fact, fact in guarded))
            lacks[table if fact in of_policy else "models"].append(lack)
        elif table != "diseases" and column not in _STANDS_IN:
            yield from _of_cells(fact, tables[table], fact in guarded)
    if (people := tables.get("recipients")) and people.frame["time_since_prev_txp"].notna().any():
        lacks["models"] += [Lack(people, "prev_txp_living", "taken as 0")] * people.lack("prev_txp_living")
    for name, found in lacks.items():
        if found:
            yield _warning("the fitted models read" if name == "models" else "the policy reads", found)


def of_removals(removals: Rows) -> Iterator[Problem]:
    if len(removals.frame) and removals.lack("removal_reason"):
        consequence = "so every removal counts as a dropout, even if the candidate recovered"
        yield _warning("the measures read", [Lack(removals, "removal_reason", consequence)])


def of_people(people: Rows) -> Iterator[Problem]:
    """Most registries without ids of people have none to give."""
    if people.omissions.likely("id_recipient") and "id_recipient" in people.omissions.absent:
        consequence = "so each registration counts as another person"
        yield _warning("the simulation reads", [Lack(people, "id_recipient", consequence)])


def of_tables(rules: Sequence[Term], registry: Registry) -> Iterator[Problem]:
    read = {"aco" if fact == FACTS["candidate.aco"] else fact.table for fact in terms.facts_read(*rules)}
    absent = [name for name in _WITHOUT_TABLE if name in read and name not in registry.files]
    if absent and not registry.synthetic:
        listed = "; ".join(f"{LAYOUT[name].stem} (so {_WITHOUT_TABLE[name]})" for name in absent)
        what = "tables that are" if absent[1:] else "a table that is"
        hint = "Add what you have recorded. If there is nothing to record, give a file with only its header."
        yield Problem(f"the policy reads {what} absent: {listed}", hint, fatal=False)


def _consequence(fact: Fact, guarded: bool) -> str:
    if np.isinf(fact.default):
        return "taken as no limit"
    if not isnan(fact.default):
        return f"taken as {fact.default:g} {fact.unit}".strip()
    return _STANDS_IN.get(
        fact.column, "missing for everyone" if guarded else "a run stops where this is needed"
    )


def _of_cells(fact: Fact, rows: Rows, guarded: bool) -> Iterable[Problem]:
    """Empty cells among others. For a flag or a profile's bound, that is a usual way to write the default."""
    if isnan(fact.default) and not guarded:
        message = f"empty, so a rule or model that needs `{fact.name}` stops the run"
        hint = f"Fill it in. Or give a default in the rule: `{fact.name} otherwise …`."
    elif not isnan(fact.default) and fact.type != t.FLAG and fact.table != "profiles":
        message = f"empty, so `{fact.name}` is {_consequence(fact, guarded)}, whatever the age or weight"
        hint = "Fill it in. An estimate is better than nothing."
    else:
        return []
    empty = rows.omissions.unrecorded(rows.frame, fact.column)
    cells = rows.frame[["line"]].assign(**{fact.column: np.nan})
    return filter(None, [problem_at(cells, empty, fact.column, message, hint, file=rows.file, fatal=False)])


def _warning(reader: str, lacks: Sequence[Lack]) -> Problem:
    alike: dict[str, list[str]] = {}
    by_table: dict[Rows, list[str]] = {}
    for lack in lacks:
        alike.setdefault(lack.consequence, []).append(lack.column)
        by_table.setdefault(lack.rows, []).append(lack.column)
    listed = "; ".join(f"{', '.join(sorted(columns))} ({result})" for result, columns in alike.items())
    what = "columns that are" if lacks[1:] else "a column that is"
    hints = [rows.omissions.hint(*columns) for rows, columns in by_table.items()]
    return Problem(
        f"{reader} {what} absent or empty: {listed}",
        " ".join(filter(None, hints)) or "Add what you have recorded.",
        ", ".join(rows.file for rows in by_table),
        "" if lacks[1:] else lacks[0].column,
        fatal=False,
    )

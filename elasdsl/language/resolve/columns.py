"""A user's own columns, declared as facts."""

from elasdsl.language import types as t
from elasdsl.language.diagnostics import fault
from elasdsl.language.facts import FACTS, YIELDING, Fact, Stage
from elasdsl.language.syntax import nodes as s

_TABLES = {"donor": "donors", "candidate": "recipients", "lab": "statuses"}
_UNITS = {"number": "", "percent": "%"} | {unit: unit for unit in t.UNITS if unit.isalpha()}


def declared_fact(column: s.Column) -> Fact:
    name = column.name.text
    owner, _, header = name.partition(".")
    if owner not in _TABLES or not header:
        hint = "Start with `donor.` (donors.csv), `candidate.` (recipients.csv) or `lab.` (LAB rows)."
        raise fault("unknown-name", f"`{name}` does not say which table holds it", column.name.span, hint)
    table, header = _TABLES[owner], header.lower()
    for fact in FACTS.values():
        if (fact.name == name and name not in YIELDING) or (fact.table, fact.column) == (table, header):
            raise fault("duplicate", "this column is built in", column.name.span, f"Use `{fact.name}`.")
    type_, unit = _type(column)
    stage = Stage.OFFER if owner == "donor" else Stage.CANDIDATE
    return Fact(name, type_, f"your column `{header}`", stage, unit, table, header)


def _type(column: s.Column) -> tuple[t.Type, str]:
    if isinstance(column.type, tuple):
        members = tuple(dict.fromkeys(word.text for word in column.type))
        return t.Enumeration(f"value of {column.name.text}", members), ""
    if column.type.text == "flag":
        return t.FLAG, ""
    if column.type.text not in _UNITS:
        hint = "Write `number`, `flag`, `percent`, a unit such as `kg`, or words in brackets."
        raise fault("unknown-name", f"`{column.type.text}` is not a type of column", column.type.span, hint)
    unit = _UNITS[column.type.text]
    return t.UNITS[unit].type, unit

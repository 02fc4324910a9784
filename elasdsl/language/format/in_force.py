"""Writes a policy out as one file, with all that it includes and extends, and with its edits applied."""

from collections.abc import Iterator, Sequence
from math import inf
from pathlib import Path

from attrs import evolve, fields_dict

from elas_engine.columns import DAY
from elasdsl.io.text import number_text
from elasdsl.language import types as t
from elasdsl.language.format.statements import format_source, one_line
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.amendments import country_entries, id_of
from elasdsl.language.resolve.exception_rules import SETTINGS, ExceptionRule, Exceptions
from elasdsl.language.roles import ROLES
from elasdsl.language.source import Source
from elasdsl.language.syntax import nodes as s
from elasdsl.language.syntax.parser import parse_expression

_FIELDS = fields_dict(ExceptionRule)
# A duration is written in the first of these units, with these decimals, that gives it exactly.
_DURATION_FORMS = (("year", 0), ("day", 0), ("month", 0), ("year", 1), ("day", 6), ("year", 20), ("day", 20))


def policy_text(policy: Policy) -> str:
    """Return formatted text that means the same as the policy. Comments name the file of each part."""
    tables = _tables(policy)
    nodes: list[s.Definition] = [
        tables.pop(node.name.text) if isinstance(node, s.ExceptionTable) else node
        for node in policy.definitions.in_force
    ]
    nodes = _without_unused_terms([*nodes, *tables.values()], policy)
    lines = [one_line(evolve(policy.definitions.header, extends=None))]
    for previous, node in zip([None, *nodes], nodes, strict=False):
        source = node.span.source
        if previous is None or previous.span.source is not source:
            lines += ["", f"# From {' '.join(source.name.splitlines())}"]
        elif "\n\n" in source.text[previous.span.end : node.span.start]:
            lines.append("")
        lines.append(one_line(node))
    if ids := ", ".join(map(str, sorted(policy.exceptions.abolished))):
        lines += ["", "# Abolished: a recorded grant gives nothing."]
        lines.append(f"remove exceptions where id in [{ids}]")
    return format_source(Source(Path(policy.name), "\n".join(lines)))


def settings_text(rule: ExceptionRule, exceptions: Exceptions) -> str:
    """Return an exception's settings as text, except those that have their default value."""
    successor = exceptions.successor(rule)
    rule = evolve(rule, successor=successor.name) if successor else rule
    given = [name for name in SETTINGS if getattr(rule, name) != _FIELDS[name].default or name in rule.points]
    text = ", ".join(f"{name} {_literal(rule, name)}" for name in given)
    return text.replace(", every ", " every ") or "start 0%"


def _literal(rule: ExceptionRule, name: str) -> str:
    if name in rule.points:
        return _amount(rule.points[name], "point")
    return setting_literal(name, getattr(rule, name))


def setting_literal(name: str, value: float | str) -> str:
    """Return text that reads back as exactly this value of a setting."""
    if isinstance(value, str):
        return value
    if SETTINGS[name] == t.PERCENT:
        return f"{number_text(value)}%"
    if SETTINGS[name] != t.DURATION:
        return number_text(value)
    if value == inf:
        return "never"
    for unit, decimals in _DURATION_FORMS:
        number = round(value / t.UNITS[unit].size, decimals)
        if t.UNITS[unit].in_base_units(number) == value:
            return _amount(number, unit)
    return f"{number_text(value)} * (1 day / {number_text(DAY)})"


def _amount(number: float, unit: str) -> str:
    return f"1 {unit}" if number == 1 else f"{number_text(number)} {unit}s"


def _tables(policy: Policy) -> dict[str, s.ExceptionTable]:
    """Return each exception table that the policy ever had, with its amendments in its countries' braces.

    A table keeps its abolished ids, so that the text can abolish them again.
    """
    parts = list(s.walk(*policy.definitions.exception_steps))
    written = [node for node in parts if isinstance(node, s.ExceptionTable)]
    settings = {node.span: node for node in parts if isinstance(node, s.Setting)}
    rules = {(rule.span(), rule.country): rule for rule in policy.exceptions.rules}
    countries = policy.scope.words[t.COUNTRY]
    abolished = _abolished_entries(written, policy)

    def in_force(table: s.ExceptionTable) -> Iterator[s.Setting]:
        shared = [setting for setting in table.settings if setting.name.text in SETTINGS]
        yield from shared
        entries = [entry for name, entry in abolished if name == table.name]
        for entry in country_entries(table, countries):
            if rule := rules.get((entry.span, entry.name.text)):
                last_set = [settings[span] for name, span in rule.spans.items() if name in SETTINGS]
                own = [one for one in last_set if all(one is not other for other in shared)]
                entries.append(evolve(entry, settings=tuple(_made_independent(one, rule) for one in own)))
        yield from sorted(entries, key=lambda entry: bool(entry.settings))

    latest = {table.name.text: table for table in written}
    return {name: evolve(table, settings=tuple(in_force(table))) for name, table in latest.items()}


def _abolished_entries(tables: Sequence[s.ExceptionTable], policy: Policy) -> list[tuple[s.Name, s.Setting]]:
    """Return the table's name and the country's entry, without its settings, for each abolished id."""
    by_id = {}
    for table in tables:
        # The table may name a country that the policy no longer has.
        named = [setting.name.text for setting in table.settings if setting.name.text not in SETTINGS]
        for entry in country_entries(table, named or policy.scope.words[t.COUNTRY]):
            by_id[id_of(table, entry, policy.scope)] = (table.name, evolve(entry, settings=()))
    return [entry for id_, entry in by_id.items() if id_ in policy.exceptions.abolished]


def _made_independent(setting: s.Setting, rule: ExceptionRule) -> s.Setting:
    """Return the setting with its value written out, if it reads the exception's own fields.

    What such a setting gives depends on when it was applied.
    """
    if s.names_in(setting.value).isdisjoint(_FIELDS):
        return setting
    text = _literal(rule, setting.name.text)
    return evolve(setting, value=parse_expression(Source(Path(), text)))


def _without_unused_terms(nodes: Sequence[s.Definition], policy: Policy) -> list[s.Definition]:
    """Return the nodes without the terms that only amendments read, as changing one would do nothing."""
    suspects = s.names_in(*policy.definitions.exception_steps) - set(ROLES)
    kept = list(nodes)
    while True:
        read = s.names_in(*[node.value if isinstance(node, s.Let) else node for node in kept])
        unused = [node for node in kept if isinstance(node, s.Let) and node.name.text in suspects - read]
        if not unused:
            return kept
        suspects |= s.names_in(*unused) - set(ROLES)
        kept = [node for node in kept if node not in unused]

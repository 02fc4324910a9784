"""A policy written out as one file, with all that it includes and extends, and its edits applied."""

from collections.abc import Iterable, Iterator, Sequence
from math import inf
from pathlib import Path

from attrs import evolve, fields_dict

from elas_engine.columns import DAY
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


def policy_text(policy: Policy) -> str:
    """Formatted text that means the same. Comments say from which file each stretch comes."""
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
        lines += [
            "",
            "# Abolished: a recorded grant gives nothing.",
            f"remove exceptions where id in [{ids}]",
        ]
    return format_source(Source(Path(policy.name), "\n".join(lines)))


def settings_text(rule: ExceptionRule, exceptions: Exceptions) -> str:
    """An exception's values, except those that equal the default."""
    successor = exceptions.successor(rule)
    rule = evolve(rule, successor=successor.name) if successor else rule
    given = [name for name in SETTINGS if getattr(rule, name) != _FIELDS[name].default or name in rule.points]
    parts = [f"{' ' if name == 'every' else ', '}{name} {_literal(rule, name)}" for name in given]
    return "".join(parts).lstrip(", ") or "start 0%"


def _literal(rule: ExceptionRule, name: str) -> str:
    if name in rule.points:
        return f"{_digits(rule.points[name])} point{'s' * (rule.points[name] != 1)}"
    return setting_literal(name, getattr(rule, name))


def setting_literal(name: str, value: float | str) -> str:
    """Text that reads back as exactly this value."""
    if isinstance(value, str):
        return value
    if SETTINGS[name] != t.DURATION:
        return _digits(value) + "%" * (SETTINGS[name] == t.PERCENT)
    if value == inf:
        return "never"
    for unit, decimals in (
        ("year", 0),
        ("day", 0),
        ("month", 0),
        ("year", 1),
        ("day", 6),
        ("year", 20),
        ("day", 20),
    ):
        if t.UNITS[unit].in_base_units(number := round(value / t.UNITS[unit].size, decimals)) == value:
            return f"{_digits(number)} {unit}{'s' * (number != 1)}"
    return f"{_digits(value)} * (1 day / {_digits(DAY)})"


def _digits(number: float) -> str:
    return repr(float(number)).removesuffix(".0")


def _tables(policy: Policy) -> dict[str, s.ExceptionTable]:
    """Each table that ever stood, with the amendments in its countries' braces and its abolished ids."""
    steps = policy.definitions.exception_steps
    written = [node for step in steps for node in s.walk(step) if isinstance(node, s.ExceptionTable)]
    settings = {node.span: node for step in steps for node in s.walk(step) if isinstance(node, s.Setting)}
    rules = {(rule.span(), rule.country): rule for rule in policy.exceptions.rules}
    countries = policy.scope.words[t.COUNTRY]
    abolished = {
        id_of(table, entry, policy.scope): (table.name, evolve(entry, settings=()))
        for table in written
        for entry in country_entries(
            table, [it.name.text for it in table.settings if it.name.text not in SETTINGS] or countries
        )
    }
    abolished = {id_: entry for id_, entry in abolished.items() if id_ in policy.exceptions.abolished}

    def in_force(table: s.ExceptionTable) -> Iterator[s.Setting]:
        shared = [setting for setting in table.settings if setting.name.text in SETTINGS]
        yield from shared
        entries = [entry for name, entry in abolished.values() if name == table.name]
        for entry in country_entries(table, countries):
            if rule := rules.get((entry.span, entry.name.text)):
                last_set = [settings[span] for name, span in rule.spans.items() if name in SETTINGS]
                own = [_settled(one, rule) for one in last_set if not any(one is other for other in shared)]
                entries.append(evolve(entry, settings=tuple(own)))
        yield from sorted(entries, key=lambda entry: bool(entry.settings))

    latest = {table.name.text: table for table in written}
    return {name: evolve(table, settings=tuple(in_force(table))) for name, table in latest.items()}


def _settled(setting: s.Setting, rule: ExceptionRule) -> s.Setting:
    """A setting that reads the exception's own fields depends on when it was applied, so give its value."""
    if _names([setting.value]).isdisjoint(_FIELDS):
        return setting
    text = _literal(rule, setting.name.text)
    return evolve(setting, value=parse_expression(Source(Path(), text)))


def _without_unused_terms(nodes: Sequence[s.Definition], policy: Policy) -> list[s.Definition]:
    """Leave out the terms that only amendments read, since changing one would now do nothing."""
    suspects = _names(policy.definitions.exception_steps) - set(ROLES)
    kept = list(nodes)
    while True:
        read = _names(node.value if isinstance(node, s.Let) else node for node in kept)
        spent = [node for node in kept if isinstance(node, s.Let) and node.name.text in suspects - read]
        if not spent:
            return kept
        suspects |= _names(spent) - set(ROLES)
        kept = [node for node in kept if node not in spent]


def _names(nodes: Iterable[s.Node]) -> set[str]:
    return {part.text for node in nodes for part in s.walk(node) if isinstance(part, s.Name)}

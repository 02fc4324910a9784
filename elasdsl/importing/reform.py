"""The few statements that turn one set of exceptions into another."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import combinations
from math import inf
from typing import Any

from attrs import evolve, frozen

from elasdsl.importing.writing import digits, listed, quoted
from elasdsl.language import types as t
from elasdsl.language.format.in_force import setting_literal
from elasdsl.language.resolve.exception_rules import SETTINGS, ExceptionRule

Rules = dict[int, ExceptionRule]  # by id

_MOST_AMENDMENTS = 12  # past this, the tables themselves are easier to read
_MOST_TESTS = 4  # in one condition
_ENDLESS_IF_UNSET = ("every", "until")
_UNSET = ExceptionRule(0, "", "", "", "")


@frozen
class _Change:
    text: str
    value: Callable[[ExceptionRule], Any]


@frozen
class _Amendment:
    where: str
    ids: frozenset[int]
    settings: list[str]


def reform_statements(before: Sequence[ExceptionRule], after: Sequence[ExceptionRule]) -> list[str]:
    old, new = ({rule.id: rule for rule in rules} for rules in (before, after))
    changed = [rule for rule in after if old.get(rule.id) != rule]
    rewritten = {rule.name for rule in changed if not _can_amend(old.get(rule.id), rule)}
    statements = _statements(old, new, rewritten)
    if statements is None:
        statements = _statements(old, new, {rule.name for rule in changed})
    return statements or []


def _can_amend(old: ExceptionRule | None, new: ExceptionRule) -> bool:
    """An amendment can neither add an exception, nor unset an interval or an age."""
    if old is None or (old.name, old.country) != (new.name, new.country):
        return False
    return not any(getattr(old, name) != getattr(new, name) == inf for name in _ENDLESS_IF_UNSET)


def _statements(old: Rules, new: Rules, rewritten: Collection[str]) -> list[str] | None:
    """None if it takes too many amendments."""
    kept = {id_ for id_, rule in old.items() if id_ in new and new[id_].name == rule.name}
    gone = {id_ for id_, rule in old.items() if id_ not in kept and rule.name not in rewritten}
    statements = [f"remove exceptions where {_condition(old, gone, gone)[0] or 'yes'}"] if gone else []
    inherited = {rule.name for rule in old.values()}
    for name in sorted(rewritten):
        table = _table([rule for rule in new.values() if rule.name == name])
        statements.append(f"replace {table}" if name in inherited else table)
    now = {id_: rule if rule.name in rewritten else old[id_] for id_, rule in new.items()}
    amendments = _amendments(now, new)
    if amendments is None:
        return None
    for one in amendments:
        settings = "\n".join(one.settings)
        statements.append(f"amend exceptions {one.where and 'where'} {one.where} {{\n{settings}\n}}")
    return statements


def _amendments(now: Rules, wanted: Rules) -> list[_Amendment] | None:
    """Setting by setting, each time the change that puts most exceptions right."""
    amendments: list[_Amendment] = []
    for name in SETTINGS:
        goal = {id_: getattr(rule, name) for id_, rule in wanted.items()}
        while wrong := {id_ for id_, rule in now.items() if getattr(rule, name) != goal[id_]}:
            changes = {one.text: one for id_ in sorted(wrong) for one in _changes(name, now[id_], goal[id_])}
            right = {
                change: {id_ for id_, rule in now.items() if change.value(rule) == goal[id_]}
                for change in changes.values()
            }
            best = min(right, key=lambda change: (-len(right[change] & wrong), len(change.text)))
            needed, allowed = right[best] & wrong, right[best]
            if not (amendments and needed <= amendments[-1].ids <= allowed):
                amendments.append(_Amendment(*_condition(now, needed, allowed), []))
            if len(amendments) > _MOST_AMENDMENTS:
                return None
            amendments[-1].settings.append(f"{name} = {best.text}")
            now = now | {id_: evolve(now[id_], **{name: goal[id_]}) for id_ in needed}
    return amendments


def _changes(name: str, rule: ExceptionRule, goal: Any) -> Iterator[_Change]:
    """The ways to give this rule its value, one of which may suit others too."""
    yield _Change(setting_literal(name, goal), lambda _: goal)
    if name == "limit":
        yield _Change(f"max({setting_literal(name, goal)}, start)", lambda other: max(goal, other.start))
    if SETTINGS[name] == t.PERCENT:
        shift = float(digits(goal - getattr(rule, name)))
        text = f"{name} {'-' if shift < 0 else '+'} {setting_literal(name, abs(shift))}"
        yield _Change(text, lambda other: getattr(other, name) + shift)


def _condition(rules: Rules, needed: set[int], allowed: set[int]) -> tuple[str, frozenset[int]]:
    """The shortest that selects all the needed rules and only allowed ones, and what it selects."""
    tests = {text: ids for text, ids in _tests(rules, needed) if needed <= ids}
    found = [
        (" and ".join(texts), ids)
        for size in range(_MOST_TESTS + 1)
        for texts in combinations(tests, size)
        if (ids := frozenset(rules).intersection(*(tests[text] for text in texts))) <= allowed
    ]
    by_id = min(_among("id", needed), f"id not in [{listed(sorted(set(rules) - needed))}]", key=len)
    return min(found, key=lambda one: len(one[0]), default=(by_id, frozenset(needed)))


def _tests(rules: Rules, needed: set[int]) -> Iterator[tuple[str, set[int]]]:
    def having(name: str, values: Collection[object]) -> set[int]:
        return {id_ for id_, rule in rules.items() if getattr(rule, name) in values}

    for name in ("country", "kind", "name"):
        values = {getattr(rules[id_], name) for id_ in needed}
        others = {getattr(rule, name) for rule in rules.values()} - values
        # Of names, a reader wants those that change. A reform's few kinds and countries read well either way.
        if len(others) == 1 and name != "name":
            yield f"{name} != {min(others)}", having(name, values)
        else:
            yield _among(name, values), having(name, values)
    if len(needed) > 1:
        highest = max(rules[id_].start for id_ in needed)
        lower = {id_ for id_, rule in rules.items() if rule.start <= highest}
        yield f"start <= {setting_literal('start', highest)}", lower
        yield "step > 0%", set(rules) - having("step", [0])
        yield "bonus == 0%", having("bonus", [0])
        yield "bonus > 0%", set(rules) - having("bonus", [0])


def _among(name: str, values: Collection[Any]) -> str:
    return f"{name} == {min(values)}" if len(values) == 1 else f"{name} in [{listed(sorted(values))}]"


def _table(rules: Sequence[ExceptionRule]) -> str:
    """What most countries share stands on top, unless one of them has to leave it unset."""
    shared = _UNSET
    for name in SETTINGS:
        values = Counter(getattr(rule, name) for rule in rules)
        if inf not in values:
            shared = evolve(shared, **{name: values.most_common(1)[0][0]})
    entries = [(f"{rule.country} {rule.id}", _differences(shared, rule)) for rule in rules]
    lines = [
        _differences(_UNSET, shared),
        listed(sorted(entry for entry, own in entries if not own)),
        *sorted(f"{entry} {{ {own} }}" for entry, own in entries if own),
    ]
    body = "\n".join(filter(None, lines))
    return f"exception {rules[0].name} {quoted(rules[0].title)}: {rules[0].kind} {{\n{body}\n}}"


def _differences(old: ExceptionRule, new: ExceptionRule) -> str:
    names = [name for name in SETTINGS if getattr(old, name) != getattr(new, name)]
    return listed(f"{name} {setting_literal(name, getattr(new, name))}" for name in names)

"""Write a few readable statements that turn one set of exceptions into another."""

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

RulesById = dict[int, ExceptionRule]

_MOST_AMENDMENTS = 12  # With more, the exceptions are easier to read when they are written out.
_MOST_TESTS = 4  # A condition joins at most this many with `and`.
_ENDLESS_IF_UNSET = ("every", "until")
_UNSET = ExceptionRule(0, "", "", "", "")


@frozen
class _NewValue:
    """An expression that an amendment can assign to a setting, and what it gives for a rule."""

    text: str
    value_for: Callable[[ExceptionRule], Any]


@frozen
class _Selection:
    """A condition for `where`, and the ids of the rules that meet it. An empty one selects all."""

    condition: str
    ids: frozenset[int]


@frozen
class _ExceptionAmendment:
    selection: _Selection
    assignments: list[str]

    def statement(self) -> str:
        where = f"where {self.selection.condition}" if self.selection.condition else ""
        return "\n".join([f"amend exceptions {where} {{", *self.assignments, "}"])


def reform_statements(before: Sequence[ExceptionRule], after: Sequence[ExceptionRule]) -> list[str]:
    """Return the statements that turn `before` into `after`: amendments where few will do, or else tables."""
    old = {rule.id: rule for rule in before}
    new = {rule.id: rule for rule in after}
    changed = [rule for rule in after if old.get(rule.id) != rule]
    rewritten = {rule.name for rule in changed if not _can_amend(old.get(rule.id), rule)}
    statements = _statements(old, new, rewritten)
    if statements is None:
        statements = _statements(old, new, {rule.name for rule in changed})
    return statements or []


def _can_amend(old: ExceptionRule | None, new: ExceptionRule) -> bool:
    """Return whether an amendment will do. It can neither add a rule, nor unset an interval or an age."""
    if old is None or (old.name, old.country) != (new.name, new.country):
        return False
    return not any(getattr(new, name) == inf and getattr(old, name) != inf for name in _ENDLESS_IF_UNSET)


def _statements(old: RulesById, new: RulesById, rewritten: Collection[str]) -> list[str] | None:
    """Return statements that write out the names in `rewritten` and amend the rest, or None if too many."""
    kept = {id_ for id_, rule in old.items() if id_ in new and new[id_].name == rule.name}
    gone = {id_ for id_, rule in old.items() if id_ not in kept and rule.name not in rewritten}
    statements = []
    if gone:
        statements.append(f"remove exceptions where {_select(old, gone, gone).condition or 'yes'}")
    inherited = {rule.name for rule in old.values()}
    for name in sorted(rewritten):
        table = _table([rule for rule in new.values() if rule.name == name])
        statements.append(f"replace {table}" if name in inherited else table)
    current = {id_: rule if rule.name in rewritten else old[id_] for id_, rule in new.items()}
    amendments = _amendments(current, new)
    if amendments is None:
        return None
    return statements + [amendment.statement() for amendment in amendments]


def _amendments(current: RulesById, wanted: RulesById) -> list[_ExceptionAmendment] | None:
    """Return the amendments that lead to `wanted`, or None if there would be too many.

    The search is greedy. For each setting in turn, it takes the assignment that puts most rules right.
    """
    amendments: list[_ExceptionAmendment] = []
    for name in SETTINGS:
        goals = {id_: getattr(rule, name) for id_, rule in wanted.items()}
        while wrong := {id_ for id_, rule in current.items() if getattr(rule, name) != goals[id_]}:
            text, allowed = _best_value(name, current, goals, wrong)
            needed = allowed & wrong
            fits_the_last = amendments and needed <= amendments[-1].selection.ids <= allowed
            if not fits_the_last:
                amendments.append(_ExceptionAmendment(_select(current, needed, allowed), []))
            if len(amendments) > _MOST_AMENDMENTS:
                return None
            amendments[-1].assignments.append(f"{name} = {text}")
            current = current | {id_: evolve(current[id_], **{name: goals[id_]}) for id_ in needed}
    return amendments


def _best_value(name: str, rules: RulesById, goals: dict[int, Any], wrong: set[int]) -> tuple[str, set[int]]:
    """Return the expression that puts most of the `wrong` rules right, and all the rules that it suits."""
    options = {new.text: new for id_ in sorted(wrong) for new in _new_values(name, rules[id_], goals[id_])}
    suited = {
        text: {id_ for id_, rule in rules.items() if new.value_for(rule) == goals[id_]}
        for text, new in options.items()
    }
    best = min(suited, key=lambda text: (-len(suited[text] & wrong), len(text)))
    return best, suited[best]


def _new_values(name: str, rule: ExceptionRule, goal: Any) -> Iterator[_NewValue]:
    """Yield the expressions that give a rule's setting its goal. One of them may suit other rules too."""
    yield _NewValue(setting_literal(name, goal), lambda _: goal)
    if name == "limit":
        yield _NewValue(f"max({setting_literal(name, goal)}, start)", lambda other: max(goal, other.start))
    if SETTINGS[name] == t.PERCENT:
        shift = float(digits(goal - getattr(rule, name)))
        text = f"{name} {'-' if shift < 0 else '+'} {setting_literal(name, abs(shift))}"
        yield _NewValue(text, lambda other: getattr(other, name) + shift)


def _select(rules: RulesById, needed: set[int], allowed: set[int]) -> _Selection:
    """Return the shortest condition that selects all the needed rules, and only allowed ones."""
    tests = {text: ids for text, ids in _tests(rules, needed) if needed <= ids}
    selections = []
    for size in range(_MOST_TESTS + 1):
        for texts in combinations(tests, size):
            ids = frozenset(rules).intersection(*(tests[text] for text in texts))
            if ids <= allowed:
                selections.append(_Selection(" and ".join(texts), ids))
    if selections:
        return min(selections, key=lambda selection: len(selection.condition))
    by_id = min(_among("id", needed), f"id not in [{listed(sorted(set(rules) - needed))}]", key=len)
    return _Selection(by_id, frozenset(needed))


def _tests(rules: RulesById, needed: set[int]) -> Iterator[tuple[str, set[int]]]:
    """Yield the simple tests from which a condition can be made, each with the ids that pass it."""

    def having(name: str, values: Collection[object]) -> set[int]:
        return {id_ for id_, rule in rules.items() if getattr(rule, name) in values}

    for name in ("country", "kind", "name"):
        values = {getattr(rules[id_], name) for id_ in needed}
        others = {getattr(rule, name) for rule in rules.values()} - values
        # A reader wants to see the names that change. The few kinds and countries read well either way.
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
    """Return the `exception` statement for the rules of one name.

    The value that most countries share stands on top, unless one of them has to leave that setting unset.
    """
    shared = _UNSET
    for name in SETTINGS:
        values = Counter(getattr(rule, name) for rule in rules)
        if inf not in values:
            shared = evolve(shared, **{name: values.most_common(1)[0][0]})
    overrides = {f"{rule.country} {rule.id}": _differences(shared, rule) for rule in rules}
    lines = [
        _differences(_UNSET, shared),
        listed(sorted(entry for entry, settings in overrides.items() if not settings)),
        *sorted(f"{entry} {{ {settings} }}" for entry, settings in overrides.items() if settings),
    ]
    body = "\n".join(line for line in lines if line)
    return f"exception {rules[0].name} {quoted(rules[0].title)}: {rules[0].kind} {{\n{body}\n}}"


def _differences(old: ExceptionRule, new: ExceptionRule) -> str:
    names = [name for name in SETTINGS if getattr(old, name) != getattr(new, name)]
    return listed(f"{name} {setting_literal(name, getattr(new, name))}" for name in names)

"""A table's rows as the exceptions of a policy: their names, and their successors at home."""

import re
from collections.abc import Iterator, Sequence
from itertools import count
from unicodedata import normalize

from attrs import evolve

from elasdsl.importing.table import Row
from elasdsl.importing.writing import Remark, listed
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.exception_rules import ExceptionRule
from elasdsl.registry.problems import refusal
from elasdsl.registry.read.sheets import key

_LONGEST_NAME = 40


def rules_of(rows: Sequence[Row], baseline: Policy, file: str, remarks: list[Remark]) -> list[ExceptionRule]:
    named = _named(rows, baseline)
    by_place = {(rule.name, rule.country): rule for rule in named.values()}
    rules, moved = [], []
    for row in rows:
        successor = "none"
        if row.successor is not None:
            given = named[row.successor]
            own = by_place.get((given.name, row.country))
            if own is None:
                message = f"the REPLACEMENT_SE of {row.id} belongs to {given.country}"
                raise refusal(file, message, f"Give an exception of {row.country}, or leave the cell empty.")
            if own is not given:
                moved.append(f"{row.id} to {own.id} instead of {given.id}")
            successor = own.name
        rules.append(_with_values(named[row.id], row, successor))
    if moved:
        text = "REPLACEMENT_SE names another country's exception. As in the baseline, the successor is"
        remarks.append(Remark(f"{text} taken from the same country: {listed(moved)}.", "note"))
    if gone := sorted({rule.id for rule in baseline.exceptions.rules} - set(named)):
        text = "The table lacks these exceptions of the baseline, so they give no points"
        remarks.append(Remark(f"{text}: {listed(gone)}."))
    return rules


def _named(rows: Sequence[Row], baseline: Policy) -> dict[int, ExceptionRule]:
    """The baseline's rule with that id. A new row joins the rows with its disease: models go by the name."""
    inherited = {(rule.id, rule.kind, rule.country): rule for rule in baseline.exceptions.rules}
    named = {row.id: rule for row in rows if (rule := inherited.get((row.id, row.kind, row.country)))}
    used = {*baseline.terms, *(rule.name for rule in baseline.exceptions.rules)}
    places = {(rule.name, rule.country) for rule in named.values()}
    diseases = {row.id: (row.kind, key(row.disease)) for row in rows}
    for row in (row for row in rows if row.id not in named):
        alike = (rule for rule in named.values() if row.disease and diseases[rule.id] == diseases[row.id])
        if kin := next((rule for rule in alike if (rule.name, row.country) not in places), None):
            name, title = kin.name, kin.title
        else:
            name = next(name for name in _names_for(row) if name not in used)
            title = row.disease or f"Exception {row.id}"
        named[row.id] = ExceptionRule(row.id, name, title, row.kind, row.country)
        used.add(name)
        places.add((name, row.country))
    return named


def _names_for(row: Row) -> Iterator[str]:
    """With the kind in front, none is a word of the language."""
    letters = normalize("NFKD", row.disease).encode("ascii", "ignore").decode().lower()
    words = "_".join(re.findall(r"[a-z0-9]+", letters))[:_LONGEST_NAME].rstrip("_")
    name = f"{row.kind.lower()}_{words or row.id}"
    yield name
    yield from (f"{name}_{number}" for number in count(2))


def _with_values(rule: ExceptionRule, row: Row, successor: str) -> ExceptionRule:
    rule = evolve(rule, start=row.start, step=row.step, limit=row.limit, bonus=row.bonus, successor=successor)
    if rule.bonus_without_value and not row.bonus:  # the reference takes it from the same cell
        rule = evolve(rule, bonus_without_value=row.start)
    # A bonus never rises, so its interval and age are no reason for an edit.
    return rule if row.bonus else evolve(rule, every=row.every, until=row.until)


def misread(rows: Sequence[Row], policy: Policy) -> list[int]:
    """The ids for which a policy does not say what the table does."""
    rules = {rule.id: rule for rule in policy.exceptions.rules}

    def agrees(row: Row) -> bool:
        rule, given = rules[row.id], None if row.successor is None else rules.get(row.successor)
        names = [
            "kind",
            "country",
            "bonus",
            *([] if row.bonus else ["start", "step", "every", "limit", "until"]),
        ]
        successor = policy.exceptions.successor(rule)
        passes_to = successor and (successor.name, successor.country)
        same = all(getattr(rule, name) == getattr(row, name) for name in names)
        return same and passes_to == (given and (given.name, row.country))

    return sorted(set(rules) ^ {row.id for row in rows}) or [row.id for row in rows if not agrees(row)]

"""Turn the rows of an exception table into a policy's exceptions, each with a name and a successor."""

import re
from collections.abc import Collection, Mapping, Sequence
from unicodedata import normalize

from attrs import evolve

from elasdsl.importing.table import ExceptionRow
from elasdsl.importing.writing import ImportNotice, listed
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.exception_rules import ExceptionRule
from elasdsl.registry.problems import file_error
from elasdsl.registry.read.spellings import spelling_key

_LONGEST_NAME = 40


def exception_rules(
    rows: Sequence[ExceptionRow], baseline: Policy, file: str, notices: list[ImportNotice]
) -> list[ExceptionRule]:
    """Return a rule for each row. A successor is always taken from the row's own country."""
    named = _named_rules(rows, baseline)
    by_name_and_country = {(rule.name, rule.country): rule for rule in named.values()}
    rules, moved = [], []
    for row in rows:
        successor = "none"
        if row.successor is not None:
            given = named[row.successor]
            at_home = by_name_and_country.get((given.name, row.country))
            if at_home is None:
                message = f"the REPLACEMENT_SE of {row.id} belongs to {given.country}"
                raise file_error(
                    file, message, f"Give an exception of {row.country}, or leave the cell empty."
                )
            if at_home is not given:
                moved.append(f"{row.id} to {at_home.id} instead of {given.id}")
            successor = at_home.name
        rules.append(_with_values(named[row.id], row, successor))
    if moved:
        text = "REPLACEMENT_SE names another country's exception. As in the baseline, the successor is"
        notices.append(ImportNotice(f"{text} taken from the same country: {listed(moved)}.", "note"))
    if gone := sorted({rule.id for rule in baseline.exceptions.rules} - set(named)):
        text = "The table lacks these exceptions of the baseline, so they give no points"
        notices.append(ImportNotice(f"{text}: {listed(gone)}."))
    return rules


def _named_rules(rows: Sequence[ExceptionRow], baseline: Policy) -> dict[int, ExceptionRule]:
    """Return, by id, the baseline's rule for each row, or else a new rule that has only a name so far.

    A new row takes the name of the other rows with its disease, because the fitted models go by the name.
    """
    inherited = {(rule.id, rule.kind, rule.country): rule for rule in baseline.exceptions.rules}
    named = {row.id: rule for row in rows if (rule := inherited.get((row.id, row.kind, row.country)))}
    names_in_use = {*baseline.terms, *(rule.name for rule in baseline.exceptions.rules)}
    occupied = {(rule.name, rule.country) for rule in named.values()}
    diseases = {row.id: (row.kind, spelling_key(row.disease)) for row in rows}
    for row in rows:
        if row.id in named:
            continue
        same_disease = (
            rule
            for rule in named.values()
            if row.disease and diseases[rule.id] == diseases[row.id]
            if (rule.name, row.country) not in occupied
        )
        if sibling := next(same_disease, None):
            name, title = sibling.name, sibling.title
        else:
            name, title = _new_name(row, names_in_use), row.disease or f"Exception {row.id}"
        named[row.id] = ExceptionRule(row.id, name, title, row.kind, row.country)
        names_in_use.add(name)
        occupied.add((name, row.country))
    return named


def _new_name(row: ExceptionRow, names_in_use: Collection[str]) -> str:
    """Return an unused name for a row. It begins with the kind, so that it is never a keyword."""
    letters = normalize("NFKD", row.disease).encode("ascii", "ignore").decode().lower()
    words = "_".join(re.findall(r"[a-z0-9]+", letters))[:_LONGEST_NAME].rstrip("_")
    stem = f"{row.kind.lower()}_{words or row.id}"
    name, number = stem, 1
    while name in names_in_use:
        number += 1
        name = f"{stem}_{number}"
    return name


def _with_values(rule: ExceptionRule, row: ExceptionRow, successor: str) -> ExceptionRule:
    rule = evolve(rule, start=row.start, step=row.step, limit=row.limit, bonus=row.bonus, successor=successor)
    if rule.bonus_without_value and not row.bonus:  # The reference takes both from the same cell.
        rule = evolve(rule, bonus_without_value=row.start)
    # A bonus never rises, so its interval and age are no reason for an edit.
    return rule if row.bonus else evolve(rule, every=row.every, until=row.until)


def misread_ids(rows: Sequence[ExceptionRow], policy: Policy) -> list[int]:
    """Return the ids for which a policy does not say what the table does."""
    rules = {rule.id: rule for rule in policy.exceptions.rules}
    if only_in_one := set(rules) ^ {row.id for row in rows}:
        return sorted(only_in_one)
    return [row.id for row in rows if not _agrees(row, rules, policy)]


def _agrees(row: ExceptionRow, rules: Mapping[int, ExceptionRule], policy: Policy) -> bool:
    rule = rules[row.id]
    fields = ["kind", "country", "bonus"]
    if not row.bonus:
        fields += ["start", "step", "every", "limit", "until"]
    if any(getattr(rule, name) != getattr(row, name) for name in fields):
        return False
    successor = policy.exceptions.successor(rule)
    if successor is None or row.successor is None:
        return successor is None and row.successor is None
    return (successor.name, successor.country) == (rules[row.successor].name, row.country)

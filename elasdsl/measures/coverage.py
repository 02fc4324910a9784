"""How often each of a reform's rules applied: in the notes of one run, and over all the runs."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import frozen

from elas_engine.interface import FORCED
from elasdsl.language import types as t
from elasdsl.language.terms import NO, Term
from elasdsl.simulation.tables import Tables

if TYPE_CHECKING:
    from elasdsl.analysis.changed_rules import ChangedRule


@frozen
class RuleCount:
    """How often one rule applied. The counts are None if a run cannot tell."""

    title: str
    edit: str
    lists: int | None  # These are the match lists that it touched in the first run.
    transplants: float | None  # This is the mean of all runs.
    acted_earlier: bool  # If true, it never applied on the day of a list, and the counts are for before it.
    is_idle: bool


@frozen
class Coverage:
    """What became of the rules that a reform adds, changes or removes."""

    rules: Sequence[RuleCount] = ()
    lists: int = 0
    transplants: float = 0
    # In these countries, some recipient's place on the list depended on one of the rules.
    reordered_countries: frozenset[str] = frozenset()
    unreached_holders: int = 0
    holders: int = 0


def conditions_of(rules: Iterable["ChangedRule"]) -> tuple[Term, ...]:
    """Return the distinct conditions that the engine must count for these rules."""
    conditions = (condition for rule in rules for condition in rule.conditions)
    return tuple(dict.fromkeys(condition for condition in conditions if condition is not NO))


def notes_of_run(rules: Sequence["ChangedRule"], tables: Tables) -> dict[str, Any]:
    """Return a run's counts, in a form for JSON. Each rule has two of each, for its two conditions."""
    outcome, counted = tables.outcome, list(tables.program.counted)
    # A last column of zeros stands for a condition that can never hold.
    lists, by_center = np.append(outcome.rule_lists, 0), np.pad(outcome.rule_transplants, ((0, 0), (0, 1)))
    countries = np.array(tables.cohort.words.words[t.COUNTRY])[tables.cohort.arrays.sites.country]

    def counts(rule: "ChangedRule") -> dict[str, Any]:
        columns = [-1 if condition is NO else counted.index(condition) for condition in rule.conditions]
        reordered = countries[by_center[:, columns].any(axis=1) & rule.orders_list]
        return {
            "title": rule.title,
            "edit": rule.edit,
            "is_counted": rule.applies is not None,
            "can_be_idle": rule.can_be_idle,
            "lists": lists[columns].tolist(),
            "transplants": by_center[:, columns].sum(axis=0).tolist(),
            "reordered": sorted(set(reordered.tolist())),
        }

    transplants = int((outcome.journal.answer <= FORCED).sum())
    return {
        "rules": [counts(rule) for rule in rules],
        "lists": transplants + len(tables.discards()),
        "transplants": transplants,
    }


def coverage_of(runs: Sequence[Mapping[str, Any]]) -> Coverage:
    """Return the coverage from the notes of all the runs, in their order."""
    first = runs[0]
    unreached, holders = first["holders"]
    of_each_rule = list(zip(*(run["rules"] for run in runs), strict=True))
    return Coverage(
        rules=[_rule_count(notes) for notes in of_each_rule],
        lists=first["lists"],
        transplants=float(np.mean([run["transplants"] for run in runs])),
        reordered_countries=frozenset(
            country for notes in of_each_rule for note in notes for country in note["reordered"]
        ),
        unreached_holders=unreached,
        holders=holders,
    )


def _rule_count(notes: Sequence[Mapping[str, Any]]) -> RuleCount:
    first = notes[0]
    if not first["is_counted"]:
        return RuleCount(first["title"], first["edit"], None, None, acted_earlier=False, is_idle=False)
    transplants = np.mean([note["transplants"] for note in notes], axis=0)
    applied, applied_earlier = (bool(first["lists"][column] or transplants[column]) for column in (0, 1))
    acted_earlier = applied_earlier and not applied
    column = 1 if acted_earlier else 0
    return RuleCount(
        title=first["title"],
        edit=first["edit"],
        lists=first["lists"][column],
        transplants=float(transplants[column]),
        acted_earlier=acted_earlier,
        is_idle=first["can_be_idle"] and not (applied or applied_earlier),
    )

"""A changed score is worked out for a made-up candidate, against each value that it reads."""

import re
from collections.abc import Iterator, Mapping, Sequence

from attrs import frozen

from elasdsl.analysis.diff.edits import PointsTable, ScoreChange
from elasdsl.analysis.diff.schedules import finite_value
from elasdsl.analysis.diff.words import PolicyWording
from elasdsl.analysis.evaluation.made_up_facts import KnownTerms, center_facts, ordinary_facts, pair_facts
from elasdsl.analysis.evaluation.pair import format_value, unit_of
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.policy import Policy
from elasdsl.language.terms import Constant, Read, Term, Value

_MOST_TABLES = 8
_POINTS_PER_STEP = 5  # A picture has this many points for each step of the table.


@frozen
class _Range:
    """A range has the steps at which a score is shown, and the value that is held while others vary."""

    steps: tuple[float, ...]
    usual: float | None = None  # None stands for the fact's ordinary value.


# The usual candidate is ill enough for every lab value to count. Each figure is in its fact's own unit.
_LAB_MELD = _Range((6, 10, 15, 20, 25, 30, 35, 40), usual=20)
_RANGES = {
    "candidate.creatinine": _Range((0.5, 1, 1.5, 2, 2.5, 3, 4, 5), usual=1.5),
    "candidate.bilirubin": _Range((0.5, 1, 2, 4, 8, 15, 30), usual=4),
    "candidate.inr": _Range((1, 1.5, 2, 2.5, 3, 4), usual=1.6),
    "candidate.sodium": _Range((120, 125, 130, 135, 140, 145), usual=135),
    "candidate.albumin": _Range((1.5, 2, 2.5, 3, 3.5, 4, 4.5), usual=3),
    "candidate.age": _Range((5, 10, 15, 20, 40, 60, 75)),
    "candidate.age_at_listing": _Range((5, 10, 15, 20, 40, 60, 75)),
    "candidate.height": _Range((145, 150, 155, 160, 165, 175, 190)),
    "candidate.weight": _Range((40, 50, 60, 70, 80, 100, 120)),
    "candidate.time_since_labs": _Range((0, 7, 14, 30, 60, 90)),
    "donor.age": _Range((20, 30, 40, 50, 60, 70, 80)),
    "donor.height": _Range((145, 155, 165, 175, 190)),
    "donor.weight": _Range((50, 60, 70, 80, 100, 120)),
    "travel.time": _Range((0, 1, 2, 3, 4, 5)),
    "travel.distance": _Range((0, 100, 250, 500, 750, 1000)),
}


@frozen
class _Axis:
    """An axis is a value that a score reads, with the values that it takes in a table and in a picture."""

    term: Term
    name: str
    steps: tuple[Value, ...]
    usual: float | None = None

    @property
    def is_quantity(self) -> bool:
        return isinstance(self.term.type, t.Number)

    def constant(self, step: Value) -> Term:
        size = t.UNITS[unit_of(self.term)].size
        return terms.constant(step if isinstance(step, str) else step * size, self.term.type)

    def text(self, value: Term) -> str:
        return format_value(value.value if isinstance(value, Constant) else None, self.term)


def score_change(before: Policy, after: Policy) -> ScoreChange | None:
    """Return how the score of an elective candidate changes, or None if no change can be shown.

    It cannot be shown if the score reads what only a run knows, or a column of the policy's own.
    """
    scores = (_ranking_score(before), _ranking_score(after))
    centers = [center for code, center in after.geography.centers.items() if code in before.geography.centers]
    if scores[0] is scores[1] or not centers:
        return None
    axes = list(_axes(scores, before, after))
    usual = ordinary_facts(terms.facts_read(*scores)) | pair_facts(centers[0], centers[0])
    usual |= {axis.term: axis.constant(axis.usual) for axis in axes if axis.usual is not None}
    abroad = next((center for center in centers if center.country != centers[0].country), centers[0])
    place = "at the donor's own centre"
    tables = _tables(scores, axes, usual)
    if not tables:
        place = "abroad"
        tables = _tables(scores, axes, usual | center_facts("candidate", abroad))
    if not tables:
        return None
    shown = {table.of for table in tables}
    held_values = [
        f"{axis.name} {axis.text(usual[axis.term])}"
        for axis in axes
        if axis.usual is not None or _heading(axis) in shown
    ]
    return ScoreChange(place, tuple(held_values), tuple(tables[:_MOST_TABLES]))


def _ranking_score(policy: Policy) -> Term:
    """Return the match-MELD, or the number that the ranking goes by in its place."""
    match_meld = policy.role("match_meld")
    ranked = [policy.scope.term(key.syntax.value) for key in policy.keys if key.syntax.order == "highest"]
    numbers = [term for term in ranked if term.type == t.NUMBER]
    score = match_meld if match_meld in numbers or not numbers else numbers[0]
    return terms.substitution(policy.scope.parameters)(score)


def _axes(scores: Sequence[Term], before: Policy, after: Policy) -> Iterator[_Axis]:
    """Yield what the scores read. An unchanged lab-MELD stands for the lab values, if only it reads them."""
    lab_meld = after.role("lab_meld")
    read = list(terms.parts(*scores, inside=lambda part: part is not lab_meld))
    lab_values = {terms.read(fact) for fact in terms.facts_read(lab_meld) if fact.name in _RANGES}
    if lab_meld is before.role("lab_meld") and lab_meld in read and lab_values.isdisjoint(read):
        yield _Axis(lab_meld, "lab-MELD", _LAB_MELD.steps, _LAB_MELD.usual)
    else:
        read = list(terms.parts(*scores))
    wording = PolicyWording(after)
    for term in read:
        if not isinstance(term, Read):
            continue
        name = wording.name(term.fact.name).removeprefix("the candidate's ").removeprefix("the ")
        name = name.removeprefix("on ")
        if term.fact.name in _RANGES:
            yield _Axis(term, name, _RANGES[term.fact.name].steps, _RANGES[term.fact.name].usual)
        elif term.type == t.FLAG and term.fact.table:
            yield _Axis(term, name, (0, 1))
        elif isinstance(term.type, t.Enumeration) and term.type in (t.SEX, t.BLOOD_GROUP):
            yield _Axis(term, name, term.type.members)


def _tables(scores: Sequence[Term], axes: Sequence[_Axis], usual: KnownTerms) -> list[PointsTable]:
    """Return a table for each axis along which the scores part, with quantities first.

    If only some candidates get another score, such as children, the other axes are tried for one of them too.
    """
    tables = {axis: table for axis in axes if (table := _table(scores, axis, usual))}
    telling = {axis: table for axis, table in tables.items() if len(set(_gaps(table))) > 1}
    if telling:
        first_axis, first_table = next(iter(telling.items()))
        gaps = _gaps(first_table)
        value = first_axis.constant(first_axis.steps[gaps.index(max(gaps, key=abs))])
        given = f"{first_axis.name} {first_axis.text(value)}"
        for axis in axes:
            if axis not in tables and axis.is_quantity:
                table = _table(scores, axis, usual | {first_axis.term: value}, given)
                if table and len(set(table.after)) > 1:
                    telling[axis] = table
    chosen = list(telling.values()) or list(tables.values())[:1]
    return sorted(chosen, key=lambda table: bool(table.labels))


def _gaps(table: PointsTable) -> list[float]:
    pairs = zip(table.before, table.after, strict=True)
    return [0 if old is None or new is None else round(new - old, 2) for old, new in pairs]


def _table(
    scores: Sequence[Term], axis: _Axis, known: Mapping[Term, Term], given: str = ""
) -> PointsTable | None:
    """Return both scores along an axis, or None if they are the same at every step."""
    # All else is put in once, which leaves small terms to work out at each point.
    with_all_else = terms.substitution({**known, axis.term: axis.term})
    old, new = map(with_all_else, scores)
    if old is new:
        return None

    def both_at(step: Value) -> tuple[float | None, float | None]:
        at_step = terms.substitution({axis.term: axis.constant(step)})
        return _number(at_step(old)), _number(at_step(new))

    before, after = zip(*map(both_at, axis.steps), strict=True)
    if not axis.is_quantity:
        labels = tuple(axis.text(axis.constant(step)) for step in axis.steps)
        table = PointsTable(_heading(axis), tuple(range(len(labels))), before, after, labels=labels)
        return table if any(_gaps(table)) else None
    steps = tuple(map(float, axis.steps))
    if not any(_gaps(PointsTable(axis.name, steps, before, after))):
        return None
    gap = (steps[-1] - steps[0]) / (_POINTS_PER_STEP * len(steps))
    places = sorted({*steps, *(steps[0] + gap * index for index in range(_POINTS_PER_STEP * len(steps)))})
    line = tuple((round(place, 3), *both_at(place)) for place in places)
    return PointsTable(_heading(axis), steps, before, after, line=line, given=given)


def _heading(axis: _Axis) -> str:
    # A lab value is a plain number, whose unit only its meaning gives.
    lab_unit = isinstance(axis.term, Read) and re.search(r"in (\w+/\w+)", axis.term.fact.meaning)
    unit = lab_unit[1] if lab_unit else unit_of(axis.term)
    return f"{axis.name}, {unit}" if unit else axis.name


def _number(term: Term) -> float | None:
    value = finite_value(term)
    return None if value is None else round(value, 2)

"""Each part of a policy gets a label, and a description of what it says, in plain words."""

from collections.abc import Iterator, Sequence

from elasdsl.analysis.diff.edits import PointsTable
from elasdsl.analysis.diff.parts import PolicyPart
from elasdsl.analysis.diff.words import PolicyWording
from elasdsl.analysis.reasoning.privileges import join_with_and
from elasdsl.analysis.tables import figure
from elasdsl.language import types as t
from elasdsl.language.format import one_line
from elasdsl.language.policy import Policy
from elasdsl.language.roles import ROLES, written_default
from elasdsl.language.syntax import nodes as s

DAYS_SINCE_GRANT = "days since the grant"
_PACE_TOLERANCE = 0.2  # Points are rounded, so a smaller change in the time of a rise means little.
_ROLE_LABELS = {
    "obligation_applies": "a liver goes to pay back an obligation",
    "obligation_arises": "a transplant creates an obligation",
    "obligations.expire": "time until an unpaid obligation expires",
    "rescue.begins": "rescue allocation begins",
    "assumptions.acceptance_odds": "factor on the odds that an offer is accepted",
    "assumptions.failure_rate": "factor on the rate of graft failure",
    "exception_meld": "points for an exception",
    "profile_exempt": "the candidate gets the offer whatever the profile says",
}
_NOUNS = {
    "tier": "tier",
    "layer": "layer",
    "exclusion": "exclusion",
    "offer": "centre offer",
    "tiers": "tiers",
    "layers": "layers",
    "exclusions": "exclusions",
    "offers": "centre offers",
    "country": "country",
    "area": "area",
    "column": "registry column",
    "grant": "automatic grant of the exception",
}


def label_of(part: PolicyPart, wording: PolicyWording) -> str:
    """Return what to call a part, such as "tier “very high”"."""
    kind, name = part.subject.kind, wording.name(part.subject.name)
    match part.node:
        case s.Key():
            return f"step in {part.subject.within}"
        case s.Supply(_, _, where):
            return f"number of donors, where {wording.expression(where)}" if where else "number of donors"
        case s.Curve():
            return "survival curve for exceptions"
        case s.CountryLine():
            return f"{part.subject.within}, {part.subject.name}"
    if kind == "exception":
        return part.title
    if kind == "row":
        return f"case “{name}” of “{wording.name(part.subject.within)}”"
    if kind in _NOUNS:
        return name if name == _NOUNS[kind] else f"{_NOUNS[kind]} “{name}”"
    return _ROLE_LABELS.get(part.subject.name, name)


def describe(part: PolicyPart, policy: Policy, wording: PolicyWording, earlier: PolicyPart | None) -> str:
    """Return what a part says. Where a formula repeats its `earlier` version, it says "as before"."""
    match part.node:
        case s.Let(name, value) if name.text in ROLES and policy.terms[name.text].type == t.FLAG:
            return wording.condition(value)
        case s.Let(name, value):
            is_formula = policy.terms[name.text].type != t.FLAG
            previous = earlier.node.value if earlier and isinstance(earlier.node, s.Let) else None
            return wording.expression(value, previous if is_formula else None)
        case s.Function(_, parameters, value):
            names = join_with_and([wording.name(parameter.text) for parameter in parameters])
            return f"for a given {names}, {wording.expression(value)}"
        case s.Rule() as rule:
            return describe_rule(rule, part.subject.kind, wording)
        case s.Key() as key:
            return wording.key(key)
        case s.Block() as block:
            return _describe_block(block, wording)
        case s.Tally() as tally:
            return _describe_tally(tally, wording)
        case s.Grant(_, condition):
            return wording.condition(condition)
    return _describe_setup(part, policy, wording)


def _describe_setup(part: PolicyPart, policy: Policy, wording: PolicyWording) -> str:
    """Return what a part says that is about donors, countries, columns or the curve."""
    match part.node:
        case s.Supply(_, share, _, settings):
            added = f"; each added donor has {_settings(settings, wording)}" if settings else ""
            return f"{wording.expression(share)} of those recorded{added}"
        case s.Curve() if policy.curve:
            curve = policy.curve
            survival = f"{curve.survival:g}% survive 90 days at {curve.at:g} points"
            return f"{survival}, slope {curve.slope:g}, at most {curve.top:g} points"
        case s.Area(_, countries):
            return f"{join_with_and([country.text for country in countries])} allocate as one country"
        case s.CountryLine(_, _, names):
            return ", ".join(name.text for name in names) or "yes"
        case s.Country():
            return "takes part"
        case s.Column():
            return "is read from the data"
    return part.text


def describe_default(name: str) -> str:
    """Return the value that a setting has in a policy that does not mention it, or "" if it has none."""
    if name not in ROLES or ROLES[name].default is None:
        return ""
    written = written_default(name)
    return {"yes": "always", "no": "never"}.get(written, written)


def describe_rule(rule: s.Rule, kind: str, wording: PolicyWording) -> str:
    """Return for whom a tier, layer, exclusion, offer or row holds, and what follows."""
    whom = wording.condition(rule.condition) if rule.condition else "all others"
    if kind == "row":
        value = wording.expression(rule.then[0].value)
        return f"{whom}, it is {value}" if whom.startswith("when") else value
    if rule.then:
        whom += f"; among these, {wording.keys(rule.then)}"
    if rule.like:
        whom += f"; in all else treated like “{wording.name(rule.like.text)}”"
    return whom


def describe_points(table: PointsTable, is_before: bool) -> str:
    """Return how many points an exception gives under one of the two policies."""
    given = _points_given(table, is_before)
    if not given:
        return "no points"
    (first_step, first), (last_step, last) = given[0], given[-1]
    if table.of != DAYS_SINCE_GRANT:
        return f"{figure(first)} points at lab-MELD {first_step:g}, and {figure(last)} at {last_step:g}"
    words = f"no points for {first_step:g} days, then " if first_step else ""
    if table.goes_on[0 if is_before else 1]:
        return f"{words}{figure(first)} points, rising to {figure(last)} by day {last_step:,g} and further"
    if last == first:
        return f"{words}{figure(first)} points throughout"
    top_step = next(step for step, value in given if value == last)
    return f"{words}{figure(first)} points, rising to {figure(last)} by day {top_step:,g}"


def points_trends(table: PointsTable) -> Iterator[str]:
    """Yield the ways in which the points of an exception change, such as "a slower rise"."""
    old, new = _points_given(table, is_before=True), _points_given(table, is_before=False)
    if old == new:
        return
    if table.of != DAYS_SINCE_GRANT or not (old and new):
        gain = sum(points for _, points in new) - sum(points for _, points in old)
        yield "more points" if gain > 0 else "fewer points"
        return
    (old_delay, old_start), (new_delay, new_start) = old[0], new[0]
    old_top, new_top = old[-1][1], new[-1][1]
    if new_delay != old_delay:
        yield f"a delay of {new_delay:g} days" if new_delay else "no delay"
    if new_start != old_start:
        yield f"a start at {figure(new_start)} points"
    if (old_top == old_start) != (new_top == new_start):
        yield "no rise" if new_top == new_start else "a rise where there was none"
    elif new_top != new_start:
        if not table.goes_on[1] and (new_top != old_top or table.goes_on[0]):
            yield f"a ceiling of {figure(new_top)} points"
        # The pace is compared over the points that both schedules pass through.
        low, high = max(old_start, new_start), min(old_top, new_top)
        old_days, new_days = (_day_of(high, given) - _day_of(low, given) for given in (old, new))
        if low < high and abs(new_days - old_days) > _PACE_TOLERANCE * old_days:
            yield "a slower rise" if new_days > old_days else "a faster rise"


def _points_given(table: PointsTable, is_before: bool) -> list[tuple[float, float]]:
    points = [(step, old if is_before else new) for step, old, new in table.line]
    return [(step, value) for step, value in points if value]


def _day_of(points: float, given: Sequence[tuple[float, float]]) -> float:
    return next((day for day, value in given if value >= points), given[-1][0])


def _describe_block(block: s.Block, wording: PolicyWording) -> str:
    kind = s.RULE_WORDS[block.kind]
    scope = []
    if block.tiers:
        scope.append("for " + join_with_and([f"“{wording.name(tier.text)}”" for tier in block.tiers]))
    if block.condition:
        scope.append(wording.condition(block.condition))
    if kind == "row":
        rows = [describe_rule(rule, kind, wording) for rule in block.rules]
        return "; ".join([*scope, "; otherwise, ".join(rows)])
    if kind in ("tier", "layer"):  # Their rules are shown as an order.
        return ", ".join(scope) or "for all"
    rules = [f"“{wording.name(rule.name.text)}” {describe_rule(rule, kind, wording)}" for rule in block.rules]
    return "; ".join([*rules, *(f"only {limit}" for limit in scope)])


def _describe_tally(tally: s.Tally, wording: PolicyWording) -> str:
    words = "the number of transplants so far"
    if tally.value:
        statistic = {"max": "highest", "min": "lowest"}.get(tally.statistic.text, tally.statistic.text)
        words = f"the {statistic} of ({wording.expression(tally.value)}) among transplants so far"
    clauses = {"where": tally.where, "counted by": tally.per, "over the last": tally.over}
    return ", ".join(
        [words, *(f"{lead} {wording.expression(node)}" for lead, node in clauses.items() if node)]
    )


def _settings(settings: Sequence[s.Setting], wording: PolicyWording) -> str:
    return join_with_and([f"“{wording.name(one.name.text)}: {one_line(one.value)}”" for one in settings])

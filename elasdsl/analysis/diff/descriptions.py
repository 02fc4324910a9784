"""Each part of a policy gets a label, and a description of what it says, in plain words."""

from elasdsl.analysis.diff.parts import PolicyPart
from elasdsl.analysis.diff.words import PolicyWording
from elasdsl.analysis.phrases import joined
from elasdsl.language import types as t
from elasdsl.language.format import one_line
from elasdsl.language.resolve.exception_rules import ExceptionRule
from elasdsl.language.roles import ROLES, written_default
from elasdsl.language.syntax import nodes as s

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
    match part.definition:
        case s.Key():
            return f"step in {part.subject.within}"
        case s.Supply(_, _, where):
            return f"number of donors, where {wording.expression(where)}" if where else "number of donors"
        case s.Curve():
            return "survival curve for exceptions"
        case s.CountryLine():
            return f"{part.subject.within}, {part.subject.name}"
        case ExceptionRule() as rule:
            return rule.title or rule.name
    if kind == "row":
        return f"case “{name}” of “{wording.name(part.subject.within)}”"
    if kind in _NOUNS:
        return name if name == _NOUNS[kind] else f"{_NOUNS[kind]} “{name}”"
    return _ROLE_LABELS.get(part.subject.name, name)


def describe(part: PolicyPart, wording: PolicyWording, earlier: PolicyPart | None = None) -> str:
    """Return what a part says. Where a formula repeats its `earlier` version, it says "as before"."""
    match part.definition:
        case s.Let(name, value) if name.text in ROLES and wording.policy.terms[name.text].type == t.FLAG:
            return wording.condition(value)
        case s.Let(name, value):
            is_formula = wording.policy.terms[name.text].type != t.FLAG
            previous = earlier.definition.value if earlier and isinstance(earlier.definition, s.Let) else None
            return wording.expression(value, previous if is_formula else None)
        case s.Function(_, parameters, value):
            names = joined([wording.name(parameter.text) for parameter in parameters])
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
    return _describe_setup(part, wording)


def _describe_setup(part: PolicyPart, wording: PolicyWording) -> str:
    """Return what a part says that is about donors, countries, columns or the curve."""
    match part.definition:
        case s.Supply(_, share, _, settings):
            values = [f"“{wording.name(one.name.text)}: {one_line(one.value)}”" for one in settings]
            added = f"; each added donor has {joined(values)}" if settings else ""
            return f"{wording.expression(share)} of those recorded{added}"
        case s.Curve() if curve := wording.policy.curve:
            survival = f"{curve.survival:g}% survive 90 days at {curve.at:g} points"
            return f"{survival}, slope {curve.slope:g}, at most {curve.top:g} points"
        case s.Area(_, countries):
            return f"{joined([country.text for country in countries])} allocate as one country"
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


def _describe_block(block: s.Block, wording: PolicyWording) -> str:
    kind = s.RULE_WORDS[block.kind]
    scope = []
    if block.tiers:
        scope.append("for " + joined([f"“{wording.name(tier.text)}”" for tier in block.tiers]))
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

"""The changes to the exceptions, grouped by the statement that made them."""

from collections.abc import Iterator

from attrs import evolve

from elasdsl.analysis.changed_rules.change import ChangedRule, Edit, for_listed, held_earlier
from elasdsl.analysis.changed_rules.versions import Reform
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.operations import Op
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.exception_rules import ExceptionRule
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import YES, Term, constant, equal, read


def exception_changes(reform: Reform) -> Iterator[ChangedRule]:
    """Yield a changed rule for each new or changed exception or amendment. It applies to the holders."""
    old_rules = {(rule.name, rule.country): rule for rule in reform.baseline.exceptions.rules}
    groups: dict[tuple[str, Edit], list[ExceptionRule]] = {}
    for rule in reform.policy.exceptions.rules:
        old = old_rules.pop((rule.name, rule.country), None)
        if old is None:
            groups.setdefault((f"exception {rule.name}", "added"), []).append(rule)
        elif evolve(old, title=rule.title).effective != rule.effective:
            for title in _statements_that_changed(rule, old, reform.policy):
                groups.setdefault((title, "changed"), []).append(rule)
    listed = listed_for_holders(reform)
    for (title, edit), rules in groups.items():
        holds = terms.either(*dict.fromkeys(map(_holds, rules)))
        earlier = for_listed(held_earlier(holds), listed)
        yield ChangedRule(title, edit, for_listed(holds, listed), earlier, orders_list=True)
    # Under the reform nobody holds these, so its runs cannot tell who would have.
    for name in dict.fromkeys(name for name, _ in old_rules):
        yield ChangedRule(f"exception {name}", "removed", None, orders_list=True)


def listed_for_holders(reform: Reform) -> Term:
    """Return whom a rule about exceptions can touch: those listed, or all if an exception can exclude."""
    facts = {fact.name for fact in terms.facts_read(reform.policy.listed)}
    return YES if facts & {"candidate.exception", "candidate.exception_kind"} else reform.now.listed


def _statements_that_changed(rule: ExceptionRule, old: ExceptionRule, policy: Policy) -> list[str]:
    """Return the titles of the amendments that set the new values, or else that of the exception itself."""
    fields = [name for name in rule.spans if getattr(rule, name) != getattr(old, name)]
    if rule.step_ratio != old.step_ratio and "step" in rule.spans:
        fields.append("step")
    titles = []
    for step in policy.definitions.exception_steps:
        if isinstance(step, s.Amend) and any(rule.spans[name] in step.span for name in fields):
            where = f" where {' '.join(step.where.span.text.split())}" if step.where else ""
            titles.append(f"amend exceptions{where}")
    return list(dict.fromkeys(titles)) or [f"exception {rule.name}"]


def _holds(rule: ExceptionRule) -> Term:
    if rule.kind == "PED":  # A state has the value of a PED exception, but not its name.
        held = terms.apply(Op.LESS, t.FLAG, constant(0, t.PERCENT), read("candidate.ped_equivalent"))
    else:
        held = equal(read("candidate.exception"), constant(rule.name, t.EXCEPTION))
    return terms.both(equal(read("candidate.country"), constant(rule.country, t.COUNTRY)), held)

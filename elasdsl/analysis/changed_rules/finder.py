"""Going through the definitions of a reform and of its baseline, to find the rules that differ."""

from collections.abc import Collection, Iterable, Iterator, Sequence

from attrs import evolve, frozen

from elasdsl.analysis.changed_rules.amendments import exception_changes, listed_for_holders
from elasdsl.analysis.changed_rules.blocks import Difference, block_differences, key_differences
from elasdsl.analysis.changed_rules.change import (
    ChangedRule,
    Edit,
    differs,
    for_listed,
    has_value,
    held_earlier,
    is_known,
    is_yes,
)
from elasdsl.analysis.changed_rules.versions import Reform, Version, identity
from elasdsl.analysis.evaluation.pair import WHOLE_LIVER, in_urgent_tier
from elasdsl.language import terms
from elasdsl.language.diagnostics import PolicyError
from elasdsl.language.facts import Stage
from elasdsl.language.policy import Policy
from elasdsl.language.roles import ROLES, STAGED_RESCUE
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import NO, YES, Constant, Lookup, Term

MOST_COUNTED = 60  # Each rule takes time. A policy with more changes is not a reform, but another policy.
_BLOCK_KINDS = ("exclusions", "tiers", "layers", "offers")
_NO_RULES = ("column", "supply", "exception")  # The exceptions are compared after their amendments.
_OF_NO_PAIR = ("obligations.expire",)  # This setting acts between the match lists.


def changed_rules(baseline: Policy, policy: Policy, unused: Collection[str] = ()) -> list[ChangedRule]:
    """Return the rules in which a policy differs from the baseline, in terms that its program can compute.

    `unused` names the settings of the process that the study never asks for.
    """
    if policy.digest == baseline.digest:
        return []
    finder = _Finder(Reform(baseline, policy), unused)
    found = [*finder.in_blocks(), *finder.in_definitions(), *exception_changes(finder.reform)]
    own_parts = set(terms.parts(*policy.all_terms))
    return [
        rule
        if position < MOST_COUNTED and _can_be_computed(rule, policy, own_parts)
        else evolve(rule, applies=None, applied_earlier=NO)
        for position, rule in enumerate(found)
    ]


def _can_be_computed(rule: ChangedRule, policy: Policy, own_parts: Collection[Term]) -> bool:
    """Return whether a rule needs no tally, lottery or word that the policy's own program lacks."""
    for part in terms.parts(*rule.conditions):
        if isinstance(part, Lookup) and part not in own_parts:
            return False
        words = policy.scope.words.get(part.type)
        if words and isinstance(part, Constant) and not terms.is_missing(part) and part.value not in words:
            return False
    return True


@frozen
class _Finder:
    """Finds the changed rules. One cannot be counted if its old version has no meaning under the reform."""

    reform: Reform
    unused: Collection[str]

    def in_blocks(self) -> Iterator[ChangedRule]:
        """Yield the changed exclusions, tiers, layers and centre offers."""
        reform = self.reform
        for kind in _BLOCK_KINDS:
            old, new = reform.baseline.definitions.blocks(kind), reform.policy.definitions.blocks(kind)
            if old == new:
                continue
            before = reform.put_back({identity(block) for block in (*old, *new)})
            try:
                differences = list(block_differences(before.blocks(kind), reform.now.blocks(kind)))
            except PolicyError:
                yield ChangedRule(kind, "changed", None)
            else:
                yield from self._rules(differences, (new or old)[0], before)

    def in_definitions(self) -> Iterator[ChangedRule]:
        """Yield the changed terms, rows of tables, keys, grants and settings of the process."""
        old_nodes = {identity(node): node for node in self.reform.baseline.definitions.in_force}
        new_nodes = {identity(node): node for node in self.reform.now.in_force}
        for key, node in (old_nodes | new_nodes).items():
            old, new = old_nodes.get(key), new_nodes.get(key)
            if old == new or node.kind in (*_BLOCK_KINDS, *_NO_RULES):
                continue
            try:
                yield from list(self._in_definition(old, new, node))
            except PolicyError:
                yield ChangedRule(_title(node), _edit(old, new), None)

    def _in_definition(
        self, old: s.Definition | None, new: s.Definition | None, node: s.Definition
    ) -> Iterable[ChangedRule]:
        """Return the changed rules of one definition. `node` is its new version, or else its old one."""
        now, name = self.reform.now, node.name.text
        is_term = identity(node)[0] == "let"
        if is_term and name not in ROLES and not (old and new):
            return self._new_term(new) if new else []  # If a term is gone, its readers have changed too.
        if isinstance(node, s.Country):
            if new is None:  # Nobody is in it now.
                return [ChangedRule(_title(node), "removed", None)]
            at_center = self.reform.at_changed_center(old, node)
            return self._rules([(_title(node), _edit(old, new), at_center)], node, now)
        before = self.reform.put_back({identity(node)})
        if isinstance(old, s.Rank | None) and isinstance(new, s.Rank | None):
            return self._rules(key_differences(old, new, before, now), node, before)
        if isinstance(old, s.Block) and isinstance(new, s.Block):
            rows = block_differences(before.blocks("table", name), now.blocks("table", name))
            return self._rules(rows, node, before)
        if _acts_through_readers(node, before, now):
            return self._through_readers(node, _edit(old, new), before)
        results = [_results(version, own, node) for version, own in ((now, new), (before, old))]
        same_shape = len(results[0]) == len(results[1]) and _statistic(old) == _statistic(new)
        condition = terms.either(*map(differs, *results)) if same_shape else YES
        if name in _OF_NO_PAIR and condition is not NO:
            return [ChangedRule(_title(node), "changed", None)]
        edit = "changed" if name in ROLES else _edit(old, new)
        return self._rules([(_title(node), edit, condition)], node, before)

    def _new_term(self, node: s.Definition) -> Iterator[ChangedRule]:
        """Yield a term that only the reform has, or its rows. It acts through the rules that read it."""
        now = self.reform.now
        if isinstance(node, s.Block):
            yield from self._rules(block_differences([], now.blocks("table", node.name.text)), node, now)
        elif results := now.results(node):
            value = results[0]
            if isinstance(node, s.Tally) or not terms.is_fixed(value):
                condition = is_known(value) if isinstance(node, s.Tally) else has_value(value)
                yield ChangedRule(_title(node), "added", for_listed(condition, now.listed), can_be_idle=False)

    def _through_readers(self, node: s.Definition, edit: Edit, before: Version) -> Iterator[ChangedRule]:
        """Yield a fixed value, function, curve or area. It applies where it changes a rule that reads it."""
        now, passed_on, conditions = self.reform.now, [node], []
        for source in passed_on:
            for reader in self.reform.readers(source):
                if not _acts_through_readers(reader, before, now):
                    asked = self._is_asked(reader)
                    in_results = map(differs, now.results(reader), before.results(reader))
                    conditions += [terms.both(asked, found) for found in in_results if found is not NO]
                elif reader not in passed_on:
                    passed_on.append(reader)
        if conditions:
            rule = self._rule(_title(node), edit, conditions, node, before)
            is_end_of_scale = isinstance(node, s.Let) and self.reform.limits_new_score(node, before)
            yield evolve(rule, can_be_idle=False) if is_end_of_scale else rule

    def _rules(
        self, differences: Iterable[Difference], node: s.Definition, before: Version
    ) -> Iterator[ChangedRule]:
        """Yield a rule for each difference, unless it is only another way to write the same thing."""
        asked = self._is_asked(node)
        for title, edit, condition in differences:
            if condition is not NO or edit == "added":
                yield self._rule(title, edit, [terms.both(asked, condition)], node, before)

    def _rule(
        self, title: str, edit: Edit, conditions: Sequence[Term], node: s.Definition, before: Version
    ) -> ChangedRule:
        """Return a rule that applies if a condition holds for someone who is listed, or was before it."""
        reform = self.reform
        listed = listed_for_holders(reform) if isinstance(node, s.Grant) else reform.now.listed
        try:
            listed_before = before.listed
        except PolicyError:
            listed_before = YES  # Anyone may have been.
        # What depends on the candidate alone has a history, and is not worked out again for each pair.
        on_timeline = terms.either(*(found for found in conditions if found.stage == Stage.CANDIDATE))
        of_pair = terms.either(*(found for found in conditions if found.stage != Stage.CANDIDATE))
        earlier = held_earlier(on_timeline) if reform.acts_on_history(node) else NO
        return ChangedRule(
            title,
            edit,
            applies=for_listed(terms.either(on_timeline, of_pair), listed, listed_before),
            applied_earlier=for_listed(earlier, listed, listed_before),
            can_be_idle=not reform.acts_outside_lists(node),
            orders_list=reform.orders_list(node) or isinstance(node, s.Grant),
        )

    def _is_asked(self, node: s.Definition) -> Term:
        """Return the condition under which the engine reads a definition, if it is a setting."""
        name, role = node.name.text, self.reform.policy.role
        if name in self.unused:
            return NO
        in_rescue = terms.read("offer.rescue")
        is_early = terms.both(role("rescue.begins"), terms.negate(terms.read("offer.rescue_due")))
        conditions = dict.fromkeys(STAGED_RESCUE, in_rescue) | {
            "obligations.withheld_in_rescue": terms.both(in_rescue, role("obligation_applies")),
            "rescue.waits_for_urgent": is_early,
            "splitting.required": WHOLE_LIVER,
            "splitting.allowed": WHOLE_LIVER,
            "splitting.refused_by_urgent": terms.both(
                terms.negate(WHOLE_LIVER), in_urgent_tier(self.reform.policy)
            ),
        }
        return is_yes(conditions.get(name, YES))


def _acts_through_readers(node: s.Definition, before: Version, now: Version) -> bool:
    """Return whether a definition has no value of its own for each pair."""
    if isinstance(node, s.Let) and node.name.text not in ROLES:
        return all(
            terms.is_fixed(version.scope.definition(node.name.text, node.span)) for version in (before, now)
        )
    return isinstance(node, s.Function | s.Curve | s.Area)


def _results(version: Version, own: s.Definition | None, node: s.Definition) -> list[Term]:
    """Return what a version's `own` form of a definition decides, or what holds if it has none."""
    if own:
        return version.results(own)
    role = ROLES.get(node.name.text) if node.kind != "grant" else None
    return [role.default if role and role.default else NO]


def _statistic(node: s.Definition | None) -> s.Name | None:
    return node.statistic if isinstance(node, s.Tally) else None


def _edit(old: s.Definition | None, new: s.Definition | None) -> Edit:
    if old and new:
        return "changed"
    return "added" if new else "removed"


def _title(node: s.Definition) -> str:
    name = node.name.text
    if "." in name or node.kind == name:  # These are a setting of the process, and the curve.
        return name
    return f"{node.kind} {name}".strip()

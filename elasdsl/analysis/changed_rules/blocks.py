"""The changes within blocks of rules, and among the keys of a ranking.

Each is yielded with its bare condition. `finder.py` narrows that to the candidates on a match list.
"""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

from attrs import frozen

from elasdsl.analysis.changed_rules.change import Edit, differs, has_value, is_yes
from elasdsl.analysis.changed_rules.versions import Version, chosen, tried
from elasdsl.analysis.sequences import grouped, moved
from elasdsl.language import terms
from elasdsl.language.resolve.ranking import Block, Rule, any_rule
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import NO, YES, Term, constant

Difference = tuple[str, Edit, Term]  # This is a title, what was done, and where that makes a difference.


@frozen
class _RuleDifference:
    block: Block
    rule: Rule
    edit: Edit
    condition: Term


def block_differences(old: Sequence[Block], new: Sequence[Block]) -> Iterator[Difference]:
    """Yield the differences between two versions of the blocks of one kind, or of one table."""
    old_by_name = {block.name: block for block in old}
    out_of_place = moved(list(old_by_name), [block.name for block in new])
    in_rules: list[_RuleDifference] = []
    for block in new:
        old_block = old_by_name.pop(block.name, None)
        if block.name in out_of_place:
            yield _title(block), "moved", terms.either(chosen(old, block.name), chosen(new, block.name))
        elif old_block and _heading(old_block) != _heading(block):
            yield _title(block), "changed", differs(chosen(new, block.name), chosen(old, block.name))
        in_rules += _rule_differences(block, tried(new, block), old_block, old)
    yield from _by_edit(in_rules)
    for block in old_by_name.values():
        yield _title(block), "removed", terms.both(chosen(old, block.name), is_yes(any_rule([block])))


def _title(block: Block) -> str:
    return f"{block.syntax.kind} {block.name}"


def _heading(block: Block) -> object:
    return block.syntax.tiers, block.syntax.condition


def _rule_differences(
    block: Block, is_tried: dict[str, Term], old_block: Block | None, old_blocks: Sequence[Block]
) -> Iterator[_RuleDifference]:
    old_rules = {rule.name: rule for rule in old_block.rules} if old_block else {}
    was_tried = tried(old_blocks, old_block) if old_block else {}
    out_of_place = moved(list(old_rules), [rule.name for rule in block.rules])
    for rule in block.rules:
        old = old_rules.pop(rule.name, None)
        matches = _matches(rule, is_tried)
        if old is None:
            yield _RuleDifference(block, rule, "added", matches)
        elif rule.name in out_of_place:
            yield _RuleDifference(block, rule, "moved", terms.either(matches, _matches(old, was_tried)))
        elif rule.syntax != old.syntax:
            condition = terms.both(is_tried[rule.name], _gives_another_result(rule, old))
            yield _RuleDifference(block, rule, "changed", condition)
    for old in old_rules.values():
        yield _RuleDifference(block, old, "removed", _matches(old, was_tried))


def _matches(rule: Rule, is_tried: dict[str, Term]) -> Term:
    # A missing condition counts too, since it keeps the later rules from being tried.
    return terms.both(is_tried[rule.name], differs(rule.condition, NO))


def _gives_another_result(new: Rule, old: Rule) -> Term:
    in_values = [differs(*values) for values in zip_longest(new.then, old.then, fillvalue=constant(0))]
    other_value = YES if new.syntax.like != old.syntax.like else terms.either(*in_values)
    other_match = differs(new.condition, old.condition)
    if other_value is NO:
        return other_match
    return terms.either(other_match, terms.both(is_yes(new.condition), other_value))


def _by_edit(differences: Sequence[_RuleDifference]) -> Iterator[Difference]:
    """Yield one difference for each edit, since one `insert tier` changes every block that has its target."""

    def statement(one: _RuleDifference) -> object:
        return one.edit, one.rule.name if one.edit == "removed" else one.rule.syntax.name.span

    for group in grouped(differences, statement).values():
        first = group[0]
        name = first.rule.name if len(group) > 1 else f"{first.block.name}.{first.rule.name}"
        title = f"{s.RULE_WORDS[first.block.syntax.kind]} {name}"
        yield title, first.edit, terms.either(*(difference.condition for difference in group))


def key_differences(
    old: s.Rank | None, new: s.Rank | None, before: Version, now: Version
) -> Iterator[Difference]:
    """Yield the keys that a ranking gains, loses or has elsewhere. A key counts where it is not 0 or `no`."""
    old_keys, new_keys = old.keys if old else (), new.keys if new else ()
    in_place = set(old_keys).intersection(new_keys) - moved(old_keys, new_keys)
    for_rescue = any(rank and rank.name.text for rank in (old, new))
    for key in dict.fromkeys([*new_keys, *old_keys]):
        if key in in_place:
            continue
        edit: Edit = "added"
        if key in old_keys:
            edit = "moved" if key in new_keys else "removed"
        version = before if edit == "removed" else now
        # Only `tier` and `layer` have no order, and everybody has those.
        condition = has_value(version.sort_terms([key])[0]) if key.order else YES
        text = " ".join(key.span.text.split())
        if for_rescue:
            yield f"rescue key {text}", edit, terms.both(terms.read("offer.rescue"), condition)
        else:
            yield f"key {text}", edit, condition

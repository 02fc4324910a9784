"""The words that a diff uses are explained once, at its end."""

import re
from collections.abc import Iterable, Sequence

from elasdsl.analysis.diff.edits import WordMeaning
from elasdsl.analysis.diff.ideas import comment_on
from elasdsl.analysis.diff.words import PolicyWording
from elasdsl.language import types as t
from elasdsl.language.facts import FACTS
from elasdsl.language.policy import Policy
from elasdsl.language.syntax import nodes as s

_LONGEST_CONDITION = 100
_WORDS_OF_EVERY_POLICY = {
    "ACO": "approved for a combined transplant of the liver and another organ",
    "centre offer": "a centre gets the liver, and chooses among its own candidates",
    "DCD": FACTS["donor.dcd"].meaning,
    "exclusion": "a rule that keeps a candidate off the match list of a donor",
    "HU": "high urgency",
    "layer": "a group within a tier, with its own place in the order",
    "match-MELD": "the score of a candidate on the match list of one donor",
    "obligation": "a liver that one country or centre owes to another",
    "survival curve": "it turns the 90-day risk of death that an exception grants into MELD points",
    "tier": "one of the main groups of candidates, in their order of priority",
    "travel distance": FACTS["travel.distance"].meaning,
    "travel time": FACTS["travel.time"].meaning,
}


def word_meanings(before: Policy, after: Policy) -> tuple[WordMeaning, ...]:
    """Return the first policy's words. One that the second explains otherwise has an empty meaning."""
    old, new = _own_words(before), _own_words(after)
    agreed = {word: meaning if new.get(word, meaning) == meaning else "" for word, meaning in old.items()}
    return tuple(WordMeaning(*entry) for entry in (agreed | _WORDS_OF_EVERY_POLICY).items())


def words_used(meanings: Sequence[WordMeaning], texts: Iterable[str]) -> list[WordMeaning]:
    """Return, in alphabetical order, the explained words that stand in some texts or in those meanings."""
    by_word = {entry.word.lower(): entry for entry in meanings}
    # The longest word is tried first, so that "national" is not found in "national MELD".
    longest_first = sorted(by_word, key=len, reverse=True)
    pattern = re.compile(rf"(?<![\w-])({'|'.join(map(re.escape, longest_first))})s?(?!\w)")
    used: set[str] = set()
    pending = list(texts) if meanings else []
    while pending:
        found = set(pattern.findall(pending.pop().lower())) - used
        used |= found
        pending += [by_word[word].meaning for word in found]
    return [by_word[word] for word in sorted(used, key=lambda word: word.strip("“")) if by_word[word].meaning]


def _own_words(policy: Policy) -> dict[str, str]:
    """Return the comment on each tier, layer and term. A short condition without one explains itself."""
    wording = PolicyWording(policy)
    rules = [rule for kind in ("tiers", "layers") for block in policy.blocks[kind] for rule in block.rules]
    words = {wording.name(rule.name): "" for rule in rules}
    for rule in rules:
        # Blocks can use one name for different groups, and then no comment is true of them all.
        comment = comment_on(rule.syntax.span)
        if comment and all(
            one.syntax.condition == rule.syntax.condition for one in rules if one.name == rule.name
        ):
            words[wording.name(rule.name)] = comment
    for let in policy.definitions.of(s.Let):
        name = let.name.text
        word = wording.name(name)
        words[word] = "" if wording.is_fixed(name) or "." in name else comment_on(let.span)
        if not words[word] and word not in _WORDS_OF_EVERY_POLICY and policy.terms[name].type == t.FLAG:
            # Such a name is often an everyday phrase too, so it counts only where it is quoted.
            condition = wording.expression(let.value)
            words[f"“{word}”"] = condition if len(condition) <= _LONGEST_CONDITION else ""
    return {
        word: re.sub(r"`([^`]+)`", lambda quoted: f"“{wording.name(quoted[1])}”", meaning)
        for word, meaning in words.items()
    }

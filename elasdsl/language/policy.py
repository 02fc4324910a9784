"""The resolved policy, which is all that the later stages see of the language."""

from collections.abc import Mapping
from functools import cached_property
from hashlib import sha256
from typing import Any

from attrs import field, frozen

from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.facts import Fact
from elasdsl.language.loading.definitions import Definitions
from elasdsl.language.resolve import ranking
from elasdsl.language.resolve.exception_rules import Exceptions
from elasdsl.language.resolve.functions import Curve
from elasdsl.language.resolve.geography import Geography
from elasdsl.language.resolve.grants import Grant
from elasdsl.language.resolve.ranking import Block, Key, Rule
from elasdsl.language.resolve.scope import Scope
from elasdsl.language.resolve.supply import Supply
from elasdsl.language.resolve.tallies import Tally
from elasdsl.language.roles import ROLES
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Term


@frozen(eq=False)
class Policy:
    """A set of allocation rules, ready to be analysed or compiled."""

    definitions: Definitions = field(repr=False)
    scope: Scope = field(repr=False)
    geography: Geography = field(repr=False)
    columns: tuple[Fact, ...] = field(repr=False)  # The columns that the policy declares.
    # These are the term of each `let` and table, and `tier`, `layer` and `offers.KIND`.
    terms: Mapping[str, Term] = field(repr=False)
    curve: Curve | None = field(repr=False)
    exceptions: Exceptions = field(repr=False)
    blocks: Mapping[str, tuple[Block, ...]] = field(repr=False)  # By kind, such as "tiers".
    keys: tuple[Key, ...] = field(repr=False)
    rescue_keys: tuple[Key, ...] = field(repr=False)
    tallies: tuple[Tally, ...] = field(repr=False)
    grants: tuple[Grant, ...] = field(repr=False)
    supply: tuple[Supply, ...] = field(repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the parsed text, so that no other process reads the files, which may have changed."""
        return _unpickle, (self.definitions,)

    def __repr__(self) -> str:
        return f"Policy({self.title!r})"

    @property
    def title(self) -> str:
        return self.definitions.header.title

    @property
    def name(self) -> str:
        """Return the name of the policy's file, or of its folder if the file is `policy.elas`."""
        return self.definitions.header.span.source.policy_name

    @cached_property
    def digest(self) -> str:
        """Return a hash of the definitions in force. Comments, layout and file names take no part."""
        text = s.canonical([self.definitions.in_force, self.definitions.exception_steps])
        return sha256(text.encode()).hexdigest()

    def role(self, name: str) -> Term:
        """Return the policy's term for a role, or else the role's default."""
        term = self.terms.get(name, ROLES[name].default)
        assert term is not None  # A policy that lacks a role without a default is not resolved.
        return term

    def rules(self, kind: str) -> list[Rule]:
        """Return the rules of all the blocks of this kind, in order."""
        return [rule for block in self.blocks[kind] for rule in block.rules]

    @property
    def sort_terms(self) -> list[Term]:
        """Return the terms that the ranking sorts by. For each, the smallest value goes first."""
        return [term for key in self.keys for term in key.ascending]

    @property
    def all_terms(self) -> list[Term]:
        """Return the named terms, and the terms of every rule, ranking, tally, grant and supply."""
        blocks = [block for of_kind in self.blocks.values() for block in of_kind]
        return [
            *self.terms.values(),
            *(block.condition for block in blocks),
            *(term for block in blocks for rule in block.rules for term in (rule.condition, *rule.then)),
            *(term for key in (*self.keys, *self.rescue_keys) for term in key.ascending),
            *(term for tally in self.tallies for term in tally.terms),
            *(terms.true_despite_missing(grant.condition) for grant in self.grants),
            *(supply.share for supply in self.supply),
        ]

    @property
    def listed(self) -> Term:
        """Return the condition that no exclusion applies."""
        return terms.negate(ranking.any_rule(self.blocks["exclusions"]))

    @property
    def center_offers(self) -> dict[str, Term]:
        """Return who is a member of each kind of centre offer, in the order in which they are made."""
        _individual, *kinds = self.scope.words[t.OFFER_KIND]
        return {kind: ranking.any_rule(self.blocks["offers"], kind) for kind in kinds}


def _unpickle(definitions: Definitions) -> Policy:
    from elasdsl.language.resolve.resolver import resolve  # That module imports this one.

    return resolve(definitions)

"""A reform beside its baseline: what each definition gives, as it is and with an old version put back."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property, partial

from attrs import frozen

from elasdsl.analysis.changed_rules.change import is_yes, only_if
from elasdsl.analysis.names import names_behind, names_read, read_as
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import ErrorCollector
from elasdsl.language.loading.definitions import namespace
from elasdsl.language.policy import Policy
from elasdsl.language.resolve import ranking
from elasdsl.language.resolve.declarations import block_key, declare
from elasdsl.language.resolve.ranking import Block
from elasdsl.language.resolve.scope import Scope
from elasdsl.language.resolve.tallies import resolve_tally
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import NO, Parameter, Term, constant

_LIMITING = ("min", "max", "clamp")
_READ_THE_PAST = ("time_held", "earlier")
# Every rule of these kinds that matches counts, and not only the first.
_ALL_MATCHES_COUNT = ("exclusions", "offers")
_NO_EXCEPTION_HELD: dict[Term, Term] = {
    terms.read("candidate.exception"): constant("none", t.EXCEPTION),
    terms.read("candidate.exception_kind"): constant("none", t.EXCEPTION_KIND),
    terms.read("candidate.exception_equivalent"): constant(0, t.PERCENT),
    terms.read("candidate.exception_bonus"): constant(0, t.PERCENT),
}


def identity(definition: s.Definition) -> tuple[str, str]:
    """Return what makes two definitions versions of each other. A `let` can become a table or a tally."""
    return namespace(definition.kind), definition.name.text


def _times_named(name: str, nodes: Iterable[s.Node]) -> int:
    return sum(isinstance(node, s.Name) and node.text == name for node in nodes)


@frozen(eq=False)
class Version:
    """A set of definitions, each of which is worked out when it is first needed. That can raise an error."""

    in_force: Sequence[s.Definition]
    scope: Scope

    def blocks(self, kind: str, name: str | None = None) -> list[Block]:
        """Return the resolved blocks of a kind, or only the one with this name."""
        nodes = [node for node in self.in_force if isinstance(node, s.Block) and node.kind == kind]
        wanted = [node for node in nodes if name in (None, node.name.text)]
        return [self.scope.definition(block_key(node), node.span) for node in wanted]

    def sort_terms(self, keys: Sequence[s.Key]) -> list[Term]:
        resolved = ranking.resolve_keys(keys, self.blocks("tiers"), self.blocks("layers"), self.scope)
        return [term for key in resolved for term in key.ascending]

    @property
    def listed(self) -> Term:
        return is_yes(terms.negate(ranking.any_rule(self.blocks("exclusions"))))

    def results(self, definition: s.Definition) -> list[Term]:
        """Return all that a definition decides about a pair."""
        match definition:
            case s.Let() | s.Block(kind="table"):
                return [self.scope.definition(definition.name.text, definition.span)]
            case s.Block():
                return list(_results_of_block(self.blocks(definition.kind), definition.name.text))
            case s.Rank():
                return self.sort_terms(definition.keys)
            case s.Grant():
                # The engine asks a grant as if its exception were not held.
                condition = self.scope.term(definition.condition, t.FLAG)
                return [terms.true_despite_missing(terms.substitution(_NO_EXCEPTION_HELD)(condition))]
            case s.Tally():
                tally = resolve_tally(definition, self.scope)
                parts = (tally.value, *tally.per, tally.over)
                return [only_if(tally.where, part) for part in parts]
        return []


def chosen(blocks: Sequence[Block], name: str) -> Term:
    """Return the condition that the rules of the block with this name are tried."""
    position = [block.name for block in blocks].index(name)
    block = blocks[position]
    earlier = [] if block.syntax.kind in _ALL_MATCHES_COUNT else blocks[:position]
    return terms.both(_none_of(other.condition for other in earlier), is_yes(block.condition))


def tried(blocks: Sequence[Block], block: Block) -> dict[str, Term]:
    """Return for each rule of a block the condition that it is tried, as no rule before it has matched."""
    condition, conditions = chosen(blocks, block.name), {}
    for rule in block.rules:
        conditions[rule.name] = condition
        if block.syntax.kind not in _ALL_MATCHES_COUNT:
            condition = terms.both(condition, _none_of([rule.condition]))
    return conditions


def _none_of(conditions: Iterable[Term]) -> Term:
    return is_yes(terms.negate(terms.either(*conditions)))


def _results_of_block(blocks: Sequence[Block], name: str) -> Iterator[Term]:
    block = next(block for block in blocks if block.name == name)
    is_tried = tried(blocks, block)
    for rule in block.rules:
        matches = terms.select(is_tried[rule.name], rule.condition, NO)
        yield matches
        yield from (only_if(matches, key) for key in rule.then)


@frozen(eq=False, slots=False)
class Reform:
    """A policy, and the baseline with which it is compared."""

    baseline: Policy
    policy: Policy

    @cached_property
    def now(self) -> Version:
        return Version(self.policy.definitions.in_force, self.policy.scope)

    def put_back(self, identities: Collection[tuple[str, str]]) -> Version:
        """Return the reform with the baseline's version of these definitions, or without them if it has none.

        The baseline's terms that the reform lacks come too, since an old version may read them.
        """
        kept = [node for node in self.now.in_force if identity(node) not in identities]
        present = set(map(identity, kept))
        restored = [
            node
            for node in self.baseline.definitions.in_force
            if identity(node) in identities
            or (node.kind in ("let", "table") and identity(node) not in present)
        ]
        definitions = self.policy.definitions.copy()
        definitions.in_force = [*kept, *restored]
        scope, *_ = declare(definitions, ErrorCollector())
        scope.parameters = self.policy.scope.parameters
        for varied in scope.parameters:
            if isinstance(varied, Parameter) and ("let", varied.name) not in identities:
                scope.define(varied.name, partial(terms.parameter, varied.name, varied.type))
        return Version(definitions.in_force, scope)

    def readers(self, definition: s.Definition) -> list[s.Definition]:
        """Return the reform's definitions that name this one."""
        return [node for node, names in self._names_used if read_as(definition) in names]

    def orders_list(self, definition: s.Definition) -> bool:
        """Return whether a definition decides the order within a tier.

        A centre cannot choose across tiers.
        """
        return definition.kind == "rank" or read_as(definition) in self._behind_ranking

    def acts_on_history(self, definition: s.Definition) -> bool:
        """Return whether a definition's earlier values can matter, as they do to a waiting time."""
        return definition.kind == "grant" or read_as(definition) in self._behind_history

    def acts_outside_lists(self, definition: s.Definition) -> bool:
        """Return whether a definition also decides the exceptions, the supply of donors, or who owes whom."""
        return definition.kind in ("area", "country") or read_as(definition) in self._behind_inputs

    def at_changed_center(self, old: s.Definition | None, new: s.Country) -> Term:
        """Return the condition that the donor or the candidate is at a centre that a country changes."""
        name, before, now = new.name.text, self.baseline.geography, self.policy.geography
        versions = [one for one in (*before.countries, *now.countries) if one.name == name]
        codes = {code for one in versions for code in one.regions if before.center(code) != now.center(code)}
        places = [("center", code) for code in now.centers if code in codes]
        # All else that a country says holds for each of its centres. Only the country tells an unlisted
        # centre.
        general = {
            (frozenset(one.prefixes), one.obligations_per_center, one.offers_per_country) for one in versions
        }
        is_same_otherwise = isinstance(old, s.Country) and old.like == new.like and len(general) == 1
        if not is_same_otherwise or codes - now.centers.keys():
            places.append(("country", name))
        facts = [
            (terms.read(f"{owner}.{fact}"), word) for fact, word in places for owner in ("offer", "candidate")
        ]
        return terms.either(*(terms.equal(fact, constant(word, fact.type)) for fact, word in facts))

    def limits_new_score(self, definition: s.Definition, before: Version) -> bool:
        """Return whether a definition is only a limit, in terms that the reform calculates anew anyway.

        Such a limit states the end of a new scale, so it is as intended if nobody reaches it. `before` is the
        reform with the old limit.
        """
        name, readers = definition.name.text, self.readers(definition)
        parts = [part for reader in readers for part in s.walk(reader)]
        calls = [part for part in parts if isinstance(part, s.Call) and part.function.text in _LIMITING]
        as_limit = [argument for call in calls for argument in call.arguments]
        if _times_named(name, parts) > _times_named(name, as_limit):
            return False
        old_terms = self.baseline.terms
        return any(
            before.results(reader) != [old_terms[reader.name.text]]
            for reader in readers
            if isinstance(reader, s.Let) and reader.name.text in old_terms
        )

    @cached_property
    def _behind_inputs(self) -> set[str]:
        definitions = self.policy.definitions
        return names_behind(self.policy, [*definitions.exception_steps, *definitions.of(s.Supply)])

    @cached_property
    def _names_used(self) -> list[tuple[s.Definition, set[str]]]:
        return [
            (node, names_read(self.policy, node)) for node in self.now.in_force if node.kind != "exception"
        ]

    @cached_property
    def _behind_ranking(self) -> set[str]:
        return names_behind(self.policy, self.policy.definitions.of(s.Rank), without={"tier"})

    @cached_property
    def _behind_history(self) -> set[str]:
        parts = (part for node in self.now.in_force for part in s.walk(node))
        calls = [part for part in parts if isinstance(part, s.Call) and part.function.text in _READ_THE_PAST]
        return names_behind(self.policy, [*calls, *self.policy.definitions.of(s.Grant)])

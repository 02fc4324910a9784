"""Why a candidate stands where they do: the rules that fire for one pair, and the values that they read."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import takewhile

from attrs import define, evolve, field, frozen

from elasdsl.analysis.pair import ACTIVE, Pair, deciding
from elasdsl.analysis.tables import Grid
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.format import heading_of, one_line
from elasdsl.language.resolve.functions import FUNCTIONS
from elasdsl.language.resolve.ranking import Block, Rule
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Constant, Term

_PROCESS = {"rescue.begins": "Rescue begins early", "splitting.required": "A whole liver must be split"}


@frozen
class Step:
    """A rule or term as it works out. Of what it reads, each is a plain value or a step of its own."""

    outcome: str
    text: str
    span: Span
    values: tuple[str, ...] = ()
    steps: tuple["Step", ...] = ()
    name: str = ""  # of a term


@frozen
class Finding:
    heading: str
    steps: tuple[Step, ...] = ()


def findings(pair: Pair) -> list[Finding]:
    """In the order in which a list is drawn up. Each term is worked out once, where it is first needed."""
    tracer, policy = _Tracer(pair), pair.policy
    if not pair.holds(ACTIVE):
        return [Finding("Not listed: the candidate is inactive (status NT).")]
    if exclusion := pair.exclusion():
        block = next(b for b in policy.blocks["exclusions"] if any(rule is exclusion for rule in b.rules))
        steps = (*tracer.heading(block), tracer.rule(exclusion))
        return [Finding(f"Not listed: excluded by `{exclusion.name}`", steps)]
    found = [Finding("Listed: no exclusion applies", tuple(tracer.every(policy.blocks["exclusions"])))]
    for grant in (grant for grant in policy.grants if pair.holds(terms.surely(grant.condition))):
        step = tracer.step("yes", grant.syntax, [grant.syntax.condition])
        found.append(Finding(f"Meets the rule that grants `{grant.exception}`", (step,)))
    for name in ("tier", "layer"):
        if steps := tuple(tracer.first(policy.blocks[f"{name}s"])):
            found.append(Finding(f"{name.capitalize()}: {pair.shown(policy.terms[name])}", steps))
    keys = [place for place in pair.match_code() if place.key.order]
    found.append(Finding("Ranking", tuple(tracer.step(p.shown, p.key, [p.key.value]) for p in keys)))
    if kinds := [kind for kind, member in policy.center_offers.items() if pair.holds(member)]:
        steps = tuple(tracer.every(policy.blocks["offers"], only_fitting=True))
        found.append(Finding(f"Centre offers: {', '.join(kinds)}", steps))
    if not pair.holds(policy.role("profile_accepts")):
        exempt = pair.holds(policy.role("profile_exempt"))
        heading = "Profile: does not accept this donor" + ", but the candidate is exempt" * exempt
        names = [name for name in ("profile_accepts", "profile_exempt") if name in tracer.definitions]
        found.append(Finding(heading, tuple(map(tracer.term, names))))
    for name, heading in _PROCESS.items():
        if name in tracer.definitions and pair.holds(policy.role(name)):
            found.append(Finding(heading, (tracer.term(name),)))
    return found


def separation(pair: Pair, other: Pair, name: str) -> str:
    """Which key sets a candidate apart from the neighbour with this name, as the end of a sentence."""
    places = deciding(pair.match_code(), other.match_code())
    if places is None:
        return f"{name} only by the order of the registry's rows: they tie on every key"
    ours, theirs = places
    unseen = "differ in later decimals" if ours.key.order else "are in different blocks"
    narrowly = f", which {unseen}" * (ours.shown == theirs.shown)
    return f"{name} by `{one_line(ours.key)}`: {ours.shown} against {theirs.shown}{narrowly}"


def match_codes(pairs: Mapping[str, Pair], own: str) -> Grid:
    """A column for each candidate. The keys of a layer are those of `own`'s layer."""
    codes = [{id(place.key): place.shown for place in pair.match_code()} for pair in pairs.values()]
    keys = [place.key for place in pairs[own].match_code()]
    rows = tuple((one_line(key), *(code.get(id(key), "") for code in codes)) for key in keys)
    return Grid(("key", *pairs), rows)


def _looks_up(term: Term) -> bool:
    return isinstance(term, terms.Lookup)


@define
class _Tracer:
    pair: Pair
    definitions: dict[str, s.Let | Block] = field(init=False)  # of the terms not yet worked out

    def __attrs_post_init__(self) -> None:
        policy = self.pair.policy
        self.definitions = {let.name.text: let for let in policy.definitions.of(s.Let)}
        self.definitions |= {table.name: table for table in policy.blocks["table"]}

    def first(self, blocks: Iterable[Block]) -> Iterator[Step]:
        """The first block that fits, and its rules down to the first that fits."""
        if block := next((block for block in blocks if self.pair.holds(block.condition)), None):
            yield from self.heading(block)
            for rule in block.rules:
                fits = self.pair.holds(rule.condition)
                yield self.rule(rule, deep=fits)
                if fits:
                    return

    def every(self, blocks: Iterable[Block], only_fitting: bool = False) -> Iterator[Step]:
        for block in (block for block in blocks if self.pair.holds(block.condition)):
            if rules := [rule for rule in block.rules if not only_fitting or self.pair.holds(rule.condition)]:
                yield from self.heading(block)
                yield from map(self.rule, rules)

    def heading(self, block: Block) -> Iterator[Step]:
        if block.syntax.condition:
            yield self.step("yes", block.syntax, [block.syntax.condition])

    def rule(self, rule: Rule, deep: bool = True) -> Step:
        return self.step(self.pair.shown(rule.condition), rule.syntax, [rule.syntax.condition], deep)

    def term(self, name: str) -> Step:
        outcome, definition = self.pair.shown(self.pair.policy.terms[name]), self.definitions.pop(name)
        if isinstance(definition, s.Let):
            step = self.step(outcome, definition.value, [definition.value])
            return evolve(step, name=name, span=definition.span)
        row = self.pair.rule([definition])
        if row is None:
            return Step(outcome, "no row matches", definition.syntax.span, name=name)
        step = self.step(outcome, row.syntax, [row.syntax.condition, row.syntax.then[0].value])
        # What the rows above it read shows why they did not fit.
        above = takewhile(lambda other: other is not row, definition.rules)
        values = [value for other in above for value in self.rule(other, deep=False).values]
        values = [v for v in values if not any(v.startswith(f"{inner.name} = ") for inner in step.steps)]
        return evolve(
            step, name=name, text=f"row {step.text}", values=tuple(dict.fromkeys([*values, *step.values]))
        )

    def step(
        self, outcome: str, node: s.Node, reads: Sequence[s.Expression | None], deep: bool = True
    ) -> Step:
        values, steps = [], []
        for name, term in dict(each for part in reads if part for each in self._reached(part)).items():
            if deep and name in self.definitions and not isinstance(term, Constant):
                steps.append(self.term(name))
            else:
                values.append(f"{name} = {self.pair.shown(term)}")
        text = heading_of(node) if isinstance(node, s.Block) else one_line(node)
        return Step(outcome, text, node.span, tuple(values), tuple(steps))

    def _reached(self, node: s.Node) -> Iterator[tuple[str, Term]]:
        """The names that are read, which leaves out a branch not taken."""
        scope = self.pair.policy.scope
        match node:
            case s.Name(name) if name in scope.facts:
                yield name, terms.read(scope.facts[name])
            case s.Name(name) if name in self.pair.policy.terms:
                yield name, self.pair.policy.terms[name]
            case s.Call(function, arguments) if function.text not in FUNCTIONS or _looks_up(scope.term(node)):
                yield one_line(node), scope.term(node)
                for argument in arguments:
                    yield from self._reached(argument)
            case _:
                for part in self._parts_read(node):
                    yield from self._reached(part)

    def _parts_read(self, node: s.Node) -> Sequence[s.Node]:
        scope = self.pair.policy.scope
        match node:
            case s.Binary(left, "and" | "or" as operator, right):
                settled = self.pair.holds(scope.term(left, t.FLAG)) == (operator == "or")
                return [left] if settled else [left, right]
            case s.Conditional(condition, then, otherwise):
                return [condition, then if self.pair.holds(scope.term(condition, t.FLAG)) else otherwise]
            case s.Binary(left, "==" | "!=", right):
                return self._without_words([left, right])
            case s.Membership(subject, _, options):
                return self._without_words([subject, *options])
            case s.Call(_, arguments):
                return arguments
        return list(s.children(node))

    def _without_words(self, compared: Sequence[s.Expression]) -> list[s.Node]:
        """In `layer == national` the word is a layer's name, although a term has it too."""
        operands = self.pair.policy.scope.operands(compared)
        return [
            node
            for node, operand in zip(compared, operands, strict=True)
            if not (isinstance(operand.term, Constant) and operand.term.value == node.span.text)
        ]

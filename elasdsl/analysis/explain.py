"""An explanation tells why a candidate stands where they do: which rules apply, and what those read."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from attrs import evolve, frozen

from elasdsl.analysis.evaluation.pair import ACTIVE, Pair, first_difference
from elasdsl.analysis.tables import Grid
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.format import heading_of, one_line
from elasdsl.language.resolve.functions import FUNCTIONS
from elasdsl.language.resolve.ranking import Block, Rule
from elasdsl.language.roles import ASSUMPTIONS
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Constant, Lookup, Term

_PROCESS_HEADINGS = {
    "rescue.begins": "Rescue begins early",
    "splitting.required": "A whole liver must be split",
}


@frozen
class EvaluationStep:
    """A step shows how one rule, key or term works out for a pair."""

    outcome: str
    text: str
    span: Span
    values: tuple[str, ...] = ()  # Each name that it reads stands here as "name = value", or has a step.
    steps: tuple["EvaluationStep", ...] = ()
    name: str = ""  # Only a term has a name.


@frozen
class Conclusion:
    """A conclusion is one thing that the policy decides about a pair, with the steps that lead to it."""

    heading: str
    steps: tuple[EvaluationStep, ...] = ()


def explain_pair(pair: Pair) -> list[Conclusion]:
    """Return what the policy decides about a pair, in the order in which a match list is built."""
    policy = pair.policy
    builder = _StepBuilder(pair)
    if not pair.holds(ACTIVE):
        return [Conclusion("Not listed: the candidate is inactive (status NT).")]
    if exclusion := pair.exclusion():
        blocks = policy.blocks["exclusions"]
        block = next(block for block in blocks if any(rule is exclusion for rule in block.rules))
        steps = (*builder.block_condition(block), builder.rule(exclusion))
        return [Conclusion(f"Not listed: excluded by `{exclusion.name}`", steps)]

    steps = tuple(builder.all_rules(policy.blocks["exclusions"]))
    conclusions = [Conclusion("Listed: no exclusion applies", steps)]
    for grant in policy.grants:
        if pair.holds(terms.true_despite_missing(grant.condition)):
            step = builder.step("yes", grant.syntax, [grant.syntax.condition])
            conclusions.append(Conclusion(f"Meets the rule that grants `{grant.exception}`", (step,)))
    for name in ("tier", "layer"):
        if steps := tuple(builder.rules_until_match(policy.blocks[f"{name}s"])):
            conclusions.append(
                Conclusion(f"{name.capitalize()}: {pair.value_text(policy.terms[name])}", steps)
            )
    # The keys `tier` and `layer` have no order of their own, and are explained above.
    key_values = [value for value in pair.match_code() if value.key.order]
    steps = tuple(builder.step(value.text, value.key, [value.key.value]) for value in key_values)
    return [*conclusions, Conclusion("Ranking", steps), *_explain_offers(pair, builder)]


def _explain_offers(pair: Pair, builder: "_StepBuilder") -> Iterator[Conclusion]:
    """Yield what bears on how the liver is offered: centre offers, the profile and the process."""
    policy = pair.policy
    if kinds := [kind for kind, is_member in policy.center_offers.items() if pair.holds(is_member)]:
        steps = tuple(builder.all_rules(policy.blocks["offers"], only_matching=True))
        yield Conclusion(f"Centre offers: {', '.join(kinds)}", steps)
    if not pair.holds(policy.role("profile_accepts")):
        heading = "Profile: does not accept this donor"
        if pair.holds(policy.role("profile_exempt")):
            heading += ", but the candidate is exempt"
        # The first of these terms can read the second, which is then explained inside it.
        roles = ("profile_accepts", "profile_exempt")
        yield Conclusion(heading, tuple(builder.term(name) for name in roles if name in builder.unexplained))
    for name, heading in _PROCESS_HEADINGS.items():
        if name in builder.unexplained and pair.holds(policy.role(name)):
            yield Conclusion(heading, (builder.term(name),))
    assumed = [name for name in ASSUMPTIONS if pair.value(policy.role(name)) != 1]
    if steps := tuple(builder.term(name) for name in assumed if name in builder.unexplained):
        yield Conclusion("Assumptions that change the fitted models for this pair", steps)


def separation(pair: Pair, neighbour: Pair, neighbour_name: str) -> str:
    """Return the end of a sentence that says which key sets a candidate apart from a neighbour."""
    difference = first_difference(pair.match_code(), neighbour.match_code())
    if difference is None:
        return f"{neighbour_name} only by the order of the registry's rows: they tie on every key"
    ours, theirs = difference
    text = f"{neighbour_name} by `{one_line(ours.key)}`: {ours.text} against {theirs.text}"
    if ours.text == theirs.text:
        text += ", which differ in later decimals" if ours.key.order else ", which are in different blocks"
    return text


def match_codes(pairs: Mapping[str, Pair], explained: str) -> Grid:
    """Return a table with a column for each candidate, and a row for each key of the `explained` one."""
    columns = [{id(value.key): value.text for value in pair.match_code()} for pair in pairs.values()]
    keys = [value.key for value in pairs[explained].match_code()]
    rows = tuple((one_line(key), *(column.get(id(key), "") for column in columns)) for key in keys)
    return Grid(("key", *pairs), rows)


class _StepBuilder:
    """A builder makes the steps for one pair.

    It explains each term once, where it is first read, and later gives only its value. So an explanation
    grows with the number of terms, however often each is used.
    """

    def __init__(self, pair: Pair) -> None:
        self._pair = pair
        self._policy = pair.policy
        self.unexplained: dict[str, s.Let | Block] = {
            **{let.name.text: let for let in pair.policy.definitions.of(s.Let)},
            **{table.name: table for table in pair.policy.blocks["table"]},
        }

    def rules_until_match(self, blocks: Iterable[Block]) -> Iterator[EvaluationStep]:
        """Yield steps for the first block that matches, and for its rules down to the first that matches."""
        block = self._pair.matching_block(blocks)
        if block is None:
            return
        yield from self.block_condition(block)
        for rule in block.rules:
            matches = self._pair.holds(rule.condition)
            yield self.rule(rule, explain_terms=matches)
            if matches:
                return

    def all_rules(self, blocks: Iterable[Block], only_matching: bool = False) -> Iterator[EvaluationStep]:
        """Yield steps for every block that matches, and for its rules."""
        for block in blocks:
            if not self._pair.holds(block.condition):
                continue
            rules = [rule for rule in block.rules if not only_matching or self._pair.holds(rule.condition)]
            if rules:
                yield from self.block_condition(block)
                yield from map(self.rule, rules)

    def block_condition(self, block: Block) -> Iterator[EvaluationStep]:
        """Yield the step for the `when` of a block that matches, if it has one."""
        if block.syntax.condition:
            yield self.step("yes", block.syntax, [block.syntax.condition])

    def rule(self, rule: Rule, explain_terms: bool = True) -> EvaluationStep:
        """Return the step for the condition of a rule."""
        outcome = self._pair.value_text(rule.condition)
        return self.step(outcome, rule.syntax, [rule.syntax.condition], explain_terms)

    def term(self, name: str) -> EvaluationStep:
        """Return the step for a `let` or a table, which from then on counts as explained."""
        outcome = self._pair.value_text(self._policy.terms[name])
        definition = self.unexplained.pop(name)
        if isinstance(definition, s.Let):
            step = self.step(outcome, definition.value, [definition.value])
            return evolve(step, name=name, span=definition.span)
        row = self._pair.matching_rule([definition])
        if row is None:
            return EvaluationStep(outcome, "no row matches", definition.syntax.span, name=name)
        step = self.step(outcome, row.syntax, [row.syntax.condition, row.syntax.then[0].value])

        # The values that the earlier rows read show why those rows did not match.
        explained = tuple(f"{inner.name} = " for inner in step.steps)
        earlier_values = []
        for earlier in definition.rules:
            if earlier is row:
                break
            values = self.rule(earlier, explain_terms=False).values
            earlier_values += [value for value in values if not value.startswith(explained)]
        values = tuple(dict.fromkeys([*earlier_values, *step.values]))
        return evolve(step, name=name, text=f"row {step.text}", values=values)

    def step(
        self,
        outcome: str,
        node: s.Node,
        expressions: Sequence[s.Expression | None],
        explain_terms: bool = True,
    ) -> EvaluationStep:
        """Return the step for a node, with a value or an inner step for each name in its expressions."""
        names_read: dict[str, Term] = {}
        for expression in filter(None, expressions):
            names_read.update(self._names_read(expression))
        values, steps = [], []
        for name, term in names_read.items():
            if explain_terms and name in self.unexplained and not isinstance(term, Constant):
                steps.append(self.term(name))
            else:
                values.append(f"{name} = {self._pair.value_text(term)}")
        text = heading_of(node) if isinstance(node, s.Block) else one_line(node)
        return EvaluationStep(outcome, text, node.span, tuple(values), tuple(steps))

    def _names_read(self, node: s.Node) -> Iterator[tuple[str, Term]]:
        """Yield the names and calls whose values a node reads for this pair, each with its term."""
        scope = self._policy.scope
        match node:
            case s.Name(name) if name in scope.facts:
                yield name, terms.read(scope.facts[name])
            case s.Name(name) if name in self._policy.terms:
                yield name, self._policy.terms[name]
            case s.Call(_, arguments) if self._hides_its_value(node):
                yield one_line(node), scope.term(node)
                for argument in arguments:
                    yield from self._names_read(argument)
            case _:
                for part in self._parts_evaluated(node):
                    yield from self._names_read(part)

    def _hides_its_value(self, call: s.Call) -> bool:
        """Return whether a reader cannot tell the result of a call from its arguments, as with `max`."""
        name = call.function.text
        return name not in FUNCTIONS or name == "earlier" or isinstance(self._policy.scope.term(call), Lookup)

    def _parts_evaluated(self, node: s.Node) -> Sequence[s.Node]:
        """Return the parts of a node that matter for this pair, which leaves out a branch not taken."""
        match node:
            case s.Binary(left, "and", right):
                return [left, right] if self._holds(left) else [left]
            case s.Binary(left, "or", right):
                return [left] if self._holds(left) else [left, right]
            case s.Conditional(condition, then, otherwise):
                return [condition, then if self._holds(condition) else otherwise]
            case s.Binary(left, "==" | "!=", right):
                return self._without_words([left, right])
            case s.Membership(subject, _, options):
                return self._without_words([subject, *options])
            case s.Call(_, arguments):
                return arguments
        return list(s.children(node))

    def _holds(self, condition: s.Expression) -> bool:
        return self._pair.holds(self._policy.scope.term(condition, t.FLAG))

    def _without_words(self, compared: Sequence[s.Expression]) -> list[s.Node]:
        """Return the operands of a comparison that are not plain words.

        In `layer == national`, the word is the name of a layer, although a term has that name too.
        """
        operands = self._policy.scope.operands(compared)
        return [
            node
            for node, operand in zip(compared, operands, strict=True)
            if not (isinstance(operand.term, Constant) and operand.term.value == node.span.text)
        ]

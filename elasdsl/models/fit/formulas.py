"""The terms of each model: those of its built-in predictor, or the user's own."""

from collections.abc import Iterator, Sequence
from math import inf, nan
from pathlib import Path

from attrs import evolve, frozen

from elasdsl.errors import did_you_mean
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import fault
from elasdsl.language.facts import FACTS, Stage
from elasdsl.language.format.comments import Gaps
from elasdsl.language.format.expressions import expression
from elasdsl.language.format.layout import render
from elasdsl.language.loading.load import read_source
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.functions import FUNCTIONS
from elasdsl.language.resolve.scope import Scope
from elasdsl.language.syntax import nodes as s
from elasdsl.language.syntax.parser import parse
from elasdsl.language.terms import Lookup, Term
from elasdsl.models.folder import PREDICTORS, Definition, definitions_in, refuse_unread
from elasdsl.models.load import built_in, scope_of

# No registry records these, or the fit supplies them itself.
_UNRECORDED = ("offer.refusals", "offer.rescue_due", *(name for name in FACTS if name.startswith("effect.")))
# The facts that only some models can read.
_ONLY_FOR = {
    "offer.profile_ok": ("center_predictor",),
    "offer.kind": ("center_predictor", "adult_choice", "child_choice"),
}


@frozen(eq=False)
class Covariate:
    syntax: s.Expression
    term: Term
    built_in: float = nan  # its coefficient there

    @property
    def text(self) -> str:
        return render(expression(self.syntax, Gaps()), inf)


@frozen(eq=False)
class Formula:
    name: str
    covariates: Sequence[Covariate]
    intercept: float  # as built in
    own: bool = False


@frozen(eq=False)
class Formulas:
    by_name: dict[str, Formula]
    variables: Sequence[Definition]  # the user's other definitions
    scope: Scope  # in which each predictor is still the built-in one

    def term(self, name: str) -> Term:
        """A definition of the built-in models, or a role of the policy."""
        return self.scope.term(s.Name(name, span=built_in("models")[0].span))


def read_formulas(policy: Policy, path: Path | None = None) -> Formulas:
    own = _own_definitions(path, scope_of(policy)) if path else []
    variables = [it for it in own if it.name.text not in PREDICTORS]
    scope = scope_of(policy, variables)
    by_name = {
        it.name.text: _built_in(it, scope)
        for it in built_in("coefficients")
        if isinstance(it, s.Let) and it.name.text in PREDICTORS
    }
    for it in own:
        if it.name.text in PREDICTORS:
            if not isinstance(it, s.Let):
                raise fault(
                    "syntax", "a model is a sum of terms", it.name.span, "Write it with `let` and `+`."
                )
            by_name[it.name.text] = _own(it, by_name[it.name.text], scope)
    return Formulas(by_name, variables, scope)


def _own_definitions(path: Path, scope: Scope) -> list[Definition]:
    """`replace let` means the same as `let`."""
    own = definitions_in(
        it.new if isinstance(it, s.Edit) and it.action == "replace" and isinstance(it.new, s.Let) else it
        for it in parse(read_source(path)).statements
    )
    for name in (it.name for it in own if it.name.text not in PREDICTORS):
        if scope.defines(name.text) or name.text in {*FUNCTIONS, *scope.given, *scope.facts}:
            hint = f"Give yours another name. You can set the terms of: {', '.join(PREDICTORS)}."
            raise fault("duplicate", f"`{name.text}` already has a meaning in the models", name.span, hint)
    refuse_unread(own, own, PREDICTORS)
    return own


def _built_in(let: s.Let, scope: Scope) -> Formula:
    covariates, intercept = [], 0.0
    for sign, part in _summands(let.value):
        factor, rest = _factored(part)
        if rest is None:
            intercept += sign * (factor or 0)
        else:
            covariates.append(Covariate(rest, scope.term(rest), sign * (1 if factor is None else factor)))
    return Formula(let.name.text, covariates, intercept)


def _own(let: s.Let, inherited: Formula, scope: Scope) -> Formula:
    """Numbers in front are passed over, since all are fitted anew. A bare `- term` takes a term out."""
    chosen: list[Covariate] = []
    known = {it.term: it.built_in for it in inherited.covariates}
    for sign, part in _summands(let.value):
        factor, rest = _factored(part)
        if isinstance(rest, s.Name) and rest.text == "inherited":
            chosen += [it for it in inherited.covariates if it.term not in {one.term for one in chosen}]
        elif rest is not None:
            new = Covariate(rest, _checked(rest, inherited.name, scope))
            others = [it for it in chosen if it.term is not new.term]
            if sign < 0 and factor is None:
                if len(others) == len(chosen):
                    hint = did_you_mean(new.text, [it.text for it in chosen])
                    hint = hint or "A minus takes a term out. For a difference, define it first with `let`."
                    raise fault("value", "this is not among the terms before it", rest.span, hint)
                chosen = others
            elif len(others) < len(chosen):
                raise fault("duplicate", "the model already has this term", rest.span, "Keep one.")
            else:
                chosen.append(evolve(new, built_in=known.get(new.term, nan)))
    return evolve(inherited, covariates=chosen, own=True)


def _checked(syntax: s.Expression, model: str, scope: Scope) -> Term:
    for part in s.walk(syntax):
        if isinstance(part, s.Name) and part.text in PREDICTORS:
            raise fault("value", "a term cannot read a model", part.span, "Write `inherited` for its terms.")
    term = scope.term(syntax)
    if term.type not in (t.NUMBER, t.FLAG):
        hint = "Divide it by its unit, as in `donor.age / 1 year`, or compare it with something."
        raise fault("type", f"a term is a number or a condition, not {term.type}", syntax.span, hint)
    for fact in terms.facts_read(term):
        if fact.name in _UNRECORDED or model not in _ONLY_FOR.get(fact.name, PREDICTORS):
            raise fault(
                "value", f"this model cannot be fitted on `{fact.name}`", syntax.span, "Leave it out."
            )
    if any(isinstance(part, Lookup) for part in terms.parts(term)):
        raise fault("value", "only a simulation knows this value", syntax.span, "Leave it out.")
    if model == "rescue_predictor" and Stage.CANDIDATE in term.stage:
        hint = "Use only facts about the donor and the graft."
        raise fault("value", "the start of rescue cannot depend on a candidate", syntax.span, hint)
    return term


def _summands(total: s.Expression) -> Iterator[tuple[int, s.Expression]]:
    """Each with its sign, in the order written."""
    later = []
    while isinstance(total, s.Binary) and total.operator in ("+", "-"):
        later.append((1 if total.operator == "+" else -1, total.right))
        total = total.left
    yield 1, total
    yield from reversed(later)


def _factored(part: s.Expression) -> tuple[float | None, s.Expression | None]:
    """The number in front, and what it multiplies."""
    match part:
        case s.Quantity(number, ""):
            return number, None
        case s.Unary("-", s.Quantity(number, "")):
            return -number, None
        case s.Binary(left, "*" | "/" as operator, right):
            factor, rest = _factored(left)
            if rest is not None:
                return factor, evolve(part, left=rest)
            if operator == "*":
                return factor, right
    return None, part

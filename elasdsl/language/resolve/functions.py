"""The built-in functions. Each builds its term from the basic operations."""

from collections.abc import Callable, Mapping
from functools import cache, reduce
from math import nan

from attrs import field, frozen

from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import policy_error
from elasdsl.language.facts import Stage
from elasdsl.language.operations import Op
from elasdsl.language.resolve.operators import Operand, common_type, ordered_type
from elasdsl.language.terms import Constant, Term, apply, arithmetic, constant, less, minus

CURVE, AREAS = "curve", "the areas"  # A scope keeps the curve and the areas under these names.
LOTTERY, GRAFT_SURVIVAL = "lottery(…)", "graft_survival(…)"  # No tally can have the names of these lookups.
NO_CURVE_HINT = "Add one: `curve { survival 98% at 10, slope 0.18, top 40 }`."


@frozen
class Curve:
    """Links a score to 90-day survival: survival ^ exp(slope · (score − at)), in percent."""

    survival: float
    at: float
    slope: float
    top: float
    parameters: Mapping[str, Term] = field(factory=dict, eq=False)  # The terms of the varied figures.

    def figure(self, name: str) -> Term:
        """Return the term for `survival`, `at`, `slope` or `top`."""
        return self.parameters.get(name) or constant(getattr(self, name))

    def survival_at(self, score: Term) -> Term:
        """Return the term for the 90-day survival at a score, in percent."""
        above = arithmetic(Op.SUBTRACT, score, self.figure("at"))
        risk = apply(Op.EXP, t.NUMBER, arithmetic(Op.MULTIPLY, above, self.figure("slope")))
        return arithmetic(Op.MULTIPLY, constant(100, t.PERCENT), arithmetic(Op.POWER, self._share(), risk))

    def meld_for(self, equivalent: Term) -> Term:
        """Return the term for the score with this 90-day mortality, to two decimals and at most `top`."""
        survival = arithmetic(Op.SUBTRACT, constant(1), arithmetic(Op.DIVIDE, equivalent, 100))
        risk = arithmetic(Op.DIVIDE, _ln(survival), _ln(self._share()))
        score = arithmetic(Op.ADD, arithmetic(Op.DIVIDE, _ln(risk), self.figure("slope")), self.figure("at"))
        nil = apply(Op.AT_MOST, t.FLAG, equivalent, constant(0, t.PERCENT))
        certain = apply(Op.AT_MOST, t.FLAG, constant(100, t.PERCENT), equivalent)
        within = arithmetic(Op.MIN, _stepped(score, constant(0.01), _half_up), self.figure("top"))
        return terms.first_match([(nil, constant(0)), (certain, self.figure("top"))], within)

    def _share(self) -> Term:
        return apply(Op.DIVIDE, t.NUMBER, self.figure("survival"), constant(100))


@frozen
class BuiltIn:
    """A built-in function. `build` takes the operands that `usage` shows, and returns the term of a call."""

    usage: str  # An ellipsis among its values stands for any number of further ones.
    meaning: str
    build: Callable[..., Term]
    optional: int = 0  # This many of the last values may be left out.
    needs: str = ""  # The name of a definition of the policy, which `build` then takes first.
    likely: t.Type | None = None  # The type to prefer for a bare word among its values.

    @property
    def parameters(self) -> list[str]:
        return self.usage.partition("(")[2].removesuffix(")").split(", ")


def _extreme(op: Op) -> Callable[..., Term]:
    def build(*operands: Operand) -> Term:
        if any(operand.term.type == t.DURATION for operand in operands):
            operands = tuple(operand.as_duration() for operand in operands)
        type_ = ordered_type(*operands)
        return reduce(lambda a, b: apply(op, type_, a, b), (operand.term for operand in operands))

    return build


def _clamp(value: Operand, low: Operand, high: Operand) -> Term:
    ordered_type(value, low, high)
    if less(high.term, low.term) is terms.YES:
        message = "the upper limit is below the lower limit"
        raise policy_error("value", message, high.span, "Write clamp(x, low, high).")
    return arithmetic(Op.MIN, arithmetic(Op.MAX, value.term, low.term), high.term)


def _over(value: Operand, knot: Operand) -> Term:
    value.quantity()
    excess = apply(Op.SUBTRACT, common_type(value, knot), value.term, knot.term)
    return arithmetic(Op.MAX, excess, constant(0, excess.type))


def _ln(value: Term) -> Term:
    return apply(Op.LN, t.NUMBER, value)


def _abs(value: Operand) -> Term:
    value.quantity()
    return arithmetic(Op.MAX, value.term, minus(value.term))


def _down(value: Term) -> Term:
    return apply(Op.FLOOR, value.type, value)


def _up(value: Term) -> Term:
    return minus(_down(minus(value)))


def _half_up(value: Term) -> Term:
    return _down(arithmetic(Op.ADD, value, 0.5))


def _stepped(value: Term, step: Term, whole: Callable[[Term], Term]) -> Term:
    """Return the value rounded to a multiple of `step`, where `whole` rounds to a whole number."""
    if isinstance(step, Constant) and step.value == 1:
        return whole(value)
    # Multiplying by 100 is more exact than dividing by 0.01, so a step that goes evenly into 1 is inverted.
    parts = arithmetic(Op.DIVIDE, constant(1), step)
    return terms.select(
        terms.equal(parts, _down(parts)),
        arithmetic(Op.DIVIDE, whole(arithmetic(Op.MULTIPLY, value, parts)), parts),
        arithmetic(Op.MULTIPLY, whole(arithmetic(Op.DIVIDE, value, step)), step),
    )


def _rounding(whole: Callable[[Term], Term]) -> Callable[..., Term]:
    def build(value: Operand, step: Operand | None = None) -> Term:
        if step is None:
            if value.quantity() != t.NUMBER:
                hint = "Give the step to round to, as in `round(x, 1 day)`."
                raise policy_error("unit", f"this is {value.term.type}, not a plain number", value.span, hint)
            return whole(value.term)
        size = step.of(value.quantity())
        if not terms.is_fixed(size) or less(constant(0), size) is terms.NO:
            message = "the step must be a fixed amount above 0"
            raise policy_error("value", message, step.span, "For example, write 0.1 or 1 day.")
        return _stepped(value.term, size, whole)

    return build


def _logistic(value: Operand) -> Term:
    odds_against = apply(Op.EXP, t.NUMBER, minus(value.of(t.NUMBER)))
    return arithmetic(Op.DIVIDE, constant(1), arithmetic(Op.ADD, odds_against, 1))


def require_timeline(operand: Operand) -> None:
    """Raise an error if a value cannot be calculated in advance from a candidate's history."""
    if any(isinstance(part, terms.Lookup) for part in terms.parts(operand.term)):
        message = "this depends on a tally, a lottery or the graft, which differ from offer to offer"
        hint = "Use that in `match_meld`, as the bundled `median_meld_exceptions` does."
        raise policy_error("not-on-timeline", message, operand.span, hint)
    if operand.term.stage not in Stage.CANDIDATE:
        hint = (
            "Use only facts of the candidate here. Age and `today` may be compared with a fixed value; "
            "in a formula, use `candidate.age_at_listing`."
        )
        message = "this depends on the donor, or changes continuously with time"
        raise policy_error("not-on-timeline", message, operand.span, hint)


def _time_held(value: Operand, counting: Operand | None = None) -> Term:
    if value.term.type != t.FLAG:
        value.quantity()
    for operand in filter(None, (value, counting)):
        require_timeline(operand)
    return terms.clock(value.term, counting.of(t.FLAG) if counting else terms.YES)


def _earlier(value: Operand, duration: Operand) -> Term:
    require_timeline(value)
    time, zero = duration.of(t.DURATION), constant(0, t.DURATION)
    if not terms.is_fixed(time):
        hint = "It cannot depend on a donor, a candidate or a tally. For example, write 30 days."
        raise policy_error("value", "`earlier` needs a fixed duration", duration.span, hint)
    if less(time, zero) is terms.YES:
        hint = "Say how long ago it was, without a minus sign. For example, write 30 days."
        raise policy_error("value", "`earlier` cannot look into the future", duration.span, hint)
    # The engine counts whole milliseconds, and can look back only to a state that has ended.
    whole = arithmetic(Op.MAX, _half_up(time), constant(1, t.DURATION))
    return terms.select(terms.equal(time, zero), value.term, terms.earlier(value.term, whole))


def _area(areas: Mapping[str, str], country: Operand) -> Term:
    """Return the term for a country's area. `areas` has every country, or is empty if there are no areas."""
    subject = country.of(t.COUNTRY)
    if not areas:
        return subject
    cases = [
        (terms.equal(subject, constant(name, t.COUNTRY)), constant(area, t.AREA))
        for name, area in areas.items()
    ]
    return terms.first_match(cases, constant(nan, t.AREA))


def _graft_survival(time: Operand) -> Term:
    return terms.lookup(GRAFT_SURVIVAL, t.PERCENT, time.of(t.DURATION), stage=Stage.PAIR)


def _age_limit(condition: Operand, otherwise: Operand) -> Term:
    zero, endless = constant(0, t.DURATION), constant(terms.ENDLESS, t.DURATION)

    @cache
    def last_age(term: Term, answer: bool) -> Term:
        """Return an age above which the condition never gives this answer."""
        if isinstance(term, Constant):
            return endless if (term is terms.YES) == answer else zero
        if not isinstance(term, terms.Apply):
            return endless
        if term.op == Op.SELECT:
            test, then, else_ = term.arguments
            through_then = arithmetic(Op.MIN, last_age(test, True), last_age(then, answer))
            through_else = arithmetic(Op.MIN, last_age(test, False), last_age(else_, answer))
            return arithmetic(Op.MAX, through_then, through_else)
        match terms.threshold_of(term.op, term.arguments):
            case (time, threshold) if time is terms.AGE:
                holds_when_younger = term.arguments[0] is terms.AGE
                return threshold if holds_when_younger == answer else endless
        return endless

    age = last_age(condition.of(t.FLAG), True)
    has_limit = terms.both(less(zero, age), less(age, endless))
    return terms.select(has_limit, age, otherwise.of(t.DURATION))


_FUNCTIONS = (
    BuiltIn("min(a, b, …)", "the smallest", _extreme(Op.MIN)),
    BuiltIn("max(a, b, …)", "the largest", _extreme(Op.MAX)),
    BuiltIn("clamp(x, low, high)", "x, but at least low and at most high", _clamp),
    BuiltIn("over(x, k)", "how far x lies above k, or 0", _over),
    BuiltIn("under(x, k)", "how far x lies below k, or 0", lambda x, k: _over(k, x)),
    BuiltIn("abs(x)", "x without its sign", _abs),
    BuiltIn(
        "round(x, step)",
        "x rounded to the nearest multiple of step (default 1); a half is rounded up",
        _rounding(_half_up),
        optional=1,
    ),
    BuiltIn("round_down(x, step)", "x rounded down to a multiple of step", _rounding(_down), optional=1),
    BuiltIn("round_up(x, step)", "x rounded up to a multiple of step", _rounding(_up), optional=1),
    BuiltIn("ln(x)", "the natural logarithm", lambda x: _ln(x.of(t.NUMBER))),
    BuiltIn("exp(x)", "e to the power x", lambda x: apply(Op.EXP, t.NUMBER, x.of(t.NUMBER))),
    BuiltIn("logistic(x)", "1 / (1 + exp(−x))", _logistic),
    BuiltIn("known(x)", "whether x has a value", lambda x: terms.is_known(x.term)),
    BuiltIn(
        "time_held(x, counting)",
        "the time since x was last below its present value, "
        "or since a condition x became true; if `counting` is given, only the time in which it is true",
        _time_held,
        optional=1,
    ),
    BuiltIn(
        "earlier(x, duration)",
        "the value that x, which is about the candidate alone, had that long ago; missing before the listing",
        _earlier,
    ),
    BuiltIn(
        "age_limit(condition, age)",
        "the age above which the condition is never true; `age` if the condition has no such limit",
        _age_limit,
    ),
    BuiltIn(
        "meld_for(equivalent)",
        "the score with that 90-day mortality on the curve, to 2 decimals and at most its top; 0 for 0%",
        lambda curve, x: curve.meld_for(x.of(t.PERCENT)),
        needs=CURVE,
    ),
    BuiltIn(
        "survival_at(score)",
        "90-day survival at that score on the curve, as a percentage",
        lambda curve, x: curve.survival_at(x.of(t.NUMBER)),
        needs=CURVE,
    ),
    BuiltIn(
        "graft_survival(time)",
        "the probability that this graft still works in this candidate after that time, "
        "from the fitted model",
        _graft_survival,
    ),
    BuiltIn(
        "lottery(x)",
        "a number from 0 to 1, drawn once for each run, graft and value of x",
        lambda x: terms.lookup(LOTTERY, t.NUMBER, x.term),
    ),
    BuiltIn(
        "area(country)",
        "the area that the country is in; the country itself if it is in no area",
        _area,
        needs=AREAS,
        likely=t.COUNTRY,
    ),
)

FUNCTIONS = {function.usage.partition("(")[0]: function for function in _FUNCTIONS}

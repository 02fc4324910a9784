"""The values of an exception's settings: in percent or in points, and perhaps from its other settings."""

from collections.abc import Iterable, Mapping
from math import exp, inf
from typing import Any

from attrs import evolve, frozen

from elas_engine.columns import DAY
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import Faults, PolicyError, fault
from elasdsl.language.resolve import setting_blocks as settings
from elasdsl.language.resolve.exception_rules import SELECTORS, SETTINGS, ExceptionRule
from elasdsl.language.resolve.functions import CURVE, Curve
from elasdsl.language.resolve.scope import Scope
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Constant, Term, constant

_READABLE = SELECTORS | {name: type_ for name, type_ in SETTINGS.items() if name != "successor"}
_EQUIVALENTS = ("start", "limit")


@frozen
class Setter:
    scope: Scope
    lets: Mapping[str, s.Expression]

    def selects(self, where: s.Expression, rule: ExceptionRule) -> bool:
        """A step in points counts in percent as its first rise, so `step == 0%` still tells who rises."""
        try:
            return self._value(where, t.FLAG, t.FLAG, rule)[0] == 1
        except PolicyError:
            if "step" not in rule.points:
                raise
        first_rise = rule.after_a_step(rule.start) - rule.start
        return self._fixed(where, t.FLAG, rule, {"step": constant(first_rise, t.PERCENT)}) == 1

    def set(self, rule: ExceptionRule, changes: Iterable[s.Setting]) -> ExceptionRule:
        """Apply settings in order; each sees the values set before it."""
        faults = Faults()
        for setting in settings.by_name(changes, SETTINGS, "an exception").values():
            with faults.caught():
                rule = self._set_one(rule, setting)
        faults.stop_if_any()
        return rule

    def _set_one(self, rule: ExceptionRule, setting: s.Setting) -> ExceptionRule:
        name, span = setting.name.text, setting.value.span
        if setting.value == s.Name(s.NO_ID, span=span):
            raise fault("syntax", f"`{name}` has no value", span, "Write one after it.")
        if name.startswith("bonus") and getattr(setting.value, "unit", "").startswith("point"):
            raise fault("unit", "a bonus is a percentage", span, "For extra points, replace `lab_points`.")
        by_id = name == "successor" and isinstance(setting.value, s.Quantity)
        wanted = t.NUMBER if by_id else SETTINGS[name]
        value, in_points = self._value(
            setting.value, wanted, t.NUMBER if name in (*_EQUIVALENTS, "step") else wanted, rule
        )
        if value != value or (not isinstance(value, str) and value < (DAY if name == "every" else 0)):
            least = "1 day" if name == "every" else "0"
            raise fault("value", f"`{name}` cannot be less than {least}", span, "Give a higher value.")
        changed: dict[str, Any] = {name: value} | ({"step_ratio": 1} if name == "step" else {})
        points = {key: it for key, it in rule.points.items() if key != name}
        if in_points and wanted == t.PERCENT:
            points[name] = float(value)
            changed |= self._from_points(name, float(value), rule, span)
        spans = {key: it for key, it in rule.spans.items() if key != name} | {name: setting.span}
        return evolve(rule, **changed, points=points, spans=spans)

    def _from_points(self, name: str, points: float, rule: ExceptionRule, span: Span) -> dict[str, float]:
        curve = self._curve(span)
        if points > curve.top:
            message = f"the curve gives at most {curve.top:g} points"
            raise fault("value", message, span, "Lower this, or raise the curve's `top`.")
        if name == "step":
            return {"step": 0, "step_ratio": exp(min(curve.slope * points, 700))}
        # So that `max(25 points, start)` gives the start exactly, although points have only two decimals.
        same = [getattr(rule, it) for it in _EQUIVALENTS if self._points_of(rule, it, span) == points]
        return {name: same[0] if same else 100 - self._number(curve.survival_at(constant(points)))}

    def _value(
        self, expression: s.Expression, wanted: t.Type, in_points: t.Type, rule: ExceptionRule
    ) -> tuple[terms.Value, bool]:
        """Also whether it was worked out in points. That needs the word, so a lost `%` stays an error."""
        try:
            return self._fixed(expression, wanted, rule, {}), False
        except PolicyError:
            if not self._mentions_points(expression, rule):
                raise
        given = {it: constant(self._points_of(rule, it, expression.span)) for it in _EQUIVALENTS}
        given |= {} if rule.rises else {"step": constant(0)}
        try:
            return self._fixed(expression, in_points, rule, given), True
        except PolicyError:
            if rule.step and "step" in (it.text for it in s.walk(expression) if isinstance(it, s.Name)):
                message = f"the step of `{rule.name}` is in percent, so it is not a fixed number of points"
                raise fault(
                    "unit",
                    message,
                    expression.span,
                    "Give the new step as a fixed value, in percent or in points.",
                ) from None
            raise

    def _fixed(
        self, expression: s.Expression, wanted: t.Type, rule: ExceptionRule, instead: Mapping[str, Term]
    ) -> terms.Value:
        scope = self.scope
        if not isinstance(expression, s.Quantity):
            # A policy was free to call a term `delay` before that was a setting.
            names = [name for name in _READABLE if name != "delay" or not scope.defines(name)]
            values = {name: getattr(rule, name) for name in names}
            own = {n: constant(terms.ENDLESS if v == inf else v, _READABLE[n]) for n, v in values.items()}
            own |= {"step": constant(rule.points["step"])} if "step" in rule.points else {}
            scope = scope.giving({**own, **instead})
        value = scope.fixed(expression, wanted)
        return inf if wanted == t.DURATION and float(value) > terms.ENDLESS / 1000 else value

    def _mentions_points(self, expression: s.Expression, rule: ExceptionRule) -> bool:
        expressions, seen = [expression], {*_READABLE}
        for part in (part for each in expressions for part in s.walk(each)):
            if isinstance(part, s.Quantity) and part.unit.startswith("point"):
                return True
            if isinstance(part, s.Name) and part.text == "step" and "step" in rule.points:
                return True
            if isinstance(part, s.Name) and part.text in self.lets and part.text not in seen:
                seen.add(part.text)
                expressions.append(self.lets[part.text])
        return False

    def _points_of(self, rule: ExceptionRule, name: str, span: Span) -> float:
        if name in rule.points:
            return rule.points[name]
        return self._number(self._curve(span).meld_for(constant(getattr(rule, name), t.PERCENT)))

    def _curve(self, span: Span) -> Curve:
        if not self.scope.defines(CURVE):
            hint = "Add one: `curve { survival 98% at 10, slope 0.18, top 40 }`."
            raise fault("incomplete", "an exception in points needs a curve", span, hint)
        curve: Curve = self.scope.definition(CURVE, span)
        return curve

    def _number(self, term: Term) -> float:
        fixed = self.scope.at_present_values(term)
        assert isinstance(fixed, Constant)
        return float(fixed.value)

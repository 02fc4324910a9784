"""Works out an exception's settings, which can be in percent or in points, and can read each other."""

from collections.abc import Iterable, Mapping
from math import exp, inf, isnan
from typing import Any

from attrs import evolve, frozen

from elas_engine.columns import DAY
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import ErrorCollector, PolicyError, policy_error
from elasdsl.language.loading.definitions import settings_by_name
from elasdsl.language.resolve.exception_rules import SELECTORS, SETTINGS, SHADOWABLE_SETTING, ExceptionRule
from elasdsl.language.resolve.functions import CURVE, NO_CURVE_HINT, Curve
from elasdsl.language.resolve.scope import Scope
from elasdsl.language.source import Span
from elasdsl.language.syntax import nodes as s
from elasdsl.language.terms import Constant, Term, constant

_READABLE = SELECTORS | {name: type_ for name, type_ in SETTINGS.items() if name != "successor"}
_EQUIVALENTS = ("start", "limit")


@frozen
class ExceptionEditor:
    """Selects exception rules by a condition, and applies settings to them."""

    scope: Scope
    lets: Mapping[str, s.Expression]  # The syntax of each term, in which to look for the word `points`.

    def selects(self, where: s.Expression, rule: ExceptionRule) -> bool:
        """Return whether an amendment's condition holds for a rule.

        A step in points counts in percent as its first rise, so `step == 0%` still tells which rules rise.
        """
        try:
            return self._value(where, t.FLAG, t.FLAG, rule)[0] == 1
        except PolicyError:
            if "step" not in rule.points:
                raise
        first_rise = rule.after_a_step(rule.start) - rule.start
        return self._fixed(where, t.FLAG, rule, {"step": constant(first_rise, t.PERCENT)}) == 1

    def set(self, rule: ExceptionRule, changes: Iterable[s.Setting]) -> ExceptionRule:
        """Return the rule with the settings applied in order. Each sees the values set before it."""
        errors = ErrorCollector()
        for setting in settings_by_name(changes, SETTINGS, "an exception").values():
            with errors.caught():
                rule = self._set_one(rule, setting)
        errors.stop_if_any()
        return rule

    def _set_one(self, rule: ExceptionRule, setting: s.Setting) -> ExceptionRule:
        name, span = setting.name.text, setting.value.span
        if not setting.has_value:
            raise policy_error("syntax", f"`{name}` has no value", span, "Write one after it.")
        if name.startswith("bonus") and getattr(setting.value, "unit", "").startswith("point"):
            message = "a bonus is a percentage"
            raise policy_error("unit", message, span, "For extra points, replace `lab_points`.")
        by_id = name == "successor" and isinstance(setting.value, s.Quantity)
        wanted = t.NUMBER if by_id else SETTINGS[name]
        type_in_points = t.NUMBER if name in (*_EQUIVALENTS, "step") else wanted
        value, in_points = self._value(setting.value, wanted, type_in_points, rule)
        least, least_text = (DAY, "1 day") if name == "every" else (0, "0")
        if not isinstance(value, str) and (isnan(value) or value < least):
            message = f"`{name}` cannot be less than {least_text}"
            raise policy_error("value", message, span, "Give a higher value.")
        changed: dict[str, Any] = {name: value}
        if name == "step":
            changed["step_ratio"] = 1
        points = {other: amount for other, amount in rule.points.items() if other != name}
        if in_points and wanted == t.PERCENT:
            points[name] = float(value)
            changed |= self._from_points(name, float(value), rule, span)
        # The spans are kept in the order in which their fields were last set.
        spans = {other: place for other, place in rule.spans.items() if other != name} | {name: setting.span}
        return evolve(rule, **changed, points=points, spans=spans)

    def _from_points(self, name: str, points: float, rule: ExceptionRule, span: Span) -> dict[str, float]:
        """Return the fields of the rule that a setting in points stands for."""
        curve = self._curve(span)
        if points > curve.top:
            message = f"the curve gives at most {curve.top:g} points"
            raise policy_error("value", message, span, "Lower this, or raise the curve's `top`.")
        if name == "step":
            return {"step": 0, "step_ratio": exp(min(curve.slope * points, 700))}
        # Points have only two decimals, but `max(25 points, start)` must give the start exactly.
        same = [other for other in _EQUIVALENTS if self._points_of(rule, other, span) == points]
        if same:
            return {name: getattr(rule, same[0])}
        return {name: 100 - self._number(curve.survival_at(constant(points)))}

    def _value(
        self, expression: s.Expression, wanted: t.Type, type_in_points: t.Type, rule: ExceptionRule
    ) -> tuple[terms.Value, bool]:
        """Return the value of an expression, and whether it was worked out in points.

        Points are tried only if the expression mentions them, so that a lost `%` stays an error.
        """
        try:
            return self._fixed(expression, wanted, rule, {}), False
        except PolicyError:
            if not self._mentions_points(expression, rule):
                raise
        given = {name: constant(self._points_of(rule, name, expression.span)) for name in _EQUIVALENTS}
        if not rule.rises:
            given["step"] = constant(0)
        try:
            return self._fixed(expression, type_in_points, rule, given), True
        except PolicyError:
            if rule.step and "step" in s.names_in(expression):
                message = f"the step of `{rule.name}` is in percent, so it is not a fixed number of points"
                hint = "Give the new step as a fixed value, in percent or in points."
                raise policy_error("unit", message, expression.span, hint) from None
            raise

    def _fixed(
        self, expression: s.Expression, wanted: t.Type, rule: ExceptionRule, instead: Mapping[str, Term]
    ) -> terms.Value:
        """Return the value of an expression that can read the rule's fields, or those given `instead`."""
        scope = self.scope
        if not isinstance(expression, s.Quantity):
            scope = scope.giving({**self._fields_as_terms(rule), **instead})
        value = scope.fixed(expression, wanted)
        return inf if wanted == t.DURATION and float(value) > terms.ENDLESS / 1000 else value

    def _fields_as_terms(self, rule: ExceptionRule) -> dict[str, Term]:
        readable: dict[str, Term] = {}
        for name, type_ in _READABLE.items():
            value = getattr(rule, name)
            readable[name] = constant(terms.ENDLESS if value == inf else value, type_)
        if "step" in rule.points:
            readable["step"] = constant(rule.points["step"])
        if self.scope.defines(SHADOWABLE_SETTING):
            del readable[SHADOWABLE_SETTING]
        return readable

    def _mentions_points(self, expression: s.Expression, rule: ExceptionRule) -> bool:
        """Return whether an expression, or a term that it reads, has an amount in points."""
        terms_read = {name: [value] for name, value in self.lets.items() if name not in _READABLE}
        names = s.routes_from([expression], terms_read)
        if "step" in names and "step" in rule.points:
            return True
        parts = s.walk(expression, *(self.lets[name] for name in names if name in terms_read))
        return any(isinstance(part, s.Quantity) and part.unit.startswith("point") for part in parts)

    def _points_of(self, rule: ExceptionRule, name: str, span: Span) -> float:
        if name in rule.points:
            return rule.points[name]
        return self._number(self._curve(span).meld_for(constant(getattr(rule, name), t.PERCENT)))

    def _curve(self, span: Span) -> Curve:
        if not self.scope.defines(CURVE):
            raise policy_error("incomplete", "an exception in points needs a curve", span, NO_CURVE_HINT)
        curve: Curve = self.scope.definition(CURVE, span)
        return curve

    def _number(self, term: Term) -> float:
        fixed = self.scope.at_present_values(term)
        assert isinstance(fixed, Constant)
        return float(fixed.value)

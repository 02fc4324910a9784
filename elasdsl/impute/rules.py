"""What imputation needs to know of the rules under which the histories were recorded."""

from functools import cache
from math import isnan, nan
from typing import Any

import numpy as np
import pandas as pd

from elas_engine.columns import YEAR
from elas_engine.interface import Floats
from elasdsl.impute.method import ImputationMethod
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.exception_rules import ExceptionRule
from elasdsl.registry.derived import countries_of

NO_EXCEPTION = -1.0  # This stands in place of an exception's id.


class BaselineRules:
    """The baseline policy's countries, age of a child and exceptions.

    An id that the policy lacks counts as an exception of its own kind, which no other country has.
    """

    def __init__(self, policy: Policy, method: ImputationMethod) -> None:
        self._policy = policy
        self._groups = method.exception_groups
        self._by_id: dict[float, ExceptionRule] = {rule.id: rule for rule in policy.exceptions.rules}
        self._by_name = {(rule.name, rule.country): rule for rule in policy.exceptions.rules}
        self.child_age = _number(policy.terms["child_age"]) / YEAR

    def countries(self, recipients: pd.DataFrame) -> "pd.Series[str]":
        """Return each registration's country, which is that of its centre, as in a simulation.

        For an unknown centre it is the recorded country, or failing that the centre's code.
        """
        centers = recipients["recipient_center"].astype(object)
        recorded = recipients["recipient_country"].astype(object)
        by_center = countries_of(centers, self._policy.geography).astype(object)
        return by_center.where(by_center.notna(), recorded.where(recorded.notna(), centers))

    def name(self, id_: float) -> str:
        """Return the name of an exception, which is the same in every country that has it."""
        return self._by_id[id_].name if id_ in self._by_id else str(id_)

    def group(self, id_: float) -> str:
        """Return the group in which an exception is matched: one of its own, or its kind."""
        rule = self._by_id.get(id_)
        if rule is None:
            return str(id_)
        return rule.name if rule.name in self._groups else rule.kind

    def granted_in(
        self, country: str, id_: float, equivalent: float, recorded_in: str
    ) -> tuple[float, float] | None:
        """Return the id and equivalent that a grant would have in a country, or None if it has no such."""
        if country == recorded_in:
            return id_, equivalent
        rule = self._by_name.get((self.name(id_), country))
        if rule is None:
            return None
        return rule.id, nan if rule.bonus else rule.start

    def points(self, ids: Floats, equivalents: Floats, lab_melds: Floats) -> Floats:
        """Return the MELD that each recorded exception stands for, or 0 where there is no exception."""
        curve = self._policy.curve
        assert curve is not None

        @cache
        def mortality_at(meld: int) -> float:
            return 100 - _number(curve.survival_at(terms.constant(meld)))

        @cache
        def meld_for(equivalent: float) -> float:
            return _number(curve.meld_for(terms.constant(equivalent, t.PERCENT)))

        def equivalent_of(id_: float, recorded: float, lab_meld: float) -> float:
            rule = self._by_id.get(id_)
            if rule and rule.bonus:
                return mortality_at(round(lab_meld)) + rule.bonus
            if not isnan(recorded):
                return recorded
            if rule and rule.bonus_without_value:
                return mortality_at(round(lab_meld)) + rule.bonus_without_value
            return rule.start if rule else 0

        points = np.zeros(len(ids))
        held = ids != NO_EXCEPTION
        cases = np.column_stack([ids, equivalents, lab_melds])[held].tolist()
        points[held] = [meld_for(equivalent_of(*case)) for case in cases]
        return points


def _number(constant: Any) -> float:
    return float(constant.value)

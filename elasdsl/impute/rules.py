"""What imputation needs to know of the rules under which the histories were recorded."""

from functools import cache
from math import isnan, nan
from typing import Any

import numpy as np
import pandas as pd

from elas_engine.columns import YEAR
from elasdsl.impute.method import Floats, Method
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.exception_rules import ExceptionRule
from elasdsl.registry.derived import countries_of

NO_EXCEPTION = -1.0  # in place of an id


class Rules:
    """An id that the policy lacks is an exception like no other, which stays within its country."""

    def __init__(self, policy: Policy, method: Method) -> None:
        self._policy, self._groups = policy, method.exception_groups
        self._by_id: dict[float, ExceptionRule] = {rule.id: rule for rule in policy.exceptions.rules}
        self._by_name = {(rule.name, rule.country): rule for rule in policy.exceptions.rules}
        self.child_age = _number(policy.terms["child_age"]) / YEAR

    def countries(self, recipients: pd.DataFrame) -> "pd.Series[str]":
        """By the centre, as in a simulation; failing that, as recorded."""
        codes = recipients["recipient_center"].astype(object)
        placed = countries_of(codes, self._policy.geography)
        recorded = recipients["recipient_country"].astype(object)
        return placed.astype(object).where(placed.notna(), recorded.where(recorded.notna(), codes))

    def name(self, id_: float) -> str:
        return self._by_id[id_].name if id_ in self._by_id else str(id_)

    def group(self, id_: float) -> str:
        if (rule := self._by_id.get(id_)) is None:
            return str(id_)
        return rule.name if rule.name in self._groups else rule.kind

    def granted_in(self, country: str, id_: float, origin: str, value: float) -> tuple[float, float] | None:
        """The id and equivalent in `country` of a grant recorded in `origin`, or None if it has no such."""
        if country == origin:
            return id_, value
        rule = self._by_name.get((self.name(id_), country))
        return (rule.id, nan if rule.bonus else rule.start) if rule else None

    def points(self, ids: Floats, equivalents: Floats, lab_melds: Floats) -> Floats:
        """The MELD that each recorded exception stands for; 0 where there is none."""
        curve = self._policy.curve
        assert curve is not None
        survival_at = cache(lambda meld: _number(curve.survival_at(terms.constant(meld))))
        meld_for = cache(lambda equivalent: _number(curve.meld_for(terms.constant(equivalent, t.PERCENT))))

        def equivalent(id_: float, recorded: float, lab_meld: float) -> float:
            rule = self._by_id.get(id_)
            if rule and (bonus := rule.bonus or (isnan(recorded) and rule.bonus_without_value)):
                return 100 - survival_at(round(lab_meld)) + bonus
            return (rule.start if rule else 0) if isnan(recorded) else recorded

        points, held = np.zeros(len(ids)), ids != NO_EXCEPTION
        cases = np.column_stack([ids, equivalents, lab_melds])[held].tolist()
        points[held] = [meld_for(equivalent(*case)) for case in cases]
        return points


def _number(constant: Any) -> float:
    return float(constant.value)

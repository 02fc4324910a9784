"""How each kind of model is fitted, and how many events it expects of each row.

Each likelihood is that of the way in which a simulation uses the model.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from itertools import product
from math import inf, nan, sqrt
from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen
from scipy.special import expit

from elas_engine.interface import Floats
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.terms import Constant, Term
from elasdsl.models import load as fitted
from elasdsl.models.fit import estimators
from elasdsl.models.fit.estimators import Solution
from elasdsl.models.fit.formulas import Formulas
from elasdsl.models.fit.mixed import RandomEffect, averaged_likelihood, mixed_logistic
from elasdsl.models.fit.results import fit_figures, has_few_events
from elasdsl.models.folder import EFFECTS, SPREADS, sd_name
from elasdsl.models.load import ELSEWHERE

_COLUMN_OF_EFFECT = {"donor": "donor", "center": "site", "registration": "registration"}
_STRATUM = ["country", "blood_group"]
_EXTREME_LOG_ODDS = 10


@frozen(eq=False)
class OtherParameters:
    """The parameters of a model besides its linear predictor, such as standard deviations and shapes."""

    values: Mapping[str, float] = {}
    errors: Mapping[str, float] = {}
    figures: Mapping[str, Any] = {}  # These have the form of figures.yaml.
    remarks: Mapping[str, str] = {}


@frozen(eq=False)
class FittingMethod(ABC):
    """A way to fit the predictor called `name`, and to predict with it."""

    name: str
    formulas: Formulas

    @abstractmethod
    def fit(self, x: Floats, rows: pd.DataFrame, precision: Floats) -> tuple[Solution, OtherParameters]:
        """Return the estimates. The first column of `x` is the intercept, and the others have a mean of 0."""

    @abstractmethod
    def expected(self, predictor: Floats, rows: pd.DataFrame, others: OtherParameters) -> Floats:
        """Return the number of events that the model expects of each row."""

    def built_in(self, rows: pd.DataFrame) -> OtherParameters:
        """Return the other parameters of the built-in model."""
        return OtherParameters()

    def with_equal_exposure(self, rows: pd.DataFrame) -> pd.DataFrame | None:
        """Return the rows with the same time at risk, or None if the model has no time at risk."""
        return None


class Logistic(FittingMethod):
    """A logistic regression, with the random effects that EFFECTS gives the model."""

    def fit(self, x: Floats, rows: pd.DataFrame, precision: Floats) -> tuple[Solution, OtherParameters]:
        main = rows[~rows["auxiliary"]]
        effects, remarks = {}, {}
        for name, column in self._effects().items():
            deviation = None
            # With few events, in all or for most levels, an estimate of the deviation is far too large.
            if has_few_events(main["event"].sum(), x.shape[1] - 1) or _has_few_levels_with_events(
                main, column
            ):
                deviation = _fixed(self.formulas.term(name))
                remarks[name] = "too few events, so it is not estimated"
            # A single level is part of the intercept, and levels of one row each cannot be told from chance.
            if deviation != 0 and 1 < rows[column].nunique() < len(rows):
                effects[name] = RandomEffect(estimators.indicators(rows[column].to_numpy()), deviation)
        differences = []
        if rows["auxiliary"].any():
            # In rescue, the intercept is free and every coefficient may differ. The spread of the differences
            # is estimated, so these rows bear on the coefficients only as far as the two phases are alike.
            in_rescue = x * rows["auxiliary"].to_numpy()[:, None]
            x = np.hstack([x, in_rescue[:, :1]])
            precision = np.append(precision, fit_figures()["prior"]["term"] ** -2)
            differences = [RandomEffect(in_rescue[:, 1:])] if in_rescue[:, 1:].any() else []
        event = rows["event"].to_numpy(float)
        solution = mixed_logistic(x, event, precision, [*effects.values(), *differences])
        values = dict.fromkeys(self._effects(), 0.0) | dict(zip(effects, solution.deviations, strict=False))
        errors = dict(zip(effects, solution.deviation_errors, strict=False))
        return solution, OtherParameters(values, errors, remarks=remarks)

    def built_in(self, rows: pd.DataFrame) -> OtherParameters:
        return OtherParameters({name: _fixed(self.formulas.term(name)) for name in self._effects()})

    def expected(self, predictor: Floats, rows: pd.DataFrame, others: OtherParameters) -> Floats:
        """Return each offer's chance of acceptance, given the earlier answers that share a random effect.

        Those who refuse get more offers, so the mean over a random effect would expect too many acceptances.
        Instead, a normal belief about each donor, centre and candidate is updated after every answer.
        """
        effects = [
            [(name, level) for level in rows[column].tolist()] for name, column in self._effects().items()
        ]
        beliefs: dict[tuple[str, int], tuple[float, float]] = {}  # Each is a mean and a variance.
        expected = np.asarray(expit(predictor))
        for row, (event, *keys) in enumerate(zip(rows["event"], *effects, strict=True)):
            before = [beliefs.get((name, level), (0, others.values[name] ** 2)) for name, level in keys]
            variance = sum(own_variance for _, own_variance in before)
            if variance > 0:
                mean = predictor[row] + sum(own_mean for own_mean, _ in before)
                likelihood, gradient, curvature = averaged_likelihood(mean, variance, event)
                expected[row] = likelihood if event else 1 - likelihood
                # Each effect moves in proportion to how uncertain it was.
                for key, (own_mean, own_variance) in zip(keys, before, strict=True):
                    narrowed = own_variance - own_variance**2 * curvature
                    beliefs[key] = own_mean + own_variance * gradient, narrowed
        return expected

    def _effects(self) -> dict[str, str]:
        """Return the column with the levels of each random effect, by the name of its standard deviation."""
        effects = EFFECTS.get(self.name, ())
        return {sd_name(self.name, effect): _COLUMN_OF_EFFECT[effect] for effect in effects}


def _has_few_levels_with_events(rows: pd.DataFrame, column: str) -> bool:
    share = rows.groupby(column)["event"].any().mean()
    return bool(share < fit_figures()["least_share_of_levels_with_events"])


class Choice(FittingMethod):
    """A centre's choice of one member of a centre offer.

    Each row has its `offer`, and under `others` the weight of the members who come under the other model.
    """

    def fit(self, x: Floats, rows: pd.DataFrame, precision: Floats) -> tuple[Solution, OtherParameters]:
        chosen = rows["event"].to_numpy(float)
        # A choice shows who is preferred, but hardly how high all the probabilities lie. So the intercept
        # is measured at the mean chosen member, where a prior holds it near the built-in level.
        built_in = rows["built_in"].clip(-_EXTREME_LOG_ODDS, _EXTREME_LOG_ODDS)
        level = np.nan_to_num(built_in[rows["event"]].mean())
        shift = np.eye(x.shape[1])
        shift[0, 1:] = -x[chosen == 1, 1:].mean(axis=0)
        precision = np.append(fit_figures()["prior"]["choice_level"] ** -2, precision[1:])
        others = rows.groupby("offer")["others"].first().to_numpy()
        solution = estimators.choice(x @ shift, level, rows["offer"].to_numpy(), chosen, others, precision)
        values = shift @ solution.values
        values[0] += level
        return Solution(values, shift @ solution.covariance @ shift.T), OtherParameters()

    def expected(self, predictor: Floats, rows: pd.DataFrame, others: OtherParameters) -> Floats:
        weights = choice_weights(predictor, rows)
        return np.asarray(weights / (weights.groupby(rows["offer"]).transform("sum") + rows["others"]))


def choice_weights(predictor: Floats, rows: pd.DataFrame) -> "pd.Series[float]":
    """Return the weights by which a simulated centre chooses: the squares of the probabilities."""
    return pd.Series(expit(predictor) ** 2, rows.index)


class Failure(FittingMethod):
    """A Weibull regression of graft failure. Its shape differs by country if the built-in shape does."""

    def fit(self, x: Floats, rows: pd.DataFrame, precision: Floats) -> tuple[Solution, OtherParameters]:
        days, event = rows["days"].to_numpy(), rows["event"].to_numpy()
        early = event & (days < 1)  # A registry may have only dates, so this lies within the first day.
        low, high = np.where(early, 0, days), np.where(event, np.maximum(days, 1), inf)
        countries = self._countries(rows)
        spread_x = _with_levels(rows["country"], countries)
        precision = np.append(precision, [0, *[fit_figures()["prior"]["shape"] ** -2] * len(countries)])
        solution = estimators.weibull(x, spread_x, low, high, precision)
        # Each country's log spread is a sum of estimates, in which those for the scale have no part.
        names = [*countries, ELSEWHERE]
        weights = np.pad(_with_levels(pd.Series(names), countries), ((0, 0), (x.shape[1], 0)))
        values, errors = _exponentials(solution, dict(zip(map(self._title, names), weights, strict=True)))
        return solution, OtherParameters(values, errors)

    def built_in(self, rows: pd.DataFrame) -> OtherParameters:
        def spread(country: str) -> float:
            known: dict[Term, Term] = {terms.read("candidate.country"): terms.constant(country, t.COUNTRY)}
            return _fixed(terms.substitution(known)(self.formulas.term(SPREADS[self.name])))

        return OtherParameters(
            {self._title(country): spread(country) for country in (*self._countries(rows), ELSEWHERE)}
        )

    def expected(self, predictor: Floats, rows: pd.DataFrame, others: OtherParameters) -> Floats:
        """Return the cumulative hazard over each transplant's follow-up."""
        spread = (
            rows["country"].map(self._title).map(others.values).fillna(others.values[self._title(ELSEWHERE)])
        )
        days = rows["days"].mask(rows["event"], rows["days"].clip(1))
        return np.asarray((days / np.exp(predictor)) ** (1 / spread))

    def with_equal_exposure(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(days=rows["days"].median(), event=False)

    def _countries(self, rows: pd.DataFrame) -> list[str]:
        """Return the countries that get a spread of their own."""
        return [] if terms.is_fixed(self.formulas.term(SPREADS[self.name])) else sorted(set(rows["country"]))

    def _title(self, country: str) -> str:
        return f"{SPREADS[self.name]} {country}".strip()


class Rescue(FittingMethod):
    """The start of rescue: Cox's model on the count of refusals, and a Weibull curve for each baseline."""

    def fit(self, x: Floats, rows: pd.DataFrame, precision: Floats) -> tuple[Solution, OtherParameters]:
        strata = rows.groupby(_STRATUM).ngroup().to_numpy().astype(np.int64)
        time, event = rows["refusals"].to_numpy(float), rows["event"].to_numpy(float)
        found = estimators.cox(x[:, 1:], time, event, strata, precision[1:])
        return Solution(np.append(0, found.values), np.pad(found.covariance, (1, 0))), OtherParameters()

    def built_in(self, rows: pd.DataFrame) -> OtherParameters:
        given = fitted.figures()
        values = {}
        for country, row in given["rescue"].items():
            values[f"shape {country}"] = row["shape"]
            values |= {f"scale {country} {group}": row[group][0] for group in t.BLOOD_GROUP.members}
        return OtherParameters(values, figures=given)

    def expected(self, predictor: Floats, rows: pd.DataFrame, others: OtherParameters) -> Floats:
        """Return the chance that rescue begins, added up over the counts of refusals that a liver reached."""
        hazards = fitted.fitted_hazards(others.figures)
        expected = []
        for risk, country, group, count in zip(
            np.exp(predictor), rows["country"], rows["blood_group"], rows["refusals"], strict=True
        ):
            steps = np.diff(hazards.get((country, group), hazards[ELSEWHERE, group]), append=inf)
            expected.append(-np.expm1(-risk * steps[: count + 1]).sum())
        return np.array(expected)

    def with_equal_exposure(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(refusals=int(rows["refusals"].median()))

    def baseline(self, rows: pd.DataFrame, predictor: Floats) -> OtherParameters:
        """Return the baseline hazards by country and blood group, given each row's linear predictor.

        A simulation begins rescue at the whole part of a Weibull time, and at `most` refusals at the latest.
        """
        # The Weibull time of a liver without rescue lies beyond its last refusal, so at least one further.
        rows = rows.assign(passed=rows["refusals"] + ~rows["event"])
        countries = sorted(set(rows["country"]))
        strata = pd.DataFrame(list(product([*countries, ELSEWHERE], t.BLOOD_GROUP.members)), columns=_STRATUM)
        seen = rows.groupby(_STRATUM).agg(most=("passed", "max"), events=("event", "sum"))
        most = seen.loc[seen["events"] >= fit_figures()["fewest_in_group"], "most"]
        otherwise = {"most": rows["passed"].max()}
        rows = rows.join(most, _STRATUM).fillna(otherwise)
        strata = strata.join(most, _STRATUM).fillna(otherwise)

        solution = _fit_baseline(rows, countries, predictor)
        weights = {}
        scale_x, spread_x = _baseline_columns(strata, countries)
        for row, (country, group, _) in enumerate(strata.itertuples(index=False)):
            weights[f"shape {country}"] = np.append(np.zeros_like(scale_x[row]), -spread_x[row])
            weights[f"scale {country} {group}"] = np.append(scale_x[row], np.zeros_like(spread_x[row]))
        values, errors = _exponentials(solution, weights)
        table: dict[str, dict[str, Any]] = {}
        for country, group, count in strata.itertuples(index=False):
            table.setdefault(country, {"shape": values[f"shape {country}"]})
            table[country][group] = [values[f"scale {country} {group}"], int(count)]
        shown = {name: value for name, value in values.items() if name.split(" ")[1] != ELSEWHERE}
        return OtherParameters(shown, errors, {"rescue_elsewhere": table.pop(ELSEWHERE), "rescue": table})


def _fit_baseline(rows: pd.DataFrame, countries: list[str], predictor: Floats) -> Solution:
    scale_x, spread_x = _baseline_columns(rows, countries)
    low = rows["passed"].to_numpy(float)
    high = np.where(rows["event"] & (low < rows["most"]), low + 1, inf)
    # The priors pull each country and blood group towards the two intercepts, which have none.
    prior = fit_figures()["prior"]
    of_scale = np.full(scale_x.shape[1] - 1, prior["scale"] ** -2)
    of_spread = np.full(len(countries), prior["shape"] ** -2)
    precision = np.array([0, *of_scale, 0, *of_spread])
    return estimators.weibull(scale_x, spread_x, low, high, precision, offset=predictor)


def _baseline_columns(rows: pd.DataFrame, countries: list[str]) -> tuple[Floats, Floats]:
    """Return the columns for the scale, by country and blood group, and for the spread, by country alone."""
    by_country = _with_levels(rows["country"], countries)
    by_group = _with_levels(rows["blood_group"], list(t.BLOOD_GROUP.members))
    return (by_country[:, :, None] * by_group[:, None, :]).reshape(len(rows), -1), by_country


def _with_levels(words: "pd.Series[Any]", levels: list[str]) -> Floats:
    """Return a column of ones for the intercept, and a column of 0 or 1 for each level."""
    return np.column_stack([np.ones(len(words)), *(words == level for level in levels)])


def _exponentials(
    solution: Solution, weights: Mapping[str, Floats]
) -> tuple[dict[str, float], dict[str, float]]:
    """Return the exponential of each weighted sum of estimates, and its error by the delta method."""
    values = {name: float(np.exp(row @ solution.values)) for name, row in weights.items()}
    errors = {name: values[name] * sqrt(row @ solution.covariance @ row) for name, row in weights.items()}
    return values, errors


def _fixed(term: Term) -> float:
    return float(term.value) if isinstance(term, Constant) else nan

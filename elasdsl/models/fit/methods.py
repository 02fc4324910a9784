"""How each kind of model is fitted, and how many events it expects of each row.

Each likelihood is that of the way in which a simulation uses the model.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from math import inf, nan, sqrt
from typing import Any

import numpy as np
import pandas as pd
from attrs import evolve, frozen
from scipy.special import expit

from elas_engine.interface import Floats
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.terms import Constant, Term
from elasdsl.models import load as fitted
from elasdsl.models.fit import estimators
from elasdsl.models.fit.estimators import Solution
from elasdsl.models.fit.figures import figures, is_thin
from elasdsl.models.fit.formulas import Formulas
from elasdsl.models.folder import EFFECTS, SPREADS, sd_name
from elasdsl.models.load import ELSEWHERE

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(9)
_LEVELS = {"donor": "donor", "center": "site", "registration": "registration"}  # the column of each effect
_STRATUM = ["country", "blood_group"]
_EXTREME = 10  # log odds


@frozen(eq=False)
class Rest:
    """All of a model but its linear predictor."""

    values: Mapping[str, float] = {}
    errors: Mapping[str, float] = {}
    figures: Mapping[str, Any] = {}  # as in figures.yaml
    remark: str = ""  # on each of the values


@frozen(eq=False)
class Method(ABC):
    name: str  # of the predictor
    formulas: Formulas

    @abstractmethod
    def fit(self, x: Floats, rows: pd.DataFrame, precision: Floats) -> tuple[Solution, Rest]:
        """The first column of `x` is the intercept, and the others have a mean of 0."""

    @abstractmethod
    def expected(self, predictor: Floats, rows: pd.DataFrame, rest: Rest) -> Floats: ...

    def built_in(self, rows: pd.DataFrame) -> Rest:
        return Rest()

    def alike(self, rows: pd.DataFrame) -> pd.DataFrame | None:
        """These rows with the same time at risk, if that is part of their outcome."""
        return None


class Logistic(Method):
    """With the random effects that EFFECTS gives the model."""

    def fit(self, x: Floats, rows: pd.DataFrame, precision: Floats) -> tuple[Solution, Rest]:
        groups = {name: rows[column].to_numpy() for name, column in self._effects().items()}
        # One level is part of the intercept, and levels of one row each cannot be told from chance.
        told = {name: it for name, it in groups.items() if 1 < len(np.unique(it)) < len(it)}
        event, built_in = rows["event"].to_numpy(float), self.built_in(rows).values
        # With few events, Laplace's approximation can make a standard deviation far too large.
        kept = built_in if is_thin(event.sum(), x.shape[1] - 1) else {}
        told = {name: it for name, it in told.items() if kept.get(name) != 0}
        fixed = [kept[name] for name in told if kept]
        solution = estimators.mixed_logistic(x, event, list(told.values()), precision, fixed)
        values = dict.fromkeys(groups, 0.0) | dict(zip(told, solution.deviations, strict=True))
        return solution, Rest(values, remark="too few events, so it is not estimated" * bool(kept))

    def built_in(self, rows: pd.DataFrame) -> Rest:
        return Rest({name: _fixed(self.formulas.term(name)) for name in self._effects()})

    def expected(self, predictor: Floats, rows: pd.DataFrame, rest: Rest) -> Floats:
        """Each answer is predicted from the earlier ones about its donor, centre and candidate.

        Those who refuse get more offers, so the mean over a random effect would expect too many acceptances.
        """
        beliefs = [
            [(name, level) for level in rows[column].tolist()] for name, column in self._effects().items()
        ]
        known: dict[tuple[str, int], tuple[float, float]] = {}  # the mean and variance of each effect
        expected = np.asarray(expit(predictor))
        for row, (event, *keys) in enumerate(zip(rows["event"], *beliefs, strict=True)):
            before = [known.get(key, (0, rest.values[key[0]] ** 2)) for key in keys]
            spread = sqrt(sum(variance for _, variance in before))
            if spread > 0:
                chances = expit(predictor[row] + sum(mean for mean, _ in before) + spread * _NODES)
                expected[row] = chances @ _WEIGHTS / _WEIGHTS.sum()
                weights = _WEIGHTS * ((chances if event else 1 - chances) + 1e-12)
                moved, square = (weights @ _NODES**n / weights.sum() for n in (1, 2))
                for key, (mean, variance) in zip(keys, before, strict=True):
                    part = variance / spread
                    known[key] = mean + part * moved, variance + part**2 * (square - moved**2 - 1)
        return expected

    def _effects(self) -> dict[str, str]:
        return {sd_name(self.name, effect): _LEVELS[effect] for effect in EFFECTS.get(self.name, ())}


class Choice(Method):
    """Rows have their `offer`, and the weight of its `others`: the members who come under the other model."""

    def fit(self, x: Floats, rows: pd.DataFrame, precision: Floats) -> tuple[Solution, Rest]:
        chosen = rows["event"].to_numpy(float)
        # A choice shows who is preferred, but hardly how high all the probabilities lie.
        level = np.nan_to_num(rows["built_in"].clip(-_EXTREME, _EXTREME)[rows["event"]].mean())
        shift = np.eye(x.shape[1])
        shift[0, 1:] = -x[chosen == 1, 1:].mean(axis=0)
        precision = np.append(figures()["prior"]["choice_level"] ** -2, precision[1:])
        others = rows.groupby("offer")["others"].first().to_numpy()
        found = estimators.choice(x @ shift, level, rows["offer"].to_numpy(), chosen, others, precision)
        values = shift @ found.values + level * (np.arange(len(shift)) == 0)
        return evolve(found, values=values, covariance=shift @ found.covariance @ shift.T), Rest()

    def expected(self, predictor: Floats, rows: pd.DataFrame, rest: Rest) -> Floats:
        weights = choice_weights(predictor, rows)
        return np.asarray(weights / (weights.groupby(rows["offer"]).transform("sum") + rows["others"]))


def choice_weights(predictor: Floats, rows: pd.DataFrame) -> "pd.Series[float]":
    return pd.Series(expit(predictor) ** 2, rows.index)


class Failure(Method):
    """Weibull. If the built-in shape differs by country, so does this."""

    def fit(self, x: Floats, rows: pd.DataFrame, precision: Floats) -> tuple[Solution, Rest]:
        days, event = rows["days"].to_numpy(), rows["event"].to_numpy()
        early = event & (days < 1)  # a registry may have only the dates
        low, high = np.where(early, 0, days), np.where(event, np.maximum(days, 1), inf)
        countries = self._countries(rows)
        spread_x = _with_levels(rows["country"], countries)
        precision = np.append(precision, [0, *[figures()["prior"]["shape"] ** -2] * len(countries)])
        solution = estimators.weibull(x, spread_x, low, high, precision)
        names = [*countries, ELSEWHERE]
        at = np.pad(_with_levels(pd.Series(names), countries), ((0, 0), (x.shape[1], 0)))
        return solution, Rest(*_exponentials(solution, dict(zip(map(self._title, names), at, strict=True))))

    def built_in(self, rows: pd.DataFrame) -> Rest:
        def spread(country: str) -> float:
            known: dict[Term, Term] = {terms.read("candidate.country"): terms.constant(country, t.COUNTRY)}
            return _fixed(terms.substitution(known)(self.formulas.term(SPREADS[self.name])))

        return Rest({self._title(it): spread(it) for it in (*self._countries(rows), ELSEWHERE)})

    def expected(self, predictor: Floats, rows: pd.DataFrame, rest: Rest) -> Floats:
        """The cumulative hazard over each one's follow-up."""
        spread = rows["country"].map(self._title).map(rest.values).fillna(rest.values[self._title(ELSEWHERE)])
        days = rows["days"].mask(rows["event"], rows["days"].clip(1))
        return np.asarray((days / np.exp(predictor)) ** (1 / spread))

    def alike(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(days=rows["days"].median(), event=False)

    def _countries(self, rows: pd.DataFrame) -> list[str]:
        return [] if terms.is_fixed(self.formulas.term(SPREADS[self.name])) else sorted(set(rows["country"]))

    def _title(self, country: str) -> str:
        return f"{SPREADS[self.name]} {country}".strip()


class Rescue(Method):
    """Cox's model on the count of refusals, and then a Weibull curve for the baseline of each stratum."""

    def fit(self, x: Floats, rows: pd.DataFrame, precision: Floats) -> tuple[Solution, Rest]:
        strata = rows.groupby(_STRATUM).ngroup().to_numpy().astype(np.int64)
        time, event = rows["refusals"].to_numpy(float), rows["event"].to_numpy(float)
        found = estimators.cox(x[:, 1:], time, event, strata, precision[1:])
        values, covariance = np.append(0, found.values), np.pad(found.covariance, (1, 0))
        return Solution(values, covariance, found.log_likelihood), Rest()

    def built_in(self, rows: pd.DataFrame) -> Rest:
        given = fitted.figures()
        values = {}
        for country, row in given["rescue"].items():
            values[f"shape {country}"] = row["shape"]
            values |= {f"scale {country} {group}": row[group][0] for group in t.BLOOD_GROUP.members}
        return Rest(values, figures=given)

    def expected(self, predictor: Floats, rows: pd.DataFrame, rest: Rest) -> Floats:
        """The chance that rescue begins, added up over the counts of refusals that a liver reached."""
        hazards = fitted.fitted_hazards(rest.figures)
        expected = []
        for risk, country, group, count in zip(
            np.exp(predictor), rows["country"], rows["blood_group"], rows["refusals"], strict=True
        ):
            steps = np.diff(hazards.get((country, group), hazards[ELSEWHERE, group]), append=inf)
            expected.append(-np.expm1(-risk * steps[: count + 1]).sum())
        return np.array(expected)

    def alike(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(refusals=int(rows["refusals"].median()))

    def baseline(self, rows: pd.DataFrame, predictor: Floats) -> Rest:
        """A simulation begins rescue at the whole part of a Weibull time, and at `most` at the latest."""
        rows = rows.assign(passed=rows["refusals"] + ~rows["event"])
        countries, groups = sorted(set(rows["country"])), t.BLOOD_GROUP.members
        grid = pd.DataFrame(
            [(country, group) for country in (*countries, ELSEWHERE) for group in groups],
            columns=_STRATUM,
        )
        seen = rows.groupby(_STRATUM).agg(most=("passed", "max"), events=("event", "sum"))
        most = seen.loc[seen["events"] >= figures()["fewest_in_group"], "most"]
        rows, grid = (it.join(most, _STRATUM).fillna({"most": rows["passed"].max()}) for it in (rows, grid))

        def design(frame: pd.DataFrame) -> tuple[Floats, Floats]:
            by_country = _with_levels(frame["country"], countries)
            by_group = _with_levels(frame["blood_group"], list(groups))
            return (by_country[:, :, None] * by_group[:, None, :]).reshape(len(frame), -1), by_country

        (x, spread_x), prior = design(rows), figures()["prior"]
        low = rows["passed"].to_numpy(float)
        high = np.where(rows["event"] & (low < rows["most"]), low + 1, inf)
        precision = [
            0,
            *[prior["scale"] ** -2] * (x.shape[1] - 1),
            0,
            *[prior["shape"] ** -2] * len(countries),
        ]
        solution = estimators.weibull(x, spread_x, low, high, np.array(precision), predictor)
        at = {}
        for country, group, scale, spread in zip(
            grid["country"], grid["blood_group"], *design(grid), strict=True
        ):
            at[f"shape {country}"] = np.append(0 * scale, -spread)
            at[f"scale {country} {group}"] = np.append(scale, 0 * spread)
        values, errors = _exponentials(solution, at)
        table: dict[str, dict[str, Any]] = {it: {"shape": values[f"shape {it}"]} for it in grid["country"]}
        for country, group, count in grid.itertuples(index=False):
            table[country][group] = [values[f"scale {country} {group}"], int(count)]
        shown = {name: value for name, value in values.items() if name.split(" ")[1] != ELSEWHERE}
        return Rest(shown, errors, {"rescue_elsewhere": table.pop(ELSEWHERE), "rescue": table})


def _with_levels(words: "pd.Series[Any]", levels: list[str]) -> Floats:
    """An intercept, and a column for each level."""
    return np.column_stack([np.ones(len(words)), *(words == level for level in levels)])


def _exponentials(solution: Solution, at: Mapping[str, Floats]) -> tuple[dict[str, float], dict[str, float]]:
    """Of these combinations of the estimates, with standard errors by the delta method."""
    values = {name: float(np.exp(row @ solution.values)) for name, row in at.items()}
    return values, {name: values[name] * sqrt(row @ solution.covariance @ row) for name, row in at.items()}


def _fixed(term: Term) -> float:
    return float(term.value) if isinstance(term, Constant) else nan

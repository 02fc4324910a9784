"""Compare methods of searching on the real simulator.

    python benchmarks/search.py [--repeats N] [--trials N] [--problem NAME]

Each problem asks for the fewest deaths without more travel than the baseline, in the first year of the
synthetic cohort. Each method gets the same number of trials and names one point, which is then judged on
runs that no method has seen. Methods that try the same point on the same seed share that run. Optuna takes
part if it is installed. It takes about 8 minutes on one core.
"""

import argparse
from functools import cache
from importlib.util import find_spec
from io import BytesIO
from itertools import combinations_with_replacement
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np
import pandas as pd
from attrs import frozen

from elasdsl.language.loading.load import BASELINE, load_policy
from elasdsl.models.load import load_models
from elasdsl.simulation.inputs import load_registry
from elasdsl.study import saved_runs
from elasdsl.study.request import Request
from elasdsl.study.search.budget import Budget
from elasdsl.study.search.explorer import Explorer, Preference
from elasdsl.study.search.goals import goals_of
from elasdsl.study.search.space import space_of
from elasdsl.study.tasks import Series, Study, Task
from elasdsl.study.worker import Worker

POLICY = """policy "Weights and thresholds" extends continuous_score
let size_weight   = 4
let size_limit    = 0.5
let travel_weight = 2
let home_points   = 0
let short_points  = 0
let near_points   = 12
let near_within   = 0 km
let sick_points   = 8
let sick_from     = 41
let lab_weight    = 0
replace let size_points = size_weight * under(abs(ln(donor.weight / candidate.weight)), size_limit)
    + short_points * (candidate.height < 160 cm)
replace let travel_points = home_points * national - travel_weight * travel.time / 1 hour
    + near_points * (travel.distance < near_within) + sick_points * (lab_points >= sick_from)
    + lab_weight * (lab_points - national_meld)
"""
WEIGHTS = {"size_weight": "0..20", "travel_weight": "0..8", "home_points": "0..10", "short_points": "0..4"}
THRESHOLDS = {"near_within": "0 km..800 km", "sick_from": "15..40", "size_limit": "0.1..1"}
PROBLEMS = {
    "weights": WEIGHTS,
    "thresholds": THRESHOLDS,
    "ten": WEIGHTS | THRESHOLDS | {"near_points": "0..15", "sick_points": "0..15", "lab_weight": "0..1"},
}
GOALS = goals_of(["died"], [], ["mean_travel_km <= baseline"])
BLOCKS, JUDGING_RUNS = 8, 16


class SearchProblem:
    """A space of values to search, and the simulator that judges its points."""

    def __init__(self, vary):
        with TemporaryDirectory() as folder:
            Path(folder, "policy.elas").write_text(POLICY, encoding="utf-8")
            policies = load_policy(BASELINE), load_policy(folder)
        request = Request(end="2016-12-31", tables="none")
        registry, models = load_registry(request), load_models(None)
        self.baseline, self.reform = [
            Worker(Study(request, [policy]), registry, models) for policy in policies
        ]
        self.space = space_of(policies[1], {name: [given] for name, given in vary.items()})
        self.measured = cache(self.measured)

    def measured(self, point, run):
        """Return the measures of one run at a point, or under the baseline if the point is None."""
        values = tuple(self.space.values(point).items()) if point else ()
        series = Series(0, range(run, run + 1), values=values, measures=GOALS.measures)
        worker = self.reform if point else self.baseline
        result = worker.perform(Task(series, run))
        return saved_runs.measures_of(BytesIO(result)).values[None]

    def losses(self, point, run):
        """Return the point's deaths and travel, less those of the baseline in the same run."""
        return GOALS.losses(self.measured(point, run), self.measured(None, run))[0]


@frozen
class Quadratic:
    """A quadratic surface by ridge regression, with an effect for each block. It acts as a Surface."""

    sizes: np.ndarray
    weights: np.ndarray
    root: np.ndarray  # This is a square root of the weights' covariance.
    noise: float
    spread: float

    @staticmethod
    def terms(points, sizes):
        """Return the constant, linear and quadratic terms of points, scaled to run from -1 to 1."""
        columns = [np.ones(len(points)), *(2 * points / (sizes - 1) - 1).T]
        return np.column_stack([a * b for a, b in combinations_with_replacement(columns, 2)])

    @classmethod
    def fit(cls, space, points, blocks, losses):
        """Return the surface whose penalty gives the least leave-one-out error."""
        terms = cls.terms(points, space.sizes)
        design = np.column_stack([terms, np.eye(BLOCKS)[blocks] - 1 / BLOCKS])
        fits = []
        for penalty in np.geomspace(0.001, 30, 10):
            inverse = np.linalg.inv(design.T @ design + penalty * np.diag(np.arange(design.shape[1]) > 0))
            weights = inverse @ design.T @ losses
            leverage = ((design @ inverse) * design).sum(axis=1)
            left_out = (losses - design @ weights) / (1 - leverage)
            fits.append((np.sqrt(np.mean(left_out**2)), weights, inverse))
        noise, weights, inverse = min(fits, key=lambda fit: fit[0])
        kept = terms.shape[1]
        root = noise * np.linalg.cholesky(inverse[:kept, :kept])
        return cls(space.sizes, weights[:kept], root, noise, losses.std())

    def mean(self, points):
        return self.terms(points, self.sizes) @ self.weights

    def error(self, points):
        return np.linalg.norm(self.terms(points, self.sizes) @ self.root, axis=1)


# Each method takes a space, a budget, a seed and a function that gives a point's losses in a block of runs.
# It returns its best point, and the deaths that it expects there.


def by_surface(**surface):
    """Return a method that tries Sobol points, fits a surface to them and picks the surface's best point."""

    def method(space, budget, seed, losses):
        explorer = Explorer(space, GOALS, budget, seed, **surface)
        explorer.learn(np.array([losses(trial.point, trial.block) for trial in explorer.trials]))
        (point,) = explorer.best_points([Preference(np.ones(1))])
        return point, explorer.estimates(np.array([point]))[0, 0]

    return method


def best_seen(seen):
    """Return the point with the fewest deaths among those with the least extra travel, and its deaths."""
    _, deaths, point = min(
        ((max(km, 0), deaths, point) for point, (deaths, km) in seen), key=lambda entry: entry[:2]
    )
    return point, deaths


def sobol(space, budget, seed, losses):
    trials = Explorer(space, GOALS, budget, seed).trials
    return best_seen((trial.point, losses(trial.point, trial.block)) for trial in trials)


def optuna_tpe(space, budget, seed, losses):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study, seen = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed)), []
    for number in range(budget.trials):
        trial = study.ask()
        point = tuple(trial.suggest_int(axis.name, 0, len(axis.values) - 1) for axis in space.parameters)
        deaths, km = losses(point, number % BLOCKS)
        seen.append((point, (deaths, km)))
        trial.set_constraint("travel", km)
        study.tell(trial, deaths)
    return best_seen(seen)


METHODS = {
    "Sobol points, best seen": sobol,
    "Sobol points, quadratic surface": by_surface(fit=Quadratic.fit),
    "Sobol points, Gaussian process": by_surface(),
}
if find_spec("optuna"):
    METHODS["Optuna TPE, best seen"] = optuna_tpe


def compete(problem, trials, seed):
    """Yield a row for each method, with how its point does on fresh runs."""
    budget = Budget(trials, BLOCKS, block_size=1, finalists=1, fresh_runs=20)

    def losses(point, block):
        return problem.losses(point, budget.runs_of(seed * BLOCKS + block).start)

    for method, pick in METHODS.items():
        point, claimed = pick(problem.space, budget, seed, losses)
        runs = range(1 + seed * JUDGING_RUNS, 1 + (seed + 1) * JUDGING_RUNS)
        deaths, km = np.mean([problem.losses(point, run) for run in runs], axis=0)
        yield {"method": method, "deaths": deaths, "km": km, "too good by": deaths - claimed}


def summary(rows):
    """Return the means for each problem and method.

    `deaths` and `km` are differences from the baseline. `behind` is the difference in deaths from the
    Gaussian process on the same seed, and `error` its standard error. `broken` counts the broken limits.
    """
    table = pd.DataFrame(rows).set_index(["problem", "seed"])
    winner = table.loc[table["method"] == "Sobol points, Gaussian process", "deaths"]
    table = table.assign(behind=table["deaths"] - winner.reindex(table.index), broken=table["km"] > 0)
    groups = table.groupby(["problem", "method"], sort=False)
    return groups.mean().assign(broken=groups["broken"].sum(), error=groups["behind"].sem()).round(1)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--trials", type=int, default=120)
    parser.add_argument("--problem", choices=PROBLEMS, action="append")
    options = parser.parse_args()
    problems = {name: SearchProblem(PROBLEMS[name]) for name in options.problem or PROBLEMS}
    rows = []
    for seed in range(options.repeats):
        for name, problem in problems.items():
            rows += [{"problem": name, "seed": seed, **row} for row in compete(problem, options.trials, seed)]
        print(f"After {seed + 1} repeats, {process_time():.0f} CPU seconds:")
        print(summary(rows).to_string(), flush=True)


if __name__ == "__main__":
    main()

"""Methods of searching, side by side on the real simulator.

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


class Problem:
    """The losses of a point in one run, against the baseline's twin."""

    def __init__(self, vary):
        with TemporaryDirectory() as folder:
            Path(folder, "policy.elas").write_text(POLICY, encoding="utf-8")
            policies = load_policy(BASELINE), load_policy(folder)
        request = Request(end="2016-12-31", tables="none")
        registry, models = load_registry(request), load_models(None)
        self.workers = [Worker(Study(request, [policy]), registry, models) for policy in policies]
        self.space = space_of(policies[1], {name: [given] for name, given in vary.items()})
        self.measured = cache(self.measured)

    def measured(self, point, run):
        values = tuple(self.space.values(point).items()) if point else ()
        series = Series(0, range(run, run + 1), values=values, measures=GOALS.measures)
        result = self.workers[bool(point)].perform(Task(series, run))
        return saved_runs.measures_of(BytesIO(result)).values[None]

    def losses(self, point, run):
        return GOALS.losses(self.measured(point, run), self.measured(None, run))[0]


@frozen
class Quadratic:
    """A quadratic surface by ridge regression, with an effect for each block. It acts as a Surface."""

    sizes: np.ndarray
    weights: np.ndarray
    root: np.ndarray  # of their covariance
    noise: float
    spread: float

    @staticmethod
    def terms(points, sizes):
        columns = [np.ones(len(points)), *(2 * points / (sizes - 1) - 1).T]
        return np.column_stack([a * b for a, b in combinations_with_replacement(columns, 2)])

    @classmethod
    def fit(cls, space, points, blocks, losses):
        terms = cls.terms(points, space.sizes)
        design = np.column_stack([terms, np.eye(BLOCKS)[blocks] - 1 / BLOCKS])
        fits = []
        for penalty in np.geomspace(0.001, 30, 10):  # the one with the least leave-one-out error wins
            inverse = np.linalg.inv(design.T @ design + penalty * np.diag(np.arange(design.shape[1]) > 0))
            weights, leverage = inverse @ design.T @ losses, ((design @ inverse) * design).sum(axis=1)
            fits.append(
                (np.sqrt(np.mean(((losses - design @ weights) / (1 - leverage)) ** 2)), weights, inverse)
            )
        noise, weights, inverse = min(fits, key=lambda fit: fit[0])
        kept = terms.shape[1]
        root = noise * np.linalg.cholesky(inverse[:kept, :kept])
        return cls(space.sizes, weights[:kept], root, noise, losses.std())

    def mean(self, points):
        return self.terms(points, self.sizes) @ self.weights

    def error(self, points):
        return np.linalg.norm(self.terms(points, self.sizes) @ self.root, axis=1)


def explored(space, budget, seed, losses, **method):
    explorer = Explorer(space, GOALS, budget, seed, **method)
    explorer.learn(np.array([losses(trial.point, trial.block) for trial in explorer.trials]))
    return explorer


def by_surface(**method):
    def pick(*problem):
        explorer = explored(*problem, **method)
        (point,) = explorer.best_points([Preference(np.ones(1))])
        return point, explorer.estimates(np.array([point]))[0, 0]

    return pick


def best_seen(seen):
    point, losses = min(seen, key=lambda it: (max(it[1][1], 0), it[1][0]))
    return point, losses[0]


def sobol(space, budget, seed, losses):
    trials = Explorer(space, GOALS, budget, seed).trials
    return best_seen((trial.point, losses(trial.point, trial.block)) for trial in trials)


def optuna_tpe(space, budget, seed, losses):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study, seen = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed)), []
    for number in range(budget.trials):
        trial = study.ask()
        point = tuple(trial.suggest_int(it.name, 0, len(it.values) - 1) for it in space.parameters)
        seen.append((point, found := losses(point, number % BLOCKS)))
        trial.set_constraint("travel", found[1])
        study.tell(trial, found[0])
    return best_seen(seen)


METHODS = {
    "Sobol points, best seen": sobol,
    "Sobol points, quadratic surface": by_surface(fit=Quadratic.fit),
    "Sobol points, Gaussian process": by_surface(),
} | ({"Optuna TPE, best seen": optuna_tpe} if find_spec("optuna") else {})


def compete(simulator, trials, seed):
    budget = Budget(trials, BLOCKS, block_size=1, finalists=1, fresh_runs=20)

    def losses(point, block):
        return simulator.losses(point, budget.runs_of(seed * BLOCKS + block).start)

    for method, pick in METHODS.items():
        point, claimed = pick(simulator.space, budget, seed, losses)
        runs = range(1 + seed * JUDGING_RUNS, 1 + (seed + 1) * JUDGING_RUNS)
        deaths, km = np.mean([simulator.losses(point, run) for run in runs], axis=0)
        yield {"method": method, "deaths": deaths, "km": km, "too good by": deaths - claimed}


def summary(rows):
    """`deaths` and `km` are differences from the baseline. `behind` is paired with the last surface's."""
    table = pd.DataFrame(rows).set_index(["problem", "seed"])
    winner = table.loc[table["method"] == "Sobol points, Gaussian process", "deaths"]
    table = table.assign(behind=table["deaths"] - winner.reindex(table.index), broken=table["km"] > 0)
    groups = table.groupby(["problem", "method"], sort=False)
    return groups.mean().assign(broken=groups["broken"].sum(), error=groups["behind"].sem()).round(1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--trials", type=int, default=120)
    parser.add_argument("--problem", choices=PROBLEMS, action="append")
    given, rows = parser.parse_args(), []
    simulators = {name: Problem(PROBLEMS[name]) for name in given.problem or PROBLEMS}
    for seed in range(given.repeats):
        for name, simulator in simulators.items():
            rows += [{"problem": name, "seed": seed, **row} for row in compete(simulator, given.trials, seed)]
        print(
            f"After {seed + 1} repeats, {process_time():.0f} CPU seconds:",
            summary(rows).to_string(),
            sep="\n",
            flush=True,
        )

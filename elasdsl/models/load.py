"""The fitted models: built in, refitted, or from a folder of published tables."""

from collections.abc import Iterable, Mapping
from functools import cache, lru_cache, partial
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from attrs import Factory, frozen

from elas_engine import interface as i
from elas_engine.columns import DAY, YEAR
from elas_engine.interface import Floats
from elasdsl import paths
from elasdsl.errors import ElasError
from elasdsl.io.yaml_files import read_figures
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import fault
from elasdsl.language.facts import FACTS
from elasdsl.language.loading.load import read_source
from elasdsl.language.operations import Op
from elasdsl.language.policy import Policy
from elasdsl.language.resolve import ranking
from elasdsl.language.resolve.functions import GRAFT_SURVIVAL
from elasdsl.language.resolve.own_functions import OwnFunctions
from elasdsl.language.resolve.scope import CONSTANTS, Scope
from elasdsl.language.roles import ROLES
from elasdsl.language.syntax import nodes as s
from elasdsl.language.syntax.parser import parse
from elasdsl.language.terms import Lookup, Term
from elasdsl.models import folder as model_folder
from elasdsl.models import published, staged_rescue
from elasdsl.models.folder import REPLACEABLE, Definition, ModelFolder, definitions_in
from elasdsl.models.published import RelistingCurves

ROUTINES = (
    "center_accepts",
    "candidate_accepts",
    "center_chooses",
    "rescue_risk",
    "splits",
    "part_kept",
    "failure_scale",
    "failure_shape",
    "survival_1y",
    *staged_rescue.ROUTINES,
)
_ACCEPTANCE = ("center_accepts", "candidate_accepts")
_FOLDER = paths.DATA / "models"
_CURVE_STEPS = 100
ELSEWHERE = ""  # in place of a country
_ASKED_TIME = terms.parameter("the time asked about", t.DURATION)


@frozen(eq=False)
class Models:
    """Plain data, which know no policy and need no file."""

    predictors: Mapping[str, pd.DataFrame] | None  # the published tables, by file; None for those built in
    behaviour: i.Behaviour
    rescue_strata: Mapping[tuple[str, str], int]  # by the donor's country and blood group
    journeys: Mapping[str, pd.DataFrame]  # by what they measure: hospitals in rows, centres in columns
    digest: str
    acceptance_odds: float = 1  # multiplies the fitted odds, in a stress test
    own: ModelFolder = Factory(ModelFolder)  # what a model folder replaces
    given: Mapping[str, Term] = {}  # in place of the definitions of these names, in a calibration

    @lru_cache(1)  # noqa: B019 (compiling and preparing both ask, and only the last answer is kept)
    def terms(self, policy: Policy) -> Mapping[str, Term]:
        """Each of the ROUTINES and `expected_survival`, as they work out under this policy."""
        scope = scope_of(policy)
        if self.predictors is not None:
            published.define_predictors(scope, self.predictors, built_in("variables"))
        own = self.own.definitions
        theirs = scope_of(policy, own) if own else scope
        for name in (it.name for it in own if it.name.text in REPLACEABLE):
            scope.define(name.text, partial(_replacement, name, theirs))
        for figure in (it for it in own if it.name.text in staged_rescue.figures()):
            scope.define(figure.name.text, partial(staged_rescue.own_figure, figure.name, theirs))
        for calibrated in self.given:
            scope.define(calibrated, partial(self.given.get, calibrated))
        span = built_in("models")[0].span
        fitted = {name: scope.definition(name, span) for name in (*ROUTINES, "expected_survival")}
        return fitted | {name: _with_odds_times(self.acceptance_odds, fitted[name]) for name in _ACCEPTANCE}

    def rescue_stratum(self, country: str, blood_group: str) -> int | None:
        strata = self.rescue_strata
        return strata.get((country, blood_group), strata.get((ELSEWHERE, blood_group)))


def scope_of(policy: Policy, own: Iterable[Definition] = ()) -> Scope:
    """The built-in definitions, and the user's `own` over them. Those can read the policy's columns too."""
    given = CONSTANTS | {name: policy.role(name) for name in ROLES} | {"asked_time": _ASKED_TIME}
    facts = FACTS | {fact.name: fact for fact in policy.columns}
    # The models were fitted on some countries and centres, which a policy need not have.
    scope = Scope(facts, policy.scope.words, open_words=True, given=given, like=policy.scope.like)
    names = ("variables", "models", "coefficients", "staged_rescue")
    for definition in (*(it for name in names for it in built_in(name)), *own):
        if isinstance(definition, s.Let):
            scope.define_let(definition)
        elif isinstance(definition, s.Function):
            OwnFunctions(scope).define(definition)
        else:
            scope.define(definition.name.text, partial(_table, definition, scope))
    return scope


def survival_formulas(policy: Policy, fitted: Mapping[str, Term]) -> dict[Term, Term]:
    """What each of a policy's `graft_survival` stands for: a standard offer, and no split by the centre."""
    standard: dict[Term, Term] = {terms.read(name): terms.NO for name in ("offer.rescue", "offer.split")}

    def asked(*within: Term) -> list[Term]:
        return [it for it in terms.parts(*within) if isinstance(it, Lookup) and it.name == GRAFT_SURVIVAL]

    formula, calls = fitted["expected_survival"], asked(*policy.all_terms)
    if calls and asked(formula):
        message = "the model of graft survival uses a role that depends on `graft_survival` itself"
        raise ElasError(message, "Use `graft_survival` in the score or the ranking, not in a tier.")
    return {it: terms.substitution({**standard, _ASKED_TIME: it.arguments[0]})(formula) for it in calls}


@cache
def figures() -> dict[str, Any]:
    return read_figures("models/figures")


@cache
def built_in(name: str) -> list[Definition]:
    return definitions_in(parse(read_source(_FOLDER / f"{name}.elas")).statements)


def files(folder: Path) -> list[Path]:
    """Those of a folder of either kind that are read."""
    return [*model_folder.files(folder), *published.files(folder)]


def load_models(folder: Path | None = None) -> Models:
    if folder and not folder.is_dir():
        raise ElasError(f"there is no folder {folder}", "Check the name that is given for `models`.")
    if folder and not model_folder.is_model_folder(folder):
        own, predictors = ModelFolder(), published.predictors(folder)
        hazards, curves = published.rescue_hazards(folder), published.relisting_curves(folder)
    else:
        own, predictors = model_folder.read_folder(folder) if folder else ModelFolder(), None
        given = figures() | dict(own.figures)
        hazards, curves = fitted_hazards(given), _fitted_curves(given)
    journeys = published.journeys(folder) if folder else {}
    read = [*sorted(_FOLDER.glob("[!.]*")), *(files(folder) if folder else [])]
    digest = sha256(b"".join(sha256(file.read_bytes()).digest() for file in read)).hexdigest()
    strata = {key: row for row, key in enumerate(hazards)}
    return Models(predictors, _behaviour(hazards, curves), strata, journeys, digest, own=own)


def _replacement(name: s.Name, scope: Scope) -> Term:
    if scope.term(name).type != REPLACEABLE[name.text]:
        message = f"`{name.text}` must be {REPLACEABLE[name.text]}"
        raise fault("type", message, name.span, "Write it as in the built-in models.")
    return scope.term(name)


def _with_odds_times(factor: float, probability: Term) -> Term:
    if factor == 1:
        return probability
    total = terms.arithmetic(Op.ADD, terms.arithmetic(Op.MULTIPLY, probability, factor - 1), 1)
    return terms.arithmetic(Op.DIVIDE, terms.arithmetic(Op.MULTIPLY, probability, factor), total)


def _table(block: s.Block, scope: Scope) -> Term:
    return ranking.table_value(ranking.resolve_block(block, scope))


def fitted_hazards(given: Mapping[str, Any]) -> dict[tuple[str, str], Floats]:
    hazards = {}
    for country, fit in (given["rescue"] | {ELSEWHERE: given["rescue_elsewhere"]}).items():
        for group in t.BLOOD_GROUP.members:
            scale, most = fit[group]
            hazards[country, group] = (np.arange(most + 1) / scale) ** fit["shape"]
    return hazards


def _fitted_curves(given: Mapping[str, Any]) -> RelistingCurves:
    steps = np.arange(_CURVE_STEPS) / _CURVE_STEPS
    curves = {}
    for group, strata in given["relisting"].items():
        for stratum in strata:
            left = np.interp(
                steps + 0.5 / _CURVE_STEPS, np.linspace(0, 1, len(stratum["left"])), stratum["left"]
            )
            curves[group == "urgent", stratum["below"]] = np.column_stack(
                [1 - stratum["share"] * (1 - steps), left]
            )
    return curves


def _behaviour(hazards: Mapping[tuple[str, str], Floats], curves: RelistingCurves) -> i.Behaviour:
    table = np.full((len(hazards), max(map(len, hazards.values()), default=0)), np.nan)
    for row, hazard in zip(table, hazards.values(), strict=True):
        row[: len(hazard)] = hazard
    keys = sorted(curves)
    stops = np.cumsum([len(curves[key]) for key in keys])
    strata = [(*key, stop - len(curves[key]), stop) for key, stop in zip(keys, stops, strict=True)]
    records = np.array(strata, i.STRATUM).view(np.recarray)
    records.below *= DAY
    given, pool = figures(), figures()["pool"]
    return i.Behaviour(
        rescue_hazards=table,
        strata=records,
        relisting_curve=np.ascontiguousarray(np.concatenate([curves[key] for key in keys])),
        refusals_per_center=given["refusals_per_center"],
        filtered_choice=given["filtered_choice"],
        failure_horizon=given["failure_horizon_years"] * YEAR,
        pool_age_gap=pool["age_years"] * YEAR,
        pool_time_gap=pool["time_days"] * DAY,
        early_relisting=pool["early_days"] * DAY,
        pool_neighbours=pool["neighbours"],
    )

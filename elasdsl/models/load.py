"""Load the fitted models: built in, from a model folder, or from a folder of published tables."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache, lru_cache, partial
from hashlib import sha256
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from attrs import Factory, frozen

from elas_engine import interface
from elas_engine.columns import DAY, YEAR
from elas_engine.interface import Floats
from elasdsl import paths
from elasdsl.errors import ElasError
from elasdsl.io.yaml_files import read_figures
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.diagnostics import policy_error
from elasdsl.language.facts import FACTS, Stage
from elasdsl.language.loading.load import read_source
from elasdsl.language.operations import Op
from elasdsl.language.policy import Policy
from elasdsl.language.resolve import ranking
from elasdsl.language.resolve.functions import GRAFT_SURVIVAL
from elasdsl.language.resolve.own_functions import OwnFunctions
from elasdsl.language.resolve.scope import CONSTANTS, Scope
from elasdsl.language.roles import ROLES
from elasdsl.language.source import Source
from elasdsl.language.syntax import nodes as s
from elasdsl.language.syntax.parser import parse, parse_expression
from elasdsl.language.terms import Apply, Constant, Lookup, Term
from elasdsl.models import folder as model_folder
from elasdsl.models import published
from elasdsl.models.assumptions import with_assumptions
from elasdsl.models.folder import DEVIATIONS, REPLACEABLE, SPREADS, Definition, ModelFolder, definitions_in
from elasdsl.models.published import RelistingCurves

# These definitions of the models are compiled for the engine. The last six serve staged rescue.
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
    "staged_risk",
    "cancels",
    "center_odds",
    "candidate_odds",
    "competes",
    "answer_speed",
)
_FOLDER = paths.DATA / "models"
BUILT_IN_FILES = ("variables", "models", "coefficients", "staged_rescue")
_CURVE_STEPS = 100
_RESCUE_FACTOR_RANGE = (0.001, 1000)
ELSEWHERE = ""  # This stands for every country that has no figures of its own.
_ASKED_TIME = terms.parameter("the time asked about", t.DURATION)


@frozen(eq=False)
class Models:
    """The fitted models as plain data, which belong to no policy and need no file."""

    predictors: Mapping[str, pd.DataFrame] | None  # These are the published tables by file name, if used.
    behaviour: interface.Behaviour
    rescue_strata: Mapping[tuple[str, str], int]  # A donor's country and blood group give a row of hazards.
    journeys: Mapping[str, pd.DataFrame]  # Each travel table has hospitals in rows and centres in columns.
    digest: str
    read_unos_meld: bool = False  # If true, they read UNOS-MELD in place of the policy's `lab_meld`.
    own: ModelFolder = Factory(ModelFolder)  # This is what the user's model folder replaces.
    given: Mapping[str, Term] = {}  # A calibration puts these in place of the definitions of their names.

    # Compiling and preparing both ask for the terms. Only the last answer is kept, so little memory is held.
    @lru_cache(1)  # noqa: B019
    def terms(self, policy: Policy) -> Mapping[str, Term]:
        """Return the term for each of the ROUTINES and for `expected_survival`, under this policy."""
        lab_meld = _unos_meld(policy) if self.read_unos_meld else None
        scope = scope_of(policy, lab_meld=lab_meld)
        if self.predictors is not None:
            published.define_predictors(scope, self.predictors, built_in("variables"))
        if self.own.definitions:
            _replace_models(scope, self.own.definitions, scope_of(policy, self.own.definitions, lab_meld))
        for calibrated in self.given:
            scope.define(calibrated, partial(self.given.get, calibrated))
        span = built_in("models")[0].span
        fitted = {name: scope.definition(name, span) for name in (*ROUTINES, "expected_survival")}
        return with_assumptions(fitted, policy)

    def rescue_stratum(self, country: str, blood_group: str) -> int | None:
        """Return the row of the rescue hazards for such a donor, or None if the models have none."""
        strata = self.rescue_strata
        return strata.get((country, blood_group), strata.get((ELSEWHERE, blood_group)))


def scope_of(policy: Policy, own: Iterable[Definition] = (), lab_meld: Term | None = None) -> Scope:
    """Return a scope with the built-in models, and over them the user's `own` definitions.

    They can read the policy's roles and columns, but none of its other names. `lab_meld` replaces that role.
    """
    given = CONSTANTS | {name: policy.role(name) for name in ROLES} | {"asked_time": _ASKED_TIME}
    if lab_meld:
        given["lab_meld"] = lab_meld
    facts = FACTS | {fact.name: fact for fact in policy.columns}
    # The models were fitted on some countries and centres, which a policy need not have.
    scope = Scope(facts, policy.scope.words, open_words=True, given=given, like=policy.scope.like)
    for definition in chain(*map(built_in, BUILT_IN_FILES), own):
        if isinstance(definition, s.Let):
            scope.define_let(definition)
        elif isinstance(definition, s.Function):
            OwnFunctions(scope).define(definition)
        else:
            scope.define(definition.name.text, partial(_table, definition, scope))
    return scope


def _unos_meld(policy: Policy) -> Term:
    """Return the term for UNOS-MELD, which is at its lowest before the first lab values."""
    formula = read_figures("unos_meld")
    weights, most, (lowest, highest) = formula["per_log"], formula["most_crea"], formula["range"]
    creatinine = f"if candidate.dialysis then {most} else clamp(candidate.creatinine, 1, {most})"
    score = (
        f"{formula['intercept']}"
        f" + {weights['crea']} * ln({creatinine})"
        f" + {weights['bili']} * ln(max(candidate.bilirubin, 1))"
        f" + {weights['inr']} * ln(max(candidate.inr, 1))"
    )
    text = f"if candidate.has_labs then clamp({score}, {lowest}, {highest}) else {lowest}"
    return Scope(FACTS, policy.scope.words).term(parse_expression(Source(paths.DATA, text)))


def survival_formulas(policy: Policy, fitted: Mapping[str, Term]) -> dict[Term, Term]:
    """Return the formula for each call of `graft_survival` in a policy.

    It is the survival after a standard offer of a liver that the centre does not split.
    """
    formula, calls = fitted["expected_survival"], _survival_calls(*policy.all_terms)
    if calls and _survival_calls(formula):
        message = "the model of graft survival uses a role that depends on `graft_survival` itself"
        raise ElasError(message, "Use `graft_survival` in the score or the ranking, not in a tier.")
    standard: dict[Term, Term] = {terms.read(name): terms.NO for name in ("offer.rescue", "offer.split")}
    return {call: terms.substitution({**standard, _ASKED_TIME: call.arguments[0]})(formula) for call in calls}


def _survival_calls(*within: Term) -> list[Lookup]:
    return [part for part in terms.parts(*within) if isinstance(part, Lookup) and part.name == GRAFT_SURVIVAL]


@cache
def figures() -> dict[str, Any]:
    """Return the built-in figures that are not formulas, such as hazards and travel speeds."""
    return read_figures("models/figures")


@cache
def built_in(name: str) -> list[Definition]:
    """Return the definitions in one of the `.elas` files in `data/models`."""
    return definitions_in(parse(read_source(_FOLDER / f"{name}.elas")).statements)


def staged_rescue_figures() -> tuple[str, ...]:
    """Return the names of the plain numbers of staged rescue, which a model folder can replace."""
    lets = (definition for definition in built_in("staged_rescue") if isinstance(definition, s.Let))
    return tuple(let.name.text for let in lets if isinstance(let.value, s.Quantity))


def files(folder: Path) -> list[Path]:
    """Return the files that are read from a model folder, or from a folder of published tables."""
    return [*model_folder.files(folder), *published.files(folder)]


def load_models(folder: Path | None = None, read: str = "policy") -> Models:
    """Return the models in a folder of either kind, or the built-in models if there is no folder.

    `read` is the setting `models_read`.
    """
    if folder and not folder.is_dir():
        raise ElasError(f"there is no folder {folder}", "Check the name that is given for `models`.")
    own, predictors = ModelFolder(), None
    if folder and not model_folder.files(folder):
        predictors = published.predictors(folder)
        hazards, curves = published.rescue_hazards(folder), published.relisting_curves(folder)
    else:
        if folder:
            own = model_folder.read_folder(folder, staged_rescue_figures())
        given = figures() | dict(own.figures)
        hazards, curves = fitted_hazards(given), _fitted_curves(given)
    return Models(
        predictors=predictors,
        behaviour=_behaviour(hazards, curves),
        rescue_strata={stratum: row for row, stratum in enumerate(hazards)},
        journeys=published.journeys(folder) if folder else {},
        digest=_digest(folder),
        read_unos_meld=read == "unos_meld",
        own=own,
    )


def _digest(folder: Path | None) -> str:
    files_read = [*sorted(_FOLDER.glob("[!.]*")), *(files(folder) if folder else [])]
    return sha256(b"".join(sha256(file.read_bytes()).digest() for file in files_read)).hexdigest()


def _replace_models(scope: Scope, own: Sequence[Definition], own_scope: Scope) -> None:
    """Put a folder's models in place of the built-in ones in `scope`.

    They are resolved in `own_scope`, so that the folder's variables change no other model.
    """
    rescue_figures = staged_rescue_figures()
    for definition in own:
        name = definition.name
        if name.text in REPLACEABLE:
            scope.define(name.text, partial(_own_model, name, own_scope))
        elif name.text in rescue_figures:
            scope.define(name.text, partial(_own_rescue_figure, name, own_scope))


def _own_rescue_figure(name: s.Name, scope: Scope) -> Term:
    least, most = (0, 1) if "chance" in name.text else _RESCUE_FACTOR_RANGE
    value = float(scope.fixed(name, t.NUMBER))
    if not least <= value <= most:
        hint = "Write it as in the built-in staged_rescue.elas."
        raise policy_error(
            "value", f"`{name.text}` must be a number from {least} to {most:,}", name.span, hint
        )
    return terms.constant(value)


def _own_model(name: s.Name, scope: Scope) -> Term:
    term = scope.term(name)
    if term.type != REPLACEABLE[name.text]:
        message = f"`{name.text}` must be {REPLACEABLE[name.text]}"
        raise policy_error("type", message, name.span, "Write it as in the built-in models.")
    if _survival_calls(term) or _ASKED_TIME in terms.parts(term):
        message = f"`{name.text}` reads `{GRAFT_SURVIVAL}`, which comes from the models themselves"
        raise policy_error("cycle", message, name.span, "Use facts about the donor and the candidate.")
    if name.text == "rescue_predictor" and Stage.CANDIDATE in terms.at_the_offer(term).stage:
        hint = "Use only facts about the donor and the graft."
        raise policy_error("value", "the start of rescue cannot depend on a candidate", name.span, hint)
    least = min(_fixed_values(term), default=1)
    if name.text in SPREADS.values() and least <= 0:
        hint = "A spread is 1 divided by the Weibull shape. Do not give its logarithm."
        raise policy_error("value", f"`{name.text}` must be above 0, but is {least:g}", name.span, hint)
    if name.text in DEVIATIONS and least < 0:
        hint = "It is a standard deviation. For no random effect, write 0."
        raise policy_error("value", f"`{name.text}` cannot be negative, but is {least:g}", name.span, hint)
    if name.text in SPREADS.values():  # A formula can still give 0 or less, and the run must then stop.
        return terms.select(terms.less(terms.constant(0), term), term, terms.constant(np.nan))
    return term


def _fixed_values(term: Term) -> list[float]:
    """Return the plain numbers that a term can give: itself, or the branches of its `if`s and tables."""
    pending, seen = [term], {term}
    while pending:
        part = pending.pop()
        if isinstance(part, Apply) and part.op is Op.SELECT:
            branches = set(part.arguments[1:]) - seen
            seen |= branches
            pending += branches
    return [float(part.value) for part in seen if isinstance(part, Constant) and not terms.is_missing(part)]


def _table(block: s.Block, scope: Scope) -> Term:
    return ranking.table_value(ranking.resolve_block(block, scope))


def fitted_hazards(given: Mapping[str, Any]) -> dict[tuple[str, str], Floats]:
    """Return the cumulative hazard of rescue at each count of refusals, by country and blood group."""
    hazards = {}
    for country, fit in (given["rescue"] | {ELSEWHERE: given["rescue_elsewhere"]}).items():
        for group in t.BLOOD_GROUP.members:
            scale, most = fit[group]
            hazards[country, group] = (np.arange(most + 1) / scale) ** fit["shape"]
    return hazards


def _fitted_curves(given: Mapping[str, Any]) -> RelistingCurves:
    """Return the bands of re-listing in figures.yaml as curves, in the form of the published tables."""
    steps = np.arange(_CURVE_STEPS) / _CURVE_STEPS
    middles = steps + 0.5 / _CURVE_STEPS
    curves = {}
    for group, bands in given["relisting"].items():
        for band in bands:
            probability = 1 - band["share"] * (1 - steps)
            left = np.interp(middles, np.linspace(0, 1, len(band["left"])), band["left"])
            curves[group == "urgent", band["below"]] = np.column_stack([probability, left])
    return curves


def _behaviour(hazards: Mapping[tuple[str, str], Floats], curves: RelistingCurves) -> interface.Behaviour:
    """Return the figures of the models as the arrays and numbers that the engine takes."""
    table = np.full((len(hazards), max(map(len, hazards.values()), default=0)), np.nan)
    for row, hazard in zip(table, hazards.values(), strict=True):
        row[: len(hazard)] = hazard
    # The curves lie end to end in one array, and each stratum records where its own starts and stops.
    keys = sorted(curves)
    stops = np.cumsum([len(curves[key]) for key in keys])
    strata = [(*key, stop - len(curves[key]), stop) for key, stop in zip(keys, stops, strict=True)]
    records = np.array(strata, interface.STRATUM).view(np.recarray)
    records.below *= DAY
    given, pool = figures(), figures()["pool"]
    return interface.Behaviour(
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

"""Write a fit as a model folder."""

import re
from collections.abc import Iterable, Iterator, Sequence
from io import StringIO
from pathlib import Path
from typing import Any

import pandas as pd
from attrs import astuple
from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap

from elasdsl.io.csv_files import write_csv
from elasdsl.io.folders import write_note
from elasdsl.language import types as t
from elasdsl.language.format.statements import format_source
from elasdsl.language.source import Source
from elasdsl.language.syntax import nodes as s
from elasdsl.models import folder as model_folder
from elasdsl.models import load as fitted
from elasdsl.models.fit.fit import Fit
from elasdsl.models.fit.formulas import Covariate
from elasdsl.models.fit.results import RELISTING, Estimate, Refit
from elasdsl.models.folder import EFFECTS, PREDICTORS, SPREADS, sd_name
from elasdsl.models.needs import needs

ESTIMATES, CALIBRATION = "estimates.csv", "calibration.csv"
ALWAYS_KEPT = "Travel times and the figures of staged rescue are never refitted, and stay as built in."
_FIGURES = {"rescue_predictor": ("rescue", "rescue_elsewhere"), RELISTING: (RELISTING,)}
_EXPLAINED = {
    "rescue_predictor": """\
# The baseline hazard of rescue allocation after n refusals is (n / scale) ^ shape, up to the most that were
# seen. By the donor's country and blood group: [scale, most]. Other countries get `rescue_elsewhere`.""",
    RELISTING: """\
# For a graft that fails before so many days: the share of recipients who are listed again first, and the
# least, quartiles and most of the share of that time which is then left.""",
}
_CODE = re.compile(r"[\w .-]+")  # Only such a centre's code can stand between quotes in a model.


def write_models(fit: Fit, folder: Path) -> None:
    """Write the files that a simulation reads, and the tables of estimates and calibration."""
    variables = [fitted.built_in("variables")[0].span.source.text]
    if own := fit.evidence.formulas.variables:
        variables += ["# Your own", *(definition.span.text for definition in own)]
    files = {
        model_folder.VARIABLES: "\n".join(variables) + "\n",
        model_folder.COEFFICIENTS: "\n\n".join(_coefficients(fit)) + "\n",
        model_folder.FIGURES: "\n".join(_figures(fit)),
    }
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8", newline="\n")
    estimates = [
        (name, *astuple(estimate))
        for name, refit in fit.refits.items()
        for estimate in (*refit.coefficients, *refit.others)
    ]
    columns = ["model", "term", "estimate", "standard_error", "built_in", "remark"]
    held_out = {
        name: refit.calibration for name, refit in fit.refits.items() if refit.calibration is not None
    }
    tables = {ESTIMATES: pd.DataFrame(estimates, columns=columns)}
    if held_out:
        tables[CALIBRATION] = pd.concat(held_out, names=["model"]).reset_index("model")
    for name, table in tables.items():
        with (folder / name).open("wb") as file:
            write_csv(table.map(_rounded), file)


def write_models_note(fit: Fit, folder: Path, version: str) -> None:
    """Write models.json. Call this last, since it records the checksums of the other files."""
    inputs = fit.evidence.inputs
    note = {
        "format": model_folder.FORMAT,
        "version": version,
        "policy": inputs.policy.title,
        "period": str(inputs.window),
        "held_out": str(fit.held_out),
        "synthetic": inputs.registry.synthetic,
        "hashes": {
            "policy": inputs.policy.digest,
            "data": inputs.registry.digest,
            "allocations": fit.evidence.digest,
        },
        "fitted": {
            name: {"rows": refit.rows, "events": refit.events}
            for name, refit in fit.refits.items()
            if not refit.kept
        },
        "kept": {name: refit.kept for name, refit in fit.refits.items() if refit.kept},
    }
    write_note(folder / model_folder.NOTE, note)


def _heading(refit: Refit) -> str:
    model = refit.model
    if refit.kept:
        return f"# {model.title}. Kept as built in: {refit.kept}."
    scale = f" ({model.scale})" if model.scale else ""
    sample = f"{refit.rows:,} {model.rows} with {refit.events:,} {model.events}"
    return f"# {model.title}{scale}. Fitted on {sample}."


def _coefficients(fit: Fit) -> Iterator[str]:
    """Yield the paragraphs of coefficients.elas."""
    inputs = fit.evidence.inputs
    cohort = "a SYNTHETIC registry" if inputs.registry.synthetic else "a registry"
    yield (
        f"# The linear predictors that `elasdsl fit` found in {cohort} of {inputs.window}.\n"
        f"# A condition counts as 1 or 0. The variables are defined in {model_folder.VARIABLES}."
    )
    for name in PREDICTORS:
        refit = fit.refits[name]
        if refit.kept:
            yield "\n".join([_heading(refit), *_built_in_definitions(name)])
            continue
        covariates = fit.evidence.formulas.by_name[name].covariates
        yield "\n".join([_heading(refit), f"let {name} =", *_sum(refit.coefficients, covariates)])
        if name in EFFECTS:
            yield _formatted(f"let {deviation.term} = {deviation.value:.4f}" for deviation in refit.others)
        elif name in SPREADS:
            yield _spreads(SPREADS[name], refit.others)
        elif name == "split_predictor":
            centers = sorted({*needs().words[t.CENTER].known, *fit.evidence.splitting_centers})
            listed = ", ".join(f'"{code}"' for code in centers if _CODE.fullmatch(code))
            yield _formatted([f"let can_split = candidate.center in [{listed}]"])


def _built_in_definitions(predictor: str) -> list[str]:
    """Return the text of a built-in predictor, and of its standard deviations or its spread."""
    texts = {definition.name.text: definition.span.text for definition in fitted.built_in("coefficients")}
    names = [predictor, *(sd_name(predictor, effect) for effect in EFFECTS.get(predictor, ()))]
    if predictor in SPREADS:
        names.append(SPREADS[predictor])
    return [texts[name] for name in names]


def _sum(estimates: Sequence[Estimate], covariates: Sequence[Covariate]) -> Iterator[str]:
    """Yield the lines of a predictor: the intercept, and then each term with its coefficient."""
    intercept, *coefficients = estimates
    yield f"    {intercept.value:.6g}"
    for estimate, covariate in zip(coefficients, covariates, strict=True):
        sign = "-" if estimate.value < 0 else "+"
        factor = estimate.term if isinstance(covariate.syntax, s.Name | s.Call) else f"({estimate.term})"
        comment = f"  # {estimate.remark}" if estimate.remark else ""
        yield f"    {sign} {abs(estimate.value):.6g} * {factor}{comment}"


def _spreads(name: str, estimates: Sequence[Estimate]) -> str:
    """Return the definition of a spread: one number, or a table by country."""
    *by_country, elsewhere = estimates
    if not by_country:
        return f"let {name} = {elsewhere.value:.6g}"
    rows = []
    for estimate in by_country:
        country = estimate.term.removeprefix(f"{name} ")
        rows.append(f"in_{country} when recipient_country == {country} then {estimate.value:.6g}")
    return _formatted([f"table {name} {{", *rows, f"elsewhere otherwise then {elsewhere.value:.6g}", "}"])


def _formatted(lines: Iterable[str]) -> str:
    return format_source(Source(Path(model_folder.COEFFICIENTS), "\n".join(lines))).rstrip()


def _figures(fit: Fit) -> Iterator[str]:
    """Yield the paragraphs of figures.yaml."""
    yield f"# {ALWAYS_KEPT}\n"
    yaml = YAML()
    yaml.width = 200
    for name, keys in _FIGURES.items():
        refit, text = fit.refits[name], StringIO()
        figures = refit.figures or fitted.figures()
        yaml.dump({key: _in_rows(_rounded(figures[key])) for key in keys}, text)
        yield "\n".join([_heading(refit), _EXPLAINED[name], text.getvalue()])


def _in_rows(value: Any) -> Any:
    """Return figures marked so that YAML writes each country or band on one line."""
    if isinstance(value, list):
        return list(map(_in_rows, value))
    if not {"shape", "below"} & value.keys():
        return {key: _in_rows(part) for key, part in value.items()}
    row = CommentedMap(value)
    row.fa.set_flow_style()
    return row


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(part) for key, part in value.items()}
    if isinstance(value, list):
        return [_rounded(part) for part in value]
    return float(f"{value:.6g}") if isinstance(value, float) else value

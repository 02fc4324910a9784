"""Folders in the published layout, with coefficients so extreme that nothing is left to chance."""

from math import log

import pandas as pd

YES, NO = {"intercept": 50}, {"intercept": -50}
# These models tell who says yes by the kidney flag, which no rule of the baseline reads.
THE_KEEN = {"intercept": -50, "listed_kidney": 100}
KEEN = {"listed_kidney": 1}
COUNTRIES = ("Austria", "Belgium", "Croatia", "Germany", "Hungary", "Netherlands", "Slovenia")


def odds(probability):
    return {"intercept": log(probability / (1 - probability))}


def fails_after(days):
    return {"intercept": log(days)}


def write_models(folder, **given):
    """A predictor is {variable: coefficient}, where a variable may be `name=level` or `name transformation`.

    Unless `given` says otherwise, everyone accepts, nobody splits, rescue is far off and no graft fails.
    """
    candidate, choice = given.get("candidate", YES), given.get("choice", YES)
    predictors = {
        "center_and_obligations": given.get("center", YES),
        **{name: given.get(name, candidate) for name in ("adult_reg", "adult_huaco", "ped_reg", "ped_huaco")},
        **{name: given.get(name, choice) for name in ("pcd_adult_reg", "pcd_ped_reg")},
        "split": given.get("split", NO),
        "rescue_triggered": given.get("rescue", {"intercept": 0}),
    }
    tables = {f"acceptance/coefs_{name}": _coefficients(terms) for name, terms in predictors.items()}
    hazards = given.get("hazards", {given.get("rescue_after", 1000): 0})
    tables["acceptance/bh_rescue_triggered"] = [
        {
            "hazard": hazard,
            "offers_before_rescue": count,
            "strata": f"d_bloodgroup={group}, donor_country={country}",
        }
        for country in COUNTRIES
        for group in ("O", "A", "B", "AB")
        for count, hazard in hazards.items()
    ]
    for name, prefix in (("T", ""), ("HU", "urgent_")):
        scale = given.get(f"{prefix}failure", given.get("failure", fails_after(1e6)))
        spread = {"intercept": given.get("spread", 1e-12)}
        tables[f"post_txp/posttx_coefs_{name}"] = [
            *_coefficients(scale, param_type="coef"),
            *_coefficients(spread, param_type="shape"),
        ]
        curve = given.get(f"{prefix}relisting", given.get("relisting", [(10_000, 0, 0)]))
        tables[f"post_txp/prob_relist_{name}"] = [
            {"strata": below, "event_prob": reached, "rel_time_event": left} for below, reached, left in curve
        ]
    for name, rows in tables.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        pd.DataFrame(rows).to_csv(folder / f"{name}.csv", index=False, encoding="utf-8")
    return folder


def _coefficients(terms, **cells):
    rows = []
    for term, coefficient in terms.items():
        name, _, level = term.partition("=")
        variable, _, transformation = name.partition(" ")
        own = {"variable": variable, "variable_transformation": transformation, "level": level}
        rows.append(cells | own | {"coef": coefficient})
    return rows

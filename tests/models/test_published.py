"""Reading fitted models in the published layout."""

from math import exp, log

import pandas as pd
import pytest

from elasdsl.errors import ElasError
from elasdsl.models import published
from elasdsl.models.load import load_models
from elasdsl.registry.problems import DataError
from tests.simulation.builder import (
    BERLIN,
    ESSEN,
    GHENT,
    candidate,
    donor,
    match_list,
    reform,
    rows_of,
    simulate,
)

# Each row of a table, and its value for the pair below.
ROWS = {
    "intercept": 1,
    "donor_age": 60,
    "donor_age over_40": 20,
    "donor_age under_40": 0,
    "meld_lab over_12p5": 2.5,
    "delta_height under_20m": 5,
    "ratio_weight under_175pc": 0.5,
    "d_weight log": log(100),
    "d_weight over_log50": log(2),
    "donor_death_cause_group=Head trauma": 1,
    "d_bloodgroup=O": 0,
    "donor_bmi_cat=30+": 1,
    "recipient_country=Belgium:match_abroad-A": 1,
    "recipient_country=Belgium:match_abroad-H": 0,
    "type_e=Other": 0,
    "malignancy=1": 1,
    "year_txp_rt2014": 2,
    "time_since_prev_txp_cat=2weeks90days": 1,
}


def test_a_predictor_is_the_sum_of_its_rows(models):
    coefficients = {row: (-1) ** n * (n + 3) / 500 for n, row in enumerate(ROWS)}
    table = match_list(
        candidate("a", GHENT, weight=80, r_height=195, time_since_prev_txp=14),
        donor("d", weight=100, donor_age=60, donor_death_cause_group="Head trauma", donor_malignancy=1),
        models=models(
            center=coefficients, candidate=coefficients, failure={"intercept": log(730)}, spread=0.5
        ),
    )
    wanted = 1 / (1 + exp(-sum(coefficients[row] * value for row, value in ROWS.items())))
    assert rows_of(table, "p_center", "p_candidate", "survival_1y")[0] == pytest.approx(
        (wanted, wanted, exp(-0.25)), abs=1e-6
    )


def test_travel_tables(models):
    folder = models()
    (folder / "travel_distances").mkdir()
    journeys = pd.DataFrame({"from_hospital": 7, "to_center": [BERLIN, ESSEN, GHENT]})
    for file, column, values in (
        ("driving_distances", "driving_distance", [299, 500, 300]),
        ("driving_times", "driving_time", [6, 4.9, 5]),
        ("total_flight_times", "total_time_byplane", [1, 2, 3]),
    ):
        journeys.assign(**{column: values}).to_csv(folder / "travel_distances" / f"{file}.csv", index=False)
    table = match_list(
        *[candidate(center, center) for center in journeys["to_center"]],
        donor("d", donor_hospital=7),
        models=folder,
        policy=reform("replace let match_meld = travel.time / 1 hour"),
    )
    assert rows_of(table, "registration_id", "score") == [(BERLIN, 6), (ESSEN, 4.9), (GHENT, 3)]


def test_travel_tables_are_read_like_a_registry(tmp_path):
    def journeys_with(second_row):
        for column, name in published._TRAVEL.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            rows = f"from_hospital,to_center,{column}\n7.0,{BERLIN.lower()},2\n{second_row}\n"
            (tmp_path / name).write_text(rows, encoding="utf-8")
        return published.journeys(tmp_path)

    assert journeys_with(f"7,{BERLIN},2")["driving_time"].to_dict() == {BERLIN: {"7": 2}}
    for wrong in (f"7,{BERLIN},3", f"7,{ESSEN},-1", f",{ESSEN},1"):
        with pytest.raises(DataError):
            journeys_with(wrong)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (
            {"center": {"intercept": 1, "donor_aeg": 1}},
            "obligations.csv, line 3, column variable: unknown variable",
        ),
        ({"center": {"donor_age squared": 1}}, "column variable_transformation: unknown transformation"),
        ({"center": {"d_bloodgroup": 1}}, "d_bloodgroup needs a level"),
        ({"center": {"d_bloodgroup=C": 1}}, "column level: this is not a blood group"),
        ({"center": {"malignancy=often": 1}}, "column level: this level is not a number"),
        ({"center": {"intercept": None}}, "column coef: a number is needed"),
        ({"center": {"intercept": "large"}}, "line 2, column coef"),
        ({"hazards": {1.5: 0.1}}, "column offers_before_rescue: not a count"),
        ({"relisting": [(7, 0.5, 1.5)]}, "prob_relist_T.csv, line 2, column rel_time_event: not a share"),
    ],
)
def test_a_faulty_table(models, given, message):
    with pytest.raises(ElasError, match=message):
        load_models(models(**given)).terms(reform())


def test_a_table_that_is_not_there(models):
    folder = models()
    (folder / "acceptance" / "coefs_split.csv").unlink()
    with pytest.raises(ElasError, match=r"coefs_split\.csv does not exist"):
        load_models(folder)


def test_a_donor_without_a_rescue_hazard(models):
    with pytest.raises(ElasError, match="the models have no rescue hazard for this donor"):
        simulate(
            candidate("a"), donor("d", "PWATP"), policy=reform("country Poland { prefix P }"), models=models()
        )

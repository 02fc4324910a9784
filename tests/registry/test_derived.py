from math import nan

import pandas as pd

from elas_engine.columns import DAY
from elasdsl.language.facts import FACTS
from elasdsl.language.resolve.geography import Country, Geography
from elasdsl.registry.derived import age_at_listing, countries_of, fact_values, is_retransplant
from elasdsl.registry.histories import first_endings, recorded_endings
from elasdsl.registry.layout import EXITS

GEOGRAPHY = Geography((Country("North", ("N",), {"NA": "Coast"}, {}, False, False),))


def known(values):
    return [None if pd.isna(value) else value for value in values]


def test_a_centre_has_the_country_that_lists_it_or_whose_prefix_it_has():
    centers = pd.Series(["NA", "NB", "X", None], dtype="category")
    assert known(countries_of(centers, GEOGRAPHY)) == ["North", "North", None, None]


def test_facts_of_an_offer_are_recorded_or_derived():
    donors = pd.DataFrame(
        {
            "d_date": pd.to_datetime(["1970-01-02", "1971-01-01"]),
            "donor_alloc_center": ["NA", "X"],
            "donor_age": [4, nan],
        }
    )
    expected = {
        "offer.date": [DAY, 365 * DAY],
        "offer.year": [1970, 1971],
        "offer.center": ["NA", "X"],
        "offer.region": ["Coast", None],
        "offer.remainder": [0, 0],
        "donor.age": [1461 * DAY, None],
    }
    assert {name: known(fact_values(donors, FACTS[name], GEOGRAPHY)) for name in expected} == expected


def test_either_column_makes_a_retransplant():
    recipients = pd.DataFrame({"time_since_prev_txp": [nan, 9, nan], "n_previous_transplants": [0, 0, 1]})
    assert is_retransplant(recipients).tolist() == [False, True, True]


def test_age_at_listing_is_not_rounded():
    recipient = {"r_dob": pd.Timestamp("2000-01-01"), "inc_date_time": pd.Timestamp("2000-01-03 12:00")}
    assert age_at_listing(pd.DataFrame([recipient])).tolist() == [2.5 * DAY]


def test_how_histories_end():
    updates = pd.DataFrame(
        [(0, 0, "T", False), (0, 5, "FU", False), (0, 9, "D", True), (1, 0, "T", False), (2, 7, "R", True)],
        columns=["registration", "tstart", "urgency", "imputed"],
    )
    updates = updates.astype({"urgency": "category"}).assign(removal_reason=None)
    assert known(first_endings(updates, 3)["tstart"]) == [5, None, 7]
    assert known(first_endings(updates, 3, EXITS)["urgency"]) == ["D", None, "R"]
    assert known(recorded_endings(updates, 3)["urgency"]) == ["FU", None, None]

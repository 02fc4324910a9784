"""What a policy can change without any Python."""

from functools import reduce

import pytest

from elasdsl.errors import ElasError
from elasdsl.registry.problems import DataError
from tests.simulation.builder import (
    BERLIN,
    ESSEN,
    GHENT,
    Row,
    candidate,
    disease,
    donor,
    donors_on,
    grant,
    lab,
    match_list,
    match_lists,
    order,
    reform,
    rows_of,
    simulate,
    write_folder,
)
from tests.simulation.generated import DISEASES


def test_a_new_country(models):
    policy = reform("""
        country Poland { centers PWATP, PKRTP }
        exception polish "A Polish exception": SE { start 50%  Poland 2001 }
        layers poland for elective when offer.country == Poland {
            obligation when owed
            national   when national
            abroad     otherwise
        }
    """)
    run = simulate(
        candidate("urgent pole", "PKRTP", status="HU"),
        candidate("pole", "PKRTP", grant(0, 2001, 50)),
        candidate("german", meld=10),
        candidate("belgian", GHENT, meld=40),
        donor("german", day=1),
        *donors_on(2, 3, center="PWATP"),
        policy=policy,
        models=models(),
        rescue=False,
    )
    assert rows_of(run.transplants(), "registration_id", "candidate_country", "mechanism", "match_meld") == [
        ("urgent pole", "Poland", "urgent", 0),
        ("german", "Germany", "obligation", 10),
        ("pole", "Poland", "score", 30),
    ]


@pytest.mark.slow
def test_a_hundred_new_countries_need_only_their_centres_locations(tmp_path):
    centers = [f"Z{number}" for number in range(300)]
    countries = [f"country Land{n} {{ centers {', '.join(centers[3 * n : 3 * n + 3])} }}" for n in range(100)]
    policy = reform("\n".join([*countries, "layers new for elective { anyone otherwise }"]))
    rows = [candidate(center, center, meld=10 + 20 * (center == "Z299")) for center in centers]
    with pytest.raises(DataError, match="needs `travel"):
        simulate(*rows, donor("d", "Z0"), policy=policy)
    places = [
        Row("locations", {"center": center.lower(), "latitude": 40 + number / 299, "longitude": 10})
        for number, center in enumerate(centers)
    ]
    data = write_folder(tmp_path / "data", *rows, donor("d", "Z0"), *places)
    table = simulate(data=data, policy=policy).transplants()
    one_degree = 0.185 + 0.00852 * 1.26 * 111.2
    assert rows_of(table, "candidate_country", "travel_hours") == [
        ("Land99", pytest.approx(one_degree, abs=0.01))
    ]


def test_a_centre_in_no_country_is_an_error():
    with pytest.raises(DataError) as caught:
        simulate(candidate("pole", "PWATP"), donor("d"))
    problem = caught.value.problems[0]
    assert (problem.column, problem.cells[0].line, problem.cells[0].value) == ("recipient_center", 2, "PWATP")


def test_a_new_tier():
    table = match_list(
        candidate("german", meld=34),
        candidate("sickest", GHENT, meld=36),
        candidate("urgent", GHENT, status="HU"),
        donor("d"),
        policy=reform(base="share_35"),
    )
    assert rows_of(table, "registration_id", "tier") == [
        ("urgent", "high_urgency"),
        ("sickest", "very_high"),
        ("german", "elective"),
    ]


def test_a_new_sort_key():
    table = match_list(
        candidate("tall", r_height=190, listed=-300),
        candidate("short", r_height=150),
        candidate("tall and sicker", r_height=190, meld=16),
        donor("d"),
        policy=reform("insert key lowest candidate.height after match_meld"),
    )
    assert order(table) == ["tall and sicker", "short", "tall"]


def test_a_tier_and_a_score_on_the_pair():
    policy = reform("""
        let ratio = donor.weight / candidate.weight
        insert tier size_match after combined when ratio > 0.9 and ratio < 1.1
        replace let match_meld = inherited - 10 * abs(ratio - 1)
    """)
    lists = match_lists(
        *[candidate(f"{weight} kg", weight=weight) for weight in (50, 80, 100)],
        donor("d1", weight=50),
        donor("d2", weight=100),
        policy=policy,
    )
    assert [rows_of(table, "registration_id", "tier", "score") for table in lists] == [
        [("50 kg", "size_match", 15), ("80 kg", "elective", 11.25), ("100 kg", "elective", 10)],
        [("100 kg", "size_match", 15), ("80 kg", "elective", 12.5), ("50 kg", "elective", 5)],
    ]


def test_a_tier_can_go_by_disease():
    policy = reform(
        """
        country Germany { prefix G }
        let lab_meld = 6
        let match_meld = 6
        tiers all { hcc when candidate.disease == "HCC"  women when candidate.sex == female  men otherwise }
        rank by tier
        """,
        base=None,
    )
    people = [
        candidate(f"{group} {sex}", BERLIN, disease(0, group), patient_sex=sex)
        for group in DISEASES
        for sex in "MF"
    ]
    for table in match_lists(*people, *donors_on(1, 2), policy=policy):
        for group, sex, tier in rows_of(table, "disease", "sex", "tier"):
            assert tier == ("hcc" if group == "HCC" else {"female": "women", "male": "men"}[sex])


def test_more_kinds_of_candidate_than_the_engine_remembers():
    digits = [f"round_down(n / {2**k}) > 2 * round_down(n / {2 ** (k + 1)})" for k in range(13)]
    odd_count = reduce(lambda a, b: f"({a}) != ({b})", digits)
    policy = reform(
        f"""
        country Germany {{ prefix G }}
        let lab_meld = 6
        let match_meld = 6
        let n = round(candidate.weight / 0.0625 kg)
        tiers all {{ odd when {odd_count}  even otherwise }}
        rank by tier
        """,
        base=None,
    )
    people = [candidate(str(n), weight=n / 16, meld=None) for n in range(100, 5000)]
    for table in match_lists(*people, *donors_on(1, 2), policy=policy):
        assert dict(rows_of(table, "registration_id", "tier")) == {
            str(n): "odd" if n.bit_count() % 2 else "even" for n in range(100, 5000)
        }


OWN_COLUMNS = """
    column donor.steatosis: percent
    column candidate.frailty: [robust, frail]
    column candidate.consents: flag
    column lab.lactate: number
    insert exclusion fatty after dcd when donor.steatosis > 30% and not candidate.consents
    insert key candidate.frailty == frail first after layer
    replace let lab_points = inherited + (lab.lactate otherwise 0)
"""


def test_declared_columns(tmp_path):
    folder = write_folder(
        tmp_path,
        candidate("frail", ESSEN, frailty="Frail", consents=0),
        candidate("lactate", ESSEN, lab(0, 15, lactate=8), frailty="robust", consents=1),
        candidate("plain", ESSEN, meld=20, frailty="robust", consents=1),
        donor("fatty", day=1, steatosis=40),
        donor("lean", day=2, steatosis=5),
    )
    table = simulate(data=folder, policy=reform(OWN_COLUMNS)).transplants()
    assert rows_of(table, "registration_id", "match_meld") == [("lactate", 23), ("frail", 15)]


def test_a_declared_column_must_be_there(tmp_path):
    with pytest.raises(ElasError, match="steatosis"):
        simulate(data=write_folder(tmp_path, candidate("a"), donor("d")), policy=reform(OWN_COLUMNS))

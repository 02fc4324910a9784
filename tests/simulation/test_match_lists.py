"""Who is on a list, and where."""

import pytest

from tests.models.made_up import KEEN, THE_KEEN, odds
from tests.simulation.builder import (
    BERLIN,
    ESSEN,
    GHENT,
    LEIDEN,
    RIGHT_LOBE,
    RIJEKA,
    ROSTOCK,
    VIENNA,
    ZAGREB,
    candidate,
    donor,
    grant,
    match_list,
    match_lists,
    order,
    owes,
    profile,
    reform,
    rows_of,
    simulate,
    urgency,
)

# The paper's example list. Dutch ranks 3 to 21: lab-MELD, an exception's equivalent, and the match-MELD.
DUTCH = [(16, 35, 28), (22, 0, 22), (8, 10, 20)] + [
    (meld, 0, meld) for meld in (20, 17, 17, 16, 15, 14, 14, 14, 13, 13, 9, 9, 9, 8, 8, 6)
]


@pytest.fixture(scope="module")
def papers_example():
    """Return the example's rows. The paper gives no waiting times, so a higher rank has waited longer."""
    dutch = [
        candidate(
            f"rank {rank}",
            LEIDEN,
            *([grant(-30 + rank, 46, equivalent)] if equivalent else []),
            meld=meld if meld > 6 else None,
            group="AB" if rank == 12 else "A",
            listed=-30 + rank,
        )
        for rank, (meld, equivalent, _) in enumerate(DUTCH, 3)
    ]
    return [
        candidate("rank 22", GHENT, meld=35, **KEEN),
        *reversed(dutch),
        *[candidate(f"croatian {n}", (ZAGREB, RIJEKA)[n % 2], meld=10 + n) for n in range(29)],
        candidate("rank 1", VIENNA, grant(-30, 702, kind="PED"), meld=25, status="HU", group="AB", age=14),
        candidate("wrong group", LEIDEN, meld=40, group="O"),
        candidate("inactive", LEIDEN, meld=40, status="NT"),
        owes("Netherlands", "Croatia"),
        donor("d", LEIDEN),
    ]


def test_the_papers_example_list(papers_example):
    table = match_list(*papers_example)
    assert rows_of(table, "offer", "offered_to", "registration_id", "score") == [
        (1, "recipient", "rank 1", 0),
        *[(2, "center_offer_int", f"croatian {n}", 10 + n) for n in reversed(range(29))],
        *[(rank, "recipient", f"rank {rank}", score) for rank, (_, _, score) in enumerate(DUTCH, 3)],
        (22, "recipient", "rank 22", 35),
    ]
    assert rows_of(table, "tier", "lab_meld", "ped_meld")[0] == ("high_urgency", 25, 21.98)
    assert set(table["tier"][1:]) == {"elective"}


def test_the_papers_example_ends_in_belgium(papers_example, models):
    center = {"intercept": 50, "recipient_country=Croatia": -100}
    run = simulate(*papers_example, models=models(candidate=THE_KEEN, center=center))
    assert rows_of(run.transplants(), "registration_id", "offer", "mechanism") == [("rank 22", 22, "score")]
    assert rows_of(run.offers(), "answer") == ["declined", "center_declined", *["declined"] * 19, "accepted"]
    assert rows_of(run.obligations(), "outcome") == ["open"]


def test_the_list_goes_by_the_allocating_centre_and_local_by_the_procuring_one(models):
    levels = {"L": 0.9, "R": 0.7, "H": 0.4, "A": 0.1}
    center = {f"match_geography={level}": odds(p)["intercept"] for level, p in levels.items()}
    people = [candidate(code, code) for code in (GHENT, ESSEN, ROSTOCK, BERLIN)]
    at_home, from_abroad = match_lists(
        *people,
        donor("d1", BERLIN, donor_procurement_center=ESSEN),
        donor("d2", BERLIN, donor_procurement_center=GHENT),
        models=models(center=center),
    )
    assert rows_of(at_home, "registration_id", "p_center") == [
        (BERLIN, 0.7),
        (ROSTOCK, 0.7),
        (ESSEN, 0.9),
        (GHENT, 0.1),
    ]
    assert rows_of(from_abroad, "registration_id", "p_center") == [
        (BERLIN, 0.7),
        (ROSTOCK, 0.7),
        (ESSEN, 0.4),
        (GHENT, 0.1),
    ]


def test_donor_height_and_later_offers():
    lists = match_lists(
        candidate("a"),
        donor("measured", d_height=190, kth_offer=1),
        donor("measured", day=11, kth_offer=2),
        donor("not measured", day=12),
        policy=reform("replace let match_meld = donor.height / 1 cm"),
    )
    assert [rows_of(table, "donor_id", "score") for table in lists] == [
        [("measured", 190)],
        [("not measured", 170)],
    ]


def test_profiles_filter_without_changing_the_list():
    people = [
        candidate(
            "bounds", BERLIN, profile(0, min_donor_age=50, max_donor_age=50, min_weight=75, max_weight=75)
        ),
        candidate("later", BERLIN, profile(0, max_donor_age=10), profile(11.5, max_donor_age=90)),
        candidate("no drugs", BERLIN, profile(0, drug_abuse=0)),
        candidate("no profile"),
        candidate("no right lobe", BERLIN, profile(0, rl=0)),
    ]
    lists = match_lists(
        *people,
        donor("plain", day=10),
        donor("drugs", day=11, donor_drug_abuse=1),
        donor("right lobe", day=12, graft=RIGHT_LOBE),
        donor("older", day=13, donor_age=51),
    )
    assert {tuple(order(table)) for table in lists} == {tuple(row.cells["id_registration"] for row in people)}
    assert [order(table[table["profile_ok"] == 0]) for table in lists] == [
        ["later"],
        ["later", "no drugs"],
        ["no right lobe"],
        ["bounds"],
    ]


def test_ties_end_by_listing_and_then_by_id():
    people = [
        candidate(name, BERLIN, urgency(0, "T"), status=None, listed=day)
        for name, day in (("c", -9), ("b", -5), ("a", -5))
    ]
    assert order(match_list(*people, donor("d"))) == ["c", "a", "b"]


def test_a_list_has_the_obligations_open_in_the_file():
    lists = match_lists(
        candidate("german"),
        candidate("belgian", GHENT),
        owes("Germany", "Belgium", since=20, until=30),
        *[donor(f"d{day}", day=day) for day in (19, 20, 30, 31)],
        donor("fits nobody", day=25, group="B"),
    )
    assert [order(table)[:1] for table in lists] == [["german"], ["belgian"], [], ["belgian"], ["german"]]

"""Our own method of imputation: who is near, what follows a member's transplant, and the end of HU status."""

import numpy as np
import pytest
from attrs import evolve

from elasdsl.impute.imputer import fit_imputer
from elasdsl.impute.neighbours import log_hazard
from elasdsl.impute.risk_sets import MatchQuality
from tests.impute.exports import METHOD, added, export, lab, person, random_people, spells_in, switch, urg

DIES, CUT = urg(100, "D"), urg(10, "FU")


def imputer_of(*people, size=1):
    method = evolve(METHOD, nearest=evolve(METHOD.nearest, size=size), fewest_members=1)
    return fit_imputer(export(*people), method)


def members(*people, size=1):
    """Return the registration and origin of each member of the first person's risk set."""
    imputer = imputer_of(*people, size=size)
    found = imputer.matches[0].risk_set
    return sorted(
        zip(imputer.source.spells.registration[found.members].tolist(), found.origins.tolist(), strict=True)
    )


def imputed(*people):
    return added(imputer_of(*people).complete(1, 1).updates)


def test_spells_know_the_age_of_the_lab_values_and_the_run_of_the_status():
    updates = [urg(3, "HU"), lab(5, 30), lab(6, 30), urg(7, "HU"), urg(9, "T"), DIES]
    spells, records = spells_in(export(person(*updates), person(urg(4, "R"))))
    assert spells.labs_from.tolist() == [0, 0, 5, 5, 5, 5, 0]
    assert spells.status_from.tolist() == [0, 3, 3, 3, 3, 9, 0]
    assert spells.status_until.tolist() == [3, 9, 9, 9, 9, 100, 4]
    assert records.died.tolist() == [True, False]


def test_the_hazard_of_death_is_found_though_the_sick_are_transplanted_first():
    spells, records = spells_in(export(*random_people(600, seed=3)))
    rows, meld = np.flatnonzero(spells.seen_from < spells.stop), spells.facts[["lab_meld"]].to_numpy()
    assert log_hazard(spells, rows, meld, records.died, 0) == pytest.approx(meld[:, 0] / 6, rel=0.15)


def test_members_have_lab_values_as_old_as_the_candidates():
    others = [person(urg(9, "D")), person(lab(3, 21), DIES), person(DIES)]
    assert members(person(CUT), *others, size=5) == [(2, 13), (3, 10)]


def test_without_such_members_the_nearest_are_followed_from_an_update():
    assert members(person(CUT), person(urg(4, "D"))) == [(1, 0)]


@pytest.mark.parametrize(
    "other",
    [
        person(DIES, meld=24),
        person(DIES, age=30),
        person(urg(1, "NT"), DIES),
        person(DIES, recipient_center="BGETP"),
    ],
)
def test_the_nearest_is_taken(other):
    assert members(person(CUT), other, person(DIES)) == [(2, 10)]


def test_children_and_hu_candidates_are_matched_apart():
    others = [person(DIES, age=15), person(DIES, status="HU"), person(DIES, meld=40)]
    assert members(person(CUT, age=19), *others, size=5) == [(3, 10)]


@pytest.mark.parametrize(
    ("other", "match"),
    [
        (person(DIES, meld=24), MatchQuality.FULL),
        (person(DIES, recipient_center="BGETP"), MatchQuality.FEWER_CRITERIA),
        (person(DIES, meld=26), MatchQuality.WIDER_CALIPERS),
        (person(DIES, age=3), MatchQuality.NOBODY),
    ],
)
def test_the_kind_of_match_says_how_far_the_members_are(other, match):
    assert imputer_of(person(CUT), other).matches[0].risk_set.quality == match


def test_a_member_who_is_transplanted_hands_their_chance_to_the_equally_sick():
    worsens, recovers = person(lab(20, 40), urg(21, "FU")), person(urg(400, "R"))
    sick = [person(urg(day, "D"), meld=40) for day in (5, 6)]
    imputer, rng = imputer_of(person(CUT), worsens, recovers, *sick, size=2), np.random.default_rng(1)
    last = [imputer.source.spells.registration[imputer.draw(0, rng).excerpts[-1].spell] for _ in range(2000)]
    assert np.bincount(last) / 2000 == pytest.approx([0, 0, 1 / 2, 1 / 4, 1 / 4], abs=0.03)


def urgent(*updates, **columns):
    return person(*updates, status="HU", meld=35, **columns)


# With fresh lab values on day 9, this candidate follows a member from the member's day 1.
LATE = urgent(lab(9, 36), urg(10, "FU"))


def test_hu_status_ends_with_the_candidates_own_term():
    member = urgent(lab(4, 28), lab(7, 12), switch(8, "SE", 1, 87, 15), urg(12, "D"))

    rows = imputed(LATE, member, person(urg(30, "R"), meld=28))
    # The member's day 1 is day 10. On day 14 their lab values are a day old, as the next member's on day 1.
    assert rows == [(13, "LAB", 1, 28), (14, "URG", "T"), (43, "URG", "R")]


def test_hu_status_lasts_where_the_members_was_renewed():
    assert imputed(LATE, urgent(urg(20, "D"))) == [(29, "URG", "D")]


def test_hu_status_that_was_renewed_before_the_cut_lasts_to_the_end_of_that_term():
    rows = imputed(urgent(lab(19, 36), urg(20, "FU")), urgent(urg(12, "D")), person(urg(30, "R")))
    assert rows == [(28, "URG", "T"), (49, "URG", "R")]


def test_the_term_runs_from_the_grant_and_through_a_members_transplant():
    candidate = person(urg(50, "HU"), lab(50, 20), lab(59, 35), urg(60, "FU"))
    first = person(lab(58, 35), urg(58, "HU"), lab(60, 25), urg(61, "FU"), age=51)
    second = person(urg(12, "D"), status="HU", meld=25, age=52)
    rows = imputed(candidate, first, second, person(urg(30, "R"), meld=25))
    assert (64, "URG", "T") in rows


def test_living_long_by_chance_is_no_cause_for_a_warning():
    imputer = imputer_of(person(CUT), person(urg(20_000, "FU")), person(urg(21_000, "D")), size=2)
    copies = [imputer.complete(1, number) for number in range(1, 16)]
    assert {added(copy.updates)[-1] for copy in copies} == {(20_090, "URG", "R"), (21_000, "URG", "D")}
    assert not any(copy.warnings for copy in copies)

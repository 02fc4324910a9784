"""A tier that is made with `like` has centre offers of its own."""

from tests.simulation import builder as b

WOMEN_FIRST = "insert tier women before elective like elective when candidate.sex == female"


def test_a_centre_cannot_choose_across_tiers():
    people = [
        b.candidate(name, b.VIENNA, meld=meld, patient_sex=sex)
        for name, meld, sex in (
            ("m1", 30, "Male"),
            ("m2", 20, "Male"),
            ("w1", 15, "Female"),
            ("w2", 9, "Female"),
        )
    ]
    got = b.match_list(*people, b.donor("d", b.VIENNA), policy=b.reform(WOMEN_FIRST))
    assert b.rows_of(got, "offer", "registration_id") == [(1, "w1"), (1, "w2"), (2, "m1"), (2, "m2")]
    assert set(got["offered_to"]) == {"center_offer"}


def test_a_centre_that_declines_in_both_tiers_has_refused_once():
    people = (
        b.candidate("m", b.VIENNA),
        b.candidate("w", b.VIENNA, patient_sex="Female"),
        b.candidate("far", b.ESSEN),
    )
    policy = b.reform(f"""{WOMEN_FIRST}
    amend assumptions {{ acceptance_odds = 0 }}
    amend rescue {{ begins = offer.refusals >= 2 }}""")
    offers = b.simulate(*people, b.donor("d", b.VIENNA), policy=policy, models=None).offers()
    declined = offers[offers["answer"] == "center_declined"]
    assert b.rows_of(declined, "registration_id", "rescue") == [("w", 0), ("m", 0), ("far", 0)]

"""What is read from an export, who is matched with whom, and what is copied."""

import numpy as np
import pandas as pd
import pytest
from attrs import evolve

from elasdsl.impute.copying import Completion, Excerpt, source_of
from elasdsl.impute.imputer import fit_imputer
from elasdsl.impute.risk_sets import MatchQuality, RiskSetFinder
from elasdsl.registry.problems import DataError
from tests.impute.exports import METHOD, PAPER, RULES, added, export, lab, person, spells_in, switch, urg

DIES, CUT = urg(100, "D"), urg(10, "FU")
BELGIAN = {"recipient_center": "BGETP"}


def test_spells_hold_the_state_after_each_update():
    updates = [
        switch(2, "SE", 1, 87, 15),
        urg(10, "NT", "Too bad"),
        switch(12, "DM"),
        switch(14, "SE", 0),
        urg(20, "T"),
        lab(40, 30, dialysis=1),
        switch(40, "DM", 0),
    ]
    spells, _ = spells_in(export(person(*updates, DIES, meld=12), person(DIES, meld=6)))
    facts = spells.facts[spells.registration == 0]
    assert spells.stop[spells.registration == 0].tolist() == [2, 10, 12, 14, 20, 40, 100]
    assert facts["match_meld"].tolist() == [12, 21.98, 21.98, 21.98, 6, 6, 30]
    assert facts["status"].tolist() == ["T", "T", "NT", "NT", "NT", "T", "T"]
    assert facts["exception_group"].tolist()[1:4] == ["hcc"] * 3
    assert facts["too_bad_share"].tolist()[-2:] == facts["inactive_share"].tolist()[-2:] == [0.5, 0.25]
    assert facts["dialysis"].tolist() == [0] * 6 + [1]


def test_a_bonus_follows_the_lab_meld():
    spells, _ = spells_in(export(person(switch(1, "SE", 1, 90), lab(2, 30), DIES, meld=10)))
    mortality = 1 - 0.98037 ** np.exp(0.17557 * np.array([0, 20])) + 0.2
    expected = 10 + np.log(np.log(1 - mortality) / np.log(0.98037)) / 0.17557
    assert spells.facts["exception_meld"].tolist()[1:] == pytest.approx(expected, abs=0.01)


def test_an_open_history_lasts_until_the_export_or_its_recorded_end():
    _, records = spells_in(export(person(DIES), person(lab(5, 9)), person(time_to_dereg=30)))
    assert records.end.tolist() == pytest.approx([100, 100, 30])


def test_nobody_is_at_risk_before_the_export_begins():
    _, records = spells_in(
        export(person(urg(900, "D"), inc_date_time=pd.Timestamp(2015, 1, 5)), person(DIES))
    )
    assert records.entry.tolist() == pytest.approx([365.58, 0], abs=0.01)


@pytest.mark.parametrize(
    ("people", "message"),
    [
        ([person(CUT)], "no death or removal is recorded"),
        ([person(DIES), person(lab(5, 20) | {"type_status": "FU"})], "without a transplant"),
        ([(person()[0], [urg(0, "T"), DIES])], "no MELD is recorded"),
    ],
)
def test_an_export_that_cannot_be_completed_is_refused(people, message):
    with pytest.raises(DataError, match=message):
        fit_imputer(export(*people))


@pytest.mark.parametrize(
    ("updates", "column"),
    [
        pytest.param([CUT, urg(50, "D")], "tstart", id="after the transplant"),
        pytest.param([CUT, urg(50, "D") | {"type_status": "SURG"}], "type_status", id="imputed earlier"),
        pytest.param([lab(5, 20) | {"variable_value": None}, CUT], "variable_value", id="no MELD"),
        pytest.param([lab(5000, 20)], "tstart", id="long after all other updates"),
    ],
)
def test_what_is_left_out_or_assumed_gets_a_warning(updates, column):
    registry = export(person(*updates), person(DIES))
    _, records = spells_in(registry)
    of_reading = (*registry.warnings, *registry.status_files[0].read().warnings)
    own = [problem for problem in records.warnings if problem not in of_reading]
    assert [(problem.column, problem.count, problem.fatal) for problem in own] == [(column, 1, False)]
    assert not records.exited[0]


def risk_set(*others, scores=None, size=2):
    """Return the members and quality of the match for a German of 50 with MELD 20, transplanted on day 10."""
    spells, _ = spells_in(export(person(CUT), *others))
    scores = np.array([0.0, *(scores or [0] * len(others))])[spells.registration]
    group, method = evolve(PAPER.groups[0], size=size), evolve(PAPER, fewest_members=1)
    found = RiskSetFinder(spells, scores, spells.of_group(False), group, method).risk_set(0)
    return sorted(spells.registration[found.members].tolist()), found.quality


def test_the_nearest_of_those_who_fit_are_taken():
    others = [person(DIES), person(DIES), person(DIES, meld=24), person(DIES, **BELGIAN), person(DIES)]
    assert risk_set(*others, scores=[0.45, 0.2, 0, 0, -0.1]) == ([2, 5], MatchQuality.FULL)


def test_criteria_are_dropped_from_the_last_to_the_first():
    others = [
        person(DIES),
        person(DIES, **BELGIAN),
        person(lab(1, 20, dialysis=1), DIES),
        person(urg(1, "NT"), DIES),
        person(DIES, time_since_prev_txp=40),
    ]
    for size in range(2, 6):
        scores = [0.4, 0.3, 0.2, 0.1, 0]
        assert risk_set(*others, scores=scores, size=size) == (
            [*range(1, size + 1)],
            MatchQuality.FEWER_CRITERIA,
        )


def test_calipers_widen_only_when_no_criterion_is_left():
    others = [person(DIES, meld=26), person(DIES, age=22), person(DIES, time_since_prev_txp=40)]
    assert risk_set(*others, size=1) == ([3], MatchQuality.FEWER_CRITERIA)
    assert risk_set(*others, size=2) == ([1, 3], MatchQuality.WIDER_CALIPERS)


def test_those_gone_by_the_cut_stand_in_only_when_others_are_scarce():
    others = [person(urg(9, "D")), person(DIES), person(DIES, **BELGIAN), person(DIES)]
    assert risk_set(*others, scores=[0, 0.4, 0.4, 0.5]) == ([2, 3], MatchQuality.FEWER_CRITERIA)
    assert risk_set(*others, scores=[0, 0.4, 0.4, 0.5], size=3) == ([1, 2, 3], MatchQuality.OTHER_TIMES)


def test_the_score_caliper_goes_last():
    assert risk_set(person(DIES), person(DIES), scores=[2, 1]) == ([2], MatchQuality.NO_CRITERIA)


def imputed(*people, method=PAPER):
    statuses = fit_imputer(export(*people), method).complete(1, 1)
    return added(statuses.updates), statuses.warnings


def test_later_updates_are_copied_until_an_exit_without_the_transplant():
    second = person(lab(5, 21), lab(15, 22), urg(200, "FU"))
    third = person(lab(150, 20), lab(230, 35), urg(240, "D"), **BELGIAN)
    one_match = evolve(PAPER, groups=tuple(evolve(group, size=1) for group in PAPER.groups), score_caliper=99)
    rows, warnings = imputed(person(CUT), second, third, method=one_match)
    assert rows == [(15, "LAB", 1, 22), (230, "LAB", 1, 35), (240, "URG", "D")]
    assert not warnings


def test_a_history_from_another_time_is_moved_to_the_cut():
    rows, _ = imputed(person(CUT), person(urg(4, "D")))
    assert rows == [(10 + 4 - PAPER.first_landmark, "URG", "D")]


@pytest.mark.parametrize(("kind", "horizon"), [({"age": 3}, 90), ({"status": "HU"}, 14)])
@pytest.mark.parametrize("method", [METHOD, PAPER])
def test_a_history_without_any_match_is_closed_with_a_warning(kind, horizon, method):
    rows, (warning,) = imputed(person(CUT, **kind), person(DIES), method=method)
    assert rows == [(10 + horizon, "URG", "R")]
    assert warning.cells[0].value == "00000"


@pytest.mark.parametrize("method", [METHOD, PAPER])
def test_histories_that_match_only_each_other_are_closed_too(method):
    rows, (warning,) = imputed(person(CUT, age=3), person(urg(11, "FU"), age=4), person(DIES), method=method)
    assert rows[-1][1:] == ("URG", "R")
    assert warning.count == 2


def test_nobody_stays_inactive_or_marked_down_for_want_of_a_change():
    rows, _ = imputed(person(urg(5, "NT"), switch(6, "DM"), CUT), person(lab(20, 25), DIES))
    assert rows == [(20, "URG", "T"), (20, "DM", 0), (20, "LAB", 1, 25), (100, "URG", "D")]


@pytest.mark.parametrize(
    ("own", "theirs", "center", "expected"),
    [
        ([], [(20, "SE", 1, 57, 15), (50, "SE", 1, 57, 25)], "NGRTP", [(20, "SE", 1, 46, 10)]),
        ([], [(20, "SE", 1, 57, 25), (50, "SE", 0)], "BANTP", [(20, "SE", 1, 57, 25), (50, "SE", 0, 57)]),
        ([], [(20, "SE", 1, 60)], "GBCTP", [(20, "SE", 1, 90)]),
        ([], [(20, "SE", 1, 57, 15), (50, "SE", 0)], "HBSTP", []),
        ([], [(20, "NSE", 1, 5555, 15)], "GBCTP", []),
        ([], [(20, "NSE", 1, 5555, 15)], "BANTP", [(20, "NSE", 1, 5555, 15)]),
        ([], [(2, "SE", 1, 57, 15), (50, "SE", 1, 57, 25)], "BANTP", []),
        ([], [(20, "PED", 1, 803, 35)], "BANTP", []),
        ([(1, "SE", 1, 87, 15)], [(2, "SE", 1, 57, 15), (50, "SE", 0)], "GBCTP", [(50, "SE", 0, 87)]),
        ([(1, "SE", 1, 86, 15)], [(2, "SE", 1, 57, 15), (50, "SE", 0)], "GBCTP", []),
        ([(1, "SE", 1, 87, 25)], [(20, "SE", 1, 57, 15)], "GBCTP", []),
    ],
)
def test_exceptions_are_those_of_the_candidates_own_country(own, theirs, center, expected):
    candidate = person(*(switch(*row) for row in own), CUT, recipient_center=center)
    member = person(*(switch(*row) for row in theirs), DIES, **BELGIAN)
    spells, records = spells_in(export(candidate, member))
    copy = Completion(source_of(records.updates, spells, RULES))
    copy.extend(0, [Excerpt(spells.at(1, 10), 10, 10)])
    assert added(copy.updates()) == [*expected, (100, "URG", "D")]


def test_members_are_drawn_as_often_as_their_chances_say():
    members = [
        person(urg(20, "D")),
        person(urg(30, "FU"), **BELGIAN),
        person(urg(40, "D")),
        person(urg(400, "R")),
    ]
    imputer = fit_imputer(export(person(CUT), *members), evolve(PAPER, largest_weight=1, score_caliper=99))
    rng, who = np.random.default_rng(1), imputer.source.spells.registration
    drawn = [who[imputer.draw(0, rng).excerpts[0].spell] for _ in range(4000)]
    assert np.bincount(drawn, minlength=5) / 4000 == pytest.approx([0, 1 / 4, 0, 3 / 8, 3 / 8], abs=0.025)

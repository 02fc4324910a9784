"""A missing value stops a run when a rule or model reaches it, and only then."""

import pytest

from elasdsl.registry.problems import DataError
from tests.simulation.builder import (
    BERLIN,
    candidate,
    disease,
    donor,
    donors_on,
    lab,
    match_list,
    order,
    reform,
    simulate,
    write_folder,
)


@pytest.mark.parametrize(
    ("rows", "place", "fact"),
    [
        (
            [candidate("b", BERLIN, lab(5, bili=None)), donor("d")],
            ("patstat1.csv", 7, "bili"),
            "candidate.bilirubin",
        ),
        ([candidate("b"), donor("d", weight=None)], ("donors.csv", 2, "d_weight"), "donor.weight"),
        (
            [candidate("b", meld=30, r_height=None), donor("d")],
            ("recipients.csv", 3, "r_height"),
            "candidate.height",
        ),
    ],
    ids=["lab value", "donor", "in a fitted model"],
)
def test_the_error_gives_file_line_and_column(tmp_path, rows, place, fact):
    with pytest.raises(DataError) as caught:
        simulate(data=write_folder(tmp_path, candidate("a"), *rows), acceptance="fitted")
    (problem,) = caught.value.problems
    assert (problem.file, problem.cells[0].line, problem.column) == place
    assert f"`{fact}`" in problem.message
    assert "donor d " in problem.message


def test_what_is_not_reached_may_be_missing():
    run = simulate(
        candidate("on dialysis", BERLIN, lab(5, crea=None, dial_biweekly=1)),
        candidate("inactive", BERLIN, lab(5, bili=None), status="NT"),
        candidate("gone", BERLIN, lab(5, bili=None), leaves=(9, "D")),
        candidate("after the donor", BERLIN, lab(11, bili=None), meld=10),
        candidate("not weighed, for a large donor", weight=None, meld=10),
        donor("d"),
    )
    assert order(run.transplants()) == ["on dialysis"]


def test_someone_without_labs_can_be_transplanted():
    table = simulate(candidate("a", meld=None), donor("d"), acceptance="fitted").transplants()
    assert (order(table), table["lab_meld"][0]) == (["a"], 6)


def test_a_fallback_or_a_guard_is_enough():
    policy = reform("""
        insert key lowest (candidate.sodium otherwise 135) after layer
        insert tier low_albumin after combined when known(candidate.albumin) and candidate.albumin < 2
    """)
    table = match_list(
        candidate("high", BERLIN, lab(0, sodium=140)),
        candidate("forgotten", BERLIN, lab(0, sodium=120, albu=1), lab(1)),
        candidate("low", BERLIN, lab(0, sodium=130)),
        candidate("albumin", BERLIN, lab(0, albu=1.5)),
        donor("d"),
        policy=policy,
    )
    assert order(table) == ["albumin", "low", "forgotten", "high"]


@pytest.mark.parametrize(
    ("changes", "history", "message"),
    [
        (
            "replace let match_meld = ln(lab_meld - 20)",
            [],
            r"`match_meld` \(reform.elas.* has no value for donor d1",
        ),
        (
            "replace tier whole_liver.elective when lab_meld > 20",
            [],
            "no rule of .* matches donor d1 and registration",
        ),
        (
            "insert layer low before national when candidate.sodium < 130",
            [],
            "line [25], column sodium: .* needs `candidate.sodium`",
        ),
        ("", [lab(1, bili=None), lab(2, 15)], "`waiting`.* needs an earlier score that is missing"),
    ],
    ids=["logarithm", "no tier", "layer", "earlier score"],
)
def test_other_ways_to_have_no_answer(changes, history, message):
    with pytest.raises(DataError, match=message):
        simulate(candidate("a"), candidate("b", BERLIN, *history), *donors_on(10), policy=reform(changes))


def test_the_profile_of_someone_exempt_is_not_reached(models):
    policy = reform("replace let profile_accepts = candidate.sodium > 120")
    run = simulate(candidate("a", status="HU"), donor("d"), policy=policy, models=models())
    assert order(run.transplants()) == ["a"]


BY_DISEASE = 'replace let lab_points = inherited + 2 * (candidate.disease == "HCC")'


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "history", "column", "hint"),
    [
        (BY_DISEASE, [], "", "No disease is recorded"),
        (BY_DISEASE, [disease(5, "HCC")], "", "No disease is recorded"),
        (BY_DISEASE, [disease(-400, "HCC"), lab(1, bili=None), lab(2, 15)], "bili", "candidate.bilirubin"),
        ("", [lab(1, crea=None, dial_biweekly=1), lab(2, inr=None), lab(3, 15)], "inr", "candidate.inr"),
        (
            "insert key shortest candidate.time_since_transplant after layer",
            [],
            "time_since_prev_txp",
            "candidate.retransplant",
        ),
        (
            "tally usual = mean lab_meld of transplants replace let match_meld = inherited - usual",
            [],
            "",
            "`usual otherwise",
        ),
    ],
    ids=["disease", "earlier disease", "earlier lab value", "on dialysis", "first transplant", "tally"],
)
def test_the_hint_fits_the_cause(changes, history, column, hint):
    both = [candidate(name, BERLIN, *history) for name in "ab"]
    with pytest.raises(DataError) as caught:
        simulate(*both, *donors_on(10), policy=reform(changes))
    (problem,) = caught.value.problems
    assert problem.column == column
    assert hint in problem.hint

"""Offers and transplants as people save them, and those that contradict the registry."""

import numpy as np
import pandas as pd
import pytest

from elasdsl.models.folder import EFFECTS
from elasdsl.registry.problems import DataError

DECLINED = "offered_to == 'recipient' and answer == 'declined' and phase == 'standard' and offer != '1'"
ACCEPTED = "answer == 'accepted' and phase == 'standard' and offer != '1'"


def change(export, table, rows, column, value):
    """Change a cell in the first of these rows, and return its line."""
    frame = getattr(export, table)
    row = frame.query(rows).index[0]
    frame.loc[row, column] = value
    export.save()
    return row + 2


@pytest.mark.parametrize(
    "edits",
    [
        [
            ("offers", DECLINED, "id_donor", "nobody", "donors.csv has no such id"),
            ("offers", ACCEPTED, "id_registration", "", "empty"),
            ("offers", ACCEPTED, "offer", "1", "an earlier offer of this number"),
            ("offers", DECLINED, "offered_to", "center", "unknown kind of offer"),
            ("offers", "id_registration != id_registration", "center", "XX", "needs a known centre"),
        ],
        [
            ("offers", ACCEPTED, "answer", "declined", "no offer was accepted"),
            ("offers", ACCEPTED, "phase", "extended", "the transplant has another phase"),
        ],
        [("transplants", "split == '0'", "id_registration", "0", "recipients.csv has no such id")],
        [("transplants", "split == '0'", "death_date", "2010-01-01", "before the transplant")],
    ],
)
def test_each_contradiction_is_an_error_at_its_line(export, edits):
    lines = [change(export, *edit[:4]) for edit in edits]
    with pytest.raises(DataError) as caught:
        export.gather()
    found = {
        (problem.file, problem.cells[0].line, problem.column): problem.message
        for problem in caught.value.problems
    }
    for (table, _, column, _, words), line in zip(edits, lines, strict=True):
        assert words in found[f"{table}.csv", line, column]


def test_a_kind_of_offer_can_have_capitals_and_spaces(export):
    export.offers["offered_to"] = export.offers["offered_to"].str.replace("_", " ").str.title()
    export.save()
    assert "Center Offer" in set(export.offers["offered_to"])
    assert not export.gather().problems


@pytest.mark.slow
def test_an_acceptance_without_its_transplant_is_an_error_unless_it_was_cancelled(export):
    line = change(export, "offers", DECLINED, "answer", "accepted")
    with pytest.raises(DataError, match=f"line {line}, column id_registration: accepted, but"):
        export.gather()
    change(export, "offers", f"index == {line - 2}", "answer", "Canceled")
    samples = export.gather().samples
    rows = pd.concat(samples[name].rows for name in EFFECTS if name != "center_predictor")
    assert list(rows["event"][rows["answer"] == "cancelled"]) == [False]


def test_a_few_offers_to_those_who_are_not_waiting_are_left_out_and_many_are_an_error(export):
    first = export.transplants["id_registration"].iloc[0]
    late = export.offers.query(f"{DECLINED} and graft == 'whole'").index[30:]
    for rows, fatal in ((late[-1:], False), (late, True)):
        export.offers.loc[rows, ["id_registration", "center"]] = first, ""
        export.save()
        try:
            (problem,) = export.gather().problems
        except DataError as error:
            (problem,) = error.problems
        assert (problem.fatal, problem.count, problem.cells[0].line) == (fatal, len(rows), rows[0] + 2)
        assert "had already left the list" in problem.message


def test_offers_that_lack_the_livers_of_rescue_are_refused(export):
    rescued = export.transplants.query("phase != 'standard'")["id_donor"]
    export.offers = export.offers[~export.offers["id_donor"].isin(rescued)]
    export.save()
    with pytest.raises(DataError, match="has no offer of this liver"):
        export.gather()


@pytest.mark.slow
def test_an_offer_with_a_date_can_go_to_someone_listed_after_the_donor_was_reported(export):
    last = export.transplants.sort_values("id_registration").iloc[-1]  # ids go by the date of listing
    line = change(export, "offers", DECLINED, ["id_registration", "center"], [last["id_registration"], ""])
    assert "not yet listed" in export.gather().problems[0].message
    change(export, "offers", f"index == {line - 2}", "date", last["date"])
    assert export.gather().problems == []


def test_follow_up_of_the_dead_alone_is_refused(export):
    export.transplants["last_seen_date"] = ""
    export.transplants.loc[0, "date"] = "2015-12-01"
    export.save()
    with pytest.raises(DataError) as caught:
        export.gather()
    assert [problem.fatal for problem in caught.value.problems] == [True, False]
    assert "no follow-up" in str(caught.value)
    assert "does not end in a transplant on this date" in str(caught.value)


@pytest.mark.slow
def test_the_tables_can_be_saved_by_excel_and_in_any_order(export):
    plain = export.gather().samples
    for name in ("offers", "transplants"):
        (export.folder / f"{name}.csv").unlink()
    export.offers[::-1].to_excel(export.folder / "Offers.xlsx", index=False, engine="xlsxwriter")
    for column in export.transplants.filter(like="date"):
        export.transplants[column] = pd.to_datetime(export.transplants[column]).dt.strftime(
            "%d.%m.%Y %H:%M:%S"
        )
    export.transplants.to_csv(export.folder / "transplants.csv", sep=";", encoding="utf-16", index=False)
    saved = export.gather()
    assert saved.problems == []
    for name, sample in saved.samples.items():
        assert np.array_equal(sample.x, plain[name].x)
        assert list(sample.rows["event"]) == list(plain[name].rows["event"])


@pytest.mark.parametrize(
    ("table", "column"),
    [("transplants", "death_date"), ("transplants", "last_seen_date"), ("offers", "date")],
)
def test_a_date_in_the_future_is_refused_with_its_line(export, table, column):
    line = change(export, table, "index == 3", column, "2109-03-01")
    with pytest.raises(DataError) as caught:
        export.gather()
    (problem,) = (problem for problem in caught.value.problems if problem.fatal)
    assert (problem.file, problem.column, problem.cells[0].line) == (f"{table}.csv", column, line)


def test_a_donor_in_the_future_is_refused(export):
    donors = pd.read_csv(export.folder / "donors.csv", dtype=str)
    donors.loc[3, "d_date"] = "2109-03-01 12:00:00"
    donors.to_csv(export.folder / "donors.csv", index=False)
    (export.folder / "synthetic.json").unlink(missing_ok=True)  # A synthetic cohort may reach that far.
    with pytest.raises(DataError) as caught:
        export.gather()
    (problem,) = (problem for problem in caught.value.problems if problem.fatal)
    assert (problem.file, problem.column, problem.cells[0].line) == ("donors.csv", "d_date", 5)


def test_terms_that_repeat_each_other_are_named(export, tmp_path):
    terms = tmp_path / "terms.elas"
    terms.write_text(
        "let elective_log_scale = donor_age + round(donor.age / 1 day) + d_weight"
        " + (candidate.sex == male) + (candidate.sex == female)\n"
        "let split_predictor = donor_age + (candidate.sex == male)"
    )
    evidence = export.gather(terms)
    repeating = [covariate.text for covariate in evidence.samples["elective_log_scale"].repeating_terms()]
    assert len(repeating) == 4
    assert "d_weight" not in repeating
    (warning,) = evidence.problems
    assert all(text in warning.message for text in repeating)

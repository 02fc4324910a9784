"""Each fault is reported once, with its file, line, column and value."""

import shutil

import pytest

from elasdsl.errors import ElasError
from elasdsl.registry.read import read_registry
from tests.registry.sample import edited, errors_of, place, sample_text, save, warnings_of

ERRORS = [
    ("recipients", 3, "r_bloodgroup", "C", "unknown code"),
    ("recipients", 3, "r_bloodgroup", "", "a value is needed"),
    ("recipients", 3, "r_weight", "80 kg", "not a number"),
    ("recipients", 3, "r_height", "1.82", "impossible value"),
    ("recipients", 3, "listed_kidney", "2", "neither yes nor no"),
    ("recipients", 3, "r_dob", "1950-02-30", "not a date"),
    ("recipients", 3, "r_dob", "27.04.50", "century"),
    ("recipients", 3, "r_dob", "2020-01-01 00:00:00", "born after"),
    ("recipients", 3, "r_dob", "1900-01-01 00:00:00", "over 110"),
    ("recipients", 3, "recipient_center", "#REF!", "spreadsheet's error"),
    ("donors", 3, "id_donor", "701", "an earlier row"),
    ("donors", 3, "id_donor", "1.23457E+11", "rounded"),
    ("donors", 3, "d_date", "0216-01-30", "impossible date"),
    ("donors", 3, "d_date", "1916-01-30 00:00:00", "before any liver"),
    ("donors", 3, "type_offer_detailed", "5", "unknown code"),
    ("patstat1", 2, "id_registration", "77", "no such registration"),
    ("patstat1", 2, "type_status", "LABS", "unknown code"),
    ("patstat1", 2, "crea", "-1", "impossible value"),
    ("patstat1", 2, "bili", "inf", "impossible value"),
    ("patstat1", 2, "tstart", "", "a value is needed"),
    ("patstat1", 3, "variable_value", "X", "unknown code"),
    ("patstat1", 3, "variable_value", "", "a value is needed"),
    ("patstat1", 9, "variable_status", "", "a value is needed"),
    ("patstat1", 9, "variable_detail", "", "without an id"),
    ("patstat1", 9, "variable_detail", "8.7", "not an exception's id"),
    ("patstat1", 9, "variable_value", "0.15", "fraction"),
    ("profiles", 2, "id_registration", "77", "no such registration"),
    ("obligations", 2, "obl_debtor", "Germany", "to itself"),
    ("obligations", 3, "obl_end_date", "2015-01-01 00:00:00", "ends before"),
]
WARNINGS = [
    ("recipients", 3, "time_since_prev_txp", "30", "n_previous_transplants is 0"),
    ("recipients", 20, "time_since_prev_txp", "", "there was a transplant"),
    ("recipients", 20, "time_since_prev_txp", "30000", "before birth"),
    ("recipients", 7, "r_weight", "90", "too heavy"),
    ("donors", 3, "d_date", "2061-01-30 00:00:00", "years away"),
    ("donors", 3, "d_date", "42399.5", "Excel"),
    ("donors", 3, "d_date", "2016-01-30T10:51:27+01:00", "time zone"),
    ("patstat1", 2, "crea", "104", "µmol/l"),
    ("patstat1", 2, "inr", "0", "zero"),
    ("patstat1", 2, "tstart", "-2", "before the listing"),
    ("patstat1", 2, "tstart", "9000", "left out"),
    ("profiles", 2, "profile_min_weight", "120", "accepts no donor"),
]


@pytest.mark.parametrize(
    ("find", "stem", "line", "column", "value", "message"),
    [(errors_of, *case) for case in ERRORS] + [(warnings_of, *case) for case in WARNINGS],
)
def test_one_faulty_cell(find, stem, line, column, value, message, tmp_path):
    (problem,) = find(edited(tmp_path, (stem, line, column, value)))
    assert place(problem) == (f"{stem}.csv", line, column, value)
    assert message in problem.message


def test_the_faults_of_all_tables_come_at_once(tmp_path):
    edits = [ERRORS[i][:4] for i in (0, 2, 10, 15, 17, 27)]
    found = {place(error) for error in errors_of(edited(tmp_path, *edits))}
    assert found == {(f"{stem}.csv", *rest) for stem, *rest in edits}


@pytest.mark.parametrize(
    ("column", "factor", "unit"), [("crea", 88.4, "µmol/l"), ("bili", 17.1, "µmol/l"), ("albu", 10, "g/l")]
)
def test_a_column_in_another_unit_is_one_error(column, factor, unit, tmp_path):
    tables = sample_text()
    tables["patstat1"][column] = [value and float(value) * factor for value in tables["patstat1"][column]]
    (error,) = errors_of(save(tables, tmp_path))
    assert (error.column, error.message, len(error.cells)) == (column, f"looks like {unit}", 5)
    assert error.count > 5


def test_a_registration_twice(tmp_path):
    tables = sample_text()
    tables["recipients"].loc[40] = tables["recipients"].loc[0]
    found = [place(error) for error in errors_of(save(tables, tmp_path))]
    assert found == [("recipients.csv", 42, "id_registration", "5001")]


def test_one_person_with_two_birthdays(tmp_path):
    (warning,) = warnings_of(edited(tmp_path, ("recipients", 3, "id_recipient", "9001")))
    assert place(warning)[1:3] == (3, "r_dob")


def test_a_donor_both_whole_and_split(tmp_path):
    (warning,) = warnings_of(edited(tmp_path, ("donors", 12, "id_donor", "701")))
    assert place(warning) == ("donors.csv", 12, "id_donor", "701")


def test_a_misspelt_column_is_one_error(tmp_path):
    tables = sample_text()
    tables["recipients"] = tables["recipients"].rename(columns={"id_registration": "id_registraton"})
    (error,) = errors_of(save(tables, tmp_path))
    assert error.column == "id_registration"
    assert "`id_registraton`" in error.hint


def test_a_row_that_ends_early(tmp_path):
    path = edited(tmp_path) / "profiles.csv"
    path.write_bytes(path.read_bytes()[:-8])
    assert [(one.cells[0].line, one.message[:13]) for one in warnings_of(tmp_path)] == [(11, "too few cells")]


def test_tables_that_are_misnamed_doubled_or_absent(tmp_path):
    (edited(tmp_path) / "profiles.csv").rename(tmp_path / "profile.csv")
    assert [(one.file, one.message) for one in warnings_of(tmp_path)] == [("profile.csv", "not read")]
    shutil.copy(tmp_path / "donors.csv", tmp_path / "fake_donors.csv")
    (tmp_path / "patstat1.csv").unlink()
    assert [error.file for error in errors_of(tmp_path)] == ["fake_donors.csv", "patstat1.csv"]
    with pytest.raises(ElasError, match="does not exist"):
        read_registry(tmp_path / "absent")

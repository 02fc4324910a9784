"""A problem is reported once, with its file, line, column and value."""

import shutil

import pandas as pd
import pytest

from elasdsl.errors import ElasError
from elasdsl.registry.read.reader import read_registry
from tests.registry.sample import edited, errors_of, place, sample_text, save, warnings_of

ERRORS = [
    ("recipients", 3, "r_bloodgroup", "C", "unknown code"),
    ("recipients", 3, "r_bloodgroup", "", "a value is needed"),
    ("recipients", 3, "r_weight", "80 kg", "not a number"),
    ("recipients", 3, "r_height", "1.82", "impossible value"),
    ("recipients", 3, "listed_kidney", "2", "neither yes nor no"),
    ("recipients", 3, "r_dob", "1950-02-30", "not a date"),
    ("recipients", 3, "r_dob", "27.04.50", "century"),
    ("donors", 3, "d_date", "30JAN16:10:51:27", "century"),
    ("donors", 3, "d_date", "Jan 30, 16", "century"),
    ("donors", 3, "d_date", "1769770287", "SAS"),
    ("recipients", 3, "r_dob", "-3536", "SAS"),
    ("recipients", 3, "r_dob", "2020-01-01 00:00:00", "born after"),
    ("recipients", 3, "r_dob", "1900-01-01 00:00:00", "over 110"),
    ("recipients", 3, "recipient_center", "#REF!", "spreadsheet's error"),
    ("donors", 3, "id_donor", "701", "an earlier row"),
    ("donors", 3, "id_donor", "1.23457E+11", "rounded"),
    ("donors", 3, "d_date", "0216-01-30", "impossible date"),
    ("donors", 3, "d_date", "1916-01-30 00:00:00", "before the first liver"),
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
    ("recipients", 20, "time_since_prev_txp", "", "there was an earlier transplant"),
    ("recipients", 20, "time_since_prev_txp", "30000", "before birth"),
    ("recipients", 7, "r_weight", "90", "too heavy"),
    ("donors", 3, "d_date", "2061-01-30 00:00:00", "years away"),
    ("donors", 3, "d_date", "42399.5", "Excel"),
    ("donors", 3, "d_date", "2016-01-30T10:51:27+01:00", "time zone"),
    ("patstat1", 2, "crea", "104", "µmol/l"),
    ("patstat1", 2, "inr", "0", "zero"),
    ("patstat1", 2, "inr", "55", "Quick"),
    ("donors", 3, "d_date", "2016-01-30T09:51:27Z", "in UTC"),
    ("obligations", 2, "obl_start_date", "1900-01-01 00:00:00", "before the first liver"),
    ("patstat1", 2, "tstart", "-2", "before the listing"),
    ("patstat1", 2, "tstart", "9000", "left out"),
    ("profiles", 2, "profile_min_weight", "120", "accepts no donor"),
]


@pytest.mark.parametrize(
    ("find", "stem", "line", "column", "value", "message"),
    [(errors_of, *case) for case in ERRORS] + [(warnings_of, *case) for case in WARNINGS],
)
def test_one_wrong_cell(find, stem, line, column, value, message, tmp_path):
    (problem,) = find(edited(tmp_path, (stem, line, column, value)))
    assert place(problem) == (f"{stem}.csv", line, column, value)
    assert message in problem.message


def test_the_errors_of_all_tables_come_at_once(tmp_path):
    edits = [ERRORS[i][:4] for i in (0, 2, 14, 19, 21, 31)]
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


def test_files_that_excel_and_macos_leave_behind_are_passed_over(tmp_path):
    for name in ("~$donors.xlsx", "._donors.csv", ".~lock.donors.csv#", "Thumbs.db", "desktop.ini"):
        (tmp_path / name).write_bytes(b"\0\5\26\7")
    assert warnings_of(edited(tmp_path)) == []


def with_labs(folder, **changes):
    tables = sample_text()
    statuses = tables["patstat1"]
    labs = statuses[statuses["type_status"] == "LAB"][
        ["crea", "bili", "inr", "dial_biweekly", "variable_value"]
    ]
    statuses.update(labs.astype(float).assign(**changes).astype(str))
    return save(tables, folder)


@pytest.mark.parametrize(
    ("changes", "column", "said"),
    [
        ({"inr": lambda labs: 90 // labs["inr"]}, "inr", "Quick"),
        ({"inr": lambda labs: labs["inr"] * 3}, "inr", "inr is lower"),
        ({"crea": lambda labs: labs["crea"] * 0.0884}, "crea", "crea is higher"),
        ({"crea": lambda labs: labs["crea"] * 4}, "crea", "crea is lower"),
        ({"bili": lambda labs: labs["bili"] / 17.1}, "bili", "bili is higher"),
        ({"dial_biweekly": lambda labs: 1 - labs["dial_biweekly"]}, "dial_biweekly", "is reversed"),
        (
            {"variable_value": lambda labs: labs["variable_value"].to_numpy()[::-1]},
            "variable_value",
            "Check crea",
        ),
    ],
)
def test_lab_values_that_contradict_the_recorded_meld(changes, column, said, tmp_path):
    (warning,) = warnings_of(with_labs(tmp_path, **changes))
    assert warning.column == column
    assert said in warning.message + warning.hint


def test_lab_columns_that_changed_places(tmp_path):
    tables = sample_text()
    tables["patstat1"] = tables["patstat1"].rename(columns={"bili": "crea", "crea": "bili"})
    assert ["crea and bili are swapped" in one.hint for one in warnings_of(save(tables, tmp_path))] == [True]


def test_a_recorded_meld_na_is_no_contradiction(tmp_path):
    tables = sample_text()
    labs = tables["patstat1"]["type_status"] == "LAB"
    tables["patstat1"].loc[labs, ["sodium", "variable_value"]] = "125", "40"
    assert warnings_of(save(tables, tmp_path)) == []


def test_dialysis_under_another_name(tmp_path):
    tables = sample_text()
    tables["patstat1"] = tables["patstat1"].rename(columns={"dial_biweekly": "Dialyse"})
    contradiction, absence = warnings_of(save(tables, tmp_path))
    assert contradiction.column == "dial_biweekly"
    assert "`dialyse` to `dial_biweekly`" in absence.hint


@pytest.mark.parametrize(("urgency", "reason"), [("R", "living donor"), ("R", "LD"), ("FU", "Living donor")])
def test_a_transplant_from_a_living_donor_is_an_exit_of_its_own(tmp_path, urgency, reason):
    edited(tmp_path, ("patstat1", 6, "variable_value", urgency), ("patstat1", 6, "removal_reason", reason))
    assert warnings_of(tmp_path) == []
    updates = read_registry(tmp_path).status_files[0].read().updates
    assert updates.query("line == 6")[["urgency", "removal_reason"]].values.tolist() == [
        ["R", "Living donor"]
    ]


def test_a_removal_reason_that_the_measures_do_not_know(tmp_path):
    tables = sample_text()
    tables["patstat1"] = tables["patstat1"].replace({"Recovered": "hersteld"})
    (warning,) = warnings_of(save(tables, tmp_path))
    assert (warning.column, warning.count, "Recovered" in warning.hint) == ("removal_reason", 6, True)


@pytest.mark.parametrize(
    ("stem", "change"),
    [
        ("obligations", {}),
        ("donors", {"id_donor": "x"}),
        ("recipients", {"id_registration": "x", "id_recipient": "y"}),
    ],
)
def test_a_repeated_row(stem, change, tmp_path):
    tables = sample_text()
    tables[stem] = pd.concat([tables[stem], tables[stem][:1].assign(**change)])
    warning = warnings_of(save(tables, tmp_path))[0]
    assert (warning.file, warning.cells[0].line, warning.count) == (f"{stem}.csv", len(tables[stem]) + 1, 1)


def test_one_table_in_utc_beside_local_times(tmp_path):
    tables = sample_text()
    tables["recipients"]["inc_date_time"] += "+00:00"
    (warning,) = warnings_of(save(tables, tmp_path))
    assert (warning.column, warning.count) == ("inc_date_time", 40)
    assert "d_date in donors.csv" in warning.message


@pytest.mark.parametrize("origin", ["1960-01-01", "1970-01-01"])
def test_days_as_sas_and_r_count_them(origin, tmp_path):
    tables = sample_text()
    days = (pd.to_datetime(tables["donors"]["d_date"]) - pd.Timestamp(origin)).dt.days
    tables["donors"]["d_date"] = days + 3000  # as Excel's count, late enough to pass for a date
    assert [(one.column, "SAS" in one.message) for one in errors_of(save(tables, tmp_path))] == [
        ("d_date", True)
    ]


def test_a_status_file_that_is_cut_short(tmp_path):
    tables = sample_text()
    tables["patstat1"] = tables["patstat1"].query("id_registration <= '5030'")
    (warning,) = warnings_of(save(tables, tmp_path))
    assert "incomplete: it has no row for 10 of the 40" in warning.message


def test_a_table_that_is_shorter_than_its_note_says(tmp_path):
    path = edited(tmp_path) / "donors.csv"
    path.write_bytes(path.read_bytes() + b"\n(17 rows affected)\n")
    assert ["17 rows, but there are 15" in one.message for one in warnings_of(tmp_path)] == [True]


def test_a_table_that_ends_at_the_last_row_of_a_sheet(tmp_path):
    (edited(tmp_path) / "aco_statuses.csv").write_bytes(
        b"id_registration,tstart,aco_status\n" + b"5017,1,1\n" * 65_535
    )
    assert ["where Excel cuts" in one.message for one in warnings_of(tmp_path)] == [True]

"""Files as Excel, R and SQL save them give what the clean files give, or say what is in doubt."""

import csv
import gzip
from datetime import datetime

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from elasdsl.errors import ElasError
from elasdsl.io.text import decode
from elasdsl.registry.problems import DataError
from elasdsl.registry.read import dates, limits, numbers
from elasdsl.registry.read.reader import read_registry
from tests.registry.sample import (
    DATES,
    SAMPLE,
    STEMS,
    assert_same,
    edited,
    errors_of,
    place,
    sample_text,
    save,
    warnings_of,
)

GERMAN = {"Germany": "DE", "Austria": "Österreich", "Belgium": "BEL", "Male": "m", "Female": "W", "O": "0"}
CROATIAN = {"Germany": "Njemačka", "Hungary": "Mađarska", "Male": "muški", "Female": "Ž"}


def text(frame, **options):
    return frame.to_csv(index=False, **{"lineterminator": "\n"} | options)


def dated(frame, form):
    columns = frame.columns.intersection(DATES)
    return frame.assign(**{name: pd.to_datetime(frame[name]).dt.strftime(form) for name in columns})


def flagged(frame, yes, no):
    columns = frame.filter(regex="graft_|_status$|kidney|dial|_dcd").columns
    return frame.assign(**{name: frame[name].replace({"1": yes, "0": no}) for name in columns})


def continental(frame, words, yes, no):
    frame = dated(frame.replace(r"^(\d+)\.(\d+)$", r"\1,\2", regex=True), "%d.%m.%Y %H:%M:%S")
    return text(flagged(frame.replace(words), yes, no), sep=";", lineterminator="\r\n")


FORMS = {
    "German Excel": lambda f: continental(f, GERMAN, "WAHR", "FALSCH").encode("cp1252"),
    "Croatian Excel": lambda f: continental(f, CROATIAN, "da", "ne").encode("cp1250"),
    "Dutch Excel": lambda f: text(flagged(dated(f, "%d-%m-%Y %H:%M:%S"), "ja", "nee"), sep=";").encode(
        "utf-8-sig"
    ),
    "American Excel": lambda f: text(dated(f, "%m/%d/%Y %I:%M:%S %p")).encode(),
    "Unicode text": lambda f: text(f, sep="\t", lineterminator="\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda f: text(f).encode("utf-16-be"),
    "R": lambda f: (
        flagged(dated(f, "%Y-%m-%dT%H:%M:%SZ"), "TRUE", "FALSE")
        .replace("", "NA")
        .to_csv(quoting=csv.QUOTE_ALL)
        .encode()
    ),
    "SQL": lambda f: text(dated(f, "%Y-%m-%d %H:%M:%S.000").replace("", "NULL"), sep="|").encode(),
    "SAS": lambda f: text(dated(f, "%d%b%Y:%H:%M:%S").replace("", ".")).upper().encode(),
    "whole numbers as floats": lambda f: text(f.replace(r"^(\d+)$", r"\1.0", regex=True)).encode(),
    "ids with exponents": lambda f: text(f.replace(r"^5(\d{3})$", r"5.\1E+03", regex=True)).encode(),
    "lower case and padding": lambda f: text(f).lower().replace(",", " , ").encode(),
    "padded quotes": lambda f: text(f, quoting=csv.QUOTE_ALL).replace('","', '", "').encode(),
    "full-width digits": lambda f: text(f).replace("1", "\uff11").encode(),
    "fixed width": lambda f: text(f + "\0\0").encode(),
    "headers as words": lambda f: text(
        f.rename(columns=lambda name: name.replace("_", " ").title())
    ).encode(),
    "title": lambda f: f"sep=,\nExport, 2020; all, of, it\n\n{text(f)}".encode(),
    "empty rows": lambda f: text(f).replace("\n", "\n\n", 2).encode() + b",,\n  \n\x1a",
    "old Mac": lambda f: text(f, lineterminator="\r").encode(),
    "extra columns": lambda f: text(f.assign(note='a "long",\nnote', more="")).encode(),
    "any order": lambda f: text(f.sample(frac=1, random_state=1).iloc[:, ::-1]).encode(),
    "SPSS": lambda f: text(f.replace("", "#NULL!")).encode(),
    "serology": lambda f: text(flagged(f, "positiv", "negatief")).encode(),
    "Hungarian": lambda f: text(
        flagged(f, "igen", "nem").replace({"Male": "férfi", "Female": "nő"})
    ).encode(),
    "rhesus": lambda f: text(f.replace({"A": "A+", "O": "0 neg"})).encode(),
    "R's row names": lambda f: (
        text(f, sep="\t").partition("\n")[0].encode() + b"\n" + f.to_csv(sep="\t", header=False).encode()
    ),
    "a separator after each row": lambda f: text(f).replace("\n", ",\n").replace(",\n", "\n", 1).encode(),
    "rows quoted whole": lambda f: text(
        pd.Series(text(f, quoting=csv.QUOTE_ALL).splitlines()), header=False
    ).encode(),
    "sqlcmd": lambda f: (
        text(pd.concat([f[:1].map(lambda _: "-----"), f]))
        + f"\n({len(f)} rows affected)\n\nCompletion time: 12:00\n"
    ).encode(),
    "a source in Excel": lambda f: (
        text(f, sep=";").replace(".", ",") + "Quelle: Register" + ";" * (f.shape[1] - 1)
    ).encode(),
    "two files joined": lambda f: (text(f[:2]) + "\ufeff" + text(f[2:])).encode(),
    "compressed": lambda f: gzip.compress(text(f).encode()),
}


@pytest.mark.parametrize("form", FORMS)
def test_text_as_saved(form, clean, tmp_path):
    for stem, frame in sample_text().items():
        ending = "csv.gz" if form == "compressed" else "csv"
        (tmp_path / f"{stem}.{ending}").write_bytes(FORMS[form](frame))
    assert_same(read_registry(tmp_path), clean)
    assert warnings_of(tmp_path) == []


def test_a_dash_is_no_beside_a_plus(tmp_path):
    tables = sample_text()
    tables["profiles"]["profile_hbsag"] = ["+", "-"] * 5
    assert read_registry(save(tables, tmp_path)).profiles["profile_hbsag"].sum() == 5


def test_a_last_row_that_is_cut_off_is_not_taken_for_a_note(tmp_path):
    rows = "disease_group,id_registration,tstart\nHCC,5001,0\nAcute liver failure,5002,0\nAcute liver failure"
    (edited(tmp_path) / "tv_disease.csv").write_text(rows, encoding="utf-8")
    assert {error.cells[0].line for error in errors_of(tmp_path)} == {4}


def test_lines_are_those_of_the_file(tmp_path):
    path = edited(tmp_path) / "aco_statuses.csv"
    path.write_bytes(
        b'Title\n\nid_registration,tstart,aco_status,note\n5017,1,1,"two\nlines"\n\n5017,soon,0,\n'
    )
    assert [place(error) for error in errors_of(tmp_path)] == [("aco_statuses.csv", 7, "tstart", "soon")]


def with_donor_dates(folder, *values):
    tables = sample_text()
    return save(tables | {"donors": tables["donors"][: len(values)].assign(d_date=values)}, folder)


def test_an_open_order_of_day_and_month_needs_the_setting(tmp_path):
    with_donor_dates(tmp_path, "01/01/2016", "02/03/2016")
    (error,) = errors_of(tmp_path)
    assert place(error) == ("donors.csv", 3, "d_date", "02/03/2016")
    assert "--date-order" in error.hint
    assert read_registry(tmp_path, date_order="dmy").donors["d_date"][1] == datetime(2016, 3, 2)
    assert read_registry(tmp_path, date_order="mdy").donors["d_date"][1] == datetime(2016, 2, 3)
    with pytest.raises(ElasError, match="not a date order"):
        read_registry(tmp_path, date_order="ymd")


def test_dates_that_contradict_each_other_or_the_setting(tmp_path):
    with_donor_dates(tmp_path, "13/01/2016", "14/01/2016", "01/15/2016")
    assert [error.cells[0].line for error in errors_of(tmp_path)] == [4]
    with_donor_dates(tmp_path, "13/01/2016", "02/03/2016")
    assert ["read as dmy" in one.message for one in warnings_of(tmp_path, date_order="mdy")] == [True]


@pytest.mark.parametrize(
    "written",
    [
        "31.12.2019 14:05",
        "31. 12. 2019. 14:05",
        "2019/12/31 2:05 PM",
        "31 Dez. 2019, 14:05",
        "Dec 31, 2019 14:05",
        "20191231 14:05:00,9",
        "43830,586806",
    ],
)
def test_date_spellings(written):
    assert set(dates.readings(written).values()) == {datetime(2019, 12, 31, 14, 5)}


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("1.234,5", {1234.5}),
        ("1,234.5", {1234.5}),
        ("1\u00a0234,5", {1234.5}),
        ("0,125", {0.125}),
        ("−1e3", {-1000}),
        ("1,234", {1.234, 1234}),
        ("1,2,3", set()),
        ("<0.5", set()),
    ],
)
def test_number_spellings(written, meant):
    assert set(numbers.readings(written).values()) == meant


@pytest.mark.parametrize(("other", "meant"), [("1300,5", 1234), ("1300.5", 1.234), ("1300", None)])
def test_other_numbers_settle_thousands_or_nothing_does(other, meant, tmp_path):
    path = edited(tmp_path) / "aco_statuses.csv"
    path.write_text(f"id_registration;tstart;aco_status\n5017;1.234;1\n5017;{other};0\n", encoding="utf-8")
    if meant:
        assert read_registry(tmp_path).aco["tstart"][0] == meant
    else:
        assert [error.message for error in errors_of(tmp_path)] == ["could be thousands or decimals"]


def test_text_in_a_code_page_is_announced(tmp_path):
    path = edited(tmp_path, ("tv_disease", 2, "disease_group", "Größe")) / "tv_disease.csv"
    path.write_bytes(path.read_text(encoding="utf-8").encode("cp1252"))
    assert [place(one) for one in warnings_of(tmp_path)] == [("tv_disease.csv", 2, "disease_group", "Größe")]


def test_one_stray_byte_does_not_garble_the_rest():
    assert decode("Liège\r\n".encode() + "Köln".encode("cp1252")) == "Liège\nKöln"


HEADER = b"id_registration,tstart,aco_status\n"


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a table"),
        (gzip.compress(HEADER)[:-9], "damaged"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"PAR1 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0", "Save it as .xlsx"),
        (HEADER + b"5017,1,5,1\n", "line 2: more cells"),
        (HEADER + b'5017,1,1\n5017,2,"0\n5017,3,1\n', "line 3: a quoted cell"),
        (HEADER + b"1,12,5,1\n2,13,5,0\n", "line 2: more cells"),
        (b'"id_registration" "tstart" "aco_status"\n', "separated by spaces"),
        (b"id_registration,tstart,aco_status,TSTART\n5017,1,1,2\n", "two columns"),
    ],
    ids=range(11),
)
def test_files_that_cannot_be_read(raw, message, tmp_path):
    (edited(tmp_path) / "aco_statuses.csv").write_bytes(raw)
    (error,) = errors_of(tmp_path)
    assert error.file == "aco_statuses.csv"
    assert message in f"{error} {error.hint}"


@pytest.mark.parametrize(
    "raw", [b"x" * 50_001, gzip.compress(b"x" * 50_001), HEADER + b"\n" * 1001, b"a," * 1001], ids=range(4)
)
def test_limits(raw, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BYTES", 50_000)
    monkeypatch.setattr(limits, "ROWS", 1000)
    (edited(tmp_path) / "aco_statuses.csv").write_bytes(raw)
    assert ["than the limit" in error.message for error in errors_of(tmp_path)] == [True]


@pytest.mark.slow
@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(STEMS),
    st.floats(0, 1),
    st.integers(0, 40),
    st.binary(max_size=4) | st.text(',;"\n-.19e ', max_size=6).map(str.encode),
)
def test_damage_never_gives_a_traceback(tmp_path_factory, stem, where, cut, inserted):
    folder = tmp_path_factory.mktemp("damaged")
    for name in STEMS:
        raw = (SAMPLE / f"{name}.csv").read_bytes()
        at = int(where * len(raw))
        (folder / f"{name}.csv").write_bytes(raw[:at] + inserted + raw[at + cut :] if name == stem else raw)
    try:
        problems = warnings_of(folder)
    except DataError as error:
        problems = error.problems
    assert all(problem.file and problem.hint for problem in problems)

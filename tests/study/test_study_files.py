"""Study files as people type and paste them."""

from datetime import datetime
from pathlib import Path

import pytest

from elasdsl.errors import ElasError
from elasdsl.language.loading.load import load_policy
from elasdsl.study.request import read_request
from elasdsl.study.study_file import entries


def load_settings(path, **flags):
    return read_request("simulate", flags, path).settings


@pytest.fixture
def settings_of(tmp_path):
    def load(text):
        (tmp_path / "study.yaml").write_text(text, encoding="utf-8")
        return load_settings(tmp_path / "study.yaml")

    return load


@pytest.mark.parametrize("text", ["13.02.2016", "13/02/2016", "2/13/2016", "2016/02/13", "13 Feb 2016"])
def test_a_date_with_one_meaning_is_read(settings_of, text):
    assert settings_of(f"start: {text}").start == datetime(2016, 2, 13)


def test_dots_put_the_day_first(settings_of):
    assert settings_of("start: 01.02.2016").start == datetime(2016, 2, 1)


@pytest.mark.parametrize("text", ["01/02/2016", "02.13.2016", "13.02.16", "20166", "2016", "2016-02-30"])
def test_no_other_date_is_guessed_at(settings_of, text):
    with pytest.raises(ElasError, match="line 1: `start` cannot be"):
        settings_of(f"start: {text}")


def test_a_no_break_space_is_a_space(settings_of):
    assert settings_of("runs:\xa07\nseed:\xa03\n").runs == 7


def test_a_tilde_that_names_no_home_is_part_of_the_name(settings_of, tmp_path):
    assert settings_of("data: ~old export").data == tmp_path / "~old export"


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("runs:\t5\n\tseed:\t2\t# few", {"runs": "5", "seed": "2"}),
        ("runs:5\nDate order = dmy", {"runs": "5", "date_order": "dmy"}),
        (
            "question: Austria: a cap?\nby: [sex, 'dcd'] # both",
            {"question": "Austria: a cap?", "by": ["sex", "dcd"]},
        ),
        ('question: "Share 35" or not?', {"question": '"Share 35" or not?'}),
        ("question: [draft] 50% more,\n  or less?", {"question": "[draft] 50% more, or less?"}),
        ("question: Is rule #3 fair?  # for June", {"question": "Is rule #3 fair?"}),
        ("question: What of the # of deaths?", {"question": "What of the # of deaths?"}),
        ('where: disease == "type #1" # rare', {"where": 'disease == "type #1"'}),
        ("data: Run #7", {"data": "Run #7"}),
        ("data: Run #7  # the latest", {"data": "Run #7"}),
        ("data: registry #ours\nruns: 5 #50", {"data": "registry", "runs": "5"}),
        ("data: “my data”", {"data": "my data"}),
        (r'data: "D:\Users\x\"', {"data": "D:\\Users\\x\\"}),
        (r'data: "D:\new\table"', {"data": r"D:\new\table"}),
        (r'data: "\\server\new"', {"data": r"\\server\new"}),
        (r'data: "D:\\new\\b\u00e4r"', {"data": r"D:\new\bär"}),
        ('policies:\n\t- "a\\Up.elas"\n  – cap #2.elas', {"policies": [r"a\Up.elas", "cap #2.elas"]}),
    ],
)
def test_what_yaml_would_refuse_or_misread_is_read_as_meant(text, values):
    assert {name: value for name, _, value in entries_of(text)} == values


def test_a_folder_that_exists_keeps_its_whole_name(settings_of, tmp_path):
    (tmp_path / "Export # old").mkdir()
    assert settings_of("data: Export # old # from May").data == tmp_path / "Export # old"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('data: "registry', "line 1: a quotation mark is not closed"),
        ("runs: 2\nby: [sex", "line 2: this list"),
    ],
)
def test_what_cannot_be_read_has_a_cause(settings_of, text, message):
    with pytest.raises(ElasError, match=message):
        settings_of(text)


def test_the_date_order_settles_the_period(settings_of, tmp_path):
    assert settings_of("start: 03-04-2016\ndate_order: dmy").start == datetime(2016, 4, 3)
    assert load_settings(tmp_path / "study.yaml", end="05/06/2017").end == datetime(2017, 6, 5)
    (tmp_path / "study.yaml").write_text("start: 03-04-2016", encoding="utf-8")
    assert load_settings(tmp_path / "study.yaml", date_order="mdy").start == datetime(2016, 3, 4)


@pytest.mark.parametrize("read", [load_settings, load_policy])
@pytest.mark.parametrize(("raw", "kind"), [(b"PK\x03\x04\x14\0", "Word"), (rb"{\rtf1\ansi runs: 5}", "RTF")])
def test_a_word_processor_s_file_is_named_as_such(read, raw, kind, tmp_path):
    (tmp_path / "saved").write_bytes(raw)
    with pytest.raises(ElasError, match=kind):
        read(tmp_path / "saved")


@pytest.mark.parametrize(("read", "name"), [(load_settings, "study.yaml"), (load_policy, "cap.elas")])
def test_an_ending_that_notepad_added_is_pointed_out(read, name, tmp_path):
    (tmp_path / f"{name}.txt").write_text("runs: 5", encoding="utf-8")
    with pytest.raises(ElasError) as caught:
        read(tmp_path / name)
    assert f"There is {name}.txt" in caught.value.hint


def entries_of(text):
    return [(entry.name, entry.line, entry.value) for entry in entries(text, Path("study.yaml"))]


# Each is one setting, as strict YAML or with a slip, and its value.
SETTINGS = {
    "question: Cap at 25: does it help?": "Cap at 25: does it help?",
    "question:\n  Cap at 25: does it help?": "Cap at 25: does it help?",
    "question: What if\n  cap=25?\n\n  Or 30?": "What if cap=25?\nOr 30?",
    "question: >-\n  Belgium: a cap\n\tof # 25?": "Belgium: a cap\n  of # 25?",
    'question: "A \\"cap\\"\n  Belgium: yes"': 'A "cap" Belgium: yes',
    "question: 'Share 35' isn't fair": "'Share 35' isn't fair",
    "where: not urgent and\n  sex == female": "not urgent and sex == female",
    "where: !urgent": "!urgent",
    "policies: [a,  # today\n           b]": ["a", "b"],
    "policies: [\nanna's,\ncap #2\n]": ["anna's", "cap #2"],
    "policies:\n• a\n# not b\n\t- “c”": ["a", "c"],
    "vary: [\n  cap=1..2,\n  step=3..4]": ["cap=1..2", "step=3..4"],
    "require: [died[sex=male] <= 1]": ["died[sex=male] <= 1"],
    "require:\n  - died\n    - baseline <= 0": ["died - baseline <= 0"],
    'data: "D:\\new\\"': "D:\\new\\",
    "runs=5": "5",
    '"seed": !!int 5': "5",
    "end: ~": None,
}


@pytest.mark.parametrize(("text", "value"), SETTINGS.items())
def test_a_setting_is_read_the_same_whatever_stands_above_it(text, value):
    ((name, _, _),) = entries_of(text)
    for other in SETTINGS:
        line = other.count("\n") + 2
        assert entries_of(f"{other}\n{text}\n") == [*entries_of(other), (name, line, value)]


@pytest.mark.parametrize("slip", ["runs: 2", "question: Cap at 25: does it help?", "runs=2"])
@pytest.mark.parametrize("indent", ["  ", "\t"])
def test_a_nested_setting_is_never_applied(slip, indent):
    with pytest.raises(ElasError, match="line 2: this is not a plain value"):
        entries_of(f"{slip}\nold_settings:\n{indent}acceptance: always\n")


def test_an_open_quote_does_not_swallow_the_settings_below_it():
    with pytest.raises(ElasError, match="line 1: a quotation mark"):
        entries_of("question: 'Tis a cap\nruns: 5  # the countries'\n")


@pytest.mark.parametrize(
    "text",
    [
        '{"policies": ["D:\\new", "b"], "by": ["D:\\\\new", "b"]}',
        "%YAML 1.2\n---\npolicies: &id001\n- D:\\new\n- b\nby: *id001\n...\n",
    ],
)
def test_what_a_program_wrote_is_read(text):
    assert [value for _, _, value in entries_of(text)] == [["D:\\new", "b"]] * 2

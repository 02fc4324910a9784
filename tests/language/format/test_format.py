import random
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from elasdsl import paths
from elasdsl.errors import ElasError
from elasdsl.language.codes import CODES
from elasdsl.language.format import format_source, one_line
from elasdsl.language.format.comments import find_comments
from elasdsl.language.loading.load import read_source
from elasdsl.language.source import Source
from elasdsl.language.syntax.parser import parse_expression

BUNDLED = sorted(paths.RULES.rglob("*.elas"))
EVERY_STATEMENT = """\
policy "All" extends "base.elas"

include "a # b.elas"
column donor.steatosis: percent
column candidate.frailty: [low, high]
curve { survival 98.0% at 10, slope 0.18, top 40 }
replace rank rescue by local first, highest score
replace tier whole.urgent when hu
replace row other otherwise then 3
insert layer near before abroad when travel.time < 2 hours then identical first, lowest age
insert key light last after layer
replace key waiting with shortest waiting
remove layer germany.abroad
remove all offers
remove exceptions where kind == NSE

insert layers extra before germany for elective, combined when german {
    young  when child  then identical first

    # The rest.
    other  otherwise
}

offers none_at_all {}

replace country Austria {
    prefix A
    region East: AWGTP, AWDTP
    obligations per center
    offers per country
    AWDTP counts as AWGTP
}

exception hcc "Carcinoma": SE {
    start 15%, step 10% every 80 days until 2 years
    Austria 8, Belgium 57
    Netherlands 46 { start 10%, limit 1e2% }
}

amend exceptions where country == Belgium {
    step = 5%
    limit = max(25%, start)
}

expect "a child goes first" {
    donor { center GBCTP, weight 20 kg }
    kid   { center NGRTP, age 4 years }
    other {}
    Germany owes Belgium for 30 days
    Austria owes Croatia

    kid before adult before other
    kid is listed
    other is not listed
    kid has { tier elective }
}
"""


def formatted(text):
    return format_source(Source(Path("test.elas"), text))


@pytest.mark.parametrize("path", BUNDLED, ids=lambda path: path.stem)
def test_bundled_rules_are_formatted(path):
    source = read_source(path)
    assert format_source(source) == source.text


def test_every_statement_keeps_its_layout():
    assert formatted(EVERY_STATEMENT) == EVERY_STATEMENT


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("", ""),
        ("\n\n# alone  \n\n", "# alone\n"),
        ("let a=1 let long_name=46kg", "let a         = 1\nlet long_name = 46 kg\n"),
        ("let a = 1\n\n\n\nlet bb = 0.50 %", "let a = 1\n\nlet bb = 0.50%\n"),
        ("let a = ((x)) or y and not z == 1", "let a = x or (y and not (z == 1))\n"),
        ("let a = (x - y) - (z - 1) * -(-2)", "let a = x - y - (z - 1) * -(-2)\n"),
        ("amend exceptions{step 5%,limit 9%}", "amend exceptions {\n    step = 5%\n    limit = 9%\n}\n"),
        ("tiers t{a when x # why\n}let b=1", "tiers t {\n    a  when x  # why\n}\n\nlet b = 1\n"),
        ("let a = 1 # one\n + 2 # two", "let a =\n    1  # one\n    + 2  # two\n"),
    ],
)
def test_layout(written, expected):
    assert formatted(written) == expected


def test_a_long_formula_has_a_term_to_a_line():
    terms = [f"{n}.5 * ln(candidate.bilirubin)" for n in range(4)]
    assert formatted(f"let a = {' + '.join(terms)}") == "let a =\n    " + "\n    + ".join(terms) + "\n"


def test_a_long_conditional_has_a_case_to_a_line():
    cases = [f"if candidate.creatinine > {n} then {n}" for n in range(3)]
    assert formatted(f"let a = {' else '.join(cases)} else 9") == (
        "let a =\n    " + "\n    else ".join(cases) + "\n    else 9\n"
    )


def test_one_wide_condition_does_not_push_the_other_rules_aside():
    wide = " and ".join(["candidate.dialysis"] * 3)
    text = f"table t {{ a when x then 1 b when {wide} then candidate.creatinine + 1 c otherwise then 3 }}"
    assert formatted(text).splitlines()[1:5] == [
        "    a  when x     then 1",
        f"    b  when {wide}",
        "                  then candidate.creatinine + 1",
        "    c  otherwise  then 3",
    ]


@pytest.mark.parametrize("seed", range(8))
def test_comments_survive_wherever_they_stand(seed):
    chance = random.Random(seed)
    gaps = [" "] * 12 + ["\n", "\n\n\n", " # after\n", "\n# above\n", '\n\n # "apart\n\n']
    for text in [EVERY_STATEMENT, *(read_source(path).text for path in chance.sample(BUNDLED, 4))]:
        # The grammar keeps `months` and `points` on the line of their number.
        words = re.findall(r'"[^"]*"|#.*\n|[\d.]+ (?:month|point)s?|[\w.]+|[<>=!]=|\S', text)
        scrambled = "".join(word + chance.choice(gaps) for word in words)
        once = formatted(scrambled)
        assert [c.text for c in find_comments(once)] == [c.text for c in find_comments(scrambled)]
        assert formatted(once) == once


OPERATORS = st.sampled_from(["or", "and", "==", "<", "otherwise", "+", "-", "*", "/", "^"])
EXPRESSIONS = st.recursive(
    st.sampled_from(["candidate.creatinine", "x", "2.50", "46 kg", '"text"']),
    lambda inner: st.one_of(
        st.builds("({}) {} ({})".format, inner, OPERATORS, inner),
        st.builds("{} ({})".format, st.sampled_from(["not", "-"]), inner),
        st.builds("if {} then {} else {}".format, inner, inner, inner),
        st.builds("({}) not in [{}, {}]".format, inner, inner, inner),
        st.builds("max({}, {})".format, inner, inner),
    ),
    max_leaves=20,
)


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(EXPRESSIONS)
def test_brackets_are_kept_wherever_they_matter(text):
    node = parse_expression(Source(Path(), text))
    assert parse_expression(Source(Path(), one_line(node))) == node
    once = formatted(f"let a = {text}")
    assert formatted(once) == once


def test_an_accepted_warning_stays_accepted(run, reform_file):
    code = next(name for name in CODES if name.startswith("unused"))
    path = reform_file(f"let a=\n1 # accept: {code}\n  # accept: {code}\nlet b=2 let c=3#accept: {code}")
    assert run("fmt", path)[1].startswith("formatted")
    assert run("check", "--strict", path)[0] == 0


# Without its brackets, the 1 would take the next rule's name as its unit.
AMBIGUOUS = "tiers t { a when (x > 1) days when y }"


def test_a_change_of_meaning_is_refused():
    with pytest.raises(ElasError, match="without changing its meaning"):
        formatted(AMBIGUOUS)


def test_check_names_the_file_and_writes_nothing(run, tmp_path):
    path = tmp_path / "a.elas"
    path.write_bytes(b"let a=1")
    status, out, _ = run("fmt", "--check", tmp_path)
    assert (status, out, path.read_bytes()) == (1, f"would format {path}\n", b"let a=1")
    assert run("fmt", path)[0] == 0
    assert run("fmt", "--check", path)[:2] == (0, "")
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(("text", "status"), [("let a = = 1", 1), (AMBIGUOUS, 2)])
def test_a_file_with_an_error_is_left_alone_and_the_rest_are_formatted(run, tmp_path, text, status):
    (tmp_path / "a.elas").write_bytes(text.encode())
    (tmp_path / "b.elas").write_bytes(b"let b=1")
    found, _, messages = run("fmt", tmp_path)
    assert found == status
    assert "a.elas" in messages
    assert [path.read_bytes() for path in sorted(tmp_path.iterdir())] == [text.encode(), b"let b = 1\n"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encoding_and_line_ends_are_kept(run, tmp_path, encoding):
    path = tmp_path / "a.elas"
    path.write_bytes("# Liège\r\nlet a=1\r\n".encode(encoding))
    assert run("fmt", path)[0] == 0
    assert path.read_bytes() == "# Liège\r\nlet a = 1\r\n".encode(encoding)


def test_a_failed_write_leaves_the_file_whole(run, tmp_path, monkeypatch):
    def locked(*_):
        raise PermissionError(13, "in use")

    path = tmp_path / "a.elas"
    path.write_bytes(b"let a=1")
    monkeypatch.setattr(Path, "replace", locked)
    monkeypatch.setattr("time.sleep", lambda _: None)  # A locked file is tried again after pauses.
    status, _, messages = run("fmt", path)
    assert (status, path.read_bytes(), list(tmp_path.iterdir())) == (2, b"let a=1", [path])
    assert "in use" in messages


def test_a_missing_path_stops_it_before_anything_is_written(run, tmp_path):
    path = tmp_path / "a.elas"
    path.write_bytes(b"let a=1")
    assert run("fmt", path, tmp_path / "absent")[0] == 2
    assert path.read_bytes() == b"let a=1"

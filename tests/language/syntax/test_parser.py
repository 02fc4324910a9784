"""The grammar, and the text that it reads."""

import pickle

import pytest
from lark import Lark
from lark.exceptions import GrammarError
from lark.parsers.lalr_analysis import LALR_Analyzer

from elasdsl import paths
from elasdsl.language.diagnostics import PolicyError
from elasdsl.language.loading.load import BASELINE, load_policy
from tests.language.policies import check_reform, codes, load_reform

REFORM = f'policy "Créatinine – test" extends {BASELINE}\n# Zürich\nreplace let high_meld = 25\n'


def test_the_grammar_has_no_conflict():
    parser = Lark(paths.GRAMMAR.read_text(encoding="utf-8"), start=["file", "expression"], parser="lalr")
    try:  # the half of Lark's `strict` that needs no further package
        LALR_Analyzer(parser.parser.parser_conf, strict=True).compute_lalr()
    except GrammarError as error:
        pytest.fail(str(error))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_file_reads_the_same_however_it_is_saved(tmp_path, encoding, line_end):
    path = tmp_path / "reform.elas"
    path.write_bytes(REFORM.replace("\n", line_end).replace(" = ", "\xa0=\t").encode(encoding))
    policy = load_policy(path)
    assert (policy.title, policy.terms["high_meld"].value) == ("Créatinine – test", 25)
    assert policy.definitions.files[0].statements[0].span.line == 3


def test_a_keyword_is_never_the_start_of_a_longer_word():
    assert codes(check_reform("letter = 3")) == ["syntax"]


def test_an_invisible_character_is_named():
    assert "zero width space" in check_reform("let a = 1\u200b").diagnostics[0].message


def test_a_list_with_no_spaces_at_all_is_not_taken_for_decimals():
    assert load_reform("let a = clamp(9,1,4)").terms["a"].value == 4
    assert codes(check_reform("let a = clamp(9, 0,7)")) == ["syntax"]


def test_an_error_survives_the_way_back_from_a_worker():
    with pytest.raises(PolicyError) as caught:
        load_reform("let a = b")
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("let wait = 18\n    months", "months"),
        ("amend exceptions { limit = 30  # the cap\n points }", "points"),
        ("amend exceptions { limit = 30\n points\n step = 1% }", "points"),
    ],
)
def test_a_unit_that_can_be_a_name_must_stay_with_its_number(text, unit):
    with pytest.raises(PolicyError) as raised:
        load_reform(text)
    (diagnostic,) = raised.value.diagnostics
    assert (diagnostic.code, diagnostic.span.text) == ("syntax", unit)
    assert "same line" in diagnostic.message

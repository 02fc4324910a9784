"""The grammar, encodings and limits."""

import pickle

import pytest
from lark import Lark
from lark.exceptions import GrammarError
from lark.parsers.lalr_analysis import LALR_Analyzer

from elasdsl import paths
from elasdsl.analysis.check.checker import check_policy
from elasdsl.language import limits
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


def lines(template, count):
    return "\n".join(template.format(n=n, next=n + 1) for n in range(count))


TOO_LARGE = {
    "nesting": "let a = " + "-" * 5_000 + "1",
    "long sum": "let a = 1" + " + 1" * 2_000,
    "chain": lines("let a{n} = a{next}", 400) + "\nlet a400 = 1",
    "depth": "let a0 = lab_meld\n" + lines("let a{next} = a{n}" + " + 1" * 100, 25),
    "statements": lines("let a{n} = 1", limits.STATEMENTS),
    "rules": "table t {" + lines("r{n} when hu then 1", limits.RULES) + "}",
    "keys": "replace rank by tier" + ", layer" * limits.KEYS,
    "list": "let a = lab_meld in [1" + ", 1" * 2_000 + "]",
    "doubling": "replace let lab_meld = inherited + inherited\n" * 40,
    "deepening": "let a = 1\n" + "replace let a = inherited + 1\n" * 160,
    "amendments": "amend exceptions { step = 1% }\n" * (limits.AMENDMENTS + 1),
    "exceptions": 'exception e "E": SE {' + lines("North {n}", limits.EXCEPTIONS) + "}",
    "expectation": 'expect "e" {' + lines("a{n} {{}}", limits.EXPECT_PARTS + 1) + "}",
    "acceptances": "# accept: unused\n" * (limits.ACCEPTANCES + 1) + "let a = 1",
    "offers": "offers o {" + lines("o{n} when hu", limits.CENTER_OFFER_KINDS + 1) + "}",
}


@pytest.mark.parametrize("case", TOO_LARGE)
def test_past_a_limit_is_refused(case):
    assert codes(check_reform(TOO_LARGE[case]))[0] == "too-large"


def test_too_large_a_file_or_too_deep_an_include_is_refused(tmp_path):
    for number in range(limits.INCLUDE_DEPTH + 1):
        (tmp_path / f"{number}.elas").write_text(f'include "{number + 1}.elas"', encoding="utf-8")
    path = tmp_path / "policy.elas"
    for text in ('policy "Deep" include "0.elas"', "#" * (limits.FILE_BYTES + 1)):
        path.write_text(text, encoding="utf-8")
        assert codes(check_policy(path)) == ["too-large"]


def test_terms_that_double_do_not_take_twice_as_long():
    text = "let a0 = lab_meld\n" + lines("let a{next} = if a{n} < 3 then a{n} else a{n} * a{n}", 100)
    assert codes(check_reform(f"{text}\ninsert tier t after urgent like elective when a100 > 99")) == []

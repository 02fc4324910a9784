"""Reforms that format 1 accepted, although the baseline has since come to read the terms that they edit."""

import pytest

from elasdsl.language.loading.load import BASELINE
from tests.language.policies import check_reform, codes

OWED_FIRST = """expect "x" { donor { center GBCTP } Germany owes Belgium
    creditor { center BLMTP, lab_meld 8 } home { lab_meld 35 } creditor before home }"""
RENAMED = """remove let obligation_applies
    let pays_back = owed and tier == elective
    replace let obligation_arises = urgent or pays_back
    replace let obligation = if pays_back then owed_since else never
    replace let paid_back = pays_back and centers_choose
    replace row match_meld.at_home when national or pays_back then national_meld"""


@pytest.mark.parametrize(
    ("reform", "expected"),
    [
        ("replace let obligation_applies = inherited and layer == obligation", ["stand-in"]),
        (
            "let in_layer = layer in [obligation, owed_child] replace let obligation_applies = in_layer",
            ["stand-in"],
        ),
        (RENAMED, ["stand-in", "missing-role"]),
        ("remove let child replace let pediatric = small_donor and light", ["stand-in"]),
    ],
)
def test_it_is_still_accepted_and_keeps_its_meaning(reform, expected):
    assert codes(check_reform(f"{reform} {OWED_FIRST}", BASELINE)) == expected


def test_the_warning_is_at_the_line_that_closes_the_circle():
    reform = "replace let obligation_applies = inherited and layer != none"
    (warning,) = check_reform(reform, BASELINE).diagnostics
    assert (warning.code, warning.span.line, warning.span.text) == ("stand-in", 2, "layer")
    assert warning.related[0][1].source.path.name == "layers.elas"


def test_there_is_no_warning_if_no_rule_is_left_that_reads_the_term():
    reform = "remove all layers replace let obligation_applies = inherited and layer == none"
    assert "stand-in" not in codes(check_reform(reform, BASELINE))

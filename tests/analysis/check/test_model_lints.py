"""Policies that would mislead the fitted models or the simulator, beside their sound twins."""

import re

import pytest

from elasdsl import paths
from elasdsl.language.loading.load import BASELINE
from elasdsl.language.roles import ROLES
from tests.language.policies import check_reform, check_text, codes

SWISS = (
    "{ prefix Z centers ZBETP } layers swiss for elective when offer.country == Switzerland { all otherwise }"
)
OFFER = "when lab_meld > 38"


def baseline_text():
    folder = paths.RULES / BASELINE
    text = (folder / "policy.elas").read_text(encoding="utf-8").replace('include "expectations.elas"', "")
    return re.sub(r'include "(.*)"', lambda match: (folder / match[1]).read_text(encoding="utf-8"), text)


def renamed(old, new):
    return check_text(re.sub(rf"(?<![\w.]){old}\b", new, baseline_text()))


@pytest.mark.parametrize(
    ("mistaken", "sound"),
    [
        (
            f"insert offer sickest before center_offer {OFFER}",
            f"insert offer sickest before center_offer like center_offer {OFFER}",
        ),
        (f"insert offer sickest before center_offer like centre_offer {OFFER}", "remove all offers"),
        (f"country Switzerland {SWISS}", f"country Switzerland like Hungary {SWISS}"),
        (f"country Switzerland like France {SWISS}", "replace country Germany { prefix G centers GBCTP }"),
        (
            'remove exception hcc exception tumour "Tumour": SE { start 10%, Belgium 57 }',
            'remove exception hcc exception tumour like hcc "Tumour": SE { start 10%, Belgium 57 }',
        ),
        (
            'exception downstagedHcc "After treatment": SE { start 10%, Belgium 1001 }',
            'exception non_hcc "Tumours other than HCC": SE { start 10%, Belgium 1001 }',
        ),
        (
            'exception milan "Small hepatocellular carcinoma": SE { start 10%, Belgium 1001 }',
            'exception itch "Pruritus": SE { start 10%, Hungary 1001 }',
        ),
        (
            'exception itch like pcs "Pruritus": SE { start 10%, Belgium 1001 }',
            'exception itch like psc "Pruritus": SE { start 10%, Belgium 1001 }',
        ),
        (
            "replace country Netherlands { prefix N centers ngrtp, NLBTP, NRDTP }",
            "replace country Netherlands { prefix N centers NGRTP, NLBTP, NRDTP, NUTTP }",
        ),
    ],
)
def test_what_the_models_do_not_know(mistaken, sound):
    assert codes(check_reform(mistaken, BASELINE)) == ["unknown-to-models"]
    assert "unknown-to-models" not in codes(check_reform(sound, BASELINE))


@pytest.mark.parametrize(
    ("old", "new", "model", "remedy"),
    [
        ("center_offer_int", "centre_offer_int", "centre acceptance", "like center_offer_int"),
        ("hcc", "liver_cancer", "graft survival", "like hcc"),
        ("Hungary", "Ungarn", "rescue allocation", "like"),
        ("GESTP", "Essen", "splitting", "GESTP"),
    ],
)
def test_a_word_with_another_name_gets_one_warning_that_names_the_model(old, new, model, remedy):
    (warning,) = renamed(old, new).diagnostics
    assert (warning.code, warning.span.text) == ("unknown-to-models", new)
    assert model in warning.message
    assert remedy in warning.hint


@pytest.mark.parametrize("role", [name for name, role in ROLES.items() if role.default and "." not in name])
def test_a_role_with_another_name_gets_one_warning_there(role):
    (warning,) = renamed(role, "my_term").diagnostics
    assert warning.span.text == "my_term" or role in warning.message
    assert warning.code == "unused" or f"`{role}`" in warning.message


@pytest.mark.parametrize("role", ["high_urgency_tier", "obligation_arises", "profile_accepts"])
def test_a_role_that_is_left_out_is_missed_but_one_that_is_removed_is_not(role):
    result = check_text(re.sub(rf"let {role} +=.*(\n .*)*", "", baseline_text()))
    assert [warning.code for warning in result.diagnostics if f"`{role}`" in warning.message] == [
        "missing-role"
    ]
    assert codes(check_reform(f"remove let {role}", BASELINE)) == []


@pytest.mark.parametrize(
    "reform",
    [
        "replace country Slovenia { prefix S centers SLOTP, CRITP }"
        "replace country Croatia { prefix C centers CZATP, CZMTP, CZPTP }",
        "replace country Hungary { prefix HX } replace country Slovenia { prefix S, H centers SLOTP }",
    ],
)
def test_a_centre_in_another_country(reform):
    diagnostics = check_reform(reform, BASELINE).diagnostics
    (warning,) = [diagnostic for diagnostic in diagnostics if diagnostic.code == "center-moved"]
    assert "to Slovenia" in warning.message
    assert "area" in warning.hint


def test_a_centre_that_leaves_a_country_of_the_users_own():
    reform = "replace country North { centers N1, N2 } replace country South { centers S1, S2, N3 }"
    assert "center-moved" in codes(check_reform(reform))

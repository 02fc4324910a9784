from pathlib import Path

import pytest

from elasdsl.language.diagnostics import PolicyError
from elasdsl.models.fit.formulas import read_formulas
from elasdsl.models.load import load_models
from tests.models.test_folder import folder_with


@pytest.fixture
def formulas(baseline):
    def read(text):
        Path("terms.elas").write_text(text, encoding="utf-8")
        return read_formulas(baseline, Path("terms.elas")).by_name

    return read


def test_terms_are_a_sum_whose_numbers_are_passed_over(formulas):
    found = formulas("let split_predictor = -3 - 0.5 * donor_age + 2 * d_weight / r_weight + (d_sex == male)")
    own = found.pop("split_predictor")
    assert [covariate.text for covariate in own.covariates] == [
        "donor_age",
        "d_weight / r_weight",
        "d_sex == male",
    ]
    assert (own.is_own, own.covariates[0].built_in) == (True, -0.0377944)
    assert not any(formula.is_own for formula in found.values())


def test_terms_can_be_added_to_the_built_in_ones_and_taken_out(formulas):
    built_in = [covariate.text for covariate in formulas("")["adult_urgent"].covariates]
    text = "let low = candidate.sodium < 130\nreplace let adult_urgent = inherited - graft_dcd + low"
    built_in.remove("graft_dcd")
    assert [covariate.text for covariate in formulas(text)["adult_urgent"].covariates] == [*built_in, "low"]


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("let adult_electiv = donor_age", "unknown-name", "Did you mean `adult_elective`"),
        ("let adult_elective = donor_agee", "unknown-name", "Did you mean `donor_age`"),
        ("let adult_elective = donor.age", "type", "a number or a condition"),
        ("let adult_elective = d_weight - r_weight", "value", "not among the terms"),
        ("let adult_elective = inherited + meld_lab", "duplicate", "already has this term"),
        ("let adult_elective = effect.donor", "value", "cannot be fitted on `effect.donor`"),
        ("let adult_elective = adult_urgent", "value", "cannot read a model"),
        ("let rescue_predictor = meld_lab", "value", "cannot depend on a candidate"),
        ("let meld_lab = 1", "duplicate", "already has a meaning"),
        ('include "other.elas"', "syntax", "only `let` and `table`"),
    ],
)
def test_an_error_is_explained_at_its_line(formulas, text, code, words):
    with pytest.raises(PolicyError, match=f"terms.elas:2: .*{words}") as caught:
        formulas(f"\n{text}")
    assert [diagnostic.code for diagnostic in caught.value.diagnostics] == [code]


@pytest.mark.parametrize(
    "definition",
    ["let earlier = donor_age\nlet old = earlier", "let earlier(x) = x\nlet old = earlier(donor_age)"],
)
def test_a_variable_can_have_the_name_of_a_later_built_in_function(formulas, baseline, definition):
    text = f"{definition}\nlet split_predictor = old"
    (own,) = formulas(text)["split_predictor"].covariates
    assert own.term is formulas("let split_predictor = donor_age")["split_predictor"].covariates[0].term
    assert load_models(folder_with(text=text)).terms(baseline)

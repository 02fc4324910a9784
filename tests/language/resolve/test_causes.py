"""An error that a reform causes in what it inherits."""

import pytest

from elasdsl.analysis.check.checker import check_policy
from elasdsl.language.diagnostics import PolicyError
from elasdsl.language.loading.load import BASELINE, load_policy
from tests.language.policies import check_reform

INNOCENT = "replace let high_meld = 28\nreplace let bilirubin = inherited + 0.1\n"


@pytest.mark.parametrize(
    ("line", "code", "path"),
    [
        ("replace let small_donor = 40 kg", "type", "small_donor → pediatric"),
        (
            "replace let inr = inherited + donor.age / 1 year",
            "not-on-timeline",
            "inr → meld_formula → lab_meld",
        ),
        ("replace let ped_meld = time_held(hu) / 1 day", "not-on-timeline", "ped_meld → national_meld"),
        ("remove exception ped_from_12", "successor", "ped_from_12 → ped_under_12"),
        ("remove let light", "unknown-name", "light → fits_small"),
        ("remove country Croatia", "unknown-name", "Croatia"),
        ("remove tier combined", "unknown-name", "combined"),
    ],
)
def test_it_is_shown_once_at_the_line_that_causes_it(line, code, path):
    (error,) = check_reform(INNOCENT + line, BASELINE).diagnostics
    assert (error.code, error.span.source.path.name, error.span.line) == (code, "unsaved.elas", 4)
    assert path in error.details[0]
    assert str(dict(error.related)["the error appears here"]).startswith(f"{BASELINE}/")


def test_the_hint_fits_what_the_reform_did():
    reform = "tally done = count of transplants replace let lab_points = inherited + done"
    (error,) = check_reform(reform, BASELINE).diagnostics
    assert error.hint.startswith("`done` is calculated for each offer")


def test_two_causes_get_an_error_each():
    found = check_reform("replace let high_meld = 30 kg\nreplace let child_age = 18", BASELINE).diagnostics
    assert [error.span.text for error in found] == ["high_meld", "child_age"]


def test_a_reform_is_not_blamed_for_the_errors_of_its_base(tmp_path):
    base = f'policy "A" extends {BASELINE}\nreplace let child_age = 18\nlet own = high_meld + 1 kg'
    (tmp_path / "base.elas").write_text(base, encoding="utf-8")
    (tmp_path / "top.elas").write_text(
        'policy "B" extends base\nreplace let high_meld = 25', encoding="utf-8"
    )
    found = check_policy(tmp_path / "top.elas").diagnostics
    places = [(error.span.source.path.name, error.span.line) for error in found]
    assert places == [("base.elas", 2), ("base.elas", 3)]


def test_a_value_from_outside_the_files_can_be_the_cause():
    with pytest.raises(PolicyError) as caught:
        load_policy(BASELINE, {"child_age": "18"})
    assert [error.span.source.name for error in caught.value.diagnostics] == ["--vary"]

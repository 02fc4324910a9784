"""A study gives the warnings that hold for its varied values and its settings."""

import json
from pathlib import Path
from unittest.mock import Mock

import pytest

from elasdsl.study.compare import plan_comparison
from elasdsl.study.request import read_request

SCALED = "let scale = {}\nreplace let lab_meld = scale * inherited"


@pytest.mark.parametrize(
    ("scale", "flags", "warnings"),
    [
        (1.25, (), 1),
        (1.25, ("--vary", "scale=1.5"), 1),
        (1.25, ("--models-read", "unos_meld"), 0),
        (1, ("--vary", "scale=1,1.25"), 1),
        (1, ("--vary", "scale=1.25", "--models-read", "unos_meld"), 0),
        (1, ("--vary", "scale=1.01"), 0),
    ],
)
def test_the_warning_is_given_once_where_it_holds(run, reform_file, tiny, scale, flags, warnings):
    path = reform_file(SCALED.format(scale))
    status, _, errors = run("compare", "eurotransplant_2016", path, *tiny, "--runs", 2, *flags)
    assert status == 0
    assert " ".join(errors.split()).count("not on the scale of UNOS-MELD") == warnings


@pytest.mark.parametrize(("read", "codes"), [("policy", ["rescaled-score"]), ("unos_meld", [])])
def test_check_follows_the_study_file(run, reform_file, tiny, read, codes):
    Path("study.yaml").write_text(f"models_read: {read}\n", encoding="utf-8")
    path = reform_file(SCALED.format(1.25))
    _, output, _ = run("check", path, "--study", "study.yaml", "--data", "tiny", "--format", "json")
    (checked,) = json.loads(output)["policies"]
    assert [diagnostic["code"] for diagnostic in checked["diagnostics"]] == codes


@pytest.mark.parametrize(("ages", "warnings"), [("1 year,2 years", 1), ("0 years", 0)])
def test_varied_values_are_checked_but_may_switch_a_rule_off(run, reform_file, tiny, ages, warnings):
    path = reform_file(
        "let infant = 0 years\nlet off = no\nexclusions ban { old when not off and donor.age > 80 years }\n"
        "replace exclusion blood_group when inherited and candidate.age >= infant"
    )
    vary = ("--vary", f"infant={ages}", "--vary", "off=yes")
    status, _, errors = run("compare", "eurotransplant_2016", path, *tiny, "--runs", 2, *vary)
    assert status == 0
    assert (
        errors.count("warning: in ") == " ".join(errors.split()).count("incompatible blood group") == warnings
    )


@pytest.mark.parametrize(("value", "is_subtraction"), [("1e-4", False), ("2.5e-1", False), ("1-4", True)])
def test_an_exponent_is_not_taken_for_a_range(value, is_subtraction):
    watcher = Mock()
    read_request("compare", {"vary": f"weight={value}"}).warn_of_dashes(watcher)
    assert watcher.warn.called == is_subtraction


def test_a_bundled_policy_of_a_study_file_keeps_its_short_name():
    Path("study.yaml").write_text("policies: [remeld_na_old_curve]\n", encoding="utf-8")
    watcher = Mock()
    read_request("simulate", {}, Path("study.yaml")).checked(watcher)
    assert watcher.warn_of_policy.call_args.args[0] == "remeld_na_old_curve"


def test_a_long_series_of_values_is_checked_at_both_ends(reform_file):
    path = reform_file(
        "let raised = 2\nreplace let lab_points = inherited + 2 * (candidate.creatinine > raised)"
    )
    for values in ([*range(1, 20), 150], [150, *range(1, 20)], range(1, 20)):
        watcher = Mock()
        request = read_request("compare", {"vary": {"raised": values}})
        plan = plan_comparison(request.checked(watcher, "eurotransplant_2016", path), watcher)
        codes = [warning.code for warnings in plan.diagnostics.values() for warning in warnings]
        assert codes.count("other-unit") == (150 in values)


@pytest.mark.parametrize(("given", "values"), [(25, ["25"]), ("25", ["25"]), ("25, 30", ["25", "30"])])
def test_python_can_vary_by_one_value_or_by_a_text(given, values):
    assert read_request("compare", {"vary": {"cap": given}}).vary == {"cap": values}

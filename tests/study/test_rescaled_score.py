"""A study warns of a rescaled lab score, unless the models are told to read UNOS-MELD."""

import json
from pathlib import Path

import pytest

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

"""The policy.elas of a result is the same policy as the files that it was made from."""

from pathlib import Path

import pytest

from elasdsl.analysis.check.checker import errors_and_warnings
from elasdsl.analysis.diff import diff_policies
from elasdsl.language import limits
from elasdsl.language.loading.load import BASELINE, bundled_policies, load_policy
from elasdsl.language.loading.one_file import as_one_file

GOOD = sorted((Path(__file__).parents[2] / "policies/good").glob("*.elas"))


def kept(policy, name="kept.elas"):
    Path(name).write_bytes(as_one_file(policy.definitions).encode())
    copy = load_policy(name)
    assert {file.source.path for file in copy.definitions.files} == {Path(name).resolve()}
    assert copy.digest == policy.digest
    return copy


def codes(policy):
    return [diagnostic.code for diagnostic in errors_and_warnings(policy)]


@pytest.mark.slow
@pytest.mark.parametrize("name", [*bundled_policies(), *GOOD], ids=lambda name: Path(name).stem)
def test_every_example_keeps_its_meaning_and_its_warnings(name):
    policy = load_policy(name)
    copy = kept(policy)
    assert copy.title == policy.title
    assert diff_policies(copy, policy).same
    assert codes(copy) == codes(policy)


@pytest.mark.parametrize("values", [{}, {"high_meld": "29"}])
def test_a_reform_that_it_already_holds_is_not_included_without_a_warning(values):
    for name in ("More", "More still"):
        text = f'policy "{name}" extends {BASELINE} replace let lab_points = inherited + 2'
        Path(f"{name}.elas").write_text(text, encoding="utf-8")
    kept(load_policy("More.elas", values))
    for name, expected in (("More", ["already-included"]), ("More still", [])):
        Path("top.elas").write_text(f'policy "Top" extends "kept.elas" include "{name}"', encoding="utf-8")
        assert codes(load_policy("top.elas")) == expected


def test_values_included_files_and_bases_are_all_in_it():
    Path("part.elas").write_text("let extra = (2 + 1) # no line end", encoding="utf-8")
    Path("base.elas").write_text(
        f'policy "Base" extends {BASELINE} include "part.elas" replace let lab_points = inherited + extra',
        encoding="utf-8",
    )
    Path("top.elas").write_text('policy "Top" extends "base.elas"', encoding="utf-8")
    copy = kept(load_policy("top.elas", {"extra": "inherited * 2"}))
    assert copy.title == "Top (extra = inherited * 2)"
    assert list(copy.definitions.generations.values()) == [0, 1, 2]
    assert as_one_file(kept(copy, "again.elas").definitions) == as_one_file(copy.definitions)


def test_a_combined_reform_with_varied_assumptions_is_all_in_it(reform_file):
    file = reform_file('include "short_stature_points"\namend assumptions { failure_rate = 0.8 }')
    policy = load_policy(file, {"assumptions.acceptance_odds": "1.5"})
    assert diff_policies(policy, kept(policy)).same


def test_a_stand_in_is_written_out(reform):
    policy = reform("remove let child replace let pediatric = small_donor and light")
    assert policy.definitions.stand_ins
    kept(policy)


def test_a_warning_names_its_line_and_an_accepted_one_stays_away(reform):
    (warning,) = errors_and_warnings(kept(reform("let idle = 1\nlet spare = 2 # accept: unused")))
    assert Path("kept.elas").read_text("utf-8").splitlines()[warning.span.line - 1] == "let idle = 1"


def test_once_it_is_edited_all_of_it_is_the_users_own(baseline):
    kept(baseline)
    with Path("kept.elas").open("a", encoding="utf-8") as file:
        file.write("replace let child_age = 18 years\n")
    edited = load_policy("kept.elas")
    assert list(edited.definitions.generations.values()) == [0]
    assert not diff_policies(baseline, edited).same


def test_it_may_be_larger_than_one_file(reform):
    kept(reform(f"#{' ' * (limits.FILE_BYTES - 1000)}#\nreplace let child_age = 18 years"))
    assert Path("kept.elas").stat().st_size > limits.FILE_BYTES

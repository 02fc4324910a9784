"""What a comparison says of the rules that applied, and of how livers were placed."""

import json
from pathlib import Path

import pandas as pd
import pytest

from elasdsl.language.loading.load import BASELINE
from tests.study.conftest import read

SEVERAL_RULES = """
insert tier sick after combined when lab_meld >= 39
insert layer tall before germany.national when national and candidate.height > 195 cm
replace let lab_points = inherited + 1 * (candidate.height < 150 cm)
insert key candidate.weight > 120 kg first before waiting
"""


@pytest.fixture
def compare(run):
    def answer(*arguments):
        options = ("--jobs", 1, "--runs", 2, "--out", "out", "--overwrite", "--format", "json")
        status, output, messages = run("compare", BASELINE, *arguments, *options)
        assert status == 0, messages
        return json.loads(output)

    return answer


def cautions_with(answer, *words):
    return [caution for caution in answer["cautions"] if all(word in caution for word in words)]


def test_the_counts_agree_with_the_whole_match_lists(compare, reform_file, four_years):
    compare(reform_file(SEVERAL_RULES), "--data", four_years, "--lists", "all")
    lists, transplants, candidates, discards = (
        pd.read_csv(f"out/reform1/{name}.csv", dtype={"registration_id": str})
        for name in ("lists", "transplants", "candidates", "discards")
    )
    lists = lists.query("run == 1").merge(candidates[["run", "registration_id", "height", "weight"]])
    counts = read("out/changed_rules.csv", "rule")
    for rule, condition in {
        "tier sick": "tier == 'sick'",
        "layer germany.tall": "layer == 'tall'",
        "let lab_points": "height < 150",
        "key candidate.weight > 120 kg first": "weight > 120",
    }.items():
        touched = lists.query(condition).groupby(["donor_id", "remainder"]).ngroups
        assert 0 < touched < counts.loc[rule, "all_lists"]
        assert counts.loc[rule, ["lists", "transplants"]].tolist() == [
            touched,
            len(transplants.query(condition)) / 2,
        ]
    assert set(counts["all_lists"]) == {sum(transplants["run"] == 1) + sum(discards["run"] == 1)}


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["eurotransplant_2025", "delta_meld", "fast_track_rescue"])
def test_counting_changes_no_table(compare, run, four_years, policy):
    compare(policy, "--data", four_years)
    run("simulate", policy, "--data", four_years, "--runs", 2, "--jobs", 1, "--out", "alone")
    for name in ("transplants.csv", "candidates.csv"):
        assert Path("out", policy, name).read_bytes() == Path("alone", name).read_bytes()


@pytest.mark.slow
def test_no_rule_that_changes_a_result_is_called_idle(compare, reform_file, four_years):
    edits = [
        "remove all exclusions",
        "remove all offers",
        "remove layers urgent",
        "remove layer germany.obligation",
        "remove layer germany.abroad\ninsert layer abroad before germany.national when not national",
        "remove key waiting",
        "remove row risks_accepted.dcd",
        "replace rank rescue by local last",
        "replace let active = yes",
        "replace let medium = strict",
        "replace let blood_group_fits = yes",
        "replace let profile_exempt = yes",
        "replace let lowest_meld = 15",
        "replace let obligation_arises = no",
        "amend rescue { begins = no }",
        "amend rescue { begins = yes, waits_for_urgent = no }",
        "amend obligations { withheld_in_rescue = no }",
        "amend splitting { allowed = no }",
        "amend exceptions where kind == PED { step = 0% }",
    ]
    answer = compare(*map(reform_file, edits), "--data", four_years, "--tables", "none")
    differ = {row["policy"] for row in answer["comparison"] if row["difference"]}
    applied = {row["policy"] for row in answer["changed_rules"] if not row["never_applied"]}
    assert len(differ) > len(edits) * 0.8
    assert differ <= applied


def test_a_rule_that_never_applied_is_named_in_the_terminal_and_the_report(run, reform_file, tiny):
    reform = reform_file("insert tier giant after combined when candidate.weight > 200 kg")
    _, output, _ = run("compare", BASELINE, reform, *tiny, "--runs", 2, "--jobs", 1, "--out", "out")
    assert "`tier giant`" in " ".join(output.split())
    assert "<code>tier giant</code>" in Path("out/report.html").read_text(encoding="utf-8")
    assert read("out/changed_rules.csv", "rule")["never_applied"].to_dict() == {"tier giant": 1}


def test_the_counts_get_a_workbook_too(compare, reform_file, tiny):
    compare(reform_file("insert tier sick after combined when lab_meld > 24"), *tiny, "--tables", "xlsx")
    assert pd.read_excel("out/changed_rules.xlsx", engine="calamine")[["rule", "lists"]].values.tolist() == [
        ["tier sick", 2]
    ]


def test_the_rules_of_an_included_reform_are_counted(compare, reform_file, tiny):
    answer = compare(reform_file('include "share_15"'), *tiny)
    assert [(row["rule"], row["transplants"]) for row in answer["changed_rules"]] == [("tier meld_15", 3)]


def test_each_varied_value_has_its_own_counts(compare, reform_file, tiny):
    reform = reform_file("let least = 1\ninsert tier sick after combined when lab_meld > least")
    answer = compare(reform, *tiny, "--vary", "least=24,35")
    assert [(row["lists"], row["never_applied"]) for row in answer["changed_rules"]] == [(2, 0), (0, 1)]


def test_a_null_reform_says_nothing_of_all_this(compare, reform_file, four_years):
    answer = compare(reform_file("replace let lab_points = inherited"), "--data", four_years)
    assert answer["changed_rules"] == []
    assert {row["difference"] for row in answer["comparison"]} == {0}
    assert not cautions_with(answer, "force")
    assert not any("hardly decides" in paragraph for paragraph in answer["answers"]["reform1"])


def test_the_answer_gives_the_share_of_livers_where_centres_choose(compare, reform_file, four_years):
    answer = compare(reform_file("replace let lab_points = inherited + 1"), "--data", four_years)
    transplants = pd.read_csv("out/reform1/transplants.csv")
    shares = (
        100
        * transplants["decided_by"].isin(["center", "force"]).groupby(transplants["candidate_country"]).mean()
    )
    (paragraph,) = [paragraph for paragraph in answer["answers"]["reform1"] if "hardly decides" in paragraph]
    assert f"{shares['Austria']:.0f}% in Austria" in paragraph
    assert "Germany" not in paragraph


def test_it_leaves_out_the_countries_that_the_reform_does_not_reach(compare, reform_file, four_years):
    reform = reform_file("replace let lab_points = inherited + 1 * (candidate.country == Germany)")
    answer = compare(reform, "--data", four_years)
    assert not any("hardly decides" in paragraph for paragraph in answer["answers"]["reform1"])


def test_a_ban_that_force_undoes_is_named(compare, reform_file, four_years):
    reform = reform_file("replace let profile_accepts = inherited and donor.weight < 70 kg")
    answer = compare(reform, "--data", four_years)
    share = 100 * pd.read_csv("out/reform1/transplants.csv")["forced"].mean()
    assert cautions_with(answer, "forced", f"to {share:.1f}%")


def test_holders_whom_an_amendment_does_not_reach_are_named(compare, reform_file, four_years):
    arguments = (reform_file("amend exceptions where name == hcc { start = 60% }"), "--data", four_years)
    assert cautions_with(compare(*arguments), "earlier_grants")
    assert not cautions_with(compare(*arguments, "--earlier-grants", "policy"), "earlier_grants")


def test_with_many_reforms_the_terminal_and_the_brief_still_say_what_decides(run, reform_file, four_years):
    reform = reform_file(
        "let extra = 1\nreplace let lab_points = inherited + extra\n"
        "replace let profile_accepts = inherited and donor.weight < 70 kg"
    )
    options = ("--data", four_years, "--vary", "extra=1,2,3", "--jobs", 1, "--runs", 2, "--out", "out")
    _, output, _ = run("compare", BASELINE, reform, *options, "--where", "not urgent")
    for text in (" ".join(output.split()), Path("out/brief.html").read_text(encoding="utf-8")):
        assert "hardly decides" in text
        assert "forced placements" in text
        assert "livers in the selection" in text


def test_a_reform_for_a_group_that_the_answer_lacks_says_how_to_see_it(compare, reform_file, tiny):
    ban = reform_file("insert exclusion second after dcd when donor.dcd and candidate.retransplant")
    assert cautions_with(compare(ban, *tiny), "--by retransplant")
    assert not cautions_with(compare(ban, *tiny, "--by", "retransplant"), "--by retransplant")

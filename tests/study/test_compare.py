import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

from elasdsl import paths
from elasdsl.language.loading.load import BASELINE, load_policy
from elasdsl.study.arms import arms_of
from elasdsl.study.option_values import parse_vary
from elasdsl.study.request import read_request
from tests.study.conftest import read

HEALTHIEST_FIRST = "replace key match_meld with lowest match_meld"


@pytest.fixture
def compare(run):
    return lambda *arguments: run("compare", "--jobs", 1, "--out", "out", *arguments)


def report():
    return Path("out/report.html").read_text(encoding="utf-8")


def test_a_tiny_cohort_comes_out_as_worked_out_from_its_rules(compare, tiny, reform_file):
    """With the healthiest first, the livers go to dan, cas and bob. Ann dies, and fay recovers."""
    status, _, _ = compare(BASELINE, reform_file(HEALTHIEST_FIRST), *tiny, "--runs", 5)
    assert status == 0
    days = (10 + 30 + 50 + 200 + 1000 + 400, 20 + 400 + 30 + 10 + 1000 + 600)
    expected = {
        "died": (1, 1),
        "died[sex=female]": (0, 1),
        "died[lab_meld=11-20]": (1, 0),
        "removed_unfit": (1, 0),
        "removed_recovered[country=Belgium]": (0, 1),
        "died_or_removed_not_recovered": (2, 1),
        "transplants": (3, 3),
        "waiting_at_end": (1, 1),
        "active_at_end": (0, 0),
        "person_years": (days[0] / 365.25, days[1] / 365.25),
        "died_per_100_years": (36_525 / days[0], 36_525 / days[1]),
        "mean_lab_meld": ((30 + 20 + 25) / 3, (8 + 12 + 20) / 3),
        "median_lab_meld": (25, 12),
        "mean_days_to_transplant": ((110 + 130 + 500) / 3, (110 + 130 + 500) / 3),
        "net_import[country=Germany]": (-1, 0),
    }
    table = read("out/comparison.csv")
    for name, (before, after) in expected.items():
        found = table.loc[name, ["baseline", "mean", "difference", "low", "high"]].tolist()
        assert found == pytest.approx([before, after, *[after - before] * 3]), name


def test_a_policy_against_its_copy_differs_by_exactly_zero(compare, four_years):
    shutil.copytree(paths.RULES / BASELINE, Path("copy", BASELINE))
    _, out, _ = compare(
        BASELINE, Path("copy", BASELINE), "--data", four_years, "--runs", 10, "--by", "center"
    )
    table = read("out/comparison.csv")
    assert table.loc["died", "baseline_low"] < table.loc["died", "baseline_high"]
    assert len(table) > 1000
    assert (table["difference"] == 0).all()
    assert (table.loc[table["runs"] > 1, ["low", "high", "p_value", "clear"]] == [0, 0, 1, 0]).all(axis=None)
    assert set(table["policy"]) == {f"{BASELINE}-2"}
    assert "the rules are the same" in " ".join(out.split())


def test_the_table_follows_from_the_files_of_each_policy(compare, four_years):
    _, out, _ = compare(BASELINE, "remeld_na", "--data", four_years, "--runs", 10, "--format", "json")
    before, after = (
        (pd.read_csv(f"out/{name}/candidates.csv").query("outcome == 'died'")).groupby("run").size()
        for name in (BASELINE, "remeld_na")
    )
    test, table = stats.ttest_rel(after, before), pd.read_csv("out/comparison.csv")
    assert list(table)[:8] == [
        "policy",
        "measure",
        "baseline",
        "mean",
        "difference",
        "low",
        "high",
        "p_value",
    ]
    expected = [
        before.mean(),
        after.mean(),
        (after - before).mean(),
        *test.confidence_interval(),
        test.pvalue,
    ]
    assert table.iloc[0, :8].tolist() == pytest.approx(["remeld_na", "died", *expected])
    assert read("out/remeld_na/summary.csv").loc["died", "mean"] == pytest.approx(after.mean())

    answer = json.loads(out, parse_constant=pytest.fail)
    assert [row["measure"] for row in answer["comparison"]] == table["measure"].tolist()
    assert "cannot compare its means" in answer["cautions"][0]

    page = report()
    headings = re.findall("<h2[^>]*>(.*?)</h2>", page)
    assert {
        "The main effects",
        "Who gains and who loses",
        "The score at transplant",
        "The list over time",
    } < set(headings)
    assert {"After the transplant", "What changes in the rules", "Settings and data"} < set(headings)
    assert "meld_formula" in page
    assert not re.search(r"<script|<link|src=|href=.[^#]|url\(|\bnan\b|\bNone\b", page)
    assert str(four_years.parent) not in page


def test_vary_sweeps_a_value_of_a_lone_policy(compare, tiny, reform_file):
    policy = reform_file("let least = 0\ninsert exclusion too_well after blood_group when lab_meld < least")
    compare(policy, "--vary", "least=21,max(26, 2)", *tiny, "--runs", 1)
    transplants = read("out/comparison.csv").loc["transplants"].set_index("policy")["difference"]
    assert transplants.to_dict() == {"reform1-least=21": -1, "reform1-least=max_26_2": -2}
    assert "A reform (least = max(26, 2))" in report()
    assert "With only 1 run, no difference is marked as clear" in report()


def test_a_study_file_holds_the_whole_question_and_a_flag_wins(compare, tiny, reform_file, tmp_path):
    (tmp_path / "studies").mkdir()
    reform_file(HEALTHIEST_FIRST).rename("studies/mine.elas")
    lines = [
        "question: Who first?",
        f"policies: [{BASELINE}, mine.elas]",
        "where: sex == male",
        "by: center",
        "runs: 1",
    ]
    Path("studies/study.yaml").write_text("\n".join(lines), encoding="utf-8")
    _, out, _ = compare("--study", "studies/study.yaml", "--where", "sex == female", *tiny)
    table = read("out/comparison.csv")
    assert table.loc["transplants[center=BGETP]", ["policy", "difference", "where"]].tolist() == [
        "mine",
        -1,
        "sex == female",
    ]
    assert table.loc["registrations", "baseline"] == 3
    for text in (out, report()):
        assert "Who first?" in text
        assert "sex == female" in text


@pytest.mark.parametrize(("study", "policies"), [("belgian_study", 8), ("remeld_na_study", 3)])
@pytest.mark.slow
def test_a_case_study_is_one_command_in_any_folder(run, four_years, study, policies):
    status, _, _ = run(
        "compare", "--study", study, "--data", four_years, "--runs", 1, "--jobs", 1, "--tables", "none"
    )
    assert status == 0
    assert read(f"results/{study}/comparison.csv")["policy"].nunique() == policies - 1


def test_a_bundled_study_ignores_policies_where_we_stand():
    Path("remeld_na.elas").touch()
    assert all(
        Path(name).is_relative_to(paths.RULES)
        for name in read_request("compare", {}, Path("remeld_na_study")).policies
    )


def test_users_text_stays_text(compare, tiny, reform_file):
    odd = "<img onerror=x> {{ 7*7 }} [bold]"
    policy = reform_file(HEALTHIEST_FIRST, odd).rename("=1+1.elas")
    _, out, _ = compare(
        BASELINE, policy, *tiny, "--runs", 2, "--question", odd, "--where", f'registration_id != "{odd}"'
    )
    assert "<img" not in report()
    assert report().count("&lt;img onerror=x&gt; {{ 7*7 }} [bold]") > 4
    assert odd in out
    assert set(read("out/comparison.csv")["policy"]) == {"'=1+1"}


def test_a_selection_of_transplants_alone_says_what_is_left_out(compare, tiny):
    status, out, _ = compare(BASELINE, "share_35", *tiny, "--runs", 2, "--where", "donor_age > 100")
    assert status == 0
    assert "Measures of the waiting list are left out" in out


def test_folders_get_names_that_every_system_allows(reform_file):
    policies = [
        load_policy(reform_file("").rename(name)) for name in ("report.html.elas", "Aa.elas", "aA .elas")
    ]
    assert [arm.name for arm in arms_of(policies)] == ["policy-report.html", "Aa", "aA-2"]


def test_a_comma_in_brackets_belongs_to_its_value():
    assert parse_vary(['a = 1, min(2, 3), "x,y", 1', "b=c == 1"]) == {
        "a": ["1", "min(2, 3)", '"x,y"'],
        "b": ["c == 1"],
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "nothing to compare"),
        ((BASELINE,), "nothing to compare"),
        (("belgium_capped_25", "--vary", "cap"), "Give a name and its values"),
        (("belgium_capped_25", "--vary", "cap=1%", "--vary", "cap=2%"), "varied twice"),
        (("belgium_capped_25", "--vary", "capp=1%"), "Did you mean `cap`"),
        (("belgium_capped_25", "--vary", f"cap={','.join(map(str, range(100)))}"), "100 policies"),
        ((BASELINE, "share_35", "--by", "sexx"), "Did you mean `sex`"),
    ],
)
def test_a_faulty_question_leaves_nothing_behind(compare, tiny, arguments, message):
    status, out, errors = compare(*arguments, *tiny)
    assert (bool(status), out) == (True, "")
    assert message in errors
    assert not list(Path().glob("out*"))


def test_the_report_of_one_policy_does_not_load_what_only_comparisons_need():
    unneeded = {
        "scipy.special",
        "elasdsl.analysis.changed_rules",
        "elasdsl.analysis.diff",
        "elasdsl.report.brief",
        "elasdsl.report.charts.trade_offs",
        "elasdsl.report.comparison",
        "elasdsl.report.sentences",
        "elasdsl.study.search",
    }
    code = "import sys, elasdsl.study.simulate, elasdsl.report.terminal.answer; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout
    assert unneeded.isdisjoint(loaded.split())


def cautions(compare, *arguments):
    return " ".join(json.loads(compare(*arguments, "--runs", 2, "--format", "json")[1])["cautions"])


def test_a_setting_that_may_override_a_reform_is_named(compare, tiny, reform_file):
    policy = reform_file('exception itch "Itch": SE { start 20%, Germany 1001 }')
    said = cautions(compare, BASELINE, policy, *tiny, "--exceptions", "recorded")
    assert "the setting `exceptions` is `recorded`" in said


def test_a_reform_that_concerns_nobody_is_not_passed_off_as_harmless(compare, tiny, reform_file):
    policy = reform_file('exception itch "Itch": SE { start 20%, Germany 1001 }')
    assert "every run gives exactly the same result as the baseline" in cautions(
        compare, BASELINE, policy, *tiny
    )


def test_a_selection_that_a_reform_empties_is_no_gain(compare, four_years, reform_file):
    flags = ("--data", four_years, "--where", "exception_group == HCC")
    assert "nobody matches the selection" in cautions(
        compare, BASELINE, reform_file("remove exception hcc"), *flags
    )


def test_a_varied_value_without_its_unit_is_named(compare, tiny):
    status, _, said = compare(BASELINE, "--vary", "child_age=18", *tiny)
    assert (status, "child_age = 18, from `vary`" in said) == (1, True)


def test_diseases_are_those_of_the_data(run, four_years, reform_file):
    status, _, said = run("simulate", "--data", four_years, "--where", 'disease == "plane"')
    assert (status > 0, "drive" in said, "Cirrhosis" in said) == (True, False, True)
    policy = reform_file('exclusions ill { tumour when (candidate.disease otherwise "") in ["", "hcc"] }')
    said = run("check", policy, "--data", four_years)[1]
    assert 'the disease "hcc", which nobody has' in said
    assert (said.count("which nobody has"), "Did you mean `HCC`?" in said) == (1, True)


def test_the_report_gives_the_warnings_about_a_policy(compare, tiny, reform_file):
    compare(BASELINE, reform_file("remove exclusion blood_group"), *tiny, "--runs", 1)
    assert re.search("A reform has a warning from elasdsl check: .*blood group", report())

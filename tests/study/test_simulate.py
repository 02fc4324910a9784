import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from elasdsl.language.loading.load import BASELINE, load_policy
from elasdsl.registry.read.reader import read_registry
from elasdsl.simulation.settings import Settings
from elasdsl.study.request import TABLES, Request
from elasdsl.study.runner import run_study
from elasdsl.study.tasks import Study, tasks_of
from elasdsl.study.watcher import Watcher
from tests.simulation.builder import Runs
from tests.study.conftest import contents

OUT = Path("out")


def table(name, out=OUT):
    return pd.read_csv(out / f"{name}.csv", dtype={"registration_id": str})


def manifest(out=OUT):
    return json.loads((out / "manifest.json").read_text(encoding="utf-8"))


def test_runs_stand_in_order_and_cycle_through_the_status_files(simulate, cohort):
    assert simulate("--runs", 5, "--out", OUT)[0] == 0
    transplants = table("transplants")
    assert transplants["run"].is_monotonic_increasing
    simulation = Runs(load_policy(BASELINE), Settings(data=cohort))
    for run in range(1, 6):
        expected = simulation.run(run).transplants()["registration_id"]
        assert list(transplants.loc[transplants["run"] == run, "registration_id"]) == list(expected)
    sicker = transplants.groupby("run")["lab_meld"].mean().nlargest(2)
    assert set(sicker.index) == {2, 5}


def test_the_runs_of_a_status_file_come_together():
    study = Study(Request(runs=3), [load_policy(BASELINE)] * 2, folders=["a", "b"])
    expected = [(0, 0, 1), (0, 0, 3), (0, 1, 1), (0, 1, 3), (1, 0, 2), (1, 1, 2)]
    tasks = tasks_of(study.all_series(), status_files=2)
    assert [(task.status_file, task.series.policy, task.run) for task in tasks] == expected


def test_the_terminal_the_summary_and_the_tables_agree(simulate):
    _, shown, _ = simulate("--runs", 2, "--out", OUT)
    summary, candidates = table("summary").set_index("measure")["mean"], table("candidates")
    assert summary["died"] == (candidates["outcome"] == "died").sum() / 2
    assert summary["transplants"] == len(table("transplants")) / 2
    line = next(line for line in shown.splitlines() if line.startswith("Transplants"))
    assert line.split()[1] == f"{summary['transplants']:.0f}"
    assert all(word in shown for word in ("Germany", "In rescue allocation", "Registrations", "Status files"))
    assert "\nData: " in shown


def test_the_manifest_says_what_the_result_was_made_from(simulate, cohort):
    _, answer, _ = simulate("share_35", "--runs", 2, "--seed", 7, "--out", OUT, "--format", "json")
    written, answer = manifest(), json.loads(answer)
    assert (written["format"], written["settings"]["seed"], written["synthetic"]) == (1, 7, False)
    assert written["hashes"]["policy"] == load_policy("share_35").digest
    assert written["hashes"]["data"] == read_registry(cohort).digest
    assert written["status_files"] == ["patstat1.csv", "patstat2.csv"]
    assert written["status_files_unused"] == ["patstat3.csv"]
    assert "report.html" in written["files"]
    assert {*written["files"], "manifest.json"} == {path.name for path in OUT.iterdir()}
    assert answer["manifest"] == written
    assert [row["measure"] for row in answer["summary"]] == list(table("summary")["measure"])


def test_a_study_file_s_slice_is_heeded(simulate):
    Path("study.yaml").write_text("where: country == Germany\nby: sex\nseed: 3\n", encoding="utf-8")
    assert "Only where country == Germany" in simulate("--study", "study.yaml", "--out", OUT)[1]
    summary, transplants = table("summary").set_index("measure")["mean"], table("transplants")
    assert (
        0 < summary["transplants"] == (transplants["candidate_country"] == "Germany").sum() < len(transplants)
    )


def test_a_warning_of_a_later_status_file_is_given_once(simulate):
    _, _, messages = simulate("--runs", 6, "--out", OUT)
    assert messages.count('"23456"') == 1
    assert [warning["file"] for warning in manifest()["warnings"]].count("patstat2.csv") == 1


def test_a_policy_s_own_warnings_are_given(simulate, reform_file):
    status, _, messages = simulate(reform_file("let spare = 1"))
    assert status == 0
    assert "reform1.elas:2" in messages


@pytest.mark.real_path
def test_without_arguments_it_runs_twice_and_marks_the_cohort(run):
    for folder in (BASELINE, f"{BASELINE}-2"):
        status, shown, _ = run("simulate", "--end", "2016-01-20")
        assert status == 0
        assert "SYNTHETIC" in shown
        assert manifest(Path("results", folder))["synthetic"]


def test_nothing_is_overwritten_unasked(simulate):
    simulate("--out", OUT)
    before = contents(OUT)
    status, _, messages = simulate("--out", OUT, "--seed", 2)
    assert (status, contents(OUT)) == (2, before)
    assert "--overwrite" in messages
    assert simulate("--out", OUT, "--seed", 2, "--overwrite")[0] == 0
    assert manifest()["settings"]["seed"] == 2
    (OUT / "my notes.txt").write_text("mine", encoding="utf-8")
    assert simulate("--out", OUT, "--overwrite")[0] == 2
    assert (OUT / "my notes.txt").exists()


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_faulty_status_file_leaves_nothing_behind(run, cohort, jobs):
    data = Path(shutil.copytree(cohort, "data"))
    (data / "patstat3.csv").write_text("id_registration\n1\n", encoding="utf-8")
    status, _, messages = run("simulate", "--data", data, "--runs", 3, "--jobs", jobs, "--out", OUT)
    assert status == 1
    assert "patstat3.csv" in messages
    assert list(Path().iterdir()) == [data]


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--jobs", 0], "`jobs` cannot be"),
        (["--jobs", 2, "--scheduler", "somewhere"], "Give one of them"),
        (["--tables", "xls"], "csv or parquet"),
        (["--tables", "none", "--offers"], "csv or parquet"),
        (["--snapshots", "often"], "monthly"),
        (["--snapshots", "2030-01-01"], "must lie in the period"),
        (["--resume"], "no unfinished study"),
        (["--out", "."], "that you are working in"),
    ],
)
def test_bad_flags_are_refused(simulate, flags, said):
    status, _, messages = simulate(*flags)
    assert status == 2
    assert said in messages
    assert not list(Path().iterdir())


def test_parquet_holds_what_csv_does(simulate):
    flags = ("--runs", 4, "--offers", "--snapshots", "quarterly")
    simulate(*flags, "--out", OUT)
    simulate(*flags, "--out", "typed", "--tables", "parquet")
    for name in (*TABLES, "offers", "snapshots"):
        typed = pd.read_parquet(f"typed/{name}.parquet")
        text = pd.read_csv(OUT / f"{name}.csv", dtype=str)
        assert list(text) == list(typed)
        for column, values in typed.items():
            kind = object if values.dtype == "category" else values.dtype
            assert values.isna().equals(text[column].isna())
            assert list(values.dropna()) == list(text[column].dropna().astype(kind))


def test_workbooks_hold_what_csv_does(simulate, monkeypatch):
    simulate("--runs", 2, "--out", OUT)
    monkeypatch.setattr("elasdsl.io.xlsx_files.ROWS_PER_SHEET", len(table("candidates")) - 1)
    said = simulate("--runs", 2, "--out", "books", "--tables", "xlsx")[2]
    assert "candidates.xlsx has more rows than Excel allows on one sheet, so it has 2 sheets" in said
    for name in (*TABLES, "summary"):
        sheets = pd.read_excel(f"books/{name}.xlsx", None, engine="calamine", dtype={"registration_id": str})
        book, text = pd.concat(sheets.values(), ignore_index=True), table(name)
        for column in text.filter(regex="(^|_)date$"):
            book[column], text[column] = (it[column].astype("datetime64[s]") for it in (book, text))
        pd.testing.assert_frame_equal(book[list(text)], text, check_dtype=False)
    assert book.set_index("measure").loc["died", "description"] == "Deaths on the list"


def test_an_edited_result_is_not_overwritten(simulate):
    simulate("--out", OUT)
    with (OUT / "summary.csv").open("ab") as file:
        file.write(b"my total,12\n")
    before = contents(OUT)
    status, _, messages = simulate("--out", OUT, "--overwrite")
    assert (status, contents(OUT)) == (2, before)
    assert "summary.csv was changed" in messages


def test_saving_more_or_less_changes_no_figure(simulate):
    simulate("--out", OUT, "--offers", "--snapshots", "2016-07-01,2016-03-01")
    simulate("--out", "bare", "--tables", "none")
    assert table("summary").equals(table("summary", Path("bare")))
    assert not list(Path("bare").glob("transplants*"))

    offers = table("offers")
    placed = offers[offers["answer"].isin(["accepted", "forced"])]
    assert list(placed["registration_id"]) == list(table("transplants")["registration_id"])
    assert (offers["answer"] == "declined").any()

    candidates, snapshots = table("candidates"), table("snapshots")
    assert list(snapshots["date"].unique()) == ["2016-03-01 00:00:00", "2016-07-01 00:00:00"]
    for day, listed in snapshots.groupby("date"):
        there = (candidates["listing_date"] <= day) & (candidates["exit_date"].fillna("9") > day)
        assert set(listed["registration_id"]) == set(candidates.loc[there, "registration_id"])


def test_each_policy_of_several_gets_what_it_would_alone(simulate, cohort):
    simulate("share_35", "--runs", 4, "--out", OUT)
    policies = [load_policy(BASELINE), load_policy("share_35")]
    study = Study(Request(data=cohort, runs=4, out="both"), policies, folders=["old", "new"])
    with run_study(study, Watcher()) as (_, results):
        counted = [run["transplants"] for run in results[1].measures]
    assert counted == list(table("transplants").groupby("run").size())
    pd.testing.assert_frame_equal(results[1].summary, table("summary"))
    for name in TABLES:
        assert table(name, Path("both/new")).equals(table(name))
    assert not table("transplants", Path("both/old")).equals(table("transplants"))


def test_a_study_s_reform_is_never_passed_over_for_the_baseline(simulate, tmp_path):
    study = tmp_path / "study.yaml"
    study.write_text("policies: [eurotransplant_2016, share_35]", encoding="utf-8")
    status, _, said = simulate("--study", study)
    assert (status, "Name the one to simulate" in said) == (2, True)

    study.write_text("policies: share_35", encoding="utf-8")
    assert (
        json.loads(simulate("--study", study, "--format", "json")[1])["manifest"]["policy"]["name"]
        == "share_35"
    )


def test_a_folder_that_synth_wrote_is_marked_as_synthetic(run, tmp_path):
    run("synth", "--out", "cohort", "--years", 1, "--scale", 0.02)
    assert "SYNTHETIC" in run("simulate", "--data", "cohort", "--out", "out")[1]
    assert "synthetic" in (tmp_path / "out/report.html").read_text(encoding="utf-8").lower()


def test_another_program_s_folder_is_never_replaced(simulate, tmp_path):
    (folder := tmp_path / "theirs").mkdir()
    (folder / "data.txt").write_text("keep", encoding="utf-8")
    (folder / "manifest.json").write_text('{"format": 1, "files": ["data.txt"]}', encoding="utf-8")
    assert simulate("--out", folder, "--overwrite")[0] == 2
    assert (folder / "data.txt").read_text(encoding="utf-8") == "keep"


def test_whole_lists_are_saved_and_change_nothing(simulate, cohort):
    assert simulate("--runs", 1, "--out", "plain")[0] == 0
    assert simulate("--runs", 1, "--out", OUT, "--lists", "all", "--offers")[0] == 0
    assert (OUT / "transplants.csv").read_bytes() == Path("plain/transplants.csv").read_bytes()
    lists, offers = table("lists"), table("offers").query("rescue == 0")
    assert len(lists) > len(offers)
    assert len(offers.merge(lists, on=["donor_id", "remainder", "offer", "registration_id"])) == len(offers)

    one = lists["donor_id"].iloc[0]
    assert simulate("--runs", 1, "--out", OUT, "--overwrite", "--lists", one)[0] == 0
    assert set(table("lists")["donor_id"]) == {one}
    assert "there is no donor nobody" in simulate("--runs", 1, "--lists", "nobody")[2]

import json
import warnings
from pathlib import Path

import pandas as pd
import pytest

import elasdsl
from elasdsl.errors import ElasError
from elasdsl.language.loading.load import BASELINE
from elasdsl.models.load import load_models
from elasdsl.registry.read.reader import read_registry
from elasdsl.registry.write import write_registry
from elasdsl.simulation.scenarios import AS_GIVEN, stress_scenarios
from elasdsl.simulation.settings import Settings
from elasdsl.study import saved_runs
from elasdsl.study.request import Request, read_request
from elasdsl.study.tasks import Study, Task, tasks_of
from elasdsl.study.worker import Worker
from elasdsl.synth import synthesize
from tests.simulation import builder as b
from tests.study.conftest import contents, read

SCENARIOS = [it.name for it in stress_scenarios(Settings())]


@pytest.mark.slow
def test_a_null_reform_is_exactly_zero_in_every_scenario(reform_file, cohort):
    with pytest.warns(UserWarning, match="patstat2"):
        found = elasdsl.compare(
            BASELINE,
            reform_file("let unused = 1  # accept: unused"),
            data=cohort,
            runs=2,
            stress=True,
            jobs=1,
        )
    stress = found.stress
    assert list(stress)[:6] == ["policy", "measure", "scenario", "difference", "low", "high"]
    assert stress["measure"].tolist() == found.differences["measure"].repeat(len(SCENARIOS)).tolist()
    assert stress.query("measure == 'died'")[
        ["scenario", "difference", "low", "high"]
    ].to_numpy().tolist() == [[name, 0, 0, 0] for name in SCENARIOS]
    assert (stress[["difference", "low", "high", "sd_between_cohorts"]].fillna(0) == 0).all(axis=None)


def test_each_scenario_moves_the_world_its_own_way(baseline, four_years, tmp_path):
    study = Study(Request(), [baseline], stress=stress_scenarios(Settings()))
    worker = Worker(study, read_registry(four_years), load_models())

    def measures(scenario, run):
        (tmp_path / "run.zip").write_bytes(worker.perform(Task(study.series_of(0, scenario), run)))
        saved = saved_runs.measures_of(tmp_path / "run.zip")
        return dict(zip(saved.names, saved.values, strict=True))

    runs = {
        scenario.name: pd.DataFrame([measures(scenario, run) for run in (1, 2, 6)], dtype=float)
        for scenario in (AS_GIVEN, *study.stress)
    }
    ratio = pd.DataFrame({name: own.mean() / runs["as_given"].mean() for name, own in runs.items()}).T
    assert ratio.loc[["fewer_donors", "more_donors"], "transplants"].tolist() == pytest.approx(
        [0.8, 1.2], abs=0.07
    )
    rescue = ratio["transplants[allocation=rescue]"]
    assert rescue["readier_centers"] < 1 < rescue["choosier_centers"]
    assert (
        runs["staged_rescue"]["transplants[allocation=rescue]"]
        .ne(runs["as_given"]["transplants[allocation=rescue]"])
        .any()
    )
    assert ratio.loc["higher_mortality", "died"] > 1.05
    first, second, third = runs["other_cohorts"].eval("registrations - relistings")
    assert first == second != third


def test_a_cohort_keeps_to_one_status_file_and_the_work_stays_within_bounds(baseline):
    study = Study(Request(runs=50), [baseline], stress=stress_scenarios(Settings()))
    tasks = pd.DataFrame(
        {"run": task.run, "scenario": task.series.scenario.name, "status_file": task.status_file}
        for task in tasks_of(study.all_series(), 3)
    )
    assert len(tasks.drop_duplicates(["run", "scenario"])) == len(tasks) == 7.5 * 50
    assert tasks["status_file"].is_monotonic_increasing
    resampled = tasks.query("scenario == 'other_cohorts'").sort_values("run")
    assert resampled["status_file"].tolist()[:20] == [0] * 5 + [1] * 5 + [2] * 5 + [0] * 5


@pytest.mark.slow
def test_stopped_and_resumed_on_two_cores_it_gives_the_same_bytes(run, tiny, reform_file, monkeypatch):
    policy = reform_file("replace key match_meld with lowest match_meld")
    command = ("compare", BASELINE, policy, *tiny, "--runs", 2, "--out")
    assert run(*command, "plain", "--jobs", 1)[0] == 0
    assert run(*command, "whole", "--stress", "--jobs", 1)[0] == 0
    plain, whole = contents(Path("plain")), contents(Path("whole"))
    changed = {str(path) for path in whole if whole[path] != plain.get(path)}
    assert changed == {"stress.csv", "report.html", "brief.html", "manifest.json"}
    assert b"the stress test gives no verdict" in whole[Path("brief.html")]

    steps = iter(range(9))

    def advanced(_):
        if next(steps, None) is None:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("elasdsl.cli.progress.ProgressDisplay.advanced", advanced)
        assert "10 of 36 runs" in run(*command, "out", "--stress", "--jobs", 1)[2]
    assert "the scenarios of --stress" in " ".join(run(*command, "out", "--resume")[2].split())
    assert run(*command, "out", "--stress", "--resume", "--jobs", 2)[0] == 0
    assert contents(Path("out")) == whole


@pytest.mark.slow
def test_the_report_and_a_script_are_told_whether_it_holds(run, reform_file):
    write_registry(synthesize(years=1, scale=0.05), Path())
    Path("study.yaml").write_text("stress: yes\nruns: 10\n", encoding="utf-8")
    flags = ("--study", "study.yaml", "--out", "out", "--jobs", 1, "--format", "json")
    status, out, _ = run("compare", BASELINE, reform_file("supply 50%"), "--data", ".", *flags)
    assert status == 0
    lost = read("out/stress.csv", "measure", "scenario").loc["transplants", "difference"]
    assert lost["more_donors"] < lost["fewer_donors"] < 0
    (verdicts,) = json.loads(out)["verdicts"].values()
    sentence = "Transplants: the fall holds in every scenario."
    assert sentence in verdicts
    report = Path("out/report.html").read_text(encoding="utf-8")
    assert f"<li>{sentence}</li>" in report
    assert "<tr><th>Fewer donors</th>" in report


def test_a_flag_wins_over_the_study_file_and_a_wrong_value_is_named():
    Path("study.yaml").write_text("stress: true\n", encoding="utf-8")
    assert not read_request("compare", {"stress": False}, Path("study.yaml")).stress
    Path("study.yaml").write_text("runs: 2\nstress: [fewer_donors]\n", encoding="utf-8")
    with pytest.raises(ElasError, match="line 2: `stress` cannot be"):
        read_request("compare", {}, Path("study.yaml"))


@pytest.mark.slow
def test_a_drawn_cohort_may_have_no_donor_or_no_candidate(tmp_path):
    data = b.write_folder(tmp_path / "two", b.candidate("ann", meld=30, leaves=(20, "D")), *b.donors_on(10))
    period = {"start": b.START.date(), "end": b.date(b.END).date()}
    with warnings.catch_warnings(action="ignore"):
        found = elasdsl.compare(
            BASELINE, "share_35", data=data, runs=10, stress=True, jobs=1, acceptance="always", **period
        )
    assert found.stress.query("measure == 'transplants'")["runs"].tolist() == [50, 10, 10, 10]

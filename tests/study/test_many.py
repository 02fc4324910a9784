"""Many runs give the same result however they are shared out, stopped and resumed."""

import shutil
import subprocess
from itertools import count
from pathlib import Path

import pytest

from elasdsl.cli.progress import ProgressDisplay
from elasdsl.study import manifest
from elasdsl.study.worker import Worker
from tests.ctrl_c import press_ctrl_c
from tests.models.made_up import NO, write_models
from tests.study.conftest import contents, finished_runs, wait_until

OUT, PLAIN = Path("out"), Path("plain")


@pytest.fixture
def after_two_runs(monkeypatch):
    """Return a function that arranges for an action to happen once, when the second run has finished."""

    def arrange(action):
        finished = count(1)

        def advanced(_):
            if next(finished) == 2:
                action()

        monkeypatch.setattr(ProgressDisplay, "advanced", advanced)

    return arrange


def ctrl_c():
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("tables", "runs"),
    [
        ("csv", 7),
        pytest.param("parquet", 4, marks=pytest.mark.slow),
        pytest.param("xlsx", 4, marks=pytest.mark.slow),
    ],
)
def test_two_jobs_give_the_same_bytes(simulate, reform_file, tables, runs):
    policy = reform_file("insert tier very_high after combined when lab_meld >= 25")
    flags = (policy, "--runs", runs, "--offers", "--snapshots", "quarterly", "--tables", tables)
    alone = simulate(*flags, "--jobs", 1, "--out", PLAIN)
    shared = simulate(*flags, "--jobs", 2, "--out", OUT)
    assert (alone[0], shared[0]) == (0, 0)
    assert contents(OUT) == contents(PLAIN)


def test_resuming_makes_only_the_runs_that_are_missing_or_damaged(simulate, after_two_runs, monkeypatch):
    simulate("--runs", 5, "--out", PLAIN)
    after_two_runs(ctrl_c)
    status, _, messages = simulate("--runs", 5)
    out = Path("results/eurotransplant_2016")
    assert (status, out.exists()) == (130, False)
    assert "2 of 5 runs finished" in messages
    assert "--resume" in simulate("--runs", 5, "--out", out)[2]

    damaged = max(finished_runs(out))
    damaged.write_bytes(damaged.read_bytes()[:1000])
    made, perform = [], Worker.perform
    monkeypatch.setattr(Worker, "perform", lambda self, task: made.append(task.run) or perform(self, task))
    assert simulate("--runs", 5, "--resume", "--jobs", 1)[0] == 0
    assert sorted(made) == [2, 3, 4, 5]
    assert contents(out) == contents(PLAIN)
    assert list(out.parent.iterdir()) == [out]
    assert "nothing to resume" in simulate("--runs", 5, "--resume", "--out", out)[2]


def test_another_release_with_the_same_version_number_cannot_resume(simulate, after_two_runs, monkeypatch):
    after_two_runs(ctrl_c)
    simulate("--runs", 3)
    monkeypatch.setattr(manifest, "PROGRAM_BUILD", f"{manifest.program_version()} (another)")
    status, _, messages = simulate("--runs", 3, "--resume")
    assert (status, "a change in the program's version" in messages) == (2, True)


def test_the_build_follows_the_contents_of_every_kind_of_file():
    folder = Path("program")
    (folder / "__pycache__").mkdir(parents=True)
    hashes = []
    for name, text in (("a.py", b"x = 1\n"), ("a.py", b"x = 2\n"), ("b.ll", b"add"), ("b.ll", b"sub")):
        (folder / name).write_bytes(text)
        hashes.append(manifest.hash_of_files([folder]))
    assert len(set(hashes)) == 4
    (folder / "__pycache__/a.pyc").write_bytes(b"compiled")
    (folder / "a.py").write_bytes(b"x = 2\r\n")
    assert manifest.hash_of_files([folder]) == hashes[-1]


@pytest.mark.slow
def test_another_study_cannot_be_resumed(run, cohort, after_two_runs):
    shutil.copytree(cohort, "moved")
    shutil.copytree(cohort, "other")
    shutil.copy("other/patstat2.csv", "other/patstat3.csv")
    command = ("simulate", "--data", cohort, "--runs", 3, "--out", OUT)
    after_two_runs(ctrl_c)
    run(*command)
    kept = contents(Path("out.unfinished"))
    for change, said in (
        (["share_35"], "the policy"),
        (["--data", "other"], "the data"),
        (["--models", write_models(Path("models"), split=NO)], "the models"),
        (["--seed", 2], "`seed` (it was 1)"),
        (["--runs", 4], "`runs` (it was 3)"),
        (["--offers"], "`offers` (it was false)"),
    ):
        status, _, messages = run(*command, *change, "--resume")
        assert status == 2
        assert f"a change in {said}." in messages
    assert contents(Path("out.unfinished")) == kept
    assert run(*command, "--data", "moved", "--resume")[0] == 0


@pytest.mark.slow
def test_overwriting_an_unfinished_study_uses_none_of_its_runs(simulate, after_two_runs):
    simulate("--runs", 3, "--seed", 2, "--out", PLAIN)
    after_two_runs(ctrl_c)
    simulate("--runs", 3, "--out", OUT)
    assert simulate("--runs", 3, "--seed", 2, "--out", OUT, "--overwrite")[0] == 0
    assert contents(OUT) == contents(PLAIN)


@pytest.mark.parametrize("flag", ["--overwrite", "--resume"])
def test_a_second_command_leaves_a_running_study_alone(simulate, after_two_runs, flag):
    second = []
    after_two_runs(lambda: second.extend(simulate("--runs", 3, "--out", OUT, flag)))
    assert simulate("--runs", 3, "--out", OUT, "--jobs", 1)[0] == 0
    assert second[0] == 2
    assert "Another elasdsl command is writing to out" in second[2]
    assert list(Path().iterdir()) == [OUT]


def test_a_result_that_is_open_in_another_program_loses_no_run(simulate, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "In use")

    simulate("--out", OUT)
    before, again = contents(OUT), ("--runs", 2, "--out", OUT, "--overwrite")
    with monkeypatch.context() as patch:
        patch.setattr("elasdsl.io.folders._PAUSES", ())
        patch.setattr(Path, "rename", refuse)
        assert "2 of 2 runs finished" in simulate(*again)[2]
    assert contents(OUT) == before
    assert "2 of 2 runs are finished" in simulate(*again, "--resume")[2]
    assert list(Path().iterdir()) == [OUT]


def test_a_folder_of_the_user_s_is_never_taken_for_an_unfinished_study(simulate):
    Path("out.unfinished").mkdir()
    Path("out.unfinished/draft.txt").touch()
    assert simulate("--out", OUT, "--overwrite")[0] == 2
    assert Path("out.unfinished/draft.txt").exists()


def test_data_that_change_during_a_study_give_no_result(run, cohort, after_two_runs):
    shutil.copytree(cohort, "data")
    after_two_runs(lambda: shutil.copy("data/patstat2.csv", "data/patstat3.csv"))
    status, _, messages = run("simulate", "--data", "data", "--runs", 3, "--out", OUT)
    assert (status, OUT.exists()) == (2, False)
    assert "written to during the study" in messages


@pytest.mark.slow
def test_ctrl_c_and_a_kill_lose_no_run(simulate, start, cohort):
    flags = ("--runs", 30, "--out", OUT, "--resume")
    command = ("elasdsl", "simulate", "--data", cohort, *flags, "--jobs", 2)

    process = start(*command, stderr=subprocess.PIPE, text=True)
    wait_until(lambda: len(finished_runs(OUT)) >= 6, process)
    press_ctrl_c(process)
    messages = process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert "--resume" in messages
    assert "Traceback" not in messages

    before = len(finished_runs(OUT))
    process = start(*command, stderr=subprocess.PIPE)
    wait_until(lambda: len(finished_runs(OUT)) >= before + 3, process)
    process.kill()
    process.communicate(timeout=60)  # its workers hold the pipe open, so they have ended too
    assert not OUT.exists()

    kept = len(finished_runs(OUT))
    assert f"{kept} of 30 runs are finished" in simulate(*flags, "--jobs", 1)[2]
    simulate("--runs", 30, "--out", PLAIN, "--jobs", 1)
    assert contents(OUT) == contents(PLAIN)

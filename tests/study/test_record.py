"""A result keeps its question, so that it can be opened, compared and asked again."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import elasdsl
from elasdsl.language.loading.load import BASELINE
from elasdsl.study import results
from elasdsl.study.request import Request
from elasdsl.study.watcher import Watcher
from tests.study.conftest import contents

# The tiny registry lacks most columns.
pytestmark = pytest.mark.filterwarnings("ignore:.*absent")

OPTION = (
    f'policy "Café" extends {BASELINE}\r\ninclude "../parts/bonus.elas"\r\n'
    "replace let lab_points = inherited + (if candidate.sex == male then bonus else 0)\r\n"
).encode("cp1252")
OWN_FILES = {
    "work/option.elas": OPTION,
    "parts/bonus.elas": b"let bonus = 15  # as agreed",
    "work/study.yaml": f"policies: [{BASELINE}, option.elas]\nruns: 2\nseed: 7\n".encode(),
}
SEARCH = ("--vary", "bonus=0..20", "--minimize", "died", "--budget", 24)


@pytest.fixture
def ask(run, tiny):
    """Writes the user's files, and runs a command on them with the result in `december`."""
    for name, text in OWN_FILES.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(text)

    def command(name, *arguments):
        flags = ("--study", "work/study.yaml", "--data", "tiny", *tiny[2:], "--jobs", 1, "--out", "december")
        status, _, errors = run(name, *flags, *arguments)
        assert status == 0, errors
        return Path("december")

    return command


def figures(folder):
    return {path: text for path, text in contents(Path(folder)).items() if path.suffix == ".csv"}


def manifest(folder):
    return json.loads(Path(folder, "manifest.json").read_bytes())


def test_it_keeps_each_policy_and_the_users_files_but_not_the_registry(ask, run):
    result = ask("compare").rename("moved")
    assert contents(result / "your_files") == {Path(name): text for name, text in OWN_FILES.items()}
    assert not set(contents(Path("tiny")).values()) & set(contents(result).values())
    for name in (BASELINE, "option"):
        assert elasdsl.load_policy(result / name).digest == manifest(result / name)["hashes"]["policy"]
    assert run("diff", result / "option", "work/option.elas")[0] == 0
    assert "moved/option" in run("diff", result, "work/option.elas")[2]
    assert "is an input" in run("compare", "--study", result, "--out", result, "--overwrite")[2]
    Path("parts/bonus.elas").write_text("let bonus = 16", encoding="utf-8")
    status, out, _ = run("diff", result / "option", "work/option.elas", "--format", "json")
    assert (status, '"bonus"' in out) == (1, True)


def test_a_file_that_is_edited_during_the_study_is_kept_as_it_was_simulated(ask, monkeypatch):
    def edit(_):
        for name in OWN_FILES:
            Path(name).write_bytes(b"# too late")

    monkeypatch.setattr("elasdsl.cli.progress.ProgressDisplay.advanced", edit)
    assert set(contents(ask("compare") / "your_files").values()) == set(OWN_FILES.values())


@pytest.mark.slow
@pytest.mark.parametrize(
    "asked",
    [
        ("simulate", "work/option.elas", "--offers", "--where", "age > 1"),
        (
            "compare",
            "--vary",
            "bonus=1,15",
            "--by",
            "sex",
            "--measure",
            "died[sex=male]",
            "--columns",
            "bonus",
        ),
        ("compare", "work/option.elas", "work/option.elas", "--tables", "none"),
        ("search", *SEARCH),
        ("validate",),
        ("validate", "--observed", "counts.csv"),
    ],
    ids=lambda asked: asked[0],
)
def test_asked_again_it_gives_the_same_figures_without_the_users_files(ask, run, asked):
    Path("counts.csv").write_text("measure,observed\ndied,5\n", encoding="utf-8")
    Path("archive").mkdir()
    result = ask(*asked).rename("archive/2019")
    shutil.rmtree("work")
    Path("counts.csv").unlink()
    status, _, errors = run(asked[0], "--study", result, "--out", "january", "--jobs", 1)
    assert (status, " was made, " in errors) == (0, False), errors
    assert figures("january") == figures(result)
    assert contents(Path("january/your_files")) == contents(result / "your_files")


def test_a_flag_overrides_the_question_and_the_data_are_found_from_elsewhere(ask, monkeypatch):
    ask("compare", "--vary", "bonus=1,15")
    monkeypatch.chdir("parts")
    with pytest.warns(UserWarning, match="the policies changed"):
        again = elasdsl.compare(study="../december", by="center", vary={"bonus": [2]})
    assert list(again.results) == [BASELINE, "option-bonus=2"]
    assert again.differences["measure"].str.startswith("died[center=").any()
    assert again.results[BASELINE].manifest["settings"]["seed"] == 7


@pytest.mark.parametrize("what", ["the data", "the models", "the program", "the policies"])
def test_it_says_what_has_changed(ask, run, monkeypatch, models, what):
    ask("compare")
    flags = ("--models", models()) if what == "the models" else ()
    if what == "the program":
        monkeypatch.setattr(results, "PROGRAM_BUILD", "0.1.0 (another)")
    edits = {
        "the data": ("tiny/donors.csv", "\n"),
        "the policies": ("december/option/policy.elas", "supply 90%"),
    }
    if what in edits:
        with Path(edits[what][0]).open("a", encoding="utf-8") as file:
            file.write(edits[what][1])
    status, _, errors = run("compare", "--study", "december", "--jobs", 1, "--out", "january", *flags)
    assert (status, errors.count(" was made, "), f"{what} changed" in errors) == (0, 1, True)
    for page in ("report.html", "brief.html"):
        is_cautioned = f"{what} changed" in Path("january", page).read_text(encoding="utf-8")
        assert is_cautioned == (what != "the policies")
    if what == "the program":
        assert figures("january") == figures("december")


def test_a_saved_policy_is_set_against_its_present_version(ask, run):
    ask("compare")
    Path("parts/bonus.elas").write_text("let bonus = 1", encoding="utf-8")
    versions = ("december/option", "work/option.elas")
    status, _, errors = run("compare", *versions, "--study", "december", "--jobs", 1, "--out", "january")
    assert (status, "synthetic cohort" in errors) == (0, False)
    assert "Café (as saved in december)" in Path("january/brief.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("command", "saved"), [("compare", "december/option"), ("simulate", "december")])
def test_a_policy_from_a_result_on_a_registry_warns_of_the_synthetic_cohort(ask, command, saved):
    ask(command, *(["work/option.elas"] if command == "simulate" else []))
    hints, watcher = [], Watcher()
    watcher.warn = lambda _, hint: hints.append(hint)
    Request().checked(watcher, "work/option.elas")
    Request(data="tiny").checked(watcher, saved)
    assert hints == []
    Request().checked(watcher, saved, saved)
    assert [hint.endswith("december") for hint in hints] == [True]


def test_a_registry_that_has_gone_is_asked_for(ask, run):
    ask("compare")
    Path("tiny").rename("elsewhere")
    assert "--data" in run("compare", "--study", "december")[2]
    status, _, errors = run("compare", "--study", "december", "--data", "elsewhere", "--jobs", 1)
    assert (status, " was made, " in errors) == (0, False)


@pytest.mark.slow
@pytest.mark.parametrize(
    "inputs",
    [
        ("--study", "december"),
        (BASELINE, "december/option"),
        (BASELINE, "built_on_it.elas"),
        ("--study", "december/your_files/work/study.yaml"),
    ],
)
def test_it_does_not_replace_its_own_input(ask, run, inputs):
    before = contents(ask("compare"))
    Path("built_on_it.elas").write_text('policy "More" extends "december/option"', encoding="utf-8")
    status, _, errors = run("compare", *inputs, "--out", "work/../december", "--overwrite")
    assert (status, "is an input" in errors) == (2, True)
    assert contents(Path("december")) == before
    assert contents(ask("compare", "--overwrite")) == before


@pytest.mark.slow
@pytest.mark.parametrize("tables", ["csv", "xlsx", "parquet"])
def test_a_loaded_comparison_is_the_one_that_python_returns(ask, tables):
    for file in Path("tiny").iterdir():
        file.write_text(file.read_text("utf-8").replace("ann", "007").replace("bob", "=a;-b"), "utf-8")
    loaded = elasdsl.load_result(ask("compare", "--tables", tables, "--offers"))
    fresh = elasdsl.compare(study="december", tables=True, offers=True)
    pd.testing.assert_frame_equal(loaded.differences, fresh.differences, check_dtype=False)
    assert list(loaded.results) == list(fresh.results)
    one, other = loaded.results["option"], fresh.results["option"]
    pd.testing.assert_frame_equal(one.summary, other.summary, check_dtype=False)
    for name in ("transplants", "candidates", "discards", "obligations", "offers"):
        values = [
            table.astype(object).where(table.notna(), None).to_dict("list")
            for table in (one.table(name), other.table(name))
        ]
        assert values[0] == values[1]
    assert {"007", "=a;-b"} <= set(one.table("candidates")["registration_id"])


@pytest.mark.slow
def test_a_loaded_search_is_the_one_that_python_returns(ask):
    loaded, fresh = elasdsl.load_result(ask("search", *SEARCH)), elasdsl.search(study="december", jobs=1)
    assert (loaded.answer, loaded.values, loaded.best.digest) == (
        fresh.answer,
        fresh.values,
        fresh.best.digest,
    )
    assert list(loaded.finalists) == list(fresh.finalists)
    assert len(loaded.points) == len(fresh.points)


def test_a_validation_is_a_result_without_tables(ask):
    loaded = elasdsl.load_result(ask("validate"))
    assert loaded.summary.set_index("measure").loc["transplants", "mean"] == 3
    with pytest.raises(elasdsl.ElasError, match="no table"):
        loaded.table("transplants")


@pytest.mark.parametrize(
    "text",
    [
        None,
        "{",
        "[]",
        '{"program": "elasdsl", "format": 2}',
        '{"program": "elasdsl", "format": 1, "policies": 3}',
    ],
)
def test_a_folder_that_is_no_result_is_an_error(run, text):
    Path("folder").mkdir()
    if text:
        Path("folder/manifest.json").write_text(text, encoding="utf-8")
    with pytest.raises(elasdsl.ElasError, match="folder"):
        elasdsl.load_result("folder")
    assert run("compare", "--study", "folder")[0] == 2

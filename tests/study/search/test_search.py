import json
import os
import re
import shutil
import subprocess
from html import unescape
from pathlib import Path

import pandas as pd
import pytest

import elasdsl
from elasdsl.language.loading.load import BASELINE, load_policy
from elasdsl.language.parameters import for_any_values, parameters_at, parameters_of, varied
from elasdsl.measures.names import split_name
from elasdsl.study import worker
from elasdsl.study.manifest import is_result
from elasdsl.study.request import read_request
from elasdsl.study.search.procedure import plan_of
from elasdsl.study.watcher import Watcher
from tests.simulation.test_parameters import counted
from tests.study.conftest import PATIENCE, contents, finished_runs

pytestmark = pytest.mark.filterwarnings("ignore:patstat2")

POLICY = f"""policy "Points <b>for</b> women" extends {BASELINE}
let bonus = 0
let sick  = 41
replace row match_meld.at_home when inherited
    then national_meld + bonus * (candidate.sex == female and lab_meld < sick)
"""
WOMEN, MEN = "transplants[sex=female]", "transplants[sex=male]"
ASKED = {"vary": {"bonus": "-20..20", "sick": [41, 15]}, "maximize": WOMEN, "budget": 36, "runs": 5}
FLAGS = ("--vary", "bonus=-20..20", "--vary", "sick=41,15", "--maximize", WOMEN, "--budget", 36, "--runs", 5)
LIMIT = f"{MEN} >= 0.5 * baseline"
OUT = Path("out")


@pytest.fixture(scope="session")
def policy(tmp_path_factory):
    path = tmp_path_factory.mktemp("policy") / "women.elas"
    path.write_text(POLICY, encoding="utf-8")
    return path


@pytest.fixture(scope="session")
def searched(policy, cohort):
    """From Python: what it gave, and its folder."""
    out = policy.parent / "searched"
    return elasdsl.search(BASELINE, policy, **ASKED, require=LIMIT, data=cohort, jobs=1, out=out), out


@pytest.fixture
def search(run, policy, cohort):
    return lambda *flags: run("search", BASELINE, policy, "--data", cohort, "--out", OUT, *flags)


def test_compare_gives_the_figures_of_the_best_again(searched, run, cohort):
    found, out = searched
    assert found.values["sick"] == "41"
    assert int(found.values["bonus"]) > 5
    shutil.copy(out / "best.elas", "best.elas")
    assert run("check", "--strict", "best.elas")[0] == 0
    assert load_policy("best.elas").digest == found.best.digest

    compared = elasdsl.compare(BASELINE, "best.elas", runs=5, data=cohort, jobs=1).differences
    (best,) = found.finalists.query("best == 1").to_dict("records")
    for name in (WOMEN, "died", "mean_travel_km"):
        (row,) = compared[compared["measure"] == name].to_dict("records")
        assert best[name] == row["mean"]
        for part in ("baseline", "difference", "low", "high"):
            assert best[f"{name}_{part}"] == pytest.approx(row[part])
    assert best["margin_1"] == pytest.approx(best[MEN] - best[f"{MEN}_baseline"] / 2)
    assert best["meets_limits"] == "yes"
    for name, table in (("finalists", found.finalists), ("points", found.points)):
        pd.testing.assert_frame_equal(pd.read_csv(out / f"{name}.csv"), table, check_dtype=False)


@pytest.mark.slow
def test_a_stopped_search_resumes_on_two_cores_to_the_same_bytes(searched, search, monkeypatch):
    made, perform = [], worker.Worker.perform

    def until_stopped(self, task):
        made.append(task)
        if len(made) > 28:
            raise KeyboardInterrupt
        return perform(self, task)

    flags = (*FLAGS, "--require", LIMIT)
    with monkeypatch.context() as patch:
        patch.setattr(worker.Worker, "perform", until_stopped)
        compiled, resolved = counted(patch, worker, "compile_policy"), counted(patch, worker, "varied")
        status, _, messages = search(*flags, "--jobs", 1)
    assert status != 0
    assert "36 runs" in messages
    assert "On one core that takes about" in messages
    assert len(finished_runs(OUT)) == len(set(made[:28])) == 28
    # They are the policy, the baseline, the policy again, and the finalists' program that counts the rules.
    assert (len(compiled), len(resolved)) == (4, 2)

    status, _, messages = search(*FLAGS, "--resume")
    assert status == 2
    assert "the goals" in messages
    status, shown, messages = search(*flags, "--resume", "--jobs", 2)
    assert status == 0, messages
    assert contents(OUT) == contents(searched[1])
    assert "rules of about 2016" in " ".join(shown.split())


def test_it_says_so_if_nothing_meets_the_limits(run, policy, tiny):
    Path("study.yaml").write_text(
        f"policies: [{BASELINE}, {policy}]\nvary: bonus=0,5\nminimize: [died, {MEN}]\n"
        "require:\n  - transplants >= 2 * baseline\nbudget: 20\nruns: 2\n",
        encoding="utf-8",
    )
    status, shown, _ = run("search", "--study", "study.yaml", "--format", "json", *tiny)
    said = json.loads(shown)
    assert (status, said["best"]) == (0, None)
    assert "No values were found that meet the limits" in said["answer"][0]
    assert {finalist["meets_limits"] for finalist in said["finalists"]} == {"no"}
    assert {path.name for path in Path("results/study").iterdir()} == {
        "points.csv",
        "finalists.csv",
        "report.html",
        "manifest.json",
        "policies",
        "your_files",
    }


def test_a_star_sets_the_limit_for_every_group_that_has_anybody(run, policy, tiny):
    flags = ("--vary", "bonus=0,5", "--minimize", "all_deaths", "--budget", 20, "--format", "json", *tiny)
    _, shown, _ = run("search", policy, *flags, "--require", "registrations[country=*] >= 2")
    said = json.loads(shown)
    countries = [split_name(limit.split()[0])[1][0][1] for limit in said["search"]["require"]]
    assert countries == ["Belgium", "Germany"]
    unmoved = [re.findall("`(registrations.*?)`", caution) for caution in said["cautions"]]
    assert list(filter(None, unmoved)) == [["registrations[country=*]"]]


def test_a_star_cannot_be_an_aim(run, policy, tiny):
    assert run("search", policy, "--vary", "bonus=0,5", "--minimize", "died[country=*]", *tiny)[0] == 2


@pytest.mark.slow
def test_the_best_comes_with_the_costs_that_compare_would_give(search, run, cohort):
    limit = "all_deaths[country=*] <= 2 * baseline + 9"
    flags = ("--vary", "bonus=15,20", "--maximize", WOMEN, "--budget", 60, "--runs", 10, "--require", limit)
    shared = ("--measure", "percent_died_90d[sex=*]", "--jobs", 1, "--format", "json")
    found = json.loads(search(*flags, *shared)[1])
    status, shown, messages = run(
        "compare", BASELINE, OUT / "best.elas", "--data", cohort, "--runs", 10, *shared
    )
    assert status == 0, messages
    compared = json.loads(shown)
    (paragraphs,) = compared["answers"].values()
    assert [paragraph in found["answer"] for paragraph in paragraphs] == [True] * 6
    assert "hardly decides" in paragraphs[-1]
    assert set(compared["cautions"]) < set(found["cautions"])
    means = {row["measure"]: row for row in compared["comparison"]}
    (best,) = (finalist for finalist in found["finalists"] if finalist["best"])
    countries = [name for name in means if name.startswith("all_deaths[country=")]
    assert found["search"]["require"] == [f"{name} <= 2 * baseline + 9" for name in countries]
    for number, name in enumerate(countries, 1):
        assert best[f"margin_{number}"] == pytest.approx(
            2 * means[name]["baseline"] + 9 - means[name]["mean"]
        )
    assert best["flights_difference"] == pytest.approx(means["flights"]["difference"])


def test_it_says_so_if_the_best_is_at_an_edge_or_nothing_moves(run, policy, tiny):
    goals = ("--maximize", "mean_match_meld", "--require", "discards <= baseline")
    status, shown, _ = run("search", policy, "--vary", "bonus=0..0.4", *goals, "--budget", 24, *tiny)
    said = " ".join(shown.split())
    assert status == 0
    assert "The best lies at the edge of a range (bonus = 0.4)" in said
    assert "No value that was tried changes `discards`" in said


@pytest.mark.parametrize(
    ("flags", "has_best", "warns"),
    [
        ((), True, True),
        (("--require", "transplants >= 9 * baseline"), False, True),
        (("--models-read", "unos_meld"), True, False),
    ],
)
def test_it_warns_if_the_values_rescale_the_score(run, reform_file, tiny, flags, has_best, warns):
    reform = reform_file("let times = 1\nreplace let lab_meld = inherited * times")
    asked = ("--vary", "times=2,3", "--minimize", "died", "--budget", 20, "--format", "json")
    said = json.loads(run("search", reform, *asked, *flags, *tiny)[1])
    assert bool(said["best"]) == has_best
    assert any("cannot compare its means" in caution for caution in said["cautions"])
    assert any("not on the scale of UNOS-MELD" in caution for caution in said["cautions"]) == warns


def test_a_range_with_a_dash_is_pointed_out(run, policy, tiny):
    _, _, messages = run("search", policy, "--vary", "bonus=0-5", "--minimize", "died", *tiny)
    assert "0-5 is one value: 0 minus 5" in messages


def test_a_misspelt_group_is_refused_and_leaves_nothing(run, policy, tiny):
    flags = ("--vary", "bonus=0..5", "--minimize", "died[sex=woman]")
    status, _, messages = run("search", policy, *flags, *tiny)
    assert status == 2
    assert "Choose from: male, female." in messages
    assert not Path("results").exists()


def test_a_released_search_still_opens_and_a_new_one_has_all_that_it_had(searched):
    old, new = Path(__file__).parents[2] / "released/format_1/search", searched[1]
    best, asked = load_policy(old / "result/best.elas"), read_request("search", {}, old / "study.yaml")
    before, now = (json.loads((folder / "manifest.json").read_bytes()) for folder in (old / "result", new))
    assert {name: f"{best.terms[name].value:g}" for name in ASKED["vary"]} == before["search"]["best"]
    again = plan_of(asked.checked(Watcher()))
    assert again.as_json().items() <= before["search"].items()
    assert is_result(old / "result")
    assert set(before) <= set(now)
    assert set(before["search"]) <= set(now["search"])
    for name in ("points.csv", "finalists.csv"):
        assert set(pd.read_csv(old / "result" / name)) <= set(pd.read_csv(new / name))


def test_a_pair_could_be_a_range_or_a_list(policy):
    with pytest.raises(TypeError, match=r'"0\.\.5"'):
        elasdsl.search(policy, vary={"bonus": (0, 5)}, minimize="died")


def test_compare_refuses_a_range_and_traces_an_error_to_its_value(run, reform_file):
    assert "use `elasdsl search`" in run("compare", "share_35", "--vary", "shared_from=20..40")[2]
    status, _, messages = run("compare", BASELINE, "--vary", "child_age=16")
    assert status == 1
    assert messages.count("error[") == 1
    assert messages.index("--vary") < messages.index("terms.elas")


@pytest.mark.parametrize(
    ("text", "values", "quick"),
    [
        ("replace let lab_points = inherited + x", ("1", "-2.5"), True),
        ("replace let lab_points = inherited + x", ("1", "1 + 1"), False),
        ("amend exceptions { delay = x * 1 day }", ("1", "90"), False),
        ("supply x * 1%", ("90", "110"), False),
    ],
)
def test_a_value_skips_resolving_only_if_it_reaches_nothing_but_formulas(reform, text, values, quick):
    first, second = (varied(reform(f"let x = 100\n{text}"), {"x": value}) for value in values)
    found = parameters_at(for_any_values(first), {"x": values[1]})
    assert (found is not None) == quick
    assert not quick or found.values == parameters_of(second).values


# Clicks where the browser has drawn a point, and notes what the page then shows.
CLICKS = """<script>
const seen = [];
const note = () => seen.push({
  text: document.querySelector("#chosen div").innerText,
  chosen: [...document.querySelectorAll(".chosen")].map((it) => it.dataset.choice),
});
const under = (mark) => {
  mark.scrollIntoView({ block: "center" });
  const box = mark.getBoundingClientRect();
  return document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2);
};
note();
const point = [...document.querySelectorAll(".tried")].find((it) => under(it) === it);
under(point).dispatchEvent(new MouseEvent("click", { bubbles: true }));
note();
document.querySelector("select").value = "finalist-2";
document.querySelector("select").dispatchEvent(new Event("change"));
note();
document.body.textContent = JSON.stringify(seen);
</script>"""
QUIET = ("quic", "gpu", "background-networking", "component-update", "sync")


@pytest.mark.slow
def test_choosing_a_point_in_a_browser_shows_its_values_and_effects(searched, tmp_path):
    found, out = searched
    page = (out / "report.html").read_text(encoding="utf-8")
    assert not re.search(r"(src|href)=\"(?!#)|url\(|@import|<b>for</b>", page)
    assert "Baseline</text>" in page
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no Chromium")
    (tmp_path / "page.html").write_text(page.replace("</body>", CLICKS + "</body>"), encoding="utf-8")
    flags = ["--headless", "--no-first-run", "--dump-dom", *(f"--disable-{name}" for name in QUIET)]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = [browser, *flags, f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "page.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=PATIENCE).stdout
    first, clicked, listed = json.loads(unescape(re.search(r"<body>(\[.*\])\s*</body>", shown)[1]))

    assert f"(best)\nbonus = {found.values['bonus']}\nsick = 41" in first["text"]
    (chosen,) = set(clicked["chosen"])
    point = found.points.set_index("point").loc[int(chosen.removeprefix("point-"))]
    assert f"bonus = {point['bonus']:g}\nsick = {point['sick']:g}" in clicked["text"]
    assert "no fresh runs have confirmed" in clicked["text"]
    second = found.finalists.iloc[1]
    assert set(listed["chosen"]) == {"finalist-2"}
    assert f"bonus = {second['bonus']:g}\n" in listed["text"]
    assert f"Transplants: female\t+{second[f'{WOMEN}_difference']:.1f}" in listed["text"]

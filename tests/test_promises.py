"""What was released keeps working. Files in tests/released are added to, and never changed.

Each folder holds what one release read and wrote. Large tables are gzipped, and some output is left out.

- `format_1_extended` has what was added to format 1 later: checksums, workbooks, stress tests, new syntax.
- `format_1_record` has a result that keeps its policies and its question.
- `format_1_parquet` has a registry in Parquet, which pandas wrote, and what commit b92abfb made of it.
- `format_1_search_and_fit` has a search and a model folder from commit 44581ef. `match.csv` is what
  `match --donor all --format csv` then gave with those models.

A sample that has no registry used `format_1/imputed`.
"""

import gzip
import json
import shutil
from io import StringIO
from pathlib import Path

import pandas as pd
import pytest
from typer.main import get_command

import elasdsl
from elasdsl.analysis.check.checker import check_policy
from elasdsl.cli.main import app
from elasdsl.registry.read.reader import read_registry

RELEASED = Path(__file__).parent / "released"
# What follows a transplant is always drawn at random, and a release may draw in another way.
DRAWN = "fail|relist|life_years|all_deaths|died_after_transplant"


def unpacked(sample, target):
    copy = Path(shutil.copytree(RELEASED / sample, target))
    for packed in list(copy.rglob("*.gz")):
        packed.with_suffix("").write_bytes(gzip.decompress(packed.read_bytes()))
        packed.unlink()
    return copy


@pytest.fixture(params=["format_1", "format_1_extended"])
def release(request):
    """A copy, as the release wrote it: each folder's note last."""
    copy = unpacked(request.param, request.param)
    for note in copy.rglob("*.json"):
        note.touch()
    (copy / "comparison/manifest.json").touch()
    return copy


def tables_in(folder):
    read = {".csv": pd.read_csv, ".xlsx": lambda path: pd.read_excel(path, engine="calamine")}
    paths = (path for path in folder.rglob("*") if path.suffix in read)
    return {path.relative_to(folder).as_posix(): read[path.suffix](path) for path in paths}


def note_of(path):
    return json.loads(path.read_bytes())


def assert_same_values(old, new, name):
    """The new table may have more columns, and more measures."""
    assert set(old) <= set(new), name
    tolerance = 1e-3 if "measure" in old else 1e-9  # format 1 added up person-years from rounded days
    if "measure" in old:
        keys = [key for key in ("policy", "measure", "scenario") if key in old]
        old = old[~old["measure"].str.contains(DRAWN)]
        new = old[keys].merge(new, how="left", indicator=True)
        assert list(new.loc[new["_merge"] != "both", "measure"]) == [], name
        if "scenario" in old:  # the others draw their donors and deaths
            kept = (old["scenario"] == "other_cohorts").to_numpy()
            old, new = old[kept], new[kept]
        old = old.filter([*keys, "baseline", "mean", "difference"])
    old = old.drop(columns=old.filter(regex=DRAWN).columns).reset_index(drop=True)
    new = new[list(old)].reset_index(drop=True)
    pd.testing.assert_frame_equal(new, old, check_dtype=False, rtol=tolerance, atol=tolerance, obj=name)


def test_no_command_or_flag_is_gone(release):
    commands = get_command(app).commands
    for name, *flags in map(str.split, (release / "commands.txt").read_text(encoding="utf-8").splitlines()):
        options = commands[name].params
        assert set(flags) <= {flag for option in options for flag in (*option.opts, *option.secondary_opts)}


def test_a_stored_policy_still_does_what_it_expects(release):
    findings = check_policy(release / "without_chance.elas")
    assert findings.expectations
    assert not [found for found in findings.diagnostics if found.severity == "error"]


@pytest.mark.real_path
def test_a_stored_study_gives_the_same_values(release, run):
    """This reads the stored policy, study file and registry, and replaces the stored result."""
    out = release / "comparison"
    old, manifest = tables_in(out), note_of(out / "without_chance/manifest.json")
    tables = "xlsx" if "without_chance/transplants.xlsx" in old else "csv"
    flags = ("--tables", tables, "--jobs", 1, "--out", out, "--overwrite")
    assert run("compare", "--study", release / "without_chance.yaml", *flags)[0] == 0
    new, now = tables_in(out), note_of(out / "without_chance/manifest.json")
    assert old["comparison.csv"]["difference"].abs().max() > 0
    for name, table in old.items():
        assert_same_values(table, new[name], name)
        if release.name == "format_1":  # its columns keep their positions too
            assert list(new[name])[: len(table.columns)] == list(table), name
    for key in ("policy", "slicing", "synthetic", "period", "status_files", "counts"):
        assert now[key] == manifest[key]
    assert (manifest["settings"] | {"data": now["settings"]["data"]}).items() <= now["settings"].items()


@pytest.mark.filterwarnings("ignore:.*has lost the results")  # The samples leave out the baseline's folder.
def test_a_stored_comparison_opens_whole(release):
    stored = tables_in(release / "comparison")
    with pytest.warns(UserWarning, match="before results kept their policies"):
        comparison = elasdsl.load_result(release / "comparison")
    assert_same_values(stored["comparison.csv"].drop(columns="where"), comparison.differences, "comparison")
    assert (comparison.stress is not None) == ("stress.csv" in stored)
    result = comparison.results["without_chance"]
    (transplants,) = (table for name, table in stored.items() if "transplants" in name)
    assert result.table("transplants")["lab_meld"].tolist() == transplants["lab_meld"].tolist()
    assert result.summary.set_index("measure").loc["transplants", "mean"] > 0


def test_a_stored_simulation_and_a_stored_search_open():
    with pytest.warns(UserWarning, match="before results kept their policies"):
        result = elasdsl.load_result(RELEASED / "format_1/result")
    assert result.table("transplants")["donor_id"].tolist()[:2] == ["701", "702"]
    assert result.table("transplants")["date"][0] == pd.Timestamp("2016-01-05 13:58:52")
    with pytest.warns(UserWarning, match="before results kept their policies"):
        search = elasdsl.load_result(RELEASED / "format_1/search/result")
    assert search.best.digest == elasdsl.load_policy(RELEASED / "format_1/search/result/best.elas").digest
    assert len(search.points) > len(search.finalists) > 0


def test_a_result_without_its_policies_says_so_and_can_be_asked_again_with_them(release, run):
    old, reform = release / "comparison", release / "without_chance.elas"
    for command in (
        ("compare", "--study", old),
        ("simulate", "--study", old / "without_chance"),
        ("diff", old / "without_chance", reform),
    ):
        status, _, errors = run(*command)
        assert (status, "before results kept" in " ".join(errors.split())) == (2, True)
    status, _, errors = run(
        "simulate", reform, "--study", old / "without_chance", "--jobs", 1, "--out", "new"
    )
    assert (status, "the program changed" in errors, "the data changed" in errors) == (0, True, False)
    (transplants,) = (table for name, table in tables_in(old).items() if "transplants" in name)
    assert_same_values(transplants.drop(columns="date"), pd.read_csv("new/transplants.csv"), "transplants")


@pytest.mark.filterwarnings("error")
def test_a_stored_record_opens_and_can_be_asked_again(run):
    unpacked("format_1/imputed", "imputed")
    old = unpacked("format_1_record/december", "december")
    stored = elasdsl.load_result(old)
    for name, result in stored.results.items():
        assert elasdsl.load_policy(old / name).digest == result.manifest["hashes"]["policy"]
    assert run("diff", old / "policies/2/men.elas", old / "your_files/men.elas")[0] == 0

    status, _, errors = run("compare", "--study", old, "--jobs", 1, "--out", "new")
    assert (status, "the data changed" in errors, "the policies changed" in errors) == (0, False, False)
    assert stored.differences["difference"].abs().max() > 0
    assert_same_values(stored.differences, elasdsl.load_result("new").differences, "comparison")
    assert run("compare", "--study", "new", "--jobs", 1, "--out", old, "--overwrite")[0] == 0


def test_a_stored_study_in_parquet_opens_and_gives_the_same_values(run):
    release = unpacked("format_1_parquet", "release")
    flags = ("--tables", "parquet", "--offers", "--snapshots", "2016-07-01", "--out", "new")
    assert run("simulate", "--study", release / "without_chance.yaml", *flags)[0] == 0
    with pytest.warns(UserWarning, match="before results kept their policies"):
        stored = elasdsl.load_result(release / "result")
    new = elasdsl.load_result("new")

    assert stored.table("transplants")["date"][0] == pd.Timestamp("2016-01-25 04:50:05")
    assert new.manifest["counts"] == stored.manifest["counts"]
    assert_same_values(stored.summary, new.summary, "summary")
    for name in ("transplants", "candidates", "discards", "obligations", "offers", "snapshots"):
        written = pd.read_parquet(release / f"result/{name}.parquet")
        assert len(written) > 0
        pd.testing.assert_frame_equal(stored.table(name), written)
        assert_same_values(written.astype(object), new.table(name).astype(object), name)


def test_a_stored_search_opens_and_its_best_policy_gives_the_stored_figures():
    data, release = unpacked("format_1/imputed", "imputed"), RELEASED / "format_1_search_and_fit"
    with pytest.warns(UserWarning, match="before results kept their policies"):
        search = elasdsl.load_result(release / "search")
    assert search.values == {"bonus": "-17", "sick": "41"}
    for name, table in tables_in(release / "search").items():
        assert_same_values(table, getattr(search, name.removesuffix(".csv")), name)

    without_chance = {"acceptance": "always", "splits": False, "relisting": "none", "runs": 1}
    comparison = elasdsl.compare("eurotransplant_2016", search.best, data=data, **without_chance)
    today, best = comparison.differences.set_index("measure"), search.finalists.query("best == 1").iloc[0]
    assert best["transplants[sex=male]_difference"] == 2
    for measure in ("transplants[sex=male]", "died", "mean_travel_km", "mean_unos_meld"):
        assert today.loc[measure, "mean"] == pytest.approx(best[measure])
        assert today.loc[measure, "difference"] == pytest.approx(best[f"{measure}_difference"])


def test_stored_models_give_the_same_chances(run):
    data, release = unpacked("format_1/imputed", "imputed"), unpacked("format_1_search_and_fit", "release")
    flags = ("--data", data, "--models", release / "models", "--donor", "all", "--format", "csv")
    status, lists, _ = run("match", *flags)
    assert status == 0
    assert_same_values(pd.read_csv(release / "match.csv"), pd.read_csv(StringIO(lists)), "match lists")


def test_a_stored_registry_has_the_same_contents_and_can_be_replaced(release, run):
    synthetic, imputed = release / "synthetic", release / "imputed"
    made, old = note_of(synthetic / "synthetic.json"), note_of(imputed / "imputation.json")
    registry = read_registry(synthetic)
    assert (registry.synthetic, registry.digest) == (True, old["data"])

    assert run("impute", "--data", synthetic, "--out", imputed, "--copies", 1, "--overwrite")[0] == 0
    new = note_of(imputed / "imputation.json")
    for key in ("data", "period", "complete", "transplanted", "open"):
        assert new[key] == old[key]

    flags = ("--years", made["years"], "--scale", made["scale"], "--seed", made["seed"])
    assert run("synth", *flags, "--out", synthetic, "--overwrite")[0] == 0
    assert made.keys() <= note_of(synthetic / "synthetic.json").keys()


def test_a_stored_study_with_every_setting_gives_all_that_its_result_had(run):
    release = RELEASED / "format_1"
    old, new = release / "result", Path(shutil.copytree(release / "result", "result"))
    flags = ("--offers", "--snapshots", "yearly", "--out", new, "--overwrite")
    assert run("simulate", "--study", release / "study.yaml", *flags)[0] == 0
    for table in old.glob("*.csv"):
        assert set(pd.read_csv(table)) <= set(pd.read_csv(new / table.name))
    measures = [set(pd.read_csv(folder / "summary.csv")["measure"]) for folder in (old, new)]
    manifests = [set(note_of(folder / "manifest.json")) for folder in (old, new)]
    assert measures[0] <= measures[1]
    assert manifests[0] <= manifests[1]

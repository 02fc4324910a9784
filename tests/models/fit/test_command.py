import json
from pathlib import Path

import pandas as pd
import pytest

from elasdsl.models.load import load_models
from elasdsl.registry.problems import DataError

TERMS = """
let old_donor = donor_age > 60
let elective_log_scale = old_donor + (candidate.disease == "<b>") + (d_weight > 400)
"""


def test_transplants_alone_give_what_they_allow_and_the_rest_is_kept(run, export, baseline):
    export.transplants.loc[::3, "death_date"] = "2017-06-01"
    export.save()
    (export.folder / "offers.csv").unlink()
    Path("terms.elas").write_text(TERMS, encoding="utf-8")
    status, results, _ = run("fit", "--data", "export", "--terms", "terms.elas", "--out", "models")
    assert status == 0
    assert "Kept as built in Centre acceptance there is no offers.csv" in " ".join(results.split())
    assert list(json.loads(Path("models/models.json").read_bytes())["fitted"]) == ["elective_log_scale"]

    refitted, built_in = (load_models(folder).terms(baseline) for folder in (Path("models"), None))
    changed = {name for name in built_in if refitted[name] is not built_in[name]}
    assert changed == {"failure_scale", "failure_shape", "survival_1y", "expected_survival"}
    assert (
        load_models(Path("models")).behaviour.relisting_curve == load_models().behaviour.relisting_curve
    ).all()
    estimates = pd.read_csv("models/estimates.csv").set_index("term")
    assert estimates.loc["old_donor", "standard_error"] > 0
    assert estimates.loc["d_weight > 400", "remark"] == "never varies, so it is left at 0"
    assert '"&lt;b&gt;' in Path("models/report.html").read_text("utf-8").replace("&#34;", '"')

    status, _, messages = run("fit", "--data", "export", "--out", "models")
    assert (status, "already exists" in messages) == (2, True)


def test_too_few_events_for_any_model_is_an_error_and_leaves_nothing(run, export):
    status, _, messages = run("fit", "--data", "export", "--end", "2016-01-20", "--out", "models")
    assert status == 1
    assert "for splitting, too few splits" in messages
    assert not list(Path().glob("models*"))


def test_candidates_are_not_refitted_beside_the_built_in_refusals_of_centres(run, export):
    export.offers = export.offers.query("offered_to == 'recipient' or answer == 'accepted'")
    export.offers = export.offers.replace("center_declined", "declined")
    export.save()
    Path("terms.elas").write_text("let adult_elective = donor_age", encoding="utf-8")
    status, _, messages = run("fit", "--data", "export", "--terms", "terms.elas", "--out", "models")
    assert status == 1
    assert "it follows centre acceptance, which could not be fitted" in messages


def test_ones_own_terms_are_never_passed_over(run, export):
    Path("terms.elas").write_text("let split_predictor = donor_age", encoding="utf-8")
    (export.folder / "offers.csv").unlink()
    status, _, messages = run("fit", "--data", "export", "--terms", "terms.elas", "--out", "models")
    assert status == 1
    assert "`split_predictor` cannot be fitted on your terms: too few splits" in messages


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "needs a registry"),
        (["--data", "export"], "transplants.csv"),
        (["--data", "export", "--held-out-from", "soon"], "a date such as"),
    ],
)
def test_what_is_missing_is_explained(run, export, arguments, words):
    (export.folder / "transplants.csv").unlink()
    status, _, messages = run("fit", "--out", "models", *arguments)
    assert status != 0
    assert words in messages


def test_the_tables_of_a_result_are_known_as_such(run, export):
    export.offers = export.offers.assign(run=1).rename(
        columns={"id_donor": "donor_id", "id_registration": "registration_id"}
    )
    export.save()
    status, _, messages = run("fit", "--data", "export", "--out", "models")
    assert (status, messages.count("error:")) == (1, 1)
    assert "the result of a simulation" in messages

    (export.folder / "donors.csv").unlink()
    with pytest.raises(DataError) as caught:
        export.gather()
    (problem,) = caught.value.problems
    assert problem.file == "donors.csv"
    assert "`" not in problem.hint  # No other file is suggested in its place.


def test_without_the_extra_it_says_how_to_install_it(run, monkeypatch):
    monkeypatch.setattr("elasdsl.cli.fit.find_spec", lambda name: name != "autograd")
    status, _, messages = run("fit", "--data", "export", "--out", "models")
    assert status == 2
    assert "pip install autograd" in messages

"""The runs that a preview holds in memory give the very figures of `compare`."""

import shutil
from io import BytesIO

import pandas as pd
import pytest

from elasdsl.compiler.program import compile_policy
from elasdsl.errors import ElasError
from elasdsl.models.load import load_models
from elasdsl.preview.runs import MOST_RUNS, RunMaker
from elasdsl.preview.sources import Sources
from elasdsl.report.html.brief import brief_body
from elasdsl.study.compare import compare, plan_comparison
from elasdsl.study.saved_runs import notes_of
from elasdsl.study.tasks import Task
from elasdsl.study.watcher import Watcher
from elasdsl.study.worker import Worker
from tests.preview.conftest import PATIENCE, REFORM, save


def plan_for(text=REFORM, **flags):
    save("cap.elas", text)
    return plan_comparison(Sources(["cap.elas"], flags).read().request, Watcher())


@pytest.mark.slow
def test_only_new_runs_are_made_and_they_equal_those_of_compare(cohort):
    data = shutil.copytree(cohort, "registry")
    shutil.copy("registry/patstat1.csv", "registry/patstat2.csv")
    maker = RunMaker()

    def runs_made(text=REFORM, **flags):
        plan = plan_for(text, **{"data": data, "runs": 3, "jobs": 1} | flags)
        runs = maker.begin(plan.study)
        for future in runs.futures:
            future.result(PATIENCE)
        shown, recorded = plan.answer(runs.results(plan.study)), compare(plan.study.request, Watcher())
        pd.testing.assert_frame_equal(shown.data["comparison"], recorded.data["comparison"], check_exact=True)
        assert shown.data["changed_rules"].equals(recorded.data["changed_rules"])
        assert brief_body(shown) == brief_body(recorded)
        return len(runs.futures)

    try:
        assert runs_made() == 6
        assert runs_made(REFORM + "# Only a comment is new.", runs=4) == 2
        assert runs_made(vary=["cap=28 points"]) == 3
        assert runs_made(vary=["cap=28 points,22 points"]) == 3
        assert runs_made(REFORM.replace("Germany", "Belgium"), vary=["cap=22 points"]) == 3
        assert runs_made(vary=["cap=22 points"], splits="no") == 6
        assert runs_made(where="age > 40", measure=["died[sex=*]"], by=["has_exception"]) == 6
        assert runs_made(runs=1, stress=True) > 2
    finally:
        maker.close()


def test_a_new_value_compiles_nothing(cohort, monkeypatch):
    compiled = []

    def counting(policy, *arguments, **options):
        compiled.append(policy)
        return compile_policy(policy, *arguments, **options)

    monkeypatch.setattr("elasdsl.study.worker.compile_policy", counting)
    studies = [plan_for(data=cohort, vary=[f"cap={cap} points"]).study for cap in (22, 35)]
    worker, results = Worker(studies[0], studies[0].request.read_registry(), load_models()), []
    for study in studies:
        worker.turn_to(study)
        results.append(notes_of(BytesIO(worker.perform(Task(study.series_of(1), run=1)))))
    assert len(compiled) == 1
    assert results[0]["measures"] != results[1]["measures"]


def test_more_runs_than_fit_in_memory_are_refused():
    with pytest.raises(ElasError, match="a preview can have"):
        RunMaker().begin(plan_for(runs=MOST_RUNS).study)

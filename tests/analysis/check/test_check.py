import json
import os
import shutil
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from elasdsl import paths
from elasdsl.analysis.check.checker import check_policy
from elasdsl.cli.main import app
from elasdsl.language.loading.load import BASELINE, bundled_policies
from elasdsl.paths import DATA
from tests.language.policies import CORPUS, check_reform, codes

WARNED = str(CORPUS / "bad" / "old_curve.elas")
WITH_ERRORS = str(CORPUS / "bad" / "names.elas")


def run(*arguments):
    return CliRunner().invoke(app, ["check", *map(str, arguments)])


def run_apart(*arguments, **environment):
    command = [sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", env=os.environ | environment)


@pytest.mark.parametrize("name", bundled_policies())
def test_a_bundled_policy_is_clean_and_shows_its_point(name):
    result = check_policy(name)
    assert codes(result) == (["exception-above-lab"] if name == "remeld_na_old_curve" else [])
    definitions = result.policy.definitions
    assert any(definitions.is_own(expect.span) for expect in definitions.expects)


def test_the_baseline_has_an_expectation_for_each_country():
    policy = check_policy(BASELINE).policy
    titles = {expect.title.text.partition(":")[0] for expect in policy.definitions.expects}
    assert {country.name for country in policy.geography.countries} <= titles


def test_exit_status():
    assert run(WARNED).exit_code == 0
    assert run(WARNED, "--strict").exit_code == 1
    assert run(WITH_ERRORS, WARNED).exit_code == 1
    assert run(BASELINE, "--date-order", "dmy").exception.exit_status == 2


def test_a_policy_that_is_not_there_does_not_stop_the_others():
    result = run("no_such_policy", WITH_ERRORS)
    assert result.exit_code == 2
    assert "no policy `no_such_policy`" in result.stderr
    assert "errors" in result.stdout


def test_json():
    with_errors, warned = json.loads(run(WITH_ERRORS, WARNED, "--format", "json").stdout)["policies"]
    assert (with_errors["passed"], warned["passed"]) == (False, True)
    first = with_errors["diagnostics"][0]
    place = [first[name] for name in ("file", "line", "column", "end_line", "end_column")]
    assert (first["code"], first["severity"], place) == ("unknown-name", "error", [WITH_ERRORS, 3, 9, 3, 15])
    assert warned["diagnostics"][0]["related"][0]["file"].endswith("small.elas")
    assert warned["expectations"] == {"tried": 1, "met": 1}


def test_check_needs_no_heavy_library():
    script = (
        "import sys; from elasdsl.cli.main import app;"
        f"app(['check', '{BASELINE}'], standalone_mode=False);"
        "print({'numpy', 'pandas', 'numba'} & set(sys.modules))"
    )
    assert run_apart("-c", script).stdout.splitlines()[-1] == "set()"


def test_other_commands_show_an_error_with_its_source_whatever_the_code_page():
    result = run_apart(
        "-m", "elasdsl", "show", str(CORPUS / "bad" / "typing.elas"), PYTHONIOENCODING="cp1252"
    )
    assert (result.returncode, result.stdout) == (1, "")
    assert "    4 | let b = donor.weight ≥ 46 kg\n      |                      ^\n" in result.stderr


def test_a_terminal_is_sent_nothing_to_obey(tmp_path):
    path = tmp_path / "escape.elas"
    path.write_text(f'policy "T" extends {BASELINE}\n\tlet a = "\x1b[2J[bold]" + 1', encoding="utf-8")
    output = run(path).stdout
    assert "\x1b[2J" not in output
    assert '"�[2J[bold]"' in output


def test_a_result_keeps_the_policy_unless_it_cannot_run():
    assert check_reform("let spare = 1").policy.title == "Test"
    assert check_reform("let spare = nothing").policy is None


def test_errors_cannot_be_accepted():
    text = '# accept: expect-failed\nexpect "x" { donor { center N1 } a {} a is not listed }'
    assert codes(check_reform(text)) == ["expect-failed", "idle-accept"]


def test_an_acceptance_reaches_no_further_than_its_rule():
    rules = "# accept: never-matches\n a when no\n b when no\n c otherwise"
    result = check_reform(f"replace layers near for elective {{\n{rules}\n}}")
    assert [warning.span.text for warning in result.accepted] == ["a"]
    assert [d.span.text for d in result.diagnostics if d.code == "never-matches"] == ["b"]


def test_a_warning_about_what_is_inherited_is_accepted_at_the_policy_line():
    assert codes(check_reform("replace let hu = no")) == ["never-matches"]
    assert codes(check_reform("replace let hu = no", '"../parts/small.elas"  # accept: never-matches')) == []


def test_many_errors_are_cut_short():
    found = codes(check_reform("\n".join(f"let a{n} = missing{n}" for n in range(500))))
    assert found == ["unknown-name"] * 50 + ["gave-up"]


@pytest.fixture
def registry(tmp_path):
    return shutil.copytree(paths.DATA / "sample", tmp_path / "registry")


def test_data_are_counted(registry):
    donors = len((registry / "donors.csv").read_text(encoding="utf-8").splitlines()) - 1
    (registry.parent / "study.yaml").write_text("data: registry", encoding="utf-8")
    result = run(BASELINE, "--study", registry.parent / "study.yaml", "--format", "json")
    counts = json.loads(result.stdout)["policies"][0]["data"]["counts"]
    assert (result.exit_code, counts[0]["what"], counts[0]["read"]) == (0, "donors", donors)
    assert f"{donors}" in run(BASELINE, "--data", registry).stdout


def test_a_problem_in_data_has_its_file_line_column_and_value(registry):
    path = registry / "donors.csv"
    rows = [line.split(",") for line in path.read_text(encoding="utf-8").splitlines()]
    rows[3][rows[0].index("d_weight")] = "heavy"
    path.write_text("\n".join(map(",".join, rows)), encoding="utf-8")
    result = run(BASELINE, "--data", registry)
    assert result.exit_code == 1
    assert 'donors.csv, column d_weight\n    line 4: "heavy"' in result.stdout
    report = json.loads(run(BASELINE, "--data", registry, "--format", "json").stdout)["policies"][0]
    assert report["data"]["problems"][0]["cells"] == [{"line": 4, "value": "heavy"}]


def test_data_can_be_checked_without_naming_a_policy(run):
    assert run("check")[0] == 2
    status, out, _ = run("check", "--data", DATA / "sample", "--format", "json")
    (report,) = json.loads(out)["policies"]
    assert (status, report["policy"], report["data"]["problems"]) == (0, BASELINE, [])

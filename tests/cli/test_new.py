"""`new` writes a reform and a study file that work as they are."""

import re
import shlex
from pathlib import Path

import pytest

from elasdsl.language.loading.load import BASELINE, load_policy
from elasdsl.study.arms import arms_of
from elasdsl.study.request import read_request

MANUAL = Path(__file__).parents[2] / "docs/how-to/set-up-an-editor.md"


def files():
    return sorted(path.name for path in Path().iterdir())


def request_of(study):
    return read_request("compare", {}, Path(study))


def test_the_manuals_first_commands(run):
    lines = re.search(r"```sh\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)[1].splitlines()
    new, check, diff = (run(*line.split()[1:]) for line in lines)
    assert (new[0], check[0], diff[0]) == (0, 0, 1)
    assert "no problems" in check[1]
    assert all(line in new[2] for line in lines[1:])
    assert "elasdsl compare --study my_reform.yaml" in new[2]


@pytest.mark.parametrize("baseline", [BASELINE, "eurotransplant_2025"])
def test_the_examples_in_the_comments_work(run, baseline):
    run("new", "mine", "--baseline", baseline)
    assert load_policy("mine").definitions.header.extends.text == baseline
    assert load_policy(request_of("mine.yaml").policies[0]).name == baseline
    for name, mark in (("mine.elas", r"(?m)^#     "), ("mine.yaml", r"(?m)^# (?=[a-z]+: )")):
        text, count = re.subn(mark, "", Path(name).read_text(encoding="utf-8"))
        assert count > 5
        Path(name).write_text(text, encoding="utf-8")
    assert run("check", "--strict", "mine.elas")[0] == 0
    assert request_of("mine.yaml").data == Path("registry")
    asked = request_of("mine.yaml")
    assert len(arms_of([load_policy(policy) for policy in asked.policies], asked.vary)) == 3


def test_it_can_start_from_a_file_of_ones_own(run):
    Path("options").mkdir()
    run("new", "first")
    assert run("new", "options/second", "--baseline", "first")[0] == 0
    first, second = map(load_policy, request_of("options/second.yaml").policies)
    # The example would define `cap` again, so it has become a comment.
    assert first.digest == second.digest == load_policy("first").digest


def test_nothing_is_written_for_a_baseline_that_does_not_exist(run):
    assert run("new", "mine", "--baseline", "eurotransplant_2052")[0] == 2
    assert files() == []


@pytest.mark.parametrize(
    ("name", "stem", "title"),
    [
        ("mine.elas", "mine", "mine"),
        ('België: "cap" #2 at $25%', "België_cap_2_at_25", "België: 'cap' #2 at $25%"),
        ("- two\nlines\udcff", "two_lines", "- two lines"),
        ("x" * 60, "x" * 60, "x" * 60),
    ],
)
def test_an_odd_name_gives_sound_files(run, name, stem, title):
    assert run("new", "--", name)[0] == 0
    assert files() == [f"{stem}.elas", f"{stem}.yaml"]
    assert run("fmt", "--check", ".")[0] == 0
    asked = request_of(f"{stem}.yaml")
    assert title in asked.question
    assert load_policy(asked.policies[1]).title == title


def test_the_next_commands_can_be_typed_for_another_folder(run):
    Path("my reforms").mkdir()
    messages = run("new", "my reforms/cap")[2]
    check = next(line for line in messages.splitlines() if "elasdsl check" in line)
    assert Path(shlex.split(check)[2]).is_file()


@pytest.mark.parametrize("name", ["", ".", "..", '"?"', "x" * 61, BASELINE, "Share 35", "NUL", "cap 25/30"])
def test_a_name_that_will_not_do(run, name):
    status, results, messages = run("new", name)
    assert (status, results, files()) == (2, "", [])
    assert "hint:" in messages


@pytest.mark.parametrize("there", ["mine.elas", "mine.yaml"])
def test_nothing_is_written_if_either_file_exists(run, there):
    Path(there).write_text("my work")
    status, _, messages = run("new", "mine")
    assert (status, files(), Path(there).read_text()) == (2, [there], "my work")
    assert f"{there} already exists" in messages

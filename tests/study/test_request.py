"""An option is declared once, and reaches a request from a flag, a keyword or a study file."""

from datetime import datetime

import pytest
import typer

import elasdsl
from elasdsl.cli.main import app
from elasdsl.errors import ElasError
from elasdsl.io.yaml_files import MAX_YAML_BYTES
from elasdsl.simulation.settings import Settings
from elasdsl.study.request import OPTIONS, read_request

NOT_IN_PREVIEW = {
    "tables",
    "columns",
    "offers",
    "lists",
    "snapshots",
    "out",
    "overwrite",
    "resume",
    "scheduler",
}
# These commands have flags of their own that share a name with an option, such as the --seed of `synth`.
OWN_FLAGS = {
    "impute": ["data", "seed", "date_order", "out", "overwrite"],
    "fit": ["out"],
    "synth": ["models", "seed", "out", "overwrite"],
    "import": ["out", "overwrite"],
}


def commands_with_flag(flag):
    commands = typer.main.get_command(app).commands
    return {name for name, command in commands.items() if any(flag in param.opts for param in command.params)}


def test_each_option_is_a_flag_of_exactly_its_commands():
    for name, option in OPTIONS.items():
        with_own_flag = {command for command, names in OWN_FLAGS.items() if name in names}
        assert with_own_flag.isdisjoint(option.commands), name
        expected = {*option.commands, *with_own_flag}
        if "compare" in option.commands and name not in NOT_IN_PREVIEW:
            expected.add("preview")  # It asks the question of `compare`, and saves nothing.
        assert commands_with_flag(f"--{name.replace('_', '-')}") == expected, name


class RequestReadError(Exception):
    """This stops a function as it reads its request, and carries the options that it passed on."""


@pytest.mark.parametrize("command", ["simulate", "compare", "search"])
def test_each_option_is_a_keyword_of_exactly_its_functions(monkeypatch, command):
    def stop(command, given, study):
        raise RequestReadError(command, given)

    monkeypatch.setattr("elasdsl.api.read_request", stop)
    function = getattr(elasdsl, command)
    for name, option in OPTIONS.items():
        value = {"cap": [1]} if name == "vary" else True
        if command not in option.commands:
            with pytest.raises(TypeError, match=f"`{name}`"):
                function(**{name: value})
            continue
        with pytest.raises(RequestReadError) as stopped:
            function(**{name: value})
        read_for, given = stopped.value.args
        assert (read_for, given[name]) == (command, "parquet" if name == "tables" else value)


def study_file(folder, text):
    (folder / "study.yaml").write_text(text, encoding="utf-8")
    return folder / "study.yaml"


def load_settings(study, flags=None):
    return read_request("simulate", flags or {}, study).settings


def test_a_study_file_sets_everything_and_a_flag_wins(tmp_path):
    text = """
        data: registry
        models: ..\\published
        start: 2016-01-01
        end: 2020-01-01 12:00
        runs: 5
        seed: 7
        acceptance: always
        rescue: no
        splits: False
        relisting: none
        exceptions: Recorded
        unplaced: discard
    """
    assert load_settings(study_file(tmp_path, text), {"runs": "50", "seed": None}) == Settings(
        data=tmp_path / "registry",
        models=tmp_path / ".." / "published",
        start=datetime(2016, 1, 1),
        end=datetime(2020, 1, 1, 12),
        runs=50,
        seed=7,
        acceptance="always",
        rescue=False,
        splits=False,
        relisting="none",
        exceptions="recorded",
        unplaced="discard",
    )


def test_an_empty_study_file_leaves_the_defaults(tmp_path):
    assert load_settings(study_file(tmp_path, "# nothing yet\nruns:\n")) == Settings()


@pytest.mark.parametrize(
    ("text", "message", "hint"),
    [
        ("seed: 1\nrnus: 3", "line 2: `rnus` is not a setting", "`runs`"),
        ("jobs: 2", "line 1: `jobs` is not a setting", "--jobs"),
        ("runs: 1\nvary: cap", "line 2: `vary` cannot be", "cap=25%"),
        ("runs: 0", "line 1: `runs` cannot be '0'", "whole number"),
        ("runs: 2.5", "`runs` cannot be '2.5'", "whole number"),
        ("runs: [1, 2]", "`runs` cannot be", "whole number"),
        ("seed: -1", "`seed` cannot be", "whole number"),
        ("start: 01/02/2016", "`start` cannot be", "2016-01-31"),
        ("end: 2016-02-30", "`end` cannot be", "2016-01-31"),
        ("rescue: maybe", "`rescue` cannot be", "true or false"),
        ("unplaced: keep", "`unplaced` cannot be", "force or discard"),
        ("runs: 1\nruns: 2", "line 2: `runs` is already set on line 1", "Keep one"),
        ("data: {a: b}", "line 1: this is not a plain value", "setting: value"),
        ("- runs", "these are not settings", "setting: value"),
        ("runs: 1\nseed 2", "line 2", "setting: value"),
        pytest.param("#" * (MAX_YAML_BYTES + 1), "is larger than", "setting: value", id="too large"),
    ],
)
def test_an_error_in_a_study_file_has_its_place_and_a_hint(tmp_path, text, message, hint):
    with pytest.raises(ElasError, match=message) as caught:
        load_settings(study_file(tmp_path, text))
    assert "study.yaml" in str(caught.value)
    assert hint in caught.value.hint


def test_a_study_file_that_is_not_there(tmp_path):
    with pytest.raises(ElasError, match=r"cannot read .*nowhere\.yaml"):
        load_settings(tmp_path / "nowhere.yaml")

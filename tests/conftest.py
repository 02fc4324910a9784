import gc
import sys
from itertools import count

import pytest

from elasdsl.cli.main import main
from elasdsl.language.loading.load import BASELINE, load_policy
from tests.models.made_up import write_models
from tests.reuse import share_steps, stop_sharing


@pytest.fixture(scope="session", autouse=True)
def _shared_steps():
    gc.set_threshold(200_000)  # as the commands do
    with pytest.MonkeyPatch.context() as patch:
        share_steps(patch)
        yield


@pytest.fixture(autouse=True)
def _real_path(request, monkeypatch):
    if request.node.get_closest_marker("real_path"):
        stop_sharing(monkeypatch)


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def baseline():
    return load_policy(BASELINE)


@pytest.fixture
def reform_file(tmp_path):
    numbers = count(1)

    def write(text, title="A reform"):
        path = tmp_path / f"reform{next(numbers)}.elas"
        path.write_text(f'policy "{title}" extends {BASELINE}\n{text}\n', encoding="utf-8")
        return path

    return write


@pytest.fixture
def reform(reform_file):
    return lambda *arguments: load_policy(reform_file(*arguments))


@pytest.fixture
def run(monkeypatch, capsys):
    """Run a command in this process. Gives its exit status, its results and its messages."""

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["elasdsl", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return command


@pytest.fixture
def models(tmp_path):
    """Writes a folder of made-up models, and returns its path."""
    numbers = count()
    return lambda **given: write_models(tmp_path / f"models{next(numbers)}", **given)

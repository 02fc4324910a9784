"""What a command leaves when it is killed, or when a folder cannot be deleted at once."""

import shutil
from pathlib import Path

import pytest

from elasdsl.errors import ElasError
from elasdsl.io import folders
from elasdsl.io.folders import new_folder
from elasdsl.study.checkpoint import Checkpoint

OUT = Path("work", "out")


@pytest.fixture(autouse=True)
def _no_pauses(monkeypatch):
    monkeypatch.setattr(folders.time, "sleep", lambda _: None)


def write(out=OUT, inputs=()):
    with new_folder(out, True, lambda _: True, inputs) as folder:
        (folder / "table.csv").write_text("1")


def left():
    return sorted(path.name for path in OUT.parent.iterdir())


def test_a_folder_that_is_held_for_a_moment_is_deleted(monkeypatch):
    write()
    tries = iter([lambda *_, **__: None] * 2 + [shutil.rmtree] * 9)
    monkeypatch.setattr(shutil, "rmtree", lambda folder, **options: next(tries)(folder, **options))
    write()
    assert left() == ["out"]


def test_the_next_command_clears_scraps_but_no_folder_that_only_looks_like_one(monkeypatch):
    write()
    with monkeypatch.context() as held:
        held.setattr(shutil, "rmtree", lambda *_, **__: None)
        write()
        with pytest.raises(KeyboardInterrupt), new_folder(OUT, True, lambda _: True):
            raise KeyboardInterrupt
    assert len(left()) > 2
    OUT.with_name("out.new-abc123").mkdir()
    write()
    assert left() == ["out", "out.new-abc123"]


def test_a_mark_that_another_program_holds_costs_no_output(monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    with monkeypatch.context() as held:
        held.setattr(Path, "unlink", refuse)
        write()
    assert (OUT / "table.csv").read_text() == "1"
    write()
    assert left() == ["out"]


def test_a_checkpoint_that_could_not_be_deleted_blocks_nothing(monkeypatch):
    OUT.parent.mkdir()
    monkeypatch.setattr(shutil, "rmtree", lambda *_, **__: None)
    checkpoint = Checkpoint.open(OUT, {"seed": 1}, resume=False, overwrite=False)
    checkpoint.new_draft()
    checkpoint.remove()
    assert Checkpoint.open(OUT, {"seed": 2}, resume=False, overwrite=False).count() == 0


def test_a_folder_that_holds_an_input_is_not_replaced():
    write()
    with pytest.raises(ElasError, match="is an input"):
        write(inputs=[None, Path("work", "..", "work", "out", "table.csv")])
    write(OUT / "inner", inputs=[OUT])

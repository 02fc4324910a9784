"""An output folder appears whole or not at all, and replaces only our own."""

import errno
import json
import os
import sys
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

from elasdsl.errors import ElasError
from elasdsl.io.folders import cannot_write, matches_note, new_folder, write_note
from elasdsl.io.locks import locked


def write(path, text, overwrite=False, then=lambda: None):
    with new_folder(path, overwrite, is_own_output=lambda folder: (folder / "result").exists()) as folder:
        (folder / "result").write_bytes(text)
        then()


def contents(folder):
    return {p.relative_to(folder).as_posix(): p.is_file() and p.read_bytes() for p in folder.rglob("*")}


def interrupt():
    raise KeyboardInterrupt


def test_a_new_or_empty_folder_is_filled(tmp_path):
    (tmp_path / "a").mkdir()
    write(tmp_path / "a", b"1")
    write(tmp_path / "b" / "c", b"2")
    assert contents(tmp_path) == {"a": False, "a/result": b"1", "b": False, "b/c": False, "b/c/result": b"2"}


def test_earlier_output_is_replaced_only_when_asked(tmp_path):
    write(tmp_path / "out", b"old")
    with pytest.raises(ElasError) as caught:
        write(tmp_path / "out", b"new")
    assert "--overwrite" in caught.value.hint
    write(tmp_path / "out", b"new", overwrite=True)
    assert contents(tmp_path) == {"out": False, "out/result": b"new"}


@pytest.mark.parametrize("name", [".", "thesis", "thesis/inside", "typo/..", "typo/../thesis"])
def test_what_is_not_ours_is_never_replaced(name, tmp_path):
    (tmp_path / "thesis").write_bytes(b"years of work")
    with pytest.raises(ElasError):
        write(tmp_path / name, b"new", overwrite=True)
    assert contents(tmp_path) == {"thesis": b"years of work"}


@pytest.mark.parametrize("name", ["out", "typo/../out"])
def test_output_that_holds_an_input_is_not_replaced(name, tmp_path):
    write(tmp_path / "out", b"old")
    inputs = [tmp_path / "out" / "result"]
    with pytest.raises(ElasError, match="is an input"), new_folder(tmp_path / name, True, bool, inputs):
        pass
    assert contents(tmp_path) == {"out": False, "out/result": b"old"}


def test_a_file_that_appears_meanwhile_is_not_replaced(tmp_path):
    with pytest.raises(ElasError, match="is a file"):
        write(tmp_path / "out", b"new", then=lambda: (tmp_path / "out").write_bytes(b"mine"))
    assert (tmp_path / "out").read_bytes() == b"mine"


def test_a_second_command_is_refused_and_harms_nothing(tmp_path):
    def second():
        for name in ("out", tmp_path / "out"):
            with pytest.raises(ElasError, match="Another elasdsl command"):
                write(Path(name), b"second", overwrite=True)

    write(tmp_path / "out", b"first", then=second)
    assert contents(tmp_path) == {"out": False, "out/result": b"first"}


def test_the_working_folder_is_not_replaced(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ElasError, match="working in"):
        write(Path(), b"new")


@pytest.mark.parametrize("name", ["out", "deep/down/out"])
def test_an_interruption_leaves_things_as_they_were(name, tmp_path):
    write(tmp_path / "out", b"old")
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path / name, b"new", overwrite=True, then=interrupt)
    assert contents(tmp_path) == {"out": False, "out/result": b"old"}


@pytest.fixture
def held(monkeypatch):
    """Another program holds the file with these contents during so many tries to rename its folder."""
    rename = Path.rename
    monkeypatch.setattr("elasdsl.io.folders._PAUSES", (0, 0, 0))

    def hold(text, tries):
        failures = iter(range(1, tries + 1))

        def unless_held(source, target):
            if (source / "result").read_bytes() == text and next(failures, 0):
                raise PermissionError(13, "In use")
            return rename(source, target)

        monkeypatch.setattr(Path, "rename", unless_held)

    return hold


@pytest.mark.parametrize("text", [b"old", b"new"])
def test_a_file_that_is_held_for_a_moment_only_delays(tmp_path, held, text):
    write(tmp_path / "out", b"old")
    held(text, 3)
    write(tmp_path / "out", b"new", overwrite=True)
    assert contents(tmp_path) == {"out": False, "out/result": b"new"}


@pytest.mark.parametrize("text", [b"old", b"new"])
def test_a_file_that_stays_held_loses_neither_folder(tmp_path, held, text):
    write(tmp_path / "out", b"old")
    held(text, 100)
    with pytest.raises(ElasError, match="In use") as caught:
        write(tmp_path / "out", b"new", overwrite=True)
    (kept,) = set(tmp_path.iterdir()) - {tmp_path / "out"}
    assert kept.name in caught.value.hint
    assert (contents(tmp_path / "out"), contents(kept)) == ({"result": b"old"}, {"result": b"new"})


def write_noted():
    with new_folder(Path("out"), True, matches_note("note.json")) as folder:
        (folder / "table.csv").write_bytes(b"1,2")
        write_note(folder / "note.json", {"format": 1, "seed": 7, "who": ("Zo\u00eb", 0.1)})


@pytest.mark.parametrize(("name", "old", "new"), [("table.csv", b"2", b"3"), ("note.json", b": 7", b": 8")])
def test_an_edited_file_is_not_replaced(name, old, new):
    write_noted()
    file = Path("out", name)
    file.write_bytes(mine := file.read_bytes().replace(old, new))
    with pytest.raises(ElasError, match=f"{name} was changed"):
        write_noted()
    assert file.read_bytes() == mine


def test_without_checksums_the_time_of_a_file_tells():
    write_noted()
    Path("out/note.json").write_text(json.dumps({"format": 1, "files": ["table.csv"]}))
    os.utime("out/note.json", (1e9, 1e9))
    with pytest.raises(ElasError, match="was changed"):
        write_noted()
    os.utime("out/table.csv", (1e9, 1e9))
    write_noted()


def test_what_other_programs_leave_behind_is_not_in_the_way():
    Path("out").mkdir()
    for _ in ("in an empty folder", "in a result"):
        for name in ("._table.csv", ".DS_Store", "~$table.xlsx", ".~lock.table.csv#"):
            Path("out", name).write_bytes(b"\0")
        write_noted()
    assert set(contents(Path("out"))) == {"note.json", "table.csv"}


@pytest.mark.parametrize(("number", "goes_ahead"), [(524, True), (errno.EINVAL, True), (errno.EAGAIN, False)])
def test_a_drive_without_locks_is_not_taken_for_a_busy_folder(tmp_path, monkeypatch, number, goes_ahead):
    def refuse(*_):
        raise OSError(number, "no lock")

    monkeypatch.setattr("msvcrt.locking" if sys.platform == "win32" else "fcntl.flock", refuse)
    with suppress(ElasError), locked(tmp_path / "out"):
        (tmp_path / "written").touch()
    assert (tmp_path / "written").exists() == goes_ahead


def test_windows_goes_ahead_on_a_drive_that_gives_files_no_fixed_number(tmp_path, monkeypatch):
    monkeypatch.setattr("elasdsl.io.locks.sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr("elasdsl.io.locks._try_to_lock", lambda _: True)
    monkeypatch.setattr(os.path, "samestat", lambda *_: False)
    write(tmp_path / "out", b"new")
    assert contents(tmp_path) == {"out": False, "out/result": b"new"}


@pytest.mark.parametrize(("depth", "too_long"), [(1, False), (30, True)])
def test_a_path_that_is_too_long_for_windows_is_named_as_the_cause(depth, too_long):
    file = Path(*["OneDrive"] * depth, "table.csv")
    error = cannot_write(Path("out"), FileNotFoundError(errno.ENOENT, "No such file or directory", str(file)))
    assert ("too long" in error.hint) == too_long

"""An output folder appears whole or not at all, and replaces only our own."""

from pathlib import Path

import pytest

from elasdsl.errors import ElasError
from elasdsl.folders import new_folder


def write(path, text, overwrite=False, then=lambda: None):
    with new_folder(path, overwrite, ours=lambda folder: (folder / "result").exists()) as folder:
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


@pytest.mark.parametrize("name", [".", "thesis", "thesis/inside"])
def test_what_is_not_ours_is_never_replaced(name, tmp_path):
    (tmp_path / "thesis").write_bytes(b"years of work")
    with pytest.raises(ElasError):
        write(tmp_path / name, b"new", overwrite=True)
    assert contents(tmp_path) == {"thesis": b"years of work"}


def test_nor_is_what_appears_meanwhile(tmp_path):
    with pytest.raises(ElasError, match="already exists"):
        write(tmp_path / "out", b"slow", then=lambda: write(tmp_path / "out", b"quick"))
    assert contents(tmp_path) == {"out": False, "out/result": b"quick"}


def test_nor_is_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ElasError, match="working in"):
        write(Path(), b"new")


@pytest.mark.parametrize("name", ["out", "deep/down/out"])
def test_an_interruption_leaves_things_as_they_were(name, tmp_path):
    write(tmp_path / "out", b"old")
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path / name, b"new", overwrite=True, then=interrupt)
    assert contents(tmp_path) == {"out": False, "out/result": b"old"}


def test_a_failed_move_puts_the_old_folder_back(tmp_path, monkeypatch):
    write(tmp_path / "out", b"old")
    rename = Path.rename

    def locked(source, target):
        if (source / "result").read_bytes() == b"new":
            raise PermissionError(13, "In use")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", locked)
    with pytest.raises(ElasError, match="In use"):
        write(tmp_path / "out", b"new", overwrite=True)
    assert contents(tmp_path) == {"out": False, "out/result": b"old"}

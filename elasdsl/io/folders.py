"""Output folders and files that appear whole or not at all."""

import errno
import json
import os
import re
import shutil
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from hashlib import file_digest, sha256
from pathlib import Path
from secrets import token_hex
from typing import Any

from elasdsl.errors import ElasError
from elasdsl.io.locks import locked

# Whether a folder is this command's earlier output. It raises `edited` if the user has changed that since.
Ours = Callable[[Path], bool]

# No file can have such a name there.
WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
# Left by Finder, Explorer, Excel and LibreOffice when they look at a folder or a file.
_LITTER = re.compile(r"\.DS_Store|Thumbs\.db|desktop\.ini|\._.*|~\$.*|\.~lock\..*#")
_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.5, 2)  # seconds, while another program holds a file
_COPY_SECONDS = 10  # by which a file of a copied folder can be newer than its note


@contextmanager
def new_folder(path: Path, overwrite: bool, ours: Ours) -> Iterator[Path]:
    """Yield an empty folder to write in, which becomes `path` if the block ends without an error.

    A folder with something in it is replaced only if `overwrite` is set and `ours` knows it as our output.
    """
    with claimed(path):
        with writing(path):
            check_replaceable(path, overwrite, ours)
            draft = _spare(path, "new")
            draft.mkdir()  # not mkdtemp: on Windows, only its owner could open what is made in that
            try:
                yield draft
            except BaseException:
                shutil.rmtree(draft, ignore_errors=True)
                raise
        try:
            put_in_place(draft, path, overwrite, ours)
        except ElasError as error:
            error.hint = f"The finished output is kept in {draft}. You can use it there, or rename it."
            raise


@contextmanager
def claimed(path: Path) -> Iterator[None]:
    """Keep other commands from writing to `path`. Folders above it are made, and removed if unused."""
    with ExitStack() as stack:
        with writing(path):
            for parent in reversed(path.resolve().parents):
                if not parent.exists():
                    parent.mkdir(exist_ok=True)
                    stack.callback(_remove_if_empty, parent)
            stack.enter_context(locked(path))
        yield


def put_in_place(draft: Path, path: Path, overwrite: bool, ours: Ours) -> None:
    """Rename a finished folder. If that fails, both it and the folder at `path` stay as they were."""
    with writing(path):
        check_replaceable(path, overwrite, ours)  # a long job leaves time for things to change
        target, old = path.resolve(), _spare(path, "old")
        try:
            if target.exists():
                _patiently(target.rename, old)
            _patiently(draft.rename, target)
        finally:
            if old.exists() and not target.exists():
                _patiently(old.rename, target)
        shutil.rmtree(old, ignore_errors=True)


def check_replaceable(path: Path, overwrite: bool, ours: Ours) -> None:
    if not path.exists():
        return
    if not path.is_dir():
        raise ElasError(f"{path} is a file, not a folder.", "Choose another name.")
    if Path.cwd().resolve().is_relative_to(path.resolve()):
        raise ElasError(f"{path} is the folder that you are working in.", "Name a new folder inside it.")
    if all(map(is_litter, path.iterdir())):
        return
    if not ours(path):
        raise ElasError(
            f"{path} contains files that this command did not write.",
            "Choose a new or empty folder. --overwrite replaces only earlier output.",
        )
    if not overwrite:
        raise ElasError(f"{path} already exists.", "Choose another folder, or replace it with --overwrite.")


def write_note(path: Path, note: Mapping[str, object]) -> dict[str, object]:
    """A JSON file on how its folder was made. Write it last: it lists the other files. Gives all it says."""
    files = _files_beside(path)
    checksums = {name: _checksum(path.parent / name) for name in files}
    whole: dict[str, object] = {**note, "files": files}
    whole["checksums"] = checksums | {path.name: _own_checksum(whole)}
    text = json.dumps(whole, indent=2, ensure_ascii=False)
    path.write_bytes(f"{text}\n".encode(errors="backslashreplace"))
    return whole


def as_noted(name: str, **marks: object) -> Ours:
    """A test that a folder has this note, with these values, and only the files that it lists."""

    def ours(folder: Path) -> bool:
        try:
            note, files = json.loads((folder / name).read_bytes()), _files_beside(folder / name)
            marked = "format" in note and all(note[key] == value for key, value in marks.items())
            if not (marked and set(files) <= set(note["files"])):
                return False
        except (OSError, ValueError, LookupError, TypeError):
            return False
        for file in (name, *files):
            if _differs(folder / name, note, file):
                raise edited(folder / file)
        return True

    return ours


def write_whole(path: Path, contents: bytes) -> None:
    """A file that is replaced keeps its permissions. A kill can leave a scrap that ends in `.part`."""
    part = path.with_name(f"{path.name}.{os.getpid()}.part")
    try:
        part.write_bytes(contents)
        if path.exists():
            shutil.copymode(path, part)
        _patiently(part.replace, path)
    finally:
        with suppress(OSError):
            part.unlink()


def is_litter(path: Path) -> bool:
    return bool(_LITTER.fullmatch(path.name))


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise cannot_write(path, error) from error


def edited(file: Path) -> ElasError:
    return ElasError(
        f"{file} was changed after elasdsl wrote it, so it is not replaced.",
        "Choose another --out, or first move or delete what you no longer need there.",
    )


def cannot_write(path: Path, error: OSError) -> ElasError:
    return ElasError(
        f"Cannot write {path}: {error.strerror or error}.",
        "Check that there is room, that you may write there, and that no program has its files open.",
    )


def _patiently(rename: Callable[[Path], object], target: Path) -> None:
    """On Windows, nothing can be renamed while a virus scanner reads a file in it."""
    for pause in _PAUSES:
        try:
            rename(target)
            return
        except OSError as error:
            if not (isinstance(error, PermissionError) or error.errno == errno.EBUSY):
                raise
        time.sleep(pause)
    rename(target)


def _spare(path: Path, word: str) -> Path:
    target = path.resolve()
    return target.parent / f"{target.name[:50]}.{word}-{token_hex(3)}"


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _files_beside(note: Path) -> list[str]:
    paths = (path for path in note.parent.rglob("*") if not (path.is_dir() or is_litter(path)))
    return sorted(path.relative_to(note.parent).as_posix() for path in paths if path != note)


def _differs(path: Path, note: Mapping[str, Any], name: str) -> bool:
    """Whether a file is not as the note at `path` lists it. The first notes had no checksums."""
    file = path.parent / name
    if not isinstance(checksums := note.get("checksums"), dict):
        return file.stat().st_mtime > path.stat().st_mtime + _COPY_SECONDS
    return bool(checksums.get(name) != (_own_checksum(note) if file == path else _checksum(file)))


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()


def _own_checksum(note: Mapping[str, Any]) -> str:
    rest = {key: value for key, value in note.items() if key != "checksums"}
    return sha256(json.dumps(rest).encode()).hexdigest()

"""Writing of output folders and files, so that they appear whole or not at all."""

import errno
import json
import os
import re
import shutil
import stat
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from hashlib import file_digest, sha256
from pathlib import Path
from secrets import token_hex
from typing import Any

from elasdsl.errors import ElasError
from elasdsl.io.locks import locked

# This tells whether a folder is a command's earlier output, and raises `edited_error` if that was changed.
OwnOutputTest = Callable[[Path], bool]

# Windows keeps these names for devices, so no file can have one.
WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
# Finder, Explorer, Excel and LibreOffice leave these files behind when they look at a folder or a file.
_LITTER = re.compile(r"\.DS_Store|Thumbs\.db|desktop\.ini|\._.*|~\$.*|\.~lock\..*#")
_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.5, 2)  # These are the seconds between tries to rename or delete.
_LONGEST_PATH = 247  # Past this many characters, Windows can say that a path does not exist.
_SCRAP = ".scrap"
_COPYING_SECONDS = 10  # In a folder that was copied, a file can be this much newer than the note.


@contextmanager
def new_folder(
    path: Path, overwrite: bool, is_own_output: OwnOutputTest, inputs: Iterable[Path | None] = ()
) -> Iterator[Path]:
    """Yield an empty folder to write in, which becomes `path` if the block ends without an error.

    A folder with something in it is replaced only if `overwrite` is set, `is_own_output` accepts it, and it
    holds none of the command's `inputs`.
    """
    with claimed(path):
        with writing(path):
            check_holds_none_of(path, inputs)
            check_replaceable(path, overwrite, is_own_output)
            draft = _unused_sibling(path, "new")
            mark = _mark_as_scrap(draft, path)
            try:
                # We avoid `mkdtemp`, because on Windows only the owner can open the files in its folders.
                draft.mkdir()
                yield draft
            except BaseException:
                _clear_scraps(path)
                raise
        with suppress(OSError):  # A mark that another program holds must not cost the finished output.
            _with_retries(mark.unlink)
        try:
            put_in_place(draft, path, overwrite, is_own_output)
        except ElasError as error:
            error.hint = f"The finished output is kept in {draft}. You can use it there, or rename it."
            raise


@contextmanager
def claimed(path: Path) -> Iterator[None]:
    """Keep other commands from writing to `path`. Missing parent folders are made, and removed if unused."""
    with ExitStack() as stack:
        with writing(path):
            for parent in reversed(path.resolve().parents):
                if not parent.exists():
                    parent.mkdir(exist_ok=True)
                    stack.callback(_remove_if_empty, parent)
            stack.enter_context(locked(path))
            _clear_scraps(path)
        yield


def put_in_place(draft: Path, path: Path, overwrite: bool, is_own_output: OwnOutputTest) -> None:
    """Rename a finished draft to `path`. If that fails, both folders stay as they were."""
    with writing(path):
        check_replaceable(path, overwrite, is_own_output)  # It may have changed during a long job.
        target, old = path.resolve(), _unused_sibling(path, "old")
        try:
            if target.exists():
                _with_retries(target.rename, old)
            _with_retries(draft.rename, target)
        finally:
            if old.exists() and not target.exists():
                _with_retries(old.rename, target)
    if old.exists():
        with suppress(OSError):  # A full disk must not fail a command whose output is in place.
            _mark_as_scrap(old, path)
        remove_folder(old)
        _clear_scraps(path, pauses=())


def remove_folder(folder: Path, pauses: Sequence[float] = _PAUSES) -> bool:
    """Delete a folder, and return whether it is gone.

    OneDrive and virus scanners hold files for a moment, or make them read-only, so this tries several times.
    """
    shutil.rmtree(folder, ignore_errors=True)
    for pause in pauses:
        if not folder.exists():
            break
        time.sleep(pause)
        with suppress(OSError):
            for inner in (folder, *folder.rglob("*")):
                if not inner.is_symlink():
                    inner.chmod(inner.stat().st_mode | stat.S_IWUSR)
        shutil.rmtree(folder, ignore_errors=True)
    return not folder.exists()


def check_holds_none_of(out: Path, inputs: Iterable[Path | None]) -> None:
    """Raise an error if replacing the folder `out` would delete one of a command's inputs."""
    target = out.resolve()
    for path in filter(None, inputs):
        # Comparing the files themselves also finds a path that is in another case, or goes through a link.
        if target.is_dir() and path.exists() and any(map(target.samefile, (path, *path.resolve().parents))):
            raise ElasError(
                f"{path} is an input of this command, and new output in {out} would delete it.",
                "Choose another --out.",
            )


def check_replaceable(path: Path, overwrite: bool, is_own_output: OwnOutputTest) -> None:
    """Raise an ElasError unless `path` is absent, empty, or earlier output that may be overwritten."""
    target = path.resolve()  # This is what gets replaced. It can exist though `path` does not: `typo/../out`.
    if not target.exists():
        return
    if not target.is_dir():
        raise ElasError(f"{path} is a file, not a folder.", "Choose another name.")
    if Path.cwd().resolve().is_relative_to(target):
        raise ElasError(f"{path} is the folder that you are working in.", "Name a new folder inside it.")
    if all(map(is_litter, target.iterdir())):
        return
    if not is_own_output(target):
        raise ElasError(
            f"{path} contains files that this command did not write.",
            "Choose a new or empty folder. --overwrite replaces only earlier output.",
        )
    if not overwrite:
        raise ElasError(f"{path} already exists.", "Choose another folder, or replace it with --overwrite.")


def write_note(path: Path, note: Mapping[str, object]) -> dict[str, object]:
    """Write a JSON note on how its folder was made, and return all that the note says.

    The names and checksums of the folder's other files are added to it, so it must be written last.
    """
    files = _files_beside(path)
    checksums = {name: _checksum(path.parent / name) for name in files}
    contents: dict[str, object] = {**note, "files": files}
    contents["checksums"] = checksums | {path.name: _note_checksum(contents)}
    text = json.dumps(contents, indent=2, ensure_ascii=False)
    path.write_bytes(f"{text}\n".encode(errors="backslashreplace"))
    return contents


def matches_note(name: str, **expected: object) -> OwnOutputTest:
    """Return a test that a folder has a note of this name, with the expected values, and no unlisted file."""

    def is_own_output(folder: Path) -> bool:
        note_path = folder / name
        try:
            note = json.loads(note_path.read_bytes())
            files = _files_beside(note_path)
            as_expected = "format" in note and all(note[key] == value for key, value in expected.items())
            if not (as_expected and set(files) <= set(note["files"])):
                return False
        except (OSError, ValueError, LookupError, TypeError):
            return False
        for file in (name, *files):
            if _was_edited(file, note, note_path):
                raise edited_error(folder / file)
        return True

    return is_own_output


def write_whole(path: Path, contents: bytes) -> None:
    """Write a file in one step, and keep the permissions of any file that it replaces.

    A process that is killed meanwhile can leave a file behind that ends in `.part`.
    """
    part = path.with_name(f"{path.name}.{os.getpid()}.part")
    try:
        part.write_bytes(contents)
        if path.exists():
            shutil.copymode(path, part)
        _with_retries(part.replace, path)
    finally:
        with suppress(OSError):
            part.unlink()


def is_litter(path: Path) -> bool:
    """Return whether a file is one that a file manager or an office program makes by itself."""
    return bool(_LITTER.fullmatch(path.name))


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn an OSError in the block into an ElasError which says that `path` cannot be written."""
    try:
        yield
    except OSError as error:
        raise cannot_write(path, error) from error


def edited_error(file: Path) -> ElasError:
    """Return the error for earlier output that the user has changed."""
    return ElasError(
        f"{file} was changed after elasdsl wrote it, so it is not replaced.",
        "Choose another --out, or first move or delete what you no longer need there.",
    )


def cannot_read(path: Path, error: OSError) -> ElasError:
    """Return the error for a path that cannot be read."""
    return ElasError(
        f"Cannot read {path}: {error.strerror or error}.",
        "Check the name, and close any program that has it open.",
    )


def cannot_write(path: Path, error: OSError) -> ElasError:
    """Return the error for a path that cannot be written."""
    hint = "Check that there is room, that you may write there, and that no program has its files open."
    if (
        isinstance(error, FileNotFoundError)
        and len(str(Path(error.filename or "").absolute())) > _LONGEST_PATH
    ):
        hint = "The paths of its files are too long for Windows. Choose a folder with a shorter path."
    return ElasError(f"Cannot write {path}: {error.strerror or error}.", hint)


def _with_retries(change: Callable[..., object], *paths: Path) -> None:
    """Rename or delete, and keep trying for some seconds. Windows forbids both while a file is scanned."""
    for pause in _PAUSES:
        try:
            change(*paths)
            return
        except OSError as error:
            if not (isinstance(error, PermissionError) or error.errno == errno.EBUSY):
                raise
        time.sleep(pause)
    change(*paths)


def _unused_sibling(path: Path, label: str) -> Path:
    target = path.resolve()
    return target.parent / f"{target.name[:50]}.{label}-{token_hex(3)}"


def _mark_as_scrap(folder: Path, path: Path) -> Path:
    """Write and return a file which says that the next command to write `path` may delete this folder.

    The folder's name is not enough, since a finished draft that could not be put in place must be kept.
    """
    mark = folder.with_name(f".{folder.name}{_SCRAP}")
    mark.write_bytes(os.fsencode(path.resolve().name))
    return mark


def _clear_scraps(path: Path, pauses: Sequence[float] = _PAUSES) -> None:
    """Delete the marked folders that commands left beside `path`. The caller must hold its lock."""
    target = path.resolve()
    for mark in list(target.parent.glob(f".*.???-??????{_SCRAP}")):
        with suppress(OSError):
            scrap = mark.with_name(mark.name[1:].removesuffix(_SCRAP))
            if mark.read_bytes() == os.fsencode(target.name) and remove_folder(scrap, pauses):
                mark.unlink()


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _files_beside(note: Path) -> list[str]:
    """Return the relative paths of all other files in and below the note's folder, without litter."""
    paths = (path for path in note.parent.rglob("*") if not (path.is_dir() or is_litter(path)))
    return sorted(path.relative_to(note.parent).as_posix() for path in paths if path != note)


def _was_edited(name: str, note: Mapping[str, Any], note_path: Path) -> bool:
    """Return whether a file has changed since its note was written."""
    file = note_path.parent / name
    checksums = note.get("checksums")
    if not isinstance(checksums, dict):  # The notes of the first releases have none.
        return file.stat().st_mtime > note_path.stat().st_mtime + _COPYING_SECONDS
    actual = _note_checksum(note) if file == note_path else _checksum(file)
    return bool(checksums.get(name) != actual)


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()


def _note_checksum(note: Mapping[str, Any]) -> str:
    """Return the checksum of everything in a note except its checksums."""
    rest = {key: value for key, value in note.items() if key != "checksums"}
    return sha256(json.dumps(rest).encode()).hexdigest()

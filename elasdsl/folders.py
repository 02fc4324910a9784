"""Output folders and files that appear whole or not at all."""

import json
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from elasdsl.errors import ElasError

# No file can have such a name there.
WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}  # left by looking at a folder


@contextmanager
def new_folder(path: Path, overwrite: bool, ours: Callable[[Path], bool]) -> Iterator[Path]:
    """Yield an empty folder to write in, which becomes `path` if the block ends without an error.

    A folder with something in it is replaced only if `overwrite` is set and `ours` knows it as our output.
    """
    try:
        target = path.resolve()
        check_replaceable(path, overwrite, ours)
        missing = [parent for parent in target.parents if not parent.exists()]
        target.parent.mkdir(parents=True, exist_ok=True)
        workspace = Path(tempfile.mkdtemp(prefix=".elasdsl-", dir=target.parent))
    except OSError as error:
        raise cannot_write(path, error) from error
    new, old = workspace / "new", workspace / "old"
    try:
        new.mkdir()  # unlike the workspace, with the user's usual permissions
        yield new
        check_replaceable(path, overwrite, ours)  # a long job leaves time for things to change
        if target.exists():
            target.rename(old)
        new.rename(target)
    except OSError as error:
        raise cannot_write(path, error) from error
    finally:
        if old.exists() and not target.exists():
            old.rename(target)
        shutil.rmtree(workspace, ignore_errors=True)
        for parent in missing:
            if not any(parent.iterdir()):
                parent.rmdir()


def write_note(path: Path, note: Mapping[str, object]) -> list[str]:
    """A JSON file on how its folder was made. Write it last: it lists the other files, and returns them."""
    files = _files_beside(path)
    text = json.dumps({**note, "files": files}, indent=2, ensure_ascii=False)
    path.write_bytes(f"{text}\n".encode(errors="backslashreplace"))
    return files


def as_noted(name: str, **marks: object) -> Callable[[Path], bool]:
    """A test that a folder has this note, with these values, and only the files that it lists."""

    def ours(folder: Path) -> bool:
        try:
            note = json.loads((folder / name).read_bytes())
            marked = "format" in note and all(note[key] == value for key, value in marks.items())
            return marked and set(_files_beside(folder / name)) <= set(note["files"])
        except (OSError, ValueError, LookupError, TypeError):
            return False

    return ours


def _files_beside(note: Path) -> list[str]:
    paths = (path for path in note.parent.rglob("*") if not path.is_dir() and path.name not in _LITTER)
    return sorted(path.relative_to(note.parent).as_posix() for path in paths if path != note)


def write_whole(path: Path, contents: bytes) -> None:
    """A file that is replaced keeps its permissions. A kill can leave a scrap that ends in `.part`."""
    part = path.with_name(f"{path.name}.{os.getpid()}.part")
    try:
        part.write_bytes(contents)
        if path.exists():
            shutil.copymode(path, part)
        part.replace(path)
    finally:
        part.unlink(missing_ok=True)


def check_replaceable(path: Path, overwrite: bool, ours: Callable[[Path], bool]) -> None:
    if not path.exists():
        return
    if not path.is_dir():
        raise ElasError(f"{path} is a file, not a folder.", "Choose another name.")
    if Path.cwd().is_relative_to(path.resolve()):
        raise ElasError(f"{path} is the folder that you are working in.", "Name a new folder inside it.")
    if not any(path.iterdir()):
        return
    if not ours(path):
        raise ElasError(
            f"{path} holds files that this command did not write.",
            "Choose a new or empty folder. --overwrite replaces only earlier output.",
        )
    if not overwrite:
        raise ElasError(f"{path} already exists.", "Choose another folder, or replace it with --overwrite.")


def cannot_write(path: Path, error: OSError) -> ElasError:
    return ElasError(
        f"Cannot write {path}: {error.strerror or error}.",
        "Check that there is room, that you may write there, and that no program has its files open.",
    )

"""Output folders and files that appear whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from elasdsl.errors import ElasError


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

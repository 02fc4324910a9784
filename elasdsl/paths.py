"""The places of the bundled grammar, rules and data, and of the user's cache."""

import os
import stat
import sys
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries the three folders inside the package; a checkout has them beside it.
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent

GRAMMAR = _ROOT / "grammar" / "elas.lark"
RULES = _ROOT / "rules"
DATA = _ROOT / "data"


def cache_folder() -> Path | None:
    """Return this user's cache folder, made if need be, or None if there is none that is safe to use."""
    from platformdirs import user_cache_path

    folder = Path(os.environ.get("ELASDSL_CACHE") or user_cache_path("elasdsl", appauthor=False))
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        # The cache holds code that we run. So in a folder that others can write to, each user has their own.
        if sys.platform != "win32" and not _is_private(folder):
            folder /= f"user-{os.getuid()}"
            folder.mkdir(mode=0o700, exist_ok=True)
            if folder.is_symlink() or not _is_private(folder):
                return None
        # We have to try, because `os.access` ignores the access lists of Windows.
        (folder / "writable").write_bytes(b"")
    except OSError:
        return None
    return folder


def _is_private(folder: Path) -> bool:
    """Tell whether a folder is this user's, and nobody else may write to it."""
    assert sys.platform != "win32"
    status = folder.stat()
    return status.st_uid == os.getuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)

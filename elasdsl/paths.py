"""The places of the bundled grammar, rules and data, and of the user's cache."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries the three folders inside the package; a checkout has them beside it.
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent

GRAMMAR = _ROOT / "grammar" / "elas.lark"
RULES = _ROOT / "rules"
DATA = _ROOT / "data"


def cache_folder() -> Path | None:
    """Return this user's cache folder, made if need be, or None if it cannot be written to."""
    from platformdirs import user_cache_path

    folder = Path(os.environ.get("ELASDSL_CACHE") or user_cache_path("elasdsl", appauthor=False))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # We have to try, because `os.access` ignores the access lists of Windows.
        (folder / "writable").write_bytes(b"")
    except OSError:
        return None
    return folder

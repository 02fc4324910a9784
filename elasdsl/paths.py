"""Where the bundled grammar, rules and data are, and where caches go."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries the three folders inside the package; a checkout has them beside it.
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent

GRAMMAR = _ROOT / "grammar" / "elas.lark"
RULES = _ROOT / "rules"
DATA = _ROOT / "data"


def cache_folder() -> Path | None:
    """This user's cache folder, or None if it cannot be written."""
    from platformdirs import user_cache_path

    folder = Path(os.environ.get("ELASDSL_CACHE") or user_cache_path("elasdsl", appauthor=False))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "writable").write_bytes(b"")  # only trying tells: os.access ignores Windows' access lists
    except OSError:
        return None
    return folder

"""The folder of a result, and that of its checkpoint."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from elasdsl.errors import ElasError
from elasdsl.io.folders import writing
from elasdsl.io.locks import lock_path

_UNFINISHED = ".unfinished"
_RESULTS = Path("results")


def checkpoint_path(out: Path) -> Path:
    """Return the checkpoint's folder.

    It lies beside the result, on the same disk, even if `out` is a link.
    """
    is_plain = out.name and out.parent.resolve() / out.name == out.resolve()
    result = out if is_plain else out.resolve()
    return result.parent / (result.name + _UNFINISHED)


def default_out(name: str, resume: bool) -> Path:
    """Return the first free folder of results/NAME, results/NAME-2 and so on.

    To resume, return the last of them that is unfinished.
    """

    def numbered(number: int) -> Path:
        return _RESULTS / (name if number == 1 else f"{name}-{number}")

    if not resume:
        return next(out for out in map(numbered, count(1)) if not _is_taken(out))
    pattern = rf"{re.escape(name)}(?:-([1-9][0-9]*))?{re.escape(_UNFINISHED)}"
    matches = (re.fullmatch(pattern, path.name) for path in _RESULTS.glob(f"*{_UNFINISHED}"))
    numbers = [int(match[1] or 1) for match in matches if match]
    if not numbers:
        raise ElasError(
            f"There is no unfinished study of {name} in {_RESULTS}.",
            "Give the same --out as before, or leave out --resume.",
        )
    return numbered(max(numbers))


@contextmanager
def out_or_temporary(out: Path | None, resume: bool) -> Iterator[Path]:
    """Yield `out`. If there is none, yield a place for a result that is deleted when the block ends."""
    if out:
        yield out
        return
    if resume:
        raise ElasError("only a study that is saved can be resumed", "Give the same `out` as before.")
    with writing(Path("a temporary folder")):
        temporary = TemporaryDirectory(prefix="elasdsl-", ignore_cleanup_errors=True)
    with temporary as folder:
        yield Path(folder) / "result"


def _is_taken(out: Path) -> bool:
    return any(map(os.path.exists, (out, checkpoint_path(out), lock_path(out))))

"""How and where a study is run. None of this changes its result."""

import os
import re
from itertools import count
from pathlib import Path

from attrs import frozen

from elasdsl.errors import ElasError
from elasdsl.io.locks import lock_path

MAX_JOBS = 1024
FRESH_RUNS = 20  # of each finalist of a search, by default
UNFINISHED = ".unfinished"
COMPILING = "Compiling the simulator for this computer. That happens once, and takes under a minute."
_RESULTS = Path("results")


@frozen
class Running:
    out: Path | None = None
    overwrite: bool = False
    resume: bool = False
    jobs: int | None = None  # by default, as many as pay
    scheduler: str | None = None

    def __attrs_post_init__(self) -> None:
        if self.jobs is not None and not (isinstance(self.jobs, int) and 1 <= self.jobs <= MAX_JOBS):
            raise ElasError(f"`jobs` cannot be {self.jobs!r}", f"Give a whole number from 1 to {MAX_JOBS:,}.")
        if self.resume and not self.out:
            raise ElasError("only a study that is saved can be resumed", "Give the same `out` as before.")
        if self.jobs and self.scheduler:
            raise ElasError("`jobs` is for this computer, and `scheduler` for a cluster", "Give one of them.")


class Watcher:
    """Is told how a study is getting on. This one keeps it to itself."""

    def compiling(self) -> None:
        """The engine is about to be compiled, which happens once per user."""
        self.say(COMPILING)

    def started(self, done: int, total: int) -> None:
        """Runs are counted over all policies. Some are done already if the study is resumed."""

    def advanced(self) -> None:
        """One more run is safe on disk."""

    def say(self, message: str) -> None:
        pass

    def stopped(self, done: int, total: int, kept_in: Path) -> None:
        """The study ends early, and can be resumed."""


def unfinished_path(out: Path) -> Path:
    """Beside the result, and so on its disk, even if `out` is a link."""
    named = out if out.parent.resolve() / out.name == out.resolve() and out.name else out.resolve()
    return named.parent / (named.name + UNFINISHED)


def default_out(name: str, resume: bool) -> Path:
    """The first free one of results/NAME, results/NAME-2, …; to resume, the last that is unfinished."""

    def numbered(number: int) -> Path:
        return _RESULTS / (name if number == 1 else f"{name}-{number}")

    if resume:
        pattern = rf"{re.escape(name)}(?:-([1-9][0-9]*))?{re.escape(UNFINISHED)}"
        stopped = (re.fullmatch(pattern, path.name) for path in _RESULTS.glob(f"*{UNFINISHED}"))
        if numbers := [int(match[1] or 1) for match in stopped if match]:
            return numbered(max(numbers))
        raise ElasError(
            f"There is no unfinished study of {name} in {_RESULTS}.",
            "Give the same --out as before, or leave out --resume.",
        )
    return next(out for out in map(numbered, count(1)) if not _is_taken(out))


def _is_taken(out: Path) -> bool:
    return any(map(os.path.exists, (out, unfinished_path(out), lock_path(out))))

"""The checkpoint is the folder that holds a study's finished runs until all of them are there.

It lies beside the result and is named after it, with `.unfinished` added. It never has a manifest, so it
cannot be taken for a result.
"""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from secrets import token_hex
from typing import Any

from attrs import frozen

from elasdsl.errors import ElasError
from elasdsl.io.folders import is_litter, remove_folder, write_whole, writing
from elasdsl.measures.run_measures import RunMeasures
from elasdsl.study import saved_runs
from elasdsl.study.destination import checkpoint_path
from elasdsl.study.tasks import Series, Task

_IDENTITY = "study.json"
# A checkpoint that was only partly made or partly deleted can hold these, and no identity.
_SCRAP = re.compile(r"study\.json\.\d+\.part|runs-[0-9a-f]{12}|draft-[0-9a-f]{6}")


def check_free(out: Path, resume: bool, overwrite: bool) -> None:
    """Raise an error if something lies where the checkpoint must go, and may not be resumed or replaced."""
    path = checkpoint_path(out)
    if not path.exists() or (path.is_dir() and all(map(_is_scrap, path.iterdir()))):
        return
    if not (path / _IDENTITY).is_file():
        raise ElasError(
            f"{path} already exists, and is not an unfinished study.",
            "Move it, or choose another folder for the result.",
        )
    if not (resume or overwrite):
        raise ElasError(
            f"{path} contains a study that was stopped.",
            "Continue with --resume, start again with --overwrite, or choose another folder.",
        )


@frozen
class Checkpoint:
    """The finished runs of one study, on disk."""

    out: Path  # where the result will go
    path: Path
    runs: Path  # named by a hash of the study, so that a run of another study is never taken for one of this
    resumed: bool

    @classmethod
    def open(cls, out: Path, identity: Mapping[str, Any], resume: bool, overwrite: bool) -> "Checkpoint":
        """Start a checkpoint, or open that of a stopped study.

        `identity` holds all that decides the result, under the names that a user knows.
        """
        check_free(out, resume, overwrite)
        path, text = checkpoint_path(out), json.dumps(identity, indent=2)
        resumed = resume and (path / _IDENTITY).is_file()
        checkpoint = cls(out, path, path / f"runs-{sha256(text.encode()).hexdigest()[:12]}", resumed)
        if resumed:
            _check_same(path, json.loads(text))
        else:
            checkpoint.remove()
            path.mkdir(exist_ok=True)
            write_whole(path / _IDENTITY, text.encode())
        checkpoint.runs.mkdir(exist_ok=True)
        for saved in checkpoint.runs.iterdir():
            if saved.suffix != ".zip" or not saved_runs.is_whole(saved):
                saved.unlink(missing_ok=True)
        return checkpoint

    def path_of(self, series: Series, run: int) -> Path:
        """Return the file of one run, whether or not it exists yet."""
        name = f"{series.policy + 1}-{run}-{series.scenario.name}"
        if series.values:
            name += f"-{sha256(json.dumps(series.values).encode()).hexdigest()[:20]}"
        return self.runs / f"{name}.zip"

    def has(self, task: Task) -> bool:
        """Tell whether the task's run is saved."""
        return self.path_of(task.series, task.run).exists()

    def save(self, task: Task, result: bytes) -> None:
        """Save the result of a task, whole or not at all."""
        with writing(self.out):
            write_whole(self.path_of(task.series, task.run), result)

    def count(self) -> int:
        """Return how many runs are saved."""
        return sum(1 for _ in self.runs.glob("[0-9]*.zip"))

    def new_draft(self) -> Path:
        """Return an empty folder in which to put the result together."""
        for earlier in self.path.glob("draft*"):
            remove_folder(earlier, pauses=())
        # The name is new each time, because another program may still hold a file of the last draft.
        draft = self.path / f"draft-{token_hex(3)}"
        draft.mkdir()
        return draft

    def remove(self) -> None:
        """Delete the checkpoint.

        Its identity goes first. If anything else cannot be deleted now, it then blocks no later study.
        """
        with suppress(OSError):
            (self.path / _IDENTITY).unlink()
        remove_folder(self.path)


@frozen
class SavedMeasures:
    """The measures of a series, in the order of its runs. They are read from disk on each pass."""

    _checkpoint: Checkpoint
    _series: Series

    def __iter__(self) -> Iterator[RunMeasures]:
        return map(saved_runs.measures_of, self.paths())

    def notes(self) -> Iterator[dict[str, Any]]:
        """Yield the notes of each run."""
        return map(saved_runs.notes_of, self.paths())

    def paths(self) -> Iterator[Path]:
        """Yield the file of each run."""
        return (self._checkpoint.path_of(self._series, run) for run in self._series.runs)


def _check_same(path: Path, identity: Mapping[str, Any]) -> None:
    """Raise an error that names what has changed since the study was stopped, if anything has."""
    hint = "Run it exactly as before, or start again with --overwrite in place of --resume."
    try:
        before = dict(json.loads((path / _IDENTITY).read_bytes()))
    except (ValueError, TypeError):
        raise ElasError(f"{path} cannot be resumed: its {_IDENTITY} is damaged.", hint) from None
    changed = [
        name if name.startswith("the ") else f"`{name}` (it was {json.dumps(before.get(name))})"
        for name in before | dict(identity)
        if before.get(name) != identity.get(name)
    ]
    if changed:
        raise ElasError(f"{path} cannot be resumed: there is a change in {', '.join(changed)}.", hint)


def _is_scrap(path: Path) -> bool:
    return is_litter(path) or bool(_SCRAP.fullmatch(path.name))

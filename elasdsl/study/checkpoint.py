"""The folder that holds a study's finished runs until all of them are there.

It lies beside the result and is named after it, with `.unfinished` added. It never has a manifest.
"""

import json
import shutil
from collections.abc import Mapping
from hashlib import sha256
from pathlib import Path
from secrets import token_hex
from typing import Any

from attrs import frozen

from elasdsl.errors import ElasError
from elasdsl.io.folders import is_litter, write_whole
from elasdsl.study import run_results
from elasdsl.study.options import unfinished_path
from elasdsl.study.plan import Task

_IDENTITY = "study.json"


def check_free(out: Path, resume: bool, overwrite: bool) -> None:
    path = unfinished_path(out)
    if not path.exists():
        return
    if not path.is_dir() or not ((path / _IDENTITY).is_file() or _has_only_scraps(path)):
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
class Unfinished:
    path: Path
    runs: Path  # named after the study, so that no run of another can ever be taken for one of this
    resumed: bool

    @classmethod
    def open(cls, out: Path, identity: Mapping[str, Any], resume: bool, overwrite: bool) -> "Unfinished":
        """`identity` is all that settles the result, by the name that a user knows it by."""
        check_free(out, resume, overwrite)
        path, text = unfinished_path(out), json.dumps(identity, indent=2)
        resumed = resume and (path / _IDENTITY).is_file()
        unfinished = cls(path, path / f"runs-{sha256(text.encode()).hexdigest()[:12]}", resumed)
        if resumed:
            _check_same(path, json.loads(text))
        else:
            unfinished.remove()
            path.mkdir(exist_ok=True)
            write_whole(path / _IDENTITY, text.encode())
        unfinished.runs.mkdir(exist_ok=True)
        for saved in unfinished.runs.iterdir():
            if saved.suffix != ".zip" or not run_results.is_whole(saved):
                saved.unlink(missing_ok=True)
        return unfinished

    def path_of(self, task: Task) -> Path:
        name = f"{task.policy + 1}-{task.run}" + f"-{task.scenario}" * (task.scenario > 0)
        if task.values:
            name += f"-{sha256(json.dumps(task.values).encode()).hexdigest()[:20]}"
        return self.runs / f"{name}.zip"

    def has(self, task: Task) -> bool:
        return self.path_of(task).exists()

    def keep(self, task: Task, result: bytes) -> None:
        write_whole(self.path_of(task), result)

    def count(self) -> int:
        return sum(1 for _ in self.runs.glob("[0-9]*.zip"))

    def draft(self) -> Path:
        """An empty folder in which to put the result together."""
        for earlier in self.path.glob("draft*"):
            shutil.rmtree(earlier, ignore_errors=True)
        draft = self.path / f"draft-{token_hex(3)}"  # another program may still hold a file of the last
        draft.mkdir()
        return draft

    def remove(self) -> None:
        # The identity goes last: whatever an interruption leaves is still known as ours.
        for inner in self.path.glob("*/"):
            shutil.rmtree(inner, ignore_errors=True)
        shutil.rmtree(self.path, ignore_errors=True)


def _check_same(path: Path, identity: Mapping[str, Any]) -> None:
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


def _has_only_scraps(path: Path) -> bool:
    return all(is_litter(inner) or inner.match(f"{_IDENTITY}.*.part") for inner in path.iterdir())

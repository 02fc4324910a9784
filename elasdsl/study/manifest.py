"""`manifest.json` says what a result was made from, and marks its folder as a finished result."""

from collections.abc import Iterable, Iterator
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from attrs import asdict

import elas_engine
from elasdsl import paths
from elasdsl.io.folders import is_litter, matches_note, write_note
from elasdsl.language.policy import Policy
from elasdsl.registry.checks.row_counts import RowCount
from elasdsl.registry.problems import Problem
from elasdsl.registry.window import dates, window_of
from elasdsl.study.stored_result import FORMAT, MANIFEST, PROGRAM
from elasdsl.study.worker import Worker

_SOURCE_FOLDERS = (Path(__file__).parents[1], Path(elas_engine.__file__).parent)

is_result = matches_note(MANIFEST, program=PROGRAM)  # other programs write a manifest.json too


@cache
def program_version() -> str:
    """Return the version number of the installed package."""
    return version(PROGRAM)


def hash_of_files(folders: Iterable[Path]) -> str:
    """Return a hash of the names and contents of the program's files in these folders.

    It is the same for a wheel and for a checkout, and on any system.
    """
    digest = sha256()
    for folder in folders:
        for name, file in sorted(_program_files(folder)):
            digest.update(name.encode(errors="replace") + b"\0")
            digest.update(sha256(file.read_bytes().replace(b"\r\n", b"\n")).digest())
    return digest.hexdigest()


def _program_files(folder: Path, prefix: str = "") -> Iterator[tuple[str, Path]]:
    """Yield each of the program's files in and below a folder, with its name from there."""
    for path in folder.iterdir():
        name = prefix + path.name
        # A wheel keeps the data, the grammar and the rules in `bundled`, and those are hashed in any case.
        if name == "bundled" or path.name == "__pycache__":
            continue
        if path.is_dir():
            yield from _program_files(path, f"{name}/")
        elif "." in path.name and not (path.name.startswith(".") or is_litter(path)):
            yield name, path


# Two releases can have one version number, so the files tell them apart. They are hashed on import, because
# they may change on disk while a notebook keeps running the old code.
PROGRAM_BUILD = (
    f"{program_version()} ({hash_of_files([*_SOURCE_FOLDERS, paths.DATA, paths.GRAMMAR.parent])[:12]})"
)


def heading() -> dict[str, Any]:
    """Return the keys with which every manifest begins."""
    return {"format": FORMAT, "program": PROGRAM, "version": program_version(), "build": PROGRAM_BUILD}


def manifest_of(
    worker: Worker, policy: Policy, problems: Iterable[Problem], counts: Iterable[RowCount]
) -> dict[str, Any]:
    """Return the manifest of one policy's result.

    It says nothing of when, where or on how many cores it was made, so the same study gives the same bytes.
    """
    request, registry = worker.study.request, worker.registry
    window = window_of(registry, request.settings)
    start, end = (day.item() for day in dates(np.array([window.start, window.end])))
    return heading() | {
        "policy": {"name": policy.name, "title": policy.title},
        "settings": request.settings.as_json(),
        "slicing": request.subgroups.as_json(),
        "hashes": {"policy": policy.digest, "data": registry.digest, "models": worker.models.digest},
        "synthetic": registry.synthetic,
        "period": {"start": str(start), "end": str(end)},
        "status_files": [file.name for file in registry.status_files[: request.runs]],
        "status_files_unused": [file.name for file in registry.status_files[request.runs :]],
        "counts": [asdict(count) | {"used": count.used} for count in counts],
        "warnings": [problem.as_json() for problem in problems],
    }


def identity_of(worker: Worker) -> dict[str, Any]:
    """Return all that must be the same to resume a study. Data and models count by their contents."""
    study, request = worker.study, worker.study.request
    settings = request.settings.as_json()
    del settings["data"], settings["models"]
    return {
        "the program's version": PROGRAM_BUILD,
        "the policy": [policy.digest for policy in study.policies],
        "the data": worker.registry.digest,
        "the models": worker.models.digest,
        "the scenarios of --stress": list(map(asdict, study.stress)) or None,
        **settings,
        **{name: getattr(request, name) for name in ("tables", "offers", "snapshots", "lists", "columns")},
        **request.subgroups.as_json(),
    }


def write_manifest(folder: Path, manifest: dict[str, Any]) -> None:
    """Write the manifest as the folder's last file. The dictionary gains the list of the other files."""
    manifest |= write_note(folder / MANIFEST, manifest)

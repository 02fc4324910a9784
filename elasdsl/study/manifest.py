"""`manifest.json`: what a result was made from, and the mark of a folder as a finished result."""

from collections.abc import Iterable
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from attrs import asdict

import elas_engine
from elasdsl import paths
from elasdsl.io.folders import as_noted, is_litter, write_note
from elasdsl.language.policy import Policy
from elasdsl.models import load as fitted
from elasdsl.registry.checks.row_counts import Count
from elasdsl.registry.problems import Problem
from elasdsl.registry.read.reader import find_tables
from elasdsl.registry.window import dates, window_of
from elasdsl.settings import Settings
from elasdsl.study.worker import Job

FORMAT = 1
NAME = "manifest.json"
_PROGRAM = "elasdsl"

is_result = as_noted(NAME, program=_PROGRAM)  # other programs write a manifest.json too


def program_version() -> str:
    return version(_PROGRAM)


@cache
def program_build() -> str:
    """Two releases can have one version number. The sizes of their files tell them apart, and quickly."""
    folders = (Path(__file__).parents[1], Path(elas_engine.__file__).parent)
    files = [*(file for folder in folders for file in folder.rglob("[!.]*.py")), *paths.DATA.rglob("[!.]*.*")]
    sizes = sorted((file.name, file.stat().st_size) for file in files if not is_litter(file))
    return f"{program_version()} ({sha256(repr(sizes).encode()).hexdigest()[:8]})"


def heading() -> dict[str, Any]:
    return {"format": FORMAT, "program": _PROGRAM, "version": program_version()}


def manifest_of(
    job: Job, policy: Policy, problems: Iterable[Problem], counts: Iterable[Count]
) -> dict[str, Any]:
    """It says nothing of when, where or on how many cores, so that the same study gives the same bytes."""
    study, registry = job.study, job.registry
    window = window_of(registry, study.settings)
    start, end = (day.item() for day in dates(np.array([window.start, window.end])))
    return heading() | {
        "policy": {"name": policy.name, "title": policy.title},
        "settings": study.settings.as_json(),
        "slicing": study.slicing.as_json(),
        "hashes": {"policy": policy.digest, "data": registry.digest, "models": job.models.digest},
        "synthetic": registry.synthetic,
        "period": {"start": str(start), "end": str(end)},
        "status_files": [file.name for file in registry.status_files[: study.settings.runs]],
        "status_files_unused": [file.name for file in registry.status_files[study.settings.runs :]],
        "counts": [asdict(count) | {"used": count.used} for count in counts],
        "warnings": [problem.as_json() for problem in problems],
    }


def identity_of(job: Job) -> dict[str, Any]:
    """All that must be the same to resume. Data and models count by their contents, wherever they lie."""
    study = job.study
    settings = {name: v for name, v in study.settings.as_json().items() if name not in ("data", "models")}
    return {
        "the program's version": program_build(),
        "the policy": [policy.digest for policy in study.policies],
        "the data": job.registry.digest,
        "the models": job.models.digest,
        "the scenarios of --stress": list(map(asdict, study.stress)) or None,
        **settings,
        **asdict(study.saving),
        **asdict(study.slicing),
    }


def stamps(settings: Settings) -> tuple[object, ...]:
    """Changes when a file of the data or the models is written, and takes no time to find."""
    read = [path for found in find_tables(settings.data).values() for path in found] if settings.data else []
    read += fitted.files(settings.models) if settings.models else []
    return tuple((path, path.stat().st_size, path.stat().st_mtime_ns) for path in read if path.exists())


def write_manifest(folder: Path, manifest: dict[str, Any]) -> None:
    manifest |= write_note(folder / NAME, manifest)

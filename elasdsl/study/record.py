"""What a result keeps of its question: each policy, the options, and the user's own files.

It keeps nothing of the registry but its hash. `stored_result.py` reads the record back.
"""

from collections.abc import Mapping
from datetime import datetime
from itertools import takewhile
from pathlib import Path
from typing import Any

from elasdsl.io.folders import check_holds_none_of
from elasdsl.language.loading.one_file import as_one_file
from elasdsl.language.policy import Policy
from elasdsl.study.request import OPTIONS, TABLE_OPTIONS, Request
from elasdsl.study.stored_result import POLICIES, POLICY, YOUR_FILES


def write_record(request: Request, draft: Path, folders: Mapping[str, Policy]) -> dict[str, Any]:
    """Write the policies and the user's files, and return what the manifest says of the request.

    `folders` has the policies that have results of their own, by subfolder.
    """
    files = {Path(folder, POLICY): policy for folder, policy in folders.items()}
    asked_about = []
    unclaimed = dict(files)  # A policy that is given twice has two folders.
    for position, policy in enumerate(request.checked_policies, 1):
        file = next((file for file, other in unclaimed.items() if other is policy), None)
        if file is None:  # The policy was simulated only with other values.
            file = Path(POLICIES, str(position), f"{policy.name}.elas")
            files[file] = policy
        unclaimed.pop(file, None)
        asked_about.append(file.as_posix())
    for file, policy in files.items():
        _write(draft / file, as_one_file(policy.definitions).encode(errors="replace"))
    for file, contents in _below_common_folder(_own_files(request)).items():
        _write(draft / YOUR_FILES / file, contents)

    names = [name for name, option in OPTIONS.items() if option.in_study_file and name != "policies"]
    return {
        "policies": asked_about,
        "options": {name: _as_json(getattr(request, name)) for name in names},
        "tables": {name: _as_json(getattr(request, name)) for name in TABLE_OPTIONS},
        "observed": request.observed.name if request.observed else None,
    }


def check_holds_no_input(out: Path, request: Request) -> None:
    """Raise an error if replacing `out` would delete something that the request reads."""
    sources = [file.source for policy in request.checked_policies for file in policy.definitions.files]
    given = [request.study, request.observed, request.data, request.models]
    check_holds_none_of(out, [*given, *(source.path for source in sources)])


def _own_files(request: Request) -> dict[Path, bytes]:
    """Return the bytes that were read from each of the user's files.

    If a policy is from the result that is asked again, that result's files stand for it.
    """
    own_files, earlier = dict(request.files_read), request.earlier
    kept = {file.resolve() for file in earlier.policy_files} if earlier else set()
    sources = [file.source for policy in request.checked_policies for file in policy.definitions.files]
    if earlier and any(source.path in kept for source in sources):
        own_files |= earlier.own_files()
    return own_files | {
        source.path: source.as_written for source in sources if source.as_written and source.path not in kept
    }


def _below_common_folder(files: Mapping[Path, bytes]) -> dict[Path, bytes]:
    """Return the files by their paths from the deepest folder that holds them all."""
    levels = zip(*(path.parent.parts for path in files), strict=False)
    depth = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    # Files on two drives have nothing in common. A drive such as C:\ then becomes the folder C.
    return {
        Path(*(path.anchor.strip(":\\/"), *path.parts[1:])[depth:]): contents
        for path, contents in files.items()
    }


def _write(path: Path, contents: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(contents)


def _as_json(value: object) -> object:
    if isinstance(value, Path):
        return value.as_posix()
    if isinstance(value, tuple):
        return list(value)
    return str(value) if isinstance(value, datetime) else value

"""The user's files as they are now: the study file and the policies, read and checked."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from attrs import define, evolve, field, frozen

from elasdsl.analysis.check.checker import CheckResult, check_policy
from elasdsl.errors import ElasError
from elasdsl.language.diagnostics import Diagnostic, PolicyError
from elasdsl.language.loading.load import bundled_policies, find_policy, read_source, referred_path
from elasdsl.language.policy import Policy
from elasdsl.language.source import Source
from elasdsl.paths import RULES
from elasdsl.preview.controls import Control, controls_of
from elasdsl.study.loaded_data import input_files
from elasdsl.study.request import Request, read_request
from elasdsl.study.study_file import find_study
from elasdsl.study.watcher import Watcher

# A stamp changes when its file is saved. It is None if the file is absent or empty, as it is during a save.
Stamp = tuple[int, int, int] | None


@frozen(eq=False)
class Reading:
    """What the files said at one moment."""

    request: Request  # Its policies are named and checked.
    diagnostics: tuple[Diagnostic, ...]
    controls: Mapping[str, Control]


@define(eq=False)
class Sources:
    """The arguments of the command, and the files that they lead to."""

    policies: Sequence[str]
    flags: Mapping[str, Any]
    study: Path | None = None
    # Each stamp is from just before its file was read, so no save goes unseen. The watcher's thread reads
    # the dictionary, so it is replaced and never changed.
    stamps: Mapping[Path, Stamp] = field(factory=dict, init=False)
    _checked: dict[Path, tuple[CheckResult, dict[Path, Stamp]]] = field(factory=dict, init=False)

    def named_policies(self, request: Request) -> list[Path]:
        """Return the file of each policy that the command names, or else that the study names."""
        names = self.policies or request.policies
        if not names:
            raise ElasError("there is nothing to preview", "Name a policy, or give a --study that has one.")
        return [find_policy(name) for name in names]

    def read(self) -> Reading:
        """Return what the files say now, or raise their errors. An unchanged policy is not read again."""
        # After an error the files of the last reading stay watched, since the remedy may be in any of them.
        self.stamps = stamps_of(self.stamps)
        if self.study:
            self._watch([find_study(self.study).resolve()])
        request = read_request("preview", self.flags, self.study)
        self._watch(input_files(request))
        paths = self.named_policies(request)
        checked = [self._check(path) for path in paths]
        if len(paths) == 1:
            paths.insert(0, _base_of(checked[0][0]))
            checked.insert(0, self._check(paths[0]))
        self._checked = {path: self._checked[path] for path in paths}
        baseline, *reforms = (policy for policy, _ in checked)
        request = evolve(request, policies=tuple(map(_name_for, paths)))
        request = request.checked(Watcher(), baseline, *reforms)
        diagnostics = tuple(one for _, found in checked for one in found if _is_shown(one, request))
        return Reading(request, diagnostics, controls_of(baseline, reforms))

    def _watch(self, paths: Iterable[Path]) -> None:
        self.stamps = {**stamps_of(paths), **self.stamps}

    def _check(self, path: Path) -> tuple[Policy, tuple[Diagnostic, ...]]:
        """Return a policy with its diagnostics, or raise them if it cannot run."""
        result, stamps = self._checked.get(path, (None, {}))
        if not (result and result.policy and stamps == stamps_of(stamps)):
            stamps = {}

            def read(file: Path) -> Source:
                self._watch([file])
                stamps[file] = self.stamps[file]
                return read_source(file)

            result = check_policy(path, read)
            self._checked[path] = result, stamps
        if result.policy is None:
            self._watch(file for diagnostic in result.diagnostics for file in _missing_files(diagnostic))
            raise PolicyError(result.diagnostics)
        return result.policy, result.diagnostics


def stamps_of(paths: Iterable[Path]) -> dict[Path, Stamp]:
    """Return the present stamp of each file."""
    return {path: _stamp_of(path) for path in paths}


def _stamp_of(path: Path) -> Stamp:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return (status.st_mtime_ns, status.st_size, status.st_ino) if status.st_size else None


def _is_shown(diagnostic: Diagnostic, request: Request) -> bool:
    """Return whether a diagnostic concerns the user. A note on a bundled policy does not."""
    is_bundled = diagnostic.span.source.path.is_relative_to(RULES.resolve())
    return request.is_affected_by(diagnostic) and not (is_bundled and diagnostic.severity == "note")


def _missing_files(diagnostic: Diagnostic) -> list[Path]:
    """Return the files that would mend an `include` or `extends` by coming into being."""
    if diagnostic.code != "no-file":
        return []
    path = diagnostic.span.source.path.parent / diagnostic.span.text.strip('"').replace("\\", "/")
    return [path, path / "policy.elas", Path(f"{path}.elas")]


def _base_of(policy: Policy) -> Path:
    header = policy.definitions.header
    base = referred_path(header.extends.text, by=header.span.source.path) if header.extends else None
    if base is None:
        hint = "Name the baseline too: elasdsl preview BASELINE POLICY."
        raise ElasError(f"`{policy.name}` extends no policy file, so it has no baseline", hint)
    return base


def _name_for(path: Path) -> str:
    """Return what a user in this folder would type for a policy's file."""
    for name, bundled in bundled_policies().items():
        if bundled == path == find_policy(name):
            return name
    with suppress(ValueError):
        relative = path.relative_to(Path.cwd())
        return str(path if str(relative).startswith("-") else relative)
    return str(path)

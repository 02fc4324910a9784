"""A result folder of any release, opened to read its figures or to ask its question again.

`record.py` writes what this module reads. Every command imports this module, so it imports no heavy one.
"""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

from attrs import frozen

from elasdsl.errors import ElasError

FORMAT = 1
MANIFEST = "manifest.json"
PROGRAM = "elasdsl"
POLICY = "policy.elas"
POLICIES = "policies"  # This subfolder has the policies that were asked about, but have no tables.
YOUR_FILES = "your_files"
_RESULT_HINT = "Give the folder that `simulate`, `compare`, `search` or `validate` wrote."

Manifest = dict[str, Any]


@frozen(eq=False)
class StoredResult:
    """A result's folder, with its manifests."""

    folder: Path
    manifest: Manifest
    # The manifest of each policy that has results, by its subfolder. That of a lone policy is "".
    of_policies: Mapping[str, Manifest]

    @property
    def is_comparison(self) -> bool:
        return "policies" in self.manifest

    @property
    def policy_files(self) -> list[Path]:
        """The policies that were asked about, the baseline first. An old result has none."""
        if "request" in self.manifest:
            return [self.folder / name for name in self.manifest["request"]["policies"]]
        # One policy's subfolder of a comparison has no request, but it does have its policy.
        return [self.folder / POLICY] if POLICY in self.manifest.get("files", ()) else []

    @property
    def observed_file(self) -> Path | None:
        """The table with a validation's observed figures, unless they are known to follow from the data."""
        table = self.folder / "validation.csv"
        were_given = "request" not in self.manifest or self.manifest["request"].get("observed")
        return table if were_given and table.is_file() else None

    def no_policies_error(self) -> ElasError:
        """Return the error that says why an old result cannot give its policies."""
        names = ", ".join(manifest["policy"]["name"] for manifest in self.of_policies.values())
        if search := self.manifest.get("search"):
            names = f"{search['baseline']['name']}, {names}"
        return ElasError(
            f"{self.folder} is from before results kept their policies, so it has only their hashes",
            f"To ask its question again, also give the policies themselves: {names}.",
        )

    def options(self) -> dict[str, Any]:
        """Return the options that were given or taken by default, as a study file would give them."""
        if "request" in self.manifest:
            options = dict(self.manifest["request"]["options"])
        else:
            first = next(iter(self.of_policies.values()))
            options = first["settings"] | first["slicing"] | {"stress": "stress" in self.manifest}
            if search := self.manifest.get("search"):
                options |= {key: search[key] for key in ("vary", "minimize", "maximize", "require", "budget")}
        for name in ("data", "models"):
            if options.get(name):
                options[name] = self._find_folder(options[name])
        options["policies"] = list(map(str, self.policy_files))
        return {name: value for name, value in options.items() if value is not None}

    def table_options(self) -> dict[str, Any]:
        """Return the options that say which tables were saved."""
        return dict(self.manifest.get("request", {}).get("tables", {}))

    def own_files(self) -> dict[Path, bytes]:
        """Return the user's files that the result keeps, without any that was edited since."""
        checksums, unedited = self.manifest.get("checksums", {}), {}
        for path in sorted((self.folder / YOUR_FILES).rglob("*")):
            if checksum := checksums.get(path.relative_to(self.folder).as_posix()):
                contents = path.read_bytes()
                if sha256(contents).hexdigest() == checksum:
                    unedited[path.resolve()] = contents
        return unedited

    def what_differs(self, *, policies: Iterable[str], data: str, models: str, build: str) -> list[str]:
        """Return the names of the things whose hashes are not those that this result was made from."""
        hashes = [manifest["hashes"] for manifest in self.of_policies.values()]
        simulated = {of_one["policy"] for of_one in hashes}
        if search := self.manifest.get("search"):
            simulated.add(search["baseline"]["hash"])
        is_same = {
            "the policies": simulated.issuperset(policies),
            "the data": data == hashes[0]["data"],
            "the models": models == hashes[0]["models"],
            "the program": build == self.manifest.get("build"),
        }
        return [name for name, same in is_same.items() if not same]

    def _find_folder(self, name: str) -> Path:
        """Return the folder that a path meant. It was typed in some folder above the result, or else here."""
        path = Path(name.replace("\\", "/"))
        above = (*self.folder.parents, *self.folder.resolve().parents)
        return next((start / path for start in above if (start / path).is_dir()), path)


def open_result(folder: Path) -> StoredResult:
    """Return the result in a folder. A policy whose subfolder was deleted is left out."""
    manifest = _read_manifest(folder)
    try:
        if "policies" in manifest:
            names = [name for name in manifest["policies"] if (folder / name).is_dir()]
            of_policies = {name: _read_manifest(folder / name) for name in names}
        else:
            of_policies = {"": manifest}
        if not of_policies:
            raise ElasError(f"{folder} has lost the subfolders of its policies", "Use a whole copy of it.")
        result = StoredResult(folder, manifest, of_policies)
        # Every key that is needed is read once now, so that a damaged manifest shows here.
        result.options()
        result.table_options()
        result.no_policies_error()
        result.what_differs(policies=(), data="", models="", build="")
    except (LookupError, TypeError, AttributeError, ValueError):
        raise _damaged(folder) from None
    return result


def result_around(policy_file: Path) -> StoredResult | None:
    """Return the result that keeps this policy file, if there is one. A comparison has it in a subfolder."""
    if policy_file.name == POLICY:
        for folder in (policy_file.parent.parent, policy_file.parent):
            with suppress(ElasError):
                result = open_result(folder)
                if policy_file.parent in (folder / name for name in result.of_policies):
                    return result
    return None


def _read_manifest(folder: Path) -> Manifest:
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except OSError as error:
        raise ElasError(f"{folder} is not a result: {MANIFEST}: {error.strerror}", _RESULT_HINT) from None
    except (ValueError, RecursionError):
        raise _damaged(folder) from None
    if not isinstance(manifest, dict) or manifest.get("program") != PROGRAM:
        raise ElasError(f"{folder} is not a result of {PROGRAM}", _RESULT_HINT)
    if manifest.get("format") != FORMAT:
        raise ElasError(f"{folder} was written by a later version of {PROGRAM}", f"Update {PROGRAM}.")
    return manifest


def _damaged(folder: Path) -> ElasError:
    return ElasError(f"{folder / MANIFEST} is damaged", "Use a copy of the result that nobody has edited.")

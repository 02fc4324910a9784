"""A registry that stays in memory for several studies."""

from pathlib import Path
from typing import Any

from attrs import define, field

from elasdsl.language.policy import Policy
from elasdsl.models.load import files as model_files
from elasdsl.registry.read.files import find_tables
from elasdsl.registry.tables import Registry
from elasdsl.simulation.inputs import load_registry
from elasdsl.simulation.settings import Settings


@define(eq=False)
class LoadedData:
    """The registry of some settings, which is read again only when that could give something else."""

    settings: Settings
    _read: dict[object, Registry] = field(factory=dict, init=False)

    def __reduce__(self) -> tuple[Any, ...]:
        """Leave the tables behind, because a worker is sent its registry separately."""
        return LoadedData, (self.settings,)

    def registry(self, *policies: Policy) -> Registry:
        """Return the registry. It is read again if its files changed, or if other columns are declared."""
        columns = frozenset(fact for policy in policies for fact in policy.columns)
        key = file_stamps(self.settings), columns
        if key not in self._read:
            self._read = {key: load_registry(self.settings, *policies)}
        return self._read[key]


def file_stamps(settings: Settings) -> tuple[object, ...]:
    """Return the size and time of each file of the data and the models. They show quickly if one changed."""
    files = filter(Path.exists, input_files(settings))
    return tuple((path, path.stat().st_size, path.stat().st_mtime_ns) for path in files)


def input_files(settings: Settings) -> list[Path]:
    """Return the files of the data and the models."""
    files = []
    if settings.data:
        files += [path for found in find_tables(settings.data).values() for path in found]
    if settings.models:
        files += model_files(settings.models)
    return files

"""A study as bytes, for other processes. Loading this module is quick: they import the rest in parallel."""

import pickle
from pathlib import Path
from typing import TYPE_CHECKING

from attrs import evolve

if TYPE_CHECKING:
    from elasdsl.registry.tables import Registry
    from elasdsl.study.plan import Study
    from elasdsl.study.worker import Worker


def wrap(study: "Study", registry: "Registry") -> bytes:
    """A policy travels as its parsed text, so no worker reads its files, which may have been edited since."""
    definitions = [policy.definitions for policy in study.policies]
    return pickle.dumps((definitions, study.settings, study.slicing, study.saving, study.folders, registry))


def unwrap(parcel: bytes, models: Path | None = None) -> "Worker":
    """`models` is where the fitted models are on this machine, if not where the settings say."""
    from elasdsl.language.policy import resolve
    from elasdsl.study.plan import Study
    from elasdsl.study.worker import Worker

    definitions, settings, slicing, saving, folders, registry = pickle.loads(parcel)
    settings = evolve(settings, models=models or settings.models)
    policies = tuple(resolve(definitions) for definitions in definitions)
    return Worker(Study(policies, settings, slicing, saving, folders), registry)

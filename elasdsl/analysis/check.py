"""All that can be said of a policy without data."""

from collections.abc import Callable
from pathlib import Path

from attrs import frozen

from elasdsl.language.diagnostics import Diagnostic, PolicyError
from elasdsl.language.load import load_policy, read_source
from elasdsl.language.policy import Policy
from elasdsl.language.source import Source


@frozen
class Findings:
    policy: Policy | None  # None if it cannot be run
    diagnostics: tuple[Diagnostic, ...]
    accepted: tuple[Diagnostic, ...] = ()
    expectations: int = 0
    held: int = 0


def check_policy(policy: str | Path, read: Callable[[Path], Source] = read_source) -> Findings:
    try:
        loaded = load_policy(policy, read=read)
    except PolicyError as error:
        return Findings(None, error.diagnostics)
    return Findings(loaded, loaded.exceptions.warnings)

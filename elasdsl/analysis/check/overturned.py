"""An expectation that fails may have failed before the reform. The functions here tell which did."""

from collections.abc import Collection, Sequence

from elasdsl.analysis.check.expectations import try_each
from elasdsl.language.diagnostics import PolicyError
from elasdsl.language.loading.definitions import Definitions
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.resolver import resolve
from elasdsl.language.source import Source
from elasdsl.language.syntax import nodes as s


def unmet_with_only(
    sources: Collection[Source], expects: Sequence[s.Expect], policy: Policy
) -> list[s.Expect]:
    """Return the expectations that fail under the statements of these files alone.

    The list is empty if those statements make no policy without the others.
    """
    if not expects:
        return []
    replay = Definitions(policy.definitions.header)
    try:
        for statement in policy.definitions.applied:
            if statement.span.source in sources and not isinstance(statement, s.Include):
                replay.apply(statement)
        results = try_each(resolve(replay), expects)
    except PolicyError:
        return []
    return [result.expect for result in results if not result.is_met]


def unmet_before(generation: int, expects: Sequence[s.Expect], policy: Policy) -> list[s.Expect]:
    """Return the expectations that files older than this generation had already overturned."""
    definitions = policy.definitions
    older = {source for source, its_own in definitions.generations.items() if its_own > generation}
    # Nothing lies between the youngest of those files and this generation to overturn its expectations.
    exposed = [expect for expect in expects if definitions.generation(expect.span) > generation + 1]
    return unmet_with_only(older, exposed, policy)

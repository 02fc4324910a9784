"""A study of one policy, as both `elasdsl simulate` and the Python function make it."""

from collections.abc import Iterator
from contextlib import contextmanager

from elasdsl.measures.results import PolicyResult
from elasdsl.registry.tables import Registry
from elasdsl.report.html.simulation import write_simulation_report
from elasdsl.study.options import Running, Watcher
from elasdsl.study.plan import Study
from elasdsl.study.runner import run_study


@contextmanager
def simulating(
    study: Study, running: Running, watcher: Watcher, registry: Registry | None = None
) -> Iterator[PolicyResult]:
    """The result's files can be read inside the block. When it ends, they move to `running.out`."""
    with run_study(study, running, watcher, registry) as finished:
        (result,) = finished.results
        write_simulation_report(result)
        yield result

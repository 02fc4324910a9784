from elasdsl.measures.run_measures import Subgroups, measure_run
from elasdsl.study.request import TABLES
from tests.simulation import builder as b


def run_of(tables):
    """A run's tables by name, its period, and its stays."""
    return {name: getattr(tables, name)() for name in TABLES}, tables.cohort.inputs.window, tables.stays()


def measured(run, **subgroups):
    frames, window, stays = run
    return measure_run(frames, window, Subgroups(**subgroups), stays)


def simulated(*rows, **changes):
    return run_of(b.simulate(*rows, **changes))

"""Runs of one policy on one registry."""

from collections.abc import Callable

from elasdsl.compiler.program import compile_policy
from elasdsl.models.fitted import ROUTINES
from elasdsl.simulation.inputs import Setup
from elasdsl.simulation.loaded import Loaded, load, quietly
from elasdsl.simulation.tables import Tables, reported_terms


class Simulation:
    """Runs cycle through the status files. Only one is held at a time, so take those of one file together."""

    def __init__(
        self,
        setup: Setup,
        announce: Callable[[], None] = quietly,
        log_offers: bool = False,
        complete: bool = True,
    ) -> None:
        """Unless histories must be `complete`, those that have no end stay as they are."""
        self.setup = setup
        models = {name: setup.models.term(name) for name in ROUTINES}
        self._compiled = compile_policy(setup.layout, models, reported_terms(setup.policy))
        self._announce, self._log_offers, self._complete = announce, log_offers, complete
        self._loaded: dict[int, Loaded] = {}

    def status_file(self, run: int) -> int:
        return (run - 1) % len(self.setup.registry.status_files)

    def loaded(self, run: int) -> Loaded:
        """The engine with this run's status file. Raises DataError if the data are faulty."""
        number = self.status_file(run)
        if number not in self._loaded:
            self._loaded.clear()
            histories = self.setup.histories(number, self._complete)
            self._loaded[number] = load(
                self.setup, histories, self._compiled, self._announce, self._log_offers
            )
        return self._loaded[number]

    def run(self, run: int) -> Tables:
        """Runs count from 1. The same settings and number always give the same result."""
        loaded = self.loaded(run)
        with loaded.explaining():
            return Tables(loaded, loaded.simulator.run(self.setup.settings.seed, run), run)

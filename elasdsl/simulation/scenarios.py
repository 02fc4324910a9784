"""The scenarios of a stress test: worlds that differ from that of the data and the fitted models."""

from math import ceil
from pathlib import Path

from attrs import evolve, frozen

from elasdsl.io.yaml_files import read_figures
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.supply import Supply, resolve_supply
from elasdsl.language.source import Source
from elasdsl.language.syntax import nodes as s
from elasdsl.language.syntax.parser import parse
from elasdsl.simulation.inputs import Inputs
from elasdsl.simulation.mortality import with_mortality
from elasdsl.simulation.resample import resampled
from elasdsl.simulation.settings import Settings


@frozen
class Scenario:
    """data/stress.yaml says what each figure means."""

    name: str
    title: str = ""
    meaning: str = ""
    supply: float = 100
    acceptance_odds: float = 1
    mortality: float = 1
    staged_rescue: bool = False
    resample: bool = False
    moved_weeks: int = 0
    cohorts: float = 0.5
    runs_per_cohort: int = 1

    def runs(self, of_study: int) -> int:
        """An interval takes two cohorts."""
        return min(of_study, max(2, ceil(self.cohorts * of_study))) * self.runs_per_cohort

    def suits(self, settings: Settings) -> bool:
        """A scenario that could change nothing would make any effect seem to hold."""
        fitted = settings.acceptance == "fitted"
        if self.staged_rescue:
            return fitted and settings.rescue is True
        return fitted or self.acceptance_odds == 1

    def cohort_of(self, run: int) -> int:
        """Runs count from 1, and cohorts from 0."""
        return (run - 1) // self.runs_per_cohort

    @property
    def draws_cohorts(self) -> bool:
        return self.resample or self.mortality != 1

    @property
    def changes_inputs(self) -> bool:
        return self.draws_cohorts or self.staged_rescue

    def inputs_of(self, inputs: Inputs, cohort: int) -> Inputs:
        """Every policy gets the same people, so the runs stay paired."""
        key = f"{inputs.settings.seed} {self.name} {cohort}"
        if self.staged_rescue:
            inputs = evolve(inputs, settings=evolve(inputs.settings, rescue="staged"))
        if self.resample:
            inputs = resampled(inputs, key, self.moved_weeks)
        return inputs if self.mortality == 1 else with_mortality(inputs, key, self.mortality)

    def supply_of(self, policy: Policy) -> tuple[Supply, ...]:
        """The policy's own, and then the scenario's."""
        if self.supply == 100:
            return policy.supply
        (statement,) = parse(Source(Path("--stress"), f"supply {self.supply}%")).statements
        assert isinstance(statement, s.Supply)
        return *policy.supply, resolve_supply(statement, policy.scope)


AS_GIVEN = Scenario("as_given", cohorts=1)


def stress_scenarios(settings: Settings) -> tuple[Scenario, ...]:
    scenarios = (Scenario(name, **figures) for name, figures in read_figures("stress").items())
    return tuple(it for it in scenarios if it.suits(settings))

"""The scenarios of a stress test, each of which changes the data or the fitted models in one way."""

from math import ceil
from pathlib import Path

from attrs import evolve, frozen

from elasdsl.io.yaml_files import read_figures
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.resolver import resolve
from elasdsl.language.resolve.supply import Supply, resolve_supply
from elasdsl.language.source import Source
from elasdsl.language.syntax import nodes as s
from elasdsl.language.syntax.parser import parse
from elasdsl.simulation.inputs import Inputs
from elasdsl.simulation.mortality import with_mortality
from elasdsl.simulation.resample import resampled
from elasdsl.simulation.settings import Settings

STRESS_SOURCE = Path("--stress")  # The statements that a scenario adds to a policy have this as their file.
RUNS_FOR_A_VERDICT = 10  # With fewer, no difference is called clear, in a study or in one of its scenarios.


@frozen
class Scenario:
    """One scenario of a stress test. data/stress.yaml says what each figure means."""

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
        """Return how many runs the scenario gets in a study with this many."""
        cohorts = max(RUNS_FOR_A_VERDICT, ceil(self.cohorts * of_study))
        return min(of_study, cohorts) * self.runs_per_cohort

    def suits(self, settings: Settings) -> bool:
        """Tell whether the scenario can change anything. If not, any effect would seem to hold in it."""
        fitted = settings.acceptance == "fitted"
        if self.staged_rescue:
            return fitted and settings.rescue is True
        return fitted or self.acceptance_odds == 1

    def cohort_of(self, run: int) -> int:
        """Return the cohort that a run simulates. Runs count from 1, and cohorts from 0."""
        return (run - 1) // self.runs_per_cohort

    @property
    def draws_cohorts(self) -> bool:
        """Whether each cohort is a new random draw."""
        return self.resample or self.mortality != 1

    def inputs_of(self, inputs: Inputs, cohort: int) -> Inputs:
        """Return the inputs of one cohort. Every policy gets the same people, so the runs stay paired."""
        key = f"{inputs.settings.seed} {self.name} {cohort}"
        if self.staged_rescue:
            inputs = evolve(inputs, settings=evolve(inputs.settings, rescue="staged"))
        if self.resample:
            inputs = resampled(inputs, key, self.moved_weeks)
        if self.mortality != 1:
            inputs = with_mortality(inputs, key, self.mortality)
        return inputs

    def policy_of(self, policy: Policy) -> Policy:
        """Return the policy with the scenario's odds of acceptance multiplied into its own assumptions."""
        if self.acceptance_odds == 1:
            return policy
        definitions = policy.definitions.copy()
        amendment = _statement(
            f"amend assumptions {{ acceptance_odds = inherited * {self.acceptance_odds} }}"
        )
        assert isinstance(amendment, s.AmendProcess)
        definitions.apply(amendment)
        return resolve(definitions)

    def supply_of(self, policy: Policy) -> tuple[Supply, ...]:
        """Return the policy's own changes to the supply of donors, and then the scenario's."""
        if self.supply == 100:
            return policy.supply
        statement = _statement(f"supply {self.supply}%")
        assert isinstance(statement, s.Supply)
        return *policy.supply, resolve_supply(statement, policy.scope)


def _statement(text: str) -> s.Statement:
    (statement,) = parse(Source(STRESS_SOURCE, text)).statements
    return statement


# This is the study itself, with nothing changed.
AS_GIVEN = Scenario("as_given", cohorts=1)


def stress_scenarios(settings: Settings) -> tuple[Scenario, ...]:
    """Return the scenarios of data/stress.yaml that can change a study with these settings."""
    scenarios = (Scenario(name, **figures) for name, figures in read_figures("stress").items())
    return tuple(scenario for scenario in scenarios if scenario.suits(settings))

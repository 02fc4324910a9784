"""Which rules the runs of a comparison count, and what each run notes of them."""

from typing import TYPE_CHECKING, Any

from attrs import define, field

from elasdsl.language.parameters import for_any_values
from elasdsl.language.roles import STAGED_RESCUE
from elasdsl.measures.coverage import notes_of_run
from elasdsl.simulation.earlier_grants import unreached_holders
from elasdsl.simulation.scenarios import AS_GIVEN
from elasdsl.simulation.tables import Tables
from elasdsl.study.tasks import Series, Study, Task

if TYPE_CHECKING:
    from elasdsl.analysis.changed_rules import ChangedRule


@define(eq=False)
class RuleCounter:
    """Finds the changed rules of each policy of a study, once."""

    study: Study
    _by_policy: dict[int, list["ChangedRule"]] = field(factory=dict, init=False)

    def rules_of(self, series: Series) -> list["ChangedRule"]:
        """Return the rules that a series counts. A varied `let` stays open in them, as in the program."""
        position, policies = series.policy, self.study.policies
        if not self.study.counts_rules or position == 0 or series.scenario != AS_GIVEN:
            return []
        if position not in self._by_policy:
            from elasdsl.analysis.changed_rules import changed_rules

            policy = for_any_values(policies[position])
            self._by_policy[position] = changed_rules(policies[0], policy, self._unused_settings())
        return self._by_policy[position]

    def notes_of(self, tables: Tables, task: Task) -> dict[str, Any] | None:
        """Return a run's counts in a form for JSON, or None if it counts no rules."""
        rules, policies = self.rules_of(task.series), self.study.policies
        if not rules:
            return None
        notes = notes_of_run(rules, tables)
        if task.run == 1:
            notes["holders"] = unreached_holders(tables, policies[0], policies[task.series.policy])
        return notes

    def _unused_settings(self) -> list[str]:
        """Return the settings of a policy's process that this study never reads."""
        request = self.study.request
        unused = [] if request.rescue == "staged" else [*STAGED_RESCUE]
        return unused if request.splits else [*unused, "splitting.allowed"]

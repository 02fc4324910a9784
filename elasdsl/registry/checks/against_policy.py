"""Whether data fit a policy and the models. Their own faults are found as they are read."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from attrs import define

from elas_engine.interface import Floats
from elasdsl.errors import ElasError, did_you_mean
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.loading.load import load_baseline
from elasdsl.language.operations import Op
from elasdsl.language.policy import Policy
from elasdsl.language.resolve.exception_rules import ExceptionRule
from elasdsl.language.resolve.geography import NONE
from elasdsl.language.roles import ROLES, STAGED_RESCUE
from elasdsl.language.terms import Apply, Constant, Term
from elasdsl.registry.checks import unrecorded
from elasdsl.registry.checks.rows import WHOLE_HISTORIES
from elasdsl.registry.checks.unrecorded import Rows
from elasdsl.registry.histories import among
from elasdsl.registry.layout import EXITS, LOCATIONS
from elasdsl.registry.omissions import Omissions
from elasdsl.registry.problems import Problem, problem_at
from elasdsl.registry.tables import Registry, Statuses
from elasdsl.registry.window import Mask, Selection, Window, durations, times
from elasdsl.simulation import encoding

_SAME_STAY = 2  # days, as either table may have dates without a time


@define
class Table:
    """A registry table that is being checked."""

    rows: pd.DataFrame
    file: str
    found: list[Problem]

    def refuse(self, mask: Any, column: str, message: str, hint: str, fatal: bool = True) -> None:
        if problem := problem_at(self.rows, mask, column, message, hint, file=self.file, fatal=fatal):
            self.found.append(problem)

    def warn(self, mask: Any, column: str, message: str, hint: str) -> None:
        self.refuse(mask, column, message, hint, fatal=False)


@define
class DataChecks:
    """Each `of_…` method adds what it finds to `found`."""

    policy: Policy
    registry: Registry
    donor_rows: pd.DataFrame  # those in the period
    found: list[Problem]

    def table(self, name: str) -> Table:
        rows = self.donor_rows if name == "donors" else getattr(self.registry, name)
        return Table(rows, self.registry.files.get(name, name), self.found)

    def of_centers(self) -> None:
        geography, donors = self.policy.geography, self.table("donors")
        with_regions = {center.country for center in geography.centers.values() if center.region != NONE}
        hint = "Correct the code, or add the centre to a `country` in the policy."
        unlisted = "a centre that the policy does not list, so it gets its country from its prefix"
        for table, column in (
            (self.table("recipients"), "recipient_center"),
            (donors, "donor_alloc_center"),
            (donors, "donor_procurement_center"),
        ):
            codes = table.rows[column]
            others = {code: geography.center(code) for code in set(codes.dropna()) - set(geography.centers)}
            nowhere = codes.isin([code for code, center in others.items() if center is None])
            regional = codes.isin([code for code, it in others.items() if it and it.country in with_regions])
            table.refuse(nowhere, column, "a centre in no country of the policy", hint)
            table.warn(regional, column, f"{unlisted} and is in no region", hint)
            table.warn(codes.isin(list(others)) & ~nowhere & ~regional, column, unlisted, hint)

    def of_countries(self) -> None:
        countries = self.policy.scope.words[t.COUNTRY]
        donors, recipients = self.table("donors"), self.table("recipients")
        given = donors.rows["donor_country"]
        message = "not a country of the policy, so the country of the procurement centre is used"
        donors.warn(given.notna() & ~given.isin(countries), "donor_country", message, "Check the spelling.")
        given = recipients.rows["recipient_country"].astype(object)
        expected = encoding.countries_of(recipients.rows["recipient_center"], self.policy)
        differs = given.isin(countries) & expected.notna() & (given != expected)
        message = "differs from the centre's country, so the centre's country is used"
        recipients.warn(differs, "recipient_country", message, "Correct the centre or the country.")

    def of_diseases(self) -> None:
        """A misspelt one would make a rule that concerns nobody."""
        recorded, named = self.registry.diseases["disease_group"].cat.categories, set[str]()
        for test in terms.parts(*self.policy.all_terms):
            if isinstance(test, Apply) and test.op == Op.EQUAL and test.arguments[0].type == t.TEXT:
                fallbacks = [part for side in test.arguments for part in side.arguments]
                if terms.read("candidate.disease") in (*test.arguments, *fallbacks):
                    words = (it for it in test.arguments if isinstance(it, Constant) and it not in fallbacks)
                    named.update(str(word.value) for word in words)
        for name in sorted(named.difference(recorded)):
            hint = did_you_mean(name, recorded) or f"The data have: {', '.join(recorded[:30]) or 'none'}."
            self.found.append(
                Problem(f'the policy names the disease "{name}", which nobody has', hint, fatal=False)
            )

    def of_parties(self) -> None:
        obligations = self.table("obligations")
        hint = f"The parties are {', '.join(self.policy.scope.words[t.PARTY])}."
        for column in ("obl_debtor", "obl_creditor"):
            places = obligations.rows[column]
            unknown = [place for place in set(places.dropna()) if not encoding.party_of(place, self.policy)]
            obligations.refuse(places.isin(unknown), column, "not a party of the policy", hint)

    def of_travel(self, centers: Sequence[str], hours: Floats, tabulated: Mask | None) -> None:
        """`hours` and `tabulated` are by donor and centre."""
        donors, recipients = self.table("donors"), self.table("recipients")

        def listed_at(chosen: Any) -> Any:
            return recipients.rows["recipient_center"].isin(np.array(centers)[chosen])

        if tabulated is not None:
            message = (
                "not in the travel tables, so its journeys are estimated from the locations of the centres"
            )
            lacking: Any = donors.rows["donor_hospital"].notna().to_numpy() & ~tabulated.any(axis=1)
            donors.warn(lacking, "donor_hospital", message, "Add it there.")
            lacking = listed_at(~tabulated.any(axis=0) & tabulated.any())
            recipients.warn(lacking, "recipient_center", message, "Add it there.")
        message = "the location of this centre is not known, so a run stops if it needs a travel time for it"
        hint = f"Give its latitude and longitude in {LOCATIONS.stem}.csv, beside the other tables."
        donors.warn(np.isnan(hours).all(axis=1), "donor_procurement_center", message, hint)
        recipients.warn(listed_at(np.isnan(hours).all(axis=0)), "recipient_center", message, hint)

    def of_strata(self, lacking: Any) -> None:
        message = "the models have no rescue hazard for this donor's country and blood group"
        hint = "Add the stratum to bh_rescue_triggered.csv, or use the built-in models."
        self.table("donors").refuse(lacking, "id_donor", message, hint)

    def of_exceptions(self, updates: Table, selection: Selection) -> None:
        needed = (selection.taking_part | selection.pool)[updates.rows["registration"]]
        granted = encoding.exception_rows(updates.rows) & needed
        ids, exceptions = updates.rows["variable_detail"][granted], self.policy.exceptions
        is_ped = ids.map({rule.id: rule.kind == "PED" for rule in exceptions.rules})
        rows = Table(updates.rows[granted], updates.file, self.found)
        unknown = is_ped.isna() & ~ids.isin(exceptions.abolished)
        hint = "Correct the id, or add the exception to the policy."
        rows.refuse(unknown, "variable_detail", "an exception id that is not in the policy", hint)
        crossed = is_ped.notna() & (is_ped != (rows.rows["type_status"] == "PED"))
        hint = "Correct the id or `type_status`."
        rows.refuse(crossed, "variable_detail", "a PED id on an SE or NSE row, or the reverse", hint)

    def of_endings(self, updates: Table, selection: Selection, fatal: bool) -> None:
        recipients = self.table("recipients")
        unfinished = selection.taking_part & selection.exits["tstart"].isna().to_numpy()
        begun = np.bincount(updates.rows["registration"], minlength=len(unfinished)) > 0
        if (unfinished & ~begun).any() and fatal:
            message = f"a registration without any row in {updates.file}, which may be incomplete"
            recipients.refuse(unfinished & ~begun, "id_registration", message, WHOLE_HISTORIES)
        message = f"a registration whose history in {updates.file} does not end in a death or removal"
        hint = "Complete the histories with `elasdsl impute`."
        hint = hint if begun.all() else "First check that the file is complete."
        recipients.refuse(unfinished & begun, "id_registration", message, hint, fatal)

    def of_stays(self, updates: Table) -> None:
        """The two tables both say how long a registration lasted, which shows a `tstart` in another unit."""
        recipients, rows = self.table("recipients"), updates.rows
        ends = rows[among(rows["urgency"], (*EXITS, "FU")) & ~rows["imputed"]]
        stays = ends.groupby("registration")["tstart"].min().reindex(recipients.rows.index)
        differences = (stays - recipients.rows["time_to_dereg"]).abs()
        differs = differences > _SAME_STAY
        if differs.sum() > differences.count() / 2:
            message = f"for most registrations, this is not when the history in {updates.file} ends"
            hint = "Check `tstart` there. Both count days from the listing."
            recipients.warn(differs, "time_to_dereg", message, hint)

    def of_pool(self, selection: Selection) -> None:
        if not selection.pool.any():
            message = "no re-listing is recorded, so there is no history to copy and none is simulated"
            hint = "Fill in time_since_prev_txp, or set `relisting: none`."
            self.found.append(Problem(message, hint, fatal=False))

    def of_staged_rescue(self) -> None:
        """For a study without it."""
        for name in (it for it in STAGED_RESCUE if self.policy.role(it) is not ROLES[it].default):
            message = f"the policy's `{name}` has no effect, because only staged rescue reads it"
            self.found.append(Problem(message, "Use `--rescue staged`.", fatal=False))

    def of_schedules(self) -> None:
        """For the setting `exceptions: recorded`."""
        usual = _usual_schedules()
        if any(
            _schedule(rule) != usual[rule.id] for rule in self.policy.exceptions.rules if rule.id in usual
        ):
            message = (
                "the setting `exceptions: recorded` overrides the policy's changes to how exceptions "
                "start and rise, so these have little or no effect"
            )
            hint = "Use `--exceptions policy`, or take `exceptions` out of the study file."
            self.found.append(Problem(message, hint, fatal=False))

    def of_values(
        self, fitted: Mapping[str, Term], statuses: Statuses, file: str, selection: Selection, window: Window
    ) -> None:
        registry, updates = self.registry, statuses.updates
        taking_part = selection.taking_part[updates["registration"]]

        def rows(name: str, frame: pd.DataFrame) -> Rows:
            return Rows(frame, registry.files.get(name, name), registry.omissions.get(name, Omissions()))

        people = rows("recipients", registry.recipients[selection.taking_part])
        others = {name: rows(name, getattr(registry, name)) for name in ("diseases", "profiles")}
        tables = {"donors": rows("donors", self.donor_rows), "recipients": people} | others
        tables = {name: table for name, table in tables.items() if len(table.frame)}
        if selection.taking_part.any():
            tables["statuses"] = Rows(
                updates[encoding.lab_rows(updates) & taking_part], file, statuses.omissions
            )
        removals = updates[(updates["urgency"] == "R") & ~updates["imputed"] & taking_part]
        left = times(registry.recipients["inc_date_time"])[removals["registration"]] + durations(
            removals["tstart"]
        )
        self.found += [
            *unrecorded.of_facts(self.policy.all_terms, list(fitted.values()), tables),
            *unrecorded.of_removals(Rows(removals[window.holds(left)], file, statuses.omissions)),
            *unrecorded.of_people(people),
            *unrecorded.of_tables(self.policy.all_terms, registry),
        ]

    def of_grants(self, selection: Selection) -> None:
        """A rule that cannot tell grants nothing, and no run stops to say so."""
        recipients, diseases = self.registry.recipients, self.registry.diseases.dropna(subset="disease_group")
        for grant in self.policy.grants:
            for fact in terms.facts_read(grant.condition):
                if fact.table == "diseases":
                    lacking = ~np.isin(np.arange(len(recipients)), diseases["registration"])
                elif fact.table == "recipients" and fact.column != "time_since_prev_txp":
                    lacking = recipients[fact.column].isna().to_numpy()
                else:
                    continue
                if count := int((lacking & selection.taking_part).sum()):
                    message = (
                        f"{count:,} registrations lack `{fact.name}`, which `grant {grant.exception}` reads"
                    )
                    hint = (
                        "If the condition cannot be decided without it, the exception is not granted. "
                        "Fill it in if you can."
                    )
                    self.found.append(Problem(message, hint, fatal=False))


def _schedule(rule: ExceptionRule) -> tuple[float, ...]:
    rule = rule.effective
    return rule.start, rule.step, rule.every, rule.limit, rule.until, rule.delay, rule.step_ratio


@cache
def _usual_schedules() -> dict[int, tuple[float, ...]]:
    return {rule.id: _schedule(rule) for rule in load_baseline().exceptions.rules}


def require_columns(policy: Policy, registry: Registry) -> None:
    """For a registry that was read without this policy in mind."""
    for fact in policy.columns:
        rows = registry.status_files[0].read().updates if fact.table == "statuses" else None
        if fact.column not in (getattr(registry, fact.table) if rows is None else rows):
            hint = "Give data that have that column, and load them with this policy."
            raise ElasError(f"the policy declares `{fact.name}`, which these data lack", hint)

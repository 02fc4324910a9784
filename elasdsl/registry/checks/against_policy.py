"""Checks that a registry, which has been read without errors, fits a policy and the fitted models."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd
from attrs import frozen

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
from elasdsl.language.terms import Apply, Constant
from elasdsl.registry.checks.rows import EXPORT_WHOLE_HISTORIES
from elasdsl.registry.derived import countries_of, party_of
from elasdsl.registry.histories import exception_rows, recorded_endings
from elasdsl.registry.layout import LOCATIONS
from elasdsl.registry.problems import Problem, TableChecker
from elasdsl.registry.tables import Registry
from elasdsl.registry.window import Mask, Selection

_STAY_TOLERANCE_DAYS = 2  # Either table may have dates without a time of day.
_DISEASES_SHOWN = 30


@frozen(eq=False)
class RegistryChecker:
    """The checks of one registry against one policy. Each adds what it finds to `problems`.

    `simulation/inputs.py` decides which of them apply to a study, and gives them what they need from the
    settings and the models.
    """

    policy: Policy
    registry: Registry
    donors_in_period: pd.DataFrame
    problems: list[Problem]

    def check_centers(self) -> None:
        """Report the centres that the policy does not list."""
        geography = self.policy.geography
        with_regions = {center.country for center in geography.centers.values() if center.region != NONE}
        hint = "Correct the code, or add the centre to a `country` in the policy."
        message = "a centre that the policy does not list, so it gets its country from its prefix"
        for table, column in (
            (self._table("recipients"), "recipient_center"),
            (self._table("donors"), "donor_alloc_center"),
            (self._table("donors"), "donor_procurement_center"),
        ):
            codes = table.rows[column]
            is_unlisted = codes.notna() & ~codes.isin(list(geography.centers))
            if not is_unlisted.any():
                continue
            unlisted = table.with_rows(table.rows[is_unlisted])
            countries = countries_of(unlisted.rows[column], geography)
            needs_region = countries.isin(with_regions)
            unlisted.error(countries.isna(), column, "a centre in no country of the policy", hint)
            unlisted.warn(needs_region, column, f"{message} and is in no region", hint)
            unlisted.warn(countries.notna() & ~needs_region, column, message, hint)

    def check_countries(self) -> None:
        """Warn of recorded countries that are overruled by the country of the centre."""
        countries = self.policy.scope.words[t.COUNTRY]
        donors = self._table("donors")
        recorded = donors.rows["donor_country"]
        unknown = recorded.notna() & ~recorded.isin(countries)
        message = "not a country of the policy, so the country of the procurement centre is used"
        donors.warn(unknown, "donor_country", message, "Check the spelling.")

        recipients = self._table("recipients")
        recorded = recipients.rows["recipient_country"].astype(object)
        expected = countries_of(recipients.rows["recipient_center"], self.policy.geography)
        differs = recorded.isin(countries) & expected.notna() & (recorded != expected)
        message = "differs from the centre's country, so the centre's country is used"
        recipients.warn(differs, "recipient_country", message, "Correct the centre or the country.")

    def check_diseases(self) -> None:
        """Warn of diseases that the policy names but nobody has. A misspelt one makes a rule idle."""
        recorded = self.registry.diseases["disease_group"].cat.categories
        choices = ", ".join(recorded[:_DISEASES_SHOWN]) or "none"
        for name in sorted(_diseases_named(self.policy).difference(recorded)):
            hint = did_you_mean(name, recorded) or f"The data have: {choices}."
            self._warn(f'the policy names the disease "{name}", which nobody has', hint)

    def check_parties(self) -> None:
        """Report the debtors and creditors of obligations that are no party of the policy."""
        obligations = self._table("obligations")
        hint = f"The parties are {', '.join(self.policy.scope.words[t.PARTY])}."
        for column in ("obl_debtor", "obl_creditor"):
            places = obligations.rows[column]
            unknown = [place for place in set(places.dropna()) if not party_of(place, self.policy)]
            obligations.error(places.isin(unknown), column, "not a party of the policy", hint)

    def check_travel(self, centers: Sequence[str], travel_times: Floats, tabulated: Mask | None) -> None:
        """Warn of places whose journeys are estimated or unknown.

        Both arrays have a row for each donor and a column for each of the `centers`. `tabulated` marks the
        journeys that the travel tables have, and is None if there are no such tables.
        """
        donors, recipients = self._table("donors"), self._table("recipients")

        def listed_at(center_mask: Mask) -> "pd.Series[bool]":
            return recipients.rows["recipient_center"].isin(np.array(centers)[center_mask])

        if tabulated is not None:
            message = (
                "not in the travel tables, so its journeys are estimated from the locations of the centres"
            )
            has_hospital = donors.rows["donor_hospital"].notna().to_numpy()
            donors.warn(has_hospital & ~tabulated.any(axis=1), "donor_hospital", message, "Add it there.")
            if tabulated.any():  # Otherwise the hospitals are the cause, and not the centres.
                not_in_tables = listed_at(np.logical_not(tabulated.any(axis=0)))
                recipients.warn(not_in_tables, "recipient_center", message, "Add it there.")
        message = "the location of this centre is not known, so a run stops if it needs a travel time for it"
        hint = f"Give its latitude and longitude in {LOCATIONS.stem}.csv, beside the other tables."
        unknown = np.isnan(travel_times)
        donors.warn(unknown.all(axis=1), "donor_procurement_center", message, hint)
        recipients.warn(listed_at(np.asarray(unknown.all(axis=0))), "recipient_center", message, hint)

    def check_rescue_strata(self, without_stratum: Mask) -> None:
        """Report the donors that the caller found no rescue hazard for."""
        message = "the models have no rescue hazard for this donor's country and blood group"
        hint = "Add the stratum to bh_rescue_triggered.csv, or use the built-in models."
        self._table("donors").error(without_stratum, "id_donor", message, hint)

    def check_exceptions(self, updates: TableChecker, selection: Selection) -> None:
        """Report the exceptions in the histories in use that the policy lacks, or has as another kind."""
        in_use = (selection.taking_part | selection.pool)[updates.rows["registration"]]
        exceptions = updates.with_rows(updates.rows[exception_rows(updates.rows) & in_use])
        ids = exceptions.rows["variable_detail"]
        is_ped = ids.map({rule.id: rule.kind == "PED" for rule in self.policy.exceptions.rules})
        unknown = is_ped.isna() & ~ids.isin(self.policy.exceptions.abolished)
        hint = "Correct the id, or add the exception to the policy."
        exceptions.error(unknown, "variable_detail", "an exception id that is not in the policy", hint)
        wrong_kind = is_ped.notna() & (is_ped != (exceptions.rows["type_status"] == "PED"))
        hint = "Correct the id or `type_status`."
        exceptions.error(wrong_kind, "variable_detail", "a PED id on an SE or NSE row, or the reverse", hint)

    def check_histories_end(self, updates: TableChecker, selection: Selection, *, fatal: bool) -> None:
        """Report the registrations that take part, but whose history has no death or removal."""
        recipients = self._table("recipients")
        unfinished = selection.taking_part & selection.exits["tstart"].isna().to_numpy()
        has_updates = np.bincount(updates.rows["registration"], minlength=len(unfinished)) > 0
        if fatal:  # As a warning, this would repeat the one from reading the file.
            message = f"a registration without any row in {updates.file}, which may be incomplete"
            recipients.error(unfinished & ~has_updates, "id_registration", message, EXPORT_WHOLE_HISTORIES)
        message = f"a registration whose history in {updates.file} does not end in a death or removal"
        if has_updates.all():
            hint = "Complete the histories with `elasdsl impute`."
        else:
            hint = "First check that the file is complete."
        recipients.report(unfinished & has_updates, "id_registration", message, hint, fatal=fatal)

    def check_length_of_stays(self, updates: TableChecker) -> None:
        """Warn if most histories do not end at `time_to_dereg`, as when `tstart` is in another unit."""
        recipients = self._table("recipients")
        stays = recorded_endings(updates.rows, len(recipients.rows))["tstart"]
        differences = (stays - recipients.rows["time_to_dereg"]).abs()
        differs = differences > _STAY_TOLERANCE_DAYS
        if differs.sum() > differences.count() / 2:
            message = f"for most registrations, this is not when the history in {updates.file} ends"
            hint = "Check `tstart` there. Both count days from the listing."
            recipients.warn(differs, "time_to_dereg", message, hint)

    def check_grants(self, selection: Selection) -> None:
        """Warn of missing values that a `grant` reads. It then grants nothing, and no run stops to say so."""
        recipients = self.registry.recipients
        with_disease = self.registry.diseases.dropna(subset="disease_group")["registration"]
        hint = (
            "If the condition cannot be decided without it, the exception is not granted. "
            "Fill it in if you can."
        )
        for grant in self.policy.grants:
            for fact in terms.facts_read(grant.condition):
                if fact.table == "diseases":
                    lacking = ~np.isin(np.arange(len(recipients)), with_disease)
                elif fact.table == "recipients" and fact.column != "time_since_prev_txp":
                    lacking = recipients[fact.column].isna().to_numpy()
                else:
                    continue
                if count := int((lacking & selection.taking_part).sum()):
                    message = (
                        f"{count:,} registrations lack `{fact.name}`, which `grant {grant.exception}` reads"
                    )
                    self._warn(message, hint)

    def check_relistings_to_copy(self, selection: Selection) -> None:
        """Warn if simulated re-listings have no recorded one to copy."""
        if not selection.pool.any():
            message = "no re-listing is recorded, so there is no history to copy and none is simulated"
            self._warn(message, "Fill in time_since_prev_txp, or set `relisting: none`.")

    def check_staged_rescue_is_not_needed(self) -> None:
        """Warn of the policy's rules for staged rescue, in a study that does without it."""
        for name in STAGED_RESCUE:
            if self.policy.role(name) is not ROLES[name].default:
                message = f"the policy's `{name}` has no effect, because only staged rescue reads it"
                self._warn(message, "Use `--rescue staged`.")

    def check_acceptance_is_not_assumed(self) -> None:
        """Warn of an assumption about acceptance, in a study in which every offer is accepted."""
        name = "assumptions.acceptance_odds"
        if self.policy.role(name) is not ROLES[name].default:
            message = f"the policy's `{name}` has no effect, because every offer is accepted"
            self._warn(message, "Use `--acceptance fitted`.")

    def check_schedules_are_unchanged(self) -> None:
        """Warn if the policy changes the schedule of an exception, in a study that uses recorded values."""
        baseline = _baseline_schedules()
        shared = (rule for rule in self.policy.exceptions.rules if rule.id in baseline)
        if any(_schedule(rule) != baseline[rule.id] for rule in shared):
            message = (
                "the setting `exceptions: recorded` overrides the policy's changes to how exceptions "
                "start and rise, so these have little or no effect"
            )
            self._warn(message, "Use `--exceptions policy`, or take `exceptions` out of the study file.")

    def _table(self, name: str) -> TableChecker:
        rows = self.donors_in_period if name == "donors" else getattr(self.registry, name)
        return TableChecker(rows, self.registry.files.get(name, name), self.problems)

    def _warn(self, message: str, hint: str) -> None:
        self.problems.append(Problem(message, hint, fatal=False))


def require_columns(policy: Policy, registry: Registry) -> None:
    """Raise an ElasError if the registry lacks a declared column, since it was read for another policy."""
    for fact in policy.columns:
        if fact.table == "statuses":
            table = registry.status_files[0].read().updates
        else:
            table = getattr(registry, fact.table)
        if fact.column not in table:
            hint = "Give data that have that column, and load them with this policy."
            raise ElasError(f"the policy declares `{fact.name}`, which these data lack", hint)


def _diseases_named(policy: Policy) -> set[str]:
    """Return the texts that the policy compares `candidate.disease` with."""
    disease = terms.read("candidate.disease")
    names = set()
    for test in terms.parts(*policy.all_terms):
        if not (isinstance(test, Apply) and test.op == Op.EQUAL and test.arguments[0].type == t.TEXT):
            continue
        # A side can be `candidate.disease otherwise "none"`. Comparing that with "none" names no disease.
        inner_terms = [part for side in test.arguments for part in side.arguments]
        if disease in (*test.arguments, *inner_terms):
            for side in test.arguments:
                if isinstance(side, Constant) and side not in inner_terms:
                    names.add(str(side.value))
    return names


def _schedule(rule: ExceptionRule) -> tuple[float, ...]:
    """Return the figures that decide how an exception's value starts and rises."""
    rule = rule.effective
    return rule.start, rule.step, rule.every, rule.limit, rule.until, rule.delay, rule.step_ratio


@cache
def _baseline_schedules() -> dict[int, tuple[float, ...]]:
    return {rule.id: _schedule(rule) for rule in load_baseline().exceptions.rules}

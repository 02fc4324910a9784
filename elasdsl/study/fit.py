"""Whether data fit a policy and the models. What is wrong with data on their own is found as they are read."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from elas_engine.interface import Floats
from elas_engine.operations import Op
from elasdsl.errors import ElasError
from elasdsl.language import terms
from elasdsl.language import types as t
from elasdsl.language.geography import NONE
from elasdsl.language.policy import Policy
from elasdsl.language.terms import Apply, Read
from elasdsl.registry.problems import Problem, problem_at
from elasdsl.registry.tables import Registry
from elasdsl.study import encoding
from elasdsl.study.models import ROUTINES, Models
from elasdsl.study.window import Mask, Selection


def _found(problems: Iterable[Problem | None]) -> list[Problem]:
    return [problem for problem in problems if problem]


def _file(registry: Registry, table: str) -> str:
    return registry.files.get(table, table)


def require_columns(policy: Policy, registry: Registry) -> None:
    for fact in policy.columns:
        if registry.synthetic or (
            fact.table != "statuses" and fact.column not in getattr(registry, fact.table)
        ):
            raise ElasError(
                f"the policy declares `{fact.name}`, which these data lack",
                "Give data that have that column.",
            )


def of_places(policy: Policy, registry: Registry, donors: pd.DataFrame) -> list[Problem]:
    geography, recipients = policy.geography, registry.recipients
    with_regions = {center.country for center in geography.centers.values() if center.region != NONE}
    problems = []
    for table, frame, column in (
        ("recipients", recipients, "recipient_center"),
        ("donors", donors, "donor_alloc_center"),
        ("donors", donors, "donor_procurement_center"),
    ):
        file, codes = _file(registry, table), frame[column]
        unlisted = {
            code: geography.center(code) for code in codes.dropna().unique() if code not in geography.centers
        }
        nowhere = codes.isin([code for code, center in unlisted.items() if center is None])
        hint = "Correct the code, or add the centre to a `country` in the policy."
        problems.append(
            problem_at(frame, nowhere, column, "a centre in no country of the policy", hint, file=file)
        )
        for regional, message in ((False, ""), (True, ", and is in no region")):
            by_prefix = codes.isin(
                [c for c, it in unlisted.items() if it and (it.country in with_regions) == regional]
            )
            message = f"a centre that the policy does not list, which goes by its prefix{message}"
            problems.append(problem_at(frame, by_prefix, column, message, hint, file=file, fatal=False))

    countries = policy.scope.words[t.COUNTRY]
    foreign = donors["donor_country"].notna() & ~donors["donor_country"].isin(countries)
    message, hint = "not a country of the policy, so the procurement centre's is used", "Check the spelling."
    problems.append(
        problem_at(
            donors, foreign, "donor_country", message, hint, file=_file(registry, "donors"), fatal=False
        )
    )
    by_center = {
        code: it.country for code in recipients["recipient_center"].unique() if (it := geography.center(code))
    }
    country, expected = (
        recipients["recipient_country"].astype(object),
        recipients["recipient_center"].astype(object).map(by_center),
    )
    differs = country.isin(countries) & expected.notna() & (country != expected)
    message, hint = "not the centre's country, which is used instead", "Correct the centre or the country."
    problems.append(
        problem_at(
            recipients,
            differs,
            "recipient_country",
            message,
            hint,
            file=_file(registry, "recipients"),
            fatal=False,
        )
    )

    for column in ("obl_debtor", "obl_creditor"):
        places = registry.obligations[column]
        unknown = places.isin(
            [place for place in places.dropna().unique() if not encoding.party_of(place, policy)]
        )
        hint = f"The parties are {', '.join(policy.scope.words[t.PARTY])}."
        problems.append(
            problem_at(
                registry.obligations,
                unknown,
                column,
                "not a party of the policy",
                hint,
                file=_file(registry, "obligations"),
            )
        )
    return _found(problems)


def of_travel(
    registry: Registry, donors: pd.DataFrame, centers: Sequence[str], hours: Floats, tabulated: Mask | None
) -> list[Problem]:
    """`hours` and `tabulated` are by donor and centre."""
    recipients, problems = registry.recipients, []
    used = np.isin(centers, recipients["recipient_center"].unique())

    def of_donors(mask: Mask, column: str, message: str, hint: str) -> None:
        problems.append(
            problem_at(donors, mask, column, message, hint, file=_file(registry, "donors"), fatal=False)
        )

    def of_centers(mask: Mask, message: str, hint: str) -> None:
        rows = recipients["recipient_center"].isin(np.array(centers)[mask & used])
        problems.append(
            problem_at(
                recipients,
                rows,
                "recipient_center",
                message,
                hint,
                file=_file(registry, "recipients"),
                fatal=False,
            )
        )

    if tabulated is not None:
        estimated, hint = (
            "not in the travel tables, so its journeys are estimated from the centres' places",
            "Add it there.",
        )
        of_donors(
            ~tabulated.any(axis=1) & donors["donor_hospital"].notna(), "donor_hospital", estimated, hint
        )
        of_centers(~tabulated.any(axis=0) & tabulated.any(), estimated, hint)
    unknown, hint = (
        "a centre whose place is not known, so a journey that is needed stops the run",
        "Give travel tables with `models`.",
    )
    of_donors(np.isnan(hours).all(axis=1), "donor_procurement_center", unknown, hint)
    of_centers(np.isnan(hours).all(axis=0), unknown, hint)
    return _found(problems)


def of_strata(registry: Registry, donors: pd.DataFrame, lacking: Mask) -> list[Problem]:
    message = "the models have no rescue hazard for this country and blood group"
    hint = "Add the stratum to bh_rescue_triggered.csv, or use the built-in models."
    placed = lacking & donors["donor_country"].notna()
    return _found(
        [problem_at(donors, placed, "donor_country", message, hint, file=_file(registry, "donors"))]
    )


def of_histories(
    policy: Policy, registry: Registry, file: str, updates: pd.DataFrame, selection: Selection, complete: bool
) -> list[Problem]:
    needed = (selection.taking_part | selection.pool)[updates["registration"]]
    known = [*(rule.id for rule in policy.exceptions.rules), *policy.exceptions.abolished]
    granted = updates.loc[
        encoding.exception_rows(updates) & needed, ["line", "type_status", "variable_detail"]
    ]
    peds = [rule.id for rule in policy.exceptions.rules if rule.kind == "PED"]
    ids, others = (
        granted["variable_detail"],
        [rule.id for rule in policy.exceptions.rules if rule.kind != "PED"],
    )
    crossed = np.where(granted["type_status"] == "PED", ids.isin(others), ids.isin(peds))
    unfinished = selection.taking_part & selection.exits["tstart"].isna().to_numpy()
    return _found(
        [
            problem_at(
                granted,
                ~ids.isin(known),
                "variable_detail",
                "an exception id that the policy lacks",
                "Correct the id, or add the exception to the policy.",
                file=file,
            ),
            problem_at(
                granted,
                crossed,
                "variable_detail",
                "a PED id on an SE or NSE row, or the reverse",
                "Correct the id or `type_status`.",
                file=file,
            ),
            problem_at(
                registry.recipients,
                unfinished,
                "id_registration",
                f"its history in {file} does not end in a death or removal",
                "Complete the histories with `elasdsl impute`.",
                file=_file(registry, "recipients"),
                fatal=complete,
            ),
        ]
    )


def of_pool(selection: Selection, relisting: str) -> list[Problem]:
    if relisting != "simulated" or selection.pool.any():
        return []
    message = "no re-listing is recorded, so there is no history to copy and none is simulated"
    return [Problem(message, "Fill in time_since_prev_txp, or set `relisting: none`.", fatal=False)]


def of_values(
    policy: Policy,
    models: Models,
    registry: Registry,
    donors: pd.DataFrame,
    file: str,
    updates: pd.DataFrame,
    selection: Selection,
) -> list[Problem]:
    """Empty cells that a rule or model reads with no fallback. Only a run can tell whether one is reached."""
    parts = list(
        terms.parts(
            *policy.terms.values(),
            *(term for key in policy.keys for term in key.ascending),
            policy.listed,
            *map(models.term, ROUTINES),
        )
    )
    tested = [part.arguments[0] for part in parts if isinstance(part, Apply) and part.op == Op.KNOWN]
    guarded = set(terms.facts_read(*tested))
    tables = {
        "donors": (donors, True, _file(registry, "donors")),
        "recipients": (registry.recipients, selection.taking_part, _file(registry, "recipients")),
        "statuses": (
            updates,
            encoding.lab_rows(updates) & selection.taking_part[updates["registration"]],
            file,
        ),
    }
    problems = []
    for fact in (part.fact for part in parts if isinstance(part, Read)):
        if fact.table in tables and fact not in guarded:
            frame, rows, name = tables[fact.table]
            message = f"empty, so a rule or model that reaches `{fact.name}` stops the run"
            hint = f"Fill it in. A rule can also say what to take instead: `{fact.name} otherwise …`."
            problems.append(
                problem_at(
                    frame,
                    frame[fact.column].isna() & rows,
                    fact.column,
                    message,
                    hint,
                    file=name,
                    fatal=False,
                )
            )
    return _found(problems)

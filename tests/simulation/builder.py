"""Tiny registries, written in a line per person. Every `day` counts from the start of the simulation."""

from datetime import datetime, timedelta
from functools import cache
from math import exp
from pathlib import Path

import pandas as pd
from attrs import frozen

from elasdsl.compiler.program import compile_policy
from elasdsl.language.loading.load import load_policy, read_source
from elasdsl.language.parameters import parameters_of
from elasdsl.language.source import Source
from elasdsl.models.load import load_models
from elasdsl.registry.read.reader import registry_from_frames
from elasdsl.simulation.inputs import check_inputs, load_registry
from elasdsl.simulation.lists.matching import MatchLists
from elasdsl.simulation.prepare import Logging
from elasdsl.simulation.settings import Settings
from elasdsl.simulation.simulator import Simulator

START = datetime(2016, 1, 1)
YEAR = 365.25
END = 1000
BERLIN, ROSTOCK, ESSEN, HANNOVER = "GBCTP", "GROTP", "GESTP", "GHOTP"  # the first two share a region
GHENT, LEUVEN, LEIDEN, GRONINGEN = "BGETP", "BLMTP", "NLBTP", "NGRTP"
VIENNA, GRAZ, ZAGREB, RIJEKA, BUDAPEST, LJUBLJANA = "AWGTP", "AGATP", "CZATP", "CRITP", "HBSTP", "SLOTP"
LEFT_LATERAL, EXTENDED_RIGHT, RIGHT_LOBE, LEFT_LOBE = 31, 32, 33, 34


def date(day):
    return START + timedelta(seconds=round(day * 86_400))


def day_of(moment):
    return (moment - START) / timedelta(days=1)


@frozen
class Row:
    """A row of one table, with the rows of history that belong to it."""

    table: str
    cells: dict
    history: tuple = ()


def update(day, type_status, value=None, on=True, **cells):
    own = {"type_status": type_status, "variable_value": value, "variable_status": int(on)}
    return Row("statuses", {"day": day} | own | cells)


def lab(day, meld=None, type_status="LAB", **values):
    """Lab values that give a hair over this UNOS-MELD, unless they are overridden."""
    inr = 1 if meld is None else exp((meld - 6.43) / 11.2 + 1e-9)
    return update(day, type_status, **{"crea": 1, "bili": 1, "inr": inr} | values)


def urgency(day, code, **cells):
    return update(day, "URG", code, **cells)


def grant(day, exception, value=None, kind="SE"):
    return update(day, kind, value, variable_detail=exception)


def withdrawal(day, exception=None, kind="SE"):
    return update(day, kind, on=False, variable_detail=exception)


def aco(day, on=True):
    return Row("aco", {"day": day, "aco_status": int(on)})


def disease(day, group):
    return Row("diseases", {"day": day, "disease_group": group})


def profile(day, **limits):
    return Row("profiles", {"day": day} | {f"profile_{name}": value for name, value in limits.items()})


def candidate(
    name, center=BERLIN, *history, meld=15, status="T", listed=-100, leaves=(9000, "R"), age=50, **cells
):
    """`age` is that at the start. With `meld`, `status` or `leaves` None, that update is left out."""
    own = {
        "id_registration": name,
        "recipient_center": center,
        "inc_date_time": date(listed),
        "r_dob": date(-age * YEAR),
        "r_bloodgroup": cells.pop("group", "A"),
        "r_weight": cells.pop("weight", 75),
        "r_height": 175,
        "patient_sex": "Male",
    }
    first = ([lab(listed, meld)] if meld else []) + ([urgency(listed, status)] if status else [])
    updates = [*first, *history, *([urgency(*leaves)] if leaves else [])]
    return Row(
        "recipients",
        own | cells,
        tuple(
            Row(row.table, {"id_registration": name, "tstart": row.cells["day"] - listed} | row.cells)
            for row in updates
        ),
    )


def donor(name, center=BERLIN, day=10, group="A", weight=75, graft=4, **cells):
    own = {
        "id_donor": name,
        "d_date": date(day),
        "donor_alloc_center": center,
        "d_bloodgroup": group,
        "d_weight": weight,
        "type_offer_detailed": graft,
        "donor_age": 50,
        "d_sex": "Male",
        "donor_death_cause_group": "CVA",
    }
    return Row("donors", own | cells)


def donors_on(*days, center=BERLIN, **cells):
    return [donor(f"d{number}", center, day, **cells) for number, day in enumerate(days, 1)]


def owes(debtor, creditor, since=-50, until=None, group="A"):
    dates = {"obl_insert_date": date(since), "obl_start_date": date(since)}
    parties = {"obl_debtor": debtor, "obl_creditor": creditor, "obl_bg": group}
    return Row("obligations", dates | parties | {"obl_end_date": None if until is None else date(until)})


def frames(*rows):
    tables = {}
    for row in (part for whole in rows for part in (whole, *whole.history)):
        tables.setdefault(row.table, []).append({k: v for k, v in row.cells.items() if k != "day"})
    return {table: pd.DataFrame(cells) for table, cells in tables.items()}


def write_folder(folder, *rows):
    """The same rows as files, for what concerns files and lines."""
    stems = {
        "statuses": "patstat1",
        "aco": "aco_statuses",
        "diseases": "tv_disease",
        "locations": "center_locations",
    }
    folder.mkdir(exist_ok=True)
    for table, frame in frames(*rows).items():
        frame.to_csv(folder / f"{stems.get(table, table)}.csv", index=False, encoding="utf-8")
    return folder


@cache
def reform(changes="", base="eurotransplant_2016"):
    """A bundled policy with these changes. Without a `base`, the text is a whole policy."""
    path = Path("reform.elas")
    text = f'policy "Reform" {f"extends {base}" if base else ""}\n{changes}'
    return load_policy(path, read=lambda file: Source(file, text) if file == path else read_source(file))


def settings(**changes):
    """Chance is off unless a test gives `models`, and then those decide."""
    certain = {} if "models" in changes else {"acceptance": "always", "splits": False, "relisting": "none"}
    return Settings(**{"start": START, "end": date(END)} | certain | changes)


class Runs:
    """A simulator for each status file, which the runs take in turn, as in a study."""

    def __init__(self, policy, settings, registry=None, log_offers=False):
        registry = registry or load_registry(settings, policy)
        self.program = compile_policy(policy, load_models(settings.models, settings.models_read))
        self.simulators = [
            Simulator(
                self.program,
                check_inputs(registry, self.program.policy, self.program.models, settings, file),
                logging=Logging(log_offers),
            )
            for file in range(len(registry.status_files))
        ]
        self.cohorts = [simulator.cohort for simulator in self.simulators]
        self.parameters, self.seed = parameters_of(policy), settings.seed

    def run(self, number):
        simulator = self.simulators[(number - 1) % len(self.simulators)]
        return simulator.run(self.parameters, self.seed, number)


def simulation(*rows, policy=None, **changes):
    policy = policy or reform()
    registry = registry_from_frames(**frames(*rows), extra=policy.columns) if rows else None
    return Runs(policy, settings(**changes), registry, log_offers=True)


def simulate(*rows, **changes):
    return simulation(*rows, **changes).run(1)


def match_lists(*rows, policy=None, **changes):
    """Every donor's list, in order of time."""
    policy = policy or reform()
    lists = MatchLists(
        policy, settings(**changes), registry_from_frames(**frames(*rows), extra=policy.columns)
    )
    return [lists.of(number) for number in range(len(lists.inputs.donors))]


def match_list(*rows, **changes):
    (only,) = match_lists(*rows, **changes)
    return only


def rows_of(table, *columns):
    """These columns as tuples, or one column as plain values."""
    rows = list(table[list(columns)].itertuples(index=False, name=None))
    return rows if len(columns) > 1 else [value for (value,) in rows]


def order(table):
    return rows_of(table, "registration_id")

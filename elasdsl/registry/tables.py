"""A registry in memory: clean, typed tables, whatever they were read or made from.

Columns keep their names from the registry layout, in lower case, and their recorded units. Every column
of the layout is there, even if the file lacked it. By type:

- ids (`id_registration`, `id_recipient`, `id_donor`, `donor_hospital`) are strings;
- dates are `datetime64[s]`;
- numbers and flags are floats, with the fact's default filled in and NaN where a value is missing;
- words are categoricals, spelt as in the language (`female`, `head_trauma`, `left_lateral`).

Every table also has `line`, the row's line in its file. Each history table (statuses, aco, diseases,
profiles) has `registration`, a row number of `recipients`, in place of the id, and is sorted by that and
`tstart`. `recipients` is sorted by listing date and id, and `donors` by date, id and graft, so the order of
rows in a file changes no result.

In a status table `type_status` is one of LAB, FU, URG, DM, SE, NSE and PED, and `imputed` says that it had
a leading S. `urgency` holds the code of a URG row (T, HU, NT, D, R or FU), so that `variable_value` is a
number. `variable_detail` is the exception's id, a number, filled in from the previous one where empty.
"""

from collections.abc import Callable, Mapping

import pandas as pd
from attrs import field, frozen

from elasdsl.registry.omissions import Omissions
from elasdsl.registry.problems import Problem


@frozen(eq=False)
class Statuses:
    """The contents of one status file: the updates of all registrations, and what reading them showed."""

    updates: pd.DataFrame
    warnings: tuple[Problem, ...] = ()
    omissions: Omissions = field(factory=Omissions)


@frozen(eq=False)
class StatusFile:
    """A status file that is read only when asked for, since fifty imputations do not fit in memory."""

    name: str
    read: Callable[[], Statuses]  # It raises a DataError if the file has errors.


@frozen(eq=False)
class Registry:
    """The tables of a registry, and what is known of the files that they came from."""

    recipients: pd.DataFrame
    donors: pd.DataFrame  # Only the first offer of each graft is kept.
    status_files: tuple[StatusFile, ...]
    aco: pd.DataFrame
    diseases: pd.DataFrame
    profiles: pd.DataFrame
    obligations: pd.DataFrame
    locations: pd.DataFrame  # These add to the centres in data/centers.csv, or move them.
    digest: str  # It changes whenever the data do.
    files: Mapping[str, str] = field(factory=dict)  # The keys are the names of the tables above.
    warnings: tuple[Problem, ...] = ()  # They also account for every row that was left out.
    synthetic: bool = False
    omissions: Mapping[str, Omissions] = field(factory=dict)  # The keys are names of tables, too.


@frozen(eq=False)
class Allocations:
    """The recorded offers and transplants of a registry's livers, in the order of their files."""

    offers: pd.DataFrame | None
    transplants: pd.DataFrame | None
    files: Mapping[str, str]
    digest: str
    warnings: tuple[Problem, ...] = ()

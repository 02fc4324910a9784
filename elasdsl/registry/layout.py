"""The registry layout: its tables, and what each column holds."""

from collections.abc import Iterable, Mapping
from enum import Enum
from math import inf, nan

from attrs import evolve, field, frozen

from elasdsl.errors import ElasError
from elasdsl.language import types as t
from elasdsl.language.facts import FACTS, Fact
from elasdsl.language.ranges import CENTURY, POSSIBLE_RANGES

SYNTHETIC_NOTE = "synthetic.json"  # This file marks a folder whose people are made up.


class ColumnKind(Enum):
    """The kind of value in a column, which decides how its cells are read."""

    ID = "id"
    DATE = "date"
    NUMBER = "number"
    FLAG = "flag"
    CODE = "code"  # A cell must be one of the column's codes.
    TEXT = "text"  # A cell can be anything, and the column's codes only settle its spelling.
    PLACE = "place"  # A cell is a centre, country or party. The policy decides which ones exist.


@frozen
class ColumnLayout:
    """What one column of a file holds, and which values it allows.

    Attributes:
        required: The column must be there, with a value in every row.
        expected: The column must be there, but may have empty cells.
        default: The value of an empty cell.
        codes: Each word that the column can hold, with its other spellings. The first of those is written.
        bounds: The least and the greatest value that is possible, however unlikely.
        open_ended: A date centuries ahead, such as 9999-12-31, means that there is no date.
    """

    name: str
    kind: ColumnKind
    required: bool = False
    expected: bool = False
    default: float = nan
    codes: Mapping[str, tuple[str, ...]] = field(factory=dict)
    bounds: tuple[float, float] = (-inf, inf)
    unit: str = ""
    open_ended: bool = False


@frozen
class TableLayout:
    """The file name and the columns of one table."""

    name: str
    stem: str  # This is the name of its file, without the extension.
    columns: tuple[ColumnLayout, ...]
    required: bool = False

    def __getitem__(self, name: str) -> ColumnLayout:
        return next(column for column in self.columns if column.name == name)

    @property
    def column_names(self) -> list[str]:
        return [column.name for column in self.columns]


# An update gives lab values (LAB), the values at a transplant (FU), an urgency (URG), a downgraded MELD
# (DM), or a standard, non-standard or paediatric exception (SE, NSE, PED).
UPDATE_TYPES = ("LAB", "FU", "URG", "DM", "SE", "NSE", "PED")
EXCEPTION_TYPES = ("SE", "NSE", "PED")
# A candidate is transplantable (T), highly urgent (HU), not transplantable (NT), dead (D), removed (R),
# or transplanted and in follow-up (FU).
URGENCIES = ("T", "HU", "NT", "D", "R", "FU")
EXITS = ("D", "R")
# Reading adds these columns to the tables.
DERIVED = ("line", "registration", "imputed", "urgency")

_RHESUS = ("", "+", "-", " +", " -", " pos", " neg", " Rh+", " Rh-", " Rh pos", " Rh neg")


def _blood_group_spellings(group: str) -> tuple[str, ...]:
    """Return the ways to write a blood group: with or without a rhesus factor, and with a zero for O."""
    names = dict.fromkeys([group, group.replace("O", "0")])
    return tuple(name + rhesus for name in names for rhesus in _RHESUS)


_SPELLINGS: dict[t.Enumeration, dict[str, tuple[str, ...]]] = {
    t.BLOOD_GROUP: {group: _blood_group_spellings(group) for group in t.BLOOD_GROUP.members},
    t.SEX: {
        "male": (
            *("Male", "m", "man", "Mann", "männlich", "mannelijk", "homme", "masculin"),
            *("muški", "muško", "moški", "férfi"),
        ),
        "female": (
            *("Female", "f", "w", "v", "ž", "woman", "Frau", "weiblich", "vrouw", "vrouwelijk"),
            *("femme", "féminin", "ženski", "žensko", "nő"),
        ),
    },
    t.GRAFT: {
        "whole": ("4",),
        "left_lateral": ("31",),
        "extended_right": ("32",),
        "right_lobe": ("33",),
        "left_lobe": ("34",),
    },
    t.DEATH_CAUSE: {
        "cva": ("CVA",),
        "head_trauma": ("Head trauma",),
        "anoxia": ("Anoxia",),
        "cns_tumor": ("CNS tumor", "CNS tumour"),
        "other": ("Other",),
    },
}
_DISEASES = ("Acute liver failure", "Cholestatic", "Cirrhosis", "HCC", "Metabolic", "Other")
LIVING_DONOR = "Living donor"  # The candidate left the list for a transplant that is not simulated.
REMOVAL_REASONS = ("HCC or cancer", LIVING_DONOR, "Other", "Recovered", "Unfit")
_REMOVAL_CODES = dict.fromkeys(REMOVAL_REASONS, ()) | {
    LIVING_DONOR: ("LD", "LDLT", "Living", "Living donation", "Living donor transplant", "Lebendspende")
}
_URGENCY_REASONS = ("Other", "Too bad", "Too good")

# The columns that hold facts come from FACTS. The next two sets add what a file must satisfy.
_REQUIRED = {
    "inc_date_time",
    "recipient_center",
    "r_bloodgroup",
    "d_date",
    "donor_alloc_center",
    "d_bloodgroup",
    "type_offer_detailed",
}
_EXPECTED = {"r_weight", "d_weight", "donor_age", "variable_value", "disease_group"}


def _without_spellings(words: Iterable[str]) -> dict[str, tuple[str, ...]]:
    return dict.fromkeys(words, ())


def _column_of(fact: Fact) -> ColumnLayout:
    """Return the layout of the column that a fact is read from."""
    column = ColumnLayout(fact.column, ColumnKind.NUMBER, default=fact.default, unit=fact.unit)
    if fact.type in (t.CENTER, t.COUNTRY, t.PARTY):
        return evolve(column, kind=ColumnKind.PLACE)
    if isinstance(fact.type, t.Enumeration):
        codes = _without_spellings(fact.type.members) | _SPELLINGS.get(fact.type, {})
        return evolve(column, kind=ColumnKind.CODE if codes else ColumnKind.TEXT, codes=codes)
    if isinstance(fact.type, t.Plain):
        return evolve(column, kind=ColumnKind.DATE if fact.type == t.DATE else ColumnKind.FLAG)
    return column


def _fact_columns(table: str) -> list[ColumnLayout]:
    """Return the columns of all built-in facts that are read from a table."""
    return [
        evolve(
            _column_of(fact),
            required=fact.column in _REQUIRED,
            expected=fact.column in _EXPECTED,
            bounds=POSSIBLE_RANGES.get(fact.column, (-inf, inf)),
        )
        for fact in FACTS.values()
        if fact.table == table
    ]


_REGISTRATION = ColumnLayout("id_registration", ColumnKind.ID, required=True)
_TSTART = ColumnLayout("tstart", ColumnKind.NUMBER, required=True, bounds=(-CENTURY, CENTURY), unit="days")

RECIPIENTS = TableLayout(
    "recipients",
    "recipients",
    (
        _REGISTRATION,
        ColumnLayout("id_recipient", ColumnKind.ID),
        ColumnLayout("r_dob", ColumnKind.DATE, required=True),
        ColumnLayout("recipient_country", ColumnKind.PLACE),
        *_fact_columns("recipients"),
        ColumnLayout("n_previous_transplants", ColumnKind.NUMBER, bounds=(0, 20)),
        ColumnLayout("prev_txp_living", ColumnKind.FLAG, default=0),
        ColumnLayout("time_to_dereg", ColumnKind.NUMBER, bounds=(0, inf), unit="days"),
    ),
    required=True,
)
DONORS = TableLayout(
    "donors",
    "donors",
    (
        ColumnLayout("id_donor", ColumnKind.ID, required=True),
        ColumnLayout("kth_offer", ColumnKind.NUMBER, default=1, bounds=(1, inf)),
        ColumnLayout("donor_hospital", ColumnKind.ID),
        *_fact_columns("donors"),
    ),
    required=True,
)
STATUSES = TableLayout(
    "statuses",
    "patstat",
    (
        _REGISTRATION,
        _TSTART,
        ColumnLayout(
            "type_status",
            ColumnKind.CODE,
            required=True,
            codes=_without_spellings([*UPDATE_TYPES, *(f"S{name}" for name in UPDATE_TYPES)]),
        ),
        ColumnLayout("variable_status", ColumnKind.FLAG),
        ColumnLayout("variable_detail", ColumnKind.NUMBER, bounds=(0, inf)),
        *_fact_columns("statuses"),
        ColumnLayout("removal_reason", ColumnKind.TEXT, codes=_REMOVAL_CODES),
        ColumnLayout("urgency_reason", ColumnKind.TEXT, codes=_without_spellings(_URGENCY_REASONS)),
    ),
    required=True,
)
# In a URG row, `variable_value` holds a code and not a number.
URGENCY = ColumnLayout("variable_value", ColumnKind.CODE, codes=_without_spellings(URGENCIES))
ACO = TableLayout(
    "aco",
    "aco_statuses",
    (_REGISTRATION, _TSTART, ColumnLayout("aco_status", ColumnKind.FLAG, required=True)),
)
DISEASES = TableLayout(
    "diseases",
    "tv_disease",
    (
        _REGISTRATION,
        _TSTART,
        *(evolve(column, codes=_without_spellings(_DISEASES)) for column in _fact_columns("diseases")),
    ),
)
PROFILES = TableLayout("profiles", "profiles", (_REGISTRATION, _TSTART, *_fact_columns("profiles")))
OBLIGATIONS = TableLayout(
    "obligations",
    "obligations",
    (
        ColumnLayout("obl_insert_date", ColumnKind.DATE, required=True),
        ColumnLayout("obl_start_date", ColumnKind.DATE, required=True),
        ColumnLayout("obl_end_date", ColumnKind.DATE, expected=True, open_ended=True),
        evolve(DONORS["d_bloodgroup"], name="obl_bg"),
        ColumnLayout("obl_creditor", ColumnKind.PLACE, required=True),
        ColumnLayout("obl_debtor", ColumnKind.PLACE, required=True),
    ),
)
LOCATIONS = TableLayout(
    "locations",
    "center_locations",
    (
        ColumnLayout("center", ColumnKind.PLACE, required=True),
        ColumnLayout("latitude", ColumnKind.NUMBER, required=True, bounds=(-90, 90), unit="degrees"),
        ColumnLayout("longitude", ColumnKind.NUMBER, required=True, bounds=(-180, 180), unit="degrees"),
    ),
)

_TABLES = (RECIPIENTS, DONORS, STATUSES, ACO, DISEASES, PROFILES, OBLIGATIONS, LOCATIONS)
LAYOUT = {table.name: table for table in _TABLES}

# The offers and transplants record what became of the livers. A simulation reads neither.
_DONOR = DONORS["id_donor"]
_GRAFT = evolve(DONORS["type_offer_detailed"], name="graft")
_PHASE = ColumnLayout(
    "phase", ColumnKind.CODE, required=True, codes=_without_spellings(("standard", "extended", "competitive"))
)
_ANSWERS = {
    "accepted": (),
    "declined": (),
    "center_declined": ("center_declined", "centre_declined"),
    "filtered": (),
    "cancelled": ("cancelled", "canceled"),
}
OFFERS = TableLayout(
    "offers",
    "offers",
    (
        _DONOR,
        _GRAFT,
        ColumnLayout("offer", ColumnKind.NUMBER, required=True, bounds=(0, inf)),
        ColumnLayout("offered_to", ColumnKind.TEXT, required=True),
        ColumnLayout("id_registration", ColumnKind.ID, expected=True),
        ColumnLayout("center", ColumnKind.PLACE),
        _PHASE,
        ColumnLayout("answer", ColumnKind.CODE, required=True, codes=_ANSWERS),
        ColumnLayout("date", ColumnKind.DATE),
        ColumnLayout("obligation", ColumnKind.FLAG),
    ),
)
TRANSPLANTS = TableLayout(
    "transplants",
    "transplants",
    (
        _DONOR,
        _REGISTRATION,
        ColumnLayout("date", ColumnKind.DATE, required=True),
        _GRAFT,
        ColumnLayout("split", ColumnKind.FLAG, expected=True, default=0),
        _PHASE,
        *(
            ColumnLayout(f"{event}_date", ColumnKind.DATE, expected=True, open_ended=True)
            for event in ("relisting", "retransplant", "death", "last_seen")
        ),
    ),
)
ALLOCATIONS = {table.name: table for table in (OFFERS, TRANSPLANTS)}


def layout_with(extra: Iterable[Fact]) -> dict[str, TableLayout]:
    """Return LAYOUT with the columns that a policy declares, which the files must then have."""
    layout = dict(LAYOUT)
    for fact in extra:
        table = layout[fact.table]
        columns = {column.name: column for column in table.columns}
        declared = _column_of(fact)
        existing = columns.get(declared.name, declared)
        compatible = existing.kind == declared.kind and list(existing.codes) == list(declared.codes)
        if declared.name in DERIVED or not compatible:
            raise ElasError(
                f"`{fact.name}` cannot be read from `{declared.name}`: "
                f"that name has another use in {table.name}.",
                "Give your column another name.",
            )
        columns[declared.name] = evolve(existing, expected=True)
        layout[fact.table] = evolve(table, columns=tuple(columns.values()))
    return layout

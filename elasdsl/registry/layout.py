"""The registry layout: its tables, and what each column holds."""

from collections.abc import Iterable, Mapping
from enum import Enum
from math import inf, nan

from attrs import evolve, field, frozen

from elasdsl.errors import ElasError
from elasdsl.language import types as t
from elasdsl.language.facts import FACTS, Fact

SYNTHETIC_NOTE = "synthetic.json"  # in a folder whose people are made up


class Kind(Enum):
    ID = "id"
    DATE = "date"
    NUMBER = "number"
    FLAG = "flag"
    CODE = "code"  # one of the column's codes
    TEXT = "text"  # anything; the column's codes only settle spelling
    PLACE = "place"  # a centre, country or party: which there are is up to the policy


@frozen
class Column:
    name: str
    kind: Kind
    required: bool = False  # must be there, with a value in every row
    expected: bool = False  # must be there, but may have empty cells
    default: float = nan  # for an empty cell
    codes: Mapping[str, tuple[str, ...]] = field(factory=dict)  # other spellings; the first is written
    bounds: tuple[float, float] = (-inf, inf)  # of what is possible, not of what is likely
    unit: str = ""
    open_ended: bool = False  # a date centuries ahead, such as 9999-12-31, means none


@frozen
class Table:
    name: str
    stem: str  # its file's name, without the ending
    columns: tuple[Column, ...]
    required: bool = False

    def __getitem__(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)


UPDATE_TYPES = ("LAB", "FU", "URG", "DM", "SE", "NSE", "PED")
EXCEPTION_TYPES = ("SE", "NSE", "PED")
URGENCIES = ("T", "HU", "NT", "D", "R", "FU")
EXITS = ("D", "R")
# The columns that reading adds to a table.
DERIVED = ("line", "registration", "imputed", "urgency")

_RHESUS = ("", "+", "-", " +", " -", " pos", " neg", " Rh+", " Rh-", " Rh pos", " Rh neg")
_SPELLINGS: dict[t.Enumeration, dict[str, tuple[str, ...]]] = {
    t.BLOOD_GROUP: {
        group: tuple(
            name + rhesus for name in dict.fromkeys([group, group.replace("O", "0")]) for rhesus in _RHESUS
        )
        for group in t.BLOOD_GROUP.members
    },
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
REMOVAL_REASONS = ("HCC or cancer", "Other", "Recovered", "Unfit")
_URGENCY_REASONS = ("Other", "Too bad", "Too good")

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
_CENTURY = 36525  # days
_BOUNDS = {
    "donor_age": (0, 120),
    "d_weight": (0.3, 400),
    "r_weight": (0.3, 400),
    "d_height": (20, 260),
    "r_height": (20, 260),
    "time_since_prev_txp": (0, _CENTURY),
    "crea": (0, inf),
    "bili": (0, inf),
    "inr": (0, 100),
    "sodium": (80, 220),
    "albu": (0, inf),
    "variable_value": (0, inf),
    "profile_min_donor_age": (0, inf),
    "profile_max_donor_age": (0, inf),
    "profile_min_weight": (0, inf),
    "profile_max_weight": (0, inf),
}


def _codes(words: Iterable[str]) -> dict[str, tuple[str, ...]]:
    return dict.fromkeys(words, ())


def _column_of(fact: Fact) -> Column:
    column = Column(fact.column, Kind.NUMBER, default=fact.default, unit=fact.unit)
    if fact.type in (t.CENTER, t.COUNTRY, t.PARTY):
        return evolve(column, kind=Kind.PLACE)
    if isinstance(fact.type, t.Enumeration):
        codes = _codes(fact.type.members) | _SPELLINGS.get(fact.type, {})
        return evolve(column, kind=Kind.CODE if codes else Kind.TEXT, codes=codes)
    if isinstance(fact.type, t.Plain):
        return evolve(column, kind=Kind.DATE if fact.type == t.DATE else Kind.FLAG)
    return column


def _facts(table: str) -> list[Column]:
    return [
        evolve(
            _column_of(fact),
            required=fact.column in _REQUIRED,
            expected=fact.column in _EXPECTED,
            bounds=_BOUNDS.get(fact.column, (-inf, inf)),
        )
        for fact in FACTS.values()
        if fact.table == table
    ]


_REGISTRATION = Column("id_registration", Kind.ID, required=True)
_TSTART = Column("tstart", Kind.NUMBER, required=True, bounds=(-_CENTURY, _CENTURY), unit="days")

RECIPIENTS = Table(
    "recipients",
    "recipients",
    (
        _REGISTRATION,
        Column("id_recipient", Kind.ID),
        Column("r_dob", Kind.DATE, required=True),
        Column("recipient_country", Kind.PLACE),
        *_facts("recipients"),
        Column("n_previous_transplants", Kind.NUMBER, bounds=(0, 20)),
        Column("prev_txp_living", Kind.FLAG, default=0),
        Column("time_to_dereg", Kind.NUMBER, bounds=(0, inf), unit="days"),
    ),
    required=True,
)
DONORS = Table(
    "donors",
    "donors",
    (
        Column("id_donor", Kind.ID, required=True),
        Column("kth_offer", Kind.NUMBER, default=1, bounds=(1, inf)),
        Column("donor_hospital", Kind.ID),
        *_facts("donors"),
    ),
    required=True,
)
STATUSES = Table(
    "statuses",
    "patstat",
    (
        _REGISTRATION,
        _TSTART,
        Column(
            "type_status",
            Kind.CODE,
            required=True,
            codes=_codes([*UPDATE_TYPES, *(f"S{name}" for name in UPDATE_TYPES)]),
        ),
        Column("variable_status", Kind.FLAG),
        Column("variable_detail", Kind.NUMBER, bounds=(0, inf)),
        *_facts("statuses"),
        Column("removal_reason", Kind.TEXT, codes=_codes(REMOVAL_REASONS)),
        Column("urgency_reason", Kind.TEXT, codes=_codes(_URGENCY_REASONS)),
    ),
    required=True,
)
# What `variable_value` holds in a URG row.
URGENCY = Column("variable_value", Kind.CODE, codes=_codes(URGENCIES))
ACO = Table("aco", "aco_statuses", (_REGISTRATION, _TSTART, Column("aco_status", Kind.FLAG, required=True)))
DISEASES = Table(
    "diseases",
    "tv_disease",
    (_REGISTRATION, _TSTART, *(evolve(column, codes=_codes(_DISEASES)) for column in _facts("diseases"))),
)
PROFILES = Table("profiles", "profiles", (_REGISTRATION, _TSTART, *_facts("profiles")))
OBLIGATIONS = Table(
    "obligations",
    "obligations",
    (
        Column("obl_insert_date", Kind.DATE, required=True),
        Column("obl_start_date", Kind.DATE, required=True),
        Column("obl_end_date", Kind.DATE, expected=True, open_ended=True),
        evolve(DONORS["d_bloodgroup"], name="obl_bg"),
        Column("obl_creditor", Kind.PLACE, required=True),
        Column("obl_debtor", Kind.PLACE, required=True),
    ),
)
LOCATIONS = Table(
    "locations",
    "center_locations",
    (
        Column("center", Kind.PLACE, required=True),
        Column("latitude", Kind.NUMBER, required=True, bounds=(-90, 90), unit="degrees"),
        Column("longitude", Kind.NUMBER, required=True, bounds=(-180, 180), unit="degrees"),
    ),
)

_TABLES = (RECIPIENTS, DONORS, STATUSES, ACO, DISEASES, PROFILES, OBLIGATIONS, LOCATIONS)
LAYOUT = {table.name: table for table in _TABLES}

# What became of the livers. Only `fit` reads these two.
_DONOR = DONORS["id_donor"]
_GRAFT = evolve(DONORS["type_offer_detailed"], name="graft")
_PHASE = Column("phase", Kind.CODE, required=True, codes=_codes(("standard", "extended", "competitive")))
_ANSWERS = {
    "accepted": (),
    "declined": (),
    "center_declined": ("center_declined", "centre_declined"),
    "filtered": (),
    "cancelled": ("cancelled", "canceled"),
}
OFFERS = Table(
    "offers",
    "offers",
    (
        _DONOR,
        _GRAFT,
        Column("offer", Kind.NUMBER, required=True, bounds=(0, inf)),
        Column("offered_to", Kind.TEXT, required=True),
        Column("id_registration", Kind.ID, expected=True),
        Column("center", Kind.PLACE),
        _PHASE,
        Column("answer", Kind.CODE, required=True, codes=_ANSWERS),
        Column("date", Kind.DATE),
        Column("obligation", Kind.FLAG),
    ),
)
TRANSPLANTS = Table(
    "transplants",
    "transplants",
    (
        _DONOR,
        _REGISTRATION,
        Column("date", Kind.DATE, required=True),
        _GRAFT,
        Column("split", Kind.FLAG, expected=True, default=0),
        _PHASE,
        *(
            Column(f"{event}_date", Kind.DATE, expected=True, open_ended=True)
            for event in ("relisting", "retransplant", "death", "last_seen")
        ),
    ),
)
ALLOCATIONS = {table.name: table for table in (OFFERS, TRANSPLANTS)}


def layout_with(extra: Iterable[Fact]) -> dict[str, Table]:
    """The layout, with the columns that a policy declares."""
    layout = dict(LAYOUT)
    for fact in extra:
        table, new = layout[fact.table], evolve(_column_of(fact), expected=True)
        columns = {column.name: column for column in table.columns}
        old = columns.setdefault(new.name, new)
        if new.name in DERIVED or (old.kind, list(old.codes)) != (new.kind, list(new.codes)):
            raise ElasError(
                f"`{fact.name}` cannot be read from `{new.name}`: that name has another use in {table.name}.",
                "Give your column another name.",
            )
        columns[new.name] = evolve(old, expected=True)
        layout[fact.table] = evolve(table, columns=tuple(columns.values()))
    return layout

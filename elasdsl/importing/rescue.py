"""Without simulated rescue allocation, the reference takes from the record which donors are rescue donors."""

from collections.abc import Mapping
from pathlib import Path

from elasdsl.importing import inputs
from elasdsl.importing.writing import Remark
from elasdsl.registry.layout import Column, Kind

_RECORDED = Column("d_rescue", Kind.FLAG, default=0)
_STATEMENTS = """
column donor.d_rescue: flag
amend rescue { begins = inherited or donor.d_rescue }
"""


def recorded_rescue(files: Mapping[str, Path], remarks: list[Remark]) -> list[str]:
    flags = inputs.column(files.get("PATH_DONORS"), _RECORDED)
    if flags is None or not flags.any():
        return []
    text = f"SIMULATE_RESCUE is off, so the {flags.sum():,.0f} donors with d_rescue = 1 are rescue donors."
    remarks.append(Remark(f"{text} For them, rescue allocation begins after the urgent tiers.", "note"))
    return [_STATEMENTS]

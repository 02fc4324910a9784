"""Without simulated rescue allocation, the reference takes from the record which donors are rescue donors."""

from collections.abc import Mapping
from pathlib import Path

from elasdsl.importing import inputs
from elasdsl.importing.writing import Remark
from elasdsl.registry.layout import Column, Kind

_RECORDED = Column("d_rescue", Kind.FLAG, default=0)
_STATEMENTS = """
column donor.d_rescue: flag
replace row risks_accepted.rescue when (offer.rescue or donor.d_rescue) and not profile.rescue then no
"""


def recorded_rescue(files: Mapping[str, Path], remarks: list[Remark]) -> list[str]:
    flags = inputs.column(files.get("PATH_DONORS"), _RECORDED)
    if flags is None or not flags.any():
        return []
    remarks.append(
        Remark(
            f"SIMULATE_RESCUE is off, so the {flags.sum():,.0f} donors with d_rescue = 1 count as rescue "
            "donors. Profiles that exclude rescue refuse them. The fitted models, the obligations and the "
            "column `mechanism` treat them as any other donor."
        )
    )
    return [_STATEMENTS]

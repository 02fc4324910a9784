"""From each donor's hospital to each centre: by the published tables, or else from coordinates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from elas_engine.columns import HOUR
from elas_engine.interface import Floats, Ints
from elasdsl import paths
from elasdsl.language.types import UNITS
from elasdsl.models.load import Models, figures

_EARTH_RADIUS_KM = 6371


def journeys(
    donors: pd.DataFrame, centers: Sequence[str], locations: pd.DataFrame, models: Models
) -> tuple[Ints, Floats, NDArray[np.bool_] | None]:
    """Each donor's origin; the engine's travel table; and which of its journeys the tables have, if any.

    A journey is NaN if it is not tabulated and a centre has no coordinates.
    """
    hospitals = donors["donor_hospital"].fillna("") if models.journeys else pd.Series("", donors.index)
    origins: dict[tuple[str, str], int] = {}
    places = zip(hospitals, donors["donor_procurement_center"], strict=True)
    origin = np.array([origins.setdefault(place, len(origins)) for place in places])
    hospitals_at, centers_at = zip(*origins, strict=True)
    legs = _estimated(centers_at, centers, locations)
    tabulated = None
    if models.journeys:
        known = np.array(
            [grid.reindex(hospitals_at, columns=list(centers)) for grid in models.journeys.values()]
        )
        tabulated = ~np.isnan(known).any(axis=0)
        legs = np.where(tabulated, known, legs)
    km, driving, flying = legs
    limit = figures()["travel"]["drive_under"]
    by_plane = np.where(np.isnan(km), np.nan, (driving >= limit["hours"]) & (km >= limit["km"]))
    table = np.stack(
        [np.where(by_plane == 1, flying, driving) * HOUR, km * UNITS["km"].size, by_plane], axis=-1
    )
    return origin, table, tabulated


def _estimated(origins: Sequence[str], centers: Sequence[str], locations: pd.DataFrame) -> Floats:
    """Road distance, driving hours and flying hours."""
    known = pd.concat([locations, pd.read_csv(paths.DATA / "centers.csv", encoding="utf-8")])
    places = known.drop_duplicates("center").set_index("center")[["latitude", "longitude"]]
    (lat1, lon1), (lat2, lon2) = (
        np.radians(places.reindex(list(codes)).to_numpy().T) for codes in (origins, centers)
    )
    lat1, lon1 = lat1[:, None], lon1[:, None]
    haversine = np.sin((lat2 - lat1) / 2) ** 2 + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    fit = figures()["travel"]
    km = fit["road_per_great_circle"] * 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine))
    return np.array([km, *(fit[mode][0] + fit[mode][1] * km for mode in ("drive", "fly"))])

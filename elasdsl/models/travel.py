"""Journeys from donors' hospitals to centres, by the published tables or else from coordinates."""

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
    """Return each donor's origin, the engine's travel table, and which journeys the published tables have.

    An origin is a pair of a hospital and a procurement centre, and numbers a row of the travel table. For
    each centre, that row holds the time, the distance and whether the liver is flown. They are NaN if the
    journey is not tabulated and a centre has no coordinates. The third result is None without tables.
    """
    hospitals = donors["donor_hospital"].fillna("") if models.journeys else pd.Series("", donors.index)
    origins: dict[tuple[str, str], int] = {}
    places = zip(hospitals.tolist(), donors["donor_procurement_center"].tolist(), strict=True)
    origin = np.array([origins.setdefault(place, len(origins)) for place in places])
    from_hospitals, from_centers = zip(*origins, strict=True)
    grids = _estimated(from_centers, centers, locations)
    tabulated = None
    if models.journeys:
        rows, columns = pd.Index(from_hospitals, dtype="object"), pd.Index(list(centers), dtype="object")
        known = np.array([grid.reindex(rows, columns=columns) for grid in models.journeys.values()])
        tabulated = ~np.isnan(known).any(axis=0)
        grids = np.where(tabulated, known, grids)
    km, driving, flying = grids
    limit = figures()["travel"]["drive_under"]
    by_plane = np.where(np.isnan(km), np.nan, (driving >= limit["hours"]) & (km >= limit["km"]))
    hours = np.where(by_plane == 1, flying, driving)
    table = np.stack([hours * HOUR, km * UNITS["km"].size, by_plane], axis=-1)
    return origin, table, tabulated


def _estimated(origins: Sequence[str], centers: Sequence[str], locations: pd.DataFrame) -> Floats:
    """Return three grids of origins by centres: road distance in km, hours by road, and hours by air."""
    known = pd.concat([locations, pd.read_csv(paths.DATA / "centers.csv", encoding="utf-8")])
    places = known.drop_duplicates("center").set_index("center")[["latitude", "longitude"]]
    lat1, lon1 = np.radians(places.reindex(list(origins)).to_numpy().T)[:, :, None]
    lat2, lon2 = np.radians(places.reindex(list(centers)).to_numpy().T)
    haversine = np.sin((lat2 - lat1) / 2) ** 2 + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    fit = figures()["travel"]
    km = fit["road_per_great_circle"] * 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine))
    hours = [fixed + per_km * km for fixed, per_km in (fit["drive"], fit["fly"])]
    return np.array([km, *hours])

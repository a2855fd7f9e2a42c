"""Real maps with their populations, on which synthetic studies are drawn."""

from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.cluster.vq import kmeans2
from scipy.spatial.distance import cdist

from spatialvs_core.study.join.places.neighbours import adjacency

_AREAS_A_UNIT, _MOST_UNITS = 6, 25


@dataclass(frozen=True, eq=False)
class Map:
    """`coords` are in kilometres."""

    name: str
    coords: np.ndarray
    population: np.ndarray
    neighbours: sparse.csr_array

    def __len__(self) -> int:
        return len(self.coords)

    @property
    def title(self) -> str:
        return f"{self.name} ({len(self):,})"

    @cached_property
    def distances(self) -> np.ndarray:
        """As shares of the greatest."""
        distances = cdist(self.coords, self.coords)
        return distances / distances.max()

    @cached_property
    def units(self) -> np.ndarray:
        """Compact synthetic districts."""
        count = min(len(self) // _AREAS_A_UNIT, _MOST_UNITS)
        return kmeans2(self.coords, count, minit="++", seed=0)[1]

    def part(self, name: str, rows: np.ndarray) -> "Map":
        return Map(name, self.coords[rows], self.population[rows], self.neighbours[rows][:, rows])


@cache
def real_maps(folder: Path) -> dict[str, Map]:
    """From the smallest to the largest."""
    counties = gpd.read_file(folder / "years" / "virginia_counties.gpkg").astype({"GEOID": int})
    people = pd.read_csv(folder / "years" / "virginia_county_lyme.csv").groupby("GEOID")["population"].mean()
    virginia = _map("Virginia's counties", counties, counties["GEOID"].map(people))

    counties = gpd.read_file(folder / "studies" / "pennLC_counties.gpkg")
    people = pd.read_csv(folder / "studies" / "pennLC_strata.csv").groupby("county")["population"].sum()
    pennsylvania = _map("Pennsylvania", counties, counties["county"].map(people))

    districts = gpd.read_file(f"zip://{folder / 'studies' / 'scotlip.zip'}!scotlip/scotlip.shp")
    scotland = _map("Scotland", districts.set_crs(27700), districts["POP"])

    zones = gpd.read_file(folder / "years" / "glasgow_zones.gpkg")
    expected = pd.read_csv(folder / "years" / "glasgow_admissions.csv").groupby("IZ")["expected"].mean()
    glasgow = _map("Glasgow", zones, zones["IZ"].map(expected))

    lyme = pd.read_csv(folder / "virginia" / "lyme.csv").query("Eco_id == 0").set_index("GEOID")
    tracts = gpd.read_file(folder / "virginia" / "gz_2010_51_140_00_500k.zip")
    people = tracts["GEO_ID"].str[-11:].astype("int64").map(lyme["population"]).dropna()

    return {
        "south-west": virginia.part("South-western Virginia", np.argsort(virginia.coords[:, 0])[:24]),
        "east": pennsylvania.part("Eastern Pennsylvania", np.argsort(-pennsylvania.coords[:, 0])[:36]),
        "scotland": scotland,
        "pennsylvania": pennsylvania,
        "counties": virginia,
        "glasgow": glasgow,
        "tracts": _map("Virginia's tracts, subregion 0", tracts.loc[people.index], people),
    }


def _map(name: str, areas: gpd.GeoDataFrame, population: pd.Series) -> Map:
    planar = areas.to_crs(areas.estimate_utm_crs())
    coords = planar.centroid.get_coordinates().to_numpy() / 1000
    return Map(name, coords, population.to_numpy(float), adjacency(planar))

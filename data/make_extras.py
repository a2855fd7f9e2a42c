"""Write the synthetic demo's years and land cover: `python data/make_extras.py [FOLDER]`.

Both are drawn over the tracts and covariates that make_demo.py wrote beside this file. Nothing here is real.
"""

import json
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
from rasterio.features import rasterize
from scipy import ndimage
from scipy.spatial.distance import cdist

HERE = Path(__file__).parent
SEED = 2025
PLANE = "+proj=laea +lat_0=37 +lon_0=-45 +units=m +datum=WGS84"

YEARS = np.arange(2016, 2024)
YEARLY_RATE = 90e-5
EFFECTS = {"forest_edge_m_per_ha": 0.30, "deer_per_km2": 0.20}  # Log rate ratios per standard deviation.
# The disease is steady, except around this place in the south-west.
CORNER_KM, CORNER_REACH_KM, CORNER_TREND = (-150, -55), 65, 1.3
DISTRICTS, DISTRICT_SD = 8, 0.15
LASTING_SD, EVOLVING_SD, PERSISTENCE, RANGE_KM = 0.25, 0.1, 0.7, 30

CELL_METRES = 125  # One cell is under 2 ha, so that there can be small fragments.
DEVELOPED, FOREST, PASTURE, WATER, NO_DATA = 22, 41, 81, 11, 250  # As in NLCD.
SPECKS = 0.002


def read_tracts() -> gpd.GeoDataFrame:
    tracts = gpd.read_file(HERE / "synthetic_tracts.zip").to_crs(PLANE)
    for name, labels in (("synthetic_cases.csv", []), ("synthetic_covariates.csv", [1])):
        tracts = tracts.merge(pd.read_csv(HERE / name, skiprows=labels, dtype={"GEOID": "str"}))
    return tracts


def write_years(folder: Path, tracts: gpd.GeoDataFrame) -> None:
    rng = np.random.default_rng(SEED)
    xy = tracts.centroid.get_coordinates().to_numpy() / 1000
    root = np.linalg.cholesky(np.exp(-cdist(xy, xy) / RANGE_KM))
    seats = pd.DataFrame(xy).groupby(tracts["GEOID"].str[:5]).transform("mean").to_numpy()
    offices = rng.choice(np.unique(seats, axis=0), DISTRICTS, replace=False)
    district = cdist(seats, offices).argmin(axis=1)

    values = tracts[list(EFFECTS)]
    lasting = ((values - values.mean()) / values.std()).to_numpy() @ list(EFFECTS.values())
    lasting += (
        LASTING_SD * root @ rng.standard_normal(len(xy)) + rng.normal(0, DISTRICT_SD, DISTRICTS)[district]
    )
    slope = np.log(CORNER_TREND) * np.exp(-((cdist(xy, [CORNER_KM])[:, 0] / CORNER_REACH_KM) ** 4))
    evolving, rows = root @ rng.standard_normal(len(xy)), []
    for year in YEARS:
        evolving = PERSISTENCE * evolving + np.sqrt(1 - PERSISTENCE**2) * root @ rng.standard_normal(len(xy))
        risk = np.exp(lasting + EVOLVING_SD * evolving + slope * (year - YEARS.mean()))
        cases = rng.poisson(YEARLY_RATE * tracts["population"] * risk)
        rows.append(tracts[["GEOID"]].assign(year=year, cases=cases))

    csv = {"index": False, "lineterminator": "\n"}
    pd.concat(rows).sort_values(["GEOID", "year"]).to_csv(folder / "synthetic_yearly_cases.csv", **csv)
    people = tracts[["GEOID", "population"]].assign(district=[f"District {d + 1}" for d in district])
    people.to_csv(folder / "synthetic_districts.csv", **csv)
    truth = {
        "log_rate_ratio_per_sd": EFFECTS,
        "rising": tracts["GEOID"][slope > np.log(1.2)].tolist(),
        "not_steady": tracts["GEOID"][slope > np.log(1.01)].tolist(),
    }
    (folder / "synthetic_yearly_truth.json").write_text(json.dumps(truth) + "\n", encoding="utf-8")


def write_land_cover(folder: Path, tracts: gpd.GeoDataFrame) -> None:
    """Each tract has the shares of its covariates, and finer patches where it has more forest edge."""
    rng = np.random.default_rng(SEED)
    west, south, east, north = tracts.total_bounds.round(-3) + np.array([-1, -1, 1, 1]) * 1000
    shape = (round((north - south) / CELL_METRES), round((east - west) / CELL_METRES))
    transform = rasterio.transform.from_origin(west, north, CELL_METRES, CELL_METRES)
    owner = rasterize(zip(tracts.geometry, tracts.index + 1, strict=True), shape, transform=transform)

    def noise(cells: float) -> np.ndarray:
        smooth = ndimage.gaussian_filter(rng.standard_normal(shape, dtype="float32"), cells)
        return smooth / smooth.std()

    towns, coarse, fine = noise(12), noise(14), noise(4)
    roughness = tracts["forest_edge_m_per_ha"].rank(pct=True)
    cover = np.full(shape, NO_DATA, "uint8")
    for number, cells in ndimage.value_indices(owner, ignore_value=0).items():
        tract, count = tracts.loc[number - 1], len(cells[0])
        built, wooded = (round(count * tract[name] / 100) for name in ("developed_pct", "forest_pct"))
        by_town = np.argsort(towns[cells])
        rest = by_town[built:]
        rest = rest[np.argsort((coarse[cells] + 0.8 * roughness[number - 1] * fine[cells])[rest])]
        classes = np.full(count, PASTURE)
        classes[by_town[:built]], classes[rest[:wooded]] = DEVELOPED, FOREST
        classes[rest[len(rest) - len(rest) // 100 :]] = WATER
        cover[cells] = classes
    cover[(cover == PASTURE) & (rng.random(shape) < SPECKS)] = FOREST

    layout = {"height": shape[0], "width": shape[1], "count": 1, "dtype": "uint8", "nodata": NO_DATA}
    packing = {"tiled": True, "compress": "deflate", "zlevel": 9}
    path = folder / "synthetic_land_cover.tif"
    with rasterio.open(path, "w", "GTiff", crs=PLANE, transform=transform, **layout, **packing) as raster:
        raster.write(cover, 1)


if __name__ == "__main__":
    for write in (write_years, write_land_cover):
        write(Path(sys.argv[1]) if sys.argv[1:] else HERE, read_tracts())

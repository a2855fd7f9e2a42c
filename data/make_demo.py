"""Write the synthetic demo study: `python data/make_demo.py [FOLDER]`.

Nothing here is real. The state lies in the open Atlantic and has the unused census code 99.
"""

import json
import sys
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial.distance import cdist
from scipy.special import expit

SEED = 2024
TRACTS = 520
PLANE = "+proj=aeqd +lat_0=37 +lon_0=-45 +units=km +datum=WGS84"
# x and y in km, radius in km, and share of the tracts.
TOWNS = np.array(
    [
        (105, 22, 13, 0.17),
        (18, -32, 10, 0.11),
        (-62, 30, 9, 0.09),
        (128, -58, 8, 0.05),
        (-140, -48, 7, 0.05),
        (-20, 72, 6, 0.04),
    ]
)
COUNTIES = [
    *("Alder", "Ashby", "Birch", "Bracken", "Cedar", "Clover", "Elm", "Fern", "Hawthorn", "Hazel", "Heather"),
    *(
        "Juniper",
        "Larch",
        "Laurel",
        "Linden",
        "Maple",
        "Rowan",
        "Sorrel",
        "Sumac",
        "Tamarack",
        "Willow",
        "Yarrow",
    ),
]
ECOREGIONS = ("Western Ridges", "High Plateau", "Foothills", "Coastal Plain")
ECOREGION_LIMITS = (-400, -85, 8, 88, 400)
REGIONS = {"Uplands": ECOREGIONS[:2], "Lowlands": ECOREGIONS[2:]}
# Log rate ratios per standard deviation within the region. Every other covariate has none.
TRUTH = {
    "Uplands": {"forest_edge_m_per_ha": 0.40, "deer_per_km2": 0.25},
    "Lowlands": {"developed_pct": -0.35, "deer_per_km2": 0.20, "median_income_usd": 0.25},
}
RATES = {"Uplands": 380e-5, "Lowlands": 260e-5}
SIGMA2, RANGE_KM = 0.15, 30.0
LABELS = {
    "GEOID": "Census tract",
    "forest_pct": "Forest, % of land",
    "developed_pct": "Developed, % of land",
    "pasture_pct": "Pasture and grass, % of land",
    "forest_edge_m_per_ha": "Forest edge, m per hectare",
    "forest_patches_per_km2": "Forest patches per km²",
    "deer_per_km2": "Deer per km²",
    "elevation_m": "Mean elevation, m",
    "rainfall_mm": "Yearly rainfall, mm",
    "median_age": "Median age, years",
    "median_income_usd": "Median household income, $",
    "college_pct": "Adults with a degree, %",
}


def meander(shapes: np.ndarray, step: float) -> np.ndarray:
    """Bend straight edges as roads and streams do. The bend depends on place alone, so neighbours still meet."""
    rng = np.random.default_rng(SEED)
    lengths = np.geomspace(7, 70, 24)
    angles, phases = rng.uniform(0, 2 * np.pi, (2, 24, 2))

    def bend(xy: np.ndarray) -> np.ndarray:
        along = xy[:, :1, None] * np.cos(angles) + xy[:, 1:, None] * np.sin(angles)
        waves = np.sin(2 * np.pi * along / lengths[:, None] + phases) * lengths[:, None] * 0.016
        inland = np.clip((xy[:, 1:] + 85) / 12, 0, 1)  # The southern border is a surveyed line.
        return xy + waves.sum(axis=1) * inland

    return shapely.transform(shapely.segmentize(shapes, step), bend)


def state_outline() -> shapely.Polygon:
    west = [(-205, -85), (-168, -38), (-128, -8), (-112, 38), (-74, 66), (-48, 104), (8, 112), (38, 88)]
    coast = [
        (92, 84),
        (128, 62),
        (146, 34),
        (122, 12),
        (152, 2),
        (168, -26),
        (146, -44),
        (176, -60),
        (184, -85),
    ]
    return shapely.Polygon(west + coast)


def urbanity(xy: np.ndarray) -> np.ndarray:
    """From 0 in the country to 1 in the middle of a town."""
    return np.exp(-cdist(xy, TOWNS[:, :2]) / (1.8 * TOWNS[:, 2])).max(axis=1)


def draw_tracts(rng: np.random.Generator, outline: shapely.Polygon) -> np.ndarray:
    """Cells around centres that crowd into the towns and keep some distance from one another."""
    centres = np.empty((0, 2))
    shares = [*TOWNS[:, 3], 1 - TOWNS[:, 3].sum()]
    while len(centres) < TRACTS:
        town = rng.choice(len(shares), p=shares)
        if town < len(TOWNS):
            point = rng.normal(TOWNS[town, :2], TOWNS[town, 2])
        else:
            point = rng.uniform(outline.bounds[:2], outline.bounds[2:])
        room = 1.5 + 7 * (1 - urbanity(point[None])[0]) ** 3
        if outline.contains(shapely.Point(point).buffer(2)) and (cdist([point], centres) > room).all():
            centres = np.vstack([centres, point])
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(centres), extend_to=outline))
    return meander(shapely.intersection(cells, outline), 2.0)


def draw_ecoregions(outline: shapely.Polygon) -> np.ndarray:
    """Bands that run from south-west to north-east."""
    y = np.linspace(-150, 150, 31)
    edges = [np.c_[limit + 0.45 * y + 12 * np.sin(y / 33 + limit), y] for limit in ECOREGION_LIMITS]
    bands = [shapely.Polygon(np.vstack([edges[i], edges[i + 1][::-1]])) for i in range(len(ECOREGIONS))]
    return meander(shapely.intersection(bands, outline), 3.0)


def field(rng: np.random.Generator, xy: np.ndarray, range_km: float) -> np.ndarray:
    """A Gaussian field of variance 1 with exponential correlation."""
    return np.linalg.cholesky(np.exp(-cdist(xy, xy) / range_km)) @ rng.standard_normal(len(xy))


def draw_covariates(rng: np.random.Generator, xy: np.ndarray) -> pd.DataFrame:
    def noise(range_km: float, smooth: float = 0.6) -> np.ndarray:
        return smooth * field(rng, xy, range_km) + np.sqrt(1 - smooth**2) * rng.standard_normal(len(xy))

    town, height = urbanity(xy), expit((0.45 * xy[:, 1] - xy[:, 0] - 10) / 45)
    developed = 100 * expit(-2.6 + 4.4 * town + 0.6 * noise(15))
    wooded = expit(-0.3 + 1.3 * height + 0.7 * noise(30))
    forest, pasture = (100 - developed) * wooded, (100 - developed) * (1 - wooded) * expit(0.5 * noise(40))
    edge = (25 + 2.2 * np.sqrt(forest * (100 - forest))) * np.exp(0.25 * noise(12, 0.4)) / 2
    wealth = noise(20) + 2.5 * town * (1 - town)
    elevation = 15 + 720 * height * np.exp(0.25 * noise(35, 0.9))
    columns = {
        "forest_pct": forest,
        "developed_pct": developed,
        "pasture_pct": pasture,
        "forest_edge_m_per_ha": edge,
        "forest_patches_per_km2": edge / 11 * np.exp(0.17 * noise(10, 0.3)),
        "deer_per_km2": np.clip(9 + 0.07 * forest + 3.2 * noise(18, 0.5), 0.5, None),
        "elevation_m": np.rint(elevation).astype(int),
        "rainfall_mm": np.rint(1010 + 0.3 * elevation + 55 * noise(80, 0.9)).astype(int),
        "median_age": 43 - 8 * town + 3.8 * noise(20, 0.4),
        "median_income_usd": np.round(56_000 * np.exp(0.24 * wealth), -2).astype(int),
        "college_pct": 100 * expit(-1.2 + 0.45 * wealth + 0.5 * town + 0.3 * noise(15)),
    }
    return pd.DataFrame(columns).round(1)


def draw_cases(
    rng: np.random.Generator, xy: np.ndarray, covariates: pd.DataFrame, region: np.ndarray, people: np.ndarray
) -> np.ndarray:
    log_mean = np.log(people) + np.sqrt(SIGMA2) * field(rng, xy, RANGE_KM)
    for name, effects in TRUTH.items():
        values = covariates.loc[region == name, list(effects)]
        scaled = (values - values.mean()) / values.std()
        log_mean[region == name] += np.log(RATES[name]) + scaled.to_numpy() @ list(effects.values())
    return rng.poisson(np.exp(log_mean))


def name_tracts(rng: np.random.Generator, xy: np.ndarray) -> pd.DataFrame:
    seats = xy[rng.choice(len(xy), len(COUNTIES), replace=False)]
    county = pd.Series(cdist(xy, seats).argmin(axis=1))
    number = county.groupby(county).cumcount() + 101
    return pd.DataFrame(
        {
            "GEOID": [f"99{2 * c + 1:03d}{n:04d}00" for c, n in zip(county, number, strict=True)],
            "NAME": [f"Tract {n}, {COUNTIES[c]} County" for c, n in zip(county, number, strict=True)],
        }
    )


def in_degrees(frame: pd.DataFrame, shapes: np.ndarray) -> gpd.GeoDataFrame:
    layer = gpd.GeoDataFrame(frame, geometry=shapes, crs=PLANE).to_crs("EPSG:4326")
    return layer.set_geometry(layer.geometry.make_valid(method="structure").set_precision(1e-5))


def write_zipped_shapefile(layer: gpd.GeoDataFrame, path: Path) -> None:
    """With fixed dates, so that the same seed gives the same bytes."""
    with TemporaryDirectory() as folder, zipfile.ZipFile(path, "w") as archive:
        layer.to_file(Path(folder, path.stem + ".shp"), DBF_DATE_LAST_UPDATE="2024-01-01")
        for part in sorted(Path(folder).iterdir()):
            archive.writestr(zipfile.ZipInfo(part.name), part.read_bytes(), zipfile.ZIP_DEFLATED)


def write_demo(folder: Path, seed: int = SEED) -> None:
    rng = np.random.default_rng(seed)
    outline = state_outline()
    shapes, ecoregions = draw_tracts(rng, outline), draw_ecoregions(outline)
    xy = shapely.get_coordinates(shapely.centroid(shapes))
    uplands = shapely.area(
        shapely.intersection(shapely.make_valid(shapes), shapely.union_all(ecoregions[:2]))
    )
    region = np.where(uplands > shapely.area(shapes) / 2, "Uplands", "Lowlands")
    tracts, covariates = name_tracts(rng, xy), draw_covariates(rng, xy)
    people = np.rint(3400 * np.exp(0.3 * rng.standard_normal(len(xy)) + 0.4 * urbanity(xy))).astype(int)
    counts = pd.DataFrame({"cases": draw_cases(rng, xy, covariates, region, people), "population": people})

    order = tracts["GEOID"].argsort()
    write_zipped_shapefile(in_degrees(tracts, shapes).iloc[order], folder / "synthetic_tracts.zip")
    zones = in_degrees(pd.DataFrame({"ecoregion": ECOREGIONS}), ecoregions)
    zones.to_file(folder / "synthetic_ecoregions.geojson", COORDINATE_PRECISION=5)
    csv = {"index": False, "lineterminator": "\n"}
    tracts[["GEOID"]].join(counts).iloc[order].to_csv(folder / "synthetic_cases.csv", **csv)
    table = tracts[["GEOID"]].join(covariates).iloc[order]
    table.columns = pd.MultiIndex.from_tuples([(name, LABELS[name]) for name in table.columns])
    table.to_csv(folder / "synthetic_covariates.csv", **csv)
    truth = {"regions": REGIONS, "log_rate_ratio_per_sd": TRUTH, "sigma2": SIGMA2, "range_km": RANGE_KM}
    (folder / "synthetic_truth.json").write_text(json.dumps(truth, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    write_demo(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)

"""Write the synthetic weekly demo: `python data/make_weekly.py [FOLDER]`.

A stomach bug spreads through the counties of the state that make_demo.py wrote beside this file. Nothing here is real.
"""

import json
import sys
from datetime import date, timedelta
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

HERE = Path(__file__).parent
SEED = 2026
FIRST_MONDAY, WEEKS, WEEKS_BEFORE = date(2020, 11, 16), 212, 8
YEARLY_RATE = 250e-5  # Of the cases that come from no other.
PEAK_DAY, SEASON_SIZE = 35, 0.8
# Each case gives rise to this many in the next week: in its own county, and among the counties that touch it.
AT_HOME, NEXT_DOOR = 0.4, 0.15
RAIN_LAG, RAIN_EFFECT = 2, 0.1  # The log rate ratio per standard deviation.
COUNTY_SD, DISPERSION = 0.25, 30
OUTBREAK_COUNTY, OUTBREAK_CASES = "Hazel County", 32


def read_counties() -> gpd.GeoDataFrame:
    tracts = gpd.read_file(HERE / "synthetic_tracts.zip")
    tracts = tracts.merge(pd.read_csv(HERE / "synthetic_cases.csv", dtype={"GEOID": "str"}))
    tracts = tracts.assign(
        GEOID=tracts["GEOID"].str[:5], NAME=tracts["NAME"].str.replace(r"^.*, ", "", regex=True)
    )
    counties = tracts.dissolve("GEOID", {"NAME": "first", "population": "sum"}, as_index=False)
    return counties.set_geometry(shapely.set_precision(counties.geometry.to_numpy(), 1e-4), crs=counties.crs)


def write(folder: Path, counties: gpd.GeoDataFrame) -> None:
    rng, count, shapes = np.random.default_rng(SEED), len(counties), counties.geometry.to_numpy()
    touching = shapely.intersects(shapes[:, None], shapes) & ~np.eye(count, dtype=bool)
    people = counties["population"].to_numpy(float)
    reach = touching * people
    spread = AT_HOME * np.eye(count) + NEXT_DOOR * reach / reach.sum(axis=1, keepdims=True)
    level = YEARLY_RATE / 52 * people * np.exp(rng.normal(0, COUNTY_SD, count))

    mondays = [FIRST_MONDAY + timedelta(weeks=week) for week in range(-WEEKS_BEFORE, WEEKS + 1)]
    rain = (rng.gamma(3, 6, (len(mondays), 1)) * rng.gamma(6, 1 / 6, (len(mondays), count))).round(1)
    wetness, cases, rows = (rain - rain.mean()) / rain.std(), level, []
    for week, monday in enumerate(mondays[RAIN_LAG:], start=RAIN_LAG):
        season = SEASON_SIZE * np.cos(2 * np.pi * (monday.timetuple().tm_yday - PEAK_DAY) / 365.25)
        mean = (level * np.exp(season) + cases @ spread) * np.exp(RAIN_EFFECT * wetness[week - RAIN_LAG])
        cases = rng.poisson(mean * rng.gamma(DISPERSION, 1 / DISPERSION, count))
        if monday == mondays[-2]:
            cases = cases + OUTBREAK_CASES * (counties["NAME"] == OUTBREAK_COUNTY).to_numpy()
        own = {"week_start": monday.isoformat(), "cases": cases, "rainfall_mm": rain[week]}
        rows.append(counties[["GEOID", "population"]].assign(**own))

    table = pd.concat(rows[WEEKS_BEFORE - RAIN_LAG :])[
        ["GEOID", "week_start", "cases", "population", "rainfall_mm"]
    ]
    csv = {"index": False, "lineterminator": "\n"}
    table[:-count].to_csv(folder / "synthetic_weekly_cases.csv", **csv)
    table[-count:].to_csv(folder / "synthetic_next_week.csv", **csv)
    layer = counties[["GEOID", "NAME", "geometry"]].to_crs(4326)
    (folder / "synthetic_counties.geojson").write_text(layer.to_json(drop_id=True) + "\n", encoding="utf-8")
    truth = {"outbreak": counties["GEOID"][counties["NAME"] == OUTBREAK_COUNTY].item(), "rain_lag": RAIN_LAG}
    (folder / "synthetic_weekly_truth.json").write_text(json.dumps(truth) + "\n", encoding="utf-8")


if __name__ == "__main__":
    write(Path(sys.argv[1]) if sys.argv[1:] else HERE, read_counties())

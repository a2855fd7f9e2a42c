"""A small synthetic study on a grid, with a known truth."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialvs_core.settings import Settings
from spatialvs_core.study import InputFile, Study
from spatialvs_core.study.study import as_one_period
from spatialvs_core.study.time_axis import TimeAxis

FOREST_EFFECT = 0.03  # On the log rate, for each unit.
COMMON_TREND, CORNER_TREND = 1.08, 1.4
LOSS_COLUMNS = ["reason", "source", "key", "detail", "cases"]


def grid_study(side=12, seed=3, regions=("East", "West"), rate=0.002, names=None):
    """Risk rises with `forest`; `canopy` is a near-copy of it; `income` and `soil` do nothing."""
    rng = np.random.default_rng(seed)
    column, row = np.divmod(np.arange(side * side), side)
    x, y = -80 + column / 10, 37 + row / 10
    forest = rng.normal(50, 14, len(x))
    covariates = pd.DataFrame(
        {
            "forest": forest,
            "canopy": forest + rng.normal(0, 7, len(x)),
            "income": rng.lognormal(10.5, 0.4, len(x)),
            "soil": pd.Categorical(rng.choice(["clay", "loam", "sand"], len(x))),
        }
    ).rename(columns=names or {})
    population = rng.integers(1_000, 9_000, len(x)).astype(float)
    field = 0.5 * np.sin(column * 9 / side) * np.cos(row * 7 / side)
    areas = gpd.GeoDataFrame(
        {
            "id": [f"{number:05d}" for number in range(len(x))],
            "name": [f"Cell {c}-{r}" for c, r in zip(column, row, strict=True)],
            "region": np.array(regions)[column * len(regions) // side],
            "population": population,
            "cases": 0.0,
            "offset": np.log(population),
            "x": x + 0.05,
            "y": y + 0.05,
            "excluded": ["No population", *[""] * (len(x) - 1)],
        },
        geometry=shapely.box(x, y, -80 + (column + 1) / 10, 37 + (row + 1) / 10),
        crs=4326,
    )
    losses = pd.DataFrame([("No population", "table.csv", "00000", "", 3.0)], columns=LOSS_COLUMNS)
    areas, inputs = (
        areas.assign(cases_upper=0.0, expected=0.0, group=""),
        (InputFile("table.csv", "0" * 64, 10),),
    )
    study = Study(areas, covariates, True, {}, losses, (), inputs, **as_one_period(areas, covariates))
    cases = rng.poisson(population * rate * np.exp(FOREST_EFFECT * (forest - 50) + field)).astype(float)
    cases[0] = 3
    return with_cases(study, cases)


def with_cases(study, cases):
    """The same study with other counts, and the expected counts that follow from them."""
    areas = study.areas.assign(cases=cases, cases_upper=cases)
    analysed = areas[areas["excluded"] == ""]
    expected = areas["population"] * analysed["cases"].sum() / analysed["population"].sum()
    return changed(study, areas=areas.assign(expected=expected))


def changed(study, **parts):
    """A study of one period with other areas or covariates, which its rows follow."""
    study = replace(study, **parts)
    return replace(study, **as_one_period(study.areas, study.covariates))


def yearly_study(side=8, years=6, seed=5, rate=0.003):
    """The grid over time, in four districts. The rate rises 8% a year, and 40% in the south-west corner."""
    study, rng = grid_study(side, seed, regions=("All",)), np.random.default_rng(seed)
    column, row = np.divmod(study.areas.index.to_numpy(), side)
    areas = study.areas.assign(group=[f"District {number % 4}" for number in column + row])
    area, time = (part.ravel() for part in np.meshgrid(study.analysed.index, range(years), indexing="ij"))
    slope = np.where((column < 3) & (row < 3), np.log(CORNER_TREND), np.log(COMMON_TREND))
    level = FOREST_EFFECT * (study.covariates["forest"].to_numpy() - 50) + 0.5 * ((column + row) % 4 == 0)
    population, labels = areas["population"].to_numpy()[area], tuple(map(str, range(2015, 2015 + years)))
    periods = pd.DataFrame(
        {"area": area, "period": np.array(labels)[time], "time": time, "population": population}
    )
    study = replace(
        study,
        areas=areas,
        periods=periods.assign(offset=np.log(population)),
        covariates=study.covariates[["forest", "income"]],
        period_covariates=study.covariates.loc[area, ["forest", "income"]].reset_index(drop=True),
        time=TimeAxis(labels, "year", years=(1.0,) * years, span=f"{labels[0]} to {labels[-1]}"),
    )
    mean = population * rate * np.exp(level[area] + slope[area] * (time - (years - 1) / 2))
    return with_period_cases(study, rng.poisson(mean).astype(float))


def with_period_cases(study, cases):
    """As `with_cases`, for the rows of `study.periods`."""
    periods = study.periods.assign(cases=cases, cases_upper=cases)
    periods["expected"] = periods["population"] * periods["cases"].sum() / periods["population"].sum()
    sums = periods.groupby("area")[["cases", "cases_upper", "expected"]].sum().reindex(study.areas.index)
    return replace(study, periods=periods, areas=study.areas.assign(**sums))


def settings_with(suppress_below=None, held_out=False, **model):
    return Settings(title="Grid", suppress_below=suppress_below, held_out=held_out, model=model)


def write_files(study, folder):
    """The study as a user would have it: areas.geojson and table.csv."""
    areas = study.areas
    areas[["id", "name", "geometry"]].to_file(folder / "areas.geojson")
    table = areas[["id", "region", "cases", "population"]].join(study.covariates)
    table.assign(population=table["population"].where(areas["excluded"] == "", 0)).to_csv(
        folder / "table.csv", index=False
    )
    return folder / "areas.geojson", folder / "table.csv"


def read_geopackage(content):
    with TemporaryDirectory() as folder:
        Path(folder, "areas.gpkg").write_bytes(content)
        return gpd.read_file(Path(folder, "areas.gpkg"))

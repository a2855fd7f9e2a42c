"""The timed work of `make bench`. Each workload prepares its data and returns the call to time."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
from pyproj import Proj
from scipy.stats import nbinom

import spatialvs_core
from spatialvs_core.study.join.places.neighbours import adjacency
from spatialvs_core.study.virginia import COVARIATES

from .peers import surveillance
from .series import SERIES
from .validation.alerts import YEAR, contagious
from .validation.maps import real_maps

Call = Callable[[], str]
Data = dict[str, Any]

_EFFECTS = np.array([0.3, -0.2, 0.15, -0.1, 0.1] + [0.0] * 15)
_WAVES = 400
_SCRATCH = tempfile.TemporaryDirectory()
_GLMMTMB = """
d <- read.csv(commandArgs(TRUE)[1]); d$place <- glmmTMB::numFactor(d$east, d$north); d$all <- factor(1)
terms <- c(grep("^x", names(d), value = TRUE), "offset(exposure)", "exp(place + 0 | all)")
fit <- glmmTMB::glmmTMB(reformulate(terms, "cases"), d, poisson, start = list(theta = c(0, log(50))), se = FALSE)
cat(sprintf("log-likelihood %.2f", -fit$fit$objective))
"""


def virginia(folder: Path, region: int) -> Data:
    tracts = pd.read_csv(folder / "virginia" / "lyme.csv").query(f"Eco_id == {region}")
    return {
        "cases": tracts["cases"].to_numpy(float),
        "covariates": tracts.loc[:, "Dvlpd_NLCD06":].to_numpy(),
        "coords": tracts[["lon", "lat"]].to_numpy(),
        "offset": np.log(tracts["population"].to_numpy() / 20000),
    }


def new_york(folder: Path) -> Data:
    """Synthetic counts at the real block groups. The few with no residents get one."""
    groups = pyogrio.read_dataframe(folder / "studies" / "BlockGroup_Crosswalk_region.dbf")
    coords = groups[["INTPTLONG", "INTPTLAT"]].to_numpy(float)
    return _synthetic(coords, np.maximum(groups["POP_TOT"].to_numpy(float), 1), 30.0)


def country(areas: int) -> Data:
    """Synthetic tracts across the extent of the United States, two thirds of them in 300 towns."""
    rng, low, high = np.random.default_rng(0), (-124, 26), (-68, 49)
    towns, sizes = rng.uniform(low, high, (300, 2)), 1 / np.arange(1, 301)
    urban = towns[rng.choice(300, areas, p=sizes / sizes.sum())] + rng.normal(0, 0.2, (areas, 2))
    coords = np.where(rng.uniform(size=(areas, 1)) < 2 / 3, urban, rng.uniform(low, high, (areas, 2)))
    return _synthetic(coords, rng.lognormal(8.3, 0.4, areas), 100.0)


def _synthetic(coords: np.ndarray, population: np.ndarray, range_km: float) -> Data:
    """Twenty correlated covariates, five with an effect, and an exponential field of variance 0.5."""
    rng, plane = np.random.default_rng(1), _kilometres(coords)
    covariates = 0.8 * rng.normal(size=(len(coords), 20)) + 0.6 * rng.normal(size=(len(coords), 1))
    # A sum of waves with Cauchy frequencies has the exponential correlation, and owes nothing to our engines.
    frequencies = rng.normal(size=(_WAVES, 2)) / np.abs(rng.normal(size=(_WAVES, 1))) / range_km
    field = sum(np.cos(plane @ wave + rng.uniform(0, 2 * np.pi)) for wave in frequencies) / np.sqrt(_WAVES)
    offset = np.log(population / 1000)
    cases = rng.poisson(np.exp(offset + covariates @ _EFFECTS + field)).astype(float)
    return {"cases": cases, "covariates": covariates, "coords": coords, "offset": offset}


def _kilometres(coords: np.ndarray) -> np.ndarray:
    lon, lat = coords.mean(axis=0)
    return np.column_stack(Proj(proj="aeqd", lon_0=lon, lat_0=lat, R=6371)(*coords.T))


def ours(*regions: Data, lonlat: bool = True, **options: Any) -> Call:
    from spatialvs_core.model import warm_up

    warm_up()

    def call() -> str:
        fits = [spatialvs_core.fit(**data, lonlat=lonlat, seed=1, **options) for data in regions]
        if not all(fit.converged for fit in fits):
            raise RuntimeError("A fit did not converge.")
        failed = f", {sum(fit.failed_replicates for fit in fits)} replicates failed" * (
            "bootstrap" in options
        )
        return (
            "; ".join(
                f"{len(fit.selected)} selected, log-likelihood {fit.log_likelihood:.2f}" for fit in fits
            )
            + failed
        )

    return call


def gpboost(data: Data) -> Call:
    from gpboost import GPModel

    plane, design = (
        _kilometres(data["coords"]),
        np.column_stack([np.ones(len(data["cases"])), data["covariates"]]),
    )

    over_time = "period" in data

    def call() -> str:
        model = GPModel(
            gp_coords=np.column_stack([data["period"], plane]) if over_time else plane,
            cov_function="exponential_space_time" if over_time else "exponential",
            likelihood="poisson",
            gp_approx="vecchia",
            matrix_inversion_method="cholesky",
            num_parallel_threads=1,
        )
        model.fit(y=data["cases"], X=design, offset=data["offset"])
        return f"log-likelihood {-model.get_current_neg_log_likelihood():.2f}"

    return call


def glmmtmb(data: Data) -> Call:
    east, north = _kilometres(data["coords"]).T
    table = pd.DataFrame(data["covariates"]).add_prefix("x")
    table = table.assign(cases=data["cases"], exposure=data["offset"], east=east, north=north)

    def call() -> str:
        with tempfile.TemporaryDirectory() as folder:
            table.to_csv(path := Path(folder, "tracts.csv"))
            return subprocess.check_output(
                ["Rscript", "-e", _GLMMTMB.strip().replace("\n", "; "), str(path)], text=True
            )

    return call


def glasgow(folder: Path) -> Data:
    zones = pyogrio.read_dataframe(folder / "years" / "glasgow_zones.gpkg")
    rows = pd.read_csv(folder / "years" / "glasgow_admissions.csv")
    area = pd.Index(zones["IZ"]).get_indexer(rows["IZ"])
    return {
        "cases": rows["observed"].to_numpy(float),
        "covariates": rows[["jsa", "price", "pm10"]].to_numpy(),
        "coords": zones.centroid.to_crs(4326).get_coordinates().to_numpy()[area],
        "offset": np.log(rows["expected"].to_numpy()),
        "area": area,
        "period": rows["year"].to_numpy(),
        "neighbours": adjacency(zones),
    }


def command(*flags: object) -> Call:
    """The whole of `spatialvs fit` in a new process, with every file written."""
    from spatialvs_core.model import warm_up

    warm_up()

    def call() -> str:
        with tempfile.TemporaryDirectory() as out:
            words = [sys.executable, "-m", "spatialvs_core", "fit", "--jobs", "1", "--out", out, *flags]
            subprocess.run(list(map(str, words)), check=True, capture_output=True)
            regions = json.loads(Path(out, "summary.json").read_text("utf-8"))["regions"]
        return "; ".join(f"{len(region['selected'])} selected" for region in regions)

    return call


def virginia_command(folder: Path) -> Call:
    return command(
        *(
            "--areas",
            folder / "virginia" / "gz_2010_51_140_00_500k.zip",
            "--table",
            folder / "virginia" / "lyme.csv",
        ),
        *("--id", "GEOID", "--cases", "cases", "--population", "population", "--split", "Eco_id"),
        *("--covariates", ",".join(COVARIATES)),
    )


def counties_command(folder: Path, years: int = 20, count: int = 10) -> Call:
    """Synthetic counts on the real counties and populations, with trends that differ over the map."""
    boundaries, rng = folder / "studies" / "counties-10m.json", np.random.default_rng(0)
    people = pd.read_csv(folder / "studies" / "SVI2018_US_COUNTY.csv", dtype={"FIPS": str}).set_index("FIPS")
    shapes = pyogrio.read_dataframe(boundaries, layer="counties").set_index("id")
    box = shapes.loc[shapes.index.intersection(people.index)].bounds.dropna()
    area, year = np.divmod(np.arange(len(box) * years), years)

    def smooth(degrees: float) -> np.ndarray:
        angles = box[["minx", "miny"]].to_numpy() @ rng.normal(size=(2, 50)) / degrees + rng.uniform(0, 7, 50)
        return np.cos(angles).sum(axis=1)[area] / 5

    def rough() -> np.ndarray:
        return rng.normal(size=len(box))[area]

    table = pd.DataFrame(
        {
            f"x{k}": 0.7 * (smooth(4) + rough()) + 0.3 * (k % 2) * rng.normal(size=len(area))
            for k in range(count)
        }
    )
    risk = (
        table.to_numpy() @ _EFFECTS[:count] + 0.6 * smooth(5) + 0.2 * rough() + rng.normal(0, 0.1, len(area))
    )
    risk += (year - years / 2) * 0.03 * (1 + smooth(3))
    flags = ("--covariates", ",".join(table), "--id", "fips", "--period", "year", "--over-time")
    table = table.round(4).assign(fips=box.index[area], year=2001 + year)
    table["population"] = people.loc[table["fips"], "E_TOTPOP"].to_numpy()
    table["cases"] = rng.poisson(table["population"] * 2e-4 * np.exp(risk))
    table.to_csv(path := Path(_SCRATCH.name, "counties.csv"), index=False)
    roles = ("--cases", "cases", "--population", "population")
    return command("--areas", boundaries, "--layer", "counties", "--table", path, *roles, *flags)


def hhh4_backtest(folder: Path) -> Call:
    """With seasons, neighbours and random effects, refitted every week."""
    study = SERIES["berlin"].load(folder)[0]

    def call() -> str:
        found = surveillance.hhh4(study, "random", SERIES["berlin"].tested)
        chances = nbinom.logpmf(
            found["cases"], found["size"], found["size"] / (found["size"] + found["mean"])
        )
        return f"log score {-chances.mean():.3f}"

    return call


def berlin_command(folder: Path) -> Call:
    series = SERIES["berlin"]
    return command(
        *("--areas", folder / series.areas, "--table", folder / series.table, "--period", "year,week"),
        *("--cases", "cases", "--population", "population", "--forecast", 1, "--backtest", series.tested),
    )


def weeks(folder: Path, years: int) -> Call:
    """Synthetic weekly counts in Pennsylvania's 67 counties."""
    map_, rng = real_maps(folder)["pennsylvania"], np.random.default_rng(0)
    cases = np.vstack([contagious(rng, map_) for _ in range(2)])[: years * YEAR]
    period, area = np.divmod(np.arange(cases.size), len(map_))
    rows = {
        "cases": cases.ravel(),
        "covariates": None,
        "coords": map_.coords[area],
        "area": area,
        "period": period,
    }
    data = rows | {"offset": np.log(map_.population)[area], "neighbours": map_.neighbours}
    return ours(data, periods_a_year=YEAR, lonlat=False)


def compilation() -> Call:
    from spatialvs_core.model import warm_up

    def call() -> str:
        warm_up()
        return ""

    return call


def workloads(folder: Path) -> dict[str, Callable[[], Call]]:
    region = partial(virginia, folder)
    return {
        "compile": compilation,
        "load compiled": compilation,
        "GPBoost, region 1": lambda: gpboost(region(1)),
        "default, region 1": lambda: ours(region(1)),
        "apl, region 1": lambda: ours(region(1), method="apl"),
        "pql, region 1": lambda: ours(region(1), method="pql"),
        "both regions, 1,000 replicates, two cores": lambda: ours(
            region(0), region(1), bootstrap=1000, jobs=2
        ),
        "the whole command, Virginia": lambda: virginia_command(folder),
        "the whole command, US counties over 20 years": lambda: counties_command(folder),
        "hhh4, Berlin's last 52 weeks": lambda: hhh4_backtest(folder),
        "the whole command, Berlin with a backtest of 52 weeks": lambda: berlin_command(folder),
        **{f"default, {years} years of weeks": partial(weeks, folder, years) for years in (5, 10)},
        "GPBoost, Glasgow": lambda: gpboost(glasgow(folder)),
        "default, Glasgow": lambda: ours(glasgow(folder)),
        "default, 7,500 areas": lambda: ours(country(7_500)),
        "default, 75,000 areas": lambda: ours(country(75_000)),
        "GPBoost, New York": lambda: gpboost(new_york(folder)),
        "default, New York": lambda: ours(new_york(folder)),
        "glmmTMB, region 0": lambda: glmmtmb(region(0)),
        "full, region 0": lambda: ours(region(0), method="full"),
    }

"""The cluster scan: false alarms and power on real maps with synthetic counts, and its time and memory."""

import argparse
import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialvs_core.model.clusters.circles import Circles
from spatialvs_core.model.clusters.counts import Counts
from spatialvs_core.model.clusters.scan import Scan, scan
from spatialvs_core.model.clusters.windows import BATCH
from spatialvs_core.model.engines.geometry import Geometry

from . import workloads
from .data import add_data_argument

Map = tuple[np.ndarray, np.ndarray]  # Points, and the expected count of each area in each period.
Truth = Callable[[np.random.Generator, np.ndarray], np.ndarray]

LEVEL = 0.05
SHARE = 0.25
REPLICATES = 119  # The test is exact at 5% whenever one more than this is a multiple of 20.
PLANTED_SHARE = 0.04
RISING = "Poisson, rising everywhere"


def _lognormal(rng: np.random.Generator, variance: float, shape: tuple[int, ...]) -> np.ndarray:
    return rng.lognormal(-variance / 2, np.sqrt(variance), shape)


TRUTHS: dict[str, Truth] = {
    "Poisson": lambda rng, means: means,
    "gamma 0.02": lambda rng, means: means * rng.gamma(50, 0.02, means.shape),
    "gamma 0.2": lambda rng, means: means * rng.gamma(5, 0.2, means.shape),
    "lognormal 0.2": lambda rng, means: (
        means * _lognormal(rng, 0.15, (len(means), 1)) * _lognormal(rng, 0.05, means.shape)
    ),
    "twice Poisson": lambda rng, means: rng.gamma(means),
    RISING: lambda rng, means: means * 1.3 ** np.arange(means.shape[1]) / 2,
}


def real_maps(folder: Path) -> dict[str, Map]:
    def of(coords: np.ndarray, people: np.ndarray, cases: float, periods: int = 1) -> Map:
        expected = np.outer(people / people.mean() * cases, np.ones(periods))
        return Geometry(coords, lonlat=True).points, expected

    new_york = [np.loadtxt(folder / "clusters" / f"satscan_ny_{part}.txt") for part in ("coords", "pop")]
    tracts = workloads.virginia(folder, 0)
    counties = gpd.read_file(folder / "years" / "virginia_counties.gpkg").to_crs(4326)
    people = pd.read_csv(folder / "years" / "virginia_county_lyme.csv", dtype={"GEOID": str})
    people = people.groupby("GEOID")["population"].mean()[counties["GEOID"]].to_numpy()
    centres = counties.representative_point().get_coordinates().to_numpy()
    return {
        "281 New York tracts, 2 cases each": of(new_york[0][:, [2, 1]], new_york[1][:, 2], 2),
        "583 Virginia tracts, 20 each": of(tracts["coords"], np.exp(tracts["offset"]), 20),
        "133 Virginia counties, 40 each": of(centres, people, 40),
        "The counties over 6 years, 10 each": of(centres, people, 10, 6),
    }


def scanned(circles: Circles, cases: np.ndarray, expected: np.ndarray, replicates: int, seed: int) -> Scan:
    counts = Counts.of(cases, cases, expected, np.zeros(cases.shape, int))
    return scan(circles, counts, replicates, np.random.default_rng(seed))


def alarms(
    points: np.ndarray, expected: np.ndarray, truth: Truth, studies: int, risk: float = 1, seed: int = 0
) -> np.ndarray:
    """Shares of studies with an alarm by each p-value, with overdispersion found, and with a cluster announced.

    With a `risk`, the areas around a random centre that hold 4% of the people have that much more.
    """
    circles, rng = Circles.around(points, expected.sum(axis=1), SHARE), np.random.default_rng([seed, 1])
    outcomes = []
    for study in range(studies):
        means = truth(rng, expected).copy()
        order = np.argsort(((points - points[rng.integers(len(points))]) ** 2).sum(axis=1))
        reach = np.searchsorted(np.cumsum(expected.sum(axis=1)[order]), PLANTED_SHARE * expected.sum())
        means[order[: reach + 1]] *= risk
        found = scanned(circles, rng.poisson(means).astype(float), expected, REPLICATES, study)
        poisson, allowing = found.p_values[0] <= LEVEL, found.overdispersed_p_values.min() <= LEVEL
        overdispersed = found.dispersion_p_value < LEVEL
        outcomes.append((poisson, allowing, overdispersed, allowing if overdispersed else poisson))
    return np.mean(outcomes, axis=0)


def show_alarms(folder: Path, studies: int, risk: float) -> None:
    def show(name: str, kind: str, shares: np.ndarray) -> None:
        print(f"| {name} | {kind} | {' | '.join(f'{share:.1%}' for share in shares)} |", flush=True)

    print("| map | counts | Poisson p | p allowing for overdispersion | overdispersion found | announced |")
    print("|---|---|---|---|---|---|")
    maps = real_maps(folder)
    for seed, (kind, truth) in enumerate(TRUTHS.items()):
        rows = []
        for name, (points, expected) in maps.items():
            if kind != RISING or expected.shape[1] > 1:
                rows.append(alarms(points, expected, truth, studies, risk, seed))
                show(name, kind, rows[-1])
        show("**All maps**", kind, np.mean(rows, axis=0))


def _seconds(regions: list[workloads.Data], replicates: int, baselines: int) -> float:
    start = time.process_time()
    coords, cases, offset = (
        np.concatenate([r[part] for r in regions]) for part in ("coords", "cases", "offset")
    )
    expected = np.exp(offset)[:, None]
    circles = Circles.around(Geometry(coords, lonlat=True).points, expected[:, 0], SHARE)
    for seed in range(baselines):
        scanned(circles, cases[:, None], expected, replicates, seed)
    return time.process_time() - start


def show_speed(folder: Path) -> None:
    regions = [workloads.virginia(folder, 0), workloads.virginia(folder, 1)]
    _seconds(regions[:1], BATCH, 1)  # Compiles.
    # Replicates are scanned a batch at a time, so more of them take no more memory.
    seconds = _seconds([workloads.new_york(folder)], BATCH, 1)
    if sys.platform == "win32":  # It has no `resource`, and the type checker does not heed an assert here.
        raise SystemExit("This benchmark needs Linux or macOS.")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    print(
        f"15,241 block groups, one baseline, {BATCH} replicates: {seconds:.1f} s, {peak:,.0f} MB", flush=True
    )
    seconds = _seconds(regions, 999, 2)
    peer, start = workloads.gpboost(regions[1]), time.process_time()
    peer()
    unit = time.process_time() - start
    print(
        f"Virginia's tracts, two baselines, 999 replicates: {seconds:.2f} s, {seconds / unit:.2f} GPBoost units"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_argument(parser)
    parser.add_argument("what", choices=("alarms", "speed"))
    parser.add_argument("--studies", type=int, default=400, help="for each map and kind of counts")
    parser.add_argument("--risk", type=float, default=1.0, help="plant a cluster with this relative risk")
    arguments = parser.parse_args()
    if arguments.what == "speed":
        show_speed(arguments.data)
    else:
        show_alarms(arguments.data, arguments.studies, arguments.risk)


if __name__ == "__main__":
    main()

"""Study + Settings + fits -> clusters, against the expected counts and against what the covariates explain.

The scan covers the whole study, so a cluster may cross the border between two regions.
"""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .settings import Settings
from .study import InputError, Study

if TYPE_CHECKING:
    from .model import Fit
    from .model.clusters.counts import Counts
    from .model.clusters.scan import Scan

EXPECTED, COVARIATES = "expected", "covariates"
COLUMNS = [
    *(
        "baseline",
        "cluster",
        "areas",
        "cases",
        "expected",
        "relative_risk",
        "log_likelihood_ratio",
        "p_value",
    ),
    *("p_value_overdispersed", "dispersion", "dispersion_p_value", "cases_lower", "cases_upper", "radius_km"),
    *("first_period", "last_period"),
]
MEMBER_COLUMNS = ["baseline", "cluster", "area"]

MOST_CIRCLES = 200_000_000  # Each takes four bytes, and twice that while they are gathered.
MOST_SECONDS = 3600
# Seconds for one replicate in all the scans of both baselines, on the machine of docs/performance.md.
_SECONDS_A_WINDOW = 8e-10
_SECONDS_A_CIRCLE_AND_PERIOD = 1.7e-9
_SECONDS_A_COUNT = 4e-7
_SECONDS_A_PAIR = 2e-8  # Once, to put the areas in order of distance.
_SHORT_WINDOWS_A_PERIOD, _SHARE_OF_LONG_WINDOWS = 24, 0.3  # The scan passes over the rest.


def find_clusters(
    study: Study,
    settings: Settings,
    fits: Mapping[str, "Fit"],
    on_progress: Callable[[float], None] | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The clusters, best first for each baseline, and their areas from the centre outward.

    `area` is an index of `study.areas`. `on_progress` gets the fraction done, and may raise to stop the scan.
    """
    from .model.clusters.circles import Circles
    from .model.clusters.scan import scan

    check_clusters(study, settings)
    circles = Circles.around(*_places(study), settings.cluster_share)
    baselines = _baselines(study, settings, fits)
    clusters: list[dict[str, Any]] = []
    members: list[tuple[str, int, int]] = []
    for done, (baseline, counts) in enumerate(baselines.items()):

        def report(fraction: float, done: int = done) -> None:
            if on_progress:
                on_progress((done + fraction) / len(baselines))

        rng = np.random.default_rng([settings.model.seed, done])
        found = scan(circles, counts, settings.cluster_replicates, rng, report)
        clusters += [{"baseline": baseline, **row} for row in _described(study, counts, found)]
        for number, cluster in enumerate(found.clusters, 1):
            members += [(baseline, number, area) for area in study.analysed.index[cluster.areas]]
    return pd.DataFrame(clusters, columns=COLUMNS), pd.DataFrame(members, columns=MEMBER_COLUMNS)


def check_clusters(study: Study, settings: Settings) -> None:
    """Refuse a scan that is too large, or that has no circle to try, and say what would do."""
    circles, seconds = _size(study, settings)
    if not circles:
        smallest = study.analysed["expected"].min() / study.analysed["expected"].sum()
        if smallest > settings.cluster_share:
            raise InputError(
                f"Every area holds more than {settings.cluster_share:.2%} of the population, the most that a "
                "cluster may hold. Raise that share (--cluster-share), or turn the cluster scan off."
            )
    if circles <= MOST_CIRCLES and seconds <= MOST_SECONDS:
        return
    remedy = "Scan a part of the map" + (", or use longer periods" if study.time.over_time else "")
    for share in (0.25, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001):
        circles, seconds = _size(study, settings.but(cluster_share=share))
        if 0 < circles <= MOST_CIRCLES and seconds <= MOST_SECONDS:
            remedy = (
                f"It fits with clusters of at most {100 * share:g}% of the people (--cluster-share {share})"
            )
            break
    periods = f" and {len(study.time):,} periods" if study.time.over_time else ""
    raise InputError(
        f"A cluster scan of {len(study.analysed):,} areas{periods} with {settings.cluster_replicates:,} replicates "
        f"would take over an hour or over 2 GB. {remedy}."
    )


def cluster_seconds(study: Study, settings: Settings) -> float:
    """Roughly how long `find_clusters` takes."""
    return _size(study, settings)[1]


def _size(study: Study, settings: Settings) -> tuple[float, float]:
    from .model.clusters.circles import count_circles

    circles = count_circles(*_places(study), settings.cluster_share)
    areas, periods = len(study.analysed), len(study.time)
    windows = periods * (periods + 1) / 2
    tried = min(windows, _SHORT_WINDOWS_A_PERIOD * periods + _SHARE_OF_LONG_WINDOWS * windows)
    a_circle = periods * _SECONDS_A_CIRCLE_AND_PERIOD + tried * _SECONDS_A_WINDOW
    a_replicate = circles * a_circle + areas * periods * _SECONDS_A_COUNT
    return circles, areas**2 * _SECONDS_A_PAIR + settings.cluster_replicates * a_replicate


def _places(study: Study) -> tuple[np.ndarray, np.ndarray]:
    """Points in space, and the expected counts, which are the population allowing for its ages."""
    from .model.engines.geometry import Geometry

    areas = study.analysed
    return Geometry(areas[["x", "y"]].to_numpy(float), study.lonlat).points, areas["expected"].to_numpy(float)


def _baselines(study: Study, settings: Settings, fits: Mapping[str, "Fit"]) -> dict[str, "Counts"]:
    """With seasons the first has a level for each time of year, so that the usual winter peak is no cluster.

    The second has the selected covariates and a level for each region and period, as the model has. Without
    covariates or periods it would answer no other question than the first, and is left out.
    """
    from .model.clusters.counts import Counts

    areas, rows = study.analysed, study.periods
    cells = areas.index.get_indexer(rows["area"]), rows["time"].to_numpy()
    shape = len(areas), len(study.time)

    def grid(values: pd.Series | np.ndarray) -> np.ndarray:
        table = np.zeros(shape)
        table[cells] = values
        return table

    low, high = grid(rows["cases"]), grid(rows["cases_upper"])

    def counts_against(baseline: pd.Series, strata: np.ndarray) -> "Counts":
        return Counts.of(low, high, grid(baseline / baseline.sum()), strata)

    seasonal = any(fit.periods_a_year for fit in fits.values())
    times_of_year = np.array(study.time.times_of_year if seasonal else 0)
    baselines = {EXPECTED: counts_against(rows["expected"], np.zeros(shape, int) + times_of_year)}
    if shape[1] > 1 or any(fit.selected for fit in fits.values()):
        explained = rows["offset"].astype(float)
        for region, fit in fits.items():
            explained.loc[rows["area"].map(areas["region"]) == region] += fit.covariate_effect
        strata = pd.factorize(areas["region"])[0][:, None] * shape[1] + np.arange(shape[1])
        baselines[COVARIATES] = counts_against(np.exp(explained - explained.max()), strata)
    return baselines


def _described(study: Study, counts: "Counts", found: "Scan") -> list[dict[str, Any]]:
    from .model.engines.geometry import Geometry

    geometry = Geometry(study.analysed[["x", "y"]].to_numpy(float), study.lonlat)
    labels, rows = study.time.labels, []
    for position, cluster in enumerate(found.clusters):
        cells = cluster.cells(counts.cases.shape)
        cases, expected = counts.cases[cells].sum(), counts.expected[cells].sum()
        outside = counts.cases[~cells].sum() / counts.expected[~cells].sum()
        rows.append(
            {
                "cluster": position + 1,
                "areas": len(cluster.areas),
                "cases": cases,
                "expected": expected,
                "relative_risk": cases / expected / outside if outside else np.inf,
                "log_likelihood_ratio": cluster.log_likelihood_ratio,
                "p_value": found.p_values[position],
                "p_value_overdispersed": found.overdispersed_p_values[position],
                "dispersion": found.dispersion,
                "dispersion_p_value": found.dispersion_p_value,
                "cases_lower": counts.low[cells].sum(),
                "cases_upper": counts.high[cells].sum(),
                "radius_km": geometry.distances(cluster.areas[:1], cluster.areas).max(),
                "first_period": labels[cluster.first],
                "last_period": labels[cluster.last],
            }
        )
    return rows

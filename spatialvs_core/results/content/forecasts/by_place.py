"""The forecast of every place and of the whole study, and their counts so far."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from ....forecasts.outlook import Outlook
from ....study.coming_periods import extend_axis
from ...caching import cached_per_release
from ...privacy.release import Release
from ..places.table import AREA, places_of

WHOLE = -1
"""Stands for the whole study, among the rows of `Places.table`."""
QUANTILES = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, 0.99)
_DRAWS, _MOST_DRAWN = 10_000, 4_000_000
_FEWEST_DRAWS = 1_000


@dataclass(frozen=True, eq=False)
class PlaceForecasts:
    """The forecast of every place, in each coming period.

    Each array has a row for every place and a last one for the `WHOLE`, and a column for each period.

    `quantiles` has a further axis, for the `QUANTILES`.
    """

    periods: tuple[str, ...]
    mean: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    quantiles: np.ndarray

    def at(self, level: float) -> np.ndarray:
        """One of the `QUANTILES`."""
        return self.quantiles[:, :, QUANTILES.index(level)]

    @property
    def median(self) -> np.ndarray:
        return self.at(0.5)


def outlook_of(release: Release) -> Outlook:
    """The forecasts and alerts of a release that is known to have them."""
    assert release.outlook is not None
    return release.outlook


@cached_per_release
def place_forecasts(release: Release) -> PlaceForecasts:
    """Forecast every place. An area's quantiles are exact; a sum's come from draws of all areas together."""
    outlook, members, options = outlook_of(release), _members(release), release.settings.model
    members = members[:, release.analysed.index.to_numpy()]
    levels = [0.5 - options.level / 2, 0.5 + options.level / 2, *QUANTILES]
    areas = len(places_of(release).at(AREA))
    draws = int(np.clip(_MOST_DRAWN // areas, _FEWEST_DRAWS, _DRAWS))
    rng = np.random.default_rng(options.seed)
    means, quantiles = [], []
    for horizon in range(1, outlook.horizons + 1):
        predicted = outlook.predictive(horizon)
        sums = members[areas:] @ predicted.draw(draws, rng)
        of_sums = np.quantile(sums, levels, axis=1, method="inverted_cdf").T
        means.append(members @ predicted.mean)
        quantiles.append(np.vstack([predicted.quantiles(levels), of_sums]))
    found = np.stack(quantiles, axis=1)
    periods = extend_axis(release.time, outlook.horizons).labels[len(release.time) :]
    return PlaceForecasts(periods, np.column_stack(means), found[:, :, 0], found[:, :, 1], found[:, :, 2:])


@cached_per_release
def recent_counts(release: Release, periods: int) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most that each place and the `WHOLE` had in each of the last periods.

    Both are NaN where any of its areas has no count, since such a sum would look like a fall.
    """
    members, first = _members(release), max(len(release.time) - periods, 0)
    rows = release.counts[release.counts["time"] >= first]
    cells, shape = (rows["area"], rows["time"] - first), (len(release.areas), len(release.time) - first)

    def summed(values: pd.Series | np.ndarray) -> np.ndarray:
        return np.asarray((members @ sparse.csr_array((np.asarray(values, float), cells), shape)).toarray())

    whole = summed(np.ones(len(rows))) == members.sum(axis=1)[:, None]
    return np.where(whole, summed(rows["cases"]), np.nan), np.where(
        whole, summed(rows["cases_upper"]), np.nan
    )


def _members(release: Release) -> sparse.csr_array:
    everywhere = (release.areas["excluded"] == "").to_numpy(float)[None]
    return sparse.vstack([places_of(release).members, sparse.csr_array(everywhere)], format="csr")

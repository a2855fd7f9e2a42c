"""The scan from end to end: the most likely cluster, those that do not overlap it, and their p-values."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

from .circles import Circles
from .counts import Counts
from .overdispersion import NoiseModel, Shuffler
from .windows import BATCH, best_windows, highest_ratios, log_likelihood_ratio

MOST_CLUSTERS = 100
_EXACT_IN_SINGLE_PRECISION = 2**24
# Normal scores are scanned too if the largest area's extra variance is over this multiple of its Poisson variance.
_EXTRA_VARIANCE_FOR_SCORES = 0.5
_TIE = 1e-4  # Relative. Replicates are summed in single precision.
_MOST_SUSPECTS = 10
# A cluster is beyond doubt at a ratio that about one Poisson map in 1,000 reaches. Few replicates show that point,
# but the tail is exponential, so it lies log(50) above the 95th percentile.
_BEYOND_DOUBT = np.log(50)


@dataclass(frozen=True, eq=False)
class Cluster:
    """A window with more cases than expected.

    `areas` are rows of the counts, from the centre outward; `first` and `last` are columns.
    """

    areas: np.ndarray
    first: int
    last: int
    log_likelihood_ratio: float

    def cells(self, shape: tuple[int, ...]) -> np.ndarray:
        """A mask of the cluster's cells, in an array of this shape: (areas, periods)."""
        mask = np.zeros(shape, bool)
        mask[self.areas, self.first : self.last + 1] = True
        return mask


@dataclass(frozen=True, eq=False)
class Scan:
    """Clusters, best first, with their p-values for Poisson counts and for overdispersed ones.

    `dispersion` is the variance of the counts outside undoubted clusters, as a multiple of the Poisson variance,
    and `dispersion_p_value` tests it.
    """

    clusters: list[Cluster]
    p_values: np.ndarray
    overdispersed_p_values: np.ndarray
    dispersion: float
    dispersion_p_value: float


def scan(
    circles: Circles,
    counts: Counts,
    replicates: int,
    rng: np.random.Generator,
    on_progress: Callable[[float], None] = lambda fraction: None,
) -> Scan:
    """Find the clusters, and test each against `replicates` maps that have none: Poisson, then overdispersed.

    Clusters that every Poisson replicate outdoes are left out, unless they are the most likely one.
    """
    found = list(_separate_clusters(circles, counts)) if counts.total else []
    if not found:
        return Scan([], np.empty(0), np.empty(0), np.nan, np.nan)
    shares, censoring = counts.expected / counts.total, counts.censoring()

    def maxima_of_counts(drawn: np.ndarray) -> np.ndarray:
        """The highest ratio of each replicate, after censoring it as the data were."""
        if censoring:
            low, high, means = censoring
            drawn = np.where((drawn >= low) & (drawn <= high), means[..., None], drawn)
        return _replicate_maxima(circles, drawn, shares)

    def in_batches(batch: Callable[[], list[np.ndarray]], done: int) -> np.ndarray:
        """Call `batch` until there are enough replicates, and return shape (statistics, replicates).

        `done` counts the replicates of earlier calls, for the progress.
        """
        batches = []
        for start in range(0, replicates, BATCH):
            on_progress((done + start) / (2 * replicates))
            batches.append(batch())
        return np.hstack(batches)[:, :replicates]

    def poisson_batch() -> list[np.ndarray]:
        drawn = rng.multinomial(round(counts.total), shares.ravel(), BATCH)
        return [maxima_of_counts(drawn.T.reshape(*shares.shape, BATCH))]

    poisson_maxima = in_batches(poisson_batch, 0)
    ratios = np.array([cluster.log_likelihood_ratio for cluster in found])
    suspects = [cluster.cells(shares.shape) for cluster in found[:_MOST_SUSPECTS]]
    critical = float(np.quantile(poisson_maxima, 0.95) + _BEYOND_DOUBT)
    noise = NoiseModel.fit(counts, suspects[: (ratios > critical).sum()], critical)
    p_values = _p_values(ratios[:, None], poisson_maxima)
    found = found[: max(1, (p_values < 1).sum())]

    # Under overdispersion one large or extreme area outdoes a wide cluster of ordinary ones. As scores all areas
    # weigh alike, so a second scan, of those, sees such a cluster.
    shuffler, even = Shuffler(noise, rng), (shares > 0).astype(float)
    scanned = [(counts.cases, counts.expected)]
    if noise.extra(noise.means).max() > _EXTRA_VARIANCE_FOR_SCORES:
        scanned.append((shuffler.observed, even))

    def shuffled_batch() -> list[np.ndarray]:
        drawn, scores = shuffler.draw(BATCH)
        return [maxima_of_counts(drawn), *(_replicate_maxima(circles, scores, even) for _ in scanned[1:])]

    observed_ratios = np.column_stack(
        [list(_ratios_without_stronger(found, *pair, noise.used)) for pair in scanned]
    )
    overdispersed_p_values = _p_values(observed_ratios, in_batches(shuffled_batch, replicates))
    return Scan(found, p_values[: len(found)], overdispersed_p_values, *noise.dispersion_test())


def _replicate_maxima(circles: Circles, drawn: np.ndarray, baseline: np.ndarray) -> np.ndarray:
    """The highest likelihood ratio of each replicate in `drawn`, which has shape (areas, periods, BATCH)."""
    totals = drawn.sum(axis=(0, 1))
    drawn = np.ascontiguousarray(drawn, np.float32 if totals.max() < _EXACT_IN_SINGLE_PRECISION else float)
    return highest_ratios(circles.starts, circles.nearest, drawn, baseline / baseline.sum(), totals)


def _ratios_without_stronger(
    found: list[Cluster], values: np.ndarray, baseline: np.ndarray, ordinary: np.ndarray
) -> Iterator[float]:
    """Each cluster's likelihood ratio, on a map without the stronger clusters that are beyond doubt.

    Their cases raise the overall rate, and would hide a second excess. The shuffled maps lack them too.
    `ordinary` marks the cells outside them.
    """
    total, total_baseline = values.sum(), baseline.sum()
    for cluster in found:
        cells = cluster.cells(ordinary.shape)
        cases, expected = values[cells].sum(), baseline[cells].sum()
        yield log_likelihood_ratio(cases, expected * total / total_baseline, total)
        if not ordinary[cells].any():
            total, total_baseline = total - cases, total_baseline - expected


def _separate_clusters(circles: Circles, counts: Counts) -> Iterator[Cluster]:
    """Each centre's best window, from the best down, unless it shares an area with a better cluster."""
    ratios, windows = best_windows(
        circles.starts, circles.nearest, counts.cases, counts.expected / counts.total
    )
    taken, number = np.zeros(len(counts.cases), bool), 0
    for position in np.argsort(-ratios, kind="stable")[: (ratios > 0).sum()]:
        size, first, last = windows[position]
        areas = circles.members(position, size)
        if number < MOST_CLUSTERS and not taken[areas].any():
            taken[areas], number = True, number + 1
            yield Cluster(areas, int(first), int(last), float(ratios[position]))


def _p_values(ratios: np.ndarray, maxima: np.ndarray) -> np.ndarray:
    """The Monte Carlo p-value of each row of `ratios`: its rank among the replicates. A tie counts against it.

    With several statistics, the data and each replicate go by their best rank, so that trying them all is paid for.
    """
    p_values = []
    for row in ratios * (1 - _TIE):
        best = rankdata(-np.column_stack([row, maxima]), "max", axis=1).min(axis=0)
        p_values.append((best <= best[0]).mean())
    return np.array(p_values)

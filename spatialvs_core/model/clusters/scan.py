"""The scan from end to end: the most likely cluster, those that do not overlap it, and their p-values."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from .circles import Circles
from .counts import Counts
from .overdispersion import Noise, Shuffler
from .windows import BATCH, best_windows, highest_ratios, log_likelihood_ratio

MOST_CLUSTERS = 100
_EXACT_IN_SINGLE_PRECISION = 2**22  # Cases, with room for a replicate that has more than the data.
_TIE = 1e-9
_SUSPECTS = 10
# A cluster is beyond doubt at a ratio that about one Poisson map in 1,000 reaches. Few replicates show that point,
# but the tail is exponential, so it lies log(50) above the 95th percentile.
_BEYOND_DOUBT = np.log(50)


@dataclass(frozen=True, eq=False)
class Cluster:
    """`areas` are rows of the counts, from the centre outward; `first` and `last` are columns."""

    areas: np.ndarray
    first: int
    last: int
    log_likelihood_ratio: float

    def cells(self, shape: tuple[int, ...]) -> np.ndarray:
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
    """Clusters that every Poisson replicate outdoes are left out, unless they are the most likely one."""
    found = list(_separate_clusters(circles, counts)) if counts.total else []
    if not found:
        return Scan([], np.empty(0), np.empty(0), np.nan, np.nan)
    shares, censoring = counts.expected / counts.total, counts.censoring()

    def maxima(draw: Callable[[int], np.ndarray], done: int) -> np.ndarray:
        highest = []
        for start in range(0, replicates, BATCH):
            on_progress((done + start) / (2 * replicates))
            drawn = draw(BATCH)
            if censoring:
                low, high, means = censoring
                drawn = np.where((drawn >= low) & (drawn <= high), means[..., None], drawn)
            number = np.float32 if counts.total < _EXACT_IN_SINGLE_PRECISION else np.float64
            drawn = np.ascontiguousarray(drawn, number)
            totals = drawn.sum(axis=(0, 1), dtype=float)
            highest.append(highest_ratios(circles.starts, circles.nearest, drawn, shares, totals))
        return np.concatenate(highest)[:replicates]

    def multinomial(size: int) -> np.ndarray:
        return rng.multinomial(round(counts.total), shares.ravel(), size).T.reshape(*shares.shape, size)

    ratios = np.array([cluster.log_likelihood_ratio for cluster in found])
    poisson = maxima(multinomial, 0)
    suspects = [cluster.cells(shares.shape) for cluster in found[:_SUSPECTS]]
    critical = float(np.quantile(poisson, 0.95) + _BEYOND_DOUBT)
    noise = Noise.beside(counts, suspects[: (ratios > critical).sum()], critical)
    shuffled = maxima(Shuffler(noise, rng).draw, replicates)
    found = found[: max(1, (_p_values(ratios, poisson) < 1).sum())]
    beside = np.fromiter(_ratios_beside(found, counts, noise.used), float)
    return Scan(found, _p_values(ratios[: len(found)], poisson), _p_values(beside, shuffled), *noise.test())


def _ratios_beside(found: list[Cluster], counts: Counts, ordinary: np.ndarray) -> Iterator[float]:
    """Each ratio on the map less the stronger clusters that are beyond doubt, which the shuffled maps lack too.

    Their cases raise the overall rate, and would hide a second excess.
    """
    total, due = counts.total, counts.total
    for cluster in found:
        cells = cluster.cells(ordinary.shape)
        cases, expected = counts.cases[cells].sum(), counts.expected[cells].sum()
        yield log_likelihood_ratio(cases, expected * total / due, total)
        if not ordinary[cells].any():
            total, due = total - cases, due - expected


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
    """The data's rank among the replicates. A tie counts against the cluster."""
    return (1 + (maxima >= ratios[:, None] * (1 - _TIE)).sum(axis=1)) / (1 + len(maxima))

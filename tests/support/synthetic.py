"""Small synthetic studies for the model's tests, and a textbook Laplace likelihood to set against it."""

import numpy as np
from scipy import sparse, stats
from scipy.spatial.distance import cdist

from spatialvs_core.model import Options, prepare


def study(seed=0, areas=80, effects=(0.5, -0.4, 0, 0), sigma2=0.3, range_=0.3, level=1.0):
    """Keyword arguments of `fit`, with correlated covariates and an offset."""
    rng = np.random.default_rng(seed)
    coords = rng.uniform(size=(areas, 2))
    covariates = 0.8 * rng.normal(size=(areas, len(effects))) + 0.6 * rng.normal(size=(areas, 1))
    covariates = (covariates - covariates.mean(axis=0)) / covariates.std(axis=0, ddof=1)
    offset = rng.normal(0, 0.3, areas)
    root = np.linalg.cholesky(np.exp(-cdist(coords, coords) / range_))
    effect = np.sqrt(sigma2) * root @ rng.normal(size=areas)
    cases = rng.poisson(np.exp(level + offset + covariates @ effects + effect))
    return {"cases": cases, "covariates": covariates, "coords": coords, "offset": offset}


def problem(data=None, **options):
    """Without a nugget unless one is asked for, like the textbook likelihood."""
    return prepare(**(data or study()), lonlat=False, options=Options(**{"nugget": False} | options))


def hide(data, below=10):
    """The same study, with the counts from 1 to `below` - 1 known only as that range."""
    small = (data["cases"] > 0) & (data["cases"] < below)
    return data | {
        "cases": np.where(small, 1, data["cases"]),
        "cases_upper": np.where(small, below - 1, data["cases"]),
    }


def range_chance(lower, upper, size, eta):
    """P(lower <= Y <= upper) by SciPy, from the tail in which it is accurate. Poisson's `size` is infinite."""
    mu = np.exp(eta)
    counts = stats.poisson(mu) if np.isinf(size) else stats.nbinom(size, size / (size + mu))
    return np.where(
        mu > lower, counts.cdf(upper) - counts.cdf(lower - 1), counts.sf(lower - 1) - counts.sf(upper)
    )


def grid_links(side):
    """The adjacency of a square grid whose last area is an island."""
    cells = np.column_stack(np.divmod(np.arange(side * side), side))
    links = cdist(cells, cells) == 1
    links[-1] = links[:, -1] = False
    return cells.astype(float), sparse.csr_array(links.astype(float))


def panel(seed=0, side=5, periods=4, level=2.0, rise=0.0, missing=3):
    """Keyword arguments of `fit` for a grid over time. The rate rises by `rise` a period in the east, not the west."""
    rng, (cells, links) = np.random.default_rng(seed), grid_links(side)
    area, period = np.divmod(np.sort(rng.permutation(side * side * periods)[missing:]), periods)
    covariates = np.column_stack([rng.normal(size=side * side)[area], rng.normal(size=len(area))])
    offset = rng.normal(0, 0.3, side * side)[area]
    pattern = 0.4 * np.sin(cells[area, 1]) + rise * period * cells[area, 0] / (side - 1)
    cases = rng.poisson(
        np.exp(level + offset + 0.3 * covariates[:, 0] + pattern + rng.normal(0, 0.1, len(area)))
    )
    rows = {"area": area, "period": 2001 + period, "neighbours": links}
    return {"cases": cases, "covariates": covariates, "coords": cells[area], "offset": offset, **rows}


def textbook_likelihood(problem, beta, sigma2, range_):
    """Poisson counts and exponential correlation, by explicit inverses; also the mode's mean and covariance."""
    coords = problem.geometry.coords
    covariance = sigma2 * np.exp(-cdist(coords, coords) / range_)
    return dense_likelihood(problem, beta, covariance)


def dense_likelihood(problem, beta, covariance):
    precision, fixed = np.linalg.inv(covariance), problem.offset + problem.design @ beta
    effect = np.log(problem.cases + 0.5) - fixed
    for _ in range(30):
        mu = np.exp(fixed + effect)
        effect += np.linalg.solve(precision + np.diag(mu), problem.cases - mu - precision @ effect)
    mu = np.exp(fixed + effect)
    value = stats.poisson.logpmf(problem.cases, mu).sum() - effect @ precision @ effect / 2
    return value - np.linalg.slogdet(covariance * mu + np.eye(len(mu)))[1] / 2, mu, covariance


def differences(function, at, step=1e-5):
    """The gradient by central differences."""
    return np.array(
        [(function(at + move) - function(at - move)) / (2 * step) for move in step * np.eye(len(at))]
    )

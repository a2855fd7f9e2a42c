"""Small synthetic studies for the model's tests, and a textbook Laplace likelihood to set against it."""

import numpy as np
from scipy import stats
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
    return prepare(**(data or study()), lonlat=False, options=Options(**options))


def textbook_likelihood(problem, beta, sigma2, range_):
    """Poisson counts and exponential correlation, by explicit inverses; also the mode's mean and covariance."""
    coords = problem.geometry.coords
    covariance = sigma2 * np.exp(-cdist(coords, coords) / range_)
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

"""The whole fit in one call."""

import secrets
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import ValidationError

from .engines.correlation import Kernel
from .errors import ModelError
from .estimation import estimate
from .inference.replicates.bootstrap import draw_replicates
from .inference.replicates.intervals import with_replicates
from .inputs import prepare
from .options import Options
from .problem import Problem
from .result import Fit


def fit(
    cases: ArrayLike,
    covariates: pd.DataFrame | ArrayLike | None,
    coords: ArrayLike,
    offset: ArrayLike | None = None,
    lonlat: bool = False,
    intercept: bool = True,
    method: str = "apl-refit",
    correlation: str = "exponential",
    tuning: tuple[float, float, float, float] | None = None,
    bootstrap: int = 0,
    seed: int | None = None,
    jobs: int = 1,
    *,
    scheduler: str | None = None,
    cases_upper: ArrayLike | None = None,
    neighbours: Any = None,
    group: ArrayLike | None = None,
    area: ArrayLike | None = None,
    period: ArrayLike | None = None,
    periods_a_year: int | None = None,
    **options: Any,
) -> Fit:
    """Fit a spatial count model and select its covariates.

    Parameters
    ----------
    cases : array, shape (n,)
    covariates : DataFrame or array, shape (n, p), or None
        Standardised here. Text and `category` columns are compared with their commonest category. An array's
        columns are named x1, x2 and so on. Rows are matched by position, not by index.
    coords : array, shape (n, 2)
        Planar x and y, or with `lonlat` degrees of longitude and latitude; the range is then in km.
    offset : array, shape (n,), optional
        The logarithm of the population or of the expected count.
    method : {"apl-refit", "apl", "pql", "full", "pvalue", "backward", "lasso"}
    correlation : {"exponential", "matern32", "matern52", "gaussian", "powered-exponential", "neighbours", "none"}
    tuning : tuple, optional
        (lambda1, lambda2) of the elastic-net stage, then of the adaptive stage, in place of a search.
    bootstrap : int
        The number of replicates, which say how sure the selection is and refine the intervals.
    seed : int, optional
        Fixes the replicates, whatever `jobs` is. If omitted one is drawn, and kept in `Fit.options.seed`.
    jobs : int
        Processes for the bootstrap; -1 for every core.
    scheduler : str, optional
        The address of a Dask scheduler to run the bootstrap on instead.
    cases_upper : array, shape (n,), optional
        Where it is above `cases`, the count is only known to lie from one to the other.
    neighbours : sparse matrix, shape (areas, areas), optional
        Non-zero where two areas touch. Without it each area is linked to its four nearest.
    group : array, shape (n,), optional
        Labels; each gets a random effect.
    area, period : array, shape (n,), optional
        Labels, when a row is an area in a period. An area-period without a row is missing, not zero.
    periods_a_year : int, optional
        52 for weeks, 12 for months or 4 for quarters. With two years of them the model has seasons.
    **options
        The other fields of `Options`, such as `nugget`, `curves` and `keep`; docs/api.md describes them.

    Raises
    ------
    ValueError
        When the data or the options cannot be fitted. The message names the cause and the remedy.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> coords, covariates = rng.uniform(size=(150, 2)), rng.normal(size=(150, 4))
    >>> cases = rng.poisson(np.exp(1 + 0.5 * covariates[:, 1] + np.sin(4 * coords[:, 0])))
    >>> fit(cases, covariates, coords).selected
    ['x2']
    """
    named = {"intercept": intercept, "method": method, "correlation": correlation, "tuning": tuning}
    drawn = {"bootstrap": bootstrap, "seed": secrets.randbits(31) if seed is None else seed}
    try:
        checked = Options.model_validate({**named, **drawn, **options})
    except ValidationError as error:
        first = error.errors()[0]
        where = f"{first['loc'][0]}={first['input']!r}: " if first["loc"] else ""
        raise ModelError(where + first["msg"].removeprefix("Value error, ")) from None
    rows = {"cases_upper": cases_upper, "group": group, "area": area, "period": period}
    problem = prepare(
        cases,
        covariates,
        coords,
        offset,
        lonlat,
        checked,
        neighbours=neighbours,
        periods_a_year=periods_a_year,
        **rows,
    )
    return fit_problem(problem, jobs, scheduler)


def fit_problem(problem: Problem, jobs: int = 1, scheduler: str | None = None, *, brief: bool = False) -> Fit:
    """Estimate, then bootstrap if the options ask for it. `brief` leaves out what a simulation does not score."""
    result, indices = estimate(problem, alone=not brief, tested=not brief), range(problem.options.bootstrap)
    if not indices:
        return result
    rows = dict(draw_replicates(problem, result, indices, jobs, scheduler))
    return with_replicates(problem, result, np.array([rows[index] for index in indices]))


def correlation_at(fit: Fit, distances: ArrayLike) -> np.ndarray:
    """The fitted correlation of the spatial effect at each distance."""
    distances = np.array(distances, dtype=float, ndmin=1)
    if not fit.options.by_distance:
        return (distances == 0).astype(float)
    return Kernel(fit.options.correlation, fit.options.power)(distances, fit.range)[0]


def warm_up() -> None:
    """Compile the hot loops, or load them from the cache on disk."""
    from .clusters.circles import Circles
    from .clusters.counts import Counts
    from .clusters.scan import scan

    rng = np.random.default_rng(0)
    cases, points = rng.negative_binomial(2, 0.2, 60).astype(float), rng.uniform(size=(60, 2))
    fit(cases, rng.normal(size=(60, 2)), points, engine="sparse", bootstrap=1)
    fit(cases, None, points, cases_upper=cases + (cases < 3))
    area, period = np.divmod(np.arange(120), 40)
    fit(np.tile(cases, 2), None, points[area], area=area, period=period, periods_a_year=12)
    _warm_up_forecasts(np.tile(cases, 2).reshape(40, 3))
    column, even = cases[:, None], np.ones((60, 1))
    scan(
        Circles.around(points, even[:, 0], 0.25),
        Counts.of(column, column, even, np.zeros((60, 1), int)),
        99,
        rng,
    )


def _warm_up_forecasts(cases: np.ndarray) -> None:
    from .forecast.forecaster import Forecaster
    from .forecast.series import Series

    no_covariates = np.empty((*cases.shape, 0)), np.empty(0, int)
    series = Series(
        cases, cases, np.zeros(cases.shape), *no_covariates, 1, None, 1, np.empty((cases.shape[1], 0))
    )
    predicted = Forecaster(series, 4, 1).predict(4, 1)
    predicted.quantiles([0.5])
    predicted.ranked_score(cases[4], cases[4])

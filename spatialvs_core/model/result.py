"""What a fit returns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from .options import Options

INTERCEPT = "Intercept"


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted spatial count model. Fields hold only plain values, arrays and data frames.

    Attributes
    ----------
    coefficients : Series
        Log rate ratios per standard deviation; "Intercept" first; 0 where not selected.
    selected : list of str
        Terms in the model, the kept ones included, without the intercept.
    terms : DataFrame
        Indexed as `coefficients` less the intercept. `covariate` is the source column; `kind` is "numeric",
        "log" or "category"; `level` and `reference` name the categories compared ("" otherwise); `mean` and
        `sd` are of the column as it entered (after a logarithm; of the 0/1 indicator); `kept` marks the
        terms that were never up for selection.
    standard_errors : Series
        Wald errors that take the selected model as given, so too small after a selection; 0 if unselected.
    sigma2, range, nugget, dispersion : float
        Variance and range of the area effect (km when `lonlat`; NaN without spatial correlation), variance of
        the nugget, and the negative binomial size (each NaN when not in the model).
    log_likelihood : float
        Laplace log-likelihood at the estimate.
    full_log_likelihood : float
        Its maximum over all covariates, without penalty; NaN when there are too many covariates for that.
    fitted, area_effect : ndarray, shape (n,)
        Counts and random effects at the conditional mode.
    log_mean, log_mean_sd : ndarray, shape (n,)
        Centre and spread of the uncertainty about each area's log mean count.
    engine : str
        "dense", "sparse", "sparse+dense" (searched sparse, finished dense) or "independent".
    at_bound : list of str
        Those of "sigma2", "range", "nugget" and "dispersion" that ended on a limit of the search.
    diameter : float
        Greatest distance across the study, in the unit of `range`.
    tuning : tuple of float, or None
        (lambda1, lambda2) of the two stages, as chosen or given.
    path : DataFrame
        One row per grid point searched: `stage` (1 or 2), `lambda1`, `lambda2`, `criterion`, `size`, `chosen`.
        Empty for methods without a grid.
    path_coefficients : DataFrame
        Penalised coefficients at each row of `path`, one column a term.
    warnings : list of str
        Plain sentences on what a reader of this fit must know.
    intervals : DataFrame
        `lower` and `upper`, indexed as `coefficients`; NaN without a bootstrap.
    theta_intervals : DataFrame
        `lower` and `upper` of those of sigma2, range, nugget and dispersion that are in the model.
    selection_frequency : Series
        Share of the successful replicates that selected each term; NaN without a bootstrap.
    replicates, theta_replicates : DataFrame
        One row per successful replicate; columns as the indexes of `intervals` and `theta_intervals`.
    failed_replicates : int
    """

    options: Options
    coefficients: pd.Series
    selected: list[str]
    terms: pd.DataFrame
    standard_errors: pd.Series
    sigma2: float
    range: float
    nugget: float
    dispersion: float
    log_likelihood: float
    full_log_likelihood: float
    fitted: np.ndarray
    area_effect: np.ndarray
    log_mean: np.ndarray
    log_mean_sd: np.ndarray
    converged: bool
    engine: str
    at_bound: list[str]
    diameter: float
    tuning: tuple[float, ...] | None
    path: pd.DataFrame
    path_coefficients: pd.DataFrame
    warnings: list[str]
    intervals: pd.DataFrame
    theta_intervals: pd.DataFrame
    selection_frequency: pd.Series
    replicates: pd.DataFrame
    theta_replicates: pd.DataFrame
    failed_replicates: int

    @property
    def per_unit(self) -> pd.DataFrame:
        """`estimate`, `lower` and `upper` per original unit (per log unit; category against reference)."""
        table = self.intervals.assign(estimate=self.coefficients).loc[self.terms.index]
        return table[["estimate", "lower", "upper"]].div(self.terms["sd"], axis=0)

    def relative_risk(self, expected: ArrayLike, threshold: float = 1.0) -> pd.DataFrame:
        """Each area's smoothed risk relative to its `expected` count, shape (n,).

        Returns the columns `relative_risk`, `lower`, `upper` (at the fit's confidence level) and `exceedance`,
        the probability that the relative risk is above `threshold`.
        """
        centre = self.log_mean - np.log(np.asarray(expected, dtype=float))
        margin = ndtri(0.5 + self.options.level / 2) * self.log_mean_sd
        return pd.DataFrame(
            {
                "relative_risk": np.exp(centre),
                "lower": np.exp(centre - margin),
                "upper": np.exp(centre + margin),
                "exceedance": ndtr((centre - np.log(threshold)) / self.log_mean_sd),
            }
        )

"""What a fit returns."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from ..notices import Notice, warnings_among
from .options import Options

INTERCEPT = "Intercept"
# Parameters that are also attributes of a fit.
NAMED_PARAMETERS = ("sigma2", "range", "nugget", "dispersion")
LIMITS = ["estimate", "lower", "upper"]
FIRMNESS_TESTS = ["adjusted", "local_variation", "larger_units", "influential_areas"]
FIRMNESS_COLUMNS = ["term", "test", *LIMITS, "p_value", "passed"]
# The unit of a contrast between regions, if the covariate came standardised within each.
PER_REGIONAL_DEVIATION = "standard deviation of each region"


def _empty(*columns: str) -> Callable[[], pd.DataFrame]:
    """A maker of empty tables: the default where a table does not apply, or an earlier release did not store it."""
    return lambda: pd.DataFrame(columns=list(columns))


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
        "log", "category" or "curve" (several terms: the covariate's own name for the straight part, then
        "name: bend 1" and so on; show `curves` in their place); `level` and `reference` name the categories
        compared ("" otherwise); `mean` and `sd` are of the column as it entered (after a logarithm; of the 0/1
        indicator); `kept` marks the terms that were never up for selection, which include an exposure and the
        covariates that predict it.
    standard_errors : Series
        Wald errors that take the selected model as given, so too small after a selection; 0 if unselected.
    sigma2, range, nugget, dispersion : float
        Variance and range of the area effect (km when `lonlat`; NaN without spatial correlation), variance of
        the nugget, and the negative binomial size (each NaN when not in the model).
    log_likelihood : float
        At the estimate, by Laplace's approximation or, with censored counts, by expectation propagation.
    full_log_likelihood : float
        Its maximum over all covariates, without penalty; NaN when there are too many covariates for that.
    fitted, area_effect : ndarray, shape (n,)
        Counts and summed random effects at the conditional mode; with censored counts, their means.
    log_mean, log_mean_sd : ndarray, shape (n,)
        Centre and spread of the uncertainty about each area's log mean count.
    engine : str
        "dense", "sparse", "sparse+dense" (searched sparse, finished dense), "exact" (sparse with no
        approximation: neighbours, groups, time) or "independent".
    at_bound : list of str
        The parameters that ended on a limit of the search, where that is not an ordinary answer.
    diameter : float
        Greatest distance across the study, in the unit of `range`.
    tuning : tuple of float, or None
        (lambda1, lambda2) of the two stages, as chosen or given.
    path : DataFrame
        One row per grid point searched: `stage` (1 or 2), `lambda1`, `lambda2`, `criterion`, `size`, `chosen`.
        Empty for methods without a grid.
    path_coefficients : DataFrame
        Penalised coefficients at each row of `path`, one column a term.
    notices : list of Notice
        What a reader of this fit must know. `warnings` has their sentences.
    intervals : DataFrame
        `lower` and `upper`, indexed as `coefficients`. An unselected term's spans 0 and its effect if added.
    interval_kind : str
        "adjusted" for selection; or "percentile" or "published", which are NaN without replicates.
    theta_intervals : DataFrame
        `lower` and `upper`, indexed as `parameters`; NaN without replicates.
    selection_frequency : Series
        Share of the successful replicates that selected each term; NaN without a bootstrap.
    replicates, theta_replicates : DataFrame
        One row per successful replicate; columns as the indexes of `intervals` and `theta_intervals`.
    failed_replicates : int
        How many replicates could not be fitted.
    effects : DataFrame
        `term`, `model`, `estimate`, `lower`, `upper`, on the scale of `coefficients`. `model` is "alone",
        "selected", "added" (to the selected ones), "all" (absent with too many covariates) or "exposure", for the
        terms of `Options.exposure`, which are adjusted for all the other `selected` ones.
    firmness : DataFrame
        A row for each `term` in the model and each `test` that applies: its `estimate`, `lower`, `upper` (NaN for a
        curve) and `p_value` there, and whether it `passed`. `findings` has the verdicts.
    stand_ins : DataFrame
        `term` (selected), `stand_in`, and the `share` of the replicates without that term in which the
        stand-in took its place; largest first. Empty without replicates.
    rivals : DataFrame
        `term` (selected), a correlated `rival` that would fit about as well in its place, and the `deviance` that
        the swap would cost; closest first. It needs no replicates.
    parameters : DataFrame
        `estimate`, `label` and entry of `theta` of each parameter of the effects, by name.
    curves : DataFrame
        `covariate`, `value` (original units, over its whole range), `estimate`, `lower`, `upper` (log rate
        ratio against the median value) and `selected`; an unselected curve is as if added.
    group_effects : DataFrame
        `estimate`, `lower`, `upper` of each group's log rate ratio, by its label.
    period_effects : DataFrame
        The same columns for the whole region's rate in each observed period, against its mean over them: the
        geometric mean or, with seasons, the arithmetic one.
    trends : DataFrame
        The same columns for each area's rate ratio from one period to the next, by its label; NaN for an area with
        one period. Three columns allow for the scatter about that line: the probability that a lasting trend is
        `rising`, the `p_value` of there being none, and the `ahead_p_value` of its being no steeper than the
        average. All six come again with the prefix `recent_`, for the last `Options.recent` periods.
        `total_log_mean` and `total_sd` are as `log_mean` and `log_mean_sd`, for the area's sum over its periods.
        With seasons the slopes are those of whole years, divided by `periods_a_year`.
    seasons : DataFrame
        `estimate`, `lower`, `upper` of the log rate ratio at each time of year that has data, from 0, against the
        average rate over them. It includes what the selected covariates repeat every year. Empty without seasons.
    season_p_value : float
        The p-value of a test that there is no season; NaN without seasons.
    periods_a_year : int or None
        None unless the model has seasons.
    trend_years : int
        With seasons, how many whole years have enough data to count in the overall trend.
    overall_trend, recent_trend : tuple of float, or None
        Estimate, lower and upper of the whole region's log rate ratio from one period to the next: over all the
        periods, and over the last `Options.recent`.
    information_criterion : float
        Akaike's criterion (AIC), to compare models of the same counts; lower is better.
    covariate_effect : ndarray, shape (n,)
        What the selected terms add to each log mean.
    total_errors : ndarray, shape (areas, draws)
        Joint draws of the errors in the areas' log mean counts, over all their periods; empty unless asked for.
    checks, advice : DataFrame
        The outcome of each check of the fit, and what to try next; from `inference.checks.examine`.
    residuals : ndarray, shape (n,)
        Each count's leave-one-out residual.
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
    notices: list[Notice]
    intervals: pd.DataFrame
    theta_intervals: pd.DataFrame
    selection_frequency: pd.Series
    replicates: pd.DataFrame
    theta_replicates: pd.DataFrame
    failed_replicates: int
    interval_kind: str = "percentile"
    effects: pd.DataFrame = field(default_factory=_empty("term", "model", *LIMITS))
    firmness: pd.DataFrame = field(default_factory=_empty(*FIRMNESS_COLUMNS))
    stand_ins: pd.DataFrame = field(default_factory=_empty("term", "stand_in", "share"))
    rivals: pd.DataFrame = field(default_factory=_empty("term", "rival", "deviance"))
    parameters: pd.DataFrame = field(default_factory=_empty("estimate", "label"))
    curves: pd.DataFrame = field(default_factory=_empty("covariate", "value", *LIMITS, "selected"))
    group_effects: pd.DataFrame = field(default_factory=_empty(*LIMITS))
    period_effects: pd.DataFrame = field(default_factory=_empty(*LIMITS))
    trends: pd.DataFrame = field(default_factory=_empty(*LIMITS, "rising"))
    overall_trend: tuple[float, ...] | None = None
    recent_trend: tuple[float, ...] | None = None
    seasons: pd.DataFrame = field(default_factory=_empty(*LIMITS))
    season_p_value: float = np.nan
    periods_a_year: int | None = None
    trend_years: int = 0
    information_criterion: float = np.nan
    covariate_effect: np.ndarray = field(default_factory=lambda: np.empty(0))
    total_errors: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    checks: pd.DataFrame = field(default_factory=_empty())
    advice: pd.DataFrame = field(default_factory=_empty())
    residuals: np.ndarray = field(default_factory=lambda: np.empty(0))

    @property
    def warnings(self) -> list[str]:
        """Plain sentences on what a reader of this fit must know."""
        return warnings_among(self.notices)

    @property
    def findings(self) -> pd.DataFrame:
        """A row for each covariate in the model: its `term`, whether it is `firm`, and whether it passed each test.

        A test that does not apply is missing. There are no rows in a run from before these tests existed.
        """
        passed = self.firmness.pivot(index="term", columns="test", values="passed")
        passed = passed.reindex(index=self.firmness["term"].unique(), columns=FIRMNESS_TESTS).astype(
            "boolean"
        )
        passed.insert(0, "firm", passed.all(axis=1).astype(bool))
        return passed.rename_axis(index="term", columns=None).reset_index()

    @property
    def per_unit(self) -> pd.DataFrame:
        """Each term's log rate ratio per original unit: its `estimate`, `lower` and `upper`.

        For a logged covariate that is per log unit, and for a category it is against the reference.
        """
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


def parameters_of(fit: Fit) -> tuple[np.ndarray, np.ndarray]:
    """A fit's beta and theta, as the likelihood takes them. In version 1 every entry of theta was a logarithm."""
    table = fit.parameters
    theta = (
        table["theta"]
        if "theta" in table
        else np.log([getattr(fit, name) for name in fit.theta_intervals.index])
    )
    return fit.coefficients.to_numpy(float, copy=True), np.array(theta, float)
